//! The last stage of an accurate search: moves that are judged on ancestral sequences.
//!
//! An average of distances blurs a subtree, and its ancestral sequence does not. Only the topology leaves this
//! module; a result's lengths come from least squares.

mod distance;
mod lanes;
mod model;
mod passes;
mod patterns;
mod peak;
mod process;
mod quartet;
mod region;
mod regraft;
mod site_rates;
mod whole;
mod window;

use self::patterns::Patterns;
use crate::checkpoint::Words;
use crate::distance::{Model, Sequences};
use crate::error::Result;
use crate::memory;
use crate::monitor::Monitor;
use crate::search::climb::Limits;
use crate::tree::constraint::Constraint;
use crate::tree::outline::Outline;
use crate::tree::{Embedding, Tree};

/// What the last stage of an [accurate](crate::Options::accurate) search estimated and did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refinement {
    /// The published protein matrix that was used; none for DNA, whose exchange rates are estimated.
    pub matrix: Option<Model>,
    /// The frequencies are the alignment's, not the matrix's own.
    pub has_observed_frequencies: bool,
    /// The exchange rates as a lower triangle, row by row, for the states `AGCT` or `ARNDCQEGHILKMFPSTWYV`.
    pub exchanges: Vec<f64>,
    /// The frequencies of those states.
    pub frequencies: Vec<f64>,
    /// The shape of the gamma distribution of rates among sites.
    pub gamma_shape: f64,
    /// Of that distribution; 1 means that each site had its own posterior mean rate.
    pub rate_classes: usize,
    /// The distinct sequences.
    pub sequences: usize,
    /// The distinct sites that two or more taxa know.
    pub patterns: usize,
    /// The passes over the tree.
    pub passes: usize,
    /// The rearrangements.
    pub moves: usize,
    /// Under lengths of its own. With one rate a site, it is too high to compare with other programs' figures.
    pub log_likelihood: f64,
}

/// Lets a refinement go on from where an earlier one with the same start stopped. By default it keeps no record.
#[derive(Default)]
pub(crate) struct Journal<'a> {
    pub earlier: Option<Words>,
    /// Is called after each step, with a function that stores the state.
    pub keeper: Option<&'a Keeper<'a>>,
}

type Keeper<'a> = dyn Fn(&dyn Fn(&mut Words)) -> Result<()> + 'a;

/// The memory that refining a tree of these `taxa` takes on so many `threads`, as far as it is known without the tree.
pub(crate) fn bytes(sequences: &Sequences, taxa: &[String], threads: usize) -> f64 {
    bytes_of(&Patterns::new(sequences, &sequences.find(taxa), Constraint::NONE), &[], threads)
}

fn bytes_of(patterns: &Patterns, lengths: &[f64], threads: usize) -> f64 {
    let bytes = if patterns.is_dna() { passes::bytes::<4> } else { passes::bytes::<20> };
    bytes(patterns, lengths, threads)
}

/// Refuses a refinement that would not fit in memory.
pub(crate) fn reserve(bytes: f64) -> Result<()> {
    memory::reserve("the search on ancestral sequences", bytes)
}

/// A better topology than that of `start`, with rough lengths, which are zero where no site shows a change. Nothing if
/// fewer than four sequences differ, so that there is nothing to choose.
pub(crate) fn refine(
    sequences: &Sequences,
    start: &Tree,
    constraint: Option<&Tree>,
    monitor: &Monitor,
    journal: Journal<'_>,
) -> Result<Option<(Tree, Refinement)>> {
    let names = sequences.alignment.names();
    // In the tree's order, the result does not depend on the order of the file.
    let taxa = sequences.find(&start.taxa());
    let patterns = Patterns::new(sequences, &taxa, &Outline::of_tips(constraint, start)?.constraint());
    if patterns.rows.len() < 4 {
        return Ok(None);
    }
    let (mut distinct, mut copies) = (Vec::new(), Vec::new());
    for (&taxon, &row) in taxa.iter().zip(&patterns.row_of_taxon) {
        if row == distinct.len() {
            distinct.push(names[taxon].clone());
        } else {
            copies.push((row, names[taxon].clone()));
        }
    }
    let pruned = start.pruned(&distinct)?;
    let tree = Embedding::new(&pruned, &pruned.match_taxa(&distinct, "the alignment")?, false).binary;
    reserve(bytes_of(&patterns, &tree.lengths, rayon::current_num_threads()))?;
    let refine = if patterns.is_dna() { passes::refine::<4> } else { passes::refine::<20> };
    let constraint = &Outline::new(constraint, &distinct, false)?.constraint();
    let (tree, refinement) = refine(&patterns, tree, sequences.options.model, Limits { constraint, monitor }, journal)?;
    let (originals, copies): (Vec<usize>, Vec<String>) = copies.into_iter().unzip();
    Ok(Some((Tree::from_phylogram(&tree.with_copies(originals), &[distinct, copies].concat()), refinement)))
}

#[cfg(test)]
mod tests;
