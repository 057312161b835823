//! From a matrix to a topology: the start, and the search on a GPU or on the CPU.

use std::time::Instant;

use super::balanced::BalancedProblem;
use super::resident::OnDevice;
use super::subject::Subject;
use super::{Run, balanced, search, start};
use crate::base::{Progress, Result, WarningKind};
use crate::data::{ConstraintSplits, Distances, Phylogram, Problem, Tree};
use crate::jobs::plan::{Search, Start};
use crate::methods::build::rounds;
use crate::methods::fit::Generalised;

/// A tree that has yet to get its final lengths.
pub(super) struct Found {
    pub tree: Tree,
    /// The criterion at the start and after each round; empty if there was no search.
    pub scores: Vec<f64>,
    pub generalised: Option<Generalised>,
}

/// Under balanced weights the order of the taxa would matter, so they are put in one of their own.
pub(super) fn find_in_any_order(run: &mut Run<'_>, problem: &Problem<'_>) -> Result<Found> {
    // A replicate's order is random on purpose.
    if run.plan.weighting.is_balanced && !run.plan.is_replicate() {
        find(run, &problem.view(balanced::canonical_order(problem).into_iter().map(|taxon| (taxon, 1.0))))
    } else {
        find(run, problem)
    }
}

fn find(run: &mut Run<'_>, problem: &Problem<'_>) -> Result<Found> {
    let plan = run.plan;
    let splits = &plan.constraint_splits(&problem.names())?;
    run.constraint = splits.keys();
    let named = if plan.is_clock() { Tree::from_rooted_phylogram } else { Tree::from_phylogram };
    let (Some(search), 3..) = (plan.search, problem.taxa()) else {
        let start = if run.constraint.allows_all() {
            run.timed("start", |run| start::starting_tree(run.plan, problem, &mut run.warnings))?
        } else {
            named(&binary_start(run, problem, splits)?.scaled(problem.unit), &problem.names())
        };
        return Ok(Found { tree: start, scores: Vec::new(), generalised: None });
    };
    let mut scores = Vec::new();
    let mut listener = |score: f64| {
        let score = super::scores::unscaled(plan, problem, score);
        plan.monitor.report(Progress::Round { round: scores.len(), score });
        scores.push(score);
    };
    let (tree, generalised) = searched(run, problem, search, splits, None, &mut listener)?;
    Ok(Found { tree: named(&tree.scaled(problem.unit), &problem.names()), scores, generalised })
}

/// The search of a matrix whose taxa are only numbers, from a `start` or else from the plan's own.
pub(crate) fn improve(run: &mut Run<'_>, distances: &Distances, start: Option<Phylogram>) -> Result<Phylogram> {
    let (problem, search) = (&run.problem(distances)?, run.plan.search.expect("the plan searches"));
    let start = start.map(|tree| tree.scaled(1.0 / problem.unit));
    let (tree, _) = searched(run, problem, search, &ConstraintSplits::default(), start, &mut |_| {})?;
    Ok(tree.scaled(problem.unit))
}

/// Also returns the generalised model, if the search made one.
fn searched(
    run: &mut Run<'_>,
    problem: &Problem<'_>,
    search: Search,
    splits: &ConstraintSplits,
    mut best: Option<Phylogram>,
    listener: &mut dyn FnMut(f64),
) -> Result<(Phylogram, Option<Generalised>)> {
    let plan = run.plan;
    let is_done = search_on_device(run, problem, splits, &mut best, listener)?;
    let mut tree = match best {
        Some(tree) => tree,
        None => binary_start(run, problem, splits)?,
    };
    if !is_done {
        return run.timed("search", |run| search::search(run, problem, search, tree, listener));
    }
    if plan.weighting.is_balanced {
        run.timed("fit", |_| BalancedProblem::whole(problem).settle_binary(plan, &mut tree))?;
    }
    Ok((tree, None))
}

fn binary_start(run: &mut Run<'_>, problem: &Problem<'_>, splits: &ConstraintSplits) -> Result<Phylogram> {
    let start = run.timed("start", |run| start::starting_tree(run.plan, problem, &mut run.warnings))?;
    let mut tree = Subject::new(problem, &start, run.plan.is_clock())?.embedding.binary;
    tree.forget_wild_lengths();
    if splits.impose(&mut tree) && matches!(run.plan.start, Start::Tree(_)) {
        let message = "the starting tree lacks some splits of the constraint, and was rearranged to have them";
        run.warnings.add(WarningKind::Constraint, message);
    }
    Ok(tree)
}

/// Tells whether a device did the whole search. If it failed on the way, `best` has the tree that it had by then.
fn search_on_device(
    run: &mut Run<'_>,
    problem: &Problem<'_>,
    splits: &ConstraintSplits,
    best: &mut Option<Phylogram>,
    listener: &mut dyn FnMut(f64),
) -> Result<bool> {
    let plan = run.plan;
    let (Some(moves), Some(_)) = (plan.device_moves(problem.taxa()), run.engine.adapter()) else {
        return Ok(false);
    };
    if best.is_none() && !(plan.has_default_start && rounds::suits(problem.taxa(), problem.missing)) {
        *best = Some(binary_start(run, problem, splits)?);
    }
    let mut started = Instant::now();
    let is_done = run.engine.on_device(problem, &mut run.warnings, &mut |matrix| {
        let mut device = OnDevice { plan, matrix, moves, splits };
        let tree = match best {
            Some(tree) => tree,
            None => {
                let tree = best.insert(device.start()?);
                run.seconds.push(("start", started.elapsed().as_secs_f64()));
                started = Instant::now();
                tree
            }
        };
        device.search(tree, listener)
    })?;
    run.seconds.push(("search", started.elapsed().as_secs_f64()));
    Ok(is_done)
}
