//! A search whose matrix stays on the device: its start, its weights and its patches are all made there.

use crate::base::Result;
use crate::compute::Resident;
use crate::data::tree::halvings::contracted_with;
use crate::data::{ConstraintSplits, Phylogram};
use crate::jobs::plan::Plan;
use crate::methods::build::rounds::join_in_rounds;
use crate::methods::fit::{Bounds, converge};
use crate::methods::search::climb::climb;
use crate::methods::search::renewal::{BalancedSearch, renew};
use crate::methods::search::{LeastSquares, Limits, Moves, Trail};

/// What a fit in `f32` leaves of a zero, as a share of the largest distance.
const RESIDUE: f64 = 1e-7;

pub(crate) struct OnDevice<'a> {
    pub plan: &'a Plan<'a>,
    pub matrix: &'a dyn Resident,
    pub moves: Moves,
    pub splits: &'a ConstraintSplits,
}

impl OnDevice<'_> {
    pub fn start(&self) -> Result<Phylogram> {
        let mut tree = join_in_rounds(&mut *self.matrix.clusters()?, self.matrix.taxa())?;
        self.splits.impose(&mut tree);
        Ok(tree)
    }

    /// Leaves the best tree so far in `tree`, even after a failure. In the end its lengths are as exact as the
    /// device can make them.
    pub fn search(&mut self, tree: &mut Phylogram, listener: &mut dyn FnMut(f64)) -> Result<()> {
        let Self { plan, matrix, moves, splits } = *self;
        if plan.weighting.is_balanced {
            let outcome = renew(self, tree.clone(), &plan.monitor, &mut |best| {
                tree.clone_from(&best.tree);
                listener(best.score);
            });
            return outcome.map(drop);
        }
        let backend = &mut *matrix.backend(&tree.topology, None)?;
        let limits = Limits { constraint: &splits.keys(), monitor: &plan.monitor };
        let mut trail = Trail::new(tree.clone(), limits, listener);
        let outcome = climb(&mut LeastSquares::new(backend, moves, plan.nonnegative), &mut trail);
        *tree = trail.tree;
        outcome?;
        converge(backend, tree, Bounds { nonnegative: plan.nonnegative, fixed: &[] }).map(drop)
    }
}

impl BalancedSearch for OnDevice<'_> {
    fn is_rough(&self) -> bool {
        self.plan.is_rough
    }

    fn settle(&mut self, tree: &mut Phylogram, fixed: &mut Vec<bool>) -> Result<f64> {
        loop {
            let backend = &mut *self.matrix.backend(&tree.topology, Some(fixed))?;
            let squares = converge(backend, tree, Bounds { nonnegative: self.plan.nonnegative, fixed })?;
            let now_fixed = contracted_with(tree, RESIDUE, &[]);
            if now_fixed == *fixed {
                return Ok(squares);
            }
            *fixed = now_fixed;
        }
    }

    fn climb(&mut self, tree: Phylogram, fixed: &[bool]) -> Result<Phylogram> {
        let backend = &mut *self.matrix.backend(&tree.topology, Some(fixed))?;
        let limits = Limits { constraint: &self.splits.keys(), monitor: &self.plan.monitor };
        let listener = &mut |_| {};
        let mut trail = Trail::new(tree, limits, listener);
        climb(&mut LeastSquares::new(backend, self.moves, self.plan.nonnegative), &mut trail)?;
        Ok(trail.tree)
    }
}
