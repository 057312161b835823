//! Sparse patterns against the usual ones, and parsimony against Fitch's method on every site.

use super::{named, sequences};
use crate::base::Monitor;
use crate::data::{ConstraintKeys, Phylogram, Sequences, simulate};
use crate::methods::likelihood::gamma::Gamma;
use crate::methods::likelihood::gene::Gene;
use crate::methods::likelihood::kernels::total_sums;
use crate::methods::likelihood::parsimony::Parsimony;
use crate::methods::likelihood::patterns::Patterns;
use crate::methods::likelihood::traversal::Whole;
use crate::methods::likelihood::{Likelihood, grown_by_parsimony, reference};
use crate::testing::{assert_all_close, assert_close, fewest_changes, in_whole_rows, outbreak, random};

const TAXA: usize = 110;
const SITES: usize = 4000;

/// Returns the sequences as genomes, and in whole rows.
fn in_both_forms(rows: &[Vec<u8>]) -> [Sequences; 2] {
    let own = sequences(rows);
    let whole = Sequences { alignment: in_whole_rows(&own.alignment), ..sequences(rows) };
    [own, whole]
}

fn patterns(sequences: &Sequences) -> (Patterns, Vec<usize>) {
    Patterns::new(sequences, &(0..TAXA).collect::<Vec<_>>(), ConstraintKeys::NONE)
}

#[test]
fn the_likelihood_and_its_gradient_are_those_of_the_usual_kernels() {
    let random = &mut random(1);
    let (mut tree, mut rows) = outbreak(TAXA, SITES, random);
    // Two distant outgroups, whose partials must not be taken for the usual ones.
    for site in (0..SITES).step_by(12) {
        rows[1 + site % 5 / 4][site] = b"ACGT"[random.below(4)];
    }
    for length in &mut tree.lengths {
        *length += 0.1 * random.uniform().powi(40) + 1e-5;
    }
    // A replicate, with constant sites.
    let sites: Vec<usize> = (0..SITES).map(|_| random.below(SITES)).collect();
    let found = in_both_forms(&rows).map(|own| {
        let (patterns, rows) =
            patterns(&Sequences { sites: sites.clone(), constant_sites: Some([90.0, 0.0, 50.0, 7.0]), ..own });
        let mut gene = Gene::new(patterns, None);
        gene.set_gamma(Gamma { shape: 0.4, classes: 4, invariable: None });
        let whole = Whole { tree: &tree, rows: &rows, genes: &[gene.clone()] };
        (gene.patterns.is_sparse(), reference::log_likelihood(whole), whole.log_likelihood(), whole.gradient())
    });
    let [(true, reported, height, own), (false, expected, _, other)] = found else { panic!("the forms must differ") };
    assert_close(reported, expected, 1e-3);
    assert_close(height, expected, 0.02);
    let by_root = |sums: Vec<f64>| -> Vec<f64> {
        sums[3..].iter().step_by(2).zip(&tree.lengths).map(|(slope, length)| slope * length.sqrt()).collect()
    };
    assert_all_close(&by_root(total_sums(&own)), &by_root(total_sums(&other)), 1e-3);
    let [own, other] =
        [own[0].gradient, other[0].gradient].map(|model| [&[model.rate, model.shape][..], &model.matrix].concat());
    assert_all_close(&own, &other, 1e-3);
}

#[test]
fn lengths_and_support_are_nearly_those_of_the_usual_kernels() {
    let (tree, rows) = outbreak(TAXA, SITES, &mut random(2));
    let [(own_log, own), (other_log, other)] = in_both_forms(&rows).map(|sequences| {
        let mut likelihood = Likelihood::new(&sequences, named(&tree), None).unwrap();
        (
            likelihood.fit(&Monitor::default()).unwrap(),
            likelihood.supported_tree(false, None, &Monitor::default()).unwrap(),
        )
    });
    assert_close(own_log, other_log, 0.2);
    assert_close(own.length() / other.length(), 1.0, 0.01);
    let both = own.nodes.iter().zip(&other.nodes).filter_map(|(own, other)| own.support().zip(other.support()));
    assert!(both.clone().count() > 50);
    for (own, other) in both {
        assert_close(own, other, if other > 95.0 { 3.0 } else { 25.0 });
    }
}

#[test]
fn a_new_genome_gets_the_cheapest_of_all_places() {
    for seed in 0..3 {
        let (_, rows) = outbreak(TAXA, 600, &mut random(seed));
        // On a wrong tree, the changes are many and their places uncertain.
        let old = simulate::tree(TAXA - 1, false, &mut random(seed + 9));
        let leaves: Vec<Option<usize>> = (0..TAXA - 1).map(Some).collect();
        let padded: Vec<Vec<u8>> = rows.iter().map(|row| [row, &[b'A'; 1000][..]].concat()).collect();
        let grown = grown_by_parsimony(&sequences(&padded), &old, &leaves, &[TAXA - 1], &Monitor::default()).unwrap();
        let on_branch = |branch: usize| -> Phylogram {
            let mut arena = old.arena();
            arena.insert(2 * branch as u32, TAXA as u32 - 1);
            arena.finish()
        };
        let least = (0..old.lengths.len()).map(|branch| fewest_changes(&on_branch(branch), &rows)).min().unwrap();
        assert_eq!(fewest_changes(&grown, &rows), least, "{seed}");
    }
}

#[test]
fn regrafts_lead_from_any_tree_to_one_as_short_as_the_true_one() {
    for seed in 0..4 {
        let random = &mut random(seed);
        let (tree, rows) = outbreak(TAXA, SITES, random);
        let (patterns, numbers) = patterns(&sequences(&rows));
        let start = simulate::tree(TAXA, seed % 2 == 0, random);
        let mut search = Parsimony::new(&start, |taxon| Some(numbers[taxon]), &patterns);
        search.climb(&Monitor::default());
        let [found, expected] = [&search.tree(), &tree].map(|tree| fewest_changes(tree, &rows));
        assert!(found <= expected && 2 * found < fewest_changes(&start, &rows), "{seed}: {found} > {expected}");
    }
}
