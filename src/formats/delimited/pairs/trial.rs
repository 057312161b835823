//! Tries a sample as a list of pairs.

use std::collections::{HashMap, HashSet};

use super::columns::Table;
use super::{Entry, Layout, STRAY};
use crate::formats::delimited::sample::{Cell, Line, Sample};
use crate::formats::delimited::survey::{self, Misfits, Trial, doubt};
use crate::formats::options::ReadOptions;
use crate::formats::similarity::is_self_similarity;
use crate::formats::text::words;

pub(in crate::formats::delimited) fn trial(sample: &Sample<'_>, options: &ReadOptions) -> Option<Trial> {
    let (start, table) = table(sample)?;
    let first_line = sample.lines[start].number;
    let mut misfits = Misfits::default();
    let mut names = table.names();
    if let Some(chosen) = &options.name_columns {
        match chosen.each_ref().map(|column| table.find(column)) {
            [Ok(first), Ok(second)] => names = Some([first, second]),
            [Err(message), _] | [_, Err(message)] => misfits.add(first_line, message),
        }
    }
    let names = names?;
    let mut doubt = name_doubt(&table, names);
    if options.column.is_some() || options.name_columns.is_some() {
        doubt -= doubt::SLIGHT;
    }
    // Rows of numbers above the list would be lost.
    let titles = &sample.lines[..start - usize::from(table.header.is_some())];
    doubt += doubt::FAULT * titles.iter().filter(|line| line.is_data_somehow()).count() as i32;
    let values = match table.values(names, options.column.as_deref()) {
        Ok(values) => values,
        Err(message) => {
            misfits.add(table.header.map_or(first_line, |header| header.number), message);
            table.values(names, Some(&(table.numeric(names).first()? + 1).to_string())).ok()?
        }
    };
    let header = table.header.map(|header| header.cells.iter().map(|cell| cell.text.to_vec()).collect());
    let layout =
        Layout { dialect: sample.dialect, first_line, header, names, column: table.name(values.column), values };
    let mut seen = HashMap::new();
    let mut is_inconsistent = false;
    let mut is_in_caption = false;
    for row in &sample.lines[start..] {
        match layout.entry(row.text) {
            Entry::Pair(pair, value) => {
                let [a, b] = pair;
                is_inconsistent |= a == b
                    && value > 0.0
                    && is_self_similarity([value].into_iter()).is_none()
                    && !table.is_worded(names[0]);
                let earlier = seen.insert(if a < b { (a, b) } else { (b, a) }, value);
                is_inconsistent |=
                    earlier.is_some_and(|earlier| (earlier - value).abs() > 0.0) && !table.is_worded(names[0]);
            }
            Entry::Text(_) => is_in_caption = true,
            Entry::Bad(message) if !is_in_caption && !misfits.are_too_many() => misfits.add(row.number, message),
            Entry::Stray if !misfits.are_too_many() => misfits.add(row.number, STRAY.to_owned()),
            _ => {}
        }
    }
    // Almost any sentence with a number in it is one pair.
    if seen.len() < 2 && sample.lines.len() > start + 1 + usize::from(start > 0) {
        doubt += doubt::ABSURD;
    }
    if is_inconsistent
        || seen.keys().all(|pair| sample.dialect.is_suspect(&pair.0) || sample.dialect.is_suspect(&pair.1))
    {
        doubt += doubt::FAULT;
    }
    // Such names are cells that were cut at the space after their separator.
    let is_miscut = |name: &[u8]| name.ends_with(b",") || name.ends_with(b";");
    if sample.dialect.is_white_space() && seen.keys().all(|pair| is_miscut(&pair.0) && is_miscut(&pair.1)) {
        doubt += doubt::ABSURD;
    }
    let offer = format!("a list of pairs with their values in column {} (pass --format pairs)", layout.column);
    Some(Trial {
        doubt,
        misfits,
        top_line: table.header.map_or(first_line, |header| header.number),
        is_fragment: false,
        digest: 0,
        offer,
        layout: survey::Layout::Pairs(layout),
    })
}

