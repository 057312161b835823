//! The table that gives the sums of weights and residuals between any two subtrees in O(1).
//!
//! For cuts a <= b between positions, F(a, b) sums the pairs i < a, j >= b: a corner of the matrix.
//! Between disjoint subtrees X and Y, which are intervals of positions that may wrap round, the sum is
//! F(X.from, Y.to) - F(X.to, Y.to) - F(X.from, Y.from) + F(X.to, Y.from). The heavy weights of close
//! pairs lie near the diagonal and enter only corners close to them, so they do not swamp the rest.

use std::ops::{Add, Sub};

use super::ordered::Ordered;
use crate::base::{Real, parallel, vectorised};
use crate::data::matrix::triangle::split_into;
use crate::data::tree::path_lengths::PathLengths;
use crate::data::{Topology, TreeArc};

/// Sums of w and of w (D - d) over a set of pairs.
#[derive(Clone, Copy, Debug, Default, bytemuck::Zeroable)]
#[repr(C, align(16))]
pub(crate) struct Mass {
    pub weight: f64,
    pub residual: f64,
}

impl Add for Mass {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { weight: self.weight + other.weight, residual: self.residual + other.residual }
    }
}

impl Sub for Mass {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { weight: self.weight - other.weight, residual: self.residual - other.residual }
    }
}

/// Each band of rows is summed on its own; `carried` holds what the bands above it add.
#[derive(Default)]
pub(crate) struct Corners {
    /// Weights, then residuals: plain floats, so that the allocator can hand out untouched zero pages.
    cells: Vec<[f64; 2]>,
    carried: Vec<Mass>,
    /// For each cut a, where F(a, 0) would stand in `cells` and in `carried`.
    rows: Vec<(usize, usize)>,
}

impl Corners {
    /// F for two cuts, each from 1 to the number of tips, in either order.
    #[inline(always)]
    pub fn at(&self, a: u32, b: u32) -> Mass {
        let ((own, carried), column) = (self.rows[a.min(b) as usize], a.max(b) as usize);
        let [weight, residual] = self.cells[own + column];
        Mass { weight, residual } + self.carried[carried + column]
    }

    /// The sums between two disjoint subtrees.
    #[inline]
    pub fn between(&self, x: &TreeArc, y: &TreeArc) -> Mass {
        (self.at(x.from, y.to) - self.at(x.to, y.to)) - (self.at(x.from, y.from) - self.at(x.to, y.from))
    }

    pub(super) fn fill<T: Real>(&mut self, matrix: &Ordered<T>, topology: &Topology, lengths: &[f64]) {
        let size = topology.tips();
        if self.rows.is_empty() {
            self.allocate(matrix, size);
        }
        let paths = PathLengths::<T>::new(topology, lengths);
        let band_cells = matrix.bands.iter().map(|band| band.clone().map(|i| size - i).sum());
        let pieces = split_into(&mut self.cells[1..], band_cells);
        parallel::each(matrix.bands.iter().zip(pieces), 1, |(band, piece)| {
            let zeros = vec![[0.0; 2]; size + 1];
            let mut above = &zeros[band.start..];
            let mut residuals = vec![T::ZERO; size];
            for (i, row) in band.clone().zip(split_into(piece, band.clone().map(|i| size - i))) {
                vectorised(
                    #[inline(always)]
                    || fill_row(matrix, &paths, i, &mut residuals, &above[1..], row),
                );
                above = row;
            }
        });
        for (index, band) in matrix.bands.iter().enumerate().skip(1) {
            for column in band.start..=size {
                self.carried[index * (size + 1) + column] = self.at(band.start as u32, column as u32);
            }
        }
    }

    fn allocate<T>(&mut self, matrix: &Ordered<T>, size: usize) {
        self.rows = vec![(0, 0)];
        let mut start = 1;
        for (index, band) in matrix.bands.iter().enumerate() {
            for i in band.clone() {
                self.rows.push((start - (i + 1), index * (size + 1)));
                start += size - i;
            }
        }
        self.cells = crate::base::memory::zeroed(start);
        self.carried = vec![Mass::default(); matrix.bands.len() * (size + 1)];
    }
}

/// Writes F(i + 1, b) for b from i + 1 on: the row above, plus this row's sums from b to its end.
#[inline(always)]
fn fill_row<T: Real>(
    matrix: &Ordered<T>,
    paths: &PathLengths<'_, T>,
    i: usize,
    residuals: &mut [T],
    above: &[[f64; 2]],
    row: &mut [[f64; 2]],
) {
    for run in paths.row(i) {
        let (distances, weights) = matrix.from(i, run.from);
        let cells = residuals[run.from..run.to].iter_mut().zip(distances).zip(weights);
        for (((residual, &distance), &weight), path) in cells.zip(run.lengths()) {
            *residual = weight * (distance - path);
        }
    }
    let count = row.len() - 1;
    let (weights, residuals, above) =
        (&matrix.from(i, i + 1).1[..count], &residuals[i + 1..][..count], &above[..count]);
    let mut beyond = [0.0; 2];
    for (at, cell) in row[..count].iter_mut().enumerate().rev() {
        beyond = [beyond[0] + weights[at].into(), beyond[1] + residuals[at].into()];
        *cell = [above[at][0] + beyond[0], above[at][1] + beyond[1]];
    }
}
