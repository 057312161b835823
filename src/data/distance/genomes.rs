//! The counts of pairs of near-identical genomes, in a time that follows their differences from the reference.

use std::ops::Range;

use crate::data::alignment::counts::Counts;
use crate::data::alignment::genomes::{Genomes, Run};

/// Three counts share a word, each with so many bits: differences, and the two kinds of transition.
const FIELD_BITS: usize = 21;
/// In a probe, a column that the taxon does not know.
const GAP: u8 = 4;

/// The sites that each taxon lacks, as ranges of the sites that are counted.
pub(super) struct Gaps {
    pub sites: usize,
    pub rows: Vec<Vec<Range<u32>>>,
}

impl Gaps {
    /// Of these `sites`, which may repeat.
    pub fn new(genomes: &Genomes, sites: &[usize]) -> Self {
        let starts = starts(genomes, sites);
        let of_taxon = |runs: &Vec<Run>| {
            let mut gaps: Vec<Range<u32>> = Vec::new();
            for gap in runs.iter().filter(|run| run.is_gap()).map(|run| renumbered(run, &starts)) {
                match gaps.last_mut() {
                    Some(last) if last.end == gap.start => last.end = gap.end,
                    _ if gap.is_empty() => {}
                    _ => gaps.push(gap),
                }
            }
            gaps
        };
        Self { sites: sites.len(), rows: genomes.rows().iter().map(of_taxon).collect() }
    }

    /// Returns the number of the sites that two taxa both know.
    #[inline(always)]
    pub fn shared(&self, i: usize, j: usize) -> usize {
        let (first, second) = (&self.rows[i][..], &self.rows[j][..]);
        let mut lacking: u32 = first.iter().chain(second).map(|gap| gap.end - gap.start).fold(0, u32::wrapping_add);
        let (mut at_first, mut at_second) = (0, 0);
        while let (Some(own), Some(other)) = (first.get(at_first), second.get(at_second)) {
            lacking = lacking.wrapping_sub(own.end.min(other.end).saturating_sub(own.start.max(other.start)));
            at_first += usize::from(own.end <= other.end);
            at_second += usize::from(other.end <= own.end);
        }
        self.sites - lacking as usize
    }
}

/// Returns, for each site of the genomes and for their end, how many of these `sites` lie before it.
fn starts(genomes: &Genomes, sites: &[usize]) -> Vec<u32> {
    let mut starts = vec![0; genomes.reference().len() + 1];
    for &site in sites {
        starts[site + 1] += 1;
    }
    for site in 1..starts.len() {
        starts[site] += starts[site - 1];
    }
    starts
}

fn renumbered(run: &Run, starts: &[u32]) -> Range<u32> {
    starts[run.start as usize]..starts[run.end as usize]
}

/// A base that is not the reference's.
#[derive(Clone, Copy)]
struct Change {
    column: u32,
    /// Four times the state of the reference, plus its own.
    states: u8,
}

/// The genomes at some sites. A column is one of those at which any taxon has a change.
pub(super) struct PackedGenomes {
    gaps: Gaps,
    columns: usize,
    changes: Vec<Vec<Change>>,
    gaps_in_columns: Vec<Vec<Range<u32>>>,
    /// By the states of a change, and by what another taxon's probe has there: what the change adds to their counts.
    additions: [[u64; 8]; 16],
}

/// One taxon, laid out so that it can be compared with many.
pub(super) struct Probe {
    taxon: usize,
    /// For each column: [`GAP`], or else its state's difference in bits from the reference's.
    columns: Vec<u8>,
    /// The counts against the reference of its first so many changes.
    counts_before: Vec<u64>,
}

