//! Tries a layout on a sample, and weighs what it makes of it.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::candidates::{Candidate, families};
use super::layout::{Layout, Row, RowLabels};
use super::placer::{Diagonal, Placer, Step, Strip};
use crate::base::{Choice, counted};
use crate::formats::delimited::sample::{Line, Sample, has_values_somehow, is_counting};
use crate::formats::delimited::survey::{self, Misfits, Trial, doubt};
use crate::formats::number;
use crate::formats::options::{Labels, ReadOptions};
use crate::formats::shape::Shape;
use crate::formats::similarity::is_self_similarity;
use crate::formats::text::excerpt;

/// `names` is the number of taxa, if a file of names tells it.
pub(in crate::formats::delimited) fn trials(
    sample: &Sample<'_>,
    options: &ReadOptions,
    names: Option<usize>,
) -> Vec<Trial> {
    let mut trials = Vec::new();
    for family in families(sample, options) {
        for candidate in family.candidates {
            trials.extend(trial(candidate, &family.rows, sample, names));
        }
    }
    trials
}

fn trial(candidate: Candidate, rows: &[(usize, Row)], sample: &Sample<'_>, names: Option<usize>) -> Option<Trial> {
    let Candidate { layout, mut doubt, declared, unused_names } = candidate;
    let mut placer = Placer::new(&layout);
    let mut misfits = Misfits::default();
    let mut strips = Vec::new();
    let lines = sample.lines.len();
    let mut has_ended = sample.is_whole;
    let mut has_leftover = false;
    let mut last_line = layout.first_line;
    for (at, (line, row)) in rows.iter().enumerate() {
        match placer.step(*line, row.clone()) {
            Step::Placed(strip) => strips.push(strip),
            Step::Skipped => {}
            Step::Misfit(message) => misfits.add(*line, message),
            Step::Ended => {
                has_ended = true;
                has_leftover = true;
                doubt += leftover_doubt(&placer, &rows[at..]);
                break;
            }
        }
        last_line = *line;
        if misfits.are_too_many() {
            has_ended = false;
            break;
        }
    }
    if has_ended && let Err(message) = placer.check_end() {
        misfits.add(last_line, message);
    }
    if strips.is_empty() && !rows[0].1.is_data {
        return None;
    }
    let taxa = placer.count();
    let is_counted = has_ended || layout.taxa.is_some();
    let is_confirmed = declared == Some(taxa) && has_ended && !has_leftover;
    if is_confirmed {
        doubt -= doubt::ODD;
    } else if is_counted && declared.is_some_and(|declared| declared != taxa) {
        doubt += doubt::ABSURD;
    }
    // Nobody leaves out the diagonal and then pads a triangle, or puts the names last.
    if layout.is_hollow && (placer.filled_side().is_some() || layout.labels == RowLabels::Right) {
        doubt += doubt::ODD;
    }
    if unused_names.is_some_and(|count| count + 1 >= taxa && (count <= taxa + 1 || !is_counted)) {
        doubt += doubt::FAULT;
    }
    if is_counted && layout.header.is_some() && layout.labels != RowLabels::None && strips.len() < taxa {
        doubt += doubt::SLIGHT;
    }
    if is_counted && names == Some(taxa) {
        doubt -= doubt::FAULT;
    }
    if names.is_some() && layout.label_kind() == Labels::None {
        doubt -= doubt::ODD;
    }
    let labels: Vec<&[u8]> = placer.taxa.iter().filter_map(|taxon| taxon.name.as_deref()).collect();
    if let Some((_, again)) = crate::base::names::first_repeat(&labels) {
        let line =
            placer.taxa.iter().filter(|taxon| taxon.name.is_some()).nth(again).map_or(last_line, |taxon| taxon.line);
        misfits.insert(line, format!("duplicate name '{}'; rename one", excerpt(labels[again])));
    }
    if labels.iter().any(|label| layout.dialect.is_suspect(label)) && placer.matched_rows < taxa {
        doubt += doubt::FAULT;
    }
    // Almost any two lines are a matrix of two taxa.
    let is_outside = |line: &&Line<'_>| !(layout.top_line()..=last_line).contains(&line.number);
    if taxa < 3
        && placer.matched_rows < 2
        && sample.lines.iter().filter(is_outside).any(|line| has_values_somehow(line.text) && !line.is_caption())
    {
        doubt += doubt::ABSURD;
    }
    let matrix = Matrix::new(&strips);
    doubt += name_doubt(&layout, &labels, &placer) + matrix.doubt(&layout);
    if taxa < 2 && !is_confirmed && (layout.label_kind() != Labels::Both || lines > 2) {
        doubt += if lines > 1 { doubt::ABSURD } else { doubt::ODD };
    }
    let digest = matrix.digest(&labels);
    let flags = format!(
        "--labels {} --diagonal {}",
        layout.label_kind().word(),
        if layout.has_diagonal() { "yes" } else { "no" }
    );
    let size = if is_counted { format!("{} in ", counted(taxa, "taxon", "taxa")) } else { String::new() };
    let offer = format!("{size}{} (pass {flags})", layout.describe());
    Some(Trial {
        doubt,
        misfits,
        top_line: layout.top_line(),
        is_fragment: has_leftover && strips.len() < 3,
        digest,
        offer,
        layout: survey::Layout::Matrix(layout),
    })
}

