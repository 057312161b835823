//! PHYLIP distance matrices. The file does not say its layout, so each is tried on the first rows.

use std::collections::VecDeque;

use super::count_line;
use super::row::{Cut, Row};
use crate::base::Result;
use crate::data::{Distances, Triangle};
use crate::formats::grid::{Grid, check_count};
use crate::formats::number;
use crate::formats::options::ReadOptions;
use crate::formats::shape::Shape;
use crate::formats::text::{Text, excerpt, words};

/// Rows that a layout must explain before it is chosen.
const PROBED_ROWS: usize = 12;

#[derive(Clone, Copy)]
struct Layout {
    shape: Shape,
    is_strict: bool,
    /// FITCH's option S: a count follows each distance.
    has_counts: bool,
}

/// Why a row does not fit a layout.
struct Misfit {
    line: usize,
    message: String,
}

pub(crate) struct Reader<'a> {
    pub text: Text<'a>,
    rows: VecDeque<(usize, Row)>,
    point: u8,
    sets: usize,
}

impl<'a> Reader<'a> {
    pub fn new(mut text: Text<'a>) -> Result<Self> {
        let point =
            number::decimal_mark(text.peek(8)?.into_iter().flat_map(|line| words(line).skip(1).take(50)), false);
        Ok(Self { text, rows: VecDeque::new(), point, sets: 0 })
    }

    /// Makes line `at` of those ahead available, and tells whether there is one.
    fn has(&mut self, at: usize) -> Result<bool> {
        while self.rows.len() <= at {
            let point = self.point;
            let block = self.text.parse_block(|line| Row::parse(line, point))?;
            if block.is_empty() {
                return Ok(false);
            }
            self.rows.extend(block);
        }
        Ok(true)
    }

    /// Skips titles up to the next count line. Left-over distances mean that the last count was wrong.
    fn next_header(&mut self) -> Result<Option<(usize, usize)>> {
        while self.has(0)? {
            let (line, row) = self.rows.pop_front().expect("there is a line");
            if let Some(taxa) = count_line(row.text()) {
                return Ok(Some((line, taxa)));
            }
            let precedes_count = self.has(0)? && count_line(self.rows[0].1.text()).is_some();
            if self.sets > 0 && !row.values.is_empty() && (row.values.len() > 1 || !precedes_count) {
                let message = format!(
                    "'{}' comes after the last row; the count of taxa is too small, or a row is too long",
                    excerpt(row.text())
                );
                return Err(self.text.origin.error(line, message));
            }
        }
        Ok(None)
    }

    pub fn next_matrix(&mut self, options: &ReadOptions) -> Result<Option<Distances>> {
        let Some((header, taxa)) = self.next_header()? else {
            let message = "a PHYLIP matrix begins with the number of taxa on a line of its own";
            return if self.sets > 0 { Ok(None) } else { Err(self.text.origin.error(1, message)) };
        };
        self.sets += 1;
        check_count(&self.text.origin, header, taxa)?;
        let layout = self.choose_layout(taxa)?;
        self.text.origin.note_layout(layout.shape.describe());
        let (mut grid, mut counted) = (Grid::new(options), Vec::new());
        grid.grow(taxa);
        let (mut names, mut lines) = (Vec::new(), Vec::new());
        for index in 0..taxa {
            let (cut, span) = self
                .fit_row(0, layout, index, taxa)?
                .map_err(|misfit| self.text.origin.error(misfit.line, misfit.message))?;
            let (line, mut first) = self.rows.pop_front().expect("the row was fitted");
            names.push(self.text.origin.decode(first.name(cut)));
            lines.push(line);
            first.values.splice(..cut.skipped, cut.tail);
            let mut values = first.values;
            self.rows.drain(..span - 1).for_each(|(_, row)| values.extend(row.values));
            let start = layout.shape.columns(index, taxa).start;
            if layout.has_counts {
                let cells = values.as_chunks().0;
                if cells.iter().any(|&[_, count]: &[f64; 2]| !is_count(count)) {
                    return Err(self
                        .text
                        .origin
                        .error(line, format!("a subreplicate count of '{}' is not a whole number", names[index])));
                }
                counted.extend(
                    cells
                        .iter()
                        .zip(start..)
                        .filter(|cell| cell.1 != index)
                        .map(|(&cell, column)| (index, column, cell)),
                );
                values = cells.iter().map(|&[value, count]| if count > 0.0 { value } else { f64::NAN }).collect();
            }
            grid.add(&self.text.origin, line, index, start, values)?;
        }
        let mut distances = grid.finish(&self.text.origin, names, &lines, options)?;
        if layout.has_counts {
            let share = if layout.shape == Shape::Square { 0.5 } else { 1.0 };
            let counts = distances.subreplicates.insert(Triangle::zeros(taxa));
            counted.into_iter().for_each(|(i, j, [_, count])| counts.set(i, j, counts.get(i, j) + share * count));
        }
        Ok(Some(distances))
    }

