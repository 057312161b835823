//! The search for the true tree: balanced least squares, and then the likelihood of any sequences.

use super::finish::Measured;
use super::{Fitted, Origin, Run};
use crate::distance::Sequences;
use crate::error::Result;
use crate::likelihood::{self, Journal, Likelihood, Refinement, Restarts};
use crate::matrix::Problem;
use crate::plan::Wish;
use crate::random::{Purpose, Random};
use crate::tree::outline::Outline;
use crate::tree::{Embedding, Tree};
use crate::warning::{WarningKind, rough};

/// What the likelihood makes of a tree from distances.
pub(crate) struct Refined {
    /// With the search's rough lengths, and without any copies that were set aside.
    pub tree: Tree,
    /// The search's model, if four or more sequences differ.
    pub refinement: Option<Refinement>,
    /// If the plan needs lengths or support by likelihood.
    pub measured: Option<Measured>,
}

/// The taxa that a search in windows has set aside, since the tree has the same sequences.
pub(crate) struct Copies<'a> {
    /// The taxa of the tree.
    pub originals: &'a [String],
    /// Each with its place among those.
    pub copies: &'a [(usize, String)],
}

impl Run<'_> {
    pub(super) fn infer_accurately(&mut self, problem: &Problem<'_>) -> Result<Fitted> {
        let plan = self.plan;
        let sequences = problem.distances.residues();
        // A bootstrap has sized its batch by this figure, and the refinement checks again.
        if !plan.is_replicate()
            && let Some(sequences) = sequences
        {
            let bytes = likelihood::bytes(sequences, &problem.distances.names, rayon::current_num_threads());
            likelihood::reserve(bytes)?;
        }
        let mut refined = Refined { tree: self.first_stage(problem)?, refinement: None, measured: None };
        if let Some(sequences) = sequences
            && problem.taxa() > 1
        {
            if self.is_on_gpu() {
                let message = "the last stage of --accurate, by likelihood, runs only on the CPU";
                self.warnings.add(WarningKind::Device, message);
            }
            refined = self.refine(sequences, refined.tree, None, Journal::default())?;
        }
        let was_interrupted = plan.monitor.is_cancelled();
        let Refined { mut tree, refinement, mut measured } = refined;
        if plan.is_replicate() && sequences.is_some() && problem.taxa() > 1 {
            let likely = measured.take().map(|measured| measured.tree);
            tree = self.with_ties_drawn(likely.as_ref().unwrap_or(&tree))?;
            // A replicate needs no scores, so it needs no second set of lengths.
            if likely.is_some() {
                return Ok(Fitted::new(tree, plan));
            }
        }
        let searched_length = refinement.as_ref().map(|_| tree.length());
        let mut fitted = self.fit_unfinished(problem, &[tree], Origin::Given)?.remove(0);
        self.warn_of_least_squares(&fitted, searched_length);
        (fitted.refinement, fitted.was_interrupted) = (refinement, was_interrupted);
        self.finish(&mut fitted, measured, problem)?;
        Ok(fitted)
    }

    /// The stages of an accurate search that follow those on distances, with a matrix or in windows.
    pub fn refine(
        &mut self,
        sequences: &Sequences,
        start: Tree,
        copies: Option<Copies<'_>>,
        journal: Journal<'_>,
    ) -> Result<Refined> {
        let plan = self.plan;
        let restarts = plan.likelihood_restarts.map(|patience| Restarts { patience, seed: plan.seed });
        let mut likelihood = self.timed("refine", |_| -> Result<Likelihood> {
            let mut likelihood = Likelihood::new(sequences, start, plan.constraint)?;
            likelihood.search(plan.constraint, restarts, &plan.monitor, journal)?;
            Ok(likelihood)
        })?;
        let mut refined =
            Refined { tree: likelihood.tree().clone(), refinement: likelihood.refinement(), measured: None };
        if plan.uses_likelihood() {
            if let Some(Copies { originals, copies }) = copies {
                likelihood.add_copies(originals, copies);
            }
            refined.measured = Some(self.measure(&mut likelihood)?);
        }
        Ok(refined)
    }

    /// Says where the settings for least squares do not give the lengths that the user may expect. `searched_length` is
    /// that of the tree by likelihood, if there was a search under it.
    pub(super) fn warn_of_least_squares(&mut self, fitted: &Fitted, searched_length: Option<f64>) {
        /// A smaller share of the length under the search's model is worth a warning.
        const SHORT: f64 = 0.8;
        let (plan, Some(searched_length)) = (self.plan, searched_length) else { return };
        if plan.likelihood_lengths != Wish::No && !plan.nonnegative {
            let message = "--allow-negative does not change lengths by likelihood, only the scores and the first stage; \
                           --lengths least-squares writes those that it fits";
            self.warnings.add(WarningKind::UnusedSetting, message);
        }
        let share = fitted.tree.length() / searched_length;
        if plan.likelihood_lengths == Wish::No && share < SHORT && !plan.is_replicate() {
            let flag = if plan.standard_errors { "--standard-errors" } else { "--lengths least-squares" };
            let message = format!(
                "the least-squares lengths add up to {} of those under the model of the search; drop {flag} for lengths \
                 by likelihood, or give the distances that model's shape with --gamma",
                rough(share)
            );
            self.warnings.add(WarningKind::RiskySetting, message);
        }
    }

    fn first_stage(&mut self, problem: &Problem<'_>) -> Result<Tree> {
        let plan =
            if problem.distances.residues().is_some() { self.plan.rough_stage() } else { self.plan.first_stage() };
        let mut run = Run::new(&plan, self.engine.seat);
        let mut distances = None;
        if let Some(sequences) = problem.distances.residues() {
            distances = sequences.for_start(problem.distances)?;
        }
        let found = match &distances {
            Some(distances) => {
                let problem = run.problem(distances)?;
                plan.needs(problem.suits_single_precision()).check(problem.taxa())?;
                run.find_in_any_order(&problem)?
            }
            None => run.find_in_any_order(problem)?,
        };
        if !run.is_on_gpu() {
            self.engine.seat = None;
        }
        self.warnings.extend(run.warnings.into_vec());
        self.seconds.extend(run.seconds);
        Ok(found.tree)
    }

    /// Resolves at random what branches of no length join. Copies of one sequence would otherwise form a clade in every
    /// replicate, even where other taxa descend from them.
    fn with_ties_drawn(&self, tree: &Tree) -> Result<Tree> {
        let is_locked = Outline::of_tips(self.plan.constraint, tree)?.constraint().locked_nodes(tree);
        let mut random = Random::new(self.plan.seed, Purpose::Perturb, 0);
        let children = tree.children();
        let collapsed = Tree::grow(0, |node| {
            let mut below =
                tree.lineages(&children, node, |child| tree.nodes[child].length == Some(0.0) && !is_locked[child]);
            random.shuffle(&mut below);
            (tree.nodes[node].clone(), below)
        });
        let names = collapsed.owned_taxa();
        let taxa: Vec<usize> = (0..names.len()).collect();
        Ok(Tree::from_phylogram(&Embedding::new(&collapsed, &taxa, false).binary, &names))
    }
}
