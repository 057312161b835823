//! What the unit tests share: seeded awkward inputs, and slow, obvious oracles.

mod oracle;
mod outbreak;

use proptest::test_runner::{Config, RngSeed};

pub use self::oracle::*;
pub use self::outbreak::*;
use crate::base::{Purpose, Random};
use crate::data::{Distances, Phylogram, Tree, Triangle, simulate};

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
