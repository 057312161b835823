//! Tables with a row for each taxon and a column for each locus: allele profiles, or characters.

use std::collections::{HashMap, HashSet};

use super::Dialect;
use super::alleles::{Call, call, is_annotation, is_profile_corner};
use super::sample::{Line, Sample, heading_words, is_blank};
use super::survey::{self, Misfits, Trial, doubt};
use crate::distance::loci::{Loci, Locus};
use crate::distance::{Alignment, Alphabet};
use crate::error::{Result, some_names};
use crate::formats::grid::check_names;
use crate::formats::origin::Origin;
use crate::formats::text::{Text, excerpt};
use crate::formats::{Format, ReadOptions};
use crate::warning::counted;

/// With fewer loci, a table is more likely something else.
const LEAST_LOCI: usize = 3;
/// A zero is a state, and no code for a missing allele, if it fills this share of a table of digits.
const STATE_SHARE: f64 = 0.15;

pub(super) struct Layout {
    dialect: Dialect,
    /// The number of the line of the first row.
    first_line: usize,
    /// For every column.
    headings: Vec<Vec<u8>>,
    /// The columns that are loci.
    loci: Vec<usize>,
    /// A column of better names than the first's, if they turn out to be distinct.
    alias: Option<usize>,
}

/// A line as names and a call for each locus.
struct Row {
    name: Vec<u8>,
    alias: Vec<u8>,
    calls: Vec<Call>,
}

impl Layout {
    fn row<F: AsRef<[u8]>>(&self, fields: &[F]) -> Result<Row, String> {
        let name = fields[0].as_ref();
        let used = fields.iter().rposition(|field| !field.as_ref().is_empty()).map_or(0, |last| last + 1);
        let needed = self.loci.last().map_or(0, |last| last + 1);
        if fields.len() < needed || used > self.headings.len() {
            return Err(format!(
                "'{}' has {} cells, but the header has {}; the file is truncated, or a cell is lost or extra",
                excerpt(name),
                fields.len(),
                self.headings.len()
            ));
        }
        let mut calls = Vec::with_capacity(self.loci.len());
        for &column in &self.loci {
            let field = fields[column].as_ref();
            calls.push(call(field).ok_or_else(|| {
                format!(
                    "'{}' of '{}' at '{}' is no allele, state or code for a missing one; correct it, or write -",
                    excerpt(field),
                    excerpt(name),
                    excerpt(&self.headings[column])
                )
            })?);
        }
        let alias = self.alias.and_then(|column| fields.get(column)).map(|field| field.as_ref().to_vec());
        Ok(Row { name: name.to_vec(), alias: alias.unwrap_or_default(), calls })
    }
}

pub(super) fn trial(sample: &Sample<'_>, options: &ReadOptions) -> Option<Trial> {
    let is_asked = options.format.is_some();
    let least = if is_asked { 1 } else { LEAST_LOCI };
    let widest = sample.lines.iter().map(|line| line.used().len()).max()?;
    let top = sample.lines.iter().position(|line| line.used().len() > least && line.used().len() + 1 >= widest)?;
    let (header, rows) = sample.lines[top..].split_first().filter(|parts| !parts.1.is_empty())?;
    let mut headings: Vec<Vec<u8>> = header.used().iter().map(|cell| cell.text.to_vec()).collect();
    // R leaves out the cell above the row names.
    if rows.iter().filter(|row| row.used().len() == headings.len() + 1).count() * 2 > rows.len() {
        headings.insert(0, Vec::new());
    }
    let is_locus = |&column: &usize| {
        let cells = || rows.iter().filter_map(move |row| row.cells.get(column));
        let others = cells().filter(|cell| call(&cell.text).is_none()).count();
        let called = cells().filter(|cell| call(&cell.text).is_some_and(|call| call != Call::Missing)).count();
        !is_annotation(&headings[column]) && others <= called
    };
    let loci: Vec<usize> = (1..headings.len()).filter(is_locus).collect();
    if loci.len() < least || (!is_asked && is_something_else(header, rows, &loci)) {
        return None;
    }
    let is_headed =
        |column: usize, words: &[&str]| words.contains(&heading_words(&headings[column]).join(" ").as_str());
    let has_keys = is_headed(0, &["id", "barcode", "uberstrain"]);
    let alias = (1..headings.len()).find(|&column| has_keys && is_headed(column, &["isolate", "name", "strain"]));
    let layout = Layout { dialect: sample.dialect, first_line: rows[0].number, headings, loci, alias };
    let mut misfits = Misfits::default();
    let mut names = HashSet::new();
    for row in rows {
        let fields: Vec<&[u8]> = row.cells.iter().map(|cell| &cell.text[..]).collect();
        if let Err(message) = layout.row(&fields) {
            misfits.add(row.number, message);
        } else if !names.insert(fields[0]) {
            misfits.add(row.number, format!("duplicate name '{}'; rename one", excerpt(fields[0])));
        }
        if misfits.are_too_many() {
            break;
        }
    }
    let doubt = if is_profile_corner(&layout.headings[0]) { doubt::SLIGHT } else { doubt::ODD };
    let offer = "allele profiles or characters (pass --format profiles or --format characters)".to_owned();
    Some(Trial {
        doubt,
        misfits,
        top_line: header.number,
        has_leftover: false,
        digest: 1,
        offer,
        layout: survey::Layout::Profiles(layout),
    })
}

