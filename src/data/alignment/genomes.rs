//! Near-identical sequences of DNA, each held as the places where it differs from a reference.

use std::ops::Range;

use super::UNKNOWN;
use crate::base::parallel;

/// Some sites in a row at which a genome has one code that the reference has not. A base stands in a run of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Run {
    pub start: u32,
    pub end: u32,
    pub code: u8,
}

impl Run {
    pub fn sites(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn is_gap(&self) -> bool {
        self.code == UNKNOWN
    }
}

/// The codes are states or [`UNKNOWN`]. While a file is read, they are its letters.
#[derive(Clone, Debug)]
pub(crate) struct Genomes {
    /// The codes of the four bases.
    bases: [u8; 4],
    /// It has a base at every site.
    reference: Vec<u8>,
    /// For each taxon, in the order of the sites.
    rows: Vec<Vec<Run>>,
}

impl Genomes {
    pub const STATES: [u8; 4] = [0, 1, 2, 3];

    /// Begins with no taxa, and with a `sequence` in upper case as the reference. Where that has no base, it gets an A.
    pub fn of_letters(sequence: &[u8]) -> Self {
        let bases = if sequence.contains(&b'U') && !sequence.contains(&b'T') { *b"AGCU" } else { *b"AGCT" };
        let reference = sequence.iter().map(|code| if bases.contains(code) { *code } else { bases[0] }).collect();
        Self { bases, reference, rows: Vec::new() }
    }

    /// Holds these `rows` of states against a `reference`.
    pub fn of_rows(reference: &[u8], rows: &[Vec<u8>]) -> Self {
        let mut genomes = Self { bases: Self::STATES, reference: reference.to_vec(), rows: Vec::new() };
        genomes.rows = parallel::map(rows, 16, |row| genomes.runs_of(row));
        genomes
    }

    pub fn reference(&self) -> &[u8] {
        &self.reference
    }

    pub fn rows(&self) -> &[Vec<Run>] {
        &self.rows
    }

    /// The runs of all taxa together.
    pub fn size(&self) -> usize {
        self.rows.iter().map(Vec::len).sum()
    }

    /// Adds a taxon with a code for every site.
    pub fn push_row(&mut self, row: &[u8]) {
        self.rows.push(self.runs_of(row));
    }

    /// Adds a taxon that differs from the reference in no other places than these, which are in order and do not overlap.
    pub fn push_runs(&mut self, runs: impl IntoIterator<Item = Run>) {
        self.rows.push(self.tidied(runs));
    }

    /// Returns the places where a row is not the reference.
    pub fn runs_of(&self, row: &[u8]) -> Vec<Run> {
        /// So many sites are compared at once.
        const BLOCK: usize = 64;
        let mut runs = Vec::new();
        for (block, (own, usual)) in row.chunks(BLOCK).zip(self.reference.chunks(BLOCK)).enumerate() {
            if own == usual {
                continue;
            }
            for (site, (&code, &base)) in (block as u32 * BLOCK as u32..).zip(own.iter().zip(usual)) {
                if code != base {
                    self.extend(&mut runs, Run { start: site, end: site + 1, code });
                }
            }
        }
        runs.shrink_to_fit();
        runs
    }

    /// Leaves out what repeats the reference, splits runs of a base, and joins the others where they touch.
    fn tidied(&self, given: impl IntoIterator<Item = Run>) -> Vec<Run> {
        let mut runs = Vec::new();
        for run in given {
            if !self.bases.contains(&run.code) {
                self.extend(&mut runs, run);
                continue;
            }
            for site in (run.start..run.end).filter(|&site| self.reference[site as usize] != run.code) {
                runs.push(Run { start: site, end: site + 1, code: run.code });
            }
        }
        runs.shrink_to_fit();
        runs
    }

    fn extend(&self, runs: &mut Vec<Run>, next: Run) {
        match runs.last_mut() {
            Some(last) if last.end == next.start && last.code == next.code && !self.bases.contains(&next.code) => {
                last.end = next.end;
            }
            _ if next.start == next.end => {}
            _ => runs.push(next),
        }
    }

    /// Returns a taxon's code at every site.
    pub fn row(&self, taxon: usize) -> Vec<u8> {
        let mut row = self.reference.clone();
        for run in &self.rows[taxon] {
            row[run.sites()].fill(run.code);
        }
        row
    }

