//! Runs work on the chosen back end, and on the CPU if a GPU fails and that is allowed.

use crate::backend::gpu::Seat;
use crate::backend::{Backend, cpu};
use crate::error::Result;
use crate::fit::conjugate::Bounds;
use crate::fit::verify::{Verified, verify_lengths};
use crate::fit::weighted::converge;
use crate::hardware::{Adapter, Device, Precision};
use crate::matrix::Problem;
use crate::options::Options;
use crate::tree::{Phylogram, Topology};

pub(crate) struct Engine<'a> {
    options: &'a Options,
    seat: Option<&'a Seat>,
}

impl<'a> Engine<'a> {
    pub fn new(options: &'a Options, seat: Option<&'a Seat>) -> Self {
        Self { options, seat }
    }

    /// The GPU, unless it has been given up.
    pub fn adapter(&self) -> Option<Adapter> {
        self.seat.map(|seat| seat.gpu().adapter.clone())
    }

    /// `work` must keep its progress outside itself, since after a failure it is called again.
    pub fn run(
        &mut self,
        problem: &Problem<'_>,
        start: &Topology,
        warnings: &mut Vec<String>,
        mut work: impl FnMut(&mut Loaded<'_>) -> Result<()>,
    ) -> Result<()> {
        if !problem.suits_single_precision() && self.seat.take().is_some() && self.options.device != Device::Auto {
            warnings.push(
                "the weights span too many orders of magnitude for a GPU, so the CPU does the work in f64".into(),
            );
        }
        if let Some(seat) = self.seat {
            let error = (self.options.precision == Precision::F16).then_some(1e-3);
            match seat.backend(problem, start).and_then(|backend| work(&mut self.load(backend, problem, error))) {
                Ok(()) => return Ok(()),
                Err(error) => self.options.device.fall_back(error, warnings)?,
            }
            self.seat = None;
        }
        work(&mut self.load(cpu::for_search(problem), problem, None))
    }

    fn load<'s>(&self, backend: Box<dyn Backend + 's>, problem: &'s Problem<'s>, error: Option<f64>) -> Loaded<'s> {
        let checked_to = self.options.verify.then(|| error.unwrap_or(backend.noise()));
        let backend = match checked_to {
            Some(error) => Box::new(Verified { inner: backend, problem, error }),
            None => backend,
        };
        Loaded { backend, problem, checked_to }
    }
}

/// A back end that holds a problem.
pub(crate) struct Loaded<'a> {
    pub backend: Box<dyn Backend + 'a>,
    problem: &'a Problem<'a>,
    /// The relative error that verification expects, if it is on.
    checked_to: Option<f64>,
}

impl Loaded<'_> {
    /// Fits lengths as exactly as the back end can, and verifies them if that was asked for.
    pub fn converge(&mut self, tree: &mut Phylogram, bounds: Bounds<'_>) -> Result<()> {
        converge(&mut *self.backend, self.problem, tree, bounds)?;
        self.checked_to.map_or(Ok(()), |error| verify_lengths(self.problem, tree, bounds, error))
    }
}
