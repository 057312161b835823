//! Delimited text: labelled tables and lists of pairs.

mod header;
pub(super) mod pairs;
pub(super) mod table;

use std::borrow::Cow;

use super::number;
use super::text::trim;

/// Lines that are looked at to find the dialect and the header.
pub(super) const SAMPLE_LINES: usize = 24;

pub(super) type Fields<'a> = Vec<Cow<'a, [u8]>>;

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    /// A space stands for any run of white space.
    separator: u8,
    pub point: u8,
    /// As bits, the columns that a spreadsheet left empty as a margin or a spacer.
    spacers: u64,
}

impl Dialect {
    /// The separator that finds the most numbers; white space only if no other finds nearly as many.
    pub fn detect(lines: &[&[u8]]) -> Self {
        let trial = |separator: u8| {
            let plain = Self { separator, point: b'.', spacers: 0 };
            let rows: Vec<Fields<'_>> = lines.iter().map(|line| plain.fields(line).take(200).collect()).collect();
            let cells = || rows.iter().flat_map(|row| row.iter().skip(1)).map(|cell| &cell[..]);
            let point = number::decimal_mark(cells(), separator == b';');
            let numbers = cells().filter(|cell| number::is_number(cell, b'.') || number::is_number(cell, b',')).count();
            (Self { separator, point, spacers: 0 }.with_spacers(&rows), numbers * if separator == b' ' { 1 } else { 4 })
        };
        [b'\t', b';', b',', b' ']
            .map(trial)
            .into_iter()
            .reduce(|a, b| if b.1 > a.1 { b } else { a })
            .expect("there are separators")
            .0
    }

    fn with_spacers(self, rows: &[Fields<'_>]) -> Self {
        let has_words_after =
            |column: usize| rows.iter().any(|row| row.iter().skip(column + 1).any(|field| self.is_word(field)));
        let is_empty = |&column: &usize| rows.iter().all(|row| row.get(column).is_none_or(|field| field.is_empty()));
        let spacers = (0..64).filter(is_empty).filter(|&column| rows.len() > 1 && has_words_after(column));
        Self { spacers: spacers.map(|column| 1 << column).sum(), ..self }
    }

    /// The fields of a line, trimmed and unquoted.
    pub fn fields(self, line: &[u8]) -> impl Iterator<Item = Cow<'_, [u8]>> {
        let is_spacer =
            move |column: usize, field: &[u8]| column < 64 && self.spacers >> column & 1 == 1 && field.is_empty();
        let mut fields = self
            .all_fields(line)
            .enumerate()
            .filter(move |(column, field)| !is_spacer(*column, field))
            .map(|field| field.1);
        // A line has at least one field.
        [fields.next().unwrap_or_default()].into_iter().chain(fields)
    }

    fn all_fields(self, line: &[u8]) -> impl Iterator<Item = Cow<'_, [u8]>> {
        let is_separator = move |byte: &u8| *byte == self.separator || (self.separator == b' ' && *byte == b'\t');
        let mut rest = Some(if self.separator == b' ' { line.trim_ascii() } else { line });
        std::iter::from_fn(move || {
            let text = rest?;
            let text = &text[text
                .iter()
                .position(|&byte| byte != b' ' && !(self.separator == b' ' && byte == b'\t'))
                .unwrap_or(text.len())..];
            let quoted = unquote(text).filter(|(_, after)| {
                after.iter().find(|&&byte| byte != b' ' || self.separator == b' ').is_none_or(is_separator)
            });
            let after = quoted.as_ref().map_or(text, |quoted| quoted.1);
            let end = after.iter().position(is_separator);
            rest = end.map(|end| &after[end + 1..]);
            Some(quoted.map_or_else(
                || Cow::Borrowed(trim(&after[..end.unwrap_or(after.len())])),
                |quoted| Cow::Owned(quoted.0),
            ))
        })
    }

    /// The fields of each line.
    pub fn rows<'a>(self, lines: &[&'a [u8]]) -> Vec<Fields<'a>> {
        lines.iter().map(|line| self.fields(line).collect()).collect()
    }

    /// Neither a number, however badly written, nor a mark for a missing one.
    pub fn is_word(self, field: &[u8]) -> bool {
        !self.is_value(field) && !number::looks_numeric(field)
    }

    pub fn is_value(self, field: &[u8]) -> bool {
        number::parse(field, self.point).is_some()
    }
}

/// The content of the double quotes that `text` opens with, and what follows them.
fn unquote(text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let (mut rest, mut content) = (text.strip_prefix(b"\"")?, Vec::new());
    loop {
        let close = memchr::memchr(b'"', rest)?;
        content.extend(&rest[..close]);
        if rest.get(close + 1) != Some(&b'"') {
            return Some((content, &rest[close + 1..]));
        }
        content.push(b'"');
        rest = &rest[close + 2..];
    }
}

/// How many fields there are, up to the last that is not empty.
fn width(fields: &Fields<'_>) -> usize {
    fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
}

/// A field of CSV or TSV, quoted if it needs to be.
pub(crate) fn write_field(out: &mut String, text: &str, separator: char) {
    if text.contains([separator, '"', '\n', '\r']) || text.trim() != text {
        out.extend(["\"", &text.replace('"', "\"\""), "\""]);
    } else {
        out.push_str(text);
    }
}
