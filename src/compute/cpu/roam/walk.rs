//! The walk of a group of subtrees over the tree, one in each lane.
//!
//! Each lane first goes up its own ancestors. Where it can turn down into another clade it leaves an entry, and one
//! descent of the whole tree then picks all those up.

use super::Masses;
use super::sums::Sums;
use crate::base::simd::prefetch;
use crate::base::{LANES, Real, vectorised};
use crate::compute::backend::Place;
use crate::data::{ArcNumber, BranchNumber, NONE, Phylogram};

/// What the subtrees of a group are after.
pub(super) trait Criterion<T: Real>: Sync {
    /// What each half of a subtree counts for in its masses.
    const SHARE: f64;
    /// What it keeps of each lane's stem.
    type Stems: Default;

    /// Notes the stem of a lane, and returns the state in which the lane sets out along it.
    fn start(&self, stems: &mut Self::Stems, lane: usize, stem: u32, budget: f64) -> State<T>;

    /// The state after a branch of this `length`, and after the node at its end, where a subtree is passed by.
    fn advance(state: State<T>, length: T, weight: T, residual: T) -> State<T>;

    /// Tries the lanes of `front` on a branch, and drops those that can gain no more. Tells whether any is left.
    fn try_branch(
        &self,
        group: &mut Group<T, Self::Stems>,
        target: u32,
        front: &mut Front<T>,
        ahead: &Masses<T>,
    ) -> bool;
}

/// What a lane knows of its way so far. The last number is a cost, which is infinite for a lane that is not there.
pub(super) type State<T> = [T; 4];

/// The states of all lanes at the start of a branch.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Front<T>(pub [[T; LANES]; 4]);

impl<T: Real> Front<T> {
    #[inline(always)]
    fn empty() -> Self {
        Self([[T::ZERO; LANES], [T::ZERO; LANES], [T::ZERO; LANES], [T::of(f64::INFINITY); LANES]])
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> State<T> {
        [self.0[0][lane], self.0[1][lane], self.0[2][lane], self.0[3][lane]]
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, state: State<T>) {
        [self.0[0][lane], self.0[1][lane], self.0[2][lane], self.0[3][lane]] = state;
    }

    #[inline(always)]
    fn advanced<C: Criterion<T>>(&self, length: f64, passed: &Masses<T>) -> Self {
        let mut next = *self;
        for lane in 0..LANES {
            next.set(lane, C::advance(self.get(lane), T::of(length), passed.weights[lane], passed.residuals[lane]));
        }
        next
    }

    /// Takes over the lanes that `other` has.
    #[inline(always)]
    fn merge(&mut self, other: &Self) {
        for number in 0..4 {
            let mut merged = self.0[number];
            for lane in 0..LANES {
                let theirs = other.0[number][lane];
                merged[lane] = if other.0[3][lane] < T::of(f64::INFINITY) { theirs } else { merged[lane] };
            }
            self.0[number] = merged;
        }
    }
}

/// The stems of a group, and their best places so far.
pub(super) struct Group<T, S> {
    pub arcs: [u32; LANES],
    pub stems: S,
    pub gains: [T; LANES],
    places: [Place; LANES],
}

impl<T: Real, S> Group<T, S> {
    /// Keeps a place if it is the lane's best, and is not where the subtree hangs already.
    pub fn offer(&mut self, tree: &Phylogram, lane: usize, place: Place) {
        let back = self.arcs[lane].reversed();
        let is_home = place.target == back || tree.topology.arc(back).next.contains(&place.target);
        if !is_home && place.gain > self.places[lane].gain.max(0.0) {
            self.gains[lane] = T::of(place.gain);
            self.places[lane] = place;
        }
    }
}

/// What the walk knows of a branch that is one of the group's stems, or above one, or beside one of those.
struct Junction<T> {
    branch: usize,
    /// The masses with all that is not in its clade.
    outside: Masses<T>,
    /// The lanes that go up it, at its lower end.
    rising: Front<T>,
    /// The lanes that turn into it, at its upper end.
    entering: Front<T>,
}

/// One thread's walks.
pub(super) struct Walker<'a, T, C> {
    tree: &'a Phylogram,
    criterion: &'a C,
    /// With each clade of more than one tip, in preorder.
    inner: Vec<Masses<T>>,
    /// In preorder.
    junctions: Vec<Junction<T>>,
    /// The number of each branch's junction, or [`NONE`].
    slots: Vec<u32>,
    is_above: Vec<bool>,
}

impl<'a, T: Real, C: Criterion<T>> Walker<'a, T, C> {
    pub fn new(tree: &'a Phylogram, criterion: &'a C) -> Self {
        let count = tree.lengths.len();
        let inner = vec![Masses::ZERO; count / 2];
        Self { tree, criterion, inner, junctions: Vec::new(), slots: vec![NONE; count], is_above: vec![false; count] }
    }

