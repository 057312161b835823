//! From a matrix to its best tree: the start, the search and the final fit.

use super::{Fitted, Origin, Run, accurate, find, lengths};
use crate::base::Result;
use crate::data::Problem;

/// Searches for the best tree, and finishes it.
pub(crate) fn search_and_fit(run: &mut Run<'_>, problem: &Problem<'_>) -> Result<Fitted> {
    let mut best = best_tree(run, problem)?;
    if run.plan.measures_cost && !best.was_interrupted {
        let plan = run.plan.without_constraint();
        let seat = run.engine.seat;
        let free = run.timed("free_search", |_| best_tree(&mut Run::new(&plan, seat), problem))?;
        best.free_score = (!free.was_interrupted).then_some(free.score);
    }
    Ok(best)
}

fn best_tree(run: &mut Run<'_>, problem: &Problem<'_>) -> Result<Fitted> {
    if run.plan.is_accurate {
        return accurate::infer_accurately(run, problem);
    }
    let found = find::find_in_any_order(run, problem)?;
    let was_interrupted = !found.scores.is_empty() && run.plan.monitor.is_cancelled();
    let origin = if found.scores.is_empty() { Origin::Given } else { Origin::Fitted(found.generalised.as_ref()) };
    let fitted = lengths::fit(run, problem, &[found.tree], origin)?.remove(0);
    Ok(Fitted { scores: found.scores, was_interrupted, ..fitted })
}
