//! What typing schemes write in a table of allele profiles.

use super::sample::heading_words;
use crate::formats::number;

/// chewBBACA's classes of a locus that was not found, not whole or not single; and other marks for no call.
const MISSING: [&str; 17] = [
    "LNF",
    "PLNF",
    "PLOT",
    "PLOT3",
    "PLOT5",
    "LOTSC",
    "NIPH",
    "NIPHEM",
    "ALM",
    "ASM",
    "PAMA",
    "EXC",
    ".",
    "failed",
    "not found",
    "missing",
    "new",
];
/// Headings of what EnteroBase, BIGSdb and others put beside the loci, by their first word.
const ANNOTATIONS: [&str; 22] = [
    "st", "cgst", "wgst", "rst", "cgmlst", "cc", "clonal", "lineage", "lincode", "id", "isolate", "name", "strain",
    "barcode", "year", "month", "day", "age", "country", "scheme", "serotype", "complex",
];
/// A shorter word is no hash of an allele's sequence.
const HASH_LENGTH: usize = 8;

/// What a cell says about a locus.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Call {
    Missing,
    Number(u64),
    /// In upper case.
    Letter(u8),
    /// A hash, or the name of an allele that has no number yet.
    Named(Box<[u8]>),
}

impl Call {
    /// Zero, and BIGSdb's letters for a locus that is absent, incomplete or any. A character can have these states.
    pub fn is_missing_allele(&self) -> bool {
        matches!(self, Self::Missing | Self::Number(0) | Self::Letter(b'X' | b'I' | b'N'))
    }
}

/// Nothing if the cell cannot be a call at all.
pub(super) fn call(cell: &[u8]) -> Option<Call> {
    // chewBBACA marks the first genome in which it inferred an allele, and pandas makes floats of columns with gaps.
    let text = cell.strip_prefix(b"INF-").unwrap_or(cell);
    let text = text.strip_suffix(b".0").unwrap_or(text);
    let is_count = |text: &[u8]| number::count(text).is_some();
    let named = || Some(Call::Named(text.into()));
    if is_count(text) {
        return std::str::from_utf8(text).ok()?.parse().ok().map(Call::Number).or_else(named);
    }
    let is_mark = MISSING.iter().any(|mark| text.eq_ignore_ascii_case(mark.as_bytes()));
    if is_mark || number::parse(text, b'.').is_some_and(f64::is_nan) {
        return Some(Call::Missing);
    }
    let is_several =
        text.len() > 2 && text.split(|byte| b";/,|&".contains(byte)).all(|part| is_count(part.trim_ascii()));
    match text {
        [letter] if letter.is_ascii_alphabetic() => Some(Call::Letter(letter.to_ascii_uppercase())),
        // EnteroBase gives an incomplete allele a negative number, and mlst marks inexact and partial matches.
        [b'-' | b'~', rest @ ..] | [rest @ .., b'?' | b'*'] if is_count(rest) => Some(Call::Missing),
        [b'?', b' ', ..] => Some(Call::Missing),
        _ if is_several => Some(Call::Missing),
        // An allele of a local schema, which is not the public one of that number.
        [b'*', rest @ ..] if is_count(rest) => named(),
        [b'N' | b'n', b'e', b'w', b'#', rest @ ..] if is_count(rest) => named(),
        _ if text.len() >= HASH_LENGTH && text.iter().all(u8::is_ascii_hexdigit) => named(),
        _ => None,
    }
}

/// Whether a heading is of a sequence type, a cluster or a fact about the sample.
pub(super) fn is_annotation(heading: &[u8]) -> bool {
    let words = heading_words(heading);
    let Some(first) = words.first() else { return true };
    let is_cluster = first.strip_prefix("hc").is_some_and(|level| number::count(level.as_bytes()).is_some());
    // Loci are often a common word and a number.
    let is_numbered = words[1..].iter().any(|word| number::count(word.as_bytes()).is_some());
    heading.starts_with(b"#") || is_cluster || (ANNOTATIONS.contains(&first.as_str()) && !is_numbered)
}

/// Whether the heading of the names is one that the programs for profiles write.
pub(super) fn is_profile_corner(heading: &[u8]) -> bool {
    let corners = ["FILE", "#FILE", "#Strain", "#Name", "#isolate", "ST", "cgST", "Uberstrain", "Barcode"];
    corners.iter().any(|corner| heading.eq_ignore_ascii_case(corner.as_bytes()))
}
