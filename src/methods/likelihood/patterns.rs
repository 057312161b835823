//! An alignment as its distinct sequences and its distinct sites.

use std::collections::HashMap;

use crate::base::hash::mixed;
use crate::base::{LANES, parallel};
use crate::data::alignment::UNKNOWN;
use crate::data::{ConstraintKeys, Sequences};

/// What one sequence has at a block of sites.
pub(super) type Codes = [u8; LANES];

/// Every code is less than this.
const CODES: usize = UNKNOWN as usize + 1;

pub(super) struct Patterns {
    /// For each distinct sequence. The last block is filled up with unknowns.
    pub rows: Vec<Vec<Codes>>,
    /// For each state, a bit for each code that allows it.
    pub allowing: Vec<u32>,
    /// How many sites have each pattern.
    pub counts: Vec<f64>,
    /// For each pattern, a bit for each state that all its sequences allow.
    pub common_states: Vec<u32>,
    /// How many sites have each code in one taxon, and are unknown in all others. They say nothing of the tree.
    pub lone_codes: [f64; CODES],
    /// The columns of the alignment.
    pub columns: f64,
    /// The alignment has only variable sites, and the last four patterns are the constant ones that it left out. Their
    /// counts are zero unless the user gave them.
    pub has_constant_patterns: bool,
}

impl Patterns {
    /// Returns the patterns of these `taxa` of the alignment, and the row of each. Rows are numbered as they first appear.
    /// The taxa that a `constraint` holds may have to lie apart, so they count as distinct.
    pub fn new(sequences: &Sequences, taxa: &[usize], constraint: &ConstraintKeys) -> (Self, Vec<usize>) {
        let (sites, mut counts, lone_codes) = distinct_sites(sequences, taxa);
        let has_constant_patterns = sequences.constant_sites.is_some() || sequences.alignment.lacks_constant_sites;
        if has_constant_patterns {
            counts.extend(sequences.constant_sites.unwrap_or_default());
        }
        let blocks = counts.len().div_ceil(LANES).max(1);
        let packed = parallel::map(taxa, 16, |&taxon| {
            let codes = sequences.alignment.codes(taxon);
            let mut row = vec![[UNKNOWN; LANES]; blocks];
            for (place, &site) in row.as_flattened_mut().iter_mut().zip(&sites) {
                *place = codes[site];
            }
            for (state, pattern) in (sites.len()..counts.len()).enumerate() {
                row.as_flattened_mut()[pattern] = state as u8;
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
        counts.resize(counts.len().max(1), 0.0);
        let allowing = sequences.alignment.alphabet().allowing_codes();
        let columns = sequences.sites.len() as f64;
        (
            Self {
                common_states: common_states(&rows, &allowing, counts.len()),
                rows,
                allowing,
                counts,
                lone_codes,
                columns,
                has_constant_patterns,
            },
            row_of_taxon,
        )
    }

    pub fn is_dna(&self) -> bool {
        self.allowing.len() == 4
    }

    /// Returns how often each state is seen for certain.
    pub fn state_counts(&self) -> Vec<f64> {
        let mut counts = self.lone_codes;
        for row in &self.rows {
            for (&code, count) in row.as_flattened().iter().zip(&self.counts) {
                counts[usize::from(code)] += count;
            }
        }
        counts[..self.allowing.len()].to_vec()
    }

    /// Whether a row knows none of the alignment's sites that another knows.
    pub fn is_blank(&self, row: usize) -> bool {
        self.rows[row].as_flattened()[..self.own_count()].iter().all(|&code| code == UNKNOWN)
    }

    /// Returns the number of the patterns without any constant ones that were added.
    pub fn own_count(&self) -> usize {
        self.counts.len() - 4 * usize::from(self.has_constant_patterns)
    }

    /// Returns the number of sites at which two rows have different states, and the number at which both have one.
    pub fn differences(&self, first: usize, second: usize) -> (f64, f64) {
        let states = self.allowing.len() as u8;
        let (mut different, mut shared) = (0.0, 0.0);
        let (first, second) = (self.rows[first].as_flattened(), self.rows[second].as_flattened());
        for ((&own, &other), count) in first.iter().zip(second).zip(&self.counts) {
            if own < states && other < states {
                shared += count;
                different += if own == other { 0.0 } else { *count };
            }
        }
        (different, shared)
    }
}

fn common_states(rows: &[Vec<Codes>], allowing: &[u32], patterns: usize) -> Vec<u32> {
    let mut seen = vec![0u32; patterns];
    for row in rows {
        for (codes, &code) in seen.iter_mut().zip(row.as_flattened()) {
            *codes |= 1u32.wrapping_shl(code.into());
        }
    }
    let states = |codes: u32| (0..allowing.len()).filter(move |&state| allowing[state] & codes == codes);
    seen.into_iter().map(|codes| states(codes).map(|state| 1 << state).sum()).collect()
}

/// Returns the first site of each pattern that two or more taxa know, how many sites have it, and the lone codes.
fn distinct_sites(sequences: &Sequences, taxa: &[usize]) -> (Vec<usize>, Vec<f64>, [f64; CODES]) {
    let mut hashes = vec![0u128; sequences.alignment.sites()];
    let mut knowing = vec![0u32; hashes.len()];
    let mut least_codes = vec![UNKNOWN; hashes.len()];
    for &taxon in taxa {
        for (site, &code) in sequences.alignment.codes(taxon).iter().enumerate() {
            hashes[site] = mixed(hashes[site], code.into());
            knowing[site] += u32::from(code != UNKNOWN);
            least_codes[site] = least_codes[site].min(code);
        }
    }
    let mut numbers = HashMap::new();
    let (mut firsts, mut counts, mut lone_codes) = (Vec::new(), Vec::new(), [0.0; CODES]);
    for &site in &sequences.sites {
        if knowing[site] < 2 {
            lone_codes[usize::from(least_codes[site])] += 1.0;
            continue;
        }
        let pattern = *numbers.entry(hashes[site]).or_insert(firsts.len());
        if pattern == firsts.len() {
            firsts.push(site);
            counts.push(0.0);
        }
        counts[pattern] += 1.0;
    }
    (firsts, counts, lone_codes)
}
