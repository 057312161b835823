//! New taxa on a large tree of near-identical genomes, each where it needs the fewest changes.
//!
//! Least squares would compare each with every tip, and gaps blur the few differences that its distances rest on.

use crate::base::{Monitor, Result};
use crate::data::{ArcNumber, BranchNumber, DistanceSource, Phylogram};
use crate::methods::likelihood;
use crate::methods::placement::Witnesses;
use crate::methods::placement::place::{Spot, power_weights};

/// Returns the grown tree, and the taxa that were placed in the order of their leaves. `old` has the taxon of each leaf that
/// has data. A new taxon with no distance to any of those is left out.
pub(super) fn grow(
    source: &DistanceSource<'_>,
    tree: &Phylogram,
    old: &[Option<usize>],
    new: &[usize],
    monitor: &Monitor,
) -> Result<(Phylogram, Vec<usize>)> {
    let known: Vec<usize> = old.iter().flatten().copied().collect();
    let placed: Vec<usize> = new.iter().copied().filter(|&taxon| source.has_distance(taxon, &known)).collect();
    let sequences = source.sequences().expect("genomes are sequences");
    Ok((likelihood::grown_by_parsimony(&sequences, tree, old, &placed, monitor)?, placed))
}

/// Tells how well the tips of a tree fit where they are, by their distances to a few others nearby.
pub(super) struct Fits<'a> {
    source: &'a DistanceSource<'a>,
    tree: &'a Phylogram,
    taxa: &'a [Option<usize>],
    power: f64,
    witnesses: Witnesses<'a>,
    positions: Vec<u32>,
}

impl<'a> Fits<'a> {
    /// `taxa` has the taxon of each leaf that has data.
    pub fn new(source: &'a DistanceSource<'a>, tree: &'a Phylogram, taxa: &'a [Option<usize>], power: f64) -> Self {
        let (witnesses, positions) = (Witnesses::new(tree, |leaf| leaf), tree.topology.positions());
        Self { source, tree, taxa, power, witnesses, positions }
    }

    /// For a leaf that has data, and is not the anchor.
    pub fn spot(&self, leaf: usize) -> Spot {
        /// A gap that hides a change or two is no fault of a genome.
        const EXCUSED_CHANGES: f64 = 2.0;
        let taxon = self.taxa[leaf].expect("the leaf has data");
        let branch = self.tree.topology.tip_branches[self.positions[leaf] as usize] as usize;
        let pendant = self.tree.lengths[branch];
        let mut witnesses = self.witnesses.of((branch.down() as u32).reversed(), &self.tree.lengths);
        witnesses.retain(|witness| self.taxa[witness.taxon].is_some());
        let others: Vec<usize> = witnesses.iter().filter_map(|witness| self.taxa[witness.taxon]).collect();
        let distances = self.source.row(taxon, &others);
        let excused = EXCUSED_CHANGES * self.source.one_change();
        let (mut total, mut squares, mut magnitude, mut known) = (f64::MIN_POSITIVE, 0.0, 0.0, 0);
        for ((witness, &distance), weight) in
            witnesses.iter().zip(&distances).zip(power_weights(&distances, self.power))
        {
            if distance.is_nan() {
                continue;
            }
            let weight = weight * witness.share;
            let residual = ((distance - pendant - witness.depth).abs() - excused).max(0.0);
            total += weight;
            squares += weight * residual * residual;
            magnitude += weight * distance * distance;
            known += 1;
        }
        let (error, typical_distance) = ((squares / total).sqrt(), (magnitude / total).sqrt());
        Spot { branch, offset: 0.0, pendant, error, typical_distance, known }
    }
}
