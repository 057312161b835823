//! Runs work on the chosen back end, and on the CPU if a GPU fails and that is allowed.

use crate::backend::gpu::Seat;
use crate::backend::{Backend, Resident, cpu};
use crate::error::Result;
use crate::fit::verify::{Verified, VerifiedResident};
use crate::hardware::{Adapter, Device};
use crate::matrix::Problem;
use crate::plan::Placement;
use crate::tree::Topology;
use crate::warning::{WarningKind, Warnings};

pub(crate) struct Engine<'a> {
    placement: &'a Placement,
    /// None once the GPU has been given up.
    pub seat: Option<&'a Seat>,
}

impl<'a> Engine<'a> {
    pub fn new(placement: &'a Placement, seat: Option<&'a Seat>) -> Self {
        Self { placement, seat }
    }

    /// The GPU, unless it has been given up.
    pub fn adapter(&self) -> Option<Adapter> {
        self.seat.map(|seat| seat.gpu().adapter.clone())
    }

    /// Uploads the problem, and does `work` on it. False if there is no GPU, or the CPU has to take over.
    pub fn on_device(
        &mut self,
        problem: &Problem<'_>,
        warnings: &mut Warnings,
        work: &mut dyn FnMut(&dyn Resident) -> Result<()>,
    ) -> Result<bool> {
        if !problem.suits_single_precision() && self.seat.take().is_some() && self.placement.device != Device::Auto {
            let message = "the weights or the distances span too many orders of magnitude for a GPU, so the CPU does the work in f64";
            warnings.add(WarningKind::Device, message);
        }
        let Some(seat) = self.seat else { return Ok(false) };
        let outcome = seat.upload(problem).and_then(|matrix| {
            if self.placement.verify {
                work(&VerifiedResident { inner: &*matrix, problem, error: self.placement.precision.error() })
            } else {
                work(&*matrix)
            }
        });
        if let Err(error) = outcome {
            self.placement.device.fall_back(error, warnings)?;
            self.seat = None;
        }
        Ok(self.seat.is_some())
    }

    /// `work` must keep its progress outside itself, since after a failure it is called again.
    pub fn run(
        &mut self,
        problem: &Problem<'_>,
        start: &Topology,
        warnings: &mut Warnings,
        work: &mut dyn FnMut(&mut dyn Backend) -> Result<()>,
    ) -> Result<()> {
        if self.on_device(problem, warnings, &mut |matrix| work(&mut *matrix.backend(start, None)?))? {
            return Ok(());
        }
        let mut backend = cpu::for_search(problem);
        if self.placement.verify {
            backend = Box::new(Verified { error: backend.noise(), inner: backend, problem: problem.borrowed() });
        }
        work(&mut *backend)
    }
}
