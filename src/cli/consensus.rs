//! `lsqtree consensus`.

use clap::Args;
use lsqtree::Root;
use serde_json::json;

use super::support::ReplicateFiles;
use super::{Context, Failure, Outcome};

#[derive(Args)]
#[command(before_help = "Example:
  lsqtree consensus shard-*.nwk | lsqtree fit genes.fasta --tree -")]
pub struct Consensus {
    /// Also add the rarer splits that fit, the most frequent first
    #[arg(long)]
    extended: bool,
    #[command(flatten)]
    replicates: ReplicateFiles,
}

impl Consensus {
    pub fn run(&self, context: &mut Context) -> Outcome {
        self.replicates.prepare(None, context)?;
        let flags = &self.replicates;
        if flags.trees.root_unread() == Root::Midpoint {
            let message =
                "--midpoint needs lengths, and a consensus has none; pipe it to lsqtree fit INPUT --tree - --midpoint";
            return Err(Failure::Usage(message.into()));
        }
        context.record.set(json!({ "extended": self.extended, "rooted": flags.rooted }));
        let mut consensus = if flags.rooted { lsqtree::Consensus::rooted() } else { lsqtree::Consensus::default() };
        let selection = flags.taxa.selection(false, context)?;
        let count = flags.read(context, |tree| consensus.add(&*selection.cut(tree)?))?;
        let tree = if self.extended { consensus.extended() } else { consensus.majority() }?;
        let tree = flags.trees.rooted(&tree, context)?;
        flags.write(tree, count, context)
    }
}
