//! The records of a large FASTA file of near-identical genomes, which are packed as they are read.
//!
//! Packing loses nothing, so the rows can be had back if the file turns out to be of another kind.

use std::ops::Range;

use super::sequences::Sequences;
use crate::data::alignment::genomes::Genomes;

/// Packing begins once the rows take so many bytes, if the last so many of them are near-identical.
const FIRST_BYTES: usize = 1 << 22;
const TRIAL_ROWS: usize = 8;
/// It goes on while there are so many sites for each run. The runs then take half the memory of the rows.
const SITES_A_RUN: usize = 24;

#[derive(Default)]
pub(super) enum Packing {
    #[default]
    NotYet,
    Going(Packed),
    Never,
}

/// The rows so far, in upper case. One of another length stays in the [`Sequences`], and has only gaps here.
pub(super) struct Packed {
    genomes: Genomes,
    /// Where each row had lower case.
    lower_case: Vec<Vec<Range<usize>>>,
    runs: usize,
    /// The rows that stayed.
    odd_rows: usize,
}

impl Packing {
    /// Takes in the rows of `sequences` that it has not seen. They are all complete.
    pub fn update(&mut self, sequences: &mut Sequences) {
        let count = sequences.count();
        if matches!(self, Self::NotYet) && count >= TRIAL_ROWS && count * sequences.row(count - 1).len() >= FIRST_BYTES
        {
            *self = Packed::begin(sequences).map_or(Self::Never, Self::Going);
        }
        let Self::Going(packed) = self else { return };
        while packed.lower_case.len() < count {
            if !packed.take_next(sequences) {
                self.give_up(sequences);
                return;
            }
        }
    }

    /// Returns the genomes of the whole file, unless `sequences` has its rows. Lower case may mark insertions if the rows
    /// differ in length from each other or from the `sites_to_match`, and only whole rows can tell that.
    pub fn finish(mut self, sequences: &mut Sequences, sites_to_match: Option<usize>) -> Option<Genomes> {
        self.update(sequences);
        let Self::Going(packed) = &self else { return None };
        let sites = packed.genomes.reference().len();
        let is_mixed = |row: &[u8]| row.iter().any(u8::is_ascii_lowercase) && row.iter().any(u8::is_ascii_uppercase);
        let is_ragged = packed.odd_rows > 0 || sites_to_match.is_some_and(|wanted| wanted != sites);
        let has_mixed_case = || {
            sequences.rows().any(|row| is_mixed(row)) || (0..sequences.count()).any(|row| is_mixed(&packed.row(row)))
        };
        if is_ragged && has_mixed_case() {
            self.give_up(sequences);
        }
        if let Self::Going(packed) = self { Some(packed.genomes) } else { None }
    }

    fn give_up(&mut self, sequences: &mut Sequences) {
        let Self::Going(packed) = std::mem::replace(self, Self::Never) else { return };
        for row in 0..packed.lower_case.len() {
            if sequences.row(row).is_empty() {
                *sequences.row_mut(row) = packed.row(row);
            }
        }
    }
}

impl Packed {
    /// Returns an empty one, if the last rows are near-identical.
    fn begin(sequences: &Sequences) -> Option<Self> {
        let last: Vec<Vec<u8>> = sequences.rows().rev().take(TRIAL_ROWS).map(|row| row.to_ascii_uppercase()).collect();
        let sites = u32::try_from(last[0].len()).ok()? as usize;
        let mut trial = Genomes::of_letters(&last[0]);
        for row in last.iter().filter(|row| row.len() == sites) {
            trial.push_row(row);
        }
        trial.take_consensus();
        let is_worthwhile = 2 * trial.rows().len() > TRIAL_ROWS && is_small(&trial, trial.size());
        is_worthwhile.then(|| Self { genomes: trial.subset(&[]), lower_case: Vec::new(), runs: 0, odd_rows: 0 })
    }

    /// Packs the next row, and tells whether packing should go on.
    fn take_next(&mut self, sequences: &mut Sequences) -> bool {
        let (number, sites) = (self.lower_case.len(), self.genomes.reference().len());
        if !sequences.is_plain(number) {
            return false;
        }
        let row = sequences.row_mut(number);
        let mut letters = if row.len() == sites { std::mem::take(row) } else { vec![b'-'; sites] };
        self.odd_rows += usize::from(!row.is_empty());
        self.lower_case.push(lower_case(&letters));
        letters.make_ascii_uppercase();
        self.genomes.push_row(&letters);
        self.runs += self.genomes.rows()[number].len();
        // A better reference pays for itself if it is sought ever more seldom.
        let is_due = number >= TRIAL_ROWS && number.is_power_of_two();
        if is_due {
            self.genomes.take_consensus();
            self.runs = self.genomes.size();
        }
        number < TRIAL_ROWS || (is_small(&self.genomes, self.runs) && 2 * self.odd_rows < number)
    }

    fn row(&self, number: usize) -> Vec<u8> {
        let mut row = self.genomes.row(number);
        for sites in &self.lower_case[number] {
            row[sites.clone()].make_ascii_lowercase();
        }
        row
    }
}

fn is_small(genomes: &Genomes, runs: usize) -> bool {
    SITES_A_RUN * runs <= genomes.rows().len() * genomes.reference().len()
}

/// Returns the stretches in which no letter is in upper case, if any letter is in lower case.
fn lower_case(row: &[u8]) -> Vec<Range<usize>> {
    // These tests run on vectors.
    let has = |is_kind: fn(&u8) -> bool| row.iter().fold(false, |any, byte| any | is_kind(byte));
    if !has(u8::is_ascii_lowercase) {
        return Vec::new();
    }
    if !has(u8::is_ascii_uppercase) {
        return std::iter::once(0..row.len()).collect();
    }
    let (mut stretches, mut start) = (Vec::new(), 0);
    for part in row.split(u8::is_ascii_uppercase) {
        if !part.is_empty() {
            stretches.push(start..start + part.len());
        }
        start += part.len() + 1;
    }
    stretches
}
