//! Genotypes, alleles and characters, packed locus by locus: a few bits for each taxon.

use std::collections::BTreeMap;

use super::counts::{Planes, lowest_bits};
use super::joining::Label;
use crate::base::parallel;

/// How the planes of a locus are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Coding {
    pub planes: usize,
    /// If given, each plane in which two taxa differ is one of so many steps to a whole difference. Otherwise the
    /// planes spell a state, and any difference is a whole one.
    pub steps: Option<usize>,
}

/// A row of bits for the taxa that are known, then one for each plane.
#[derive(Clone, Debug)]
pub(crate) struct Locus {
    coding: Coding,
    bits: Box<[u64]>,
}

/// A bit for each item that passes the test.
fn pack<T: Copy>(items: &[T], test: impl Fn(T) -> bool, out: &mut Vec<u64>) {
    for chunk in items.chunks(64) {
        let mut flags = [0; 64];
        for (flag, &item) in flags.iter_mut().zip(chunk) {
            *flag = u8::from(test(item));
        }
        out.push(lowest_bits(flags));
    }
}

impl Locus {
    /// The dose of a taxon that has no call.
    pub const UNCALLED: u8 = u8::MAX;

    /// Nothing where a taxon's state is unknown.
    pub fn of_states(states: &[Option<u32>]) -> Self {
        let highest = states.iter().flatten().copied().max().unwrap_or(0);
        let planes = highest.max(1).ilog2() as usize + 1;
        let mut bits = Vec::with_capacity((planes + 1) * states.len().div_ceil(64));
        pack(states, |state| state.is_some(), &mut bits);
        for plane in 0..planes {
            pack(states, |state| state.unwrap_or(0) >> plane & 1 == 1, &mut bits);
        }
        Self { coding: Coding { planes, steps: None }, bits: bits.into() }
    }

    /// For each allele, how many of its `ploidy` copies each taxon has. Of two alleles, only one is given. A plane
    /// tells whether a dose exceeds some number, so two doses differ in as many planes as copies.
    #[inline(always)]
    pub fn of_doses(alleles: &[Vec<u8>], ploidy: u8) -> Self {
        let planes = alleles.len() * usize::from(ploidy);
        let mut bits = Vec::with_capacity((planes + 1) * alleles[0].len().div_ceil(64));
        pack(&alleles[0], |dose| dose != Self::UNCALLED, &mut bits);
        for doses in alleles {
            for fewer in 0..ploidy {
                pack(doses, |dose| dose > fewer && dose != Self::UNCALLED, &mut bits);
            }
        }
        // With all alleles given, a copy that differs shows twice: as one allele's gain and another's loss.
        let steps = usize::from(ploidy) * alleles.len().min(2);
        Self { coding: Coding { planes, steps: Some(steps) }, bits: bits.into() }
    }

    /// The least ploidy that all of these divide. Samples are brought to it, so that their shares of each allele are
    /// compared. Zero stands for no call.
    pub fn common_ploidy(ploidies: &[usize]) -> Result<u8, String> {
        let mut common = 1;
        for &ploidy in ploidies {
            let step = common;
            while ploidy > 0 && common % ploidy != 0 && common < usize::from(Self::UNCALLED) {
                common += step;
            }
        }
        u8::try_from(common).ok().filter(|&common| common < Self::UNCALLED).ok_or_else(|| {
            format!("the ploidies at this site have no common multiple below {}; leave the site out", Self::UNCALLED)
        })
    }

    /// What [`Locus::of_states`] was given.
    pub(crate) fn states(&self, taxa: usize) -> Vec<Option<u32>> {
        let state = |taxon| (0..self.coding.planes).map(|plane| u32::from(self.bit(plane + 1, taxon)) << plane).sum();
        (0..taxa).map(|taxon| self.bit(0, taxon).then(|| state(taxon))).collect()
    }

