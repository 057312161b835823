//! The range of a matrix's distances, and how much of it the arithmetic can use.

use super::Triangle;
use crate::base::{Warning, WarningKind, parallel, rough};

/// A distance below this share of the largest is what rounding left of a zero, even after thousands of sums.
pub(super) const ROUNDING_LEVEL: f64 = 1e-12;
/// No distance is weighted as less than this share of the largest. Squared, it is the precision of `f64`: a
/// heavier pair would wipe the other pairs of its taxa out of every sum, and is fitted exactly as it is.
const LEAST_WEIGHTED: f64 = 1e-8;

/// Of the pairs that have a weight, in the user's units.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub largest: f64,
    /// The smallest distance above the rounding level.
    pub smallest: f64,
    /// The largest distance below that level.
    ignored: f64,
}

impl Scale {
    pub fn new(distances: &Triangle, factors: Option<&Triangle>) -> Self {
        let Some((smallest, largest)) = range(distances, factors, 0.0..f64::INFINITY) else {
            return Self::of_range(None);
        };
        let level = ROUNDING_LEVEL * largest;
        if smallest >= level {
            return Self { largest, smallest, ignored: 0.0 };
        }
        let smallest = range(distances, factors, level..f64::INFINITY).map_or(largest, |range| range.0);
        let ignored = range(distances, factors, 0.0..level).map_or(0.0, |range| range.1);
        Self { largest, smallest, ignored }
    }

    /// Of the smallest and the largest positive distance, if there are any.
    pub fn of_range(range: Option<[f64; 2]>) -> Self {
        let [smallest, largest] = range.unwrap_or([2.0, 1.0]);
        Self { largest, smallest, ignored: 0.0 }
    }

    /// What a zero is weighted as, in scaled units: half the smallest positive distance.
    pub fn floor(&self) -> f64 {
        (self.smallest / self.largest / 2.0).max(LEAST_WEIGHTED)
    }

    /// Says so if distances that may be meant seriously are too small beside the largest.
    pub fn warning(&self, power: f64) -> Option<Warning> {
        let largest = rough(self.largest);
        let fate = if self.ignored > ROUNDING_LEVEL {
            format!("distances up to {} count as zero beside the largest, {largest}", rough(self.ignored))
        } else if power > 0.0 && self.smallest < LEAST_WEIGHTED * self.largest {
            let least = rough(LEAST_WEIGHTED * self.largest);
            format!("beside the largest distance, {largest}, all those below {least} get the weight of that one")
        } else {
            return None;
        };
        let message = format!("{fate}; write NA where a huge value stands for none, or analyse each tight group alone");
        Some(Warning::new(WarningKind::Precision, message))
    }
}

/// The smallest and the largest positive value that lies `within`, and whose factor is positive.
pub(super) fn range(values: &Triangle, factors: Option<&Triangle>, within: std::ops::Range<f64>) -> Option<(f64, f64)> {
    const CHUNK: usize = 1 << 16;
    let none = (f64::INFINITY, 0.0);
    let widen = |(low, high): (f64, f64), &value: &f64| {
        let counts = value > 0.0 && within.contains(&value);
        (if counts && value < low { value } else { low }, if counts && value > high { value } else { high })
    };
    let chunks = parallel::map(values.values().chunks(CHUNK).enumerate(), 1, |(at, chunk)| match factors {
        None => chunk.iter().fold(none, widen),
        Some(factors) => {
            let weighted = chunk.iter().zip(&factors.values()[at * CHUNK..]).filter(|pair| *pair.1 > 0.0);
            weighted.map(|pair| pair.0).fold(none, widen)
        }
    });
    let (low, high) = chunks.into_iter().fold(none, |a, b| (a.0.min(b.0), a.1.max(b.1)));
    (high > 0.0).then_some((low, high))
}
