//! The state of a refinement between two steps, as a checkpoint has it.

use super::Passes;
use crate::checkpoint::Words;
use crate::distance::PROTEIN_TABLES;

impl<const S: usize> Passes<'_, S> {
    pub(super) fn store(&self, steps_done: usize, words: &mut Words) {
        let model = &self.model;
        let table = PROTEIN_TABLES.iter().position(|entry| Some(entry.0) == model.table);
        words.put(steps_done);
        words.put(self.passes);
        words.put(self.moves);
        words.put_tree(&self.tree);
        words.put_splits(self.cutter.borders.iter().copied());
        let splits = self.tree.topology.fingerprints();
        let open: Vec<u64> =
            (0..).zip(splits).filter(|(_, split)| !self.settled.contains(split)).map(|pair| pair.0).collect();
        words.put_list(open.into_iter());
        words.put(table.unwrap_or(PROTEIN_TABLES.len()));
        words.put(usize::from(model.has_observed_frequencies));
        words.put_numbers(&model.exchanges);
        words.put_numbers(&model.frequencies);
        words.put_numbers(&[self.shape]);
        words.put_numbers(&self.site_rates.iter().flat_map(|rates| rates.0).map(f64::from).collect::<Vec<_>>());
    }

    /// Returns the steps that are done.
    pub(super) fn restore(&mut self, words: &mut Words) -> usize {
        let steps_done = words.take();
        self.passes = words.take();
        self.moves = words.take();
        self.tree = words.take_tree();
        self.cutter.borders = words.take_splits().collect();
        let splits = self.tree.topology.fingerprints();
        self.settled = splits.iter().copied().collect();
        for branch in words.take_list() {
            self.settled.remove(&splits[branch as usize]);
        }
        self.model.table = PROTEIN_TABLES.get(words.take()).map(|entry| entry.0);
        self.model.has_observed_frequencies = words.take() == 1;
        self.model.exchanges = words.take_numbers();
        self.model.frequencies.copy_from_slice(&words.take_numbers());
        self.substitution = self.model.substitution();
        self.shape = words.take_numbers()[0];
        for (rate, stored) in self.site_rates.iter_mut().flat_map(|rates| &mut rates.0).zip(words.take_numbers()) {
            *rate = stored as f32;
        }
        steps_done
    }
}
