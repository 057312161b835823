//! A = U'U for a positive definite A, a panel of rows at a time.

use std::ops::Range;

use super::Square;
use super::products::Panel;
use crate::base::simd::{dot, vectorised};

/// A smaller share of its diagonal is a pivot of zero.
const SINGULAR: f64 = 1e-14;

/// The upper triangle holds U; what lies below it has no meaning.
pub(crate) struct Cholesky(Square);

impl Cholesky {
    /// Reads only the upper triangle. Nothing if the matrix is not positive definite beyond rounding error.
    pub fn new(mut matrix: Square) -> Option<Self> {
        let size = matrix.size;
        let diagonal: Vec<f64> = (0..size).map(|i| matrix[(i, i)]).collect();
        for rows in matrix.panels() {
            for i in rows.clone() {
                for k in rows.start..i {
                    let factor = matrix[(k, i)];
                    subtract_row(&mut matrix, i, k, factor, i..size);
                }
                let pivot = matrix[(i, i)];
                if pivot.is_nan() || pivot <= 0.0 || pivot <= SINGULAR * diagonal[i] {
                    return None;
                }
                divide(&mut matrix.row_mut(i)[i..], pivot.sqrt());
            }
            if rows.end < size {
                let left = Panel::of(&matrix, rows.clone(), -1.0);
                let right = Panel::of(&matrix, rows.clone(), 1.0);
                matrix.add_products(&left, &right, rows.end..size, |i| i..size);
            }
        }
        Some(Self(matrix))
    }

    /// The x with A x = `right`.
    pub fn solve(&self, mut right: Vec<f64>) -> Vec<f64> {
        let upper = &self.0;
        for i in 0..upper.size {
            right[i] /= upper[(i, i)];
            for j in i + 1..upper.size {
                right[j] -= upper[(i, j)] * right[i];
            }
        }
        for i in (0..upper.size).rev() {
            right[i] -= dot(&upper.row(i)[i + 1..], &right[i + 1..]);
            right[i] /= upper[(i, i)];
        }
        right
    }

    /// The inverse of A, which is V'V for the inverse V of U'.
    pub fn inverse(self) -> Square {
        let lower = self.inverse_of_transpose();
        let mut inverse = Square::zeros(lower.size);
        for rows in lower.panels() {
            let panel = Panel::of(&lower, rows.clone(), 1.0);
            inverse.add_products(&panel, &panel, 0..rows.end, |i| 0..i + 1);
        }
        for i in 0..inverse.size {
            for j in 0..i {
                inverse[(j, i)] = inverse[(i, j)];
            }
        }
        inverse
    }

    fn inverse_of_transpose(self) -> Square {
        let upper = self.0;
        let mut lower = Square::zeros(upper.size);
        for rows in upper.panels() {
            for i in rows.clone() {
                lower[(i, i)] = 1.0;
                for k in rows.start..i {
                    subtract_row(&mut lower, i, k, upper[(k, i)], 0..k + 1);
                }
                divide(&mut lower.row_mut(i)[..=i], upper[(i, i)]);
            }
            let left = Panel::of(&upper, rows.clone(), -1.0);
            let right = Panel::of(&lower, rows.clone(), 1.0);
            lower.add_products(&left, &right, rows.end..upper.size, |_| 0..rows.end);
        }
        lower
    }
}

/// Takes `factor` times the `earlier` row from the `later` one.
fn subtract_row(matrix: &mut Square, later: usize, earlier: usize, factor: f64, columns: Range<usize>) {
    let (above, below) = matrix.values.split_at_mut(later * matrix.stride);
    let source = &above[earlier * matrix.stride..][columns.clone()];
    vectorised(
        #[inline(always)]
        || {
            for (value, source) in below[columns].iter_mut().zip(source) {
                *value -= factor * source;
            }
        },
    );
}

fn divide(values: &mut [f64], divisor: f64) {
    for value in values {
        *value /= divisor;
    }
}
