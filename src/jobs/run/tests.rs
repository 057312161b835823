use crate::data::{Problem, Triangle, simulate};
use crate::testing::*;
use crate::*;

fn matrix(taxa: usize, distance: impl Fn(usize, usize) -> f64 + Sync) -> Distances {
    Distances::new(simulate::names(taxa), Triangle::from_fn(taxa, distance))
}

fn every_criterion() -> Vec<Options> {
    let base = Options::default;
    vec![
        base(),
        Options { negative: Negative::Allow, power: Some(0.0), ..base() },
        Options { search: Search::Thorough, restarts: Some(2), ..base() },
        Options { balanced: true, ..base() },
        Options { clock: true, ..base() },
        Options { solver: Solver::Als, search: Search::Nni, ..base() },
        Options { criterion: Criterion::MinimumEvolution, ..base() },
        Options { criterion: Criterion::BalancedMinimumEvolution, ..base() },
    ]
}

#[test]
fn sarichs_data_give_felsensteins_score() {
    for solver in [Solver::Auto, Solver::Als] {
        let best = infer(&sarich(), &Options { solver, ..Options::default() }).unwrap();
        // The paper sums over ordered pairs.
        assert_close(2.0 * best.sum_of_squares, 0.06996, 5e-6);
    }
}

#[test]
fn one_two_and_three_taxa_give_the_trivial_tree() {
    let expected = ["(t0:0);", "(t0:1.5,t1:1.5);", "(t0:1,t1:2,t2:3);"];
    for (taxa, expected) in (1..).zip(expected) {
        let distances = matrix(taxa, |i, j| (i + j + 2) as f64);
        for options in every_criterion() {
            let best = infer(&distances, &options).unwrap();
            assert!(best.tree.to_string() == expected || (options.clock && taxa == 3), "{} {options:?}", best.tree);
            assert!(best.percent_standard_deviation.is_finite());
        }
        for method in [Method::Nj, Method::Bionj, Method::Addtree, Method::DeSoete, Method::Stepwise] {
            assert_eq!(build(&distances, method, &Options::default()).unwrap().tree.to_string(), expected);
        }
    }
}

#[test]
fn zeros_and_equal_distances_fit_perfectly() {
    for (distances, length) in [
        (matrix(40, |_, _| 0.0), 0.0),
        (matrix(40, |_, _| 2.0), 40.0),
        (matrix(40, |i, j| f64::from(i % 2 != j % 2)), 1.0),
    ] {
        for options in every_criterion() {
            let best = infer(&distances, &options).unwrap();
            assert!(best.sum_of_squares < 1e-15, "{options:?}");
            assert_close(best.tree.length(), length, 1e-8);
        }
    }
}

#[test]
fn the_reported_score_is_that_of_the_written_tree_at_any_thread_count() {
    for (kind, options) in
        AWKWARD.into_iter().flat_map(|kind| every_criterion().into_iter().map(move |options| (kind, options)))
    {
        let (distances, _) = awkward(kind, 30, 5);
        let best = infer(&distances, &options).unwrap();
        let scoring = Options { keep_lengths: true, clock: false, solver: Solver::Auto, ..options.clone() };
        let again = fit(&distances, &newick(&best.tree.to_string()), &scoring).unwrap();
        assert_close(again.sum_of_squares, best.sum_of_squares, 1e-12 * best.sum_of_squares);
    }
    let distances = simulate::alignment(700, 200, 1).distances(&DistanceOptions::default()).unwrap();
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| infer(&distances, &Options::default()).unwrap())
    };
    let (one, five) = (on(1), on(5));
    assert_eq!((one.tree, one.sum_of_squares, one.scores), (five.tree, five.sum_of_squares, five.scores));
}

#[test]
fn results_do_not_depend_on_the_unit() {
    for kind in AWKWARD {
        let (distances, _) = awkward(kind, 40, 2);
        let best = infer(&distances, &Options::default()).unwrap();
        for unit in [1e-150, 0.1, 7e120] {
            let scaled = infer(&matrix(40, |i, j| unit * distances.values.get(i, j)), &Options::default()).unwrap();
            assert_close(scaled.sum_of_squares, best.sum_of_squares, 1e-9 * best.sum_of_squares);
            assert_close(scaled.tree.length() / unit, best.tree.length(), 1e-7 * best.tree.length());
        }
    }
}

