//! The arithmetic, against the oracle and against IQ-TREE.

use super::oracle::Oracle;
use super::{dna, protein, sequences};
use crate::ancestral::lanes::Lanes;
use crate::ancestral::patterns::Patterns;
use crate::ancestral::process::{Process, STRETCH, Substitution};
use crate::ancestral::whole::Whole;
use crate::distance::Spectrum;
use crate::simd::LANES;
use crate::simulate;
use crate::testing::{assert_all_close, assert_close, newick, random};
use crate::tree::constraint::Constraint;
use crate::tree::{Embedding, Phylogram};

#[test]
fn the_exponential_and_the_logarithm_keep_six_digits() {
    for step in -300..=50 {
        let size = 1.1f32.powi(step);
        let change = f64::from((Lanes::ONE * -size).exp_m1().0[3]);
        assert_close(change / (-f64::from(size)).exp_m1(), 1.0, 1e-6);
        let exact = f64::from(size).ln() + 8f64.ln();
        assert_close(
            f64::from((Lanes::ONE * size).ln_scaled(Lanes::ONE * 3.0).0[3]),
            exact,
            3e-7 * (1.0 + exact.abs()),
        );
    }
}

fn substitution<const S: usize>(oracle: &Oracle) -> Substitution<S> {
    Substitution::new(&Spectrum::new(&oracle.exchanges, std::array::from_fn(|state| oracle.frequencies[state])))
}

/// Random letters, so that even the shortest branches have changes, on lengths from 1e-7 to 3.
fn check_against_the_oracle<const S: usize>(oracle: &Oracle, odd_letters: &[u8], taxa: usize, sites: usize) {
    let random = &mut random(S as u64);
    let mut tree = simulate::tree(taxa, false, random);
    tree.lengths.iter_mut().for_each(|length| *length = 3.0 * 10f64.powf(-7.5 * random.uniform().powi(3)));
    let letters = [oracle.letters, oracle.letters, odd_letters].concat();
    let rows: Vec<Vec<u8>> =
        (0..taxa).map(|_| (0..sites).map(|_| letters[random.below(letters.len())]).collect()).collect();
    let patterns = Patterns::new(&sequences(&rows), &(0..taxa).collect::<Vec<_>>(), Constraint::NONE);
    assert_eq!((patterns.count, patterns.rows.len()), (sites, taxa));
    let rates: Vec<Lanes> =
        patterns.weights.iter().map(|_| Lanes([0; LANES].map(|_| random.normal().exp() as f32))).collect();
    let substitution = &substitution::<S>(oracle);
    let process = Process { classes: 1, substitution, rates: &rates, weights: &patterns.weights, shortest: 1e-7 };
    let whole = Whole { tree: &tree, patterns: &patterns, process };

    let inner: Vec<usize> =
        (1..tree.lengths.len()).filter(|&branch| tree.topology.children(branch).is_some()).collect();
    let borders = [inner[0], inner[inner.len() / 2], inner[inner.len() - 1]];
    let (ancestors, logs) = (whole.ancestors(&borders), whole.site_logs());
    for border in borders {
        let arcs = [2 * border as u32, 2 * border as u32 + 1];
        let mut exact = Vec::new();
        for site in 0..sites {
            let (block, lane) = (site / LANES, site % LANES);
            let (column, rate) =
                (rows.iter().map(|row| row[site]).collect::<Vec<_>>(), f64::from(rates[block].0[lane]));
            let ends = arcs.map(|arc| oracle.conditional(&tree, arc, &column, rate));
            for (arc, expected) in arcs.iter().zip(&ends) {
                let found = ancestors[arc][block].chances.states.map(|lanes| f64::from(lanes.0[lane]));
                let scale = expected.iter().sum::<f64>() / found.iter().sum::<f64>();
                assert_all_close(&found.map(|chance| chance * scale), expected, 1e-3);
            }
            let expected = oracle.log_likelihood(&ends[0], &ends[1], rate * tree.lengths[border]);
            assert_close(f64::from(logs[block].0[lane]), expected, 2e-3);
            exact.push((ends, rate));
        }
        let height =
            |length: f64| exact.iter().map(|([a, b], rate)| oracle.log_likelihood(a, b, rate * length)).sum::<f64>();
        let best = (0..40).map(|step| height(10.0 * 0.8f64.powi(step))).fold(f64::NEG_INFINITY, f64::max);
        for guess in [1e-6, 0.05, 2.0] {
            let distance = process.distance(&ancestors[&arcs[0]], &ancestors[&arcs[1]], guess);
            assert!(
                height(distance.length) > best - 0.05,
                "{distance:?} from {guess}: {} < {best}",
                height(distance.length)
            );
        }
    }
}

