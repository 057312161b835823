//! Support values on the branches of a labelled tree.

use std::collections::HashMap;

use super::{Embedding, NONE, Tree};

/// The percentage from which a split is commonly taken as established.
pub(crate) const STRONG_SUPPORT: f64 = 95.0;

impl Embedding {
    /// Returns the labelled tree with a share for each of the binary tree's branches as its support, in place of any other.
    pub fn with_support(&self, tree: &Tree, shares: &[Option<f64>]) -> Tree {
        let mut labelled = tree.without_support();
        for (node, &branch) in self.branches.iter().enumerate() {
            if branch != NONE
                && !tree.is_tip(node)
                && let Some(share) = shares[branch as usize]
            {
                labelled.nodes[node].set_support(share, 1.0);
            }
        }
        labelled
    }
}

impl Tree {
    pub(crate) fn without_support(&self) -> Self {
        let mut tree = self.clone();
        for node in &mut tree.nodes {
            node.support = None;
        }
        tree
    }

    /// Gives each split the support that it has in another tree of the same taxa, in place of its own.
    pub(crate) fn copy_support(&mut self, other: &Self) {
        let names = self.owned_taxa();
        let taxa = other.match_taxa(&names, "the tree").expect("both trees have the same taxa");
        let mut labels = HashMap::new();
        for split in other.splits(&taxa, false) {
            if let Some(label) = &other.nodes[split.node].support {
                labels.insert(split.fingerprint, label);
            }
        }
        *self = self.without_support();
        for split in self.splits(&(0..names.len()).collect::<Vec<_>>(), false) {
            if let Some(label) = labels.get(&split.fingerprint) {
                self.nodes[split.node].set_inner_label(label.to_string());
            }
        }
    }

    /// Puts the labels that an `earlier` version of this tree had before its own support, as in `98.5/100`. A dash stands
    /// for an absent one.
    pub(crate) fn prepend_labels(&mut self, earlier: &Self) {
        for node in 1..self.nodes.len() {
            let labels = [earlier.nodes[node].label(), self.nodes[node].support.as_deref().unwrap_or_default()];
            if !self.is_tip(node) && labels != ["", ""] {
                let [first, second] = labels.map(|label| if label.is_empty() { "-" } else { label });
                let joined = format!("{first}/{second}");
                self.nodes[node].set_inner_label(joined);
            }
        }
    }

    /// Returns the tree with a polytomy in place of each inner branch that has no length.
    #[cfg(feature = "commands")]
    pub(crate) fn with_polytomies(&self) -> Self {
        let mut is_collapsed = vec![false; self.nodes.len()];
        for node in self.collapsed_nodes(true) {
            is_collapsed[node] = true;
        }
        let children = self.children();
        Self::grow(0, |node| {
            let mut lineages = self.lineages(&children, node, |child| is_collapsed[child]);
            lineages.reverse();
            (self.nodes[node].clone(), lineages)
        })
    }

    /// Returns the inner nodes whose branches have no length, and so show no split. Unless the tree `is_rooted`, the two
    /// branches at its root count as one.
    pub(crate) fn collapsed_nodes(&self, is_rooted: bool) -> Vec<usize> {
        /// Of the longest branch, what a fit leaves of a zero.
        const RESIDUE: f64 = 1e-9;
        let splits = self.splits(&(0..self.tips().count()).collect::<Vec<_>>(), is_rooted);
        let mut lengths: HashMap<u128, f64> = HashMap::new();
        for split in &splits {
            *lengths.entry(split.fingerprint).or_default() += self.nodes[split.node].length.unwrap_or(f64::INFINITY);
        }
        let longest = self.nodes[1..].iter().filter_map(|node| node.length).fold(0.0, f64::max);
        let collapsed = splits.iter().filter(|split| lengths[&split.fingerprint].abs() <= RESIDUE * longest);
        collapsed.map(|split| split.node).collect()
    }

    /// Counts the branches that have no length, and yet a [`STRONG_SUPPORT`].
    pub(crate) fn well_supported_without_length(&self, is_rooted: bool) -> usize {
        self.collapsed_nodes(is_rooted)
            .iter()
            .filter(|&&node| self.nodes[node].support() >= Some(STRONG_SUPPORT))
            .count()
    }

    pub(crate) fn remove_support(&mut self, nodes: &[usize]) {
        for &node in nodes {
            self.nodes[node].support = None;
        }
    }
}
