//! Roaming for a shorter tree under balanced minimum evolution.
//!
//! On a branch between subtrees A and B, a subtree S adds (D(S,A) + D(S,B) - D(A,B)) / 2 to Pauplin's length, where D
//! is the balanced average in the tree without S. Only D(A,B) differs from the tree with S, and by no more than S's
//! share of A, which halves with each node. A gain is given less that much, so it is certain; the moves that this
//! hides are short enough for a region.

use super::Masses;
use super::walk::{Criterion, Front, Group, State};
use crate::base::{LANES, Real};
use crate::compute::backend::Place;
use crate::data::{ArcNumber, BranchNumber, Phylogram};

pub(super) struct Lengths<'a> {
    tree: &'a Phylogram,
    /// The balanced mean depth of each arc's subtree.
    depths: Vec<f64>,
}

impl<'a> Lengths<'a> {
    pub fn new(tree: &'a Phylogram) -> Self {
        let Phylogram { topology, lengths } = tree;
        let mut depths = vec![0.0; topology.arcs.len()];
        let upward = (0..lengths.len()).map(|branch| branch.up());
        for arc in (0..lengths.len()).rev().map(|branch| branch.down()).chain(upward) {
            if !topology.arcs[arc].is_tip() {
                let [a, b] = topology.arcs[arc].next.map(|next| lengths[next.branch()] + depths[next as usize]);
                depths[arc] = 0.5 * (a + b);
            }
        }
        Self { tree, depths }
    }
}

/// A state is the subtree's share of all that is behind it, and then, as its cost, its average distance to that.
impl<T: Real> Criterion<T> for Lengths<'_> {
    const SHARE: f64 = 0.5;
    /// What each adds to the length where it hangs, less the rounding error of a gain.
    type Stems = [T; LANES];

    fn start(&self, costs: &mut [T; LANES], lane: usize, stem: u32, _budget: f64) -> State<T> {
        costs[lane] = T::of(self.tree.lengths[stem.branch()] + self.depths[stem as usize] - T::NOISE);
        [T::of(1.0), T::ZERO, T::ZERO, T::ZERO]
    }

    #[inline(always)]
    fn advance([share, _, _, to_behind]: State<T>, _length: T, _weight: T, to_passed: T) -> State<T> {
        // The first subtree that it passes is all that is behind it.
        let to_behind = if share < T::of(1.0) { T::of(0.5) * (to_behind + to_passed) } else { to_passed + to_behind };
        let halved = T::of(0.5) * share;
        // A smaller share makes no difference, and would become denormal.
        let least = T::of(T::NOISE);
        [if halved > least { halved } else { least }, T::ZERO, T::ZERO, to_behind]
    }

    #[inline(always)]
    fn try_branch(
        &self,
        group: &mut Group<T, [T; LANES]>,
        target: u32,
        front: &mut Front<T>,
        ahead: &Masses<T>,
    ) -> bool {
        let arc = target as usize;
        let across = T::of(self.tree.lengths[arc.branch()] + self.depths[arc] + self.depths[arc.reversed()]);
        let mut gains = [T::ZERO; LANES];
        let mut is_any_better = false;
        for lane in 0..LANES {
            let [share, _, _, to_behind] = front.get(lane);
            gains[lane] = group.stems[lane] - T::of(0.5) * (to_behind + ahead.residuals[lane] - across + share);
            is_any_better |= gains[lane] > group.gains[lane];
        }
        if is_any_better {
            for lane in 0..LANES {
                if gains[lane] > group.gains[lane] {
                    group.offer(self.tree, lane, Place { target, gain: gains[lane].into(), ..Place::NOWHERE });
                }
            }
        }
        true
    }
}
