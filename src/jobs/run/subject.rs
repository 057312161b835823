//! A tree that is being fitted.

use crate::base::{Error, Result, WarningKind, Warnings};
use crate::data::{Embedding, Problem, Tree};
use crate::jobs::plan::{Lengths, Plan};

/// A labelled tree, and the binary tree in scaled units that stands for it.
pub(super) struct Subject<'a> {
    pub tree: &'a Tree,
    /// The taxon of each tip, from left to right.
    pub taxa: Vec<usize>,
    pub embedding: Embedding,
    /// In scaled units, if that has come with its exact lengths.
    pub sum_of_squares: Option<f64>,
}

impl<'a> Subject<'a> {
    pub fn new(problem: &Problem<'_>, tree: &'a Tree, is_rooted: bool) -> Result<Self> {
        let taxa = tree.match_taxa(&problem.names(), "the matrix")?;
        let mut embedding = Embedding::new(tree, &taxa, is_rooted);
        embedding.binary = embedding.binary.scaled(1.0 / problem.unit);
        Ok(Self { tree, taxa, embedding, sum_of_squares: None })
    }

    /// The labelled tree with the binary tree's lengths, as it will be written.
    pub fn written(&self, problem: &Problem<'_>) -> Tree {
        /// Below this a scaled length is what rounding left of a zero, unless the weights are extreme.
        const RESIDUE: f64 = 1e-15;
        let residue = if problem.suits_single_precision() { RESIDUE } else { 0.0 };
        let unscaled = |&length: &f64| if length.abs() < residue { 0.0 } else { length * problem.unit };
        let lengths: Vec<f64> = self.embedding.binary.lengths.iter().map(unscaled).collect();
        let mut tree = self.embedding.relength(self.tree, &lengths);
        tree.round_lengths();
        tree
    }
}

/// A subject, if the plan's lengths can be had for this tree.
pub(super) fn subject<'t>(
    plan: &Plan<'_>,
    problem: &Problem<'_>,
    tree: &'t Tree,
    warnings: &mut Warnings,
) -> Result<Subject<'t>> {
    let mut subject = Subject::new(problem, tree, plan.is_clock())?;
    if plan.lengths != Lengths::Kept {
        subject.embedding.binary.forget_wild_lengths();
    }
    match plan.lengths {
        Lengths::Kept => tree.check_lengths()?,
        Lengths::Balanced if subject.embedding.fixed.contains(&true) => {
            let message =
                "balanced lengths are defined only for a binary tree, and this one has a polytomy; use --balanced";
            return Err(Error::Data(message.into()));
        }
        Lengths::Clock if !tree.is_rooted() => {
            let message = "the tree looks unrooted, and its top node was taken as the root; --outgroup or --midpoint roots it first";
            warnings.add(WarningKind::Rooting, message);
        }
        _ => {}
    }
    Ok(subject)
}
