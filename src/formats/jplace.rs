//! Placements as jplace.

use std::io::Write;

use serde_json::{Value, json};

use super::newick;
use crate::data::Tree;
use crate::data::addition::{Addition, Placement};

impl Addition {
    /// Writes version 3 of the jplace format (Matsen et al. 2012). Its `likelihood` is minus the misfit.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write_jplace(&self, mut out: impl Write) -> std::io::Result<()> {
        let (tree, edges) = (&self.old_tree, postorder_numbers(&self.old_tree));
        let text = newick::write_with(
            tree,
            |out, node| newick::write_name(out, tree.nodes[node].label(), newick::PUNCTUATION),
            |out, node| out.push_str(&format!("{{{}}}", edges[node])),
        );
        let entry = |placement: &Placement| {
            let Placement { taxon, node, distal_length, pendant_length, misfit } = placement;
            json!({ "p": [[edges[*node], 0.0 - misfit, 1.0, distal_length, pendant_length]], "n": [taxon] })
        };
        let jplace = json!({
            "version": 3,
            "tree": text,
            "fields": ["edge_num", "likelihood", "like_weight_ratio", "distal_length", "pendant_length"],
            "placements": self.placements.iter().map(entry).collect::<Vec<Value>>(),
            "metadata": { "invocation": format!("lsqtree {} add", env!("CARGO_PKG_VERSION")) },
        });
        writeln!(out, "{jplace:#}")
    }
}

/// Each node's place in the order in which Newick closes them. Some readers of jplace take no other.
fn postorder_numbers(tree: &Tree) -> Vec<usize> {
    let mut descendants = vec![0; tree.nodes.len()];
    for (node, parent) in tree.branches().rev() {
        descendants[parent] += descendants[node] + 1;
    }
    let mut ancestors = vec![0; tree.nodes.len()];
    for (node, parent) in tree.branches() {
        ancestors[node] = ancestors[parent] + 1;
    }
    (0..tree.nodes.len()).map(|node| node - ancestors[node] + descendants[node]).collect()
}
