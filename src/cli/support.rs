//! `lsqtree support`.

use std::path::PathBuf;

use clap::Args;
use lsqtree::{ReplicateTrees, SupportKind, Tree};
use serde_json::json;

use super::console::counted;
use super::input::one_tree;
use super::results::TreeFlags;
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
    #[command(flatten)]
    pub trees: TreeFlags,
}

impl ReplicateFiles {
    pub fn prepare(&self, tree: Option<&PathBuf>, context: &Context) -> Outcome {
        context.prepare(&self.files.iter().map(Some).chain([tree]).collect::<Vec<_>>(), &[])
    }

    pub fn read(&self, context: &mut Context, mut visit: impl FnMut(&Tree) -> lsqtree::Result<()>) -> Outcome<usize> {
        let mut replicates = ReplicateTrees::default();
        replicates.allow_mixed = self.allow_mixed;
        self.files.iter().try_for_each(|path| replicates.read(path, &mut visit))?;
        context.warn(replicates.warnings());
        Some(replicates.count())
            .filter(|&count| count > 0)
            .ok_or_else(|| Failure::Run("the files hold no finished replicate".into()))
    }

    pub fn write(&self, tree: Tree, replicates: usize, context: &mut Context) -> Outcome {
        let taxa = tree.taxa().len();
        context.record.report(json!({ "taxa": taxa, "replicates": { "read": replicates } }));
        context.record.trees.push(json!({ "newick": tree.to_string() }));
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
        context.record.set(json!({ "transfer": self.transfer }));
        let tree = self.replicates.trees.root(one_tree(&self.tree, context)?)?;
        let mut support = lsqtree::Support::new(&tree, kind(self.transfer));
        let count = self.replicates.read(context, |replicate| support.add(replicate))?;
        self.replicates.write(support.tree(), count, context)
    }
}
