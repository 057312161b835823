//! Labelled tables: CSV, TSV or spaced; full or one triangle; rows in any order.

use std::collections::HashMap;

use super::header::Header;
use super::{Dialect, SAMPLE_LINES};
use crate::error::{Result, some_names};
use crate::formats::grid::{Grid, check_count, check_names};
use crate::formats::origin::Origin;
use crate::formats::shape::Shape;
use crate::formats::text::{Text, excerpt};
use crate::formats::{ReadOptions, number};
use crate::matrix::Distances;
use crate::matrix::names::canonical;

struct Row {
    label: Vec<u8>,
    /// NaN for an empty cell.
    values: Vec<f64>,
    /// The cells up to the last that is not empty.
    used: usize,
    stray: Option<Vec<u8>>,
}

impl Row {
    fn parse(line: &[u8], dialect: Dialect, has_label: bool) -> Self {
        let mut fields = dialect.fields(line);
        let label = if has_label { fields.next().unwrap_or_default().into_owned() } else { Vec::new() };
        let mut row = Self { label, values: Vec::new(), used: 0, stray: None };
        for field in fields {
            let value = number::parse(&field, dialect.point);
            row.values.push(value.unwrap_or(f64::NAN));
            row.used = if field.is_empty() { row.used } else { row.values.len() };
            row.stray = row.stray.or_else(|| value.is_none().then(|| field.into_owned()));
        }
        row
    }

    fn fits(&self, cells: usize) -> bool {
        (self.used..=self.values.len()).contains(&cells)
    }
}

/// Gives each row its place among the columns.
struct Labels {
    names: Vec<String>,
    lines: Vec<usize>,
    places: HashMap<String, usize>,
    /// Columns under the names that R would make of them.
    mangled: HashMap<String, usize>,
    columns: usize,
    has_row: Vec<bool>,
    rows: usize,
    /// Rows are in the columns' order, and one of the two only counts them.
    is_positional: bool,
}

/// R's `make.names`, which `read.csv` applies to a header but not to row names, in lower case.
fn mangle(name: &str) -> String {
    let dotted: String =
        canonical(name).to_lowercase().chars().map(|c| if c.is_alphanumeric() { c } else { '.' }).collect();
    if name.starts_with(char::is_alphabetic) { dotted } else { format!("x{dotted}") }
}

fn is_counting(name: &str, place: usize) -> bool {
    name.trim_start_matches(['V', 'X']).parse().is_ok_and(|number: usize| number == place || number == place + 1)
}

impl Labels {
    fn new(names: Vec<String>, line: usize) -> Self {
        let places = names.iter().cloned().zip(0..).collect();
        let mangled = names.iter().map(|name| mangle(name)).zip(0..).collect();
        let (columns, lines, has_row) = (names.len(), vec![line; names.len()], vec![false; names.len()]);
        Self { names, lines, places, mangled, columns, has_row, rows: 0, is_positional: false }
    }

    fn place(&mut self, origin: &Origin, line: usize, label: Option<String>) -> Result<usize> {
        let next = self.rows;
        let columns_count =
            || self.columns > 0 && self.names.iter().enumerate().all(|(place, name)| is_counting(name, place));
        let known = label
            .as_ref()
            .and_then(|label| self.places.get(label).or_else(|| self.mangled.get(&mangle(label))))
            .copied();
        self.is_positional |=
            next == 0 && known.is_none() && label.as_ref().is_none_or(|label| is_counting(label, 0) || columns_count());
        let place = if self.is_positional || self.columns == 0 { next } else { known.unwrap_or(self.names.len()) };
        let label = label.filter(|label| !(self.is_positional && self.columns > 0 && is_counting(label, place)));
        // A triangle without its diagonal may have one row that has no column.
        if place == self.names.len() {
            let name = label.clone().unwrap_or_else(|| (place + 1).to_string());
            if self.columns > 0
                && (place > self.columns || self.has_row.iter().filter(|&&seen| !seen).count() != 1 || self.has_row[0])
            {
                let message = format!(
                    "the row '{}' matches no column of the header ({}); make the names agree",
                    excerpt(name.as_bytes()),
                    some_names(&self.names)
                );
                return Err(origin.error(line, message));
            }
            self.names.push(name);
            self.lines.push(line);
            self.has_row.push(false);
        }
        if std::mem::replace(&mut self.has_row[place], true) {
            return Err(origin.error(
                line,
                format!("duplicate name '{}': it has two rows; rename or remove one", self.names[place]),
            ));
        }
        if let Some(label) = label {
            self.names[place] = label;
        }
        self.rows += 1;
        Ok(place)
    }
}

