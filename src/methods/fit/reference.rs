//! The reference: Felsenstein's (1997) pruning alternating least squares, in f64.
//!
//! It shares no arithmetic with the fast paths, and is written to be checked against the paper, whose
//! letters and equation numbers it uses. The tree is pruned down to the three branches at one node,
//! whose lengths are solved exactly; the node then moves on, and only one pruned subtree changes.

use super::conjugate::Bounds;
use crate::base::{Error, Result};
use crate::data::{ArcNumber, BranchNumber, Phylogram, Problem, Topology, Triangle};

const MAX_PASSES: usize = 200_000;

/// How a run of the reference ended.
#[derive(Debug)]
pub(crate) struct Convergence {
    pub passes: usize,
    /// The largest change to a length in the last pass.
    pub change: f64,
}

/// Each branch stands for the subtree beyond it, seen from the current node and pruned to one tip.
struct Pruned<'a> {
    topology: &'a Topology,
    v: &'a mut [f64],
    w: Triangle,
    d: Triangle,
}

/// Iterates from the tree's lengths until no length changes by more than `tolerance` in a pass.
pub(crate) fn fit(
    problem: &Problem<'_>,
    tree: &mut Phylogram,
    bounds: Bounds<'_>,
    tolerance: f64,
) -> Result<Convergence> {
    crate::base::memory::reserve_square("the pruning reference", problem.taxa(), 32)?;
    bounds.enforce(tree);
    let mut state = Convergence { passes: 0, change: 0.0 };
    if problem.taxa() == 2 {
        tree.lengths[0] = problem.pair(0, 1).0;
        return Ok(state);
    }
    let mut pruned = Pruned::new(problem, tree);
    while state.passes < MAX_PASSES {
        state = Convergence { passes: state.passes + 1, change: pruned.pass(bounds) };
        if state.change <= tolerance {
            return Ok(state);
        }
    }
    Err(Error::NotConverged { solver: "alternating least squares", iterations: state.passes, residual: state.change })
}

/// Equation 1, over unordered pairs, by walking out from every tip.
pub(crate) fn sum_of_squares(problem: &Problem<'_>, topology: &Topology, lengths: &[f64]) -> f64 {
    let mut q = 0.0;
    for start in (0..topology.arcs.len() as u32).filter(|&arc| topology.arc(arc).is_tip()) {
        let i = topology.taxon(start);
        let mut stack = vec![(start.reversed(), 0.0)];
        while let Some((arc, so_far)) = stack.pop() {
            let path = so_far + lengths[arc.branch()];
            if !topology.arc(arc).is_tip() {
                stack.extend(topology.arc(arc).next.map(|next| (next, path)));
            } else if topology.taxon(arc) < i {
                let (d, w) = problem.pair(i as usize, topology.taxon(arc) as usize);
                q += w * (d - path) * (d - path);
            }
        }
    }
    q
}

impl<'a> Pruned<'a> {
    /// Prunes toward the node below branch 0.
    fn new(problem: &Problem<'_>, tree: &'a mut Phylogram) -> Self {
        let (topology, count) = (&tree.topology, tree.lengths.len());
        let blank = || Triangle::zeros(count);
        let mut pruned = Self { topology, v: &mut tree.lengths, w: blank(), d: blank() };
        let taxon = |branch: usize| if branch == 0 { 0 } else { topology.taxon(branch.down() as u32) as usize };
        for k in (0..count).rev() {
            let first_disjoint = if k == 0 { 1 } else { pruned.below(k).end };
            for l in (first_disjoint..count).rev() {
                // Seen from the node below it, branch 0 leads to a tip.
                let beyond_k = if k == 0 { None } else { topology.children(k) };
                match (beyond_k, topology.children(l)) {
                    (Some([i, j]), _) => pruned.prune(i, j, k, l),
                    (None, Some([i, j])) => pruned.prune(i, j, l, k),
                    (None, None) => {
                        let (d, w) = problem.pair(taxon(k), taxon(l));
                        pruned.d.set(k, l, d);
                        pruned.w.set(k, l, w);
                    }
                }
            }
        }
        pruned
    }

    /// The branches below a branch.
    fn below(&self, branch: usize) -> std::ops::Range<usize> {
        branch + 1..branch + 2 * self.topology.clade(branch).len() - 1
    }

    /// Equations 7 and 8: tips i and j are replaced by their node k, as seen from l.
    fn prune(&mut self, i: usize, j: usize, k: usize, l: usize) {
        let (w_il, w_jl) = (self.w.get(i, l), self.w.get(j, l));
        let w_kl = w_il + w_jl;
        let sum = w_il * (self.d.get(i, l) - self.v[i]) + w_jl * (self.d.get(j, l) - self.v[j]);
        self.w.set(k, l, w_kl);
        self.d.set(k, l, if w_kl > 0.0 { sum / w_kl } else { 0.0 });
    }