/// A matrix of whole numbers has rows that name its columns, or is symmetric; and a header is no row of values.
fn is_something_else(header: &Line<'_>, rows: &[Line<'_>], loci: &[usize]) -> bool {
    let headings: HashSet<&[u8]> =
        header.used().iter().skip(1).filter(|cell| !cell.is_count()).map(|cell| &cell.text[..]).collect();
    let are_rows_columns =
        rows.iter().any(|row| row.cells.iter().take(2).any(|cell| headings.contains(&cell.text[..])));
    let cell = |row: usize, locus: usize| {
        rows[row].cells.get(loci[locus]).and_then(|cell| cell.value).filter(|value| !value.is_nan())
    };
    let size = rows.len().min(loci.len());
    let is_mirrored = |i: usize| (0..i).all(|j| cell(i, j).zip(cell(j, i)).is_none_or(|(a, b)| a == b));
    let is_symmetric = size > 1 && (0..size).all(|i| cell(i, i) == cell(0, 0) && is_mirrored(i));
    let is_own = cell(0, 0).is_none_or(|value| value == 0.0 || value == 100.0);
    let has_decimals = rows
        .iter()
        .flat_map(|row| &row.cells)
        .filter(|cell| cell.value.is_some_and(|value| value.fract() > 0.0))
        .count();
    let values = header.used().iter().skip(1).filter(|cell| cell.value.is_some());
    let distinct: HashSet<&[u8]> =
        values.clone().filter(|cell| cell.is_count() && *cell.text != *b"0").map(|cell| &cell.text[..]).collect();
    let is_header_a_row = distinct.len() < values.count() || header.cells[0].looks_numeric();
    are_rows_columns || (is_symmetric && is_own) || has_decimals > rows.len() * loci.len() / 2 || is_header_a_row
}

/// The calls so far, as each locus's number for each of its alleles.
struct Calls {
    numbers: Vec<HashMap<Call, u32>>,
    /// By locus; nothing where the call is missing.
    columns: Vec<Vec<Option<u32>>>,
}

impl Calls {
    fn add(&mut self, calls: Vec<Call>) {
        for ((call, numbers), column) in calls.into_iter().zip(&mut self.numbers).zip(&mut self.columns) {
            let next = numbers.len() as u32;
            column.push((call != Call::Missing).then(|| *numbers.entry(call).or_insert(next)));
        }
    }

    fn count(&self, wanted: &Call) -> usize {
        let each = self.numbers.iter().zip(&self.columns);
        each.filter_map(|(numbers, column)| Some((numbers.get(wanted)?, column)))
            .map(|(number, column)| column.iter().filter(|state| state.as_ref() == Some(number)).count())
            .sum()
    }

