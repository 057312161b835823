//! Working on some of the taxa.

use std::borrow::Cow;

use super::Tree;
use crate::base::{Error, Result, Warning, WarningKind, counted};

/// The taxa that a run keeps of its trees and, as [`ReadOptions::taxa`](crate::ReadOptions::taxa), of its data.
///
/// ```
/// let trees = ["(a,b,(c,d));".parse()?, "(a,c,(b,e));".parse()?];
/// let mut shared = lsqtree::Selection::new(None, true);
/// shared.narrow_to(&trees)?;
/// assert_eq!(shared.cut(&trees[0])?.taxa(), ["a", "b", "c"]);
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// All, if there is no list.
    pub taxa: Option<Vec<String>>,
    /// Each input may lack some of them.
    pub prune: bool,
}

impl Selection {
    /// Keeps the `taxa`, or all.
    pub fn new(taxa: Option<Vec<String>>, prune: bool) -> Self {
        Self { taxa, prune }
    }

    /// Whether it can leave any taxon out.
    pub fn is_active(&self) -> bool {
        self.prune || self.taxa.is_some()
    }

    /// If it prunes, gives up the taxa that any of the trees lacks.
    ///
    /// # Errors
    /// None is left.
    pub fn narrow_to(&mut self, trees: &[Tree]) -> Result<()> {
        if !self.prune {
            return Ok(());
        }
        for tree in trees {
            let shared =
                self.taxa.as_ref().map_or_else(|| tree.shared_taxa(&tree.taxa()), |taxa| tree.shared_taxa(taxa));
            if shared.is_empty() {
                return Err(Error::Data("the inputs have no taxon in common; check the names".into()));
            }
            self.taxa = Some(shared);
        }
        Ok(())
    }

    /// If it prunes, keeps just the taxa of the data, which were read for this selection.
    pub fn for_data(&self, names: &[String]) -> Self {
        Self { taxa: if self.prune { Some(names.to_vec()) } else { self.taxa.clone() }, prune: self.prune }
    }

    /// The tree on the taxa that are kept.
    ///
    /// # Errors
    /// It lacks one.
    pub fn cut<'t>(&self, tree: &'t Tree) -> Result<Cow<'t, Tree>> {
        match &self.taxa {
            Some(taxa) => tree.pruned(taxa).map(Cow::Owned),
            None => Ok(Cow::Borrowed(tree)),
        }
    }

    /// Cuts the trees of the file `name`, with a warning if the user did not list the taxa.
    ///
    /// # Errors
    /// A tree lacks one.
    pub fn apply(&self, trees: &[Tree], name: &str) -> Result<(Vec<Tree>, Vec<Warning>)> {
        let (mut cut, mut warnings) = (Vec::with_capacity(trees.len()), Vec::new());
        for tree in trees {
            let pruned = self.cut(tree).map_err(|error| Error::Data(format!("{name}: {error}")))?;
            let left_out = tree.taxa().len() - pruned.taxa().len();
            if self.prune && left_out > 0 {
                let message = format!("{name}: {} left out", counted(left_out, "taxon was", "taxa were"));
                warnings.push(Warning::new(WarningKind::Reading, message));
            }
            cut.push(pruned.into_owned());
        }
        Ok((cut, warnings))
    }
}
