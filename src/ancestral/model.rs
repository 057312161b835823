//! The exchange rates and the frequencies of the states, estimated on a tree.

use super::patterns::Patterns;
use super::peak::Peak;
use super::process::{Process, Substitution};
use super::whole::Whole;
use crate::distance::{Model, PROTEIN_TABLES, Spectrum};

/// Of DNA's exchanges, in the order GA, CA, CG, TA, TG, TC: transitions are commoner in nearly all real data.
const FIRST_EXCHANGES: [f64; 6] = [3.0, 1.0, 1.0, 1.0, 1.0, 3.0];
/// An exchange that a short alignment never shows is still possible.
const EXCHANGES: [f64; 2] = [0.02, 200.0];
/// So is a state: each is counted once more, and for this share of all.
const LEAST_FREQUENCY: f64 = 1e-3;

/// A reversible model.
#[derive(Clone)]
pub(super) struct Rates<const S: usize> {
    /// A lower triangle, row by row.
    pub exchanges: Vec<f64>,
    pub frequencies: [f64; S],
    /// The published matrix that the exchanges are from, if they are.
    pub table: Option<Model>,
    pub has_observed_frequencies: bool,
}

impl<const S: usize> Rates<S> {
    /// The models to choose from; the first serves until there is a tree to choose on. A protein matrix that the user
    /// `named` is kept.
    pub fn candidates(patterns: &Patterns, named: Option<Model>) -> Vec<Self> {
        let counts = patterns.state_counts::<S>();
        let extra = 1.0 + LEAST_FREQUENCY * counts.iter().sum::<f64>();
        let total: f64 = counts.iter().map(|count| count + extra).sum();
        let frequencies = counts.map(|count| (count + extra) / total);
        let observed =
            Self { exchanges: FIRST_EXCHANGES.to_vec(), frequencies, table: None, has_observed_frequencies: true };
        if patterns.is_dna() {
            return vec![observed];
        }
        let is_named = PROTEIN_TABLES.iter().any(|&(model, _)| Some(model) == named);
        let mut candidates = Vec::new();
        for (model, table) in PROTEIN_TABLES {
            if is_named && Some(model) != named {
                continue;
            }
            let own = Self { exchanges: table.exchanges.to_vec(), table: Some(model), ..observed };
            let frequencies = std::array::from_fn(|state| table.frequencies[state]);
            candidates.push(Self { frequencies, has_observed_frequencies: false, ..own.clone() });
            candidates.push(own);
        }
        candidates
    }

    pub fn substitution(&self) -> Substitution<S> {
        Substitution::new(&Spectrum::new(&self.exchanges, self.frequencies))
    }

    fn log_likelihood(&self, whole: Whole<'_, S>) -> f64 {
        Whole { process: Process { substitution: &self.substitution(), ..whole.process }, ..whole }.log_likelihood()
    }

    /// The best by Akaike's criterion, in which each free frequency costs 1.
    pub fn choose(candidates: &[Self], whole: Whole<'_, S>) -> Self {
        let mut best = (&candidates[0], f64::NEG_INFINITY);
        for candidate in candidates {
            let cost = if candidate.has_observed_frequencies { (S - 1) as f64 } else { 0.0 };
            let merit = candidate.log_likelihood(whole) - cost;
            if merit > best.1 {
                best = (candidate, merit);
            }
        }
        best.0.clone()
    }

    /// Moves each exchange rate toward its likeliest value, by probes of each of these `factors`.
    pub fn fit_exchanges(&mut self, whole: Whole<'_, S>, factors: &[f64]) {
        let mut height = self.log_likelihood(whole);
        for &factor in factors {
            for pair in 0..self.exchanges.len() {
                let mut trial = self.clone();
                let peak = Peak { place: self.exchanges[pair], height }.approach(factor, EXCHANGES, |exchange| {
                    trial.exchanges[pair] = exchange;
                    trial.log_likelihood(whole)
                });
                self.exchanges[pair] = peak.place;
                height = peak.height;
            }
        }
    }
}
