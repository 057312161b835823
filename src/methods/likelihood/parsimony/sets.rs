//! Fitch's (1971) sets on a tree that is being rearranged. A move renews them only as far as they change.

use std::collections::VecDeque;

use crate::data::{ArcNumber, Arena, BranchNumber, NONE, Phylogram};
use crate::methods::likelihood::segments::{Segment, extend, side_by_side};

/// For each pattern, a bit for each base that needs the fewest changes.
pub(super) type Sets = Vec<Segment>;

pub(super) const ANY_BASE: u32 = 0b1111;

pub(super) struct FitchTree {
    pub arena: Arena,
    /// Of the subtree of each arc.
    below: Vec<Sets>,
    /// Of each branch: the bases with which a subtree can join it for nothing.
    along: Vec<Sets>,
    /// The branches whose sets have been renewed. The caller clears it.
    pub renewed: Vec<u32>,
    scratch: Sets,
}

impl FitchTree {
    pub fn new(tree: &Phylogram, sets_of_taxon: impl Fn(usize) -> Sets) -> Self {
        let (arena, branches) = (tree.arena(), tree.lengths.len());
        let (mut below, mut scratch) = (vec![Sets::new(); 2 * branches], Sets::new());
        let downward = (0..branches).rev().map(|branch| branch.down());
        for arc in downward.chain((0..branches).map(|branch| branch.up())) {
            below[arc] = match arena.next[arc] {
                [NONE, _] => sets_of_taxon(arena.taxa[arc] as usize),
                [first, second] => join(&below[first as usize], &below[second as usize], &mut scratch).clone(),
            };
        }
        let along = below.as_chunks().0.iter().map(|[down, up]| join(down, up, &mut scratch).clone()).collect();
        Self { arena, below, along, renewed: Vec::new(), scratch }
    }

    pub fn branches(&self) -> u32 {
        self.along.len() as u32
    }

    pub fn below(&self, arc: u32) -> &Sets {
        &self.below[arc as usize]
    }

    pub fn along(&self, branch: u32) -> &Sets {
        &self.along[branch as usize]
    }

    /// Returns the patterns that must change on the branch of an arc.
    pub fn changes(&self, arc: u32) -> impl Iterator<Item = usize> {
        conflicts(self.below(arc), self.below(arc.reversed()))
    }

    /// Returns the pattern of each of the fewest changes that the tree needs.
    pub fn all_changes(&self) -> Vec<usize> {
        let (mut changes, mut open) = (Vec::from_iter(self.changes(0)), vec![0, 1]);
        while let Some(arc) = open.pop() {
            let [first, second] = self.arena.next[arc as usize];
            if first != NONE {
                changes.extend(conflicts(self.below(first), self.below(second)));
                open.extend([first, second]);
            }
        }
        changes
    }

    /// Adds a taxon that is not yet joined to the tree. Returns the arc to it, and a free arc to graft it with.
    pub fn add_loose(&mut self, taxon: u32, sets: Sets) -> [u32; 2] {
        self.below.extend([sets, Sets::new(), Sets::new(), Sets::new()]);
        self.along.extend([Sets::new(), Sets::new()]);
        [self.arena.add_branch(taxon), self.arena.add_branch(NONE)]
    }

    /// Takes away the node that two arcs leave. The branch of the first then spans both, and that of the second is free.
    pub fn prune(&mut self, one: u32, other: u32) {
        self.move_head(other, one.reversed());
        self.below.swap(other as usize, one.reversed() as usize);
        self.renew_along(one.branch());
        self.renew_beyond(vec![one, one.reversed()]);
    }

    /// Hangs a loose subtree from the middle of `target`. The `free` arc takes over the far half.
    pub fn graft(&mut self, stem: u32, free: u32, target: u32) {
        self.move_head(target, free);
        self.arena.taxa[target as usize] = NONE;
        self.arena.join(target.reversed(), free, stem);
        self.below[free as usize] = self.below(target).clone();
        self.below[free.reversed() as usize] = self.below(target.reversed()).clone();
        for arc in [target, free.reversed(), stem.reversed()] {
            let has_changed = self.renew_below(arc);
            self.renew_along(arc.branch());
            if has_changed {
                self.renew_beyond(vec![arc.reversed()]);
            }
        }
    }

    /// Whether a branch is in the pruned subtree of `stem`, and not in the rest, which has the arc `rest`. Both are searched in
    /// step, so this takes as long as the smaller.
    pub fn holds(&self, stem: u32, rest: u32, branch: u32) -> bool {
        let mut queues = [VecDeque::from([stem]), VecDeque::from([rest, rest.reversed()])];
        loop {
            for (queue, is_subtree) in queues.iter_mut().zip([true, false]) {
                let Some(arc) = queue.pop_front() else { return !is_subtree };
                if arc.branch() == branch as usize {
                    return is_subtree;
                }
                queue.extend(self.arena.next[arc as usize].into_iter().filter(|&next| next != NONE));
            }
        }
    }

    /// Lets the arc `to` lead to what the arc `from` leads to.
    fn move_head(&mut self, from: u32, to: u32) {
        self.arena.taxa[to as usize] = self.arena.taxa[from as usize];
        match self.arena.next[from as usize] {
            [NONE, _] => self.arena.next[to as usize] = [NONE; 2],
            [first, second] => self.arena.join(to.reversed(), first, second),
        }
    }

    /// Renews the sets that look back from beyond the heads of the `open` arcs, as far as they change.
    fn renew_beyond(&mut self, mut open: Vec<u32>) {
        while let Some(arc) = open.pop() {
            for next in self.arena.next[arc as usize].into_iter().filter(|&next| next != NONE) {
                if self.renew_below(next.reversed()) {
                    self.renew_along(next.branch());
                    open.push(next);
                }
            }
        }
    }

    /// Tells whether the sets of an arc to an inner node have changed.
    fn renew_below(&mut self, arc: u32) -> bool {
        let [first, second] = self.arena.next[arc as usize].map(|next| &self.below[next as usize]);
        let has_changed = *join(first, second, &mut self.scratch) != self.below[arc as usize];
        if has_changed {
            overwrite(&mut self.below[arc as usize], &self.scratch);
        }
        has_changed
    }

    fn renew_along(&mut self, branch: usize) {
        overwrite(
            &mut self.along[branch],
            join(&self.below[branch.down()], &self.below[branch.up()], &mut self.scratch),
        );
        self.renewed.push(branch as u32);
    }
}

/// Sets are most of the memory, so they get no room to spare.
fn overwrite(old: &mut Sets, new: &Sets) {
    old.clear();
    old.reserve_exact(new.len());
    old.extend_from_slice(new);
}

/// Returns the sets at a node where two subtrees meet.
fn join<'s>(first: &Sets, second: &Sets, out: &'s mut Sets) -> &'s Sets {
    out.clear();
    for (end, [own, other]) in side_by_side(first, second) {
        extend(out, end, if own & other == 0 { own | other } else { own & other });
    }
    out
}

/// Returns the patterns at which two sets have no base in common.
pub(super) fn conflicts<'s>(first: &'s Sets, second: &'s Sets) -> impl Iterator<Item = usize> {
    let mut start = 0;
    let of_stretch = move |(end, [own, other]): (u32, [u32; 2])| {
        let patterns = std::mem::replace(&mut start, end as usize)..end as usize;
        (own & other == 0).then_some(patterns)
    };
    side_by_side(first, second).filter_map(of_stretch).flatten()
}
