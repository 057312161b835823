//! `compare`: the Robinson-Foulds distances between trees.

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::TaxaFlags;
use super::source::Trees;
use crate::base::{counted, some_names};
use crate::data::gene_trees::LEAST_TAXA;
use crate::{Comparison, Result, Selection, Tree, WarningKind};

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
    /// Compare each pair of trees on the taxa that the two share
    #[arg(long, help_heading = "Input")]
    prune: bool,
}

/// Returns the distance as a share of the two trees' splits.
pub fn normalised(found: &Comparison) -> f64 {
    found.robinson_foulds as f64 / found.splits.max(1) as f64
}

pub fn run(request: Request, context: &mut Context) -> Outcome<Vec<Comparison>> {
    let mut selection = request.taxa.selection(request.prune, context)?;
    let sources = [request.first, request.second];
    let mut streams = [sources[0].stream()?, sources[1].stream()?];
    let (mut pair, mut counts) = ([None, None], [0, 0]);
    let (mut all, mut entries, mut taxa) = (Vec::new(), Vec::new(), None);
    let mut most_left_out = [0, 0];
    let (mut too_small, mut most_compared) = (Vec::new(), 0);
    loop {
        context.monitor.check()?;
        let earlier = counts;
        for side in 0..2 {
            if let Some(tree) = streams[side].next() {
                let tree = tree?;
                selection.note_taxa(&tree.owned_taxa());
                pair[side] =
                    if request.prune { Some(tree) } else { sources[side].cut(&[tree], &selection, context)?.pop() };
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
        let (found, compared) = if request.prune {
            on_shared_taxa([one, other], &selection)
                .map_err(|error| Failure::data(format!("pair {}: {error}", all.len() + 1)))?
        } else {
            (crate::compare(one, other).map_err(|error| sources[1].origin().blame(error))?, one.tips().count())
        };
        for (side, whole) in [one, other].into_iter().enumerate() {
            most_left_out[side] = most_left_out[side].max(whole.tips().count() - compared);
        }
        most_compared = most_compared.max(compared);
        taxa.get_or_insert(compared);
        if request.prune && compared < LEAST_TAXA {
            too_small.push((all.len() + 1).to_string());
        }
        entries.push(json!({
            "robinson_foulds": found.robinson_foulds,
            "splits": found.splits,
            "normalised": normalised(&found),
            "taxa": compared,
        }));
        all.push(found);
    }
    if most_compared == 0 {
        return Err(Selection::nothing_shared().into());
    }
    selection.check_dropped(&[])?;
    for (source, most) in sources.iter().zip(most_left_out).filter(|(_, most)| *most > 0) {
        let limit = if all.len() > 1 { ", in the pair that shares the fewest" } else { "" };
        let message = format!("{}: {} left out{limit}", source.origin(), counted(most, "taxon was", "taxa were"));
        context.warn(WarningKind::Reading, message);
    }
    if !too_small.is_empty() {
        let count = counted(too_small.len(), "pair shares", "pairs share");
        let message = format!(
            "{count} fewer than four taxa, so a distance of 0 shows no agreement there: {}",
            some_names(&too_small)
        );
        context.warn(WarningKind::Undetermined, message);
    }
    context.record.report(json!({ "taxa": taxa, "comparisons": entries }));
    Ok(all)
}

/// Compares two trees on the taxa that they share, and returns the number of those too. Two genes may share none.
fn on_shared_taxa(pair: [&Tree; 2], selection: &Selection) -> Result<(Comparison, usize)> {
    let mut shared = selection.clone();
    for tree in pair {
        if !shared.narrow_to_shared(tree) {
            return Ok((Comparison { robinson_foulds: 0, splits: 0 }, 0));
        }
    }
    let [one, other] = [shared.cut(pair[0])?, shared.cut(pair[1])?];
    Ok((crate::compare(&one, &other)?, one.tips().count()))
}