/// Text after a matrix is a footnote or another matrix. Where the size of the matrix was open, it may as well be
/// a row that this layout cannot explain.
fn leftover_doubt(placer: &Placer<'_>, rest: &[(usize, Row)]) -> i32 {
    let next_has_number = rest[0].1.values.iter().any(|value| !value.is_nan());
    let has_data = rest.iter().any(|(_, row)| row.is_data) || (!placer.is_full() && next_has_number);
    match (placer.is_full(), has_data) {
        (true, false) => 0,
        (true, true) | (false, false) => doubt::SLIGHT,
        (false, true) => doubt::FAULT,
    }
}

/// Names that are numbers may be distances, and names that a header repeats are certainly names.
fn name_doubt(layout: &Layout, labels: &[&[u8]], placer: &Placer<'_>) -> i32 {
    let matched_rows = placer.matched_rows;
    // In a square without names, the first row repeats the first column too; but not in a triangle.
    let is_no_mirror = placer.filled_side().is_some() && layout.header.as_ref().is_some_and(|header| header.has_corner);
    let is_value = |label: &&[u8]| number::cell(label, layout.dialect.point).is_some();

    // Of several label columns, the first is the name unless a header says otherwise.
    let position = match layout.labels {
        RowLabels::Left { name: 1.., .. } | RowLabels::Right => doubt::SLIGHT,
        _ => 0,
    };
    if labels.is_empty() || !labels.iter().all(is_value) {
        return if matched_rows > 1 { -doubt::FAULT } else { position };
    }
    let is_counter = labels.len() > 2 && labels.iter().enumerate().all(|(place, label)| is_counting(label, place));
    if !labels.iter().all(|label| number::count(label).is_some()) {
        position + doubt::ODD
    } else if matched_rows > 2 && matches!(layout.labels, RowLabels::Left { name: 1.., .. }) {
        -doubt::ODD
    } else if matched_rows > 1 && (is_counter || is_no_mirror) {
        position - doubt::SLIGHT
    } else {
        position
    }
}

/// The cells that a layout has placed.
struct Matrix<'a> {
    strips: &'a [Strip],
    by_row: HashMap<usize, &'a Strip>,
}

impl<'a> Matrix<'a> {
    fn new(strips: &'a [Strip]) -> Self {
        Self { strips, by_row: strips.iter().map(|strip| (strip.row, strip)).collect() }
    }

    fn get(&self, row: usize, column: usize) -> Option<f64> {
        let strip = self.by_row.get(&row)?;
        strip.values.get(column.checked_sub(strip.first_column)?).copied().filter(|value| !value.is_nan())
    }

    fn either(&self, a: usize, b: usize) -> Option<f64> {
        self.get(a, b).or(self.get(b, a))
    }

    /// Each known cell off the diagonal, with its row and its column.
    fn cells(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let all = self.strips.iter().flat_map(|strip| {
            strip.values.iter().enumerate().map(|(at, &value)| (strip.row, strip.first_column + at, value))
        });
        all.filter(|&(row, column, value)| row != column && !value.is_nan())
    }

    fn digest(&self, labels: &[&[u8]]) -> u64 {
        let hash = |item: &dyn Fn(&mut DefaultHasher)| {
            let mut hasher = DefaultHasher::new();
            item(&mut hasher);
            hasher.finish()
        };
        let mut digest = hash(&|hasher| labels.hash(hasher));
        for (row, column, value) in self.cells() {
            digest =
                digest.wrapping_add(hash(&|hasher| (row.min(column), row.max(column), value.to_bits()).hash(hasher)));
        }
        digest
    }

    fn doubt(&self, layout: &Layout) -> i32 {
        let mut total = self.diagonal_doubt() + self.hidden_diagonal_doubt(layout) + self.hidden_names_doubt(layout);
        if layout.side.is_none() && self.is_lopsided() {
            total += doubt::FAULT;
        }
        if self.is_patchy() {
            total += doubt::ODD;
        }
        if self.cells().next().is_none() && layout.taxa != Some(1) {
            total += doubt::SLIGHT;
        }
        total
    }

    fn largest(&self) -> f64 {
        self.cells().map(|cell| cell.2).fold(0.0, f64::max)
    }

