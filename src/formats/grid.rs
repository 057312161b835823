//! Collects the cells of any matrix format into one triangle, and checks what they mean.

use super::number::is_rounding;
use super::options::{ReadOptions, Side};
use super::origin::Origin;
use super::similarity::{Evidence, Meaning, interpret};
use crate::base::simd::prefetch_line;
use crate::base::{Choice, Result, counted, names, parallel};
use crate::data::matrix::triangle::split_into;
use crate::data::{Distances, Triangle, pairs};

/// Two estimates of one distance hardly differ by this share of the larger; a distance and its error do.
const GROSS_GAP: f64 = 0.25;
/// Unbiased estimates such as Fst fall below zero by chance, but not by more than this...
const SMALL_NEGATIVE: f64 = 0.2;
/// ...or, on another scale, by more than this share of the largest distance.
const SMALL_NEGATIVE_SHARE: f64 = 0.05;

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

/// How the two triangles differ.
#[derive(Clone, Copy, Default)]
struct Asymmetry {
    worst: Mismatch,
    /// The pairs whose cells are too far apart to be estimates of one thing.
    gross: usize,
}

impl Asymmetry {
    fn join(self, other: Self) -> Self {
        let worst = if other.worst.gap > self.worst.gap { other.worst } else { self.worst };
        Self { worst, gross: self.gross + other.gross }
    }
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
    /// The cell furthest below zero, and how many are below it.
    most_negative: Mismatch,
    negatives: usize,
    asymmetry: Asymmetry,
    /// Whether a cell below the diagonal, and one above it, was positive.
    has_positive: [bool; 2],
    /// The only triangle to take.
    side: Option<Side>,
    /// What the format itself says that the values are.
    pub meaning: Meaning,
    /// The cells come from a list of pairs, which has no triangles.
    is_list: bool,
    /// The format gives each pair twice by design, with different values.
    is_directed: bool,
    /// The first line of a list that repeats an earlier line's pair, and that pair.
    repeat: Option<(usize, [usize; 2])>,
}

/// Refuses a count of taxa that the file cannot hold, or that would not fit in memory.
pub(super) fn check_count(origin: &Origin, line: usize, taxa: usize) -> Result<()> {
    if taxa == 0 {
        return Err(origin.error(line, "the number of taxa is 0; it must be at least 1"));
    }
    let least = (taxa as f64) * (taxa as f64 - 1.0);
    // A small shortfall is left to the parser, which can say where the rows end.
    if let Some(size) = origin.size.filter(|&size| taxa > 100 && least > size as f64) {
        let (least, size) = (crate::base::memory::size(least), crate::base::memory::size(size as f64));
        let message = format!(
            "the header claims {taxa} taxa, which take at least {least}, but the file has only {size}; it is truncated, or the count is wrong"
        );
        return Err(origin.error(line, message));
    }
    origin.reserve_matrix(taxa, 0)
}

impl Grid {
    pub fn new(options: &ReadOptions) -> Self {
        Self { side: options.triangle, ..Self::default() }
    }

    pub fn for_pairs(meaning: Meaning, is_directed: bool) -> Self {
        Self { meaning, is_list: true, is_directed, ..Self::default() }
    }

    pub fn note_repeat(&mut self, line: usize, taxa: [usize; 2]) {
        self.repeat.get_or_insert((line, taxa));
    }

