//! The choice of a model, and the loop over pairs.

use rayon::prelude::*;

use super::counts::{Counts, Planes};
use super::formulas::{Formula, log_det};
use super::likelihood::Likelihood;
use super::overlap::{Overlaps, known_bits};
use super::{Alignment, Alphabet, UNKNOWN, rate_tables};
use crate::error::{Error, Result};
use crate::matrix::triangle::pairs;
use crate::matrix::{Distances, Provenance, Triangle, covariance};
use crate::simd::vectorised;
use crate::warning::{Warning, WarningKind, counted};

/// A substitution model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// The share of sites that differ; DNA or protein.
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
}

impl Model {
    /// The model that is used when none is chosen.
    pub fn default_for(alphabet: Alphabet) -> Self {
        if alphabet == Alphabet::Dna { Self::K2p } else { Self::Lg }
    }

    fn suits(self, alphabet: Alphabet) -> bool {
        let is_for_dna = matches!(self, Self::Jc69 | Self::K2p | Self::F84 | Self::Tn93 | Self::LogDet);
        self == Self::P || is_for_dna == (alphabet == Alphabet::Dna)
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

/// A model that has been checked against an alignment.
pub(crate) struct Estimator<'a> {
    pub alignment: &'a Alignment,
    pub model: Model,
    options: DistanceOptions,
    likelihood: Option<Likelihood>,
    /// The sites that the options leave.
    pub sites: Vec<usize>,
    pub overlaps: Overlaps,
}

impl<'a> Estimator<'a> {
    pub fn new(alignment: &'a Alignment, options: &DistanceOptions) -> Result<Self> {
        let model = options.model.unwrap_or(Model::default_for(alignment.alphabet));
        if !model.suits(alignment.alphabet) {
            let (kind, models) = match alignment.alphabet {
                Alphabet::Dna => ("DNA", "p, jc69, k2p, f84, tn93 or logdet"),
                Alphabet::Protein => ("protein", "p, poisson, kimura, lg, wag or jtt"),
            };
            return Err(Error::Data(format!(
                "the sequences are {kind}, which the model {model:?} is not for; use {models}, or set --alphabet"
            )));
        }
        if options.gamma.is_some() && matches!(model, Model::P | Model::LogDet | Model::Kimura) {
            return Err(Error::Options(format!(
                "the model {model:?} has no gamma rates; drop --gamma, or choose another model"
            )));
        }
        if options.gamma.is_some_and(|alpha| !(0.01..=1e6).contains(&alpha)) {
            return Err(Error::Options("the gamma shape must lie between 0.01 and 1e6".into()));
        }
        crate::memory::reserve_square("the distance matrix", alignment.names.len(), 4)?;
        let table = match model {
            Model::Lg => Some(&rate_tables::LG),
            Model::Wag => Some(&rate_tables::WAG),
            Model::Jtt => Some(&rate_tables::JTT),
            _ => None,
        };
        let likelihood = table.map(|table| Likelihood::new(table, options.gamma));
        let is_complete = |site: usize| alignment.rows.iter().all(|row| row[site] != UNKNOWN);
        let sites: Vec<usize> =
            (0..alignment.sites()).filter(|&site| !options.complete_deletion || is_complete(site)).collect();
        if sites.is_empty() {
            return Err(Error::Data(
                "every site has a gap or an ambiguity in some sequence; drop --complete-deletion".into(),
            ));
        }
        let overlaps = Overlaps::new(&alignment.rows, &sites, options.min_overlap);
        Ok(Self { alignment, model, options: options.clone(), likelihood, sites, overlaps })
    }

    pub fn overlap_warnings(&self) -> Vec<Warning> {
        self.overlaps.summary(&self.alignment.names).1
    }

    /// Why some of the `distances` of the whole alignment are missing or doubtful.
    pub fn notices(&self, distances: &Distances) -> Vec<Warning> {
        let names = &distances.names;
        let (left_out, mut warnings) = self.overlaps.summary(names);
        let saturated = distances.missing() - left_out;
        let mut pairs = (0..names.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
        let is_saturated = |&(i, j): &(usize, usize)| distances.get(i, j).is_none() && !self.overlaps.is_left_out(i, j);
        if saturated > 0
            && let Some((i, j)) = pairs.find(is_saturated)
        {
            let message = format!(
                "{} saturated, such as '{}' and '{}'; such distances are missing (--model p never saturates)",
                counted(saturated, "pair is", "pairs are"),
                names[j],
                names[i]
            );
            warnings.push(Warning::new(WarningKind::Saturation, message));
        }
        warnings
    }

    /// Whether [`Counts`] are all that the model needs of a pair.
    pub fn uses_counts(&self) -> bool {
        self.likelihood.is_none() && self.model != Model::LogDet
    }

    pub fn planes(&self, sites: &[usize]) -> Planes {
        Planes::new(&self.alignment.rows, self.alignment.alphabet, sites)
    }

    /// The distances over `sites`, which may repeat. `given` has the pairs' counts if a GPU made them.
    pub fn distances(&self, sites: &[usize], given: Option<&[Counts]>) -> Distances {
        let taxa = self.alignment.names.len();
        let needs_frequencies = matches!(self.model, Model::F84 | Model::Tn93);
        let needs_planes = self.likelihood.is_none() && (given.is_none() || needs_frequencies);
        let planes = self.planes(if needs_planes { sites } else { &[] });
        let frequencies = if needs_frequencies { planes.base_frequencies() } else { [0.25; 4] };
        let formula = Formula { model: self.model, gamma: self.options.gamma, frequencies };
        let mut values = match (&self.likelihood, given) {
            (Some(likelihood), _) => {
                let rows: Vec<Vec<u8>> =
                    self.alignment.rows.iter().map(|row| sites.iter().map(|&site| row[site]).collect()).collect();
                fill(
                    taxa,
                    #[inline(always)]
                    |i, j| likelihood.distance(&rows[i], &rows[j]),
                )
            }
            _ if self.model == Model::LogDet => fill(
                taxa,
                #[inline(always)]
                |i, j| log_det(planes.joint_bases(i, j)),
            ),
            (_, Some(counts)) => fill(taxa, |i, j| formula.distance(counts[pairs(i) + j])),
            (_, None) => fill(
                taxa,
                #[inline(always)]
                |i, j| formula.distance(planes.pair_counts(i, j)),
            ),
        };
        self.overlaps.correct(&mut values);
        let rows = &self.alignment.rows;
        let is_gappy =
            taxa <= covariance::MAX_TAXA && rows.iter().any(|row| sites.iter().any(|&site| row[site] == UNKNOWN));
        let known = is_gappy.then(|| rows.iter().map(|row| known_bits(row, sites)).collect());
        let sequences = Some(Provenance { sites: sites.len(), states: Some(self.alignment.alphabet.states()), known });
        Distances { sequences, ..Distances::new(self.alignment.names.clone(), values) }
    }
}

/// Like `Triangle::from_fn`, but compiled for the best instruction set, which has a population count.
fn fill(taxa: usize, distance: impl Fn(usize, usize) -> f64 + Sync) -> Triangle {
    let mut values = Triangle::zeros(taxa);
    values.rows_mut().into_par_iter().enumerate().for_each(|(i, row)| {
        vectorised(
            #[inline(always)]
            || {
                for (j, cell) in row.iter_mut().enumerate() {
                    *cell = distance(i, j);
                }
            },
        );
    });
    values
}