    /// Returns, for each site, the number of the taxa that have this code.
    pub fn counts(&self, code: u8) -> Vec<u32> {
        // From each site to the next, the growth in the number of runs, and in that of the runs of this code.
        let mut steps = vec![[0i32; 2]; self.reference.len() + 1];
        for run in self.rows.iter().flatten() {
            for (site, step) in [(run.start, 1), (run.end, -1)] {
                steps[site as usize][0] += step;
                steps[site as usize][1] += step * i32::from(run.code == code);
            }
        }
        let (mut differing, mut having) = (0, 0);
        let mut counts = Vec::with_capacity(self.reference.len());
        for (&base, step) in self.reference.iter().zip(steps) {
            differing += step[0];
            having += step[1];
            counts.push(if base == code { self.rows.len() as u32 - differing as u32 } else { having as u32 });
        }
        counts
    }

    /// Returns how often each code is seen, with all the bases counted as the first.
    pub fn code_counts(&self) -> [u64; 256] {
        let mut counts = [0; 256];
        for run in self.rows.iter().flatten().filter(|run| !self.bases.contains(&run.code)) {
            counts[usize::from(run.code)] += run.sites().len() as u64;
        }
        let cells = self.rows.len() as u64 * self.reference.len() as u64;
        counts[usize::from(self.bases[0])] = cells - counts.iter().sum::<u64>();
        counts
    }

    /// Makes the commonest base of each site the reference. The result depends on the sequences alone.
    pub fn take_consensus(&mut self) {
        let consensus = consensus(self.bases, |base| self.counts(base));
        self.set_reference(consensus);
    }

    fn set_reference(&mut self, reference: Vec<u8>) {
        let old = std::mem::replace(&mut self.reference, reference);
        // What a taxon has where it kept the old reference.
        let kept = self.runs_of(&old);
        if kept.is_empty() {
            return;
        }
        let mut rows = std::mem::take(&mut self.rows);
        parallel::each(&mut rows, 64, |runs| *runs = self.tidied(overlaid(runs, &kept)));
        self.rows = rows;
    }

    /// Returns the genomes with each code replaced. The bases must become the states.
    pub fn recoded(self, new_code: impl Fn(u8) -> u8) -> Self {
        let reference = self.reference.into_iter().map(&new_code).collect();
        let mut recoded = Self { bases: Self::STATES, reference, rows: Vec::with_capacity(self.rows.len()) };
        for runs in self.rows {
            recoded.push_runs(runs.into_iter().map(|run| Run { code: new_code(run.code), ..run }));
        }
        recoded
    }

    pub fn subset(&self, taxa: &[usize]) -> Self {
        let rows = taxa.iter().map(|&taxon| self.rows[taxon].clone()).collect();
        Self { bases: self.bases, reference: self.reference.clone(), rows }
    }

    /// Adds the taxa of `more`, which has as many sites.
    pub fn append(&mut self, mut more: Self) {
        more.set_reference(self.reference.clone());
        self.rows.append(&mut more.rows);
    }
}

/// Returns the `upper` runs, and what they leave to be seen of the `lower` ones. All are in order.
pub(crate) fn overlaid(upper: &[Run], lower: &[Run]) -> Vec<Run> {
    let mut all = Vec::with_capacity(upper.len() + lower.len());
    let mut upper = upper.iter().copied().peekable();
    let mut covered = 0;
    for &run in lower {
        let mut start = run.start.max(covered);
        while let Some(above) = upper.next_if(|above| above.start < run.end) {
            if start < above.start {
                all.push(Run { start, end: above.start, ..run });
            }
            all.push(above);
            covered = above.end;
            start = start.max(covered);
        }
        if start < run.end {
            all.push(Run { start, ..run });
        }
    }
    all.extend(upper);
    all
}

/// Returns the commonest of the `bases` at each site, and of equally common ones the first.
pub(super) fn consensus(bases: [u8; 4], counts: impl Fn(u8) -> Vec<u32>) -> Vec<u8> {
    let mut largest = counts(bases[0]);
    let mut commonest = vec![bases[0]; largest.len()];
    for &base in &bases[1..] {
        for (site, count) in counts(base).into_iter().enumerate() {
            if count > largest[site] {
                largest[site] = count;
                commonest[site] = base;
            }
        }
    }
    commonest
}
