//! Starting trees.

use super::Run;
use crate::backend::cpu::Cpu;
use crate::build::nj::{Merge, neighbour_joining};
use crate::build::{addtree, desoete, stepwise, upgma};
use crate::error::{Error, Result};
use crate::fit::conjugate::Bounds;
use crate::fit::weighted::converge;
use crate::matrix::{Distances, Problem};
use crate::options::{Method, Start};
use crate::tree::{Phylogram, Tree};

impl Run<'_> {
    pub(super) fn starting_tree(&mut self, problem: &Problem<'_>) -> Result<Tree> {
        let tree = match &self.options.start {
            Some(Start::Tree(tree)) => tree.clone(),
            Some(Start::Method(method)) => self.construct(problem, *method, true)?,
            None => self.construct(problem, if self.options.clock { Method::Upgma } else { Method::Nj }, true)?,
        };
        Ok(if self.options.clock && tree.children()[0].len() > 2 { tree.rooted_at_midpoint() } else { tree })
    }

    /// A tree with the method's own lengths. One that `is_start` of a search needs them only roughly.
    pub(super) fn construct(&mut self, problem: &Problem<'_>, method: Method, is_start: bool) -> Result<Tree> {
        let (names, options) = (&problem.distances.names, self.options);
        check_size(method, names.len())?;
        if names.len() == 1 {
            return Ok(Tree::single(&names[0]));
        }
        if problem.missing > 0 && !is_start && !matches!(method, Method::DeSoete | Method::Stepwise) {
            self.warn(
                "this method needs every distance, so the missing ones were estimated from their neighbours".into(),
            );
        }
        let complete = || if is_start { problem.completed_coarsely() } else { problem.completed() };
        let bounds = Bounds { nonnegative: options.is_nonnegative(), fixed: &[] };
        let refitted = |problem: &Problem<'_>, mut tree: Phylogram| {
            converge(&mut Cpu::<f64>::new(problem), problem, &mut tree, bounds).map(|_| tree)
        };
        let tree = match method {
            Method::Upgma => {
                return Ok(Tree::from_rooted_phylogram(&upgma::upgma(complete()).scaled(problem.unit), names));
            }
            Method::Nj => neighbour_joining(complete(), Merge::Even),
            Method::Bionj => neighbour_joining(complete(), Merge::LeastVariance),
            Method::Addtree => {
                let full = Distances::new(names.clone(), complete());
                let ordinary = Problem::new(&full, 0.0, None)?;
                refitted(&ordinary, addtree::addtree(&full.values))?.scaled(ordinary.unit)
            }
            Method::DeSoete => {
                let mut tree = desoete::de_soete(problem, options.seed);
                bounds.enforce(&mut tree);
                tree
            }
            Method::Stepwise => refitted(
                problem,
                stepwise::stepwise(problem, bounds.nonnegative, options.jumbles, options.seed, &options.monitor)?,
            )?,
        };
        Ok(Tree::from_phylogram(&tree.scaled(problem.unit), names))
    }
}

fn check_size(method: Method, taxa: usize) -> Result<()> {
    let (name, limit, cost) = match method {
        Method::Addtree => ("addtree", addtree::MAX_TAXA, "O(n^4)"),
        Method::DeSoete => ("desoete", desoete::MAX_TAXA, "O(n^4) for each of a thousand iterations"),
        Method::Stepwise => ("stepwise", stepwise::MAX_TAXA, "O(n^3) for each order of the taxa"),
        Method::Nj | Method::Bionj | Method::Upgma => return Ok(()),
    };
    if taxa > limit {
        return Err(Error::TooLarge(format!(
            "{name} costs {cost} and is limited to {limit} taxa, not {taxa}; use the method nj, or infer, which fits better and costs about O(n^2)"
        )));
    }
    Ok(())
}
