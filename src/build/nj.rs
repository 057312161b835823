//! Neighbour joining (Saitou and Nei 1987) and BIONJ (Gascuel 1997).
//!
//! Each step joins the pair with the least Q = d(i,j) - u(i) - u(j), Studier and Keppler's criterion,
//! where u is a row's sum over (clusters - 2). The search is exact but reads few rows: each row keeps
//! the least d(i,j) - u(j) from its last reading, and since then no u has grown by more than a known
//! drift. A row whose bound cannot beat the best pair so far is skipped.

use crate::matrix::Triangle;
use crate::simd::{LANES, vectorised};
use crate::tree::{Arena, NONE, Phylogram};

/// How two joined clusters' distances are merged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Merge {
    /// With equal weights: neighbour joining.
    Even,
    /// With the weights that give the least variance: BIONJ.
    LeastVariance,
}

/// A row of the matrix. Its slot stays empty after its cluster is joined, until the matrix is compacted.
#[derive(Clone, Copy)]
struct Cluster {
    /// The loose branch to the cluster, or [`NONE`] in an empty slot.
    arc: u32,
    sum: f64,
    /// The least d(i,j) - u(j) over j < i when it was last known, plus the drift at that time.
    least: f64,
}

struct Joining {
    distances: Triangle,
    variances: Option<Triangle>,
    clusters: Vec<Cluster>,
    /// Minus infinity in an empty slot, so that its column never wins.
    u: Vec<f64>,
    drift: f64,
    left: usize,
    arena: Arena,
}

/// The tree of a full matrix on two or more taxa.
pub(crate) fn neighbour_joining(distances: Triangle, merge: Merge) -> Phylogram {
    let mut joining = Joining::new(distances, merge);
    while joining.left > 2 {
        let (a, b) = joining.best_pair();
        joining.join(a, b);
        if 8 * joining.left < 7 * joining.clusters.len() {
            joining.compact();
        }
    }
    joining.compact();
    let (a, b) = (joining.clusters[0].arc, joining.clusters[1].arc);
    *joining.arena.length_mut(a) = joining.distances.get(0, 1);
    joining.arena.close(a, b);
    joining.arena.finish()
}

impl Joining {
    fn new(distances: Triangle, merge: Merge) -> Self {
        let taxa = distances.size();
        let mut sums = vec![0.0; taxa];
        for i in 0..taxa {
            sums[i] += crate::simd::sum(distances.row(i));
            sums.iter_mut().zip(distances.row(i)).for_each(|(sum, d)| *sum += d);
        }
        let cluster = |(i, &sum): (usize, &f64)| Cluster { arc: 2 * i as u32, sum, least: f64::NEG_INFINITY };
        Self {
            variances: (merge == Merge::LeastVariance).then(|| distances.clone()),
            distances,
            clusters: sums.iter().enumerate().map(cluster).collect(),
            u: sums.iter().map(|sum| sum / (taxa as f64 - 2.0)).collect(),
            drift: 0.0,
            left: taxa,
            arena: Arena::with_tips(taxa),
        }
    }

    fn bound(&self, i: usize) -> f64 {
        (self.clusters[i].least - self.drift) - self.u[i]
    }

    /// The pair `(a, b)` with `b < a` and the least Q.
    fn best_pair(&mut self) -> (usize, usize) {
        let live = |i: &usize| self.clusters[*i].arc != NONE;
        let promising = (0..self.u.len()).filter(live).min_by(|&a, &b| self.bound(a).total_cmp(&self.bound(b)));
        let mut best = (f64::INFINITY, 0);
        for i in promising.into_iter().chain((0..self.u.len()).rev()) {
            if self.clusters[i].arc != NONE && self.bound(i) < best.0 {
                let least = least_difference(self.distances.row(i), &self.u);
                self.clusters[i].least = least + self.drift;
                if least - self.u[i] < best.0 {
                    best = (least - self.u[i], i);
                }
            }
        }
        let row = self.distances.row(best.1);
        let least = least_difference(row, &self.u);
        (best.1, row.iter().zip(&self.u).position(|(d, u)| d - u == least).expect("the least is in the row"))
    }

