//! Tells similarities from distances, and turns the former into the latter.

use super::options::Values;
use super::origin::Origin;
use crate::base::{Error, Purpose, Random, Result};
use crate::data::pairs;

/// Tools for average nucleotide identity report nothing much below this percentage.
const LOWEST_IDENTITY: f64 = 65.0;

/// A taxon's similarity with itself may fall short of the full value by this share, where it has unknown sites.
const SELF_SHORTFALL: f64 = 0.1;

/// With fewer taxa, noisy distances often fit a tree better as similarities, so that alone is no sign.
const FEW_TAXA: usize = 8;

/// What a format or a heading says that the values are.
#[derive(Clone, Default, PartialEq)]
pub(super) enum Meaning {
    #[default]
    Unknown,
    Distances,
    /// With the reason to think so.
    Similarities(String),
}

/// What a file shows beside the values of its pairs.
pub(super) struct Evidence<'a> {
    /// The line, the taxon and the value of each cell.
    pub diagonal: &'a [(usize, usize, f64)],
    pub meaning: &'a Meaning,
    /// It has both triangles, so there is no doubt which cells are the diagonal.
    pub is_square: bool,
    /// The user chose one triangle, so the table holds several things.
    pub is_mixed: bool,
}

/// 1 or 100, if all the values are about that.
pub(super) fn is_self_similarity(values: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    values.clone().next()?;
    [1.0, 100.0].into_iter().find(|full| values.clone().all(|value| (value / full - 1.0).abs() < 0.02))
}

/// Leaves distances in `cells`, or refuses them.
pub(super) fn interpret(
    origin: &Origin,
    cells: &mut [f64],
    evidence: &Evidence<'_>,
    names: &[String],
    values: Values,
) -> Result<()> {
    let diagonal = evidence.diagonal;
    let self_value = diagonal.iter().map(|cell| cell.2).fold(0.0, f64::max);
    match values {
        Values::Distances => Ok(()),
        Values::Similarities => {
            if !diagonal.is_empty() && self_value == 0.0 {
                origin.warn("--similarity was given, but the diagonal is zero, as in a matrix of distances");
            } else if *evidence.meaning == Meaning::Distances && self_value == 0.0 {
                origin.warn("--similarity was given, but the file says that its values are distances");
            }
            convert(origin, cells, self_value)
        }
        Values::Detect if diagonal.is_empty() => check_values(origin, cells, evidence.meaning, names.len()),
        Values::Detect if self_value == 0.0 => Ok(()),
        Values::Detect => check_diagonal(origin, cells, evidence, names),
    }
}

fn refusal(origin: &Origin, reason: &str, is_certain: bool) -> Error {
    let other = if is_certain { "" } else { " (or --distances if they are distances after all)" };
    let advice = format!("pass --similarity to turn them into distances{other}");
    origin.error(None, format!("the values look like similarities, not distances: {reason}; {advice}"))
}

fn check_diagonal(origin: &Origin, cells: &[f64], evidence: &Evidence<'_>, names: &[String]) -> Result<()> {
    if let Some(full) = is_self_similarity(evidence.diagonal.iter().map(|cell| cell.2)) {
        return Err(refusal(origin, &format!("each taxon has about {full} with itself"), false));
    }
    if let Meaning::Similarities(reason) = evidence.meaning {
        return Err(refusal(origin, reason, true));
    }
    let largest = cells.iter().copied().fold(0.0, f64::max);
    let Some(&(line, taxon, value)) = evidence.diagonal.iter().find(|cell| cell.2 > 1e-6 * largest) else {
        return Ok(());
    };
    if evidence.is_mixed {
        origin.warn("the diagonal is not zero, and was passed over like the other triangle");
        return Ok(());
    }
    let lowest = evidence.diagonal.iter().map(|cell| cell.2).fold(f64::INFINITY, f64::min);
    let highest = evidence.diagonal.iter().map(|cell| cell.2).fold(0.0, f64::max);
    let are_scores = 2 * cells.iter().filter(|&&cell| cell < lowest).count() > cells.len();
    let advice = if are_scores && full_value(largest, highest).is_ok() {
        "if these are similarities, pass --similarity"
    } else if are_scores {
        "these look like scores, which are neither fractions nor percentages; turn them into distances first"
    } else if evidence.is_square {
        "check that the columns line up, or pass --distances to ignore the diagonal"
    } else {
        "check that the columns line up and that no row is lost, or set the diagonal to 0"
    };
    Err(origin.error(line, format!("'{}' is at {value} from itself, not 0; {advice}", names[taxon])))
}

