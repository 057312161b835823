//! Slow, obvious ways to the right answers. They share no arithmetic with the code that they check.

use crate::data::{Arena, BranchNumber, Distances, Phylogram, Topology};

/// Distances and weights as the manual defines them, with the largest distance as the unit.
#[derive(Clone)]
pub struct Oracle {
    pairs: Vec<Vec<(f64, f64)>>,
}

impl Oracle {
    pub fn new(distances: &Distances, power: f64) -> Self {
        let taxa = distances.names().len();
        let positive = || distances.to_lower_triangle().into_iter().filter(|&distance| distance > 0.0);
        let largest = positive().reduce(f64::max).unwrap_or(1.0);
        let smallest = positive().reduce(f64::min).unwrap_or(2.0);
        let pair = |i, j| match distances.get(i, j) {
            None => (0.0, 0.0),
            Some(0.0) => (0.0, (0.5 * smallest / largest).powf(-power)),
            Some(distance) => (distance / largest, (distance / largest).powf(-power)),
        };
        Self { pairs: (0..taxa).map(|i| (0..taxa).map(|j| pair(i, j)).collect()).collect() }
    }

    /// The distance and the weight.
    pub fn pair(&self, i: usize, j: usize) -> (f64, f64) {
        self.pairs[i][j]
    }

    /// With a weightless taxon in front.
    pub fn with_root(mut self) -> Self {
        self.pairs.iter_mut().for_each(|row| row.insert(0, (0.0, 0.0)));
        self.pairs.insert(0, vec![(0.0, 0.0); self.pairs.len() + 1]);
        self
    }

    /// With each weight halved for every branch on its path that is not `fixed`.
    pub fn balanced(mut self, topology: &Topology, fixed: &[bool]) -> Self {
        for ((i, j), row) in design(topology) {
            let branches = (0..row.len()).filter(|&e| row[e] > 0.0 && fixed.get(e) != Some(&true)).count();
            self.pairs[i][j].1 *= 0.5f64.powi(branches as i32);
            self.pairs[j][i] = self.pairs[i][j];
        }
        self
    }
}

/// Whether a branch lies on the path between two taxa: Bryant and Waddell's matrix A, a row for each pair.
pub fn design(topology: &Topology) -> Vec<((usize, usize), Vec<f64>)> {
    let positions = topology.positions();
    let is_below = |taxon: usize, branch| topology.clade(branch).contains(&(positions[taxon] as usize));
    let row =
        |i, j| (0..topology.branches()).map(|branch| f64::from(is_below(i, branch) != is_below(j, branch))).collect();
    (0..topology.tips()).flat_map(|i| (0..i).map(move |j| (i, j))).map(|(i, j)| ((i, j), row(i, j))).collect()
}

pub fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn naive_sum_of_squares(oracle: &Oracle, tree: &Phylogram) -> f64 {
    let square = |((i, j), row): &((usize, usize), Vec<f64>)| {
        oracle.pair(*i, *j).1 * (oracle.pair(*i, *j).0 - inner(row, &tree.lengths)).powi(2)
    };
    design(&tree.topology).iter().map(square).sum()
}

/// Solves a square system by Gaussian elimination with partial pivoting.
pub fn solve(mut matrix: Vec<Vec<f64>>, mut right: Vec<f64>) -> Vec<f64> {
    let size = right.len();
    for column in 0..size {
        let pivot =
            (column..size).max_by(|&a, &b| matrix[a][column].abs().total_cmp(&matrix[b][column].abs())).unwrap();
        matrix.swap(column, pivot);
        right.swap(column, pivot);
        for row in (0..size).filter(|&row| row != column) {
            let factor = matrix[row][column] / matrix[column][column];
            (column..size).for_each(|k| matrix[row][k] -= factor * matrix[column][k]);
            right[row] -= factor * right[column];
        }
    }
    (0..size).map(|row| right[row] / matrix[row][row]).collect()
}

