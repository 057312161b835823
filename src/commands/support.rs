//! `support`: the share of the replicates, or of the gene trees, that have each of a tree's branches.

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::support_kind;
use super::replicates::{Counted, Kind, ReplicateFiles};
use super::source::Trees;
use crate::base::union::TaxonUnion;
use crate::base::{NameIndex, counted, some_names};
use crate::methods::support::concordance::Concordance;
use crate::{Error, Root, Selection, Support, Tree, WarningKind};

#[derive(Args)]
pub struct Request {
    /// The tree to label
    #[arg(long, value_name = "FILE")]
    tree: Trees,
    /// Give transfer bootstrap, not Felsenstein's proportions
    #[arg(long)]
    transfer: bool,
    /// The trees are those of genes, whose taxa may differ: give the percentage of the decisive ones that have each split
    #[arg(long, conflicts_with_all = ["transfer", "rooted"])]
    concordance: bool,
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

pub fn run(mut request: Request, context: &mut Context) -> Outcome<Counted> {
    let given = [request.tree.read_one(context)?];
    let mut selection = request.replicates.taxa.with_outgroup(&request.replicates.root, request.prune, context)?;
    selection.narrow_to(&given)?;
    if request.prune {
        request.concordance |= narrow_to_replicates(&mut selection, &request, context)?;
    }
    let replicates = &request.replicates;
    let given = request.tree.cut(&given, &selection, context)?.remove(0);
    let tree = replicates.root.rooted(&given, context).map_err(|error| request.tree.origin().blame(error))?;
    let mut counted = if request.concordance {
        count_genes(&tree, replicates, &mut selection, context)?
    } else {
        count_replicates(&tree, &request, &mut selection, context)?
    };
    context.record.set(json!({ "transfer": request.transfer, "rooted": counted.kind == Kind::Clades }));
    selection.check_dropped(&[])?;
    let has_labels = (1..tree.nodes.len()).any(|node| !tree.is_tip(node) && !tree.nodes[node].label().is_empty());
    if request.append {
        context.record.set(json!({ "append": true }));
    }
    match (request.append, has_labels) {
        (true, true) => counted.tree.prepend_labels(&tree),
        (true, false) => context.warn(WarningKind::UnusedSetting, "--append has no effect on a tree without labels"),
        (false, true) => {
            let message =
                format!("{}: the new support replaces its labels; --append keeps them", request.tree.origin());
            context.warn(WarningKind::Reading, message);
        }
        (false, false) => {}
    }
    replicates.finish(counted, &selection, context)
}

fn count_replicates(
    tree: &Tree,
    request: &Request,
    selection: &mut Selection,
    context: &mut Context,
) -> Outcome<Counted> {
    let replicates = &request.replicates;
    if replicates.rooted && !tree.is_rooted() {
        context.warn(WarningKind::Rooting, "the tree looks unrooted, and --rooted took its top node as the root");
    }
    let has_own_root = !request.unrooted && tree.is_rooted() && replicates.root.root(&[]) == Root::Keep;
    let mut counter: Option<(Support, Kind)> = None;
    let count = replicates.read(context, |replicate, weight| {
        if !selection.prune {
            selection.narrow_to(std::slice::from_ref(replicate))?;
        }
        let (support, _) = counter.get_or_insert_with(|| {
            // A clock finds a root for each replicate, and that root is then in question too.
            if replicates.rooted || (has_own_root && replicate.is_ultrametric()) {
                (Support::rooted(tree, support_kind(request.transfer)), Kind::Clades)
            } else {
                (Support::new(tree, support_kind(request.transfer)), Kind::Splits)
            }
        });
        let counted = support.add_weighted(&*selection.cut(replicate)?, weight);
        counted.map_err(|error| Error::Data(format!("{error}; for gene trees, use --concordance")))
    })?;
    let (support, kind) = counter.expect("at least one replicate was read");
    Ok(Counted { tree: support.tree(), replicates: count, kind })
}

fn count_genes(
    tree: &Tree,
    genes: &ReplicateFiles,
    selection: &mut Selection,
    context: &mut Context,
) -> Outcome<Counted> {
    let (mut concordance, mut union) = (Concordance::new(tree)?, TaxonUnion::default());
    let count = genes.read(context, |gene, weight| {
        selection.note_taxa(&gene.owned_taxa());
        if let Some(gene) = selection.cut_to_own(gene)? {
            union.add(&gene.taxa());
            concordance.add(&gene, weight);
        }
        Ok(())
    })?;
    let taxa = tree.owned_taxa();
    let (shared, foreign) = NameIndex::new(&taxa).find_each(&union.names);
    let absent: Vec<&str> =
        (0..taxa.len()).filter(|at| shared.binary_search(at).is_err()).map(|at| &taxa[at][..]).collect();
    if shared.is_empty() {
        return Err(Failure::data("the tree and the gene trees have no taxon in common; check the names"));
    }
    for (names, place) in [(foreign, "the gene trees but not in the tree"), (absent, "the tree but in no gene tree")] {
        if !names.is_empty() {
            let count = counted(names.len(), "taxon is", "taxa are");
            context
                .warn(WarningKind::Reading, format!("{count} in {place}: {}; check the spelling", some_names(&names)));
        }
    }
    let (tree, undecided) = concordance.tree();
    if undecided > 0 {
        let branches = counted(undecided, "branch, which has", "branches, which have");
        context.warn(WarningKind::Undetermined, format!("no gene tree is decisive for {branches} no label"));
    }
    context.record.set(json!({ "concordance": true }));
    Ok(Counted { tree, replicates: count, kind: Kind::Concordance })
}

/// Gives up the taxa that the replicates lack. The counts need their taxa from the start, so this is a first reading.
/// Returns whether the replicates lack different ones, and are each to be judged on its own.
fn narrow_to_replicates(selection: &mut Selection, request: &Request, context: &mut Context) -> Outcome<bool> {
    let replicates = &request.replicates;
    if replicates.replicates.iter().any(Trees::is_pipe) {
        return Err(Failure::options("--prune needs the replicates in files, not in a pipe"));
    }
    let mut wanted = selection.taxa.take().unwrap_or_default();
    let index = NameIndex::new(&wanted);
    let (mut counts, mut most_taxa) = (vec![0; wanted.len()], 0);
    let trees = replicates.read(context, |replicate, _| {
        let taxa = replicate.owned_taxa();
        most_taxa = most_taxa.max(taxa.len());
        selection.note_taxa(&taxa);
        for taxon in index.find_each(&taxa).0 {
            counts[taxon] += 1;
        }
        Ok(())
    })?;
    let do_differ = counts.iter().any(|&count| count != 0 && count != trees);
    let is_concordance = do_differ && !request.transfer && !replicates.rooted;
    let mut counts = counts.into_iter();
    wanted.retain(|_| counts.next() >= Some(if is_concordance { 1 } else { trees }));
    if wanted.is_empty() {
        return Err(Failure::data("no taxon of the tree is in every replicate; check the names"));
    }
    if is_concordance && !request.concordance {
        let message = "the trees have different taxa, so each was judged on those that it has, as by --concordance";
        context.warn(WarningKind::Reading, message);
    } else if most_taxa > wanted.len() {
        let message =
            format!("{} left out of the replicates", counted(most_taxa - wanted.len(), "taxon was", "taxa were"));
        context.warn(WarningKind::Reading, message);
    }
    selection.taxa = Some(wanted);
    Ok(is_concordance)
}
