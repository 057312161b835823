use proptest::prelude::*;

use super::balanced::{Averages, balanced_lengths};
use super::conjugate::{Bounds, Descent, Stop};
use super::generalised::Generalised;
use super::weighted::{converge, sum_of_squares, undetermined};
use super::{clock, dense, reference};
use crate::compute::{Backend, Cpu, Sweep, Term};
use crate::data::{Distances, Embedding, Phylogram, Problem, simulate};
use crate::methods::verify::{Verified, verify_lengths};
use crate::testing::*;

const FREE: Bounds<'static> = Bounds { nonnegative: false, fixed: &[] };

#[test]
fn bryant_and_waddells_four_taxa() {
    let names = ["w", "x", "y", "z"].map(String::from).to_vec();
    let distances = Distances::from_lower_triangle(names, vec![1.0, 3.0, 5.0, 2.0, 2.0, 4.0]).unwrap();
    let problem = Problem::new(&distances, 0.0, None).unwrap();
    let embedding = Embedding::new(&newick("(w,x,(y,z));"), &[0, 1, 2, 3], false);
    let in_papers_order =
        |values: &[f64]| [1, 2, 4, 5, 3].map(|node| values[embedding.branches[node] as usize] * problem.unit);
    let (mut backend, mut tree) = (Cpu::<f64>::new(&problem), embedding.binary.clone());
    let split_sums = backend.sweep_one(Sweep::of(&tree, Term::Residual)).unwrap().splits;
    assert_all_close(&in_papers_order(&split_sums), &[6.0, 8.0, 12.0, 8.0, 12.0], 1e-14);
    converge(&mut backend, &mut tree, FREE).unwrap();
    assert_all_close(&in_papers_order(&tree.lengths), &[0.0, 1.0, 3.0, 1.0, 0.5], 1e-14);
}

