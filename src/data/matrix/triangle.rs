//! A symmetric matrix without its diagonal.

use rayon::prelude::*;

use crate::base::parallel::{self, Slots};
use crate::base::simd::{prefetch, prefetch_line};

/// Whole rows that are put together at a time: two cache lines of each later row.
const BLOCK_ROWS: usize = 16;
/// Rows by which the reads down a column are announced.
const AHEAD: usize = 12;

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
        let mut values = crate::base::memory::zeroed(pairs(size + size / 7 + 2));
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
        triangle.fill(value);
        triangle
    }

    pub fn fill(&mut self, value: impl Fn(usize, usize) -> f64 + Sync) {
        parallel::each(self.rows_mut().into_iter().enumerate(), BLOCK_ROWS, |(i, row)| {
            for (j, cell) in row.iter_mut().enumerate() {
                *cell = value(i, j);
            }
        });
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

    /// Calls `visit(items[i], whole row i)` for every row, on all cores.
    pub fn each_whole_row<T: Send>(&self, items: Vec<T>, visit: impl Fn(T, &[f64]) + Sync) {
        let slots = Slots::new(items);
        let rows: Vec<usize> = (0..self.size).collect();
        in_blocks(&rows, self.size, &|block, [cells, ..]| {
            self.copy_rows(block, cells);
            for (&number, row) in block.iter().zip(cells.chunks(self.size)) {
                slots.work_on(number, |item| visit(item, row));
            }
        });
    }

    /// Writes whole `rows`, which are in ascending order, one after the other. The diagonal is zero.
    pub fn copy_rows(&self, rows: &[usize], out: &mut Vec<f64>) {
        let size = self.size;
        out.resize(rows.len() * size, 0.0);
        for (&i, row) in rows.iter().zip(out.chunks_mut(size)) {
            row[..i].copy_from_slice(self.row(i));
            row[i] = 0.0;
        }
        let Some(&first) = rows.first() else { return };
        for j in first + 1..size {
            if let Some(coming) = self.values.get(pairs(j + AHEAD) + first) {
                prefetch(coming, 0);
                prefetch(coming, 1);
            }
            let later = self.row(j);
            for (at, &i) in rows.iter().enumerate() {
                if let Some(&value) = later.get(i) {
                    out[at * size + j] = value;
                }
            }
        }
    }

    /// Writes the values of two `rows` with each of `others`, which are in ascending order, at the places of those.
    /// The rest of `out` is left with any values.
    pub fn copy_two_rows(&self, rows: [usize; 2], others: &[usize], out: &mut [Vec<f64>; 2]) {
        /// Each read down a column misses the cache, and little else is to be done meanwhile.
        const FAR_AHEAD: usize = 4 * AHEAD;
        for (i, out) in rows.into_iter().zip(out) {
            out.resize(self.size, 0.0);
            out[..i].copy_from_slice(self.row(i));
            let later = &others[others.partition_point(|&other| other < i)..];
            for (at, &j) in later.iter().enumerate() {
                if let Some(&coming) = later.get(at + FAR_AHEAD) {
                    prefetch_line(self.values.as_ptr().wrapping_add(pairs(coming) + i));
                }
                out[j] = self.values[pairs(j) + i];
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
        for (at, &i) in kept.iter().enumerate() {
            // A value only moves toward the front, so none is overwritten before it is read.
            let (from, to) = (pairs(i), pairs(at));
            let values = &mut self.values[..];
            for (column, &j) in kept[..at].iter().enumerate() {
                values[to + column] = values[from + j];
            }
        }
        self.size = kept.len();
        self.values.truncate(pairs(self.size));
    }
}

/// Space that a thread keeps from one block of rows to the next.
pub(super) type Buffers = [Vec<f64>; 3];

/// Hands `visit` a few `rows` of `row_length` at a time, on all cores.
pub(super) fn in_blocks(rows: &[usize], row_length: usize, visit: &(dyn Fn(&[usize], &mut Buffers) + Sync)) {
    /// Fewer cells are not worth handing to another thread.
    const LEAST_CELLS: usize = 1 << 15;
    let least_blocks = 1 + LEAST_CELLS / (BLOCK_ROWS * row_length.max(1));
    let blocks = rows.par_chunks(BLOCK_ROWS).with_min_len(least_blocks);
    blocks.for_each_init(Buffers::default, |buffers, block| visit(block, buffers));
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
