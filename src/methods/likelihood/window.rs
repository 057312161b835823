//! A region of the tree with all its partials at hand, while it is fitted or rearranged.
//!
//! Work happens at one inner node, the focus. Each branch holds the partials of the subtree on its far side from there.
//! No such subtree contains a branch at the focus, so a change there spoils nothing, and moving the focus recomputes
//! only the branches on its way.

use super::branch::Branch;
use super::gene;
use super::kernels::{Operation, Outcome, Partials, Propagated, Subtree};
use super::traversal::Whole;
use crate::compute::backend::pruning::Leaf;
use crate::data::{ArcNumber, Arena, BranchNumber, ConstraintKeys, NONE, Phylogram, Region};

/// The partials of the subtrees that stand as leaves of some regions.
pub(super) struct Borders<'a> {
    pub whole: Whole<'a>,
    /// Sorted. The partials of each are stored under its place here.
    arcs: Vec<u32>,
    stored: Vec<Outcome>,
}

impl<'a> Borders<'a> {
    pub fn new<'r>(whole: Whole<'a>, regions: impl IntoIterator<Item = &'r Region>) -> Self {
        let mut arcs: Vec<u32> = regions.into_iter().flat_map(|region| &region.leaves).copied().collect();
        arcs.retain(|&arc| !whole.tree.topology.arc(arc).is_tip());
        arcs.sort_unstable();
        arcs.dedup();
        Self { whole, stored: whole.partials(&arcs), arcs }
    }

    fn row(&self, tip: u32) -> usize {
        self.whole.rows[self.whole.tree.topology.taxon(tip) as usize]
    }

    /// Returns the operation that fills a buffer for a leaf of a region.
    fn leaf(&self, arc: u32, out: Subtree) -> Operation {
        match self.arcs.binary_search(&arc) {
            Ok(number) => Operation::Load { number: number as u32, out },
            Err(_) => Operation::Tip { row: self.row(arc) as u32, out },
        }
    }

    /// Returns what the first gene has at such a leaf.
    pub fn data_of(&self, arc: u32) -> Leaf<'_> {
        match self.arcs.binary_search(&arc) {
            Ok(number) => Leaf::Partials(bytemuck::cast_slice(&self.stored[0].stored[number])),
            Err(_) => Leaf::Codes(self.whole.genes[0].patterns.blocks(self.row(arc)).as_flattened()),
        }
    }
}

/// What a branch holds.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    /// The direction that it is for; [`NONE`] if it is out of date in both.
    arc: u32,
    /// Of the subtree, under the constraint.
    key: u128,
    /// The partials at the far end of the branch, and at its near end.
    pub subtree: Subtree,
    pub propagated: Propagated,
}

pub(super) struct Window<'a> {
    pub partials: Partials<'a>,
    pub arena: Arena,
    /// No branch gets shorter.
    shortest: f64,
    /// The columns of all genes.
    pub columns: f64,
    constraint: &'a ConstraintKeys,
    slots: Vec<Slot>,
    scratch: Subtree,
}

impl<'a> Window<'a> {
    /// The three or more taxa of the `tree` stand for these `leaves` of a region. A branch gets no shorter than so many
    /// `least_changes` in the whole alignment.
    pub fn new(
        borders: &'a Borders<'a>,
        leaves: &[u32],
        tree: &Phylogram,
        constraint: &'a ConstraintKeys,
        least_changes: f64,
    ) -> Self {
        let genes = borders.whole.genes;
        let mut partials = Partials::new(genes, &borders.stored);
        let mut window = Self {
            scratch: partials.batch.subtree(),
            partials,
            arena: tree.arena(),
            shortest: least_changes * gene::one_change(genes),
            columns: genes.iter().map(|gene| gene.patterns.columns).sum(),
            constraint,
            slots: Vec::new(),
        };
        for branch in 0..tree.lengths.len() as u32 {
            let (subtree, propagated) = (window.partials.batch.subtree(), window.partials.batch.propagated());
            let arc = window.outward(branch);
            if window.is_leaf(arc) {
                let leaf = window.arena.taxa[arc as usize] as usize;
                window.partials.batch.push(borders.leaf(leaves[leaf], subtree));
                window.slots.push(Slot { arc, key: constraint.key(leaf), subtree, propagated });
                window.set_length(arc, window.length(arc));
            } else {
                window.slots.push(Slot { arc: NONE, key: 0, subtree, propagated });
            }
        }
        window
    }

