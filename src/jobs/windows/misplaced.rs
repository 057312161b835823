//! Tips that joined the tree while it had none of their relatives, and now fit better far away.
//!
//! No window of the search reaches that far. Placing needs no matrix, so it can use much wider ones.

use crate::base::{Monitor, parallel};
use crate::compute::Place;
use crate::data::{ArcNumber, BranchNumber, DistanceSource, Phylogram, Regions};
use crate::methods::placement::place::{PLACING_POWER, Spot, place, place_from};
use crate::methods::placement::{Leaves, Witnesses};
use crate::methods::search::moves::independent;
use crate::methods::search::{Proposal, Rearranged};

/// These windows are so many times as wide as those of the search.
const WIDTH: usize = 10;
/// A move past no more nodes is left to the search, which also refits the lengths.
const NEAR_HOPS: usize = 4;
/// So many tips are tried first, and the others only if more than one in so many of those is misplaced. On clean data none
/// does, and on very noisy data one in six.
const PROBES: usize = 100;
const MISPLACED_PART: usize = 50;
/// Moves that clash with better ones are tried again, so often.
const MOST_ROUNDS: usize = 4;

/// Moves the misplaced tips. `distinct` gives each taxon's number in `source`, and `size` is that of a window of the search.
pub(super) fn resettled(
    source: &DistanceSource<'_>,
    tree: &Phylogram,
    distinct: &[usize],
    size: usize,
    monitor: &Monitor,
) -> Phylogram {
    let regions = Regions::new(tree, WIDTH * size, &[]);
    let witnesses = Witnesses::new(tree, |number| distinct[number]);
    let mut versions = Vec::new();
    for (number, region) in regions.all.iter().enumerate() {
        let leaves = witnesses.leaves(region);
        let mut window = Wide { source, tree: leaves.lengthened(&region.tree), leaves: &leaves, monitor };
        let lengths = region.tree.tip_lengths();
        let mut tips: Vec<usize> =
            (1..leaves.count()).filter(|&leaf| tree.topology.arc(region.leaves[leaf]).is_tip()).collect();
        tips.sort_by(|&a, &b| lengths[b].total_cmp(&lengths[a]));
        // A tip on a short branch is less likely to be misplaced.
        let longer = &tips[..tips.len() / 2];
        let probes: Vec<usize> = longer.iter().copied().step_by(longer.len().div_ceil(PROBES).max(1)).collect();
        if MISPLACED_PART * window.proposals(&probes).len() <= probes.len() {
            continue;
        }
        for _ in 0..MOST_ROUNDS {
            tips = window.round(&tips);
        }
        versions.push((number, leaves.shortened(window.tree)));
    }
    let mut tree = regions.grafted(tree, versions.iter().map(|(number, version)| (*number, version)));
    tree.raise_negative_lengths();
    tree
}

struct Wide<'a> {
    source: &'a DistanceSource<'a>,
    tree: Phylogram,
    leaves: &'a Leaves,
    monitor: &'a Monitor,
}

impl Wide<'_> {
    /// Moves the misplaced ones among some `tips`, and returns those that had to wait.
    fn round(&mut self, tips: &[usize]) -> Vec<usize> {
        let mut proposals = self.proposals(tips);
        proposals.sort_by(|a, b| b.outcome.gain.total_cmp(&a.outcome.gain));
        let (chosen, clashing) = independent(&self.tree, proposals);
        let waiting = clashing.iter().map(|proposal| self.tree.topology.taxon(proposal.step.stem) as usize).collect();
        self.tree = Rearranged::new(&self.tree, &chosen).tree;
        self.tree.raise_negative_lengths();
        waiting
    }

    fn proposals(&self, tips: &[usize]) -> Vec<Proposal> {
        let positions = self.tree.topology.positions();
        let found = parallel::map(tips, 1, |&leaf| self.better_place(leaf, positions[leaf] as usize));
        found.into_iter().flatten().collect()
    }

    /// Its gain is how much shorter the tip's branch would be there, and so the tree.
    fn better_place(&self, leaf: usize, position: usize) -> Option<Proposal> {
        if self.monitor.is_cancelled() {
            return None;
        }
        let Self { tree, leaves, .. } = self;
        let own = tree.topology.tip_branches[position] as usize;
        let mut distances = leaves.row(self.source, leaves.representative(leaf)?);
        distances[leaf] = f64::NAN;
        let far = |spot: Spot| {
            let (mut target, mut offset) = (spot.branch.down() as u32, spot.offset);
            if tree.topology.clade(spot.branch).contains(&position) {
                target = target.reversed();
                offset = tree.lengths[spot.branch] - offset;
            }
            let stretch = spot.pendant - tree.lengths[own];
            let is_far = tree.topology.path(own.down() as u32, target).count() > NEAR_HOPS;
            is_far.then_some(Place { target, gain: -stretch, offset, stretch })
        };
        let best = place(tree, &distances, PLACING_POWER)?;
        let mut place = far(best)?;
        // The tip's own length may be out of date, so it is placed from where it is. That too can lead far away.
        let local = place_from(tree, &distances, PLACING_POWER, own)?;
        if far(local).is_none() {
            place.gain = local.pendant - best.pendant;
        }
        (place.gain > 0.0).then(|| Proposal::from_place(tree, own.down() as u32, place))
    }
}