    /// Zero is a code for a missing allele, but a state of a character.
    fn alphabet(&self, layout: &Layout, origin: &Origin, options: &ReadOptions) -> Result<Alphabet> {
        let all = || self.numbers.iter().flat_map(HashMap::keys);
        let zeros = self.count(&Call::Number(0));
        let cells: usize = self.columns.iter().map(Vec::len).sum();
        let are_digits = all().all(|call| matches!(call, Call::Number(0..10)));
        let are_symbols = all().all(|call| matches!(call, Call::Number(0..10) | Call::Letter(_)));
        let has_letter_states = all().any(|call| matches!(call, Call::Letter(_)) && !call.is_missing_allele());
        let is_binary = zeros > 0 && all().all(|call| matches!(call, Call::Number(0 | 1)));
        let is_characters = match options.format {
            Some(format) => format == Format::Characters,
            None if options.alphabet.is_some() => options.alphabet == Some(Alphabet::Characters),
            None if is_binary || (are_symbols && has_letter_states) => true,
            None if !are_digits || zeros == 0 || is_profile_corner(&layout.headings[0]) => false,
            None if zeros as f64 >= STATE_SHARE * cells as f64 => true,
            None => {
                let message = "the table is ambiguous: 0 may be a missing allele (pass --format profiles), \
                               or a state like any other (pass --format characters)";
                return Err(origin.error(None, message));
            }
        };
        Ok(if is_characters { Alphabet::Characters } else { Alphabet::Alleles })
    }

    fn pack(self, taxa: usize, alphabet: Alphabet) -> Loci {
        let is_base = |call: &Call| matches!(call, Call::Letter(b'A' | b'C' | b'G' | b'T' | b'N'));
        let are_bases = self.numbers.iter().flat_map(HashMap::keys).all(is_base);
        let is_missing = |call: &Call| match alphabet {
            Alphabet::Alleles => call.is_missing_allele(),
            _ => are_bases && *call == Call::Letter(b'N'),
        };
        let is_binary = self.numbers.iter().flat_map(HashMap::keys).all(|call| matches!(call, Call::Number(0 | 1)));
        let mut loci = Loci::new(taxa, is_binary);
        for (numbers, mut column) in self.numbers.into_iter().zip(self.columns) {
            let mut states = vec![None; numbers.len()];
            for (call, &number) in numbers.iter().filter(|entry| !is_missing(entry.0)) {
                states[number as usize] = Some(if is_binary { u32::from(*call == Call::Number(1)) } else { number });
            }
            for state in &mut column {
                *state = state.and_then(|number| states[number as usize]);
            }
            loci.loci.push(Locus::of_states(&column));
        }
        loci
    }
}

pub(super) fn read(text: &mut Text<'_>, layout: &Layout, options: &ReadOptions) -> Result<Alignment> {
    text.skip_to(layout.first_line);
    let parse = |line: &[u8]| {
        (!is_blank(line, layout.dialect)).then(|| layout.row(&layout.dialect.fields(line).collect::<Vec<_>>()))
    };
    let mut calls =
        Calls { numbers: vec![HashMap::new(); layout.loci.len()], columns: vec![Vec::new(); layout.loci.len()] };
    let (mut names, mut aliases, mut lines) = (Vec::new(), Vec::new(), Vec::new());
    while let block = text.parse_block(parse)?
        && !block.is_empty()
    {
        for (line, row) in block {
            let Some(row) = row else { continue };
            let row = row.map_err(|message| text.origin.error(line, message))?;
            names.push(text.origin.decode(&row.name));
            aliases.push(text.origin.decode(&row.alias));
            lines.push(line);
            calls.add(row.calls);
        }
    }
    let origin = &text.origin;
    let mut named_by = 0;
    if let Some(column) = layout.alias
        && check_names(origin, &aliases, &lines).is_ok()
    {
        names = aliases;
        named_by = column;
    }
    check_names(origin, &names, &lines)?;
    let is_left_out = |column: &usize| *column != named_by && layout.loci.binary_search(column).is_err();
    let left_out: Vec<String> =
        (0..layout.headings.len()).filter(is_left_out).map(|column| excerpt(&layout.headings[column])).collect();
    if !left_out.is_empty() {
        origin.warn(&format!("the columns {} are no loci, and were passed over", some_names(&left_out)));
    }
    let alphabet = calls.alphabet(layout, origin, options)?;
    let loci = match alphabet {
        Alphabet::Alleles => counted(layout.loci.len(), "locus", "loci"),
        _ => counted(layout.loci.len(), "character", "characters"),
    };
    origin.note_layout(format!("a table of {loci}, names in column {}", named_by + 1));
    let loci = calls.pack(names.len(), alphabet);
    Ok(Alignment::of_loci(names, loci, alphabet))
}
