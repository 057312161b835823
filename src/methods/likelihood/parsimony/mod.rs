//! Places for near-identical genomes and their subtrees anywhere in the tree, by the changes that they need.
//!
//! Where branches are this short, a change costs about as much log-likelihood wherever it lies, so the likeliest trees are
//! among those with the fewest. A subtree can save one only by going to a branch on which one of its own changes happens
//! too. An index gives those branches, so no move walks through the ties of a polytomy, and none is too far.

mod sets;

use self::sets::{ANY_BASE, FitchTree, Sets, conflicts};
use super::patterns::Patterns;
use super::segments::{Segment, gaps, ranges};
use crate::base::{Monitor, Progress, Purpose, Random, Result};
use crate::data::{ArcNumber, BranchNumber, NONE, Phylogram};

/// A change costs so much, less this for each doubling of the changes that its site has. Of two trees with as many
/// changes, the one that repeats them at the faster sites is the likelier.
const CHANGE_COST: u64 = 1 << 10;
const DOUBLING_DISCOUNT: f64 = 8.0;
/// While the tree drifts, each site has a random discount of up to the first, and each place a surcharge of up to the second.
/// On real genomes with many gaps, that saves half a percent of the changes; with no discounts, a little less.
const RANDOM_DISCOUNT: usize = 200;
const RANDOM_SURCHARGE: usize = 64;
/// It drifts until so many rounds in a row have saved nothing.
const PATIENCE: usize = 3;
/// Later rounds of either kind find next to nothing.
const MOST_ROUNDS: usize = 24;

pub(super) struct Parsimony<'a> {
    tree: FitchTree,
    patterns: &'a Patterns,
    /// For each pattern, the branches along which it has several bases. It may list others too.
    index: Vec<Vec<u32>>,
    costs: Vec<u64>,
    /// For each branch, the last of the `searches` for a place that tried it.
    tried: Vec<usize>,
    searches: usize,
    /// While the tree drifts.
    random: Option<Random>,
}

impl<'a> Parsimony<'a> {
    /// `rows` gives the row in the patterns of each taxon of the tree that has one.
    pub fn new(tree: &Phylogram, rows: impl Fn(usize) -> Option<usize>, patterns: &'a Patterns) -> Self {
        let tree = FitchTree::new(tree, |taxon| sets_of(patterns, rows(taxon)));
        Self { tree, patterns, index: Vec::new(), costs: Vec::new(), tried: Vec::new(), searches: 0, random: None }
    }

    /// Returns the tree with these `rows` as further taxa, each put at its cheapest place in turn. It shares a branch in
    /// proportion to the changes on either side, and its own has its changes over the sites that it knows.
    pub fn grown(mut self, rows: &[usize], monitor: &Monitor) -> Result<Phylogram> {
        let before = self.patterns.sites_before();
        for (done, &row) in rows.iter().enumerate() {
            monitor.check()?;
            let taxon = self.tree.branches().div_ceil(2) + 1;
            // The index fills up with branches that are listed twice or in vain.
            if done == 0 || taxon.is_power_of_two() {
                self.make_index();
            }
            let [stem, free] = self.tree.add_loose(taxon, sets_of(self.patterns, Some(row)));
            let has_data =
                |tree: &FitchTree, branch: u32| tree.below(branch.down()).iter().any(|sets| sets.value != ANY_BASE);
            let target = self.best_place(stem, 0, has_data).down();
            self.tree.graft(stem, free, target);
            self.list_renewed();
            let [own, above, below] = [stem, target, free].map(|arc| self.changes_on(arc));
            let lacking: f64 = gaps(self.patterns.segments(row)).map(|gap| before[gap.end] - before[gap.start]).sum();
            let arena = &mut self.tree.arena;
            let length = arena.lengths[target.branch()];
            *arena.length_mut(stem) = own / (before[before.len() - 1] - lacking).max(1.0);
            *arena.length_mut(target) = length * if above > 0.0 { above / (above + below) } else { 0.0 };
            *arena.length_mut(free) = length - arena.lengths[target.branch()];
            monitor.report(Progress::Placement { done: done + 1, total: rows.len() });
        }
        Ok(self.tree.arena.finish())
    }

    /// Returns the tree, with the changes that each branch cannot do without as its length.
    pub fn tree(mut self) -> Phylogram {
        for branch in 0..self.tree.branches() {
            self.tree.arena.lengths[branch as usize] = self.changes_on(branch.down());
        }
        self.tree.arena.finish()
    }

    /// Lets the tree drift among those with about as many changes, which opens moves that were blocked, and then moves until
    /// none helps. Returns the number of those last moves.
    pub fn climb(&mut self, monitor: &Monitor) -> usize {
        let (mut fewest, mut idle_rounds) = (self.score(), 0);
        for round in 0..MOST_ROUNDS {
            self.random = Some(Random::new(0, Purpose::Shake, round as u64));
            self.round(monitor);
            let score = self.score();
            idle_rounds = if score < fewest { 0 } else { idle_rounds + 1 };
            fewest = fewest.min(score);
            if idle_rounds == PATIENCE {
                break;
            }
        }
        self.random = None;
        (0..MOST_ROUNDS).map(|_| self.round(monitor)).take_while(|&moves| moves > 0).sum()
    }

