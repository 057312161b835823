//! Balanced weights on the host, in `f64`.

use super::climb::ClimbCriterion;
use super::{Run, climb};
use crate::base::Result;
use crate::compute::Cpu;
use crate::data::tree::halvings::{RESIDUE, balanced_weights, branch_counts, contracted_with, discount};
use crate::data::{Phylogram, Problem, Topology, Triangle};
use crate::jobs::plan::{Goal, Plan, Search};
use crate::methods::fit::{Bounds, converge};
use crate::methods::search::Measure;
use crate::methods::search::renewal::{BalancedSearch, Candidate, renew};

/// What gets balanced weights: the whole problem, or that of a region.
#[derive(Clone, Copy)]
pub(super) struct BalancedProblem<'a> {
    pub problem: &'a Problem<'a>,
    pub boundary: Option<Boundary<'a>>,
}

/// What a region's score has to know of the subtrees that some of its leaves stand for.
#[derive(Clone, Copy)]
pub(super) struct Boundary<'a> {
    /// By leaf. The branch to a subtree is an inner one of the whole tree.
    pub is_subtree: &'a [bool],
    pub scatter: &'a Triangle,
}

impl<'a> BalancedProblem<'a> {
    pub fn whole(problem: &'a Problem<'a>) -> Self {
        Self { problem, boundary: None }
    }

    /// Fits lengths under balanced weights until the zero-length branches stop changing. Returns the score.
    pub fn settle(&self, plan: &Plan<'_>, tree: &mut Phylogram, fixed: &mut Vec<bool>) -> Result<f64> {
        let mut backend = Cpu::<f64>::new(self.problem);
        backend.halve(&tree.topology, fixed, None);
        loop {
            let squares = converge(&mut backend, tree, Bounds { nonnegative: plan.nonnegative, fixed })?;
            let now_fixed = contracted_with(tree, RESIDUE, self.boundary.map_or(&[], |boundary| boundary.is_subtree));
            if now_fixed == *fixed {
                return Ok(match plan.goal {
                    Goal::Fitted(Measure::SumOfSquares) | Goal::BalancedLength => {
                        squares + self.scatter(&tree.topology, fixed)
                    }
                    Goal::Fitted(measure) => tree.lengths.iter().map(|&length| measure.counted(length)).sum(),
                });
            }
            backend.halve(&tree.topology, &now_fixed, Some(fixed));
            *fixed = now_fixed;
        }
    }

    /// Every branch gets its chance of a length.
    pub fn settle_binary(&self, plan: &Plan<'_>, tree: &mut Phylogram) -> Result<f64> {
        self.settle(plan, tree, &mut vec![false; tree.lengths.len()])
    }

    /// The part of a tree's sum of squares that its lengths cannot change.
    fn scatter(&self, topology: &Topology, fixed: &[bool]) -> f64 {
        let Some(Boundary { scatter, .. }) = self.boundary else { return 0.0 };
        branch_counts(topology, fixed).pairs().map(|(i, j, branches)| discount(branches) * scatter.get(i, j)).sum()
    }
}

struct OnHost<'a, 'r> {
    run: &'a mut Run<'r>,
    balanced: BalancedProblem<'a>,
    search: Search,
    criterion: ClimbCriterion<'a>,
}

impl BalancedSearch for OnHost<'_, '_> {
    fn settle(&mut self, tree: &mut Phylogram, fixed: &mut Vec<bool>) -> Result<f64> {
        self.balanced.settle(self.run.plan, tree, fixed)
    }

    fn climb(&mut self, tree: Phylogram, fixed: &[bool]) -> Result<Phylogram> {
        let weighted = balanced_weights(self.balanced.problem, &tree.topology, fixed);
        climb::climb(self.run, &weighted, self.search, self.criterion, tree, &mut |_| {})
    }

    fn is_rough(&self) -> bool {
        self.run.plan.is_rough
    }

    /// In regions it would add half to the time of a large tree, for a thousandth of the score.
    fn salvages(&self) -> bool {
        self.balanced.boundary.is_none()
    }
}

/// The result has its settled lengths.
pub(super) fn climb_balanced(
    run: &mut Run<'_>,
    balanced: BalancedProblem<'_>,
    search: Search,
    criterion: ClimbCriterion<'_>,
    tree: Phylogram,
    listener: &mut dyn FnMut(f64),
) -> Result<Candidate> {
    let monitor = &run.plan.monitor;
    renew(&mut OnHost { run, balanced, search, criterion }, tree, monitor, &mut |best| listener(best.score))
}

/// An order of the taxa that follows from their distances: by their sums, and then by their names.
pub(super) fn canonical_order(problem: &Problem<'_>) -> Vec<usize> {
    /// Sums of whole numbers do not depend on the order of their terms. The largest matrix still fits 64 bits.
    const STEPS: f64 = (1u64 << 40) as f64;
    let taxa = problem.taxa();
    let sums = problem.each_row((0..taxa).collect(), |taxon, row| {
        (0..taxa).filter(|&other| other != taxon).map(|other| (row.pair(other).0 * STEPS) as u64).sum::<u64>()
    });
    let mut order: Vec<usize> = (0..taxa).collect();
    order.sort_by_key(|&taxon| (sums[taxon], &problem.distances.names[taxon]));
    order
}
