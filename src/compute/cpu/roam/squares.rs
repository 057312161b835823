//! Roaming for a smaller sum of squares; `scan` has the formulas.

use super::Masses;
use super::walk::{Criterion, Front, Group, State};
use crate::base::{LANES, Real};
use crate::compute::cpu::corners::Mass;
use crate::compute::cpu::scan::{Behind, best_place};
use crate::data::{ArcNumber, Phylogram};

pub(super) struct Squares<'a> {
    pub tree: &'a Phylogram,
    pub nonnegative: bool,
}

#[derive(Default)]
pub(super) struct Stems<T> {
    budgets: [T; LANES],
    /// How much each may shrink.
    slacks: [T; LANES],
}

/// A state is the distance t from where the subtree hung, and what it has left behind.
impl<T: Real> Criterion<T> for Squares<'_> {
    const SHARE: f64 = 1.0;
    type Stems = Stems<T>;

    fn start(&self, stems: &mut Stems<T>, lane: usize, stem: u32, budget: f64) -> State<T> {
        let length = self.tree.lengths[stem.branch()];
        stems.budgets[lane] = T::of(budget);
        stems.slacks[lane] = T::of(if self.nonnegative { length } else { f64::INFINITY });
        [T::of(-length), T::ZERO, T::ZERO, T::ZERO]
    }

    #[inline(always)]
    fn advance([t, weight, pull, constant]: State<T>, length: T, passed_weight: T, passed_residual: T) -> State<T> {
        let behind = Behind { weight, pull, constant }.with(passed_weight, passed_residual, t + length);
        [t + length, behind.weight, behind.pull, behind.constant]
    }

    #[inline(always)]
    fn try_branch(&self, group: &mut Group<T, Stems<T>>, target: u32, front: &mut Front<T>, ahead: &Masses<T>) -> bool {
        let Stems { budgets, slacks } = group.stems;
        let (mut is_any_left, mut is_any_hopeful) = (false, false);
        let mut hopes = [T::ZERO; LANES];
        for lane in 0..LANES {
            let [t, weight, pull, constant] = front.get(lane);
            let least = Behind { weight, pull, constant }.least_cost(t, slacks[lane]);
            let is_left = least <= budgets[lane];
            front.0[3][lane] = if is_left { constant } else { T::of(f64::INFINITY) };
            // No place can do better than to suit what is behind and what is ahead as each would have it.
            let (weight, residual) = (ahead.weights[lane], ahead.residuals[lane]);
            let most_ahead = if weight > T::ZERO { residual * (residual / weight) } else { T::ZERO };
            hopes[lane] = if is_left { most_ahead - least } else { T::ZERO };
            is_any_left |= is_left;
            is_any_hopeful |= hopes[lane] > group.gains[lane];
        }
        if is_any_hopeful {
            self.try_lanes(group, target, *front, ahead, hopes);
        }
        is_any_left
    }
}

impl Squares<'_> {
    #[inline(never)]
    fn try_lanes<T: Real>(
        &self,
        group: &mut Group<T, Stems<T>>,
        target: u32,
        front: Front<T>,
        ahead: &Masses<T>,
        hopes: [T; LANES],
    ) {
        let length = self.tree.lengths[target.branch()];
        for lane in 0..LANES {
            if hopes[lane] > group.gains[lane] {
                let [t, weight, pull, constant] = front.get(lane).map(Into::into);
                let ahead = Mass { weight: ahead.weights[lane].into(), residual: ahead.residuals[lane].into() };
                let slack = group.stems.slacks[lane].into();
                group.offer(
                    self.tree,
                    lane,
                    best_place(target, Behind { weight, pull, constant }, ahead, t, length, slack),
                );
            }
        }
    }
}
