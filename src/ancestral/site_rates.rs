//! The rates of the sites, under a gamma distribution that is fitted to all of them.
//!
//! A long tree tells each site's rate well, so it gets its posterior mean. In a short one that guess would favour
//! whichever tree it was made on, and draw long branches together. There a site keeps all of Yang's (1994) classes.

use super::lanes::Lanes;
use super::patterns::Patterns;
use super::peak::Peak;
use super::process::Process;
use super::whole::Whole;
use crate::parallel;
use crate::simd::LANES;

/// With this length, a tree tells a site's rate more exactly than classes could hold it. No branch counts as longer than
/// a long one, whose changes hide each other.
const TELLING_LENGTH: f64 = 6.0;
const LONG_BRANCH: f64 = 0.1;
/// With more sequences, classes are worth their cost only if two long branches could attract each other.
const SMALL_TREE: usize = 64;
/// Four classes are usual, but at a shape of 0.5 they still leave some attraction. Twice as many are used up to so many
/// sequences times patterns times states, which then take about 2 GB.
const FEW_CLASSES: usize = 4;
const AFFORDABLE_CELLS: usize = 8_000_000;
/// The tree is scored at so many rates, each twice the last.
const SCORED: usize = 10;
const SLOWEST: f64 = 1.0 / 32.0;
/// Log-likelihoods are smooth in the logarithm of the rate, so each doubling is cut into so many steps by interpolation.
const STEPS: usize = 4;
const RATES: usize = (SCORED - 1) * STEPS + 1;
/// Outside these, the grid of rates cannot tell shapes apart.
pub(super) const SHAPES: [f64; 2] = [0.05, 100.0];
const MEANS: [f64; 2] = [0.125, 8.0];
/// The factors by which the shape and the mean are probed, in turn.
const PROBES: [f64; 5] = [3.0, 3.0, 2.0, 1.4, 1.15];

pub(super) struct SiteRates {
    /// For each class of each block. Their mean is 1.
    pub rates: Vec<Lanes>,
    /// What the tree's lengths must be multiplied by, to go with them.
    pub stretch: f64,
    pub shape: f64,
}

/// For one pattern, its likelihood at each rate over the largest, and how many sites have it.
struct Profile {
    likelihoods: [f32; RATES],
    sites: f64,
}

/// For a tree with these `lengths`, if they are known.
pub(super) fn classes(patterns: &Patterns, lengths: &[f64]) -> usize {
    let sequences = patterns.rows.len();
    let long_branches = lengths.iter().filter(|&&length| length > LONG_BRANCH).count();
    let is_telling = lengths.iter().map(|length| length.min(LONG_BRANCH)).sum::<f64>() >= TELLING_LENGTH;
    if is_telling || (sequences > SMALL_TREE && long_branches < 2) {
        return 1;
    }
    let cells = sequences * patterns.count * patterns.allowing.len();
    if cells <= AFFORDABLE_CELLS { 2 * FEW_CLASSES } else { FEW_CLASSES }
}

fn rate_at(step: f64) -> f64 {
    SLOWEST * (step / STEPS as f64).exp2()
}

pub(super) fn estimate<const S: usize>(whole: Whole<'_, S>) -> SiteRates {
    let classes = whole.process.classes;
    let profiles = profiles(whole);
    let fit = |shape: f64, mean: f64| {
        let mut prior = prior(shape, mean);
        if classes > 1 {
            prior = on_grid(&class_rates(&prior, classes));
        }
        profiles.iter().map(|profile| profile.sites * (profile.mean_of(&prior) + f64::MIN_POSITIVE).ln()).sum::<f64>()
    };
    let (mut shape, mut mean) = (1.0, 1.0);
    let mut height = fit(shape, mean);
    for factor in PROBES {
        Peak { place: shape, height } =
            Peak { place: shape, height }.approach(factor, SHAPES, |shape| fit(shape, mean));
        Peak { place: mean, height } = Peak { place: mean, height }.approach(factor, MEANS, |mean| fit(shape, mean));
    }
    let prior = prior(shape, mean);
    let blocks = whole.process.weights.len();
    if classes > 1 {
        let rates = class_rates(&prior, classes);
        let stretch = rates.iter().sum::<f64>() / classes as f64;
        let block: Vec<Lanes> = rates.iter().map(|rate| Lanes::ONE * (rate / stretch) as f32).collect();
        return SiteRates { rates: block.repeat(blocks), stretch, shape };
    }
    let moments = std::array::from_fn(|step| prior[step] * rate_at(step as f64));
    let means: Vec<f64> = profiles.iter().map(|profile| profile.mean_of(&moments) / profile.mean_of(&prior)).collect();
    let sites: f64 = profiles.iter().map(|profile| profile.sites).sum();
    let stretch = profiles.iter().zip(&means).map(|(profile, rate)| profile.sites * rate).sum::<f64>() / sites;
    let mut rates = vec![Lanes::ONE; blocks];
    for (pattern, rate) in means.iter().enumerate() {
        rates[pattern / LANES].0[pattern % LANES] = (rate / stretch) as f32;
    }
    SiteRates { rates, stretch, shape }
}

