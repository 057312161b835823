//! Sequences as planes of bits, and the counts of pairs, 64 sites at a time.

use super::genomes::Genomes;
use super::{Alphabet, Residues, UNKNOWN};
use crate::base::parallel;

/// Words in a block. Planes are padded to whole blocks, so that the loops have no tails.
const BLOCK: usize = 4;

/// What two sequences show at the sites that both know.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub sites: u32,
    pub differences: u32,
    /// Of the differences, those between the two purines and between the two pyrimidines.
    pub transitions: [u32; 2],
}

/// For each taxon, a plane of its known sites, then a plane for each bit of the state, the highest first.
#[derive(Clone)]
pub(crate) struct Planes {
    planes: usize,
    words: usize,
    bits: Vec<u64>,
    /// For each taxon, the words after which it knows no site.
    extents: Vec<usize>,
}

impl Planes {
    /// Packs the given sites of each row; a site may be listed more than once.
    pub fn new(residues: &Residues, alphabet: Alphabet, sites: &[usize]) -> Self {
        let planes = if alphabet == Alphabet::Dna { 3 } else { 6 };
        let mut packed = Self::blank(residues.taxa(), planes, sites.len());
        let words = packed.words;
        parallel::each(packed.groups_mut(1).enumerate(), 16, |(taxon, bits)| {
            let row = residues.row(taxon);
            for (word, sites) in sites.chunks(64).enumerate() {
                let mut states = [UNKNOWN; 64];
                states.iter_mut().zip(sites).for_each(|(state, &site)| *state = row[site]);
                bits[word] = lowest_bits(states.map(|state| u8::from(state != UNKNOWN)));
                for plane in 1..planes {
                    bits[plane * words + word] = lowest_bits(states.map(|state| state >> (planes - 1 - plane)));
                }
            }
        });
        for taxon in 0..residues.taxa() {
            let last = packed.plane(taxon, 0).iter().rposition(|&known| known != 0);
            packed.extents[taxon] = last.map_or(0, |last| (last + 1).next_multiple_of(2 * BLOCK).min(words));
        }
        packed
    }

    /// No site is known yet.
    pub fn blank(taxa: usize, planes: usize, sites: usize) -> Self {
        let words = sites.div_ceil(64).next_multiple_of(BLOCK).max(BLOCK);
        Self { planes, words, bits: vec![0; taxa * planes * words], extents: vec![words; taxa] }
    }

