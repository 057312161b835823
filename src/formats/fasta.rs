//! FASTA alignments, and HH-suite's A3M. A name is the whole of its header line.

use super::options::ReadOptions;
use super::sequences::Sequences;
use super::text::{Text, split_word, trim};
use crate::base::Result;
use crate::data::Alignment;

/// A3M's records of structure, which are no sequences.
const ANNOTATIONS: [&[u8]; 5] = [b"ss_pred", b"ss_conf", b"ss_dssp", b"sa_dssp", b"ss_cons"];

pub(super) fn read(text: &mut Text<'_>, options: &ReadOptions) -> Result<Alignment> {
    let mut sequences = Sequences::default();
    let mut row = None;
    while let Some((number, line)) = text.next_line()? {
        match (trim(&line), row) {
            ([b'>', name @ ..], _) if ANNOTATIONS.contains(&split_word(name).0) => row = None,
            ([b'>', name @ ..], _) => row = Some(sequences.start(number, trim(name))),
            // Comments, and any title above the first record.
            ([b';' | b'#', ..], _) | (_, None) => {}
            (residues, Some(row)) => sequences.extend(row, number, residues),
        }
    }
    if is_a3m(&sequences) {
        text.origin.note_layout("A3M, without its lower-case insertions");
        sequences.retain(|_, byte| !is_insertion(byte));
    }
    sequences.resolve_dots(&text.origin);
    sequences.finish(&text.origin, options.alphabet)
}

fn is_insertion(byte: u8) -> bool {
    byte.is_ascii_lowercase() || byte == b'.'
}

/// Whether the rows line up only without their insertions.
fn is_a3m(sequences: &Sequences) -> bool {
    let Some(first) = sequences.rows().next() else { return false };
    let columns = |row: &[u8]| row.iter().filter(|&&byte| !is_insertion(byte)).count();
    let expected = columns(first);
    expected > 0
        && sequences.rows().any(|row| row.len() != first.len())
        && sequences.rows().all(|row| columns(row) == expected)
}
