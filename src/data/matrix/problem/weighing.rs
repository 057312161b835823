//! What a device needs in order to work out a problem's weights by itself.

use super::{Problem, SINGLE_PRECISION_CONTRAST, SINGLE_PRECISION_SPREAD, Scale, power_weight};

/// A distance D on the device is scaled to D / `unit`, and weighs 1 / max(that, `floor`)^`power`.
#[cfg_attr(not(feature = "gpu"), expect(dead_code, reason = "only a GPU reads it"))]
pub(crate) struct Weighing {
    pub unit: f64,
    pub floor: f64,
    pub power: f64,
    pub has_missing: bool,
    /// Each taxon's row in the device's triangle.
    pub rows: Vec<u32>,
}

/// What the host learns of distances that a device has computed.
pub(crate) struct Extent {
    /// The smallest and the largest positive distance, if there are any.
    pub range: Option<[f64; 2]>,
    /// How many each taxon lacks.
    pub missing: Vec<u32>,
}

impl Extent {
    pub fn missing_pairs(&self) -> usize {
        self.missing.iter().map(|&count| count as usize).sum::<usize>() / 2
    }

    /// Nothing unless it is certain that the taxa are connected, and that single precision can rank their trees.
    pub fn weighing(&self, power: f64, rows: Vec<u32>) -> Option<Weighing> {
        let scale = Scale::of_range(self.range);
        let fewest = self.missing.iter().min().map_or(0, |&count| count as usize);
        let most = self.missing.iter().max().map_or(0, |&count| count as usize);
        // Every taxon then has a distance to the one that lacks fewest, or to one that this has a distance to.
        let is_connected = fewest + most + 1 < rows.len();
        let floor = scale.floor();
        let is_narrow = power_weight(0.0, floor, power) < SINGLE_PRECISION_SPREAD
            && (2.0 * floor).powf(power - 2.0) < SINGLE_PRECISION_CONTRAST;
        (is_connected && is_narrow).then_some(Weighing {
            unit: scale.largest,
            floor,
            power,
            has_missing: most > 0,
            rows,
        })
    }
}

impl Problem<'_> {
    /// For the rows that [`Problem::write_distances`] gives.
    #[cfg(feature = "gpu")]
    pub fn weighing(&self) -> Weighing {
        let rows = (0..self.taxa()).map(|taxon| self.in_matrix(taxon) as u32).collect();
        Weighing { unit: 1.0, floor: self.floor, power: self.power, has_missing: self.missing > 0, rows }
    }

    /// Whether a weight takes more than its distance.
    pub fn has_factors(&self) -> bool {
        self.factors.is_some() || self.discounts.is_some()
    }

    /// The scaled distances from a `row` of the matrix to the earlier ones.
    #[cfg(feature = "gpu")]
    pub fn write_distances(&self, row: usize, missing: f32, cells: &mut [f32]) {
        let scale = 1.0 / self.unit;
        for (cell, distance) in cells.iter_mut().zip(self.distances.values.row(row)) {
            let scaled = distance * scale;
            // Only a pair of no weight can be above 1, and it could overflow.
            let kept = if scaled < super::ROUNDING_LEVEL { 0.0 } else { scaled.min(1.0) as f32 };
            *cell = if scaled.is_nan() { missing } else { kept };
        }
    }

    /// What multiplies the weights of those pairs.
    #[cfg(feature = "gpu")]
    pub fn write_factors(&self, row: usize, cells: &mut [f32]) {
        for (other, cell) in cells.iter_mut().enumerate() {
            let factor = self.factor(row, other);
            *cell = if factor > 0.0 { factor as f32 } else { 0.0 };
        }
    }
}
