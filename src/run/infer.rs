//! From a matrix to its best tree: the start, the search and the final fit.

use super::subject::Subject;
use super::{Fitted, Origin, Run, balanced};
use crate::error::Result;
use crate::fit::generalised::Generalised;
use crate::matrix::Problem;
use crate::monitor::Progress;
use crate::tree::Tree;

/// A tree that has yet to get its final lengths.
struct Found {
    tree: Tree,
    /// The criterion at the start and after each round; empty if there was no search.
    scores: Vec<f64>,
    generalised: Option<Generalised>,
}

impl Run<'_> {
    pub fn infer(&mut self, problem: &Problem<'_>) -> Result<Fitted> {
        // A replicate's order is random on purpose.
        let found = if self.plan.weighting.is_balanced && !self.plan.is_replicate() {
            self.find(&problem.view(balanced::canonical_order(problem).into_iter().map(|taxon| (taxon, 1.0))))?
        } else {
            self.find(problem)?
        };
        let was_interrupted = !found.scores.is_empty() && self.plan.monitor.is_cancelled();
        let origin = if found.scores.is_empty() { Origin::Given } else { Origin::Fitted(found.generalised.as_ref()) };
        let fitted = self.fit(problem, &[found.tree], origin)?.remove(0);
        Ok(Fitted { scores: found.scores, was_interrupted, ..fitted })
    }

    fn find(&mut self, problem: &Problem<'_>) -> Result<Found> {
        let plan = self.plan;
        let start = self.timed("start", |run| run.starting_tree(problem))?;
        let (Some(search), 3..) = (plan.search, problem.taxa()) else {
            return Ok(Found { tree: start, scores: Vec::new(), generalised: None });
        };
        let mut tree = Subject::new(problem, &start, plan.is_clock())?.embedding.binary;
        tree.forget_wild_lengths();
        let mut scores = Vec::new();
        let mut listener = |score: f64| {
            let score = super::scores::unscaled(plan, problem, score);
            plan.monitor.report(Progress::Round { round: scores.len(), score });
            scores.push(score);
        };
        let (tree, generalised) = self.timed("search", |run| run.search(problem, search, tree, &mut listener))?;
        let named = if plan.is_clock() { Tree::from_rooted_phylogram } else { Tree::from_phylogram };
        Ok(Found { tree: named(&tree.scaled(problem.unit), &problem.names()), scores, generalised })
    }
}
