//! FITCH's strategy: add the taxa one by one, each at its best place, with local rearrangements after each.

use crate::base::{Monitor, Purpose, Random, Result};
use crate::compute::cpu;
use crate::data::{Arena, NONE, Phylogram, Problem};
use crate::methods::search::climb::climb;
use crate::methods::search::{LeastSquares, Limits, Moves, Trail};

pub(crate) const MAX_TAXA: usize = 1500;

/// The best tree over `jumbles` random orders of the taxa, or the tree of their input order if that is 0.
pub(crate) fn stepwise(
    problem: &Problem<'_>,
    nonnegative: bool,
    jumbles: usize,
    seed: u64,
    monitor: &Monitor,
) -> Result<Phylogram> {
    let mut best: Option<(f64, Phylogram)> = None;
    for jumble in 0..jumbles.max(1) {
        let mut order: Vec<usize> = (0..problem.taxa()).collect();
        if jumbles > 0 {
            Random::new(seed, Purpose::Jumble, jumble as u64).shuffle(&mut order);
        }
        let (score, tree) = add_in_order(problem, &order, nonnegative, monitor)?;
        if best.as_ref().is_none_or(|best| score < best.0) {
            best = Some((score, tree));
        }
    }
    Ok(best.expect("there is at least one order").1)
}

fn add_in_order(
    problem: &Problem<'_>,
    order: &[usize],
    nonnegative: bool,
    monitor: &Monitor,
) -> Result<(f64, Phylogram)> {
    let tree = Arena::of_two(problem.pair(order[0], order[1]).0).finish();
    let mut trail = Trail { tree, score: 0.0, limits: Limits::unconstrained(monitor), listener: &mut |_| {} };
    for taxon in 2..order.len() {
        monitor.check()?;
        let so_far = problem.view(order[..=taxon].iter().map(|&taxon| (taxon, 1.0)));
        trail.tree = beside_nearest(&so_far, &trail.tree, taxon);
        let mut backend = cpu::with_table(&so_far);
        climb(&mut LeastSquares::new(&mut *backend, Moves::Placing(taxon as u32), nonnegative), &mut trail)?;
    }
    let mut arena = trail.tree.arena();
    arena.taxa.iter_mut().filter(|taxon| **taxon != NONE).for_each(|taxon| *taxon = order[*taxon as usize] as u32);
    Ok((trail.score, arena.finish()))
}

/// Hangs a new taxon beside its nearest neighbour, from where the search tries it on every branch.
fn beside_nearest(problem: &Problem<'_>, tree: &Phylogram, taxon: usize) -> Phylogram {
    let known = (0..taxon).map(|other| (problem.pair(taxon, other), other)).filter(|((_, weight), _)| *weight > 0.0);
    let (distance, nearest) =
        known.map(|((distance, _), other)| (distance, other)).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, 0));
    let mut arena = tree.arena();
    let old = arena.taxa.iter().position(|&other| other as usize == nearest).expect("the taxon is in the tree") as u32;
    let [kept, added] = arena.insert(old, taxon as u32);
    let lower = (0.5 * distance).min(*arena.length_mut(old));
    *arena.length_mut(old) -= lower;
    (*arena.length_mut(kept), *arena.length_mut(added)) = (lower, distance - lower);
    arena.finish()
}
