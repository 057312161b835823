//! The least-squares place of one taxon on a tree whose lengths stay as they are, in O(n).
//!
//! Each tip of a subtree, by its distance less its depth, gives an estimate of how far the taxon is from that subtree's
//! top. The estimates of a branch's two sides fix the place on it, and their scatter is its misfit.
//!
//! Far tips would outvote near ones, so once the place is roughly known, each weight is halved for every node on the way
//! to its tip. That puts a tenth more taxa on their true branches.

use crate::compute::cpu::corners::Mass;
use crate::compute::cpu::scan::{Behind, best_place};
use crate::data::{BranchNumber, Phylogram};

/// It places a few more taxa right than 2 does, which counts nearness twice beside the halvings.
pub(crate) const PLACING_POWER: f64 = 1.0;

/// Where a taxon fits best.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spot {
    pub branch: usize,
    /// From the branch's top.
    pub offset: f64,
    pub pendant: f64,
    /// The root mean square of the residuals of the taxon's distances, and of the distances themselves, under the same weights.
    pub error: f64,
    pub typical_distance: f64,
    /// The tips that it has a distance to.
    pub known: usize,
}

/// Weighted estimates. Their sums are kept around their mean, so that no large ones are subtracted.
#[derive(Clone, Copy, Default)]
struct Estimates {
    weight: f64,
    mean: f64,
    scatter: f64,
}

impl Estimates {
    fn beyond(self, length: f64) -> Self {
        Self { mean: self.mean - length, ..self }
    }

    fn with(self, other: Self) -> Self {
        let weight = self.weight + other.weight;
        let (gap, share) = (other.mean - self.mean, if weight > 0.0 { other.weight / weight } else { 0.0 });
        Self {
            weight,
            mean: self.mean + share * gap,
            scatter: self.scatter + other.scatter + share * self.weight * gap * gap,
        }
    }

    fn squares(self, value: f64) -> f64 {
        self.scatter + self.weight * (self.mean - value).powi(2)
    }
}

/// `distances` are by taxon of the tree, and NaN where there is none. Nothing if all are.
pub(crate) fn place(tree: &Phylogram, distances: &[f64], power: f64) -> Option<Spot> {
    /// Without the halvings, only Fitch and Margoliash's weights keep far tips in check.
    const ROUGH_POWER: f64 = 2.0;
    let rough = best_spot(tree, distances, &power_weights(distances, ROUGH_POWER))?;
    let first = place_from(tree, distances, power, rough.branch)?;
    // On noisy data the far tips can still outvote a near relative. The shorter branch then makes the shorter tree.
    let topology = &tree.topology;
    let known = topology.taxa.iter().zip(&topology.tip_branches).filter(|tip| !distances[*tip.0 as usize].is_nan());
    let (_, &nearest) = known.min_by(|a, b| distances[*a.0 as usize].total_cmp(&distances[*b.0 as usize]))?;
    let is_near = |branch: usize| topology.parents[branch] == topology.parents[nearest as usize];
    if is_near(rough.branch) || is_near(first.branch) {
        return Some(first);
    }
    let second = place_from(tree, distances, power, nearest as usize)?;
    Some(if second.pendant < first.pendant { second } else { first })
}

/// The spot that renewals of the weights lead to from those of a `branch`.
pub(crate) fn place_from(tree: &Phylogram, distances: &[f64], power: f64, mut branch: usize) -> Option<Spot> {
    /// The branch hardly ever changes again.
    const MOST_RENEWALS: usize = 3;
    let plain = power_weights(distances, power);
    let mut spot = best_spot(tree, distances, &halved(tree, branch, plain.clone()))?;
    for _ in 1..MOST_RENEWALS {
        if spot.branch == branch {
            break;
        }
        branch = spot.branch;
        spot = best_spot(tree, distances, &halved(tree, branch, plain.clone()))?;
    }
    Some(spot)
}

/// Moves a spot onto the nearest of some tips, none of which is the anchor, and each of which the taxon fits exactly.
pub(crate) fn onto_nearest(tree: &Phylogram, spot: Spot, taxa: &[usize]) -> Option<Spot> {
    let nearness = halved(tree, spot.branch, vec![1.0; tree.topology.tips()]);
    let &taxon = taxa.iter().max_by(|&&a, &&b| nearness[a].total_cmp(&nearness[b]))?;
    let branch = tree.topology.tip_branches[tree.topology.positions()[taxon] as usize] as usize;
    Some(Spot { branch, offset: tree.lengths[branch], pendant: 0.0, error: 0.0, ..spot })
}

