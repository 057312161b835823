//! How the commands that fit trees hand them to a front end.

use super::context::Context;
use super::failure::Outcome;
use super::settings::Settings;
use crate::{Distances, Fitted, Options};

/// The trees of one data set.
pub struct FittedTrees {
    pub trees: Vec<Fitted>,
    /// The distances that the scores are of. If the job had no matrix, they are those of a sample.
    pub distances: Distances,
    /// The taxa of the data, in their order there, without a dropped outgroup.
    pub taxa: Vec<String>,
}

/// A front end's place for fitted trees. It gets them data set by data set, so that only one matrix is held at a time.
pub trait Results {
    /// Hears of the options once they have been checked, before the data are read.
    fn begin(&mut self, _options: &Options, _context: &mut Context) {}

    /// Hears of the taxa before the work on them, so that a fault in what goes with them costs no search.
    fn expect(&mut self, _taxa: &[String], _context: &mut Context) -> Outcome {
        Ok(())
    }

    /// Whether it writes something of every pair of taxa, for which a sample is a poor stand-in.
    fn needs_all_pairs(&self) -> bool {
        false
    }

    /// Takes trees that are in the record already.
    fn take(&mut self, fitted: FittedTrees, options: &Options, context: &mut Context) -> Outcome;
}

impl FittedTrees {
    pub(super) fn of_matrix(trees: Vec<Fitted>, distances: Distances) -> Self {
        Self { trees, taxa: distances.names().to_vec(), distances }
    }

    pub(super) fn of_sample(fitted: Fitted, taxa: &[String]) -> Self {
        let distances = fitted.sample.clone().expect("a job with no matrix has a sample");
        Self { trees: vec![fitted], distances, taxa: taxa.to_vec() }
    }

    /// Adds the trees and their warnings to the record, and hands them on.
    pub(super) fn deliver(mut self, results: &mut dyn Results, settings: &Settings, context: &mut Context) -> Outcome {
        let options = &settings.options;
        self.taxa.retain(|taxon| !options.dropped_outgroup.contains(taxon));
        for fitted in &mut self.trees {
            if settings.root.collapse {
                fitted.empty_unchanged_branches();
                let (collapsed, warning) = settings.root.with_polytomies(&fitted.tree);
                fitted.tree = collapsed;
                fitted.notices.extend(warning);
            }
            context.pass_on(&fitted.notices);
            context.record.add_fitted(fitted);
        }
        results.take(self, options, context)
    }
}
