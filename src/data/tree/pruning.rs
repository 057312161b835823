//! Trees on some of their taxa.

use super::{Node, Tree};
use crate::base::{NameIndex, Result};

impl Tree {
    /// Those of this tree's taxa that are among `others`. Names match as in [`Distances::find`](crate::Distances::find).
    pub fn shared_taxa<S: AsRef<str>>(&self, others: &[S]) -> Vec<String> {
        let taxa = self.owned_taxa();
        let (shared, _) = NameIndex::new(&taxa).find_each(others);
        shared.into_iter().map(|taxon| taxa[taxon].clone()).collect()
    }

    /// Returns the shape of a tree with no single children, without any root.
    pub(crate) fn unrooted(&self) -> Self {
        let mut children = self.children();
        if let [first, second] = children[0][..] {
            let (fork, other) = if self.is_tip(first) { (second, first) } else { (first, second) };
            if !self.is_tip(fork) {
                children[0] = [&children[fork][..], &[other]].concat();
            }
        }
        Self::grow(0, |node| (Node::new(&self.nodes[node].name, None), children[node].clone()))
    }

    /// The tree of these taxa, with the same path lengths. Branches that join into one keep the lowest one's name, or else
    /// the highest support, since a replicate that has any of their splits has the joined one.
    ///
    /// ```
    /// let tree: lsqtree::Tree = "((a:1,b:2):3,(c:4,d:5):6,e:7);".parse()?;
    /// assert_eq!(tree.pruned(&["a", "c", "d", "e"])?.to_string(), "(a:4,(c:4,d:5):6,e:7);");
    /// # Ok::<(), lsqtree::Error>(())
    /// ```
    ///
    /// # Errors
    /// The list is empty, or a name is unknown or repeated.
    pub fn pruned<S: AsRef<str>>(&self, taxa: &[S]) -> Result<Self> {
        self.pruned_as(taxa, self.is_rooted())
    }

    /// If the tree is taken as rooted, each clade stays a clade, even where that leaves only two at the top.
    pub(super) fn pruned_as<S: AsRef<str>>(&self, taxa: &[S], is_rooted: bool) -> Result<Self> {
        let names = self.owned_taxa();
        let chosen = NameIndex::new(&names).choose(taxa)?;
        if let [only] = chosen[..] {
            return Ok(Self::single(&names[only]));
        }
        let tips: Vec<usize> = self.tips().collect();
        let mut is_kept = vec![false; self.nodes.len()];
        for &taxon in &chosen {
            is_kept[tips[taxon]] = true;
        }
        for (node, parent) in self.branches().rev() {
            is_kept[parent] |= is_kept[node];
        }
        let mut children = self.children();
        for below in &mut children {
            below.retain(|&child| is_kept[child]);
        }
        // The first fork or tip at or below a node, with the one branch that leads down to it.
        let lowest = |mut node: usize| {
            let mut branch = self.nodes[node].clone();
            while let [only] = children[node][..] {
                node = only;
                branch = joined(self.nodes[node].clone(), &branch);
            }
            (node, branch)
        };
        let (top, _) = lowest(0);
        let mut top_branches: Vec<(usize, Node)> = children[top].iter().map(|&child| lowest(child)).collect();
        // A tree without a root must not gain one.
        if top_branches.len() == 2 && !is_rooted && chosen.len() > 2 {
            let first_is_tip = children[top_branches[0].0].is_empty();
            let (fork, above_fork) = top_branches.remove(usize::from(first_is_tip));
            let (other, above_other) = top_branches.remove(0);
            top_branches = children[fork].iter().map(|&child| lowest(child)).collect();
            top_branches.push((other, joined(above_other, &above_fork)));
        }
        let root = Node { length: None, support: None, ..self.nodes[top].clone() };
        Ok(Self::grow((top, root), |(node, branch)| {
            if node == top {
                return (branch, top_branches.clone());
            }
            (branch, children[node].iter().map(|&child| lowest(child)).collect())
        }))
    }
}

/// Returns a node whose branch has taken in that of another.
fn joined(mut node: Node, other: &Node) -> Node {
    node.length = [other.length, node.length].into_iter().flatten().reduce(|a, b| a + b);
    if node.name.is_empty() && other.support() > node.support() {
        node.support.clone_from(&other.support);
    }
    node
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn branches_that_join_keep_a_name_or_else_the_highest_support() {
        for (given, expected) in [
            ("((x,(a,b)52)99,c,d);", "((a,b)99,c,d);"),
            ("((x,(a,b)99/1)52/100,c,d);", "((a,b)99/1,c,d);"),
            ("((x,(a,b)Canis)99,c,d);", "((a,b)Canis,c,d);"),
            ("((x,a)99,b,(c,d));", "(a,b,(c,d));"),
            ("((a,b)99,(c,d)52,x);", "(a,b,(c,d)99);"),
        ] {
            let tree: Tree = given.parse().unwrap();
            assert_eq!(tree.pruned(&["a", "b", "c", "d"]).unwrap().to_string(), expected);
        }
    }
}
