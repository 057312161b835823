//! The states of DNA or protein, in the form that suits them.

use std::borrow::Cow;

use super::genomes::{Genomes, consensus};
use super::{Alphabet, UNKNOWN};
use crate::base::vectorised;

/// DNA is held as genomes if it has at least so many sites for each run. Runs then take a quarter of the memory at most,
/// and hardly any site has changed twice on one branch.
const SITES_A_RUN: usize = 50;

/// For each taxon, a state or [`UNKNOWN`] at each site. The form depends on the sequences alone, and not on their file.
#[derive(Clone, Debug)]
pub(crate) enum Residues {
    Rows(Vec<Vec<u8>>),
    /// Their reference is their consensus.
    Genomes(Genomes),
}

impl Residues {
    pub fn of_rows(rows: Vec<Vec<u8>>, alphabet: Alphabet) -> Self {
        let most_runs = most_runs(rows.len(), rows[0].len());
        let genomes = if alphabet == Alphabet::Dna { packed(&rows, most_runs) } else { None };
        genomes.map_or(Self::Rows(rows), Self::Genomes)
    }

    pub fn of_genomes(mut genomes: Genomes) -> Self {
        genomes.take_consensus();
        let is_small = genomes.size() <= most_runs(genomes.rows().len(), genomes.reference().len());
        let residues = Self::Genomes(genomes);
        if is_small { residues } else { Self::Rows(residues.into_rows()) }
    }

    pub fn genomes(&self) -> Option<&Genomes> {
        if let Self::Genomes(genomes) = self { Some(genomes) } else { None }
    }

    /// For DNA: returns it as genomes, whatever its own form, if those have at most so many runs.
    pub fn as_genomes(&self, most_runs: usize) -> Option<Cow<'_, Genomes>> {
        match self {
            Self::Rows(rows) => packed(rows, most_runs).map(Cow::Owned),
            Self::Genomes(genomes) => (genomes.size() <= most_runs).then_some(Cow::Borrowed(genomes)),
        }
    }

    pub fn taxa(&self) -> usize {
        match self {
            Self::Rows(rows) => rows.len(),
            Self::Genomes(genomes) => genomes.rows().len(),
        }
    }

    pub fn sites(&self) -> usize {
        match self {
            Self::Rows(rows) => rows[0].len(),
            Self::Genomes(genomes) => genomes.reference().len(),
        }
    }

    /// Returns what a taxon has at every site.
    pub fn row(&self, taxon: usize) -> Cow<'_, [u8]> {
        match self {
            Self::Rows(rows) => Cow::Borrowed(&rows[taxon]),
            Self::Genomes(genomes) => Cow::Owned(genomes.row(taxon)),
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = Cow<'_, [u8]>> {
        (0..self.taxa()).map(|taxon| self.row(taxon))
    }

    fn into_rows(self) -> Vec<Vec<u8>> {
        match self {
            Self::Rows(rows) => rows,
            Self::Genomes(_) => self.rows().map(Cow::into_owned).collect(),
        }
    }

    /// Returns, for each site, the number of the taxa that have this state, or [`UNKNOWN`].
    pub fn counts(&self, code: u8) -> Vec<u32> {
        match self {
            Self::Rows(rows) => counts_in(rows, code),
            Self::Genomes(genomes) => genomes.counts(code),
        }
    }

    /// For DNA: returns, for each site, the number of the taxa that have each base.
    pub fn base_counts(&self) -> Vec<[u32; 4]> {
        let counts = Genomes::STATES.map(|base| self.counts(base));
        (0..self.sites()).map(|site| counts.each_ref().map(|counts| counts[site])).collect()
    }

    pub fn subset(&self, taxa: &[usize], alphabet: Alphabet) -> Self {
        match self {
            Self::Rows(rows) => Self::of_rows(taxa.iter().map(|&taxon| rows[taxon].clone()).collect(), alphabet),
            Self::Genomes(genomes) => Self::of_genomes(genomes.subset(taxa)),
        }
    }

    /// Returns its own taxa and then those of `more`, which has as many sites.
    pub fn joined(self, more: Self, alphabet: Alphabet) -> Self {
        let Self::Genomes(mut genomes) = self else {
            let mut rows = self.into_rows();
            rows.extend(more.into_rows());
            return Self::of_rows(rows, alphabet);
        };
        match more {
            Self::Genomes(more) => genomes.append(more),
            Self::Rows(rows) => rows.iter().for_each(|row| genomes.push_row(row)),
        }
        Self::of_genomes(genomes)
    }
}

fn most_runs(taxa: usize, sites: usize) -> usize {
    taxa.saturating_mul(sites) / SITES_A_RUN
}

/// Returns rows of DNA as genomes, unless those would have more runs than this.
fn packed(rows: &[Vec<u8>], most_runs: usize) -> Option<Genomes> {
    if u32::try_from(rows[0].len()).is_err() || differ_in_more(rows, most_runs) {
        return None;
    }
    let genomes = Genomes::of_rows(&consensus(Genomes::STATES, |base| counts_in(rows, base)), rows);
    (genomes.size() <= most_runs).then_some(genomes)
}

/// Whether the rows, taken two by two, already differ in more bases than this. They then do so from any reference too.
fn differ_in_more(rows: &[Vec<u8>], most: usize) -> bool {
    let mut total = 0;
    for [first, second] in rows.as_chunks().0 {
        total += differences(first, second);
        if total > most {
            return true;
        }
    }
    false
}

/// Returns the number of sites at which two rows have different states.
pub(super) fn differences(first: &[u8], second: &[u8]) -> usize {
    let differ = |(&a, &b): (&u8, &u8)| u32::from((a != b) & (a != UNKNOWN) & (b != UNKNOWN));
    vectorised(
        #[inline(always)]
        || first.iter().zip(second).map(differ).sum::<u32>() as usize,
    )
}

fn counts_in(rows: &[Vec<u8>], code: u8) -> Vec<u32> {
    let mut counts = vec![0; rows[0].len()];
    // Bytes count this many rows, and a vector holds the most of those.
    for some in rows.chunks(u8::MAX.into()) {
        let mut bytes = vec![0u8; counts.len()];
        for row in some {
            for (count, &own) in bytes.iter_mut().zip(row) {
                *count += u8::from(own == code);
            }
        }
        for (count, byte) in counts.iter_mut().zip(bytes) {
            *count += u32::from(byte);
        }
    }
    counts
}
