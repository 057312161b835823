//! `lsqtree consensus`.

use clap::Args;
use serde_json::json;

use super::support::ReplicateFiles;
use super::{Context, Outcome};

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
        context.record.set(json!({ "extended": self.extended }));
        let mut consensus = lsqtree::Consensus::default();
        let count = self.replicates.read(context, |tree| consensus.add(tree))?;
        let tree = if self.extended { consensus.extended() } else { consensus.majority() }?;
        self.replicates.write(self.replicates.trees.root(tree)?, count, context)
    }
}
