//! The kernels of a start and of a search.

use super::*;
use crate::compute::backend::patch::{MAX_HOPS, MAX_LEAVES};
use crate::compute::backend::tests::TERMS;
use crate::compute::backend::{Backend, Refit, Resident, Stem, Sweep, Term};
use crate::compute::cpu::Cpu;
use crate::data::tree::halvings::balanced_weights;
use crate::data::{ConstraintSplits, NONE, Tree, Triangle};
use crate::jobs::run::constraint_tests::cut_from;
use crate::methods::build::rounds::join_in_rounds;
use crate::methods::fit::weighted::sum_of_squares;
use crate::methods::fit::{Bounds, converge};
use crate::methods::search::moves::{all_interchanges, regrafts, stems};
use crate::methods::search::{Proposal, Rearranged};
use crate::methods::verify::VerifiedResident;

#[test]
fn sweeps_of_a_batch_match_their_twins() {
    each_case(|case| {
        let Case { problem, ref tree, seed, .. } = case;
        let other = simulate::tree(problem.taxa(), seed % 2 == 0, &mut random(seed + 99));
        let batch: Vec<Sweep<'_>> =
            [tree, &other].into_iter().flat_map(|tree| TERMS.map(|term| Sweep::of(tree, term))).collect();
        let expected = Cpu::<f64>::new(problem).sweep(&batch).unwrap();
        for (precision, tolerance) in [(Precision::F32, 1e-5), (Precision::F16, 2e-2)] {
            let seat = case.seat(precision);
            let found = seat.upload(problem).unwrap().backend(&tree.topology, None).unwrap().sweep(&batch).unwrap();
            for (found, expected) in found.iter().zip(&expected) {
                assert_all_close(&found.splits, &expected.splits, tolerance);
                assert_close(found.sum_of_squares, expected.sum_of_squares, tolerance * expected.sum_of_squares);
            }
        }
    });
}

#[test]
fn weights_of_any_power_with_factors_and_halvings_match_their_twin() {
    each_case(|case| {
        let Case { ref tree, seed, .. } = case;
        let (taxa, random) = (case.problem.taxa(), &mut random(seed));
        let factors = Triangle::from_fn(taxa, |i, j| ((i * j + 1) % 5) as f64 + f64::from(i == j + 1));
        let factors = (seed % 2 == 0).then_some(std::borrow::Cow::Owned(factors));
        let whole = Problem::new(case.problem.distances, [0.0, 1.0, 1.5][seed as usize % 3], factors).unwrap();
        let problem = whole.view((0..taxa).rev().map(|taxon| (taxon, 1.0)));
        let fixed: Vec<bool> = tree.lengths.iter().map(|_| random.uniform() < 0.3).collect();
        let sweep = Sweep::of(tree, Term::Square);
        let seat = case.seat(Precision::F32);
        let found = seat.upload(&problem).unwrap().backend(&tree.topology, Some(&fixed)).unwrap().sweep_one(sweep);
        let expected = Cpu::<f64>::new(&balanced_weights(&problem, &tree.topology, &fixed)).sweep_one(sweep);
        assert_all_close(&found.unwrap().splits, &expected.unwrap().splits, 1e-4);
    });
}

/// Verification holds each round against the twin.
#[test]
fn rounds_of_joining_match_their_twin() {
    each_case(|case| {
        for precision in [Precision::F32, Precision::F16] {
            let seat = case.seat(precision);
            let matrix = seat.upload(case.problem).unwrap();
            let verified = VerifiedResident { inner: &*matrix, problem: case.problem, error: precision.error() };
            let tree = join_in_rounds(&mut *verified.clusters().unwrap(), case.problem.taxa()).unwrap();
            assert_eq!(tree.topology.tips(), case.problem.taxa());
        }
    });
}