#[test]
fn distances_twelve_orders_of_magnitude_apart_are_fitted_exactly() {
    let truth = newick("((t0:1e-12,t1:2e-12):1,(t2:1,(t3:3e-9,t4:1e-9):0.5):0.25,(t5:0.3,t6:0.1):0.2);");
    let best = infer(&truth.path_lengths().unwrap(), &Options::default()).unwrap();
    assert!(best.sum_of_squares < 1e-15 && compare(&best.tree, &truth).unwrap().robinson_foulds == 0, "{best:?}");
}

#[test]
fn a_fit_keeps_the_root_the_labels_and_the_single_children() {
    let distances = newick("((a:1,b_c:2):4,c:3,d:5,e:1);").path_lengths().unwrap();
    let fitted = |text: &str| fit(&distances, &newick(text), &Options::default()).unwrap().tree.to_string();
    assert_eq!(fitted("((a,'b c')x,((c)y,d,e)z)root;"), "((a:1,'b c':2)x:2,((c:1.5)y:1.5,d:5,e:1)z:2)root;");
    assert_eq!(fitted("(((a:9,b_c:9):30,(c:9,d:9,e:9):10));"), "(((a:1,b_c:2):3,(c:3,d:5,e:1):1):0);");
    let message = fit(&distances, &newick("(a,b_c,c,d,f);"), &Options::default()).unwrap_err().to_string();
    assert!(message.contains("only in the tree: 'f'") && message.contains("only in the matrix: 'e'"), "{message}");
}

#[test]
fn missing_distances_have_no_weight() {
    let random = &mut random(3);
    let truth = simulate::tree(40, false, random);
    let mut distances = noisy(&truth, 0.0, random);
    distances.values.values_mut().iter_mut().step_by(7).for_each(|value| *value = f64::NAN);
    let best = infer(&distances, &Options::default()).unwrap();
    assert!(best.sum_of_squares < 1e-12 && best.missing == 112, "{best:?}");
}

#[test]
fn minimum_evolution_warns_only_where_negative_lengths_are_forbidden() {
    for negative in [Negative::Forbid, Negative::Allow, Negative::Absolute] {
        let options = Options { criterion: Criterion::MinimumEvolution, negative, ..Options::default() };
        let warnings = infer(&sarich(), &options).unwrap().warnings;
        assert_eq!(warnings.concat().contains("--absolute-lengths"), negative == Negative::Forbid, "{warnings:?}");
    }
}

#[test]
fn open_lengths_get_a_warning_and_separate_groups_an_error() {
    let tree = newick("((t0:1,t1:2):1,t2:3,(t3:1,t4:1):1);");
    let full = tree.path_lengths().unwrap();
    let without =
        |pair: (usize, usize)| matrix(5, |i, j| if (j, i) == pair { f64::NAN } else { full.values.get(i, j) });
    assert!(fit(&without((0, 3)), &tree, &Options::default()).unwrap().warnings.is_empty());
    let warnings = fit(&without((0, 1)), &tree, &Options::default()).unwrap().warnings;
    assert!(warnings[0].contains("leave 3 branch lengths undetermined"), "{warnings:?}");
    let message = infer(&matrix(5, |i, j| if i % 2 == j % 2 { 1.0 } else { f64::NAN }), &Options::default())
        .unwrap_err()
        .to_string();
    assert!(message.contains("2 groups") && message.contains("{'t1', 't3'}, {'t0', 't2', 't4'}"), "{message}");
}

#[test]
fn weights_variances_and_diagonal_covariances_all_give_the_power_fit() {
    let (distances, _) = awkward(Awkward::Noisy, 9, 4);
    let d = |i, j| distances.values.get(i, j);
    let expected = infer(&distances, &Options::default()).unwrap();
    let mut reversed = matrix(9, |i, j| d(8 - i, 8 - j).powi(-2));
    reversed.names.reverse();
    let variances: Vec<f64> = (0..9).flat_map(|i| (i + 1..9).map(move |j| d(i, j).powi(2))).collect();
    let diagonal = (0..36 * 36).map(|cell| if cell / 36 == cell % 36 { variances[cell / 36] } else { 0.0 }).collect();
    let base = || Options { standard_errors: true, ..Options::default() };
    let [by_power, by_weights, by_variances, by_covariances] = [
        base(),
        Options { weights: Some(Weights::Given(reversed)), ..base() },
        Options { weights: Some(Weights::Variances(matrix(9, |i, j| d(i, j).powi(2)))), ..base() },
        Options { covariance: Some(Covariance::Given(CovarianceMatrix::new(9, diagonal).unwrap())), ..base() },
    ]
    .map(|options| infer(&distances, &options).unwrap());
    let variances = |fitted: &Fitted, scale: f64| {
        fitted.estimates.iter().map(|estimate| scale * estimate.variance).collect::<Vec<_>>()
    };
    for found in [&by_weights, &by_variances, &by_covariances] {
        assert_close(found.sum_of_squares, expected.sum_of_squares, 1e-10);
    }
    // Known variances are taken as they are; relative weights are scaled by the residual variance.
    let residual_variance = expected.sum_of_squares / (36.0 - 15.0);
    assert_all_close(&variances(&by_variances, 1.0), &variances(&by_covariances, 1.0), 1e-9);
    assert_all_close(&variances(&by_power, 1.0), &variances(&by_covariances, residual_variance), 1e-9);
    assert_all_close(&variances(&by_weights, 1.0), &variances(&by_power, 1.0), 1e-9);
}

