//! The pass over the matrix: weighted residuals, their squares, and their sums by run and by column.

use std::ops::Range;

use rayon::prelude::*;

use super::ordered::Ordered;
use crate::backend::{Sweep, Term};
use crate::simd::{LANES, Real, add_lanes, sum, vectorised};
use crate::tree::Topology;
use crate::tree::path_lengths::{PathLengths, Run};

/// What the rows of one band add up to.
pub(super) struct BandSums<T> {
    /// The branches whose clades begin in this band.
    pub branches: Range<usize>,
    /// For each of those, the sum between its clade and the band's rows before it.
    pub leftward: Vec<f64>,
    /// The sum of each run, row after row.
    pub runs: Vec<f64>,
    /// The sum of each column.
    pub columns: Vec<T>,
    pub sum_of_squares: f64,
}

pub(super) fn residuals<T: Real>(matrix: &Ordered<T>, sweep: &Sweep<'_>) -> Vec<BandSums<T>> {
    let paths = PathLengths::new(sweep.topology, sweep.lengths);
    let band = match sweep.term {
        Term::Residual => band::<T, { Term::Residual as u8 }>,
        Term::Product => band::<T, { Term::Product as u8 }>,
        Term::Weight => band::<T, { Term::Weight as u8 }>,
        Term::Square => band::<T, { Term::Square as u8 }>,
    };
    matrix.bands.par_iter().map(|rows| band(matrix, sweep.topology, &paths, rows.clone())).collect()
}

fn band<T: Real, const TERM: u8>(
    matrix: &Ordered<T>,
    topology: &Topology,
    paths: &PathLengths<'_, T>,
    rows: Range<usize>,
) -> BandSums<T> {
    // In preorder, the branches that begin at a position end with the branch to its tip.
    let first_branch = |row: usize| if row <= 1 { 0 } else { topology.tip_branches[row - 1] as usize + 1 };
    let branches = first_branch(rows.start)..first_branch(rows.end);
    let mut sums = BandSums {
        leftward: Vec::with_capacity(branches.len()),
        branches,
        runs: Vec::with_capacity(8 * rows.len()),
        columns: vec![T::ZERO; topology.tips() + LANES],
        sum_of_squares: 0.0,
    };
    let mut masks = [T::ZERO; 2 * LANES];
    masks[..LANES].fill(T::of(1.0));
    vectorised(
        #[inline(always)]
        || {
            for i in rows {
                for branch in first_branch(i)..first_branch(i + 1) {
                    sums.leftward.push(sum(&sums.columns[topology.clade(branch)]));
                }
                let mut squares = [T::ZERO; LANES];
                for run in paths.row(i) {
                    let (cells, columns) = (matrix.from(i, run.from), &mut sums.columns[run.from..]);
                    sums.runs.push(add_run::<T, TERM>(&run, cells, columns, &masks, &mut squares));
                }
                sums.sum_of_squares += add_lanes(squares);
            }
        },
    );
    sums
}

/// Adds a run's terms to `columns` and its squares to `squares`, and returns the sum of the terms.
#[inline(always)]
fn add_run<T: Real, const TERM: u8>(
    run: &Run<'_, T>,
    (distances, weights): (&[T], &[T]),
    columns: &mut [T],
    masks: &[T; 2 * LANES],
    squares: &mut [T; LANES],
) -> f64 {
    let (whole, rest) = ((run.to - run.from) / LANES, (run.to - run.from) % LANES);
    let blocks = |values| &<[T]>::as_chunks::<LANES>(values).0[..=whole];
    let (distances, weights, high, low) = (blocks(distances), blocks(weights), blocks(run.high), blocks(run.low));
    let columns = &mut columns.as_chunks_mut::<LANES>().0[..=whole];
    let mut total = [T::ZERO; LANES];
    for at in 0..whole {
        let block = [distances[at], weights[at], high[at], low[at]];
        add_block::<T, TERM>(run, block, &mut columns[at], &mut total, squares);
    }
    // The last block runs on into other pairs, whose weights are masked out.
    let mask = &masks[LANES - rest..][..LANES];
    let masked = std::array::from_fn(|lane| weights[whole][lane] * mask[lane]);
    let block = [distances[whole], masked, high[whole], low[whole]];
    add_block::<T, TERM>(run, block, &mut columns[whole], &mut total, squares);
    add_lanes(total)
}

#[inline(always)]
fn add_block<T: Real, const TERM: u8>(
    run: &Run<'_, T>,
    [distances, weights, high, low]: [[T; LANES]; 4],
    columns: &mut [T; LANES],
    total: &mut [T; LANES],
    squares: &mut [T; LANES],
) {
    for lane in 0..LANES {
        let (path, weight) = (run.length(high[lane], low[lane]), weights[lane]);
        let error = distances[lane] - path;
        let term = match TERM {
            _ if TERM == Term::Residual as u8 => weight * error,
            _ if TERM == Term::Product as u8 => weight * path,
            _ if TERM == Term::Weight as u8 => weight,
            _ => weight * error * error,
        };
        if TERM == Term::Residual as u8 {
            squares[lane] += term * error;
        }
        total[lane] += term;
        columns[lane] += term;
    }
}
