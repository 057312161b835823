//! A start for a search on a GPU: neighbour joining that joins, in each round, all the pairs that choose each other.
//!
//! That takes about as many rounds as the tree is high. The last clusters, where the order of the joins matters most,
//! are joined exactly on the host.

use super::nj::join_the_rest;
use crate::base::Result;
use crate::compute::backend::{Cluster, Clusters, Partner};
use crate::data::matrix::impute::fill_missing;
use crate::data::{Arena, NONE, Phylogram, pairs};

/// The host takes over at this many times sqrt(n) clusters, whose matrix is O(n) numbers.
const HOST_CLUSTERS: f64 = 6.0;
/// A ladder would take n / 2 rounds, so the host also takes over when they have read so many whole matrices.
const MOST_PASSES: usize = 12;
/// No missing distance is estimated before the host takes over, which is good enough up to one in so many.
const MISSING_PART: usize = 20;

/// Whether a matrix with so many `missing` pairs gets a good start this way.
pub(crate) fn suits(taxa: usize, missing: usize) -> bool {
    MISSING_PART * missing <= pairs(taxa)
}

/// For three or more taxa that are connected by distances.
pub(crate) fn join_in_rounds(matrix: &mut dyn Clusters, taxa: usize) -> Result<Phylogram> {
    let mut arena = Arena::with_tips(taxa);
    // The loose branch to the cluster in each slot.
    let mut arcs: Vec<u32> = (0..taxa as u32).map(|taxon| 2 * taxon).collect();
    let mut clusters: Vec<Cluster> = (0..taxa as u32).map(alone).collect();
    let mut cells_read = 0;
    let is_few = |count: usize| count as f64 <= HOST_CLUSTERS * (taxa as f64).sqrt();
    loop {
        let partners = matrix.regroup(&clusters)?;
        cells_read += clusters.len().pow(2);
        let next = paired(&clusters, &partners);
        // Rounding can leave no pair that chooses each other.
        if is_few(clusters.len()) || cells_read > MOST_PASSES * taxa * taxa || next.len() == clusters.len() {
            break;
        }
        for &Cluster { slots, lengths } in next.iter().filter(|cluster| cluster.slots[1] != NONE) {
            let halves = slots.map(|slot| arcs[slot as usize]);
            for (half, length) in halves.into_iter().zip(lengths) {
                *arena.length_mut(half) = length.into();
            }
            arcs[slots[0] as usize] = arena.pair(halves[0], halves[1]);
        }
        clusters = next;
    }
    let mut distances = matrix.distances(&clusters)?;
    fill_missing(&mut distances);
    Ok(join_the_rest(distances, arena, clusters.iter().map(|cluster| arcs[cluster.slots[0] as usize]).collect()))
}

fn alone(slot: u32) -> Cluster {
    Cluster { slots: [slot, NONE], lengths: [0.0; 2] }
}

/// The clusters of the next round.
fn paired(clusters: &[Cluster], partners: &[Partner]) -> Vec<Cluster> {
    let mut next = Vec::with_capacity(clusters.len());
    for (own, &Partner { cluster, distance, spread }) in partners.iter().enumerate() {
        let slot = clusters[own].slots[0];
        match cluster.filter(|&other| other != own && partners[other].cluster == Some(own)) {
            None => next.push(alone(slot)),
            Some(other) if own < other => {
                let length = 0.5 * (distance + spread - partners[other].spread);
                let lengths = [length as f32, (distance - length) as f32];
                next.push(Cluster { slots: [slot, clusters[other].slots[0]], lengths });
            }
            Some(_) => {}
        }
    }
    next
}
