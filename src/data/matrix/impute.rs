//! Stand-ins for missing distances, for the constructions that need a full matrix.

use super::Triangle;
use crate::base::parallel;

/// How many of a taxon's nearest neighbours vouch for it.
const WITNESSES: usize = 8;

/// Fills each NaN with an estimate from the taxa nearest to either end. The taxa must be connected.
pub(crate) fn fill_missing(distances: &mut Triangle) {
    while distances.values().iter().any(|d| d.is_nan()) {
        let known = &*distances;
        let near: Vec<Vec<usize>> = parallel::map(0..known.size(), 16, |i| nearest(known, i));
        let mut filled = Triangle::from_fn(known.size(), |i, j| match known.get(i, j) {
            d if d.is_nan() => estimate(known, i, j, &near[i], &near[j]),
            d => d,
        });
        let gaps = |triangle: &Triangle| triangle.values().iter().filter(|d| d.is_nan()).count();
        if gaps(&filled) == gaps(known) {
            // Neighbours alone cannot cross between tight clusters; any taxon may then be the link.
            let all: Vec<usize> = (0..known.size()).collect();
            filled = Triangle::from_fn(known.size(), |i, j| match known.get(i, j) {
                d if d.is_nan() => detour(known, i, j, &all),
                d => d,
            });
            assert!(gaps(&filled) < gaps(known), "the taxa are connected");
        }
        *distances = filled;
    }
}

fn nearest(known: &Triangle, i: usize) -> Vec<usize> {
    let mut others: Vec<usize> = (0..known.size()).filter(|&k| k != i && !known.get(i, k).is_nan()).collect();
    if others.len() > WITNESSES {
        others.select_nth_unstable_by(WITNESSES, |&a, &b| known.get(i, a).total_cmp(&known.get(i, b)));
        others.truncate(WITNESSES);
    }
    others.shrink_to_fit();
    others
}

/// The four-point condition bounds d(i,j) by any two other taxa, and meets the bound if they are well
/// placed; the shortest detour through one taxon is the fallback.
fn estimate(known: &Triangle, i: usize, j: usize, near_i: &[usize], near_j: &[usize]) -> f64 {
    let d = |a, b| known.get(a, b);
    let mut best = detour(known, i, j, near_i).min(detour(known, i, j, near_j));
    let mut floor: f64 = 0.0;
    for &k in near_i.iter().filter(|&&k| !d(j, k).is_nan()) {
        floor = floor.max((d(i, k) - d(j, k)).abs());
        for &l in near_j.iter().filter(|&&l| l != k && !d(i, l).is_nan()) {
            best = best.min((d(i, k) + d(j, l)).max(d(i, l) + d(j, k)) - d(k, l));
        }
    }
    if best < floor { floor } else { best }
}

fn detour(known: &Triangle, i: usize, j: usize, through: &[usize]) -> f64 {
    let others = through.iter().filter(|&&k| k != i && k != j);
    others.map(|&k| known.get(i, k) + known.get(j, k)).fold(f64::NAN, f64::min)
}
