//! The pass over the matrix: weighted residuals, their squares, and their sums by run and by column.

use std::ops::Range;

use super::ordered::Ordered;
use crate::base::simd::{add_lanes, prefetch, sum};
use crate::base::{LANES, Real, parallel, vectorised};
use crate::compute::backend::{Sweep, Term};
use crate::data::Topology;
use crate::data::tree::path_lengths::{PathLengths, Run};

/// Rows that go through their shared runs together, so that depths and column sums are read once for all.
const GROUP: usize = 4;
/// Blocks by which reads are announced. The hardware does not look far enough ahead on so many streams.
const AHEAD: usize = 8;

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
    parallel::map(&matrix.bands, 1, |rows| band(matrix, sweep.topology, &paths, rows.clone()))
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
    vectorised(
        #[inline(always)]
        || {
            let mut runs: [Vec<Run<'_, T>>; GROUP] = Default::default();
            for first in rows.clone().step_by(GROUP) {
                for next in (first + GROUP..rows.end).take(GROUP) {
                    let (distances, weights) = matrix.from(next, next + 1);
                    (0..AHEAD).for_each(|block| fetch::<T, TERM>(distances, weights, block));
                }
                for (i, runs) in (first..).zip(&mut runs) {
                    runs.clear();
                    if rows.contains(&i) {
                        runs.extend(paths.row(i));
                    }
                }
                // No clade that begins inside the group reaches the runs that all its rows share.
                let shared = runs[0]
                    .iter()
                    .rev()
                    .zip(runs[GROUP - 1].iter().rev())
                    .take_while(|(a, b)| a.from == b.from)
                    .count();
                let mut slots = [0; GROUP];
                for (i, (runs, slot)) in (first..rows.end).zip(runs.iter().zip(&mut slots)) {
                    for branch in first_branch(i)..first_branch(i + 1) {
                        sums.leftward.push(sum(&sums.columns[topology.clade(branch)]));
                    }
                    for &run in &runs[..runs.len() - shared] {
                        sums.runs.extend(add_runs::<T, TERM, 1>(
                            matrix,
                            i,
                            [run],
                            &mut sums.columns,
                            &mut sums.sum_of_squares,
                        ));
                    }
                    *slot = sums.runs.len();
                    sums.runs.resize(*slot + shared, 0.0);
                }
                for at in 0..shared {
                    let runs = runs.each_ref().map(|runs| runs[runs.len() - shared + at]);
                    let totals =
                        add_runs::<T, TERM, GROUP>(matrix, first, runs, &mut sums.columns, &mut sums.sum_of_squares);
                    slots.iter().zip(totals).for_each(|(slot, total)| sums.runs[slot + at] = total);
                }
            }
        },
    );
    sums
}

/// Takes one run from each of the rows from `first` on, all over the same columns. Adds their terms to
/// `columns` and their squares to `sum_of_squares`, and returns the sum of each run's terms.
#[inline(always)]
fn add_runs<T: Real, const TERM: u8, const ROWS: usize>(
    matrix: &Ordered<T>,
    first: usize,
    runs: [Run<'_, T>; ROWS],
    columns: &mut [T],
    sum_of_squares: &mut f64,
) -> [f64; ROWS] {
    let Run { from, to, high, low, .. } = runs[0];
    let (whole, rest) = ((to - from) / LANES, (to - from) % LANES);
    let blocks = |values| &<[T]>::as_chunks::<LANES>(values).0[..=whole];
    let (high, low, columns) = (blocks(high), blocks(low), &mut columns[from..].as_chunks_mut::<LANES>().0[..=whole]);
    let mut cells = [(high, high); ROWS];
    for row in 0..ROWS {
        let (distances, weights) = matrix.from(first + row, from);
        cells[row] = (blocks(distances), blocks(weights));
    }
    let (mut totals, mut squares) = ([[T::ZERO; LANES]; ROWS], [[T::ZERO; LANES]; ROWS]);
    for at in 0..whole {
        let mut column = columns[at];
        for row in 0..ROWS {
            fetch::<T, TERM>(&cells[row].0[at], &cells[row].1[at], AHEAD);
            let block = [cells[row].0[at], cells[row].1[at], high[at], low[at]];
            add_block::<T, TERM>(&runs[row], block, &mut column, &mut totals[row], &mut squares[row]);
        }
        columns[at] = column;
    }
    // The last block runs on into other pairs, whose weights are masked out.
    let (mask, mut column, mut sums) = (&T::MASKS[LANES - rest..][..LANES], columns[whole], [0.0; ROWS]);
    for row in 0..ROWS {
        let mut masked = cells[row].1[whole];
        for lane in 0..LANES {
            masked[lane] = masked[lane] * mask[lane];
        }
        add_block::<T, TERM>(
            &runs[row],
            [cells[row].0[whole], masked, high[whole], low[whole]],
            &mut column,
            &mut totals[row],
            &mut squares[row],
        );
        sums[row] = add_lanes(totals[row]);
        if TERM == Term::Residual as u8 {
            *sum_of_squares += add_lanes(squares[row]);
        }
    }
    columns[whole] = column;
    sums
}

#[inline(always)]
fn fetch<T: Real, const TERM: u8>(distances: &[T], weights: &[T], blocks: usize) {
    prefetch(&weights[0], blocks);
    if TERM == Term::Residual as u8 || TERM == Term::Square as u8 {
        prefetch(&distances[0], blocks);
    }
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
