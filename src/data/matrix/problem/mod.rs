//! Distances with their weights, in units that keep both near 1.

mod groups;
mod rows;
mod weighing;

use std::borrow::Cow;
use std::sync::Arc;

pub(crate) use self::rows::Row;
pub(crate) use self::weighing::{Extent, Weighing};
use super::scale::{self, ROUNDING_LEVEL, Scale};
use super::{Distances, Triangle};
use crate::base::{Error, Result, Warning, WarningKind, Warnings, parallel, vectorised};

/// Beyond this ratio of the largest weight to a typical one, `f32` and the GPU's 64-bit sums lose the
/// light pairs.
const SINGLE_PRECISION_SPREAD: f64 = 1e11;
/// The same where a heavy pair pulls against the others, so that large sums must cancel.
const CONTRADICTED_SPREAD: f64 = 1e8;
/// Beyond this ratio of a far pair's w D^2 to a near pair's, rounding the one to `f32` hides the other.
const SINGLE_PRECISION_CONTRAST: f64 = 1e8;
/// The same two limits in `f64`, past which a result gets a warning.
const DOUBLE_PRECISION_SPREAD: f64 = 1e18;
const DOUBLE_PRECISION_CONTRAST: f64 = 1e16;
/// A clock's score is a difference of two sums, which leaves it half the digits.
const CLOCK_CONTRAST: f64 = 1e9;
/// Where neighbours are nearer than this share of the largest distance, a power of 1 or more leaves the far
/// pairs less weight than a search can feel.
const FAR_GROUPS: f64 = 1e-5;
/// Rows that stand for the whole matrix in rough estimates.
const SAMPLE_ROWS: usize = 8;

/// The data of a weighted least-squares fit. Distances are divided by `unit`, so results do not depend
/// on the unit they came in.
pub(crate) struct Problem<'a> {
    pub distances: &'a Distances,
    /// The largest distance.
    pub unit: f64,
    /// Pairs with weight zero.
    pub missing: usize,
    power: f64,
    /// What a zero distance is weighted as: half the smallest positive one.
    floor: f64,
    /// Multiplies the weight that the power gives, after division by `factor_unit`.
    factors: Option<Cow<'a, Triangle>>,
    factor_unit: f64,
    /// Multiplies the weights too.
    discounts: Option<Arc<dyn Discounts>>,
    scale: Scale,
    /// The largest weight over a typical one.
    spread: f64,
    /// The largest spread at which trees can be ranked in single precision.
    spread_limit: f64,
    /// The scaled distance of a typical pair of neighbours.
    neighbours: f64,
    /// When set, the problem's taxa are these members, not the matrix's own.
    members: Option<Vec<Member>>,
}

/// Positive factors on the weights that follow from a rule, and so need no matrix. Taxa are numbered as in the matrix.
pub(crate) trait Discounts: Send + Sync {
    fn of_pair(&self, i: usize, j: usize) -> f64;

    /// Multiplies each of `factors` by the discount of its taxon's pair with `taxon`. `scratch` is as long.
    fn apply(&self, taxon: usize, factors: &mut [f64], scratch: &mut [f64]);
}

/// A taxon of the matrix, and a factor on the weights of its pairs.
#[derive(Clone, Copy)]
struct Member {
    taxon: usize,
    factor: f64,
}

impl<'a> Problem<'a> {
    /// Weights are `factors / D^power`.
    pub fn new(distances: &'a Distances, power: f64, factors: Option<Cow<'a, Triangle>>) -> Result<Self> {
        let problem = Self::in_any_groups(distances, power, factors)?;
        problem.check_connected()?;
        Ok(problem)
    }

    /// As [`Problem::new`], but the taxa may fall into groups with no distance between them, which no search can join.
    pub fn in_any_groups(distances: &'a Distances, power: f64, factors: Option<Cow<'a, Triangle>>) -> Result<Self> {
        let scale = Scale::new(&distances.values, factors.as_deref());
        let Scale { smallest, largest, .. } = scale;
        let factor_range = factors.as_deref().and_then(|factors| scale::range(factors, None, 0.0..f64::INFINITY));
        let factor_unit = factor_range.map_or(1.0, |range| range.1);
        let mut problem = Self { factor_unit, ..Self::unchecked(distances, power, factors, scale) };
        let heaviest = problem.power_weight(0.0).max(1.0);
        if heaviest > 1e120 {
            return Err(Error::Data(format!(
                "distances from {smallest:e} to {largest:e} give weights too far apart at power {power}; \
                 lower --power, or round the smallest distances to zero"
            )));
        }
        problem.missing = match &problem.factors {
            None => distances.missing(),
            Some(factors) => {
                let pairs = distances.values.values().iter().zip(factors.values());
                pairs.filter(|&(d, factor)| d.is_nan() || factor.is_nan() || *factor == 0.0).count()
            }
        };
        problem.spread = heaviest / problem.light_weight();
        problem.neighbours = problem.neighbour_distance();
        Ok(problem)
    }

