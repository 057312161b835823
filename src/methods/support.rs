//! Support for the branches of a tree, from replicate trees.

use std::collections::HashSet;
use std::ops::Range;

use crate::base::{Result, parallel};
use crate::data::Tree;
use crate::data::tree::splits::Split;

/// How a replicate supports a branch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SupportKind {
    /// Wholly if it has the same split, and otherwise not at all (Felsenstein 1985).
    #[default]
    Felsenstein,
    /// Less for each taxon that must move to make the split one of its own (Lemoine and others 2018).
    Transfer,
}

/// Counts the support for each inner branch of a tree, one replicate at a time.
///
/// ```
/// let mut support = lsqtree::Support::new(&"((a,b),c,d);".parse()?, lsqtree::SupportKind::Felsenstein);
/// for replicate in ["(a,b,(c,d));", "((a,c),b,d);"] {
///     support.add(&replicate.parse()?)?;
/// }
/// assert_eq!(support.tree().to_string(), "((a,b)50,c,d);");
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Support {
    tree: Tree,
    names: Vec<String>,
    kind: SupportKind,
    is_rooted: bool,
    branches: Vec<Branch>,
    replicates: usize,
}

#[derive(Clone, Debug)]
struct Branch {
    split: Split,
    total: f64,
}

impl Support {
    /// Counts splits: the roots of the tree and of the replicates do not matter.
    pub fn new(tree: &Tree, kind: SupportKind) -> Self {
        Self::counting(tree, kind, false)
    }

    /// Counts clades, for trees whose roots are part of the result, as under a clock.
    ///
    /// ```
    /// let mut support = lsqtree::Support::rooted(&"((a,b),(c,d));".parse()?, lsqtree::SupportKind::Felsenstein);
    /// support.add(&"(((a,b),c),d);".parse()?)?;
    /// assert_eq!(support.tree().to_string(), "((a,b)100,(c,d)0);");
    /// # Ok::<(), lsqtree::Error>(())
    /// ```
    pub fn rooted(tree: &Tree, kind: SupportKind) -> Self {
        Self::counting(tree, kind, true)
    }

    fn counting(tree: &Tree, kind: SupportKind, is_rooted: bool) -> Self {
        let names = tree.owned_taxa();
        let splits = tree.splits(&(0..names.len()).collect::<Vec<_>>(), is_rooted);
        let branches = splits.into_iter().map(|split| Branch { split, total: 0.0 }).collect();
        Self { tree: tree.clone(), names, kind, is_rooted, branches, replicates: 0 }
    }

    /// Counts one replicate.
    ///
    /// # Errors
    /// Its taxa are not the tree's.
    pub fn add(&mut self, replicate: &Tree) -> Result<()> {
        /// Branches in the smallest piece that another thread may take; each costs a pass over the replicate.
        const GRAIN: usize = 64;
        let taxa = replicate.match_taxa(&self.names, "the tree to label")?;
        let splits = replicate.splits(&taxa, self.is_rooted);
        let present: HashSet<u128> = splits.iter().map(|split| split.fingerprint).collect();
        let mut absent = Vec::new();
        for branch in &mut self.branches {
            if present.contains(&branch.split.fingerprint) {
                branch.total += 1.0;
            } else if self.kind == SupportKind::Transfer {
                absent.push(branch);
            }
        }
        let leaves = taxa.len() + usize::from(self.is_rooted);
        parallel::each(absent, GRAIN, |branch| {
            branch.total += transfer_support(&branch.split.clade, &taxa, &splits, leaves);
        });
        self.replicates += 1;
        Ok(())
    }

    /// The replicates counted so far.
    pub fn replicates(&self) -> usize {
        self.replicates
    }

    /// The tree, with each inner branch labelled by its support as a percentage. A branch of no length gets no label,
    /// unless none has a length.
    pub fn tree(&self) -> Tree {
        // Earlier values on branches that get no new one would pass for these replicates'.
        let mut tree = self.tree.without_support();
        for branch in &self.branches {
            tree.nodes[branch.split.node].set_support(branch.total, self.replicates);
        }
        if tree.length() != 0.0 {
            tree.remove_support(&tree.collapsed_nodes(self.is_rooted));
        }
        tree
    }
}

/// One less the transfer index over its largest value. A tip's own branch attains that value. `leaves` counts
/// the taxa, and the root if it matters.
fn transfer_support(clade: &Range<usize>, taxa: &[usize], splits: &[Split], leaves: usize) -> f64 {
    let mut inside = Vec::with_capacity(taxa.len() + 1);
    inside.push(0);
    inside.extend(taxa.iter().scan(0, |count, taxon| {
        *count += usize::from(clade.contains(taxon));
        Some(*count)
    }));
    let largest = clade.len().min(leaves - clade.len()) - 1;
    let moves = |Split { clade: other, .. }: &Split| {
        let differing = clade.len() + other.len() - 2 * (inside[other.end] - inside[other.start]);
        differing.min(leaves - differing)
    };
    1.0 - splits.iter().map(moves).fold(largest, usize::min) as f64 / largest as f64
}
