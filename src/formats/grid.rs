//! Collects the cells of any matrix format into one triangle, and checks what they mean.

use rayon::prelude::*;

use super::ReadOptions;
use super::origin::Origin;
use crate::error::Result;
use crate::matrix::triangle::{pairs, split_into};
use crate::matrix::{Distances, Triangle, names};

/// Consecutive cells of one row.
struct Strip {
    line: usize,
    row: usize,
    first_column: usize,
    values: Vec<f64>,
}

/// The pair whose two cells differ most.
#[derive(Clone, Copy, Default)]
struct Mismatch {
    gap: f64,
    line: usize,
    taxa: [usize; 2],
    values: [f64; 2],
}

#[derive(Default)]
pub(super) struct Grid {
    taxa: usize,
    /// Packed as a [`Triangle`]; NaN until a value comes.
    cells: Vec<f64>,
    waiting: Vec<Strip>,
    waiting_cells: usize,
    seen_cells: usize,
    /// The line, the taxon and the value of each diagonal cell.
    diagonal: Vec<(usize, usize, f64)>,
    negative: Option<Mismatch>,
    worst: Mismatch,
    /// Whether a cell below the diagonal, and one above it, was positive.
    has_positive: [bool; 2],
    /// Why the format itself shows that these are similarities.
    pub similarity_sign: Option<String>,
    /// The format gives each pair twice by design, with different values.
    pub is_directed: bool,
}

/// Refuses a count of taxa that the file cannot hold, or that would not fit in memory.
pub(super) fn check_count(origin: &Origin, line: usize, taxa: usize) -> Result<()> {
    if taxa == 0 {
        return Err(origin.error(line, "the number of taxa is 0; it must be at least 1"));
    }
    let least = (taxa as f64) * (taxa as f64 - 1.0);
    // A small shortfall is left to the parser, which can say where the rows end.
    if let Some(size) = origin.size.filter(|&size| taxa > 100 && least > size as f64) {
        let (least, size) = (crate::memory::size(least), crate::memory::size(size as f64));
        let message = format!(
            "the header claims {taxa} taxa, which take at least {least}, but the file has only {size}; it is truncated, or the count is wrong"
        );
        return Err(origin.error(line, message));
    }
    origin.reserve_matrix(taxa, 0)
}

impl Grid {
    /// Makes room for at least `taxa` taxa, though not yet in memory.
    pub fn grow(&mut self, taxa: usize) {
        self.taxa = self.taxa.max(taxa);
    }

    pub fn has_upper_cells(&self) -> bool {
        self.has_positive[1]
    }

    /// Takes cells of `row`, from `first_column` on. NaN and PHYLIP's -1 are missing.
    pub fn add(
        &mut self,
        origin: &Origin,
        line: usize,
        row: usize,
        first_column: usize,
        mut values: Vec<f64>,
    ) -> Result<()> {
        if values.iter().fold(false, |any, &value| any | (value < 0.0)) {
            for (at, value) in values.iter_mut().enumerate().filter(|cell| *cell.1 < 0.0) {
                match *value {
                    -1.0 => *value = f64::NAN,
                    -1e-9..0.0 => *value = 0.0,
                    _ => {
                        self.negative = self.negative.or(Some(Mismatch {
                            gap: 0.0,
                            line,
                            taxa: [row, first_column + at],
                            values: [*value; 2],
                        }))
                    }
                }
            }
        }
        let (below, above) = values.split_at(row.saturating_sub(first_column).min(values.len()));
        let on_diagonal = above.first().filter(|_| first_column <= row);
        self.diagonal.extend(on_diagonal.filter(|value| !value.is_nan()).map(|&value| (line, row, value)));
        for (seen, side) in self.has_positive.iter_mut().zip([below, &above[usize::from(on_diagonal.is_some())..]]) {
            *seen = *seen || side.iter().any(|&value| value > 0.0);
        }
        self.grow((row + 1).max(first_column + values.len()));
        self.seen_cells += values.len();
        self.waiting_cells += values.len() + 8;
        self.waiting.push(Strip { line, row, first_column, values });
        // Memory is taken only once the file has shown a fair share of the cells that it promised.
        if self.waiting_cells > 1 << 19 && 64 * self.seen_cells >= pairs(self.taxa) {
            self.store(origin)?;
        }
        Ok(())
    }

