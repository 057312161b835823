//! Neighbour joining (Saitou and Nei 1987) and BIONJ (Gascuel 1997).
//!
//! Each step joins the pair with the least Q = d(i,j) - u(i) - u(j), Studier and Keppler's criterion,
//! where u is a row's sum over (clusters - 2). The search is exact but reads few rows: each row keeps
//! the least d(i,j) - u(j) from its last reading, and since then no u has grown by more than a known
//! drift. A row whose bound cannot beat the best pair so far is skipped.

use std::ops::Range;

use crate::base::simd::sum;
use crate::base::{LANES, vectorised};
use crate::data::{Arena, Phylogram, Triangle};

/// How two joined clusters' distances are merged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Merge {
    /// With equal weights: neighbour joining.
    Even,
    /// With the weights that give the least variance: BIONJ.
    LeastVariance,
}

/// The bound of a row that has not been read.
const UNREAD: f64 = -1e300;

/// A joined cluster gets a new last row, which is contiguous, and leaves two slots empty until the matrix
/// is compacted. The vectors have an entry for each slot.
struct Joining {
    distances: Triangle,
    variances: Option<Triangle>,
    /// The loose branch to each cluster.
    arcs: Vec<u32>,
    sums: Vec<f64>,
    /// Minus infinity in an empty slot, so that neither its row nor its column ever wins.
    u: Vec<f64>,
    /// The least d(i,j) - u(j) over j < i when the row was last read, plus the drift at that time.
    least: Vec<f64>,
    drift: f64,
    /// The slots in use.
    live: Vec<usize>,
    /// The slot of the cluster that holds the last taxon.
    last_taxon: usize,
    arena: Arena,
    /// Space for the rows of the two clusters that are being joined, and for `u` as it was before.
    rows: [Vec<f64>; 2],
    earlier_u: Vec<f64>,
}

/// The tree of a full matrix on two or more taxa.
pub(crate) fn neighbour_joining(distances: Triangle, merge: Merge) -> Phylogram {
    let taxa = distances.size();
    finish(Joining::new(distances, merge, Arena::with_tips(taxa), (0..taxa as u32).map(|taxon| 2 * taxon).collect()))
}

/// Joins clusters that have been made already. `arcs` has the loose branch to each.
pub(crate) fn join_the_rest(distances: Triangle, arena: Arena, arcs: Vec<u32>) -> Phylogram {
    finish(Joining::new(distances, Merge::Even, arena, arcs))
}

fn finish(mut joining: Joining) -> Phylogram {
    while joining.live.len() > 2 {
        let (mut a, mut b) = joining.best_pair();
        // Of four clusters, a pair ties with the other two, and BIONJ's lengths depend on which is joined. Rounding
        // must not decide that, so the pair without the last taxon is taken, as in Gascuel's program.
        if joining.variances.is_some() && joining.live.len() == 4 && [a, b].contains(&joining.last_taxon) {
            let others: Vec<usize> = joining.live.iter().copied().filter(|&k| k != a && k != b).collect();
            (a, b) = (others[1], others[0]);
        }
        joining.join(a, b);
        if 4 * joining.live.len() < 3 * joining.u.len() {
            joining.compact();
        }
    }
    let [a, b] = [0, 1].map(|at| joining.live[at]);
    *joining.arena.length_mut(joining.arcs[a]) = joining.distances.get(a, b);
    joining.arena.close(joining.arcs[a], joining.arcs[b]);
    joining.arena.finish()
}

impl Joining {
    fn new(distances: Triangle, merge: Merge, arena: Arena, arcs: Vec<u32>) -> Self {
        let taxa = distances.size();
        let mut sums = vec![0.0; taxa];
        for i in 0..taxa {
            sums[i] += sum(distances.row(i));
            sums.iter_mut().zip(distances.row(i)).for_each(|(sum, d)| *sum += d);
        }
        Self {
            variances: (merge == Merge::LeastVariance).then(|| distances.clone()),
            distances,
            arcs,
            u: sums.iter().map(|sum| sum / (taxa as f64 - 2.0)).collect(),
            sums,
            least: vec![UNREAD; taxa],
            drift: 0.0,
            live: (0..taxa).collect(),
            last_taxon: taxa - 1,
            arena,
            rows: Default::default(),
            earlier_u: Vec::new(),
        }
    }

    /// The pair `(a, b)` with `b < a` and the least Q.
    fn best_pair(&mut self) -> (usize, usize) {
        let mut best = (f64::INFINITY, 0);
        // The newest row is unread, and the row with the lowest bound sets a good bar for the rest.
        let newest = self.u.len() - 1;
        self.read_row(newest, &mut best);
        self.read_row(place_of_least(&self.least[..newest], &self.u), &mut best);
        let mut end = newest;
        while let Some(rows) = last_block_below(&self.least[..end], &self.u, best.0 + self.drift) {
            end = rows.start;
            for i in rows.rev() {
                self.read_row(i, &mut best);
            }
        }
        (best.1, place_of_least(self.distances.row(best.1), &self.u))
    }

    /// Reads a row if it could beat the `best` Q so far, which comes with its row.
    fn read_row(&mut self, i: usize, best: &mut (f64, usize)) {
        if self.least[i] - self.u[i] < best.0 + self.drift {
            let least = least_difference(self.distances.row(i), &self.u);
            self.least[i] = least + self.drift;
            if least - self.u[i] < best.0 {
                *best = (least - self.u[i], i);
            }
        }
    }