#[test]
fn rounds_of_joining_give_back_a_bushy_tree_from_its_additive_matrix() {
    let Some(gpu) = open(None) else { return };
    let truth = simulate::tree(600, false, &mut random(3));
    let distances = Distances::new(simulate::names(600), path_matrix(&truth.topology, &truth.lengths));
    let problem = Problem::new(&distances, 2.0, None).unwrap();
    let seat = seat(&gpu, Booking::single(600, Precision::F32));
    let tree = join_in_rounds(&mut *seat.upload(&problem).unwrap().clusters().unwrap(), 600).unwrap();
    assert!(tree.topology == truth.topology);
    assert_all_close(&tree.scaled(problem.unit).lengths, &truth.lengths, 1e-3);
}

#[test]
fn corners_scans_patches_and_refits_match_their_twins() {
    each_case(|case| {
        let Case { problem, ref tree, seed, .. } = case;
        let (topology, nonnegative, taxa) = (&tree.topology, seed % 3 > 0, problem.taxa());
        let seat = case.seat(Precision::F32);
        let (matrix, order) = (seat.upload(problem).unwrap(), simulate::tree(taxa, false, &mut random(seed + 99)));
        let (mut device, mut twin) = (matrix.backend(&order.topology, None).unwrap(), Cpu::<f64>::new(problem));
        let mut fitted = tree.clone();
        let score = converge(&mut twin, &mut fitted, Bounds { nonnegative, fixed: &[] }).unwrap();
        let tree = &fitted;
        let is_close = |found: f64, expected: f64| {
            let scale = score * 0.01f64.min(1.0 / taxa as f64) + expected.abs();
            found == expected || (found - expected).abs() <= 1e-3 * scale
        };
        let assert_gain =
            |found, expected| assert!(is_close(found, expected), "{found} is not {expected} in case {seed}");
        // Making a move costs a pass over the matrix.
        let is_made = |number: usize| taxa < 500 || number.is_multiple_of(101);
        let gain_of = |proposal| score - sum_of_squares(problem, &Rearranged::new(tree, &[proposal]).tree);

        let stems: Vec<Stem> = stems(topology, None).map(|arc| Stem { arc, budget: f64::INFINITY }).collect();
        let names = simulate::names(taxa);
        let constraint = (seed % 2 == 1).then(|| cut_from(&Tree::from_phylogram(tree, &names), &mut random(seed)));
        let gates = &ConstraintSplits::new(constraint.as_ref(), &names, false).unwrap().keys().gates(topology);
        let (found, expected) =
            (device.scan(tree, &stems, gates, nonnegative), twin.scan(tree, &stems, gates, nonnegative));
        for (number, (found, expected)) in found.unwrap().iter().zip(expected.unwrap()).enumerate() {
            for (found, expected) in found.all().into_iter().zip(expected.all()) {
                assert_gain(found.gain, expected.gain);
                assert!(found.target == NONE || gates.allow(topology, stems[number].arc, found.target));
                // Targets may differ in a tie, so each must give the gain that is claimed for it.
                if found.target != NONE && (found.target != expected.target || number % 5 == 0) && is_made(number) {
                    assert_gain(found.gain, gain_of(Proposal::from_place(tree, stems[number].arc, found)));
                }
            }
        }
        let mut moves = all_interchanges(topology, None);
        moves.extend(stems.iter().flat_map(|stem| regrafts(topology, stem.arc, MAX_HOPS)).step_by(4 * taxa));
        for leaves in [0, MAX_LEAVES] {
            let refit = Refit { leaves, nonnegative, threshold: f64::NEG_INFINITY };
            let (found, expected) = (device.refit(tree, &moves, refit), twin.refit(tree, &moves, refit));
            let mut unlike = 0;
            for (number, (found, expected)) in found.unwrap().into_iter().zip(expected.unwrap()).enumerate() {
                let is_alike = is_close(found.gain, expected.gain);
                unlike += usize::from(!is_alike);
                if is_made(number) || !is_alike {
                    assert_gain(found.gain, gain_of(Proposal::refitted((moves[number], found))));
                }
            }
            // Missing pairs or tight clusters can make a patch's normal matrix singular in f32. The shader then stops
            // short of the optimum, but the gain that it claims must still be true.
            let allowed = match case.kind {
                Awkward::Clustered => moves.len(),
                Awkward::Missing => moves.len() / 200,
                _ => 0,
            };
            assert!(unlike <= allowed, "{unlike} of {} in case {seed}", moves.len());
        }
    });
}