pub(crate) fn read(text: &mut Text<'_>, options: &ReadOptions) -> Result<Distances> {
    let sample = text.peek(SAMPLE_LINES)?;
    let dialect = Dialect::detect(&sample);
    let header = Header::detect(&dialect.rows(&sample), dialect);
    let mut header_line = 1;
    for _ in 0..header.lines {
        header_line = text.next_line()?.map_or(header_line, |(number, _)| number);
    }
    let mut labels = Labels::new(header.names.iter().map(|name| text.origin.decode(name)).collect(), header_line);
    if labels.columns > 0 {
        check_names(&text.origin, &labels.names, &labels.lines)?;
        check_count(&text.origin, header_line, labels.columns)?;
    }
    let mut table = Table { grid: Grid::default(), shapes: Shape::ALL.to_vec(), taxa: labels.columns, first: None };
    loop {
        let block = text.parse_block(|line| Row::parse(line, dialect, header.has_row_labels))?;
        if block.is_empty() {
            return table.finish(text, labels, options);
        }
        for (line, row) in block {
            let is_empty = row.used == 0 && row.label.is_empty();
            let is_footnote =
                labels.rows >= table.taxa.max(1) && table.taxa > 1 && row.values.iter().all(|value| value.is_nan());
            if is_empty
                || (is_footnote && labels.columns > 0)
                || (row.used == 0 && row.label.starts_with(b"#") && labels.rows > 0)
            {
                continue;
            }
            let place =
                labels.place(&text.origin, line, header.has_row_labels.then(|| text.origin.decode(&row.label)))?;
            table.add(&text.origin, &labels, (line, place, row))?;
        }
    }
}

struct Table {
    grid: Grid,
    /// The shapes that fit every row so far.
    shapes: Vec<Shape>,
    /// From the header, or else from the first row.
    taxa: usize,
    /// The first row waits for the second, since alone it can fit two shapes.
    first: Option<(usize, usize, Row)>,
}

impl Table {
    fn add(&mut self, origin: &Origin, labels: &Labels, (line, place, row): (usize, usize, Row)) -> Result<()> {
        if let Some(stray) = &row.stray {
            return Err(
                origin.error(line, format!("in the row of '{}', {}", labels.names[place], number::complaint(stray)))
            );
        }
        if self.taxa == 0 {
            self.taxa = if row.used > 1 { row.used } else { row.values.len() };
        }
        let likeliest = self.shapes[0];
        self.shapes.retain(|shape| row.fits(shape.columns(place, self.taxa).len()));
        if self.shapes.is_empty() {
            let found = if row.used < self.taxa { row.values.len() } else { row.used };
            return Err(origin.error(line, likeliest.ragged(&labels.names[place], place, self.taxa, found)));
        }
        if labels.rows == 1 {
            self.first = Some((line, place, row));
            return Ok(());
        }
        self.first.take().into_iter().chain([(line, place, row)]).try_for_each(|row| self.store(origin, row))
    }

    fn store(&mut self, origin: &Origin, (line, place, mut row): (usize, usize, Row)) -> Result<()> {
        // Once cells are placed, only shapes that place them alike may follow.
        let start = |shape: &Shape| shape.columns(1, 3).start;
        let chosen = self.shapes[0];
        self.shapes.retain(|shape| start(shape) == start(&chosen));
        row.values.truncate(row.used);
        self.grid.add(origin, line, place, chosen.columns(place, self.taxa).start, row.values)
    }

    fn finish(mut self, text: &Text<'_>, labels: Labels, options: &ReadOptions) -> Result<Distances> {
        let origin = &text.origin;
        if labels.rows == 0 {
            let message = "no rows of distances were found; expected a distance matrix, a list of pairs, an alignment or a tree (see --format)";
            return Err(origin.error(None, message));
        }
        self.first.take().map(|row| self.store(origin, row)).transpose()?;
        let taxa = labels.names.len().max(self.taxa);
        // Only the first row of a lower triangle has no cell of its own to lose.
        if labels.rows + usize::from(labels.has_row.first() == Some(&false) && !self.grid.has_upper_cells()) < taxa {
            let rowless =
                labels.names.iter().zip(&labels.has_row).filter(|pair| !pair.1).map(|pair| pair.0).collect::<Vec<_>>();
            let which =
                if rowless.is_empty() { String::new() } else { format!(", and none for {}", some_names(&rowless)) };
            return Err(origin.error(
                text.last_line(),
                format!("the table has {taxa} columns but {} rows{which}; it is truncated", labels.rows),
            ));
        }
        if self.shapes[0] == Shape::Square && labels.columns == 0 && taxa > self.taxa {
            return Err(origin.error(
                text.last_line(),
                format!("the table has {taxa} rows but only {} columns; a matrix must be square", self.taxa),
            ));
        }
        if labels.columns == 0 && labels.is_positional {
            origin.warn("the table has no names, so its taxa are numbered from 1");
        }
        self.grid.finish(origin, labels.names, &labels.lines, options)
    }
}
