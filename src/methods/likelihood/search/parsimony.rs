//! Regrafts of near-identical genomes over the whole tree, by the changes that they save.
//!
//! Where branches are this short, a change costs about as much log-likelihood wherever it lies, so the likeliest trees are
//! among those with the fewest. A subtree can save one only by going to a branch on which one of its own changes happens
//! too. An index gives those branches, so no move walks through the ties of a polytomy, and none is too far.

use std::collections::VecDeque;

use crate::base::{Monitor, Purpose, Random, Result};
use crate::data::{ArcNumber, Arena, BranchNumber, NONE, Phylogram};
use crate::methods::likelihood::patterns::Patterns;
use crate::methods::likelihood::segments::{Segment, extend, ranges, side_by_side};

/// Later rounds find next to nothing.
const MOST_ROUNDS: usize = 10;
/// A change costs so much, less this for each doubling of the changes that its site has. Of two trees with as many
/// changes, the one that repeats them at the faster sites is the likelier.
const CHANGE_COST: u64 = 1 << 10;
const DOUBLING_DISCOUNT: f64 = 8.0;

/// Fitch's (1971) sets: for each pattern, a bit for each base that needs the fewest changes.
type Sets = Vec<Segment>;

pub(in crate::methods::likelihood) struct Parsimony<'a> {
    arena: Arena,
    patterns: &'a Patterns,
    /// Of the subtree of each arc.
    below: Vec<Sets>,
    /// Of each branch: the bases with which a subtree can join it for nothing.
    along: Vec<Sets>,
    /// For each pattern, the branches that have several such bases. It may list others too.
    index: Vec<Vec<u32>>,
    costs: Vec<u64>,
    /// The branches whose sets the present move has changed.
    changed: Vec<u32>,
    scratch: Sets,
    /// For each branch, the last search for a place that tried it.
    tried: Vec<usize>,
    searches: usize,
    /// If there is one, it chooses among the places that need equally many changes.
    random: Option<Random>,
}

fn knob(name: &str, default: u64) -> u64 { std::env::var(name).map_or(default, |v| v.parse().unwrap()) }

impl<'a> Parsimony<'a> {
    /// `rows` has the row in the patterns of each taxon of the tree.
    pub fn new(tree: &Phylogram, rows: &[usize], patterns: &'a Patterns) -> Self {
        let (arena, branches) = (tree.arena(), tree.lengths.len());
        let (mut below, mut scratch) = (vec![Sets::new(); 2 * branches], Sets::new());
        let downward = (0..branches).rev().map(|branch| branch.down());
        for arc in downward.chain((0..branches).map(|branch| branch.up())) {
            below[arc] = match arena.next[arc] {
                [NONE, _] => of_tip(patterns, rows[arena.taxa[arc] as usize]),
                [first, second] => join(&below[first as usize], &below[second as usize], &mut scratch).clone(),
            };
        }
        let along = below.as_chunks().0.iter().map(|[down, up]| join(down, up, &mut scratch).clone()).collect();
        Self {
            arena,
            patterns,
            below,
            along,
            index: Vec::new(),
            costs: Vec::new(),
            changed: Vec::new(),
            scratch,
            tried: vec![0; 2 * rows.len()],
            searches: 0,
            random: None,
        }
    }

    /// Puts two or more taxa on a tree one after another, each at its cheapest place.
    pub fn stepwise(rows: &[usize], patterns: &'a Patterns, monitor: &Monitor) -> Result<Self> {
        let mut search = Self::new(&Arena::of_two(0.0).finish(), rows, patterns);
        let mut last_place = 0;
        for (taxon, &row) in rows.iter().enumerate().skip(2) {
            monitor.check()?;
            // The index fills up with branches that are listed twice or in vain.
            if taxon.is_power_of_two() {
                search.make_index();
            }
            let (free, stem) = (search.arena.add_branch(NONE), search.arena.add_branch(taxon as u32));
            search.below.extend([Sets::new(), Sets::new(), of_tip(patterns, row), Sets::new()]);
            search.along.extend([Sets::new(), Sets::new()]);
            last_place = search.best_place(stem, last_place, |_| true);
            search.graft(stem, free, last_place.down());
            search.list_changed();
        }
        Ok(search)
    }