#[test]
fn conditional_likelihoods_and_distances_of_dna_match_the_oracle() {
    check_against_the_oracle::<4>(&dna(), b"-NRYB", 14, 150);
}

#[test]
fn conditional_likelihoods_and_distances_of_protein_match_the_oracle() {
    check_against_the_oracle::<20>(&protein(), b"-XBZ", 9, 21);
}

/// With every site in each of these `classes` of rates.
fn log_likelihood<const S: usize>(oracle: &Oracle, rows: &[Vec<u8>], tree: &Phylogram, classes: &[f32]) -> f64 {
    let patterns = Patterns::new(&sequences(rows), &(0..rows.len()).collect::<Vec<_>>(), Constraint::NONE);
    let rates = classes.iter().map(|&rate| Lanes::ONE * rate).collect::<Vec<_>>().repeat(patterns.weights.len());
    let process = Process {
        classes: classes.len(),
        substitution: &substitution::<S>(oracle),
        rates: &rates,
        weights: &patterns.weights,
        shortest: 0.0,
    };
    Whole { tree, patterns: &patterns, process }.log_likelihood()
}

/// From IQ-TREE 2.0.7 with `-te TREE -blfix`, under `GTR{1.3,4,0.9,0.8,5.5}+F{0.3,0.21,0.24,0.25}`, that with
/// `+G4{0.5}`, and `LG`.
#[test]
fn the_likelihood_of_a_tree_is_that_of_iq_tree() {
    let tree = newick("(t0:0.1,(t1:0.02,t2:0.3):0.001,((t3:1.2,t4:0.05):0.2,t5:0.00001):0.07);");
    let tree = Embedding::new(&tree, &[0, 1, 2, 3, 4, 5], false).binary;
    let rows = |text: &str| text.split_whitespace().map(|row| row.as_bytes().to_vec()).collect::<Vec<_>>();
    let bases = rows(
        "ACGTACGTAAGGCCTTRAACGT-ACAAAAAGK ACGTACGAAAGGCCTTAAACGTTACAAAAAGM ACTTACGAAGGGCYTTAAAC--TACAAAAACS
         TCGAACCTNAGTCCTAAGACGTTGCAAAAATW ACGAACCTAAGGCCTAAGABGTTACAAAAAGD ACGTACCTAAGGCCTTAAACGTTACAAAAAHV",
    );
    assert_close(log_likelihood::<4>(&dna(), &bases, &tree, &[1.0]), -129.5627, 1e-3);
    let classes = [0.033388, 0.251916, 0.820268, 2.894428];
    assert_close(log_likelihood::<4>(&dna(), &bases, &tree, &classes), -118.3130, 1e-3);
    let residues = rows(
        "MKVLAAGIEDWFPQRSTYHCNJ MKVLSAGIEDWFPQRSTYHCNL MRILAAG-EBWYPQKSTYHCDI LKVFGAGVZDWFAXRNTFHCNM MKVFAAGVEDWFAQRSTFHCNL
         MKVLAAGVEDWFPQRSTYHCNL",
    );
    assert_close(log_likelihood::<20>(&protein(), &residues, &tree, &[1.0]), -140.8211, 1e-3);
}

#[test]
fn a_long_alignment_is_the_sum_of_its_stretches() {
    let (random, blocks) = (&mut random(3), 2 * STRETCH + 5);
    let weights: Vec<Lanes> = (0..blocks).map(|block| Lanes::ONE * (block % 3) as f32).collect();
    let rates: Vec<Lanes> = (0..blocks).map(|block| Lanes::ONE * (1 + block % 5) as f32).collect();
    let process = Process {
        classes: 1,
        substitution: &substitution::<4>(&dna()),
        rates: &rates,
        weights: &weights,
        shortest: 0.0,
    };
    let rows = [0, 1].map(|_| (0..blocks).map(|_| [0; LANES].map(|_| random.below(4) as u8)).collect::<Vec<_>>());
    let curve = |blocks: std::ops::Range<usize>| {
        let process = process.part(blocks.clone());
        let [first, second] = rows.each_ref().map(|row| {
            let mut tip = process.blank_ancestor();
            process.tip(&row[blocks.clone()], &[1, 2, 4, 8], &mut tip);
            tip
        });
        process.curve(&first, &second, 0.1)
    };
    let parts: Vec<[f64; 3]> = (0..blocks).map(|block| curve(block..block + 1)).collect();
    assert_all_close(&curve(0..blocks), &[0, 1, 2].map(|k| parts.iter().map(|part| part[k]).sum()), 1e-12);
}
