//! How well each branch would do as the root, if nodes could be younger than their children.

use super::Scale;
use super::springs::{Form, Spring, Subtree, Top};
use crate::data::Tree;

/// For the branch above each node but the root and its second child, the least plain sum of squares with the root on it.
/// It is infinite where the rate would not be positive. `dates` are scaled, by node.
pub(super) fn scores(tree: &Tree, dates: &[Option<f64>], scale: &Scale) -> Vec<f64> {
    let count = tree.nodes.len();
    let branch = |node: usize| Spring { weight: 1.0, rest: scale.length(tree.nodes[node].length) };
    let mut below: Vec<Subtree> =
        dates.iter().map(|date| date.map_or(Subtree::Free(Form::ZERO), Subtree::Pinned)).collect();
    for (node, parent) in tree.branches().rev() {
        let form = below[node].below(branch(node));
        if let Subtree::Free(sum) = &mut below[parent] {
            sum.add(&form, [0, 1, 2], 1.0);
        }
    }
    // The two branches at the root are one.
    let [first, second] = super::root_children(tree);
    let joined = Spring { weight: 1.0, rest: branch(first).rest + branch(second).rest };
    let mut above = vec![(below[second], joined); count];
    above[second].0 = below[first];
    let mut scores = vec![f64::INFINITY; count];
    for (node, parent) in tree.branches() {
        if parent > 0
            && let Subtree::Free(mut rest) = below[parent]
        {
            rest.add(&above[parent].0.below(above[parent].1), [0, 1, 2], 1.0);
            rest.add(&below[node].below(branch(node)), [0, 1, 2], -1.0);
            above[node] = (Subtree::Free(rest), branch(node));
        }
        if node == second {
            continue;
        }
        let (rest, spring) = above[node];
        let mut top = Top::new([&below[node], &rest]);
        let (mut unknowns, mut score) = top.form.minimum();
        let [one, other] = top.places(&unknowns);
        // Otherwise some point on the branch suits both sides exactly.
        if (one - other).abs() > spring.rest {
            let sign = (one - other).signum();
            top.add_spring(spring, [sign, -sign, 0.0]);
            (unknowns, score) = top.form.minimum();
        }
        if unknowns[Top::RATE] > 0.0 {
            scores[node] = score;
        }
    }
    scores
}
