//! The CPU kernels against sums written out pair by pair.

use proptest::prelude::*;

use super::patch::{MAX_HOPS, MAX_LEAVES};
use super::{Backend, Move, Refit, Stem, Sweep, Term};
use crate::compute::cpu::Cpu;
use crate::data::{ArcNumber, Gates, NONE, Phylogram, Problem, simulate};
use crate::methods::search::moves::{all_interchanges, regrafts, stems};
use crate::methods::search::{Proposal, Rearranged};
use crate::testing::*;

pub const TERMS: [Term; 4] = [Term::Residual, Term::Product, Term::Weight, Term::Square];

fn naive_split_sums(oracle: &Oracle, tree: &Phylogram, term: Term) -> Vec<f64> {
    let mut sums = vec![0.0; tree.lengths.len()];
    for ((i, j), row) in design(&tree.topology) {
        let ((distance, weight), path) = (oracle.pair(i, j), inner(&row, &tree.lengths));
        let value = weight * [distance - path, path, 1.0, (distance - path).powi(2)][term as usize];
        sums.iter_mut().zip(row).for_each(|(sum, on_path)| *sum += on_path * value);
    }
    sums
}

fn gain_of(oracle: &Oracle, tree: &Phylogram, proposal: Proposal) -> f64 {
    naive_sum_of_squares(oracle, tree) - naive_sum_of_squares(oracle, &Rearranged::new(tree, &[proposal]).tree)
}

#[test]
fn sweeps_of_several_bands_match_the_naive_sums_after_reordering() {
    let (distances, first) = awkward(Awkward::Missing, 530, 3);
    let problem = Problem::new(&distances, 2.0, None).unwrap();
    let oracle = Oracle::new(&distances, 2.0);
    let mut backend = Cpu::<f64>::new(&problem);
    for tree in [first, simulate::tree(530, true, &mut random(4))] {
        let found = backend.sweep_one(Sweep::of(&tree, Term::Residual)).unwrap();
        assert_all_close(&found.splits, &naive_split_sums(&oracle, &tree, Term::Residual), 1e-11);
        let (corners, arcs) = (backend.tabulate(&tree.topology, &tree.lengths), &tree.topology.arcs);
        let across: Vec<f64> = arcs.chunks(2).map(|both| corners.between(&both[0], &both[1]).residual).collect();
        assert_all_close(&across, &found.splits, 1e-11);
    }
}

