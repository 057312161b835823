//! The scan of one subtree's regrafting places, O(1) each.
//!
//! Put the pruned subtree S at distance t along a way out from where it hung, with its stem longer by
//! s, and let u = s + t. Its distance to a subtree Y left behind at t(Y) changes by x = u - 2 t(Y), and
//! to the subtree ahead by x = u - 2 t. The sum of squares changes by the sum of W x^2 - 2 R x, where W
//! and R sum the weights and weighted residuals between S and Y.

use super::corners::{Corners, Mass};
use crate::base::Real;
use crate::compute::backend::patch::MAX_HOPS;
use crate::compute::backend::{MAX_VISITS, Place, Places, Stem};
use crate::data::{ArcNumber, Gates, Phylogram};

/// The cost of the subtrees left behind, as `weight u^2 - 2 pull u + constant`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Behind<T = f64> {
    pub weight: T,
    pub pull: T,
    pub constant: T,
}

impl<T: Real> Behind<T> {
    /// With one more subtree, which hangs at `t`.
    #[inline(always)]
    pub fn with(self, weight: T, residual: T, t: T) -> Self {
        Self {
            weight: self.weight + weight,
            pull: self.pull + T::of(2.0) * t * weight + residual,
            constant: self.constant + T::of(4.0) * t * (t * weight + residual),
        }
    }

    #[inline(always)]
    fn cost(self, u: T) -> T {
        (self.weight * u - T::of(2.0) * self.pull) * u + self.constant
    }

    #[inline(always)]
    fn best_u(self) -> T {
        if self.weight > T::ZERO { self.pull / self.weight } else { T::ZERO }
    }

    /// The least that they cost at any place from `t` on.
    #[inline(always)]
    pub fn least_cost(self, t: T, slack: T) -> T {
        self.cost(at_least(self.best_u(), t - slack))
    }
}

/// A node that the walk has reached, by `arc`.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    arc: u32,
    hops: u32,
    t: f64,
    behind: Behind,
    /// The subtree's running sums at the arc's two cuts.
    ends: [Mass; 2],
}

#[inline(always)]
fn at_least<T: Real>(value: T, floor: T) -> T {
    if value > floor { value } else { floor }
}

pub(super) fn scan(
    corners: &Corners,
    tree: &Phylogram,
    stem: Stem,
    gates: &Gates,
    nonnegative: bool,
    stack: &mut Vec<Frame>,
) -> Places {
    let topology = &tree.topology;
    let subtree = *topology.arc(stem.arc);
    let running = |cut: u32| corners.at(subtree.from, cut) - corners.at(subtree.to, cut);
    let slack = if nonnegative { tree.lengths[stem.arc.branch()] } else { f64::INFINITY };
    let mut places = Places { near: [Place::NOWHERE; 2], far: Place::NOWHERE };
    let clearance = gates.clearance(stem.arc);
    stack.clear();
    if !topology.arc(stem.arc.reversed()).is_tip() {
        let ends = [running(subtree.to), running(subtree.from)];
        stack.push(Frame { arc: stem.arc.reversed(), hops: 0, t: 0.0, behind: Behind::default(), ends });
    }
    for _ in 0..MAX_VISITS {
        let Some(frame) = stack.pop() else { break };
        let next = topology.arc(frame.arc).next;
        let cuts = [frame.ends[0], running(topology.arc(next[0]).to), frame.ends[1]];
        let masses = [cuts[1] - cuts[0], cuts[2] - cuts[1]];
        // The smaller side is walked first, which keeps the stack under log2(n) frames.
        let larger = usize::from(topology.size(next[1]) > topology.size(next[0]));
        for side in [larger, 1 - larger] {
            let (arc, length) = (next[side], tree.lengths[next[side].branch()]);
            let behind = frame.behind.with(masses[1 - side].weight, masses[1 - side].residual, frame.t);
            if frame.hops >= 2 {
                if behind.least_cost(frame.t, slack) > stem.budget {
                    continue;
                }
                let place = best_place(arc, behind, masses[side], frame.t, length, slack);
                keep_best(&mut places, place, frame.hops);
            }
            if !topology.arc(arc).is_tip() && !gates.stop(clearance, arc) {
                let ends = [cuts[side], cuts[side + 1]];
                stack.push(Frame { arc, hops: frame.hops + 1, t: frame.t + length, behind, ends });
            }
        }
    }
    places
}

/// `slack` is how much the stem may shrink; it is infinite if lengths may be negative.
#[inline(always)]
pub(crate) fn best_place(target: u32, behind: Behind, ahead: Mass, start: f64, length: f64, slack: f64) -> Place {
    let on_branch = |t: f64| {
        if slack.is_finite() { start + length - at_least(start + length - at_least(t, start), 0.0) } else { t }
    };
    let wanted_ahead = if ahead.weight > 0.0 { ahead.residual / ahead.weight } else { 0.0 };
    let mut t = on_branch(0.5 * (behind.best_u() - wanted_ahead));
    let mut u = behind.with(ahead.weight, ahead.residual, t).best_u();
    if u < t - slack {
        // The stem is used up, so u = t - slack, and t alone is free.
        let weight = behind.weight + ahead.weight;
        let pull = behind.pull + slack * (behind.weight - ahead.weight) - ahead.residual;
        t = on_branch(if weight > 0.0 { pull / weight } else { start });
        u = at_least(behind.with(ahead.weight, ahead.residual, t).best_u(), t - slack);
    }
    let x = u - 2.0 * t;
    let cost = behind.cost(u) + (ahead.weight * x - 2.0 * ahead.residual) * x;
    Place { target, gain: -cost, offset: t - start, stretch: u - t }
}

#[inline(always)]
fn keep_best(places: &mut Places, place: Place, hops: u32) {
    if hops > MAX_HOPS {
        if place.gain > places.far.gain {
            places.far = place;
        }
    } else if place.gain > places.near[0].gain {
        places.near = [place, places.near[0]];
    } else if place.gain > places.near[1].gain {
        places.near[1] = place;
    }
}
