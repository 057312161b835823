//! `--taxa` and `--prune`: working on some of the taxa.

use std::path::{Path, PathBuf};

use clap::Args;
use lsqtree::{Selection, Tree};
use serde_json::json;

use super::{Context, Outcome};

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct TaxaFlag {
    /// Keep only the taxa that FILE lists, one a line
    #[arg(long = "taxa", id = "taxa", value_name = "FILE")]
    pub file: Option<PathBuf>,
}

impl TaxaFlag {
    pub fn selection(&self, prune: bool, context: &mut Context) -> Outcome<Selection> {
        let file = self.file.as_ref().map(|path| path.display().to_string());
        context.record.set(json!({ "taxa": file, "prune": prune }));
        Ok(Selection::new(self.file.as_ref().map(lsqtree::read_names).transpose()?, prune))
    }
}

/// Cuts the trees of the file `path`.
pub fn cut(trees: &[Tree], path: &Path, selection: &Selection, context: &mut Context) -> Outcome<Vec<Tree>> {
    let (trees, warnings) = selection.apply(trees, &path.display().to_string())?;
    context.pass_on(&warnings);
    Ok(trees)
}
