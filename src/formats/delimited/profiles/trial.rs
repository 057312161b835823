//! Tries a sample as a table of loci, and tells its loci from its other columns.

use std::collections::HashSet;

use super::Layout;
use super::codes::{Call, call, is_annotation, is_corner, is_profile_corner, named_call};
use crate::data::Alphabet;
use crate::formats::delimited::sample::{Line, Sample, heading_words};
use crate::formats::delimited::survey::{self, Misfits, Trial, doubt};
use crate::formats::options::ReadOptions;
use crate::formats::text::excerpt;

/// With fewer loci, a table is more likely something else.
const LEAST_LOCI: usize = 3;
/// What `plink --recode A` writes before the doses.
const PLINK_COLUMNS: [&[u8]; 6] = [b"FID", b"IID", b"PAT", b"MAT", b"SEX", b"PHENOTYPE"];

pub(in crate::formats::delimited) fn trial(sample: &Sample<'_>, options: &ReadOptions) -> Option<Trial> {
    let is_asked = options.format.is_some() || options.alphabet.is_some();
    let least = if is_asked { 1 } else { LEAST_LOCI };
    let widest = sample.lines.iter().map(|line| line.used().len()).max()?;
    let names_loci =
        |line: &Line<'_>| line.cells.iter().filter(|cell| named_call(&cell.text).is_some()).count() >= LEAST_LOCI;
    let is_wide = |line: &Line<'_>| line.used().len() > least && line.used().len() + 1 >= widest;
    let top = sample.lines.iter().position(|line| is_wide(line) || names_loci(line))?;
    let lines = sample.lines.get(top..).filter(|lines| lines.len() > 1)?;
    let is_self_named = names_loci(&lines[0]);
    let has_header = !is_self_named && !is_row(&lines[0]);
    let rows = &lines[usize::from(has_header)..];
    let mut layout =
        if has_header { headed_layout(sample, &lines[0], rows) } else { bare_layout(sample, rows, is_self_named) };
    if layout.loci.len() < least || (!is_asked && is_something_else(&lines[0], rows, &layout.loci, has_header)) {
        return None;
    }
    if is_self_named {
        // mlst writes a dash for the scheme of a genome that has none, and no loci.
        let is_untyped = |line: &&Line<'_>| line.cells.get(1).is_some_and(|scheme| *scheme.text == *b"-");
        let untyped = sample.lines[..top].iter().rev().take_while(is_untyped).last();
        layout.first_line = untyped.map_or(layout.first_line, |line| line.number);
    }
    let mut misfits = Misfits::default();
    if !has_header && !is_self_named && !is_asked {
        let message = "the table is no matrix of distances, and has no header; if each row is a name and only its \
                       alleles or states, pass --format profiles or --format characters";
        misfits.add(rows[0].number, message.to_owned());
    }
    let has_no_names =
        layout.alias.is_none() && rows.iter().all(|row| row.cells[0].text.len() == 1 && row.cells[0].is_count());
    let mut names = HashSet::new();
    for row in rows {
        let fields: Vec<&[u8]> = row.cells.iter().map(|cell| &cell.text[..]).collect();
        if let Err(message) = layout.row(&fields) {
            misfits.add(row.number, message);
        } else if !names.insert(fields[0]) && layout.alias.is_none() {
            if has_no_names {
                misfits.add(
                    row.number,
                    "the first column of a table of characters must name the taxa; add one".to_owned(),
                );
                break;
            }
            misfits.add(row.number, format!("duplicate name '{}'; rename one", excerpt(fields[0])));
        }
        if misfits.are_too_many() {
            break;
        }
    }
    Some(Trial {
        doubt: if layout.alphabet.is_some() { doubt::SLIGHT } else { doubt::ODD },
        misfits,
        top_line: lines[0].number,
        is_fragment: false,
        digest: 1,
        offer: "allele profiles or characters (pass --format profiles or --format characters)".to_owned(),
        layout: survey::Layout::Profiles(layout),
    })
}

/// Whether a first line is a taxon's. Loci may be numbered or lettered, but then under a heading for the names.
fn is_row(line: &Line<'_>) -> bool {
    let cells = &line.used()[1..];
    let are_distinct = cells.iter().map(|cell| &cell.text).collect::<HashSet<_>>().len() == cells.len();
    let are_words = are_distinct && cells.iter().all(|cell| cell.is_word());
    !is_corner(&line.cells[0].text) && !are_words && cells.iter().all(|cell| call(&cell.text).is_some())
}

/// Every column after the names is a locus; or, as mlst writes, those whose cells name their locus.
fn bare_layout(sample: &Sample<'_>, rows: &[Line<'_>], is_self_named: bool) -> Layout {
    let first = &rows[0].cells;
    let width = rows.iter().map(|row| row.used().len()).max().unwrap_or(0).min(first.len());
    let headings = (1..=width).map(|column| format!("column {column}").into_bytes()).collect();
    let loci = (1..width).filter(|&column| !is_self_named || named_call(&first[column].text).is_some()).collect();
    let alphabet = is_self_named.then_some(Alphabet::Alleles);
    Layout { dialect: sample.dialect, first_line: rows[0].number, headings, loci, alias: None, alphabet, is_self_named }
}

