//! Zero or tiny distances that the rest of the matrix contradicts.
//!
//! Two taxa that are next to each other are about equally far from every other. If they are not, their
//! distance is probably a placeholder or an artefact, and under weights 1 / D^P it outweighs all the rest.

use super::{Problem, Row};
use crate::base::{Purpose, Random, Warning, WarningKind, counted, parallel, rough};

/// A distance is suspect only if its rows show at least this many times as much.
const TINY: f64 = 10.0;
/// Smaller disagreements than this share of the median distance are those of ordinary gaps, and do little harm.
const LEAST_GAP: f64 = 0.1;
/// A disagreement must pass the largest that noise would give by this many standard deviations.
const MARGIN: f64 = 0.7;
/// A distance of this many times the median may well be a saturated estimate.
const OUTLYING: f64 = 5.0;
/// Taxa, spread over the matrix, by which each taxon's most suspect partner is picked.
const LANDMARKS: usize = 16;
/// Taxa, spread over the matrix, that a suspect pair is tested on, beside its nearest neighbours.
const WITNESSES: usize = 64;
const NEIGHBOURS: usize = 4;
/// Quartets that the noise and the median distance are estimated from.
const QUARTETS: usize = 400;

/// What is usual in a matrix.
struct Background {
    median: f64,
    /// The relative standard deviation of a distance about a tree.
    noise: f64,
}

/// A pair, and the taxon that is much nearer to one of the two than to the other.
#[derive(Clone, Copy)]
struct Contradiction {
    pair: [usize; 2],
    witness: usize,
    gap: f64,
}

/// What a pass over a taxon's row finds.
struct Surroundings {
    /// Its tiny distance that the landmarks doubt most.
    partner: Option<usize>,
    /// The nearest taxa at a distance that is not tiny.
    neighbours: Vec<(f64, usize)>,
}

