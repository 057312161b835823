use proptest::prelude::*;

use super::Moves;
use super::balanced::BalancedLength;
use super::climb::Objective;
use super::clock::Clock;
use super::moves::Rearranged;
use crate::backend::cpu::Cpu;
use crate::fit::balanced::Averages;
use crate::fit::conjugate::Bounds;
use crate::fit::weighted::{converge, sum_of_squares};
use crate::matrix::Problem;
use crate::testing::*;
use crate::tree::{Phylogram, Topology, Tree};
use crate::{Criterion, Negative, Options, Search, Start, compare, infer, simulate};

/// The least `score` of all trees, each with its optimal lengths.
fn exhaustive(problem: &Problem<'_>, nonnegative: bool, score: impl Fn(f64, &[f64]) -> f64) -> f64 {
    let mut backend = Cpu::<f64>::new(problem);
    let fit = |topology: Topology| {
        let mut tree = Phylogram { lengths: vec![0.0; topology.branches()], topology };
        score(converge(&mut backend, problem, &mut tree, Bounds { nonnegative, fixed: &[] }).unwrap(), &tree.lengths)
    };
    all_topologies(problem.taxa()).into_iter().map(fit).fold(f64::INFINITY, f64::min)
}

/// Checks that each proposal's gain is what evaluating its tree gives.
fn assert_exact_gains<O: Objective>(objective: &mut O, tree: Phylogram) {
    let current = objective.evaluate(vec![tree]).unwrap().remove(0);
    let proposals = objective.propose(&current, None).unwrap();
    assert!(!proposals.is_empty());
    for proposal in proposals.chunks(1).step_by(1 + proposals.len() / 50) {
        let score = objective.evaluate(vec![Rearranged::new(&current.tree, proposal).tree]).unwrap()[0].score;
        assert_close(proposal[0].outcome.gain, current.score - score, 1e-9 * current.score.max(score));
    }
}

proptest! {
    #![proptest_config(config(80))]

    #[test]
    fn the_search_finds_the_score_of_exhaustive_enumeration(
        taxa in 4..=8usize, seed in 0..10_000u64, noise in 0.05..0.4f64, power in prop::sample::select(&[0.0, 2.0][..]), nonnegative in prop::bool::weighted(0.75),
    ) {
        let random = &mut random(seed);
        let distances = noisy(&simulate::tree(taxa, false, random), noise, random);
        let options = Options { power: Some(power), negative: if nonnegative { Negative::Forbid } else { Negative::Allow }, ..Options::default() };
        let problem = Problem::new(&distances, power, None).unwrap();
        let best = problem.unscale(exhaustive(&problem, nonnegative, |squares, _| squares));
        assert_close(infer(&distances, &options).unwrap().sum_of_squares, best, 1e-7 * best);
    }

    #[test]
    fn an_additive_matrix_gives_back_its_tree_from_any_start(taxa in 4..60usize, seed in 0..1000u64, is_ladder: bool, variant in 0..5) {
        let random = &mut random(seed);
        let truth = simulate::tree(taxa, is_ladder, random);
        let distances = noisy(&truth, 0.0, random);
        let start = Some(Start::Tree(Tree::from_phylogram(&simulate::tree(taxa, false, random), &distances.names)));
        let options = match variant {
            0 => Options::default(),
            1 => Options { start, ..Options::default() },
            2 => Options { start, balanced: true, ..Options::default() },
            3 => Options { start, criterion: Criterion::BalancedMinimumEvolution, ..Options::default() },
            _ => Options { criterion: Criterion::MinimumEvolution, power: Some(0.0), ..Options::default() },
        };
        let best = infer(&distances, &options).unwrap();
        prop_assert_eq!(compare(&best.tree, &Tree::from_phylogram(&truth, &distances.names)).unwrap().robinson_foulds, 0);
        prop_assert!(best.sum_of_squares < 1e-15);
        assert_close(best.tree.length(), truth.lengths.iter().sum(), 1e-9);
    }
}

proptest! {
    #![proptest_config(config(30))]

    #[test]
    fn balanced_and_clock_proposals_gain_what_they_say(kind in prop::sample::select(&AWKWARD[..4]), taxa in 5..25usize, seed in 0..1000u64, nonnegative: bool) {
        let ((distances, _), random) = (awkward(kind, taxa, seed), &mut random(seed + 1));
        let averages = &mut Averages::new(&distances.values).unwrap();
        assert_exact_gains(&mut BalancedLength { averages, moves: Moves::Spr }, simulate::tree(taxa, false, random));
        let problem = Problem::new(&distances, 2.0, None).unwrap();
        assert_exact_gains(&mut Clock::new(&problem.with_root(), Moves::Spr, nonnegative), simulate::tree(taxa + 1, false, random));
    }

    #[test]
    fn thorough_searches_of_the_other_criteria_match_enumeration(taxa in 4..=6usize, seed in 0..1000u64) {
        let (distances, _) = awkward(Awkward::Noisy, taxa, seed);
        let (problem, thorough) = (Problem::new(&distances, 2.0, None).unwrap(), Options { search: Search::Thorough, ..Options::default() });
        for negative in [Negative::Forbid, Negative::Allow, Negative::Absolute] {
            let counted = |length: &f64| if negative == Negative::Absolute { length.abs() } else { *length };
            let best = problem.unit * exhaustive(&problem, negative == Negative::Forbid, |_, lengths| lengths.iter().map(counted).sum());
            assert_close(infer(&distances, &Options { criterion: Criterion::MinimumEvolution, negative, ..thorough.clone() }).unwrap().score, best, 1e-8);
        }
        let rooted = problem.with_root();
        let clock_score = |topology: Topology| {
            let mut tree = Phylogram { topology, lengths: Vec::new() };
            crate::fit::clock::fit(&rooted, &mut tree, &[], true);
            sum_of_squares(&rooted, &tree)
        };
        let best = all_topologies(taxa + 1).into_iter().map(clock_score).fold(f64::INFINITY, f64::min);
        assert_close(infer(&distances, &Options { clock: true, ..thorough }).unwrap().sum_of_squares, best, 1e-8);
    }
}

#[test]
fn harder_searches_never_do_worse() {
    for kind in AWKWARD {
        let (distances, _) = awkward(kind, 50, 11);
        let score = |search| {
            infer(&distances, &Options { search, restarts: Some(5), ..Options::default() }).unwrap().sum_of_squares
        };
        let [none, nni, spr, thorough] = [Search::None, Search::Nni, Search::Spr, Search::Thorough].map(score);
        assert!(nni <= none && spr < none && thorough <= spr * (1.0 + 1e-9), "{kind:?}: {none} {nni} {spr} {thorough}");
    }
}
