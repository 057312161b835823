//! Balanced weights: a pair's weight is halved for each branch on its path.

use super::path_lengths::PathLengths;
use super::{Phylogram, Topology};
use crate::base::vectorised;
use crate::data::matrix::{Discounts, Problem};

/// What a fit in `f64` leaves of a zero, as a share of the largest distance.
pub(crate) const RESIDUE: f64 = 1e-12;
/// Keeps the weight of a far pair from underflowing to zero, which would mean missing. No region is so deep.
const MOST_HALVINGS: f64 = 300.0;

/// The problem under the balanced weights of a tree. `fixed` branches do not count.
pub(crate) fn balanced_weights<'a>(problem: &'a Problem<'_>, topology: &Topology, fixed: &[bool]) -> Problem<'a> {
    problem.borrowed().discounted(Halvings::new(problem, topology, fixed))
}

/// How many branches that are not `fixed` each path has.
pub(crate) fn branch_counts<'a>(topology: &'a Topology, fixed: &[bool]) -> PathLengths<'a, f64> {
    let counted: Vec<f64> =
        (0..topology.branches()).map(|branch| f64::from(fixed.get(branch) != Some(&true))).collect();
    PathLengths::new(topology, &counted)
}

/// Marks the inner branches that have no length, where the largest distance is `unit`.
pub(crate) fn contracted(tree: &Phylogram, unit: f64) -> Vec<bool> {
    contracted_with(tree, RESIDUE * unit, &[])
}

/// Marks those that are no longer than `residue`. The taxa that are marked in `is_subtree` stand for subtrees, whose
/// branches are inner ones too.
pub(crate) fn contracted_with(tree: &Phylogram, residue: f64, is_subtree: &[bool]) -> Vec<bool> {
    let mut marks: Vec<bool> = tree.lengths.iter().map(|length| length.abs() <= residue).collect();
    for (&branch, &taxon) in tree.topology.tip_branches.iter().zip(&tree.topology.taxa) {
        if is_subtree.get(taxon as usize) != Some(&true) {
            marks[branch as usize] = false;
        }
    }
    marks
}

/// The factor on the weight of a pair whose path has so many `branches`.
#[inline(always)]
pub(crate) fn discount(branches: f64) -> f64 {
    half_to_the(if branches < MOST_HALVINGS { branches } else { MOST_HALVINGS })
}

/// One half to a whole `power` up to 1022. It is written straight into the exponent, which is far quicker than `exp2`.
#[inline(always)]
fn half_to_the(power: f64) -> f64 {
    /// Adding this leaves a small whole number in the lowest bits.
    const SHIFT: f64 = (1u64 << (f64::MANTISSA_DIGITS - 1)) as f64;
    f64::from_bits(1.0f64.to_bits() - ((power + SHIFT).to_bits() << (f64::MANTISSA_DIGITS - 1)))
}

pub(crate) struct Halvings {
    counts: PathLengths<'static, f64>,
    /// Of each taxon of the matrix in the tree.
    positions: Vec<u32>,
}

impl Halvings {
    pub fn new(problem: &Problem<'_>, topology: &Topology, fixed: &[bool]) -> Self {
        let mut positions = vec![0; problem.distances.names.len()];
        for (position, &taxon) in (0..).zip(&topology.taxa) {
            positions[problem.in_matrix(taxon as usize)] = position;
        }
        Self { counts: branch_counts(topology, fixed).into_owned(), positions }
    }
}

impl Discounts for Halvings {
    fn of_pair(&self, i: usize, j: usize) -> f64 {
        let count = self.counts.between(self.positions[i] as usize, self.positions[j] as usize);
        discount(count)
    }

    fn apply(&self, taxon: usize, factors: &mut [f64], by_position: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                self.counts.whole_row(self.positions[taxon] as usize, by_position);
                for cell in by_position.iter_mut() {
                    *cell = discount(*cell);
                }
                for (factor, &position) in factors.iter_mut().zip(&self.positions) {
                    *factor *= by_position[position as usize];
                }
            },
        );
    }
}
