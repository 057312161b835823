use proptest::prelude::*;

use super::Moves;
use super::balanced::{BalancedLength, LargeBalancedLength};
use super::climb::{Objective, Trail, climb};
use super::clock::Clock;
use super::least_squares::LeastSquares;
use super::moves::{Proposal, Rearranged, all_interchanges, regrafts, stems};
use crate::compute::backend::patch::Patch;
use crate::compute::backend::{Outcome, Places, Sums};
use crate::compute::{Backend, Cpu, Move, Refit, Stem, Sweep};
use crate::data::{BranchNumber, Gates, Phylogram, Problem, Topology, Tree, simulate};
use crate::methods::build::nj::{Merge, neighbour_joining};
use crate::methods::fit::balanced::Averages;
use crate::methods::fit::{Bounds, converge};
use crate::methods::search::climb::Limits;
use crate::testing::*;
use crate::{Criterion, Distances, Monitor, Negative, Options, Search, Start, compare, infer};

/// The least `score` of all trees, each with its optimal lengths.
fn exhaustive(oracle: &Oracle, taxa: usize, nonnegative: bool, score: impl Fn(&Phylogram) -> f64) -> f64 {
    let fit = |topology: &Topology| score(&dense_fit(oracle, topology, &[], nonnegative));
    all_topologies(taxa).iter().map(fit).fold(f64::INFINITY, f64::min)
}

/// One climb, with no restart and no branch and bound to make up for it.
fn bare_climb(distances: &Distances, moves: Moves, topology: Topology) -> Topology {
    let problem = Problem::new(distances, 2.0, None).unwrap();
    let tree = Phylogram { lengths: vec![0.0; topology.branches()], topology };
    let monitor = &Monitor::default();
    let mut trail = Trail { tree, score: f64::INFINITY, limits: Limits::unconstrained(monitor), listener: &mut |_| {} };
    climb(&mut LeastSquares::new(&mut Cpu::<f32>::new(&problem), moves, true), &mut trail).unwrap();
    trail.tree.topology
}

fn dense_score(oracle: &Oracle, topology: &Topology) -> f64 {
    naive_sum_of_squares(oracle, &dense_fit(oracle, topology, &[], true))
}

/// Only a regraft leads on from such a tree, so this tests the scan and nothing else.
#[test]
fn a_bare_climb_gets_from_where_interchanges_are_stuck_to_the_best_of_all_trees() {
    let (mut traps, mut escapes) = (0, 0);
    for seed in 0..40 {
        let (distances, _) = awkward(Awkward::Uniform, 7, seed);
        let oracle = Oracle::new(&distances, 2.0);
        let best = exhaustive(&oracle, 7, true, |tree| naive_sum_of_squares(&oracle, tree));
        let is_best = |topology: &Topology| dense_score(&oracle, topology) <= best * (1.0 + 1e-6);
        for start in all_topologies(7).into_iter().step_by(15) {
            let stuck = bare_climb(&distances, Moves::Nni, start);
            if !is_best(&stuck) {
                traps += 1;
                escapes += usize::from(is_best(&bare_climb(&distances, Moves::Spr, stuck)));
            }
        }
    }
    assert!(traps >= 50 && 2 * escapes > traps, "{escapes} of {traps}");
}

/// Interchanges alone serve as the control: the same count must show that they fall short.
#[test]
fn a_bare_climb_ends_where_no_regraft_gains() {
    let mut unfinished = [0, 0];
    for seed in 0..12 {
        let (distances, _) = awkward(Awkward::Uniform, 24, seed);
        let oracle = Oracle::new(&distances, 2.0);
        let problem = Problem::new(&distances, 2.0, None).unwrap();
        let mut backend = Cpu::<f64>::new(&problem);
        let start = simulate::tree(24, false, &mut random(seed + 1)).topology;
        for (count, moves) in unfinished.iter_mut().zip([Moves::Spr, Moves::Nni]) {
            let tree = dense_fit(&oracle, &bare_climb(&distances, moves, start.clone()), &[], true);
            let score = naive_sum_of_squares(&oracle, &tree);
            let far = stems(&tree.topology, None).flat_map(|stem| regrafts(&tree.topology, stem, u32::MAX));
            let gains = |step| {
                let mut moved = Rearranged::new(&tree, &[Proposal::bare(step, 0.0)]).tree;
                converge(&mut backend, &mut moved, Bounds { nonnegative: true, fixed: &[] }).unwrap() < 0.998 * score
            };
            *count += usize::from(far.chain(all_interchanges(&tree.topology, None)).any(gains));
        }
    }
    assert!(unfinished[0] == 0 && unfinished[1] >= 5, "{unfinished:?}");
}

