//! Hybrids of two trees.

use std::collections::HashMap;

use crate::data::{ArcNumber, BranchNumber, NONE, Phylogram};

/// Two trees that differ in separate regions. A region is a connected set of branches whose splits only
/// one tree has; the other tree resolves the same subtrees there in its own way.
pub(crate) struct Crossing<'a> {
    base: &'a Phylogram,
    donor: &'a Phylogram,
    /// For each of the donor's branches, the base's branch with the same split, or [`NONE`].
    shared: Vec<u32>,
    /// The donor's branch above each region.
    pub regions: Vec<usize>,
}

impl<'a> Crossing<'a> {
    pub fn new(base: &'a Phylogram, donor: &'a Phylogram) -> Self {
        let known: HashMap<u128, u32> = base.topology.fingerprints().into_iter().zip(0..).collect();
        let shared: Vec<u32> =
            donor.topology.fingerprints().iter().map(|split| *known.get(split).unwrap_or(&NONE)).collect();
        let differs_below = |&branch: &usize| {
            donor.topology.children(branch).is_some_and(|below| below.iter().any(|&b| shared[b] == NONE))
        };
        let regions = (0..shared.len()).filter(|&branch| shared[branch] != NONE).filter(differs_below).collect();
        Self { base, donor, shared, regions }
    }

    /// The base tree with the donor's version of some regions.
    pub fn hybrid(&self, regions: &[usize]) -> Phylogram {
        let mut arena = self.base.arena();
        let own_length = |branch: usize| self.donor.lengths[branch];
        for &top in regions {
            *arena.length_mut(self.shared[top].down()) = own_length(top);
            let mut stack = vec![(top, self.shared[top].down())];
            while let Some((branch, arc)) = stack.pop() {
                let children = self.donor.topology.children(branch).expect("a region has inner branches");
                let [a, b] = children.map(|child| {
                    let below =
                        if self.shared[child] == NONE { arena.add_branch(NONE) } else { self.shared[child].down() };
                    *arena.length_mut(below) = own_length(child);
                    if self.shared[child] == NONE {
                        stack.push((child, below));
                    }
                    below
                });
                arena.join(arc.reversed(), a, b);
            }
        }
        arena.finish()
    }
}
