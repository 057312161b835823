use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::*;
use crate::data::simulate;
use crate::testing::*;
use crate::{Alignment, Consensus, Support, SupportKind};

type Side = BTreeSet<String>;

/// Each branch as the set of names below it, with the label of its node.
fn sides(tree: &Tree) -> Vec<(Side, String)> {
    let names = tree.owned_taxa();
    tree.clades()
        .into_iter()
        .zip(&tree.nodes)
        .skip(1)
        .map(|(clade, node)| (names[clade].iter().cloned().collect(), node.label().to_owned()))
        .collect()
}

fn transfer_distance(a: &Side, b: &Side, taxa: usize) -> usize {
    let differing = a.symmetric_difference(b).count();
    differing.min(taxa - differing)
}

/// The trees of noisy copies of one matrix, rooted in different places.
fn similar_trees(taxa: usize, count: usize, seed: u64) -> Vec<Tree> {
    let random = &mut random(seed);
    let truth = simulate::tree(taxa, false, random);
    let build = |_| {
        crate::build(&noisy(&truth, 0.25, random), crate::Method::Nj, &Options::default())
            .unwrap()
            .tree
            .rooted_at_midpoint()
    };
    (0..count).map(build).collect()
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn support_matches_brute_force(taxa in 4..25usize, seed in 0..1000u64, is_transfer: bool) {
        let trees = similar_trees(taxa, 8, seed);
        let mut support = Support::new(&trees[0], if is_transfer { SupportKind::Transfer } else { SupportKind::Felsenstein });
        trees[1..].iter().for_each(|tree| support.add(tree).unwrap());
        for (side, label) in sides(&support.tree()).into_iter().filter(|(side, _)| (2..taxa - 1).contains(&side.len())) {
            let index = |tree: &Tree| sides(tree).iter().map(|(other, _)| transfer_distance(&side, other, taxa)).min().unwrap() as f64;
            let each = |tree| if is_transfer { 1.0 - index(tree) / (side.len().min(taxa - side.len()) - 1) as f64 } else { f64::from(index(tree) == 0.0) };
            assert_close(label.parse().unwrap(), 100.0 * trees[1..].iter().map(each).sum::<f64>() / 7.0, 0.0051);
        }
    }

    /// A clade of a rooted tree is a split of the same tree with one more taxon at its root.
    #[test]
    fn rooted_counts_are_those_with_a_taxon_at_the_root(taxa in 3..20usize, seed in 0..1000u64, is_transfer: bool) {
        let kind = if is_transfer { SupportKind::Transfer } else { SupportKind::Felsenstein };
        let trees = similar_trees(taxa, 8, seed);
        let with_root = |tree: &Tree| newick(&tree.to_string().replacen('(', "(root,", 1));
        let labelled = |tree: &Tree| sides(tree).into_iter().filter(|(side, _)| side.len() > 1).collect::<BTreeMap<_, _>>();
        let (mut rooted, mut unrooted) = (Support::rooted(&trees[0], kind), Support::new(&with_root(&trees[0]), kind));
        let (mut clades, mut splits) = (Consensus::rooted(), Consensus::default());
        for tree in &trees[1..] {
            rooted.add(tree).unwrap();
            unrooted.add(&with_root(tree)).unwrap();
            clades.add(tree).unwrap();
            splits.add(&with_root(tree)).unwrap();
        }
        prop_assert_eq!(labelled(&rooted.tree()), labelled(&unrooted.tree()));
        prop_assert_eq!(labelled(&clades.majority().unwrap()), labelled(&splits.majority().unwrap()));
    }

    #[test]
    fn consensus_matches_brute_force(taxa in 4..20usize, seed in 0..1000u64) {
        let (trees, all) = (similar_trees(taxa, 10, seed), Side::from_iter(simulate::names(taxa)));
        let inner = |tree: &Tree| -> BTreeMap<Side, String> {
            let away = |(side, label): (Side, String)| (if side.contains("t0") { &all - &side } else { side }, label);
            sides(tree).into_iter().filter(|(side, _)| (2..taxa - 1).contains(&side.len())).map(away).collect()
        };
        let (mut consensus, mut counts) = (Consensus::default(), BTreeMap::<Side, usize>::new());
        for tree in &trees {
            consensus.add(tree).unwrap();
            inner(tree).into_keys().for_each(|side| *counts.entry(side).or_default() += 1);
        }
        let majority = counts.iter().filter(|(_, count)| **count > 5).map(|(side, count)| (side.clone(), (10 * count).to_string()));
        prop_assert_eq!(inner(&consensus.majority().unwrap()), majority.collect::<BTreeMap<_, _>>());
        // A split is left out of the extended tree only for one that clashes with it and is no rarer.
        let extended = inner(&consensus.extended().unwrap());
        for (side, count) in &counts {
            let clashes = |kept: &Side| !(kept.is_disjoint(side) || kept.is_subset(side) || side.is_subset(kept)) && counts[kept] >= *count;
            prop_assert!(extended.contains_key(side) != extended.keys().any(clashes));
        }
    }
}

