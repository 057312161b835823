//! The search for the true tree: balanced least squares, and then ancestral sequences where there are any.

use super::{Fitted, Origin, Run};
use crate::ancestral::{self, Journal};
use crate::error::Result;
use crate::matrix::Problem;
use crate::plan::Plan;
use crate::random::{Purpose, Random};
use crate::tree::outline::Outline;
use crate::tree::{Embedding, Tree};
use crate::warning::WarningKind;

impl Run<'_> {
    pub(super) fn infer_accurately(&mut self, problem: &Problem<'_>) -> Result<Fitted> {
        let Plan { monitor, constraint, .. } = self.plan;
        // A bootstrap has sized its batch by this figure, and the refinement checks again.
        if !self.plan.is_replicate()
            && let Some(sequences) = problem.distances.residues()
        {
            let bytes = ancestral::bytes(sequences, &problem.distances.names, rayon::current_num_threads());
            ancestral::reserve(bytes)?;
        }
        let mut tree = self.first_stage(problem)?;
        let mut refinement = None;
        if let Some(sequences) = problem.distances.residues() {
            if self.is_on_gpu() {
                let message = "the last stage of --accurate, on ancestral sequences, runs only on the CPU";
                self.warnings.add(WarningKind::Device, message);
            }
            if let Some(refined) =
                self.timed("refine", |_| ancestral::refine(sequences, &tree, *constraint, monitor, Journal::default()))?
            {
                tree = refined.0;
                refinement = Some(refined.1);
                if self.plan.is_replicate() {
                    let is_locked = Outline::of_tips(*constraint, &tree)?.constraint().locked_nodes(&tree);
                    tree = with_ties_drawn(&tree, &is_locked, &mut Random::new(self.plan.seed, Purpose::Perturb, 0));
                }
            }
        }
        let was_interrupted = monitor.is_cancelled();
        let fitted = self.fit(problem, &[tree], Origin::Given)?.remove(0);
        Ok(Fitted { refinement, was_interrupted, ..fitted })
    }

    fn first_stage(&mut self, problem: &Problem<'_>) -> Result<Tree> {
        let plan = Plan { is_rough: problem.distances.residues().is_some(), ..self.plan.first_stage() };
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
}

/// Resolves at random what branches of no length join. Copies of one sequence would otherwise form a clade in every
/// replicate, even where other taxa descend from them.
fn with_ties_drawn(tree: &Tree, is_locked: &[bool], random: &mut Random) -> Tree {
    let children = tree.children();
    let collapsed = Tree::grow(0, |node| {
        let mut below =
            tree.lineages(&children, node, |child| tree.nodes[child].length == Some(0.0) && !is_locked[child]);
        random.shuffle(&mut below);
        (tree.nodes[node].clone(), below)
    });
    let names = collapsed.owned_taxa();
    let taxa: Vec<usize> = (0..names.len()).collect();
    Tree::from_phylogram(&Embedding::new(&collapsed, &taxa, false).binary, &names)
}
