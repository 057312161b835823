//! The upper triangle of the matrix, with its taxa in the order of a tree's tips.

use std::ops::Range;

use rayon::prelude::*;

use crate::matrix::Problem;
use crate::matrix::triangle::{pairs, split_into};
use crate::simd::{LANES, Real};

/// Pairs in a band, the unit of parallel work.
const BAND_PAIRS: usize = 1 << 16;

/// Lighter pairs are dropped: products with them would be denormal, and slow.
const NEGLIGIBLE_WEIGHT: f64 = 1e-25;

/// Row `i` holds the pairs with positions `j > i`. A block read may run past a row's end.
pub(super) struct Ordered<T> {
    size: usize,
    taxa: Vec<u32>,
    distances: Vec<T>,
    weights: Vec<T>,
    /// The target of the next rearrangement.
    spare: Vec<T>,
    /// Consecutive rows with about equal numbers of pairs.
    pub bands: Vec<Range<usize>>,
}

/// Where row `i` of an upper triangle begins.
#[inline]
fn row_start(size: usize, i: usize) -> usize {
    i * size - i * (i + 1) / 2
}

impl<T: Real> Ordered<T> {
    pub fn new(size: usize) -> Self {
        let count = (pairs(size) / BAND_PAIRS).clamp(1, (size / 128).clamp(8, 256));
        let edge = |band: usize| size - (size as f64 * (1.0 - band as f64 / count as f64).sqrt()).round() as usize;
        let bands = (0..count).map(|band| edge(band)..edge(band + 1)).collect();
        Self { size, taxa: Vec::new(), distances: Vec::new(), weights: Vec::new(), spare: Vec::new(), bands }
    }

    /// The distances and weights from pair `(i, j)` on.
    #[inline(always)]
    pub fn from(&self, i: usize, j: usize) -> (&[T], &[T]) {
        let at = row_start(self.size, i) + j - i - 1;
        (&self.distances[at..], &self.weights[at..])
    }

    /// Puts the taxa in the order `taxa`.
    pub fn arrange(&mut self, problem: &Problem<'_>, taxa: &[u32]) {
        if self.taxa.is_empty() {
            self.load(problem, taxa);
        } else if self.taxa != taxa {
            self.permute(taxa);
        } else {
            return;
        }
        taxa.clone_into(&mut self.taxa);
    }

    fn blank(&self) -> Vec<T> {
        crate::memory::zeroed(pairs(self.size) + LANES)
    }

    fn band_lengths(&self) -> Vec<usize> {
        self.bands.iter().map(|band| row_start(self.size, band.end) - row_start(self.size, band.start)).collect()
    }

    fn load(&mut self, problem: &Problem<'_>, taxa: &[u32]) {
        (self.distances, self.weights) = (self.blank(), self.blank());
        let lengths = || (0..taxa.len()).rev();
        let rows = split_into(&mut self.distances, lengths()).into_iter().zip(split_into(&mut self.weights, lengths()));
        let mut by_taxon: Vec<_> = taxa.iter().zip(rows).collect();
        by_taxon.sort_unstable_by_key(|row| row.0);
        problem.each_row(by_taxon, |(_, (distances, weights)), row| {
            let others = &taxa[taxa.len() - distances.len()..];
            for ((distance, weight), &other) in distances.iter_mut().zip(weights).zip(others) {
                let (d, w) = row.pair(other as usize);
                (*distance, *weight) = (T::of(d), T::of(if w < NEGLIGIBLE_WEIGHT { 0.0 } else { w }));
            }
        });
    }

    /// A search changes the order a little at a time, so most of a row is copied in a few long runs.
    fn permute(&mut self, taxa: &[u32]) {
        let size = self.size;
        let mut was_at = vec![0; size];
        for (position, &taxon) in self.taxa.iter().enumerate() {
            was_at[taxon as usize] = position;
        }
        let old: Vec<usize> = taxa.iter().map(|&taxon| was_at[taxon as usize]).collect();
        let mut run_ends = vec![size; size];
        for j in (0..size - 1).rev() {
            run_ends[j] = if old[j + 1] == old[j] + 1 { run_ends[j + 1] } else { j + 1 };
        }
        if self.spare.is_empty() {
            self.spare = self.blank();
        }
        let lengths = self.band_lengths();
        for source in [&mut self.distances, &mut self.weights] {
            let pieces = split_into(&mut self.spare, lengths.iter().copied());
            (&self.bands, pieces).into_par_iter().for_each(|(band, piece)| {
                for (i, row) in band.clone().zip(split_into(piece, band.clone().map(|i| size - i - 1))) {
                    copy_row(source, size, i, &old, &run_ends, row);
                }
            });
            std::mem::swap(source, &mut self.spare);
        }
    }
}

fn copy_row<T: Real>(source: &[T], size: usize, i: usize, old: &[usize], run_ends: &[usize], row: &mut [T]) {
    let mut j = i + 1;
    while j < size {
        let run = &mut row[j - i - 1..run_ends[j] - i - 1];
        if old[j] > old[i] {
            run.copy_from_slice(&source[row_start(size, old[i]) + old[j] - old[i] - 1..][..run.len()]);
        } else {
            for (cell, above) in run.iter_mut().zip(old[j]..) {
                *cell = source[row_start(size, above) + old[i] - above - 1];
            }
        }
        j = run_ends[j];
    }
}
