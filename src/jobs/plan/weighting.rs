//! The weights and the covariances of a plan, and the problem that they make of a matrix.

use std::borrow::Cow;

use super::Plan;
use crate::base::names::LIST_SHARED;
use crate::base::{Error, NameIndex, Result, WarningKind, Warnings};
use crate::data::{CovarianceMatrix, Distances, Problem, Triangle};
use crate::jobs::options::{Covariance, Options, Weights};
use crate::methods::placement::place::PLACING_POWER;

/// Where the factors on the weights 1 / D^power come from.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Factors<'a> {
    None,
    Weights(&'a Distances),
    Variances(&'a Distances),
}

/// What a pair weighs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Weighting<'a> {
    pub power: f64,
    pub factors: Factors<'a>,
    /// A weight is also halved for each branch on its path.
    pub is_balanced: bool,
}

/// The covariances of generalised least squares.
#[derive(Clone, Debug)]
pub(crate) enum Covariances<'a> {
    /// `places` has each taxon's number in `matrix`, where a replicate has put the taxa in another order.
    Given { matrix: &'a CovarianceMatrix, places: Option<Vec<usize>> },
    /// `sites` overrides the length of the alignment.
    Bulmer { sites: Option<usize> },
}

impl<'a> Covariances<'a> {
    pub(super) fn new(options: &'a Options) -> Option<Self> {
        options.covariance.as_ref().map(|covariance| match covariance {
            Covariance::Given(matrix) => Self::Given { matrix, places: None },
            Covariance::Bulmer => Self::Bulmer { sites: options.sites },
        })
    }

    /// The covariance of the distances of two pairs, unless it depends on a tree.
    pub fn given(&self) -> Option<impl Fn([usize; 2], [usize; 2]) -> f64 + Sync> {
        let Self::Given { matrix, places } = self else { return None };
        let place = move |taxon: usize| places.as_ref().map_or(taxon, |places| places[taxon]);
        Some(move |first: [usize; 2], second: [usize; 2]| matrix.get(first.map(place), second.map(place)))
    }

    /// The variances on the diagonal of a given matrix.
    fn variances(&self, taxa: usize) -> Result<Option<Triangle>> {
        let (Self::Given { matrix, .. }, Some(covariance)) = (self, self.given()) else { return Ok(None) };
        if matrix.taxa != taxa {
            return Err(Error::Data(format!(
                "the covariances are for {} taxa, but the matrix has {taxa}",
                matrix.taxa
            )));
        }
        let diagonal = Triangle::from_fn(taxa, |i, j| covariance([j, i], [j, i]));
        if diagonal.values().iter().any(|&variance| variance <= 0.0) {
            return Err(Error::Data(
                "the covariance matrix is not positive definite: a variance on its diagonal is not positive".into(),
            ));
        }
        Ok(Some(diagonal))
    }
}

impl<'a> Weighting<'a> {
    pub(super) fn for_adding(options: &Options) -> Self {
        Self { power: options.power.unwrap_or(PLACING_POWER), factors: Factors::None, is_balanced: false }
    }

    pub(super) fn new(options: &'a Options) -> Self {
        let factors = match &options.weights {
            None => Factors::None,
            Some(Weights::Given(weights)) => Factors::Weights(weights),
            Some(Weights::Variances(variances)) => Factors::Variances(variances),
        };
        Self { power: options.effective_power(), factors, is_balanced: options.balanced }
    }
}

impl Plan<'_> {
    /// The weighted problem, before any balancing. Given covariances lend it their variances.
    pub fn problem<'d>(&self, distances: &'d Distances, warnings: &mut Warnings) -> Result<Problem<'d>> {
        self.problem_with_power(distances, self.weighting.power, warnings)
    }

    /// Returns that problem with another power in its weights.
    pub fn problem_with_power<'d>(
        &self,
        distances: &'d Distances,
        power: f64,
        warnings: &mut Warnings,
    ) -> Result<Problem<'d>> {
        let taxa = distances.names.len();
        let diagonal = match &self.covariances {
            Some(covariances) => covariances.variances(taxa)?,
            None => None,
        };
        let given = match (self.weighting.factors, diagonal) {
            (Factors::Weights(weights), _) => Some(aligned(weights, distances, "the weights")?),
            (Factors::Variances(variances), _) => {
                Some(inverted(aligned(variances, distances, "the variances")?, warnings)?)
            }
            (Factors::None, Some(diagonal)) => Some(inverted(diagonal, warnings)?),
            (Factors::None, None) => None,
        };
        let factors = match (given, &distances.subreplicates) {
            (Some(given), Some(counts)) => {
                Some(Cow::Owned(Triangle::from_fn(taxa, |i, j| given.get(i, j) * counts.get(i, j))))
            }
            (Some(given), None) => Some(Cow::Owned(given)),
            (None, counts) => counts.as_ref().map(Cow::Borrowed),
        };
        // A sample of the taxa need not be connected.
        let problem = if self.has_no_matrix() { Problem::in_any_groups } else { Problem::new };
        problem(distances, power, factors)
    }
}

/// `other`'s values in the order of the distances' taxa.
fn aligned(other: &Distances, distances: &Distances, what: &str) -> Result<Triangle> {
    let places = NameIndex::new(&other.names).match_all(&distances.names, "the matrix", what, LIST_SHARED)?;
    crate::base::memory::reserve_square(what, places.len(), 4)?;
    Ok(Triangle::from_fn(places.len(), |i, j| other.values.get(places[i], places[j])))
}

fn inverted(mut variances: Triangle, warnings: &mut Warnings) -> Result<Triangle> {
    let least = variances.values().iter().copied().filter(|&variance| variance > 0.0).fold(f64::INFINITY, f64::min);
    if variances.values().contains(&0.0) {
        if least == f64::INFINITY {
            return Err(Error::Data("every variance is zero; variances must be positive".into()));
        }
        warnings.add(WarningKind::Estimated, "a variance of zero was taken as half the smallest positive one");
    }
    for value in variances.values_mut() {
        let variance = if *value == 0.0 { least / 2.0 } else { *value };
        *value = 1.0 / variance;
    }
    if variances.values().contains(&f64::INFINITY) {
        return Err(Error::Data("a variance is too small to have an inverse; rescale the variances".into()));
    }
    Ok(variances)
}