fn headed_layout(sample: &Sample<'_>, header: &Line<'_>, rows: &[Line<'_>]) -> Layout {
    let mut headings: Vec<Vec<u8>> = header.used().iter().map(|cell| cell.text.to_vec()).collect();
    // R leaves out the cell above the row names.
    if rows.iter().filter(|row| row.used().len() == headings.len() + 1).count() * 2 > rows.len() {
        headings.insert(0, Vec::new());
    }
    let (dialect, first_line) = (sample.dialect, rows[0].number);
    if headings.iter().take(PLINK_COLUMNS.len()).eq(&PLINK_COLUMNS) {
        let loci =
            (PLINK_COLUMNS.len()..headings.len()).filter(|&column| !headings[column].ends_with(b"_HET")).collect();
        return Layout {
            dialect,
            first_line,
            headings,
            loci,
            alias: Some(1),
            alphabet: Some(Alphabet::Genotypes),
            is_self_named: false,
        };
    }
    let is_headed =
        |column: usize, words: &[&str]| words.contains(&heading_words(&headings[column]).join(" ").as_str());
    let name_headings = ["isolate", "name", "strain", "sample", "sample id", "sample name"];
    let are_numbers = rows.iter().all(|row| row.cells[0].is_number());
    let has_keys = is_headed(0, &["id", "barcode", "uberstrain"]) || (are_numbers && !is_headed(0, &name_headings));
    let alias = (1..headings.len()).find(|&column| has_keys && is_headed(column, &name_headings));
    let alphabet = is_profile_corner(&headings[0]).then_some(Alphabet::Alleles);
    Layout { dialect, first_line, loci: find_loci(&headings, rows), headings, alias, alphabet, is_self_named: false }
}

fn find_loci(headings: &[Vec<u8>], rows: &[Line<'_>]) -> Vec<usize> {
    let holds_calls = |column: usize| {
        let cells = || rows.iter().filter_map(move |row| row.cells.get(column));
        let others = cells().filter(|cell| call(&cell.text).is_none()).count();
        others <= cells().filter(|cell| call(&cell.text).is_some_and(|call| call != Call::Missing)).count()
    };
    let mut loci: Vec<usize> =
        (1..headings.len()).filter(|&column| !is_annotation(&headings[column]) && holds_calls(column)).collect();
    // Where the loci are numbered, or single words, a heading of another style is about the sample.
    let has_digit = |column: &usize| headings[*column].iter().any(u8::is_ascii_digit);
    let is_phrase = |column: &usize| !has_digit(column) && headings[*column].contains(&b' ');
    if 3 * loci.iter().filter(|column| is_phrase(column)).count() < loci.len() {
        let phrases = loci.iter().take_while(|column| is_phrase(column)).count();
        loci.drain(..phrases);
    }
    let unnumbered = loci.iter().take_while(|column| !has_digit(column)).count();
    if 3 * unnumbered < loci.len() && loci[unnumbered..].iter().all(has_digit) {
        loci.drain(..unnumbered);
    }
    loci
}

/// Whether the table is a matrix, or has no names.
fn is_something_else(top: &Line<'_>, rows: &[Line<'_>], loci: &[usize], has_header: bool) -> bool {
    let cells = rows.iter().flat_map(|row| &row.cells);
    let fractions = cells.filter(|cell| cell.value.is_some_and(|value| value.fract() > 0.0)).count();
    if 2 * fractions > rows.len() * loci.len() || top.cells[0].looks_numeric() || is_symmetric(rows, loci) {
        return true;
    }
    if !has_header {
        return false;
    }
    let headings = &top.used()[1..];
    let words: HashSet<&[u8]> = headings.iter().filter(|cell| !cell.is_count()).map(|cell| &cell.text[..]).collect();
    let are_rows_columns =
        rows.iter().flat_map(|row| row.cells.iter().take(2)).any(|cell| words.contains(&cell.text[..]));
    // Loci may be numbered, but each has its own number, and none has 0.
    let mut numbers = HashSet::from([&b"0"[..]]);
    let is_a_row = headings.iter().any(|cell| cell.value.is_some() && !(cell.is_count() && numbers.insert(&cell.text)));
    are_rows_columns || is_a_row
}

/// Whether the cells mirror each other about a diagonal of distances or of identities.
fn is_symmetric(rows: &[Line<'_>], loci: &[usize]) -> bool {
    let cell = |row: usize, locus: usize| rows[row].cells.get(loci[locus])?.value.filter(|value| !value.is_nan());
    let size = rows.len().min(loci.len());
    if size < 2 || (0..size).all(|i| cell(i, 0).is_none()) || cell(0, 0).is_some_and(|own| own != 0.0 && own != 100.0) {
        return false;
    }
    let is_mirrored = |i: usize| (0..i).all(|j| cell(i, j).zip(cell(j, i)).is_none_or(|(a, b)| a == b));
    (0..size).all(|i| cell(i, i) == cell(0, 0) && is_mirrored(i))
}
