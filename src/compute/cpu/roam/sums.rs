//! The sums of weights and weighted residuals between some subtrees and every tip.

use std::ops::Range;

use super::Masses;
use crate::base::simd::{prefetch, transposed};
use crate::base::{LANES, Real};
use crate::compute::cpu::ordered::Ordered;
use crate::data::tree::path_lengths::PathLengths;

/// Blocks of columns in a strip. A batch's rows of one strip then fit a core's second cache.
const BLOCKS: usize = 16;
const COLUMNS: usize = BLOCKS * LANES;
/// Rows by which reads of the matrix are announced.
const AHEAD: usize = 6;

/// Weights and weighted residuals for the columns of a strip. One block more keeps rows from sharing cache sets.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Row<T> {
    weights: [T; COLUMNS],
    residuals: [T; COLUMNS + LANES],
}

/// How the row of a subtree is made: from some tips, and from the last rows that wait.
pub(super) struct Recipe {
    pub arc: u32,
    pub tips: Range<usize>,
    pub parts: usize,
    /// The row waits to be part of a later one.
    pub waits: bool,
}

/// Recipes that are followed in one go.
pub(super) struct Batch<'a, T> {
    matrix: &'a Ordered<T>,
    paths: &'a PathLengths<'a, T>,
    recipes: &'a [Recipe],
    /// What each half of a clade counts for.
    share: f64,
    /// The positions of their tips, in ascending order.
    tips: Vec<usize>,
    /// One of those for each block of a matrix row that they lie in.
    landmarks: Vec<usize>,
}

/// The work on some consecutive columns, which needs no others.
pub(super) struct Strip<T> {
    columns: Range<usize>,
    /// The rows that wait for a later batch.
    waiting: Vec<Row<T>>,
    /// For each group of the last batch, its masses with each column.
    groups: Vec<[Masses<T>; COLUMNS]>,
}

/// One group's masses with every tip.
#[derive(Clone, Copy)]
pub(super) struct Sums<'a, T> {
    pub strips: &'a [Strip<T>],
    pub group: usize,
}

impl<'a, T: Real> Sums<'a, T> {
    #[inline(always)]
    pub fn with(self, position: usize) -> &'a Masses<T> {
        &self.strips[position / COLUMNS].groups[self.group][position % COLUMNS]
    }
}

impl<T: Real> Strip<T> {
    pub fn all(tips: usize) -> Vec<Self> {
        let strip = |first| Self { columns: first..tips.min(first + COLUMNS), waiting: Vec::new(), groups: Vec::new() };
        (0..tips).step_by(COLUMNS).map(strip).collect()
    }

    /// `rows` is scratch space. It gets the rows of the tips, then those that wait, then the new ones.
    #[inline(always)]
    pub fn fill(&mut self, batch: &Batch<'_, T>, rows: &mut Vec<Row<T>>) {
        let mut used = batch.tips.len() + self.waiting.len();
        rows.resize(rows.len().max(used + batch.recipes.len()), Row::ZERO);
        batch.read_later_columns(self.columns.clone(), rows);
        batch.read_earlier_columns(self.columns.clone(), rows);
        rows[batch.tips.len()..used].copy_from_slice(&self.waiting);
        let mut waiting: Vec<usize> = (batch.tips.len()..used).collect();
        let groups = batch.recipes.len().div_ceil(LANES);
        self.groups.resize(self.groups.len().max(groups), [Masses::ZERO; COLUMNS]);
        for (recipes, group) in batch.recipes.chunks(LANES).zip(&mut self.groups) {
            let mut members = [0; LANES];
            for (recipe, member) in recipes.iter().zip(&mut members) {
                let first_tip = batch.tips.partition_point(|&tip| tip < recipe.tips.start);
                let tips = first_tip..first_tip + recipe.tips.len();
                let mut sources = tips.chain(waiting.drain(waiting.len() - recipe.parts..));
                *member = sources.next().expect("a subtree has a tip");
                for source in sources {
                    let (earlier, new) = rows.split_at_mut(used);
                    if *member == used {
                        new[0].absorb(&earlier[source]);
                    } else {
                        new[0].join(&earlier[*member], &earlier[source], batch.share);
                        *member = used;
                    }
                }
                used += usize::from(*member == used);
                if recipe.waits {
                    waiting.push(*member);
                }
            }
            turn(rows, members, group);
        }
        self.waiting.clear();
        self.waiting.extend(waiting.into_iter().map(|row| rows[row]));
    }
}

/// Puts each of the rows of `members` in its lane.
#[inline(always)]
fn turn<T: Real>(rows: &[Row<T>], members: [usize; LANES], group: &mut [Masses<T>; COLUMNS]) {
    let mut sources = [&rows[0]; LANES];
    for lane in 0..LANES {
        sources[lane] = &rows[members[lane]];
    }
    let mut square = [[T::ZERO; LANES]; LANES];
    for (block, masses) in group.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        for lane in 0..LANES {
            square[lane] = sources[lane].weights.as_chunks().0[block];
        }
        let weights = transposed(square);
        for column in 0..LANES {
            masses[column].weights = weights[column];
        }
        for lane in 0..LANES {
            square[lane] = sources[lane].residuals.as_chunks().0[block];
        }
        let residuals = transposed(square);
        for column in 0..LANES {
            masses[column].residuals = residuals[column];
        }
    }
}