/// A back end that adds up the cube of the leaves of each patch that it refits, as the time does.
struct Metered<'a>(Cpu<'a, f32>, usize);

impl Backend for Metered<'_> {
    fn sweep(&mut self, batch: &[Sweep<'_>]) -> crate::Result<Vec<Sums>> {
        self.0.sweep(batch)
    }

    fn scan(
        &mut self,
        tree: &Phylogram,
        stems: &[Stem],
        gates: &Gates,
        nonnegative: bool,
    ) -> crate::Result<Vec<Places>> {
        self.0.scan(tree, stems, gates, nonnegative)
    }

    fn refit(&mut self, tree: &Phylogram, moves: &[Move], refit: Refit) -> crate::Result<Vec<Outcome>> {
        self.1 += moves.iter().map(|&step| Patch::new(tree, step, refit.leaves).cuts().len().pow(3)).sum::<usize>();
        self.0.refit(tree, moves, refit)
    }

    fn noise(&self) -> f64 {
        self.0.noise()
    }

    fn magnitude(&self) -> f64 {
        self.0.magnitude()
    }

    fn has_missing(&self) -> bool {
        self.0.has_missing()
    }
}

#[test]
fn sixteen_taxa_take_no_more_work_than_seventeen() {
    let work = |name: &str| {
        let distances = crate::read_distances(format!("tests/data/answers/{name}.fa")).unwrap();
        let problem = Problem::new(&distances, 2.0, None).unwrap();
        let tree = neighbour_joining(problem.completed(), Merge::Even);
        let monitor = &Monitor::default();
        let mut trail =
            Trail { tree, score: f64::INFINITY, limits: Limits::unconstrained(monitor), listener: &mut |_| {} };
        let mut backend = Metered(Cpu::new(&problem), 0);
        climb(&mut LeastSquares::new(&mut backend, Moves::Spr, true), &mut trail).unwrap();
        backend.1
    };
    assert!(work("sixteen") < 2 * work("seventeen"), "{} {}", work("sixteen"), work("seventeen"));
}

/// Checks that each proposal's gain is what evaluating its tree gives.
fn assert_exact_gains<O: Objective>(objective: &mut O, tree: Phylogram) {
    let current = objective.evaluate(vec![tree]).unwrap().remove(0);
    let proposals = objective.propose(&current, None, &Gates::default()).unwrap();
    assert!(!proposals.is_empty());
    for proposal in proposals.chunks(1).step_by(1 + proposals.len() / 50) {
        let score = objective.evaluate(vec![Rearranged::new(&current.tree, proposal).tree]).unwrap()[0].score;
        assert_close(proposal[0].outcome.gain, current.score - score, 1e-9 * current.score.max(score));
    }
}

