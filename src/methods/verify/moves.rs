//! Checks a sample of a back end's scans and refits.
//!
//! The sample is run with no budget and no threshold. It then has results to check even if no move gains, and none
//! that the two sides may rightly cut off at different points.

use super::{MARGIN, Verified, compare};
use crate::base::Result;
use crate::compute::{Backend, Cpu, Move, Refit, Stem};
use crate::data::{Gates, NONE, Phylogram};
use crate::methods::fit::weighted::sum_of_squares;
use crate::methods::search::{Proposal, Rearranged};

/// Stems or moves that are compared with the CPU's.
const SAMPLE: usize = 64;
/// So many of those are also made, which costs a pass over the matrix each.
const MADE: usize = 4;
/// A gain in single precision is good to this share of itself, and of a tree's score for each taxon.
const GAIN_ERROR: f64 = 0.01;
/// Among tight clusters a refit stops short of the optimum, but the median one is right.
const SHORT_REFITS: f64 = 0.5;

fn sample<T: Copy>(items: &[T], count: usize) -> Vec<T> {
    items.iter().copied().step_by(items.len().div_ceil(count).max(1)).collect()
}

impl Verified<'_> {
    /// How far a `gain` on a tree with this `score` may be off.
    fn tolerance(&self, score: f64, gain: f64) -> f64 {
        let share = GAIN_ERROR.max(MARGIN * self.error);
        // An error in a distance changes its square by twice the product with its residual.
        let rounding = self.error * (self.problem.magnitude() * (score + gain.abs())).sqrt();
        let floor = self.error * self.error * self.problem.magnitude();
        share * (gain.abs() + score / self.problem.taxa() as f64) + rounding + floor
    }

    fn check_promise(&self, what: &str, tree: &Phylogram, score: f64, proposal: Proposal, least: f64) -> Result<()> {
        let promised = proposal.outcome.gain;
        let gain = score - sum_of_squares(&self.problem, &Rearranged::new(tree, &[proposal]).tree) - least;
        compare(what, promised, gain, self.tolerance(score, gain) + least.abs())
    }

    pub(super) fn check_scan(
        &mut self,
        tree: &Phylogram,
        stems: &[Stem],
        gates: &Gates,
        nonnegative: bool,
    ) -> Result<()> {
        let mut stems = sample(stems, SAMPLE);
        for stem in &mut stems {
            stem.budget = f64::INFINITY;
        }
        let found = self.inner.scan(tree, &stems, gates, nonnegative)?;
        let expected = Cpu::<f64>::new(&self.problem).scan(tree, &stems, gates, nonnegative)?;
        let score = sum_of_squares(&self.problem, tree);
        let mut proposals = Vec::new();
        for ((stem, found), expected) in stems.iter().zip(found).zip(expected) {
            for (found, expected) in found.all().into_iter().zip(expected.all()) {
                let tolerance = if expected.target == NONE { 0.0 } else { self.tolerance(score, expected.gain) };
                compare("the gain of a subtree's place", found.gain, expected.gain, tolerance)?;
                if found.target != NONE {
                    proposals.push((stem.arc, found));
                }
            }
        }
        for (stem, place) in sample(&proposals, MADE) {
            self.check_promise("the gain of a regraft", tree, score, Proposal::from_place(tree, stem, place), 0.0)?;
        }
        Ok(())
    }

    pub(super) fn check_refit(&mut self, tree: &Phylogram, moves: &[Move], refit: Refit) -> Result<()> {
        let (moves, refit) = (sample(moves, SAMPLE), Refit { threshold: f64::NEG_INFINITY, ..refit });
        let found = self.inner.refit(tree, &moves, refit)?;
        let mut twin = Cpu::<f64>::new(&self.problem);
        twin.tabulate(&tree.topology, &tree.lengths);
        let expected = twin.refit(tree, &moves, refit)?;
        let score = sum_of_squares(&self.problem, tree);
        let mut faults = Vec::new();
        let mut agreed = Vec::new();
        for (number, (found, expected)) in found.iter().zip(&expected).enumerate() {
            match compare("the gain of a refit", found.gain, expected.gain, self.tolerance(score, expected.gain)) {
                Ok(()) => agreed.push(number),
                Err(fault) => faults.push(fault),
            }
        }
        if faults.len() as f64 > SHORT_REFITS * moves.len() as f64 {
            return Err(faults.remove(0));
        }
        for number in sample(&agreed, MADE) {
            let made = |outcomes: &[crate::compute::backend::Outcome]| {
                Proposal::refitted((moves[number], outcomes[number].clone()))
            };
            // A gain is given less what the same refit gains without the move.
            let exact = score - sum_of_squares(&self.problem, &Rearranged::new(tree, &[made(&expected)]).tree);
            self.check_promise(
                "the gain of a refit's lengths",
                tree,
                score,
                made(&found),
                exact - expected[number].gain,
            )?;
        }
        Ok(())
    }
}
