//! Generalised least squares, as Bryant and Waddell (1997) compute it: the covariance matrix V of the
//! distances is inverted once, and each tree then costs O(n^4) through CalculateAd.

use super::conjugate::Bounds;
use super::dense;
use crate::base::linalg::Cholesky;
use crate::base::simd::dot;
use crate::base::{Error, Result, Square, parallel};
use crate::data::matrix::Provenance;
use crate::data::tree::path_lengths::path_matrix;
use crate::data::{Phylogram, Problem, Topology, Triangle, pairs};

/// Rows of V's inverse that one task sums over splits.
const ROWS: usize = 512;

pub(crate) struct Generalised {
    /// The inverse of V, over the pairs in the packed order of a [`Triangle`]; zero for a missing pair.
    inverse: Square,
    distances: Vec<f64>,
}

pub(crate) struct Solution {
    pub lengths: Vec<f64>,
    pub sum_of_squares: f64,
    /// A' V^-1 A, whose inverse is the covariance of the lengths.
    pub normal: Square,
}

impl Generalised {
    /// `covariance` gives, in the user's units, the covariance of the distances of two pairs of taxa.
    pub fn new(problem: &Problem<'_>, covariance: impl Fn([usize; 2], [usize; 2]) -> f64) -> Result<Self> {
        let all: Vec<[usize; 2]> = (0..problem.taxa()).flat_map(|i| (0..i).map(move |j| [j, i])).collect();
        let known: Vec<bool> = all.iter().map(|&[i, j]| problem.pair(i, j).1 > 0.0).collect();
        // A missing pair gets a row of the identity here, and a row of zeros in the inverse.
        let matrix = Square::from_fn(all.len(), |a, b| {
            if b < a {
                0.0
            } else if known[a] && known[b] {
                covariance(all[b], all[a]) / problem.unit / problem.unit
            } else {
                f64::from(a == b)
            }
        });
        let factor = Cholesky::new(matrix);
        let refusal = "the covariance matrix is not positive definite, so it has no inverse to weigh the distances by; \
                       check its order of pairs, or use its diagonal with --variances";
        let mut inverse = factor.ok_or_else(|| Error::Data(refusal.into()))?.inverse();
        (0..all.len()).filter(|&a| !known[a]).for_each(|a| inverse[(a, a)] = 0.0);
        Ok(Self { inverse, distances: all.iter().map(|&[i, j]| problem.pair(i, j).0).collect() })
    }

    /// Bulmer's (1991) model: two distances covary as the variance of the path that they share, for
    /// `sites` sites whose share of differences saturates at `saturation`. Two distances covary only through
    /// the sites that both rest on; without that, the noise of a partial sequence would pass for signal.
    pub fn bulmer(problem: &Problem<'_>, tree: &Phylogram, sites: usize, saturation: f64) -> Result<Self> {
        // Identical taxa would make V singular, so a tip is at least a tenth of a substitution long.
        let mut lengths: Vec<f64> = tree.lengths.iter().map(|length| (length * problem.unit).max(0.0)).collect();
        for &tip in &tree.topology.tip_branches {
            lengths[tip as usize] = lengths[tip as usize].max(0.1 / sites as f64);
        }
        let paths = path_matrix(&tree.topology, &lengths);
        if paths.values().iter().any(|&path| path > 10.0) {
            let message = "Bulmer's covariances need distances in substitutions per site, and these are above 10";
            return Err(Error::Data(message.into()));
        }
        let d = |i, j| if i == j { 0.0 } else { paths.get(i, j) };
        let source = problem.distances.sequences.as_ref();
        Self::new(problem, |[i, j], [k, l]| {
            let shared = 0.5 * ((d(i, k) + d(j, l)) - (d(i, l) + d(j, k))).abs();
            let excess = (shared / saturation).exp_m1();
            let overlap = source.map_or(1.0, |source| overlap_factor(source, [i, j, k, l]));
            overlap * saturation * excess * ((1.0 - saturation) * excess + 1.0) / sites as f64
        })
    }

