//! The stretch of a sequence that agrees least with the conserved columns.

use std::ops::Range;

use crate::base::vectorised;
use crate::data::alignment::{Alphabet, UNKNOWN};

/// The state of a column that is not conserved.
const VARIABLE: u8 = u8::MAX;
/// All sequences are screened in blocks of so many sites, and only the doubtful ones site by site.
const BLOCK: usize = 16;

/// Sites that were compared, and those of them that agree.
#[derive(Clone, Copy, Default)]
pub(super) struct Agreement {
    pub sites: u32,
    pub matches: u32,
}

impl Agreement {
    /// `absent` marks the sites of `other` that do not count.
    #[inline(always)]
    pub fn between(row: &[u8], other: &[u8], absent: u8) -> Self {
        let mut agreement = Self::default();
        for (&own, &other) in row.iter().zip(other) {
            let is_known = (own != UNKNOWN) & (other != absent);
            agreement.sites += u32::from(is_known);
            agreement.matches += u32::from(is_known & (own == other));
        }
        agreement
    }

    fn sum(parts: &[Self]) -> Self {
        let add = |sum: Self, part: &Self| Self { sites: sum.sites + part.sites, matches: sum.matches + part.matches };
        parts.iter().fold(Self::default(), add)
    }

    pub fn rate(self) -> f64 {
        f64::from(self.matches) / f64::from(self.sites.max(1))
    }

    /// Returns the log-likelihood ratio of its own rate of matches against another.
    pub fn evidence_against(self, rate: f64) -> f64 {
        let term =
            |count: u32, own: f64, other: f64| if count == 0 { 0.0 } else { f64::from(count) * libm::log(own / other) };
        term(self.matches, self.rate(), rate) + term(self.sites - self.matches, 1.0 - self.rate(), 1.0 - rate)
    }
}

pub(super) struct Stretch {
    /// Nothing if it is the whole sequence.
    pub sites: Option<Range<usize>>,
    /// A log-likelihood ratio.
    pub evidence: f64,
    /// It would change the sequence's place or length, whatever its cause.
    pub is_major: bool,
}

pub(super) struct Consensus {
    pub alphabet: Alphabet,
    /// The commonest state of each conserved column.
    states: Vec<u8>,
    /// How often a sequence usually has that state.
    usual: f64,
    /// How often two unrelated sequences agree, and how often two of these do.
    pub chance: f64,
    pub identity: f64,
}

impl Consensus {
    /// Returns nothing if the `references` are too few or too diverse to tell what is usual.
    pub fn new(rows: &[Vec<u8>], references: &[usize], alphabet: Alphabet) -> Option<Self> {
        /// More sequences would hardly change the consensus.
        const SAMPLE: usize = 128;
        /// With fewer, one of them decides it.
        const LEAST_SEQUENCES: u8 = 4;
        /// A column is conserved if this share has one state, or if it is among the better half.
        const CONSERVED: f64 = 0.7;
        let states = alphabet.letters().len();
        let sample: Vec<&Vec<u8>> =
            references.iter().step_by(references.len().div_ceil(SAMPLE).max(1)).map(|&taxon| &rows[taxon]).collect();
        let mut totals = vec![0.0; states];
        let (mut columns, mut identities) = (Vec::with_capacity(rows[0].len()), Vec::new());
        for site in 0..rows[0].len() {
            let mut counts = [0u8; UNKNOWN as usize + 1];
            for row in &sample {
                counts[usize::from(row[site])] += 1;
            }
            let known = sample.len() as u8 - counts[usize::from(UNKNOWN)];
            if known < LEAST_SEQUENCES {
                columns.push((VARIABLE, 0.0));
                continue;
            }
            let (mut commonest, mut equal_pairs) = (0, 0.0);
            for state in 0..states {
                let count = f64::from(counts[state]);
                totals[state] += count;
                equal_pairs += count * (count - 1.0);
                commonest = if counts[state] > counts[commonest] { state } else { commonest };
            }
            identities.push(equal_pairs / (f64::from(known) * f64::from(known - 1)));
            columns.push((commonest as u8, f64::from(counts[commonest]) / f64::from(known)));
        }
        let mut shares: Vec<f64> = columns.iter().map(|column| column.1).filter(|&share| share > 0.0).collect();
        if shares.is_empty() {
            return None;
        }
        let least = CONSERVED.min(*shares.select_nth_unstable_by(identities.len() / 2, f64::total_cmp).1);
        shares.retain(|&share| share >= least);
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let total: f64 = totals.iter().sum();
        let consensus = Self {
            alphabet,
            states: columns.iter().map(|&(state, share)| if share >= least { state } else { VARIABLE }).collect(),
            usual: mean(&shares),
            chance: totals.iter().map(|count| (count / total).powi(2)).sum(),
            identity: mean(&identities),
        };
        (consensus.identity > consensus.chance && consensus.usual > consensus.chance).then_some(consensus)
    }

