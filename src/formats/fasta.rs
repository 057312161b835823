//! FASTA alignments. A name is the whole of its header line.

use super::ReadOptions;
use super::sequences::Sequences;
use super::text::{Text, trim};
use crate::distance::Alignment;
use crate::error::Result;

pub(super) fn read(text: &mut Text<'_>, options: &ReadOptions) -> Result<Alignment> {
    let mut sequences = Sequences::default();
    while let Some((number, line)) = text.next_line()? {
        match (trim(&line), sequences.count()) {
            ([b'>', name @ ..], _) => _ = sequences.start(number, trim(name)),
            // Comments, and any title above the first record.
            ([b';' | b'#', ..], _) | (_, 0) => {}
            (residues, count) => sequences.extend(count - 1, number, residues),
        }
    }
    sequences.finish(&text.origin, options.alphabet)
}
