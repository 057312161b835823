//! The refit of a patch: a small least-squares problem whose gain is a gain of the whole tree.
//!
//! If the path between leaves p and q grows by x, the sum of squares changes by W x^2 - 2 R x. The
//! normal equations for the patch's lengths are solved by Cholesky factorisation, and branches are held
//! at zero or released, a block at a time, until the optimality conditions hold.

use super::corners::{Corners, Mass};
use crate::compute::backend::patch::{MAX_BRANCHES, MAX_LEAVES, MAX_PIVOTS, Patch};
use crate::compute::backend::{Outcome, Refit};

/// A pivot below this share of its diagonal marks a length that the data leave open. It stays as it is.
const SINGULAR: f64 = 1e-12;

type ByLeaf = [f64; MAX_LEAVES];
type ByBranch = [f64; MAX_BRANCHES];

/// Scratch space for one thread.
pub(super) struct Solver {
    leaves: usize,
    count: usize,
    weights: [ByLeaf; MAX_LEAVES],
    residuals: [ByLeaf; MAX_LEAVES],
    sides: [u32; MAX_BRANCHES],
    lengths: ByBranch,
    normal: [ByBranch; MAX_BRANCHES],
    factor: [ByBranch; MAX_BRANCHES],
    gradient: ByBranch,
    shifts: ByBranch,
}

#[inline(always)]
fn bits(mut set: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        bit
    })
}

impl Solver {
    pub fn new() -> Self {
        Self {
            leaves: 0,
            count: 0,
            weights: [[0.0; MAX_LEAVES]; MAX_LEAVES],
            residuals: [[0.0; MAX_LEAVES]; MAX_LEAVES],
            sides: [0; MAX_BRANCHES],
            lengths: [0.0; MAX_BRANCHES],
            normal: [[0.0; MAX_BRANCHES]; MAX_BRANCHES],
            factor: [[0.0; MAX_BRANCHES]; MAX_BRANCHES],
            gradient: [0.0; MAX_BRANCHES],
            shifts: [0.0; MAX_BRANCHES],
        }
    }

    pub fn refit(&mut self, corners: &Corners, patch: &Patch, refit: Refit) -> Outcome {
        self.gather(corners, patch.cuts());
        let gain = self.solve(patch, true, refit.nonnegative);
        if gain.is_nan() || gain <= refit.threshold {
            return Outcome { gain, changes: Vec::new() };
        }
        let shifts = self.shifts;
        patch.outcome(gain - self.solve(patch, false, refit.nonnegative).max(0.0), shifts.into_iter())
    }

    fn gather(&mut self, corners: &Corners, cuts: &[u32]) {
        (self.leaves, self.count) = (cuts.len(), 2 * cuts.len() - 3);
        let last = cuts.len() - 1;
        let mut upper = [Mass::default(); MAX_LEAVES];
        for (cell, &cut) in upper.iter_mut().zip(cuts) {
            *cell = corners.at(cuts[0], cut);
        }
        let first_row = upper;
        for p in 0..last {
            // The running sums of leaf p at each later cut, and at the first cut, where the last leaf ends.
            let mut running = [Mass::default(); MAX_LEAVES + 1];
            for q in p + 1..=last {
                let lower = corners.at(cuts[p + 1], cuts[q]);
                running[q] = upper[q] - lower;
                upper[q] = lower;
            }
            running[last + 1] = first_row[p] - first_row[p + 1];
            for q in p + 1..=last {
                let Mass { weight, residual } = running[q + 1] - running[q];
                (self.weights[p][q], self.weights[q][p]) = (weight, weight);
                self.residuals[p][q] = residual;
            }
        }
    }

    /// Refits the patch with or without its move, and returns the gain over the tree as it is.
    fn solve(&mut self, patch: &Patch, moved: bool, nonnegative: bool) -> f64 {
        let all = (1 << self.leaves) - 1;
        // How much each path grows through the move itself, before the refit.
        let mut grown = [[0.0; MAX_LEAVES]; MAX_LEAVES];
        let mut grow = |side: u16, by: f64| {
            for p in bits(side.into()) {
                for q in bits(all & !u32::from(side)) {
                    grown[p.min(q)][p.max(q)] += by;
                }
            }
        };
        for (e, branch) in patch.branches().iter().enumerate() {
            let (side, length) =
                if moved { (branch.new_side, branch.new_length) } else { (branch.old_side, branch.old_length) };
            (self.sides[e], self.lengths[e]) = (side.into(), length);
            if (side, length) != (branch.old_side, branch.old_length) {
                grow(branch.old_side, -branch.old_length);
                grow(side, length);
            }
        }
        let (mut gain, mut pulls) = (0.0, [[0.0; MAX_LEAVES]; MAX_LEAVES]);
        for q in 0..self.leaves {
            for p in 0..q {
                let pull = self.residuals[p][q] - self.weights[p][q] * grown[p][q];
                gain += (self.residuals[p][q] + pull) * grown[p][q];
                (pulls[p][q], pulls[q][p]) = (pull, pull);
            }
        }
        self.form_normal_equations(&pulls);
        gain + self.minimise(nonnegative, moved)
    }

