//! From a matrix to its best tree: the start, the search and the final fit.

use std::time::Instant;

use super::balanced::Ground;
use super::resident::OnDevice;
use super::subject::Subject;
use super::{Fitted, Origin, Run, balanced};
use crate::build::rounds;
use crate::error::Result;
use crate::fit::generalised::Generalised;
use crate::matrix::{Distances, Problem};
use crate::monitor::Progress;
use crate::plan::{Plan, Search, Start};
use crate::tree::outline::Outline;
use crate::tree::{Phylogram, Tree};
use crate::warning::WarningKind;

/// A tree that has yet to get its final lengths.
pub(super) struct Found {
    pub tree: Tree,
    /// The criterion at the start and after each round; empty if there was no search.
    scores: Vec<f64>,
    generalised: Option<Generalised>,
}

impl Run<'_> {
    pub fn infer(&mut self, problem: &Problem<'_>) -> Result<Fitted> {
        let mut best = self.best_tree(problem)?;
        if self.plan.measures_cost && !best.was_interrupted {
            let plan = Plan { constraint: None, ..self.plan.scores_only() };
            let seat = self.engine.seat;
            let free = self.timed("free_search", |_| Run::new(&plan, seat).best_tree(problem))?;
            best.free_score = (!free.was_interrupted).then_some(free.score);
        }
        Ok(best)
    }

    fn best_tree(&mut self, problem: &Problem<'_>) -> Result<Fitted> {
        if self.plan.is_accurate {
            return self.infer_accurately(problem);
        }
        let found = self.find_in_any_order(problem)?;
        let was_interrupted = !found.scores.is_empty() && self.plan.monitor.is_cancelled();
        let origin = if found.scores.is_empty() { Origin::Given } else { Origin::Fitted(found.generalised.as_ref()) };
        let fitted = self.fit(problem, &[found.tree], origin)?.remove(0);
        Ok(Fitted { scores: found.scores, was_interrupted, ..fitted })
    }

    /// Under balanced weights the order of the taxa would matter, so they are put in one of their own.
    pub(super) fn find_in_any_order(&mut self, problem: &Problem<'_>) -> Result<Found> {
        // A replicate's order is random on purpose.
        if self.plan.weighting.is_balanced && !self.plan.is_replicate() {
            self.find(&problem.view(balanced::canonical_order(problem).into_iter().map(|taxon| (taxon, 1.0))))
        } else {
            self.find(problem)
        }
    }

    fn find(&mut self, problem: &Problem<'_>) -> Result<Found> {
        let plan = self.plan;
        let outline = &plan.outline(&problem.names())?;
        self.constraint = outline.constraint();
        let named = if plan.is_clock() { Tree::from_rooted_phylogram } else { Tree::from_phylogram };
        let (Some(search), 3..) = (plan.search, problem.taxa()) else {
            let start = if self.constraint.allows_all() {
                self.timed("start", |run| run.starting_tree(problem))?
            } else {
                named(&self.binary_start(problem, outline)?.scaled(problem.unit), &problem.names())
            };
            return Ok(Found { tree: start, scores: Vec::new(), generalised: None });
        };
        let mut scores = Vec::new();
        let mut listener = |score: f64| {
            let score = super::scores::unscaled(plan, problem, score);
            plan.monitor.report(Progress::Round { round: scores.len(), score });
            scores.push(score);
        };
        let (tree, generalised) = self.searched(problem, search, outline, None, &mut listener)?;
        Ok(Found { tree: named(&tree.scaled(problem.unit), &problem.names()), scores, generalised })
    }

    /// The search of a matrix whose taxa are only numbers, from a `start` or else from the plan's own.
    pub fn improve(&mut self, distances: &Distances, start: Option<Phylogram>) -> Result<Phylogram> {
        let (problem, search) = (&self.problem(distances)?, self.plan.search.expect("the plan searches"));
        let start = start.map(|tree| tree.scaled(1.0 / problem.unit));
        let (tree, _) = self.searched(problem, search, &Outline::default(), start, &mut |_| {})?;
        Ok(tree.scaled(problem.unit))
    }

    /// Also returns the generalised model, if the search made one.
    fn searched(
        &mut self,
        problem: &Problem<'_>,
        search: Search,
        outline: &Outline,
        mut best: Option<Phylogram>,
        listener: &mut dyn FnMut(f64),
    ) -> Result<(Phylogram, Option<Generalised>)> {
        let plan = self.plan;
        let is_done = self.search_on_device(problem, outline, &mut best, listener)?;
        let mut tree = match best {
            Some(tree) => tree,
            None => self.binary_start(problem, outline)?,
        };
        if !is_done {
            return self.timed("search", |run| run.search(problem, search, tree, listener));
        }
        if plan.weighting.is_balanced {
            self.timed("fit", |_| Ground::whole(problem).settle_binary(plan, &mut tree))?;
        }
        Ok((tree, None))
    }

    fn binary_start(&mut self, problem: &Problem<'_>, outline: &Outline) -> Result<Phylogram> {
        let start = self.timed("start", |run| run.starting_tree(problem))?;
        let mut tree = Subject::new(problem, &start, self.plan.is_clock())?.embedding.binary;
        tree.forget_wild_lengths();
        if outline.impose(&mut tree) && matches!(self.plan.start, Start::Tree(_)) {
            let message = "the starting tree lacks some splits of the constraint, and was rearranged to have them";
            self.warnings.add(WarningKind::Constraint, message);
        }
        Ok(tree)
    }

    /// Tells whether a device did the whole search. If it failed on the way, `best` has the tree that it had by then.
    fn search_on_device(
        &mut self,
        problem: &Problem<'_>,
        outline: &Outline,
        best: &mut Option<Phylogram>,
        listener: &mut dyn FnMut(f64),
    ) -> Result<bool> {
        let plan = self.plan;
        let (Some(moves), Some(_)) = (plan.device_moves(problem.taxa()), self.engine.adapter()) else {
            return Ok(false);
        };
        if best.is_none() && !(plan.has_default_start && rounds::suits(problem.taxa(), problem.missing)) {
            *best = Some(self.binary_start(problem, outline)?);
        }
        let mut started = Instant::now();
        let is_done = self.engine.on_device(problem, &mut self.warnings, &mut |matrix| {
            let mut device = OnDevice { plan, matrix, moves, outline };
            let tree = match best {
                Some(tree) => tree,
                None => {
                    let tree = best.insert(device.start()?);
                    self.seconds.push(("start", started.elapsed().as_secs_f64()));
                    started = Instant::now();
                    tree
                }
            };
            device.search(tree, listener)
        })?;
        self.seconds.push(("search", started.elapsed().as_secs_f64()));
        Ok(is_done)
    }
}
