//! The replicate trees that `support` and `consensus` count.

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::{RootFlags, TaxaFlag};
use super::source::{Source, Trees};
use crate::{ReplicateTrees, Result, Tree, WarningKind};

#[derive(Args)]
pub struct ReplicateFiles {
    /// Files of replicate trees, from lsqtree or any other program
    #[arg(required = true, value_name = "REPLICATES")]
    pub replicates: Vec<Trees>,
    /// Pool replicates that come from different data, settings or seeds
    #[arg(long)]
    allow_mixed: bool,
    /// Count clades, not splits: the roots of the trees are part of the result
    #[arg(long, conflicts_with_all = ["outgroup", "midpoint"])]
    pub rooted: bool,
    #[command(flatten)]
    pub root: RootFlags,
    #[command(flatten)]
    pub taxa: TaxaFlag,
}

/// A tree whose labels come from counting replicates.
pub struct Counted {
    pub tree: Tree,
    pub replicates: usize,
    /// Clades of rooted trees were counted, and not splits.
    pub has_clades: bool,
}

impl ReplicateFiles {
    /// Calls `visit` on each replicate, and returns their number. Files are read a tree at a time, and are checked for
    /// replicates that are torn, repeated or mixed.
    pub(super) fn read(&self, context: &mut Context, mut visit: impl FnMut(&Tree) -> Result<()>) -> Outcome<usize> {
        let (mut count, mut has_unrooted) = (0, false);
        let mut count_tree = |tree: &Tree| {
            context.monitor.check()?;
            count += 1;
            has_unrooted |= self.rooted && !tree.is_rooted();
            visit(tree)
        };
        let mut files = ReplicateTrees::default();
        files.allow_mixed = self.allow_mixed;
        for source in &self.replicates {
            match source {
                Source::File(path) => files.read(path, &mut count_tree)?,
                Source::Held { value, .. } => value.iter().try_for_each(&mut count_tree)?,
            }
        }
        context.pass_on(&files.notices());
        if has_unrooted {
            let message = "some replicates look unrooted, and --rooted took their top nodes as roots";
            context.warn(WarningKind::Rooting, message);
        }
        if count == 0 {
            return Err(Failure::data("the files hold no finished replicate"));
        }
        Ok(count)
    }

    /// Roots a tree as the flags ask.
    pub(super) fn rooted_tree(&self, tree: &Tree, context: &mut Context) -> Result<Tree> {
        let (tree, warning) = tree.rooted(&self.root.root(&tree.owned_taxa()))?;
        context.pass_on(&warning);
        Ok(tree)
    }

    /// Adds the result to the record, and returns it.
    pub(super) fn recorded(&self, counted: Counted, context: &mut Context) -> Counted {
        context
            .record
            .report(json!({ "taxa": counted.tree.taxa().len(), "replicates": { "read": counted.replicates } }));
        context.record.add_tree(&counted.tree);
        self.root.record(context);
        counted
    }
}
