//! The passes that a search in regions makes, against sums written out pair by pair.

use proptest::prelude::*;

use super::Cpu;
use crate::compute::backend::{Backend, Move, Part, Regional, RoamCriterion, Stem};
use crate::data::{ArcNumber, BranchNumber, Cutter, Gates, NONE, Phylogram, Problem, Regions, simulate};
use crate::methods::search::moves::stems;
use crate::methods::search::{Proposal, Rearranged};
use crate::testing::*;

fn all_stems(tree: &Phylogram) -> Vec<Stem> {
    stems(&tree.topology, None).map(|arc| Stem { arc, budget: f64::INFINITY }).collect()
}

fn pauplin_length(oracle: &Oracle, tree: &Phylogram) -> f64 {
    let term =
        |((i, j), row): &((usize, usize), Vec<f64>)| oracle.pair(*i, *j).0 * (1.0 - row.iter().sum::<f64>()).exp2();
    design(&tree.topology).iter().map(term).sum()
}

/// The sum of squares of a tree on a region's leaves, with the scatter that no such tree can fit.
fn part_score(part: &Part, tree: &Phylogram, is_balanced: bool) -> f64 {
    let mut score = 0.0;
    for ((i, j), row) in design(&tree.topology) {
        let residual = part.distances.values.get(i, j) - inner(&row, &tree.lengths);
        let discount = if is_balanced { (-row.iter().sum::<f64>()).exp2() } else { 1.0 };
        score += discount * (part.weights.get(i, j) * residual * residual + part.scatter.get(i, j));
    }
    score
}

/// So many taxa take several strips of columns, and several batches of subtrees.
#[test]
fn roaming_finds_the_gains_of_a_scan_of_the_table() {
    for kind in [Awkward::Missing, Awkward::Ladder] {
        let (distances, _) = awkward(kind, 600, 2);
        let problem = Problem::new(&distances, 2.0, None).unwrap();
        let tree = simulate::tree(600, kind == Awkward::Ladder, &mut random(3)).scaled(0.1);
        let mut clades = all_stems(&tree);
        clades.retain(|stem| stem.arc.is_down());
        let mut backend = Cpu::<f64>::new(&problem);
        let scanned = backend.scan(&tree, &clades, &Gates::default(), true).unwrap();
        let roamed = backend.roam(&tree, &clades, RoamCriterion::Squares { nonnegative: true });
        let mut alike = 0;
        for ((stem, places), place) in clades.iter().zip(scanned).zip(roamed) {
            let best = places.near[0].gain.max(places.far.gain).max(0.0);
            // A scan leaves the places one hop away to the interchanges.
            if place.target != NONE && tree.topology.path(stem.arc, place.target).count() == 2 {
                assert!(place.gain >= best * (1.0 - 1e-7));
            } else {
                assert_close(place.gain.max(0.0), best, 1e-7 * best + 1e-9);
                alike += usize::from(best > 0.0);
            }
        }
        assert!(2 * alike > clades.len(), "{kind:?}: {alike}");
    }
}

