//! Chooses the criterion that a search climbs, and follows it from the start to the final fit.

use super::{Fitted, Run};
use crate::backend::cpu::Cpu;
use crate::error::Result;
use crate::fit::balanced::{Averages, balanced_weights};
use crate::fit::conjugate::Bounds;
use crate::fit::generalised::Generalised;
use crate::matrix::Problem;
use crate::monitor::Progress;
use crate::options::{Criterion, Negative, Search};
use crate::search::Moves;
use crate::search::balanced::BalancedLength;
use crate::search::climb::Trail;
use crate::search::clock::Clock;
use crate::search::exact;
use crate::search::least_squares::LeastSquares;
use crate::search::refitted::{Measure, Refitted};
use crate::search::restarts::Restarts;
use crate::tree::{Embedding, Phylogram, Tree};

const DEFAULT_RESTARTS: usize = 30;
/// The patience of the default search, where a restart takes only milliseconds.
const CHEAP_RESTARTS: usize = 8;
/// Balanced weights are renewed at most this often.
const MAX_RENEWALS: usize = 20;

impl Run<'_> {
    pub fn infer(&mut self, problem: &Problem<'_>) -> Result<Fitted> {
        let (options, names) = (self.options, &problem.distances.names);
        let start = self.timed("start", |run| run.starting_tree(problem))?;
        let taxa = start.match_taxa(names, "the matrix")?;
        if options.search == Search::None || names.len() < 3 {
            return Ok(self.fit(problem, &[start], true)?.remove(0));
        }
        let mut tree = Embedding::new(&start, &taxa, options.clock).binary.scaled(1.0 / problem.unit);
        tree.forget_wild_lengths();
        let mut scores = Vec::new();
        let (tree, generalised) = self.timed("search", |run| run.search(problem, tree, &mut scores))?;
        let name = if options.clock { Tree::from_rooted_phylogram } else { Tree::from_phylogram };
        let tree = name(&tree.scaled(problem.unit), names);
        let fitted = self.fit_under(problem, &[tree], false, generalised.as_ref())?.remove(0);
        Ok(Fitted { scores, was_interrupted: options.monitor.is_cancelled(), ..fitted })
    }

    /// Also returns the generalised model, if the search made one.
    fn search(
        &mut self,
        problem: &Problem<'_>,
        mut tree: Phylogram,
        scores: &mut Vec<f64>,
    ) -> Result<(Phylogram, Option<Generalised>)> {
        if self.options.criterion == Criterion::MinimumEvolution && self.options.negative == Negative::Forbid {
            self.warn(
                "with negative lengths forbidden, --criterion me favours short trees that fit badly; \
                 --absolute-lengths or --allow-negative recovers trees far better"
                    .into(),
            );
        }
        let options = self.options;
        let is_length = options.criterion != Criterion::LeastSquares;
        let mut generalised = None;
        if options.covariance.is_some() {
            tree = self.climb(problem, tree, Aim::WeightedSquares, &mut |_| {})?;
            generalised = Some(self.generalised(problem, &tree)?);
        }
        let aim =
            if is_length || generalised.is_some() { Aim::Chosen(generalised.as_ref()) } else { Aim::WeightedSquares };
        let mut listener = |score: f64| {
            let score = match () {
                () if is_length => score * problem.unit,
                () if options.covariance.is_some() => score,
                () => problem.unscale(score),
            };
            options.monitor.report(Progress::Round { round: scores.len(), score });
            scores.push(score);
        };
        if !options.balanced {
            return Ok((self.climb(problem, tree, aim, &mut listener)?, generalised));
        }
        let mut seen = Vec::new();
        while !seen.contains(&tree.topology) && seen.len() < MAX_RENEWALS {
            seen.push(tree.topology.clone());
            tree = self.climb(&balanced_weights(problem, &tree.topology, &[]), tree, aim, &mut listener)?;
        }
        if seen.last() != Some(&tree.topology) && !options.monitor.is_cancelled() {
            self.warn(format!(
                "the tree still changed after {} renewals of the balanced weights; it is the last one",
                seen.len()
            ));
        }
        Ok((tree, None))
    }

    /// A replicate gets none, since resampling outweighs the little that they gain; nor does a GPU, since
    /// they run on the CPU.
    fn affords_restarts(&self, taxa: usize, aim: Aim<'_>) -> bool {
        let most = match aim {
            _ if self.options.is_balanced_evolution() => 400,
            Aim::WeightedSquares if self.engine.adapter().is_none() && !self.options.balanced => 128,
            _ => 0,
        };
        self.is_reported && taxa <= most
    }

    fn climb(
        &mut self,
        problem: &Problem<'_>,
        tree: Phylogram,
        aim: Aim<'_>,
        listener: &mut dyn FnMut(f64),
    ) -> Result<Phylogram> {
        let options = self.options;
        let (moves, patience) = match options.search {
            Search::Thorough => (Moves::WideSpr, options.restarts.unwrap_or(DEFAULT_RESTARTS)),
            Search::Nni => (Moves::Nni, 0),
            _ => (Moves::Spr, if self.affords_restarts(problem.taxa(), aim) { CHEAP_RESTARTS } else { 0 }),
        };
        let (rooted, nonnegative) = (problem.with_root(), options.is_nonnegative());
        let problem = if options.clock { &rooted } else { problem };
        let restarts = Restarts { patience, seed: options.seed, problem, is_clock: options.clock, nonnegative };
        let mut trail = Trail { tree, score: f64::INFINITY, monitor: &options.monitor, listener };
        if self.engine.adapter().is_some() && (options.search == Search::Thorough || options.covariance.is_some()) {
            self.warn(
                "the reweighted restarts of a thorough search, and generalised least squares, run only on the CPU"
                    .into(),
            );
        }
        match aim {
            _ if options.clock => restarts.climb(&mut Clock::new(problem, moves, nonnegative), &mut trail)?,
            _ if options.is_balanced_evolution() => {
                let distances = problem.completed();
                restarts.climb(&mut BalancedLength { averages: &mut Averages::new(&distances)?, moves }, &mut trail)?;
            }
            Aim::Chosen(generalised) => {
                let measure = match (options.criterion, options.negative) {
                    (Criterion::LeastSquares, _) => Measure::SumOfSquares,
                    (_, Negative::Absolute) => Measure::AbsoluteLength,
                    _ => Measure::Length,
                };
                restarts.climb(
                    &mut Refitted {
                        backend: Cpu::new(problem),
                        problem,
                        generalised,
                        measure,
                        moves,
                        nonnegative,
                        is_perfect: false,
                    },
                    &mut trail,
                )?;
            }
            Aim::WeightedSquares => {
                self.engine.run(problem, &trail.tree.topology.clone(), &mut self.warnings, |loaded| {
                    restarts
                        .climb(&mut LeastSquares::new(&mut *loaded.backend, problem, moves, nonnegative), &mut trail)?;
                    if options.verify {
                        loaded.converge(&mut trail.tree, Bounds { nonnegative, fixed: &[] })
                    } else {
                        Ok(())
                    }
                })?
            }
        }
        if matches!(aim, Aim::WeightedSquares)
            && !options.clock
            && moves != Moves::Nni
            && problem.taxa() <= exact::MAX_TAXA
        {
            exact::branch_and_bound(problem, nonnegative, &mut trail)?;
        }
        Ok(trail.tree)
    }
}

#[derive(Clone, Copy)]
enum Aim<'a> {
    WeightedSquares,
    /// The options' criterion, on generalised lengths if there is a model for them.
    Chosen(Option<&'a Generalised>),
}
