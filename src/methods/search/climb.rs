//! The driver: rounds of many rearrangements at once, until none gains.
//!
//! A round looks only near the last round's changes. When that finds nothing, one round looks
//! everywhere, and the search ends when such a round finds nothing.

use std::collections::HashSet;

use super::divided::{self, Version};
use super::moves::{Origins, Proposal, Rearranged, independent};
use crate::base::{Monitor, Result};
use crate::compute::Move;
use crate::data::{ArcNumber, ConstraintKeys, Gates, Phylogram, Regions};

/// Moves that together gain less than this share of their promise have spoilt each other.
const KEPT_PROMISE: f64 = 0.3;
/// The batches that are then tried: the best half, the best eighth, and the best move alone.
pub(super) const SMALLER_BATCHES: [usize; 3] = [2, 8, usize::MAX];
/// A failed move whose promise was this many times the threshold was misjudged, and not just marginal.
const FALSE_LEAD: f64 = 100.0;
/// Each false lead costs a round, so a climb sets aside no more than this.
const MOST_FALSE_LEADS: usize = 16;

/// A tree with its score; lower is better.
pub(crate) struct Scored<S> {
    pub tree: Phylogram,
    pub score: f64,
    /// What the criterion wants to remember of the evaluation.
    pub state: S,
}

/// What a search minimises.
pub(crate) trait Objective {
    type State;

    /// Scores a batch of trees.
    fn evaluate(&mut self, trees: Vec<Phylogram>) -> Result<Vec<Scored<Self::State>>>;

    /// Improves the lengths of a tree, if evaluation left that undone. Gains far below `precision` do
    /// not matter yet.
    fn settle(&mut self, _current: &mut Scored<Self::State>, _precision: f64) -> Result<()> {
        Ok(())
    }

    /// Moves near the branches in `focus`, or everywhere, with their likely gains. The driver drops those that the
    /// `gates` bar, so a criterion need only heed them where a barred move would hide an allowed one.
    fn propose(
        &mut self,
        current: &Scored<Self::State>,
        focus: Option<&[bool]>,
        gates: &Gates,
    ) -> Result<Vec<Proposal>>;

    /// Smaller gains than this are rounding error.
    fn threshold(&self, score: f64) -> f64;

    /// How many of the best proposals to evaluate one by one before giving up, whatever their estimates.
    fn trials(&self) -> usize {
        0
    }

    /// The leaves that a region should have, if the tree is too large to be climbed whole.
    fn region_size(&self) -> Option<usize> {
        None
    }

    /// Climbs each region on its own, and returns those that got better.
    fn climb_regions(
        &mut self,
        _current: &Scored<Self::State>,
        _regions: &Regions,
        _limits: Limits<'_>,
    ) -> Result<Vec<Version>> {
        Ok(Vec::new())
    }
}

/// What a climb must keep to.
#[derive(Clone, Copy)]
pub(crate) struct Limits<'a> {
    pub constraint: &'a ConstraintKeys,
    pub monitor: &'a Monitor,
}

impl<'a> Limits<'a> {
    pub fn unconstrained(monitor: &'a Monitor) -> Self {
        Self { constraint: ConstraintKeys::NONE, monitor }
    }
}

/// The best tree so far, which outlives a failed back end.
pub(crate) struct Trail<'a> {
    pub tree: Phylogram,
    pub score: f64,
    pub limits: Limits<'a>,
    /// Hears the starting score, and the score after each round.
    pub listener: &'a mut dyn FnMut(f64),
}

impl<'a> Trail<'a> {
    /// `tree` must keep the constraint.
    pub fn new(tree: Phylogram, limits: Limits<'a>, listener: &'a mut dyn FnMut(f64)) -> Self {
        Self { tree, score: f64::INFINITY, limits, listener }
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.limits.monitor.is_cancelled()
    }

    pub(super) fn record<S>(&mut self, current: &Scored<S>) {
        debug_assert!(self.limits.constraint.is_met_by(&current.tree.topology));
        self.tree.clone_from(&current.tree);
        self.score = current.score;
    }
}

/// A candidate that beat the current tree, and where it came from.
type Winner<S> = (Scored<S>, Origins);

/// Climbs from the trail's tree and leaves the best tree there. Cancellation ends the climb early.
pub(crate) fn climb<O: Objective>(objective: &mut O, trail: &mut Trail<'_>) -> Result<()> {
    let mut current = objective.evaluate(vec![trail.tree.clone()])?.remove(0);
    objective.settle(&mut current, 0.0)?;
    trail.record(&current);
    (trail.listener)(current.score);
    if let Some(size) = objective.region_size() {
        return divided::climb(objective, current, size, trail);
    }
    let mut focus = Some(vec![true; current.tree.lengths.len()]);
    let mut trials = Trials::default();
    while current.tree.topology.tips() > 3 && !trail.is_cancelled() {
        let threshold = objective.threshold(current.score);
        let mut proposals = allowed_moves(objective, &current, focus.as_deref(), trail.limits.constraint)?;
        proposals.retain(|proposal| proposal.outcome.gain > if objective.trials() > 0 { f64::MIN } else { threshold });
        trials.drop_false_leads(&current.tree, &mut proposals);
        proposals.sort_by(|a, b| b.outcome.gain.total_cmp(&a.outcome.gain));
        let doubtful = proposals.split_off(proposals.partition_point(|proposal| proposal.outcome.gain > threshold));
        let (chosen, clashing) = independent(&current.tree, proposals);
        let mut disturbed: Vec<Move> = chosen.iter().chain(&clashing).map(|proposal| proposal.step).collect();
        let mut winner = apply_together(objective, &current, &chosen)?;
        // The best move is in every candidate, so if its gain was a rounding error it hides the others.
        if winner.is_none()
            && objective.trials() == 0
            && chosen.len() > 1
            && trials.note_false_lead(&current.tree, &chosen[0], threshold)
        {
            continue;
        }
        if winner.is_none() && focus.is_none() {
            let singles: Vec<Proposal> =
                [chosen, clashing, doubtful].into_iter().flatten().take(objective.trials()).collect();
            if let Some((step, single)) = trials.first_gain(objective, &current, &singles, trail.limits.monitor)? {
                disturbed.push(step);
                winner = Some(single);
            }
        }
        match winner {
            Some((mut next, origins)) => {
                focus = Some(origins.near(&current.tree.topology, &next.tree.topology, disturbed.into_iter()));
                let gain = current.score - next.score;
                objective.settle(&mut next, gain)?;
                current = next;
                trials.are_stale = !trials.failed.is_empty();
                (trail.listener)(current.score);
            }
            None if focus.take().is_some() => objective.settle(&mut current, 0.0)?,
            None if trials.are_stale => trials = Trials::default(),
            None => break,
        }
        trail.record(&current);
    }
    Ok(())
}

