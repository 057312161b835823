//! `compare`: the Robinson-Foulds distances between trees.

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::TaxaFlags;
use super::source::{Source, Trees};
use crate::{Comparison, Selection};

#[derive(Args)]
pub struct Request {
    /// A tree, or several
    #[arg(value_name = "TREE")]
    first: Trees,
    /// Another tree, or several: one tree is compared with each of many, and equal numbers pair by pair
    #[arg(value_name = "TREE")]
    second: Trees,
    #[command(flatten)]
    taxa: TaxaFlags,
    /// Use the taxa that all the trees share
    #[arg(long, help_heading = "Input")]
    prune: bool,
}

/// Returns the distance as a share of the two trees' splits.
pub fn normalised(found: &Comparison) -> f64 {
    found.robinson_foulds as f64 / found.splits.max(1) as f64
}

pub fn run(request: Request, context: &mut Context) -> Outcome<Vec<Comparison>> {
    let mut selection = request.taxa.selection(request.prune, context)?;
    let mut sources = [request.first, request.second];
    if request.prune {
        for source in &mut sources {
            narrow_to_trees(&mut selection, source)?;
        }
    }
    let mut streams = [sources[0].stream()?, sources[1].stream()?];
    let (mut pair, mut counts) = ([None, None], [0, 0]);
    let (mut all, mut entries, mut taxa) = (Vec::new(), Vec::new(), None);
    loop {
        context.monitor.check()?;
        let earlier = counts;
        for side in 0..2 {
            if let Some(tree) = streams[side].next() {
                let tree = [tree?];
                selection.narrow_to(&tree)?;
                pair[side] = sources[side].cut(&tree, &selection, context)?.pop();
                counts[side] += 1;
            }
        }
        if counts == earlier {
            break;
        }
        // The only tree of a file is compared with each of the other's.
        if counts[0] != counts[1] && !counts.contains(&1) {
            let [first, second] = [0, 1].map(|side| counts[side] + streams[side].by_ref().count());
            return Err(Failure::data(format!(
                "the files have {first} and {second} trees; give one tree, or equal numbers"
            )));
        }
        let [Some(one), Some(other)] = &pair else { unreachable!("each source has a tree") };
        selection.check_dropped(&[])?;
        let found = crate::compare(one, other).map_err(|error| sources[1].origin().blame(error))?;
        taxa.get_or_insert_with(|| one.taxa().len());
        entries.push(json!({ "robinson_foulds": found.robinson_foulds, "splits": found.splits, "normalised": normalised(&found) }));
        all.push(found);
    }
    context.record.report(json!({ "taxa": taxa, "comparisons": entries }));
    Ok(all)
}

/// Gives up the taxa that any of the trees lacks. That is a first reading, so the trees of a pipe are held for the second.
fn narrow_to_trees(selection: &mut Selection, source: &mut Trees) -> Outcome {
    if source.is_pipe() {
        *source = Source::Held { keyword: source.origin().name, value: source.read_with(crate::read_trees)? };
    }
    for tree in source.stream()? {
        selection.narrow_to(&[tree?])?;
    }
    Ok(())
}
