//! The first tree of a job: a construction, or the one that it was given.

use super::rooting;
use crate::base::{Result, WarningKind, Warnings};
use crate::compute::Cpu;
use crate::data::{Distances, Phylogram, Problem, Root, Tree};
use crate::jobs::options::Method;
use crate::jobs::plan::{Plan, Start};
use crate::methods::build::nj::{Merge, neighbour_joining};
use crate::methods::build::{addtree, desoete, stepwise, upgma};
use crate::methods::fit::{Bounds, converge};

pub(super) fn starting_tree(plan: &Plan<'_>, problem: &Problem<'_>, warnings: &mut Warnings) -> Result<Tree> {
    let tree = first_tree(plan, problem, true, warnings)?;
    if plan.is_clock() && !tree.is_rooted() {
        return rooting::rooted_before_fit(problem, &tree, &Root::Midpoint, warnings);
    }
    Ok(tree)
}

/// A tree with the method's own lengths. One that `is_start` of a search needs them only roughly.
pub(super) fn first_tree(
    plan: &Plan<'_>,
    problem: &Problem<'_>,
    is_start: bool,
    warnings: &mut Warnings,
) -> Result<Tree> {
    let (method, jumbles) = match plan.start {
        Start::Method { method, jumbles } => (method, jumbles),
        Start::Tree(tree) => return Ok(tree.clone()),
        Start::Handed => unreachable!("a fit has no start"),
    };
    let names = &problem.names()[..];
    if names.len() == 1 {
        return Ok(Tree::single(&names[0]));
    }
    if problem.missing > 0 && !is_start && !matches!(method, Method::DeSoete | Method::Stepwise) {
        let message = "this method needs every distance, so the missing ones were estimated from their neighbours";
        warnings.add(WarningKind::Estimated, message);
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
