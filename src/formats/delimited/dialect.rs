//! How a line of a table is cut into fields.

use std::borrow::Cow;

use crate::formats::number;
use crate::formats::quotes::unquote;
use crate::formats::text::trim;

/// Those that are least likely in a name come first. A space stands for any run of white space.
const SEPARATORS: [u8; 4] = [b'\t', b';', b',', b' '];
/// So many fields of a line tell its dialect.
const PROBED_FIELDS: usize = 200;

type Fields<'a> = Vec<Cow<'a, [u8]>>;

#[derive(Clone, Copy)]
pub(in crate::formats) struct Dialect {
    separator: u8,
    pub point: u8,
    /// As bits, the columns that a spreadsheet left empty as a margin or a spacer.
    spacers: u64,
}

impl Dialect {
    /// The dialects whose separators occur in the lines.
    pub fn all(lines: &[&[u8]]) -> Vec<Self> {
        let occurs = |separator: &u8| *separator == b' ' || lines.iter().any(|line| line.contains(separator));
        SEPARATORS.into_iter().filter(occurs).map(|separator| Self::with_separator(separator, lines)).collect()
    }

    /// The dialect that finds the most numbers; white space only if no other finds nearly as many.
    pub fn detect(lines: &[&[u8]]) -> Self {
        let score = |dialect: &Self| {
            let fields = lines.iter().flat_map(|line| dialect.fields(line).take(PROBED_FIELDS).skip(1));
            let numbers = fields.filter(|field| number::is_number(field, b'.') || number::is_number(field, b','));
            numbers.count() * if dialect.is_white_space() { 1 } else { 4 }
        };
        Self::all(lines).into_iter().rev().max_by_key(score).expect("white space is always a dialect")
    }

    fn with_separator(separator: u8, lines: &[&[u8]]) -> Self {
        let mut dialect = Self { separator, point: b'.', spacers: 0 };
        let mut rows: Vec<Fields<'_>> =
            lines.iter().map(|line| dialect.fields(line).take(PROBED_FIELDS).collect()).collect();
        let cells = rows.iter().flat_map(|row| row.iter().skip(1)).map(|cell| &cell[..]);
        dialect.point = number::decimal_mark(cells, separator == b';');
        // A title stands in the margin.
        if rows.iter().any(|row| row.first().is_some_and(|field| !field.is_empty() && dialect.is_word(field))) {
            rows.retain(|row| row.len() > 1 && !row[0].ends_with(b":"));
        }
        for column in 0..u64::BITS as usize {
            let is_empty = rows.iter().all(|row| row.get(column).is_none_or(|field| field.is_empty()));
            let has_words_after =
                || rows.iter().any(|row| row.iter().skip(column + 1).any(|field| dialect.is_word(field)));
            if rows.len() > 1 && is_empty && has_words_after() {
                dialect.spacers |= 1 << column;
            }
        }
        dialect
    }

    /// Returns the dialect with no column taken for a margin or a spacer.
    pub fn with_every_column(self) -> Self {
        Self { spacers: 0, ..self }
    }

    /// Whether a name has a separator that is likelier to be the file's than this dialect's.
    pub fn is_suspect(self, name: &[u8]) -> bool {
        SEPARATORS
            .iter()
            .take_while(|&&separator| separator != self.separator)
            .any(|separator| name.contains(separator))
    }

    pub fn is_white_space(self) -> bool {
        self.separator == b' '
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

    /// Neither a number, however badly written, nor a mark for a missing one.
    fn is_word(self, field: &[u8]) -> bool {
        !self.is_value(field) && !number::looks_numeric(field)
    }

    pub fn is_value(self, field: &[u8]) -> bool {
        number::cell(field, self.point).is_some()
    }
}

/// A field of CSV or TSV, quoted if it needs to be.
pub(crate) fn write_field(out: &mut String, text: &str, separator: char) {
    if text.contains([separator, '"', '\n', '\r']) || text.trim() != text {
        out.extend(["\"", &text.replace('"', "\"\""), "\""]);
    } else {
        out.push_str(text);
    }
}

/// Whether a spreadsheet would run a cell with this text.
pub(crate) fn looks_like_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@'])
}
