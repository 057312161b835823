//! FASTA alignments, and HH-suite's A3M. A name is the whole of its header line.

use super::options::ReadOptions;
use super::packing::Packing;
use super::sequences::{Sequences, is_residue};
use super::text::{Text, split_word, trim};
use crate::base::Result;
use crate::data::Alignment;

/// A3M's records of structure, which are no sequences.
const ANNOTATIONS: [&[u8]; 5] = [b"ss_pred", b"ss_conf", b"ss_dssp", b"sa_dssp", b"ss_cons"];

pub(super) fn read(text: &mut Text<'_>, options: &ReadOptions) -> Result<Alignment> {
    let mut sequences = Sequences::default();
    let mut packing = Packing::default();
    let (mut row, mut titles) = (None, Vec::new());
    while let Some((number, line)) = text.next_line()? {
        match (trim(&line), row) {
            ([b'>', name @ ..], _) if ANNOTATIONS.contains(&split_word(name).0) => row = None,
            ([b'>', name @ ..], _) => {
                packing.update(&mut sequences);
                row = Some(sequences.start(number, trim(name)));
            }
            ([b';' | b'#', ..], _) => {}
            (title, None) if sequences.count() == 0 => titles.push((number, residues_in(title))),
            (_, None) => {}
            (residues, Some(row)) => sequences.extend(row, number, residues),
        }
    }
    let genomes = packing.finish(&mut sequences, options.sites_to_match);
    let sites = match &genomes {
        Some(genomes) => genomes.reference().len(),
        None => sequences.fill_empty_rows(),
    };
    if let Some(line) = nameless_record(&titles, sites) {
        let message = "this sequence has no name; the line above it must begin with '>', with nothing before that";
        return Err(text.origin.error(line, message));
    }
    if let Some(genomes) = genomes {
        return sequences.finish_packed(genomes, &text.origin, options.alphabet);
    }
    if has_insertions(&sequences, options) {
        text.origin.note_layout("A3M, without its lower-case insertions");
        sequences.retain(|_, byte| !is_insertion(byte));
    }
    sequences.resolve_dots(&text.origin);
    sequences.finish(&text.origin, options.alphabet)
}

/// Returns the length of a line that has only residues.
fn residues_in(line: &[u8]) -> Option<usize> {
    line.iter().all(|&byte| is_residue(byte)).then_some(line.len())
}

/// Returns the line at which the `titles` above the first record become a sequence of so many `sites`, if they do.
fn nameless_record(titles: &[(usize, Option<usize>)], sites: usize) -> Option<usize> {
    /// A title of one word could be as long as a shorter sequence.
    const LONGEST_WORD: usize = 20;
    let mut length = 0;
    for (place, &(line, residues)) in titles.iter().enumerate().rev() {
        length += residues?;
        if length == sites && (place > 0 || sites > LONGEST_WORD) {
            return Some(line);
        }
    }
    None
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
