//! Works out, from its first lines, how a table is labelled.

use super::{Dialect, Fields, width};
use crate::formats::number;

pub(super) struct Header {
    /// Lines before the first row: titles, and the header if there is one.
    pub lines: usize,
    /// The column names; empty if there is no header.
    pub names: Vec<Vec<u8>>,
    pub has_row_labels: bool,
}

impl Header {
    pub fn detect(rows: &[Fields<'_>], dialect: Dialect) -> Self {
        // A lone number at the top counts the taxa, as in PHYLIP.
        let is_count =
            |row: &Fields<'_>| std::ptr::eq(row, &rows[0]) && row[0].is_empty() && width(row) == 2 && rows.len() > 2;
        let numbers = |row: &Fields<'_>| {
            if is_count(row) { 0 } else { row.iter().skip(1).filter(|field| number::looks_numeric(field)).count() }
        };
        let widest = rows.iter().filter(|row| numbers(row) > 0).map(width).max().unwrap_or(0);
        // Some names of a header may be numbers; a row with one bad cell still has its zero.
        let has_zero = |row: &Fields<'_>| row.iter().any(|field| number::parse(field, dialect.point) == Some(0.0));
        let is_heading = |row: &Fields<'_>| words(row, dialect) > 0 && (row[0].is_empty() || !has_zero(row));
        // Below titles, the header is the first line as wide as the rows; in a bare triangle none is.
        let first_row = rows.iter().position(|row| numbers(row) > 0 && !is_heading(row));
        let first_row = first_row.unwrap_or(rows.len());
        let is_wide = |row: &Fields<'_>| width(row) + 1 >= widest && width(row) > 1;
        let candidates = (0..first_row).filter(|&at| is_wide(&rows[at]) && words(&rows[at], dialect) > 0);
        let worded = candidates.max_by_key(|&at| words(&rows[at], dialect).min(widest.saturating_sub(1)));
        let Some(at) = worded.or((first_row < rows.len()).then_some(first_row)) else {
            return Self { lines: rows.len(), names: Vec::new(), has_row_labels: true };
        };
        let (top, below) = (&rows[at], || rows[at + 1..].iter().filter(|row| width(row) > 0));
        let is_listed = |row: &Fields<'_>, from: usize| !row[0].is_empty() && top[from..].contains(&row[0]);
        let has_word_labels = below().next().is_some_and(|row| !dialect.is_value(&row[0]));
        let is_header = worded.is_some()
            || (top[0].is_empty() && has_word_labels)
            || (below().next().is_some()
                && below().take(3).all(|row| is_listed(row, 0))
                && are_distinct(top)
                && !has_zero_diagonal(&rows[at..], dialect));
        if !is_header {
            // The first row of a lower triangle is a name alone.
            let is_bare_name = at > 0
                && width(&rows[at - 1]) == 1
                && width(top) == 2
                && number::parse(&top[1], dialect.point) != Some(0.0);
            let has_row_labels = !dialect.is_value(&top[0])
                || (!has_zero_diagonal(&rows[at..], dialect) && number::parse(&top[1], dialect.point) == Some(0.0));
            return Self { lines: at - usize::from(is_bare_name), names: Vec::new(), has_row_labels };
        }
        let widest_below = below().map(width).max().unwrap_or(0);
        let has_corner = top[0].is_empty() || !(widest_below == width(top) + 1 || below().any(|row| row[0] == top[0]));
        let are_labels_numbers = below().all(|row| is_listed(row, 1)) && !has_zero_diagonal(&rows[at + 1..], dialect);
        let has_row_labels =
            top[0].is_empty() || !has_corner || has_word_labels || are_labels_numbers || below().next().is_none();
        let names =
            top[usize::from(has_corner && has_row_labels)..width(top)].iter().map(|name| name.to_vec()).collect();
        Self { lines: at + 1, names, has_row_labels }
    }
}

/// The fields after the first that are neither numbers nor missing.
fn words(row: &Fields<'_>, dialect: Dialect) -> usize {
    row.iter().skip(1).filter(|field| dialect.is_word(field)).count()
}

fn are_distinct(row: &Fields<'_>) -> bool {
    row[..width(row)].iter().collect::<std::collections::HashSet<_>>().len() == width(row)
}

/// Whether these rows, taken to have no labels, have zeros down their diagonal.
fn has_zero_diagonal(rows: &[Fields<'_>], dialect: Dialect) -> bool {
    let rows = rows.iter().filter(|row| width(row) > 0).take(4);
    rows.enumerate().all(|(at, row)| row.get(at).and_then(|cell| number::parse(cell, dialect.point)) == Some(0.0))
}
