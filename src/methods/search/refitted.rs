//! Criteria that only a full fit can score: minimum evolution and generalised least squares.
//!
//! Weighted patch refits say which moves look good, and each candidate is then fitted exactly. This is
//! Bryant and Waddell's plan of searching cheaply and choosing among the better trees dearly.

use super::Moves;
use super::climb::{Objective, Scored};
use super::moves::Proposal;
use super::proposals::{Budgets, shortlist};
use crate::base::Result;
use crate::compute::{Backend, Cpu, Refit};
use crate::data::tree::path_lengths::PathLengths;
use crate::data::{Gates, Phylogram, Problem, Topology};
use crate::methods::fit::{Bounds, Generalised, converge};

/// The scan ranks places by the weighted sum of squares, which these criteria do not minimise, so a complete
/// round adds up to this many moves. It is every move of 16 taxa.
const EXTRA_MOVES: usize = 650;

/// What is minimised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    SumOfSquares,
    Length,
    AbsoluteLength,
}

impl Measure {
    pub fn counted(self, length: f64) -> f64 {
        if self == Self::AbsoluteLength { length.abs() } else { length }
    }
}

pub(crate) struct Refitted<'a> {
    pub backend: Cpu<'a, f64>,
    pub problem: &'a Problem<'a>,
    /// Gives the lengths and the sum of squares in place of the weighted fit.
    pub generalised: Option<&'a Generalised>,
    pub measure: Measure,
    pub moves: Moves,
    pub nonnegative: bool,
    /// A tree that reproduces the distances has been reached. With weights or bounds a wrong tree can be
    /// shorter than that one, so the search stays there.
    pub is_perfect: bool,
    /// Of the current tree. A length that missing distances leave open can be as short as it likes, so no move
    /// may open more.
    pub most_open: usize,
}

impl Objective for Refitted<'_> {
    type State = ();

    fn evaluate(&mut self, trees: Vec<Phylogram>) -> Result<Vec<Scored<()>>> {
        let bounds = Bounds { nonnegative: self.nonnegative, fixed: &[] };
        let evaluate = |mut tree: Phylogram| {
            if self.problem.missing > 0 {
                // Lengths that the data leave open stay where they begin, and a score must depend on the tree alone.
                tree.lengths.fill(0.0);
            }
            let weighted = converge(&mut self.backend, &mut tree, bounds)?;
            let solution = self.generalised.map(|model| model.fit(&tree.topology, bounds)).transpose()?;
            let (lengths, squares) =
                solution.as_ref().map_or((&tree.lengths, weighted), |s| (&s.lengths, s.sum_of_squares));
            let score = match self.measure {
                Measure::SumOfSquares => squares,
                measure => lengths.iter().map(|&length| measure.counted(length)).sum(),
            };
            let is_barred =
                self.measure != Measure::SumOfSquares && open_nodes(self.problem, &tree.topology) > self.most_open;
            Ok(Scored { tree, score: if is_barred { f64::INFINITY } else { score }, state: () })
        };
        trees.into_iter().map(evaluate).collect()
    }

    fn settle(&mut self, current: &mut Scored<()>, _precision: f64) -> Result<()> {
        if self.measure != Measure::SumOfSquares && !self.is_perfect {
            self.most_open = self.most_open.min(open_nodes(self.problem, &current.tree.topology));
            self.is_perfect = reproduces(self.problem, &current.tree);
        }
        Ok(())
    }

    fn propose(&mut self, current: &Scored<()>, focus: Option<&[bool]>, gates: &Gates) -> Result<Vec<Proposal>> {
        if self.is_perfect {
            return Ok(Vec::new());
        }
        let tree = &current.tree;
        let mut list =
            shortlist(&mut self.backend, tree, self.moves, self.nonnegative, focus, gates, Budgets::WHOLE_TREE)?;
        if focus.is_none() && self.moves != Moves::Nni {
            list.widen(&tree.topology, EXTRA_MOVES);
        }
        let refit = Refit { leaves: 0, nonnegative: self.nonnegative, threshold: f64::NEG_INFINITY };
        let outcomes = self.backend.refit(tree, &list.near, refit)?;
        let near = list.near.into_iter().zip(outcomes).map(Proposal::refitted);
        let mut proposals: Vec<Proposal> = near.chain(list.unrefitted).collect();
        if self.measure != Measure::SumOfSquares {
            for Proposal { outcome, .. } in &mut proposals {
                let shortening = |&(branch, change): &(u32, f64)| {
                    let length = tree.lengths[branch as usize];
                    self.measure.counted(length) - self.measure.counted(length + change)
                };
                outcome.gain = outcome.changes.iter().map(shortening).sum();
            }
        }
        Ok(proposals)
    }

    fn threshold(&self, score: f64) -> f64 {
        if self.is_perfect || score == f64::INFINITY {
            return f64::INFINITY;
        }
        // With every distance known a length is exact to rounding, and one long branch can be nearly all of it.
        let is_exact = self.measure != Measure::SumOfSquares && self.problem.missing == 0;
        let share = if is_exact { 1e-12 } else { 1e-9 };
        share * score.abs() + 1e-12
    }

    fn trials(&self) -> usize {
        /// Operations that a round may spend on trials: about a tenth of a second.
        const BUDGET: usize = 200_000_000;
        let pairs = crate::data::matrix::triangle::pairs(self.problem.taxa());
        let cost = if self.generalised.is_some() { pairs * pairs / 16 } else { 10 * pairs };
        (BUDGET / cost.max(1)).clamp(8, 400)
    }
}

/// Whether the tree is beyond doubt the one that the distances come from. Every path must miss its distance
/// by rounding error, or by far less than the shortest inner branch; a small misfit beside the largest
/// distance is not enough, since that may lie between two far clusters.
fn reproduces(problem: &Problem<'_>, tree: &Phylogram) -> bool {
    /// What a fit in `f64` leaves of an exact match, where the largest distance is 1.
    const ROUNDING: f64 = 1e-12;
    /// Another tree could fit as well only if this reached a half.
    const SHARE: f64 = 0.05;
    let inner = (1..tree.lengths.len()).filter(|&branch| tree.topology.children(branch).is_some());
    let shortest = inner.map(|branch| tree.lengths[branch]).fold(f64::INFINITY, f64::min);
    let tolerance = ROUNDING + SHARE * shortest.max(0.0);
    PathLengths::<f64>::new(&tree.topology, &tree.lengths).pairs().all(|(i, j, path)| {
        let (distance, weight) = problem.pair(i, j);
        weight == 0.0 || (distance - path).abs() <= tolerance
    })
}

/// How many times two of the three subtrees at a node have no distance between them.
fn open_nodes(problem: &Problem<'_>, topology: &Topology) -> usize {
    if problem.missing == 0 {
        return 0;
    }
    let taxa = |arc: u32| {
        let from = topology.arc(arc).from as usize;
        (from..from + topology.size(arc) as usize).map(|position| topology.taxa[position % topology.tips()] as usize)
    };
    let are_joined = |[a, b]: [u32; 2]| taxa(a).any(|i| taxa(b).any(|j| problem.pair(i, j).1 > 0.0));
    topology.arcs.iter().filter(|arc| !arc.is_tip() && !are_joined(arc.next)).count()
}
