//! Chooses the criterion and the weights of a search on the host.

use super::balanced::BalancedProblem;
use super::climb::ClimbCriterion;
use super::{Run, balanced, balanced_regions, climb, lengths};
use crate::base::{Result, WarningKind};
use crate::data::{Phylogram, Problem};
use crate::jobs::plan::{Goal, Search};
use crate::methods::fit::Generalised;
use crate::methods::search::divided::WHOLE_BALANCED_TAXA;
use crate::methods::search::{Measure, Moves};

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
        tree = climb::climb(run, problem, search, ClimbCriterion::Squares, tree, &mut |_| {})?;
        generalised = Some(lengths::generalised(covariances, problem, &tree)?);
    }
    let criterion = match (plan.goal, &generalised) {
        _ if plan.is_clock() => ClimbCriterion::Clock,
        (Goal::BalancedLength, _) => ClimbCriterion::BalancedLength,
        (Goal::Fitted(Measure::SumOfSquares), None) => ClimbCriterion::Squares,
        (Goal::Fitted(measure), model) => ClimbCriterion::Refitted(measure, model.as_ref()),
    };
    let is_divided =
        problem.taxa() > WHOLE_BALANCED_TAXA && matches!(criterion, ClimbCriterion::Squares) && !run.uses_device();
    let tree = match (plan.weighting.is_balanced, is_divided) {
        (false, _) => climb::climb(run, problem, search, criterion, tree, listener)?,
        (true, false) => {
            balanced::climb_balanced(run, BalancedProblem::whole(problem), search, criterion, tree, listener)?.tree
        }
        (true, true) => balanced_regions::climb_balanced_regions(run, problem, search, tree, listener)?,
    };
    Ok((tree, generalised))
}
