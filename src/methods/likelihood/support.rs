//! Local support by likelihood: the approximate Bayes test of Anisimova et al. (2011).

use super::quartet::Quartet;
use super::traversal::Whole;
use super::window::{Borders, Window};
use crate::base::{Monitor, Result, parallel};
use crate::data::{ConstraintKeys, Region, Regions};

/// A way that is less likely by this does not show in a percentage with two decimals.
const NEGLIGIBLE: f64 = 10.0;
/// The shortest branch of a rival way, in changes in the whole alignment.
const LEAST_CHANGES: f64 = 1e-3;

/// Returns the probability of each wanted inner branch, among the three ways to join the subtrees around it. The lengths
/// and the models have been fitted.
pub(super) fn probabilities(whole: Whole<'_>, is_wanted: &[bool], monitor: &Monitor) -> Result<Vec<Option<f64>>> {
    let tree = whole.tree;
    let mut probabilities = vec![None; tree.lengths.len()];
    if tree.topology.tips() < 4 {
        return Ok(probabilities);
    }
    let regions = Regions::new(tree, region_leaves(tree.topology.tips()), &[]);
    // A branch between two regions is a leaf of both, so it gets a small region of its own.
    let patches: Vec<Region> = regions.borders().into_iter().map(|border| Region::around(tree, border)).collect();
    for regions in [regions.all, patches] {
        let borders = Borders::new(whole, &regions);
        let found = parallel::map(&regions, 1, |region| of_region(&borders, region, is_wanted, monitor));
        monitor.check()?;
        for (branch, probability) in found.into_iter().flatten() {
            probabilities[branch] = Some(probability);
        }
    }
    Ok(probabilities)
}

/// At this size, the regions in work and the borders of all of them take about the same memory.
pub(super) fn region_leaves(tips: usize) -> usize {
    tips.isqrt().max(16)
}

/// Returns branches by their numbers in the whole tree, each with its probability.
fn of_region(borders: &Borders<'_>, region: &Region, is_wanted: &[bool], monitor: &Monitor) -> Vec<(usize, f64)> {
    let mut window = Window::new(borders, &region.leaves, &region.tree, ConstraintKeys::NONE, LEAST_CHANGES);
    let quartet = Quartet::new(&mut window);
    let mut found = Vec::new();
    for branch in 0..window.branches() {
        let arc = window.outward(branch);
        if window.is_leaf(arc) || !is_wanted[region.branches[branch as usize]] || monitor.is_cancelled() {
            continue;
        }
        let heights = quartet.log_likelihoods(&mut window, arc, NEGLIGIBLE);
        let odds: f64 = heights.iter().map(|height| (height - heights[0]).exp()).sum();
        found.push((region.branches[branch as usize], 1.0 / odds));
    }
    found
}
