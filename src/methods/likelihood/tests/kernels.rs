//! The arithmetic, against the oracle, against IQ-TREE and against finite differences.

use super::oracle::Oracle;
use super::{UNEVEN, clear_tree, dna, evolve, gene, protein};
use crate::data::{ConstraintKeys, Embedding, Phylogram, Regions, simulate};
use crate::methods::likelihood::gamma::Gamma;
use crate::methods::likelihood::gene::{Gene, SiteRates};
use crate::methods::likelihood::kernels::{Lanes, Operation, Partials, STRETCH};
use crate::methods::likelihood::reference;
use crate::methods::likelihood::traversal::Whole;
use crate::methods::likelihood::window::{Borders, Window};
use crate::testing::{assert_all_close, assert_close, newick, random};

fn classes(shape: f64, classes: usize) -> Gamma {
    Gamma { shape, classes, invariable: None }
}

/// Random letters, so that even the shortest branches have changes, on lengths from 1e-7 to 3.
fn check_against_the_oracle(oracle: &Oracle, odd_letters: &[u8], taxa: usize, sites: usize) {
    let random = &mut random(oracle.letters.len() as u64);
    let mut tree = simulate::tree(taxa, false, random);
    tree.lengths.iter_mut().for_each(|length| *length = 3.0 * 10f64.powf(-7.5 * random.uniform().powi(3)));
    let letters = [oracle.letters, oracle.letters, odd_letters].concat();
    let sequences: Vec<Vec<u8>> =
        (0..taxa).map(|_| (0..sites).map(|_| letters[random.below(letters.len())]).collect()).collect();
    let (mut gene, rows) = gene(oracle, &sequences);
    assert_eq!((gene.patterns.counts.len(), gene.patterns.sequences()), (sites, taxa));
    let rates: Vec<f32> = (0..sites).map(|_| random.normal().exp() as f32).collect();
    gene.site_rates = SiteRates::PerSite(Lanes::pack(rates.clone(), 1.0), 1.0);
    let whole = Whole { tree: &tree, rows: &rows, genes: &[gene] };
    let logs = whole.site_log_likelihoods();

    let inner: Vec<usize> =
        (1..tree.lengths.len()).filter(|&branch| tree.topology.children(branch).is_some()).collect();
    for border in [inner[0], inner[inner.len() / 2], inner[inner.len() - 1]] {
        let arcs = [2 * border as u32, 2 * border as u32 + 1];
        let mut exact = Vec::new();
        for (site, rate) in rates.iter().copied().map(f64::from).enumerate() {
            let column: Vec<u8> = sequences.iter().map(|row| row[site]).collect();
            let ends = arcs.map(|arc| oracle.conditional(&tree, arc, &column, rate));
            let expected = oracle.log_likelihood(&ends[0], &ends[1], rate * tree.lengths[border]);
            assert_close(logs[site], expected, 2e-3);
            exact.push((ends, rate));
        }
        let height =
            |length: f64| exact.iter().map(|([a, b], rate)| oracle.log_likelihood(a, b, rate * length)).sum::<f64>();
        let best = (0..40).map(|step| height(10.0 * 0.8f64.powi(step))).fold(f64::NEG_INFINITY, f64::max);
        let stored = whole.partials(&arcs);
        let mut partials = Partials::new(whole.genes, &stored);
        let ends = [0, 1].map(|number| {
            let out = partials.batch.subtree();
            partials.batch.push(Operation::Load { number, out });
            out
        });
        for guess in [1e-6, 0.05, 2.0] {
            let fitted = partials.fit_branch(ends, guess, 1e-7);
            assert!(height(fitted.length) > best - 0.05, "{fitted:?} from {guess}: {} < {best}", height(fitted.length));
        }
    }
}

#[test]
fn site_likelihoods_and_lengths_of_dna_match_the_oracle() {
    check_against_the_oracle(&dna(), b"-NRYB", 14, 150);
}

#[test]
fn site_likelihoods_and_lengths_of_protein_match_the_oracle() {
    check_against_the_oracle(&protein(), b"-XBZ", 9, 21);
}

#[test]
fn the_classes_of_a_gamma_distribution_are_those_of_yang() {
    let rates = |gamma: Gamma| gamma.rates().iter().map(|class| class.rate).collect::<Vec<_>>();
    assert_all_close(&rates(classes(0.5, 4)), &UNEVEN, 1e-3);
    for shape in [0.02, 0.3, 7.0, 1000.0] {
        let all = Gamma { shape, classes: 16, invariable: Some(0.2) }.rates();
        assert_close(all.iter().map(|class| class.rate * class.probability).sum(), 1.0, 1e-9);
        assert!(all.is_sorted_by(|a, b| a.rate < b.rate), "{all:?}");
    }
}

