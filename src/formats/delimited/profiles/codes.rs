//! What typing schemes write in a table of allele profiles.

use crate::formats::delimited::sample::heading_words;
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
/// Words in the headings of what EnteroBase, BIGSdb and others put beside the loci.
const ANNOTATIONS: &str = "st cgst scgst wgst rst ct cc mlst cgmlst wgmlst rmlst sequencetype ebg clonal complex cluster lineage \
    lincode scheme serotype id isolate name strain barcode patient pubmed pop population group sex year month day date \
    age country n50 contigs coverage";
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

/// The call in a cell such as `adk(12)`, as mlst writes.
pub(super) fn named_call(cell: &[u8]) -> Option<&[u8]> {
    let open = cell.iter().position(|&byte| byte == b'(').filter(|&open| open > 0)?;
    let inner = cell[open + 1..].strip_suffix(b")")?;
    inner.iter().all(|byte| byte.is_ascii_digit() || b"-~?,".contains(byte)).then_some(inner)
}

/// Nothing if the cell cannot be a call at all.
pub(super) fn call(cell: &[u8]) -> Option<Call> {
    // chewBBACA marks the first genome in which it inferred an allele, and pandas makes floats of columns with gaps.
    let cell = named_call(cell).unwrap_or(cell);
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
    // Clusters have their thresholds in their headings.
    let is_level = |word: &String| {
        word == "cgc" || word.strip_prefix("hc").is_some_and(|level| number::count(level.as_bytes()).is_some())
    };
    let is_known = |word: &String| ANNOTATIONS.split(' ').any(|known| known == word);
    // Loci are often a common word and a number.
    let is_numbered = words.iter().any(|word| number::count(word.as_bytes()).is_some());
    let is_fact = !is_numbered && (words.iter().any(is_known) || words == ["sequence", "type"]);
    words.is_empty() || heading.starts_with(b"#") || words.iter().any(is_level) || is_fact
}

/// Whether a cell is the heading of the names, and not a name.
pub(super) fn is_corner(cell: &[u8]) -> bool {
    const CORNERS: &str = "taxon taxa species sample samples otu individual accession language character characters";
    let is_known = |word: &String| CORNERS.split(' ').any(|known| known == word);
    let words = heading_words(cell);
    words.is_empty() || is_profile_corner(cell) || (words.len() == 1 && (is_known(&words[0]) || is_annotation(cell)))
}

/// Whether the heading of the names is one that the programs for profiles write.
pub(super) fn is_profile_corner(heading: &[u8]) -> bool {
    let corners = ["FILE", "#FILE", "#Strain", "#Name", "#isolate", "ST", "cgST", "Uberstrain", "Barcode"];
    corners.iter().any(|corner| heading.eq_ignore_ascii_case(corner.as_bytes()))
}