fn lines(alignment: &Alignment, plan: &BootstrapOptions) -> (Vec<String>, BootstrapSummary) {
    let mut lines = Vec::new();
    let summary = Bootstrap::new(alignment, &Options::default(), plan).unwrap().run(|replicate| {
        lines.push(replicate.to_string());
        Ok(())
    });
    (lines, summary.unwrap())
}

#[test]
fn a_replicate_depends_only_on_its_number() {
    let alignment = simulate::alignment(20, 120, 1);
    for resampling in [Resampling::Bootstrap, Resampling::Jackknife] {
        let plan = BootstrapOptions { replicates: Some(10), resampling, ..Default::default() };
        let whole = lines(&alignment, &plan).0;
        assert_eq!(whole.iter().map(|line| &line[line.find('(').unwrap()..]).collect::<BTreeSet<_>>().len(), 10);
        assert_eq!(lines(&alignment, &BootstrapOptions { batch: Some(1), ..plan.clone() }).0, whole);
        let shard = lines(&alignment, &BootstrapOptions { shard: Some((2, 3)), ..plan }).0;
        assert!(shard.iter().eq(whole.iter().skip(1).step_by(3)));
    }
}

#[test]
fn identical_sequences_get_no_false_support() {
    let rows = ["ACGTACGTAC", "ACGTACGTAC", "ACGTACGTAC", "ACGTACGTAC", "ACGTACGTAC", "ACGTTCGAAC"];
    let alignment = Alignment::new(simulate::names(6), rows.map(Vec::from).to_vec()).unwrap();
    let mut consensus = Consensus::default();
    lines(&alignment, &BootstrapOptions::default()).0.iter().for_each(|line| consensus.add(&newick(line)).unwrap());
    assert_eq!(consensus.majority().unwrap().nodes.len(), 7);
}

#[test]
fn a_replicate_with_saturated_or_unconnected_taxa_still_finishes() {
    let rows = ["ACGTACGTAC", "ACGTACGTAA", "CATGCATGAC", "A---------"];
    let alignment = Alignment::new(simulate::names(4), rows.map(Vec::from).to_vec()).unwrap();
    let (lines, summary) = lines(&alignment, &BootstrapOptions { replicates: Some(20), ..Default::default() });
    let summed: Vec<_> =
        summary.notices.iter().filter(|warning| warning.kind == crate::WarningKind::Replicates).collect();
    assert!(lines.len() == 20 && summed.len() == 1, "{summary:?}");
    assert!(summed[0].message.contains(" of 20 replicates, no distance joined"), "{summary:?}");
}

/// Variances that differ by pair must follow their taxa through a replicate's shuffle.
#[test]
fn a_diagonal_covariance_gives_the_replicates_of_its_variances() {
    let alignment = simulate::alignment(7, 300, 2);
    let random = &mut random(1);
    let variances: Vec<f64> = (0..21).map(|_| (2.0 * random.normal()).exp()).collect();
    let diagonal = (0..21 * 21).map(|cell| if cell / 21 == cell % 21 { variances[cell / 21] } else { 0.0 }).collect();
    let covariance = Some(crate::Covariance::Given(crate::CovarianceMatrix::new(7, diagonal).unwrap()));
    let weights = Some(crate::Weights::Variances(Distances::from_condensed(simulate::names(7), &variances).unwrap()));
    let lengths = |options: Options| {
        let mut lengths = Vec::new();
        let which = BootstrapOptions { replicates: Some(10), ..Default::default() };
        let note = |replicate: Replicate| {
            lengths.push(replicate.tree.length());
            Ok(())
        };
        Bootstrap::new(&alignment, &options, &which).unwrap().run(note).unwrap();
        lengths
    };
    let expected = lengths(Options { weights, ..Options::default() });
    assert_all_close(&lengths(Options { covariance, ..Options::default() }), &expected, 1e-8);
}

#[test]
fn replicates_of_dna_can_be_of_its_genotypes() {
    let names = ["a", "b", "c", "d"].map(String::from).into();
    let rows = ["AAAAAARRRRRR", "AAAAARRRRRRR", "RRRRRRAAAAAA", "RRRRRRRAAAAA"];
    let alignment = Alignment::new(names, rows.map(|row| row.repeat(20).into_bytes()).into()).unwrap();
    let distance = DistanceOptions { model: Some(crate::Model::Ibs), ..DistanceOptions::default() };
    let which = BootstrapOptions { replicates: Some(5), distance, ..BootstrapOptions::default() };
    let mut support = Support::new(&"((a,b),c,d);".parse().unwrap(), SupportKind::Felsenstein);
    let bootstrap = Bootstrap::new(&alignment, &Options::default(), &which).unwrap();
    bootstrap.run(|replicate| support.add(&replicate.tree)).unwrap();
    assert_eq!(support.tree().to_string(), "((a,b)100,c,d);");
}
