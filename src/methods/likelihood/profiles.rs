//! The likelihood of each pattern as a function of its rate, on a fixed tree.
//!
//! A few passes over the tree give it for every rate, so distributions of rates can be compared with no further pass.

use super::device::Scorer;
use super::gamma::{Gamma, INVARIABLE, SHAPES};
use super::patterns;
use super::peak::Peak;
use super::traversal::Whole;
use crate::base::LANES;

/// The tree is scored at so many rates, each twice the last.
pub(super) const SCORED: usize = 10;
pub(super) const SLOWEST: f64 = 1.0 / 32.0;
/// The bounds of the factor on all rates.
pub(super) const MEANS: [f64; 2] = [0.125, 8.0];
/// The factors by which the parameters of a distribution are probed, in turn.
pub(super) const PROBES: [f64; 5] = [3.0, 3.0, 2.0, 1.4, 1.15];

/// One pattern's log-likelihood at each of the scored rates.
#[derive(Clone)]
pub(super) struct Profile {
    logs: [f64; SCORED],
    /// Its log-likelihood at a rate of zero, which is minus infinity unless it can be constant.
    pub invariable: f64,
    /// How many sites have it.
    pub sites: f64,
}

/// A distribution of rates that has been fitted to profiles.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    pub gamma: Gamma,
    /// The factor on the tree's lengths that goes with it.
    pub mean: f64,
    pub log_likelihood: f64,
}

/// How sharply the log-likelihood of a [`Fit`] falls off with the logarithm of its mean, and with that of its shape.
#[derive(Clone, Copy)]
pub(super) struct Bends {
    pub mean: f64,
    pub shape: f64,
}

/// Returns the profile of each pattern of the only gene of `whole`.
pub(super) fn profiles(whole: Whole<'_>, scorer: &Scorer<'_>) -> Vec<Profile> {
    let gene = &whole.genes[0];
    let mut trial = [gene.clone()];
    trial[0].set_gamma(Gamma::EVEN);
    let mut scored = Vec::new();
    for doublings in 0..SCORED {
        trial[0].rate = gene.rate * SLOWEST * f64::from(1 << doublings);
        scored.push(scorer.site_log_likelihoods(Whole { genes: &trial, ..whole }));
    }
    let profile = |(pattern, common_states): (usize, &u32)| {
        let (block, lane) = (pattern / LANES, pattern % LANES);
        let frequencies = gene.substitution.frequencies.iter().enumerate();
        let allowed: f64 = frequencies.filter(|(state, _)| common_states >> state & 1 == 1).map(|pair| pair.1).sum();
        Profile {
            logs: std::array::from_fn(|doublings| scored[doublings][pattern]),
            invariable: allowed.ln(),
            sites: f64::from(gene.weights[block].0[lane]),
        }
    };
    gene.patterns.common_states.iter().enumerate().map(profile).collect()
}

impl Profile {
    pub fn interpolated(&self, weights: &[f64; SCORED]) -> f64 {
        weights.iter().zip(&self.logs).map(|(weight, log)| weight * log).sum()
    }
}

/// Returns the weights on a profile's values that give its value so many doublings above the slowest rate.
fn interpolation(place: f64) -> [f64; SCORED] {
    /// Further below, the extrapolation would magnify its own errors.
    const LOWEST: f64 = -5.0;
    let place = place.clamp(LOWEST, (SCORED - 1) as f64);
    if place < 0.0 {
        let mut weights = [0.0; SCORED];
        // At a rate r this slow, the log-likelihood is a + b ln r + c r.
        let shortfall = place.exp2() - 1.0 - place;
        weights[..3].copy_from_slice(&[1.0 - place + shortfall, place - 2.0 * shortfall, shortfall]);
        return weights;
    }
    let (mut weights, first) = cubic(place);
    // In a long tree the term c r is huge, and a cubic misses it by more than close classes differ. A multiple of the third
    // difference, which is zero for any parabola, makes that term exact.
    let power = |node: usize| (node as f64 - first as f64).exp2();
    let missed =
        (place - first as f64).exp2() - (first..first + 4).map(|node| weights[node] * power(node)).sum::<f64>();
    for (weight, factor) in weights[first..].iter_mut().zip([-1.0, 3.0, -3.0, 1.0]) {
        *weight += missed * factor;
    }
    weights
}

/// Returns the weights of Lagrange's cubic through the four values nearest to a `place`, and the first of those.
pub(super) fn cubic(place: f64) -> ([f64; SCORED], usize) {
    let mut weights = [0.0; SCORED];
    let first = (place as usize).saturating_sub(1).min(SCORED - 4);
    for node in first..first + 4 {
        weights[node] = 1.0;
        for other in (first..first + 4).filter(|&other| other != node) {
            weights[node] *= (place - other as f64) / (node as f64 - other as f64);
        }
    }
    (weights, first)
}