#[test]
fn heavy_pairs_do_not_swamp_light_ones_in_single_precision() {
    let (distances, tree) = awkward(Awkward::Clustered, 60, 5);
    let problem = Problem::new(&distances, 2.0, None).unwrap();
    let oracle = Oracle::new(&distances, 2.0);
    let found = Cpu::<f32>::new(&problem).sweep_one(Sweep::of(&tree, Term::Weight)).unwrap().splits;
    for (found, expected) in found.iter().zip(naive_split_sums(&oracle, &tree, Term::Weight)) {
        assert_close(*found, expected, 1e-6 * expected);
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn sweeps_match_the_naive_sums(kind in prop::sample::select(&AWKWARD[..]), taxa in 2..70usize, seed in 0..1000u64) {
        let (distances, tree) = awkward(kind, taxa, seed);
        let problem = Problem::new(&distances, 2.0, None).unwrap();
        let oracle = Oracle::new(&distances, 2.0);
        let tree = tree.scaled(0.7 / problem.unit);
        for (mut backend, tolerance) in [(Box::new(Cpu::<f64>::new(&problem)) as Box<dyn Backend>, 1e-12), (Box::new(Cpu::<f32>::new(&problem)), 1e-5)] {
            let sums = backend.sweep(&TERMS.map(|term| Sweep::of(&tree, term))).unwrap();
            assert_all_close(&[sums[0].sum_of_squares], &[naive_sum_of_squares(&oracle, &tree)], tolerance);
            for (term, sums) in TERMS.into_iter().zip(sums) {
                assert_all_close(&sums.splits, &naive_split_sums(&oracle, &tree, term), tolerance);
            }
        }
    }

    #[test]
    fn a_scanned_gain_is_the_true_gain_and_the_budget_loses_none(
        kind in prop::sample::select(&AWKWARD[..]), taxa in 5..24usize, seed in 0..1000u64, nonnegative: bool,
    ) {
        let (distances, _) = awkward(kind, taxa, seed);
        let problem = Problem::new(&distances, 2.0, None).unwrap();
        let oracle = Oracle::new(&distances, 2.0);
        let (tree, mut backend) = (simulate::tree(taxa, seed % 2 == 0, &mut random(seed + 1)), Cpu::<f64>::new(&problem));
        let (squares, score) = (naive_split_sums(&oracle, &tree, Term::Square), naive_sum_of_squares(&oracle, &tree));
        let mut scan = |budget: &dyn Fn(u32) -> f64| {
            let stems: Vec<Stem> = stems(&tree.topology, None).map(|arc| Stem { arc, budget: budget(arc) }).collect();
            backend.scan(&tree, &stems, &Gates::default(), nonnegative).unwrap()
        };
        let (all, bounded) = (scan(&|_| f64::INFINITY), scan(&|arc| squares[arc.branch()]));
        for ((stem, places), bounded) in stems(&tree.topology, None).zip(all).zip(bounded) {
            prop_assert_eq!(places.near[0].gain.max(0.0), bounded.near[0].gain.max(0.0));
            prop_assert_eq!(places.near[0].target != NONE, !regrafts(&tree.topology, stem, MAX_HOPS).is_empty());
            for place in [places.near[0], places.near[1], places.far].into_iter().filter(|place| place.target != NONE) {
                assert_close(place.gain, gain_of(&oracle, &tree, Proposal::from_place(&tree, stem, place)), 1e-8 * score);
            }
        }
    }

    #[test]
    fn a_refit_gains_what_it_says_and_a_whole_patch_is_a_whole_fit(
        kind in prop::sample::select(&AWKWARD[..4]), taxa in 4..20usize, seed in 0..1000u64, nonnegative: bool, leaves in prop::sample::select(&[0, 9, MAX_LEAVES][..]),
    ) {
        let (distances, truth) = awkward(kind, taxa, seed);
        let problem = Problem::new(&distances, 2.0, None).unwrap();
        let oracle = Oracle::new(&distances, 2.0);
        let (tree, mut backend) = (dense_fit(&oracle, &truth.topology, &[], nonnegative), Cpu::<f64>::new(&problem));
        let score = naive_sum_of_squares(&oracle, &tree);
        let far = stems(&tree.topology, None).flat_map(|stem| regrafts(&tree.topology, stem, MAX_HOPS)).step_by(taxa);
        let moves: Vec<Move> = all_interchanges(&tree.topology, None).into_iter().chain(far).collect();
        backend.scan(&tree, &[], &Gates::default(), nonnegative).unwrap();
        let outcomes = backend.refit(&tree, &moves, Refit { leaves, nonnegative, threshold: f64::NEG_INFINITY }).unwrap();
        for (step, outcome) in moves.into_iter().zip(outcomes) {
            let (gain, moved) = (outcome.gain, Rearranged::new(&tree, &[Proposal::refitted((step, outcome))]).tree);
            assert_close(gain, score - naive_sum_of_squares(&oracle, &moved), 1e-8 * (score + gain.abs()) + 1e-12);
            prop_assert!(moved.topology != tree.topology && (!nonnegative || moved.lengths.iter().all(|&length| length > -1e-15)));
            if taxa <= leaves && !nonnegative {
                assert_all_close(&moved.lengths, &dense_fit(&oracle, &moved.topology, &[], false).lengths, 1e-7);
            }
        }
    }
}
