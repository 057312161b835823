//! A small tree whose leaves are ancestral sequences, while it is rearranged.
//!
//! Work happens at one inner node, the focus. Each branch holds the ancestor of the subtree on its far side from there.
//! No such subtree contains a branch at the focus, so a change there spoils nothing, and moving the focus recomputes
//! only the branches on its way.

use super::process::{Ancestor, Chances, Process};
use crate::tree::constraint::Constraint;
use crate::tree::{Arena, NONE, Phylogram};

/// What a branch holds.
pub(super) struct Slot<const S: usize> {
    /// The direction that it is for; [`NONE`] if it is out of date in both.
    arc: u32,
    /// Of the subtree, under the constraint.
    key: u128,
    pub ancestor: Vec<Ancestor<S>>,
    /// The ancestor, carried to the near end of the branch.
    pub chances: Vec<Chances<S>>,
}

pub(super) struct Window<'a, const S: usize> {
    pub process: Process<'a, S>,
    pub arena: Arena,
    constraint: &'a Constraint,
    slots: Vec<Slot<S>>,
}

impl<'a, const S: usize> Window<'a, S> {
    /// `leaf` gives the sequence of each of the three or more taxa of `tree`.
    pub fn new(
        process: Process<'a, S>,
        tree: &Phylogram,
        constraint: &'a Constraint,
        leaf: impl Fn(usize) -> Vec<Ancestor<S>>,
    ) -> Self {
        let mut window = Self { process, arena: tree.arena(), constraint, slots: Vec::new() };
        for branch in 0..tree.lengths.len() as u32 {
            let chances = process.blank_chances();
            let arc = window.outward(branch);
            if window.is_leaf(arc) {
                let taxon = window.arena.taxa[arc as usize] as usize;
                window.slots.push(Slot { arc, key: constraint.key(taxon), ancestor: leaf(taxon), chances });
                window.set_length(arc, window.length(arc));
            } else {
                window.slots.push(Slot { arc: NONE, key: 0, ancestor: process.blank_ancestor(), chances });
            }
        }
        window
    }

    pub fn branches(&self) -> u32 {
        self.slots.len() as u32
    }

    /// An arc of a branch that leaves an inner node.
    pub fn outward(&self, branch: u32) -> u32 {
        if self.is_leaf(2 * branch + 1) { 2 * branch + 1 } else { 2 * branch }
    }

    pub fn is_leaf(&self, arc: u32) -> bool {
        self.onward(arc)[0] == NONE
    }

    /// The two arcs that lead on from an arc's head.
    pub fn onward(&self, arc: u32) -> [u32; 2] {
        self.arena.next[arc as usize]
    }

    pub fn length(&self, arc: u32) -> f64 {
        self.arena.lengths[arc as usize / 2]
    }

    /// Of an arc that points away from the focus.
    pub fn slot(&self, arc: u32) -> &Slot<S> {
        let slot = &self.slots[arc as usize / 2];
        debug_assert_eq!(slot.arc, arc);
        slot
    }

    /// Moves the focus to the node that `arc` leaves.
    pub fn focus(&mut self, arc: u32) {
        let [first, second] = self.onward(arc ^ 1);
        let mut open = vec![arc, first, second];
        let mut outdated = Vec::new();
        while let Some(arc) = open.pop() {
            if self.slots[arc as usize / 2].arc != arc {
                outdated.push(arc);
                open.extend(self.onward(arc));
            }
        }
        for &arc in outdated.iter().rev() {
            let mut ancestor = std::mem::take(&mut self.slots[arc as usize / 2].ancestor);
            self.join(self.onward(arc), &mut ancestor);
            let [first, second] = self.onward_keys(arc);
            let slot = &mut self.slots[arc as usize / 2];
            slot.key = first ^ second;
            slot.arc = arc;
            slot.ancestor = ancestor;
            self.set_length(arc, self.length(arc));
        }
    }

    fn onward_keys(&self, arc: u32) -> [u128; 2] {
        self.onward(arc).map(|next| self.slot(next).key)
    }

    /// Whether the subtree of `stem` may move past the head of `arc`. Both point away from the focus.
    pub fn may_pass(&self, stem: u32, arc: u32) -> bool {
        !self.is_leaf(arc) && !self.constraint.stops(self.slot(stem).key, self.onward_keys(arc))
    }

    /// The ancestor of two subtrees at the node that their arcs leave.
    pub fn join(&self, [first, second]: [u32; 2], out: &mut [Ancestor<S>]) {
        self.process.join(&self.slot(first).chances, &self.slot(second).chances, out);
    }

    /// For an arc that points away from the focus. The arcs on the way to it must be [forgotten](Self::forget).
    pub fn set_length(&mut self, arc: u32, length: f64) {
        *self.arena.length_mut(arc) = length;
        let Slot { ancestor, chances, .. } = &mut self.slots[arc as usize / 2];
        self.process.carry(ancestor, length, chances);
    }

    /// Notes that the subtree beyond an inner branch has changed, and gives the branch a new length.
    pub fn forget(&mut self, arc: u32, length: f64) {
        *self.arena.length_mut(arc) = length;
        self.slots[arc as usize / 2].arc = NONE;
    }

    /// Gives a branch its likeliest length. `scratch` is overwritten.
    pub fn fit_length(&mut self, branch: u32, scratch: &mut [Ancestor<S>]) {
        let arc = self.outward(branch);
        self.focus(arc);
        self.join(self.onward(arc ^ 1), scratch);
        let distance = self.process.distance(scratch, &self.slot(arc).ancestor, self.length(arc));
        self.set_length(arc, distance.length);
    }

    /// The branch of `arc`, and all within so many `steps` of it.
    pub fn around(&self, arc: u32, steps: usize) -> Vec<usize> {
        let mut branches = vec![arc as usize / 2];
        let mut rim = vec![arc, arc ^ 1];
        for _ in 0..steps {
            rim = rim.iter().flat_map(|&arc| self.onward(arc)).filter(|&next| next != NONE).collect();
            branches.extend(rim.iter().map(|&arc| arc as usize / 2));
        }
        branches
    }
}
