//! The moves and the estimates, on sequences whose tree and model are known.

use proptest::prelude::*;

use super::oracle::Oracle;
use super::{dna, protein_of, sequences};
use crate::ancestral::lanes::Lanes;
use crate::ancestral::model::Rates;
use crate::ancestral::patterns::Patterns;
use crate::ancestral::process::Process;
use crate::ancestral::quartet::Quartet;
use crate::ancestral::regraft::Regraft;
use crate::ancestral::whole::Whole;
use crate::ancestral::window::Window;
use crate::ancestral::{Journal, Refinement, refine};
use crate::random::Random;
use crate::testing::{assert_close, config, newick, random};
use crate::tree::constraint::Constraint;
use crate::tree::{Embedding, NONE, Phylogram, Tree};
use crate::{Model, Monitor, Progress, compare, simulate};

/// The quartiles' means of a gamma distribution of shape 0.5 (Yang 1994).
const UNEVEN: [f64; 4] = [0.0334, 0.2519, 0.8203, 2.8944];

/// Sites take the `rates` in turn.
fn evolve(oracle: &Oracle, tree: &Phylogram, sites: usize, rates: &[f64], random: &mut Random) -> Vec<Vec<u8>> {
    let mut draw = |chances: &[f64]| {
        let mut left = random.uniform();
        let is_reached = |chance: &f64| {
            left -= chance;
            left < 0.0
        };
        chances.iter().position(is_reached).unwrap_or(0)
    };
    let anchor: Vec<usize> = (0..sites).map(|_| draw(&oracle.frequencies)).collect();
    let mut below: Vec<Vec<usize>> = Vec::new();
    for (&parent, length) in tree.topology.parents.iter().zip(&tree.lengths) {
        let transitions: Vec<_> = rates.iter().map(|rate| oracle.transitions(rate * length)).collect();
        let above = below.get(parent as usize).unwrap_or(&anchor);
        below.push((0..sites).map(|site| draw(&transitions[site % rates.len()][above[site]])).collect());
    }
    let row = |position: &u32| match position {
        0 => &anchor,
        _ => &below[tree.topology.tip_branches[*position as usize] as usize],
    };
    tree.topology
        .positions()
        .iter()
        .map(|position| row(position).iter().map(|&state| oracle.letters[state]).collect())
        .collect()
}

/// Every branch is long enough to show.
fn clear_tree(taxa: usize, is_ladder: bool, random: &mut Random) -> Phylogram {
    let mut tree = simulate::tree(taxa, is_ladder, random);
    tree.lengths.iter_mut().for_each(|length| *length += 0.04);
    tree
}

fn named(tree: &Phylogram) -> Tree {
    Tree::from_phylogram(tree, &simulate::names(tree.topology.tips()))
}

fn refined(rows: &[Vec<u8>], start: &Phylogram) -> (Tree, Refinement) {
    refine(&sequences(rows), &named(start), None, &Monitor::default(), Journal::default()).unwrap().unwrap()
}

/// The tree with so many subtrees moved past up to `hops` nodes each.
fn shaken(tree: &Phylogram, moves: usize, hops: usize, random: &mut Random) -> Phylogram {
    let mut arena = tree.arena();
    for _ in 0..moves {
        let stem = random.below(arena.next.len()) as u32;
        let first = arena.next[stem as usize ^ 1][random.below(2)];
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
        assert_eq!(
            refine(&sequences, &named(&tree), None, &Monitor::default(), Journal::default()).unwrap().unwrap().1.matrix,
            Some(Model::Wag)
        );
    }
}