    fn score(&self) -> f64 {
        self.tree.all_changes().into_iter().map(|pattern| self.patterns.counts[pattern]).sum()
    }

    fn changes_on(&self, arc: u32) -> f64 {
        self.tree.changes(arc).map(|pattern| self.patterns.counts[pattern]).sum()
    }

    /// Moves each subtree to its cheapest place, and returns how many have a new one.
    fn round(&mut self, monitor: &Monitor) -> usize {
        self.make_index();
        let stems = (0..2 * self.tree.branches()).take_while(|_| !monitor.is_cancelled());
        stems.filter(|&stem| self.relocate(stem)).count()
    }

    /// Also sets the costs.
    fn make_index(&mut self) {
        self.index = vec![Vec::new(); self.patterns.counts.len()];
        self.tree.renewed = (0..self.tree.branches()).collect();
        self.list_renewed();
        let mut changes = vec![1u32; self.patterns.counts.len()];
        for pattern in self.tree.all_changes() {
            changes[pattern] += 1;
        }
        self.costs.clear();
        for (&count, changes) in self.patterns.counts.iter().zip(changes) {
            let discount = match &mut self.random {
                Some(random) => random.below(RANDOM_DISCOUNT) as u64,
                None => (DOUBLING_DISCOUNT * libm::log2(changes.into())) as u64,
            };
            self.costs.push(count as u64 * (CHANGE_COST - discount));
        }
    }

    fn list_renewed(&mut self) {
        let mut renewed = std::mem::take(&mut self.tree.renewed);
        renewed.sort_unstable();
        renewed.dedup();
        for branch in renewed {
            for (patterns, bases) in ranges(self.tree.along(branch)) {
                // A long stretch of any base is one that no taxon knows.
                if !bases.is_power_of_two() && (bases != ANY_BASE || patterns.len() == 1) {
                    self.index[patterns].iter_mut().for_each(|branches| branches.push(branch));
                }
            }
        }
    }

    /// Moves the subtree of `stem` to its cheapest place, and tells whether that is a new one.
    fn relocate(&mut self, stem: u32) -> bool {
        let [one, free] = self.tree.arena.next[stem.reversed() as usize];
        if one == NONE || self.tree.changes(stem).next().is_none() {
            return false;
        }
        self.tree.prune(one, free);
        let home = one.branch() as u32;
        let is_in_rest =
            |tree: &FitchTree, branch: u32| branch as usize != free.branch() && !tree.holds(stem, one, branch);
        let best = self.best_place(stem, home, is_in_rest);
        if best == home {
            self.tree.graft(stem, free, one.reversed());
            self.tree.renewed.clear();
        } else {
            self.tree.graft(stem, free, best.down());
            self.list_renewed();
        }
        best != home
    }

    /// Returns the cheapest branch for the loose subtree of `stem`: the `first`, or one that `is_allowed`. A branch that is
    /// cheaper than the best so far lacks one of the changes that this needs, so only the index of those must be tried.
    fn best_place(&mut self, stem: u32, first: u32, is_allowed: impl Fn(&FitchTree, u32) -> bool) -> u32 {
        /// A foreign sequence differs everywhere, and would be compared with every branch. It stops after so many segments.
        const MOST_WORK: usize = 1 << 26;
        let Self { tree, index, costs, tried, searches, random, .. } = self;
        *searches += 1;
        tried.resize(tree.branches() as usize, 0);
        tried[first as usize] = *searches;
        tried[stem.branch()] = *searches;
        let own = tree.below(stem);
        let mut cost_below = |branch: u32, limit: u64| {
            let mut cost = 0;
            for pattern in conflicts(own, tree.along(branch)) {
                cost += costs[pattern];
                if cost >= limit {
                    return None;
                }
            }
            cost += random.as_mut().map_or(0, |random| random.below(RANDOM_SURCHARGE) as u64);
            (cost < limit).then_some(cost)
        };
        let (mut best, mut least) = (first, cost_below(first, u64::MAX).expect("there is no limit"));
        // The index does not know what the pruning has changed.
        let mut candidates = &tree.renewed;
        let (mut open, mut opened_for, mut work) = (Vec::new(), NONE, 0);
        loop {
            for &branch in candidates {
                if std::mem::replace(&mut tried[branch as usize], *searches) == *searches {
                    continue;
                }
                work += own.len();
                if let Some(cost) = cost_below(branch, least)
                    && is_allowed(tree, branch)
                {
                    (best, least) = (branch, cost);
                }
            }
            if opened_for != best {
                // The rarest change comes first, since it leads most quickly to a good place.
                open = conflicts(own, tree.along(best)).collect();
                open.sort_by_key(|&pattern| std::cmp::Reverse(index[pattern].len()));
                opened_for = best;
            }
            match open.pop() {
                Some(pattern) if work < MOST_WORK => candidates = &index[pattern],
                _ => return best,
            }
        }
    }
}

fn sets_of(patterns: &Patterns, row: Option<usize>) -> Sets {
    let Some(row) = row else { return vec![Segment { end: patterns.counts.len() as u32, value: ANY_BASE }] };
    let bases_of = |code: u32| (0..4).map(|base| (patterns.allowing[base] >> code & 1) << base).sum();
    patterns.segments(row).iter().map(|&Segment { end, value }| Segment { end, value: bases_of(value) }).collect()
}