/// A random tree, in which some inner branches are contracted if `has_polytomies`.
fn random_tree(taxa: usize, has_polytomies: bool, seed: u64) -> (Phylogram, Vec<bool>) {
    let random = &mut random(seed + 1);
    let tree = simulate::tree(taxa, seed.is_multiple_of(3), random);
    let is_inner = |branch: usize| branch > 0 && tree.topology.children(branch).is_some();
    let fixed =
        (0..tree.lengths.len()).map(|branch| has_polytomies && is_inner(branch) && random.uniform() < 0.5).collect();
    (tree, fixed)
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn fast_fit_reference_and_dense_solve_agree(
        kind in prop::sample::select(&AWKWARD[..]), taxa in 3..20usize, seed in 0..1000u64,
        power in prop::sample::select(&[0.0, 1.0, 2.0][..]), nonnegative: bool, has_polytomies: bool, is_true_tree: bool,
    ) {
        let (distances, truth) = awkward(kind, taxa, seed);
        let problem = Problem::new(&distances, power, None).unwrap();
        let oracle = Oracle::new(&distances, power);
        let (start, fixed) = if is_true_tree { (truth, vec![false; 2 * taxa - 3]) } else { random_tree(taxa, has_polytomies, seed) };
        let bounds = Bounds { nonnegative, fixed: &fixed };
        let mut fast = start.clone();
        let score = converge(&mut Cpu::<f64>::new(&problem), &mut fast, bounds).unwrap();
        let tolerance = 1e-8 * score + 1e-18;
        assert_close(score, naive_sum_of_squares(&oracle, &fast), tolerance);
        assert_close(score, sum_of_squares(&problem, &fast), tolerance);
        let is_determined = kind != Awkward::Missing || undetermined(&problem.evenly_weighted(), &start, &fixed).unwrap().is_empty();
        let dense = is_determined.then(|| dense_fit(&oracle, &start.topology, &fixed, nonnegative));
        // Alternating steps crawl where a wrong tree pulls tight clusters apart, so there the reference begins at
        // the dense optimum, and must stay.
        let mut slow = if kind == Awkward::Clustered && !is_true_tree { dense.clone().unwrap() } else { start };
        reference::fit(&problem, &mut slow, bounds, 1e-13).unwrap();
        assert_close(score, reference::sum_of_squares(&problem, &slow.topology, &slow.lengths), tolerance);
        if let Some(dense) = dense {
            assert_close(score, naive_sum_of_squares(&oracle, &dense), tolerance);
            for (at, expected) in dense.lengths.iter().enumerate() {
                assert_close(fast.lengths[at], *expected, 1e-8);
                assert_close(slow.lengths[at], *expected, 1e-8);
            }
        }
    }

    #[test]
    fn ordinary_lengths_are_exact_after_one_sweep(taxa in 3..40usize, seed in 0..1000u64, has_polytomies: bool) {
        let (distances, _) = awkward(Awkward::Uniform, taxa, seed);
        let problem = Problem::new(&distances, 0.0, None).unwrap();
        let oracle = Oracle::new(&distances, 0.0);
        let (mut tree, fixed) = random_tree(taxa, has_polytomies, seed);
        let (mut backend, bounds) = (Cpu::<f64>::new(&problem), Bounds { nonnegative: false, fixed: &fixed });
        bounds.enforce(&mut tree);
        let mut descent = Descent::start(&mut backend, std::slice::from_ref(&tree)).unwrap().remove(0);
        descent.run(&mut backend, &mut tree, bounds, Stop { relative: 0.0, absolute: 0.0, iterations: 1, pivots: 1 }).unwrap();
        assert_all_close(&tree.lengths, &dense_fit(&oracle, &tree.topology, &fixed, false).lengths, 1e-10);
    }

    #[test]
    fn balanced_lengths_add_up_to_pauplins_length(taxa in 3..30usize, seed in 0..1000u64) {
        let ((distances, _), (tree, _)) = (awkward(Awkward::Noisy, taxa, seed), random_tree(taxa, false, seed));
        let term = |((i, j), row): &((usize, usize), Vec<f64>)| distances.values.get(*i, *j) * (1.0 - row.iter().sum::<f64>()).exp2();
        let lengths = Averages::new(&distances.values).unwrap().lengths(&tree.topology);
        assert_close(lengths.iter().sum(), design(&tree.topology).iter().map(term).sum(), 1e-12);
        // Desper and Gascuel (2004): they are also the least-squares lengths under balanced weights.
        let problem = Problem::new(&distances, 0.0, None).unwrap();
        let fitted = dense_fit(&Oracle::new(&distances, 0.0).balanced(&tree.topology, &[]), &tree.topology, &[], false);
        assert_all_close(&lengths, &fitted.scaled(problem.unit).lengths, 1e-7);
    }

    #[test]
    fn the_clock_fit_is_the_dense_nonnegative_optimum(kind in prop::sample::select(&AWKWARD[..4]), taxa in 2..12usize, seed in 0..1000u64, has_polytomies: bool) {
        let (distances, _) = awkward(kind, taxa, seed);
        let plain = Problem::new(&distances, 2.0, None).unwrap();
        let (problem, (mut tree, fixed)) = (plain.with_root(), random_tree(taxa + 1, has_polytomies, seed));
        clock::fit(&problem, &mut tree, &fixed, true);
        let depths: Vec<f64> = tree.topology.depths(&tree.lengths).iter().map(|depth| depth[0]).collect();
        let height = depths[tree.topology.tip_branches[1] as usize];
        prop_assert!(tree.topology.tip_branches[1..].iter().all(|&tip| (depths[tip as usize] - height).abs() < 1e-12));
        prop_assert!(tree.lengths.iter().zip(&fixed).all(|(&length, &fixed)| length >= 0.0 && (length == 0.0 || !fixed)));
        let oracle = Oracle::new(&distances, 2.0).with_root();
        let optimum = clock_optimum(&oracle, &tree.topology, &fixed);
        assert_close(naive_sum_of_squares(&oracle, &tree), optimum, 1e-10 * optimum + 1e-20);
    }
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn generalised_lengths_and_variances_match_the_dense_formulas(taxa in 3..9usize, seed in 0..1000u64, nonnegative: bool, has_polytomies: bool) {
        let ((distances, _), (tree, fixed)) = (awkward(Awkward::Noisy, taxa, seed), random_tree(taxa, has_polytomies, seed));
        let (problem, a, mut random) = (Problem::new(&distances, 0.0, None).unwrap(), design(&tree.topology), random(seed));
        let root: Vec<Vec<f64>> = a.iter().map(|_| (0..a.len() + 3).map(|_| random.normal()).collect()).collect();
        let v: Vec<Vec<f64>> = root.iter().map(|x| root.iter().map(|y| inner(x, y)).collect()).collect();
        let index = |[j, i]: [usize; 2]| crate::data::matrix::triangle::pairs(i) + j;
        let model = Generalised::new(&problem, |x, y| v[index(x)][index(y)] * problem.unit.powi(2)).unwrap();
        let solution = model.fit(&tree.topology, Bounds { nonnegative, fixed: &fixed }).unwrap();

        let columns: Vec<Vec<f64>> = (0..fixed.len()).map(|e| a.iter().map(|row| row.1[e]).collect()).collect();
        let solved: Vec<Vec<f64>> = columns.iter().map(|column| solve(v.clone(), column.clone())).collect();
        let oracle = Oracle::new(&distances, 0.0);
        let d: Vec<f64> = a.iter().map(|((i, j), _)| oracle.pair(*i, *j).0).collect();
        let normal: Vec<Vec<f64>> = solved.iter().map(|x| columns.iter().map(|y| inner(x, y)).collect()).collect();
        let free: Vec<usize> = (0..fixed.len()).filter(|&e| !fixed[e]).collect();
        let lengths = solve_bounded(&normal, &solved.iter().map(|x| inner(x, &d)).collect::<Vec<_>>(), &free, nonnegative);
        assert_all_close(&solution.lengths, &lengths, 1e-8);
        let errors: Vec<f64> = a.iter().zip(&d).map(|(row, d)| d - inner(&row.1, &lengths)).collect();
        assert_close(solution.sum_of_squares, inner(&errors, &solve(v.clone(), errors.clone())), 1e-8 * solution.sum_of_squares + 1e-20);
        let covariances = dense::covariances(&solution.normal, &fixed).unwrap();
        for &e in &free {
            let unit: Vec<f64> = (0..fixed.len()).map(|f| f64::from(e == f)).collect();
            assert_all_close(covariances.row(e), &solve_bounded(&normal, &unit, &free, false), 1e-8);
        }
    }

    #[test]
    fn the_weighted_normal_matrix_is_the_dense_one(kind in prop::sample::select(&AWKWARD[..]), taxa in 2..20usize, seed in 0..1000u64) {
        let (distances, tree) = awkward(kind, taxa, seed);
        let problem = Problem::new(&distances, 2.0, None).unwrap();
        let oracle = Oracle::new(&distances, 2.0);
        let found = dense::weighted_normal(&problem, &tree.topology);
        for (e, row) in normal_equations(&oracle, &tree.topology).0.iter().enumerate() {
            assert_all_close(found.row(e), row, 1e-8);
        }
    }
}

