//! Chooses the objective that a search climbs, and climbs it.

use super::balanced::Ground;
use super::{Run, lengths};
use crate::backend::cpu::{self, Cpu};
use crate::error::Result;
use crate::fit::balanced::Averages;
use crate::fit::conjugate::Bounds;
use crate::fit::generalised::Generalised;
use crate::fit::weighted::converge;
use crate::matrix::Problem;
use crate::plan::{Goal, Search};
use crate::search::balanced::{BalancedLength, LargeBalancedLength};
use crate::search::climb::{Limits, Trail};
use crate::search::clock::Clock;
use crate::search::divided::{WHOLE_BALANCED_TAXA, balanced_region_leaves};
use crate::search::least_squares::LeastSquares;
use crate::search::refitted::{Measure, Refitted};
use crate::search::restarts::Restarts;
use crate::search::{Moves, exact};
use crate::tree::Phylogram;
use crate::warning::WarningKind;

/// The patience of the default search on a small tree, where a restart takes only milliseconds.
const CHEAP_RESTARTS: usize = 8;
/// It falls evenly to none at so many taxa, under least squares and under balanced minimum evolution, so that the
/// time makes no jump. By then restarts gain 0.02% on average.
const CHEAP_TAXA: usize = 128;
const CHEAP_BALANCED_TAXA: usize = 256;

/// What one climb minimises.
#[derive(Clone, Copy)]
pub(super) enum Aim<'a> {
    /// The weighted sum of squares, which is all that a GPU can climb.
    Squares,
    Clock,
    BalancedLength,
    /// A measure of exactly fitted lengths: generalised ones, if there is a model for them.
    Refitted(Measure, Option<&'a Generalised>),
}

impl Run<'_> {
    /// Also returns the generalised model, if the search made one. `listener` hears each score.
    pub(super) fn search(
        &mut self,
        problem: &Problem<'_>,
        search: Search,
        mut tree: Phylogram,
        listener: &mut dyn FnMut(f64),
    ) -> Result<(Phylogram, Option<Generalised>)> {
        let plan = self.plan;
        if self.engine.adapter().is_some() && (search.moves == Moves::WideSpr || plan.covariances.is_some()) {
            let message =
                "the reweighted restarts of a thorough search, and generalised least squares, run only on the CPU";
            self.warnings.add(WarningKind::Device, message);
        }
        let mut generalised = None;
        if let Some(covariances) = &plan.covariances {
            tree = self.climb(problem, search, Aim::Squares, tree, &mut |_| {})?;
            generalised = Some(lengths::generalised(covariances, problem, &tree)?);
        }
        let aim = match (plan.goal, &generalised) {
            _ if plan.is_clock() => Aim::Clock,
            (Goal::BalancedLength, _) => Aim::BalancedLength,
            (Goal::Fitted(Measure::SumOfSquares), None) => Aim::Squares,
            (Goal::Fitted(measure), model) => Aim::Refitted(measure, model.as_ref()),
        };
        let is_divided = problem.taxa() > WHOLE_BALANCED_TAXA && matches!(aim, Aim::Squares) && !self.uses_device();
        let tree = match (plan.weighting.is_balanced, is_divided) {
            (false, _) => self.climb(problem, search, aim, tree, listener)?,
            (true, false) => self.climb_balanced(Ground::whole(problem), search, aim, tree, listener)?.tree,
            (true, true) => self.climb_balanced_regions(problem, search, tree, listener)?,
        };
        Ok((tree, generalised))
    }

    /// The restarts of a search that asked for no number. A replicate gets none, since resampling outweighs the
    /// little that they gain; nor does a GPU, since they run on the CPU.
    fn cheap_restarts(&self, taxa: usize, aim: Aim<'_>) -> usize {
        let most_taxa = match aim {
            _ if self.plan.is_replicate() || self.plan.weighting.is_balanced => return 0,
            Aim::BalancedLength => CHEAP_BALANCED_TAXA,
            Aim::Squares | Aim::Clock if self.engine.adapter().is_none() => CHEAP_TAXA,
            _ => return 0,
        };
        (CHEAP_RESTARTS * most_taxa.saturating_sub(taxa)).div_ceil(most_taxa)
    }

    /// One climb with its restarts, under the weights of `problem`.
    pub(super) fn climb(
        &mut self,
        problem: &Problem<'_>,
        search: Search,
        aim: Aim<'_>,
        tree: Phylogram,
        listener: &mut dyn FnMut(f64),
    ) -> Result<Phylogram> {
        let plan = self.plan;
        let Search { moves, restarts } = search;
        let nonnegative = plan.nonnegative;
        let patience = restarts.unwrap_or_else(|| self.cheap_restarts(problem.taxa(), aim));
        let rooted = problem.with_root();
        let problem = if plan.is_clock() { &rooted } else { problem };
        let restarts = Restarts { patience, seed: plan.seed, problem, is_clock: plan.is_clock(), nonnegative };
        let mut trail = Trail::new(tree, Limits { constraint: &self.constraint, monitor: &plan.monitor }, listener);
        match aim {
            Aim::Clock => restarts.climb(&mut Clock::new(problem, moves, nonnegative), &mut trail)?,
            Aim::BalancedLength if problem.taxa() > WHOLE_BALANCED_TAXA => {
                problem.with_all_pairs(|even| {
                    let backend = &mut *cpu::regional(even);
                    restarts.climb(
                        &mut LargeBalancedLength { backend, moves, leaves: balanced_region_leaves(problem.taxa()) },
                        &mut trail,
                    )
                })?;
            }
            Aim::BalancedLength => {
                let distances = problem.completed();
                let averages = &mut Averages::new(&distances)?;
                restarts.climb(&mut BalancedLength { averages, moves }, &mut trail)?;
            }
            Aim::Refitted(measure, generalised) => {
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
            Aim::Squares => {
                let order = trail.tree.topology.clone();
                self.engine.run(problem, &order, &mut self.warnings, &mut |backend| {
                    let mut objective = LeastSquares::new(backend, moves, nonnegative);
                    restarts.climb(&mut objective, &mut trail)?;
                    if plan.placement.verify {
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
}
