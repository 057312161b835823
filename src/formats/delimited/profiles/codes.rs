//! What typing schemes write in a table of allele profiles.

use std::collections::HashSet;
use std::sync::LazyLock;

use crate::formats::delimited::sample::heading_words;
use crate::formats::number;
use crate::formats::text::starts_with;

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
    /// Several alleles, or one that matched only in part.
    Unclear,
    /// EnteroBase's number for an incomplete allele, or a hash with a sign.
    Negative(u64),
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

/// The locus and the call in a cell such as `adk(12)`, as mlst writes.
pub(super) fn named_call(cell: &[u8]) -> Option<(&[u8], &[u8])> {
    let open = cell.iter().position(|&byte| byte == b'(').filter(|&open| open > 0)?;
    let inner = cell[open + 1..].strip_suffix(b")")?;
    inner.iter().all(|byte| byte.is_ascii_digit() || b"-~?,".contains(byte)).then_some((&cell[..open], inner))
}

/// Reads a number as a spreadsheet shows it, such as `1,204`.
fn with_thousands_separators(cell: &[u8]) -> Option<u64> {
    let (first, rest) = cell.split_at(cell.iter().take(4).position(|&byte| byte == b',')?);
    let is_group = |group: &[u8]| matches!(group, [b',', digits @ ..] if digits.len() == 3 && digits.iter().all(u8::is_ascii_digit));
    number::count(first)?;
    if !rest.chunks(4).all(is_group) {
        return None;
    }
    String::from_utf8_lossy(cell).replace(',', "").parse().ok()
}

/// Whether a row is named as a spreadsheet's totals are.
pub(super) fn is_total(name: &[u8]) -> bool {
    ["total", "totals", "grand total", "sum"].iter().any(|word| name.trim_ascii().eq_ignore_ascii_case(word.as_bytes()))
}

/// Whether a name is one that programs give to genes and markers.
pub(super) fn looks_like_locus(name: &[u8]) -> bool {
    const PREFIXES: [&str; 9] = ["rs", "snp", "locus", "loc", "marker", "gene", "group_", "ax-", "og"];
    let has_number_after = |prefix: &&str| {
        starts_with(name, prefix)
            && matches!(name.trim_ascii()[prefix.len()..], [b'0'..=b'9', ..] | [b'_' | b' ', b'0'..=b'9', ..])
    };
    PREFIXES.iter().any(has_number_after) || (starts_with(name, "chr") && name.iter().any(|byte| b":_".contains(byte)))
}

/// Nothing if the cell cannot be a call at all.
pub(super) fn call(cell: &[u8]) -> Option<Call> {
    if let Some(number) = with_thousands_separators(cell) {
        return Some(Call::Number(number));
    }
    // chewBBACA marks the first genome in which it inferred an allele, and pandas makes floats of columns with gaps.
    let cell = named_call(cell).map_or(cell, |(_, call)| call);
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
        [b'-', rest @ ..] if is_count(rest) => {
            std::str::from_utf8(rest).ok()?.parse().ok().map(Call::Negative).or_else(named)
        }
        // The marks of mlst for inexact and partial matches.
        [b'~', rest @ ..] | [rest @ .., b'?' | b'*'] if is_count(rest) => Some(Call::Unclear),
        [b'?', b' ', ..] => Some(Call::Missing),
        _ if is_several => Some(Call::Unclear),
        // An allele of a local schema, which is not the public one of that number.
        [b'*', rest @ ..] if is_count(rest) => named(),
        [b'N' | b'n', b'e', b'w', b'#', rest @ ..] if is_count(rest) => named(),
        _ if text.len() >= HASH_LENGTH && text.iter().all(u8::is_ascii_hexdigit) => named(),
        _ => None,
    }
}

/// Whether a heading is of a sequence type, a cluster or a fact about the sample.
pub(super) fn is_annotation(heading: &[u8]) -> bool {
    static KNOWN: LazyLock<HashSet<&str>> = LazyLock::new(|| ANNOTATIONS.split(' ').collect());
    let words = heading_words(heading);
    // Clusters have their thresholds in their headings.
    let is_level = |word: &String| {
        word == "cgc" || word.strip_prefix("hc").is_some_and(|level| number::count(level.as_bytes()).is_some())
    };
    let is_known = |word: &String| KNOWN.contains(word.as_str());
    // Loci are often a common word and a number.
    let is_numbered = words.iter().any(|word| number::count(word.as_bytes()).is_some());
    let is_fact = !is_numbered && (words.iter().any(is_known) || words == ["sequence", "type"]);
    words.is_empty() || heading.starts_with(b"#") || words.iter().any(is_level) || is_fact
}

/// Whether a cell is the heading of the names, and not a name.
pub(super) fn is_corner(cell: &[u8]) -> bool {
    let words = heading_words(cell);
    let is_general = words.len() == 1
        && (matches!(&words[0][..], "character" | "characters" | "position" | "pos" | "site" | "locus")
            || is_annotation(cell));
    words.is_empty() || is_profile_corner(cell) || is_general || (words.len() == 1 && is_taxon_corner(cell))
}

/// Whether a heading says that the names below it are of taxa.
pub(super) fn is_taxon_corner(cell: &[u8]) -> bool {
    const CORNERS: &str = "taxon taxa species sample samples otu individual accession language isolate strain";
    heading_words(cell).first().is_some_and(|word| CORNERS.split(' ').any(|known| known == word))
}

/// Whether the heading of the names is one that the programs for profiles write.
pub(super) fn is_profile_corner(heading: &[u8]) -> bool {
    let corners = ["FILE", "#FILE", "#Strain", "#Name", "#isolate", "ST", "cgST", "Uberstrain", "Barcode"];
    corners.iter().any(|corner| heading.eq_ignore_ascii_case(corner.as_bytes()))
}
