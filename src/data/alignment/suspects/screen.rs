//! The stretch of a sequence that agrees least with the conserved columns.

use std::borrow::Cow;
use std::ops::Range;

use crate::base::vectorised;
use crate::data::alignment::{Alphabet, Residues, UNKNOWN};

/// The state of a column that is not conserved.
const VARIABLE: u8 = u8::MAX;
/// All sequences are screened in blocks of so many sites, and only the doubtful ones site by site.
const BLOCK: usize = 16;
/// A column that fewer sequences know has no consensus, since one of them would decide it.
const LEAST_SEQUENCES: u8 = 4;
/// The states of so many columns are counted at once, in vectors.
const TILE: usize = 256;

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
        /// So many are counted in bytes, of which a vector holds the most.
        const RUN: usize = 128;
        let mut agreement = Self::default();
        for (row, other) in row.chunks(RUN).zip(other.chunks(RUN)) {
            let (mut sites, mut matches) = (0u8, 0u8);
            for (&own, &other) in row.iter().zip(other) {
                let is_known = (own != UNKNOWN) & (other != absent);
                sites += u8::from(is_known);
                matches += u8::from(is_known & (own == other));
            }
            agreement.sites += u32::from(sites);
            agreement.matches += u32::from(matches);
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

/// What a sample of at most 255 sequences has in some columns.
struct Tile {
    /// The sequences that know each column, and the ordered pairs of them that agree there.
    known: [u8; TILE],
    equal_pairs: [u16; TILE],
    /// The commonest state, and how many have it.
    commonest: [u8; TILE],
    largest_count: [u8; TILE],
}

impl Tile {
    /// Also adds to the `totals` of each state, from the columns that enough sequences know.
    fn new(sample: &[Cow<'_, [u8]>], sites: &Range<usize>, totals: &mut [f64]) -> Self {
        let mut tile =
            Self { known: [0; TILE], equal_pairs: [0; TILE], commonest: [0; TILE], largest_count: [0; TILE] };
        vectorised(
            #[inline(always)]
            || {
                let mut counts = vec![[0u8; TILE]; totals.len()];
                for row in sample {
                    let mut codes = [UNKNOWN; TILE];
                    codes[..sites.len()].copy_from_slice(&row[sites.clone()]);
                    for (state, counts) in (0..).zip(&mut counts) {
                        for site in 0..TILE {
                            counts[site] += u8::from(codes[site] == state);
                        }
                    }
                }
                for (state, counts) in (0..).zip(&counts) {
                    for (site, &count) in counts.iter().enumerate() {
                        tile.known[site] += count;
                        tile.equal_pairs[site] += u16::from(count) * u16::from(count.saturating_sub(1));
                        let is_commonest = count > tile.largest_count[site];
                        tile.commonest[site] = if is_commonest { state } else { tile.commonest[site] };
                        tile.largest_count[site] = tile.largest_count[site].max(count);
                    }
                }
                for (total, counts) in totals.iter_mut().zip(&counts) {
                    let counted =
                        |site: usize| u32::from(counts[site]) * u32::from(tile.known[site] >= LEAST_SEQUENCES);
                    *total += f64::from((0..TILE).map(counted).sum::<u32>());
                }
            },
        );
        tile
    }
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
    pub fn new(residues: &Residues, references: &[usize], alphabet: Alphabet) -> Option<Self> {
        /// More sequences would hardly change the consensus.
        const SAMPLE: usize = 128;
        /// Genomes are written out for it, so of very long ones it takes fewer, down to this.
        const LEAST_SAMPLE: usize = 16;
        const SAMPLE_BYTES: usize = 1 << 26;
        /// A column is conserved if this share has one state, or if it is among the better half.
        const CONSERVED: f32 = 0.7;
        let states = alphabet.letters().len();
        let length = residues.sites();
        let size = residues.genomes().map_or(SAMPLE, |_| (SAMPLE_BYTES / length).clamp(LEAST_SAMPLE, SAMPLE));
        let chosen = references.iter().step_by(references.len().div_ceil(size).max(1));
        let sample: Vec<_> = chosen.map(|&taxon| residues.row(taxon)).collect();
        let mut totals = vec![0.0; states];
        let (mut commonest, mut shares) = (Vec::with_capacity(length), Vec::with_capacity(length));
        let (mut columns, mut identities) = (0, 0.0);
        for first in (0..length).step_by(TILE) {
            let sites = first..length.min(first + TILE);
            let tile = Tile::new(&sample, &sites, &mut totals);
            commonest.extend_from_slice(&tile.commonest[..sites.len()]);
            for (site, &known) in tile.known[..sites.len()].iter().enumerate() {
                if known < LEAST_SEQUENCES {
                    shares.push(0.0);
                    continue;
                }
                columns += 1;
                identities += f64::from(tile.equal_pairs[site]) / (f64::from(known) * f64::from(known - 1));
                shares.push(f32::from(tile.largest_count[site]) / f32::from(known));
            }
        }
        if columns == 0 {
            return None;
        }
        let mut least = CONSERVED;
        if 2 * shares.iter().filter(|&&share| share >= CONSERVED).count() < columns {
            let median = shares.len() - columns + columns / 2;
            least = *shares.clone().select_nth_unstable_by(median, f32::total_cmp).1;
        }
        let (mut conserved, mut agreement) = (0, 0.0);
        for (state, &share) in commonest.iter_mut().zip(&shares) {
            let is_conserved = share >= least;
            *state = if is_conserved { *state } else { VARIABLE };
            conserved += u32::from(is_conserved);
            agreement += f64::from(share) * f64::from(is_conserved);
        }
        let total: f64 = totals.iter().sum();
        let consensus = Self {
            alphabet,
            states: commonest,
            usual: agreement / f64::from(conserved),
            chance: totals.iter().map(|count| (count / total).powi(2)).sum(),
            identity: identities / columns as f64,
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
