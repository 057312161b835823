//! Gives each row of a table its taxon and each cell its column, under one layout.

use std::collections::HashMap;

use super::layout::{Header, Layout, Row, RowLabels};
use crate::base::names::canonical;
use crate::base::{Choice, some_names};
use crate::formats::delimited::sample::is_counting;
use crate::formats::number;
use crate::formats::options::Side;
use crate::formats::shape::Shape;
use crate::formats::text::{excerpt, trim};

/// The values of one row, from `first_column` on.
pub(super) struct Strip {
    pub row: usize,
    pub first_column: usize,
    pub values: Vec<f64>,
    /// What stands on the diagonal, if the row reaches it.
    pub diagonal: Option<Diagonal>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Diagonal {
    Blank,
    /// A word such as `ID` or `x`.
    Mark,
    Value(f64),
}

pub(super) enum Step {
    Placed(Strip),
    /// A comment between rows.
    Skipped,
    /// The matrix ended before this line.
    Ended,
    Misfit(String),
}

#[derive(Default)]
pub(super) struct Taxon {
    pub name: Option<Vec<u8>>,
    pub line: usize,
    has_row: bool,
}

pub(super) struct Placer<'a> {
    layout: &'a Layout,
    pub taxa: Vec<Taxon>,
    places: HashMap<Vec<u8>, usize>,
    /// Columns under the names that R would make of them.
    mangled: HashMap<String, usize>,
    /// The header only numbers the columns.
    is_counted: bool,
    rows: usize,
    /// The rows whose names the header has.
    pub matched_rows: usize,
    last_line: usize,
    /// Whether a value has been seen below the diagonal, on it, and above it.
    has_lower: bool,
    has_diagonal: bool,
    has_upper: bool,
    /// The word on the diagonal.
    pub mark: Option<Vec<u8>>,
}

/// R's `make.names`, which `read.csv` applies to a header but not to row names, in lower case.
fn mangle(name: &[u8]) -> String {
    let name = String::from_utf8_lossy(name);
    let dotted: String =
        canonical(&name).to_lowercase().chars().map(|c| if c.is_alphanumeric() { c } else { '.' }).collect();
    if name.starts_with(char::is_alphabetic) { dotted } else { format!("x{dotted}") }
}

