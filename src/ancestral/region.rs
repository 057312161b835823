//! The search of one window.

use super::quartet::Quartet;
use super::regraft::Regraft;
use super::window::Window;
use crate::monitor::Monitor;

/// Most windows are quiet after three rounds; what is left after so many waits for the next pass.
const MOST_ROUNDS: usize = 12;
/// A move changes what is best for the branches within so many steps of it.
const STIRRED: usize = 3;

/// How far a pass goes. Each also does what those before it do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Effort {
    Lengths,
    Interchanges,
    Regrafts,
}

/// Rearranges a window, beginning with the `open` branches, until no move helps. Returns the number of moves.
pub(super) fn search<const S: usize>(
    window: &mut Window<'_, S>,
    effort: Effort,
    open: Vec<bool>,
    least_gain: f64,
    monitor: &Monitor,
) -> usize {
    let mut work = Work { for_quartet: open.clone(), for_regraft: open, moves: 0, least_gain, monitor };
    let mut quartet = Quartet::new(&window.process);
    let mut regraft = None;
    for _ in 0..MOST_ROUNDS {
        let earlier = work.moves;
        work.interchange(window, effort, &mut quartet);
        if effort == Effort::Regrafts {
            work.regraft(window, regraft.get_or_insert_with(|| Regraft::new(&window.process)));
        }
        if work.moves == earlier {
            break;
        }
    }
    work.moves
}

struct Work<'a> {
    /// The branches that are still to be looked at, by each kind of move.
    for_quartet: Vec<bool>,
    for_regraft: Vec<bool>,
    moves: usize,
    least_gain: f64,
    monitor: &'a Monitor,
}

impl Work<'_> {
    fn interchange<const S: usize>(&mut self, window: &mut Window<'_, S>, effort: Effort, quartet: &mut Quartet<S>) {
        let mut scratch = window.process.blank_ancestor();
        for branch in 0..window.branches() {
            if !std::mem::take(&mut self.for_quartet[branch as usize]) || self.monitor.is_cancelled() {
                continue;
            }
            let arc = window.outward(branch);
            if effort == Effort::Lengths || window.is_leaf(arc) {
                window.fit_length(branch, &mut scratch);
            } else if quartet.settle(window, arc, self.least_gain) {
                self.moves += 1;
                self.reopen(window, arc);
            }
        }
    }

    fn regraft<const S: usize>(&mut self, window: &mut Window<'_, S>, regraft: &mut Regraft<S>) {
        for branch in 0..window.branches() {
            if !std::mem::take(&mut self.for_regraft[branch as usize]) || self.monitor.is_cancelled() {
                continue;
            }
            for stem in [2 * branch, 2 * branch + 1] {
                if window.is_leaf(stem ^ 1) {
                    continue;
                }
                if let Some(old_place) = regraft.relocate(window, stem, self.least_gain) {
                    self.moves += 1;
                    self.reopen(window, old_place);
                    self.reopen(window, stem);
                }
            }
        }
    }

    fn reopen<const S: usize>(&mut self, window: &Window<'_, S>, arc: u32) {
        for branch in window.around(arc, STIRRED) {
            self.for_quartet[branch] = true;
            self.for_regraft[branch] = true;
        }
    }
}
