//! Dense symmetric matrices: products, Cholesky's factorisation, and eigenvectors.
//!
//! Each sum is taken in one fixed order, so results are the same at any thread count and on any instruction set.

mod cholesky;
mod eigen;
mod products;

use std::ops::{Index, IndexMut};

pub(crate) use cholesky::Cholesky;
pub(crate) use eigen::eigen;

use self::products::{PANEL, Panel, TILE};

/// A square matrix by rows, padded with zeros to whole tiles.
#[derive(Clone)]
pub(crate) struct Square {
    size: usize,
    stride: usize,
    values: Vec<f64>,
}

impl Square {
    pub fn zeros(size: usize) -> Self {
        let stride = size.max(1).next_multiple_of(TILE);
        Self { size, stride, values: crate::base::memory::zeroed(stride * stride) }
    }

    pub fn from_fn(size: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(size);
        for i in 0..size {
            for (j, cell) in matrix.row_mut(i).iter_mut().enumerate() {
                *cell = value(i, j);
            }
        }
        matrix
    }

    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.stride..][..self.size]
    }

    fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.values[i * self.stride..][..self.size]
    }

    #[must_use]
    pub fn scaled(mut self, factor: f64) -> Self {
        for i in 0..self.size {
            for value in self.row_mut(i) {
                *value *= factor;
            }
        }
        self
    }

    /// The transpose of this matrix times `other`.
    pub fn transposed_times(&self, other: &Self) -> Self {
        let mut product = Self::zeros(self.size);
        for rows in self.panels() {
            let left = Panel::of(self, rows.clone(), 1.0);
            let right = Panel::of(other, rows, 1.0);
            product.add_products(&left, &right, 0..self.size, |_| 0..self.size);
        }
        product
    }

    /// The rows, in the groups that are worked on together.
    fn panels(&self) -> impl Iterator<Item = std::ops::Range<usize>> + use<> {
        let size = self.size;
        (0..size).step_by(PANEL).map(move |first| first..size.min(first + PANEL))
    }
}

impl Index<(usize, usize)> for Square {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.row(i)[j]
    }
}

impl IndexMut<(usize, usize)> for Square {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.row_mut(i)[j]
    }
}

#[cfg(test)]
mod tests;
