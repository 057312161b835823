//! Whether a column of a table measures something, or only names groups.

use std::collections::HashSet;

use super::calendar::{self, Style};
use super::columns::words;
use crate::formats::number::decimal_mark;

/// Under a heading with such a word, whole numbers are names, as sequence types are.
const CODES: [&str; 22] = [
    "st", "cgst", "mlst", "cgmlst", "cc", "hc", "ct", "gpsc", "id", "taxid", "cluster", "clade", "lineage", "group",
    "complex", "ward", "patient", "batch", "run", "plate", "code", "zip",
];
/// Under one with such a word they are amounts, however often they repeat.
const AMOUNTS: [&str; 16] = [
    "year", "years", "age", "day", "days", "week", "date", "count", "number", "length", "size", "depth", "coverage",
    "mic", "load", "score",
];

pub(crate) struct Quantity {
    /// One for each cell that has a value.
    pub values: Vec<Option<f64>>,
    /// The cells are days of the calendar, and the values their decimal years.
    pub is_date: bool,
}

impl Quantity {
    /// Returns the values of a column of measurements or dates.
    pub fn of_column(heading: &str, cells: &[&str]) -> Option<Self> {
        // Any other comma stands between thousands.
        let has_decimal_commas = decimal_mark(cells.iter().map(|cell| cell.as_bytes()), false) == b',';
        let comma = if has_decimal_commas { "." } else { "" };
        let number = |cell: &str| {
            let plain = cell.trim_end_matches('%').trim_end().replace(',', comma);
            plain.parse().ok().filter(|value: &f64| value.abs() < 1e300)
        };
        if let Some(values) = read_all(cells, number) {
            if values.iter().flatten().all(|&value| is_compact_day(value)) {
                return Self::of_dates(cells);
            }
            return (!are_codes(heading, &values)).then_some(Self { values, is_date: false });
        }
        // Lineages such as 4.1.2 and 2.2.10 can pass for dates, so most cells must show a whole year.
        let has_year = |cell: &&&str| cell.split(|letter: char| !letter.is_ascii_digit()).any(|part| part.len() == 4);
        let says_date = words(heading).iter().any(|word| word == "date");
        let filled = cells.iter().filter(|cell| !calendar::is_unknown(cell)).count();
        if !says_date && 2 * cells.iter().filter(has_year).count() <= filled {
            return None;
        }
        Self::of_dates(cells)
    }

    fn of_dates(cells: &[&str]) -> Option<Self> {
        let style = Style::of_column(cells);
        // A spreadsheet writes 0 for an empty cell, and that year would leave all other dates one shade.
        let date = |cell: &str| {
            if cell == "0" && !style.has_ages { None } else { calendar::parse(cell, style).ok()?.middle() }
        };
        let values = read_all(cells, date)?;
        Some(Self { values, is_date: true })
    }
}

/// Whether a number reads as a day such as 20160621.
fn is_compact_day(value: f64) -> bool {
    let (month, day) = ((value / 100.0).floor() % 100.0, value % 100.0);
    let is_in_calendar = (1.0..=12.0).contains(&month) && (1.0..=31.0).contains(&day);
    value.fract() == 0.0 && (1900e4..2200e4).contains(&value) && is_in_calendar
}

/// Reads every cell that is not blank. A tenth of them may fail, as `>32` does among numbers.
fn read_all(cells: &[&str], read: impl Fn(&str) -> Option<f64>) -> Option<Vec<Option<f64>>> {
    let filled = cells.iter().filter(|cell| !calendar::is_unknown(cell)).count();
    let values: Vec<Option<f64>> = cells.iter().map(|cell| read(cell)).collect();
    let known = values.iter().flatten().count();
    (known > 0 && 10 * known >= 9 * filled).then_some(values)
}

/// Whole numbers are names if the heading says so. If it says nothing, they are names if most taxa share theirs.
fn are_codes(heading: &str, values: &[Option<f64>]) -> bool {
    let known: Vec<f64> = values.iter().flatten().copied().collect();
    let words = words(heading);
    let has_word = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    let is_type = words.iter().any(|word| word.ends_with("type") || word == "lineage" || word == "clade");
    if has_word(&AMOUNTS) || (!is_type && known.iter().any(|value| value.fract() != 0.0)) {
        return false;
    }
    let distinct: HashSet<u64> = known.iter().map(|value| value.to_bits()).collect();
    is_type || has_word(&CODES) || 2 * distinct.len() <= known.len()
}