#[test]
fn a_misplaced_tip_roams_to_a_shorter_tree() {
    let truth = simulate::tree(80, false, &mut random(1));
    let distances = noisy(&truth, 0.0, &mut random(1));
    let (problem, oracle) = (Problem::new(&distances, 0.0, None).unwrap(), Oracle::new(&distances, 0.0));
    let (stem, target) = (truth.topology.tip_branches[5].down(), truth.topology.tip_branches[70].down());
    let moved = Rearranged::new(&truth, &[Proposal::bare(Move { stem, target }, 0.0)]).tree;
    let tree = dense_fit(&oracle.clone().balanced(&moved.topology, &[]), &moved.topology, &[], false);
    let position = tree.topology.positions()[truth.topology.taxa[5] as usize];
    let stem = Stem { arc: tree.topology.tip_branches[position as usize].down(), budget: f64::INFINITY };
    let place = Cpu::<f32>::new(&problem).roam(&tree, &[stem], RoamCriterion::BalancedLength)[0];
    let excess = pauplin_length(&oracle, &tree) - pauplin_length(&oracle, &truth);
    assert!(place.gain > 0.9 * excess && place.gain <= excess, "{} of {excess}", place.gain);
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn a_roamed_gain_is_the_true_gain(kind in prop::sample::select(&AWKWARD[..]), taxa in 5..40usize, seed in 0..1000u64, nonnegative: bool) {
        let (distances, _) = awkward(kind, taxa, seed);
        let (problem, oracle) = (Problem::new(&distances, 2.0, None).unwrap(), Oracle::new(&distances, 2.0));
        let tree = simulate::tree(taxa, seed % 2 == 0, &mut random(seed + 1));
        let (stems, score) = (all_stems(&tree), naive_sum_of_squares(&oracle, &tree));
        let places = Cpu::<f64>::new(&problem).roam(&tree, &stems, RoamCriterion::Squares { nonnegative });
        prop_assert!(places.iter().any(|place| place.target != NONE));
        for (stem, place) in stems.iter().zip(places).filter(|found| found.1.target != NONE) {
            let moved = Rearranged::new(&tree, &[Proposal::from_place(&tree, stem.arc, place)]).tree;
            assert_close(place.gain, score - naive_sum_of_squares(&oracle, &moved), 1e-8 * score);
        }
    }

    #[test]
    fn a_roamed_gain_in_length_is_certain(kind in prop::sample::select(&AWKWARD[..4]), taxa in 5..40usize, seed in 0..1000u64) {
        let (distances, _) = awkward(kind, taxa, seed);
        let (problem, oracle) = (Problem::new(&distances, 0.0, None).unwrap(), Oracle::new(&distances, 0.0));
        let mut tree = simulate::tree(taxa, false, &mut random(seed + 1));
        tree.lengths = crate::methods::fit::balanced::Averages::new(&problem.completed()).unwrap().lengths(&tree.topology);
        let (stems, length) = (all_stems(&tree), pauplin_length(&oracle, &tree));
        let places = Cpu::<f64>::new(&problem).roam(&tree, &stems, RoamCriterion::BalancedLength);
        for (stem, place) in stems.iter().zip(places).filter(|found| found.1.target != NONE) {
            let moved = Rearranged::new(&tree, &[Proposal::bare(Move { stem: stem.arc, target: place.target }, 0.0)]).tree;
            prop_assert!(place.gain <= length - pauplin_length(&oracle, &moved) + 1e-10);
        }
    }

    #[test]
    fn a_change_in_a_region_costs_the_whole_tree_what_it_costs_the_part(
        kind in prop::sample::select(&AWKWARD[..]), taxa in 4..60usize, size in 4..20usize, seed in 0..1000u64, is_balanced: bool,
    ) {
        let (distances, tree) = awkward(kind, taxa, seed);
        let (problem, oracle) = (Problem::new(&distances, 2.0, None).unwrap(), Oracle::new(&distances, 2.0));
        let whole_score = |tree: &Phylogram| {
            let oracle = if is_balanced { oracle.clone().balanced(&tree.topology, &[]) } else { oracle.clone() };
            naive_sum_of_squares(&oracle, tree)
        };
        let (regions, mut backend) = (Regions::new(&tree, size, &[]), Cpu::<f64>::new(&problem));
        let parts = backend.reduce(&tree, &regions, is_balanced);
        let before = whole_score(&tree);
        for (number, region) in regions.all.iter().enumerate() {
            let (part, other) = (parts(number), simulate::tree(region.leaves.len(), false, &mut random(seed + 2)));
            let after = whole_score(&regions.grafted(&tree, [(number, &other)].into_iter()));
            let cost = part_score(&part, &other, is_balanced) - part_score(&part, &region.tree, is_balanced);
            assert_close(cost, after - before, 1e-9 * (before + after));
        }
    }

    #[test]
    fn regions_cover_the_tree_and_the_next_cut_has_other_borders(taxa in 200..900usize, is_ladder: bool, seed in 0..1000u64) {
        let (tree, mut cutter) = (simulate::tree(taxa, is_ladder, &mut random(seed)), Cutter::new(64));
        let (first, second) = (cutter.cut(&tree), cutter.cut(&tree));
        for regions in [&first, &second] {
            let nodes: usize = regions.all.iter().map(|region| region.leaves.len() - 2).sum();
            prop_assert_eq!(nodes, taxa - 2);
            prop_assert!(regions.all.iter().all(|region| region.leaves.len() <= 128));
            let same = regions.grafted(&tree, regions.all.iter().map(|region| &region.tree).enumerate());
            prop_assert_eq!((same.topology, same.lengths), (tree.topology.clone(), tree.lengths.clone()));
        }
        let repeated = second.borders().iter().filter(|border| first.borders().contains(border)).count();
        prop_assert!(4 * repeated <= first.borders().len());
    }
}
