//! The three ways to join the four subtrees around an inner branch.
//!
//! Least squares on the six distances between them rules out the ways that are clearly worse. The
//! quartet's likelihood settles the rest.

use super::branch::Branch;
use super::kernels::{Propagated, Subtree};
use super::window::Window;
use crate::compute::backend::pruning::MOST_POLISHES;
use crate::data::ArcNumber;

/// The subtrees that each way puts on one side, then on the other. The first is the tree's own.
pub(super) const WAYS: [[usize; 4]; 3] = [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 2, 1]];

/// A way is ruled out if its sum of squares is larger by this. That is little, but the weights take the six distances
/// as independent, and most of their errors cancel. In simulations no larger margin finds a better tree.
const CLEARLY_WORSE: f64 = 2.0;
/// New outer lengths almost never make up for this much log-likelihood.
const HOPELESS: f64 = 8.0;
/// A way's lengths are fitted again while that gains this much log-likelihood, and could put it ahead.
pub(super) const POLISH_GAIN: f64 = 0.5;

/// Both margins are for up to so many sites. With more, the errors that they allow for grow in proportion.
const MARGIN_SITES: f64 = 2000.0;

/// Returns the factor on the margins, for an alignment of so many `columns`.
fn slack(columns: f64) -> f64 {
    (columns / MARGIN_SITES).max(1.0)
}

/// Returns the log-likelihood that new outer lengths are taken not to make up for.
pub(super) fn hopeless(columns: f64) -> f64 {
    slack(columns) * HOPELESS
}

/// Returns the excess in the sum of squares that rules out a way.
pub(super) fn clearly_worse(columns: f64) -> f64 {
    slack(columns) * CLEARLY_WORSE
}

/// One way with its lengths.
#[derive(Clone, Copy)]
struct Layout {
    arcs: [u32; 4],
    lengths: [f64; 4],
    middle: Branch,
}

/// The buffers in which ways are tried.
pub(super) struct Quartet {
    outer: [Propagated; 4],
    sides: [Subtree; 2],
    across: Propagated,
    rest: Subtree,
    /// A rival that falls short by more than this with the tree's outer lengths gets none of its own.
    pub hopeless: f64,
    /// [`POLISH_GAIN`], unless it stands in for a device.
    pub polish_gain: f64,
}

impl Quartet {
    pub fn new(window: &mut Window<'_>) -> Self {
        let batch = &mut window.partials.batch;
        Self {
            outer: std::array::from_fn(|_| batch.propagated()),
            sides: std::array::from_fn(|_| batch.subtree()),
            across: batch.propagated(),
            rest: batch.subtree(),
            hopeless: hopeless(window.columns),
            polish_gain: POLISH_GAIN,
        }
    }

    /// Returns the tree's own way around an inner branch, with that branch fitted.
    fn own(&self, window: &mut Window<'_>, arc: u32) -> Layout {
        window.focus(arc);
        let ([a, b], [c, d]) = (window.onward(arc.reversed()), window.onward(arc));
        let arcs = [a, b, c, d];
        window.combine([a, b], self.sides[0]);
        let middle = window.fit_branch([self.sides[0], window.slot(arc).subtree], window.length(arc));
        Layout { arcs, lengths: arcs.map(|arc| window.length(arc)), middle }
    }

    /// Returns the log-likelihood of each way around an inner branch, the tree's own first. The tree's lengths must have
    /// been fitted. A way that falls short by more than the `margin` may be given too low.
    pub fn log_likelihoods(&self, window: &mut Window<'_>, arc: u32, margin: f64) -> [f64; 3] {
        let own = self.own(window, arc);
        let to_beat = own.middle.log_likelihood - margin;
        let mut heights = [own.middle.log_likelihood; 3];
        for way in 1..WAYS.len() {
            let mut layout = self.rough(window, WAYS[way].map(|place| own.arcs[place]), own.middle.length);
            if layout.middle.log_likelihood > to_beat - self.hopeless {
                self.polish(window, &mut layout, to_beat);
            }
            heights[way] = layout.middle.log_likelihood;
        }
        heights
    }

    /// Tells which ways around an inner branch [`Quartet::settle`] would not try.
    pub fn untried(&self, window: &mut Window<'_>, arc: u32) -> [bool; 3] {
        let own = self.own(window, arc);
        ruled_out(window, &own)
    }

    /// Gives an inner branch its best way and its best length, and tells whether the way is new.
    pub fn settle(&self, window: &mut Window<'_>, arc: u32, least_gain: f64) -> bool {
        let own @ Layout { arcs, middle, .. } = self.own(window, arc);
        if !window.may_pass(arcs[0], arc) {
            window.set_length(arc, middle.length);
            return false;
        }
        let is_ruled_out = ruled_out(window, &own);
        let mut rival: Option<Layout> = None;
        for way in 1..WAYS.len() {
            if is_ruled_out[way] {
                continue;
            }
            let mut layout = self.rough(window, WAYS[way].map(|place| arcs[place]), middle.length);
            if layout.middle.log_likelihood < middle.log_likelihood - self.hopeless {
                continue;
            }
            self.polish(window, &mut layout, middle.log_likelihood);
            if rival.is_none_or(|rival| layout.middle.log_likelihood > rival.middle.log_likelihood) {
                rival = Some(layout);
            }
        }
        let Some(rival) = rival.filter(|rival| rival.middle.log_likelihood > middle.log_likelihood + least_gain) else {
            window.set_length(arc, middle.length);
            return false;
        };
        // The rival may owe its lead to its better lengths alone.
        let mut own = self.rough(window, arcs, middle.length);
        self.polish(window, &mut own, rival.middle.log_likelihood);
        let is_beaten = rival.middle.log_likelihood > own.middle.log_likelihood + least_gain;
        install(window, arc, if is_beaten { rival } else { own });
        is_beaten
    }

