//! Support for the branches of a tree, from replicate trees.

use std::collections::HashSet;
use std::ops::Range;

use rayon::prelude::*;

use crate::error::Result;
use crate::tree::Tree;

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
    branches: Vec<Branch>,
    replicates: usize,
}

#[derive(Clone, Debug)]
struct Branch {
    node: usize,
    clade: Range<usize>,
    fingerprint: u128,
    total: f64,
}

impl Support {
    /// Starts with no replicates.
    pub fn new(tree: &Tree, kind: SupportKind) -> Self {
        let names = tree.owned_taxa();
        let splits = tree.splits(&(0..names.len()).collect::<Vec<_>>());
        let branches =
            splits.map(|(node, clade, fingerprint)| Branch { node, clade, fingerprint, total: 0.0 }).collect();
        Self { tree: tree.clone(), names, kind, branches, replicates: 0 }
    }

    /// Counts one replicate, whose root does not matter.
    ///
    /// # Errors
    /// Its taxa are not the tree's.
    pub fn add(&mut self, replicate: &Tree) -> Result<()> {
        let taxa = replicate.match_taxa(&self.names, "the tree to label")?;
        let (clades, present): (Vec<_>, HashSet<u128>) =
            replicate.splits(&taxa).map(|(_, clade, key)| (clade, key)).unzip();
        let is_transfer = self.kind == SupportKind::Transfer;
        let absent = self.branches.iter_mut().filter_map(|branch| {
            let is_present = present.contains(&branch.fingerprint);
            branch.total += f64::from(is_present);
            (is_transfer && !is_present).then_some(branch)
        });
        let add_transfer = |branch: &mut Branch| branch.total += transfer_support(&branch.clade, &taxa, &clades);
        absent.collect::<Vec<_>>().into_par_iter().with_min_len(64).for_each(add_transfer);
        self.replicates += 1;
        Ok(())
    }

    /// The replicates counted so far.
    pub fn replicates(&self) -> usize {
        self.replicates
    }

    /// The tree, with each inner branch labelled by its support as a percentage.
    pub fn tree(&self) -> Tree {
        let mut tree = self.tree.clone();
        for branch in &self.branches {
            tree.nodes[branch.node].label = percentage(branch.total, self.replicates);
        }
        tree
    }
}

pub(super) fn percentage(count: f64, replicates: usize) -> String {
    ((1e4 * count / replicates.max(1) as f64).round() / 100.0).to_string()
}

/// One less the transfer index over its largest value. A tip's own branch attains that value.
fn transfer_support(clade: &Range<usize>, taxa: &[usize], clades: &[Range<usize>]) -> f64 {
    let mut inside = Vec::with_capacity(taxa.len() + 1);
    inside.push(0);
    inside.extend(taxa.iter().scan(0, |count, taxon| {
        *count += usize::from(clade.contains(taxon));
        Some(*count)
    }));
    let largest = clade.len().min(taxa.len() - clade.len()) - 1;
    let moves = |other: &Range<usize>| {
        let differing = clade.len() + other.len() - 2 * (inside[other.end] - inside[other.start]);
        differing.min(taxa.len() - differing)
    };
    1.0 - clades.iter().map(moves).fold(largest, usize::min) as f64 / largest as f64
}
