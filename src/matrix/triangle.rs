//! A symmetric matrix without its diagonal.

use rayon::prelude::*;

const BLOCK_ROWS: usize = 16;

/// One value for each unordered pair, packed by rows: row `i` holds the pairs with `j < i`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Triangle {
    size: usize,
    values: Vec<f64>,
}

/// How many pairs `size` things make, which is also where row `size` begins.
#[inline]
pub(crate) fn pairs(size: usize) -> usize {
    size * size.saturating_sub(1) / 2
}

/// Where the pair `low < high` stands when pairs are listed by their lower member.
pub(crate) fn condensed_index(size: usize, low: usize, high: usize) -> usize {
    low * size - low * (low + 1) / 2 + high - low - 1
}

#[inline]
fn index(i: usize, j: usize) -> usize {
    debug_assert_ne!(i, j);
    pairs(i.max(j)) + i.min(j)
}

impl Triangle {
    pub fn zeros(size: usize) -> Self {
        // Pages that are never touched cost nothing, and neighbour joining adds up to a seventh more rows.
        let mut values = crate::memory::zeroed(pairs(size + size / 7 + 2));
        values.truncate(pairs(size));
        Self { size, values }
    }

    pub fn from_packed(size: usize, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), pairs(size));
        Self { size, values }
    }

    /// Calls `value(i, j)` for each `j < i`, on all cores.
    pub fn from_fn(size: usize, value: impl Fn(usize, usize) -> f64 + Sync) -> Self {
        let mut triangle = Self::zeros(size);
        triangle.rows_mut().into_par_iter().enumerate().for_each(|(i, row)| {
            for (j, cell) in row.iter_mut().enumerate() {
                *cell = value(i, j);
            }
        });
        triangle
    }

    pub fn size(&self) -> usize {
        self.size
    }

    #[inline]
    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.values[index(i, j)]
    }

    #[inline]
    pub fn set(&mut self, i: usize, j: usize, value: f64) {
        self.values[index(i, j)] = value;
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[pairs(i)..][..i]
    }

    pub fn rows_mut(&mut self) -> Vec<&mut [f64]> {
        split_into(&mut self.values, 0..self.size)
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// Calls `visit(i, items[i], whole row i)` for every row, on all cores; the diagonal is zero. Rows are
    /// put together a block at a time, which is far faster than reading pairs in a tree's order.
    pub fn each_whole_row<T: Send, R: Send>(
        &self,
        items: Vec<T>,
        visit: impl Fn(usize, T, &[f64]) -> R + Sync,
    ) -> Vec<R> {
        let blocks = items.into_par_iter().chunks(BLOCK_ROWS).enumerate().with_min_len(1 + 2048 / self.size.max(1));
        let visit_block = |rows: &mut Vec<f64>, (block, items): (usize, Vec<T>)| {
            let first = block * BLOCK_ROWS;
            self.copy_rows(first..first + items.len(), rows);
            items
                .into_iter()
                .zip(rows.chunks(self.size))
                .enumerate()
                .map(|(at, (item, row))| visit(first + at, item, row))
                .collect::<Vec<R>>()
        };
        blocks.map_init(Vec::new, visit_block).flatten_iter().collect()
    }

    fn copy_rows(&self, rows: std::ops::Range<usize>, out: &mut Vec<f64>) {
        out.resize(rows.len() * self.size, 0.0);
        for (i, row) in rows.clone().zip(out.chunks_mut(self.size)) {
            row[..i].copy_from_slice(self.row(i));
            row[i] = 0.0;
        }
        for j in rows.start + 1..self.size {
            for (at, &value) in self.row(j)[rows.start..rows.end.min(j)].iter().enumerate() {
                out[at * self.size + j] = value;
            }
        }
    }

    /// Adds a row of zeros.
    pub fn push_row(&mut self) -> &mut [f64] {
        self.size += 1;
        self.values.resize(pairs(self.size), 0.0);
        &mut self.values[pairs(self.size - 1)..]
    }

    /// Keeps only the rows and columns of `kept`, which is in ascending order.
    pub fn retain(&mut self, kept: &[usize]) {
        let mut scratch = Vec::with_capacity(kept.len());
        for (at, &i) in kept.iter().enumerate() {
            let row = self.row(i);
            scratch.clear();
            scratch.extend(kept[..at].iter().map(|&j| row[j]));
            self.values[pairs(at)..][..at].copy_from_slice(&scratch);
        }
        self.size = kept.len();
        self.values.truncate(pairs(self.size));
    }
}

/// Cuts the front of `values` into consecutive pieces of the given lengths.
pub(crate) fn split_into<T>(mut values: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<&mut [T]> {
    lengths
        .map(|length| {
            let (piece, rest) = std::mem::take(&mut values).split_at_mut(length);
            values = rest;
            piece
        })
        .collect()
}
