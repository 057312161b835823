//! Reversible models of substitution.

use super::kernels::MODE_PAIRS;
use super::patterns::Patterns;
use crate::data::Model;
use crate::data::distance::{PROTEIN_TABLES, Spectrum};

/// Of DNA's exchanges, in the order GA, CA, CG, TA, TG, TC: transitions are commoner in nearly all real data.
const FIRST_EXCHANGES: [f64; 6] = [3.0, 1.0, 1.0, 1.0, 1.0, 3.0];
/// The bounds of an exchange rate. One that a short alignment never shows is still possible.
pub(super) const EXCHANGES: [f64; 2] = [0.02, 200.0];
/// So is a state: none is rarer than this.
const LEAST_FREQUENCY: f64 = 1e-3;

/// The exchange rates and the frequencies of the states.
#[derive(Clone)]
pub(super) struct Substitution {
    /// A lower triangle, row by row.
    pub exchanges: Vec<f64>,
    pub frequencies: Vec<f64>,
    /// The published matrix that the exchanges are from, if they are.
    pub table: Option<Model>,
    pub has_observed_frequencies: bool,
}

/// A rate matrix in its eigenbasis, scaled to one substitution a site. The first mode is the one that never decays.
pub(super) struct Eigensystem {
    pub eigenvalues: Vec<f64>,
    /// By mode and state. The first row is the frequencies.
    pub left: Vec<f64>,
    /// By state and mode.
    pub right: Vec<f64>,
}

impl Substitution {
    /// Returns the models to choose from; the first serves until there is a tree to choose on. A protein matrix that the
    /// user `named` is kept.
    pub fn candidates(patterns: &Patterns, named: Option<Model>) -> Vec<Self> {
        let mut counts = patterns.state_counts();
        let least = 1.0 + LEAST_FREQUENCY * counts.iter().sum::<f64>();
        for count in &mut counts {
            *count = count.max(least);
        }
        let frequencies = shares(&counts);
        if patterns.is_dna() {
            let exchanges = FIRST_EXCHANGES.to_vec();
            return vec![Self { exchanges, frequencies, table: None, has_observed_frequencies: true }];
        }
        let is_named = PROTEIN_TABLES.iter().any(|&(model, _)| Some(model) == named);
        let mut candidates = Vec::new();
        for (model, table) in PROTEIN_TABLES {
            if is_named && Some(model) != named {
                continue;
            }
            for (frequencies, has_observed_frequencies) in
                [(shares(&table.frequencies), false), (frequencies.clone(), true)]
            {
                let exchanges = table.exchanges.to_vec();
                candidates.push(Self { exchanges, frequencies, table: Some(model), has_observed_frequencies });
            }
        }
        candidates
    }

    /// The parameters that Akaike's criterion counts against this model, beside those that all candidates have.
    pub fn free_parameters(&self) -> usize {
        if self.has_observed_frequencies { self.frequencies.len() - 1 } else { 0 }
    }

    pub fn eigensystem(&self) -> Eigensystem {
        if self.frequencies.len() == 4 { self.eigensystem_of::<4>() } else { self.eigensystem_of::<20>() }
    }

    fn eigensystem_of<const S: usize>(&self) -> Eigensystem {
        let Spectrum { frequencies, rates, vectors } =
            Spectrum::<S>::new(&self.exchanges, std::array::from_fn(|state| self.frequencies[state]));
        let mut order: [usize; S] = std::array::from_fn(|mode| mode);
        order.sort_by(|&a, &b| rates[b].total_cmp(&rates[a]));
        let (mut left, mut right) = (vec![0.0; S * S], vec![0.0; S * S]);
        for (mode, &column) in order.iter().enumerate() {
            for state in 0..S {
                let entry = if mode == 0 { frequencies[state] } else { vectors[state][column] };
                left[mode * S + state] = entry;
                right[state * S + mode] = entry / frequencies[state];
            }
        }
        Eigensystem { eigenvalues: order.map(|mode| rates[mode]).to_vec(), left, right }
    }

    /// Returns the two states of each exchange, and the share of all substitutions that are between them.
    pub fn flows(&self) -> Vec<([usize; 2], f64)> {
        let states = self.frequencies.len();
        let pairs: Vec<[usize; 2]> = (0..states).flat_map(|a| (0..a).map(move |b| [a, b])).collect();
        let mut flows = self.exchanges.clone();
        for (flow, &[a, b]) in flows.iter_mut().zip(&pairs) {
            *flow *= self.frequencies[a] * self.frequencies[b];
        }
        pairs.into_iter().zip(shares(&flows)).collect()
    }

    /// For DNA, turns the derivatives by the entries of the rate matrix in its eigenbasis into those by the logarithm of
    /// each exchange rate.
    pub fn exchange_slopes(&self, by_entry: &[f64; MODE_PAIRS.len()]) -> Vec<f64> {
        let (right, flows) = (self.eigensystem().right, self.flows());
        let mut slopes = Vec::new();
        for &([a, b], share) in &flows {
            let difference = |mode: usize| right[4 * a + mode] - right[4 * b + mode];
            let mut sum = 0.0;
            for ([j, k], slope) in MODE_PAIRS.into_iter().zip(by_entry) {
                sum += slope * difference(j) * difference(k);
            }
            slopes.push(-0.5 * share * sum);
        }
        // The matrix is scaled back to one substitution a site, which slows all exchanges down.
        let total: f64 = slopes.iter().sum();
        for (slope, (_, share)) in slopes.iter_mut().zip(flows) {
            *slope -= share * total;
        }
        slopes
    }
}

fn shares(values: &[f64]) -> Vec<f64> {
    let total: f64 = values.iter().sum();
    values.iter().map(|value| value / total).collect()
}
