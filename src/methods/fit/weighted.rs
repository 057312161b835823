//! The exact weighted least-squares fit, and the score of a tree as it stands.

use super::conjugate::{Bounds, Descent, Stop};
use crate::base::simd::sum;
use crate::base::{Error, Purpose, Random, Result};
use crate::compute::{Backend, Cpu, Sweep, Term};
use crate::data::tree::path_lengths::PathLengths;
use crate::data::{Phylogram, Problem};

/// Iterations between fresh sweeps of the residuals.
const STRETCH: usize = 200;
const MAX_STRETCHES: usize = 50;
/// Where distances are missing, a branch that only very light pairs fix creeps against the damping. After so many
/// stretches the damping is eased.
const DAMPED_STRETCHES: usize = 10;

/// Fits the lengths to the precision of the back end, and returns the sum of squares.
pub(crate) fn converge(backend: &mut dyn Backend, tree: &mut Phylogram, bounds: Bounds<'_>) -> Result<f64> {
    bounds.enforce(tree);
    let noise = backend.noise();
    let (relative, absolute) = (1e3 * noise * noise + 1e-20, 1e-4 * noise * noise * backend.magnitude());
    let stop = Stop { relative, absolute, iterations: STRETCH, pivots: 40 };

    let mut descent = Descent::start(backend, std::slice::from_ref(tree))?.remove(0);
    for stretch in 1..=MAX_STRETCHES {
        let before = descent.sum_of_squares;
        let converged = descent.run(backend, tree, bounds, stop)?;
        if converged {
            descent.snap(&mut tree.lengths);
        }
        let promised = descent.sum_of_squares;
        descent.refresh(backend.sweep_one(Sweep::of(tree, Term::Residual))?);
        // The running gradient is trusted only if the running score has kept in step with the true one.
        let is_faithful = (descent.sum_of_squares - promised).abs() <= 10.0 * noise * promised + absolute;
        let has_stalled = before - descent.sum_of_squares <= noise * before + absolute;
        if (converged && is_faithful && !backend.has_missing()) || has_stalled {
            backend.check_fit(tree, bounds.nonnegative, bounds.fixed)?;
            return Ok(descent.sum_of_squares);
        }
        if stretch >= DAMPED_STRETCHES {
            descent.ease_damping(noise);
        }
    }
    let residual = descent.remaining / descent.sum_of_squares;
    Err(Error::NotConverged { solver: "conjugate gradients", iterations: descent.iterations, residual })
}

/// The weighted sum of squares of a tree with its own lengths.
pub(crate) fn sum_of_squares(problem: &Problem<'_>, tree: &Phylogram) -> f64 {
    let paths = PathLengths::<f64>::new(&tree.topology, &tree.lengths);
    let row_sums = problem.each_row(tree.topology.positions(), |position, row| {
        let first = position as usize + 1;
        let mut squares = vec![0.0; tree.topology.tips()];
        paths.write_later(position as usize, &mut squares);
        row.pairs(
            &tree.topology.taxa[first..],
            #[inline(always)]
            |at, distances, weights| {
                for ((cell, distance), weight) in squares[first + at..].iter_mut().zip(distances).zip(weights) {
                    let error = distance - *cell;
                    *cell = weight * error * error;
                }
            },
        );
        sum(&squares[first..])
    });
    row_sums.iter().sum()
}

/// The branches whose lengths can change without changing any path that has a distance.
///
/// A random change to the optimal lengths is undone by a refit, except for its part in the null space of
/// the normal matrix. `problem` should weigh all known pairs alike, which keeps that matrix well conditioned.
pub(crate) fn undetermined(problem: &Problem<'_>, tree: &Phylogram, fixed: &[bool]) -> Result<Vec<usize>> {
    let (backend, bounds) = (&mut Cpu::<f64>::new(problem), Bounds { nonnegative: false, fixed });
    let mut first = tree.clone();
    converge(backend, &mut first, bounds)?;
    let mut random = Random::new(0, Purpose::Perturb, 0);
    let mut second = first.clone();
    second.lengths.iter_mut().for_each(|length| *length += random.normal());
    converge(backend, &mut second, bounds)?;
    Ok((0..fixed.len()).filter(|&branch| (first.lengths[branch] - second.lengths[branch]).abs() > 1e-4).collect())
}
