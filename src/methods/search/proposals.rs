//! The moves worth refitting: every interchange, and the best places that a scan finds for each subtree.

use super::Moves;
use super::moves::{Proposal, all_interchanges, regrafts, stems};
use crate::base::Result;
use crate::compute::backend::patch::{MAX_HOPS, MAX_LEAVES};
use crate::compute::{Backend, Move, Regional, RoamCriterion, Stem, Sweep, Term};
use crate::data::{ArcNumber, Gates, NONE, Phylogram, Topology};

/// The shares that a walk may spend of the budget that would miss no gain.
#[derive(Clone, Copy)]
pub(super) struct Budgets {
    complete_round: f64,
    focused_round: f64,
}

impl Budgets {
    pub const WHOLE_TREE: Self = Self { complete_round: 1.0, focused_round: 0.2 };
    /// Noise makes the full budget so wide that a walk visits most of a large tree. A fifth finds nearly the same
    /// moves; a twentieth loses 1% of the score on real 16S sequences.
    pub const LARGE_TREE: Self = Self { complete_round: 0.2, focused_round: 0.05 };
}

pub(super) struct Shortlist {
    /// Moves short enough to refit.
    pub near: Vec<Move>,
    /// Moves that gain with only the scan's two lengths changed: the long ones, and those that can leap.
    pub unrefitted: Vec<Proposal>,
}

impl Shortlist {
    /// Adds the shortest regrafts of every subtree, as far out as they number at most `budget` in all. A small
    /// tree so gets every move, and a larger one fewer and fewer.
    pub fn widen(&mut self, topology: &Topology, budget: usize) {
        let mut widest = Vec::new();
        for hops in 2..=MAX_HOPS {
            let all = stems(topology, None).flat_map(|stem| regrafts(topology, stem, hops));
            let moves: Vec<Move> = all.take(budget + 1).collect();
            if moves.len() > budget {
                break;
            }
            widest = moves;
        }
        widest.retain(|step| !self.near.contains(step));
        self.near.extend(widest);
    }
}

/// The subtrees in `focus`, or all, each with what its walk may spend.
pub(super) fn budgeted_stems(
    backend: &mut dyn Backend,
    tree: &Phylogram,
    focus: Option<&[bool]>,
    budgets: Budgets,
) -> Result<Vec<Stem>> {
    let squares = backend.sweep_one(Sweep::of(tree, Term::Square))?.splits;
    let share = if focus.is_some() { budgets.focused_round } else { budgets.complete_round };
    Ok(stems(&tree.topology, focus).map(|arc| Stem { arc, budget: share * squares[arc.branch()] }).collect())
}

/// The moves of subtrees to their best places anywhere, with no refit.
pub(super) fn roaming(
    backend: &mut dyn Regional,
    tree: &Phylogram,
    stems: &[Stem],
    criterion: RoamCriterion,
) -> Vec<Proposal> {
    let places = stems.iter().zip(backend.roam(tree, stems, criterion)).filter(|found| found.1.gain > 0.0);
    places.map(|(stem, place)| Proposal::from_place(tree, stem.arc, place)).collect()
}

/// Leaves the back end ready to refit moves on `tree`.
pub(super) fn shortlist(
    backend: &mut dyn Backend,
    tree: &Phylogram,
    moves: Moves,
    nonnegative: bool,
    focus: Option<&[bool]>,
    gates: &Gates,
    budgets: Budgets,
) -> Result<Shortlist> {
    let topology = &tree.topology;
    let mut list = Shortlist { near: all_interchanges(topology, focus), unrefitted: Vec::new() };
    let stems: Vec<Stem> = match moves {
        Moves::Nni => Vec::new(),
        Moves::Placing(taxon) => {
            let leads_to_taxon = |&arc: &u32| topology.arc(arc).is_tip() && topology.taxon(arc) == taxon;
            stems(topology, None).filter(leads_to_taxon).map(|arc| Stem { arc, budget: f64::INFINITY }).collect()
        }
        // The whole of so small a tree fits in a patch, so every move can be refitted in full.
        Moves::WideSpr if focus.is_none() && topology.tips() <= MAX_LEAVES => {
            list.near.extend(stems(topology, None).flat_map(|stem| regrafts(topology, stem, MAX_HOPS)));
            Vec::new()
        }
        Moves::Spr | Moves::WideSpr => budgeted_stems(backend, tree, focus, budgets)?,
    };
    list.near.retain(|step| gates.allow(topology, step.stem, step.target));
    for (stem, places) in stems.iter().zip(backend.scan(tree, &stems, gates, nonnegative)?) {
        let found = places.near.iter().filter(|place| place.target != NONE);
        list.near.extend(found.map(|place| Move { stem: stem.arc, target: place.target }));
        let gaining = [places.far, places.near[0]].into_iter().filter(|place| place.gain > 0.0);
        let proposals = gaining.map(|place| Proposal::from_place(tree, stem.arc, place));
        list.unrefitted
            .extend(proposals.filter(|proposal| proposal.is_leap || proposal.step.target == places.far.target));
    }
    Ok(list)
}
