//! PHYLIP alignments: sequential or interleaved, with strict or relaxed names.

use super::{NAME_WIDTH, count_line};
use crate::distance::Alignment;
use crate::error::Result;
use crate::formats::sequences::{Sequences, is_residue};
use crate::formats::text::{Text, split_word, trim, words};
use crate::formats::{ReadOptions, number};

type Line = (usize, Vec<u8>);
/// Divides a line into a name and residues, given how many the row may have.
type Naming = fn(&[u8], usize) -> (&[u8], &[u8]);

pub(crate) fn next_alignment(text: &mut Text<'_>, options: &ReadOptions) -> Result<Option<Alignment>> {
    let (header, taxa, mut sites) = loop {
        let Some((number, line)) = text.next_line()? else { return Ok(None) };
        if let Some((taxa, sites)) = dimensions(&line) {
            break (number, taxa, sites);
        }
    };
    let claimed = taxa as f64 * sites as f64;
    if claimed == 0.0 || text.origin.size.is_some_and(|size| claimed > 2.0 * size as f64 + 1e4) {
        let size = crate::memory::size(claimed);
        let message = format!(
            "the header claims {taxa} sequences of {sites} sites ({size}), which the file does not hold; it is truncated, or the counts are wrong"
        );
        return Err(text.origin.error(header, message));
    }
    crate::memory::reserve(
        &format!("{}: an alignment of {taxa} sequences of {sites} sites", text.origin.path),
        4.0 * claimed,
    )?;
    let mut lines: Vec<Line> = Vec::new();
    while text.peek(1)?.first().is_some_and(|line| dimensions(line).is_none()) {
        lines.extend(text.next_line()?);
    }
    let (complete, mut sequences, mut used) = best_reading(&lines, taxa, sites);
    if complete < taxa
        && let Some(found) = sites_in_blocks(&lines, taxa).filter(|&found| found > sites)
        && let (complete, longer, taken) = best_reading(&lines, taxa, found)
        && complete == taxa
    {
        text.origin.warn(&format!("the header says {sites} sites, but every sequence has {found}; all were read"));
        (sites, sequences, used) = (found, longer, taken);
    }
    sequences.check_dimensions(&text.origin, header, Some(taxa), Some(sites))?;
    if let Some((line, rest)) = lines.get(used) {
        // PHYLIP stops reading here, so files often end with notes; but a sequence is no note.
        if words(rest).any(|word| word.len() >= sites.min(20) && word.iter().all(|&byte| is_residue(byte)))
            || words(rest).filter(|word| word.len() == 10).count() > 2
        {
            return Err(text.origin.error(
                *line,
                format!("there are more sequences than the header's {taxa} of {sites} sites; correct the counts"),
            ));
        }
        text.origin.warn(&format!("the text from line {line} on, after the last sequence, was passed over"));
    }
    sequences.copy_matches(b'.');
    sequences.finish(&text.origin, options.alphabet).map(Some)
}

/// The reading that completes the most rows: their number, the sequences, and how many lines they took.
fn best_reading(lines: &[Line], taxa: usize, sites: usize) -> (usize, Sequences, usize) {
    let namings: [Naming; 3] =
        [|line, _| split_word(line), |line, _| line.split_at(line.len().min(NAME_WIDTH)), by_length];
    let readings = namings.into_iter().flat_map(|naming| [interleaved, sequential].map(|layout| (layout, naming)));
    let mut best: Option<(usize, Sequences, usize)> = None;
    for (layout, naming) in readings {
        let (sequences, used) = layout(lines, taxa, sites, naming);
        let complete =
            sequences.rows().filter(|row| row.len() == sites && row.iter().all(|&byte| is_residue(byte))).count();
        if best.as_ref().is_none_or(|(most, ..)| complete > *most) {
            best = Some((complete, sequences, used));
        }
        if complete == taxa {
            break;
        }
    }
    best.expect("there are readings")
}

/// The sites of two or more interleaved blocks, in each of which all rows are equally long.
fn sites_in_blocks(lines: &[Line], taxa: usize) -> Option<usize> {
    let width = |(at, block): (usize, &[Line])| {
        let mut widths = block.iter().map(|(_, line)| {
            let residues = || words(line).skip(usize::from(at == 0)).flatten();
            residues().all(|&byte| is_residue(byte)).then(|| residues().count())
        });
        let first = widths.next()??;
        widths.all(|width| width == Some(first)).then_some(first)
    };
    let widths: Vec<usize> = lines.chunks_exact(taxa).enumerate().map_while(width).collect();
    (widths.len() > 1).then(|| widths.iter().sum())
}

fn dimensions(line: &[u8]) -> Option<(usize, usize)> {
    count_line(line).zip(words(line).nth(1).and_then(number::count))
}

/// A long name with spaces: it ends at a tab or a wide gap, or else where the last `sites` residues begin.
fn by_length(line: &[u8], sites: usize) -> (&[u8], &[u8]) {
    let line = line.trim_ascii();
    let gap = line.windows(2).position(|pair| pair[0] == b'\t' || pair == b"  ");
    let counted = (0..line.len()).rev().filter(|&at| !line[at].is_ascii_whitespace()).nth(sites - 1);
    let counted = counted.filter(|&at| at > 0 && line[at - 1].is_ascii_whitespace());
    gap.or(counted).map_or_else(|| split_word(line), |at| line.split_at(at))
}

/// The sequences, and how many lines they took.
fn interleaved(lines: &[Line], taxa: usize, sites: usize, naming: Naming) -> (Sequences, usize) {
    let mut sequences = Sequences::default();
    for (at, (number, line)) in lines.iter().enumerate() {
        if at > 0 && at % taxa == 0 && sequences.rows().all(|row| row.len() == sites) {
            return (sequences, at);
        }
        let (name, rest) = naming(line, sites);
        if at < taxa {
            sequences.start(*number, trim(name));
        }
        // Some programs repeat the names in every block.
        let is_named = at < taxa || (trim(name) == sequences.name(at % taxa) && !trim(rest).is_empty());
        sequences.extend(at % taxa, *number, if is_named { rest } else { line });
    }
    (sequences, lines.len())
}

fn sequential(lines: &[Line], taxa: usize, sites: usize, naming: Naming) -> (Sequences, usize) {
    let mut sequences = Sequences::default();
    for (at, (number, line)) in lines.iter().enumerate() {
        let mut residues = &line[..];
        if sequences.rows().next_back().is_none_or(|row| row.len() >= sites) {
            if sequences.count() == taxa {
                return (sequences, at);
            }
            let (name, rest) = naming(line, sites);
            sequences.start(*number, trim(name));
            residues = rest;
        }
        sequences.extend(sequences.count() - 1, *number, residues);
    }
    (sequences, lines.len())
}