    /// The best place of each stem that has a budget.
    pub fn walk(&mut self, stems: impl Iterator<Item = (u32, Option<f64>)>, sums: Sums<'_, T>) -> Vec<(u32, Place)> {
        let mut group = Group {
            arcs: [NONE; LANES],
            stems: C::Stems::default(),
            gains: [T::ZERO; LANES],
            places: [Place::NOWHERE; LANES],
        };
        let mut starts = Vec::new();
        for (lane, (arc, budget)) in stems.enumerate() {
            if let Some(budget) = budget {
                group.arcs[lane] = arc;
                starts.push((lane, arc, self.criterion.start(&mut group.stems, lane, arc, budget)));
            }
        }
        if starts.is_empty() {
            return Vec::new();
        }
        vectorised(
            #[inline(always)]
            || {
                self.sum_clades(sums);
                self.find_junctions(&starts, sums);
                self.ascend(&mut group, sums);
                self.descend(&mut group, sums);
            },
        );
        starts.iter().map(|&(lane, arc, _)| (arc, group.places[lane])).collect()
    }

    /// The masses with the clade of a branch.
    #[inline(always)]
    fn masses<'s>(&'s self, branch: usize, sums: Sums<'s, T>) -> &'s Masses<T> {
        let arc = &self.tree.topology.arcs[branch.down()];
        if arc.is_tip() { sums.with(arc.from as usize) } else { &self.inner[self.inner_number(branch)] }
    }

    /// Of the earlier branches, one leads to each earlier position but the anchor's.
    #[inline(always)]
    fn inner_number(&self, branch: usize) -> usize {
        branch + 1 - self.tree.topology.clade(branch).start
    }

    #[inline(always)]
    fn sum_clades(&mut self, sums: Sums<'_, T>) {
        /// Positions by which reads are announced. Another core may have written them.
        const AHEAD: usize = 24;
        let topology = &self.tree.topology;
        for branch in (0..topology.branches()).rev() {
            if let Some([a, b]) = topology.children(branch) {
                let number = self.inner_number(branch);
                self.inner[number] = self.masses(a, sums).joined(self.masses(b, sums), C::SHARE);
            } else {
                let coming = sums.with(topology.clade(branch).start.saturating_sub(AHEAD));
                prefetch(&coming.weights[0], 0);
                prefetch(&coming.residuals[0], 0);
            }
        }
    }

    /// Also puts each lane where it begins.
    #[inline(always)]
    fn find_junctions(&mut self, starts: &[(usize, u32, State<T>)], sums: Sums<'_, T>) {
        let topology = &self.tree.topology;
        for junction in self.junctions.drain(..) {
            self.slots[junction.branch] = NONE;
            self.is_above[junction.branch] = false;
        }
        for &(_, arc, _) in starts {
            let mut above = topology.parents[arc.branch()];
            while above != NONE && !self.is_above[above as usize] {
                self.is_above[above as usize] = true;
                above = topology.parents[above as usize];
            }
        }
        let mut open = vec![(0, *sums.with(0))];
        while let Some((branch, outside)) = open.pop() {
            self.slots[branch] = self.junctions.len() as u32;
            self.junctions.push(Junction { branch, outside, rising: Front::empty(), entering: Front::empty() });
            if self.is_above[branch]
                && let Some([a, b]) = topology.children(branch)
            {
                open.push((b, outside.joined(self.masses(a, sums), C::SHARE)));
                open.push((a, outside.joined(self.masses(b, sums), C::SHARE)));
            }
        }
        for &(lane, arc, state) in starts {
            let junction = &mut self.junctions[self.slots[arc.branch()] as usize];
            let front = if arc.is_down() { &mut junction.rising } else { &mut junction.entering };
            front.set(lane, state);
        }
    }

    #[inline(always)]
    fn ascend(&mut self, group: &mut Group<T, C::Stems>, sums: Sums<'_, T>) {
        let Phylogram { topology, lengths } = self.tree;
        for slot in (0..self.junctions.len()).rev() {
            let Junction { branch, outside, mut rising, .. } = self.junctions[slot];
            let (true, Some([a, b])) = (self.is_above[branch], topology.children(branch)) else { continue };
            for (child, sibling) in [(a, b), (b, a)] {
                let below = self.junctions[self.slots[child] as usize].rising;
                let turning = below.advanced::<C>(lengths[child], &outside);
                self.junctions[self.slots[sibling] as usize].entering.merge(&turning);
                rising.merge(&below.advanced::<C>(lengths[child], self.masses(sibling, sums)));
            }
            self.criterion.try_branch(group, branch.up() as u32, &mut rising, &outside);
            self.junctions[slot].rising = rising;
        }
    }

    #[inline(always)]
    fn descend(&self, group: &mut Group<T, C::Stems>, sums: Sums<'_, T>) {
        let Phylogram { topology, lengths } = self.tree;
        let mut later = Vec::new();
        let (mut branch, mut front) = (0, Front::empty());
        loop {
            if let Some(junction) = self.junctions.get(self.slots[branch] as usize) {
                front.merge(&junction.entering);
            }
            let has_lanes =
                self.criterion.try_branch(group, branch.down() as u32, &mut front, self.masses(branch, sums));
            if (has_lanes || self.is_above[branch])
                && let Some([a, b]) = topology.children(branch)
            {
                later.push((b, front.advanced::<C>(lengths[branch], self.masses(a, sums))));
                front = front.advanced::<C>(lengths[branch], self.masses(b, sums));
                branch = a;
            } else if let Some(next) = later.pop() {
                (branch, front) = next;
            } else {
                return;
            }
        }
    }
}
