//! Recognises a format by the first lines of its content.

use super::delimited::{Dialect, pairs};
use super::text::{starts_with, trim, words};
use super::{Format, number, phylip};

/// Title lines that may stand above the data.
const MAX_TITLES: usize = 8;

pub(super) fn detect(lines: &[&[u8]]) -> Format {
    let marked = |line: &&[u8]| match () {
        () if starts_with(line, "#nexus") || starts_with(line, "begin ") && line.contains(&b';') => Some(Format::Nexus),
        () if starts_with(line, "#mega") => Some(Format::Mega),
        () if starts_with(line, "# stockholm") => Some(Format::Stockholm),
        () => None,
    };
    if let Some(format) = lines.iter().take(MAX_TITLES).find_map(marked) {
        return format;
    }
    let first = lines.first().map_or(&[][..], |line| trim(line));
    let is_aligner =
        ["clustal", "muscle (", "probcons", "msaprobs", "kalign"].iter().any(|name| starts_with(first, name));
    if is_aligner && !lines.get(2).is_some_and(|line| line.contains(&b',')) {
        return Format::Clustal;
    }
    if is_newick(first, lines.get(1).copied()) {
        return Format::Newick;
    }
    for (at, line) in lines.iter().enumerate().take(MAX_TITLES) {
        if line.starts_with(b">")
            && !lines.get(at + 1).is_some_and(|next| words(next).count() > 1 && ends_in_number(next))
        {
            return Format::Fasta;
        }
        if phylip::count_line(line).is_some() {
            match after_count(&lines[at..]) {
                Some(format) => return format,
                None => break,
            }
        }
        if line.split(|byte| b" \t,;".contains(byte)).filter(|word| number::is_number(word, b'.')).count() > 2 {
            break;
        }
    }
    let dialect = Dialect::detect(lines);
    if pairs::detect(&dialect.rows(lines), dialect).is_some() { Format::Pairs } else { Format::Table }
}

/// A title may open with a bracket too, but no tree follows it.
fn is_newick(first: &[u8], second: Option<&[u8]>) -> bool {
    match first {
        [b'(', ..] => {
            !first.ends_with(b")") || second.is_none_or(|line| !ends_in_number(line)) || first.contains(&b',')
        }
        [b'[', ..] => {
            !first.ends_with(b"]")
                || first.contains(&b'(')
                || second.is_some_and(|line| matches!(trim(line), [b'(' | b'[', ..]))
        }
        _ => false,
    }
}

fn ends_in_number(line: &[u8]) -> bool {
    trim(line).last().is_some_and(u8::is_ascii_digit)
}

/// What a line of counts opens, unless it is itself a row of a table or a list whose names are numbers.
fn after_count(lines: &[&[u8]]) -> Option<Format> {
    let fields: Vec<&[u8]> = words(lines[0]).collect();
    let is_like_first =
        |line: &&[u8]| words(line).count() == fields.len() && words(line).all(|word| number::is_number(word, b'.'));
    let names_itself = lines.len() == 2 && words(lines[1]).next() == Some(fields[0]);
    let is_header = lines[0].starts_with(b"\t") && (fields.len() > 1 || names_itself);
    let is_row = is_header || fields.len() > 2 && lines[1..].iter().take(4).all(is_like_first);
    let has_sites = fields.get(1).is_some_and(|field| number::count(field).is_some());
    let has_distances = lines[1..].iter().take(6).any(|line| {
        phylip::count_line(line).is_none_or(|_| fields[0] == fields[fields.len().min(2) - 1])
            && ends_in_number(line)
            && (words(line).count() > 1 || line.contains(&b'.'))
    });
    let is_delimited = lines.get(1).is_some_and(|line| fields.len() > 1 && !has_sites && line.contains(&b','));
    (!is_row && !is_delimited).then_some(if has_sites && !has_distances {
        Format::PhylipAlignment
    } else {
        Format::Phylip
    })
}
