//! Criteria that only a full fit can score: minimum evolution and generalised least squares.
//!
//! Weighted patch refits say which moves look good, and each candidate is then fitted exactly. This is
//! Bryant and Waddell's plan of searching cheaply and choosing among the better trees dearly.

use super::Moves;
use super::climb::{Objective, Scored};
use super::moves::Proposal;
use super::proposals::shortlist;
use crate::backend::cpu::Cpu;
use crate::backend::{Backend, Refit};
use crate::error::Result;
use crate::fit::conjugate::Bounds;
use crate::fit::generalised::Generalised;
use crate::fit::weighted::converge;
use crate::matrix::Problem;
use crate::tree::Phylogram;

/// What is minimised.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Measure {
    SumOfSquares,
    Length,
    AbsoluteLength,
}

impl Measure {
    fn counted(self, length: f64) -> f64 {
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
}

impl Objective for Refitted<'_> {
    /// The weighted sum of squares.
    type State = f64;

    fn evaluate(&mut self, trees: Vec<Phylogram>) -> Result<Vec<Scored<f64>>> {
        let bounds = Bounds { nonnegative: self.nonnegative, fixed: &[] };
        let evaluate = |mut tree: Phylogram| {
            let weighted = converge(&mut self.backend, self.problem, &mut tree, bounds)?;
            let solution = self.generalised.map(|model| model.fit(&tree.topology, bounds)).transpose()?;
            let (lengths, squares) =
                solution.as_ref().map_or((&tree.lengths, weighted), |s| (&s.lengths, s.sum_of_squares));
            let score = match self.measure {
                Measure::SumOfSquares => squares,
                measure => lengths.iter().map(|&length| measure.counted(length)).sum(),
            };
            Ok(Scored { tree, score, state: weighted })
        };
        trees.into_iter().map(evaluate).collect()
    }

    fn settle(&mut self, current: &mut Scored<f64>, _precision: f64) -> Result<()> {
        self.is_perfect |= self.measure != Measure::SumOfSquares && current.state <= 1e-8 * self.problem.magnitude();
        Ok(())
    }

    fn propose(&mut self, current: &Scored<f64>, focus: Option<&[bool]>) -> Result<Vec<Proposal>> {
        if self.is_perfect {
            return Ok(Vec::new());
        }
        let tree = &current.tree;
        let list = shortlist(&mut self.backend, tree, self.moves, self.nonnegative, focus)?;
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
        if self.is_perfect { f64::INFINITY } else { 1e-9 * score.abs() + 1e-12 }
    }

    fn trials(&self) -> usize {
        let pairs = crate::matrix::triangle::pairs(self.problem.taxa());
        let cost = if self.generalised.is_some() { pairs * pairs / 16 } else { 10 * pairs };
        (200_000_000 / cost.max(1)).clamp(8, 400)
    }
}
