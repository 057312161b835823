//! Distances from genotypes, alleles and characters: how much two taxa do not share.

use crate::data::alignment::Model;
use crate::data::alignment::counts::Planes;
use crate::data::alignment::loci::Coding;

/// NaN if the two have no locus in common.
#[inline(always)]
pub(super) fn distance(groups: &[(Coding, Planes)], model: Model, i: usize, j: usize) -> f64 {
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