impl<T: Real> Row<T> {
    const ZERO: Self = Self { weights: [T::ZERO; COLUMNS], residuals: [T::ZERO; COLUMNS + LANES] };

    #[inline(always)]
    fn join(&mut self, a: &Self, b: &Self, share: f64) {
        for column in 0..COLUMNS {
            self.weights[column] = T::of(share) * (a.weights[column] + b.weights[column]);
            self.residuals[column] = T::of(share) * (a.residuals[column] + b.residuals[column]);
        }
    }

    #[inline(always)]
    fn absorb(&mut self, other: &Self) {
        for column in 0..COLUMNS {
            self.weights[column] += other.weights[column];
            self.residuals[column] += other.residuals[column];
        }
    }
}

impl<'a, T: Real> Batch<'a, T> {
    pub fn new(matrix: &'a Ordered<T>, paths: &'a PathLengths<'a, T>, recipes: &'a [Recipe], share: f64) -> Self {
        let mut tips: Vec<usize> = recipes.iter().flat_map(|recipe| recipe.tips.clone()).collect();
        tips.sort_unstable();
        let mut landmarks = tips.clone();
        landmarks.dedup_by(|later, earlier| *later < *earlier + LANES);
        Self { matrix, paths, recipes, share, tips, landmarks }
    }

    /// Writes each tip's pairs with those `columns` that come after it.
    #[inline(always)]
    fn read_later_columns(&self, columns: Range<usize>, rows: &mut [Row<T>]) {
        let count = self.tips.partition_point(|&tip| tip < columns.end);
        for (at, (&i, row)) in self.tips[..count].iter().zip(rows).enumerate() {
            if let Some(&coming) = self.tips.get(at + AHEAD / 2).filter(|&&coming| coming < columns.start) {
                let (distances, weights) = self.matrix.from(coming, columns.start);
                for block in 0..=BLOCKS {
                    prefetch(distances.as_ptr(), block);
                    prefetch(weights.as_ptr(), block);
                }
            }
            if columns.contains(&i) {
                row.weights[i - columns.start] = T::ZERO;
                row.residuals[i - columns.start] = T::ZERO;
            }
            for run in self.paths.row(i).take_while(|run| run.from < columns.end) {
                let from = run.from.max(columns.start);
                let count = run.to.min(columns.end).saturating_sub(from);
                if count == 0 {
                    continue;
                }
                let (distances, given) = self.matrix.from(i, from);
                let (distances, given) = (&distances[..count], &given[..count]);
                let (high, low) = (&run.high[from - run.from..][..count], &run.low[from - run.from..][..count]);
                let weights = &mut row.weights[from - columns.start..][..count];
                let residuals = &mut row.residuals[from - columns.start..][..count];
                for j in 0..count {
                    weights[j] = given[j];
                    residuals[j] = given[j] * (distances[j] - run.length(high[j], low[j]));
                }
            }
        }
    }

    /// The matrix holds each pair once, so a tip's pairs with the columns before it are in their rows.
    #[inline(always)]
    fn read_earlier_columns(&self, columns: Range<usize>, rows: &mut [Row<T>]) {
        let Some(&last) = self.tips.last() else { return };
        let mut first = 0;
        for (column, j) in (columns.start..columns.end.min(last)).enumerate() {
            if j + AHEAD < last {
                let (distances, weights) = self.matrix.from(j + AHEAD, j + AHEAD + 1);
                for &landmark in self.landmarks.iter().chain([&last]) {
                    let at = landmark.saturating_sub(j + AHEAD + 1);
                    prefetch(distances.as_ptr().wrapping_add(at), 0);
                    prefetch(weights.as_ptr().wrapping_add(at), 0);
                }
            }
            while self.tips[first] <= j {
                first += 1;
            }
            let mut at = first;
            for run in self.paths.row(j) {
                let count = run.to - run.from;
                let (distances, weights) = self.matrix.from(j, run.from);
                let (distances, weights) = (&distances[..count], &weights[..count]);
                let (high, low) = (&run.high[..count], &run.low[..count]);
                for (&tip, row) in self.tips[at..].iter().zip(&mut rows[at..]) {
                    let i = tip - run.from;
                    if i >= count {
                        break;
                    }
                    row.weights[column % COLUMNS] = weights[i];
                    row.residuals[column % COLUMNS] = weights[i] * (distances[i] - run.length(high[i], low[i]));
                    at += 1;
                }
                if run.to > last {
                    break;
                }
            }
        }
    }
}