    /// Moves the waiting strips into the triangle. Each task owns some rows of it, and takes their cells
    /// from all the strips, so that columns are written a cache line at a time.
    fn store(&mut self, origin: &Origin) -> Result<()> {
        const TASK_ROWS: usize = 128;
        if self.cells.len() < pairs(self.taxa) {
            origin.reserve_matrix(self.taxa, size_of_val(&self.cells[..]))?;
            let added = pairs(self.taxa) - self.cells.len();
            crate::memory::extend(&mut self.cells, added, f64::NAN);
        }
        let (taxa, strips) = (self.taxa, std::mem::take(&mut self.waiting));
        let mut by_task: Vec<Vec<&Strip>> = vec![Vec::new(); taxa.div_ceil(TASK_ROWS)];
        for strip in &strips {
            let (own, columns) = (strip.row / TASK_ROWS, strip.first_column..strip.first_column + strip.values.len());
            by_task[own].push(strip);
            let later = (columns.start / TASK_ROWS).max(own + 1)..columns.end.div_ceil(TASK_ROWS);
            later.for_each(|task| by_task[task].push(strip));
        }
        let rows_of = |task: usize| task * TASK_ROWS..taxa.min((task + 1) * TASK_ROWS);
        let pieces = split_into(
            &mut self.cells,
            (0..by_task.len()).map(|task| pairs(rows_of(task).end) - pairs(rows_of(task).start)),
        );
        let store = |(task, (cells, strips)): (usize, (&mut [f64], Vec<&Strip>))| {
            let (rows, mut worst) = (rows_of(task), Mismatch::default());
            for strip in strips {
                let end = strip.first_column + strip.values.len();
                let mut put = |cell: usize, column: usize| {
                    merge(&mut cells[cell - pairs(rows.start)], strip, column, &mut worst);
                };
                if rows.contains(&strip.row) {
                    (strip.first_column..end.min(strip.row)).for_each(|column| put(pairs(strip.row) + column, column));
                }
                let later = strip.first_column.max(strip.row + 1).max(rows.start)..end.min(rows.end);
                later.for_each(|column| put(pairs(column) + strip.row, column));
            }
            worst
        };
        let worst: Vec<Mismatch> = (pieces, by_task).into_par_iter().enumerate().map(store).collect();
        self.worst = worst.into_iter().fold(self.worst, |a, b| if b.gap > a.gap { b } else { a });
        self.waiting_cells = 0;
        Ok(())
    }

    /// `lines` gives the line of each name.
    pub fn finish(
        mut self,
        origin: &Origin,
        names: Vec<String>,
        lines: &[usize],
        options: &ReadOptions,
    ) -> Result<Distances> {
        check_names(origin, &names, lines)?;
        if let Some(Mismatch { line, taxa: [a, b], values: [value, _], .. }) = self.negative {
            let (a, b) = (&names[a], &names[b]);
            let message = format!(
                "the distance between '{a}' and '{b}' is negative ({value}); correct it, or write NA or -1 if it is missing"
            );
            return Err(origin.error(line, message));
        }
        self.grow(names.len());
        self.store(origin)?;
        let is_half_zeros = self.worst.gap > 0.0
            && names.len() > 2
            && self.has_positive.contains(&false)
            && self.worst.values.contains(&0.0);
        if is_half_zeros {
            origin.warn("one triangle of the matrix is all zeros, so the other was used");
            self.cells.iter_mut().for_each(|cell| *cell *= 2.0);
        }
        super::similarity::interpret(
            origin,
            &mut self.cells,
            &self.diagonal,
            self.similarity_sign.take(),
            &names,
            options.values,
        )?;
        if self.worst.gap > 0.0 && !is_half_zeros {
            let Mismatch { line, taxa: [a, b], values: [first, second], .. } = self.worst;
            let pair = format!("'{}' and '{}' have {first} one way and {second} the other", names[a], names[b]);
            if !options.symmetrise && !self.is_directed {
                return Err(origin.error(line, format!("the matrix is not symmetric: at worst, {pair}; correct it, or average the two with --symmetrise")));
            }
            origin.warn(&format!("the two values of each pair were averaged; at worst, {pair}"));
        }
        let values = Triangle::from_packed(names.len(), self.cells);
        Ok(Distances::new(names, values))
    }
}

/// Refuses empty and repeated names.
pub(super) fn check_names(origin: &Origin, names: &[String], lines: &[usize]) -> Result<()> {
    if let Some(at) = names.iter().position(String::is_empty) {
        return Err(origin.error(lines.get(at).copied(), format!("taxon {} has no name; give it one", at + 1)));
    }
    match names::first_repeat(names) {
        Some((first, again)) => {
            let message = format!(
                "duplicate name '{}': taxa {} and {} both have it; rename one",
                names[again],
                first + 1,
                again + 1
            );
            Err(origin.error(lines.get(again).copied(), message))
        }
        None if names.is_empty() => Err(origin.error(None, "there are no taxa")),
        None => Ok(()),
    }
}

#[inline(always)]
fn merge(cell: &mut f64, strip: &Strip, column: usize, worst: &mut Mismatch) {
    let (old, new) = (*cell, strip.values[column - strip.first_column]);
    if old.is_nan() {
        *cell = new;
    } else if old != new && !new.is_nan() {
        *cell = 0.5 * old + 0.5 * new;
        let gap = (old - new).abs();
        if gap > worst.gap && !is_rounding(old, new) {
            *worst = Mismatch { gap, line: strip.line, taxa: [column, strip.row], values: [old, new] };
        }
    }
}

/// Whether two values agree to five digits, or differ by one in the last of several decimals.
fn is_rounding(a: f64, b: f64) -> bool {
    let (gap, larger) = ((a - b).abs(), a.max(b));
    let is_one_in_place = |decimals: i32| {
        let [a, b] = [a, b].map(|value| value * 10f64.powi(decimals));
        (a - a.round()).abs() < 1e-6 && (b - b.round()).abs() < 1e-6 && (a - b).abs() < 1.5
    };
    gap <= 1e-5 * larger || gap < 1e-12 || (if gap <= 0.01 * larger { 1 } else { 3 }..=11).any(is_one_in_place)
}