/// Lawson and Hanson's non-negative least squares on normal equations; or a plain solve of the `allowed`.
pub fn solve_bounded(normal: &[Vec<f64>], right: &[f64], allowed: &[usize], nonnegative: bool) -> Vec<f64> {
    let solve_on = |free: &[usize]| {
        let block = free.iter().map(|&e| free.iter().map(|&f| normal[e][f]).collect()).collect();
        let mut full = vec![0.0; right.len()];
        free.iter().zip(solve(block, free.iter().map(|&e| right[e]).collect())).for_each(|(&e, value)| full[e] = value);
        full
    };
    if !nonnegative {
        return solve_on(allowed);
    }
    let (mut free, mut x) = (Vec::new(), vec![0.0; right.len()]);
    loop {
        let pull = |e: usize| (right[e] - inner(&normal[e], &x)) / normal[e][e];
        let held = allowed.iter().copied().filter(|e| !free.contains(e));
        let Some(entering) = held.filter(|&e| pull(e) > 1e-13).max_by(|&a, &b| pull(a).total_cmp(&pull(b))) else {
            return x;
        };
        free.push(entering);
        loop {
            let target = solve_on(&free);
            let blocking = free.iter().filter(|&&e| target[e] < 0.0).map(|&e| (x[e] / (x[e] - target[e]), e));
            let Some((step, leaving)) = blocking.min_by(|a, b| a.0.total_cmp(&b.0)) else { break x = target };
            x.iter_mut().zip(target).for_each(|(x, target)| *x += step * (target - *x));
            free.retain(|&e| e != leaving);
        }
    }
}

pub fn normal_equations(oracle: &Oracle, topology: &Topology) -> (Vec<Vec<f64>>, Vec<f64>) {
    let count = topology.branches();
    let (mut normal, mut right) = (vec![vec![0.0; count]; count], vec![0.0; count]);
    for ((i, j), row) in design(topology) {
        let (distance, weight) = oracle.pair(i, j);
        for e in (0..count).filter(|&e| row[e] > 0.0) {
            right[e] += weight * distance;
            (0..count).for_each(|f| normal[e][f] += weight * row[f]);
        }
    }
    (normal, right)
}

/// The optimal lengths, from the normal equations written out in full.
pub fn dense_fit(oracle: &Oracle, topology: &Topology, fixed: &[bool], nonnegative: bool) -> Phylogram {
    let (normal, right) = normal_equations(oracle, topology);
    let allowed: Vec<usize> = (0..right.len()).filter(|&e| fixed.get(e) != Some(&true)).collect();
    Phylogram { topology: topology.clone(), lengths: solve_bounded(&normal, &right, &allowed, nonnegative) }
}

/// The least sum of squares of an ultrametric tree whose taxon 0 marks the root. At the optimum some inner
/// branches have no length, and each group of nodes that they join stands at its mean distance; so every
/// choice of such branches is tried.
pub fn clock_optimum(oracle: &Oracle, topology: &Topology, fixed: &[bool]) -> f64 {
    let positions = topology.positions();
    let holds = |branch: usize, taxon: usize| topology.clade(branch).contains(&(positions[taxon] as usize));
    let meeting = |i, j| (0..topology.branches()).rfind(|&branch| holds(branch, i) && holds(branch, j)).unwrap();
    let pairs: Vec<_> = (1..topology.tips())
        .flat_map(|i| (1..i).map(move |j| (i, j)))
        .map(|(i, j)| (meeting(i, j), oracle.pair(i, j)))
        .collect();
    let inner: Vec<usize> = (1..topology.branches()).filter(|&branch| topology.children(branch).is_some()).collect();
    let mut least = f64::INFINITY;
    for choice in 0..1u32 << inner.len() {
        let mut group: Vec<usize> = (0..topology.branches()).collect();
        for (bit, &branch) in inner.iter().enumerate() {
            if choice >> bit & 1 == 1 || fixed.get(branch) == Some(&true) {
                group[branch] = group[topology.parents[branch] as usize];
            }
        }
        let mut sums = vec![(0.0, 0.0); group.len()];
        for &(node, (distance, weight)) in &pairs {
            sums[group[node]].0 += weight * distance;
            sums[group[node]].1 += weight;
        }
        let path = |node: usize| sums[group[node]].0 / sums[group[node]].1;
        if inner.iter().all(|&branch| path(branch) <= path(topology.parents[branch] as usize)) {
            least = least
                .min(pairs.iter().map(|&(node, (distance, weight))| weight * (distance - path(node)).powi(2)).sum());
        }
    }
    least
}

/// Every unrooted binary tree, by adding each taxon on every branch.
pub fn all_topologies(taxa: usize) -> Vec<Topology> {
    let mut trees = vec![Arena::of_two(0.0).finish()];
    for taxon in 2..taxa as u32 {
        let insert = |tree: &Phylogram, branch: u32| {
            let mut arena = tree.arena();
            arena.insert(branch.down(), taxon);
            arena.finish()
        };
        trees = trees.iter().flat_map(|tree| (0..2 * taxon - 3).map(move |branch| insert(tree, branch))).collect();
    }
    trees.into_iter().map(|tree| tree.topology).collect()
}

#[test]
fn enumeration_gives_each_tree_once() {
    let trees = all_topologies(6);
    assert_eq!(trees.len(), 3 * 5 * 7);
    assert!((0..trees.len()).all(|at| !trees[..at].contains(&trees[at])));
}
