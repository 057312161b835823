//! The genome against which a VCF or MAPLE file lists its differences.

use std::ops::Range;
use std::path::Path;

use super::sequences::is_residue;
use super::text::{Text, split_word, trim, words};
use crate::base::Result;
use crate::data::alignment::genomes::{Genomes, Run, overlaid};

/// The records of a FASTA file, end to end and in upper case.
#[derive(Default)]
pub(super) struct Reference {
    pub letters: Vec<u8>,
    /// The first word of each record's name, and its sites.
    pub records: Vec<(Vec<u8>, Range<usize>)>,
}

impl Reference {
    pub fn read(path: &Path) -> Result<Self> {
        let mut text = Text::open(path, Default::default())?;
        let mut reference = Self::default();
        while let Some((number, line)) = text.next_line()? {
            let outcome = match trim(&line) {
                [b'>', name @ ..] => reference.begin_record(split_word(name).0),
                _ if reference.records.is_empty() => {
                    Err("the reference must be FASTA, with a first line that begins with '>'".to_owned())
                }
                letters => reference.extend(letters),
            };
            outcome.map_err(|message| text.origin.error(number, message))?;
        }
        if reference.letters.is_empty() {
            return Err(text.origin.error(None, "the reference has no sequence"));
        }
        Ok(reference)
    }

    pub fn begin_record(&mut self, name: &[u8]) -> Result<(), String> {
        if self.records.iter().any(|(earlier, _)| earlier == name) {
            return Err(format!("the reference has two records named '{}'; rename one", name.escape_ascii()));
        }
        self.records.push((name.to_vec(), self.letters.len()..self.letters.len()));
        Ok(())
    }

    /// Adds a line to the last record.
    pub fn extend(&mut self, line: &[u8]) -> Result<(), String> {
        for word in words(line) {
            if let Some(stray) = word.iter().find(|&&byte| !is_residue(byte)) {
                return Err(format!("'{}' in the reference is not a letter; remove it", stray.escape_ascii()));
            }
            self.letters.extend(word.iter().map(u8::to_ascii_uppercase));
        }
        if u32::try_from(self.letters.len()).is_err() {
            return Err(format!("the reference has over {} sites; use a part of it", u32::MAX));
        }
        self.records.last_mut().expect("a record has begun").1.end = self.letters.len();
        Ok(())
    }
}

/// Genomes that are given by their differences from a reference.
pub(super) struct Samples {
    pub genomes: Genomes,
    /// Where the reference has no base. A sample has the same there, unless it lists something else.
    inherited: Vec<Run>,
}

impl Samples {
    pub fn new(reference: &Reference) -> Self {
        let genomes = Genomes::of_letters(&reference.letters);
        Self { inherited: genomes.runs_of(&reference.letters), genomes }
    }

    /// The `differences` are in order, and do not overlap.
    pub fn push(&mut self, differences: &[Run]) {
        self.genomes.push_runs(overlaid(differences, &self.inherited));
    }
}
