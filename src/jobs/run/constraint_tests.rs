//! Constrained searches, against enumeration and against splits that are read off as sets of names.

use std::collections::BTreeSet;

use crate::base::Random;
use crate::data::{ConstraintSplits, Node, Phylogram, Tree, simulate};
use crate::methods::search::moves::{all_interchanges, regrafts, stems};
use crate::methods::search::{Proposal, Rearranged};
use crate::testing::*;
use crate::{Covariance, Criterion, Method, Negative, Options, Search, Start, WarningKind, infer};

/// Each side of each branch, or only the lower one, among the `held` taxa.
fn sides<'a>(tree: &'a Tree, held: &BTreeSet<&str>, is_rooted: bool) -> BTreeSet<BTreeSet<&'a str>> {
    let taxa = tree.taxa();
    let among = |names: &[&'a str]| names.iter().copied().filter(|name| held.contains(name)).collect::<BTreeSet<_>>();
    let mut found = BTreeSet::new();
    for clade in tree.clades() {
        found.insert(among(&taxa[clade.clone()]));
        if !is_rooted {
            found.insert(among(&[&taxa[..clade.start], &taxa[clade.end..]].concat()));
        }
    }
    found
}

fn keeps_as(tree: &Tree, constraint: &Tree, is_rooted: bool) -> bool {
    let held = constraint.taxa().into_iter().collect();
    sides(constraint, &held, is_rooted).is_subset(&sides(tree, &held, is_rooted))
}

pub(crate) fn keeps(tree: &Tree, constraint: &Tree) -> bool {
    keeps_as(tree, constraint, false)
}

fn named(tree: &Phylogram) -> Tree {
    Tree::from_phylogram(tree, &simulate::names(tree.topology.tips()))
}

/// The tree on three quarters of its taxa, with a third of its inner branches contracted.
pub(crate) fn cut_from(tree: &Tree, random: &mut Random) -> Tree {
    let mut taxa = tree.taxa();
    random.shuffle(&mut taxa);
    let pruned = tree.pruned(&taxa[..(3 * taxa.len()).div_ceil(4)]).unwrap();
    let is_cut: Vec<bool> = pruned.nodes.iter().map(|_| random.below(3) == 0).collect();
    let children = pruned.children();
    Tree::grow(0, |node| {
        (Node::new(pruned.nodes[node].name(), None), pruned.lineages(&children, node, |at| is_cut[at]))
    })
}

/// It has nothing to do with any data.
pub(crate) fn random_constraint(taxa: usize, seed: u64) -> Tree {
    let random = &mut random(seed + 5000);
    let mut names = simulate::names(taxa);
    random.shuffle(&mut names);
    cut_from(&Tree::from_phylogram(&simulate::tree(taxa, false, random), &names), random)
}

fn constrained(constraint: &Tree) -> Options {
    Options { constraint: Some(constraint.clone()), ..Options::default() }
}