impl PackedGenomes {
    /// Over `sites`, which may repeat. Returns nothing if planes of bits would be faster.
    pub fn new(genomes: &Genomes, sites: &[usize]) -> Option<Self> {
        /// Planes count so many sites in the time that one run takes.
        const SITES_A_RUN: usize = 200;
        if SITES_A_RUN * genomes.size() > genomes.rows().len() * genomes.reference().len() {
            return None;
        }
        let mut varies = vec![false; genomes.reference().len()];
        for run in genomes.rows().iter().flatten().filter(|run| !run.is_gap()) {
            varies[run.start as usize] = true;
        }
        let variable: Vec<usize> = sites.iter().copied().filter(|&site| varies[site]).collect();
        let starts = starts(genomes, &variable);
        let of_taxon = |runs: &Vec<Run>| {
            let mut changes = Vec::with_capacity(runs.len());
            for run in runs.iter().filter(|run| !run.is_gap()) {
                let states = 4 * genomes.reference()[run.start as usize] + run.code;
                changes.extend(renumbered(run, &starts).map(|column| Change { column, states }));
            }
            changes
        };
        let changes: Vec<Vec<Change>> = genomes.rows().iter().map(of_taxon).collect();
        // The changes of two taxa together must fit a field.
        if changes.iter().any(|changes| 2 * changes.len() >= 1 << FIELD_BITS) {
            return None;
        }
        Some(Self {
            gaps: Gaps::new(genomes, sites),
            columns: variable.len(),
            changes,
            gaps_in_columns: Gaps::new(genomes, &variable).rows,
            additions: std::array::from_fn(|states| std::array::from_fn(|probed| addition(states as u8, probed as u8))),
        })
    }

    pub fn probe_bytes(&self) -> usize {
        self.columns
    }

    pub fn probe(&self, taxon: usize) -> Probe {
        let mut columns = vec![0; self.columns];
        for gap in &self.gaps_in_columns[taxon] {
            columns[gap.start as usize..gap.end as usize].fill(GAP);
        }
        let mut counts_before = Vec::with_capacity(self.changes[taxon].len() + 1);
        let mut total = 0;
        for &Change { column, states } in &self.changes[taxon] {
            columns[column as usize] = (states / 4) ^ (states % 4);
            counts_before.push(total);
            total += pair_of_states(states / 4, states % 4);
        }
        counts_before.push(total);
        Probe { taxon, columns, counts_before }
    }

    /// Begins with the counts of the probe against the reference, and mends them wherever the `other` taxon is not that.
    #[inline(always)]
    pub fn counts(&self, probe: &Probe, other: usize) -> Counts {
        let own_changes = &self.changes[probe.taxon];
        let mut total = probe.counts_before[own_changes.len()];
        for &Change { column, states } in &self.changes[other] {
            let probed = probe.columns[column as usize];
            total = total.wrapping_add(self.additions[usize::from(states % 16)][usize::from(probed % 8)]);
        }
        for gap in &self.gaps_in_columns[other] {
            let first = own_changes.partition_point(|change| change.column < gap.start);
            let mut last = first;
            while own_changes.get(last).is_some_and(|change| change.column < gap.end) {
                last += 1;
            }
            total -= probe.counts_before[last] - probe.counts_before[first];
        }
        let field = |number: usize| (total >> (number * FIELD_BITS)) as u32 % (1 << FIELD_BITS);
        let sites = self.gaps.shared(probe.taxon, other) as u32;
        Counts { sites, differences: field(0), transitions: [field(1), field(2)] }
    }
}

/// Returns the three counts of one site. The high bit of a state marks a pyrimidine.
fn pair_of_states(first: u8, second: u8) -> u64 {
    match first ^ second {
        0 => 0,
        1 => 1 | 1 << (FIELD_BITS * (1 + usize::from(first / 2))),
        _ => 1,
    }
}

fn addition(states: u8, probed: u8) -> u64 {
    if probed >= GAP {
        return 0;
    }
    let (reference, changed) = (states / 4, states % 4);
    let own = reference ^ probed;
    pair_of_states(own, changed).wrapping_sub(pair_of_states(own, reference))
}
