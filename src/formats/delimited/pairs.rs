//! Lists of pairs: mash dist, molten snp-dists, skani, FastANI and any "name, name, value" table.

use std::collections::{HashMap, HashSet};

use super::{Dialect, Fields, SAMPLE_LINES, width};
use crate::error::Result;
use crate::formats::grid::Grid;
use crate::formats::text::{Text, excerpt};
use crate::formats::{ReadOptions, number};
use crate::matrix::Distances;
use crate::matrix::names::canonical;

type NamedPair = ([Vec<u8>; 2], f64);

const SIMILARITY_HEADINGS: [&str; 7] =
    ["ani", "aai", "identity", "pident", "similarity", "percent_identity", "containment"];
const DISTANCE_HEADINGS: [&str; 4] = ["distance", "dist", "mash-distance", "dissimilarity"];

/// Where the two names begin, if these lines are a list of pairs. R and pandas put a row number first.
pub(crate) fn detect(rows: &[Fields<'_>], dialect: Dialect) -> Option<usize> {
    let has_value =
        |row: &Fields<'_>, at: usize| row.get(at).is_some_and(|field| !field.is_empty() && dialect.is_value(field));
    let is_word = |row: &Fields<'_>, at: usize| row.get(at).is_some_and(|field| dialect.is_word(field));
    let data: Vec<&Fields<'_>> = rows.iter().filter(|row| (2..row.len()).any(|at| has_value(row, at))).collect();
    let mostly = |test: &dyn Fn(&Fields<'_>) -> bool| 2 * data.iter().filter(|row| test(row)).count() > data.len();
    if mostly(&|row| has_value(row, 0) && is_word(row, 1) && is_word(row, 2) && has_value(row, 3)) {
        return Some(1);
    }
    // Where names are numbers, a list is longer than it is wide, or repeats its first names.
    let columns = data.first().map_or(0, |row| row.len());
    let firsts: HashSet<&[u8]> = data.iter().map(|row| &row[0][..]).collect();
    let is_narrow = columns <= 7
        && data.iter().all(|row| row.len() == columns && row[..2].iter().all(|name| number::count(name).is_some()));
    let is_long = data.len() > columns + 1 || (firsts.len() < data.len() && columns == 3);
    (mostly(&|row| is_word(row, 1) && (2..row.len()).any(|at| has_value(row, at))) || (is_narrow && is_long))
        .then_some(0)
}

struct Columns {
    names: usize,
    value: usize,
}

pub(crate) fn read(text: &mut Text<'_>, options: &ReadOptions) -> Result<Distances> {
    let sample = text.peek(SAMPLE_LINES)?;
    let dialect = Dialect::detect(&sample);
    let rows = dialect.rows(&sample);
    let mut grid = Grid::default();
    let (titles, columns) = inspect(&rows, dialect, &mut grid);
    for _ in 0..titles {
        text.next_line()?;
    }
    let parse = |line: &[u8]| -> Result<Option<NamedPair>, String> {
        let fields: Fields<'_> = dialect.fields(line).take(columns.value + 1).collect();
        if width(&fields) == 0 || (line.starts_with(b"#") && fields.len() <= columns.value) {
            return Ok(None);
        }
        let Some(field) = fields.get(columns.value) else {
            return Err(format!("'{}' is not two names and a value; the line is cut short", excerpt(line)));
        };
        let names = [0, 1].map(|at| fields[columns.names + at].to_vec());
        let pair =
            || format!("for '{}' and '{}', {}", excerpt(&names[0]), excerpt(&names[1]), number::complaint(field));
        let value = number::parse(field, dialect.point).ok_or_else(pair)?;
        Ok(Some((names, value)))
    };
    let (mut places, mut spellings, mut names, mut lines) = (HashMap::new(), HashMap::new(), Vec::new(), Vec::new());
    loop {
        let block = text.parse_block(parse)?;
        if block.is_empty() {
            return grid.finish(&text.origin, names, &lines, options);
        }
        for (line, parsed) in block {
            let Some((pair, value)) = parsed.map_err(|message| text.origin.error(line, message))? else { continue };
            let [a, b] = pair.map(|name| {
                *places.entry(name).or_insert_with_key(|name| {
                    let name = text.origin.decode(name);
                    *spellings.entry(canonical(&name)).or_insert_with(|| {
                        names.push(name);
                        lines.push(line);
                        names.len() - 1
                    })
                })
            });
            grid.add(&text.origin, line, a, b, vec![value])?;
        }
    }
}

/// Counts the lines above the data, picks the column of values, and notes what the format implies.
fn inspect(rows: &[Fields<'_>], dialect: Dialect, grid: &mut Grid) -> (usize, Columns) {
    let names = detect(rows, dialect).unwrap_or(0);
    let is_data =
        |row: &Fields<'_>| row.iter().skip(names + 2).any(|field| !field.is_empty() && dialect.is_value(field));
    // A first pair with a bad or empty value is no header: it shares a name with the other pairs.
    let known: HashSet<&[u8]> =
        rows.iter().filter(|row| is_data(row)).flat_map(|row| &row[names..names + 2]).map(|name| &name[..]).collect();
    let is_heading = |field: &[u8]| {
        field.first().is_some_and(u8::is_ascii_alphabetic)
            && !field.iter().any(u8::is_ascii_digit)
            && !field.eq_ignore_ascii_case(b"inf")
    };
    let is_spoilt = |row: &Fields<'_>| {
        row.len() > names + 2
            && row[names..names + 2].iter().any(|name| known.contains(&name[..]))
            && !is_heading(&row[names + 2])
    };
    let titles = rows.iter().position(|row| is_data(row) || is_spoilt(row)).unwrap_or(0);
    let heading = rows[..titles].iter().rfind(|row| width(row) > names + 2);
    let headed = |words: &[&str]| {
        let is_match = |field: &[u8]| words.iter().any(|word| field.eq_ignore_ascii_case(word.as_bytes()));
        heading.and_then(|row| (names + 2..row.len()).find(|&at| is_match(&row[at])))
    };
    let (distance, similarity) = (headed(&DISTANCE_HEADINGS), headed(&SIMILARITY_HEADINGS));
    if let (None, Some(at), Some(heading)) = (distance, similarity, heading) {
        grid.similarity_sign = Some(format!("their column is headed '{}'", excerpt(&heading[at])));
    }
    let is_fastani = |row: &Fields<'_>| {
        let is_percentage =
            |field: &[u8]| number::parse(field, dialect.point).is_some_and(|value| (50.0..=100.0).contains(&value));
        row.len() == 5 && is_percentage(&row[2]) && row[3..].iter().all(|field| number::count(field).is_some())
    };
    if titles == 0 && !rows.is_empty() && rows.iter().all(is_fastani) {
        grid.similarity_sign = Some("the columns are those of FastANI".to_owned());
        grid.is_directed = true;
    }
    (titles, Columns { names, value: distance.or(similarity).unwrap_or(names + 2) })
}
