//! Distances from genotypes, alleles and characters: how much two taxa do not share.

use rayon::prelude::*;

use super::Model;
use super::counts::Planes;
use super::loci::{Coding, Loci};
use crate::matrix::Triangle;
use crate::simd::vectorised;

/// The rows of a task stay in the cache while all earlier taxa stream past them.
const TILE_BYTES: usize = 1 << 18;
/// With more rows in a task, small matrices would not fill the cores.
const MOST_TILE_ROWS: usize = 16;

/// The distances over `sites`, which may repeat.
pub(super) fn distances(loci: &Loci, sites: &[usize], model: Model) -> Triangle {
    let groups = loci.planes(sites);
    let row_bytes: usize = groups.iter().map(|(_, planes)| 8 * planes.planes() * planes.words()).sum();
    let tile = (TILE_BYTES / row_bytes.max(1)).clamp(2, MOST_TILE_ROWS);
    let mut values = Triangle::zeros(loci.taxa);
    values.rows_mut().par_chunks_mut(tile).enumerate().with_max_len(1).for_each(|(task, rows)| {
        vectorised(
            #[inline(always)]
            || {
                for j in 0..task * tile + rows.len() {
                    for (i, row) in (task * tile..).zip(rows.iter_mut()) {
                        if let Some(cell) = row.get_mut(j) {
                            *cell = distance(&groups, model, i, j);
                        }
                    }
                }
            },
        );
    });
    values
}

/// NaN if the two have no locus in common.
#[inline(always)]
fn distance(groups: &[(Coding, Planes)], model: Model, i: usize, j: usize) -> f64 {
    let (mut shared, mut differences, mut both_present) = (0, 0.0, 0.0);
    for (coding, planes) in groups {
        let (known, count) = match coding.steps {
            Some(_) => planes.differing_bits(i, j),
            None => planes.differing_states(i, j),
        };
        shared += known;
        differences += count as f64 / coding.steps.unwrap_or(1) as f64;
        if matches!(model, Model::Jaccard | Model::Dice) {
            both_present += planes.common_ones(i, j) as f64;
        }
    }
    if shared == 0 {
        return f64::NAN;
    }
    match model {
        _ if differences == 0.0 => 0.0,
        Model::Count => differences,
        Model::Jaccard => differences / (differences + both_present),
        Model::Dice => differences / (differences + 2.0 * both_present),
        _ => differences / shared as f64,
    }
}