/// Returns about so many profiles that stand for all.
pub(super) fn sample(profiles: &[Profile], most: usize) -> Vec<Profile> {
    let counts: Vec<f64> = profiles.iter().map(|profile| profile.sites).collect();
    let chosen = patterns::sample(&counts, most).into_iter();
    chosen.map(|(pattern, sites)| Profile { sites, ..profiles[pattern].clone() }).collect()
}

impl Fit {
    /// Scores a distribution of rates, times a `mean`.
    pub fn new(profiles: &[Profile], gamma: Gamma, mean: f64) -> Self {
        /// A class that is less likely than another by this adds nothing.
        const NEGLIGIBLE: f64 = 16.0;
        let classes = gamma.rates();
        let weights: Vec<_> = classes.iter().map(|class| interpolation((class.rate * mean / SLOWEST).log2())).collect();
        let mut logs = vec![0.0; classes.len()];
        let mut log_likelihood = 0.0;
        for profile in profiles {
            for ((log, class), weights) in logs.iter_mut().zip(&classes).zip(&weights) {
                *log = if class.rate == 0.0 { profile.invariable } else { profile.interpolated(weights) };
            }
            let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let mut sum = 0.0;
            for (log, class) in logs.iter().zip(&classes).filter(|(log, _)| **log > largest - NEGLIGIBLE) {
                sum += class.probability * (log - largest).exp();
            }
            log_likelihood += profile.sites * (largest + sum.ln());
        }
        Self { gamma, mean, log_likelihood }
    }

    /// Moves each parameter toward its likeliest value, by probes of each of these `factors`.
    pub fn improved(mut self, profiles: &[Profile], factors: &[f64]) -> Self {
        for &factor in factors {
            let Self { gamma, mean, .. } = self;
            self.probe(gamma.shape, factor, SHAPES, |shape| Self::new(profiles, Gamma { shape, ..gamma }, mean));
            let gamma = self.gamma;
            if let Some(share) = gamma.invariable {
                // The other sites keep their rates.
                self.probe(share, factor, INVARIABLE, |new| {
                    Self::new(profiles, Gamma { invariable: Some(new), ..gamma }, mean * (1.0 - new) / (1.0 - share))
                });
            }
            let Self { gamma, mean, .. } = self;
            self.probe(mean, factor, MEANS, |mean| Self::new(profiles, gamma, mean));
        }
        self
    }

    pub fn bends(&self, profiles: &[Profile]) -> Bends {
        /// Of the logarithms. The steps of a climb from here are about this long.
        const STEP: f64 = 0.03;
        let bend = |fit: &dyn Fn(f64) -> Self| {
            (2.0 * self.log_likelihood - fit(STEP.exp()).log_likelihood - fit((-STEP).exp()).log_likelihood)
                / STEP.powi(2)
        };
        let Self { gamma, mean, .. } = *self;
        Bends {
            mean: bend(&|factor| Self::new(profiles, gamma, factor * mean)),
            shape: bend(&|factor| Self::new(profiles, Gamma { shape: factor * gamma.shape, ..gamma }, mean)),
        }
    }

    fn probe(&mut self, place: f64, factor: f64, bounds: [f64; 2], fit: impl Fn(f64) -> Self) {
        Peak { place, height: self.log_likelihood }.approach(factor, bounds, |place| {
            let trial = fit(place);
            if trial.log_likelihood > self.log_likelihood {
                *self = trial;
            }
            trial.log_likelihood
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn the_likelihood_of_a_poisson_count_is_interpolated_exactly() {
        let log = |doublings: f64| 900.0 * (SLOWEST * doublings.exp2()).ln() - 940.0 * SLOWEST * doublings.exp2();
        let profile = Profile { logs: std::array::from_fn(|at| log(at as f64)), invariable: 0.0, sites: 1.0 };
        for place in [-3.0, 0.4, 4.95, 5.05, 8.5] {
            assert_close(profile.interpolated(&interpolation(place)), log(place), 1e-6);
        }
    }

    #[test]
    fn a_sample_keeps_rare_patterns_beside_millions_of_constant_sites() {
        let profile = |sites: f64| Profile { logs: [0.0; SCORED], invariable: 0.0, sites };
        let all: Vec<Profile> = [1e6, 2e6].into_iter().chain([1.0; 980]).map(profile).collect();
        let counts: Vec<f64> = sample(&all, 100).iter().map(|profile| profile.sites).collect();
        assert_eq!(counts, [&[1e6, 2e6][..], &[10.0; 98]].concat());
    }
}