    /// Joins `a` and `b` into slot `a`.
    fn join(&mut self, a: usize, b: usize) {
        let between = self.distances.get(a, b);
        let to_a = 0.5 * (between + self.u[a] - self.u[b]);
        let (arc_a, arc_b) = (self.clusters[a].arc, std::mem::replace(&mut self.clusters[b].arc, NONE));
        (*self.arena.length_mut(arc_a), *self.arena.length_mut(arc_b)) = (to_a, between - to_a);
        self.clusters[a].arc = NONE;
        let others: Vec<usize> = (0..self.u.len()).filter(|&k| self.clusters[k].arc != NONE).collect();
        let lambda = self.variances.as_mut().map_or(0.5, |variances| merge_variances(variances, a, b, &others));
        self.left -= 1;

        let scale = 1.0 / (self.left as f64 - 2.0).max(1.0);
        let shortening = lambda * to_a + (1.0 - lambda) * (between - to_a);
        let mut merged: Vec<f64> = Vec::with_capacity(others.len());
        let mut growth = f64::NEG_INFINITY;
        for &k in &others {
            let (from_a, from_b) = (self.distances.get(a, k), self.distances.get(b, k));
            let distance = lambda * from_a + (1.0 - lambda) * from_b - shortening;
            self.distances.set(a, k, distance);
            merged.push(distance);
            self.clusters[k].sum += distance - from_a - from_b;
            let u = self.clusters[k].sum * scale;
            growth = growth.max(u - std::mem::replace(&mut self.u[k], u));
        }
        self.drift += growth;
        let sum = crate::simd::sum(&merged);
        self.clusters[a] = Cluster { arc: self.arena.pair(arc_a, arc_b), sum, least: f64::NEG_INFINITY };
        (self.u[a], self.u[b]) = (sum * scale, f64::NEG_INFINITY);
        let below = others.partition_point(|&k| k < a);
        for (&k, distance) in others[below..].iter().zip(&merged[below..]) {
            self.clusters[k].least = self.clusters[k].least.min(distance - self.u[a] + self.drift);
        }
    }

    fn compact(&mut self) {
        let kept: Vec<usize> = (0..self.u.len()).filter(|&k| self.clusters[k].arc != NONE).collect();
        self.distances.retain(&kept);
        if let Some(variances) = &mut self.variances {
            variances.retain(&kept);
        }
        self.u = kept.iter().map(|&k| self.u[k]).collect();
        self.clusters.retain(|cluster| cluster.arc != NONE);
    }
}

/// Gascuel's equations 9 and 10: returns `a`'s share of the merged cluster, and merges the variances.
fn merge_variances(variances: &mut Triangle, a: usize, b: usize, others: &[usize]) -> f64 {
    let between = variances.get(a, b);
    let excess: f64 = others.iter().map(|&k| variances.get(b, k) - variances.get(a, k)).sum();
    let lambda =
        if between == 0.0 { 0.5 } else { (0.5 + excess / (2.0 * others.len() as f64 * between)).clamp(0.0, 1.0) };
    for &k in others {
        let merged = lambda * variances.get(a, k) + (1.0 - lambda) * (variances.get(b, k) - lambda * between);
        variances.set(a, k, merged);
    }
    lambda
}

/// The least `row[j] - u[j]`.
fn least_difference(row: &[f64], u: &[f64]) -> f64 {
    let lesser = |a: f64, b: f64| if b < a { b } else { a };
    vectorised(
        #[inline(always)]
        || {
            let ((blocks, rest), (u_blocks, u_rest)) = (row.as_chunks::<LANES>(), u[..row.len()].as_chunks::<LANES>());
            let mut least = [f64::INFINITY; LANES];
            for (block, u) in blocks.iter().zip(u_blocks) {
                for lane in 0..LANES {
                    least[lane] = lesser(least[lane], block[lane] - u[lane]);
                }
            }
            rest.iter().zip(u_rest).map(|(d, u)| d - u).chain(least).fold(f64::INFINITY, lesser)
        },
    )
}
