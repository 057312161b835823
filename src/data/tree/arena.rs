//! An unrooted binary tree under construction or rearrangement.

use super::topology::{NONE, Phylogram, Topology, TreeArc};
use super::{ArcNumber, BranchNumber};

/// Nodes exist only as the links between arcs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Arena {
    /// The two arcs that lead on from each arc's head.
    pub next: Vec<[u32; 2]>,
    /// The taxon at each arc's head, or [`NONE`].
    pub taxa: Vec<u32>,
    pub lengths: Vec<f64>,
}

impl Arena {
    /// Starts with one loose branch for each taxon: arc `2 t` points to taxon `t`.
    pub fn with_tips(taxa: usize) -> Self {
        let mut arena = Self::default();
        for taxon in 0..taxa {
            arena.add_branch(taxon as u32);
        }
        arena
    }

    /// The tree of taxa 0 and 1.
    pub fn of_two(length: f64) -> Self {
        let mut arena = Self::with_tips(2);
        arena.lengths[0] = length;
        arena.close(0, 2);
        arena
    }

    /// Hangs a new taxon from the head of `arc`. Returns the new arcs, both of no length, to what was there
    /// and to the taxon.
    pub fn insert(&mut self, arc: u32, taxon: u32) -> [u32; 2] {
        let (old_taxon, [a, b]) = (std::mem::replace(&mut self.taxa[arc as usize], NONE), self.next[arc as usize]);
        let (lower, added) = (self.add_branch(old_taxon), self.add_branch(taxon));
        if a != NONE {
            self.join(lower.reversed(), a, b);
        }
        self.join(arc.reversed(), lower, added);
        [lower, added]
    }

    /// Adds a loose branch and returns the arc that points to `taxon`, which may be [`NONE`].
    pub fn add_branch(&mut self, taxon: u32) -> u32 {
        self.next.extend([[NONE; 2]; 2]);
        self.taxa.extend([taxon, NONE]);
        self.lengths.push(0.0);
        self.next.len() as u32 - 2
    }

    pub fn length_mut(&mut self, arc: u32) -> &mut f64 {
        &mut self.lengths[arc.branch()]
    }

    /// Makes three arcs leave one node.
    pub fn join(&mut self, a: u32, b: u32, c: u32) {
        self.next[a.reversed() as usize] = [b, c];
        self.next[b.reversed() as usize] = [c, a];
        self.next[c.reversed() as usize] = [a, b];
    }

    /// Hangs two loose subtrees from a new loose branch, and returns its arc.
    pub fn pair(&mut self, a: u32, b: u32) -> u32 {
        let stem = self.add_branch(NONE);
        self.join(stem.reversed(), a, b);
        stem
    }

    /// Ends a construction by fusing the last two loose branches. `a`'s branch takes both lengths.
    pub fn close(&mut self, a: u32, b: u32) {
        *self.length_mut(a) += *self.length_mut(b);
        self.taxa[a.reversed() as usize] = std::mem::replace(&mut self.taxa[b as usize], NONE);
        let [first, second] = self.next[b as usize];
        if first != NONE {
            self.join(a, first, second);
        }
    }

    /// Prunes `stem` and regrafts it on `target`. `first` is the arc by which the way there leaves the
    /// stem's node; its branch becomes the new one, above `stem` and `target`. No length is changed.
    pub fn regraft(&mut self, stem: u32, first: u32, target: u32) {
        let [one, other] = self.next[stem.reversed() as usize];
        let behind = if one == first { other } else { one };
        let [a, b] = self.next[first as usize];
        self.join(behind, a, b);
        let [a, b] = self.next[target.reversed() as usize];
        self.join(first, a, b);
        self.join(first.reversed(), stem, target);
    }

    /// The tree in canonical order.
    pub fn finish(&self) -> Phylogram {
        self.finish_traced().0
    }

