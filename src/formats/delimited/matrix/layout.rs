//! The ways in which a table can hold a matrix.

use crate::formats::delimited::Dialect;
use crate::formats::delimited::sample::{Cell, is_counting, is_data};
use crate::formats::options::{Labels, Side};
use crate::formats::shape::Shape;
use crate::formats::similarity::Meaning;

/// Where a row has its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RowLabels {
    None,
    /// In column `name` of the `count` that come before the values.
    Left {
        count: usize,
        name: usize,
    },
    /// In its last cell.
    Right,
}

/// The names above the columns.
#[derive(Clone)]
pub(super) struct Header {
    pub line: usize,
    pub names: Vec<Vec<u8>>,
    /// The rows are in the columns' order, and one of the two only numbers them. Otherwise they match by name.
    pub is_positional: bool,
    /// The first taxon has no column, as in an upper triangle without its diagonal.
    pub lacks_first: bool,
    /// It has a cell above the row labels, which is no number.
    pub has_corner: bool,
}

impl Header {
    /// Whether it only numbers the columns.
    pub fn is_counted(&self) -> bool {
        self.names.iter().enumerate().all(|(place, name)| is_counting(name, place))
    }
}

/// Columns of words after the values.
#[derive(Clone)]
pub(super) struct Notes {
    pub first: usize,
    /// Empty if they have none.
    pub headings: Vec<String>,
}

#[derive(Clone)]
pub(in crate::formats::delimited) struct Layout {
    pub(super) dialect: Dialect,
    /// The number of the line of the first row.
    pub(super) first_line: usize,
    pub(super) header: Option<Header>,
    pub(super) labels: RowLabels,
    pub(super) notes: Option<Notes>,
    pub(super) shape: Shape,
    /// A square whose rows leave out the cell on the diagonal.
    pub(super) is_hollow: bool,
    /// The taxa, if the header or the width of the rows tells them.
    pub(super) taxa: Option<usize>,
    /// The only triangle that holds distances.
    pub(super) side: Option<Side>,
    /// What the titles say that the values are.
    pub(super) meaning: Meaning,
}

impl Layout {
    pub fn label_kind(&self) -> Labels {
        match (&self.header, self.labels) {
            (None, RowLabels::None) => Labels::None,
            (None, _) => Labels::Rows,
            (Some(_), RowLabels::None) => Labels::Header,
            (Some(_), _) => Labels::Both,
        }
    }

    /// Whether the rows have a place for a taxon's distance from itself.
    pub(super) fn has_diagonal(&self) -> bool {
        !self.is_hollow && !matches!(self.shape, Shape::Lower | Shape::Upper)
    }

    /// The line of its header, or of its first row if it has none.
    pub(super) fn top_line(&self) -> usize {
        self.header.as_ref().map_or(self.first_line, |header| header.line)
    }

    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    pub(super) fn describe(&self) -> String {
        let shape = if self.is_hollow { "a square matrix without its diagonal" } else { self.shape.describe() };
        let names = match (&self.header, self.labels) {
            (None, RowLabels::None) => "no names",
            (Some(_), RowLabels::None) => "names in a header",
            (None, RowLabels::Right) => "names on the right",
            (Some(_), RowLabels::Right) => "names in a header and on the right",
            (None, RowLabels::Left { .. }) => "names on the left",
            (Some(_), RowLabels::Left { .. }) => "names in a header and on the left",
        };
        format!("{shape}, {names}")
    }
}

/// A line as a name and values.
#[derive(Clone, Default)]
pub(super) struct Row {
    pub label: Option<Vec<u8>>,
    /// NaN for an empty cell, or one with a word.
    pub values: Vec<f64>,
    /// The cells up to the last that is not empty.
    pub used: usize,
    /// The cells that hold no value, with their places.
    pub words: Vec<(usize, Vec<u8>)>,
    /// It is no title or footnote.
    pub is_data: bool,
    pub is_comment: bool,
}

impl Row {
    /// Cells from `notes` on are passed over.
    pub fn new<'a>(
        cells: impl Iterator<Item = impl std::borrow::Borrow<Cell<'a>>>,
        labels: RowLabels,
        notes: Option<usize>,
    ) -> Self {
        let mut row = Self::default();
        let (mut numbers, mut words) = (0, 0);
        // The last cell that is not empty, and how many were used before it.
        let mut last = None;
        let first_plain = match labels {
            RowLabels::None => 0,
            RowLabels::Left { count, .. } => count,
            RowLabels::Right => usize::MAX,
        };
        for (column, cell) in cells.take(notes.unwrap_or(usize::MAX)).enumerate() {
            let cell = cell.borrow();
            // Nearly every cell of a large matrix goes this way.
            if column >= first_plain
                && let Some(value) = cell.value.filter(|value| !value.is_nan())
            {
                numbers += 1;
                row.values.push(value);
                row.used = row.values.len();
                continue;
            }
            numbers += usize::from(cell.looks_numeric());
            words += usize::from(cell.is_word());
            row.is_comment |= column == 0 && cell.text.starts_with(b"#");
            if let RowLabels::Left { count, name } = labels
                && column < count
            {
                if column == name {
                    row.label = Some(cell.text.to_vec());
                }
                continue;
            }
            if cell.value.is_none() {
                row.words.push((row.values.len(), cell.text.to_vec()));
            }
            row.values.push(cell.value.unwrap_or(f64::NAN));
            if !cell.is_empty() {
                if labels == RowLabels::Right {
                    last = Some((cell.text.to_vec(), row.used));
                }
                row.used = row.values.len();
            }
        }
        if let Some((label, used_before)) = last {
            row.values.truncate(row.used - 1);
            row.words.retain(|word| word.0 < row.values.len());
            row.label = Some(label);
            row.used = used_before;
        }
        if labels != RowLabels::None {
            row.label.get_or_insert_default();
        }
        row.is_data = is_data(numbers, words) || (numbers == 1 && words == 0);
        row.is_comment &= !row.is_data && row.values.iter().all(|value| value.is_nan());
        row
    }

    pub fn fits(&self, cells: usize) -> bool {
        (self.used..=self.values.len()).contains(&cells)
    }
}
