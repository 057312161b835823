//! The driver for a large tree, where even a round of a few moves would cost passes over the whole matrix.
//!
//! Rounds of long moves take turns with passes over regions. A pass climbs every region to its end, in the cache and
//! side by side, and the next pass cuts the tree at other places.

use std::collections::HashSet;

use super::climb::{Limits, Objective, SMALLER_BATCHES, Scored, Trail, allowed_moves, apply_together};
use super::moves::independent;
use crate::base::{Result, parallel};
use crate::data::{ArcNumber, Cutter, Phylogram, Regions, Topology};

/// A round or a pass that gains less than this share of the score is one of the last. All that would follow them
/// gain a few times as much.
const SLIGHT_GAIN: f64 = 3e-4;
/// A round of long moves gains at most about one part in so many of what the one before it did.
const DECLINE: f64 = 3.0;
/// Once long moves gain nothing, they are tried again only after a pass that gains this many times a slight gain.
const UPHEAVAL: f64 = 10.0;
/// Focused rounds go on until one gains less than this share of what the complete round did.
const FOCUSED_SHARE: f64 = 0.05;
/// Only clades of up to so many taxa stay in focus: each of their tips costs a row of the matrix.
const FOCUSED_TAXA: usize = 16;
/// Up to so many taxa the balanced criteria search the tree whole, in about a second.
pub(crate) const WHOLE_BALANCED_TAXA: usize = 1300;

/// A better tree for a region.
pub(crate) struct Version {
    pub region: usize,
    pub tree: Phylogram,
    pub gain: f64,
}

/// Gives `solve` the number and the limits of each region of `topology`, on all cores. It returns a better tree and its
/// gain, if it finds one.
pub(crate) fn each_region(
    topology: &Topology,
    regions: &Regions,
    limits: Limits<'_>,
    solve: impl Fn(usize, Limits<'_>) -> Result<Option<(Phylogram, f64)>> + Sync,
) -> Result<Vec<Version>> {
    let keys = limits.constraint.arc_keys(topology);
    let version = |region: usize| {
        let constraint = &limits.constraint.within(&keys, &regions.all[region]);
        Ok(solve(region, Limits { constraint, ..limits })?.map(|(tree, gain)| Version { region, tree, gain }))
    };
    let versions: Result<Vec<_>> = parallel::map(0..regions.all.len(), 1, version).into_iter().collect();
    Ok(versions?.into_iter().flatten().collect())
}

/// Climbs a region's `tree`. Returns another topology and its gain, if there is a better one.
pub(crate) fn climb_region<O: Objective>(
    objective: &mut O,
    tree: &Phylogram,
    limits: Limits<'_>,
) -> Result<Option<(Phylogram, f64)>> {
    let mut first_score = None;
    let listener = &mut |score| {
        first_score.get_or_insert(score);
    };
    let mut trail = Trail::new(tree.clone(), limits, listener);
    super::climb::climb(objective, &mut trail)?;
    let Trail { tree: better, score, .. } = trail;
    if better.topology == tree.topology {
        return Ok(None);
    }
    Ok(first_score.map(|first| (better, first - score)))
}

pub(super) fn climb<O: Objective>(
    objective: &mut O,
    current: Scored<O::State>,
    size: usize,
    trail: &mut Trail<'_>,
) -> Result<()> {
    let mut climber = Climber { objective, current, trail, cutter: Cutter::new(size), focus: HashSet::new() };
    // The first pass cannot see across its own borders.
    climber.pass()?;
    let mut far_gain = f64::INFINITY;
    while !climber.trail.is_cancelled() {
        let near_gain = climber.pass()?;
        let slight = SLIGHT_GAIN * climber.current.score.abs();
        if near_gain <= slight && far_gain <= DECLINE * slight {
            break;
        }
        if far_gain > slight || near_gain > UPHEAVAL * slight {
            far_gain = climber.long_rounds(slight)?;
        }
        if near_gain <= slight && far_gain <= slight {
            break;
        }
    }
    Ok(())
}

struct Climber<'a, 't, O: Objective> {
    objective: &'a mut O,
    current: Scored<O::State>,
    trail: &'a mut Trail<'t>,
    cutter: Cutter,
    /// The splits of the small clades that had a better place at the last round of long moves.
    focus: HashSet<u128>,
}

impl<O: Objective> Climber<'_, '_, O> {
    /// Goes on from a better tree, and returns its gain.
    fn accept(&mut self, better: Scored<O::State>) -> f64 {
        let gain = self.current.score - better.score;
        self.current = better;
        self.trail.record(&self.current);
        (self.trail.listener)(self.current.score);
        gain
    }

    /// A complete round of long moves, whose gain it returns, and the focused rounds that it leads to.
    fn long_rounds(&mut self, slight: f64) -> Result<f64> {
        let first_gain = self.long_moves(true)?;
        let mut gain = first_gain;
        while gain > slight.max(FOCUSED_SHARE * first_gain) && !self.trail.is_cancelled() {
            gain = self.long_moves(false)?;
        }
        Ok(first_gain)
    }

    /// One round, which returns its gain. Unless it `is_complete`, only the clades in focus move.
    fn long_moves(&mut self, is_complete: bool) -> Result<f64> {
        let tree = &self.current.tree;
        let splits = tree.topology.fingerprints();
        let focus: Vec<bool> = splits.iter().map(|split| self.focus.contains(split)).collect();
        let focus = (!is_complete).then_some(&focus[..]);
        let mut proposals = allowed_moves(self.objective, &self.current, focus, self.trail.limits.constraint)?;
        let threshold = self.objective.threshold(self.current.score);
        proposals.retain(|proposal| proposal.outcome.gain > threshold);
        proposals.sort_by(|a, b| b.outcome.gain.total_cmp(&a.outcome.gain));
        let branches = proposals.iter().map(|proposal| proposal.step.stem.branch());
        let small = branches.filter(|&branch| tree.topology.clade(branch).len() <= FOCUSED_TAXA);
        self.focus = small.map(|branch| splits[branch]).collect();
        let (chosen, _) = independent(tree, proposals);
        let Some((mut next, _)) = apply_together(self.objective, &self.current, &chosen)? else { return Ok(0.0) };
        let gain = self.current.score - next.score;
        self.objective.settle(&mut next, gain)?;
        Ok(self.accept(next))
    }

    /// Climbs every region, and returns the gain.
    fn pass(&mut self) -> Result<f64> {
        let Self { objective, current, .. } = self;
        let regions = self.cutter.cut(&current.tree);
        let mut versions = objective.climb_regions(current, &regions, self.trail.limits)?;
        versions.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        // Regions can spoil each other, but the best one alone gains what it promised.
        let mut counts: Vec<usize> =
            [1].iter().chain(&SMALLER_BATCHES).map(|part| versions.len().div_ceil(*part)).collect();
        counts.dedup();
        for count in counts.into_iter().filter(|&count| count > 0) {
            let taken = &versions[..count];
            let tree = regions.grafted(&current.tree, taken.iter().map(|version| (version.region, &version.tree)));
            let mut next = objective.evaluate(vec![tree])?.remove(0);
            objective.settle(&mut next, taken.iter().map(|version| version.gain).sum())?;
            if next.score < current.score - 0.5 * objective.threshold(current.score) {
                return Ok(self.accept(next));
            }
        }
        Ok(0.0)
    }
}