    fn join(&mut self, a: usize, b: usize) {
        let between = self.distances.get(a, b);
        let to_a = 0.5 * (between + self.u[a] - self.u[b]);
        (*self.arena.length_mut(self.arcs[a]), *self.arena.length_mut(self.arcs[b])) = (to_a, between - to_a);
        for slot in [a, b] {
            self.live.remove(self.live.partition_point(|&k| k < slot));
            self.u[slot] = f64::NEG_INFINITY;
        }
        let mut lambda = 0.5;
        if let Some(variances) = &mut self.variances {
            lambda = merge_variances(variances, [a, b], &self.live, &mut self.rows);
        }
        let shortening = lambda * to_a + (1.0 - lambda) * (between - to_a);
        let scale = 1.0 / (self.live.len() as f64 - 1.0).max(1.0);

        self.distances.copy_two_rows([a, b], &self.live, &mut self.rows);
        self.earlier_u.clone_from(&self.u);
        let merged = self.distances.push_row();
        let slots = merged.len();
        let (from_a, from_b) = (&self.rows[0][..slots], &self.rows[1][..slots]);
        let (sums, u) = (&mut self.sums[..slots], &mut self.u[..slots]);
        // Over all slots and with no branch, so that it runs on vectors.
        vectorised(
            #[inline(always)]
            || {
                for k in 0..slots {
                    let is_live = u[k] > f64::NEG_INFINITY;
                    let distance = lambda * from_a[k] + (1.0 - lambda) * from_b[k] - shortening;
                    merged[k] = if is_live { distance } else { 0.0 };
                    sums[k] += distance - from_a[k] - from_b[k];
                    u[k] = if is_live { sums[k] * scale } else { f64::NEG_INFINITY };
                }
            },
        );
        // The most that any u has grown. An empty slot gives NaN, which is never the least.
        self.drift -= least_difference(&self.earlier_u, &self.u);
        if [a, b].contains(&self.last_taxon) {
            self.last_taxon = self.u.len();
        }
        self.live.push(self.u.len());
        self.sums.push(sum(merged));
        self.u.push(self.sums[self.u.len()] * scale);
        self.least.push(UNREAD);
        self.arcs.push(self.arena.pair(self.arcs[a], self.arcs[b]));
    }

    fn compact(&mut self) {
        self.distances.retain(&self.live);
        self.variances.iter_mut().for_each(|variances| variances.retain(&self.live));
        for values in [&mut self.sums, &mut self.u, &mut self.least] {
            *values = self.live.iter().map(|&k| values[k]).collect();
        }
        self.arcs = self.live.iter().map(|&k| self.arcs[k]).collect();
        self.last_taxon = self.live.partition_point(|&k| k < self.last_taxon);
        self.live = (0..self.live.len()).collect();
    }
}

/// Gascuel's equations 9 and 10: adds the merged cluster's variances, and returns `a`'s share of it.
fn merge_variances(variances: &mut Triangle, [a, b]: [usize; 2], others: &[usize], rows: &mut [Vec<f64>; 2]) -> f64 {
    let between = variances.get(a, b);
    variances.copy_two_rows([a, b], others, rows);
    let [from_a, from_b] = rows;
    let excess: f64 = others.iter().map(|&k| from_b[k] - from_a[k]).sum();
    let lambda =
        if between == 0.0 { 0.5 } else { (0.5 + excess / (2.0 * others.len() as f64 * between)).clamp(0.0, 1.0) };
    let merged = variances.push_row();
    for &k in others {
        merged[k] = lambda * from_a[k] + (1.0 - lambda) * (from_b[k] - lambda * between);
    }
    lambda
}

/// The first `j` with the least `row[j] - u[j]`.
fn place_of_least(row: &[f64], u: &[f64]) -> usize {
    let least = least_difference(row, u);
    let first = vectorised(
        #[inline(always)]
        || {
            let mut blocks = row.as_chunks::<LANES>().0.iter().zip(u.as_chunks::<LANES>().0);
            let found = blocks.position(|(block, u)| (0..LANES).fold(false, |any, j| any | (block[j] - u[j] == least)));
            found.unwrap_or(row.len() / LANES) * LANES
        },
    );
    (first..row.len()).find(|&j| row[j] - u[j] == least).unwrap_or(0)
}

/// The last block of places that has a `j` with `row[j] - u[j]` below the `bar`.
fn last_block_below(row: &[f64], u: &[f64], bar: f64) -> Option<Range<usize>> {
    let (blocks, rest) = row.as_chunks::<LANES>();
    let odd_ones = row.len() - rest.len()..row.len();
    if odd_ones.clone().any(|j| row[j] - u[j] < bar) {
        return Some(odd_ones);
    }
    let found = vectorised(
        #[inline(always)]
        || {
            let mut blocks = blocks.iter().zip(u.as_chunks::<LANES>().0);
            blocks.rposition(|(block, u)| (0..LANES).fold(false, |any, j| any | (block[j] - u[j] < bar)))
        },
    )?;
    Some(found * LANES..(found + 1) * LANES)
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
