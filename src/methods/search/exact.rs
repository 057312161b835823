//! Branch and bound over all trees, which settles the smallest problems for certain.
//!
//! Taxa are added one by one on every branch. A tree's sum of squares cannot fall when a taxon is added,
//! so a partial tree that is already no better than the best whole one ends its line.

use super::climb::Trail;
use crate::base::Result;
use crate::compute::Cpu;
use crate::data::{Arena, BranchNumber, NONE, Phylogram, Problem};
use crate::methods::fit::{Bounds, converge};

/// Eight taxa have 10,395 trees, and nine have thirteen times as many.
pub(crate) const MAX_TAXA: usize = 8;

/// Replaces the trail's tree with the least-squares tree of those that keep the constraint, if that is better.
pub(crate) fn branch_and_bound(problem: &Problem<'_>, nonnegative: bool, best: &mut Trail<'_>) -> Result<()> {
    let (taxa, bounds) = (problem.taxa(), Bounds { nonnegative, fixed: &[] });
    let order = nearest_first(problem);
    let subsets: Vec<Problem<'_>> =
        (1..=taxa).map(|count| problem.view(order[..count].iter().map(|&taxon| (taxon, 1.0)))).collect();
    let mut backends: Vec<Cpu<'_, f64>> = subsets.iter().map(Cpu::new).collect();
    let margin = |score: f64| score * (1.0 - 1e-9) - 1e-20;
    let mut bar = margin(converge(&mut Cpu::<f64>::new(problem), &mut best.tree, bounds)?);
    let mut open: Vec<Phylogram> = vec![Arena::of_two(0.0).finish()];
    while let Some(mut tree) = open.pop() {
        let count = tree.topology.tips();
        let score = if count < 4 { 0.0 } else { converge(&mut backends[count - 1], &mut tree, bounds)? };
        if score < bar && count == taxa {
            let mut arena = tree.arena();
            for taxon in arena.taxa.iter_mut().filter(|taxon| **taxon != NONE) {
                *taxon = order[*taxon as usize] as u32;
            }
            let tree = arena.finish();
            if best.limits.constraint.is_met_by(&tree.topology) {
                (best.tree, best.score, bar) = (tree, score, margin(score));
                (best.listener)(score);
            }
        } else if score < bar {
            open.extend((0..tree.lengths.len() as u32).map(|branch| {
                let mut arena = tree.arena();
                arena.insert(branch.down(), count as u32);
                arena.finish()
            }));
        }
    }
    Ok(())
}

/// Each next taxon is the nearest to those before it. Near taxa are well resolved, so their wrong trees end soonest.
fn nearest_first(problem: &Problem<'_>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..problem.taxa()).collect();
    for placed in 1..order.len() {
        let gap = |at: usize| order[..placed].iter().map(|&other| problem.pair(order[at], other).0).fold(1.0, f64::min);
        let nearest = (placed..order.len()).min_by(|&a, &b| gap(a).total_cmp(&gap(b))).unwrap_or(placed);
        order.swap(placed, nearest);
    }
    order
}
