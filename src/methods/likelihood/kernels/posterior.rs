//! Whole trees of near-identical genomes: the likelihood of each pattern, and batches under the weights that follow from it.

use std::ops::Range;
use std::sync::Arc;

use super::classes::ByClass;
use super::sparse::{Sparse, Tolerance, Weights};
use super::{Batch, Outcome};
use crate::base::parallel;
use crate::methods::likelihood::gamma::USUAL_CLASSES;
use crate::methods::likelihood::gene::Gene;

/// For each pattern of a gene: its log-likelihood, and the probability of each class of rates.
pub(in crate::methods::likelihood) struct Posterior {
    pub logs: Vec<f64>,
    probabilities: Vec<ByClass>,
}

/// Returns the patterns of each base of the reference, which share no partials and so suit different threads.
fn stretches(gene: &Gene) -> Vec<Range<u32>> {
    let [first, second, third, _] = gene.patterns.base_ends();
    let all = [0..first, first..second, second..third, third..gene.patterns.counts.len() as u32];
    all.into_iter().filter(|patterns| !patterns.is_empty()).collect()
}

impl Posterior {
    /// The `pruning` ends in [`Operation::SiteLikelihoods`](super::Operation::SiteLikelihoods).
    pub fn new(gene: &Gene, pruning: &Batch, tolerance: Tolerance) -> Self {
        let weights = &Weights::new(gene.counts().map(ByClass::splat));
        let of_stretch = |patterns| Sparse::new(gene, patterns, weights, &[]).pattern_logs(pruning, tolerance);
        let classes = &gene.single.classes;
        let prior = ByClass(std::array::from_fn(|class| classes[class % classes.len()].probability.into()));
        let prior = prior * (1.0 / prior.sum());
        let (mut logs, mut probabilities) = (Vec::new(), Vec::new());
        for by_class in parallel::map(stretches(gene), 1, of_stretch).into_iter().flatten() {
            let largest = by_class.largest();
            let likelihoods = ByClass(by_class.0.map(|log| libm::exp(log - largest))) * prior;
            logs.push(largest + libm::log(likelihoods.sum()));
            probabilities.push(likelihoods * (1.0 / likelihoods.sum()));
        }
        Self { logs, probabilities }
    }

    /// Returns the log-likelihood of so many sites of each pattern.
    pub fn total(&self, counts: impl Iterator<Item = f64>) -> f64 {
        counts.zip(&self.logs).map(|(count, log)| count * log).sum()
    }

    /// Returns the expected share of the sites that are in each class. A site counts as much as the share of the sequences
    /// that know it, since only so much of the tree can show its changes.
    pub fn class_shares(&self, gene: &Gene) -> [f64; USUAL_CLASSES] {
        /// A class that no site is in must stay possible.
        const LEAST_SITES: f64 = 0.01;
        let mut sites = ByClass::splat(LEAST_SITES);
        for ((count, known), &probabilities) in gene.counts().zip(gene.patterns.known_shares()).zip(&self.probabilities)
        {
            sites += probabilities * (count * known);
        }
        (sites * (1.0 / sites.sum())).0
    }

    /// Runs a batch on the same tree. The outcome has the weights, for the work that goes on from it.
    pub fn stream(&self, gene: &Gene, batch: &Batch) -> Outcome {
        let weights = Weights::new(gene.counts().zip(&self.probabilities).map(|(count, &shares)| shares * count));
        let of_stretch = |patterns| {
            let mut outcome = Outcome::default();
            Sparse::new(gene, patterns, &weights, &[]).run(batch, &mut outcome);
            outcome
        };
        let mut total = Outcome::default();
        for outcome in parallel::map(stretches(gene), 1, of_stretch) {
            total.extend(outcome);
        }
        Outcome { weights: Some(Arc::new(weights)), ..total }
    }
}
