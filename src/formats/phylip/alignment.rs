//! PHYLIP alignments: sequential or interleaved, with strict or relaxed names.

use super::{NAME_WIDTH, count_line};
use crate::base::{Error, Result};
use crate::data::{Alignment, Alphabet};
use crate::formats::number;
use crate::formats::options::ReadOptions;
use crate::formats::sequences::{Sequences, is_residue, is_symbol};
use crate::formats::text::{Text, split_word, trim, words};

type Line = (usize, Vec<u8>);
/// Divides a line into a name and residues, given how many the row may have.
type Naming = fn(&[u8], usize) -> (&[u8], &[u8]);
/// Gives the sequences, and how many lines they took.
type Layout = fn(&[Line], Size, Naming) -> (Sequences, usize);

/// So many lines tell whether the states are digits.
const PROBED_LINES: usize = 8;

/// `has_notes` tells whether the data set before ended in notes. What follows may then be more of them, although it
/// begins with two numbers.
pub(crate) fn next_alignment(
    text: &mut Text<'_>,
    has_notes: &mut bool,
    options: &ReadOptions,
) -> Result<Option<Alignment>> {
    let follows_notes = std::mem::take(has_notes);
    match read(text, has_notes, options) {
        Err(Error::Format { line, .. }) if follows_notes => {
            let place = line.map(|line| format!(", at line {line},")).unwrap_or_default();
            text.origin.warn(&format!("the rest of the file{place} is no whole data set, and was passed over too"));
            Ok(None)
        }
        outcome => outcome,
    }
}

fn read(text: &mut Text<'_>, has_notes: &mut bool, options: &ReadOptions) -> Result<Option<Alignment>> {
    let (header, taxa, mut sites) = loop {
        let Some((number, line)) = text.next_line()? else { return Ok(None) };
        if let Some((taxa, sites)) = dimensions(&line) {
            if words(&line).skip(2).any(|options| options.contains(&b'G')) {
                skip_genes(text)?;
            }
            break (number, taxa, sites);
        }
    };
    let claimed = taxa as f64 * sites as f64;
    if claimed == 0.0 || text.origin.size.is_some_and(|size| claimed > 2.0 * size as f64 + 1e4) {
        let size = crate::base::memory::size(claimed);
        let message = format!(
            "the header claims {taxa} sequences of {sites} sites ({size}), which the file does not hold; it is truncated, or the counts are wrong"
        );
        return Err(text.origin.error(header, message));
    }
    crate::base::memory::reserve(
        &format!("{}: an alignment of {taxa} sequences of {sites} sites", text.origin.path),
        4.0 * claimed,
    )?;
    let has_digits =
        options.alphabet == Some(Alphabet::Characters) || has_digit_states(&text.peek(PROBED_LINES)?, taxa, sites);
    let lines = take_lines(text, taxa, sites, has_digits)?;
    let mut best = best_reading(&lines, Size { taxa, sites, has_digits });
    if best.complete < taxa
        && let Some(found) = sites_in_blocks(&lines, taxa).filter(|&found| found > sites)
        && let longer = best_reading(&lines, Size { taxa, sites: found, has_digits })
        && longer.complete == taxa
    {
        text.origin.warn(&format!("the header says {sites} sites, but every sequence has {found}; all were read"));
        (sites, best) = (found, longer);
    }
    let Attempt { mut sequences, used, layout, .. } = best;
    sequences.check_dimensions(&text.origin, header, Some(taxa), Some(sites))?;
    text.origin.note_layout(if used > taxa { layout } else { "sequential" });
    if let Some((line, rest)) = lines.get(used) {
        // PHYLIP stops reading here, so files often end with notes; but a sequence is no note.
        if words(rest).any(|word| {
            word.len() >= sites.min(20) && word.iter().all(|&byte| is_residue(byte) || has_digits && is_symbol(byte))
        }) || words(rest).filter(|word| word.len() == 10).count() > 2
        {
            return Err(text.origin.error(
                *line,
                format!("there are more sequences than the header's {taxa} of {sites} sites; correct the counts"),
            ));
        }
        text.origin.warn(&format!("the text from line {line} on, after the last sequence, was passed over"));
        *has_notes = true;
    }
    sequences.copy_matches(b'.');
    sequences.finish(&text.origin, options.alphabet).map(Some)
}

