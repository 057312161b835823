//! Pairs of partial sequences that share too few sites to found a distance on.
//!
//! Two fragments that agree at the three sites they share are at distance zero, which gets the largest
//! weight of all. Overlaps are always those of the whole alignment, so that every replicate leaves out the
//! same pairs.

use std::sync::OnceLock;

use super::genomes::Gaps;
use crate::base::{Warning, WarningKind, counted, parallel, some_names};
use crate::data::alignment::Alignment;
use crate::data::alignment::counts::common;
use crate::data::matrix::Triangle;

/// In simulations with fragments of 1,000 sites, trees improve up to about this many shared sites.
const DEFAULT_SITES: usize = 100;
/// Where sequences are short, the default is this part of the median sequence instead.
const DEFAULT_PART: usize = 4;

/// What an overlap is good for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Enough,
    /// It is short, but it is most of what one of the two sequences has, and that could not be placed without it.
    Scant(usize),
    TooShort(usize),
}

/// A pair with a short overlap.
struct Short {
    taxa: [usize; 2],
    verdict: Verdict,
}

/// The sites that each taxon knows.
pub(super) enum KnownSites {
    Bits(Vec<Vec<u64>>),
    AllBut(Gaps),
}

impl KnownSites {
    /// Of these `sites`, which may repeat.
    pub fn new(alignment: &Alignment, sites: &[usize]) -> Self {
        match alignment.genomes() {
            Some(genomes) => Self::AllBut(Gaps::new(genomes, sites)),
            None => Self::Bits(alignment.known_bits(sites)),
        }
    }

    pub fn of_taxa(self, taxa: &[usize]) -> Self {
        match self {
            Self::Bits(bits) => Self::Bits(taxa.iter().map(|&taxon| bits[taxon].clone()).collect()),
            Self::AllBut(Gaps { sites, rows }) => {
                Self::AllBut(Gaps { sites, rows: taxa.iter().map(|&taxon| rows[taxon].clone()).collect() })
            }
        }
    }

    fn taxa(&self) -> usize {
        match self {
            Self::Bits(bits) => bits.len(),
            Self::AllBut(gaps) => gaps.rows.len(),
        }
    }

    #[inline(always)]
    fn shared(&self, i: usize, j: usize) -> usize {
        match self {
            Self::Bits(bits) => common(&bits[i], &bits[j]),
            Self::AllBut(gaps) => gaps.shared(i, j),
        }
    }

    /// Returns the size of a set of sites that most taxa know, and how many of those each taxon lacks.
    fn core(&self, sites: usize) -> (usize, Vec<usize>) {
        let Self::Bits(all_bits) = self else {
            return (sites, (0..self.taxa()).map(|taxon| sites - self.shared(taxon, taxon)).collect());
        };
        let mut knowing = vec![0; sites.next_multiple_of(64)];
        for bits in all_bits {
            for (counts, word) in knowing.chunks_mut(64).zip(bits) {
                for (bit, count) in counts.iter_mut().enumerate() {
                    *count += word >> bit & 1;
                }
            }
        }
        let mut core = vec![0u64; sites.div_ceil(64)];
        for (site, &count) in knowing.iter().enumerate() {
            core[site / 64] |= u64::from(2 * count as usize > all_bits.len()) << (site % 64);
        }
        let size = common(&core, &core);
        (size, all_bits.iter().map(|bits| size - common(bits, &core)).collect())
    }
}

pub(crate) struct Overlaps {
    known_sites: KnownSites,
    known: Vec<usize>,
    /// A shorter overlap is not enough.
    pub least: usize,
    /// More than 1 if constant sites were added to the alignment.
    pub sites_a_column: f64,
    /// The user chose `least`, so no pair is excused.
    is_strict: bool,
    sites: usize,
    /// Whether a taxon has a short overlap with an earlier one. Only a whole matrix is worth the search for that.
    has_short: OnceLock<Vec<bool>>,
}

impl Overlaps {
    pub(super) fn new(known_sites: KnownSites, sites: usize, least: Option<usize>) -> Self {
        let known: Vec<usize> = (0..known_sites.taxa()).map(|taxon| known_sites.shared(taxon, taxon)).collect();
        let median = median(&known);
        let is_strict = least.is_some();
        let least = least.unwrap_or(DEFAULT_SITES.min(median / DEFAULT_PART)).max(1);
        Self { known_sites, known, least, sites_a_column: 1.0, is_strict, sites, has_short: OnceLock::new() }
    }

    fn has_short(&self) -> &[bool] {
        // The search runs on all cores, and a thread that waited for it inside the lock could be handed a task that
        // needs the lock too.
        if self.has_short.get().is_none() {
            _ = self.has_short.set(self.find_short(self.sites));
        }
        self.has_short.get().expect("it has been set")
    }

    /// The sites that a taxon knows.
    pub fn known(&self, taxon: usize) -> usize {
        self.known[taxon]
    }

    /// Most pairs need no count: of the sites that most taxa know, two taxa share all that neither lacks.
    fn find_short(&self, sites: usize) -> Vec<bool> {
        if self.known.iter().all(|&known| 2 * known >= sites + self.least) {
            return vec![false; self.known.len()];
        }
        let (core_size, lacking) = self.known_sites.core(sites);
        let most_lacking = lacking.iter().copied().max().unwrap_or(0);
        let is_doubtful = |lacked: usize| core_size < lacked + self.least;
        let has_short = |i: usize| {
            is_doubtful(lacking[i] + most_lacking)
                && (0..i).any(|j| is_doubtful(lacking[i] + lacking[j]) && self.judge(i, j) != Verdict::Enough)
        };
        parallel::map(0..self.known.len(), 16, has_short)
    }