    /// Of a genotype.
    pub(crate) fn ploidy(&self) -> usize {
        let Coding { planes, steps } = self.coding;
        steps.map_or(1, |steps| if steps == planes { steps } else { steps / 2 })
    }

    /// What [`Locus::of_doses`] was given. If that was one allele of two, the other comes first.
    pub(crate) fn doses(&self, taxa: usize) -> Vec<Vec<u8>> {
        let ploidy = self.ploidy();
        let dose = |allele: usize, taxon: usize| {
            let count = (0..ploidy).filter(|fewer| self.bit(1 + allele * ploidy + fewer, taxon)).count();
            if self.bit(0, taxon) { count as u8 } else { Self::UNCALLED }
        };
        let mut alleles: Vec<Vec<u8>> = Vec::new();
        for allele in 0..self.coding.planes / ploidy {
            alleles.push((0..taxa).map(|taxon| dose(allele, taxon)).collect());
        }
        if let [given] = &alleles[..] {
            let rest = |&dose: &u8| if dose == Self::UNCALLED { dose } else { ploidy as u8 - dose };
            alleles.insert(0, given.iter().map(rest).collect());
        }
        alleles
    }

    /// Whether two taxa that are known differ.
    pub fn is_variable(&self) -> bool {
        let mut rows = self.rows();
        let known = rows.next().expect("the first row is of the known taxa");
        rows.any(|plane| plane != known && plane.iter().any(|&word| word != 0))
    }

    fn bit(&self, row: usize, taxon: usize) -> bool {
        let words = self.bits.len() / (self.coding.planes + 1);
        self.bits[row * words + taxon / 64] >> (taxon % 64) & 1 == 1
    }

    fn rows(&self) -> impl Iterator<Item = &[u64]> {
        self.bits.chunks(self.bits.len() / (self.coding.planes + 1))
    }

    fn subset(&self, taxa: &[usize]) -> Self {
        let mut bits = Vec::new();
        for row in self.rows() {
            pack(taxa, |taxon| row[taxon / 64] >> (taxon % 64) & 1 == 1, &mut bits);
        }
        Self { coding: self.coding, bits: bits.into() }
    }
}

/// Where a locus lies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Position {
    pub chromosome: usize,
    pub base: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Loci {
    pub taxa: usize,
    pub loci: Vec<Locus>,
    /// The states are 0 for absent and 1 for present.
    pub is_binary: bool,
    /// Empty unless the file gives them.
    pub positions: Vec<Position>,
    /// Empty unless the file gives them, and was read for `add`.
    pub labels: Vec<Label>,
    /// The states are the values of the file's symbols, and so mean the same in any other file.
    pub are_symbols: bool,
    pub unlisted: Unlisted,
    /// Every locus has the alleles from 1 up, with none skipped, as if they had been numbered for this file alone.
    pub has_own_numbers: bool,
}

/// What the taxa of a file have at a locus that only another file lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unlisted {
    Unknown,
    /// The user has said so.
    Reference,
    /// The file has only variants, but the user has not said so.
    ProbablyReference,
}

impl Loci {
    pub fn new(taxa: usize, is_binary: bool) -> Self {
        Self {
            taxa,
            loci: Vec::new(),
            is_binary,
            positions: Vec::new(),
            labels: Vec::new(),
            are_symbols: false,
            unlisted: Unlisted::Unknown,
            has_own_numbers: false,
        }
    }

    /// Characters of one symbol each, in any letter case. Other symbols than digits and letters are unknown.
    pub fn of_symbols(rows: &[Vec<u8>]) -> Self {
        // Where it is the only letter, N is an unknown as in DNA.
        let has_letters = rows.iter().flatten().any(|symbol| symbol.is_ascii_alphabetic() && !b"Nn".contains(symbol));
        let state = |symbol: u8| char::from(symbol).to_digit(if has_letters { 36 } else { 10 });
        let is_binary = rows.iter().flatten().all(|&symbol| state(symbol).is_none_or(|state| state < 2));
        let locus = |site: usize| Locus::of_states(&rows.iter().map(|row| state(row[site])).collect::<Vec<_>>());
        Self { loci: parallel::map(0..rows[0].len(), 16, locus), are_symbols: true, ..Self::new(rows.len(), is_binary) }
    }