/// The line that the list begins on, and its rows.
fn table<'a>(sample: &'a Sample<'a>) -> Option<(usize, Table<'a>)> {
    let is_row =
        |line: &Line<'_>| line.cells.len() >= 3 && line.numbers() > 0 && !is_comment(line) && !line.is_caption();
    let mut widths: Vec<usize> = sample.lines.iter().filter(|line| is_row(line)).map(|line| line.cells.len()).collect();
    widths.sort_unstable();
    let width = *widths.get(widths.len() / 2)?;
    let rows: Vec<&Line<'_>> = sample.lines.iter().filter(|line| is_row(line) && line.cells.len() == width).collect();
    // The first row has numbers where most have, which a title with a year in it has not.
    let is_numeric = |column: usize| 2 * rows.iter().filter(|row| !row.cells[column].is_word()).count() > rows.len();
    let numeric: Vec<usize> = (0..width).filter(|&column| is_numeric(column)).collect();
    let is_typical = |line: &Line<'_>| {
        let fitting =
            numeric.iter().filter(|&&column| line.cells.get(column).is_some_and(|cell| !cell.is_word())).count();
        is_row(line)
            && line.cells.len() + 1 >= width
            && 2 * fitting >= numeric.len()
            && fitting > 0
            && fitting + 1 >= numeric.len()
    };
    // A title can have the shape of a pair by chance, but not above a header.
    let is_above_header = |at: usize| {
        sample.lines.get(at + 1).is_some_and(|next| next.cells.len() == width && next.cells.iter().all(Cell::is_word))
    };
    let mut start = (0..sample.lines.len())
        .find(|&at| is_typical(&sample.lines[at]) && !(at == 0 && is_above_header(at) && rows.len() > 2))?;
    // A first pair with a bad or empty value is no header: it shares a name with the other pairs.
    let known: HashSet<&[u8]> = rows.iter().flat_map(|row| &row.cells[..2]).map(|cell| &cell.text[..]).collect();
    let is_heading = |cell: &Cell<'_>| {
        let ends_in_value = words(&cell.text).next_back().is_some_and(|last| sample.dialect.is_value(last));
        cell.text.first().is_some_and(u8::is_ascii_alphabetic)
            && cell.is_word()
            && !ends_in_value
            && !cell.text.eq_ignore_ascii_case(b"inf")
    };
    let is_spoilt = |line: &Line<'_>| {
        line.cells.len() == width
            && line.cells[..2].iter().any(|cell| !cell.is_empty() && known.contains(&cell.text[..]))
            && (!line.cells[2..].iter().any(is_heading) || is_typical(line))
    };
    // Nor is it one if it has a word for its value, but stands below the real header.
    let is_below_header = |at: usize| {
        let (above, line) = (&sample.lines[at - 1], &sample.lines[at]);
        above.cells.len() == width
            && line.cells.len() >= width
            && above.cells.iter().all(Cell::is_word)
            && line.cells[..2].iter().all(|cell| known.contains(&cell.text[..]))
    };
    while start > 0 && (is_spoilt(&sample.lines[start - 1]) || (start > 1 && is_below_header(start - 1))) {
        start -= 1;
    }
    let header = sample.lines[..start]
        .last()
        .filter(|line| line.used().len() + 1 >= width && line.used().len() > 2 && !line.is_caption());
    let rows = sample.lines[start..].iter().filter(|line| line.cells.len() >= 3 && !is_comment(line));
    let rows: Vec<&Line<'_>> = rows
        .filter(|line| line.numbers() > 0 || line.cells.iter().any(|cell| cell.value.is_some()) || is_spoilt(line))
        .collect();
    (!rows.is_empty()).then_some((start, Table { header, rows }))
}

fn is_comment(line: &Line<'_>) -> bool {
    line.cells[0].text.starts_with(b"#")
        && (line.cells[0].text.len() == 1 || line.cells[0].text[1] == b' ' || line.numbers() == 0)
}

/// The rows of a matrix or of profiles also begin with two cells, but those do not link taxa into one net.
fn name_doubt(table: &Table<'_>, names: [usize; 2]) -> i32 {
    let pairing = table.pairing(names);
    let [is_first_worded, is_second_worded] = names.map(|column| table.is_worded(column));
    let has_repeats = |column: usize| {
        let distinct: HashSet<&[u8]> =
            table.rows.iter().filter_map(|row| Some(&row.cells.get(column)?.text[..])).collect();
        distinct.len() < table.rows.len()
    };
    let is_ragged = table.rows.windows(2).take(4).filter(|rows| rows[0].cells.len() != rows[1].cells.len()).count() > 2;
    let mut total = 0;
    if !pairing.do_overlap && is_first_worded != is_second_worded && (table.rows.len() > 1 || is_first_worded) {
        total += doubt::ABSURD;
    }
    if !pairing.do_overlap && table.rows.len() > 1 {
        total += if names.into_iter().any(has_repeats) { doubt::ODD } else { doubt::FAULT + doubt::ODD };
    }
    if !is_first_worded && !is_second_worded {
        // In a list of more than three pairs, some taxon comes first twice.
        total += if table.rows.len() > 3 && !has_repeats(names[0]) { doubt::FAULT } else { doubt::SLIGHT };
    }
    if is_ragged && !is_second_worded {
        total += doubt::ABSURD;
    }
    total
}
