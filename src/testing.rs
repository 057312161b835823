//! What the unit tests share: seeded awkward inputs, and slow, obvious oracles.

use proptest::test_runner::{Config, RngSeed};

use crate::matrix::{Distances, Problem, Triangle};
use crate::random::{Purpose, Random};
use crate::simulate;
use crate::tree::{Arena, Phylogram, Topology, Tree};

pub fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1997), failure_persistence: None, ..Config::default() }
}

pub fn random(seed: u64) -> Random {
    Random::new(seed, Purpose::Simulate, 7)
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance:e} of {expected}");
}

/// The tolerance is a share of the largest expected value.
#[track_caller]
pub fn assert_all_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let largest = expected.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    for (&found, &expected) in found.iter().zip(expected) {
        assert_close(found, expected, tolerance * largest);
    }
}

pub fn sarich() -> Distances {
    crate::read_distances("examples/sarich.phy").unwrap()
}

pub fn newick(text: &str) -> Tree {
    text.parse().unwrap()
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

/// A tree's path lengths, each multiplied by log-normal noise.
pub fn noisy(tree: &Phylogram, noise: f64, random: &mut Random) -> Distances {
    let paths =
        design(&tree.topology).into_iter().map(|(_, row)| inner(&row, &tree.lengths) * (noise * random.normal()).exp());
    Distances::new(simulate::names(tree.topology.tips()), Triangle::from_packed(tree.topology.tips(), paths.collect()))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Awkward {
    Noisy,
    Ladder,
    /// Few distinct values, and zeros among them.
    Ties,
    /// Not like a tree at all.
    Uniform,
    /// Tight clusters far apart, so that weights span eight orders of magnitude.
    Clustered,
    Missing,
}

pub const AWKWARD: [Awkward; 6] =
    [Awkward::Noisy, Awkward::Ladder, Awkward::Ties, Awkward::Uniform, Awkward::Clustered, Awkward::Missing];

/// A matrix, and the tree that it was made from.
pub fn awkward(kind: Awkward, taxa: usize, seed: u64) -> (Distances, Phylogram) {
    let random = &mut random(seed);
    let mut tree = simulate::tree(taxa, kind == Awkward::Ladder, random);
    if kind == Awkward::Clustered {
        (0..tree.lengths.len())
            .filter(|&branch| branch > 0 && tree.topology.clade(branch).len() < 4)
            .for_each(|branch| tree.lengths[branch] *= 1e-3);
    }
    let mut distances = noisy(&tree, 0.15, random);
    for (i, row) in distances.values.rows_mut().into_iter().enumerate() {
        for (j, value) in row.iter_mut().enumerate() {
            match kind {
                Awkward::Ties => *value = (*value * 25.0).floor(),
                Awkward::Uniform => *value = 0.1 + random.uniform(),
                Awkward::Missing if j + 1 < i && random.uniform() < 0.2 => *value = f64::NAN,
                _ => {}
            }
        }
    }
    (distances, tree)
}

pub fn naive_sum_of_squares(problem: &Problem<'_>, tree: &Phylogram) -> f64 {
    let square = |((i, j), row): &((usize, usize), Vec<f64>)| {
        problem.pair(*i, *j).1 * (problem.pair(*i, *j).0 - inner(row, &tree.lengths)).powi(2)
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

pub fn normal_equations(problem: &Problem<'_>, topology: &Topology) -> (Vec<Vec<f64>>, Vec<f64>) {
    let count = topology.branches();
    let (mut normal, mut right) = (vec![vec![0.0; count]; count], vec![0.0; count]);
    for ((i, j), row) in design(topology) {
        let (distance, weight) = problem.pair(i, j);
        for e in (0..count).filter(|&e| row[e] > 0.0) {
            right[e] += weight * distance;
            (0..count).for_each(|f| normal[e][f] += weight * row[f]);
        }
    }
    (normal, right)
}

/// The optimal lengths, from the normal equations written out in full.
pub fn dense_fit(problem: &Problem<'_>, topology: &Topology, fixed: &[bool], nonnegative: bool) -> Phylogram {
    let (normal, right) = normal_equations(problem, topology);
    let allowed: Vec<usize> = (0..right.len()).filter(|&e| fixed.get(e) != Some(&true)).collect();
    Phylogram { topology: topology.clone(), lengths: solve_bounded(&normal, &right, &allowed, nonnegative) }
}

/// Every unrooted binary tree, by adding each taxon on every branch.
pub fn all_topologies(taxa: usize) -> Vec<Topology> {
    let mut trees = vec![Arena::of_two(0.0).finish()];
    for taxon in 2..taxa as u32 {
        let insert = |tree: &Phylogram, branch: u32| {
            let mut arena = tree.arena();
            arena.insert(2 * branch, taxon);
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
