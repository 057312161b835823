//! Least-squares lengths for a whole tree, window by window.

use std::borrow::Cow;

use super::leaves::{Witnesses, bridge};
use crate::base::{Monitor, Result, parallel};
use crate::compute::Cpu;
use crate::data::tree::halvings::balanced_weights;
use crate::data::{DistanceSource, Phylogram, Problem, Region, Regions, Triangle};
use crate::methods::fit::{Bounds, converge};

/// A subtree weighs as much as its tips, up to so many. Its few witnesses cannot vouch for more.
const MOST_VOTES: u32 = 256;

/// How lengths are fitted. None is negative.
#[derive(Clone, Copy)]
pub(crate) struct Fit<'a> {
    pub source: &'a DistanceSource<'a>,
    /// The leaves that a window should have.
    pub size: usize,
    pub power: f64,
    pub is_balanced: bool,
    pub monitor: &'a Monitor,
}

impl Fit<'_> {
    /// `in_source` gives each taxon's number in the distance source, which has three or more. The `fixed` branches stay at
    /// zero, and those that the data leave open stay near what they were.
    pub fn run(&self, tree: &mut Phylogram, fixed: &[bool], in_source: impl Fn(usize) -> usize) -> Result<()> {
        let regions = Regions::new(tree, self.size, &[]).all;
        let bounds = Bounds { nonnegative: true, fixed };
        let before = tree.clone();
        let witnesses = Witnesses::new(&before, &in_source);
        let fitted = parallel::map(&regions, 1, |region| self.fit_window(&before, region, &witnesses, bounds));
        let fitted: Vec<Vec<f64>> = fitted.into_iter().collect::<Result<_>>()?;
        // A window's branch to a subtree reaches down to its witnesses, so the windows below must be done first.
        for (number, (region, lengths)) in regions.iter().zip(fitted).enumerate().rev() {
            let leaves = witnesses.leaves_with(region, &tree.lengths);
            let own = leaves.shortened(Phylogram { topology: region.tree.topology.clone(), lengths });
            // The first branch is left to the window above, if there is one.
            for (&branch, length) in region.branches.iter().zip(own.lengths).skip(usize::from(number > 0)) {
                tree.lengths[branch] = if bounds.is_fixed(branch) { 0.0 } else { length.max(0.0) };
            }
        }
        Ok(())
    }

    fn fit_window(
        &self,
        whole: &Phylogram,
        region: &Region,
        witnesses: &Witnesses<'_>,
        bounds: Bounds<'_>,
    ) -> Result<Vec<f64>> {
        self.monitor.check()?;
        let leaves = witnesses.leaves(region);
        let mut distances = leaves.matrix(self.source);
        if !self.is_balanced {
            let sizes: Vec<f64> =
                region.leaves.iter().map(|&leaf| f64::from(whole.topology.size(leaf).min(MOST_VOTES))).collect();
            distances.subreplicates = Some(Triangle::from_fn(sizes.len(), |i, j| sizes[i] * sizes[j]));
        }
        let tree = leaves.lengthened(&region.tree);
        bridge(&mut distances, &tree);
        let problem = Problem::new(&distances, self.power, distances.subreplicates.as_ref().map(Cow::Borrowed))?;
        let mut tree = tree.scaled(1.0 / problem.unit);
        tree.forget_wild_lengths();
        let topology = &region.tree.topology;
        let mut fixed: Vec<bool> = region.branches.iter().map(|&branch| bounds.is_fixed(branch)).collect();
        for &branch in &topology.tip_branches {
            fixed[branch as usize] = false;
        }
        let problem = if self.is_balanced { balanced_weights(&problem, topology, &fixed) } else { problem.borrowed() };
        converge(&mut Cpu::<f64>::new(&problem), &mut tree, Bounds { fixed: &fixed, ..bounds })?;
        Ok(tree.scaled(problem.unit).lengths)
    }
}
