//! The first lines of a table, cut into cells by one dialect. For a small file they are all of it.

use std::borrow::Cow;

use super::Dialect;
use crate::formats::number;
use crate::formats::text::{pieces, starts_with};

/// A field, and the number that it holds: NaN if it marks a missing one, and nothing if it is a word.
#[derive(Clone)]
pub(super) struct Cell<'a> {
    pub text: Cow<'a, [u8]>,
    pub value: Option<f64>,
}

impl<'a> Cell<'a> {
    #[inline]
    pub fn new(text: Cow<'a, [u8]>, point: u8) -> Self {
        Self { value: number::cell(&text, point), text }
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    pub fn is_number(&self) -> bool {
        self.value.is_some_and(|value| !value.is_nan())
    }

    /// Meant as a number, even if it cannot be read as one.
    pub fn looks_numeric(&self) -> bool {
        self.is_number() || (self.value.is_none() && number::looks_numeric(&self.text))
    }

    /// Neither a number, however badly written, nor a mark for a missing one.
    pub fn is_word(&self) -> bool {
        self.value.is_none() && !number::looks_numeric(&self.text)
    }

    pub fn is_count(&self) -> bool {
        number::count(&self.text).is_some()
    }
}

impl Dialect {
    pub(super) fn cells(self, line: &[u8]) -> impl Iterator<Item = Cell<'_>> {
        self.fields(line).map(move |field| Cell::new(field, self.point))
    }
}

pub(super) struct Line<'a> {
    /// Its number in the file.
    pub number: usize,
    pub cells: Vec<Cell<'a>>,
    pub text: &'a [u8],
}

impl Line<'_> {
    /// The cells up to the last that is not empty.
    pub fn used(&self) -> &[Cell<'_>] {
        &self.cells[..self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)]
    }

    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| cell.looks_numeric()).count()
    }

    /// Whether it opens as the caption of a table does.
    pub fn is_caption(&self) -> bool {
        starts_with(self.text, "table ") || starts_with(self.text, "supplementary ")
    }

    /// Whether it would be a row of values with any separator.
    pub fn is_data_somehow(&self) -> bool {
        self.is_data() || is_data_somehow(self.text)
    }

    pub fn is_data(&self) -> bool {
        is_data(self.numbers(), self.cells.iter().filter(|cell| cell.is_word()).count())
    }
}

/// Whether a line with so many numbers and words is a row of values, and no title or footnote. One word is its name.
pub(super) fn is_data(numbers: usize, words: usize) -> bool {
    numbers >= 2 && numbers >= words
}

fn is_data_somehow(line: &[u8]) -> bool {
    let numbers = pieces(line).filter(|piece| number::is_number(piece, b'.')).count();
    is_data(numbers, pieces(line).count() - numbers)
}

/// Whether a line would be a row or a pair with any separator, and so is no caption.
pub(super) fn has_values_somehow(line: &[u8]) -> bool {
    let is_pair = (3..=4).contains(&pieces(line).count())
        && pieces(line).all(|piece| piece.iter().any(u8::is_ascii_alphanumeric))
        && pieces(line).last().is_some_and(|last| number::is_number(last, b'.'));
    is_pair || is_data_somehow(line)
}

/// A line that only separates others: nothing but separators, or a rule drawn across the page.
pub(super) fn is_blank(line: &[u8], dialect: Dialect) -> bool {
    /// A shorter run of dashes may mark a cell.
    const RULE: usize = 5;
    let mut fields = dialect.fields(line).filter(|field| !field.is_empty());
    fields.all(|field| field.len() >= RULE && field.iter().all(|byte| b"-=_".contains(byte)))
}

pub(super) struct Sample<'a> {
    pub dialect: Dialect,
    /// Without the blank ones.
    pub lines: Vec<Line<'a>>,
    /// The file ends with these lines.
    pub is_whole: bool,
}

impl<'a> Sample<'a> {
    pub fn new(dialect: Dialect, lines: &[(usize, &'a [u8])], is_whole: bool) -> Self {
        let cut = |&(number, text): &(usize, &'a [u8])| Line { number, text, cells: dialect.cells(text).collect() };
        Self { dialect, lines: lines.iter().filter(|line| !is_blank(line.1, dialect)).map(cut).collect(), is_whole }
    }
}

/// Whether a label only numbers its row or column, from 0 or from 1, as `3`, `3:` and R's `V3` and `[3,]` do.
pub(super) fn is_counting(label: &[u8], place: usize) -> bool {
    let is_trimming = |byte: &&u8| b"VX[],:.".contains(byte);
    let start = label.iter().take_while(is_trimming).count();
    let end = label.len() - label[start..].iter().rev().take_while(is_trimming).count();
    number::count(&label[start..end]).is_some_and(|number| number == place || number == place + 1)
}

/// The words of a heading in lower case, without any punctuation.
pub(super) fn heading_words(heading: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(heading).to_lowercase();
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}
