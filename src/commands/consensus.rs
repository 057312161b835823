//! `consensus`: the tree of the splits that most replicates have.

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::replicates::{Counted, Kind, ReplicateFiles};
use crate::{Consensus, Error};

#[derive(Args)]
pub struct Request {
    /// Also add the rarer splits that fit, the most frequent first
    #[arg(long)]
    extended: bool,
    #[command(flatten)]
    replicates: ReplicateFiles,
}

pub fn run(Request { extended, replicates }: Request, context: &mut Context) -> Outcome<Counted> {
    if replicates.root.midpoint {
        return Err(Failure::options(
            "--midpoint needs lengths, and a consensus has none; pass it to fit as --tree, and root it there",
        ));
    }
    context.record.set(json!({ "extended": extended, "rooted": replicates.rooted }));
    let mut consensus = if replicates.rooted { Consensus::rooted() } else { Consensus::default() };
    let mut selection = replicates.taxa.with_outgroup(&replicates.root, false, context)?;
    let count = replicates.read(context, |tree, weight| {
        selection.narrow_to(std::slice::from_ref(tree))?;
        let counted = consensus.add_weighted(&*selection.cut(tree)?, weight);
        counted.map_err(|error| Error::Data(format!("{error}; for gene trees, use the species command")))
    })?;
    selection.check_dropped(&[])?;
    let tree = if extended { consensus.extended()? } else { consensus.majority()? };
    let tree = replicates.root.rooted(&tree, context)?;
    let kind = if replicates.rooted { Kind::Clades } else { Kind::Splits };
    replicates.finish(Counted { tree, replicates: count, kind }, &selection, context)
}
