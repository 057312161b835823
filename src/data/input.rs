//! One data set, of any kind.

use super::alignment::{Alignment, DistanceOptions};
use super::matrix::{Distances, Rectangle};
use super::tree::Tree;
use crate::base::{Error, Result};

/// One data set of a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Input {
    /// A distance matrix.
    Distances(Distances),
    /// Aligned sequences, genotypes, allele profiles or characters.
    Alignment(Alignment),
    /// A tree.
    Tree(Tree),
    /// New taxa against old ones, in a file that is read with [`ReadOptions::tree_taxa`](crate::ReadOptions::tree_taxa).
    Rectangle(Rectangle),
}

impl Input {
    /// A matrix as it is, an alignment's distances under `options`, or a tree's path lengths.
    ///
    /// # Errors
    /// The model does not suit the alignment, the tree lacks lengths, or the table is not square.
    pub fn into_distances(self, options: &DistanceOptions) -> Result<Distances> {
        match self {
            Self::Distances(distances) => Ok(distances),
            Self::Alignment(alignment) => alignment.distances(options),
            Self::Tree(tree) => tree.path_lengths(),
            Self::Rectangle(_) => Err(Error::Data("only add takes a table of new taxa against old ones".into())),
        }
    }

    pub(crate) fn subset(self, kept: &[&String]) -> Result<Self> {
        Ok(match self {
            Self::Distances(distances) => Self::Distances(distances.subset(kept)?),
            Self::Alignment(alignment) => Self::Alignment(alignment.subset(kept)?),
            Self::Tree(tree) => Self::Tree(tree.pruned(kept)?),
            Self::Rectangle(table) => Self::Rectangle(table.subset(kept)?),
        })
    }

    /// Leaves out the taxa that a selection drops, and cuts the names as it asks. Its list of taxa is the reader's to apply.
    #[cfg(feature = "commands")]
    pub(crate) fn selected(mut self, selection: &super::tree::Selection) -> Result<Self> {
        use crate::base::names::cut_to_first_words;
        let names = self.names();
        let remaining = selection.remaining(&names)?;
        if remaining.len() < names.len() {
            self = self.subset(&remaining)?;
        }
        if selection.first_word {
            match &mut self {
                Self::Distances(distances) => cut_to_first_words(&mut distances.names)?,
                Self::Alignment(alignment) => cut_to_first_words(&mut alignment.names)?,
                Self::Tree(tree) => tree.cut_names_to_first_words()?,
                Self::Rectangle(table) => {
                    cut_to_first_words(&mut table.rows)?;
                    cut_to_first_words(&mut table.columns)?;
                }
            }
        }
        Ok(self)
    }

    pub(crate) fn names(&self) -> Vec<String> {
        match self {
            Self::Distances(distances) => distances.names().to_vec(),
            Self::Alignment(alignment) => alignment.names().to_vec(),
            Self::Tree(tree) => tree.owned_taxa(),
            Self::Rectangle(table) => table.names(),
        }
    }
}
