//! `compare`: the Robinson-Foulds distances between trees.

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::TaxaFlag;
use super::source::Trees;
use crate::Comparison;

#[derive(Args)]
pub struct Request {
    /// A tree, or several
    #[arg(value_name = "TREE")]
    first: Trees,
    /// Another tree, or several: one tree is compared with each of many, and equal numbers pair by pair
    #[arg(value_name = "TREE")]
    second: Trees,
    #[command(flatten)]
    taxa: TaxaFlag,
    /// Use the taxa that all the trees share
    #[arg(long, help_heading = "Input")]
    prune: bool,
}

/// Returns the distance as a share of the two trees' splits.
pub fn normalised(found: &Comparison) -> f64 {
    found.robinson_foulds as f64 / found.splits.max(1) as f64
}

pub fn run(request: Request, context: &mut Context) -> Outcome<Vec<Comparison>> {
    let (first, second) = (request.first.read_with(crate::read_trees)?, request.second.read_with(crate::read_trees)?);
    let mut selection = request.taxa.selection(request.prune, context)?;
    selection.narrow_to(&first)?;
    selection.narrow_to(&second)?;
    let first = request.first.cut(&first, &selection, context)?;
    let second = request.second.cut(&second, &selection, context)?;
    if first.len() != second.len() && first.len().min(second.len()) > 1 {
        let (first, second) = (first.len(), second.len());
        return Err(Failure::data(format!(
            "the files have {first} and {second} trees; give one tree, or equal numbers"
        )));
    }
    let (mut all, mut entries) = (Vec::new(), Vec::new());
    for (one, other) in first.iter().cycle().zip(second.iter().cycle()).take(first.len().max(second.len())) {
        let found = crate::compare(one, other).map_err(|error| request.second.origin().blame(error))?;
        entries.push(json!({ "robinson_foulds": found.robinson_foulds, "splits": found.splits, "normalised": normalised(&found) }));
        all.push(found);
    }
    context.record.report(json!({ "taxa": first[0].taxa().len(), "comparisons": entries }));
    Ok(all)
}
