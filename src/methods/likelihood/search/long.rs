//! The search of a long alignment under classes of rates. A sample of its sites is enough for the model and the first lengths.

use super::{CLASS_ESTIMATES, Effort, FIRST_STEPS, SECOND_PROBES, Search, Step};
use crate::methods::likelihood::gamma::Gamma;
use crate::methods::likelihood::site_rates;

/// The patterns of the sample. They fix the exchange rates to about a tenth.
const SAMPLE: usize = 1024;
/// With fewer patterns than so many samples, little would be saved.
const LEAST_SAMPLES: usize = 4;
/// With a larger shape, rates differ by less than a seventh, and one class serves.
const EVEN_SHAPE: f64 = 50.0;

impl Search<'_> {
    pub(super) fn is_long(&self) -> bool {
        let [gene] = &self.genes[..] else { return false };
        let has_own_weights = !gene.patterns.has_constant_patterns;
        self.classes[0] > 1 && gene.patterns.counts.len() >= LEAST_SAMPLES * SAMPLE && has_own_weights
    }

    /// Every move is judged on all the sites. A checkpoint does not keep the steps.
    pub(super) fn climb_long_alignment(&mut self) {
        let mut trial = Self { genes: vec![self.genes[0].sample(SAMPLE)], ..self.clone() };
        let mut steps = FIRST_STEPS.to_vec();
        for _ in 1..CLASS_ESTIMATES {
            steps.extend([Step::Estimate(&[]), Step::Pass(Effort::Lengths)]);
        }
        for step in steps.into_iter().chain([Step::Estimate(SECOND_PROBES)]) {
            trial.take(step);
        }
        self.genes[0].set_substitution(trial.genes[0].substitution.clone());
        self.genes[0].rate = trial.genes[0].rate;
        self.tree = trial.tree;
        self.classes[0] = self.classes[0].min(site_rates::classes_of_long(&self.genes[0], &self.tree.lengths));
        // The shape decides whether long branches attract each other, so it needs all the sites.
        self.take(Step::Estimate(&[]));
        if self.genes[0].gamma().shape > EVEN_SHAPE {
            self.genes[0].set_gamma(Gamma::EVEN);
        }
        self.pass_until_quiet(Effort::Regrafts);
    }
}
