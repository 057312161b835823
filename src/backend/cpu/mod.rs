//! The CPU back end: SIMD chosen at run time, on all cores.
//!
//! Work is cut into pieces that depend only on the number of taxa, and their results are added in a
//! fixed order, so the thread count changes nothing.

pub(crate) mod corners;
mod ordered;
mod refit;
mod residuals;
mod scan;
mod split_sums;

use rayon::prelude::*;

use self::corners::Corners;
use self::ordered::Ordered;
use super::patch::Patch;
use super::{Backend, Move, Outcome, Places, Refit, Stem, Sums, Sweep};
use crate::error::Result;
use crate::matrix::Problem;
use crate::simd::Real;
use crate::tree::{Phylogram, Topology};

/// Stems or moves in the smallest piece that another thread may take.
const GRAIN: usize = 32;

/// The CPU back end, with the matrix held as `T`.
pub(crate) struct Cpu<'a, T> {
    problem: &'a Problem<'a>,
    matrix: Ordered<T>,
    corners: Corners,
}

impl<'a, T: Real> Cpu<'a, T> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        Self { problem, matrix: Ordered::new(problem.taxa()), corners: Corners::default() }
    }

    /// The table of sums between the subtrees of `tree`.
    pub fn tabulate(&mut self, topology: &Topology, lengths: &[f64]) -> &Corners {
        self.matrix.arrange(self.problem, &topology.taxa);
        self.corners.fill(&self.matrix, topology, lengths);
        &self.corners
    }
}

/// The fastest CPU back end that can rank the trees of `problem`.
pub(crate) fn for_search<'a>(problem: &'a Problem<'a>) -> Box<dyn Backend + 'a> {
    if problem.suits_single_precision() {
        Box::new(Cpu::<f32>::new(problem))
    } else {
        Box::new(Cpu::<f64>::new(problem))
    }
}

impl<T: Real> Backend for Cpu<'_, T> {
    fn sweep(&mut self, batch: &[Sweep<'_>]) -> Result<Vec<Sums>> {
        let run = |sweep: &Sweep<'_>| {
            self.matrix.arrange(self.problem, &sweep.topology.taxa);
            split_sums::split_sums(sweep.topology, residuals::residuals(&self.matrix, sweep))
        };
        Ok(batch.iter().map(run).collect())
    }

    fn scan(&mut self, tree: &Phylogram, stems: &[Stem], nonnegative: bool) -> Result<Vec<Places>> {
        let corners = self.tabulate(&tree.topology, &tree.lengths);
        let scan = |stack: &mut _, &stem| scan::scan(corners, tree, stem, nonnegative, stack);
        Ok(stems.par_iter().with_min_len(GRAIN).map_init(Vec::new, scan).collect())
    }

    fn refit(&mut self, tree: &Phylogram, moves: &[Move], refit: Refit) -> Result<Vec<Outcome>> {
        let solve = |solver: &mut refit::Solver, &step| {
            solver.refit(&self.corners, &Patch::new(tree, step, refit.leaves), refit)
        };
        Ok(moves.par_iter().with_min_len(GRAIN).map_init(refit::Solver::new, solve).collect())
    }

    fn noise(&self) -> f64 {
        T::NOISE
    }
}