    fn form_normal_equations(&mut self, pulls: &[ByLeaf; MAX_LEAVES]) {
        let all = (1 << self.leaves) - 1;
        for e in 0..self.count {
            let side = self.sides[e];
            let (mut inside, mut pull) = ([0.0; MAX_LEAVES], [0.0; MAX_LEAVES]);
            for p in bits(side) {
                for q in 0..MAX_LEAVES {
                    inside[q] += self.weights[p][q];
                    pull[q] += pulls[p][q];
                }
            }
            self.gradient[e] = bits(all & !side).map(|q| pull[q]).sum();
            for f in 0..self.count {
                let other = self.sides[f];
                let beyond = match side & other {
                    0 if f < e => other,
                    shared if shared == side => all & !other,
                    _ => continue,
                };
                let sum = bits(beyond).map(|q| inside[q]).sum();
                (self.normal[e][f], self.normal[f][e]) = (sum, sum);
            }
        }
    }

    /// Finds the best shifts of the lengths and returns their gain.
    fn minimise(&mut self, nonnegative: bool, moved: bool) -> f64 {
        let count = self.count;
        let is_zero = |e: &usize| nonnegative && self.lengths[*e] <= 0.0;
        let mut held: u32 = (usize::from(moved)..count).filter(is_zero).map(|e| 1 << e).sum();
        for _ in 0..MAX_PIVOTS {
            self.solve_free(held);
            let is_wrong = |&e: &usize| match held >> e & 1 {
                0 => nonnegative && self.lengths[e] + self.shifts[e] < 0.0,
                _ => self.gradient[e] - self.times_shifts(e) > 1e-9 * self.gradient[e].abs(),
            };
            let wrong: u32 = (0..count).filter(is_wrong).map(|e| 1 << e).sum();
            if wrong == 0 {
                break;
            }
            held ^= wrong;
        }
        if nonnegative {
            for e in 0..count {
                self.shifts[e] = self.shifts[e].max(-self.lengths[e]);
            }
        }
        (0..count).map(|e| (2.0 * self.gradient[e] - self.times_shifts(e)) * self.shifts[e]).sum()
    }

    #[inline(always)]
    fn times_shifts(&self, e: usize) -> f64 {
        self.normal[e][..self.count].iter().zip(&self.shifts).map(|(m, shift)| m * shift).sum()
    }

    /// Solves for the branches not in `held`, with the held ones at zero length.
    fn solve_free(&mut self, held: u32) {
        let (mut free, mut size) = ([0; MAX_BRANCHES], 0);
        for e in bits(!held & ((1 << self.count) - 1)) {
            free[size] = e;
            size += 1;
        }
        let (mut solution, mut inverse_pivots) = ([0.0; MAX_BRANCHES], [0.0; MAX_BRANCHES]);
        for (i, &e) in free[..size].iter().enumerate() {
            let row = &self.normal[e];
            let mut scaled = [0.0; MAX_BRANCHES];
            let mut pivot = row[e];
            solution[i] = self.gradient[e] + bits(held).map(|f| row[f] * self.lengths[f]).sum::<f64>();
            for j in 0..i {
                scaled[j] = row[free[j]] - scaled[..j].iter().zip(&self.factor[j]).map(|(a, b)| a * b).sum::<f64>();
                let entry = scaled[j] * inverse_pivots[j];
                self.factor[i][j] = entry;
                pivot -= entry * scaled[j];
                solution[i] -= entry * solution[j];
            }
            inverse_pivots[i] = if pivot > SINGULAR * row[e] && pivot > 0.0 { 1.0 / pivot } else { 0.0 };
        }
        for i in 0..size {
            solution[i] *= inverse_pivots[i];
        }
        for i in (0..size).rev() {
            let shift = solution[i];
            self.shifts[free[i]] = shift;
            for (earlier, entry) in solution[..i].iter_mut().zip(&self.factor[i]) {
                *earlier -= entry * shift;
            }
        }
        for e in bits(held) {
            self.shifts[e] = -self.lengths[e];
        }
    }
}
