//! Genomes must behave as their whole rows do.

use proptest::prelude::*;

use super::{Alignment, DistanceOptions, Model};
use crate::data::{Estimator, distance::PackedAlignment, simulate};
use crate::testing::{config, in_whole_rows, outbreak, random};

fn genomes(taxa: usize, seed: u64) -> Alignment {
    let alignment = Alignment::new(simulate::names(taxa), outbreak(taxa, 6000, &mut random(seed)).1).unwrap();
    assert!(alignment.genomes().is_some());
    alignment
}

fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}

proptest! {
    #![proptest_config(config(6))]

    #[test]
    fn distances_and_identities_are_those_of_whole_rows(seed in 0..1000u64, complete_deletion: bool) {
        let alignment = genomes(25, seed);
        let whole = in_whole_rows(&alignment);
        let random = &mut random(seed);
        for model in [Model::P, Model::K2p, Model::Tn93, Model::LogDet] {
            // A few pairs share fewer sites.
            let options = DistanceOptions { model: Some(model), complete_deletion, min_overlap: (!complete_deletion).then_some(5700), ..Default::default() };
            let [own, other] = [&alignment, &whole].map(|alignment| Estimator::new(alignment, &options).unwrap());
            let drawn: Vec<usize> = own.sites.iter().map(|_| own.sites[random.below(own.sites.len())]).collect();
            for sites in [&own.sites, &drawn] {
                prop_assert_eq!(bits(own.distances(sites).values.values()), bits(other.distances(sites).values.values()));
            }
            let [own, other] = [&own, &other].map(|estimator| PackedAlignment::new(estimator, &estimator.sites).identities());
            prop_assert_eq!(own, other);
        }
    }

    #[test]
    fn a_part_and_the_rest_join_to_the_whole(seed in 0..1000u64, count in 1..20usize) {
        let alignment = genomes(20, seed);
        let (first, second) = alignment.names().split_at(count);
        let [first, second] = [first, second].map(|names| alignment.subset(names).unwrap());
        let joined = first.joined(second, &mut Default::default()).unwrap();
        prop_assert_eq!(joined.genomes().unwrap().rows(), alignment.genomes().unwrap().rows());
        prop_assert!((0..20).all(|taxon| joined.codes(taxon) == alignment.codes(taxon)));
    }
}

#[test]
fn a_shifted_stretch_of_a_genome_is_found() {
    let mut rows = outbreak(40, 6000, &mut random(1)).1;
    rows[7][2000..2200].rotate_left(3);
    let alignment = Alignment::new(simulate::names(40), rows).unwrap();
    let notices = alignment.distances(&DistanceOptions::default()).unwrap().notices;
    assert!(alignment.genomes().is_some() && notices[0].message.starts_with("'t7' is shifted"), "{notices:?}");
}