/// Whether the first lines after the header have characters that are digits, and not distances or sequences.
pub(crate) fn has_digit_states(lines: &[&[u8]], taxa: usize, sites: usize) -> bool {
    let is_states = |word: &[u8]| word.iter().all(|byte| byte.is_ascii_digit() || b"?-".contains(byte));
    let has_digit = |word: &[u8]| word.iter().any(u8::is_ascii_digit);
    // No distance and no position is written like this.
    let is_run = |word: &[u8]| {
        is_states(word) && has_digit(word) && (word.len() >= NAME_WIDTH || (word.len() > 2 && word[0] == b'0'))
    };
    let is_whole = |line: &&[u8]| {
        let strict = &line[line.len().min(NAME_WIDTH)..];
        [split_word(line).1, strict].map(without_sets).iter().any(|rest| {
            has_digit(rest)
                && words(rest).all(|word| word.iter().all(|&byte| is_symbol(byte) && byte != b'.'))
                && words(rest).map(<[u8]>::len).sum::<usize>() == sites
        })
    };
    let rows = &lines[..lines.len().min(taxa)];
    let is_own_line = |line: &[u8]| words(line).count() == 1 && trim(line).len() == sites && is_states(trim(line));
    let has_runs = lines.iter().any(|line| words(line).skip(1).any(is_run));
    // The first block of an interleaved file, with spaces between the states.
    let width = |line: &[u8]| {
        words(line).skip(1).all(|word| word.len() == 1 && is_states(word)).then(|| words(line).count() - 1)
    };
    let first_width = rows
        .first()
        .and_then(|line| width(line))
        .filter(|&width| width != taxa && width >= NAME_WIDTH && width < sites);
    let is_block = first_width.is_some() && rows.iter().all(|line| width(line) == first_width) && taxa != sites;
    has_runs
        || is_block
        || (!rows.is_empty() && rows.iter().all(is_whole))
        || lines.get(1).is_some_and(|line| is_own_line(line) && has_digit(line))
}

/// PAML's option G: a line `G 2 6 6` of lengths, or `G 2` and then each site's gene.
fn skip_genes(text: &mut Text<'_>) -> Result<()> {
    let are_counts = |line: &[u8]| words(line).all(|word| number::count(word).is_some());
    if !text.peek(1)?.first().is_some_and(|line| matches!(split_word(line), (b"G", rest) if are_counts(rest))) {
        return Ok(());
    }
    text.skip_line();
    while text.peek(1)?.first().is_some_and(|line| are_counts(line)) {
        text.skip_line();
    }
    Ok(())
}

/// Makes each set of states, such as `(12)`, one unknown.
fn without_sets(states: &[u8]) -> Vec<u8> {
    let (mut plain, mut is_in_set) = (Vec::with_capacity(states.len()), false);
    for &byte in states {
        match byte {
            b'(' | b'{' | b'[' => {
                is_in_set = true;
                plain.push(b'?');
            }
            b')' | b'}' | b']' => is_in_set = false,
            _ if is_in_set => {}
            _ => plain.push(byte),
        }
    }
    plain
}

/// The lines up to the header of the next data set.
fn take_lines(text: &mut Text<'_>, taxa: usize, sites: usize, has_digits: bool) -> Result<Vec<Line>> {
    let mut lines: Vec<Line> = Vec::new();
    let mut bytes = 0;
    while let Some(&line) = text.peek(1)?.first() {
        // A row of digits, or a line of positions, can look like a header.
        let could_end = lines.len() >= taxa && bytes >= taxa * sites;
        if dimensions(line)
            .is_some_and(|next| if has_digits { could_end && next.0 == taxa } else { could_end || next.0 == taxa })
        {
            break;
        }
        bytes += line.len();
        lines.extend(text.next_line()?);
    }
    Ok(lines)
}

/// What the header and the first lines say.
#[derive(Clone, Copy)]
struct Size {
    taxa: usize,
    sites: usize,
    /// Digits are states. Otherwise a number among the residues is a position.
    has_digits: bool,
}

