//! The back end of a matrix that has been arranged on the device.

use std::ptr;
use std::sync::Arc;

use super::hub::Seat;
use super::plan::{Plan, Shape, Stored};
use super::requests::{Reply, Request};
use super::{refit, scan, sweep};
use crate::base::error::Result;
use crate::base::simd::Real;
use crate::compute::backend::{Backend, Move, Outcome, Places, Refit, Stem, Sums, Sweep};
use crate::data::tree::Phylogram;
use crate::data::tree::constraint::Gates;

pub(super) struct GpuBackend<'a> {
    pub seat: &'a Seat,
    pub stored: Stored,
    pub magnitude: f64,
    pub has_missing: bool,
    /// The tree that was last scanned.
    pub scanned: Option<Arc<Shape>>,
}

impl Backend for GpuBackend<'_> {
    fn sweep(&mut self, batch: &[Sweep<'_>]) -> Result<Vec<Sums>> {
        let mut plans: Vec<Plan> = Vec::with_capacity(batch.len());
        for (number, sweep) in batch.iter().enumerate() {
            let is_same_tree =
                |last: &Sweep<'_>| ptr::eq(last.topology, sweep.topology) && ptr::eq(last.lengths, sweep.lengths);
            plans.push(match batch[..number].last() {
                Some(last) if is_same_tree(last) => plans[number - 1].with_term(&self.stored, sweep.term),
                _ => Plan::for_sweep(&self.stored, sweep),
            });
        }
        let plans = Arc::new(plans);
        let Reply::Sweep(results, outputs) = self.seat.call(Request::Sweep(plans.clone()))? else {
            unreachable!("replies match requests")
        };
        Ok(outputs.iter().zip(plans.iter()).map(|(output, plan)| sweep::read(&results, output, plan)).collect())
    }

    fn scan(&mut self, tree: &Phylogram, stems: &[Stem], gates: &Gates, nonnegative: bool) -> Result<Vec<Places>> {
        let plan = Plan::for_table(&self.stored, tree);
        let shape = self.scanned.insert(Arc::new(Shape::new(tree, &plan))).clone();
        let request = scan::Request { plan, shape, stems: stems.to_vec(), gates: gates.clone(), nonnegative };
        let Reply::Scan(results, pending, number) = self.seat.call(Request::Scan(request))? else {
            unreachable!("replies match requests")
        };
        let places = pending.read(&results, number);
        // A target that is no arc, or none that the stem can reach, would end the search in a panic.
        let is_sound = |(stem, places): (&Stem, &Places)| places.are_reachable(&tree.topology, stem.arc);
        if stems.iter().zip(&places).all(is_sound) {
            Ok(places)
        } else {
            Err(self.seat.gpu().failure("verification of its scan found a place that does not exist"))
        }
    }

    fn refit(&mut self, tree: &Phylogram, moves: &[Move], refit: Refit) -> Result<Vec<Outcome>> {
        if moves.is_empty() {
            return Ok(Vec::new());
        }
        let shape = self.scanned.clone().expect("a refit follows a scan");
        let request = refit::Request::new(tree, shape, moves, refit);
        let Reply::Refit(results, pending, number) = self.seat.call(Request::Refit(Box::new(request)))? else {
            unreachable!("replies match requests")
        };
        Ok(pending.read(&results, number, tree, moves, refit))
    }

    fn noise(&self) -> f64 {
        f32::NOISE
    }

    fn magnitude(&self) -> f64 {
        self.magnitude
    }

    fn has_missing(&self) -> bool {
        self.has_missing
    }
}
