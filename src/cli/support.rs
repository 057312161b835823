//! `lsqtree support`.

use std::path::PathBuf;

use clap::Args;
use lsqtree::{ReplicateTrees, Root, SupportKind, Tree, WarningKind};
use serde_json::json;

use super::console::counted;
use super::input::{in_file, one_tree};
use super::taxa::TaxaFlag;
use super::tree_flags::TreeFlags;
use super::{Context, Failure, Outcome};

#[derive(Args)]
#[command(before_help = "Example:
  lsqtree support --tree best.nwk shard-*.nwk -o supported.nwk")]
pub struct Support {
    /// The tree to label
    #[arg(long, value_name = "FILE")]
    tree: PathBuf,
    /// Give transfer bootstrap, not Felsenstein's proportions
    #[arg(long)]
    transfer: bool,
    /// Count splits even if the tree has a root and the replicates are clock trees
    #[arg(long, conflicts_with = "rooted")]
    unrooted: bool,
    /// Use the taxa that the tree and the replicates share
    #[arg(long, help_heading = "Input")]
    prune: bool,
    #[command(flatten)]
    replicates: ReplicateFiles,
}

/// The replicate trees that `support` and `consensus` read, and the tree that they write.
#[derive(Args)]
pub struct ReplicateFiles {
    /// Files of replicate trees, from lsqtree or any other program
    #[arg(required = true, value_name = "REPLICATES")]
    files: Vec<PathBuf>,
    /// Pool replicates that come from different data, settings or seeds
    #[arg(long)]
    allow_mixed: bool,
    /// Count clades, not splits: the roots of the trees are part of the result
    #[arg(long, conflicts_with_all = ["outgroup", "midpoint"])]
    pub rooted: bool,
    #[command(flatten)]
    pub trees: TreeFlags,
    #[command(flatten)]
    pub taxa: TaxaFlag,
}

impl ReplicateFiles {
    pub fn prepare(&self, tree: Option<&PathBuf>, context: &Context) -> Outcome {
        context.prepare(&self.files.iter().map(Some).chain([tree, self.taxa.file.as_ref()]).collect::<Vec<_>>(), &[])
    }

    pub fn read(&self, context: &mut Context, mut visit: impl FnMut(&Tree) -> lsqtree::Result<()>) -> Outcome<usize> {
        let mut replicates = ReplicateTrees::default();
        replicates.allow_mixed = self.allow_mixed;
        let mut has_unrooted = false;
        for path in &self.files {
            replicates.read(path, |tree| {
                has_unrooted |= self.rooted && !tree.is_rooted();
                visit(tree)
            })?;
        }
        context.pass_on(&replicates.notices());
        if has_unrooted {
            context.warn(
                WarningKind::Rooting,
                "some replicates look unrooted, and --rooted took their top nodes as roots",
            );
        }
        if replicates.count() == 0 {
            return Err(Failure::Run("the files hold no finished replicate".into()));
        }
        Ok(replicates.count())
    }

    pub fn write(&self, tree: Tree, replicates: usize, context: &mut Context) -> Outcome {
        let taxa = tree.taxa().len();
        context.record.report(json!({ "taxa": taxa, "replicates": { "read": replicates } }));
        context.record.add_tree(&tree);
        self.trees.write(&[tree], context)?;
        context.console.summary(&format!("{taxa} taxa, {}", counted(replicates, "replicate", "replicates")));
        Ok(())
    }
}

pub fn kind(is_transfer: bool) -> SupportKind {
    if is_transfer { SupportKind::Transfer } else { SupportKind::Felsenstein }
}

impl Support {
    pub fn run(&self, context: &mut Context) -> Outcome {
        self.replicates.prepare(Some(&self.tree), context)?;
        let flags = &self.replicates;
        let given = one_tree(&self.tree, context)?;
        let mut selection = flags.taxa.selection(self.prune, context)?;
        selection.narrow_to(std::slice::from_ref(&given))?;
        if self.prune {
            // The counts need their taxa from the start, so the files are read twice.
            if flags.files.iter().any(|path| !path.is_file()) {
                return Err(Failure::Usage("--prune needs the replicates in files, not in a pipe".into()));
            }
            let mut most_taxa = 0;
            flags.read(context, |replicate| {
                most_taxa = most_taxa.max(replicate.taxa().len());
                selection.narrow_to(std::slice::from_ref(replicate))
            })?;
            let left_out = most_taxa - selection.taxa.as_ref().map_or(most_taxa, Vec::len);
            if left_out > 0 {
                context.warn(
                    WarningKind::Reading,
                    format!("{} left out of the replicates", counted(left_out, "taxon was", "taxa were")),
                );
            }
        }
        let given = super::taxa::cut(&[given], &self.tree, &selection, context)?.remove(0);
        let tree = flags.trees.rooted(&given, context).map_err(in_file(self.tree.display()))?;
        if flags.rooted && !tree.is_rooted() {
            context.warn(WarningKind::Rooting, "the tree looks unrooted, and --rooted took its top node as the root");
        }
        let has_own_root = tree.is_rooted() && flags.trees.root_unread() == Root::Keep;
        let mut counter: Option<(lsqtree::Support, bool)> = None;
        let count = flags.read(context, |replicate| {
            let (support, _) = counter.get_or_insert_with(|| {
                // A clock finds a root for each replicate, and that root is then in question too.
                let is_rooted = flags.rooted || (!self.unrooted && has_own_root && replicate.is_ultrametric());
                let counting = if is_rooted { lsqtree::Support::rooted } else { lsqtree::Support::new };
                (counting(&tree, kind(self.transfer)), is_rooted)
            });
            support.add(&*selection.cut(replicate)?)
        })?;
        let (support, is_rooted) = counter.expect("at least one replicate was read");
        context.record.set(json!({ "transfer": self.transfer, "rooted": is_rooted }));
        flags.write(support.tree(), count, context)?;
        context.console.summary(if is_rooted {
            "counted as clades of rooted trees"
        } else {
            "counted as splits of unrooted trees"
        });
        Ok(())
    }
}