#[test]
fn bulmers_variance_of_one_distance_is_kimura_and_ohtas() {
    let options = Options { covariance: Some(Covariance::Bulmer), sites: Some(500), ..Options::default() };
    let p: f64 = 0.2;
    let fitted = infer(&matrix(2, |_, _| -0.75 * (1.0 - p / 0.75).ln()), &options).unwrap();
    assert_close(fitted.estimates[0].variance, p * (1.0 - p) / (500.0 * (1.0 - p / 0.75).powi(2)), 1e-15);
}

#[test]
fn a_generalised_search_improves_on_the_weighted_tree_and_needs_a_positive_definite_matrix() {
    let distances = simulate::alignment(14, 150, 3).distances(&DistanceOptions::default()).unwrap();
    let best = infer(&distances, &Options { covariance: Some(Covariance::Bulmer), ..Options::default() }).unwrap();
    assert!(
        best.scores.is_sorted_by(|a, b| a >= b)
            && best.estimates.len() == 25
            && best.estimates[0].covariances.len() == 25
    );
    assert_close(best.sum_of_squares, best.scores[best.scores.len() - 1], 1e-6);
    let flat = Covariance::Given(CovarianceMatrix::new(4, vec![1.0; 36]).unwrap());
    let error = infer(&matrix(4, |i, j| (i + j) as f64), &Options { covariance: Some(flat), ..Options::default() })
        .unwrap_err();
    assert!(error.to_string().contains("not positive definite"));
}

#[test]
fn a_cancelled_search_returns_its_best_tree_so_far() {
    let (distances, _) = awkward(Awkward::Uniform, 60, 1);
    let handle = std::sync::Arc::new(std::sync::OnceLock::<Monitor>::new());
    let seen = handle.clone();
    let monitor = Monitor::new(move |progress| {
        if matches!(progress, Progress::Round { round: 2, .. }) {
            seen.get().unwrap().cancel()
        }
    });
    let best = infer(
        &distances,
        &Options { monitor: handle.get_or_init(|| monitor).clone(), search: Search::Thorough, ..Options::default() },
    )
    .unwrap();
    assert!(best.was_interrupted && best.scores.len() == 3 && best.sum_of_squares <= best.scores[2] * (1.0 + 1e-6));
}

#[test]
fn a_chain_of_distances_is_enough_for_a_start() {
    let distances = matrix(30, |i, j| if i == j + 1 { 1.0 } else { f64::NAN });
    assert!(Problem::new(&distances, 2.0, None).unwrap().completed().values().iter().all(|d| d.is_finite()));
    let best = infer(&distances, &Options::default()).unwrap();
    assert!(best.sum_of_squares < 1e-12 && best.warnings[0].contains("undetermined"), "{best:?}");
}

fn kinds(fitted: &Fitted) -> Vec<WarningKind> {
    fitted.notices.iter().map(|warning| warning.kind).collect()
}

