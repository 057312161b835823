//! How trees are written.

use clap::{Args, ValueEnum};

use super::program::Program;
use crate::Tree;
use crate::commands::failure::Outcome;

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
    /// The format of the trees
    #[arg(long, value_enum, ignore_case = true, default_value = "newick")]
    to: TreeFormat,
    /// Also draw the tree on standard error
    #[arg(long)]
    draw: bool,
}

impl TreeFlags {
    pub fn write(&self, trees: &[Tree], program: &mut Program) -> Outcome {
        program.console.clear_progress();
        program.write_result(&match self.to {
            TreeFormat::Newick => trees.iter().map(|tree| format!("{tree}\n")).collect(),
            TreeFormat::Nexus => crate::trees_to_nexus(trees),
        })?;
        if self.draw {
            for tree in trees {
                program.console.print(&tree.draw(DRAWING_WIDTH));
            }
        }
        Ok(())
    }
}
