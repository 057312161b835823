//! Cutting a tree into regions, and putting changed regions back.
//!
//! A region is a connected set of inner nodes. Its leaves are the tips and the subtrees around it.

use std::collections::HashSet;

use super::{ArcNumber, Arena, BranchNumber, NONE, Phylogram, Topology};

/// No region has more than this many times the wanted number of leaves.
pub(crate) const OVERGROWN: usize = 2;
/// Around a branch to avoid, the patch that takes no border could have up to this part of a region's leaves.
pub(crate) const PATCH_PART: usize = 8;

pub(crate) struct Region {
    /// The arc to each leaf, in the order of positions. Only the first points to the anchor.
    pub leaves: Vec<u32>,
    /// The region as a tree whose taxa are the numbers of its leaves.
    pub tree: Phylogram,
    /// The whole tree's number for each of that tree's branches.
    pub branches: Vec<usize>,
}

/// A tree that has been cut up.
pub(crate) struct Regions {
    pub all: Vec<Region>,
}

impl Regions {
    /// Regions of about `size` leaves, for a tree of three or more taxa. The borders between them keep away from the
    /// `avoided` branches, so that moves across those can now be tried.
    pub fn new(tree: &Phylogram, size: usize, avoided: &[usize]) -> Self {
        let topology = &tree.topology;
        let is_top = tops(topology, size, avoided);
        let regions: Vec<Region> = (0..topology.branches())
            .filter(|&top| is_top[top])
            .map(|top| Region::new(tree, top, |branch| is_top[branch]))
            .collect();
        Self { all: regions }
    }

    /// The branches between regions.
    pub fn borders(&self) -> Vec<usize> {
        self.all[1..].iter().map(|region| region.leaves[0].branch()).collect()
    }

    /// The tree with new versions of some regions. The branch between two of them takes both their changes of length.
    pub fn grafted<'a>(&self, tree: &Phylogram, versions: impl Iterator<Item = (usize, &'a Phylogram)>) -> Phylogram {
        let mut arena = tree.arena();
        for (number, version) in versions {
            self.all[number].graft(version, &[], &mut arena);
        }
        arena.finish()
    }
}

/// Cuts a changing tree again and again, each time at other places than the last.
#[derive(Clone)]
pub(crate) struct Cutter {
    size: usize,
    /// The splits of the last borders, which outlast the numbers of their branches.
    pub borders: HashSet<u128>,
}

impl Cutter {
    /// For regions of about `size` leaves.
    pub fn new(size: usize) -> Self {
        Self { size, borders: HashSet::new() }
    }

    pub fn cut(&mut self, tree: &Phylogram) -> Regions {
        let splits = tree.topology.fingerprints();
        let avoided: Vec<usize> = (0..splits.len()).filter(|&branch| self.borders.contains(&splits[branch])).collect();
        let regions = Regions::new(tree, self.size, &avoided);
        self.borders = regions.borders().into_iter().map(|branch| splits[branch]).collect();
        regions
    }
}

/// Marks the branch above each region.
fn tops(topology: &Topology, size: usize, avoided: &[usize]) -> Vec<bool> {
    let count = topology.branches();
    let mut is_barred = vec![false; count];
    for &branch in avoided {
        is_barred[branch] = true;
    }
    for _ in 0..(size / PATCH_PART).max(2).ilog2() {
        is_barred = topology.widened(&is_barred);
    }
    let mut is_top = vec![false; count];
    is_top[0] = true;
    // The leaves that each branch brings to the region above it.
    let mut leaves = vec![1; count];
    for branch in (0..count).rev() {
        let Some([a, b]) = topology.children(branch) else { continue };
        if leaves[a] + leaves[b] >= OVERGROWN * size {
            let larger = if leaves[a] > leaves[b] { a } else { b };
            is_top[larger] = true;
            leaves[larger] = 1;
        }
        leaves[branch] = leaves[a] + leaves[b];
        // Many branches lead into a patch, and all that they bring must stay together.
        let is_beside_patch = branch > 0 && is_barred[topology.parents[branch] as usize];
        let enough = if is_beside_patch { size / PATCH_PART } else { size / 2 };
        if !is_barred[branch] && leaves[branch] >= enough.max(2) {
            is_top[branch] = true;
            leaves[branch] = 1;
        }
    }
    is_top
}

impl Region {
    /// Returns the region whose leaves are the four subtrees around an inner branch.
    pub fn around(tree: &Phylogram, inner: usize) -> Self {
        Self::new(tree, tree.topology.parents[inner] as usize, |branch| branch != inner)
    }

    fn new(tree: &Phylogram, top: usize, is_top: impl Fn(usize) -> bool) -> Self {
        let topology = &tree.topology;
        let mut arena = Arena::with_tips(1);
        let mut leaves = vec![top.up() as u32];
        let mut sources = vec![top];
        // Each entry: a branch of the region, and the arc that stands for it in the arena.
        let mut open = vec![(top, 1)];
        while let Some((branch, arc)) = open.pop() {
            *arena.length_mut(arc) = tree.lengths[branch];
            match topology.children(branch) {
                Some([a, b]) if branch == top || !is_top(branch) => {
                    let (to_a, to_b) = (arena.add_branch(NONE), arena.add_branch(NONE));
                    arena.join(arc.reversed(), to_a, to_b);
                    open.extend([(b, to_b), (a, to_a)]);
                    sources.extend([a, b]);
                }
                _ => {
                    arena.taxa[arc as usize] = leaves.len() as u32;
                    leaves.push(branch.down() as u32);
                }
            }
        }
        let (tree, origins) = arena.finish_traced();
        Self { leaves, tree, branches: origins.iter().map(|&arc| sources[arc.branch()]).collect() }
    }

    fn is_inner(&self, branch: usize) -> bool {
        branch > 0 && self.tree.topology.children(branch).is_some()
    }

    /// Puts another tree on the region's leaves in its place. Any further leaves of that are the taxa `added`.
    pub fn graft(&self, version: &Phylogram, added: &[u32], arena: &mut Arena) {
        let old_lengths = self.tree.tip_lengths();
        for ((&leaf, new), old) in self.leaves.iter().zip(version.tip_lengths()).zip(old_lengths) {
            *arena.length_mut(leaf) += new - old;
        }
        let topology = &version.topology;
        let mut spare = (0..self.branches.len()).filter(|&own| self.is_inner(own)).map(|own| self.branches[own]);
        let mut arcs = vec![self.leaves[0].reversed()];
        for branch in 1..topology.branches() {
            let leaf = topology.taxon(branch.down() as u32) as usize;
            let arc = if topology.children(branch).is_some() {
                spare.next().map_or_else(|| arena.add_branch(NONE), |reused| reused.down() as u32)
            } else if let Some(&arc) = self.leaves.get(leaf) {
                arcs.push(arc);
                continue;
            } else {
                arena.add_branch(added[leaf - self.leaves.len()])
            };
            *arena.length_mut(arc) = version.lengths[branch];
            arcs.push(arc);
        }
        for branch in 0..topology.branches() {
            if let Some([a, b]) = topology.children(branch) {
                arena.join(arcs[branch].reversed(), arcs[a], arcs[b]);
            }
        }
    }
}