    /// The tree in canonical order, and the arena's arc for the clade below each of its branches.
    pub fn finish_traced(&self) -> (Phylogram, Vec<u32>) {
        let top = self.taxa.iter().position(|&taxon| taxon == 0).expect("taxon 0 is in the tree").reversed() as u32;
        let ranks = self.ranks(top);
        let tips = ranks[top as usize].0 + 1;
        let branches = 2 * tips as usize - 3;
        let mut topology = Topology {
            arcs: Vec::with_capacity(2 * branches),
            taxa: vec![0],
            tip_branches: vec![0],
            parents: Vec::with_capacity(branches),
            wider: Vec::with_capacity(branches),
        };
        let mut origins = Vec::with_capacity(branches);
        // Each entry: the arena's arc, the parent, the next wider branch, and where the upward arc leads.
        let mut stack = vec![(top, NONE, NONE, [NONE; 2])];
        while let Some((arc, parent, wider, upward)) = stack.pop() {
            let (branch, from) = (origins.len() as u32, topology.taxa.len() as u32);
            let to = from + ranks[arc as usize].0;
            let mut next = [NONE; 2];
            match self.next[arc as usize] {
                [NONE, _] => {
                    topology.taxa.push(self.taxa[arc as usize]);
                    topology.tip_branches.push(branch);
                }
                [a, b] => {
                    let (light, heavy) = if ranks[a as usize] < ranks[b as usize] { (a, b) } else { (b, a) };
                    next = [2 * (branch + 1), 2 * (branch + 2 * ranks[light as usize].0)];
                    stack.push((heavy, branch, wider, [branch.up(), next[0]]));
                    stack.push((light, branch, branch, [next[1], branch.up()]));
                }
            }
            topology.arcs.extend([TreeArc { from, to, next }, TreeArc { from: to, to: from, next: upward }]);
            topology.parents.push(parent);
            topology.wider.push(wider);
            origins.push(arc);
        }
        let lengths = origins.iter().map(|&arc| self.lengths[arc.branch()]).collect();
        (Phylogram { topology, lengths }, origins)
    }

    /// The size and the smallest taxon of each subtree that points away from the anchor.
    fn ranks(&self, top: u32) -> Vec<(u32, u32)> {
        let mut order = Vec::with_capacity(self.lengths.len());
        order.push(top);
        let mut at = 0;
        while let Some(&arc) = order.get(at) {
            order.extend(self.next[arc as usize].into_iter().filter(|&next| next != NONE));
            at += 1;
        }
        let mut ranks = vec![(0, 0); self.next.len()];
        for &arc in order.iter().rev() {
            ranks[arc as usize] = match self.next[arc as usize] {
                [NONE, _] => (1, self.taxa[arc as usize]),
                [a, b] => {
                    let (a, b) = (ranks[a as usize], ranks[b as usize]);
                    (a.0 + b.0, a.1.min(b.1))
                }
            };
        }
        ranks
    }
}

impl Phylogram {
    /// Puts a new taxon beside each of the `originals`, on branches of no length. They are numbered after the others.
    pub fn with_copies(&self, originals: impl IntoIterator<Item = usize>) -> Self {
        let mut arena = self.arena();
        let mut tips = vec![0; self.topology.tips()];
        for (arc, &taxon) in arena.taxa.iter().enumerate() {
            if let Some(tip) = tips.get_mut(taxon as usize) {
                *tip = arc as u32;
            }
        }
        for (original, copy) in originals.into_iter().zip(self.topology.tips() as u32..) {
            [tips[original], _] = arena.insert(tips[original], copy);
        }
        arena.finish()
    }

    /// A copy that can be rearranged.
    pub fn arena(&self) -> Arena {
        let topology = &self.topology;
        let mut taxa = vec![NONE; topology.arcs.len()];
        for (position, (&branch, &taxon)) in topology.tip_branches.iter().zip(&topology.taxa).enumerate() {
            taxa[branch.down() as usize + usize::from(position == 0)] = taxon;
        }
        let next = topology.arcs.iter().map(|arc| arc.next).collect();
        Arena { next, taxa, lengths: self.lengths.clone() }
    }
}
