//! The unrooted binary tree that fits and searches work on.
//!
//! Taxon 0, the anchor, stands at position 0 and the rest hangs from it. Branches are numbered in
//! preorder, smaller clade first, so each clade is an interval of positions, and the pairs of one tip
//! with the tips after it fall into at most log2(n) runs that each meet at one node.
//!
//! An arc is a branch with a direction, and stands for the subtree that it points to: `branch.down()` is the
//! clade below a branch, and `branch.up()` is everything else.

use super::{ArcNumber, BranchNumber};

/// No branch, arc or taxon.
pub(crate) const NONE: u32 = u32::MAX;

/// A directed branch. Its subtree holds the positions from `from` up to `to`, wrapping past the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct TreeArc {
    pub from: u32,
    pub to: u32,
    /// The arcs that lead on from its head, in the order of positions; [`NONE`] at a tip.
    pub next: [u32; 2],
}

impl TreeArc {
    #[inline]
    pub fn is_tip(&self) -> bool {
        self.next[0] == NONE
    }
}

/// A binary tree on two or more taxa, in a canonical order: equal trees compare equal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Topology {
    pub arcs: Vec<TreeArc>,
    /// The taxon at each position.
    pub taxa: Vec<u32>,
    /// The branch that leads to each position.
    pub tip_branches: Vec<u32>,
    /// The branch above each branch; [`NONE`] for branch 0.
    pub parents: Vec<u32>,
    /// For each branch, the lowest branch above it whose clade reaches further right.
    pub wider: Vec<u32>,
}

impl Topology {
    pub fn tips(&self) -> usize {
        self.taxa.len()
    }

    pub fn branches(&self) -> usize {
        self.parents.len()
    }

    /// The positions below a branch.
    #[inline]
    pub fn clade(&self, branch: usize) -> std::ops::Range<usize> {
        let arc = &self.arcs[branch.down()];
        arc.from as usize..arc.to as usize
    }

    /// The two branches below a branch, the smaller clade first.
    #[inline]
    pub fn children(&self, branch: usize) -> Option<[usize; 2]> {
        let arc = &self.arcs[branch.down()];
        (!arc.is_tip()).then(|| arc.next.map(|next| next.branch()))
    }

    #[inline]
    pub fn arc(&self, arc: u32) -> &TreeArc {
        &self.arcs[arc as usize]
    }

    /// The first taxon of an arc's subtree, which for a tip is the only one.
    pub fn taxon(&self, arc: u32) -> u32 {
        self.taxa[self.first_position(arc)]
    }

    pub fn first_position(&self, arc: u32) -> usize {
        self.arc(arc).from as usize % self.tips()
    }

    /// How many taxa an arc's subtree has.
    #[inline]
    pub fn size(&self, arc: u32) -> u32 {
        let TreeArc { from, to, .. } = *self.arc(arc);
        if from < to { to - from } else { self.tips() as u32 + to - from }
    }

    /// Whether `inner`, which points away from `outer`'s tail, lies in `outer`'s subtree.
    #[inline]
    fn leads_to(&self, outer: u32, inner: u32) -> bool {
        let (TreeArc { from, to, .. }, at) = (*self.arc(outer), self.arc(inner).from);
        if from < to { from <= at && at < to } else { at >= from || at < to }
    }

    /// Whether the subtree of `inner` is a proper part of that of `outer`.
    #[cfg(feature = "gpu")]
    pub fn holds(&self, outer: u32, inner: u32) -> bool {
        let (start, at) = (self.arc(outer).from, self.arc(inner).from);
        let offset = if at >= start { at - start } else { at + self.tips() as u32 - start };
        inner != outer && offset + self.size(inner) <= self.size(outer)
    }

    /// The way from the node where `stem` hangs to `target`. Each step is the arc taken and the arc
    /// passed by; the last arc taken is `target`.
    pub fn path(&self, stem: u32, target: u32) -> impl Iterator<Item = (u32, u32)> + '_ {
        let mut at = stem.reversed();
        std::iter::from_fn(move || {
            if at == target {
                return None;
            }
            let [first, second] = self.arc(at).next;
            let step = if self.leads_to(first, target) { (first, second) } else { (second, first) };
            at = step.0;
            Some(step)
        })
    }

    /// The position of each taxon.
    pub fn positions(&self) -> Vec<u32> {
        let mut positions = vec![0; self.tips()];
        for (position, &taxon) in self.taxa.iter().enumerate() {
            positions[taxon as usize] = position as u32;
        }
        positions
    }

    /// The marked branches, and those that touch one.
    pub fn widened(&self, marked: &[bool]) -> Vec<bool> {
        let mut wider = marked.to_vec();
        for branch in 0..marked.len() {
            if let Some([a, b]) = self.children(branch)
                && (marked[branch] || marked[a] || marked[b])
            {
                (wider[branch], wider[a], wider[b]) = (true, true, true);
            }
        }
        wider
    }

    /// For each branch, a 128-bit fingerprint of its split that does not depend on the tree's shape.
    pub fn fingerprints(&self) -> Vec<u128> {
        let clades = (0..self.branches()).map(|branch| self.clade(branch));
        super::splits::clade_fingerprints(self.taxa.iter().map(|&taxon| taxon as usize), clades)
    }

    /// The positions after `position`, as runs `(end, branch)`, nearest first: up to `end`, paths from
    /// the tip turn at the node below `branch`. For the anchor the branch is [`NONE`].
    #[inline]
    pub fn runs(&self, position: usize) -> impl Iterator<Item = (usize, u32)> + '_ {
        let anchor = (position == 0).then_some((self.tips(), NONE));
        let mut branch = self.tip_branches[position];
        anchor.into_iter().chain(std::iter::from_fn(move || {
            branch = *self.wider.get(branch as usize)?;
            (branch != NONE).then(|| (self.arc(branch.down()).to as usize, branch))
        }))
    }

    /// The distance from the anchor to the node below each branch, as a sum of two floats. The second
    /// keeps the digits that a short path deep in the tree needs.
    pub fn depths(&self, lengths: &[f64]) -> Vec<[f64; 2]> {
        let mut depths: Vec<[f64; 2]> = Vec::with_capacity(lengths.len());
        for (&parent, &length) in self.parents.iter().zip(lengths) {
            let [above, low] = depths.get(parent as usize).copied().unwrap_or_default();
            let high = above + length;
            let kept = high - above;
            depths.push([high, low + ((above - (high - kept)) + (length - kept))]);
        }
        depths
    }
}

/// A topology with a length for each branch.
#[derive(Clone, Debug)]
pub(crate) struct Phylogram {
    pub topology: Topology,
    pub lengths: Vec<f64>,
}

impl Phylogram {
    /// Scaled distances are at most 1. Lengths in another unit, such as years, are a worse start than none.
    pub fn forget_wild_lengths(&mut self) {
        if self.lengths.iter().any(|length| length.is_nan() || length.abs() > 2.0) {
            self.lengths.fill(0.0);
        }
    }

    pub fn raise_negative_lengths(&mut self) {
        for length in &mut self.lengths {
            *length = length.max(0.0);
        }
    }

    /// The length of the branch to each taxon.
    pub fn tip_lengths(&self) -> Vec<f64> {
        let length = |position: u32| self.lengths[self.topology.tip_branches[position as usize] as usize];
        self.topology.positions().into_iter().map(length).collect()
    }

    #[must_use]
    pub fn scaled(mut self, factor: f64) -> Self {
        self.lengths.iter_mut().for_each(|length| *length *= factor);
        self
    }
}
