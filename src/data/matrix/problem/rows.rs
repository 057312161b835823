//! A problem's pairs a whole row at a time, which is far faster than reading them in a tree's order.

use super::{Problem, known, power_weight};
use crate::base::parallel::Slots;
use crate::base::{LANES, vectorised};
use crate::data::matrix::triangle::in_blocks;

/// The pairs of one taxon.
pub(crate) struct Row<'a> {
    problem: &'a Problem<'a>,
    /// By the matrix's taxa, in its unit.
    distances: &'a [f64],
    /// Likewise, but empty if the distances alone give the weights.
    factors: &'a [f64],
    /// The taxon's own factor as a member.
    own_factor: f64,
}

impl Problem<'_> {
    /// Calls `visit(items[i], row i)` for every taxon, on all cores.
    pub fn each_row<T: Send, R: Send>(&self, items: Vec<T>, visit: impl Fn(T, Row<'_>) -> R + Sync) -> Vec<R> {
        let slots = Slots::new(items);
        self.visit_rows(&|taxon, row| slots.work_on(taxon, |item| visit(item, row)));
        slots.results()
    }

    fn visit_rows(&self, visit: &(dyn Fn(usize, Row<'_>) + Sync)) {
        let size = self.distances.values.size();
        let mut taxa: Vec<usize> = (0..self.taxa()).collect();
        taxa.sort_unstable_by_key(|&taxon| self.in_matrix(taxon));
        in_blocks(&taxa, size, &|block, [distances, factors, scratch]| {
            let rows: Vec<usize> = block.iter().map(|&taxon| self.in_matrix(taxon)).collect();
            self.distances.values.copy_rows(&rows, distances);
            self.copy_factors(&rows, factors, scratch);
            for (at, &taxon) in block.iter().enumerate() {
                let cells = at * size..(at + 1) * size;
                let row = Row {
                    problem: self,
                    distances: &distances[cells.clone()],
                    factors: factors.get(cells).unwrap_or_default(),
                    own_factor: self.members.as_ref().map_or(1.0, |members| members[taxon].factor),
                };
                visit(taxon, row);
            }
        });
    }

    fn copy_factors(&self, rows: &[usize], out: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        let size = self.distances.values.size();
        out.clear();
        if let Some(factors) = &self.factors {
            factors.copy_rows(rows, out);
            for factor in out.iter_mut() {
                *factor /= self.factor_unit;
            }
        }
        if let Some(discounts) = &self.discounts {
            out.resize(rows.len() * size, 1.0);
            scratch.resize(size, 0.0);
            for (&taxon, factors) in rows.iter().zip(out.chunks_mut(size)) {
                discounts.apply(taxon, factors, scratch);
            }
        }
    }
}

impl Row<'_> {
    /// As [`Problem::pair`].
    #[inline(always)]
    pub fn pair(&self, other: usize) -> (f64, f64) {
        let (distance, factor) = self.raw(other);
        let distance = distance / self.problem.unit;
        known(distance, factor * self.problem.power_weight(distance))
    }

    /// The first taxon from `start` on whose scaled distance is not above `bar`. It is quicker than [`Row::pair`].
    pub fn next_within(&self, start: usize, bar: f64) -> Option<usize> {
        let bar = bar * self.problem.unit;
        let is_within = |distance: f64| distance <= bar;
        if let Some(members) = &self.problem.members {
            return (start..members.len()).find(|&other| is_within(self.distances[members[other].taxon]));
        }
        let (blocks, _) = self.distances[start..].as_chunks::<LANES>();
        let is_all_beyond =
            |block: &&[f64; LANES]| !block.iter().fold(false, |any, &distance| any | is_within(distance));
        let passed = LANES * blocks.iter().take_while(is_all_beyond).count();
        (start + passed..self.distances.len()).find(|&other| is_within(self.distances[other]))
    }

    /// The distance in the matrix's unit, and all that multiplies the weight of its power.
    #[inline(always)]
    fn raw(&self, other: usize) -> (f64, f64) {
        let (other, factor) = match &self.problem.members {
            Some(members) => (members[other].taxon, self.own_factor * members[other].factor),
            None => (other, 1.0),
        };
        (self.distances[other], self.factors.get(other).map_or(factor, |given| factor * given))
    }

    /// Hands `take` the pairs with `others` in batches: the place of the first among the others, the distances
    /// and the weights. It must be marked `#[inline(always)]`.
    #[inline(always)]
    pub fn pairs(&self, others: &[u32], mut take: impl FnMut(usize, &[f64], &[f64])) {
        /// Two such batches stay in the first cache.
        const BATCH: usize = 256;
        let (mut distances, mut weights) = ([0.0; BATCH], [0.0; BATCH]);
        vectorised(
            #[inline(always)]
            || {
                for (batch, others) in others.chunks(BATCH).enumerate() {
                    let (distances, weights) = (&mut distances[..others.len()], &mut weights[..others.len()]);
                    self.gather(others, distances, weights);
                    // A constant power lets the compiler use whole vectors.
                    match self.problem.power {
                        2.0 => self.weigh(2.0, distances, weights),
                        1.0 => self.weigh(1.0, distances, weights),
                        0.0 => self.weigh(0.0, distances, weights),
                        power => self.weigh(power, distances, weights),
                    }
                    take(batch * BATCH, distances, weights);
                }
            },
        );
    }

    #[inline(always)]
    fn gather(&self, others: &[u32], distances: &mut [f64], factors: &mut [f64]) {
        if self.problem.members.is_none() && self.factors.is_empty() {
            for (distance, &other) in distances.iter_mut().zip(others) {
                *distance = self.distances[other as usize];
            }
            factors.fill(1.0);
            return;
        }
        for ((distance, factor), &other) in distances.iter_mut().zip(factors).zip(others) {
            (*distance, *factor) = self.raw(other as usize);
        }
    }

    /// Scales raw distances, and turns their factors into weights.
    #[inline(always)]
    fn weigh(&self, power: f64, distances: &mut [f64], factors: &mut [f64]) {
        let Problem { unit, floor, .. } = *self.problem;
        for (distance, factor) in distances.iter_mut().zip(factors) {
            let scaled = *distance / unit;
            (*distance, *factor) = known(scaled, *factor * power_weight(scaled, floor, power));
        }
    }
}
