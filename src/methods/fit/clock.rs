//! The least-squares ultrametric fit of a rooted tree.
//!
//! Under a clock, every pair that meets at a node has the same path length, so the best value for a node
//! is the weighted mean of its pairs' distances. Keeping each node at or above its children is isotonic
//! regression on a tree, solved exactly by pooling a node with the highest pools below it while they are
//! higher. The pools are kept in persistent heaps, so a search can pool a changed path again and throw
//! the result away.

use crate::base::parallel;
use crate::compute::cpu::corners::Mass;
use crate::data::{NONE, Phylogram, Problem, Topology};

/// Nodes that share one height. In its `mass`, the residual is the sum of w D.
#[derive(Clone, Copy)]
struct Pool {
    mass: Mass,
    mean: f64,
    /// The leftist heap below this pool, and the length of its right spine.
    below: [u32; 2],
    rank: u32,
}

/// A fitted subtree.
#[derive(Clone, Copy)]
pub(crate) struct Pooled {
    heap: u32,
    /// What belongs to a polytomy whose top node is yet to come.
    pending: Mass,
    /// The mean of the top node's pool, as long as no node above absorbs it.
    mean: f64,
    /// How far the subtree's heights lower the sum of squares.
    pub explained: f64,
}

#[derive(Clone)]
pub(crate) struct Pools {
    pools: Vec<Pool>,
    nonnegative: bool,
}

impl Pools {
    /// Runs `trial` and then forgets the pools it made.
    pub fn undoing<R>(&mut self, trial: impl FnOnce(&mut Self) -> R) -> R {
        let count = self.pools.len();
        let result = trial(self);
        self.pools.truncate(count);
        result
    }

    /// Puts a node with `mass` above two subtrees. A `fixed` node takes its parent's height.
    pub fn join(&mut self, a: Pooled, b: Pooled, mass: Mass, fixed: bool) -> Pooled {
        let (mut heap, mut explained) = (self.meld(a.heap, b.heap), a.explained + b.explained);
        let mut mass = mass + a.pending + b.pending;
        if fixed {
            return Pooled { heap, pending: mass, mean: f64::NAN, explained };
        }
        let mean = |mass: Mass| if mass.weight > 0.0 { mass.residual / mass.weight } else { 0.0 };
        while let Some(&top) = self.pools.get(heap as usize)
            && top.mean > mean(mass)
            && (self.nonnegative || mass.weight <= 0.0)
        {
            explained -= top.mean * top.mass.residual;
            mass = mass + top.mass;
            heap = self.meld(top.below[0], top.below[1]);
        }
        self.pools.push(Pool { mass, mean: mean(mass), below: [NONE; 2], rank: 1 });
        let heap = self.meld(self.pools.len() as u32 - 1, heap);
        Pooled { heap, pending: Mass::default(), mean: mean(mass), explained: explained + mean(mass) * mass.residual }
    }

    /// Recurses down right spines only, which are under log2(n) long.
    fn meld(&mut self, a: u32, b: u32) -> u32 {
        if a == NONE || b == NONE {
            return a.min(b);
        }
        let (top, other) = if self.pools[a as usize].mean >= self.pools[b as usize].mean { (a, b) } else { (b, a) };
        let mut pool = self.pools[top as usize];
        let (left, right) = (pool.below[0], self.meld(pool.below[1], other));
        let rank = |heap: u32| self.pools.get(heap as usize).map_or(0, |pool| pool.rank);
        pool.below = if rank(left) >= rank(right) { [left, right] } else { [right, left] };
        pool.rank = rank(pool.below[1]) + 1;
        self.pools.push(pool);
        self.pools.len() as u32 - 1
    }
}

/// A whole tree, pooled.
pub(crate) struct PooledTree {
    pub pools: Pools,
    /// The subtree below each branch.
    pub subtrees: Vec<Pooled>,
}

/// `masses` holds, for the node below each branch, the sums over the pairs that meet there.
pub(crate) fn pool_tree(topology: &Topology, masses: &[Mass], fixed: &[bool], nonnegative: bool) -> PooledTree {
    let mut pools = Pools { pools: Vec::new(), nonnegative };
    let mut subtrees = vec![Pooled { heap: NONE, pending: Mass::default(), mean: 0.0, explained: 0.0 }; masses.len()];
    for branch in (0..masses.len()).rev() {
        if let Some([a, b]) = topology.children(branch) {
            let is_fixed = branch > 0 && fixed.get(branch) == Some(&true);
            subtrees[branch] = pools.join(subtrees[a], subtrees[b], masses[branch], is_fixed);
        }
    }
    PooledTree { pools, subtrees }
}

impl PooledTree {
    pub fn lengths(&self, topology: &Topology) -> Vec<f64> {
        let mut heights = vec![0.5 * self.subtrees[0].mean];
        let mut lengths = vec![0.0];
        for (subtree, &parent) in self.subtrees.iter().zip(&topology.parents).skip(1) {
            let (own, above) = (0.5 * subtree.mean, heights[parent as usize]);
            let height = if own.is_nan() || (self.pools.nonnegative && own > above) { above } else { own };
            heights.push(height);
            lengths.push(above - height);
        }
        lengths
    }
}

/// Fits a tree whose taxon 0 marks the root, in one pass over the matrix and O(n) memory.
pub(crate) fn fit(problem: &Problem<'_>, tree: &mut Phylogram, fixed: &[bool], nonnegative: bool) {
    let topology = &tree.topology;
    tree.lengths = pool_tree(topology, &masses(problem, topology), fixed, nonnegative).lengths(topology);
}

/// The branches above the nodes where no pair with a distance meets, whose heights are therefore open.
pub(crate) fn undetermined(problem: &Problem<'_>, topology: &Topology, fixed: &[bool]) -> Vec<usize> {
    let mut masses = masses(problem, topology);
    for branch in (1..masses.len()).rev().filter(|&branch| fixed[branch]) {
        masses[topology.parents[branch] as usize].weight += masses[branch].weight;
    }
    (1..masses.len())
        .filter(|&branch| topology.children(branch).is_some() && !fixed[branch] && masses[branch].weight == 0.0)
        .collect()
}

fn masses(problem: &Problem<'_>, topology: &Topology) -> Vec<Mass> {
    let runs_of = |i: usize| {
        let mut from = i + 1;
        let sum = |(to, branch): (usize, u32)| {
            let others = &topology.taxa[std::mem::replace(&mut from, to)..to];
            let pairs = others.iter().map(|&other| problem.pair(topology.taxa[i] as usize, other as usize));
            (branch, pairs.fold(Mass::default(), |sum, (d, w)| sum + Mass { weight: w, residual: w * d }))
        };
        topology.runs(i).map(sum).collect::<Vec<_>>()
    };
    let mut masses = vec![Mass::default(); topology.branches()];
    for (branch, mass) in
        parallel::map(1..topology.tips(), 16, |position| Vec::from_iter(runs_of(position))).into_iter().flatten()
    {
        masses[branch as usize] = masses[branch as usize] + mass;
    }
    masses
}
