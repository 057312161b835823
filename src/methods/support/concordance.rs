//! Gene concordance factors (Minh, Hahn and Lanfear 2020).

use std::collections::HashSet;

use crate::base::{NameIndex, Result};
use crate::data::tree::splits::partial_splits;
use crate::data::{Alignment, Tree};

/// Counts, for each branch of a tree, the gene trees that could have its split and those that do.
pub(crate) struct Concordance {
    tree: Tree,
    names: Vec<String>,
    /// The same tree with three or more branches at every inner node.
    plain: Tree,
    /// By node of that tree, the weights of the concordant and of the decisive genes.
    counts: Vec<[f64; 2]>,
}

impl Concordance {
    pub fn new(tree: &Tree) -> Result<Self> {
        let plain = tree.pruned(&tree.taxa())?.without_support().unrooted();
        Ok(Self { tree: tree.clone(), names: plain.owned_taxa(), counts: vec![[0.0; 2]; plain.nodes.len()], plain })
    }

    /// Counts a gene tree on the taxa that it shares with the tree. It is decisive for a branch if it has taxa from two
    /// subtrees at each end.
    #[cfg(feature = "commands")]
    pub fn add(&mut self, gene: &Tree, weight: f64) {
        let taxa = NameIndex::new(&self.names).find_all(&gene.taxa());
        let mut splits = partial_splits(&taxa, gene.clades().into_iter());
        // A branch with neither length nor support only resolves a polytomy, by chance.
        if gene.length() != 0.0 {
            for node in gene.collapsed_nodes(false) {
                if gene.nodes[node].support.is_none() {
                    splits[node] = None;
                }
            }
        }
        let present: HashSet<u128> = splits.into_iter().flatten().collect();
        self.count(taxa.into_iter().flatten(), &present, weight);
    }

    /// Counts a gene that has these of the tree's `taxa`, and the `present` splits among them.
    fn count(&mut self, taxa: impl Iterator<Item = usize>, present: &HashSet<u128>, weight: f64) {
        let mut shared = vec![None; self.names.len()];
        for taxon in taxa {
            shared[taxon] = Some(taxon);
        }
        let tree = &self.plain;
        // For each node, the shared taxa below it, and how many of its children have some.
        let (mut below, mut lineages) = (vec![0; tree.nodes.len()], vec![0; tree.nodes.len()]);
        for (tip, taxon) in tree.tips().zip(&shared) {
            below[tip] = usize::from(taxon.is_some());
        }
        for (node, parent) in tree.branches().rev() {
            below[parent] += below[node];
            lineages[parent] += usize::from(below[node] > 0);
        }
        let splits = partial_splits(&shared, tree.clades().into_iter());
        for (node, parent) in tree.branches() {
            let at_top = lineages[parent] + usize::from(below[parent] < below[0]);
            if lineages[node] >= 2 && at_top >= 3 {
                self.counts[node][0] +=
                    if splits[node].is_some_and(|split| present.contains(&split)) { weight } else { 0.0 };
                self.counts[node][1] += weight;
            }
        }
    }

    /// Returns the tree with its percentages, and the number of the branches that have none because no gene is decisive.
    pub fn tree(&self) -> (Tree, usize) {
        let (mut plain, mut undecided) = (self.plain.clone(), 0);
        for node in (1..plain.nodes.len()).filter(|&node| !self.plain.is_tip(node)) {
            match self.counts[node] {
                [_, 0.0] => undecided += 1,
                [concordant, decisive] => plain.nodes[node].set_support(concordant, decisive),
            }
        }
        let mut tree = self.tree.clone();
        tree.copy_support(&plain);
        (tree, undecided)
    }
}

/// Returns the nodes of a tree for whose branches no gene of a joined alignment is decisive, and the number of those
/// branches. An interchange there changes the tree of no gene.
pub(crate) fn undecided(tree: &Tree, alignment: &Alignment) -> Result<(Vec<usize>, usize)> {
    let mut genes = Vec::new();
    for gene in alignment.genes.iter() {
        let taxa = alignment.taxa_with(&gene.sites);
        if taxa.len() == alignment.names().len() {
            return Ok((Vec::new(), 0));
        }
        genes.push(taxa);
    }
    if genes.is_empty() {
        return Ok((Vec::new(), 0));
    }
    let mut concordance = Concordance::new(tree)?;
    let places = NameIndex::new(&concordance.names).find_all(alignment.names());
    for taxa in genes {
        concordance.count(taxa.iter().filter_map(|&taxon| places[taxon]), &HashSet::new(), 1.0);
    }
    let (labelled, branches) = concordance.tree();
    let is_undecided = |&node: &usize| branches > 0 && labelled.nodes[node].support.is_none();
    Ok(((0..tree.nodes.len()).filter(is_undecided).collect(), branches))
}
