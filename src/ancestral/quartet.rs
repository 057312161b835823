//! The three ways to join the four subtrees around an inner branch.
//!
//! Least squares on the six distances between their ancestors rules out the ways that are clearly worse. The
//! quartet's likelihood settles the rest.

use super::distance::Distance;
use super::process::{Ancestor, Chances, Process};
use super::window::Window;

/// The subtrees that each way puts on one side, then on the other. The first is the tree's own.
const WAYS: [[usize; 4]; 3] = [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 2, 1]];

/// A way is ruled out if its sum of squares is larger by this. That is little, but the weights take the six distances
/// as independent, and most of their errors cancel. In simulations no larger margin finds a better tree.
const CLEARLY_WORSE: f64 = 2.0;
/// New outer lengths almost never make up for this much log-likelihood.
const HOPELESS: f64 = 8.0;

/// Both margins are for up to so many sites. With more, the errors that they allow for grow in proportion.
const MARGIN_SITES: f64 = 2000.0;
/// A way's lengths are fitted again while that gains this much log-likelihood and could put it ahead, but only so often.
const POLISH_GAIN: f64 = 0.5;
const MOST_POLISHES: usize = 8;

/// One way with its lengths.
#[derive(Clone, Copy)]
struct Layout {
    arcs: [u32; 4],
    lengths: [f64; 4],
    middle: Distance,
}

/// The memory in which ways are tried.
pub(super) struct Quartet<const S: usize> {
    chances: [Vec<Chances<S>>; 4],
    /// The ancestor of each side.
    sides: [Vec<Ancestor<S>>; 2],
    across: Vec<Chances<S>>,
    rest: Vec<Ancestor<S>>,
    /// The factor on the margins.
    slack: f64,
}

impl<const S: usize> Quartet<S> {
    pub fn new(process: &Process<'_, S>) -> Self {
        Self {
            chances: std::array::from_fn(|_| process.blank_chances()),
            sides: std::array::from_fn(|_| process.blank_ancestor()),
            across: process.blank_chances(),
            rest: process.blank_ancestor(),
            slack: (process.weights.iter().flat_map(|weights| weights.0).map(f64::from).sum::<f64>() / MARGIN_SITES)
                .max(1.0),
        }
    }

    /// Gives an inner branch its best way and its best length, and tells whether the way is new.
    pub fn settle(&mut self, window: &mut Window<'_, S>, arc: u32, least_gain: f64) -> bool {
        window.focus(arc);
        let ([a, b], [c, d]) = (window.onward(arc ^ 1), window.onward(arc));
        let arcs = [a, b, c, d];
        window.join([a, b], &mut self.sides[0]);
        let middle = window.process.distance(&self.sides[0], &window.slot(arc).ancestor, window.length(arc));
        let own = Layout { arcs, lengths: arcs.map(|arc| window.length(arc)), middle };
        if !window.may_pass(a, arc) {
            window.set_length(arc, middle.length);
            return false;
        }
        let misfits = misfits(&distance_sums(window, &own));
        let mut rival: Option<Layout> = None;
        for way in 1..WAYS.len() {
            if misfits[way] - misfits[0] > self.slack * CLEARLY_WORSE {
                continue;
            }
            let mut layout = self.rough(window, WAYS[way].map(|place| arcs[place]), middle.length);
            if layout.middle.log_likelihood < middle.log_likelihood - self.slack * HOPELESS {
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
    fn rough(&mut self, window: &Window<'_, S>, arcs: [u32; 4], guess: f64) -> Layout {
        window.join([arcs[0], arcs[1]], &mut self.sides[0]);
        window.join([arcs[2], arcs[3]], &mut self.sides[1]);
        let middle = window.process.distance(&self.sides[0], &self.sides[1], guess);
        Layout { arcs, lengths: arcs.map(|arc| window.length(arc)), middle }
    }

    /// Fits all lengths of the last rough way, for as long as it might reach the log-likelihood `to_beat`.
    fn polish(&mut self, window: &Window<'_, S>, layout: &mut Layout, to_beat: f64) {
        // The first of each side is fitted before it is read.
        for place in [1, 3] {
            self.chances[place].copy_from_slice(&window.slot(layout.arcs[place]).chances);
        }
        for _ in 0..MOST_POLISHES {
            let before = layout.middle.log_likelihood;
            self.fit_lengths(window, layout);
            let gain = layout.middle.log_likelihood - before;
            // Each time gains less than half of what the last did.
            if gain < POLISH_GAIN || layout.middle.log_likelihood + gain < to_beat {
                break;
            }
        }
    }

    /// Fits the outer branches in turn, and then the middle one.
    fn fit_lengths(&mut self, window: &Window<'_, S>, layout: &mut Layout) {
        let process = &window.process;
        for side in 0..2 {
            let [first, second] = [2 * side, 2 * side + 1];
            process.carry(&self.sides[1 - side], layout.middle.length, &mut self.across);
            for (place, sibling) in [(first, second), (second, first)] {
                process.join(&self.across, &self.chances[sibling], &mut self.rest);
                let ancestor = &window.slot(layout.arcs[place]).ancestor;
                layout.lengths[place] = process.distance(&self.rest, ancestor, layout.lengths[place]).length;
                process.carry(ancestor, layout.lengths[place], &mut self.chances[place]);
            }
            process.join(&self.chances[first], &self.chances[second], &mut self.sides[side]);
        }
        layout.middle = process.distance(&self.sides[0], &self.sides[1], layout.middle.length);
    }
}

fn install<const S: usize>(window: &mut Window<'_, S>, arc: u32, layout: Layout) {
    let [a, b, c, d] = layout.arcs;
    window.arena.join(arc, a, b);
    window.arena.join(arc ^ 1, c, d);
    window.forget(arc, layout.middle.length);
    for (outer, length) in layout.arcs.into_iter().zip(layout.lengths) {
        window.set_length(outer, length);
    }
    window.focus(arc);
}

/// For each way, the sum of the distances within its two sides, and the weight of that sum.
fn distance_sums<const S: usize>(window: &Window<'_, S>, own: &Layout) -> [(f64, f64); 3] {
    /// An ancestor that is all doubt has a distance of no weight, but the weights must not all be zero.
    const LEAST_WEIGHT: f64 = 1e-9;
    let between = |i: usize, j: usize| {
        let middle = if i / 2 == j / 2 { 0.0 } else { own.middle.length };
        let [first, second] = [i, j].map(|place| &window.slot(own.arcs[place]).ancestor);
        window.process.distance(first, second, own.lengths[i] + own.lengths[j] + middle)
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
