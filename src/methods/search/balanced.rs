//! Balanced minimum evolution as a search criterion (Desper and Gascuel 2002; Hordijk and Gascuel 2005).

use super::Moves;
use super::climb::{Limits, Objective, Scored};
use super::divided::{Version, climb_region, each_region};
use super::moves::{Proposal, stems};
use super::proposals::roaming;
use crate::base::{Result, parallel};
use crate::compute::backend::MAX_VISITS;
use crate::compute::{Move, Regional, RoamCriterion, Stem};
use crate::data::{ArcNumber, Gates, Phylogram, Regions, Topology};
use crate::methods::fit::balanced::{Averages, balanced_lengths};

/// How many branches a subtree walks.
#[derive(Clone, Copy)]
struct Hops {
    complete_round: u32,
    focused_round: u32,
}

const IN_A_WHOLE_TREE: Hops = Hops { complete_round: u32::MAX, focused_round: 12 };
/// Further places are left to the long moves between passes.
const IN_A_REGION: Hops = Hops { complete_round: 6, focused_round: 4 };
/// Each round fills a region's table anew, so large regions are slow, and smaller ones would need more passes.
const REGION_LEAVES: usize = 128;

pub(crate) struct BalancedLength<'a, 'b> {
    averages: &'a mut Averages<'b>,
    moves: Moves,
    hops: Hops,
}

impl<'a, 'b> BalancedLength<'a, 'b> {
    pub fn new(averages: &'a mut Averages<'b>, moves: Moves) -> Self {
        Self { averages, moves, hops: IN_A_WHOLE_TREE }
    }
}

impl Objective for BalancedLength<'_, '_> {
    type State = ();

    fn evaluate(&mut self, trees: Vec<Phylogram>) -> Result<Vec<Scored<()>>> {
        let evaluate = |Phylogram { topology, .. }| {
            let lengths = self.averages.lengths(&topology);
            Scored { score: lengths.iter().sum(), tree: Phylogram { topology, lengths }, state: () }
        };
        Ok(trees.into_iter().map(evaluate).collect())
    }

    fn propose(&mut self, current: &Scored<()>, focus: Option<&[bool]>, gates: &Gates) -> Result<Vec<Proposal>> {
        let topology = &current.tree.topology;
        self.averages.tabulate(topology);
        let (hops, focus) = match (self.moves, focus) {
            // Interchanges cost little beside the table, so they are always tried everywhere.
            (Moves::Nni, _) => (1, None),
            (_, Some(_)) => (self.hops.focused_round, focus),
            (_, None) => (self.hops.complete_round, None),
        };
        let averages = &*self.averages;
        let found =
            parallel::map(stems(topology, focus), 32, |stem| best_regraft(averages, topology, gates, stem, hops));
        Ok(found.into_iter().flatten().collect())
    }

    fn threshold(&self, score: f64) -> f64 {
        threshold(score)
    }
}

fn threshold(score: f64) -> f64 {
    1e-12 * score.abs() + 1e-15
}

/// The same criterion on a large tree, where only regions get a table.
pub(crate) struct LargeBalancedLength<'a> {
    /// Every pair has weight 1.
    pub backend: &'a mut dyn Regional,
    pub moves: Moves,
}

impl Objective for LargeBalancedLength<'_> {
    type State = ();

    fn evaluate(&mut self, trees: Vec<Phylogram>) -> Result<Vec<Scored<()>>> {
        let evaluate = |Phylogram { topology, .. }| {
            let lengths = balanced_lengths(self.backend, &topology)?;
            Ok(Scored { score: lengths.iter().sum(), tree: Phylogram { topology, lengths }, state: () })
        };
        trees.into_iter().map(evaluate).collect()
    }

    fn propose(&mut self, current: &Scored<()>, focus: Option<&[bool]>, _: &Gates) -> Result<Vec<Proposal>> {
        if self.moves == Moves::Nni {
            return Ok(Vec::new());
        }
        let stems: Vec<Stem> =
            stems(&current.tree.topology, focus).map(|arc| Stem { arc, budget: f64::INFINITY }).collect();
        let mut proposals = roaming(self.backend, &current.tree, &stems, RoamCriterion::BalancedLength);
        for proposal in &mut proposals {
            proposal.outcome.changes.clear();
        }
        Ok(proposals)
    }

    fn threshold(&self, score: f64) -> f64 {
        threshold(score)
    }

    fn region_size(&self) -> Option<usize> {
        Some(REGION_LEAVES)
    }

    fn climb_regions(&mut self, current: &Scored<()>, regions: &Regions, limits: Limits<'_>) -> Result<Vec<Version>> {
        let moves = self.moves;
        // With balanced weights and no others, the distances between leaves are their balanced averages.
        let parts = self.backend.reduce(&current.tree, regions, true);
        each_region(&current.tree.topology, regions, limits, |number, limits| {
            let part = parts(number);
            let averages = &mut Averages::new(&part.distances.values)?;
            climb_region(&mut BalancedLength { averages, moves, hops: IN_A_REGION }, &regions.all[number].tree, limits)
        })
    }
}

/// The pruned subtree S on its way out, now on the branch of `arc`.
struct Frame {
    arc: u32,
    hops: u32,
    gain: f64,
    /// The average distance from S to all that lies behind it.
    to_behind: f64,
    /// The share that S had, in the tree as it is, of the subtree behind.
    share: f64,
    /// The subtree that S was first paired with, which takes over that share.
    first_left: u32,
}

/// A regraft is a chain of interchanges, and each changes the length by a quarter of a four-point sum.
fn best_regraft(averages: &Averages<'_>, topology: &Topology, gates: &Gates, stem: u32, hops: u32) -> Option<Proposal> {
    let between = |a: u32, b: u32| averages.between(a.branch(), b.branch());
    let [a, b] = topology.arc(stem.reversed()).next;
    let start =
        |arc, left| Frame { arc, hops: 0, gain: 0.0, to_behind: between(stem, left), share: 0.5, first_left: left };
    let (mut stack, mut best) = (vec![start(a, b), start(b, a)], None);
    let clearance = gates.clearance(stem);
    for _ in 0..2 * MAX_VISITS {
        let Some(frame) = stack.pop() else { break };
        if frame.hops == hops || topology.arc(frame.arc).is_tip() || gates.stop(clearance, frame.arc) {
            continue;
        }
        let [one, other] = topology.arc(frame.arc).next;
        let next = if topology.size(one) >= topology.size(other) { [one, other] } else { [other, one] };
        let (to_next, across) = (next.map(|arc| between(stem, arc)), between(next[0], next[1]));
        for (ahead, passed) in [(0, 1), (1, 0)] {
            let behind_to_passed = between(frame.arc, next[passed])
                + frame.share * (between(frame.first_left, next[passed]) - to_next[passed]);
            let gain = frame.gain + 0.25 * ((frame.to_behind + across) - (to_next[ahead] + behind_to_passed));
            if best.is_none_or(|(most, _)| gain > most) {
                best = Some((gain, next[ahead]));
            }
            let to_behind = 0.5 * (frame.to_behind + to_next[passed]);
            stack.push(Frame {
                arc: next[ahead],
                hops: frame.hops + 1,
                gain,
                to_behind,
                share: 0.5 * frame.share,
                ..frame
            });
        }
    }
    best.map(|(gain, target)| Proposal::bare(Move { stem, target }, gain))
}