    pub fn fit(&self, topology: &Topology, bounds: Bounds<'_>) -> Result<Solution> {
        let (count, size) = (topology.branches(), self.distances.len());
        let strip = |first: usize| {
            let rows = first..size.min(first + ROWS);
            calculate_ad(topology, rows.len(), |pair| &self.inverse.row(pair)[rows.clone()])
        };
        let strips: Vec<Vec<Vec<f64>>> = parallel::map((0..size).step_by(ROWS), 1, strip);
        let mut weighted = Vec::with_capacity(count * size);
        for pair in 0..size {
            weighted.extend(strips[pair / ROWS].iter().map(|sums| sums[pair % ROWS]));
        }
        let columns = calculate_ad(topology, count, |pair| &weighted[pair * count..][..count]);
        let normal = Square::from_fn(count, |e, f| columns[e.min(f)][e.max(f)]);
        let right = |e: usize| strips.iter().zip(self.distances.chunks(ROWS)).map(|(strip, d)| dot(&strip[e], d)).sum();
        let lengths = dense::solve(&normal, &(0..count).map(right).collect::<Vec<f64>>(), bounds)?;
        Ok(Solution { sum_of_squares: self.sum_of_squares(&path_matrix(topology, &lengths)), lengths, normal })
    }

    /// (D - d)' V^-1 (D - d) for the path lengths d.
    pub fn sum_of_squares(&self, paths: &Triangle) -> f64 {
        let errors: Vec<f64> = self.distances.iter().zip(paths.values()).map(|(d, path)| d - path).collect();
        let row = |a: usize| {
            let column = self.inverse.row(a);
            errors[a] * (2.0 * dot(&column[..a], &errors[..a]) + column[a] * errors[a])
        };
        parallel::map(0..errors.len(), 16, row).iter().sum::<f64>().max(0.0)
    }
}

/// The covariance of two means over some of the sites each, over what it would be with all the sites.
fn overlap_factor(source: &Provenance, taxa: [usize; 4]) -> f64 {
    let Some(known) = &source.known else { return 1.0 };
    let [i, j, k, l] = taxa.map(|taxon| &known[taxon]);
    let (mut first, mut second, mut both) = (0, 0, 0);
    for word in 0..i.len() {
        let (one, other) = (i[word] & j[word], k[word] & l[word]);
        first += one.count_ones();
        second += other.count_ones();
        both += (one & other).count_ones();
    }
    // A replicate gives a distance to a pair that shares no site, if nothing else connects its taxa.
    if first == 0 || second == 0 {
        return f64::from(taxa[..2] == taxa[2..]) * source.sites as f64;
    }
    f64::from(both) * source.sites as f64 / (f64::from(first) * f64::from(second))
}

/// CalculateAd where each pair has a whole vector of `width` values.
fn calculate_ad<'a>(topology: &Topology, width: usize, vector: impl Fn(usize) -> &'a [f64]) -> Vec<Vec<f64>> {
    let mut sums = vec![vec![0.0; width]; topology.branches()];
    let add =
        |sum: &mut [f64], factor: f64, values: &[f64]| sum.iter_mut().zip(values).for_each(|(s, v)| *s += factor * v);
    for i in 0..topology.tips() {
        let mut from = i + 1;
        for (to, node) in topology.runs(i) {
            for j in std::mem::replace(&mut from, to)..to {
                let (a, b) = (topology.taxa[i] as usize, topology.taxa[j] as usize);
                let values = vector(pairs(a.max(b)) + a.min(b));
                add(&mut sums[topology.tip_branches[j] as usize], 1.0, values);
                if i > 0 {
                    add(&mut sums[topology.tip_branches[i] as usize], 1.0, values);
                    add(&mut sums[node as usize], -2.0, values);
                }
            }
        }
    }
    for branch in (1..sums.len()).rev() {
        let (above, own) = sums.split_at_mut(branch);
        add(&mut above[topology.parents[branch] as usize], 1.0, &own[0]);
    }
    sums
}
