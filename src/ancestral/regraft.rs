//! Moves of a subtree over several branches, which interchanges could make only through worse trees.

use super::process::{Ancestor, Chances, Process};
use super::window::Window;

/// A walk turns back at a place whose log-likelihood is lower by this than the stem's present one. Twice as much takes
/// half as long again on noisy data, and finds no better trees.
const WALK_MARGIN: f64 = 15.0;
/// The best place gets lengths of its own if it is within this.
const POLISH_MARGIN: f64 = 10.0;
/// A walk also turns back after so many nodes, which it reaches only among sequences that hardly differ.
const FURTHEST: usize = 16;

/// A step of the walk away from the stem.
#[derive(Clone, Copy)]
struct Step {
    /// The arc by which the walk left the stem's node.
    first: u32,
    target: u32,
    /// The arc that leaves the same node as the target.
    beside: u32,
    /// The nodes passed before that one.
    depth: usize,
}

/// The memory in which places are tried.
pub(super) struct Regraft<const S: usize> {
    /// For each node on the way, the chances of all that the walk has left behind, without the stem.
    behind: Vec<Vec<Chances<S>>>,
    /// The ancestor at the near end of the present target, and of the best one.
    near: Vec<Ancestor<S>>,
    best_near: Vec<Ancestor<S>>,
    /// Of the near end, the far end and the stem, at the place of the graft.
    chances: [Vec<Chances<S>>; 3],
}

impl<const S: usize> Regraft<S> {
    pub fn new(process: &Process<'_, S>) -> Self {
        Self {
            behind: (0..FURTHEST).map(|_| process.blank_chances()).collect(),
            near: process.blank_ancestor(),
            best_near: process.blank_ancestor(),
            chances: std::array::from_fn(|_| process.blank_chances()),
        }
    }

    /// Moves the subtree of `stem` if it finds a better place, and then returns an arc at its old one.
    pub fn relocate(&mut self, window: &mut Window<'_, S>, stem: u32, least_gain: f64) -> Option<u32> {
        window.focus(stem);
        let [one, other] = window.onward(stem ^ 1);
        let present = window.process.meeting([stem, one, other].map(|arc| &window.slot(arc).chances[..]));
        let Step { first, target, .. } = self.best_place(window, stem, present)?;
        let (lengths, log_likelihood) = self.polish(window, stem, target);
        if log_likelihood <= present + least_gain {
            return None;
        }
        let behind = if first == one { other } else { one };
        window.set_length(behind, window.length(one) + window.length(other));
        window.arena.regraft(stem, first, target);
        window.forget(first, lengths[0]);
        window.set_length(target, lengths[1]);
        window.set_length(stem, lengths[2]);
        window.focus(stem);
        Some(behind)
    }

    /// Tries the stem at the middle of each branch, with its own length, and walks on while that is not far worse than
    /// the `present` log-likelihood.
    fn best_place(&mut self, window: &Window<'_, S>, stem: u32, present: f64) -> Option<Step> {
        let process = &window.process;
        let [one, other] = window.onward(stem ^ 1);
        let mut best = None;
        let mut to_beat = present - POLISH_MARGIN;
        let mut open = Vec::new();
        let onward = |first: u32, arc: u32, depth: usize| {
            let [a, b] = window.onward(arc);
            [Step { first, target: a, beside: b, depth }, Step { first, target: b, beside: a, depth }]
        };
        for (first, behind) in [(one, other), (other, one)] {
            if !window.may_pass(stem, first) {
                continue;
            }
            process.carry(
                &window.slot(behind).ancestor,
                window.length(one) + window.length(other),
                &mut self.behind[0],
            );
            open.extend(onward(first, first, 0));
            while let Some(step @ Step { target, beside, depth, .. }) = open.pop() {
                // A move past one node is an interchange, which the quartets have judged.
                if depth == 0 && window.is_leaf(target) {
                    continue;
                }
                process.join(&self.behind[depth], &window.slot(beside).chances, &mut self.near);
                let [near, far, _] = &mut self.chances;
                process.carry(&self.near, 0.5 * window.length(target), near);
                process.carry(&window.slot(target).ancestor, 0.5 * window.length(target), far);
                let log_likelihood = process.meeting([near, far, &window.slot(stem).chances]);
                if log_likelihood > present - WALK_MARGIN && depth + 1 < FURTHEST && window.may_pass(stem, target) {
                    process.carry(&self.near, window.length(target), &mut self.behind[depth + 1]);
                    open.extend(onward(first, target, depth + 1));
                }
                if depth > 0 && log_likelihood > to_beat {
                    to_beat = log_likelihood;
                    best = Some(step);
                    std::mem::swap(&mut self.near, &mut self.best_near);
                }
            }
        }
        best
    }

    /// Fits the three branches at the best place: to the near end of the target, to its far end, and to the stem.
    fn polish(&mut self, window: &Window<'_, S>, stem: u32, target: u32) -> ([f64; 3], f64) {
        let process = &window.process;
        let ends = [&self.best_near, &window.slot(target).ancestor, &window.slot(stem).ancestor];
        let mut lengths = [0.5 * window.length(target), 0.5 * window.length(target), window.length(stem)];
        process.carry(ends[0], lengths[0], &mut self.chances[0]);
        process.carry(ends[1], lengths[1], &mut self.chances[1]);
        let mut log_likelihood = f64::NEG_INFINITY;
        for end in [2, 0, 1] {
            process.join(&self.chances[(end + 1) % 3], &self.chances[(end + 2) % 3], &mut self.near);
            let distance = process.distance(&self.near, ends[end], lengths[end]);
            lengths[end] = distance.length;
            log_likelihood = distance.log_likelihood;
            process.carry(ends[end], distance.length, &mut self.chances[end]);
        }
        (lengths, log_likelihood)
    }
}
