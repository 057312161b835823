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
    sequences.fill_empty_rows();
    if has_insertions(&sequences, options) {
        text.origin.note_layout("A3M, without its lower-case insertions");
        sequences.retain(|_, byte| !is_insertion(byte));
    }
    sequences.resolve_dots(&text.origin);
    sequences.finish(&text.origin, options.alphabet)
}

fn is_insertion(byte: u8) -> bool {
    byte.is_ascii_lowercase() || byte == b'.'
}

/// Whether lower case marks insertions into a profile, which are not aligned.
fn has_insertions(sequences: &Sequences, options: &ReadOptions) -> bool {
    let Some(first) = sequences.rows().next() else { return false };
    let columns = |row: &[u8]| row.iter().filter(|&&byte| !is_insertion(byte)).count();
    let expected = columns(first);
    let are_ragged = sequences.rows().any(|row| row.len() != first.len());
    // Where dots pad them, as from hmmalign, they only keep the file from being joined to another.
    let hinder_joining = match options.sites_to_match {
        Some(sites) => first.len() != sites && expected == sites,
        None => {
            let is_like_first =
                |row: &Vec<u8>| row.iter().zip(first).all(|(&a, &b)| is_insertion(a) == is_insertion(b));
            options.tree_taxa.is_some()
                && sequences.rows().any(|row| row.contains(&b'.'))
                && sequences.rows().any(|row| row.iter().any(u8::is_ascii_lowercase))
                && sequences.rows().all(is_like_first)
        }
    };
    expected > 0 && (are_ragged || hinder_joining) && sequences.rows().all(|row| columns(row) == expected)
}