/// The proposals that keep the constraint. Independent ones also keep it together.
pub(super) fn allowed_moves<O: Objective>(
    objective: &mut O,
    current: &Scored<O::State>,
    focus: Option<&[bool]>,
    constraint: &ConstraintKeys,
) -> Result<Vec<Proposal>> {
    let topology = &current.tree.topology;
    let gates = constraint.gates(topology);
    let mut proposals = objective.propose(current, focus, &gates)?;
    proposals.retain(|proposal| gates.allow(topology, proposal.step.stem, proposal.step.target));
    for proposal in &mut proposals {
        // Two held clades that cross each other's paths could swap sides.
        proposal.is_leap &= !gates.is_held(proposal.step.stem);
    }
    Ok(proposals)
}

/// Tries all the moves. If they spoil each other, tries ever fewer of the best as one batch.
pub(super) fn apply_together<O: Objective>(
    objective: &mut O,
    current: &Scored<O::State>,
    moves: &[Proposal],
) -> Result<Option<Winner<O::State>>> {
    if moves.is_empty() {
        return Ok(None);
    }
    let mut best = best_of(objective, current, &[moves])?;
    let promised: f64 = moves.iter().map(|proposal| proposal.outcome.gain).sum();
    if moves.len() > 1 && best.as_ref().is_none_or(|(best, _)| current.score - best.score < KEPT_PROMISE * promised) {
        let mut fewer: Vec<&[Proposal]> =
            SMALLER_BATCHES.iter().map(|part| &moves[..(moves.len() / part).max(1)]).collect();
        fewer.dedup_by_key(|moves| moves.len());
        let rival = best_of(objective, current, &fewer)?;
        best = best.into_iter().chain(rival).min_by(|a, b| a.0.score.total_cmp(&b.0.score));
    }
    Ok(best)
}

fn best_of<O: Objective>(
    objective: &mut O,
    current: &Scored<O::State>,
    candidates: &[&[Proposal]],
) -> Result<Option<Winner<O::State>>> {
    let rearranged = candidates.iter().map(|moves| Rearranged::new(&current.tree, moves));
    let (trees, origins): (Vec<_>, Vec<_>) = rearranged.map(|candidate| (candidate.tree, candidate.origins)).unzip();
    let bar = current.score - 0.5 * objective.threshold(current.score);
    let better = objective.evaluate(trees)?.into_iter().zip(origins).filter(|(candidate, _)| candidate.score < bar);
    Ok(better.min_by(|a, b| a.0.score.total_cmp(&b.0.score)))
}

/// The single moves that were evaluated in vain, so that each round does not try them again.
#[derive(Default)]
struct Trials {
    failed: HashSet<(u128, u128)>,
    /// The tree has changed since some of them failed.
    are_stale: bool,
    false_leads: HashSet<(u128, u128)>,
}

/// Names a move by its two splits, which outlast the numbers of their branches.
fn key(splits: &[u128], step: Move) -> (u128, u128) {
    (splits[step.stem.branch()], splits[step.target.branch()])
}

impl Trials {
    /// Tells whether the round is worth repeating without this move.
    fn note_false_lead(&mut self, tree: &Phylogram, lead: &Proposal, threshold: f64) -> bool {
        lead.outcome.gain > FALSE_LEAD * threshold
            && self.false_leads.len() < MOST_FALSE_LEADS
            && self.false_leads.insert(key(&tree.topology.fingerprints(), lead.step))
    }

    fn drop_false_leads(&self, tree: &Phylogram, proposals: &mut Vec<Proposal>) {
        if !self.false_leads.is_empty() {
            let splits = tree.topology.fingerprints();
            proposals.retain(|proposal| !self.false_leads.contains(&key(&splits, proposal.step)));
        }
    }

    fn first_gain<O: Objective>(
        &mut self,
        objective: &mut O,
        current: &Scored<O::State>,
        singles: &[Proposal],
        monitor: &Monitor,
    ) -> Result<Option<(Move, Winner<O::State>)>> {
        let splits = current.tree.topology.fingerprints();
        for single in singles.chunks(1).take_while(|_| !monitor.is_cancelled()) {
            let step = single[0].step;
            if self.failed.insert(key(&splits, step))
                && let Some(winner) = best_of(objective, current, &[single])?
            {
                return Ok(Some((step, winner)));
            }
        }
        Ok(None)
    }
}