    fn unchecked(distances: &'a Distances, power: f64, factors: Option<Cow<'a, Triangle>>, scale: Scale) -> Self {
        Self {
            distances,
            unit: scale.largest,
            missing: 0,
            power,
            floor: scale.floor(),
            factors,
            factor_unit: 1.0,
            discounts: None,
            scale,
            spread: 1.0,
            spread_limit: SINGLE_PRECISION_SPREAD,
            neighbours: 1.0,
            members: None,
        }
    }

    /// The same problem with each weight multiplied by its entry in `factors`.
    pub fn reweighted(&self, mut factors: Triangle) -> Self {
        debug_assert!(self.members.is_none());
        if let Some(own) = &self.factors {
            factors.values_mut().iter_mut().zip(own.values()).for_each(|(factor, own)| *factor *= own);
        }
        Self { factors: Some(Cow::Owned(factors)), discounts: self.discounts.clone(), members: None, ..*self }
    }

    /// The same problem with each weight multiplied by its discount.
    pub fn discounted(self, discounts: impl Discounts + 'static) -> Self {
        debug_assert!(self.discounts.is_none());
        Self { discounts: Some(Arc::new(discounts)), ..self }
    }

    /// A copy that shares this one's matrices.
    pub fn borrowed(&self) -> Problem<'_> {
        let factors = self.factors.as_deref().map(Cow::Borrowed);
        Problem { factors, discounts: self.discounts.clone(), members: self.members.clone(), ..*self }
    }

    /// The problem of distances and weights that are in scaled units already. No `weights` means that all are 1.
    pub fn scaled(distances: &'a Distances, weights: Option<&'a Triangle>) -> Self {
        let missing = weights.map_or(0, |weights| weights.values().iter().filter(|&&weight| weight == 0.0).count());
        Self { missing, ..Self::unchecked(distances, 0.0, weights.map(Cow::Borrowed), Scale::of_range(None)) }
    }

    /// The same pairs with Fitch and Margoliash's weights.
    pub fn fitch_margoliash(&self) -> Self {
        self.with_power_alone(2.0)
    }

    /// The same pairs, each with weight 1.
    pub fn evenly_weighted(&self) -> Self {
        self.with_power_alone(0.0)
    }

    /// A pair that has no weight still has none.
    fn with_power_alone(&self, power: f64) -> Self {
        let mut factors = None;
        if let Some(own) = &self.factors
            && self.missing > self.distances.missing()
        {
            factors = Some(Cow::Owned(Triangle::from_fn(own.size(), |i, j| f64::from(own.get(i, j) > 0.0))));
        }
        Self { power, factors, factor_unit: 1.0, discounts: None, members: self.members.clone(), ..*self }
    }

    /// The problem on some taxa, each given with a factor of at most 1 on the weights of its pairs.
    pub fn view(&self, members: impl Iterator<Item = (usize, f64)>) -> Problem<'_> {
        let compose = |(taxon, factor): (usize, f64)| match &self.members {
            Some(members) => Member { factor: factor * members[taxon].factor, ..members[taxon] },
            None => Member { taxon, factor },
        };
        Problem { members: Some(members.map(compose).collect()), ..self.borrowed() }
    }

    /// The problem with a weightless taxon in front, whose place in a tree marks the root.
    pub fn with_root(&self) -> Problem<'_> {
        self.view(std::iter::once((0, 0.0)).chain((0..self.taxa()).map(|taxon| (taxon, 1.0))))
    }

    pub fn taxa(&self) -> usize {
        self.members.as_ref().map_or(self.distances.names.len(), Vec::len)
    }

    /// The number in the matrix of one of the problem's taxa.
    #[inline(always)]
    pub fn in_matrix(&self, taxon: usize) -> usize {
        self.members.as_ref().map_or(taxon, |members| members[taxon].taxon)
    }

    pub fn names(&self) -> Cow<'a, [String]> {
        let names = &self.distances.names;
        match &self.members {
            Some(members) => members.iter().map(|member| names[member.taxon].clone()).collect(),
            None => Cow::Borrowed(names),
        }
    }

    pub fn power(&self) -> f64 {
        self.power
    }

    /// Whether the weights are Fitch and Margoliash's and nothing else.
    pub fn is_fitch_margoliash(&self) -> bool {
        self.power == 2.0 && self.factors.is_none() && self.discounts.is_none()
    }

    /// Whether every pair has weight 1.
    pub fn is_even(&self) -> bool {
        let is_whole = |member: &Member| member.factor == 1.0;
        self.power == 0.0 && self.missing == 0 && !self.has_factors() && self.members.iter().flatten().all(is_whole)
    }

    /// Calls `work` with the problem in which every pair has a distance, estimated if need be, and weight 1.
    pub fn with_all_pairs<R>(&self, work: impl FnOnce(&Problem<'_>) -> R) -> R {
        if self.missing == 0 {
            return work(&self.evenly_weighted());
        }
        let distances = Distances::new(self.names().into_owned(), self.completed());
        work(&Problem { neighbours: self.neighbours, ..Problem::scaled(&distances, None) })
    }

    /// The scaled distances with estimates for the missing ones, for the methods that know no weights.
    pub fn completed(&self) -> Triangle {
        self.completed_as(|distance| distance)
    }

    /// As [`Problem::completed`], but rounded to 36 bits, so that ties are the same in any unit.
    pub fn completed_coarsely(&self) -> Triangle {
        self.completed_as(|distance| f64::from_bits((distance.to_bits() + 0x8000) & !0xffff))
    }

    fn completed_as(&self, convert: impl Fn(f64) -> f64 + Sync) -> Triangle {
        /// The rows of a task.
        const GRAIN: usize = 16;
        let entry = |(distance, weight)| if weight > 0.0 { convert(distance) } else { f64::NAN };
        let mut distances = Triangle::zeros(self.taxa());
        if self.members.is_none() && self.factors.is_none() {
            // The weights need not be known, and the rows are read in their order.
            parallel::each(distances.rows_mut(), GRAIN, |cells| {
                let given = self.distances.values.row(cells.len());
                vectorised(
                    #[inline(always)]
                    || {
                        for (cell, distance) in cells.iter_mut().zip(given) {
                            *cell = entry(known(distance / self.unit, 1.0));
                        }
                    },
                );
            });
        } else {
            let taxa: Vec<u32> = (0..self.taxa() as u32).collect();
            self.each_row(distances.rows_mut(), |cells, row| {
                row.pairs(
                    &taxa[..cells.len()],
                    #[inline(always)]
                    |first, distances, weights| {
                        for ((cell, &distance), &weight) in cells[first..].iter_mut().zip(distances).zip(weights) {
                            *cell = entry((distance, weight));
                        }
                    },
                );
            });
        }
        if self.missing > 0 {
            super::impute::fill_missing(&mut distances);
        }
        distances
    }

    /// The scaled distance and the weight of a pair; both are zero if either is missing.
    #[inline]
    pub fn pair(&self, i: usize, j: usize) -> (f64, f64) {
        let (i, j, factor) = match &self.members {
            Some(members) => (members[i].taxon, members[j].taxon, members[i].factor * members[j].factor),
            None => (i, j, 1.0),
        };
        if factor == 0.0 {
            return (0.0, 0.0);
        }
        let distance = self.distances.values.get(i, j) / self.unit;
        known(distance, factor * self.factor(i, j) * self.power_weight(distance))
    }

    /// Of two taxa of the matrix.
    #[inline]
    fn factor(&self, i: usize, j: usize) -> f64 {
        let given = self.factors.as_ref().map_or(1.0, |factors| factors.get(i, j) / self.factor_unit);
        self.discounts.as_ref().map_or(given, |discounts| given * discounts.of_pair(i, j))
    }

    #[inline(always)]
    fn power_weight(&self, distance: f64) -> f64 {
        power_weight(distance, self.floor, self.power)
    }

    /// Turns a sum of squares of the scaled problem into the user's units.
    pub fn unscale(&self, sum_of_squares: f64) -> f64 {
        if sum_of_squares == 0.0 { 0.0 } else { sum_of_squares * self.unit.powf(2.0 - self.power) * self.factor_unit }
    }

    /// What a weight of 1 in the scaled problem is in the user's units.
    pub fn weight_unit(&self) -> f64 {
        self.unit.powf(-self.power) * self.factor_unit
    }

    /// Whether trees can be ranked in single precision.
    pub fn suits_single_precision(&self) -> bool {
        /// Leaves room in `f32` for a sum over all pairs.
        const HEAVIEST: f64 = 1e20;
        self.spread < self.spread_limit
            && self.contrast() < SINGLE_PRECISION_CONTRAST
            && self.power_weight(0.0) < HEAVIEST
    }

    /// Notes that some heavy pair is at odds with the rest.
    pub fn expect_contradictions(&mut self) {
        self.spread_limit = CONTRADICTED_SPREAD;
    }

    /// The w D^2 of the farthest pair over that of a typical pair of neighbours.
    fn contrast(&self) -> f64 {
        self.neighbours.powf(self.power - 2.0)
    }

    /// Says so if distances that may be meant seriously count as zero.
    pub fn rounding_warning(&self) -> Option<Warning> {
        self.scale.warning(0.0)
    }

    /// Says where even `f64` cannot do justice to all the distances.
    pub fn precision_warnings(&self, is_clock: bool) -> Vec<Warning> {
        let mut warnings = Warnings::default();
        warnings.extend(self.scale.warning(self.power));
        if self.spread > DOUBLE_PRECISION_SPREAD {
            let message = "the weights span so many orders of magnitude that the lightest pairs may not count; \
                           lower --power, or give weights that are closer together";
            warnings.add(WarningKind::Precision, message);
        }
        if self.contrast() > if is_clock { CLOCK_CONTRAST } else { DOUBLE_PRECISION_CONTRAST } {
            let message = "the largest distances are so far above those between neighbours that, at this power, \
                           a search cannot tell the small ones apart; use --power 2, or analyse each tight group alone";
            warnings.add(WarningKind::Precision, message);
        }
        if self.power >= 1.0 && self.neighbours < FAR_GROUPS {
            let message = "some groups are so far apart that, at this power, the pairs between them weigh almost nothing, \
                           so where those groups attach is in doubt; compare with --criterion bme or --power 0";
            warnings.add(WarningKind::Precision, message);
        }
        warnings.into_vec()
    }

    /// An estimate, from a sample of rows, of the sum of squares of a tree with no length at all.
    pub fn magnitude(&self) -> f64 {
        let sample = self.sample();
        let mean = sample.iter().map(|(d, w)| w * d * d).sum::<f64>() / sample.len().max(1) as f64;
        mean * super::triangle::pairs(self.taxa()) as f64
    }

    /// The lower quartile of the weights.
    fn light_weight(&self) -> f64 {
        let mut weights: Vec<f64> = self.sample().iter().map(|pair| pair.1).collect();
        let quartile = weights.len() / 4;
        if weights.is_empty() { 1.0 } else { *weights.select_nth_unstable_by(quartile, f64::total_cmp).1 }
    }

    /// The median, over a sample of taxa, of the distance to the nearest other that is not at zero.
    fn neighbour_distance(&self) -> f64 {
        let nearest = |i| self.weighted_pairs(i).map(|pair| pair.0).filter(|&d| d > 0.0).fold(1.0, f64::min);
        let mut distances: Vec<f64> = self.sample_rows().map(nearest).collect();
        distances.sort_by(f64::total_cmp);
        distances[distances.len() / 2]
    }

    fn sample(&self) -> Vec<(f64, f64)> {
        self.sample_rows().flat_map(|i| self.weighted_pairs(i)).collect()
    }

    fn sample_rows(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.taxa()).step_by(self.taxa().div_ceil(SAMPLE_ROWS))
    }

    fn weighted_pairs(&self, i: usize) -> impl Iterator<Item = (f64, f64)> {
        (0..self.taxa()).filter(move |&j| j != i).map(move |j| self.pair(i, j)).filter(|pair| pair.1 > 0.0)
    }
}

#[inline(always)]
fn power_weight(distance: f64, floor: f64, power: f64) -> f64 {
    let distance = if distance > floor { distance } else { floor };
    match power {
        2.0 => 1.0 / (distance * distance),
        0.0 => 1.0,
        1.0 => 1.0 / distance,
        power => distance.powf(-power),
    }
}

/// A scaled distance and its weight as a fit takes them. Only a derived distance can be negative.
#[inline(always)]
fn known(distance: f64, weight: f64) -> (f64, f64) {
    let is_known = weight > 0.0 && !distance.is_nan();
    let is_zero = !is_known || distance.abs() < ROUNDING_LEVEL;
    (if is_zero { 0.0 } else { distance }, if is_known { weight } else { 0.0 })
}
