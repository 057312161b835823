//! One climb of one criterion, with its restarts.

use super::Run;
use crate::base::Result;
use crate::compute::{Cpu, cpu};
use crate::data::{Phylogram, Problem};
use crate::jobs::plan::Search;
use crate::methods::fit::balanced::Averages;
use crate::methods::fit::{Bounds, Generalised, converge};
use crate::methods::search::balanced::{BalancedLength, LargeBalancedLength};
use crate::methods::search::clock::Clock;
use crate::methods::search::divided::WHOLE_BALANCED_TAXA;
use crate::methods::search::refitted::Refitted;
use crate::methods::search::restarts::Restarts;
use crate::methods::search::{LeastSquares, Limits, Measure, Moves, Trail, exact};

/// The patience of the default search on a small tree, where a restart takes only milliseconds.
const CHEAP_RESTARTS: usize = 8;
/// It falls evenly to none at so many taxa, under least squares and under balanced minimum evolution, so that the
/// time makes no jump. By then restarts gain 0.02% on average.
const CHEAP_TAXA: usize = 128;
const CHEAP_BALANCED_TAXA: usize = 256;

/// What one climb minimises.
#[derive(Clone, Copy)]
pub(super) enum ClimbCriterion<'a> {
    /// The weighted sum of squares, which is all that a GPU can climb.
    Squares,
    Clock,
    BalancedLength,
    /// A measure of exactly fitted lengths: generalised ones, if there is a model for them.
    Refitted(Measure, Option<&'a Generalised>),
}

/// The restarts of a search that asked for no number. A replicate gets none, since resampling outweighs the
/// little that they gain; nor does a GPU, since they run on the CPU.
fn cheap_restarts(run: &Run<'_>, taxa: usize, criterion: ClimbCriterion<'_>) -> usize {
    let most_taxa = match criterion {
        _ if run.plan.is_replicate() || run.plan.weighting.is_balanced => return 0,
        ClimbCriterion::BalancedLength => CHEAP_BALANCED_TAXA,
        ClimbCriterion::Squares | ClimbCriterion::Clock if run.engine.adapter().is_none() => CHEAP_TAXA,
        _ => return 0,
    };
    (CHEAP_RESTARTS * most_taxa.saturating_sub(taxa)).div_ceil(most_taxa)
}

/// One climb with its restarts, under the weights of `problem`.
pub(super) fn climb(
    run: &mut Run<'_>,
    problem: &Problem<'_>,
    search: Search,
    criterion: ClimbCriterion<'_>,
    tree: Phylogram,
    listener: &mut dyn FnMut(f64),
) -> Result<Phylogram> {
    let plan = run.plan;
    let Search { moves, restarts } = search;
    let nonnegative = plan.nonnegative;
    let patience = restarts.unwrap_or_else(|| cheap_restarts(run, problem.taxa(), criterion));
    let rooted = problem.with_root();
    let problem = if plan.is_clock() { &rooted } else { problem };
    let restarts = Restarts { patience, seed: plan.seed, problem, is_clock: plan.is_clock(), nonnegative };
    let mut trail = Trail::new(tree, Limits { constraint: &run.constraint, monitor: &plan.monitor }, listener);
    match criterion {
        ClimbCriterion::Clock => restarts.climb(&mut Clock::new(problem, moves, nonnegative), &mut trail)?,
        ClimbCriterion::BalancedLength if problem.taxa() > WHOLE_BALANCED_TAXA => {
            problem.with_all_pairs(|even| {
                let backend = &mut *cpu::regional(even);
                restarts.climb(&mut LargeBalancedLength { backend, moves }, &mut trail)
            })?;
        }
        ClimbCriterion::BalancedLength => {
            let distances = problem.completed();
            let averages = &mut Averages::new(&distances)?;
            restarts.climb(&mut BalancedLength::new(averages, moves), &mut trail)?;
        }
        ClimbCriterion::Refitted(measure, generalised) => {
            let backend = Cpu::new(problem);
            let mut objective = Refitted {
                backend,
                problem,
                generalised,
                measure,
                moves,
                nonnegative,
                is_perfect: false,
                most_open: usize::MAX,
            };
            restarts.climb(&mut objective, &mut trail)?;
        }
        ClimbCriterion::Squares => {
            let order = trail.tree.topology.clone();
            run.engine.run(problem, &order, &mut run.warnings, &mut |backend| {
                let mut objective = LeastSquares::new(backend, moves, nonnegative);
                restarts.climb(&mut objective, &mut trail)?;
                if plan.devices.verify {
                    converge(backend, &mut trail.tree, Bounds { nonnegative, fixed: &[] })?;
                }
                Ok(())
            })?;
            if moves != Moves::Nni && problem.taxa() <= exact::MAX_TAXA {
                exact::branch_and_bound(problem, nonnegative, &mut trail)?;
            }
        }
    }
    Ok(trail.tree)
}
