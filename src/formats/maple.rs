//! MAPLE's format (De Maio et al. 2023): a reference as in FASTA, and then each sample as its differences from that.
//!
//! A difference is a letter and its position from 1. A third number is the length of a run, as of `n` or `-`.

use super::grid::check_names;
use super::number;
use super::options::ReadOptions;
use super::reference::{Reference, Samples};
use super::sequences::is_residue;
use super::text::{Text, excerpt, trim, words};
use crate::base::Result;
use crate::data::Alignment;
use crate::data::alignment::genomes::Run;

/// Returns the letter, the position and the length of a line that lists a difference.
fn difference(line: &[u8]) -> Option<(u8, usize, usize)> {
    let mut fields = words(line);
    let &[letter] = fields.next()? else { return None };
    let position = number::count(fields.next()?)?;
    let length = fields.next().map_or(Some(1), number::count)?;
    let is_letter = letter.is_ascii_alphabetic() || b"-?".contains(&letter);
    (is_letter && fields.next().is_none()).then_some((letter.to_ascii_uppercase(), position, length))
}

fn is_header(line: &[u8]) -> bool {
    trim(line).starts_with(b">")
}

/// Tells whether a text is in this format: the data after the first record list differences, or else it is named as the
/// reference and no other has any.
pub(super) fn is_in(text: &mut Text<'_>) -> Result<bool> {
    /// The lines of a wrapped reference of a bacterium.
    const MOST_LINES: usize = 1 << 18;
    /// In FASTA, a letter and a digit can be the states of two characters.
    const LEAST_POSITION: usize = 10;
    /// One of so many lines of data is sound, even in a damaged file.
    const ENOUGH_LINES: usize = 3;
    if !text.peek(1)?.first().is_some_and(|line| is_header(line)) {
        return Ok(false);
    }
    let mut count = 16;
    loop {
        let lines = text.peek(count)?;
        let second_record = lines.iter().skip(1).position(|line| is_header(line)).map_or(lines.len(), |at| at + 1);
        let is_far = |line: &&[u8]| difference(line).is_some_and(|(_, position, _)| position >= LEAST_POSITION);
        let has_reference = lines.get(1).is_some_and(|line| trim(line).iter().all(|&byte| is_residue(byte)));
        let later: Vec<&[u8]> = lines[second_record..].iter().copied().filter(|line| !is_header(line)).collect();
        let is_whole = lines.len() < count || count >= MOST_LINES;
        if later.is_empty() && is_whole {
            let is_named_so =
                [&b">reference"[..], b">ref"].iter().any(|name| trim(lines[0]).eq_ignore_ascii_case(name));
            return Ok(has_reference && is_named_so && second_record < lines.len());
        }
        if later.len() >= ENOUGH_LINES || is_whole {
            return Ok(
                later.iter().any(|line| difference(line).is_some()) && (has_reference || lines.iter().any(is_far))
            );
        }
        count *= 4;
    }
}

pub(super) fn read(text: &mut Text<'_>, options: &ReadOptions) -> Result<Alignment> {
    let reference = read_reference(text, options)?;
    let mut samples = Samples::new(&reference);
    let (mut names, mut lines) = (Vec::new(), Vec::new());
    while let Some((number, line)) = text.next_line()? {
        let Some(name) = trim(&line).strip_prefix(b">") else {
            return Err(text.origin.error(number, "a sample must begin with '>' and its name"));
        };
        let name = text.origin.decode(trim(name));
        samples.push(&read_differences(text, &name, reference.letters.len())?);
        names.push(name);
        lines.push(number);
    }
    check_names(&text.origin, &names, &lines)?;
    Alignment::of_letters(names, samples.genomes, options.alphabet)
}

/// Returns the next line unless it begins a record.
fn next_of_record(text: &mut Text<'_>) -> Result<Option<(usize, Vec<u8>)>> {
    if text.peek(1)?.first().is_some_and(|line| is_header(line)) { Ok(None) } else { text.next_line() }
}

fn read_reference(text: &mut Text<'_>, options: &ReadOptions) -> Result<Reference> {
    let given = options.reference.as_deref().map(Reference::read).transpose()?;
    let has_own =
        matches!(text.peek(2)?[..], [name, line] if is_header(name) && !is_header(line) && difference(line).is_none());
    if !has_own {
        let message = "the file does not begin with its reference; give that with --reference FILE";
        return given.ok_or_else(|| text.origin.error(1, message));
    }
    text.skip_line();
    let mut own = Reference { records: vec![Default::default()], letters: Vec::new() };
    while let Some((number, line)) = next_of_record(text)? {
        own.extend(&line).map_err(|message| text.origin.error(number, message))?;
    }
    if given.is_some_and(|given| given.letters != own.letters) {
        return Err(text.origin.error(1, "the file has a reference of its own, which is another; drop --reference"));
    }
    Ok(own)
}

/// Returns the differences of one sample in the order of their sites.
fn read_differences(text: &mut Text<'_>, name: &str, sites: usize) -> Result<Vec<Run>> {
    let mut runs = Vec::new();
    while let Some((number, line)) = next_of_record(text)? {
        let fault = |cause: String| {
            text.origin.error(
                number,
                format!("'{}' of '{name}' {cause}", excerpt(&words(&line).collect::<Vec<_>>().join(&b' '))),
            )
        };
        let Some((code, position, length)) = difference(&line) else {
            return Err(fault("is not a letter, its position and perhaps a length, as in 't 241' or 'n 1 54'".into()));
        };
        if position == 0 || length == 0 {
            return Err(fault("has a zero; positions count from 1, and a length is at least 1".into()));
        }
        if (position - 1).saturating_add(length) > sites {
            return Err(fault(format!(
                "ends after the {sites} sites of the reference; check that it is the right one"
            )));
        }
        runs.push((Run { start: position as u32 - 1, end: (position - 1 + length) as u32, code }, number));
    }
    runs.sort_by_key(|(run, _)| run.start);
    if let Some([first, second]) = runs.windows(2).find(|pair| pair[0].0.end > pair[1].0.start) {
        let message = format!(
            "'{name}' lists position {} twice, here and on line {}; remove one, or restore a lost line with '>'",
            second.0.start + 1,
            first.1.min(second.1)
        );
        return Err(text.origin.error(first.1.max(second.1), message));
    }
    Ok(runs.into_iter().map(|(run, _)| run).collect())
}
