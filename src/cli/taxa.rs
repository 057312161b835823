//! `--taxa` and `--prune`: working on some of the taxa.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use clap::Args;
use lsqtree::{Tree, WarningKind};
use serde_json::json;

use super::console::counted;
use super::input::in_file;
use super::{Context, Outcome};

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct TaxaFlag {
    /// Keep only the taxa that FILE lists, one a line
    #[arg(long = "taxa", id = "taxa", value_name = "FILE")]
    pub file: Option<PathBuf>,
}

/// The taxa that a run keeps.
pub struct Selection {
    /// All, if there is no list.
    pub taxa: Option<Vec<String>>,
    /// Each input may lack some of them.
    pub prune: bool,
}

impl TaxaFlag {
    pub fn selection(&self, prune: bool, context: &mut Context) -> Outcome<Selection> {
        let file = self.file.as_ref().map(|path| path.display().to_string());
        context.record.set(json!({ "taxa": file, "prune": prune }));
        Ok(Selection { taxa: self.file.as_ref().map(lsqtree::read_names).transpose()?, prune })
    }
}

impl Selection {
    pub fn is_active(&self) -> bool {
        self.prune || self.taxa.is_some()
    }

    /// With `--prune`, gives up the taxa that any of the trees lacks.
    pub fn narrow_to(&mut self, trees: &[Tree]) -> lsqtree::Result<()> {
        if !self.prune {
            return Ok(());
        }
        for tree in trees {
            let shared =
                self.taxa.as_ref().map_or_else(|| tree.shared_taxa(&tree.taxa()), |taxa| tree.shared_taxa(taxa));
            if shared.is_empty() {
                return Err(lsqtree::Error::Data("the inputs have no taxon in common; check the names".into()));
            }
            self.taxa = Some(shared);
        }
        Ok(())
    }

    /// With `--prune`, keeps just the taxa of the data, which were read for this selection.
    pub fn for_data(&self, names: &[String]) -> Self {
        Self { taxa: if self.prune { Some(names.to_vec()) } else { self.taxa.clone() }, prune: self.prune }
    }

    /// The tree on the taxa that are kept.
    pub fn cut<'t>(&self, tree: &'t Tree) -> lsqtree::Result<Cow<'t, Tree>> {
        match &self.taxa {
            Some(taxa) => tree.pruned(taxa).map(Cow::Owned),
            None => Ok(Cow::Borrowed(tree)),
        }
    }

    /// Cuts the trees of the file `path`, and says so if the user did not list the taxa.
    pub fn apply(&self, trees: &[Tree], path: &Path, context: &mut Context) -> Outcome<Vec<Tree>> {
        let mut cut = Vec::with_capacity(trees.len());
        for tree in trees {
            let pruned = self.cut(tree).map_err(in_file(path.display()))?;
            let left_out = tree.taxa().len() - pruned.taxa().len();
            if self.prune && left_out > 0 {
                let message = format!("{}: {} left out", path.display(), counted(left_out, "taxon was", "taxa were"));
                context.warn(WarningKind::Reading, message);
            }
            cut.push(pruned.into_owned());
        }
        Ok(cut)
    }
}
