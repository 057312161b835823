//! The moves and the estimates, on sequences whose tree and model are known.

use proptest::prelude::*;

use super::{UNEVEN, clear_tree, dna, evolve, gene, named, protein_of, sequences};
use crate::base::Random;
use crate::data::{
    ArcNumber, ConstraintKeys, ConstraintSplits, Embedding, NONE, Phylogram, Regions, Sequences, Tree, simulate,
};
use crate::jobs::run::constraint_tests::{cut_from, keeps};
use crate::methods::likelihood::gamma::Gamma;
use crate::methods::likelihood::quartet::Quartet;
use crate::methods::likelihood::search::regraft::{Reach, Regraft};
use crate::methods::likelihood::search::{Effort, Search};
use crate::methods::likelihood::traversal::Whole;
use crate::methods::likelihood::window::{Borders, Window};
use crate::methods::likelihood::{Journal, Likelihood, Refinement, Restarts};
use crate::methods::search::Limits;
use crate::testing::{assert_close, config, newick, random};
use crate::{Model, Monitor, Progress, compare};

/// Gives nothing if there was no search.
fn refine(
    sequences: &Sequences,
    start: &Tree,
    constraint: Option<&Tree>,
    monitor: &Monitor,
) -> Option<(Tree, Refinement)> {
    let mut likelihood = Likelihood::new(sequences, start.clone(), constraint).unwrap();
    likelihood.search(constraint, None, monitor, Journal::default(), None).unwrap();
    Some((likelihood.tree().clone(), likelihood.refinement()?))
}

fn refined(rows: &[Vec<u8>], start: &Phylogram) -> (Tree, Refinement) {
    refine(&sequences(rows), &named(start), None, &Monitor::default()).unwrap()
}

/// The tree with so many subtrees moved past up to `hops` nodes each.
pub(super) fn shaken(tree: &Phylogram, moves: usize, hops: usize, random: &mut Random) -> Phylogram {
    let mut arena = tree.arena();
    for _ in 0..moves {
        let stem = random.below(arena.next.len()) as u32;
        let first = arena.next[stem.reversed() as usize][random.below(2)];
        let mut target = first;
        for _ in 0..hops {
            let next = arena.next.get(target as usize).map(|next| next[random.below(2)]);
            target = next.filter(|&next| next != NONE).unwrap_or(target);
        }
        if target != first {
            arena.regraft(stem, first, target);
        }
    }
    arena.finish()
}

#[test]
fn the_true_tree_and_its_model_are_found_across_regions() {
    let random = &mut random(1);
    let tree = clear_tree(400, false, random);
    let rows = evolve(&dna(), &tree, 1200, &UNEVEN, random);
    let start = shaken(&tree, 60, 4, random);
    assert!(compare(&named(&start), &named(&tree)).unwrap().robinson_foulds > 100);
    let (found, refinement) = refined(&rows, &start);
    assert_eq!(compare(&found, &named(&tree)).unwrap().robinson_foulds, 0);
    assert_close(refinement.gamma_shape, 0.55, 0.15);
    let scale = dna().exchanges[0] / refinement.exchanges[0];
    for (found, expected) in refinement.exchanges.iter().zip(dna().exchanges) {
        assert_close(found * scale / expected, 1.0, 0.15);
    }
}

#[test]
fn the_matrix_of_proteins_is_recognised_unless_one_is_named() {
    for (table, model) in [Model::Lg, Model::Wag, Model::Jtt].into_iter().enumerate() {
        let random = &mut random(2);
        let tree = clear_tree(40, false, random);
        let rows = evolve(&protein_of(table), &tree, 400, &[1.0], random);
        let (found, refinement) = refined(&rows, &shaken(&tree, 8, 3, random));
        assert_eq!((refinement.matrix, compare(&found, &named(&tree)).unwrap().robinson_foulds), (Some(model), 0));
        assert!(refinement.gamma_shape > 5.0);
        let mut sequences = sequences(&rows);
        sequences.options.model = Some(Model::Wag);
        assert_eq!(refine(&sequences, &named(&tree), None, &Monitor::default()).unwrap().1.matrix, Some(Model::Wag));
    }
}