/// The nearest tip weighs about 1. A distance of zero counts as half the smallest other.
pub(crate) fn power_weights(distances: &[f64], power: f64) -> Vec<f64> {
    let smallest = distances.iter().copied().filter(|&distance| distance > 0.0).fold(f64::INFINITY, f64::min);
    let weight = |&distance: &f64| match distance {
        _ if distance.is_nan() => 0.0,
        0.0 => power.exp2(),
        _ if power == 1.0 => smallest / distance,
        _ if power == 2.0 => (smallest / distance).powi(2),
        _ => (smallest / distance).powf(power),
    };
    distances.iter().map(weight).collect()
}

/// Halves each weight for every node between its tip and a branch.
fn halved(tree: &Phylogram, branch: usize, mut weights: Vec<f64>) -> Vec<f64> {
    /// The far end of a ladder must keep some weight, in case it has the only distances.
    const LEAST_SHARE: f64 = 1e-100;
    let topology = &tree.topology;
    let mut open = vec![(branch.down() as u32, 1.0), (branch.up() as u32, 1.0)];
    while let Some((arc, share)) = open.pop() {
        if topology.arc(arc).is_tip() {
            weights[topology.taxon(arc) as usize] *= share;
        } else {
            open.extend(topology.arc(arc).next.map(|next| (next, LEAST_SHARE.max(0.5 * share))));
        }
    }
    weights
}

fn best_spot(tree: &Phylogram, distances: &[f64], weights: &[f64]) -> Option<Spot> {
    let (topology, lengths) = (&tree.topology, &tree.lengths);
    let of_tip = |taxon: u32| match weights[taxon as usize] {
        0.0 => Estimates::default(),
        weight => Estimates { weight, mean: distances[taxon as usize], scatter: 0.0 },
    };
    let mut below = vec![Estimates::default(); lengths.len()];
    for branch in (0..lengths.len()).rev() {
        below[branch] = match topology.children(branch) {
            Some([a, b]) => below[a].beyond(lengths[a]).with(below[b].beyond(lengths[b])),
            None => of_tip(topology.taxon(branch.down() as u32)),
        };
    }
    let total = below[0].weight + of_tip(0).weight;
    if total == 0.0 {
        return None;
    }
    let mut least_squares = f64::INFINITY;
    let mut best = (0, 0.0, 0.0);
    let mut open = vec![(0, of_tip(0))];
    while let Some((branch, above)) = open.pop() {
        let (beneath, length) = (below[branch], lengths[branch]);
        // Within a subtree that it has no distance to, a taxon would fit as well as at its top.
        if above.scatter > least_squares || (beneath.weight == 0.0 && branch > 0) {
            continue;
        }
        if above.scatter + beneath.scatter < least_squares {
            let behind = Behind { weight: above.weight, pull: above.weight * above.mean, constant: 0.0 };
            let ahead = Mass { weight: beneath.weight, residual: beneath.weight * (beneath.mean - length) };
            let place = best_place(0, behind, ahead, 0.0, length, 0.0);
            let (offset, pendant) = (place.offset.clamp(0.0, length), place.stretch.max(0.0));
            let squares = above.squares(offset + pendant) + beneath.squares(length - offset + pendant);
            if squares < least_squares {
                least_squares = squares;
                best = (branch, offset, pendant);
            }
        }
        if let Some([a, b]) = topology.children(branch) {
            let at_foot = above.beyond(length);
            let toward = |child: usize, sibling: usize| (child, at_foot.with(below[sibling].beyond(lengths[sibling])));
            // The heavier side is the likelier, and a good spot found early cuts off the rest.
            let (first, second) = if below[a].weight > below[b].weight { (a, b) } else { (b, a) };
            open.extend([toward(second, first), toward(first, second)]);
        }
    }
    let (branch, offset, pendant) = best;
    let known = weights.iter().zip(distances).filter(|pair| *pair.0 > 0.0);
    let magnitude: f64 = known.clone().map(|(weight, distance)| weight * distance * distance).sum();
    Some(Spot {
        branch,
        offset,
        pendant,
        error: (least_squares / total).sqrt(),
        typical_distance: (magnitude / total).sqrt(),
        known: known.count(),
    })
}