    /// The first layout that explains the probed rows, or else the one that explains most, whose misfit
    /// is then the likeliest fault.
    fn choose_layout(&mut self, taxa: usize) -> Result<Layout> {
        let mut best: Option<(usize, Layout)> = None;
        for (has_counts, is_strict) in [(false, false), (false, true), (true, false), (true, true)] {
            for shape in Shape::ALL {
                let layout = Layout { shape, is_strict, has_counts };
                let explained = self.probe(layout, taxa)?;
                if best.is_none_or(|(most, _)| explained > most) {
                    best = Some((explained, layout));
                }
            }
        }
        Ok(best.expect("there are layouts").1)
    }

    /// A score for the rows that a layout explains. A plain reading beats one that needs an odd name.
    fn probe(&mut self, layout: Layout, taxa: usize) -> Result<usize> {
        let (mut at, mut score) = (0, 0);
        for index in 0..taxa.min(PROBED_ROWS) {
            let Ok((cut, span)) = self.fit_row(at, layout, index, taxa)? else {
                // Carrying on keeps one bad row from hiding the layout of the others.
                at += 1;
                while self.has(at)? && self.rows[at].1.is_all_numbers() && !self.rows[0].1.is_all_numbers() {
                    at += 1;
                }
                continue;
            };
            let row = &self.rows[at].1;
            let counts_are_whole = !layout.has_counts
                || cut.tail.iter().chain(&row.values[cut.skipped..]).skip(1).step_by(2).all(|&count| is_count(count));
            score +=
                usize::from(counts_are_whole) * (2 * PROBED_ROWS + usize::from(cut.skipped == row.relaxed().skipped));
            at += span;
        }
        Ok(score)
    }

    /// Divides row `index`, which begins `at` lines ahead, and tells how many lines it spans.
    fn fit_row(
        &mut self,
        at: usize,
        layout: Layout,
        index: usize,
        taxa: usize,
    ) -> Result<Result<(Cut, usize), Misfit>> {
        if !self.has(at)? {
            let message = format!(
                "the file ends after {index} of its {taxa} rows; it is truncated, or the count of taxa is wrong"
            );
            return Ok(Err(Misfit { line: self.text.last_line(), message }));
        }
        let per_cell = 1 + usize::from(layout.has_counts);
        let wanted = per_cell * layout.shape.columns(index, taxa).len();
        let row = &self.rows[at].1;
        let (relaxed, strict) = (row.relaxed(), row.strict());
        // Outside the strict layout, ten characters are a name only if they run into a decimal.
        let cuts: Vec<Cut> = match layout.is_strict {
            true => strict.into_iter().collect(),
            false => [relaxed]
                .into_iter()
                .chain(row.numbered())
                .chain(strict.filter(|cut| cut.skipped == 0 && cut.tail.is_some_and(|tail| tail.fract() != 0.0)))
                .collect(),
        };
        for cut in cuts {
            let (span, found) = self.gather(at, cut, wanted)?;
            if found == wanted {
                return Ok(Ok((cut, span)));
            }
        }
        let (span, found) = self.gather(at, relaxed, wanted)?;
        let (line, row) = &self.rows[at];
        let first_word = excerpt(words(row.text()).next().unwrap_or_default());
        let stray = row.stray_word(wanted, false).map(|word| (*line, word));
        let next = self.rows.get(at + span).filter(|(_, next)| found < wanted && next.text()[0].is_ascii_whitespace());
        Ok(Err(match stray.or_else(|| next.and_then(|(line, next)| Some((*line, next.stray_word(wanted, true)?)))) {
            Some((line, word)) => {
                Misfit { line, message: format!("in the row of '{first_word}', {}", number::complaint(word)) }
            }
            None => {
                let mut message = layout.shape.ragged(&excerpt(row.name(relaxed)), index, taxa, found / per_cell);
                if found < wanted && self.rows.len() == at + span {
                    message.insert_str(0, "the file may be truncated: ");
                }
                Misfit { line: *line, message }
            }
        }))
    }

    /// Adds lines of numbers until the row has `wanted`; returns its lines and its numbers.
    fn gather(&mut self, at: usize, cut: Cut, wanted: usize) -> Result<(usize, usize)> {
        let (mut span, mut found) = (1, self.rows[at].1.count(cut));
        while found < wanted && self.has(at + span)? && self.rows[at + span].1.is_all_numbers() {
            found += self.rows[at + span].1.values.len();
            span += 1;
        }
        Ok((span, found))
    }
}

fn is_count(value: f64) -> bool {
    value >= 0.0 && value.fract() == 0.0
}
