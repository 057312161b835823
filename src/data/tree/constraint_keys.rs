//! The splits that a search must keep, and the moves that keep them.
//!
//! A taxon of the constraint is *held*, and has a random key; any other is free, and has none. A subtree's key is the
//! exclusive or of those of its taxa, so a split is known by its key wherever the free taxa are.

use super::regions::Region;
use super::{ArcNumber, BranchNumber, Topology, Tree};

#[derive(Clone, Debug, Default)]
pub(crate) struct ConstraintKeys {
    /// By taxon; zero for a free one.
    keys: Vec<u128>,
    /// The key of all taxa together.
    all: u128,
    /// Sorted, each by the lesser key of its two sides.
    splits: Vec<u128>,
}

impl ConstraintKeys {
    /// Allows every tree.
    pub const NONE: &'static Self = &Self { keys: Vec::new(), all: 0, splits: Vec::new() };

    /// `sides` has the key of one side of each split.
    pub(super) fn new(keys: Vec<u128>, sides: impl IntoIterator<Item = u128>) -> Self {
        let all = keys.iter().fold(0, |all, key| all ^ key);
        let mut splits: Vec<u128> = sides.into_iter().map(|side| side.min(side ^ all)).collect();
        splits.sort_unstable();
        splits.dedup();
        Self { keys, all, splits }
    }

    pub fn allows_all(&self) -> bool {
        self.splits.is_empty()
    }

    pub fn key(&self, taxon: usize) -> u128 {
        if self.allows_all() { 0 } else { self.keys[taxon] }
    }

    /// Whether a branch with this key on one side makes a split of the constraint.
    pub fn locks(&self, side: u128) -> bool {
        self.splits.binary_search(&side.min(side ^ self.all)).is_ok()
    }

    /// Whether a subtree with the key `moved` would break a split by passing a node that has these two subtrees ahead.
    pub fn stops(&self, moved: u128, [first, second]: [u128; 2]) -> bool {
        let left_behind = self.all ^ moved ^ first ^ second;
        ![moved, first, second, left_behind].contains(&0) && self.locks(first ^ second)
    }

    /// The key of each arc's subtree.
    pub fn arc_keys(&self, topology: &Topology) -> Vec<u128> {
        let mut before = vec![0];
        for (position, &taxon) in topology.taxa.iter().enumerate() {
            before.push(before[position] ^ self.key(taxon as usize));
        }
        let mut keys = Vec::with_capacity(topology.arcs.len());
        for branch in 0..topology.branches() {
            let clade = topology.clade(branch);
            let key = before[clade.start] ^ before[clade.end];
            keys.extend([key, key ^ self.all]);
        }
        keys
    }

    /// Those of the splits that a tree has.
    pub(super) fn met_by(&self, topology: &Topology) -> Self {
        let sides = self.arc_keys(topology).into_iter().step_by(2);
        Self::new(self.keys.clone(), sides.filter(|&side| self.locks(side)))
    }

    pub fn is_met_by(&self, topology: &Topology) -> bool {
        self.allows_all() || self.met_by(topology).splits.len() == self.splits.len()
    }

    /// What a region must keep, given the whole tree's [`ConstraintKeys::arc_keys`]. If each region does, so does the tree.
    pub fn within(&self, arc_keys: &[u128], region: &Region) -> Self {
        let keys = region.leaves.iter().map(|&leaf| arc_keys[leaf as usize]).collect();
        let sides = region.branches.iter().map(|&branch| arc_keys[branch.down()]);
        Self::new(keys, sides.filter(|&side| self.locks(side)))
    }

    /// For each node of a tree whose tips are the taxa in their order, whether the branch above it makes a split.
    pub fn locked_nodes(&self, tree: &Tree) -> Vec<bool> {
        let mut before = vec![0];
        for taxon in 0..tree.tips().count() {
            before.push(before[taxon] ^ self.key(taxon));
        }
        tree.clades().into_iter().map(|clade| self.locks(before[clade.start] ^ before[clade.end])).collect()
    }

    pub fn gates(&self, topology: &Topology) -> Gates {
        if self.allows_all() {
            return Gates::default();
        }
        let keys = self.arc_keys(topology);
        let mut before = vec![0];
        for (position, &taxon) in topology.taxa.iter().enumerate() {
            before.push(before[position] + u32::from(self.key(taxon as usize) != 0));
        }
        let mut held = Vec::with_capacity(keys.len());
        for branch in 0..topology.branches() {
            let clade = topology.clade(branch);
            let inside = before[clade.end] - before[clade.start];
            held.extend([inside, before[topology.tips()] - inside]);
        }
        let mut behind = vec![0; keys.len()];
        for (number, arc) in topology.arcs.iter().enumerate() {
            let is_fork = !arc.is_tip() && arc.next.iter().all(|&next| held[next as usize] > 0);
            if is_fork && self.locks(keys[number]) {
                behind[number] = held[number.reversed()];
            }
        }
        Gates { held, behind }
    }
}

/// [`ConstraintKeys::stops`] for every node of one tree, in counts that a shader can compare. By default all are open.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gates {
    /// The held taxa of each arc's subtree.
    held: Vec<u32>,
    /// For an arc that leads to a gate, the held taxa behind it; otherwise 0.
    pub behind: Vec<u32>,
}

impl Gates {
    /// A gate lets this stem pass unless more held taxa than so many are behind it.
    #[inline]
    pub fn clearance(&self, stem: u32) -> u32 {
        if self.is_held(stem) { self.held[stem as usize] } else { u32::MAX }
    }

    /// Whether the subtree of `stem` has a taxon of the constraint.
    #[inline]
    pub fn is_held(&self, stem: u32) -> bool {
        self.held.get(stem as usize).is_some_and(|&held| held > 0)
    }

    /// Whether a stem with this `clearance` may be put on `arc`, but not beyond it.
    #[inline]
    pub fn stop(&self, clearance: u32, arc: u32) -> bool {
        self.behind.get(arc as usize).is_some_and(|&behind| behind > clearance)
    }

    pub fn allow(&self, topology: &Topology, stem: u32, target: u32) -> bool {
        let clearance = self.clearance(stem);
        !self.is_held(stem) || topology.path(stem, target).all(|(arc, _)| arc == target || !self.stop(clearance, arc))
    }
}