impl<'a> Placer<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let mut placer = Self {
            layout,
            taxa: Vec::new(),
            places: HashMap::new(),
            mangled: HashMap::new(),
            is_counted: false,
            rows: 0,
            matched_rows: 0,
            last_line: layout.first_line,
            has_lower: false,
            has_diagonal: false,
            has_upper: false,
            mark: None,
        };
        let Some(header) = &layout.header else { return placer };
        if header.lacks_first {
            placer.taxa.push(Taxon::default());
        }
        placer.is_counted = header.is_counted();
        for name in &header.names {
            placer.places.insert(name.clone(), placer.taxa.len());
            placer.taxa.push(Taxon { name: Some(name.clone()), line: header.line, has_row: false });
        }
        placer
    }

    pub fn step(&mut self, line: usize, row: Row) -> Step {
        let is_after_gap = line > self.last_line + 1;
        let is_data = row.is_data;
        let is_comment = row.is_comment && self.rows > 0;
        let is_own =
            row.label.as_ref().and_then(|label| self.places.get(label)).is_some_and(|&place| !self.taxa[place].has_row);
        let could_end = || self.rows > 0 && !is_own && self.check_end().is_ok();
        let ends = if is_data { is_after_gap && self.is_full() } else { could_end() };
        let outcome = self.locate(&row).and_then(|place| self.check_cells(place, &row).map(|()| place));
        match outcome {
            Ok(place) => {
                self.enter(line, place, row.label.as_deref());
                Step::Placed(self.strip(place, row))
            }
            Err(_) if is_comment && !self.is_full() => Step::Skipped,
            Err(_) if ends => Step::Ended,
            Err(message) => {
                // The row keeps its place, so that one bad row does not spoil those after it.
                let place = self.locate(&row).unwrap_or(self.next_place().min(self.taxa.len()));
                self.enter(line, place, row.label.as_deref());
                Step::Misfit(message)
            }
        }
    }

    /// Whether the number of taxa is known, and all have had their rows.
    pub fn is_full(&self) -> bool {
        self.layout.taxa.is_some_and(|taxa| self.rows >= taxa)
    }

    /// The first row of a lower triangle has no cell, so without a name it has no line.
    fn next_place(&self) -> usize {
        self.rows + usize::from(self.layout.shape == Shape::Lower && self.layout.labels == RowLabels::None)
    }

    fn locate(&mut self, row: &Row) -> Result<usize, String> {
        let next = self.next_place();
        let (Some(header), Some(label)) = (&self.layout.header, &row.label) else { return self.check_room(next, row) };
        let unmatched = || {
            let names: Vec<String> = header.names.iter().map(|name| excerpt(name)).collect();
            format!(
                "the row '{}' matches no column of the header ({}); make the names agree",
                excerpt(label),
                some_names(&names)
            )
        };
        if header.is_positional {
            let is_numbered = self.is_counted || is_counting(label, next);
            return if is_numbered { self.check_room(next, row) } else { Err(unmatched()) };
        }
        // A repeated name is reported for the header, so each of its rows keeps its own column here.
        if self.taxa.get(next).is_some_and(|taxon| !taxon.has_row && taxon.name.as_ref() == Some(label)) {
            return Ok(next);
        }
        match self.column_of(label) {
            Some(place) if self.taxa[place].has_row => {
                Err(format!("duplicate name '{}': it has two rows; rename or remove one", excerpt(label)))
            }
            Some(place) => Ok(place),
            None if header.lacks_first && self.rows == 0 => Ok(0),
            // A lower triangle without its diagonal has no row for its first taxon, and no column for its last.
            None if self.may_add_last(header) => Ok(self.taxa.len()),
            None => Err(unmatched()),
        }
    }

    fn may_add_last(&self, header: &Header) -> bool {
        let is_last = self.taxa.len() == header.names.len() && self.rows + 1 == self.taxa.len() && self.rows > 0;
        is_last && !self.taxa[0].has_row && !self.has_upper && !self.has_diagonal
    }

    fn column_of(&mut self, label: &[u8]) -> Option<usize> {
        if let Some(&place) = self.places.get(label) {
            return Some(place);
        }
        if self.mangled.is_empty() {
            let named =
                self.taxa.iter().enumerate().filter_map(|(place, taxon)| Some((mangle(taxon.name.as_ref()?), place)));
            self.mangled = named.collect();
        }
        self.mangled.get(&mangle(label)).copied()
    }

    fn check_room(&self, place: usize, row: &Row) -> Result<usize, String> {
        match self.layout.taxa {
            Some(taxa) if place >= taxa => {
                Err(format!("the table has more rows than its {taxa} columns; a matrix must be square"))
            }
            _ if row.label.as_ref().is_some_and(Vec::is_empty) => {
                Err(format!("taxon {} has no name; give it one", place + 1))
            }
            _ => Ok(place),
        }
    }

    /// The columns that a row's cells stand for, with the diagonal's even if the row leaves it out.
    fn columns(&self, place: usize) -> std::ops::Range<usize> {
        let mut columns = self.layout.shape.columns(place, self.layout.taxa.unwrap_or(0));
        if self.layout.header.as_ref().is_some_and(|header| header.lacks_first) {
            columns.start = columns.start.max(1);
        }
        columns
    }

    /// The column of a row's cell.
    fn column(&self, place: usize, cell: usize) -> usize {
        let column = self.columns(place).start + cell;
        column + usize::from(self.layout.is_hollow && column >= place)
    }

    fn check_cells(&self, place: usize, row: &Row) -> Result<(), String> {
        let own = self.taxa.get(place).and_then(|taxon| taxon.name.as_ref());
        let name = row.label.as_ref().or(own).map_or((place + 1).to_string(), |name| excerpt(name));
        let expected = self.columns(place).len().saturating_sub(usize::from(self.layout.is_hollow));
        for (cell, word) in row.words.iter().filter(|word| word.0 < expected) {
            let column = self.column(place, *cell);
            let is_mark = column == place
                && !word.iter().any(u8::is_ascii_digit)
                && self.mark.as_ref().is_none_or(|mark| mark == word);
            if !is_mark && !self.layout.side.is_some_and(|side| side.excludes(place, column)) {
                return Err(format!("in the row of '{name}', {}{}", number::complaint(word), self.advice(place, row)));
            }
        }
        if !row.fits(expected) {
            let found = if row.used < expected { row.values.len() } else { row.used };
            let taxa = self.layout.taxa.unwrap_or(place + 1);
            return Err(self.layout.shape.ragged(&name, place, taxa, found));
        }
        Ok(())
    }

    /// Several words on one side of the diagonal are the marks of a test, not slips.
    fn advice(&self, place: usize, row: &Row) -> String {
        let columns = || row.words.iter().map(|word| self.column(place, word.0)).filter(|&column| column != place);
        for side in [Side::Lower, Side::Upper] {
            let is_one_sided = columns().count() > 1 && columns().all(|column| side.excludes(place, column));
            if self.layout.shape == Shape::Square && self.layout.side.is_none() && is_one_sided {
                return format!("; if only one triangle holds distances, pass --triangle {}", side.word());
            }
        }
        String::new()
    }

    fn enter(&mut self, line: usize, place: usize, label: Option<&[u8]>) {
        if self.taxa.len() <= place {
            self.taxa.resize_with(place + 1, Taxon::default);
        }
        let is_positional = self.layout.header.as_ref().is_some_and(|header| header.is_positional);
        let taxon = &mut self.taxa[place];
        let is_by_name = self.layout.header.is_some() && !is_positional;
        if is_by_name
            && label
                .zip(taxon.name.as_ref())
                .is_some_and(|(label, name)| label == name || mangle(label) == mangle(name))
        {
            self.matched_rows += 1;
        }
        if let Some(label) = label
            && (self.is_counted || !is_positional)
        {
            // EMBOSS puts a row's number after its name.
            let number = format!(" {}", place + 1);
            let is_numbered = is_positional && self.layout.labels == RowLabels::Right;
            let name = if is_numbered { label.strip_suffix(number.as_bytes()).map_or(label, trim) } else { label };
            taxon.name = Some(name.to_vec());
        }
        if taxon.line == 0 {
            taxon.line = line;
        }
        taxon.has_row = true;
        self.rows += 1;
        self.last_line = line;
    }

    fn strip(&mut self, place: usize, mut row: Row) -> Strip {
        let columns = self.columns(place);
        let own = place.checked_sub(columns.start).filter(|&cell| cell < columns.len());
        row.values.truncate(row.used);
        let mut diagonal = None;
        if let Some(cell) = own {
            if self.layout.is_hollow {
                row.values.insert(cell.min(row.values.len()), f64::NAN);
            } else if let Some(word) = row.words.iter().find(|word| word.0 == cell) {
                self.mark = Some(word.1.clone());
                diagonal = Some(Diagonal::Mark);
            } else {
                let value = row.values.get(cell).filter(|value| !value.is_nan());
                diagonal = Some(value.map_or(Diagonal::Blank, |&value| Diagonal::Value(value)));
            }
        }
        let is_known = |value: &f64| !value.is_nan();
        let (lower, rest) = row.values.split_at(place.saturating_sub(columns.start).min(row.values.len()));
        self.has_lower = self.has_lower || lower.iter().any(is_known);
        self.has_upper = self.has_upper || rest.iter().skip(usize::from(own.is_some())).any(is_known);
        self.has_diagonal |= matches!(diagonal, Some(Diagonal::Mark | Diagonal::Value(_)));
        Strip { row: place, first_column: columns.start, values: row.values, diagonal }
    }

    /// Fails if the matrix cannot end here. Only a row that would have no value may be absent.
    pub fn check_end(&self) -> Result<(), String> {
        let taxa = self.count();
        let has_row = |place: usize| self.taxa.get(place).is_some_and(|taxon| taxon.has_row);
        let has_name = self.layout.header.is_some() || self.layout.labels == RowLabels::None;
        let may_lack = |place: usize| {
            let is_void = (place == 0 && !self.has_upper) || (place + 1 == taxa && !self.has_lower);
            has_name && is_void && !self.has_diagonal
        };
        let absent: Vec<usize> = (0..taxa).filter(|&place| !has_row(place) && !may_lack(place)).collect();
        if absent.is_empty() {
            return Ok(());
        }
        let names: Vec<String> =
            absent.iter().filter_map(|&place| Some(excerpt(self.taxa.get(place)?.name.as_ref()?))).collect();
        let which = if names.is_empty() { String::new() } else { format!(", and none for {}", some_names(&names)) };
        Err(format!(
            "the table has {taxa} columns but {} rows{which}; it is truncated, or it is no square matrix",
            self.rows
        ))
    }

    /// The only triangle that has had values.
    pub fn filled_side(&self) -> Option<Side> {
        match (self.has_lower, self.has_upper) {
            (true, false) => Some(Side::Lower),
            (false, true) => Some(Side::Upper),
            _ => None,
        }
    }

    /// The taxa so far.
    pub fn count(&self) -> usize {
        self.taxa.len().max(self.layout.taxa.unwrap_or(0))
    }
}