impl Profile {
    fn mean_of(&self, prior: &[f64; RATES]) -> f64 {
        prior.iter().zip(&self.likelihoods).map(|(chance, &likelihood)| chance * f64::from(likelihood)).sum()
    }
}

fn profiles<const S: usize>(whole: Whole<'_, S>) -> Vec<Profile> {
    let scored = parallel::map(0..SCORED, 1, |doublings| {
        let rates = vec![Lanes::ONE * (SLOWEST * f64::from(1 << doublings)) as f32; whole.process.weights.len()];
        Whole { process: Process { classes: 1, rates: &rates, ..whole.process }, ..whole }.site_logs()
    });
    parallel::map(0..whole.patterns.count, 256, |pattern| {
        let (block, lane) = (pattern / LANES, pattern % LANES);
        let logs: [f64; SCORED] = std::array::from_fn(|doublings| f64::from(scored[doublings][block].0[lane]));
        let fine: [f64; RATES] = std::array::from_fn(|step| interpolate(&logs, step as f64 / STEPS as f64));
        let largest = fine.into_iter().fold(f64::NEG_INFINITY, f64::max);
        let likelihoods = fine.map(|log| (log - largest).exp() as f32);
        Profile { likelihoods, sites: f64::from(whole.process.weights[block].0[lane]) }
    })
}

/// Lagrange's cubic through the four values nearest to `place`.
fn interpolate(values: &[f64; SCORED], place: f64) -> f64 {
    let first = (place as usize).saturating_sub(1).min(SCORED - 4);
    let mut sum = 0.0;
    for node in first..first + 4 {
        let mut term = values[node];
        for other in (first..first + 4).filter(|&other| other != node) {
            term *= (place - other as f64) / (node as f64 - other as f64);
        }
        sum += term;
    }
    sum
}

/// The chance of each rate of the grid. The slowest also stands for all below it.
fn prior(shape: f64, mean: f64) -> [f64; RATES] {
    /// One odd site must not rule out a shape that suits all the others.
    const LEAST: f64 = 1e-12;
    let ratios: [f64; RATES] = std::array::from_fn(|step| rate_at(step as f64) / mean);
    let mut chances = ratios.map(|ratio| (shape * (ratio.ln() + 1.0 - ratio)).exp() + LEAST);
    let spacing = std::f64::consts::LN_2 / STEPS as f64;
    chances[0] *= 0.5 + 1.0 / (shape * spacing);
    let total: f64 = chances.iter().sum();
    chances.map(|chance| chance / total)
}

/// The mean rate of each equal share of a prior, from the slowest up.
fn class_rates(prior: &[f64; RATES], classes: usize) -> Vec<f64> {
    let mut rates = vec![0.0; classes];
    let mut below = 0.0;
    for (step, chance) in prior.iter().enumerate() {
        let above = below + chance * classes as f64;
        for (class, rate) in rates.iter_mut().enumerate() {
            let share = f64::min(above, class as f64 + 1.0) - f64::max(below, class as f64);
            *rate += share.max(0.0) * rate_at(step as f64);
        }
        below = above;
    }
    rates
}

/// Classes as a prior, each shared between the two rates of the grid around it.
fn on_grid(rates: &[f64]) -> [f64; RATES] {
    let mut chances = [0.0; RATES];
    for rate in rates {
        let place = STEPS as f64 * (rate / SLOWEST).log2();
        let below = (place as usize).min(RATES - 2);
        let upper_share = (place - below as f64).clamp(0.0, 1.0);
        chances[below] += (1.0 - upper_share) / rates.len() as f64;
        chances[below + 1] += upper_share / rates.len() as f64;
    }
    chances
}
