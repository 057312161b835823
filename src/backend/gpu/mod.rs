//! The GPU back end. A matrix is uploaded once, and a round then moves O(n) numbers a candidate.
//!
//! Each search holds a [`Seat`] at a [`Hub`], which runs the requests of all its seats together. The
//! files named after shaders pack their inputs and record their dispatches.

mod adapters;
mod corners;
mod device;
mod hub;
mod kernels;
mod pair_counts;
mod plan;
mod profile;
mod recorder;
mod refit;
mod scan;
mod store;
mod sweep;

pub(crate) use adapters::{open, survey};
pub(crate) use device::Gpu;
pub(crate) use hub::{Hub, Seat};

use std::sync::Arc;

use self::hub::{Reply, Request};
use self::plan::{Plan, Stored};
use super::{Backend, Move, Outcome, Places, Refit, Stem, Sums, Sweep};
use crate::error::Result;
use crate::matrix::Problem;
use crate::simd::Real;
use crate::tree::{Phylogram, Topology};

/// One matrix on the device.
struct GpuBackend<'a> {
    seat: &'a Seat,
    stored: Stored,
    /// The tree that was last scanned.
    scanned: Option<Arc<Plan>>,
}

impl Seat {
    /// Uploads the matrix in the order of `start`, which later trees will mostly share.
    pub fn backend(&self, problem: &Problem<'_>, start: &Topology) -> Result<Box<dyn Backend + '_>> {
        let stored = Stored { rows: start.positions(), total_weight: self.upload(problem, &start.taxa)? };
        Ok(Box::new(GpuBackend { seat: self, stored, scanned: None }))
    }
}

impl Backend for GpuBackend<'_> {
    fn sweep(&mut self, batch: &[Sweep<'_>]) -> Result<Vec<Sums>> {
        let plans = batch.iter().map(|sweep| Plan::for_sweep(&self.stored, sweep)).collect();
        let Reply::Sums(sums) = self.seat.call(Request::Sweep(plans))? else { unreachable!("a sweep gets sums") };
        Ok(sums)
    }

    fn scan(&mut self, tree: &Phylogram, stems: &[Stem], nonnegative: bool) -> Result<Vec<Places>> {
        let plan = self.scanned.insert(Plan::for_table(&self.stored, tree).into()).clone();
        if stems.is_empty() {
            return Ok(Vec::new());
        }
        let request = Request::Scan(plan, scan::Request::new(tree, stems, nonnegative));
        let Reply::Places(places) = self.seat.call(request)? else { unreachable!("a scan gets places") };
        Ok(places)
    }

    fn refit(&mut self, tree: &Phylogram, moves: &[Move], refit: Refit) -> Result<Vec<Outcome>> {
        if moves.is_empty() {
            return Ok(Vec::new());
        }
        let plan = self.scanned.clone().expect("a refit follows a scan");
        let request = Request::Refit(plan, refit::Request::new(tree, moves, refit));
        let Reply::Refits(results) = self.seat.call(request)? else { unreachable!("a refit gets results") };
        Ok(results.outcomes(tree, moves, refit))
    }

    fn noise(&self) -> f64 {
        f32::NOISE
    }
}

#[cfg(test)]
pub(crate) mod tests;