    /// Returns the stretch of a sequence that is nearer to chance than to the rest, if no run of luck in so many
    /// `sequences` would explain it.
    pub fn worst_stretch(&self, row: &[u8], sequences: usize) -> Option<Stretch> {
        /// On top of what the number of places to look at calls for, so that fewer than one sound alignment in a hundred
        /// has a stretch.
        const MARGIN: f64 = 5.0;
        let needed = MARGIN + libm::log(sequences as f64 * row.len() as f64);
        // The edges of the blocks blur a stretch.
        self.stretch_in_blocks::<BLOCK>(row, needed / 2.0)?;
        self.stretch_in_blocks::<1>(row, needed)
    }

    fn stretch_in_blocks<const SIZE: usize>(&self, row: &[u8], needed: f64) -> Option<Stretch> {
        /// A stretch with so large a share of the sites is the whole sequence.
        const WHOLE: f64 = 0.9;
        /// Real alignments have many short, ragged places that do no harm. So a stretch must add so many differences
        /// from the consensus, and raise the sequence's usual number of them by this share.
        const LEAST_EXCESS: f64 = 10.0;
        const LEAST_GROWTH: f64 = 0.2;
        const MAJOR_EXCESS: f64 = 25.0;
        const MAJOR_GROWTH: f64 = 1.0;
        const MAJOR_SHARE: f64 = 0.25;
        let blocks: Vec<Agreement> = vectorised(
            #[inline(always)]
            || {
                let ((own, own_rest), (states, rest)) = (row.as_chunks::<SIZE>(), self.states.as_chunks::<SIZE>());
                let mut blocks = Vec::with_capacity(own.len() + 1);
                for (own, states) in own.iter().zip(states) {
                    blocks.push(Agreement::between(own, states, VARIABLE));
                }
                blocks.push(Agreement::between(own_rest, rest, VARIABLE));
                blocks
            },
        );
        let all = Agreement::sum(&blocks);
        let worst = self.likeliest_by_chance(&blocks);
        let inside = Agreement::sum(&blocks[worst.clone()]);
        let outside = Agreement { sites: all.sites - inside.sites, matches: all.matches - inside.matches };
        let is_near_chance = |part: Agreement, rate: f64| part.rate() - self.chance < rate - part.rate();
        let contrast = inside.evidence_against(all.rate()) + outside.evidence_against(all.rate());
        let is_local = f64::from(inside.sites) < WHOLE * f64::from(all.sites) && is_near_chance(inside, outside.rate());
        if is_local && contrast > needed {
            let excess = f64::from(inside.sites) * (outside.rate() - inside.rate());
            let growth = excess / (f64::from(all.sites) * (1.0 - outside.rate()));
            if excess < LEAST_EXCESS || growth < LEAST_GROWTH {
                return None;
            }
            let is_large = growth > MAJOR_GROWTH || f64::from(inside.sites) > MAJOR_SHARE * f64::from(all.sites);
            return Some(Stretch {
                is_major: excess >= MAJOR_EXCESS && is_large,
                sites: Some(SIZE * worst.start..row.len().min(SIZE * worst.end)),
                evidence: contrast,
            });
        }
        // No alignment vouches for more than this.
        let evidence = all.evidence_against(self.usual.min(0.99));
        (is_near_chance(all, self.usual) && evidence > needed).then_some(Stretch {
            sites: None,
            evidence,
            is_major: true,
        })
    }

    /// Returns the run of blocks that chance explains best, against the usual agreement (Kadane's algorithm).
    fn likeliest_by_chance(&self, blocks: &[Agreement]) -> Range<usize> {
        /// Even among near-identical sequences, a few differences in a row should not begin a stretch.
        const HIGHEST: f64 = 0.95;
        let usual = self.usual.min(HIGHEST);
        let (for_match, for_mismatch) =
            (libm::log(self.chance / usual), libm::log((1.0 - self.chance) / (1.0 - usual)));
        let (mut best, mut best_score) = (0..0, 0.0);
        let (mut start, mut score) = (0, 0.0);
        for (block, &Agreement { sites, matches }) in blocks.iter().enumerate() {
            score += f64::from(matches) * for_match + f64::from(sites - matches) * for_mismatch;
            if score <= 0.0 {
                start = block + 1;
                score = 0.0;
            } else if score > best_score {
                best = start..block + 1;
                best_score = score;
            }
        }
        best
    }
}