    /// Whether these values are all what a taxon has with itself, where no other is above `largest`.
    fn are_own(values: &[f64], largest: f64) -> bool {
        let is_zero = values.iter().all(|value| value.abs() <= 1e-6 * largest);
        is_zero || is_self_similarity(values.iter().copied()).is_some_and(|full| largest <= 1.01 * full)
    }

    fn diagonal_doubt(&self) -> i32 {
        let diagonal: Vec<Diagonal> = self.strips.iter().filter_map(|strip| strip.diagonal).collect();
        let values: Vec<f64> = diagonal
            .iter()
            .filter_map(|cell| if let Diagonal::Value(value) = cell { Some(*value) } else { None })
            .collect();
        let kinds: HashSet<_> = diagonal.iter().map(std::mem::discriminant).collect();
        let irregular = if Self::are_own(&values, self.largest()) { 0 } else { doubt::FAULT };
        irregular + if kinds.len() > 1 { doubt::ODD } else { 0 }
    }

    /// In a triangle with no diagonal, the cells beside it are all alike only if they are the diagonal.
    fn hidden_diagonal_doubt(&self, layout: &Layout) -> i32 {
        let beside = |strip: &Strip| match layout.shape {
            Shape::Lower => strip.row.checked_sub(1),
            Shape::Upper if layout.taxa > Some(strip.row + 1) => Some(strip.row + 1),
            _ => None,
        };
        let cells: Vec<Option<f64>> =
            self.strips.iter().filter_map(|strip| Some(self.get(strip.row, beside(strip)?))).collect();
        let values: Vec<f64> = cells.iter().flatten().copied().collect();
        let is_alike = values.is_empty() || (values.len() == cells.len() && Self::are_own(&values, self.largest()));
        let others_differ = self.cells().any(|cell| values.first() != Some(&cell.2));
        if cells.len() > 1 && is_alike && others_differ { doubt::ODD } else { 0 }
    }

    /// Where the first taxon has no name of its own, its distances may be the other taxa's names.
    fn hidden_names_doubt(&self, layout: &Layout) -> i32 {
        /// Fewer whole numbers in a row, or fewer that fit a metric, can be chance.
        const LEAST_NAMES: usize = 3;
        const LEAST_METRIC: usize = 6;
        if layout.label_kind() != Labels::None {
            return 0;
        }
        let taxa: Vec<usize> = self.strips.iter().map(|strip| strip.row).filter(|&row| row > 0).collect();
        let firsts: Vec<f64> = taxa.iter().filter_map(|&taxon| self.either(0, taxon)).collect();
        let distinct: HashSet<u64> = firsts.iter().map(|value| value.to_bits()).collect();
        if distinct.len() < taxa.len().max(LEAST_NAMES) || firsts.iter().any(|value| value.fract() != 0.0) {
            return 0;
        }
        let others: Vec<(usize, usize, f64)> = self.cells().filter(|cell| cell.0 > 0 && cell.1 > 0).collect();
        if 4 * others.iter().filter(|cell| cell.2.fract() != 0.0).count() > 3 * others.len() {
            return doubt::ODD;
        }
        let breaks_metric = |&&(a, b, between): &&(usize, usize, f64)| match (self.either(0, a), self.either(0, b)) {
            (Some(first), Some(second)) => !((first - second).abs()..=first + second).contains(&between),
            _ => false,
        };
        let breaches = others.iter().filter(breaks_metric).count();
        if 2 * breaches > others.len() {
            return doubt::SLIGHT;
        }
        let is_metric = breaches == 0;
        // Sample numbers that are close together would fit any metric.
        let span = firsts.iter().copied().fold(0.0, f64::max) - firsts.iter().copied().fold(f64::INFINITY, f64::min);
        let is_like_names = firsts.is_sorted() || span < 2.0 * firsts.len() as f64;
        if firsts.len() >= LEAST_METRIC && is_metric && !is_like_names { -doubt::SLIGHT } else { 0 }
    }

    /// Whether only the first taxon has its distances in both triangles, as if they were names.
    fn is_patchy(&self) -> bool {
        let placed = || self.cells().filter(|cell| self.by_row.contains_key(&cell.1));
        let mirrored = placed().filter(|&(row, column, _)| self.get(column, row).is_some()).count();
        mirrored > 0
            && placed().filter(|cell| cell.0 > 0 && cell.1 > 0).all(|(row, column, _)| self.get(column, row).is_none())
            && placed().count() > mirrored
    }

    /// Whether the two triangles disagree, beyond rounding and beyond one of them being all zeros.
    fn is_lopsided(&self) -> bool {
        let has_positive = |is_lower: bool| self.cells().any(|cell| (cell.0 > cell.1) == is_lower && cell.2 > 0.0);
        let differs = |(row, column, value): (usize, usize, f64)| {
            self.get(column, row).is_some_and(|other| other != value && !number::is_rounding(value, other))
        };
        self.cells().any(differs) && (self.strips.len() < 3 || (has_positive(true) && has_positive(false)))
    }
}