    /// The sites that both know.
    #[inline(always)]
    pub fn shared(&self, i: usize, j: usize) -> usize {
        self.known_sites.shared(i, j)
    }

    /// Whether all taxa know the same sites.
    pub fn are_even(&self) -> bool {
        (0..self.known.len()).all(|taxon| self.known[taxon] == self.known[0] && self.shared(taxon, 0) == self.known[0])
    }

    fn judge(&self, i: usize, j: usize) -> Verdict {
        let shared = self.shared(i, j);
        let shorter = self.known[i].min(self.known[j]);
        if shared >= self.least {
            Verdict::Enough
        } else if self.is_strict || shared == 0 || 2 * shared < shorter {
            Verdict::TooShort(shared)
        } else {
            Verdict::Scant(shared)
        }
    }

    /// Whether the default rule changes a distance that has any site to rest on.
    pub fn changes_distances(&self) -> bool {
        !self.is_strict && self.short_pairs().any(|pair| pair.verdict != Verdict::TooShort(0))
    }

    pub fn has_short_pairs(&self) -> bool {
        self.has_short().contains(&true)
    }

    /// Whether the pair `j < i` is left out.
    pub fn is_left_out(&self, i: usize, j: usize) -> bool {
        self.has_short()[i] && matches!(self.judge(i, j), Verdict::TooShort(_))
    }

    /// Leaves out the pairs that share too few sites, and makes a zero from a scant overlap half a difference,
    /// which is as little as those sites can vouch for. Distances are shares of the sites, unless `are_counts`.
    pub fn correct(&self, distances: &mut Triangle, are_counts: bool) {
        let rows = distances.rows_mut().into_iter().enumerate();
        parallel::each(rows.filter(|(i, _)| self.has_short()[*i]), 1, |(i, row)| {
            for (j, distance) in row.iter_mut().enumerate() {
                self.correct_pair(i, j, distance, are_counts);
            }
        });
    }

    /// The same for the distances from one taxon to some others.
    pub fn correct_row(&self, taxon: usize, others: &[usize], row: &mut [f64], are_counts: bool) {
        for (&other, distance) in others.iter().zip(row) {
            if self.known[taxon] + self.known[other] < self.sites + self.least {
                self.correct_pair(taxon, other, distance, are_counts);
            }
        }
    }

    fn correct_pair(&self, i: usize, j: usize, distance: &mut f64, are_counts: bool) {
        match self.judge(i, j) {
            Verdict::TooShort(_) => *distance = f64::NAN,
            Verdict::Scant(_) if *distance == 0.0 && are_counts => *distance = 0.5,
            Verdict::Scant(shared) if *distance == 0.0 => *distance = 0.5 / (shared as f64 * self.sites_a_column),
            _ => {}
        }
    }

    /// The taxa that know less than three quarters of what the median taxon knows.
    pub fn patchy_taxa(&self) -> Vec<usize> {
        let median = median(&self.known);
        (0..self.known.len()).filter(|&taxon| self.known[taxon] > 0 && 4 * self.known[taxon] < 3 * median).collect()
    }

    fn short_pairs(&self) -> impl Iterator<Item = Short> {
        let rows = (0..self.known.len()).filter(|&i| self.has_short()[i]);
        let pairs = rows.flat_map(move |i| (0..i).map(move |j| Short { taxa: [j, i], verdict: self.judge(i, j) }));
        pairs.filter(|pair| pair.verdict != Verdict::Enough)
    }

    /// How many pairs are left out, and what to tell the user.
    pub fn summary(&self, names: &[String]) -> (usize, Vec<Warning>) {
        let mut left_out = 0;
        let mut example = None;
        let mut is_scant = vec![false; names.len()];
        for Short { taxa: [j, i], verdict } in self.short_pairs() {
            if let Verdict::TooShort(shared) = verdict {
                left_out += 1;
                // An empty sequence has a warning of its own.
                if self.known[i] > 0 && self.known[j] > 0 {
                    example.get_or_insert((&names[j], &names[i], shared));
                }
            } else {
                is_scant[if self.known[i] < self.known[j] { i } else { j }] = true;
            }
        }
        let least = counted(self.least, "site", "sites");
        let mut messages = Vec::new();
        if let Some((first, second, shared)) = example {
            let pairs = counted(left_out, "pair of sequences shares", "pairs of sequences share");
            let (how_few, its) = if self.least > 1 {
                (format!("fewer than {least}"), format!(" with {shared}"))
            } else {
                ("no site".to_owned(), String::new())
            };
            messages.push(format!(
                "{pairs} {how_few}, such as '{first}' and '{second}'{its}; \
                 such distances are missing (--min-overlap sets the number)"
            ));
        }
        let scant: Vec<&String> =
            (0..names.len()).filter(|&taxon| is_scant[taxon]).map(|taxon| &names[taxon]).collect();
        if !scant.is_empty() {
            messages.push(format!(
                "the sequences of {} are so short that distances to them rest on fewer than {least}; \
                 their places are uncertain, so consider leaving them out",
                some_names(&scant)
            ));
        }
        (left_out, messages.into_iter().map(|message| Warning::new(WarningKind::ShortOverlap, message)).collect())
    }
}

fn median(counts: &[usize]) -> usize {
    *counts.to_vec().select_nth_unstable(counts.len() / 2).1
}
