//! A reversible model of substitution, in its eigenbasis.

use std::array::from_fn;

use crate::base::linalg::eigen;
use crate::data::matrix::triangle::pairs;

/// The chance of states a and b at distance t is the sum over k of `vectors[a][k] vectors[b][k] exp(rates[k] t)`.
pub(crate) struct Spectrum<const STATES: usize> {
    pub frequencies: [f64; STATES],
    pub rates: [f64; STATES],
    pub vectors: [[f64; STATES]; STATES],
}

impl<const STATES: usize> Spectrum<STATES> {
    /// `exchanges` is a lower triangle, row by row. Distances count substitutions a site.
    pub fn new(exchanges: &[f64], frequencies: [f64; STATES]) -> Self {
        let total: f64 = frequencies.iter().sum();
        let frequencies = frequencies.map(|frequency| frequency / total);
        let exchange = |a: usize, b: usize| if a == b { 0.0 } else { exchanges[pairs(a.max(b)) + a.min(b)] };
        let leaving: [f64; STATES] = from_fn(|a| (0..STATES).map(|b| exchange(a, b) * frequencies[b]).sum());
        let mean_rate: f64 = (0..STATES).map(|a| frequencies[a] * leaving[a]).sum();
        let symmetric = |a: usize, b: usize| {
            if a == b { -leaving[a] } else { exchange(a, b) * (frequencies[a] * frequencies[b]).sqrt() }
        };
        let (rates, vectors) = eigen(from_fn(|a| from_fn(|b| symmetric(a, b) / mean_rate)));
        Self {
            frequencies,
            rates: rates.map(|rate| rate.min(0.0)),
            vectors: from_fn(|a| vectors[a].map(|entry| frequencies[a].sqrt() * entry)),
        }
    }
}