    /// The planes of so many taxa at a time.
    pub fn groups_mut(&mut self, taxa: usize) -> std::slice::ChunksMut<'_, u64> {
        self.bits.chunks_mut(taxa * self.planes * self.words)
    }

    /// Of one plane.
    pub fn words(&self) -> usize {
        self.words
    }

    pub fn taxon_bytes(&self) -> usize {
        size_of::<u64>() * self.planes * self.words
    }

    #[cfg(feature = "gpu")]
    pub fn taxa(&self) -> usize {
        self.bits.len() / (self.planes * self.words)
    }

    pub fn planes(&self) -> usize {
        self.planes
    }

    #[inline(always)]
    pub fn plane(&self, taxon: usize, plane: usize) -> &[u64] {
        &self.bits[(taxon * self.planes + plane) * self.words..][..self.words]
    }

    /// The CPU twin of the pair-count shader.
    #[inline(always)]
    pub fn pair_counts(&self, i: usize, j: usize) -> Counts {
        let mut totals = [0u64; 4];
        let mut count = |kinds: [u64; 4]| (0..4).for_each(|kind| totals[kind] += u64::from(kinds[kind].count_ones()));
        if self.planes == 3 {
            let ([known_i, high_i, low_i], [known_j, high_j, low_j]) = (self.dna(i), self.dna(j));
            for word in 0..self.words.min(self.extents[i]).min(self.extents[j]) {
                let known = known_i[word] & known_j[word];
                let (transversion, low) = (known & (high_i[word] ^ high_j[word]), known & (low_i[word] ^ low_j[word]));
                let transition = low & !transversion;
                count([known, transversion | low, transition & !high_i[word], transition & high_i[word]]);
            }
        } else {
            (totals[0], totals[1]) = self.differing_states(i, j);
        }
        let [sites, differences, purines, pyrimidines] = totals.map(|total| total as u32);
        Counts { sites, differences, transitions: [purines, pyrimidines] }
    }

    /// The sites that both know, and those of them at which any plane differs.
    #[inline(always)]
    pub fn differing_states(&self, i: usize, j: usize) -> (u64, u64) {
        let (own, other) = (self.blocks(i), self.blocks(j));
        let blocks = self.words / BLOCK;
        let (mut shared, mut differences) = ([0; BLOCK], [0; BLOCK]);
        for block in 0..self.extents[i].min(self.extents[j]) / BLOCK {
            let mut different = [0; BLOCK];
            for plane in 1..self.planes {
                let at = plane * blocks + block;
                for word in 0..BLOCK {
                    different[word] |= own[at][word] ^ other[at][word];
                }
            }
            for word in 0..BLOCK {
                let known = own[block][word] & other[block][word];
                shared[word] += u64::from(known.count_ones());
                differences[word] += u64::from((known & different[word]).count_ones());
            }
        }
        (shared.iter().sum(), differences.iter().sum())
    }

    /// All planes of a taxon.
    #[inline(always)]
    fn blocks(&self, taxon: usize) -> &[[u64; BLOCK]] {
        let words = self.planes * self.words;
        self.bits[taxon * words..][..words].as_chunks().0
    }

    /// The sites that both know, and the bits of all planes that differ at them.
    #[inline(always)]
    pub fn differing_bits(&self, i: usize, j: usize) -> (u64, u64) {
        let (known_i, known_j) = (self.plane(i, 0), self.plane(j, 0));
        let (mut shared, mut differences) = (0, 0);
        for word in 0..self.words {
            shared += u64::from((known_i[word] & known_j[word]).count_ones());
        }
        for plane in 1..self.planes {
            let (own, other) = (self.plane(i, plane), self.plane(j, plane));
            for word in 0..self.words {
                differences += u64::from((known_i[word] & known_j[word] & (own[word] ^ other[word])).count_ones());
            }
        }
        (shared, differences)
    }

    /// The sites at which both have state 1 of two.
    #[inline(always)]
    pub fn common_ones(&self, i: usize, j: usize) -> usize {
        common(self.plane(i, 1), self.plane(j, 1))
    }

    #[inline(always)]
    fn dna(&self, taxon: usize) -> [&[u64]; 3] {
        [self.plane(taxon, 0), self.plane(taxon, 1), self.plane(taxon, 2)]
    }

    /// How often each base of `i` faces each base of `j`.
    #[inline(always)]
    pub fn joint_bases(&self, i: usize, j: usize) -> [[u32; 4]; 4] {
        let bases = |[known, high, low]: [&[u64]; 3], word: usize| {
            let (known, high, low) = (known[word], high[word], low[word]);
            [known & !high & !low, known & !high & low, known & high & !low, known & high & low]
        };
        let (own, other, mut joint) = (self.dna(i), self.dna(j), [[0; 4]; 4]);
        for word in 0..self.words {
            for (row, a) in joint.iter_mut().zip(bases(own, word)) {
                row.iter_mut().zip(bases(other, word)).for_each(|(cell, b)| *cell += (a & b).count_ones());
            }
        }
        joint
    }
}

/// Gives the planes of one genome at a time, as changes to those of the reference.
pub(crate) struct GenomePlanes<'a> {
    genomes: &'a Genomes,
    reference: Planes,
    /// The place of each site in the planes, if it has one.
    places: Vec<Option<u32>>,
}

impl<'a> GenomePlanes<'a> {
    /// The `sites` do not repeat.
    pub fn new(genomes: &'a Genomes, sites: &[usize]) -> Self {
        let mut places = vec![None; genomes.reference().len()];
        for (place, &site) in (0..).zip(sites) {
            places[site] = Some(place);
        }
        let reference = Planes::new(&Residues::Rows(vec![genomes.reference().to_vec()]), Alphabet::Dna, sites);
        Self { genomes, reference, places }
    }

    /// Returns planes that have only this taxon.
    pub fn of(&self, taxon: usize) -> Planes {
        let mut planes = self.reference.clone();
        for run in &self.genomes.rows()[taxon] {
            for (plane, bit) in [u8::from(!run.is_gap()), run.code >> 1 & 1, run.code & 1].into_iter().enumerate() {
                for &place in self.places[run.sites()].iter().flatten() {
                    let word = &mut planes.bits[plane * planes.words + place as usize / 64];
                    *word = *word & !(1 << (place % 64)) | u64::from(bit) << (place % 64);
                }
            }
        }
        planes
    }
}

/// How many bits both have.
#[inline(always)]
pub(crate) fn common(first: &[u64], second: &[u64]) -> usize {
    first.iter().zip(second).map(|(a, b)| (a & b).count_ones() as usize).sum()
}

/// Gathers the lowest bit of each byte; one multiplication does eight.
#[inline(always)]
pub(crate) fn lowest_bits(bytes: [u8; 64]) -> u64 {
    let gather = |eight: &[u8; 8]| {
        (u64::from_le_bytes(*eight) & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080) >> 56
    };
    bytes.as_chunks().0.iter().rev().fold(0, |word, eight| word << 8 | gather(eight))
}
