//! Tells similarities from distances, and turns the former into the latter.

use super::Values;
use super::origin::Origin;
use crate::error::Result;

/// Tools for average nucleotide identity report nothing much below this percentage.
const LOWEST_IDENTITY: f64 = 65.0;

/// Leaves distances in `cells`, or refuses them. `diagonal` holds (line, taxon, value), and `sign` is any
/// evidence of similarity that the format gave.
pub(super) fn interpret(
    origin: &Origin,
    cells: &mut [f64],
    diagonal: &[(usize, usize, f64)],
    sign: Option<String>,
    names: &[String],
    values: Values,
) -> Result<()> {
    let self_value = diagonal.iter().map(|cell| cell.2).fold(0.0, f64::max);
    if values == Values::Similarities {
        if !diagonal.is_empty() && self_value == 0.0 {
            origin.warn("--similarity was given, but the diagonal is zero, as in a matrix of distances");
        }
        return convert(origin, cells, self_value);
    }
    let is_full = |full: f64| !diagonal.is_empty() && diagonal.iter().all(|cell| (cell.2 / full - 1.0).abs() < 0.02);
    let evidence = match () {
        () if is_full(1.0) || is_full(100.0) => Some(format!("each taxon has about {self_value:.0} with itself")),
        () if !diagonal.is_empty() && self_value == 0.0 => None,
        () => sign.or_else(|| {
            looks_like_identity(cells)
                .then(|| format!("all lie between {LOWEST_IDENTITY} and 100, as percent identities do"))
        }),
    };
    if let Some(evidence) = evidence.filter(|_| values == Values::Detect) {
        let advice = "pass --similarity to turn them into distances (or --distances if they are distances after all)";
        return Err(
            origin.error(None, format!("the values look like similarities, not distances: {evidence}; {advice}"))
        );
    }
    if self_value > 0.0 && values == Values::Detect {
        let tolerance = 1e-6 * cells.iter().copied().fold(0.0, f64::max);
        if let Some(&(line, taxon, value)) = diagonal.iter().find(|cell| cell.2 > tolerance) {
            let message = format!(
                "'{}' is at {value} from itself, not 0; check that the columns line up, pass --similarity if these are \
                 similarities, or pass --distances to ignore the diagonal",
                names[taxon]
            );
            return Err(origin.error(line, message));
        }
    }
    Ok(())
}

/// Zeros are allowed, since some tools write them for pairs too distant to measure.
fn looks_like_identity(cells: &[f64]) -> bool {
    let measured = || cells.iter().filter(|&&value| value > 0.0);
    measured().all(|value| (LOWEST_IDENTITY..=100.0).contains(value)) && measured().any(|value| value.fract() != 0.0)
}

fn convert(origin: &Origin, cells: &mut [f64], self_value: f64) -> Result<()> {
    let largest = cells.iter().copied().fold(self_value, f64::max);
    if largest > 100.01 {
        let message = format!(
            "a similarity of {largest} is neither a fraction nor a percentage; drop --similarity if these are distances"
        );
        return Err(origin.error(None, message));
    }
    let full = if largest > 1.0001 { 100.0 } else { 1.0 };
    if cells.contains(&0.0) && looks_like_identity(cells) {
        origin.warn("identities of 0 were taken as not measured");
        cells.iter_mut().filter(|value| **value == 0.0).for_each(|value| *value = f64::NAN);
    }
    cells.iter_mut().for_each(|value| *value = if *value > full { 0.0 } else { (full - *value) / full });
    Ok(())
}
