//! Balanced weights, which belong to the tree that they weigh.
//!
//! A tree's own score is its criterion under its own weights. A climb holds the weights still, so the tree that
//! it ends on may have a worse score of its own; the search keeps the tree whose own score is best.

use super::Run;
use super::search::Aim;
use crate::backend::cpu::Cpu;
use crate::error::Result;
use crate::fit::conjugate::Bounds;
use crate::fit::weighted::converge;
use crate::matrix::triangle::pairs;
use crate::matrix::{Problem, Triangle};
use crate::plan::{Goal, Search};
use crate::search::crossing::Crossing;
use crate::search::refitted::Measure;
use crate::tree::halvings::{balanced_weights, branch_counts, contracted_with, discount};
use crate::tree::{Phylogram, Topology};

/// The search ends after this many renewals in a row without a gain. After one, a better tree still often follows.
const PATIENCE: usize = 2;
/// A smaller share of the score is no gain. It is far above the rounding of a fit.
const LEAST_GAIN: f64 = 1e-7;
/// Pairs that may be fitted in trying a tree's regions one by one: a few tenths of a second. In a large tree the
/// good regions outweigh the bad ones anyway.
const SALVAGE_PAIRS: usize = 2_000_000;

/// What gets balanced weights: the whole problem, or that of a region.
#[derive(Clone, Copy)]
pub(super) struct Ground<'a> {
    pub problem: &'a Problem<'a>,
    pub rim: Option<Rim<'a>>,
}

/// What a region's score has to know of the subtrees that some of its leaves stand for.
#[derive(Clone, Copy)]
pub(super) struct Rim<'a> {
    /// By leaf. The branch to a subtree is an inner one of the whole tree.
    pub is_subtree: &'a [bool],
    pub scatter: &'a Triangle,
}

impl<'a> Ground<'a> {
    pub fn whole(problem: &'a Problem<'a>) -> Self {
        Self { problem, rim: None }
    }

    fn contracted(&self, tree: &Phylogram) -> Vec<bool> {
        contracted_with(tree, 1.0, self.rim.map_or(&[], |rim| rim.is_subtree))
    }

    /// The part of a tree's sum of squares that its lengths cannot change.
    fn scatter(&self, topology: &Topology, fixed: &[bool]) -> f64 {
        let Some(Rim { scatter, .. }) = self.rim else { return 0.0 };
        branch_counts(topology, fixed).pairs().map(|(i, j, branches)| discount(branches) * scatter.get(i, j)).sum()
    }
}

/// A tree with its settled lengths, and its own score.
#[derive(Clone)]
pub(super) struct Candidate {
    pub tree: Phylogram,
    pub score: f64,
}

impl Candidate {
    fn is_beaten_by(&self, score: f64) -> bool {
        score < self.score - LEAST_GAIN * self.score.abs()
    }
}

/// The weights of a tree, and its score under them.
pub(super) struct Settled<'d> {
    pub weighted: Problem<'d>,
    pub score: f64,
}

impl Run<'_> {
    /// Fits a tree under its own weights. A branch that comes out with no length splits nothing, so it is added to
    /// the `fixed` ones, which the weights do not count, and the others are fitted again.
    pub(super) fn settle<'d>(
        &mut self,
        ground: Ground<'d>,
        tree: &mut Phylogram,
        fixed: &mut Vec<bool>,
    ) -> Result<Settled<'d>> {
        let mut backend = Cpu::<f64>::new(ground.problem);
        backend.halve(&tree.topology, fixed, None);
        loop {
            let weighted = balanced_weights(ground.problem, &tree.topology, fixed);
            let bounds = Bounds { nonnegative: self.plan.nonnegative, fixed };
            if self.uses_device() {
                let order = tree.topology.clone();
                self.engine.run(&weighted, &order, &mut self.warnings, |loaded| loaded.converge(tree, bounds))?;
            }
            let squares = converge(&mut backend, &weighted, tree, bounds)?;
            let now_fixed = ground.contracted(tree);
            if now_fixed == *fixed {
                let score = match self.plan.goal {
                    Goal::Fitted(Measure::SumOfSquares) | Goal::BalancedLength => {
                        squares + ground.scatter(&tree.topology, fixed)
                    }
                    Goal::Fitted(measure) => tree.lengths.iter().map(|&length| measure.counted(length)).sum(),
                };
                return Ok(Settled { weighted, score });
            }
            backend.halve(&tree.topology, &now_fixed, Some(fixed));
            *fixed = now_fixed;
        }
    }

    /// Climbs, renews the weights from the new tree, and climbs again, for as long as that gains. The result has
    /// its settled lengths.
    pub(super) fn climb_balanced(
        &mut self,
        ground: Ground<'_>,
        search: Search,
        aim: Aim<'_>,
        mut tree: Phylogram,
        listener: &mut dyn FnMut(f64),
    ) -> Result<Candidate> {
        let mut settled = self.settle_binary(ground, &mut tree)?;
        let mut best = Candidate { tree: tree.clone(), score: settled.score };
        listener(best.score);
        let mut seen = vec![tree.topology.clone()];
        let mut failures = 0;
        while failures < PATIENCE && !self.plan.monitor.is_cancelled() {
            tree = self.climb(&settled.weighted, search, aim, tree, &mut |_| {})?;
            if seen.contains(&tree.topology) {
                break;
            }
            seen.push(tree.topology.clone());
            settled = self.settle_binary(ground, &mut tree)?;
            let better = if best.is_beaten_by(settled.score) {
                Some(Candidate { tree: tree.clone(), score: settled.score })
            } else {
                self.salvage(ground, &best, &tree)?
            };
            failures += 1;
            if let Some(better) = better {
                best = better;
                failures = 0;
                listener(best.score);
            }
        }
        Ok(best)
    }

    /// Every branch gets its chance of a length.
    pub(super) fn settle_binary<'d>(&mut self, ground: Ground<'d>, tree: &mut Phylogram) -> Result<Settled<'d>> {
        let mut fixed = vec![false; tree.lengths.len()];
        self.settle(ground, tree, &mut fixed)
    }

    /// The best tree with those regions of a worse one that improve it, if there are any.
    fn salvage(&mut self, ground: Ground<'_>, best: &Candidate, worse: &Phylogram) -> Result<Option<Candidate>> {
        if ground.rim.is_some() {
            // It would add half to the time of a large tree, for a thousandth of the score.
            return Ok(None);
        }
        let crossing = Crossing::new(&best.tree, worse);
        if crossing.regions.len() < 2 || crossing.regions.len() * pairs(ground.problem.taxa()) > SALVAGE_PAIRS {
            return Ok(None);
        }
        let mut taken = Vec::new();
        let mut improved = best.clone();
        for &region in &crossing.regions {
            taken.push(region);
            let mut tree = crossing.hybrid(&taken);
            let score = self.settle_binary(ground, &mut tree)?.score;
            if improved.is_beaten_by(score) {
                improved = Candidate { tree, score };
            } else {
                taken.pop();
            }
        }
        Ok((!taken.is_empty()).then_some(improved))
    }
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