    pub fn subset(&self, taxa: &[usize]) -> Self {
        let loci = parallel::map(&self.loci, 16, |locus| locus.subset(taxa));
        Self { taxa: taxa.len(), loci, positions: self.positions.clone(), labels: self.labels.clone(), ..*self }
    }

    pub fn is_complete(&self, site: usize) -> bool {
        let known = &self.loci[site].bits[..self.taxa.div_ceil(64)];
        known.iter().map(|word| word.count_ones() as usize).sum::<usize>() == self.taxa
    }

    /// All that distances depend on, for a fingerprint.
    pub fn bytes(&self) -> impl Iterator<Item = u8> {
        let words = self.loci.iter().flat_map(|locus| {
            let coding = [locus.coding.planes as u64, locus.coding.steps.unwrap_or(0) as u64];
            coding.into_iter().chain(locus.bits.iter().copied())
        });
        words.flat_map(u64::to_le_bytes)
    }

    /// For each taxon, a bit for each of `sites` that it knows.
    pub fn known_bits(&self, sites: &[usize]) -> Vec<Vec<u64>> {
        let planes = self.transposed(sites, 1);
        (0..self.taxa).map(|taxon| planes.plane(taxon, 0)[..sites.len().div_ceil(64)].to_vec()).collect()
    }

    /// The given sites, which may repeat, taxon by taxon. Sites that are coded alike share their planes.
    pub fn planes(&self, sites: &[usize]) -> Vec<(Coding, Planes)> {
        let mut groups = Vec::new();
        for (coding, places) in self.by_coding(sites) {
            let own: Vec<usize> = places.iter().map(|&place| sites[place]).collect();
            groups.push((coding, self.transposed(&own, coding.planes + 1)));
        }
        groups
    }

    /// The places in `sites` of those with each coding.
    pub fn by_coding(&self, sites: &[usize]) -> BTreeMap<Coding, Vec<usize>> {
        let mut groups: BTreeMap<Coding, Vec<usize>> = BTreeMap::new();
        for (place, &site) in sites.iter().enumerate() {
            groups.entry(self.loci[site].coding).or_default().push(place);
        }
        groups
    }

    /// The first `rows` rows of each site.
    fn transposed(&self, sites: &[usize], rows: usize) -> Planes {
        let groups = self.taxa.div_ceil(64);
        let mut planes = Planes::blank(self.taxa, rows, sites.len());
        let words = planes.words();
        parallel::each(planes.groups_mut(64).enumerate(), 1, |(group, bits)| {
            for (word, sites) in sites.chunks(64).enumerate() {
                for row in 0..rows {
                    let mut square = [0; 64];
                    for (cell, &site) in square.iter_mut().zip(sites) {
                        *cell = self.loci[site].bits[row * groups + group];
                    }
                    transpose(&mut square);
                    for (taxon, cell) in bits.chunks_mut(rows * words).zip(square) {
                        taxon[row * words + word] = cell;
                    }
                }
            }
        });
        planes
    }
}

/// Mirrors a square of bits, by swapping the off-diagonal quarters of ever smaller squares.
fn transpose(square: &mut [u64; 64]) {
    let mut mask = u64::from(u32::MAX);
    for half in [32, 16, 8, 4, 2, 1] {
        for rows in square.chunks_mut(2 * half) {
            let (upper, lower) = rows.split_at_mut(half);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let swapped = ((*upper >> half) ^ *lower) & mask;
                *upper ^= swapped << half;
                *lower ^= swapped;
            }
        }
        mask ^= mask << (half / 2);
    }
}
