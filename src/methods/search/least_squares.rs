//! The weighted sum of squares as a search criterion, on any back end.

use super::Moves;
use super::climb::{Limits, Objective, Scored};
use super::divided::{Version, climb_region, each_region};
use super::moves::Proposal;
use super::proposals::{Budgets, budgeted_stems, roaming, shortlist};
use crate::base::Result;
use crate::compute::backend::patch::MAX_LEAVES;
use crate::compute::{Backend, Cpu, Move, Refit, RoamCriterion};
use crate::data::{Gates, Phylogram, Problem, Regions};
use crate::methods::fit::{Bounds, Descent, Stop};

/// A smaller share of the score is no gain: it is within the rounding of a sum in `f32`.
const LEAST_GAIN: f64 = 1e-8;
/// Iterations of the fit between rounds, whose moves will change the lengths again, and before a complete round.
const ROUGH_ITERATIONS: usize = 2;
const FINE_ITERATIONS: usize = 6;
/// Between rounds, lengths are fitted until this share of the last round's gain is left.
const SHARE_OF_GAIN: f64 = 0.01;
/// Few branches reach or leave zero in one round, so a few solves of the model settle them.
const PIVOTS: usize = 4;
/// A region of this size, with its table, stays in a core's second cache.
const REGION_LEAVES: usize = 200;
/// A region passes over a move that gains less than this share of the whole tree's score. Noisy data have many such
/// moves, which take time and gain next to nothing together. A thorough search makes them.
const LEAST_REGIONAL_GAIN: f64 = 1e-6;

pub(crate) struct LeastSquares<'a> {
    backend: &'a mut dyn Backend,
    moves: Moves,
    bounds: Bounds<'static>,
    /// The sum of squares that rounding alone gives a perfect tree.
    floor: f64,
    is_divided: bool,
    budgets: Budgets,
}

impl<'a> LeastSquares<'a> {
    pub fn new(backend: &'a mut dyn Backend, moves: Moves, nonnegative: bool) -> Self {
        let floor = (0.1 * backend.noise()).max(1e-11).powi(2) * backend.magnitude();
        let is_divided = backend.regional().is_some();
        let budgets = if is_divided && moves != Moves::WideSpr { Budgets::LARGE_TREE } else { Budgets::WHOLE_TREE };
        Self { backend, moves, bounds: Bounds { nonnegative, fixed: &[] }, floor, is_divided, budgets }
    }

    fn long_moves(&mut self, tree: &Phylogram, focus: Option<&[bool]>) -> Result<Vec<Proposal>> {
        if self.moves == Moves::Nni {
            return Ok(Vec::new());
        }
        let stems = budgeted_stems(self.backend, tree, focus, self.budgets)?;
        let criterion = RoamCriterion::Squares { nonnegative: self.bounds.nonnegative };
        Ok(self.backend.regional().map_or_else(Vec::new, |backend| roaming(backend, tree, &stems, criterion)))
    }

    fn refit(&mut self, current: &Scored<Descent>, moves: &[Move], leaves: usize) -> Result<Vec<Proposal>> {
        let refit = Refit { leaves, nonnegative: self.bounds.nonnegative, threshold: self.threshold(current.score) };
        let outcomes = self.backend.refit(&current.tree, moves, refit)?;
        Ok(moves.iter().copied().zip(outcomes).map(Proposal::refitted).collect())
    }
}

impl Objective for LeastSquares<'_> {
    type State = Descent;

    fn evaluate(&mut self, mut trees: Vec<Phylogram>) -> Result<Vec<Scored<Descent>>> {
        trees.iter_mut().for_each(|tree| self.bounds.enforce(tree));
        let descents = Descent::start(self.backend, &trees)?;
        Ok(trees
            .into_iter()
            .zip(descents)
            .map(|(tree, state)| Scored { tree, score: state.sum_of_squares, state })
            .collect())
    }

    fn settle(&mut self, current: &mut Scored<Descent>, precision: f64) -> Result<()> {
        let iterations = if precision > 0.0 { ROUGH_ITERATIONS } else { FINE_ITERATIONS };
        let stop =
            Stop { relative: LEAST_GAIN, absolute: self.floor + SHARE_OF_GAIN * precision, iterations, pivots: PIVOTS };
        current.state.run(self.backend, &mut current.tree, self.bounds, stop)?;
        current.score = current.state.sum_of_squares;
        Ok(())
    }

    fn propose(&mut self, current: &Scored<Descent>, focus: Option<&[bool]>, gates: &Gates) -> Result<Vec<Proposal>> {
        if self.is_divided {
            return self.long_moves(&current.tree, focus);
        }
        let list =
            shortlist(self.backend, &current.tree, self.moves, self.bounds.nonnegative, focus, gates, self.budgets)?;
        let threshold = self.threshold(current.score);
        // With restarts, the default search does as well on a tiny tree without whole refits, at a thirtieth of the cost.
        let is_tiny = self.moves != Moves::Spr && current.tree.topology.tips() <= MAX_LEAVES;
        let refitted = self.refit(current, &list.near, if focus.is_none() && is_tiny { MAX_LEAVES } else { 0 })?;
        let (mut proposals, misses): (Vec<_>, Vec<_>) = refitted.into_iter().partition(|p| p.outcome.gain > threshold);
        proposals.extend(list.unrefitted);
        if focus.is_none() && !is_tiny && self.moves == Moves::WideSpr {
            let misses: Vec<Move> = misses.iter().map(|miss| miss.step).collect();
            proposals.extend(self.refit(current, &misses, MAX_LEAVES)?);
        }
        Ok(proposals)
    }

    fn threshold(&self, score: f64) -> f64 {
        LEAST_GAIN * score + self.floor
    }

    fn region_size(&self) -> Option<usize> {
        self.is_divided.then_some(REGION_LEAVES)
    }

    fn climb_regions(
        &mut self,
        current: &Scored<Descent>,
        regions: &Regions,
        limits: Limits<'_>,
    ) -> Result<Vec<Version>> {
        let Self { moves, bounds, budgets, .. } = *self;
        let least_gain = if moves == Moves::WideSpr { LEAST_GAIN } else { LEAST_REGIONAL_GAIN };
        let floor = least_gain * current.score + self.floor;
        let Some(backend) = self.backend.regional() else { return Ok(Vec::new()) };
        let parts = backend.reduce(&current.tree, regions, false);
        each_region(&current.tree.topology, regions, limits, |number, limits| {
            let part = parts(number);
            let problem = Problem::scaled(&part.distances, Some(&part.weights));
            // A subtree weighs as much as all its tips, which is too wide a range for `f32`.
            let mut backend = Cpu::<f64>::new(&problem);
            let mut objective =
                LeastSquares { floor, budgets, ..LeastSquares::new(&mut backend, moves, bounds.nonnegative) };
            climb_region(&mut objective, &regions.all[number].tree, limits)
        })
    }
}
