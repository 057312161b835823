//! Taxa put on a tree one after another, so that each can join those before it.
//!
//! Those that are far from each other are placed side by side, in batches that do not depend on the number of threads.

use std::collections::VecDeque;

use super::leaves::Leaves;
use super::place::{Spot, onto_nearest, place};
use crate::base::{Monitor, Progress, Result, parallel};
use crate::data::{ArcNumber, BranchNumber, DistanceSource, NONE, Phylogram};

/// A batch is twice what the last one placed, up to this. More would seldom all lie apart.
const MOST_AT_ONCE: usize = 64;

pub(crate) struct Growth<'a> {
    pub source: &'a DistanceSource<'a>,
    pub power: f64,
    pub monitor: &'a Monitor,
    pub tree: Phylogram,
    /// The taxa of the tree. Each new one becomes the next.
    pub leaves: Leaves,
    /// An exact piece of a leaf's sequence goes onto that leaf. A search that follows has no need of that.
    pub pins_fragments: bool,
}

/// A taxon's best spot, and how far its nearest leaf is.
struct Bid {
    spot: Spot,
    nearest: f64,
}

impl Growth<'_> {
    /// Returns each taxon that was placed, in the order of the new leaves, with the spot that it had then. A taxon with no
    /// distance to any leaf is left out.
    pub fn add(&mut self, taxa: &[usize]) -> Result<Vec<(usize, Spot)>> {
        let first_new = self.leaves.count();
        let mut placed = Vec::with_capacity(taxa.len());
        let mut waiting: VecDeque<usize> = taxa.iter().copied().collect();
        // They have no distance yet, and get another turn if the tree grows.
        let (mut strangers, mut placed_before) = (Vec::new(), 0);
        let mut size = MOST_AT_ONCE;
        while !waiting.is_empty() {
            self.monitor.check()?;
            let batch: Vec<usize> = waiting.drain(..size.min(waiting.len())).collect();
            let bids = parallel::map(&batch, 1, |&taxon| self.bid(taxon, first_new));
            let mut accepted: Vec<(usize, Spot)> = Vec::new();
            let mut deferred = Vec::new();
            for (&taxon, bid) in batch.iter().zip(bids) {
                match bid {
                    None => strangers.push(taxon),
                    Some(bid) if self.clashes(taxon, &bid, &accepted) => deferred.push(taxon),
                    Some(bid) => accepted.push((taxon, bid.spot)),
                }
            }
            self.insert(&accepted);
            size = (2 * (batch.len() - deferred.len())).min(MOST_AT_ONCE);
            placed.extend(accepted);
            for taxon in deferred.into_iter().rev() {
                waiting.push_front(taxon);
            }
            if waiting.is_empty() && placed.len() > placed_before {
                waiting.extend(strangers.drain(..));
                placed_before = placed.len();
            }
            self.monitor.report(Progress::Placement { done: placed.len(), total: taxa.len() });
        }
        Ok(placed)
    }

    fn bid(&self, taxon: usize, first_new: usize) -> Option<Bid> {
        let distances = self.leaves.row(self.source, taxon);
        let spot = place(&self.tree, &distances, self.power)?;
        let nearest = distances.iter().copied().fold(f64::INFINITY, f64::min);
        // A fragment's sites may change faster or slower than the rest, so its other distances cannot overrule a zero.
        let is_whole_of = |&leaf: &usize| {
            let is_covered = |other: usize| self.source.is_covered_fragment(taxon, other);
            distances[leaf] == 0.0 && self.leaves.representative(leaf).is_some_and(is_covered)
        };
        let wholes: Vec<usize> = (1..distances.len()).filter(is_whole_of).collect();
        if self.pins_fragments && !wholes.is_empty() {
            return Some(Bid { spot: onto_nearest(&self.tree, spot, &wholes)?, nearest });
        }
        Some(Bid { spot: self.beside_companion(spot, &distances, first_new), nearest })
    }

    /// New taxa with no distance between them can only show that they belong together by hanging from one point of an
    /// old branch, as far as their errors tell. They then form a clade on a branch of no length.
    fn beside_companion(&self, spot: Spot, distances: &[f64], first_new: usize) -> Spot {
        /// Of the taxon's distances, for what rounding leaves of their error.
        const ROUNDING: f64 = 1e-6;
        let (topology, length) = (&self.tree.topology, self.tree.lengths[spot.branch]);
        let ends = [(spot.branch.up() as u32, spot.offset), (spot.branch.down() as u32, length - spot.offset)];
        for (arc, gap) in ends {
            if gap > spot.error + ROUNDING * spot.typical_distance {
                continue;
            }
            for next in topology.arc(arc).next.into_iter().filter(|&next| next != NONE && next.is_down()) {
                let is_companion = |&leaf: &u32| leaf as usize >= first_new && distances[leaf as usize].is_nan();
                if topology.taxa[topology.clade(next.branch())].iter().all(is_companion) {
                    return Spot { branch: next.branch(), offset: 0.0, ..spot };
                }
            }
        }
        spot
    }

    /// Whether the taxon should wait until it can see those that are about to be placed.
    fn clashes(&self, taxon: usize, bid: &Bid, accepted: &[(usize, Spot)]) -> bool {
        let others: Vec<usize> = accepted.iter().map(|&(other, _)| other).collect();
        let own = bid.spot;
        let is_related = |(&(_, other), distance): (&(usize, Spot), f64)| {
            // Two taxa that share a stem are nearer than their two branches would make them.
            let apart = own.pendant + other.pendant + own.error + other.error;
            other.branch == own.branch || distance < bid.nearest.max(apart)
        };
        accepted.iter().zip(self.source.row(taxon, &others)).any(is_related)
    }

    fn insert(&mut self, accepted: &[(usize, Spot)]) {
        let mut arena = self.tree.arena();
        for &(taxon, Spot { branch, offset, pendant, .. }) in accepted {
            let [lower, added] = arena.insert(branch.down() as u32, self.leaves.count() as u32);
            *arena.length_mut(lower) = arena.lengths[branch] - offset;
            *arena.length_mut(added) = pendant;
            arena.lengths[branch] = offset;
            self.leaves.push_taxon(Some(taxon));
        }
        self.tree = arena.finish();
    }
}