/// Felsenstein's zone, from the tree that distances without rates give.
#[test]
fn long_branches_are_not_drawn_together() {
    // The last has so many patterns that its model is estimated on a sample of them.
    for (taxa, sites, twig) in [(4, 10_000, 0.002), (100, 10_000, 0.002), (20, 30_000, 0.015)] {
        let ladder = |tips: std::ops::Range<usize>| {
            let first = format!("t{}:{twig}", tips.start);
            tips.skip(1).fold(first, |below, tip| format!("({below},t{tip}:{twig}):0.002"))
        };
        let (near, far) = (ladder(2..taxa / 2 + 1), ladder(taxa / 2 + 1..taxa));
        let [tree, attracted] = [
            format!("((t0:0.5,({near}):0.03):0.03,t1:0.5,({far}):0.03);"),
            format!("((t0:0.3,t1:0.3):0.02,({near}):0.03,({far}):0.03);"),
        ]
        .map(|text| {
            let tree = newick(&text);
            Embedding::new(&tree, &tree.match_taxa(&simulate::names(taxa), "").unwrap(), false).binary
        });
        for seed in 0..2 {
            let (found, model) = refined(&evolve(&dna(), &tree, sites, &UNEVEN, &mut random(seed)), &attracted);
            assert!(sites == 10_000 || model.patterns > 4096, "{}", model.patterns);
            let four = ["t0".to_owned(), "t1".to_owned(), "t2".to_owned(), format!("t{}", taxa - 1)];
            let [found, expected] = [found, named(&tree)].map(|tree| tree.pruned(&four).unwrap());
            assert_eq!(compare(&found, &expected).unwrap().robinson_foulds, 0, "{taxa} {seed}");
        }
    }
}

#[test]
fn ambiguity_codes_alone_can_place_a_taxon() {
    let random = &mut random(3);
    let tree = clear_tree(12, false, random);
    let mut rows = evolve(&dna(), &tree, 3000, &[1.0], random);
    for row in &mut rows[..6] {
        row.iter_mut().for_each(|base| *base = if b"AG".contains(base) { b'R' } else { b'Y' });
    }
    let (found, _) = refined(&rows, &shaken(&tree, 10, 2, random));
    assert_eq!(compare(&found, &named(&tree)).unwrap().robinson_foulds, 0);
}

#[test]
fn copies_are_solved_once_and_end_together() {
    let random = &mut random(4);
    let mut rows = evolve(&dna(), &clear_tree(10, false, random), 300, &[1.0], random);
    rows.extend(vec![rows[3].clone(); 5]);
    let (found, refinement) = refined(&rows, &simulate::tree(15, false, random));
    let copies = newick("((t3,t10,t11,t12,t13,t14),t0,t1,t2,t4,t5,t6,t7,t8,t9);");
    // All 12 splits of a binary tree but the one that the two share.
    assert_eq!((refinement.sequences, compare(&found, &copies).unwrap().robinson_foulds), (10, 11));
    let three = [&rows[..3], &rows[..3]].concat();
    assert!(refine(&sequences(&three), &named(&simulate::tree(6, false, random)), None, &Monitor::default()).is_none());
}

#[test]
fn a_ladder_neither_overflows_nor_underflows() {
    let random = &mut random(5);
    let tree = clear_tree(20_000, true, random);
    let rows = evolve(&dna(), &tree, 32, &[1.0], random);
    let monitor = &Monitor::default();
    let mut likelihood = Likelihood::new(&sequences(&rows), named(&tree), None).unwrap();
    likelihood.search(None, None, monitor, Journal::default(), None).unwrap();
    assert!(likelihood.refinement().unwrap().passes >= 4);
    let log_likelihood = likelihood.fit(monitor).unwrap();
    assert!(log_likelihood.is_finite() && log_likelihood < -1e5);
    let supported = likelihood.supported_tree(false, None, monitor).unwrap();
    assert_eq!(supported.taxa().len(), 20_000);
    assert!(supported.nodes().iter().filter_map(crate::Node::support).count() > 5000);
}

#[test]
fn progress_is_reported_and_a_cancelled_search_keeps_its_gains() {
    let random = &mut random(6);
    let tree = clear_tree(60, false, random);
    let (rows, start) = (evolve(&dna(), &tree, 500, &[1.0], random), shaken(&tree, 30, 4, random));
    let wrong = |found: &Tree| compare(found, &named(&tree)).unwrap().robinson_foulds;
    let stopper = std::sync::Arc::new(std::sync::OnceLock::<Monitor>::new());
    let shared = stopper.clone();
    let monitor = Monitor::new(move |progress| {
        if matches!(progress, Progress::Refinement { moves: 1.., .. }) {
            shared.get().unwrap().cancel();
        }
    });
    let (found, stopped) = refine(&sequences(&rows), &named(&start), None, stopper.get_or_init(|| monitor)).unwrap();
    assert!(wrong(&found) < wrong(&named(&start)) && stopped.passes < refined(&rows, &start).1.passes);
}

