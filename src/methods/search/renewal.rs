//! The search under balanced weights, which belong to the tree that they weigh.
//!
//! A tree's own score is its criterion under its own weights. A climb holds the weights still, so the tree that
//! it ends on may have a worse score of its own; the search keeps the tree whose own score is best.

use super::crossing::Crossing;
use crate::base::{Monitor, Result};
use crate::data::{Phylogram, pairs};

/// The search ends after this many renewals in a row without a gain. After one, a better tree still often follows.
const PATIENCE: usize = 2;
/// A smaller share of the score is no gain. It is far above the rounding of a fit.
const LEAST_GAIN: f64 = 1e-7;
/// Pairs that may be fitted in trying a tree's regions one by one: a few tenths of a second. In a large tree the
/// good regions outweigh the bad ones anyway.
const SALVAGE_PAIRS: usize = 2_000_000;

/// Where trees are weighed and climbed: on the host, or on a device.
pub(crate) trait BalancedSearch {
    /// Fits a tree under its own weights, and returns its score. A branch that comes out with no length splits
    /// nothing, so it is added to the `fixed` ones, which the weights do not count, and the others are fitted again.
    fn settle(&mut self, tree: &mut Phylogram, fixed: &mut Vec<bool>) -> Result<f64>;

    /// Climbs under the weights of the tree that it starts from, which has just been settled with these `fixed`.
    fn climb(&mut self, tree: Phylogram, fixed: &[bool]) -> Result<Phylogram>;

    /// Whether one climb is enough.
    fn is_rough(&self) -> bool;

    /// Whether the good regions of a worse tree are worth looking for.
    fn salvages(&self) -> bool {
        true
    }
}

/// A tree with its settled lengths, and its own score.
#[derive(Clone)]
pub(crate) struct Candidate {
    pub tree: Phylogram,
    pub score: f64,
}

impl Candidate {
    fn is_beaten_by(&self, score: f64) -> bool {
        score < self.score - LEAST_GAIN * self.score.abs()
    }
}

/// Climbs, renews the weights from the new tree, and climbs again, for as long as that gains. `listener` hears of the
/// start and of each better tree.
pub(crate) fn renew(
    scales: &mut dyn BalancedSearch,
    mut tree: Phylogram,
    monitor: &Monitor,
    listener: &mut dyn FnMut(&Candidate),
) -> Result<Candidate> {
    // Every branch gets its chance of a length.
    let mut fixed = vec![false; tree.lengths.len()];
    let score = scales.settle(&mut tree, &mut fixed)?;
    let mut best = Candidate { tree: tree.clone(), score };
    listener(&best);
    let mut seen = vec![tree.topology.clone()];
    let mut failures = 0;
    while failures < PATIENCE && !monitor.is_cancelled() {
        tree = scales.climb(tree, &fixed)?;
        if seen.contains(&tree.topology) {
            break;
        }
        seen.push(tree.topology.clone());
        fixed.fill(false);
        let score = scales.settle(&mut tree, &mut fixed)?;
        let better = if best.is_beaten_by(score) {
            Some(Candidate { tree: tree.clone(), score })
        } else {
            salvage(scales, &best, &tree)?
        };
        failures += 1;
        if let Some(better) = better {
            best = better;
            failures = 0;
            listener(&best);
        }
        if scales.is_rough() {
            break;
        }
    }
    Ok(best)
}

/// The best tree with those regions of a worse one that improve it, if there are any.
fn salvage(scales: &mut dyn BalancedSearch, best: &Candidate, worse: &Phylogram) -> Result<Option<Candidate>> {
    if !scales.salvages() || scales.is_rough() {
        return Ok(None);
    }
    let crossing = Crossing::new(&best.tree, worse);
    if crossing.regions.len() < 2 || crossing.regions.len() * pairs(worse.topology.tips()) > SALVAGE_PAIRS {
        return Ok(None);
    }
    let mut taken = Vec::new();
    let mut improved = best.clone();
    for &region in &crossing.regions {
        taken.push(region);
        let mut tree = crossing.hybrid(&taken);
        let score = scales.settle(&mut tree, &mut vec![false; worse.lengths.len()])?;
        if improved.is_beaten_by(score) {
            improved = Candidate { tree, score };
        } else {
            taken.pop();
        }
    }
    Ok((!taken.is_empty()).then_some(improved))
}
