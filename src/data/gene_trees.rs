//! The trees of many genes, whose taxa may differ.

use std::collections::BTreeSet;

use crate::base::union::TaxonUnion;
use crate::base::{Error, NameIndex, Result, WarningKind, Warnings, counted, some_names};
use crate::data::tree::node::are_shares;
use crate::data::tree::{Embedding, NONE, Phylogram, Tree};

/// A tree with fewer has no split.
pub(crate) const LEAST_TAXA: usize = 4;

/// Whether a length is what likelihood programs write for a branch with no change, whose split is then arbitrary.
fn stands_for_no_change(length: f64, longest: f64) -> bool {
    /// They write about 1e-6.
    const NO_LENGTH: f64 = 2.5e-6;
    /// Among near-identical genomes that is a true length, so it must also be below this share of the longest.
    const SHORT: f64 = 1e-3;
    length <= NO_LENGTH.min(SHORT * longest)
}

/// Returns the nodes below such branches. A tree with still smaller lengths is from no such program, and has none.
#[cfg(feature = "commands")]
pub(crate) fn nodes_without_change(tree: &Tree) -> Vec<usize> {
    /// IQ-TREE and RAxML write no less than 1e-6, or a rounding error less.
    const THEIR_LEAST: f64 = 0.9e-6;
    /// FastTree writes about 5e-9, and also zero between identical sequences.
    const FASTTREE: std::ops::Range<f64> = 4e-9..2e-8;
    let lengths = || tree.nodes[1..].iter().filter_map(|node| node.length);
    let range = if lengths().all(|length| length >= THEIR_LEAST) {
        THEIR_LEAST..f64::INFINITY
    } else if lengths().all(|length| length == 0.0 || length >= FASTTREE.start) {
        FASTTREE
    } else {
        return Vec::new();
    };
    let longest = lengths().fold(0.0, f64::max);
    let has_no_change = |length: f64| range.contains(&length) && stands_for_no_change(length, longest);
    (1..tree.nodes.len()).filter(|&node| tree.nodes[node].length.is_some_and(has_no_change)).collect()
}

/// One gene's tree, made binary. Its own taxa are numbered from 0.
pub(crate) struct GeneTree {
    pub name: String,
    /// How often it counts.
    pub weight: f64,
    /// The number of each of its taxa among those of all the genes.
    pub taxa: Vec<usize>,
    pub binary: Phylogram,
    pub has_lengths: bool,
    /// How far each branch is trusted, from 0 to 1. That of a tip has 0, as has one that only resolves a polytomy.
    pub supports: Vec<f64>,
}

pub(crate) struct GeneTrees {
    /// In alphabetical order, so that no result depends on how the trees were written.
    pub names: Vec<String>,
    pub trees: Vec<GeneTree>,
    /// How the support values were read, in words.
    pub scale: &'static str,
}

/// Takes gene trees one at a time. The scale of their support is known only once all have been seen.
#[derive(Default)]
pub(crate) struct Collector {
    union: TaxonUnion,
    trees: Vec<GeneTree>,
    /// For each tree, its inner branches with their labels as they were written.
    labels: Vec<Vec<(u32, Option<f64>)>>,
    too_small: Vec<String>,
    /// The taxa of those.
    stray_taxa: BTreeSet<String>,
}

impl Collector {
    pub fn add(&mut self, tree: &Tree, name: String, weight: f64) {
        let names = tree.taxa();
        if names.len() < LEAST_TAXA {
            self.too_small.push(name);
            self.stray_taxa.extend(tree.owned_taxa());
            return;
        }
        let Embedding { mut binary, branches, .. } = Embedding::new(tree, &(0..names.len()).collect::<Vec<_>>(), false);
        binary.raise_negative_lengths();
        let mut labels = Vec::new();
        for (node, branch) in tree.nodes.iter().zip(branches) {
            // Branch 0 is that of the anchor.
            if branch != NONE && branch != 0 && binary.topology.children(branch as usize).is_some() {
                labels.push((branch, node.support()));
            }
        }
        // The two branches at a root are one, and either may have its label.
        labels.sort_by_key(|&(branch, label)| (branch, label.is_none()));
        labels.dedup_by_key(|&mut (branch, _)| branch);
        self.labels.push(labels);
        let (taxa, supports) = (self.union.add(&names), vec![0.0; binary.lengths.len()]);
        self.trees.push(GeneTree { name, weight, taxa, binary, has_lengths: tree.check_lengths().is_ok(), supports });
    }