    /// Returns the tree, with the changes that each branch cannot do without as its length.
    pub fn tree(mut self) -> Phylogram {
        for (length, [down, up]) in self.arena.lengths.iter_mut().zip(self.below.as_chunks().0) {
            *length = conflicts(down, up).map(|pattern| self.patterns.counts[pattern]).sum();
        }
        self.arena.finish()
    }

    /// Moves until no move helps, and returns the number of the moves that saved something.
    pub fn climb(&mut self, monitor: &Monitor) -> usize {
        let mut moves = 0;
        for round in 0..knob("DRIFT", 0) {
            self.random = Some(Random::new(0, Purpose::Shake, round));
            self.round(monitor);
        }
        self.random = None;
        for _ in 0..MOST_ROUNDS {
            let made = self.round(monitor);
            moves += made;
            if made == 0 {
                break;
            }
        }
        moves
    }

    fn round(&mut self, monitor: &Monitor) -> usize {
        self.make_index();
        let mut moves = 0;
        let t = std::time::Instant::now();
        for stem in (0..self.below.len() as u32).take_while(|_| !monitor.is_cancelled()) {
            moves += usize::from(self.relocate(stem));
        }
        if std::env::var_os("DBG").is_some() { eprintln!("moves {moves} score {} in {:?}", self.score(), t.elapsed()); }
        moves
    }

    fn score(&self) -> f64 {
        let mut total = 0.0;
        let top = self.arena.taxa.iter().position(|&t| t == 0).unwrap() as u32;
        let mut open = vec![top.reversed()];
        total += conflicts(&self.below[top as usize], &self.below[top.reversed() as usize]).count() as f64;
        while let Some(arc) = open.pop() {
            if let [a, b] = self.arena.next[arc as usize] && a != NONE {
                total += conflicts(&self.below[a as usize], &self.below[b as usize]).count() as f64;
                open.extend([a, b]);
            }
        }
        total
    }

    fn make_index(&mut self) {
        self.index = vec![Vec::new(); self.patterns.counts.len()];
        for branch in 0..self.along.len() as u32 {
            self.list(branch);
        }
        self.estimate_costs();
    }

    fn list_changed(&mut self) {
        let mut changed = std::mem::take(&mut self.changed);
        changed.sort_unstable();
        changed.dedup();
        for branch in changed {
            self.list(branch);
        }
    }

    fn list(&mut self, branch: u32) {
        const ANY_BASE: u32 = 0b1111;
        for (patterns, bases) in ranges(&self.along[branch as usize]) {
            // A long stretch of any base is one that no taxon knows.
            if !bases.is_power_of_two() && (bases != ANY_BASE || patterns.len() == 1) {
                for branches in &mut self.index[patterns] {
                    branches.push(branch);
                }
            }
        }
    }

    fn estimate_costs(&mut self) {
        let mut changes = vec![1u32; self.patterns.counts.len()];
        for [down, up] in self.below.as_chunks().0 {
            for pattern in conflicts(down, up) {
                changes[pattern] += 1;
            }
        }
        let noise = knob("NOISE", 0) as usize;
        self.costs.clear();
        for (&count, changes) in self.patterns.counts.iter().zip(changes) {
            let discount = match &mut self.random {
                Some(random) => random.below(noise + 1) as u64,
                None => (DOUBLING_DISCOUNT * libm::log2(changes.into())) as u64,
            };
            self.costs.push(count as u64 * (CHANGE_COST - discount));
        }
    }

    /// Moves the subtree of `stem` to its cheapest place, and tells whether that is a new one.
    fn relocate(&mut self, stem: u32) -> bool {
        let [one, other] = self.arena.next[stem.reversed() as usize];
        if one == NONE {
            return false;
        }
        if conflicts(&self.below[stem as usize], &self.below[stem.reversed() as usize]).next().is_none() {
            return false;
        }
        self.prune(one, other);
        let home = one.branch() as u32;
        let best = self.best_place(stem, home, |search| search.1 != other.branch() as u32 && !search.0.holds(stem, one, search.1));
        self.graft(stem, other, if best == home { one.reversed() } else { best.down() });
        if best != home {
            self.list_changed();
        }
        self.changed.clear();
        best != home
    }