    /// A way in which only the middle branch is fitted.
    fn rough(&self, window: &mut Window<'_>, arcs: [u32; 4], guess: f64) -> Layout {
        window.combine([arcs[0], arcs[1]], self.sides[0]);
        window.combine([arcs[2], arcs[3]], self.sides[1]);
        let middle = window.fit_branch(self.sides, guess);
        Layout { arcs, lengths: arcs.map(|arc| window.length(arc)), middle }
    }

    /// Fits all lengths of the last rough way, for as long as it might reach the log-likelihood `to_beat`.
    fn polish(&self, window: &mut Window<'_>, layout: &mut Layout, to_beat: f64) {
        let mut outer = layout.arcs.map(|arc| window.slot(arc).propagated);
        for _ in 0..MOST_POLISHES {
            let before = layout.middle.log_likelihood;
            self.fit_lengths(window, layout, &mut outer);
            let gain = layout.middle.log_likelihood - before;
            // Each time gains less than half of what the last did.
            if gain < self.polish_gain || layout.middle.log_likelihood + gain < to_beat {
                break;
            }
        }
    }

    /// Fits the outer branches in turn, and then the middle one. `outer` names the buffers that hold the four subtrees at
    /// their present lengths.
    fn fit_lengths(&self, window: &mut Window<'_>, layout: &mut Layout, outer: &mut [Propagated; 4]) {
        for side in 0..2 {
            let [first, second] = [2 * side, 2 * side + 1];
            window.partials.batch.propagate(self.sides[1 - side], layout.middle.length, self.across);
            for (place, sibling) in [(first, second), (second, first)] {
                window.partials.batch.combine([self.across, outer[sibling]], self.rest);
                let subtree = window.slot(layout.arcs[place]).subtree;
                layout.lengths[place] = window.fit_branch([self.rest, subtree], layout.lengths[place]).length;
                outer[place] = self.outer[place];
                window.partials.batch.propagate(subtree, layout.lengths[place], outer[place]);
            }
            window.partials.batch.combine([outer[first], outer[second]], self.sides[side]);
        }
        layout.middle = window.fit_branch(self.sides, layout.middle.length);
    }
}

fn install(window: &mut Window<'_>, arc: u32, layout: Layout) {
    let [a, b, c, d] = layout.arcs;
    window.arena.join(arc, a, b);
    window.arena.join(arc.reversed(), c, d);
    window.forget(arc, layout.middle.length);
    for (outer, length) in layout.arcs.into_iter().zip(layout.lengths) {
        window.set_length(outer, length);
    }
    window.focus(arc);
}

fn ruled_out(window: &mut Window<'_>, own: &Layout) -> [bool; 3] {
    let misfits = misfits(&distance_sums(window, own));
    misfits.map(|misfit| misfit - misfits[0] > clearly_worse(window.columns))
}

/// For each way, the sum of the distances within its two sides, and the weight of that sum.
fn distance_sums(window: &mut Window<'_>, own: &Layout) -> [(f64, f64); 3] {
    /// A subtree of unknown sequences has a distance of no weight, but the weights must not all be zero.
    const LEAST_WEIGHT: f64 = 1e-9;
    let mut between = |i: usize, j: usize| {
        let middle = if i / 2 == j / 2 { 0.0 } else { own.middle.length };
        let ends = [i, j].map(|place| window.slot(own.arcs[place]).subtree);
        window.fit_branch(ends, own.lengths[i] + own.lengths[j] + middle)
    };
    WAYS.map(|[a, b, c, d]| {
        let (first, second) = (between(a, b), between(c, d));
        (first.length + second.length, 1.0 / (first.variance + second.variance) + LEAST_WEIGHT)
    })
}

/// The weighted sum of squares of each way. On a tree the other two sums are equal, and its own is no larger.
fn misfits(sums: &[(f64, f64); 3]) -> [f64; 3] {
    let scatter = |sums: &[(f64, f64)]| {
        let weight: f64 = sums.iter().map(|&(_, weight)| weight).sum();
        let mean = sums.iter().map(|&(sum, weight)| sum * weight).sum::<f64>() / weight;
        (mean, sums.iter().map(|&(sum, weight)| weight * (sum - mean).powi(2)).sum::<f64>())
    };
    std::array::from_fn(|way| {
        let (mean, squares) = scatter(&[sums[(way + 1) % 3], sums[(way + 2) % 3]]);
        if sums[way].0 <= mean { squares } else { scatter(sums).1 }
    })
}