impl Size {
    fn add(self, sequences: &mut Sequences, row: usize, line: usize, residues: &[u8]) {
        if self.has_digits {
            return sequences.extend(row, line, &without_sets(residues));
        }
        if !residues.iter().fold(false, |any, byte| any | byte.is_ascii_digit()) {
            return sequences.extend(row, line, residues);
        }
        for word in words(residues).filter(|word| number::count(word).is_none()) {
            sequences.extend(row, line, word);
        }
    }

    fn is_positions(self, line: &[u8]) -> bool {
        !self.has_digits && words(line).all(|word| number::count(word).is_some())
    }
}

/// One way to read the lines.
struct Attempt {
    sequences: Sequences,
    layout: &'static str,
    /// The lines that it took.
    used: usize,
    /// The rows that have the right length.
    complete: usize,
}

impl Attempt {
    /// Greater is better. A name can pass for residues, but then the sequences no longer resemble each other.
    fn merit(&self, taxa: usize) -> (usize, usize, usize) {
        if self.complete < taxa {
            return (self.complete, 0, 0);
        }
        let neighbours = self.sequences.rows().zip(self.sequences.rows().skip(1));
        let agreement = neighbours.map(|(a, b)| a.iter().zip(b).filter(|(a, b)| a == b || **b == b'.').count()).sum();
        (self.complete, self.used, agreement)
    }
}

fn best_reading(lines: &[Line], size: Size) -> Attempt {
    let namings: [Naming; 3] =
        [|line, _| split_word(line), |line, _| line.split_at(line.len().min(NAME_WIDTH)), by_length];
    let layouts: [(&str, Layout); 2] = [("interleaved", interleaved), ("sequential", sequential)];
    let is_allowed = if size.has_digits { is_symbol } else { is_residue };
    let mut best: Option<(_, Attempt)> = None;
    for naming in namings {
        for (layout, read) in layouts {
            let (sequences, used) = read(lines, size, naming);
            let is_complete = |row: &&Vec<u8>| row.len() == size.sites && row.iter().all(|&byte| is_allowed(byte));
            let attempt = Attempt { complete: sequences.rows().filter(is_complete).count(), sequences, layout, used };
            // With a line for each sequence, there is no other layout.
            if attempt.complete == size.taxa && lines.len() == size.taxa {
                return attempt;
            }
            let merit = attempt.merit(size.taxa);
            if best.as_ref().is_none_or(|best| merit > best.0) {
                best = Some((merit, attempt));
            }
        }
        if best.as_ref().is_some_and(|best| best.1.complete == size.taxa && best.1.used == lines.len()) {
            break;
        }
    }
    best.expect("there are readings").1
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

fn interleaved(lines: &[Line], size: Size, naming: Naming) -> (Sequences, usize) {
    let mut sequences = Sequences::default();
    let mut count = 0;
    for (at, (number, line)) in lines.iter().enumerate() {
        let row = count % size.taxa;
        if count > 0 && row == 0 && sequences.rows().all(|row| row.len() == size.sites) {
            return (sequences, at);
        }
        if count >= size.taxa && size.is_positions(line) {
            continue;
        }
        let (name, rest) = naming(line, size.sites);
        if count < size.taxa {
            sequences.start(*number, trim(name));
        }
        // Some programs repeat the names in every block.
        let is_named = count < size.taxa || (trim(name) == sequences.name(row) && !trim(rest).is_empty());
        size.add(&mut sequences, row, *number, if is_named { rest } else { line });
        count += 1;
    }
    (sequences, lines.len())
}

fn sequential(lines: &[Line], size: Size, naming: Naming) -> (Sequences, usize) {
    let mut sequences = Sequences::default();
    for (at, (number, line)) in lines.iter().enumerate() {
        let mut residues = &line[..];
        if sequences.rows().next_back().is_none_or(|row| row.len() >= size.sites) {
            if sequences.count() == size.taxa {
                return (sequences, at);
            }
            let (name, rest) = naming(line, size.sites);
            sequences.start(*number, trim(name));
            residues = rest;
        }
        let row = sequences.count() - 1;
        size.add(&mut sequences, row, *number, residues);
    }
    (sequences, lines.len())
}
