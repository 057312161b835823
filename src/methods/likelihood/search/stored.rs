//! The state of a search between two steps, as a checkpoint has it.

use super::Search;
use crate::base::{LANES, Result};
use crate::data::Words;
use crate::data::distance::PROTEIN_TABLES;
use crate::methods::likelihood::gamma::Gamma;
use crate::methods::likelihood::gene::{Gene, SiteRates};
use crate::methods::likelihood::kernels::Lanes;
use crate::methods::likelihood::model::Substitution;

/// Lets a search go on from where an earlier one with the same start stopped. By default it keeps no record.
#[derive(Default)]
pub(crate) struct Journal<'a> {
    pub earlier: Option<Words>,
    /// Is called after each step, with a function that stores the state.
    pub keeper: Option<&'a Keeper<'a>>,
}

type Keeper<'a> = dyn Fn(&dyn Fn(&mut Words)) -> Result<()> + 'a;

impl Search<'_> {
    pub(super) fn store(&self, steps_done: usize, words: &mut Words) {
        words.put(steps_done);
        words.put(self.passes);
        words.put(self.moves);
        words.put_tree(&self.tree);
        words.put_splits(self.cutter.borders.iter().copied());
        let splits = self.tree.topology.fingerprints();
        let open: Vec<u64> =
            (0..).zip(splits).filter(|(_, split)| !self.settled.contains(split)).map(|pair| pair.0).collect();
        words.put_list(open.into_iter());
        for gene in &self.genes {
            store_gene(gene, words);
        }
        words.put_numbers(&self.genes.iter().map(|gene| gene.rate).collect::<Vec<_>>());
    }

    /// Returns the steps that are done.
    pub(super) fn restore(&mut self, words: &mut Words) -> usize {
        let mut earlier = self.clone();
        let steps_done = words.take();
        earlier.passes = words.take();
        earlier.moves = words.take();
        earlier.tree = words.take_tree();
        earlier.cutter.borders = words.take_splits().collect();
        let splits = earlier.tree.topology.fingerprints();
        earlier.settled = splits.iter().copied().collect();
        for branch in words.take_list() {
            earlier.settled.remove(&splits[branch as usize]);
        }
        for (gene, &classes) in earlier.genes.iter_mut().zip(&self.classes) {
            // The rates of the sites are first estimated in the second step.
            restore_gene(gene, (steps_done > 1).then_some(classes), words);
        }
        if !words.is_spent() {
            for (gene, rate) in earlier.genes.iter_mut().zip(words.take_numbers()) {
                gene.rate = rate;
            }
        } else if self.genes.iter().any(|gene| gene.patterns.has_constant_patterns) {
            // A file that ends before the genes' rates was written without constant patterns, so its steps are made again.
            return 0;
        }
        *self = earlier;
        steps_done
    }
}

fn store_gene(gene: &Gene, words: &mut Words) {
    let model = &gene.substitution;
    let table = PROTEIN_TABLES.iter().position(|entry| Some(entry.0) == model.table);
    words.put(table.unwrap_or(PROTEIN_TABLES.len()));
    words.put(usize::from(model.has_observed_frequencies));
    words.put_numbers(&model.exchanges);
    words.put_numbers(&model.frequencies);
    words.put_numbers(&[gene.gamma().shape]);
    // Classes follow from the shape.
    let rates = if let SiteRates::PerSite(rates, _) = &gene.site_rates { &rates[..] } else { &[] };
    words.put_numbers(&rates.iter().flat_map(|rates| rates.0).map(f64::from).collect::<Vec<_>>());
}

/// The gene gets so many `classes` of rates, if it had any yet.
fn restore_gene(gene: &mut Gene, classes: Option<usize>, words: &mut Words) {
    let table = PROTEIN_TABLES.get(words.take()).map(|entry| entry.0);
    let has_observed_frequencies = words.take() == 1;
    let (exchanges, frequencies) = (words.take_numbers(), words.take_numbers());
    gene.set_substitution(Substitution { exchanges, frequencies, table, has_observed_frequencies });
    let shape = words.take_numbers()[0];
    let mut rates = words.take_numbers();
    match classes {
        None => {}
        Some(1) => {
            rates.resize(gene.weights.len() * LANES, 1.0);
            gene.site_rates = SiteRates::PerSite(Lanes::pack(rates.into_iter().map(|rate| rate as f32), 1.0), shape);
        }
        Some(classes) => gene.set_gamma(Gamma { shape, classes, invariable: None }),
    }
}