proptest! {
    #![proptest_config(config(40))]

    /// A window keeps its partials up to date by itself; a pass over the whole tree knows nothing of that.
    #[test]
    fn a_window_only_gains_and_keeps_its_partials_true(seed in 0u64..1000, taxa in 4usize..30) {
        let random = &mut random(seed);
        let (mut gene, rows) = gene(&dna(), &evolve(&dna(), &clear_tree(taxa, seed % 4 == 0, random), 200, &[1.0], random));
        gene.set_gamma(Gamma { shape: 0.5, classes: 1 + seed as usize % 2, invariable: None });
        let start = simulate::tree(taxa, false, random);
        let whole = Whole { tree: &start, rows: &rows, genes: &[gene] };
        let regions = Regions::new(&start, 100, &[]);
        let (borders, region) = (Borders::new(whole, &regions.all), &regions.all[0]);
        let window = &mut Window::new(&borders, &region.leaves, &region.tree, ConstraintKeys::NONE, 0.2);
        let reach = if seed % 3 == 0 { Reach::FAR } else { Reach::NEAR };
        let (quartet, mut regraft) = (Quartet::new(window), Regraft::new(window, reach));
        let mut before = whole.log_likelihood();
        for step in 0..6 * taxa {
            let branch = random.below(start.lengths.len()) as u32;
            let arc = window.outward(branch);
            match step % 3 {
                0 => _ = regraft.relocate(window, arc, 0.01),
                1 if !window.is_leaf(arc) => _ = quartet.settle(window, arc, 0.01),
                _ => window.fit_length(branch),
            }
            let tree = regions.grafted(&start, [(0, &window.arena.finish())].into_iter());
            let exact = Whole { tree: &tree, ..whole }.log_likelihood();
            prop_assert!(exact > before - 0.05, "step {step}: {before} to {exact}");
            before = exact;
            let seen_from = window.outward(random.below(start.lengths.len()) as u32);
            assert_close(window.log_likelihood(seen_from), exact, 1e-2);
        }
    }
}

/// Tiny regions of noisy data spoil each other's moves.
#[test]
fn no_pass_lowers_the_likelihood_of_the_whole_tree() {
    for seed in 0..6 {
        let random = &mut random(seed);
        let truth = clear_tree(60, seed % 2 == 0, random).scaled(4.0);
        let (gene, rows) = gene(&dna(), &evolve(&dna(), &truth, 40, &UNEVEN, random));
        let limits = Limits { constraint: ConstraintKeys::NONE, monitor: &Monitor::default() };
        let mut search = Search::new(shaken(&truth, 40, 4, random), &rows, vec![gene], limits);
        search.cutter = crate::data::tree::regions::Cutter::new(6);
        let height =
            |search: &Search<'_>| Whole { tree: &search.tree, rows: &rows, genes: &search.genes }.log_likelihood();
        let first = height(&search);
        for _ in 0..30 {
            let before = height(&search);
            search.pass(Effort::Regrafts, None);
            assert!(height(&search) >= before, "{seed}: {before} to {}", height(&search));
        }
        assert!(height(&search) > first + 10.0);
    }
}

#[test]
fn a_thorough_search_finds_likelier_trees_and_keeps_a_constraint() {
    let mut gains = Vec::new();
    for seed in 0..10 {
        let random = &mut random(seed);
        let truth = clear_tree(50, false, random).scaled(5.0);
        let data = sequences(&evolve(&dna(), &truth, 60, &UNEVEN, random));
        let start = named(&shaken(&truth, 40, 4, random));
        let constraint = (seed % 2 == 1).then(|| cut_from(&start, random));
        let [plain, far, restarted] = [None, Some(0), Some(10)].map(|patience| {
            let mut likelihood = Likelihood::new(&data, start.clone(), constraint.as_ref()).unwrap();
            let restarts = patience.map(|patience| Restarts { patience, seed });
            likelihood.search(constraint.as_ref(), restarts, &Monitor::default(), Journal::default(), None).unwrap();
            assert!(constraint.as_ref().is_none_or(|constraint| keeps(likelihood.tree(), constraint)));
            likelihood.fit(&Monitor::default()).unwrap()
        });
        assert!(far > plain - 0.1 && restarted > far - 0.1, "{plain} {far} {restarted}");
        gains.push([far - plain, restarted - far]);
    }
    assert!((0..2).all(|stage| gains.iter().any(|gain| gain[stage] > 1.0)), "{gains:?}");
}

#[test]
fn no_move_breaks_a_constraint_and_one_that_is_true_hinders_none() {
    for (seed, taxa) in [(1, 12), (2, 40), (3, 300)] {
        let random = &mut random(seed);
        let truth = clear_tree(taxa, false, random);
        let mut rows = evolve(&dna(), &truth, 1000, &[1.0], random);
        let refined = |rows: &[Vec<u8>], start: &Tree, constraint: &Tree| {
            refine(&sequences(rows), start, Some(constraint), &Monitor::default()).unwrap()
        };
        let constraint = cut_from(&named(&truth), random);
        let mut start = shaken(&truth, taxa, 2, random);
        ConstraintSplits::new(Some(&constraint), &simulate::names(taxa), false).unwrap().impose(&mut start);
        assert!(compare(&named(&start), &named(&truth)).unwrap().robinson_foulds > 0);
        let (found, _) = refined(&rows, &named(&start), &constraint);
        assert_eq!(compare(&found, &named(&truth)).unwrap().robinson_foulds, 0);
        // Copies of a sequence may be held apart too.
        rows[1] = rows[0].clone();
        rows[2] = rows[0].clone();
        let start = named(&clear_tree(taxa, false, random));
        let constraint = cut_from(&start, random);
        let (found, refinement) = refined(&rows, &start, &constraint);
        assert!(keeps(&found, &constraint) && refinement.moves > 0);
    }
}
