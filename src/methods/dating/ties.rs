//! Where no change separates some lineages, a search joins them in any order. The dates can choose a better one.

use super::Scale;
use super::barrier::Solution;
use crate::data::{ConstraintSplits, Distances, Node, Tree};

/// The branches of a searched tree that the dates may rejoin.
#[derive(Clone, Debug)]
pub(crate) struct Ties {
    /// They are shorter than this, and make no split of the constraint.
    pub(super) length: f64,
    pub(super) constraint: Option<Tree>,
}

impl Ties {
    pub fn new(distances: &Distances, tree: &Tree, constraint: Option<&Tree>) -> Self {
        Self { length: tie_length(distances, tree), constraint: constraint.cloned() }
    }
}

/// The length below which a branch of a tree of these distances has no change on it, only what a fit leaves there.
fn tie_length(distances: &Distances, tree: &Tree) -> f64 {
    /// Without sites to count changes on, only rounding error is taken for nothing: this part of the mean branch.
    const ROUNDING: f64 = 1e-6;
    /// Distances in another unit than changes a site must not tie everything.
    const MOST: f64 = 0.3;
    let mean = tree.length() / tree.nodes.len() as f64;
    match &distances.sequences {
        Some(source) => f64::min(0.5 / source.sites as f64, MOST * mean),
        None => ROUNDING * mean,
    }
}

/// A node of the new tree.
enum Part {
    Old(usize),
    /// Old nodes to be joined as a ladder, the earliest to branch off last.
    Ladder(Vec<usize>),
}

/// Rejoins what the ties hold together, in the order in which the lineages would branch off by
/// their own lengths. An arbitrary order stretches branches without changes over time, and so lowers the rate.
pub(super) fn in_order_of_time(tree: &Tree, solution: &Solution, scale: &Scale, ties: &Ties) -> Tree {
    let splits =
        ConstraintSplits::of_tips(ties.constraint.as_ref(), tree).expect("the search has matched the constraint");
    let is_locked = splits.keys().locked_nodes(tree);
    let is_tie =
        |node: usize| scale.length(tree.nodes[node].length) < scale.length(Some(ties.length)) && !is_locked[node];
    let children = tree.children();
    let branching = |node: usize| solution.places[node] - scale.length(tree.nodes[node].length);
    let lineages = |node: usize| {
        // The root keeps its two sides.
        if node == 0 {
            return children[node].clone();
        }
        let mut found = tree.lineages(&children, node, is_tie);
        found.sort_by(|&a, &b| branching(b).total_cmp(&branching(a)));
        found
    };
    Tree::grow(Part::Old(0), |part| {
        let (node, mut rest) = match part {
            Part::Old(node) => (tree.nodes[node].clone(), lineages(node)),
            Part::Ladder(rest) => (Node::new("", Some(0.0)), rest),
        };
        let Some(earliest) = rest.pop() else { return (node, Vec::new()) };
        let later = if let [only] = rest[..] { Part::Old(only) } else { Part::Ladder(rest) };
        (node, vec![Part::Old(earliest), later])
    })
}
