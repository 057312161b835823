//! The back end of a matrix that has been arranged on the device.

use std::ptr;
use std::sync::Arc;

use super::hub::Seat;
use super::packed::{PackedTree, Shape, Stored};
use super::requests::{Reply, Request};
use super::{refit, scan, sweep};
use crate::base::{Real, Result};
use crate::compute::backend::{Backend, Move, Outcome, Places, Refit, Stem, Sums, Sweep};
use crate::data::{ArcNumber, Gates, NONE, Phylogram, Topology};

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
        let mut trees: Vec<PackedTree> = Vec::with_capacity(batch.len());
        for (number, sweep) in batch.iter().enumerate() {
            let is_same_tree =
                |last: &Sweep<'_>| ptr::eq(last.topology, sweep.topology) && ptr::eq(last.lengths, sweep.lengths);
            trees.push(match batch[..number].last() {
                Some(last) if is_same_tree(last) => trees[number - 1].with_term(&self.stored, sweep.term),
                _ => PackedTree::for_sweep(&self.stored, sweep),
            });
        }
        let trees = Arc::new(trees);
        let Reply::Sweep(results, outputs) = self.seat.call(Request::Sweep(trees.clone()))? else {
            unreachable!("replies match requests")
        };
        Ok(outputs.iter().zip(trees.iter()).map(|(output, packed)| sweep::read(&results, output, packed)).collect())
    }

    fn scan(&mut self, tree: &Phylogram, stems: &[Stem], gates: &Gates, nonnegative: bool) -> Result<Vec<Places>> {
        let packed = PackedTree::for_table(&self.stored, tree);
        let shape = self.scanned.insert(Arc::new(Shape::new(tree, &packed))).clone();
        let request = scan::Request { packed, shape, stems: stems.to_vec(), gates: gates.clone(), nonnegative };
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

impl Places {
    /// Whether each target is an arc that leads away from `stem`.
    pub fn are_reachable(&self, topology: &Topology, stem: u32) -> bool {
        let is_reachable =
            |target: u32| (target as usize) < topology.arcs.len() && topology.holds(stem.reversed(), target);
        self.all().iter().all(|place| place.target == NONE || is_reachable(place.target))
    }
}
