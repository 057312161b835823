//! What a reader gives: data sets, and how it read them.

use std::fmt;

use super::origin::Origin;
use super::{Block, Format};
use crate::choice::Choice;
use crate::distance::{Alignment, DistanceOptions};
use crate::error::{Error, Result, some_names};
use crate::matrix::names::NameIndex;
use crate::matrix::{Distances, Rectangle};
use crate::tree::Tree;
use crate::warning::counted;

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
    /// New taxa against old ones, in a file that is read with [`ReadOptions::tree_taxa`](super::ReadOptions::tree_taxa).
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

    pub(crate) fn names(&self) -> Vec<String> {
        match self {
            Self::Distances(distances) => distances.names().to_vec(),
            Self::Alignment(alignment) => alignment.names().to_vec(),
            Self::Tree(tree) => tree.owned_taxa(),
            Self::Rectangle(table) => table.names(),
        }
    }

    /// Leaves out all taxa but those `listed`. Unless `may_lack`, the data must have each of them.
    pub(super) fn keep(self, listed: &[String], may_lack: bool, origin: &Origin) -> Result<Self> {
        let names = self.names();
        let (kept, unknown) = NameIndex::new(&names).find_each(listed);
        if kept.is_empty() || (!unknown.is_empty() && !may_lack) {
            let message =
                format!("it lacks {} of the wanted taxa: {}; check the spelling", unknown.len(), some_names(&unknown));
            return Err(origin.error(None, message));
        }
        if kept.len() == names.len() {
            return Ok(self);
        }
        if may_lack {
            let left_out: Vec<&String> = (0..names.len())
                .filter(|taxon| kept.binary_search(taxon).is_err())
                .map(|taxon| &names[taxon])
                .collect();
            origin.warn(&format!(
                "{} left out: {}",
                counted(left_out.len(), "taxon was", "taxa were"),
                some_names(&left_out)
            ));
        }
        let kept: Vec<&String> = kept.iter().map(|&taxon| &names[taxon]).collect();
        Ok(match self {
            Self::Distances(distances) => Self::Distances(distances.subset(&kept)?),
            Self::Alignment(alignment) => Self::Alignment(alignment.subset(&kept)?),
            Self::Tree(tree) => Self::Tree(tree.pruned(&kept)?),
            Self::Rectangle(table) => Self::Rectangle(table.subset(&kept)?),
        })
    }
}

/// How a data set was read. It displays as a phrase.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// The format of the file.
    pub format: Format,
    /// Where the values and the names stood, in words.
    pub layout: Option<String>,
    /// The column of values in a list of pairs: its number from 1, and any heading.
    pub column: Option<String>,
    /// The block of a NEXUS file.
    pub block: Option<Block>,
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.format.word())?;
        if let Some(block) = self.block {
            write!(f, ", {} block", block.word())?;
        }
        if let Some(layout) = &self.layout {
            write!(f, ": {layout}")?;
        }
        if let Some(column) = &self.column {
            write!(f, ", values in column {column}")?;
        }
        Ok(())
    }
}
