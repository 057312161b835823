//! Why a stretch of a sequence does not agree with the others.

use std::collections::HashMap;
use std::ops::Range;

use super::Cause;
use super::screen::{Agreement, Consensus};
use crate::base::vectorised;
use crate::data::alignment::{Alphabet, UNKNOWN};

/// Bits of a state in a k-mer.
const STATE_BITS: usize = 5;

/// Calls `visit` on each k-mer of some residues, which come with their columns, and on the column of its last one.
fn each_kmer(residues: impl Iterator<Item = (usize, u8)>, length: usize, mut visit: impl FnMut(u128, usize)) {
    let mut kmer = 0u128;
    for (count, (column, state)) in residues.filter(|residue| residue.1 != UNKNOWN).enumerate() {
        kmer = (kmer << STATE_BITS | u128::from(state)) & ((1 << (STATE_BITS * length)) - 1);
        if count + 1 >= length {
            visit(kmer, column);
        }
    }
}

/// Returns the change that makes the `sites` of a row match one of the `sound` rows, if there is one. K-mers are compared
/// without their gaps, so it does not matter what an aligner has made of the sequence.
pub(super) fn rearrangement(
    row: &[u8],
    sites: &Range<usize>,
    sound: &[&[u8]],
    alphabet: Alphabet,
    chance: f64,
) -> Option<Cause> {
    /// Sites of the sound rows that are read at most, and sites of the stretch.
    const MOST_READ: usize = 40_000;
    const MOST_KEPT: usize = 100_000;
    /// Chance gives a few shared k-mers at most, and a repeat gives them under several changes.
    const LEAST_SHARED: usize = 12;
    const LEAD: usize = 3;
    let sites = sites.start..sites.end.min(sites.start + MOST_KEPT);
    // Two unrelated sequences then share less than one k-mer.
    let pairs = 3.0 * sites.len() as f64 * row.len() as f64;
    let length = ((libm::log(pairs) / -libm::log(chance)).ceil() as usize).clamp(1, 127 / STATE_BITS);
    let mut changes = vec![Cause::Shifted, Cause::Reversed];
    if alphabet == Alphabet::Dna {
        changes.extend([Cause::ReverseComplemented, Cause::Complemented]);
    }
    let mut kmers: HashMap<u128, Vec<(usize, usize)>> = HashMap::new();
    for (number, change) in changes.iter().enumerate() {
        let mut residues: Vec<(usize, u8)> = sites.clone().map(|site| (site, row[site])).collect();
        if matches!(change, Cause::Reversed | Cause::ReverseComplemented) {
            residues.reverse();
        }
        if matches!(change, Cause::Complemented | Cause::ReverseComplemented) {
            // The states of DNA are in the order A, G, C and T.
            residues.iter_mut().filter(|residue| residue.1 != UNKNOWN).for_each(|residue| residue.1 = 3 - residue.1);
        }
        each_kmer(residues.into_iter(), length, |kmer, column| kmers.entry(kmer).or_default().push((number, column)));
    }
    // A k-mer that the stretch has twice tells nothing.
    kmers.retain(|_, places| places.len() == 1);
    let count = (MOST_READ / row.len()).max(3);
    for other in sound.iter().step_by(sound.len().div_ceil(count).max(1)) {
        let (mut shared, mut in_place) = (vec![Vec::new(); changes.len()], 0);
        each_kmer(other.iter().copied().enumerate(), length, |kmer, column| {
            match kmers.get(&kmer).map(|places| places[0]) {
                Some((0, own_column)) if own_column == column => in_place += 1,
                Some((number, own_column)) => shared[number].push(own_column),
                None => {}
            }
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
pub(super) fn has_relative(rows: &[Vec<u8>], taxon: usize, sites: &Range<usize>, consensus: &Consensus) -> bool {
    /// On top of what the number of rows calls for, so that chance clears fewer than one foreign sequence in a hundred.
    const MARGIN: f64 = 5.0;
    /// An aligner brings an unrelated sequence this far from chance toward the identity of related ones.
    const FORCED: f64 = 0.4;
    let Consensus { chance, identity, alphabet, .. } = *consensus;
    // Above these identities, sequences are related whatever the others are like.
    let related = if alphabet == Alphabet::Dna { 0.5 } else { 0.2 };
    let least = f64::min(related, chance + FORCED * (identity - chance)).max(chance);
    let needed = MARGIN + libm::log(rows.len() as f64);
    (0..rows.len()).filter(|&other| other != taxon).any(|other| {
        let agreement = vectorised(
            #[inline(always)]
            || Agreement::between(&rows[taxon][sites.clone()], &rows[other][sites.clone()], UNKNOWN),
        );
        agreement.rate() > least && agreement.evidence_against(chance) > needed
    })
}
