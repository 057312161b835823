//! Runs work on the chosen back end, and on the CPU if a GPU fails and that is allowed.

use crate::backend::gpu::Seat;
use crate::backend::{Backend, cpu};
use crate::error::Result;
use crate::fit::conjugate::Bounds;
use crate::fit::verify::{Verified, verify_lengths};
use crate::fit::weighted::converge;
use crate::hardware::{Adapter, Device, Precision};
use crate::matrix::Problem;
use crate::plan::Placement;
use crate::tree::{Phylogram, Topology};
use crate::warning::{WarningKind, Warnings};

/// The relative error of a distance or a weight that is stored in 16 bits.
const HALF_PRECISION_ERROR: f64 = 1e-3;

pub(crate) struct Engine<'a> {
    placement: &'a Placement,
    seat: Option<&'a Seat>,
}

impl<'a> Engine<'a> {
    pub fn new(placement: &'a Placement, seat: Option<&'a Seat>) -> Self {
        Self { placement, seat }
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
        warnings: &mut Warnings,
        mut work: impl FnMut(&mut Loaded<'_>) -> Result<()>,
    ) -> Result<()> {
        if !problem.suits_single_precision() && self.seat.take().is_some() && self.placement.device != Device::Auto {
            let message = "the weights or the distances span too many orders of magnitude for a GPU, so the CPU does the work in f64";
            warnings.add(WarningKind::Device, message);
        }
        if let Some(seat) = self.seat {
            let error = (self.placement.precision == Precision::F16).then_some(HALF_PRECISION_ERROR);
            match seat.backend(problem, start).and_then(|backend| work(&mut self.load(backend, problem, error))) {
                Ok(()) => return Ok(()),
                Err(error) => self.placement.device.fall_back(error, warnings)?,
            }
            self.seat = None;
        }
        work(&mut self.load(cpu::for_search(problem), problem, None))
    }

    fn load<'s>(&self, backend: Box<dyn Backend + 's>, problem: &'s Problem<'s>, error: Option<f64>) -> Loaded<'s> {
        let checked_to = self.placement.verify.then(|| error.unwrap_or(backend.noise()));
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
