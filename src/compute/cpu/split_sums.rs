//! Bryant and Waddell's CalculateAd: for each branch, the sum over the pairs that it separates.
//!
//! The paper adds the sums of a node's children and subtracts the pairs between them. Weights span so
//! many orders of magnitude that the difference can lose every digit, so here the same sums are built
//! by addition alone: the pairs of a clade with the tips on its left, plus those on its right.

use super::residuals::BandSums;
use crate::base::simd::sum;
use crate::base::{Real, vectorised};
use crate::compute::backend::Sums;
use crate::data::{NONE, Topology};

pub(super) fn split_sums<T: Real>(topology: &Topology, bands: Vec<BandSums<T>>) -> Sums {
    let mut splits = vec![0.0; topology.branches()];
    vectorised(
        #[inline(always)]
        || leftward(topology, &bands, &mut splits),
    );
    add_rightward(topology, &bands, &mut splits);
    Sums { splits, sum_of_squares: bands.iter().map(|band| band.sum_of_squares).sum() }
}

#[inline(always)]
fn leftward<T: Real>(topology: &Topology, bands: &[BandSums<T>], splits: &mut [f64]) {
    let mut earlier = vec![T::ZERO; topology.tips()];
    for band in bands {
        for branch in band.branches.clone().rev() {
            splits[branch] = match topology.children(branch) {
                Some([light, heavy]) if heavy < band.branches.end => splits[light] + splits[heavy],
                Some([light, heavy]) => splits[light] + sum(&earlier[topology.clade(heavy)]),
                None => earlier[topology.clade(branch).start].into(),
            };
        }
        for (split, own) in splits[band.branches.clone()].iter_mut().zip(&band.leftward) {
            *split += own;
        }
        for (total, &column) in earlier.iter_mut().zip(&band.columns) {
            *total += column;
        }
    }
}

/// A clade's level counts the runs to its right. Clades of one level that share their last tip share
/// those runs, so one running total for each level serves them all.
fn add_rightward<T>(topology: &Topology, bands: &[BandSums<T>], splits: &mut [f64]) {
    let mut levels: Vec<usize> = Vec::with_capacity(splits.len());
    for &wider in &topology.wider {
        levels.push(if wider == NONE { 0 } else { levels[wider as usize] + 1 });
    }
    let mut totals = [0.0; u32::BITS as usize];
    for band in bands.iter().rev() {
        let mut runs = band.runs.iter().rev();
        for branch in band.branches.clone().rev() {
            let level = levels[branch];
            if topology.children(branch).is_none() {
                totals[level] = 0.0;
                let mut beyond = 0.0;
                for (total, run) in totals[1..=level].iter_mut().zip(&mut runs) {
                    beyond += run;
                    *total += beyond;
                }
            }
            splits[branch] += totals[level];
        }
    }
}
