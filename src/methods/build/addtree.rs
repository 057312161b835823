//! Sattath and Tversky's (1977) ADDTREE, as Gascuel (1994) states it.
//!
//! The pair that are neighbours in the most quartets is joined. A join changes only the quartets that
//! hold one of its clusters, so the counts are updated in O(n^3) a step, and the whole is O(n^4).

use rayon::prelude::*;

use crate::base::{Monitor, Result, vectorised};
use crate::data::{Arena, Phylogram, Triangle};

pub(crate) const MAX_TAXA: usize = 600;

/// The topology of a full matrix; its lengths are left at zero.
pub(crate) fn addtree(distances: &Triangle, monitor: &Monitor) -> Result<Phylogram> {
    let taxa = distances.size();
    let mut arena = Arena::with_tips(taxa);
    let mut tally = Tally::default();
    for taxon in 0..taxa {
        monitor.check()?;
        tally.insert(2 * taxon as u32, distances.row(taxon).to_vec());
    }
    while tally.arcs.len() > 2 {
        monitor.check()?;
        let (a, b) = tally.closest_neighbours();
        let (arc_a, mut from_a) = tally.remove(a);
        let (arc_b, from_b) = tally.remove(b);
        from_a.remove(b);
        tally.insert(arena.pair(arc_a, arc_b), from_a.iter().zip(from_b).map(|(a, b)| 0.5 * (a + b)).collect());
    }
    arena.close(tally.arcs[0], tally.arcs[1]);
    Ok(arena.finish())
}

/// The clusters, with lower triangles of their distances and of their neighbourliness N.
#[derive(Default)]
struct Tally {
    arcs: Vec<u32>,
    distances: Vec<Vec<f64>>,
    counts: Vec<Vec<i64>>,
}

impl Tally {
    /// The pair `(a, b)`, `b < a`, with the highest count; among equals, the closest, then the first.
    fn closest_neighbours(&self) -> (usize, usize) {
        let pairs = (1..self.arcs.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let order = |&(a, b): &(usize, usize), &(c, d): &(usize, usize)| {
            self.counts[c][d].cmp(&self.counts[a][b]).then(self.distances[a][b].total_cmp(&self.distances[c][d]))
        };
        pairs.min_by(order).expect("there are three clusters")
    }

    fn insert(&mut self, arc: u32, distances: Vec<f64>) {
        let counts = self.count_quartets_with(&distances, 1);
        self.arcs.push(arc);
        self.distances.push(distances);
        self.counts.push(counts);
    }

    /// Takes a cluster out, and returns its arc and its distances to the rest.
    fn remove(&mut self, x: usize) -> (u32, Vec<f64>) {
        let mut distances = self.distances.remove(x);
        distances.extend(self.distances[x..].iter_mut().map(|row| row.remove(x)));
        self.counts.remove(x);
        for row in &mut self.counts[x..] {
            row.remove(x);
        }
        self.count_quartets_with(&distances, -1);
        (self.arcs.remove(x), distances)
    }

    /// Adds `sign` to N(i,j) for each quartet with an outside cluster x in which i and j are neighbours,
    /// and returns N(x,k) for each k. Ties count for every pairing, as in Gascuel's equation 1.
    fn count_quartets_with(&mut self, from_x: &[f64], sign: i64) -> Vec<i64> {
        let size = from_x.len();
        let entry = |i: usize, k: usize| if i == k { f64::NAN } else { self.distances[i.max(k)][i.min(k)] };
        let square: Vec<Vec<f64>> = (0..size).map(|i| (0..size).map(|k| entry(i, k)).collect()).collect();
        let count_row = |mut with_x: Vec<i64>, (i, counts): (usize, &mut Vec<i64>)| {
            vectorised(
                #[inline(always)]
                || {
                    for (j, count) in counts.iter_mut().enumerate() {
                        let (between, mut found) = (square[i][j], 0);
                        for (((with_x, xk), ik), jk) in with_x.iter_mut().zip(from_x).zip(&square[i]).zip(&square[j]) {
                            // The NaN on the diagonal leaves out k = i and k = j.
                            let are_neighbours =
                                i64::from((between + xk <= ik + from_x[j]) & (between + xk <= jk + from_x[i]));
                            *with_x += are_neighbours;
                            found += are_neighbours;
                        }
                        *count += sign * found;
                    }
                },
            );
            with_x
        };
        let rows = self.counts.par_iter_mut().enumerate().with_min_len(8).fold(|| vec![0; size], count_row);
        rows.reduce(|| vec![0; size], |a, b| a.iter().zip(b).map(|(a, b)| a + b).collect())
    }
}
