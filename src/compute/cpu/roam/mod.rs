//! The scan of a tree that is too large for a table of corners: each subtree's best place anywhere.
//!
//! A subtree's sums with every tip are the sums of its two halves, so they are built on the way up the tree and
//! dropped after use. Sixteen subtrees that lie together then walk the tree at once, one in each lane.

mod balanced;
mod squares;
mod sums;
mod walk;

use std::sync::Mutex;

use self::balanced::Lengths;
use self::squares::Squares;
use self::sums::{Batch, Recipe, Row, Strip, Sums};
use self::walk::{Criterion, Walker};
use super::ordered::Ordered;
use crate::base::{LANES, Real, parallel, vectorised};
use crate::compute::backend::{Place, RoamCriterion, Stem};
use crate::data::tree::path_lengths::PathLengths;
use crate::data::{BranchNumber, Phylogram, Topology};

/// Groups whose sums are made in one go, if there are not more threads to feed. A row of the matrix is then read
/// some cache lines at a time.
const LEAST_GROUPS: usize = 8;
/// The subtrees that hold the anchor roam while they have at most one in this many of the taxa.
const ANCHORED_SHARE: usize = 8;

/// A group's sums of weights, and of weighted residuals, with one subtree.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Masses<T> {
    weights: [T; LANES],
    residuals: [T; LANES],
}

impl<T: Real> Masses<T> {
    const ZERO: Self = Self { weights: [T::ZERO; LANES], residuals: [T::ZERO; LANES] };

    /// Those of a subtree whose two halves each count with this `share`.
    #[inline(always)]
    fn joined(&self, other: &Self, share: f64) -> Self {
        let mut sum = Self::ZERO;
        for lane in 0..LANES {
            sum.weights[lane] = T::of(share) * (self.weights[lane] + other.weights[lane]);
        }
        for lane in 0..LANES {
            sum.residuals[lane] = T::of(share) * (self.residuals[lane] + other.residuals[lane]);
        }
        sum
    }
}

pub(super) fn roam<T: Real>(
    matrix: &Ordered<T>,
    tree: &Phylogram,
    stems: &[Stem],
    criterion: RoamCriterion,
) -> Vec<Place> {
    match criterion {
        RoamCriterion::Squares { nonnegative } => {
            let paths = PathLengths::new(&tree.topology, &tree.lengths);
            let anchored = anchored(&tree.topology, tree.topology.tips() / ANCHORED_SHARE);
            best_places(matrix, tree, &paths, anchored, stems, &Squares { tree, nonnegative })
        }
        RoamCriterion::BalancedLength => {
            // With no path to take off, the residuals are the distances.
            let paths = PathLengths::new(&tree.topology, &vec![0.0; tree.lengths.len()]);
            best_places(matrix, tree, &paths, anchored(&tree.topology, 1), stems, &Lengths::new(tree))
        }
    }
}

fn best_places<T: Real, C: Criterion<T>>(
    matrix: &Ordered<T>,
    tree: &Phylogram,
    paths: &PathLengths<'_, T>,
    mut anchored: Vec<Recipe>,
    stems: &[Stem],
    criterion: &C,
) -> Vec<Place> {
    let topology = &tree.topology;
    let mut budgets = vec![None; topology.arcs.len()];
    for stem in stems {
        budgets[stem.arc as usize] = Some(stem.budget);
    }
    let threads = rayon::current_num_threads();
    let groups = LEAST_GROUPS.max(2 * threads);
    let mut walkers: Vec<Walker<'_, T, C>> = (0..threads).map(|_| Walker::new(tree, criterion)).collect();
    let scratch: Vec<Mutex<Vec<Row<T>>>> = (0..threads).map(|_| Mutex::default()).collect();
    let mut places = vec![Place::NOWHERE; topology.arcs.len()];
    let mut strips = Strip::all(topology.tips());
    let wanted = anchored.iter().rposition(|recipe| budgets[recipe.arc as usize].is_some());
    anchored.truncate(wanted.map_or(0, |last| last + 1));
    for recipes in [clades(topology, &budgets), anchored] {
        for batch in recipes.chunks(groups * LANES) {
            let work = Batch::new(matrix, paths, batch, C::SHARE);
            parallel::each(&mut strips, 1, |strip| {
                let thread = rayon::current_thread_index().unwrap_or(0);
                let mut rows = scratch[thread % threads].lock().expect("no thread panicked");
                vectorised(
                    #[inline(always)]
                    || strip.fill(&work, &mut rows),
                );
            });
            let walk_share = |(thread, walker): (usize, &mut Walker<'_, T, C>)| {
                let mut found = Vec::new();
                for (group, members) in batch.chunks(LANES).enumerate().skip(thread).step_by(threads) {
                    let stems = members.iter().map(|member| (member.arc, budgets[member.arc as usize]));
                    found.extend(walker.walk(stems, Sums { strips: &strips, group }));
                }
                found
            };
            let found = parallel::map(walkers.iter_mut().enumerate(), 1, walk_share);
            for (arc, place) in found.into_iter().flatten() {
                places[arc as usize] = place;
            }
        }
    }
    stems.iter().map(|stem| places[stem.arc as usize]).collect()
}

/// The clades that have a budget, and those inside them. Each comes after its halves, the larger first, so that few wait.
fn clades(topology: &Topology, budgets: &[Option<f64>]) -> Vec<Recipe> {
    let mut is_needed = vec![false; topology.branches()];
    let mut recipes = Vec::new();
    for branch in 1..topology.branches() {
        let waits = is_needed[topology.parents[branch] as usize];
        is_needed[branch] = waits || budgets[branch.down()].is_some();
        if is_needed[branch] {
            let clade = topology.clade(branch);
            let (tips, parts) = if clade.len() == 1 { (clade, 0) } else { (0..0, 2) };
            recipes.push(Recipe { arc: branch.down() as u32, tips, parts, waits });
        }
    }
    recipes.reverse();
    recipes
}

/// The anchor, and the ever larger subtrees that hold it, up to `most_taxa`.
fn anchored(topology: &Topology, most_taxa: usize) -> Vec<Recipe> {
    let mut recipes = vec![Recipe { arc: 1, tips: 0..1, parts: 0, waits: true }];
    let mut branch = 0;
    while let Some([light, heavy]) = topology.children(branch)
        && topology.clade(light).end <= most_taxa
    {
        recipes.push(Recipe { arc: heavy.up() as u32, tips: topology.clade(light), parts: 1, waits: true });
        branch = heavy;
    }
    recipes
}
