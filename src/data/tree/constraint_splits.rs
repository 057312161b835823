//! A user's constraint tree beside the taxa of a problem, and the rearrangement of a start to fit it.

use std::ops::Range;

use super::constraint_keys::ConstraintKeys;
use super::splits::taxon_key;
use super::{ArcNumber, Arena, BranchNumber, NONE, Phylogram, Topology, Tree};
use crate::base::names::first_repeat;
use crate::base::{Error, NameIndex, Result, some_names};

#[derive(Default)]
pub(crate) struct ConstraintSplits {
    /// Each taxon's place among the tips of the constraint tree, if it has one.
    places: Vec<Option<usize>>,
    /// The places on one side of each split, the smaller clades first.
    clades: Vec<Range<usize>>,
}

impl ConstraintSplits {
    /// If the trees `have_root`, that is one more taxon in front of the `names`, and a rooted constraint holds it.
    pub fn new(constraint: Option<&Tree>, names: &[String], have_root: bool) -> Result<Self> {
        let Some(tree) = constraint else { return Ok(Self::default()) };
        let taxa = taxa_of_tips(tree, names)?;
        let mut places = vec![None; names.len()];
        for (place, &taxon) in taxa.iter().enumerate() {
            places[taxon] = Some(place);
        }
        let holds_root = have_root && tree.is_rooted();
        if have_root {
            places.insert(0, holds_root.then_some(taxa.len()));
        }
        let mut clades: Vec<_> = tree.splits(&taxa, holds_root).into_iter().map(|split| split.clade).collect();
        clades.reverse();
        Ok(Self { places, clades })
    }

    /// For a tree's own tips, from left to right.
    pub fn of_tips(constraint: Option<&Tree>, tree: &Tree) -> Result<Self> {
        match constraint {
            Some(_) => Self::new(constraint, &tree.owned_taxa(), false),
            None => Ok(Self::default()),
        }
    }

    pub fn keys(&self) -> ConstraintKeys {
        let keys = self.places.iter().map(|place| place.map_or(0, taxon_key)).collect();
        ConstraintKeys::new(keys, self.clade_keys())
    }

    fn clade_keys(&self) -> Vec<u128> {
        let mut before = vec![0];
        for place in 0..self.places.len() {
            before.push(before[place] ^ taxon_key(place));
        }
        self.clades.iter().map(|clade| before[clade.start] ^ before[clade.end]).collect()
    }

    /// Gives the tree each split that it lacks, and tells whether it lacked any. Their lengths are left to a fit.
    pub fn impose(&self, tree: &mut Phylogram) -> bool {
        if self.clades.is_empty() {
            return false;
        }
        let met = self.keys().met_by(&tree.topology);
        let mut has_changed = false;
        for (clade, key) in self.clades.iter().zip(self.clade_keys()) {
            if !met.locks(key) {
                *tree = self.with_split(tree, clade);
                has_changed = true;
            }
        }
        has_changed
    }

    /// For each arc, how many held taxa it has outside the clade, and how many inside.
    fn counts(&self, topology: &Topology, clade: &Range<usize>) -> Vec<[usize; 2]> {
        let mut counts = vec![[0, 0]; topology.arcs.len()];
        let mut before = vec![[0, 0]];
        for (position, &taxon) in topology.taxa.iter().enumerate() {
            let mut count = before[position];
            if let Some(place) = self.places[taxon as usize] {
                count[usize::from(clade.contains(&place))] += 1;
            }
            before.push(count);
        }
        for branch in 0..topology.branches() {
            let Range { start, end } = topology.clade(branch);
            for side in 0..2 {
                counts[branch.down()][side] = before[end][side] - before[start][side];
                counts[branch.up()][side] = before[topology.tips()][side] - counts[branch.down()][side];
            }
        }
        counts
    }

    /// Draws the two sides apart at the branch that separates them best. Each keeps its own shape, and so the tree
    /// keeps every split that does not contradict this one.
    fn with_split(&self, tree: &Phylogram, clade: &Range<usize>) -> Phylogram {
        let counts = self.counts(&tree.topology, clade);
        let misplaced = |&arc: &usize| counts[arc][0] + counts[arc.reversed()][1];
        let best = (0..counts.len()).min_by_key(misplaced).expect("a tree has a branch");
        if misplaced(&best) == 0 {
            return tree.clone();
        }
        let mut arena = tree.arena();
        let inner = unzipped(&mut arena, &tree.topology, &counts, best as u32, 1);
        let outer = unzipped(&mut arena, &tree.topology, &counts, best.reversed() as u32, 0);
        let [outside, inside] = [0, 1].map(|side| joined(&mut arena, inner[side], outer[side]));
        arena.close(outside, inside);
        arena.finish()
    }
}

/// The subtree of `top` as two loose ones: of the taxa outside the clade, and of those inside. Free taxa that hang
/// between the two go to `free_side`.
fn unzipped(arena: &mut Arena, topology: &Topology, counts: &[[usize; 2]], top: u32, free_side: usize) -> [u32; 2] {
    let is_mixed = |arc: u32| !counts[arc as usize].contains(&0);
    let mut order = Vec::new();
    let mut open = vec![top];
    while let Some(arc) = open.pop() {
        order.push(arc);
        if is_mixed(arc) {
            open.extend(topology.arc(arc).next);
        }
    }
    let mut done: Vec<[u32; 2]> = Vec::new();
    for &arc in order.iter().rev() {
        let mut parts = [NONE; 2];
        if is_mixed(arc) {
            let children = done.split_off(done.len() - 2);
            parts = [0, 1].map(|side| joined(arena, children[0][side], children[1][side]));
        } else {
            let side = counts[arc as usize].iter().position(|&count| count > 0);
            parts[side.unwrap_or(free_side)] = arc;
        }
        done.push(parts);
    }
    done[0]
}

/// Either may be absent.
fn joined(arena: &mut Arena, first: u32, second: u32) -> u32 {
    match (first, second) {
        (NONE, only) | (only, NONE) => only,
        _ => arena.pair(first, second),
    }
}

fn taxa_of_tips(tree: &Tree, names: &[String]) -> Result<Vec<usize>> {
    let tips = tree.taxa();
    let mut taxa = Vec::with_capacity(tips.len());
    let mut unknown = Vec::new();
    for (taxon, name) in NameIndex::new(names).find_all(&tips).into_iter().zip(&tips) {
        match taxon {
            Some(taxon) => taxa.push(taxon),
            None => unknown.push(name),
        }
    }
    if !unknown.is_empty() {
        return Err(Error::Data(format!(
            "the constraint has taxa that the data lack: {}; check their spelling, remove them, or list the data's taxa with --taxa",
            some_names(&unknown)
        )));
    }
    match first_repeat(&taxa) {
        Some((_, again)) => Err(Error::Data(format!("'{}' stands twice in the constraint; remove one", tips[again]))),
        None => Ok(taxa),
    }
}