#[test]
fn gates_allow_exactly_the_moves_that_keep_the_splits() {
    let mut verdicts = [0, 0];
    for seed in 0..40 {
        let random = &mut random(seed);
        let tree = simulate::tree(6 + seed as usize % 9, seed % 4 == 0, random);
        let (topology, constraint) = (&tree.topology, cut_from(&named(&tree), random));
        let splits = ConstraintSplits::new(Some(&constraint), &simulate::names(topology.tips()), false).unwrap();
        let gates = splits.keys().gates(topology);
        let far = stems(topology, None).flat_map(|stem| regrafts(topology, stem, u32::MAX));
        for step in far.chain(all_interchanges(topology, None)) {
            let moved = Rearranged::new(&tree, &[Proposal::bare(step, 0.0)]).tree;
            let is_kept = keeps(&named(&moved), &constraint);
            assert_eq!(gates.allow(topology, step.stem, step.target), is_kept, "{seed} {step:?}");
            assert_eq!(splits.keys().is_met_by(&moved.topology), is_kept);
            verdicts[usize::from(is_kept)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > 1000), "{verdicts:?}");
}

#[test]
fn any_start_is_rearranged_to_fit_and_one_that_fits_is_left_alone() {
    for seed in 0..100 {
        let taxa = 4 + seed as usize % 40;
        let constraint = random_constraint(taxa, seed);
        let splits = ConstraintSplits::new(Some(&constraint), &simulate::names(taxa), false).unwrap();
        let mut tree = simulate::tree(taxa, seed % 3 == 0, &mut random(seed));
        let did_fit = keeps(&named(&tree), &constraint);
        assert_eq!(splits.impose(&mut tree), !did_fit);
        assert!(keeps(&named(&tree), &constraint) && tree.topology.tips() == taxa, "{seed}");
        assert!(!splits.impose(&mut tree));
    }
}

#[test]
fn on_few_taxa_the_search_equals_enumeration() {
    for seed in 0..18 {
        let taxa = if seed < 2 { 8 } else { 5 + seed as usize % 3 };
        let (distances, _) = awkward(AWKWARD[seed as usize % 4], taxa, seed);
        let (constraint, oracle) = (random_constraint(taxa, seed), Oracle::new(&distances, 2.0));
        let mut least = f64::INFINITY;
        for topology in all_topologies(taxa) {
            if keeps(
                &named(&Phylogram { lengths: vec![0.0; topology.branches()], topology: topology.clone() }),
                &constraint,
            ) {
                least = least.min(naive_sum_of_squares(&oracle, &dense_fit(&oracle, &topology, &[], true)));
            }
        }
        let best = infer(&distances, &constrained(&constraint)).unwrap();
        assert!(keeps(&best.tree, &constraint));
        assert_close(best.sum_of_squares, least, 1e-7 * least + 1e-12);
    }
}

#[test]
fn every_start_search_and_criterion_keeps_a_constraint_that_the_data_oppose() {
    let changes: [fn(&mut Options); 14] = [
        |_| {},
        |options| options.search = Search::None,
        |options| options.search = Search::Nni,
        |options| (options.search, options.restarts) = (Search::Thorough, Some(3)),
        |options| options.balanced = true,
        |options| options.accurate = true,
        |options| options.clock = true,
        |options| options.criterion = Criterion::BalancedMinimumEvolution,
        |options| (options.criterion, options.negative) = (Criterion::MinimumEvolution, Negative::Absolute),
        |options| (options.covariance, options.sites) = (Some(Covariance::Bulmer), Some(500)),
        |options| options.start = Some(Start::Method(Method::Stepwise)),
        |options| options.start = Some(Start::Method(Method::Upgma)),
        |options| (options.clock, options.search) = (true, Search::None),
        |options| options.verify = true,
    ];
    for (number, change) in changes.into_iter().enumerate() {
        for (seed, taxa) in [(1, 12), (2, 19)] {
            let (distances, _) = awkward(Awkward::Noisy, taxa, seed + number as u64);
            let constraint = random_constraint(taxa, seed);
            let mut options = Options { constraint_cost: true, ..constrained(&constraint) };
            change(&mut options);
            let best = infer(&distances, &options).unwrap();
            assert!(keeps(&best.tree, &constraint), "change {number}");
            let free = infer(&distances, &Options { constraint: None, constraint_cost: false, ..options }).unwrap();
            assert!(!keeps(&free.tree, &constraint));
            assert_eq!(best.free_score, Some(free.score));
        }
    }
}

#[test]
fn a_search_in_regions_keeps_a_constraint() {
    let taxa = 2400;
    let random = &mut random(3);
    let truth = simulate::tree(taxa, false, random);
    let mut distances = named(&truth).path_lengths().unwrap();
    // Some pairs of taxa trade places, so that the search would gain by breaking the constraint.
    for pair in 0..10 {
        distances.names.swap(97 * pair, 211 * pair + 40);
    }
    let constraint = cut_from(&named(&truth), random);
    let splits = ConstraintSplits::new(Some(&constraint), &distances.names, false).unwrap();
    let changes: [fn(&mut Options); 3] =
        [|_| {}, |options| options.balanced = true, |options| options.criterion = Criterion::BalancedMinimumEvolution];
    for change in changes {
        let mut options = constrained(&constraint);
        change(&mut options);
        let best = infer(&distances, &options).unwrap();
        let taxa = best.tree.match_taxa(&distances.names, "the matrix").unwrap();
        assert!(splits.keys().is_met_by(&crate::data::tree::Embedding::new(&best.tree, &taxa, false).binary.topology));
        // Under balanced weights the zero branches around a misplaced taxon can make the start the best tree.
        assert!(options.balanced || best.scores[best.scores.len() - 1] < best.scores[0]);
    }
}

#[test]
fn a_constraint_cut_from_the_free_tree_costs_next_to_nothing() {
    for seed in 0..4 {
        let (distances, _) = awkward(Awkward::Noisy, 150, seed);
        let free = infer(&distances, &Options::default()).unwrap();
        let best = infer(&distances, &constrained(&cut_from(&free.tree, &mut random(seed)))).unwrap();
        assert!(best.score < 1.003 * free.score, "{} against {}", best.score, free.score);
    }
}

#[test]
fn under_a_clock_a_rooted_constraint_keeps_its_clades() {
    let constraint = newick("((monkey,dog),(cat,(seal,bear)));");
    let best = infer(&sarich(), &Options { clock: true, ..constrained(&constraint) }).unwrap();
    assert!(keeps_as(&best.tree, &constraint, true) && best.tree.is_ultrametric(), "{}", best.tree);
}

#[test]
fn a_constraint_that_cannot_work_says_why() {
    let error = infer(&sarich(), &constrained(&newick("((dog,wolf),cat,seal);"))).unwrap_err();
    assert!(error.to_string().contains("the data lack: 'wolf'"), "{error}");
    let star = infer(&sarich(), &constrained(&newick("(dog,cat,seal,bear);"))).unwrap();
    assert_eq!(star.notices[0].kind, WarningKind::UnusedSetting);
    let start = Some(Start::Tree(star.tree));
    let overruled = infer(&sarich(), &Options { start, ..constrained(&newick("((dog,cat),monkey,bear);")) }).unwrap();
    assert_eq!(overruled.notices[0].kind, WarningKind::Constraint);
}
