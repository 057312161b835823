//! How trees are rooted and written.

use clap::{Args, ValueEnum};
use lsqtree::{Root, Tree};
use serde_json::json;

use super::{Context, Outcome};

/// Columns of a drawing, which leaves room for names on a terminal.
const DRAWING_WIDTH: usize = 60;

#[derive(Clone, Copy, ValueEnum)]
enum TreeFormat {
    Newick,
    Nexus,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct TreeFlags {
    /// Root the tree on these taxa
    #[arg(long, value_name = "NAME[,NAME...]")]
    outgroup: Vec<String>,
    /// Root the tree halfway along its longest path
    #[arg(long, conflicts_with = "outgroup")]
    midpoint: bool,
    /// The format of the trees
    #[arg(long, value_enum, ignore_case = true, default_value = "newick")]
    to: TreeFormat,
    /// Also draw the tree on standard error
    #[arg(long)]
    draw: bool,
}

impl TreeFlags {
    /// The root to ask for. Commas separate names, unless the whole argument is one of `taxa`.
    pub fn root<S: AsRef<str>>(&self, taxa: &[S]) -> Root {
        if self.midpoint {
            return Root::Midpoint;
        }
        let mut outgroup = Vec::new();
        for names in &self.outgroup {
            if taxa.iter().any(|taxon| taxon.as_ref() == names) {
                outgroup.push(names.clone());
            } else {
                outgroup.extend(names.split(',').map(|name| name.trim().to_owned()));
            }
        }
        if outgroup.is_empty() { Root::Keep } else { Root::Outgroup(outgroup) }
    }

    /// The root as far as it is known before the taxa are.
    pub fn root_unread(&self) -> Root {
        self.root::<&str>(&[])
    }

    /// Roots a tree that no job has rooted.
    pub fn rooted(&self, tree: &Tree, context: &mut Context) -> lsqtree::Result<Tree> {
        let (tree, warning) = tree.rooted(&self.root(&tree.taxa()))?;
        context.pass_on(&warning);
        Ok(tree)
    }

    /// The record has the arguments as they were given.
    pub fn record(&self, context: &mut Context) {
        context.record.set(json!({ "outgroup": self.outgroup, "midpoint": self.midpoint }));
    }

    pub fn write(&self, trees: &[Tree], context: &mut Context) -> Outcome {
        self.record(context);
        context.console.clear_progress();
        context.write_result(&match self.to {
            TreeFormat::Newick => trees.iter().map(|tree| format!("{tree}\n")).collect(),
            TreeFormat::Nexus => lsqtree::trees_to_nexus(trees),
        })?;
        if self.draw {
            for tree in trees {
                context.console.print(&tree.draw(DRAWING_WIDTH));
            }
        }
        Ok(())
    }
}