    /// Makes room for at least `taxa` taxa, though not yet in memory.
    pub fn grow(&mut self, taxa: usize) {
        self.taxa = self.taxa.max(taxa);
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
        if let Some(side) = self.side {
            for (column, value) in (first_column..).zip(&mut values) {
                if side.excludes(row, column) {
                    *value = f64::NAN;
                }
            }
        }
        if values.iter().fold(false, |any, &value| any | (value < 0.0)) {
            for (column, value) in (first_column..).zip(&mut values).filter(|cell| *cell.1 < 0.0) {
                *value = self.replace_negative(*value, line, [row, column]);
            }
        }
        let (below, above) = values.split_at(row.saturating_sub(first_column).min(values.len()));
        let on_diagonal = if first_column <= row { above.first() } else { None };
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

    fn replace_negative(&mut self, value: f64, line: usize, taxa: [usize; 2]) -> f64 {
        const ROUNDING: f64 = 1e-9;
        if value == -1.0 {
            return f64::NAN;
        }
        if -value > ROUNDING {
            self.negatives += 1;
            if -value > self.most_negative.gap {
                self.most_negative = Mismatch { gap: -value, line, taxa, values: [value; 2] };
            }
        }
        0.0
    }

    /// Moves the waiting strips into the triangle. Each task owns some rows of it, and takes their cells
    /// from all the strips, so that columns are written a cache line at a time.
    fn store(&mut self, origin: &Origin) -> Result<()> {
        const TASK_ROWS: usize = 128;
        const LINE_CELLS: usize = 8;
        if self.cells.len() < pairs(self.taxa) {
            origin.reserve_matrix(self.taxa, size_of_val(&self.cells[..]))?;
            let added = pairs(self.taxa) - self.cells.len();
            crate::base::memory::extend(&mut self.cells, added, f64::NAN);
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
            let (rows, mut asymmetry) = (rows_of(task), Asymmetry::default());
            for strip in strips {
                if rows.contains(&strip.row) && strip.first_column < strip.row {
                    let row = &mut cells[pairs(strip.row) - pairs(rows.start)..][..strip.row];
                    merge_row(row, strip, &mut asymmetry);
                }
                let first = strip.first_column.max(strip.row + 1).max(rows.start);
                let end = rows.end.min(strip.first_column + strip.values.len());
                let mut cell = pairs(first) - pairs(rows.start) + strip.row;
                for column in first..end {
                    // The strips that follow will need the next cache line of each row.
                    prefetch_line(cells.as_ptr().wrapping_add(cell + LINE_CELLS));
                    merge(&mut cells[cell], strip, column, &mut asymmetry);
                    cell += column;
                }
            }
            asymmetry
        };
        let found: Vec<Asymmetry> = parallel::map(pieces.into_iter().zip(by_task).enumerate(), 1, store);
        self.asymmetry = found.into_iter().fold(self.asymmetry, Asymmetry::join);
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
        self.grow(names.len());
        self.store(origin)?;
        if let Some(side) = self.side {
            if names.len() > 1 && self.cells.iter().all(|cell| cell.is_nan()) {
                return Err(origin.error(None, format!("the {} triangle is empty; drop --triangle", side.word())));
            }
            origin.note_layout(format!("only the {} triangle", side.word()));
        }
        self.check_negatives(origin, &names)?;
        let worst = self.asymmetry.worst;
        let is_half_zeros = worst.gap > 0.0
            && names.len() > 2
            && self.repeat.is_none()
            && self.has_positive.contains(&false)
            && worst.values.contains(&0.0);
        if is_half_zeros {
            origin.warn("one triangle of the matrix is all zeros, so the other was used");
            self.cells.iter_mut().for_each(|cell| *cell *= 2.0);
        }
        let is_square = self.has_positive == [true; 2];
        let evidence =
            Evidence { diagonal: &self.diagonal, meaning: &self.meaning, is_square, is_mixed: self.side.is_some() };
        interpret(origin, &mut self.cells, &evidence, &names, options.values)?;
        if worst.gap > 0.0 && !is_half_zeros {
            self.check_symmetry(origin, &names, options)?;
        }
        let values = Triangle::from_packed(names.len(), self.cells);
        Ok(Distances::new(names, values))
    }

    /// A negative whole number is a code, and a large one a mistake.
    fn check_negatives(&self, origin: &Origin, names: &[String]) -> Result<()> {
        if self.negatives == 0 {
            return Ok(());
        }
        let Mismatch { gap, line, taxa: [a, b], .. } = self.most_negative;
        let pair = format!("between '{}' and '{}'", names[a], names[b]);
        let largest = self.cells.iter().copied().fold(0.0, f64::max);
        if gap.fract() == 0.0 || gap > SMALL_NEGATIVE.max(SMALL_NEGATIVE_SHARE * largest) {
            let message = format!(
                "the distance {pair} is negative (-{gap}), and too far below zero for an estimate of a small one; \
                 correct it, or write NA if it is missing"
            );
            return Err(origin.error(line, message));
        }
        let count = counted(self.negatives, "small negative value was", "small negative values were");
        origin.warn(&format!("{count} read as zero; the lowest is -{gap}, {pair}"));
        Ok(())
    }

    fn check_symmetry(&self, origin: &Origin, names: &[String], options: &ReadOptions) -> Result<()> {
        let Mismatch { line, taxa: [a, b], values: [first, second], .. } = self.asymmetry.worst;
        let pair = format!("'{}' and '{}' have {first} one way and {second} the other", names[a], names[b]);
        if options.symmetrise || (self.is_directed && self.repeat.is_none()) {
            origin.warn(&format!("the two values of each pair were averaged; at worst, {pair}"));
            return Ok(());
        }
        if let Some((line, [a, b])) = self.repeat {
            let message = format!(
                "'{}' and '{}' have several lines, as for windows, loci or hits; reduce the list to one value a pair",
                names[a], names[b]
            );
            return Err(origin.error(line, message));
        }
        let is_gross = 2 * self.asymmetry.gross > self.cells.len();
        let advice = match (is_gross, self.is_list) {
            (true, false) => {
                "its triangles hold different things, so choose one with --triangle lower or --triangle upper"
            }
            (true, true) => "these are not two estimates of one distance, so correct the list",
            (false, false) => {
                "correct it, take one triangle with --triangle lower or upper, or, if both estimate one distance, average the two with --symmetrise"
            }
            (false, true) => "correct it, or average the two with --symmetrise",
        };
        Err(origin.error(line, format!("the matrix is not symmetric: at worst, {pair}; {advice}")))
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

/// Takes the cells of a strip that lie below the diagonal into their `row`.
fn merge_row(row: &mut [f64], strip: &Strip, asymmetry: &mut Asymmetry) {
    let end = row.len().min(strip.first_column + strip.values.len());
    let cells = &mut row[strip.first_column..end];
    // Most rows repeat what their columns gave. That is seen without a branch, and so on vectors.
    if cells.iter().zip(&strip.values).fold(true, |all, (old, new)| all & (old == new)) {
        return;
    }
    for (column, cell) in (strip.first_column..).zip(cells) {
        merge(cell, strip, column, asymmetry);
    }
}

#[inline(always)]
fn merge(cell: &mut f64, strip: &Strip, column: usize, asymmetry: &mut Asymmetry) {
    let (old, new) = (*cell, strip.values[column - strip.first_column]);
    if old.is_nan() {
        *cell = new;
    } else if old != new && !new.is_nan() {
        *cell = 0.5 * old + 0.5 * new;
        let gap = (old - new).abs();
        asymmetry.gross += usize::from(gap > GROSS_GAP * old.max(new));
        if gap > asymmetry.worst.gap && !is_rounding(old, new) {
            asymmetry.worst = Mismatch { gap, line: strip.line, taxa: [column, strip.row], values: [old, new] };
        }
    }
}