    pub fn finish(mut self, warnings: &mut Warnings) -> Result<GeneTrees> {
        if self.trees.is_empty() {
            return Err(Error::Data("no gene tree has four taxa, so none has a split".into()));
        }
        if !self.too_small.is_empty() {
            let count = counted(self.too_small.len(), "gene tree has", "gene trees have");
            let mut message = format!("{count} fewer than four taxa, and no say: {}", some_names(&self.too_small));
            let index = NameIndex::new(&self.union.names);
            let lost: Vec<&String> =
                self.stray_taxa.iter().filter(|name| index.find_as_spelt(name).is_none()).collect();
            if !lost.is_empty() {
                message += &format!("; no other tree has {}, so the result lacks those", some_names(&lost));
            }
            warnings.add(WarningKind::Reading, message);
        }
        self.union.check(warnings)?;
        let scale = self.rescale_labels();
        self.set_supports();
        let mut order: Vec<usize> = (0..self.union.names.len()).collect();
        order.sort_by_key(|&taxon| &self.union.names[taxon]);
        let mut places = vec![0; order.len()];
        for (place, &taxon) in order.iter().enumerate() {
            places[taxon] = place;
        }
        for taxon in self.trees.iter_mut().flat_map(|tree| &mut tree.taxa) {
            *taxon = places[*taxon];
        }
        let names = order.into_iter().map(|taxon| self.union.names[taxon].clone()).collect();
        Ok(GeneTrees { names, trees: self.trees, scale })
    }

    /// Brings all labels to a scale from 0 to 1, and tells what they were.
    fn rescale_labels(&mut self) -> &'static str {
        /// A probability among three ways is seldom below this.
        const LOW: f64 = 0.25;
        /// The share of the labels that may be, all the same.
        const SELDOM: f64 = 0.01;
        let largest = self.values().fold(f64::NEG_INFINITY, f64::max);
        if largest == f64::NEG_INFINITY {
            return "no support values";
        }
        for labels in &mut self.labels {
            // A file may join the trees of several programs. One with only 0 and 1 tells nothing by itself.
            let own = || labels.iter().filter_map(|&(_, label)| label);
            let has_fractions = own().all(are_shares) && own().any(|value| value.fract() != 0.0);
            // Some programs count replicates, and there may have been more than 100.
            let top = if has_fractions || are_shares(largest) { 1.0 } else { largest.max(100.0) };
            for value in labels.iter_mut().filter_map(|(_, label)| label.as_mut()) {
                *value = (*value / top).clamp(0.0, 1.0);
            }
        }
        if largest > 100.0 {
            return "support as counts, of which the largest was taken as certain";
        }
        let has_low = self.values().filter(|&value| value < LOW).count() as f64 > SELDOM * self.values().count() as f64;
        // Some of any probabilities would be high.
        if has_low || self.values().all(|value| value < 0.5) {
            return if are_shares(largest) { "support from 0 to 1" } else { "support from 0 to 100" };
        }
        for value in self.labels.iter_mut().flatten().filter_map(|(_, label)| label.as_mut()) {
            *value = f64::max(1.5 * *value - 0.5, 0.0);
        }
        if are_shares(largest) { "support from 0.33 to 1" } else { "support from 33 to 100" }
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        self.labels.iter().flatten().filter_map(|&(_, label)| label)
    }

    fn set_supports(&mut self) {
        /// A branch without a label among others that have one may have been too weak to print, or may have lost its own.
        const UNLABELLED: f64 = 0.5;
        let longest = self.trees.iter().flat_map(|tree| &tree.binary.lengths).copied().fold(0.0, f64::max);
        for (tree, labels) in self.trees.iter_mut().zip(&self.labels) {
            tree.has_lengths &= longest > 0.0;
            let has_labels = labels.iter().any(|(_, label)| label.is_some());
            for &(branch, label) in labels {
                let length = tree.binary.lengths[branch as usize];
                tree.supports[branch as usize] = match label {
                    Some(support) => support,
                    None if tree.has_lengths && stands_for_no_change(length, longest) => 0.0,
                    None if has_labels => UNLABELLED,
                    None => 1.0,
                };
            }
        }
    }
}
