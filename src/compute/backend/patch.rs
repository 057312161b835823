//! The small tree around a move: its path, with each subtree beside it pruned to a leaf.

use super::{Move, Outcome};
use crate::data::{ArcNumber, Phylogram, Topology};

/// The most leaves of a patch. The refit shader's arrays and its loop budget depend on it.
pub(crate) const MAX_LEAVES: usize = 16;
pub(crate) const MAX_BRANCHES: usize = 2 * MAX_LEAVES - 3;
/// The most nodes that a refitted move may pass.
pub(crate) const MAX_HOPS: u32 = MAX_LEAVES as u32 - 3;
/// The most factorisations of one refit.
pub(crate) const MAX_PIVOTS: usize = 6;

/// A branch of a patch. A side is the set of leaves, as bits, that does not hold the last leaf.
#[derive(Clone, Copy, Default)]
pub(crate) struct PatchBranch {
    pub branch: u32,
    pub old_side: u16,
    pub new_side: u16,
    pub old_length: f64,
    /// The length just after the move, where the refit starts.
    pub new_length: f64,
}

/// Leaf `p` holds the positions from `cuts[p]` to `cuts[p + 1]`; the last wraps round to `cuts[0]`.
pub(crate) struct Patch {
    leaves: usize,
    cuts: [u32; MAX_LEAVES],
    /// The branch that the move creates comes first.
    branches: [PatchBranch; MAX_BRANCHES],
}

impl Patch {
    /// The patch of a move of at most [`MAX_HOPS`], widened to `wanted` leaves where the tree has them.
    pub fn new(tree: &Phylogram, step: Move, wanted: usize) -> Self {
        let topology = &tree.topology;
        // The path's arcs, then the stem and the subtrees beside the path, then what widening opens.
        let mut arcs = [0; MAX_BRANCHES];
        let mut beside = [0; MAX_LEAVES];
        let mut steps = 0;
        for (taken, passed) in topology.path(step.stem, step.target) {
            (arcs[steps], beside[steps]) = (taken, passed);
            steps += 1;
        }
        let hops = steps - 1;
        arcs[steps] = step.stem;
        arcs[steps + 1..2 * steps + 1].copy_from_slice(&beside[..steps]);
        let mut patch = Self { leaves: 0, cuts: [0; MAX_LEAVES], branches: [PatchBranch::default(); MAX_BRANCHES] };
        let count = patch.choose_leaves(topology, &mut arcs, hops, wanted);

        let all = (1u32 << patch.leaves) - 1;
        let cuts = &patch.cuts[..patch.leaves];
        let before = |cut: u32| (1u32 << cuts.iter().filter(|&&other| other < cut).count()) - 1;
        let side = |arc: u32| {
            let clade = topology.arc(arc & !1);
            (before(clade.to) ^ before(clade.from)) as u16
        };
        for (slot, &arc) in patch.branches.iter_mut().zip(&arcs[..count]) {
            let (side, length) = (side(arc), tree.lengths[arc.branch()]);
            *slot = PatchBranch {
                branch: arc.branch() as u32,
                old_side: side,
                new_side: side,
                old_length: length,
                new_length: length,
            };
        }
        // Sides combine by exclusive or, since a set and its complement are the same split.
        let moved = patch.branches[steps].old_side;
        for crossed in &mut patch.branches[1..hops] {
            crossed.new_side ^= moved;
        }
        patch.branches[0].new_side = patch.branches[hops].old_side ^ moved;
        debug_assert!(u32::from(patch.branches[0].new_side) <= all >> 1);
        patch.branches[steps + 1].new_length += std::mem::take(&mut patch.branches[0].new_length);
        patch
    }

    /// Opens subtrees breadth first, fills in the cuts, and returns how many arcs there now are.
    fn choose_leaves(&mut self, topology: &Topology, arcs: &mut [u32], hops: usize, wanted: usize) -> usize {
        let (mut count, mut leaves) = (2 * hops + 3, hops + 3);
        let mut at = hops;
        while at < count {
            let arc = topology.arc(arcs[at]);
            if leaves < wanted.min(MAX_LEAVES) && !arc.is_tip() {
                arcs[count..count + 2].copy_from_slice(&arc.next);
                count += 2;
                leaves += 1;
            } else {
                self.cuts[self.leaves] = arc.from;
                self.leaves += 1;
            }
            at += 1;
        }
        self.cuts[..self.leaves].sort_unstable();
        count
    }

    pub fn cuts(&self) -> &[u32] {
        &self.cuts[..self.leaves]
    }

    pub fn branches(&self) -> &[PatchBranch] {
        &self.branches[..2 * self.leaves - 3]
    }

    /// The outcome of a refit that gained `gain` by adding `shifts` to the new lengths.
    pub fn outcome(&self, gain: f64, shifts: impl Iterator<Item = f64>) -> Outcome {
        let change = |(b, shift): (&PatchBranch, f64)| (b.branch, (b.new_length + shift) - b.old_length);
        Outcome { gain, changes: self.branches().iter().zip(shifts).map(change).collect() }
    }
}
