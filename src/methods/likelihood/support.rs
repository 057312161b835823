//! Local support by likelihood: the approximate Bayes test of Anisimova et al. (2011).

use super::device::LikelihoodDevice;
use super::quartet::Quartet;
use super::traversal::Whole;
use super::window::{Borders, Window};
use crate::base::{Monitor, Result, parallel};
use crate::compute::backend::pruning::Candidate;
use crate::data::{ArcNumber, BranchNumber, ConstraintKeys, Gates, Region, Regions};

/// A way that is less likely by this does not show in a percentage with two decimals.
const NEGLIGIBLE: f64 = 10.0;
/// No rival is given up before it has lengths of its own. If it pairs two subtrees whose branches have no length, it looks
/// impossible with the tree's lengths, and may yet be as likely as the tree. A shader has no infinity.
const NEVER: f32 = 1e30;
/// The shortest branch of a rival way, in changes in the whole alignment.
const LEAST_CHANGES: f64 = 1e-3;

/// Returns the probability of each wanted inner branch, among the three ways to join the subtrees around it. The lengths
/// and the models have been fitted.
pub(super) fn probabilities(
    whole: Whole<'_>,
    is_wanted: &[bool],
    device: Option<&LikelihoodDevice<'_>>,
    monitor: &Monitor,
) -> Result<Vec<Option<f64>>> {
    let tree = whole.tree;
    let mut probabilities = vec![None; tree.lengths.len()];
    if tree.topology.tips() < 4 {
        return Ok(probabilities);
    }
    let tips = tree.topology.tips();
    let on_device =
        device.and_then(|device| Some((device, device.region_leaves(whole.genes, whole.genes[0].classes(), tips)?)));
    let regions = Regions::new(tree, on_device.map_or(region_leaves(tips), |(_, leaves)| leaves), &[]);
    // A branch between two regions is a leaf of both, so it gets a small region of its own.
    let patches: Vec<Region> = regions.borders().into_iter().map(|border| Region::around(tree, border)).collect();
    for regions in [regions.all, patches] {
        let borders = Borders::new(whole, &regions);
        let found: Vec<Vec<(usize, [f64; 3])>> = match on_device {
            None => parallel::map(&regions, 1, |region| on_cpu(&borders, region, is_wanted, monitor)),
            Some((device, _)) => {
                let found =
                    regions.iter().filter_map(|region| in_one_round(device, &borders, region, is_wanted)).collect();
                device.check()?;
                found
            }
        };
        monitor.check()?;
        for (branch, heights) in found.into_iter().flatten() {
            let odds: f64 = heights.iter().map(|height| (height - heights[0]).exp()).sum();
            probabilities[branch] = Some(1.0 / odds);
        }
    }
    Ok(probabilities)
}

/// At this size, the regions in work and the borders of all of them take about the same memory.
pub(super) fn region_leaves(tips: usize) -> usize {
    tips.isqrt().max(16)
}

/// Returns the arcs of a region's wanted inner branches.
fn inner_arcs(region: &Region, is_wanted: &[bool]) -> Vec<u32> {
    let topology = &region.tree.topology;
    let is_inner = |&branch: &usize| topology.children(branch).is_some() && is_wanted[region.branches[branch]];
    (1..topology.branches()).filter(is_inner).map(|branch| branch.down() as u32).collect()
}

/// Returns branches by their numbers in the whole tree, each with the log-likelihoods of its three ways.
fn on_cpu(borders: &Borders<'_>, region: &Region, is_wanted: &[bool], monitor: &Monitor) -> Vec<(usize, [f64; 3])> {
    let mut window = Window::new(borders, &region.leaves, &region.tree, ConstraintKeys::NONE, LEAST_CHANGES);
    let mut quartet = Quartet::new(&mut window);
    quartet.hopeless = NEVER.into();
    let arcs = inner_arcs(region, is_wanted).into_iter().take_while(|_| !monitor.is_cancelled());
    arcs.map(|arc| (region.branches[arc.branch()], quartet.log_likelihoods(&mut window, arc, NEGLIGIBLE))).collect()
}

/// The same on a device, unless that fails.
fn in_one_round(
    device: &LikelihoodDevice<'_>,
    borders: &Borders<'_>,
    region: &Region,
    is_wanted: &[bool],
) -> Option<Vec<(usize, [f64; 3])>> {
    let mut loaded = device.region(borders, &region.leaves, ConstraintKeys::NONE, LEAST_CHANGES)?;
    loaded.margins.shortfall = NEGLIGIBLE as f32;
    loaded.margins.hopeless = NEVER;
    // The tree's own lengths have been fitted, so they need no polish whatever its rivals gain.
    loaded.margins.least_gain = 1e30;
    let arcs = inner_arcs(region, is_wanted);
    let candidates: Vec<Candidate> = arcs.iter().copied().map(Candidate::Quartet).collect();
    let (_, verdicts) = loaded.judge(&region.tree, &candidates, &Gates::default())?;
    let heights = verdicts.iter().map(|verdict| verdict.ways.map(|way| f64::from(way.height)));
    Some(arcs.iter().map(|arc| region.branches[arc.branch()]).zip(heights).collect())
}
