//! File formats. [`Reader`] recognises one by its content and streams the data sets that it holds.

mod clustal;
mod covariance;
pub(crate) mod delimited;
mod detect;
mod encoding;
mod fasta;
mod grid;
mod mega;
mod newick;
mod nexus;
pub(crate) mod number;
mod origin;
mod phylip;
mod reader;
mod scanner;
mod sequences;
mod shape;
mod similarity;
pub(crate) mod stamp;
mod stockholm;
mod text;
mod write;

pub use nexus::trees_to_nexus;
pub use reader::{Reader, read_distances, read_trees};
pub use write::MatrixFormat;

use crate::distance::{Alignment, Alphabet};
use crate::matrix::Distances;
use crate::memory::SizeCheck;
use crate::monitor::Monitor;
use crate::tree::Tree;

/// One data set of a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Input {
    /// A distance matrix.
    Distances(Distances),
    /// Aligned sequences.
    Alignment(Alignment),
    /// A tree.
    Tree(Tree),
}

/// A file format that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A PHYLIP distance matrix, in any layout.
    Phylip,
    /// A labelled table: CSV, TSV or spaced.
    Table,
    /// One pair of taxa a line.
    Pairs,
    /// NEXUS distances, sequences or trees.
    Nexus,
    /// MEGA distances.
    Mega,
    /// A FASTA alignment.
    Fasta,
    /// A PHYLIP alignment, sequential or interleaved.
    PhylipAlignment,
    /// A Stockholm alignment.
    Stockholm,
    /// A Clustal alignment.
    Clustal,
    /// Newick trees.
    Newick,
}

/// What the numbers of a matrix are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Values {
    /// Distances, but refuse a matrix that is evidently one of similarities.
    #[default]
    Detect,
    /// Distances, whatever they look like. The diagonal is ignored.
    Distances,
    /// Fractions or percentages; each becomes one minus the fraction.
    Similarities,
}

/// How to read a file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format, if it should not be recognised by content.
    pub format: Option<Format>,
    /// What a matrix's numbers are.
    pub values: Values,
    /// Average the two values of a pair, however much they differ.
    pub symmetrise: bool,
    /// The kind of sequences, if it should not be recognised by content.
    pub alphabet: Option<Alphabet>,
    /// The jobs that the data are for, from [`Job::size_check`](crate::Job::size_check). A data set that is too
    /// large for one is refused as soon as the file shows its number of taxa.
    pub size_checks: Vec<SizeCheck>,
    /// Hears of progress, and can cancel.
    pub monitor: Monitor,
}

#[cfg(test)]
mod tests;