impl Problem<'_> {
    /// A warning that names the worst such pair, if there is one.
    pub fn contradiction_warning(&self) -> Option<Warning> {
        let found = self.contradictions();
        let worst = found.iter().max_by(|a, b| a.gap.total_cmp(&b.gap))?;
        let [first, second] = worst.pair;
        let name = |taxon: usize| &self.distances.names[taxon];
        let distance = |a: usize, b: usize| rough(self.distances.values.get(a, b));
        let others = match found.len() - 1 {
            0 => String::new(),
            more => format!(" (and {} like it)", counted(more, "more pair is", "more pairs are")),
        };
        let remedy = if self.distances.sequences.as_ref().is_some_and(|source| source.states.is_some()) {
            "the two may share few sites, so use --accurate, which is not misled by that, or raise --min-overlap, or \
             remove the partial sequence"
        } else if self.distances.sequences.is_some() {
            "the two may share few sites, so raise --min-overlap, or remove the partial sequence"
        } else {
            "if it was not measured, write NA in its place"
        };
        let weight = if self.power() > 0.0 { ", or lower its weight with --power 0" } else { "" };
        let message = format!(
            "the distance {} between '{}' and '{}' contradicts their distances to '{}', {} and {}{others}, \
             and can distort the whole tree; {remedy}{weight}",
            distance(first, second),
            name(first),
            name(second),
            name(worst.witness),
            distance(first, worst.witness),
            distance(second, worst.witness),
        );
        Some(Warning::new(WarningKind::Contradiction, message))
    }

    fn contradictions(&self) -> Vec<Contradiction> {
        if self.taxa() < 4 {
            return Vec::new();
        }
        let background = self.background();
        let landmarks: Vec<Vec<f64>> = (0..self.taxa())
            .map(|taxon| self.spread_taxa(LANDMARKS).map(|mark| self.known(taxon, mark)).collect())
            .collect();
        let surroundings =
            self.each_row((0..self.taxa()).collect(), |taxon, row| survey(taxon, &row, &landmarks, background.median));
        let mut suspects: Vec<[usize; 2]> = Vec::new();
        for (taxon, around) in surroundings.iter().enumerate() {
            suspects.extend(around.partner.map(|partner| [taxon.min(partner), taxon.max(partner)]));
        }
        suspects.sort_unstable();
        suspects.dedup();
        let tested = parallel::map(suspects, 64, |pair| {
            let near = pair.iter().flat_map(|&taxon| &surroundings[taxon].neighbours).map(|near| near.1);
            self.test(pair, near.chain(self.spread_taxa(WITNESSES)).collect(), &background)
        });
        tested.into_iter().flatten().collect()
    }

    /// A witness may be at fault itself, so it takes two with ordinary distances, or most of them.
    fn test(&self, pair: [usize; 2], mut witnesses: Vec<usize>, background: &Background) -> Option<Contradiction> {
        witnesses.sort_unstable();
        witnesses.dedup();
        let between = self.known(pair[0], pair[1]);
        let deviations = MARGIN + (2.0 * (witnesses.len() as f64).ln()).sqrt();
        let mut against = Vec::new();
        let mut heard = 0;
        let mut ordinary = 0;
        for witness in witnesses {
            let [first, second] = pair.map(|taxon| self.known(taxon, witness));
            let gap = (first - second).abs();
            heard += usize::from(!gap.is_nan());
            let expected = deviations * background.noise * first.hypot(second);
            if gap > TINY * between && gap > LEAST_GAP * background.median && gap > expected {
                against.push(Contradiction { pair, witness, gap });
                ordinary += usize::from(first.max(second) < OUTLYING * background.median);
            }
        }
        let is_majority = against.len() >= 2 && 2 * against.len() > heard;
        if ordinary < 2 && !is_majority {
            return None;
        }
        against.into_iter().max_by(|a, b| a.gap.total_cmp(&b.gap))
    }

    /// On a tree, the two largest of a quartet's three sums are equal.
    fn background(&self) -> Background {
        /// The median of the absolute value of a standard normal variable.
        const MEDIAN_DEVIATION: f64 = 0.6745;
        /// With fewer taxa the suspect itself is in many quartets and would pass for noise, so that has a limit.
        const FEW_TAXA: usize = 12;
        const MOST_NOISE: f64 = 0.12;
        /// Even in exact counts, two far distances that differ by a tenth prove nothing about a near one.
        const LEAST_NOISE: f64 = 0.03;
        let mut random = Random::new(0, Purpose::Sample, 0);
        let mut distances = Vec::new();
        let mut errors = Vec::new();
        for _ in 0..QUARTETS {
            let [a, b, c, d] = std::array::from_fn(|_| random.below(self.taxa()));
            let mut sides =
                [[a, b, c, d], [a, c, b, d], [a, d, b, c]].map(|[i, j, k, l]| [self.known(i, j), self.known(k, l)]);
            distances.extend(sides.as_flattened().iter().filter(|&&distance| distance > 0.0));
            if sides.as_flattened().iter().all(|&distance| distance > 0.0) {
                sides.sort_by(|x, y| (y[0] + y[1]).total_cmp(&(x[0] + x[1])));
                let [[p, q], [r, s], _] = sides;
                errors.push(((p + q) - (r + s)) / p.hypot(q).hypot(r.hypot(s)));
            }
        }
        let most_noise = if self.taxa() < FEW_TAXA { MOST_NOISE } else { f64::INFINITY };
        Background {
            median: median(distances),
            noise: (median(errors) / MEDIAN_DEVIATION).clamp(LEAST_NOISE, most_noise),
        }
    }

    /// The scaled distance; NaN if it has no weight, or from a taxon to itself.
    pub fn known(&self, i: usize, j: usize) -> f64 {
        if i == j {
            return f64::NAN;
        }
        let (distance, weight) = self.pair(i, j);
        if weight > 0.0 { distance } else { f64::NAN }
    }

    fn spread_taxa(&self, most: usize) -> impl Iterator<Item = usize> + use<> {
        (0..self.taxa()).step_by(self.taxa().div_ceil(most))
    }
}

fn survey(taxon: usize, row: &Row<'_>, landmarks: &[Vec<f64>], median: f64) -> Surroundings {
    let mut found = Surroundings { partner: None, neighbours: Vec::with_capacity(NEIGHBOURS + 1) };
    let mut most_doubt = f64::NEG_INFINITY;
    let mut bar = f64::INFINITY;
    let mut start = 0;
    while let Some(other) = row.next_within(start, bar) {
        start = other + 1;
        let (distance, weight) = row.pair(other);
        if other == taxon || distance >= bar || weight == 0.0 {
            continue;
        }
        if TINY * distance <= median {
            let gaps = landmarks[taxon].iter().zip(&landmarks[other]).map(|(a, b)| (a - b).abs());
            let doubt = gaps.fold(0.0, f64::max) - TINY * distance;
            if doubt > most_doubt {
                most_doubt = doubt;
                found.partner = Some(other);
            }
            continue;
        }
        let place = found.neighbours.partition_point(|near| near.0 <= distance);
        found.neighbours.insert(place, (distance, other));
        found.neighbours.truncate(NEIGHBOURS);
        if found.neighbours.len() == NEIGHBOURS {
            bar = found.neighbours[NEIGHBOURS - 1].0;
        }
    }
    found
}

/// Zero if there are no values.
fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}
