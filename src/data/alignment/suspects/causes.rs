//! Why a stretch of a sequence does not agree with the others.

use std::ops::Range;

use super::Cause;
use super::screen::{Agreement, Consensus};
use crate::base::vectorised;
use crate::data::alignment::{Alphabet, Residues, UNKNOWN};

/// Bits of a state in a k-mer.
const STATE_BITS: usize = 5;

/// The known states of a sequence, each with its column.
pub(super) type Known = Vec<(u32, u8)>;

fn known_in(row: &[u8], sites: Range<usize>) -> Known {
    let (mut residues, mut count) = (vec![(0, UNKNOWN); sites.len()], 0);
    // Gaps come at random, so a branch on them would be slow.
    for site in sites {
        residues[count] = (site as u32, row[site]);
        count += usize::from(row[site] != UNKNOWN);
    }
    residues.truncate(count);
    residues
}

/// Returns the residues of those few of the `sound` taxa that stretches are compared with.
pub(super) fn sample(residues: &Residues, sound: &[usize]) -> Vec<Known> {
    /// Sites that are read at most, unless three rows have more.
    const MOST_READ: usize = 40_000;
    let count = (MOST_READ / residues.sites()).max(3);
    let chosen = sound.iter().step_by(sound.len().div_ceil(count).max(1));
    chosen.map(|&taxon| known_in(&residues.row(taxon), 0..residues.sites())).collect()
}

/// Calls `visit` on each k-mer of some residues, and on the column of its last one.
fn each_kmer(residues: &[(u32, u8)], length: usize, mut visit: impl FnMut(u128, u32)) {
    let (mut kmer, mask) = (0u128, (1 << (STATE_BITS * length)) - 1);
    for (count, &(column, state)) in residues.iter().enumerate() {
        kmer = kmer << STATE_BITS | u128::from(state);
        if count + 1 >= length {
            visit(kmer & mask, column);
        }
    }
}

/// A k-mer of a stretch, under one of the changes that are tried.
#[derive(Clone, Copy)]
struct Kmer {
    states: u128,
    change: u32,
    column: u32,
    /// The stretch has it twice, so it tells nothing.
    is_repeated: bool,
}

/// An open hash table. Nearly every look-up is for a k-mer that is not there, so most of its slots are empty.
struct Kmers {
    all: Vec<Kmer>,
    /// A place in `all`, or [`Kmers::EMPTY`]. Their number is a power of two.
    slots: Vec<u32>,
}

impl Kmers {
    const EMPTY: u32 = u32::MAX;

    fn with_capacity(count: usize) -> Self {
        const SLOTS_A_KMER: usize = 16;
        Self { all: Vec::with_capacity(count), slots: vec![Self::EMPTY; (SLOTS_A_KMER * count).next_power_of_two()] }
    }

    /// Returns the slot that has a k-mer, or else the empty one where it belongs.
    #[inline(always)]
    fn slot(&self, states: u128) -> usize {
        /// Fibonacci hashing: 2^64 over the golden ratio.
        const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
        let hash = (states as u64 ^ (states >> 64) as u64).wrapping_mul(MIXER);
        let mut slot = (hash >> (u64::BITS - self.slots.len().ilog2())) as usize;
        while self.slots[slot] != Self::EMPTY && self.all[self.slots[slot] as usize].states != states {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }

    fn add(&mut self, states: u128, change: u32, column: u32) {
        let slot = self.slot(states);
        match self.all.get_mut(self.slots[slot] as usize) {
            Some(earlier) => earlier.is_repeated = true,
            None => {
                self.slots[slot] = self.all.len() as u32;
                self.all.push(Kmer { states, change, column, is_repeated: false });
            }
        }
    }

    #[inline(always)]
    fn find(&self, states: u128) -> Option<&Kmer> {
        self.all.get(self.slots[self.slot(states)] as usize).filter(|kmer| !kmer.is_repeated)
    }
}

/// Returns the change that makes the `sites` of a row match one of the `others`, if there is one. K-mers are compared
/// without their gaps, so it does not matter what an aligner has made of the sequence.
pub(super) fn rearrangement(
    row: &[u8],
    sites: &Range<usize>,
    others: &[Known],
    consensus: &Consensus,
) -> Option<Cause> {
    /// Sites of the stretch that are read at most.
    const MOST_KEPT: usize = 100_000;
    /// Chance gives a few shared k-mers at most, and a repeat gives them under several changes.
    const LEAST_SHARED: usize = 12;
    const LEAD: usize = 3;
    let sites = sites.start..sites.end.min(sites.start + MOST_KEPT);
    // Two unrelated sequences then share less than one k-mer.
    let pairs = 3.0 * sites.len() as f64 * row.len() as f64;
    let length = ((libm::log(pairs) / -libm::log(consensus.chance)).ceil() as usize).clamp(1, 127 / STATE_BITS);
    let mut changes = vec![Cause::Shifted, Cause::Reversed];
    if consensus.alphabet == Alphabet::Dna {
        changes.extend([Cause::ReverseComplemented, Cause::Complemented]);
    }
    let mut kmers = Kmers::with_capacity(changes.len() * sites.len());
    for (number, change) in (0..).zip(&changes) {
        let mut changed = known_in(row, sites.clone());
        if matches!(change, Cause::Reversed | Cause::ReverseComplemented) {
            changed.reverse();
        }
        if matches!(change, Cause::Complemented | Cause::ReverseComplemented) {
            // The states of DNA are in the order A, G, C and T.
            for (_, state) in &mut changed {
                *state = 3 - *state;
            }
        }
        each_kmer(&changed, length, |states, column| kmers.add(states, number, column));
    }
    for other in others {
        let (mut shared, mut in_place) = (vec![Vec::new(); changes.len()], 0);
        each_kmer(other, length, |states, column| match kmers.find(states) {
            Some(own) if own.change == 0 && own.column == column => in_place += 1,
            Some(own) => shared[own.change as usize].push(own.column),
            None => {}
        });
        for columns in &mut shared {
            columns.sort_unstable();
            columns.dedup();
        }
        let best = (0..changes.len()).max_by_key(|&number| shared[number].len())?;
        let rest = in_place + shared.iter().map(Vec::len).sum::<usize>() - shared[best].len();
        if shared[best].len() >= LEAST_SHARED.max(LEAD * rest) {
            return Some(changes[best]);
        }
    }
    None
}

/// Whether any other row agrees with the taxon's in these `sites` more than chance, or an aligner's efforts, explain.
pub(super) fn has_relative(residues: &Residues, taxon: usize, sites: &Range<usize>, consensus: &Consensus) -> bool {
    /// On top of what the number of rows calls for, so that chance clears fewer than one foreign sequence in a hundred.
    const MARGIN: f64 = 5.0;
    /// An aligner brings an unrelated sequence this far from chance toward the identity of related ones.
    const FORCED: f64 = 0.4;
    let Consensus { chance, identity, alphabet, .. } = *consensus;
    // Above these identities, sequences are related whatever the others are like.
    let related = if alphabet == Alphabet::Dna { 0.5 } else { 0.2 };
    let least = f64::min(related, chance + FORCED * (identity - chance)).max(chance);
    let needed = MARGIN + libm::log(residues.taxa() as f64);
    let own = residues.row(taxon);
    (0..residues.taxa()).filter(|&other| other != taxon).any(|other| {
        let other = residues.row(other);
        let agreement = vectorised(
            #[inline(always)]
            || Agreement::between(&own[sites.clone()], &other[sites.clone()], UNKNOWN),
        );
        agreement.rate() > least && agreement.evidence_against(chance) > needed
    })
}
