//! Where taxa were added.

use std::collections::HashMap;

use crate::data::tree::Tree;

/// What [`add`](crate::add) did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Addition {
    /// One for each taxon that was added, in the order of their names.
    pub placements: Vec<Placement>,
    /// The given tree, with the lengths that it has in the result.
    pub old_tree: Tree,
    /// It had no lengths in the unit of the distances, so they were fitted.
    pub has_new_lengths: bool,
    /// The length in the result of a distance of 1. It is 1 unless lengths in another unit were kept.
    pub(crate) conversion: f64,
}

/// Where a taxon hangs on the old tree. Those of one new clade hang from one point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Placement {
    /// Its name.
    pub taxon: String,
    /// The [node](Tree::nodes) of the old tree above which it hangs.
    pub node: usize,
    /// How far above.
    pub distal_length: f64,
    /// The length of the path from there to the taxon.
    pub pendant_length: f64,
    /// The root mean square of its distances' residuals, as a share of those distances.
    pub misfit: f64,
}

impl Addition {
    /// Takes the lengths of the old tree and of the placements from the `grown` tree, which has got new ones.
    pub(crate) fn take_lengths(&mut self, grown: &Tree) {
        let added: HashMap<String, usize> =
            self.placements.iter().map(|placed| placed.taxon.clone()).zip(0..).collect();
        let (children, depths) = (grown.children(), grown.depths());
        let mut has_old: Vec<bool> =
            (0..depths.len()).map(|node| grown.is_tip(node) && !added.contains_key(grown.nodes[node].name())).collect();
        // The old node at or below each node of the old tree's branches.
        let mut foot: Vec<usize> = (0..depths.len()).collect();
        for node in (0..depths.len()).rev() {
            has_old[node] |= children[node].iter().any(|&child| has_old[child]);
            if let [first, second] = children[node][..]
                && has_old[first] != has_old[second]
            {
                foot[node] = foot[if has_old[first] { first } else { second }];
            }
        }
        let old_nodes: Vec<usize> = (0..depths.len()).filter(|&node| has_old[node] && foot[node] == node).collect();
        for node in 1..old_nodes.len() {
            let parent = self.old_tree.nodes[node].parent.expect("only the root has no parent");
            self.old_tree.nodes[node].length = Some(depths[old_nodes[node]] - depths[old_nodes[parent]]);
        }
        // Where each new node's clade leaves the old tree.
        let mut exits: Vec<usize> = (0..depths.len()).collect();
        for (node, parent) in grown.branches().filter(|&(node, _)| !has_old[node]) {
            exits[node] = exits[parent];
            if grown.is_tip(node) {
                let placed = &mut self.placements[added[grown.nodes[node].name()]];
                placed.pendant_length = depths[node] - depths[exits[node]];
                placed.distal_length = (depths[old_nodes[placed.node]] - depths[exits[node]]).max(0.0);
            }
        }
        self.old_tree.round_lengths();
        self.has_new_lengths = true;
    }
}