/// From IQ-TREE 2.0.7 with `-te TREE -blfix`, under `GTR{1.3,4,0.9,0.8,5.5}+F{0.3,0.21,0.24,0.25}`, that with
/// `+G4{0.5}` and with `+I{0.3}+G16{0.5}`, and `LG`.
#[test]
fn the_likelihood_of_a_tree_is_that_of_iq_tree() {
    let tree = newick("(t0:0.1,(t1:0.02,t2:0.3):0.001,((t3:1.2,t4:0.05):0.2,t5:0.00001):0.07);");
    let tree = &Embedding::new(&tree, &[0, 1, 2, 3, 4, 5], false).binary;
    let bases = "ACGTACGTAAGGCCTTRAACGT-ACAAAAAGK ACGTACGAAAGGCCTTAAACGTTACAAAAAGM ACTTACGAAGGGCYTTAAAC--TACAAAAACS
                 TCGAACCTNAGTCCTAAGACGTTGCAAAAATW ACGAACCTAAGGCCTAAGABGTTACAAAAAGD ACGTACCTAAGGCCTTAAACGTTACAAAAAHV";
    let residues = "MKVLAAGIEDWFPQRSTYHCNJ MKVLSAGIEDWFPQRSTYHCNL MRILAAG-EBWYPQKSTYHCDI LKVFGAGVZDWFAXRNTFHCNM
                    MKVFAAGVEDWFAQRSTFHCNL MKVLAAGVEDWFPQRSTYHCNL";
    let cases = [
        (dna(), bases, Gamma::EVEN, -129.5627),
        (dna(), bases, classes(0.5, 4), -118.3130),
        (dna(), bases, Gamma { invariable: Some(0.3), ..classes(0.5, 16) }, -116.9376),
        (protein(), residues, Gamma::EVEN, -140.8211),
    ];
    let mut genes = Vec::new();
    for (oracle, text, gamma, expected) in &cases {
        let (mut gene, rows) = gene(oracle, &text.split_whitespace().map(|row| row.into()).collect::<Vec<_>>());
        gene.set_gamma(*gamma);
        let whole = Whole { tree, rows: &rows, genes: std::slice::from_ref(&gene) };
        assert_close(whole.log_likelihood(), *expected, 1e-3);
        assert_close(reference::log_likelihood(whole), *expected, 1e-3);
        genes.push(gene);
    }
    let together = Whole { tree, rows: &[0, 1, 2, 3, 4, 5], genes: &genes }.log_likelihood();
    assert_close(together, cases.iter().map(|case| case.3).sum(), 4e-3);
}

/// The tree is large enough for its partials to be computed again on the way down.
#[test]
fn the_gradient_is_that_of_finite_differences() {
    const STEP: f64 = 1e-4;
    for (oracle, invariable) in [(dna(), None), (dna(), Some(0.2)), (protein(), None)] {
        let random = &mut random(1);
        let tree = clear_tree(200, false, random);
        let (mut gene, rows) = gene(&oracle, &evolve(&oracle, &tree, 40, &[0.0, 0.3, 1.0, 2.0], random));
        gene.set_gamma(Gamma { invariable, ..classes(0.8, 4) });
        gene.rate = 1.3;
        let outcome = Whole { tree: &tree, rows: &rows, genes: &[gene.clone()] }.gradient().remove(0);
        // Each change multiplies a parameter by a factor.
        let check = |found: f64, change: &dyn Fn(&mut Phylogram, &mut Gene, f64)| {
            let [below, above] = [-STEP, STEP].map(|step| {
                let (mut tree, mut gene) = (tree.clone(), gene.clone());
                change(&mut tree, &mut gene, step.exp());
                reference::log_likelihood(Whole { tree: &tree, rows: &rows, genes: &[gene] })
            });
            let expected = (above - below) / (2.0 * STEP);
            assert_close(found, expected, 1e-3 * (1.0 + expected.abs()));
        };
        for branch in (0..tree.lengths.len()).step_by(23) {
            check(outcome.sums[3 + 2 * branch] * tree.lengths[branch], &|tree, _, factor| {
                tree.lengths[branch] *= factor
            });
        }
        check(outcome.gradient.rate, &|_, gene, factor| gene.rate *= factor);
        check(outcome.gradient.shape, &|_, gene, factor| gene.set_gamma(Gamma { shape: 0.8 * factor, ..gene.gamma() }));
        if let Some(share) = invariable {
            check((outcome.gradient.first_class - share * 40.0) / (1.0 - share), &|_, gene, factor| {
                gene.set_gamma(Gamma { invariable: Some(share * factor), ..gene.gamma() });
                gene.rate *= (1.0 - share * factor) / (1.0 - share);
            });
        }
        if gene.states() == 4 {
            for (pair, slope) in gene.substitution.exchange_slopes(&outcome.gradient.matrix).into_iter().enumerate() {
                check(slope, &|_, gene, factor| {
                    let mut model = gene.substitution.clone();
                    model.exchanges[pair] *= factor;
                    gene.set_substitution(model);
                });
            }
        }
    }
}

/// A window of a long gene has several stretches, and loads each one's part of the subtrees around it.
#[test]
fn a_long_alignment_gives_the_same_gains_in_a_window_as_on_the_whole_tree() {
    let random = &mut random(3);
    let tree = clear_tree(24, false, random);
    let (mut gene, rows) = gene(&dna(), &evolve(&dna(), &tree.clone().scaled(5.0), 9000, &[1.0], random));
    gene.set_gamma(classes(1.0, 4));
    assert!(gene.weights.len() * 4 > 2 * STRETCH);
    let whole = Whole { tree: &tree, rows: &rows, genes: &[gene] };
    let regions = Regions::new(&tree, 10, &[]);
    let (borders, region) = (Borders::new(whole, &regions.all), &regions.all[1]);
    let window = &mut Window::new(&borders, &region.leaves, &region.tree, ConstraintKeys::NONE, 0.1);
    let before = window.log_likelihood(window.outward(0));
    window.fit_length(2);
    let gain = window.log_likelihood(window.outward(0)) - before;
    let changed = &regions.grafted(&tree, [(1, &window.arena.finish())].into_iter());
    assert!(gain > 10.0);
    assert_close(gain, Whole { tree: changed, ..whole }.log_likelihood() - whole.log_likelihood(), 0.05);
}