/// Felsenstein's zone, from the tree that distances without rates give.
#[test]
fn long_branches_are_not_drawn_together() {
    for taxa in [4, 100] {
        let ladder = |tips: std::ops::Range<usize>| {
            let first = format!("t{}:0.002", tips.start);
            tips.skip(1).fold(first, |below, tip| format!("({below},t{tip}:0.002):0.002"))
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
            let (found, _) = refined(&evolve(&dna(), &tree, 10_000, &UNEVEN, &mut random(seed)), &attracted);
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
    assert!(
        refine(
            &sequences(&three),
            &named(&simulate::tree(6, false, random)),
            None,
            &Monitor::default(),
            Journal::default()
        )
        .unwrap()
        .is_none()
    );
}

#[test]
fn a_ladder_neither_overflows_nor_underflows() {
    let random = &mut random(5);
    let tree = clear_tree(20_000, true, random);
    let rows = evolve(&dna(), &tree, 32, &[1.0], random);
    let patterns = Patterns::new(&sequences(&rows), &(0..rows.len()).collect::<Vec<_>>(), Constraint::NONE);
    let monitor = Monitor::default();
    monitor.cancel();
    let (found, refinement) =
        refine(&sequences(&rows), &named(&tree), None, &monitor, Journal::default()).unwrap().unwrap();
    assert_eq!((found.taxa().len(), refinement.sequences, refinement.moves), (20_000, patterns.rows.len(), 0));
    assert!(refinement.log_likelihood.is_finite() && refinement.log_likelihood < -1e5);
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
    let (found, stopped) =
        refine(&sequences(&rows), &named(&start), None, stopper.get_or_init(|| monitor), Journal::default())
            .unwrap()
            .unwrap();
    assert!(wrong(&found) < wrong(&named(&start)) && stopped.passes < refined(&rows, &start).1.passes);
}

proptest! {
    #![proptest_config(config(40))]

    /// A window keeps its ancestors up to date by itself; a pass over the whole tree knows nothing of that.
    #[test]
    fn a_window_only_gains_and_keeps_its_ancestors_true(seed in 0u64..1000, taxa in 4usize..30) {
        let random = &mut random(seed);
        let rows = evolve(&dna(), &clear_tree(taxa, seed % 4 == 0, random), 200, &[1.0], random);
        let patterns = Patterns::new(&sequences(&rows), &(0..taxa).collect::<Vec<_>>(), Constraint::NONE);
        prop_assume!(patterns.rows.len() == taxa);
        let classes = 1 + seed as usize % 2;
        let rates = [Lanes::ONE, Lanes::ONE * 0.1][..classes].repeat(patterns.weights.len());
        let substitution = &Rates::<4>::candidates(&patterns, None)[0].substitution();
        let process = Process { substitution, classes, rates: &rates, weights: &patterns.weights, shortest: 1e-3 };
        let start = simulate::tree(taxa, false, random);
        let mut window = Window::new(process, &start, Constraint::NONE, |taxon| {
            let mut tip = process.blank_ancestor();
            process.tip(&patterns.rows[taxon], &patterns.allowing, &mut tip);
            tip
        });
        let of_tree = |tree: &Phylogram| Whole { tree, patterns: &patterns, process }.log_likelihood();
        let (mut quartet, mut regraft) = (Quartet::new(&process), Regraft::new(&process));
        let mut before = of_tree(&start);
        for step in 0..6 * taxa {
            let branch = random.below(start.lengths.len()) as u32;
            let arc = window.outward(branch);
            match step % 3 {
                0 => _ = regraft.relocate(&mut window, arc, 0.01),
                1 if !window.is_leaf(arc) => _ = quartet.settle(&mut window, arc, 0.01),
                _ => window.fit_length(branch, &mut process.blank_ancestor()),
            }
            let exact = of_tree(&window.arena.finish());
            prop_assert!(exact > before - 0.05, "step {step}: {before} to {exact}");
            before = exact;
            let seen_from = window.outward(random.below(start.lengths.len()) as u32);
            window.focus(seen_from);
            let [first, second] = window.onward(seen_from ^ 1);
            assert_close(process.meeting([seen_from, first, second].map(|arc| &window.slot(arc).chances[..])), exact, 1e-2);
        }
    }
}

#[test]
fn no_move_breaks_a_constraint_and_one_that_is_true_hinders_none() {
    use crate::run::constraint_tests::{cut_from, keeps};
    for (seed, taxa) in [(1, 12), (2, 40), (3, 300)] {
        let random = &mut random(seed);
        let truth = clear_tree(taxa, false, random);
        let mut rows = evolve(&dna(), &truth, 1000, &[1.0], random);
        let refined = |rows: &[Vec<u8>], start: &Tree, constraint: &Tree| {
            refine(&sequences(rows), start, Some(constraint), &Monitor::default(), Journal::default()).unwrap().unwrap()
        };
        let (found, _) = refined(&rows, &named(&truth), &cut_from(&named(&truth), random));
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