/// Without a diagonal, only a heading or the numbers themselves can tell.
fn check_values(origin: &Origin, cells: &[f64], meaning: &Meaning, taxa: usize) -> Result<()> {
    if let Meaning::Similarities(reason) = meaning {
        return Err(refusal(origin, reason, true));
    }
    if cells.iter().any(|&value| value > 100.0) {
        return Ok(());
    }
    let range = format!("all lie between {LOWEST_IDENTITY} and 100, as percent identities do");
    let is_in_range = cells.iter().all(|&value| value >= LOWEST_IDENTITY || value.is_nan())
        && cells.iter().any(|value| !value.is_nan());
    let is_open = *meaning == Meaning::Unknown;
    let lean = quartet_lean(cells, taxa);
    if is_open && looks_like_identity(cells) && lean != Meaning::Distances {
        return Err(refusal(origin, &range, false));
    }
    let reason = match lean {
        Meaning::Similarities(reason) if taxa >= FEW_TAXA || is_in_upper_half(cells) => reason,
        _ if is_open && is_in_range => range,
        Meaning::Unknown if is_open && are_mostly_high(cells) => "most are near the top of their scale".to_owned(),
        _ => return Ok(()),
    };
    origin.warn(&format!(
        "the values were read as distances, but may be similarities: {reason}; say which with --similarity or --distances"
    ));
    Ok(())
}

/// Whether the largest value is nearer to identity than to zero, as a fraction or as a percentage.
fn is_in_upper_half(cells: &[f64]) -> bool {
    let largest = cells.iter().copied().fold(0.0, f64::max);
    largest > 50.0 || (0.5..=1.0).contains(&largest)
}

/// Whether most values are fractions above 0.8, or percentages with decimals above 50.
fn are_mostly_high(cells: &[f64]) -> bool {
    let high = if cells.iter().any(|&value| value > 1.0) { 50.0 } else { 0.8 };
    let known = || cells.iter().filter(|value| !value.is_nan());
    2 * known().filter(|&&value| value > high && value.fract() != 0.0).count() > known().count()
}

/// Four taxa can be paired in three ways. On a tree the two larger sums of distances are equal, and so are the two
/// smaller sums of similarities. Noise puts the middle sum halfway between the others.
fn quartet_lean(cells: &[f64], taxa: usize) -> Meaning {
    /// Enough to know the mean to about 0.01.
    const DRAWS: usize = 1000;
    /// Three standard deviations of one quartet of noise.
    const SPREAD: f64 = 0.75;
    /// Even a single quartet counts if it is this lopsided.
    const CLEAR: f64 = 0.42;
    if taxa < 4 {
        return Meaning::Unknown;
    }
    let mut random = Random::new(0, Purpose::Sample, 0);
    let cell = |a: usize, b: usize| cells[pairs(a.max(b)) + a.min(b)];
    let (mut total, mut count) = (0.0, 0.0);
    for _ in 0..DRAWS {
        let [a, b, c, d] = [(); 4].map(|()| random.below(taxa));
        if a == b || a == c || a == d || b == c || b == d || c == d {
            continue;
        }
        let mut sums = [cell(a, b) + cell(c, d), cell(a, c) + cell(b, d), cell(a, d) + cell(b, c)];
        sums.sort_by(f64::total_cmp);
        let [low, middle, high] = sums;
        if high - low > 1e-9 * high {
            total += (high - middle) / (high - low) - 0.5;
            count += 1.0;
        }
    }
    let margin = (SPREAD / f64::sqrt(f64::min(count, taxa as f64))).min(CLEAR);
    if total > margin * count {
        Meaning::Similarities("they fit a tree much better that way".to_owned())
    } else if total < -margin * count {
        Meaning::Distances
    } else {
        Meaning::Unknown
    }
}

/// What identical taxa would have, or why the values are neither fractions nor percentages.
fn full_value(largest: f64, self_value: f64) -> Result<f64, String> {
    let largest = largest.max(self_value);
    let full = if largest > 1.0001 { 100.0 } else { 1.0 };
    if largest > 100.01 {
        return Err(format!(
            "a similarity of {largest} is neither a fraction nor a percentage; drop --similarity if these are distances"
        ));
    }
    if self_value > 0.0 && self_value < (1.0 - SELF_SHORTFALL) * full {
        return Err(format!(
            "no taxon has more than {self_value} with itself, so these are scores, not fractions or percentages; turn them into distances first"
        ));
    }
    Ok(full)
}

/// Zeros are allowed, since some tools write them for pairs too distant to measure.
fn looks_like_identity(cells: &[f64]) -> bool {
    let measured = || cells.iter().filter(|&&value| value > 0.0);
    measured().all(|value| (LOWEST_IDENTITY..=100.0).contains(value)) && measured().any(|value| value.fract() != 0.0)
}

fn convert(origin: &Origin, cells: &mut [f64], self_value: f64) -> Result<()> {
    let largest = cells.iter().copied().fold(0.0, f64::max);
    let full = full_value(largest, self_value).map_err(|message| origin.error(None, message))?;
    origin.note_layout(if full == 1.0 { "similarities as fractions" } else { "similarities as percentages" });
    if cells.contains(&0.0) && looks_like_identity(cells) {
        origin.warn("identities of 0 were taken as not measured");
        cells.iter_mut().filter(|value| **value == 0.0).for_each(|value| *value = f64::NAN);
    }
    cells.iter_mut().for_each(|value| *value = if *value > full { 0.0 } else { (full - *value) / full });
    Ok(())
}
