//! `support`: the share of the replicates that have each of a tree's branches.

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::support_kind;
use super::replicates::{Counted, ReplicateFiles};
use super::source::Trees;
use crate::base::counted;
use crate::{Root, Selection, Support, WarningKind};

#[derive(Args)]
pub struct Request {
    /// The tree to label
    #[arg(long, value_name = "FILE")]
    tree: Trees,
    /// Give transfer bootstrap, not Felsenstein's proportions
    #[arg(long)]
    transfer: bool,
    /// Keep the tree's labels, and put the new support after them, as in 99.1/100
    #[arg(long)]
    append: bool,
    /// Count splits even if the tree has a root and the replicates are clock trees
    #[arg(long, conflicts_with = "rooted")]
    unrooted: bool,
    /// Use the taxa that the tree and the replicates share
    #[arg(long, help_heading = "Input")]
    prune: bool,
    #[command(flatten)]
    replicates: ReplicateFiles,
}

pub fn run(request: Request, context: &mut Context) -> Outcome<Counted> {
    let replicates = &request.replicates;
    let given = [request.tree.read_one(context)?];
    let mut selection = replicates.taxa.with_outgroup(&replicates.root, request.prune, context)?;
    selection.narrow_to(&given)?;
    if request.prune {
        narrow_to_replicates(&mut selection, replicates, context)?;
    }
    let given = request.tree.cut(&given, &selection, context)?.remove(0);
    let tree = replicates.rooted_tree(&given, context).map_err(|error| request.tree.origin().blame(error))?;
    if replicates.rooted && !tree.is_rooted() {
        context.warn(WarningKind::Rooting, "the tree looks unrooted, and --rooted took its top node as the root");
    }
    let has_own_root = !request.unrooted && tree.is_rooted() && replicates.root.root(&[]) == Root::Keep;
    let mut counter: Option<(Support, bool)> = None;
    let count = replicates.read(context, |replicate, weight| {
        if !selection.prune {
            selection.narrow_to(std::slice::from_ref(replicate))?;
        }
        let (support, _) = counter.get_or_insert_with(|| {
            // A clock finds a root for each replicate, and that root is then in question too.
            let has_clades = replicates.rooted || (has_own_root && replicate.is_ultrametric());
            let counting = if has_clades { Support::rooted } else { Support::new };
            (counting(&tree, support_kind(request.transfer)), has_clades)
        });
        support.add_weighted(&*selection.cut(replicate)?, weight)
    })?;
    let (support, has_clades) = counter.expect("at least one replicate was read");
    context.record.set(json!({ "transfer": request.transfer, "rooted": has_clades }));
    selection.check_dropped(&[])?;
    let mut labelled = support.tree();
    let has_labels = (1..tree.nodes.len()).any(|node| !tree.is_tip(node) && !tree.nodes[node].label().is_empty());
    if request.append {
        context.record.set(json!({ "append": true }));
    }
    match (request.append, has_labels) {
        (true, true) => labelled.prepend_labels(&tree),
        (true, false) => context.warn(WarningKind::UnusedSetting, "--append has no effect on a tree without labels"),
        (false, true) => {
            let message =
                format!("{}: the new support replaces its labels; --append keeps them", request.tree.origin());
            context.warn(WarningKind::Reading, message);
        }
        (false, false) => {}
    }
    replicates.finish(Counted { tree: labelled, replicates: count, has_clades }, &selection, context)
}

/// Gives up the taxa that any replicate lacks. The counts need their taxa from the start, so this is a first reading.
fn narrow_to_replicates(selection: &mut Selection, replicates: &ReplicateFiles, context: &mut Context) -> Outcome {
    if replicates.replicates.iter().any(Trees::is_pipe) {
        return Err(Failure::options("--prune needs the replicates in files, not in a pipe"));
    }
    let mut most_taxa = 0;
    replicates.read(context, |replicate, _| {
        most_taxa = most_taxa.max(replicate.taxa().len());
        selection.narrow_to(std::slice::from_ref(replicate))
    })?;
    let left_out = most_taxa - selection.taxa.as_ref().map_or(most_taxa, Vec::len);
    if left_out > 0 {
        let message = format!("{} left out of the replicates", counted(left_out, "taxon was", "taxa were"));
        context.warn(WarningKind::Reading, message);
    }
    Ok(())
}