#[test]
fn large_fits_take_few_sweeps() {
    for kind in [Awkward::Noisy, Awkward::Ladder, Awkward::Clustered] {
        let (distances, tree) = awkward(kind, 200, 1);
        let problem = Problem::new(&distances, 2.0, None).unwrap();
        let (mut backend, mut tree) = (Cpu::<f64>::new(&problem), tree.scaled(0.0));
        let mut descent = Descent::start(&mut backend, std::slice::from_ref(&tree)).unwrap().remove(0);
        let stop = Stop { relative: 1e-12, absolute: 0.0, iterations: 40, pivots: 40 };
        assert!(
            descent.run(&mut backend, &mut tree, Bounds { nonnegative: true, fixed: &[] }, stop).unwrap(),
            "{kind:?}"
        );
    }
}

#[test]
fn verification_catches_wrong_scores_and_wrong_lengths() {
    let ((distances, tree), (other, _)) = (awkward(Awkward::Noisy, 12, 1), awkward(Awkward::Noisy, 12, 2));
    let (problem, other) = (Problem::new(&distances, 2.0, None).unwrap(), Problem::new(&other, 2.0, None).unwrap());
    let mut fitted = dense_fit(&Oracle::new(&distances, 2.0), &tree.topology, &[], false);
    let checked = |held| {
        Verified { inner: Box::new(Cpu::<f32>::new(held)), problem: problem.borrowed(), error: 1e-6 }
            .sweep_one(Sweep::of(&fitted, Term::Residual))
    };
    assert!(checked(&problem).is_ok());
    assert!(checked(&other).unwrap_err().to_string().starts_with("verification failed"));
    assert!(verify_lengths(&problem, &fitted, FREE, 1e-6).is_ok());
    fitted.lengths[3] += 1e-3;
    assert!(verify_lengths(&problem, &fitted, FREE, 1e-6).unwrap_err().to_string().contains("a branch is"));
}

#[test]
fn balanced_lengths_region_by_region_are_those_of_the_whole_table() {
    for kind in [Awkward::Noisy, Awkward::Ladder] {
        let (distances, tree) = awkward(kind, 400, 6);
        let problem = Problem::new(&distances, 0.0, None).unwrap();
        let whole = Averages::new(&problem.completed()).unwrap().lengths(&tree.topology);
        assert_all_close(&balanced_lengths(&mut Cpu::<f64>::new(&problem), &tree.topology).unwrap(), &whole, 1e-10);
    }
}

/// Only the light pairs tell how a cherry's path is shared between its two tips.
#[test]
fn a_length_that_only_very_light_pairs_fix_is_found_among_missing_distances() {
    let tree = crate::testing::newick("((a:1,b:3):2,(c:2,d:1):1,(e:4,f:1):2);");
    let mut distances = tree.path_lengths().unwrap();
    distances.values.set(5, 2, f64::NAN);
    let mut weights = distances.clone();
    weights.values = crate::data::matrix::Triangle::from_fn(6, |i, j| if j < 2 && i >= 2 { 1e-12 } else { 1.0 });
    let options = crate::Options { weights: Some(crate::Weights::Given(weights)), ..Default::default() };
    let start = crate::testing::newick("((a:3,b:1):2,(c:2,d:1):1,(e:4,f:1):2);");
    let fitted = crate::fit(&distances, &start, &options).unwrap().tree;
    let lengths = |tree: &crate::Tree| tree.nodes().iter().filter_map(crate::Node::length).collect::<Vec<_>>();
    assert_all_close(&lengths(&fitted), &lengths(&tree), 1e-3);
}
