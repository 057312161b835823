//! Between the tips of a labelled tree and the rows of the patterns. Identical sequences are solved once.

use super::Likelihood;
use crate::base::NameIndex;
use crate::data::{Embedding, NONE, Phylogram, Tree};

/// A labelled tree as a binary one, without the tips that have no sequence or only repeat those beside them.
pub(super) struct Reduced {
    pub embedding: Embedding,
    /// The row in the patterns of each taxon of the binary tree.
    pub rows: Vec<usize>,
    /// By node: its branch lies inside a clade of identical sequences.
    is_inside_copies: Vec<bool>,
}

/// The sequences below a node.
#[derive(Clone, Copy, PartialEq)]
enum Below {
    Nothing,
    Only(usize),
    Several,
}

impl Reduced {
    /// `rows` is by tip. Of each clade of identical sequences, so many tips are `kept`.
    pub fn new(tree: &Tree, rows: &[Option<usize>], kept: usize) -> Self {
        let mut below = vec![Below::Nothing; tree.nodes.len()];
        let mut counts = vec![0; tree.nodes.len()];
        for (tip, row) in tree.tips().zip(rows) {
            counts[tip] = usize::from(row.is_some());
            below[tip] = row.map_or(Below::Nothing, Below::Only);
        }
        for (node, parent) in tree.branches().rev() {
            counts[parent] += counts[node];
            below[parent] = match (below[parent], below[node]) {
                (only, Below::Nothing) | (Below::Nothing, only) => only,
                (first, second) if first == second => first,
                _ => Below::Several,
            };
        }
        // A binary tree needs two tips, even if all are alike.
        let kept = if below[0] == Below::Several { kept } else { 2 };
        let mut is_inside_copies = vec![false; tree.nodes.len()];
        let (mut numbers, mut own_rows, mut seen) = (Vec::new(), Vec::new(), 0);
        for (node, parent) in tree.branches() {
            if matches!(below[node], Below::Only(_)) && below[parent] == below[node] {
                is_inside_copies[node] = is_inside_copies[parent] || counts[parent] > counts[node];
            }
            if below[parent] == Below::Several {
                seen = 0;
            }
            match below[node] {
                Below::Only(row) if tree.is_tip(node) && seen < kept => {
                    numbers.push(Some(own_rows.len()));
                    own_rows.push(row);
                    seen += 1;
                }
                _ if tree.is_tip(node) => numbers.push(None),
                _ => {}
            }
        }
        Self { embedding: Embedding::of_some(tree, &numbers, false), rows: own_rows, is_inside_copies }
    }

    /// Returns the labelled tree with the support of the binary tree's branches.
    pub fn supported(&self, tree: &Tree, probabilities: &[Option<f64>]) -> Tree {
        let mut supported = self.embedding.with_support(tree, probabilities);
        let inside: Vec<usize> = (0..tree.nodes.len()).filter(|&node| self.is_inside_copies[node]).collect();
        supported.remove_support(&inside);
        supported
    }

    /// Returns the labelled tree with the binary tree's lengths. A branch that leads to no sequence keeps its own.
    pub fn measured(&self, tree: &Tree) -> Tree {
        // Branches that make one split share its length in their old proportions, so those inside copies get none.
        let mut shares = tree.clone();
        for (node, &is_inside) in shares.nodes.iter_mut().zip(&self.is_inside_copies).skip(1) {
            node.length = Some(if is_inside { 0.0 } else { node.length.unwrap_or(0.0).max(f64::MIN_POSITIVE.sqrt()) });
        }
        let mut measured = self.embedding.relength(&shares, &self.embedding.binary.lengths);
        for node in 1..tree.nodes.len() {
            if self.is_inside_copies[node] {
                measured.nodes[node].length = Some(0.0);
            } else if self.embedding.branches[node] == NONE {
                measured.nodes[node].length = Some(tree.nodes[node].length.unwrap_or(0.0).max(0.0));
            } else if measured.nodes[node].length < Some(f64::EPSILON.powi(2)) {
                measured.nodes[node].length = Some(0.0);
            }
        }
        measured.round_lengths();
        measured
    }
}

impl Likelihood {
    /// No length is likelier than another for the branch to a sequence of only unknowns, so its tip counts as having none.
    pub(super) fn forget_blank_sequences(&mut self) {
        let is_known = |&row: &usize| !self.genes.iter().all(|gene| gene.patterns.is_blank(row));
        let rows: Vec<Option<usize>> = self.rows.iter().map(|row| row.filter(is_known)).collect();
        if rows.iter().flatten().count() >= 2 {
            self.rows = rows;
        }
    }

    /// Returns the first tip with each row, and then each further tip with the place of its original among those.
    pub(super) fn distinct_and_copies(&self) -> (Vec<String>, Vec<(usize, String)>) {
        let (mut distinct, mut copies) = (Vec::new(), Vec::new());
        for (name, &row) in self.tree.owned_taxa().into_iter().zip(&self.rows) {
            match row.expect("every tip has a sequence") {
                row if row == distinct.len() => distinct.push(name),
                row => copies.push((row, name)),
            }
        }
        (distinct, copies)
    }

    /// Takes a binary tree whose taxa have these `names` and `rows`, and puts each of the `copies` beside its original.
    pub(super) fn set_tree(&mut self, tree: &Phylogram, names: &[String], rows: &[usize], copies: &[(usize, String)]) {
        let (mut names, mut rows) = (names.to_vec(), rows.to_vec());
        for (original, name) in copies {
            names.push(name.clone());
            rows.push(rows[*original]);
        }
        self.tree = Tree::from_phylogram(&tree.with_copies(copies.iter().map(|copy| copy.0)), &names);
        let taxa = NameIndex::new(&names).find_all(&self.tree.taxa());
        self.rows = taxa.into_iter().map(|taxon| Some(rows[taxon?])).collect();
    }

    /// Adds taxa that have the same sequences as others. The tree is binary, and its taxa have these `names` and all have
    /// sequences. Each copy comes with the place of its original among the names.
    pub fn add_copies(&mut self, names: &[String], copies: &[(usize, String)]) {
        let taxa: Vec<usize> = NameIndex::new(names).find_all(&self.tree.taxa()).into_iter().flatten().collect();
        let mut rows = vec![0; names.len()];
        for (&taxon, row) in taxa.iter().zip(self.rows.iter().flatten()) {
            rows[taxon] = *row;
        }
        self.set_tree(&Embedding::new(&self.tree, &taxa, false).binary, names, &rows, copies);
    }
}
