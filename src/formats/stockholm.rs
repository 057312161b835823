//! Stockholm alignments, as Pfam and HMMER write them. Annotation lines are skipped.

use super::options::ReadOptions;
use super::sequences::Sequences;
use super::text::{Text, split_word};
use crate::base::Result;
use crate::data::Alignment;

pub(super) fn next_alignment(text: &mut Text<'_>, options: &ReadOptions) -> Result<Option<Alignment>> {
    let mut sequences = Sequences::default();
    while let Some((number, line)) = text.next_line()? {
        match split_word(&line) {
            (b"//", _) => return sequences.finish(&text.origin, options.alphabet).map(Some),
            ([b'#', ..], _) => {}
            (name, residues) => {
                let row = sequences.row_of(number, name);
                sequences.extend(row, number, residues);
            }
        }
    }
    match sequences.count() {
        0 => Ok(None),
        _ => Err(text.origin.error(text.last_line(), "the alignment does not end with '//'; the file is truncated")),
    }
}