fn farthest_pair(distances: &Distances) -> (usize, usize) {
    let pairs = (0..distances.names.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
    pairs.max_by(|a, b| distances.values.get(a.0, a.1).total_cmp(&distances.values.get(b.0, b.1))).unwrap()
}

#[test]
fn a_tiny_distance_that_its_rows_contradict_is_named_and_fitted_at_any_size() {
    for seed in 0..6 {
        let (mut distances, _) = awkward(Awkward::Noisy, 25, seed);
        let (i, j) = farthest_pair(&distances);
        let mut scores = Vec::new();
        for tiny in [0.0, 1e-17, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6] {
            distances.values.set(i, j, tiny);
            let best = infer(&distances, &Options::default()).unwrap();
            let warning = best.notices.iter().find(|warning| warning.kind == WarningKind::Contradiction).unwrap();
            assert!(warning.message.contains(&format!("between 't{j}' and 't{i}'")), "{warning}");
            scores.push(best.sum_of_squares);
        }
        // Rounding error is a zero, and a pair that is fitted exactly costs the same however heavy it is.
        assert_all_close(&scores[1..3], &[scores[0]; 2], 1e-9);
        assert_all_close(&scores[3..6], &[scores[6]; 3], 0.02);
    }
}

#[test]
fn honest_matrices_get_no_such_warning() {
    for (kind, seed) in [Awkward::Noisy, Awkward::Ladder, Awkward::Uniform, Awkward::Clustered].into_iter().zip(0..) {
        assert_eq!(infer(&awkward(kind, 60, seed).0, &Options::default()).unwrap().notices, [], "{kind:?}");
    }
    let with_twins = simulate::alignment(80, 60, 1).distances(&DistanceOptions::default()).unwrap();
    assert!(with_twins.to_lower_triangle().contains(&0.0) && with_twins.notices().is_empty());
    assert_eq!(kinds(&infer(&with_twins, &Options::default()).unwrap()), []);
}

#[test]
fn a_pair_of_weight_zero_is_as_good_as_missing() {
    let (mut distances, _) = awkward(Awkward::Noisy, 9, 1);
    distances.values.set(5, 4, 0.0);
    distances.values.set(3, 1, f64::NAN);
    let expected = infer(&distances, &Options::default()).unwrap();
    let weights = Some(Weights::Given(matrix(9, |i, j| f64::from((i, j) != (3, 1)))));
    for ignored in [0.0, 1e-9, 1e20] {
        distances.values.set(3, 1, ignored);
        let found =
            infer(&distances, &Options { weights: weights.clone(), power: Some(2.0), ..Options::default() }).unwrap();
        assert_close(found.sum_of_squares, expected.sum_of_squares, 1e-9);
        assert_close(found.percent_standard_deviation, expected.percent_standard_deviation, 1e-7);
    }
}

#[test]
fn far_clusters_are_searched_under_every_criterion_that_can_see_them() {
    let random = &mut random(2);
    let mut truth = simulate::tree(30, false, random);
    let middle =
        (0..truth.lengths.len()).find(|&branch| (8..22).contains(&truth.topology.clade(branch).len())).unwrap();
    let start = Some(Start::Tree(Tree::from_phylogram(&simulate::tree(30, false, random), &simulate::names(30))));
    for gap in [1e2, 1e5] {
        truth.lengths[middle] = gap;
        let mut distances = noisy(&truth, 0.0, random);
        distances.values.values_mut().iter_mut().for_each(|distance| *distance += 1e-4 * random.normal());
        let ordinary = Options { power: Some(0.0), start: start.clone(), ..Options::default() };
        let shortest =
            Options { criterion: Criterion::MinimumEvolution, negative: Negative::Allow, ..ordinary.clone() };
        for options in [ordinary, shortest] {
            let found = infer(&distances, &options).unwrap().tree;
            let comparison = compare(&found, &Tree::from_phylogram(&truth, &distances.names)).unwrap();
            assert_eq!(comparison.robinson_foulds, 0, "{gap} {:?}", options.criterion);
        }
        assert_eq!(
            kinds(&infer(&distances, &Options::default()).unwrap()).contains(&WarningKind::Precision),
            gap > 1e3
        );
    }
}

proptest::proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn a_balanced_search_reports_its_own_score_and_never_loses_to_its_start_in_any_order(
        kind in proptest::sample::select(&AWKWARD[..]), taxa in 4..40usize, seed in 0..1000u64,
    ) {
        let (distances, _) = awkward(kind, taxa, seed);
        let balanced = Options { balanced: true, ..Options::default() };
        let best = infer(&distances, &balanced).unwrap();
        let start = infer(&distances, &Options { search: Search::None, ..balanced.clone() }).unwrap();
        proptest::prop_assert!(best.score <= start.score * (1.0 + 1e-9) + 1e-20 && best.scores.is_sorted_by(|a, b| a > b));
        assert_close(best.scores[0], start.score, 1e-7 * start.score + 1e-18);
        assert_close(best.scores[best.scores.len() - 1], best.score, 1e-7 * best.score + 1e-18);

        let unit = distances.to_lower_triangle().into_iter().fold(0.0, f64::max);
        let places = best.tree.match_taxa(&distances.names, "").unwrap();
        let tree = crate::data::tree::Embedding::new(&best.tree, &places, false).binary.scaled(1.0 / unit);
        let is_void = |branch: usize| branch > 0 && tree.topology.children(branch).is_some() && tree.lengths[branch] == 0.0;
        let fixed: Vec<bool> = (0..tree.lengths.len()).map(is_void).collect();
        let oracle = Oracle::new(&distances, 2.0).balanced(&tree.topology, &fixed);
        assert_close(naive_sum_of_squares(&oracle, &tree), best.score, 1e-9 * best.score + 1e-18);

        let mut names = distances.names.clone();
        random(seed).shuffle(&mut names);
        let again = infer(&distances.subset(&names).unwrap(), &balanced).unwrap();
        proptest::prop_assert_eq!(compare(&best.tree, &again.tree).unwrap().robinson_foulds, 0);
    }
}

