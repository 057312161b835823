//! Tab-separated tables of pairs and of branches.

use std::collections::HashMap;
use std::io::{Result, Write};

use super::Report;
use crate::formats::delimited::{looks_like_formula, write_field};
use crate::formats::number;

/// A text cell. A leading apostrophe keeps a spreadsheet from running it as a formula.
fn text_cell(text: &str) -> String {
    let mut cell = String::new();
    let guard = if looks_like_formula(text) { "'" } else { "" };
    write_field(&mut cell, &format!("{guard}{text}"), '\t');
    cell
}

fn push_number(line: &mut String, value: f64) {
    line.push('\t');
    if value.is_nan() { line.push_str("NA") } else { number::write(line, value) }
}

impl Report<'_> {
    /// Writes a line for each pair: its names, the observed and the fitted distance, the residual
    /// (observed less fitted) and the weight.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write_residuals(&self, mut out: impl Write) -> Result<()> {
        let names: Vec<String> = self.problem.distances.names.iter().map(|name| text_cell(name)).collect();
        writeln!(out, "taxon1\ttaxon2\tobserved\tfitted\tresidual\tweight")?;
        let mut line = String::new();
        for pair in self.residuals() {
            line.clear();
            line.extend([names[pair.taxa[0]].as_str(), "\t", &names[pair.taxa[1]]]);
            for value in [pair.observed, pair.fitted, pair.observed - pair.fitted, pair.weight] {
                push_number(&mut line, value);
            }
            writeln!(out, "{line}")?;
        }
        Ok(())
    }

    /// For each node of the tree, the standard error of the branch above it; NaN if it has none.
    pub fn standard_errors(&self) -> Vec<f64> {
        let tree = &self.fitted.tree;
        // Only a tree with all its taxa in the matrix has errors to look up.
        let Ok(taxa) = tree.match_taxa(&self.problem.distances.names, "the matrix") else {
            return vec![f64::NAN; tree.nodes.len()];
        };
        let errors: HashMap<u128, f64> =
            self.fitted.estimates.iter().map(|estimate| (estimate.fingerprint, estimate.variance.sqrt())).collect();
        tree.fingerprints(&taxa).iter().map(|split| errors.get(split).copied().unwrap_or(f64::NAN)).collect()
    }

    /// Writes a line for each branch: the numbers of its node and of that node's parent (the root is 0),
    /// its label, its length and standard error, and how many tips lie below it, from which to which.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write_branches(&self, mut out: impl Write) -> Result<()> {
        let tree = &self.fitted.tree;
        let (names, clades) = (tree.taxa(), tree.clades());
        let errors = self.standard_errors();
        writeln!(out, "node\tparent\tlabel\tlength\tstandard_error\ttips\tfirst_tip\tlast_tip")?;
        for (node, parent) in tree.branches() {
            let mut line = format!("{node}\t{parent}\t{}", text_cell(tree.nodes[node].label()));
            push_number(&mut line, tree.nodes[node].length.unwrap_or(f64::NAN));
            push_number(&mut line, errors[node]);
            let clade = &clades[node];
            writeln!(
                out,
                "{line}\t{}\t{}\t{}",
                clade.len(),
                text_cell(names[clade.start]),
                text_cell(names[clade.end - 1])
            )?;
        }
        Ok(())
    }
}
