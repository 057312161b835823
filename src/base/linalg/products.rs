//! The one kernel that does the n^3 work of the module: adding the product of two panels to a matrix.

use std::ops::Range;

use super::Square;
use crate::base::parallel;
use crate::base::simd::vectorised;

/// Rows and columns of a tile.
pub(super) const TILE: usize = 16;
/// Rows of a panel. A tile's width of two panels then takes half of a core's first cache.
pub(super) const PANEL: usize = 4 * TILE;

/// Some consecutive rows of a matrix, stored a tile's width at a time.
pub(super) struct Panel {
    rows: usize,
    pieces: Vec<[f64; TILE]>,
}

impl Panel {
    pub fn of(matrix: &Square, rows: Range<usize>, factor: f64) -> Self {
        let mut pieces = Vec::with_capacity(rows.len() * matrix.stride / TILE);
        for first in (0..matrix.stride).step_by(TILE) {
            for i in rows.clone() {
                let piece = &matrix.values[i * matrix.stride + first..][..TILE];
                pieces.push(std::array::from_fn(|j| factor * piece[j]));
            }
        }
        Self { rows: rows.len(), pieces }
    }

    /// The tile's width of columns that begins at `first`.
    fn columns(&self, first: usize) -> &[[f64; TILE]] {
        &self.pieces[first / TILE * self.rows..][..self.rows]
    }
}

impl Square {
    /// Adds the transpose of `left` times `right`. It changes the whole tiles that begin in `rows` and, for those that
    /// begin at row `i`, in `columns(i)`. Both ranges must begin at a tile or be empty.
    pub(super) fn add_products(
        &mut self,
        left: &Panel,
        right: &Panel,
        rows: Range<usize>,
        columns: impl Fn(usize) -> Range<usize> + Sync,
    ) {
        if rows.is_empty() {
            return;
        }
        let stride = self.stride;
        let bands = &mut self.values[rows.start * stride..rows.end.next_multiple_of(TILE) * stride];
        parallel::each(bands.chunks_mut(TILE * stride).enumerate(), 1, |(at, band)| {
            let i = rows.start + at * TILE;
            vectorised(
                #[inline(always)]
                || {
                    for j in columns(i).step_by(TILE) {
                        add_tile(&mut band[j..], stride, left.columns(i), right.columns(j));
                    }
                },
            );
        });
    }
}

#[inline(always)]
fn add_tile(tile: &mut [f64], stride: usize, left: &[[f64; TILE]], right: &[[f64; TILE]]) {
    for first in (0..TILE).step_by(4) {
        // Four rows, each with a name of its own, so that their sums stay in registers.
        let [mut a, mut b, mut c, mut d] = [[0.0; TILE]; 4];
        for (left, right) in left.iter().zip(right) {
            add_scaled(&mut a, left[first], right);
            add_scaled(&mut b, left[first + 1], right);
            add_scaled(&mut c, left[first + 2], right);
            add_scaled(&mut d, left[first + 3], right);
        }
        for (i, sums) in (first..).zip([a, b, c, d]) {
            let row = tile[i * stride..].first_chunk_mut().expect("rows are padded to whole tiles");
            add_scaled(row, 1.0, &sums);
        }
    }
}

#[inline(always)]
fn add_scaled(sums: &mut [f64; TILE], factor: f64, values: &[f64; TILE]) {
    for j in 0..TILE {
        sums[j] += factor * values[j];
    }
}