proptest! {
    #![proptest_config(config(80))]

    #[test]
    fn branch_and_bound_finds_the_score_of_exhaustive_enumeration(
        taxa in 4..=8usize, seed in 0..10_000u64, noise in 0.05..0.4f64, power in prop::sample::select(&[0.0, 2.0][..]), nonnegative in prop::bool::weighted(0.75),
    ) {
        let random = &mut random(seed);
        let distances = noisy(&simulate::tree(taxa, false, random), noise, random);
        let options = Options { power: Some(power), negative: if nonnegative { Negative::Forbid } else { Negative::Allow }, ..Options::default() };
        let oracle = Oracle::new(&distances, power);
        let largest = distances.to_lower_triangle().into_iter().fold(0.0, f64::max);
        let best = largest.powf(2.0 - power) * exhaustive(&oracle, taxa, nonnegative, |tree| naive_sum_of_squares(&oracle, tree));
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
        assert_exact_gains(&mut BalancedLength::new(averages, Moves::Spr), simulate::tree(taxa, false, random));
        let problem = Problem::new(&distances, 2.0, None).unwrap();
        assert_exact_gains(&mut Clock::new(&problem.with_root(), Moves::Spr, nonnegative), simulate::tree(taxa + 1, false, random));
    }

    #[test]
    fn thorough_searches_of_the_other_criteria_match_enumeration(taxa in 4..=6usize, seed in 0..1000u64) {
        let (distances, _) = awkward(Awkward::Noisy, taxa, seed);
        let (problem, thorough) = (Problem::new(&distances, 2.0, None).unwrap(), Options { search: Search::Thorough, ..Options::default() });
        let oracle = Oracle::new(&distances, 2.0);
        for negative in [Negative::Forbid, Negative::Allow, Negative::Absolute] {
            let counted = |length: &f64| if negative == Negative::Absolute { length.abs() } else { *length };
            let best = problem.unit * exhaustive(&oracle, taxa, negative == Negative::Forbid, |tree| tree.lengths.iter().map(counted).sum());
            assert_close(infer(&distances, &Options { criterion: Criterion::MinimumEvolution, negative, ..thorough.clone() }).unwrap().score, best, 1e-8);
        }
        let rooted = oracle.with_root();
        let best = all_topologies(taxa + 1).iter().map(|topology| clock_optimum(&rooted, topology, &[])).fold(f64::INFINITY, f64::min);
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

/// Strays lie far outside any region, so both the long moves and the passes must work.
#[test]
fn a_divided_climb_brings_strays_home_and_mends_their_surroundings() {
    let random = &mut random(5);
    let truth = simulate::tree(450, false, random);
    let distances = noisy(&truth, 0.0, random);
    let mut start = truth.clone();
    for _ in 0..40 {
        let [stem, target] = [1, 226].map(|first| start.topology.tip_branches[first + random.below(200)].down());
        start = Rearranged::new(&start, &[Proposal::bare(Move { stem, target }, 0.0)]).tree;
    }
    let (weighted, even) = (Problem::new(&distances, 2.0, None).unwrap(), Problem::new(&distances, 0.0, None).unwrap());
    let moves = Moves::Spr;
    for is_balanced in [false, true] {
        let (monitor, listener) = (&Monitor::default(), &mut |_| {});
        let trail =
            &mut Trail { tree: start.clone(), score: f64::INFINITY, limits: Limits::unconstrained(monitor), listener };
        if is_balanced {
            climb(&mut LargeBalancedLength { backend: &mut Cpu::<f32>::for_regions(&even), moves }, trail).unwrap();
        } else {
            climb(&mut LeastSquares::new(&mut Cpu::<f32>::for_regions(&weighted), moves, true), trail).unwrap();
        }
        assert!(trail.tree.topology == truth.topology, "balanced: {is_balanced}");
    }
}

#[test]
fn a_divided_climb_scores_as_a_whole_one_at_any_thread_count() {
    let distances = simulate::alignment(700, 200, 3).distances(&Default::default()).unwrap();
    let problem = Problem::new(&distances, 2.0, None).unwrap();
    let start = neighbour_joining(problem.completed(), Merge::Even);
    let climbed = |mut backend: Cpu<'_, f32>, threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let (monitor, listener) = (&Monitor::default(), &mut |_| {});
            let mut trail =
                Trail { tree: start.clone(), score: f64::INFINITY, limits: Limits::unconstrained(monitor), listener };
            climb(&mut LeastSquares::new(&mut backend, Moves::Spr, true), &mut trail).unwrap();
            (trail.score, trail.tree.topology, trail.tree.lengths)
        })
    };
    let (whole, divided) = (climbed(Cpu::new(&problem), 2), climbed(Cpu::for_regions(&problem), 1));
    assert_close(divided.0, whole.0, 1e-3 * whole.0);
    assert!(divided == climbed(Cpu::for_regions(&problem), 5));
}
