//! GCG's MSF alignments: a line for each name, `//`, and then blocks of sequences. Dots and tildes are gaps.

use super::number;
use super::options::ReadOptions;
use super::sequences::Sequences;
use super::text::{Text, excerpt, split_word, starts_with, trim, words};
use crate::base::Result;
use crate::data::Alignment;

pub(super) fn read(text: &mut Text<'_>, options: &ReadOptions) -> Result<Alignment> {
    let mut sequences = Sequences::default();
    let mut declared = Vec::new();
    let header = loop {
        let Some((number, line)) = text.next_line()? else {
            return Err(text
                .origin
                .error(text.last_line(), "the list of names does not end with '//'; the file is truncated"));
        };
        if trim(&line) == b"//" {
            break number;
        }
        if starts_with(&line, "name:") {
            let fields: Vec<&[u8]> = words(&trim(&line)["name:".len()..]).collect();
            sequences.start(number, fields.first().copied().unwrap_or_default());
            declared.push(fields.windows(2).find(|pair| pair[0] == b"Len:").and_then(|pair| number::count(pair[1])));
        }
    };
    while let Some((number, line)) = text.next_line()? {
        // Positions stand above each block.
        if words(&line).all(|word| number::count(word).is_some()) {
            continue;
        }
        let (name, residues) = split_word(&line);
        let Some(row) = sequences.find(name) else {
            return Err(text
                .origin
                .error(number, format!("'{}' has no Name: line above the '//'; add one", excerpt(name))));
        };
        sequences.extend(row, number, residues);
    }
    // GCG's own programs leave out the gaps at the end of a sequence, and give its own length.
    let longest = sequences.rows().map(Vec::len).max().unwrap_or(0);
    for (row, length) in declared.iter().enumerate() {
        let found = sequences.row(row).len();
        if *length == Some(found) {
            sequences.extend(row, header, &vec![b'-'; longest - found]);
        }
    }
    let sites = declared.iter().flatten().copied().max().filter(|&sites| sites > longest);
    sequences.check_dimensions(&text.origin, header, None, sites)?;
    sequences.finish(&text.origin, options.alphabet)
}