    pub fn branches(&self) -> u32 {
        self.slots.len() as u32
    }

    /// An arc of a branch that leaves an inner node.
    pub fn outward(&self, branch: u32) -> u32 {
        if self.is_leaf(branch.up()) { branch.up() } else { branch.down() }
    }

    pub fn is_leaf(&self, arc: u32) -> bool {
        self.onward(arc)[0] == NONE
    }

    /// The two arcs that lead on from an arc's head.
    pub fn onward(&self, arc: u32) -> [u32; 2] {
        self.arena.next[arc as usize]
    }

    pub fn length(&self, arc: u32) -> f64 {
        self.arena.lengths[arc.branch()]
    }

    /// Of an arc that points away from the focus.
    pub fn slot(&self, arc: u32) -> Slot {
        let slot = self.slots[arc.branch()];
        debug_assert_eq!(slot.arc, arc);
        slot
    }

    /// Moves the focus to the node that `arc` leaves.
    pub fn focus(&mut self, arc: u32) {
        let [first, second] = self.onward(arc.reversed());
        let mut open = vec![arc, first, second];
        let mut outdated = Vec::new();
        while let Some(arc) = open.pop() {
            if self.slots[arc.branch()].arc != arc {
                outdated.push(arc);
                open.extend(self.onward(arc));
            }
        }
        for &arc in outdated.iter().rev() {
            self.combine(self.onward(arc), self.slots[arc.branch()].subtree);
            let [first, second] = self.onward_keys(arc);
            let slot = &mut self.slots[arc.branch()];
            slot.key = first ^ second;
            slot.arc = arc;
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

    /// Combines two subtrees at the node that their arcs leave.
    pub fn combine(&mut self, arcs: [u32; 2], out: Subtree) {
        let pair = arcs.map(|arc| self.slot(arc).propagated);
        self.partials.batch.combine(pair, out);
    }

    /// For an arc that points away from the focus. The arcs on the way to it must be [forgotten](Self::forget).
    pub fn set_length(&mut self, arc: u32, length: f64) {
        *self.arena.length_mut(arc) = length;
        let Slot { subtree, propagated, .. } = self.slots[arc.branch()];
        self.partials.batch.propagate(subtree, length, propagated);
    }

    /// Notes that the subtree beyond an inner branch has changed, and gives the branch a new length.
    pub fn forget(&mut self, arc: u32, length: f64) {
        *self.arena.length_mut(arc) = length;
        self.slots[arc.branch()].arc = NONE;
    }

    /// Fits a branch between two subtrees, beginning at the length `guess`.
    pub fn fit_branch(&mut self, ends: [Subtree; 2], guess: f64) -> Branch {
        self.partials.fit_branch(ends, guess, self.shortest)
    }

    /// Moves the focus to a branch, and fits it without changing it.
    pub fn likeliest_length(&mut self, branch: u32) -> Branch {
        let arc = self.outward(branch);
        self.focus(arc);
        self.combine(self.onward(arc.reversed()), self.scratch);
        self.fit_branch([self.scratch, self.slot(arc).subtree], self.length(arc))
    }

    /// Gives a branch its likeliest length.
    pub fn fit_length(&mut self, branch: u32) {
        let fitted = self.likeliest_length(branch);
        self.set_length(self.outward(branch), fitted.length);
    }

    /// Moves the focus to the node that `arc` leaves, and returns the log-likelihood there. It differs from the whole
    /// tree's by a constant of the region.
    pub fn log_likelihood(&mut self, arc: u32) -> f64 {
        self.focus(arc);
        let [first, second] = self.onward(arc.reversed());
        let subtrees = [arc, first, second].map(|arc| self.slot(arc).propagated);
        self.partials.meet(subtrees)
    }

    /// The branch of `arc`, and all within so many `steps` of it.
    pub fn around(&self, arc: u32, steps: usize) -> Vec<usize> {
        let mut branches = vec![arc.branch()];
        let mut boundary = vec![arc, arc.reversed()];
        for _ in 0..steps {
            boundary = boundary.iter().flat_map(|&arc| self.onward(arc)).filter(|&next| next != NONE).collect();
            branches.extend(boundary.iter().map(|&arc| arc.branch()));
        }
        branches
    }
}
