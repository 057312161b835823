//! The loops over pairs of taxa: all of them, or those of one taxon.

use crate::base::parallel;
use crate::base::simd::counting;
use crate::data::matrix::Triangle;

/// The rows of a task stay in the cache while all earlier taxa stream past them.
const TILE_BYTES: usize = 1 << 18;
/// With more rows in a task, small matrices would not fill the cores.
const MOST_TILE_ROWS: usize = 16;

/// The matrix of `distance(&prepare(i), j)` for `j < i`, where a taxon's data take `taxon_bytes`. `distance` must be
/// marked `#[inline(always)]`, to be compiled for the best instruction set.
pub(super) fn all_pairs<P>(
    taxa: usize,
    taxon_bytes: usize,
    prepare: impl Fn(usize) -> P + Sync,
    distance: impl Fn(&P, usize) -> f64 + Sync,
) -> Triangle {
    let tile = (TILE_BYTES / taxon_bytes.max(1)).clamp(2, MOST_TILE_ROWS);
    let mut values = Triangle::zeros(taxa);
    parallel::each(values.rows_mut().chunks_mut(tile).enumerate(), 1, |(task, rows)| {
        let members = task * tile..task * tile + rows.len();
        let prepared: Vec<P> = members.clone().map(&prepare).collect();
        counting(
            #[inline(always)]
            || {
                for j in 0..members.end {
                    for (own, row) in prepared.iter().zip(rows.iter_mut()) {
                        if let Some(cell) = row.get_mut(j) {
                            *cell = distance(own, j);
                        }
                    }
                }
            },
        );
    });
    values
}

/// Some pairs that are to get their distances. The arguments are those of [`all_pairs`].
pub(super) trait PairLoop {
    type Output;

    fn run<P>(
        self,
        taxon_bytes: usize,
        prepare: impl Fn(usize) -> P + Sync,
        distance: impl Fn(&P, usize) -> f64 + Sync,
    ) -> Self::Output;
}

/// Every pair of so many taxa.
pub(super) struct AllPairs(pub usize);

impl PairLoop for AllPairs {
    type Output = Triangle;

    fn run<P>(
        self,
        bytes: usize,
        prepare: impl Fn(usize) -> P + Sync,
        distance: impl Fn(&P, usize) -> f64 + Sync,
    ) -> Triangle {
        all_pairs(self.0, bytes, prepare, distance)
    }
}

/// The pairs of a taxon with some others, on one thread.
pub(super) struct Row<'a> {
    pub taxon: usize,
    pub others: &'a [usize],
}

impl PairLoop for Row<'_> {
    type Output = Vec<f64>;

    fn run<P>(
        self,
        _: usize,
        prepare: impl Fn(usize) -> P + Sync,
        distance: impl Fn(&P, usize) -> f64 + Sync,
    ) -> Vec<f64> {
        let own = prepare(self.taxon);
        let mut row = vec![0.0; self.others.len()];
        counting(
            #[inline(always)]
            || {
                for (cell, &other) in row.iter_mut().zip(self.others) {
                    *cell = distance(&own, other);
                }
            },
        );
        row
    }
}
