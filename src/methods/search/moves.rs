//! Choosing moves that do not touch each other, and applying many at once.

use crate::compute::backend::Outcome;
use crate::compute::{Move, Place};
use crate::data::{ArcNumber, BranchNumber, Phylogram, Topology};

/// A leap changes no length on its way, so other moves may cross it. Its clade has at most one in this many of the taxa.
const LEAP_SHARE: u32 = 16;

/// A move, what it gains, and the changes of length that go with it.
pub(crate) struct Proposal {
    pub step: Move,
    pub outcome: Outcome,
    /// It changes no length along its path, so other moves may cross that.
    pub is_leap: bool,
}

impl Proposal {
    pub fn refitted((step, outcome): (Move, Outcome)) -> Self {
        Self { step, outcome, is_leap: false }
    }

    /// A move for a criterion that works out its own lengths.
    pub fn bare(step: Move, gain: f64) -> Self {
        Self::refitted((step, Outcome { gain, changes: Vec::new() }))
    }

    /// A move with the lengths that the scan found.
    pub fn from_place(tree: &Phylogram, stem: u32, place: Place) -> Self {
        let (first, behind) = tree.topology.path(stem, place.target).next().expect("a move has a path");
        let freed = tree.lengths[first.branch()];
        let changes =
            [(behind, freed), (first, place.offset - freed), (place.target, -place.offset), (stem, place.stretch)];
        let outcome =
            Outcome { gain: place.gain, changes: changes.map(|(arc, change)| (arc.branch() as u32, change)).to_vec() };
        // Two small clades hardly change each other's gain, but a large one moves the ground under others.
        let is_leap = stem.is_down() && LEAP_SHARE * tree.topology.size(stem) <= tree.topology.tips() as u32;
        Self { step: Move { stem, target: place.target }, outcome, is_leap }
    }
}

/// The two nearest-neighbour interchanges across an inner branch.
fn interchanges(topology: &Topology, branch: usize) -> impl Iterator<Item = Move> {
    let (down, up) = (topology.arcs[branch.down()], topology.arcs[branch.up()]);
    let targets = if down.is_tip() || up.is_tip() { &[][..] } else { &topology.arcs[branch.down()].next[..] };
    targets.iter().map(move |&target| Move { stem: up.next[0], target })
}

/// The interchanges across the branches in `focus`, or across all.
pub(crate) fn all_interchanges(topology: &Topology, focus: Option<&[bool]>) -> Vec<Move> {
    let branches = (0..topology.branches()).filter(|&branch| focus.is_none_or(|focus| focus[branch]));
    branches.flat_map(|branch| interchanges(topology, branch)).collect()
}

/// The arcs whose subtrees can be moved: both directions of the branches in `focus`, or of all.
pub(crate) fn stems<'a>(topology: &'a Topology, focus: Option<&'a [bool]>) -> impl Iterator<Item = u32> + 'a {
    let in_focus = move |&arc: &u32| focus.is_none_or(|focus| focus[arc.branch()]);
    (0..topology.arcs.len() as u32).filter(in_focus).filter(|&arc| !topology.arc(arc.reversed()).is_tip())
}

/// Every regraft of `stem` that passes at least two nodes and at most `hops`.
pub(crate) fn regrafts(topology: &Topology, stem: u32, hops: u32) -> Vec<Move> {
    let (mut found, mut stack) = (Vec::new(), vec![(stem.reversed(), 0)]);
    while let Some((arc, passed)) = stack.pop() {
        for target in topology.arc(arc).next {
            if passed >= 2 {
                found.push(Move { stem, target });
            }
            if passed < hops && !topology.arc(target).is_tip() {
                stack.push((target, passed + 1));
            }
        }
    }
    found
}

/// The node at an arc's tail, named by the branch above it.
fn tail(topology: &Topology, arc: u32) -> usize {
    if arc.is_down() { topology.parents[arc.branch()] as usize } else { arc.branch() }
}

/// Splits moves, best first, into those that can be made together and the rest.
pub(crate) fn independent(tree: &Phylogram, proposals: Vec<Proposal>) -> (Vec<Proposal>, Vec<Proposal>) {
    let count = tree.lengths.len();
    let mut claims = Claims {
        nodes: vec![false; count],
        changes: vec![0.0; count],
        leaping: vec![false; count],
        landings: vec![false; count],
    };
    proposals.into_iter().partition(|proposal| claims.try_claim(tree, proposal))
}

/// What the chosen moves have taken, by branch.
struct Claims {
    nodes: Vec<bool>,
    changes: Vec<f64>,
    /// Branches inside clades that leap, and the branches that they land on. Keeping the two apart rules
    /// out a ring of clades that each land inside the next.
    leaping: Vec<bool>,
    landings: Vec<bool>,
}

impl Claims {
    /// Two moves clash if they need the same node, or if between them they push a length below zero.
    fn try_claim(&mut self, tree: &Phylogram, &Proposal { step, ref outcome, is_leap }: &Proposal) -> bool {
        let topology = &tree.topology;
        let path = || topology.path(step.stem, step.target).map(|(arc, _)| tail(topology, arc));
        let nodes = || path().take(if is_leap { 2 } else { usize::MAX }).chain([tail(topology, step.target)]);
        let overdraws = |&(branch, change): &(u32, f64)| {
            let earlier = self.changes[branch as usize];
            earlier < 0.0 && change < 0.0 && tree.lengths[branch as usize] + earlier + change < 0.0
        };
        if nodes().any(|node| self.nodes[node]) || outcome.changes.iter().any(overdraws) {
            return false;
        }
        if is_leap {
            let (top, landing) = (step.stem.branch(), step.target.branch());
            let inside = top..top + 2 * topology.clade(top).len() - 1;
            if self.leaping[landing] || self.landings[inside.clone()].contains(&true) {
                return false;
            }
            self.leaping[inside].fill(true);
            self.landings[landing] = true;
        }
        nodes().for_each(|node| self.nodes[node] = true);
        outcome.changes.iter().for_each(|&(branch, change)| self.changes[branch as usize] += change);
        true
    }
}

/// A tree after some moves.
pub(crate) struct Rearranged {
    pub tree: Phylogram,
    pub origins: Origins,
}

/// For each branch of a rearranged tree, its arc in the tree before.
pub(crate) struct Origins(Vec<u32>);

impl Rearranged {
    /// Applies moves that are [`independent`].
    pub fn new(tree: &Phylogram, proposals: &[Proposal]) -> Self {
        let mut arena = tree.arena();
        for Proposal { step, outcome, .. } in proposals {
            let (first, _) = tree.topology.path(step.stem, step.target).next().expect("a move has a path");
            arena.regraft(step.stem, first, step.target);
            for &(branch, change) in &outcome.changes {
                arena.lengths[branch as usize] += change;
            }
        }
        let (tree, origins) = arena.finish_traced();
        Self { tree, origins: Origins(origins) }
    }
}

impl Origins {
    /// The branches of the `new` tree that are at or next to where `steps` passed in the `old` one.
    pub fn near(&self, old: &Topology, new: &Topology, steps: impl Iterator<Item = Move>) -> Vec<bool> {
        let mut touched = vec![false; old.branches()];
        for step in steps {
            touched[step.stem.branch()] = true;
            for (taken, passed) in old.path(step.stem, step.target) {
                (touched[taken.branch()], touched[passed.branch()]) = (true, true);
            }
        }
        let near: Vec<bool> = self.0.iter().map(|&arc| touched[arc.branch()]).collect();
        new.widened(&near)
    }
}