    /// Visits every inner node, and returns the largest change to a length.
    fn pass(&mut self, bounds: Bounds<'_>) -> f64 {
        let mut change: f64 = 0.0;
        // Each entry is a branch whose lower node is on the way to the current one, and its children done.
        let mut way = vec![(0, 0)];
        while let Some((k, done)) = way.pop() {
            let [i, j] = self.topology.children(k).expect("only inner nodes are visited");
            change = change.max(self.solve_node([k, i, j], bounds));
            match [(i, j), (j, i)].get(done) {
                Some(&(child, sibling)) => {
                    way.push((k, done + 1));
                    if self.topology.children(child).is_some() {
                        self.below(child).for_each(|l| self.prune(k, sibling, child, l));
                        way.push((child, 0));
                    }
                }
                None if k > 0 => (0..k).chain(self.below(k).end..self.v.len()).for_each(|l| self.prune(i, j, k, l)),
                None => {}
            }
        }
        change
    }

    /// Minimises equation 11. Where equation 13 is out of bounds, every pattern of zero lengths is tried,
    /// as the paper says one should in principle.
    fn solve_node(&mut self, branches: [usize; 3], bounds: Bounds<'_>) -> f64 {
        let opposite = |table: &Triangle| [0, 1, 2].map(|a| table.get(branches[(a + 1) % 3], branches[(a + 2) % 3]));
        let star = Star { w: opposite(&self.w), d: opposite(&self.d) };
        let old = branches.map(|branch| self.v[branch]);
        let is_allowed = |v: &[f64; 3]| {
            (0..3).all(|a| v[a] == 0.0 || !(bounds.is_fixed(branches[a]) || bounds.nonnegative && v[a] < 0.0))
        };
        let new = if star.w.contains(&0.0) {
            // With a weight missing the minimum is not unique; equation 14 stays near the old lengths.
            (0..3).filter(|&a| !bounds.is_fixed(branches[a])).fold(old, |mut v, a| {
                v[a] = star.one_length(a, v).max(if bounds.nonnegative { 0.0 } else { f64::MIN });
                v
            })
        } else {
            let patterns = (0..3).flat_map(|a| [star.two_lengths(a), star.alone(a)]).chain([[0.0; 3]]);
            let best = || {
                patterns.filter(is_allowed).min_by(|a, b| {
                    star.violation(*a, branches, bounds).total_cmp(&star.violation(*b, branches, bounds))
                })
            };
            Some(star.three_lengths()).filter(is_allowed).or_else(best).expect("three zeros are allowed")
        };
        (0..3).for_each(|a| self.v[branches[a]] = new[a]);
        (0..3).map(|a| (new[a] - old[a]).abs()).fold(0.0, f64::max)
    }
}

/// Three pruned tips. Entry `a` of each array is for the pair that leaves out tip `a`.
struct Star {
    w: [f64; 3],
    d: [f64; 3],
}

impl Star {
    /// Equation 13.
    fn three_lengths(&self) -> [f64; 3] {
        [0, 1, 2].map(|a| (self.d[(a + 1) % 3] + self.d[(a + 2) % 3] - self.d[a]) / 2.0)
    }

    /// The best lengths with branch `a` at zero: the three pairs share the misfit inversely to their weights.
    fn two_lengths(&self, a: usize) -> [f64; 3] {
        let (b, c) = ((a + 1) % 3, (a + 2) % 3);
        let misfit = (self.d[b] + self.d[c] - self.d[a]) / self.w.iter().map(|w| 1.0 / w).sum::<f64>();
        let mut v = [0.0; 3];
        (v[b], v[c]) = (self.d[c] - misfit / self.w[c], self.d[b] - misfit / self.w[b]);
        v
    }

    /// The best lengths with only branch `a` not at zero.
    fn alone(&self, a: usize) -> [f64; 3] {
        let mut v = [0.0; 3];
        v[a] = self.one_length(a, v);
        v
    }

    /// Equation 14.
    fn one_length(&self, a: usize, v: [f64; 3]) -> f64 {
        let (b, c) = ((a + 1) % 3, (a + 2) % 3);
        let weight = self.w[b] + self.w[c];
        if weight > 0.0 { (self.w[c] * (self.d[c] - v[b]) + self.w[b] * (self.d[b] - v[c])) / weight } else { v[a] }
    }

    /// How far equation 14 would still move a length. It is zero for the best pattern, and unlike the sum
    /// of squares it tells close patterns apart to full precision.
    fn violation(&self, v: [f64; 3], branches: [usize; 3], bounds: Bounds<'_>) -> f64 {
        let floor = if bounds.nonnegative { 0.0 } else { f64::MIN };
        let free = (0..3).filter(|&a| !bounds.is_fixed(branches[a]));
        free.map(|a| (self.one_length(a, v).max(floor) - v[a]).abs()).fold(0.0, f64::max)
    }
}
