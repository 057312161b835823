//! An alignment as its distinct sequences and its distinct sites.

use std::collections::HashMap;

use super::lanes::Lanes;
use crate::distance::{Sequences, UNKNOWN};
use crate::hash::mixed;
use crate::parallel;
use crate::simd::LANES;
use crate::tree::constraint::Constraint;

/// What one sequence has at a block of sites.
pub(super) type Codes = [u8; LANES];

pub(super) struct Patterns {
    /// For each distinct sequence.
    pub rows: Vec<Vec<Codes>>,
    /// For each taxon, its sequence. They are numbered as they first appear.
    pub row_of_taxon: Vec<usize>,
    /// For each state, a bit for each code that allows it.
    pub allowing: Vec<u32>,
    /// How many sites each pattern stands for. The last block is filled up with none.
    pub weights: Vec<Lanes>,
    pub count: usize,
    /// The sum of the weights.
    pub sites: usize,
}

impl Patterns {
    /// Of these `taxa` of the alignment, in this order. Those that a `constraint` on them holds may have to lie apart,
    /// so they count as distinct.
    pub fn new(sequences: &Sequences, taxa: &[usize], constraint: &Constraint) -> Self {
        let (sites, counts) = distinct_sites(sequences, taxa);
        let blocks = sites.len().div_ceil(LANES);
        let mut weights = vec![Lanes::ZERO; blocks];
        for (pattern, &count) in counts.iter().enumerate() {
            weights[pattern / LANES].0[pattern % LANES] = count as f32;
        }
        let packed = parallel::map(taxa, 16, |&taxon| {
            let codes = sequences.codes(taxon);
            let mut row = vec![[UNKNOWN; LANES]; blocks];
            for (place, &site) in row.as_flattened_mut().iter_mut().zip(&sites) {
                *place = codes[site];
            }
            row
        });
        let mut numbers = HashMap::new();
        let mut row_of_taxon = Vec::with_capacity(taxa.len());
        for (taxon, row) in packed.iter().enumerate() {
            let next = numbers.len();
            row_of_taxon.push(*numbers.entry((row.as_flattened(), constraint.key(taxon))).or_insert(next));
        }
        let mut rows = Vec::new();
        for (row, &number) in packed.into_iter().zip(&row_of_taxon) {
            if number == rows.len() {
                rows.push(row);
            }
        }
        Self {
            rows,
            row_of_taxon,
            allowing: sequences.alignment.alphabet().allowing_codes(),
            weights,
            count: sites.len(),
            sites: counts.iter().sum(),
        }
    }

    pub fn is_dna(&self) -> bool {
        self.allowing.len() == 4
    }

    /// How often each state is seen for certain.
    pub fn state_counts<const S: usize>(&self) -> [f64; S] {
        let mut counts = [0.0; 32];
        for row in &self.rows {
            for (codes, weights) in row.iter().zip(&self.weights) {
                for (&code, weight) in codes.iter().zip(weights.0) {
                    counts[usize::from(code)] += f64::from(weight);
                }
            }
        }
        std::array::from_fn(|state| counts[state])
    }
}

/// The first site of each pattern, and how many sites have it. A site that fewer than two taxa know says nothing.
fn distinct_sites(sequences: &Sequences, taxa: &[usize]) -> (Vec<usize>, Vec<usize>) {
    let mut hashes = vec![0u128; sequences.alignment.sites()];
    let mut knowing = vec![0u32; hashes.len()];
    for &taxon in taxa {
        for (site, &code) in sequences.codes(taxon).iter().enumerate() {
            hashes[site] = mixed(hashes[site], code.into());
            knowing[site] += u32::from(code != UNKNOWN);
        }
    }
    let mut numbers = HashMap::new();
    let (mut firsts, mut counts) = (Vec::new(), Vec::new());
    for &site in sequences.sites.iter().filter(|&&site| knowing[site] >= 2) {
        let pattern = *numbers.entry(hashes[site]).or_insert(firsts.len());
        if pattern == firsts.len() {
            firsts.push(site);
            counts.push(0);
        }
        counts[pattern] += 1;
    }
    (firsts, counts)
}
