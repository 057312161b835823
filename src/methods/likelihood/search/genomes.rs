//! The search of near-identical genomes, whose far moves are left to parsimony.

use super::{Effort, Search, Step};
use crate::methods::likelihood::parsimony::Parsimony;

impl Search<'_> {
    pub(super) fn is_sparse(&self) -> bool {
        matches!(&self.genes[..], [gene] if gene.patterns.is_sparse())
    }

    /// Gives each branch the length of its changes, after any regrafts that save some.
    pub(super) fn begin_by_parsimony(&mut self, makes_moves: bool) {
        let mut parsimony = Parsimony::new(&self.tree, |taxon| Some(self.rows[taxon]), &self.genes[0].patterns);
        if makes_moves {
            self.moves += parsimony.climb(self.limits.monitor);
        }
        self.tree = self.bounded(parsimony.tree().scaled(self.one_change));
        self.log_likelihood = None;
    }

    /// It is so quick that a checkpoint does not keep its steps.
    pub(super) fn climb_as_genomes(&mut self) {
        // Parsimony's moves know of no constraint.
        let is_free = self.limits.constraint.allows_all();
        self.begin_by_parsimony(is_free);
        self.take(Step::Estimate(&[]));
        // After those moves, regrafts by likelihood take ten times as long for a gain of a ten-thousandth.
        self.pass_until_quiet(if is_free { Effort::Interchanges } else { Effort::Regrafts });
    }
}
