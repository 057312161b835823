//! Clustal alignments, which MUSCLE, MAFFT and T-Coffee write too.

use super::options::ReadOptions;
use super::sequences::Sequences;
use super::text::{Text, split_word};
use crate::base::Result;
use crate::data::Alignment;

pub(super) fn read(text: &mut Text<'_>, options: &ReadOptions) -> Result<Alignment> {
    let mut sequences = Sequences::default();
    text.next_line()?;
    while let Some((number, line)) = text.next_line()? {
        if line.iter().all(|byte| b" \t*:.".contains(byte)) {
            continue;
        }
        // A line may end with a running count of residues.
        let (name, rest) = split_word(line.trim_ascii_end());
        let row = sequences.row_of(number, name);
        sequences.extend(
            row,
            number,
            &rest[..rest.iter().rposition(|byte| !byte.is_ascii_digit()).map_or(0, |at| at + 1)],
        );
    }
    sequences.resolve_dots(&text.origin);
    sequences.finish(&text.origin, options.alphabet)
}
