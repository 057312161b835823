//! Normal equations held in full: their bounded solution and their inverse.

use super::conjugate::Bounds;
use crate::base::linalg::Cholesky;
use crate::base::{Error, Result, Square};
use crate::compute::Cpu;
use crate::data::{BranchNumber, Problem, Topology};

/// Standard errors invert a matrix of (2 n)^2 numbers, in time that grows as n^3.
const MAX_TAXA: usize = 3000;
/// Picks one solution where missing distances allow many, and is too small to move a length that they fix.
const RIDGE: f64 = 1e-11;

/// Nothing if the data leave some of the `free` lengths open. `ridge` is a share of the diagonal to add to it.
fn factorise(normal: &Square, free: &[usize], ridge: f64) -> Option<Cholesky> {
    let mut block = Square::from_fn(free.len(), |a, b| normal[(free[a], free[b])]);
    for a in 0..free.len() {
        block[(a, a)] *= 1.0 + ridge;
    }
    Cholesky::new(block)
}

/// Minimises b'Mb - 2 r'b within the bounds, by block principal pivoting with Murty's rule as a guard.
pub(crate) fn solve(normal: &Square, right: &[f64], bounds: Bounds<'_>) -> Result<Vec<f64>> {
    let count = right.len();
    let mut held: Vec<bool> = (0..count).map(|e| bounds.is_fixed(e)).collect();
    let (mut fewest, iterations) = (usize::MAX, 50 * count + 50);
    for _ in 0..iterations {
        let free: Vec<usize> = (0..count).filter(|&e| !held[e]).collect();
        let factor = factorise(normal, &free, 0.0).or_else(|| factorise(normal, &free, RIDGE));
        let factor =
            factor.ok_or(Error::NotConverged { solver: "block pivoting", iterations: 0, residual: f64::NAN })?;
        let solution = factor.solve(free.iter().map(|&e| right[e]).collect());
        let mut lengths = vec![0.0; count];
        free.iter().enumerate().for_each(|(a, &e)| lengths[e] = solution[a]);
        let pull = |e: usize| right[e] - free.iter().map(|&f| normal[(e, f)] * lengths[f]).sum::<f64>();
        let is_wrong = |&e: &usize| if held[e] { pull(e) > 1e-11 * right[e].abs() } else { lengths[e] < 0.0 };
        let mut wrong: Vec<usize> =
            (0..count).filter(|&e| bounds.nonnegative && !bounds.is_fixed(e)).filter(is_wrong).collect();
        match wrong.len() {
            0 => return Ok(lengths),
            count if count < fewest => fewest = count,
            _ => wrong.truncate(1),
        }
        wrong.into_iter().for_each(|e| held[e] ^= true);
    }
    Err(Error::NotConverged { solver: "block pivoting", iterations, residual: fewest as f64 })
}

/// The inverse of the normal matrix over the branches that are not `fixed`, with zeros for those that are;
/// nothing if the data leave some length open.
pub(crate) fn covariances(normal: &Square, fixed: &[bool]) -> Option<Square> {
    let free: Vec<usize> = (0..fixed.len()).filter(|&e| !fixed[e]).collect();
    let inverse = factorise(normal, &free, 0.0)?.inverse();
    let mut full = Square::zeros(fixed.len());
    for (a, &e) in free.iter().enumerate() {
        free.iter().enumerate().for_each(|(b, &f)| full[(e, f)] = inverse[(a, b)]);
    }
    Some(full)
}

/// Refuses standard errors for more taxa than they can be had for.
pub(crate) fn check_size(taxa: usize) -> Result<()> {
    if taxa > MAX_TAXA {
        return Err(Error::TooLarge(format!(
            "standard errors cost O(n^3) time and are limited to {MAX_TAXA} taxa, not {taxa}; bootstrap instead"
        )));
    }
    crate::base::memory::reserve_square("standard errors", taxa, 180)
}

/// A'WA: entry (e, f) sums the weights between the subtrees beyond branches e and f.
pub(crate) fn weighted_normal(problem: &Problem<'_>, topology: &Topology) -> Square {
    let mut backend = Cpu::<f64>::new(problem);
    let corners = backend.tabulate(topology, &vec![0.0; topology.branches()]);
    Square::from_fn(topology.branches(), |e, f| {
        let (earlier, later) = (e.min(f), e.max(f));
        let is_above = topology.clade(later).start < topology.clade(earlier).end;
        corners.between(&topology.arcs[earlier.down() + usize::from(is_above)], &topology.arcs[later.down()]).weight
    })
}
