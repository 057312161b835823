//! The splits of labelled trees, and the Robinson-Foulds distance.
//!
//! A split is known by a fingerprint: the exclusive or of 128-bit keys of the taxa on the side without
//! taxon 0. Two different splits share one with probability 2^-128.

use std::collections::HashSet;
use std::ops::Range;

use super::Tree;
use crate::error::Result;

/// A fixed pseudo-random key (two outputs of SplitMix64).
fn taxon_key(taxon: usize) -> u128 {
    let mix = |step: u64| {
        let mut z = step.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        u128::from(z ^ (z >> 31))
    };
    mix(2 * taxon as u64 + 1) << 64 | mix(2 * taxon as u64 + 2)
}

/// The fingerprints of clades, each an interval of `taxa`.
pub(super) fn clade_fingerprints(
    taxa: impl Iterator<Item = usize>,
    clades: impl Iterator<Item = Range<usize>>,
) -> Vec<u128> {
    let (mut keys, mut first) = (vec![0u128], 0);
    for (position, taxon) in taxa.enumerate() {
        keys.push(keys[position] ^ taxon_key(taxon));
        first = if taxon == 0 { position } else { first };
    }
    clades
        .map(|clade| {
            keys[clade.start] ^ keys[clade.end] ^ if clade.contains(&first) { keys[keys.len() - 1] } else { 0 }
        })
        .collect()
}

impl Tree {
    /// For each node, the fingerprint of the branch above it. `taxa` numbers the tips from left to right.
    pub(crate) fn fingerprints(&self, taxa: &[usize]) -> Vec<u128> {
        clade_fingerprints(taxa.iter().copied(), self.clades().into_iter())
    }

    /// The nodes whose branches have two or more taxa on each side, with their clades and fingerprints.
    pub(crate) fn splits(&self, taxa: &[usize]) -> impl Iterator<Item = (usize, Range<usize>, u128)> + use<> {
        let (count, splits) = (taxa.len(), self.clades().into_iter().zip(self.fingerprints(taxa)).enumerate());
        splits
            .map(|(node, (clade, key))| (node, clade, key))
            .filter(move |split| (2..count.saturating_sub(1)).contains(&split.1.len()))
    }

    pub(crate) fn owned_taxa(&self) -> Vec<String> {
        self.taxa().into_iter().map(str::to_owned).collect()
    }
}

/// How two unrooted trees differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Comparison {
    /// The Robinson-Foulds distance: the splits that are in only one of the trees.
    pub robinson_foulds: usize,
    /// The splits of the two trees together, which is the largest distance they could have.
    pub splits: usize,
}

/// Compares two trees on the same taxa, ignoring their roots and lengths.
///
/// ```
/// let (a, b) = ("((a,b),c,(d,e));".parse()?, "((a,c),b,(d,e));".parse()?);
/// assert_eq!(lsqtree::compare(&a, &b)?.robinson_foulds, 2);
/// # Ok::<(), lsqtree::Error>(())
/// ```
///
/// # Errors
/// The trees' taxa differ.
pub fn compare(first: &Tree, second: &Tree) -> Result<Comparison> {
    let names = first.owned_taxa();
    let splits = |tree: &Tree| -> Result<HashSet<u128>> {
        Ok(tree.splits(&tree.match_taxa(&names, "the first tree")?).map(|split| split.2).collect())
    };
    let (first, second) = (splits(first)?, splits(second)?);
    Ok(Comparison { robinson_foulds: first.symmetric_difference(&second).count(), splits: first.len() + second.len() })
}
