//! Starting trees, and the constructions as jobs of their own.

use super::{Fitted, Origin, Run};
use crate::backend::cpu::Cpu;
use crate::build::nj::{Merge, neighbour_joining};
use crate::build::{addtree, desoete, stepwise, upgma};
use crate::error::Result;
use crate::fit::conjugate::Bounds;
use crate::fit::weighted::converge;
use crate::matrix::{Distances, Problem};
use crate::options::Method;
use crate::plan::Start;
use crate::tree::{Phylogram, Root, Tree};
use crate::warning::WarningKind;

impl Run<'_> {
    pub(super) fn build(&mut self, problem: &Problem<'_>) -> Result<Vec<Fitted>> {
        let mut tree = self.timed("start", |run| run.first_tree(problem, false))?;
        tree.round_lengths();
        self.fit(problem, &[tree], Origin::Given)
    }

    pub(super) fn starting_tree(&mut self, problem: &Problem<'_>) -> Result<Tree> {
        let tree = self.first_tree(problem, true)?;
        if self.plan.is_clock() && !tree.is_rooted() {
            return self.rooted_before_fit(problem, &tree, &Root::Midpoint);
        }
        Ok(tree)
    }

    /// A tree with the method's own lengths. One that `is_start` of a search needs them only roughly.
    fn first_tree(&mut self, problem: &Problem<'_>, is_start: bool) -> Result<Tree> {
        let (method, jumbles) = match self.plan.start {
            Start::Method { method, jumbles } => (method, jumbles),
            Start::Tree(tree) => return Ok(tree.clone()),
            Start::Handed => unreachable!("a fit has no start"),
        };
        let names = &problem.names()[..];
        let plan = self.plan;
        if names.len() == 1 {
            return Ok(Tree::single(&names[0]));
        }
        if problem.missing > 0 && !is_start && !matches!(method, Method::DeSoete | Method::Stepwise) {
            let message = "this method needs every distance, so the missing ones were estimated from their neighbours";
            self.warnings.add(WarningKind::Estimated, message);
        }
        let complete = || if is_start { problem.completed_coarsely() } else { problem.completed() };
        let bounds = Bounds { nonnegative: plan.nonnegative, fixed: &[] };
        let refitted = |problem: &Problem<'_>, mut tree: Phylogram| {
            converge(&mut Cpu::<f64>::new(problem), &mut tree, bounds).map(|_| tree)
        };
        let tree = match method {
            Method::Upgma => {
                return Ok(Tree::from_rooted_phylogram(&upgma::upgma(complete()).scaled(problem.unit), names));
            }
            Method::Nj => neighbour_joining(complete(), Merge::Even),
            Method::Bionj => neighbour_joining(complete(), Merge::LeastVariance),
            Method::Addtree => {
                let full = Distances::new(names.to_vec(), complete());
                let ordinary = Problem::new(&full, 0.0, None)?;
                refitted(&ordinary, addtree::addtree(&full.values, &plan.monitor)?)?.scaled(ordinary.unit)
            }
            Method::DeSoete => {
                let mut tree = desoete::de_soete(problem, plan.seed, &plan.monitor)?;
                bounds.enforce(&mut tree);
                tree
            }
            Method::Stepwise => {
                refitted(problem, stepwise::stepwise(problem, bounds.nonnegative, jumbles, plan.seed, &plan.monitor)?)?
            }
        };
        Ok(Tree::from_phylogram(&tree.scaled(problem.unit), names))
    }
}