    /// Returns the cheapest branch for the loose subtree of `stem`, among those that `is_allowed`. A branch that is cheaper than
    /// the best so far lacks one of the changes that this needs, so the index of those changes is all that must be tried.
    fn best_place(&mut self, stem: u32, first: u32, is_allowed: impl Fn((&Self, u32)) -> bool) -> u32 {
        const JITTER: usize = 64;
        self.searches += 1;
        self.tried[first as usize] = self.searches;
        self.tried[stem.branch()] = self.searches;
        let mut best = first;
        let mut least = self.cost_below(stem, first, u64::MAX).expect("there is no limit");
        least += self.random.as_mut().map_or(0, |random| random.below(JITTER) as u64);
        let (mut candidates, mut searched) = (self.changed.clone(), Vec::new());
        loop {
            for &branch in &candidates {
                if std::mem::replace(&mut self.tried[branch as usize], self.searches) == self.searches {
                    continue;
                }
                let Some(mut cost) = self.cost_below(stem, branch, least) else { continue };
                cost += self.random.as_mut().map_or(0, |random| random.below(JITTER) as u64);
                if cost < least && is_allowed((self, branch)) {
                    (best, least) = (branch, cost);
                }
            }
            let open = conflicts(&self.below[stem as usize], &self.along[best as usize]);
            let rarest = open.filter(|pattern| searched.binary_search(pattern).is_err()).min_by_key(|&pattern| self.index[pattern].len());
            let Some(pattern) = rarest else { return best };
            searched.insert(searched.partition_point(|&other| other < pattern), pattern);
            candidates.clone_from(&self.index[pattern]);
        }
    }

    /// Returns what the subtree of `stem` costs on a branch, if that is less than the `limit`.
    fn cost_below(&self, stem: u32, branch: u32, limit: u64) -> Option<u64> {
        let mut cost = 0;
        for pattern in conflicts(&self.below[stem as usize], &self.along[branch as usize]) {
            cost += self.costs[pattern];
            if cost >= limit {
                return None;
            }
        }
        Some(cost)
    }

    /// Whether a branch is in the pruned subtree of `stem`, and not in the rest, which has the arc `rest`. Both are searched in
    /// step, so this takes as long as the smaller.
    fn holds(&self, stem: u32, rest: u32, branch: u32) -> bool {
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

    /// Takes away the node that two arcs leave. The branch of the first then spans both, and that of the second is free.
    fn prune(&mut self, one: u32, other: u32) {
        self.move_head(other, one.reversed());
        self.below.swap(other as usize, one.reversed() as usize);
        self.renew_along(one.branch());
        self.renew_beyond([one, one.reversed()]);
    }

    /// Hangs a pruned subtree from the middle of `target`. The `free` arc takes over the far half.
    fn graft(&mut self, stem: u32, free: u32, target: u32) {
        self.move_head(target, free);
        self.arena.taxa[target as usize] = NONE;
        self.arena.join(target.reversed(), free, stem);
        self.below[free as usize] = self.below[target as usize].clone();
        self.below[free.reversed() as usize] = self.below[target.reversed() as usize].clone();
        for arc in [target, free.reversed(), stem.reversed()] {
            let has_changed = self.renew_below(arc);
            self.renew_along(arc.branch());
            if has_changed {
                self.renew_beyond([arc.reversed()]);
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

    /// Renews the sets that look back from beyond the heads of these arcs, as far as they change.
    fn renew_beyond(&mut self, arcs: impl IntoIterator<Item = u32>) {
        let mut open = Vec::from_iter(arcs);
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
            self.below[arc as usize].clone_from(&self.scratch);
        }
        has_changed
    }

    fn renew_along(&mut self, branch: usize) {
        self.along[branch].clone_from(join(&self.below[branch.down()], &self.below[branch.up()], &mut self.scratch));
        self.changed.push(branch as u32);
    }
}

fn of_tip(patterns: &Patterns, row: usize) -> Sets {
    let bases_of = |code: u32| (0..4).map(|base| (patterns.allowing[base] >> code & 1) << base).sum();
    patterns.segments(row).iter().map(|&Segment { end, value }| Segment { end, value: bases_of(value) }).collect()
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
fn conflicts<'s>(first: &'s Sets, second: &'s Sets) -> impl Iterator<Item = usize> {
    let mut start = 0;
    let stretches = side_by_side(first, second).map(move |(end, bases)| (std::mem::replace(&mut start, end)..end, bases));
    stretches.filter(|(_, [own, other])| own & other == 0).flat_map(|(patterns, _)| patterns).map(|pattern| pattern as usize)
}