#[test]
fn bulmers_covariances_allow_for_a_partial_sequence() {
    for seed in 0..3 {
        let mut alignment = simulate::alignment(14, 3000, seed);
        let infer_from = |alignment: &Alignment, covariance| {
            infer(
                &alignment.distances(&DistanceOptions::default()).unwrap(),
                &Options { covariance, ..Options::default() },
            )
            .unwrap()
            .tree
        };
        let whole = infer_from(&alignment, None);
        let crate::data::alignment::Data::Residues(residues) = &mut alignment.data else {
            panic!("these are sequences")
        };
        let crate::data::alignment::Residues::Rows(rows) = std::sync::Arc::make_mut(residues) else {
            panic!("they differ")
        };
        rows[3][600..].fill(crate::data::alignment::UNKNOWN);
        assert!(
            compare(&infer_from(&alignment, Some(Covariance::Bulmer)), &whole).unwrap().robinson_foulds <= 4,
            "{seed}"
        );
    }
}

/// The lengths are linear in the distances, so their variances follow from moving one distance at a time.
#[test]
fn standard_errors_under_balanced_weights_are_those_of_the_lengths() {
    let (distances, truth) = awkward(Awkward::Noisy, 8, 3);
    let variances = matrix(8, |i, j| 1e-4 * (1 + i + 2 * j) as f64);
    let weights = Some(Weights::Variances(variances.clone()));
    let options =
        Options { weights, balanced: true, negative: Negative::Allow, standard_errors: true, ..Options::default() };
    let tree = Tree::from_phylogram(&truth, &distances.names);
    let estimates = fit(&distances, &tree, &options).unwrap().estimates;
    let mut expected = vec![0.0; estimates.len()];
    for (pair, variance) in variances.to_lower_triangle().into_iter().enumerate() {
        let mut moved = distances.clone();
        moved.values.values_mut()[pair] += 0.01;
        for (at, estimate) in fit(&moved, &tree, &options).unwrap().estimates.iter().enumerate() {
            expected[at] += variance * ((estimate.length - estimates[at].length) / 0.01).powi(2);
        }
    }
    assert_all_close(&estimates.iter().map(|estimate| estimate.variance).collect::<Vec<_>>(), &expected, 1e-6);
}

#[test]
fn missing_distances_end_no_generalised_search_and_warn_minimum_evolution() {
    let (mut distances, truth) = awkward(Awkward::Noisy, 10, 1);
    let cherry = truth.topology.taxa.rchunks(2).next().unwrap();
    distances.values.set(cherry[0] as usize, cherry[1] as usize, f64::NAN);
    let bulmer = Options { covariance: Some(Covariance::Bulmer), sites: Some(500), ..Options::default() };
    let fitted = fit(&distances, &Tree::from_phylogram(&truth, &distances.names), &bulmer).unwrap();
    assert!(fitted.estimates[0].variance.is_nan() && kinds(&fitted).contains(&WarningKind::Undetermined));
    assert!(infer(&distances, &bulmer).unwrap().sum_of_squares.is_finite());
    let shortest =
        Options { criterion: Criterion::MinimumEvolution, negative: Negative::Absolute, ..Options::default() };
    assert!(kinds(&infer(&distances, &shortest).unwrap()).contains(&WarningKind::RiskySetting));
}
