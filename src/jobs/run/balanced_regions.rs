//! Balanced weights on a large tree: each region renews its own.
//!
//! Between passes, the lengths are fitted on the whole matrix, with every branch counted in the weights. If zeros did
//! not count, a few in neighbouring regions would multiply each other's weights, and the passes would swing.

use super::balanced::{BalancedProblem, Boundary};
use super::climb::ClimbCriterion;
use super::{Run, balanced};
use crate::base::{Progress, Real, Result};
use crate::compute::backend::Part;
use crate::compute::{Cpu, Regional};
use crate::data::{Cutter, Phylogram, Problem, Region, Topology};
use crate::jobs::plan::{Plan, Search};
use crate::methods::fit::{Bounds, Descent, Stop};
use crate::methods::search::Limits;
use crate::methods::search::divided::{WHOLE_BALANCED_TAXA, each_region};

/// The search ends when a pass gains less than this share of the score, which one zero branch can change as much.
const SLIGHT_GAIN: f64 = 1e-4;
/// Neighbouring regions can undo each other's changes for ever. Noisy data take four passes.
const MOST_PASSES: usize = 12;
/// Where zero branches raise the score by more than this factor, they are no ties but the strain of a clade that is
/// far from its place. No region can mend that, so the whole tree is then climbed.
const STRAINED: f64 = 1.04;
/// The fit between passes need only tell which branches are zero.
const ROUGH_FIT: Stop = Stop { relative: 1e-6, absolute: 0.0, iterations: 12, pivots: 8 };

/// The size of regions. Large ones find better trees, and small ones are quicker, so
/// they shrink as the tree grows.
fn region_leaves(taxa: usize) -> usize {
    /// Smaller regions would need more passes.
    const LEAST: usize = 128;
    /// With more, a tree just too large to be searched whole would not have a region for each of two cores.
    const MOST: usize = 512;
    let shrinkage = (WHOLE_BALANCED_TAXA as f64 / taxa as f64).powi(2);
    LEAST.max((MOST as f64 * shrinkage) as usize)
}

/// The result has its settled lengths.
pub(super) fn climb_balanced_regions(
    run: &mut Run<'_>,
    problem: &Problem<'_>,
    search: Search,
    mut start: Phylogram,
    listener: &mut dyn FnMut(f64),
) -> Result<Phylogram> {
    let mut tree = start.clone();
    let limits = Limits { constraint: &run.constraint, monitor: &run.plan.monitor };
    let [mut start_score, counted_score] = if problem.suits_single_precision() {
        passes::<f32>(run.plan, problem, search, limits, &mut tree)?
    } else {
        passes::<f64>(run.plan, problem, search, limits, &mut tree)?
    };
    let mut score = BalancedProblem::whole(problem).settle_binary(run.plan, &mut tree)?;
    if score > STRAINED * counted_score {
        let best = balanced::climb_balanced(
            run,
            BalancedProblem::whole(problem),
            search,
            ClimbCriterion::Squares,
            tree,
            &mut |_| {},
        )?;
        (tree, score) = (best.tree, best.score);
    }
    // Zeros that do not count can only raise the start's score, so it is needed in full only after a small gain.
    if score >= (1.0 - SLIGHT_GAIN) * start_score {
        start_score = BalancedProblem::whole(problem).settle_binary(run.plan, &mut start)?;
        if score >= start_score {
            listener(start_score);
            return Ok(start);
        }
    }
    listener(start_score);
    listener(score);
    Ok(tree)
}

/// Improves the tree, and returns its first score and its last, with every branch counted.
fn passes<T: Real>(
    plan: &Plan<'_>,
    problem: &Problem<'_>,
    search: Search,
    limits: Limits<'_>,
    tree: &mut Phylogram,
) -> Result<[f64; 2]> {
    let bounds = Bounds { nonnegative: plan.nonnegative, fixed: &[] };
    let mut backend = Cpu::<T>::for_regions(problem);
    let mut cutter = Cutter::new(region_leaves(problem.taxa()));
    let mut scores = Vec::new();
    for pass in 0..MOST_PASSES {
        bounds.enforce(tree);
        let score = backend.with_balanced_weights(&tree.topology.clone(), |backend| {
            let mut descent = Descent::start(backend, std::slice::from_ref(tree))?.remove(0);
            descent.run(backend, tree, bounds, ROUGH_FIT).map(|_| descent.sum_of_squares)
        })?;
        scores.push(score);
        plan.monitor.report(Progress::Round { round: pass, score: problem.unscale(score) });
        let regions = cutter.cut(tree);
        let parts = backend.reduce(tree, &regions, true);
        let versions = each_region(&tree.topology, &regions, limits, |number, limits| {
            let run = &mut Run { constraint: limits.constraint.clone(), ..Run::new(plan, None) };
            climb_region(run, search, &tree.topology, &regions.all[number], &parts(number))
        })?;
        drop(parts);
        *tree = regions.grafted(tree, versions.iter().map(|version| (version.region, &version.tree)));
        let gain: f64 = versions.iter().map(|version| version.gain).sum();
        // The first pass cannot see across its own borders.
        if (pass > 0 && gain <= SLIGHT_GAIN * score) || plan.monitor.is_cancelled() {
            break;
        }
    }
    Ok([scores[0], scores[scores.len() - 1]])
}

/// A better tree for a region of `topology`, and its gain.
fn climb_region(
    run: &mut Run<'_>,
    search: Search,
    topology: &Topology,
    region: &Region,
    part: &Part,
) -> Result<Option<(Phylogram, f64)>> {
    let is_subtree: Vec<bool> = region.leaves.iter().map(|&leaf| !topology.arc(leaf).is_tip()).collect();
    let problem = &Problem::scaled(&part.distances, Some(&part.weights));
    let balanced =
        BalancedProblem { problem, boundary: Some(Boundary { is_subtree: &is_subtree, scatter: &part.scatter }) };
    let mut scores = Vec::new();
    let listener = &mut |score| scores.push(score);
    let best = balanced::climb_balanced(run, balanced, search, ClimbCriterion::Squares, region.tree.clone(), listener)?;
    if best.score >= scores[0] {
        return Ok(None);
    }
    Ok(Some((best.tree, scores[0] - best.score)))
}
