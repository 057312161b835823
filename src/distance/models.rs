//! The choice of a model.

use super::{Alignment, Alphabet, Data};
use crate::choice::Choice;
use crate::error::{Error, Result};

/// How differences become a distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// The share of sites or loci that differ; the default for characters. For genotypes it is [`Model::Ibs`].
    P,
    /// Jukes and Cantor (1969); DNA.
    Jc69,
    /// Kimura's (1980) two parameters; the default for DNA.
    K2p,
    /// Felsenstein's 1984 model; DNA.
    F84,
    /// Tamura and Nei (1993); DNA.
    Tn93,
    /// The LogDet of Lockhart and others (1994); DNA.
    LogDet,
    /// The Poisson correction, -ln(1 - p); protein.
    Poisson,
    /// Kimura's (1983) approximation, -ln(1 - p - 0.2 p^2); protein.
    Kimura,
    /// Maximum likelihood under Le and Gascuel's (2008) matrix; the default for protein.
    Lg,
    /// Maximum likelihood under Whelan and Goldman's (2001) matrix.
    Wag,
    /// Maximum likelihood under Jones, Taylor and Thornton's (1992) matrix.
    Jtt,
    /// One minus the share of alleles that are identical by state; the default for genotypes.
    Ibs,
    /// The number of loci that differ; the default for allele profiles. Genotypes can differ by part of a locus.
    Count,
    /// Of the 0/1 characters that either taxon has, the share that only one has.
    Jaccard,
    /// As [`Model::Jaccard`], but a character that both have counts twice.
    Dice,
}

impl Model {
    /// The model that is used when none is chosen.
    pub fn default_for(alphabet: Alphabet) -> Self {
        match alphabet {
            Alphabet::Dna => Self::K2p,
            Alphabet::Protein => Self::Lg,
            Alphabet::Characters => Self::P,
            Alphabet::Alleles => Self::Count,
            Alphabet::Genotypes => Self::Ibs,
        }
    }

    fn has_rates(self) -> bool {
        use Model::*;
        matches!(self, Jc69 | K2p | F84 | Tn93 | Poisson | Lg | Wag | Jtt)
    }
}

/// What the data are, in words, and the models for them.
fn suitable(alignment: &Alignment) -> (&'static str, &'static [Model]) {
    use Model::*;
    let is_binary = matches!(&alignment.data, Data::Loci(loci) if loci.is_binary);
    match alignment.alphabet {
        Alphabet::Dna => ("sequences are DNA", &[P, Jc69, K2p, F84, Tn93, LogDet]),
        Alphabet::Protein => ("sequences are protein", &[P, Poisson, Kimura, Lg, Wag, Jtt]),
        Alphabet::Characters if is_binary => ("data are 0/1 characters", &[P, Count, Jaccard, Dice]),
        Alphabet::Characters => ("data are characters with other states than 0 and 1", &[P, Count]),
        Alphabet::Alleles => ("data are allele profiles", &[Count, P]),
        Alphabet::Genotypes => ("data are genotypes", &[Ibs, P, Count]),
    }
}

/// How to turn an alignment into distances.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DistanceOptions {
    /// The model; see [`Model::default_for`].
    pub model: Option<Model>,
    /// The shape of a gamma distribution of rates among sites.
    pub gamma: Option<f64>,
    /// Leave out every site at which any sequence has a gap or an ambiguity, not only the pair's own.
    pub complete_deletion: bool,
    /// A pair of sequences with fewer known sites in common is missing. The default is 100, or a quarter of the
    /// median sequence if that is less; it spares a pair that shares at least half of its shorter sequence.
    pub min_overlap: Option<usize>,
}

impl DistanceOptions {
    /// The model, if it suits the data and the other options.
    pub(super) fn checked_model(&self, alignment: &Alignment) -> Result<Model> {
        let model = self.model.unwrap_or(Model::default_for(alignment.alphabet));
        let (kind, models) = suitable(alignment);
        let word = model.word();
        if !models.contains(&model) {
            let words: Vec<&str> = models.iter().map(|model| model.word()).collect();
            let (last, others) = words.split_last().expect("every kind of data has models");
            let other_way = if alignment.alphabet.states().is_some() { ", or set --alphabet" } else { "" };
            return Err(Error::Data(format!(
                "the {kind}, which the model {word} is not for; use {} or {last}{other_way}",
                others.join(", ")
            )));
        }
        if self.gamma.is_some() && !model.has_rates() {
            let other_way = if models.iter().any(|model| model.has_rates()) { ", or choose another model" } else { "" };
            return Err(Error::Options(format!("the model {word} has no gamma rates; drop --gamma{other_way}")));
        }
        if self.gamma.is_some_and(|alpha| !(0.01..=1e6).contains(&alpha)) {
            return Err(Error::Options("the gamma shape must lie between 0.01 and 1e6".into()));
        }
        Ok(model)
    }
}
