//! The root that the plan asks for.

use super::Run;
use super::subject::Subject;
use crate::backend::cpu::Cpu;
use crate::error::Result;
use crate::fit::conjugate::Bounds;
use crate::fit::weighted::converge;
use crate::matrix::Problem;
use crate::tree::{Embedding, Root, Tree};

impl Run<'_> {
    pub(super) fn rooted(&mut self, tree: &Tree, root: &Root) -> Result<Tree> {
        let (tree, warning) = tree.rooted(root)?;
        self.warnings.extend(warning);
        Ok(tree)
    }

    /// A clock's lengths depend on the root, so there the root comes first. A tree that has no lengths to find
    /// a midpoint by gets those of a fit without the clock.
    pub(super) fn rooted_before_fit(&mut self, problem: &Problem<'_>, tree: &Tree, root: &Root) -> Result<Tree> {
        if problem.taxa() == 1 {
            return Ok(tree.clone());
        }
        if *root != Root::Midpoint || tree.has_midpoint() {
            return self.rooted(tree, root);
        }
        let mut subject = Subject::new(problem, tree, false)?;
        let Embedding { binary, fixed, .. } = &mut subject.embedding;
        binary.forget_wild_lengths();
        converge(&mut Cpu::<f64>::new(problem), binary, Bounds { nonnegative: true, fixed })?;
        self.rooted(&subject.written(problem), root)
    }
}
