//! Checks a back end's scores and lengths against the pruning reference.

use super::conjugate::Bounds;
use super::reference;
use crate::backend::{Backend, Move, Outcome, Places, Refit, Regional, Stem, Sums, Sweep, Term};
use crate::error::{Error, Result};
use crate::matrix::Problem;
use crate::tree::Phylogram;

/// A back end whose every sum of squares is computed again by the reference.
pub(crate) struct Verified<'a> {
    pub inner: Box<dyn Backend + 'a>,
    pub problem: &'a Problem<'a>,
    /// The relative error of the back end's numbers.
    pub error: f64,
}

/// Fails unless two sums of squares agree as well as a back end with this `noise` can.
fn compare_scores(problem: &Problem<'_>, found: f64, expected: f64, noise: f64, what: &str) -> Result<()> {
    let tolerance = 20.0 * noise.max(1e-9);
    if (found - expected).abs() <= tolerance * expected + tolerance * tolerance * problem.magnitude() {
        return Ok(());
    }
    Err(Error::Verification(format!(
        "{what} is {} on the device but {} by the pruning reference; use --device cpu, and check the driver",
        problem.unscale(found),
        problem.unscale(expected)
    )))
}

/// Fails unless the reference, carrying on from the device's fitted lengths, leaves them nearly alone.
pub(crate) fn verify_lengths(problem: &Problem<'_>, tree: &Phylogram, bounds: Bounds<'_>, noise: f64) -> Result<()> {
    let mut exact = tree.clone();
    let longest = tree.lengths.iter().fold(0.0, |most: f64, length| most.max(length.abs()));
    reference::fit(problem, &mut exact, bounds, 1e-6 * longest + 1e-12)?;
    let errors =
        tree.lengths.iter().zip(&exact.lengths).map(|(found, expected)| ((found - expected).abs(), found, expected));
    if let Some((error, found, expected)) = errors.max_by(|a, b| a.0.total_cmp(&b.0))
        && (error.is_nan() || error > (200.0 * noise).max(1e-4) * longest + 1e-9)
    {
        return Err(Error::Verification(format!(
            "a branch is {} long on the device but {} by the pruning reference; use --device cpu, and check the driver",
            found * problem.unit,
            expected * problem.unit
        )));
    }
    let score = |tree: &Phylogram| reference::sum_of_squares(problem, &tree.topology, &tree.lengths);
    compare_scores(problem, score(tree), score(&exact), noise, "the fitted sum of squares")
}

impl Backend for Verified<'_> {
    fn sweep(&mut self, batch: &[Sweep<'_>]) -> Result<Vec<Sums>> {
        let sums = self.inner.sweep(batch)?;
        for (sweep, sums) in batch.iter().zip(&sums).filter(|(sweep, _)| sweep.term == Term::Residual) {
            let expected = reference::sum_of_squares(self.problem, sweep.topology, sweep.lengths);
            compare_scores(self.problem, sums.sum_of_squares, expected, self.error, "a candidate's sum of squares")?;
        }
        Ok(sums)
    }

    fn scan(&mut self, tree: &Phylogram, stems: &[Stem], nonnegative: bool) -> Result<Vec<Places>> {
        self.inner.scan(tree, stems, nonnegative)
    }

    fn refit(&mut self, tree: &Phylogram, moves: &[Move], refit: Refit) -> Result<Vec<Outcome>> {
        self.inner.refit(tree, moves, refit)
    }

    fn regional(&mut self) -> Option<&mut dyn Regional> {
        self.inner.regional()
    }

    fn noise(&self) -> f64 {
        self.inner.noise()
    }
}
