//! The root that the plan asks for.

use super::subject::Subject;
use crate::base::{Result, Warnings};
use crate::compute::Cpu;
use crate::data::{Embedding, Problem, Root, Tree};
use crate::methods::fit::{Bounds, converge};

pub(super) fn rooted(tree: &Tree, root: &Root, warnings: &mut Warnings) -> Result<Tree> {
    let (tree, warning) = tree.rooted(root)?;
    warnings.extend(warning);
    Ok(tree)
}

/// A clock's lengths depend on the root, so there the root comes first. A tree that has no lengths to find
/// a midpoint by gets those of a fit without the clock.
pub(super) fn rooted_before_fit(
    problem: &Problem<'_>,
    tree: &Tree,
    root: &Root,
    warnings: &mut Warnings,
) -> Result<Tree> {
    if problem.taxa() == 1 {
        return Ok(tree.clone());
    }
    if *root != Root::Midpoint || tree.has_midpoint() {
        return rooted(tree, root, warnings);
    }
    let mut subject = Subject::new(problem, tree, false)?;
    let Embedding { binary, fixed, .. } = &mut subject.embedding;
    binary.forget_wild_lengths();
    converge(&mut Cpu::<f64>::new(problem), binary, Bounds { nonnegative: true, fixed })?;
    rooted(&subject.written(problem), root, warnings)
}
