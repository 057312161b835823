//! Chooses the criterion and the weights of a search on the host.

use super::Run;
use super::balanced;
use super::balanced::Ground;
use super::balanced_regions;
use super::climb;
use super::climb::Aim;
use super::lengths;
use crate::base::error::Result;
use crate::base::warning::WarningKind;
use crate::data::matrix::Problem;
use crate::data::tree::Phylogram;
use crate::jobs::plan::{Goal, Search};
use crate::methods::fit::generalised::Generalised;
use crate::methods::search::Moves;
use crate::methods::search::divided::WHOLE_BALANCED_TAXA;
use crate::methods::search::refitted::Measure;

/// Also returns the generalised model, if the search made one. `listener` hears each score.
pub(super) fn search(
    run: &mut Run<'_>,
    problem: &Problem<'_>,
    search: Search,
    mut tree: Phylogram,
    listener: &mut dyn FnMut(f64),
) -> Result<(Phylogram, Option<Generalised>)> {
    let plan = run.plan;
    if run.engine.adapter().is_some() && (search.moves == Moves::WideSpr || plan.covariances.is_some()) {
        let message =
            "the reweighted restarts of a thorough search, and generalised least squares, run only on the CPU";
        run.warnings.add(WarningKind::Device, message);
    }
    let mut generalised = None;
    if let Some(covariances) = &plan.covariances {
        tree = climb::climb(run, problem, search, Aim::Squares, tree, &mut |_| {})?;
        generalised = Some(lengths::generalised(covariances, problem, &tree)?);
    }
    let aim = match (plan.goal, &generalised) {
        _ if plan.is_clock() => Aim::Clock,
        (Goal::BalancedLength, _) => Aim::BalancedLength,
        (Goal::Fitted(Measure::SumOfSquares), None) => Aim::Squares,
        (Goal::Fitted(measure), model) => Aim::Refitted(measure, model.as_ref()),
    };
    let is_divided = problem.taxa() > WHOLE_BALANCED_TAXA && matches!(aim, Aim::Squares) && !run.uses_device();
    let tree = match (plan.weighting.is_balanced, is_divided) {
        (false, _) => climb::climb(run, problem, search, aim, tree, listener)?,
        (true, false) => balanced::climb_balanced(run, Ground::whole(problem), search, aim, tree, listener)?.tree,
        (true, true) => balanced_regions::climb_balanced_regions(run, problem, search, tree, listener)?,
    };
    Ok((tree, generalised))
}
