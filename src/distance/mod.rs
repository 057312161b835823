//! Alignments, and the substitution models that turn them into distances.

pub(crate) mod counts;
mod formulas;
mod likelihood;
mod models;
mod overlap;
mod rate_tables;

pub(crate) use models::Estimator;
pub use models::{DistanceOptions, Model};

use crate::error::{Error, Result};
use crate::matrix::{Distances, names};

/// The state of a gap, an ambiguity code or an unknown.
pub(crate) const UNKNOWN: u8 = 31;

/// The kind of sequences.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Alphabet {
    /// DNA or RNA.
    Dna,
    /// Amino acids.
    Protein,
}

impl Alphabet {
    /// The letters, in the order of their states. For DNA, the high bit of a state marks a pyrimidine.
    fn letters(self) -> &'static [u8] {
        match self {
            Self::Dna => b"AGCT",
            Self::Protein => b"ARNDCQEGHILKMFPSTWYV",
        }
    }

    pub(crate) fn states(self) -> usize {
        self.letters().len()
    }

    fn detect(rows: &[Vec<u8>]) -> Self {
        let mut seen = [0u64; 256];
        rows.iter().flatten().for_each(|byte| seen[usize::from(byte.to_ascii_uppercase())] += 1);
        let count = |letters: &[u8]| letters.iter().map(|&letter| seen[usize::from(letter)]).sum::<u64>();
        // Ambiguity codes are amino acids too, but protein cannot do without these letters for long.
        let (bases, shared, amino) = (count(b"ACGTU"), count(b"RYKMSWBDHV"), count(b"EFILPQ"));
        if 50 * amino <= bases && shared <= bases { Self::Dna } else { Self::Protein }
    }
}

/// Aligned DNA, RNA or protein sequences.
///
/// ```
/// use lsqtree::{Alignment, DistanceOptions, Model};
///
/// let alignment = Alignment::new(vec!["a".into(), "b".into()], vec![b"ACGTAC".into(), b"ACGA-N".into()])?;
/// let mut options = DistanceOptions::default();
/// options.model = Some(Model::P);
/// assert_eq!(alignment.distances(&options)?.get(0, 1), Some(0.25));
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Alignment {
    names: Vec<String>,
    /// A state or [`UNKNOWN`] at each site.
    pub(crate) rows: Vec<Vec<u8>>,
    alphabet: Alphabet,
}

impl Alignment {
    /// Takes sequences in any letter case, and recognises their alphabet.
    ///
    /// # Errors
    /// There are no sequences or no sites, their lengths differ, or a name is repeated.
    pub fn new(names: Vec<String>, sequences: Vec<Vec<u8>>) -> Result<Self> {
        Self::with_alphabet(names, sequences, None)
    }

    pub(crate) fn with_alphabet(
        names: Vec<String>,
        mut rows: Vec<Vec<u8>>,
        alphabet: Option<Alphabet>,
    ) -> Result<Self> {
        if names.len() != rows.len() || rows.iter().all(Vec::is_empty) {
            return Err(Error::Data("an alignment needs a name for each sequence, and at least one site".into()));
        }
        if let Some((_, again)) = names::first_repeat(&names) {
            return Err(Error::Data(format!("duplicate name '{}'; rename one", names[again])));
        }
        if let Some(odd) = rows.iter().position(|row| row.len() != rows[0].len()) {
            return Err(Error::Data(format!(
                "the sequences are not aligned: '{}' has {} sites but '{}' has {}; align them first, with MAFFT or MUSCLE for example",
                names[odd],
                rows[odd].len(),
                names[0],
                rows[0].len()
            )));
        }
        let alphabet = alphabet.unwrap_or_else(|| Alphabet::detect(&rows));
        let mut states = [UNKNOWN; 256];
        let uracil = (alphabet == Alphabet::Dna).then_some((&b'U', 3));
        for (letter, state) in alphabet.letters().iter().zip(0..).chain(uracil) {
            (states[usize::from(*letter)], states[usize::from(letter.to_ascii_lowercase())]) = (state, state);
        }
        rows.iter_mut().flatten().for_each(|byte| *byte = states[usize::from(*byte)]);
        Ok(Self { names, rows, alphabet })
    }

    /// The taxa, in the file's order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The number of columns.
    pub fn sites(&self) -> usize {
        self.rows[0].len()
    }

    /// DNA or protein.
    pub fn alphabet(&self) -> Alphabet {
        self.alphabet
    }

    /// The distance of every pair. A saturated pair, or one with too few sites in common, is missing, and
    /// [`Distances::notices`] says so.
    ///
    /// # Errors
    /// The model does not suit the sequences, or the matrix would not fit in memory.
    pub fn distances(&self, options: &DistanceOptions) -> Result<Distances> {
        let estimator = Estimator::new(self, options)?;
        let mut distances = estimator.distances(&estimator.sites, None);
        distances.notices = estimator.notices(&distances);
        Ok(distances)
    }
}

#[cfg(test)]
mod tests;
