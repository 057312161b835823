//! Turns options into a weighted problem, and refuses one that is too large.

use std::borrow::Cow;

use super::Job;
use crate::error::{Error, Result};
use crate::matrix::names::NameIndex;
use crate::matrix::{CovarianceMatrix, Distances, Problem, Triangle};
use crate::options::{Covariance, Options, Search, Solver, Weights};

pub(crate) fn problem<'a>(
    distances: &'a Distances,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Problem<'a>> {
    let taxa = distances.names.len();
    let given = match (&options.weights, &options.covariance) {
        (_, Some(Covariance::Given(matrix))) if matrix.taxa != taxa => {
            return Err(Error::Data(format!(
                "the covariances are for {} taxa, but the matrix has {taxa}",
                matrix.taxa
            )));
        }
        (Some(Weights::Given(weights)), _) => Some(aligned(weights, distances, "the weights")?),
        (Some(Weights::Variances(variances)), _) => {
            Some(inverted(aligned(variances, distances, "the variances")?, warnings)?)
        }
        (None, Some(Covariance::Given(matrix))) => {
            let diagonal = Triangle::from_fn(taxa, |i, j| matrix.get([j, i], [j, i]));
            if diagonal.values().iter().any(|&variance| variance <= 0.0) {
                return Err(Error::Data(
                    "the covariance matrix is not positive definite: a variance on its diagonal is not positive".into(),
                ));
            }
            Some(inverted(diagonal, warnings)?)
        }
        (None, _) => None,
    };
    let factors = match (given, &distances.subreplicates) {
        (Some(given), Some(counts)) => {
            Some(Cow::Owned(Triangle::from_fn(taxa, |i, j| given.get(i, j) * counts.get(i, j))))
        }
        (given, counts) => given.map(Cow::Owned).or(counts.as_ref().map(Cow::Borrowed)),
    };
    Problem::new(distances, options.effective_power(), factors)
}

/// `other`'s values in the order of the distances' taxa.
fn aligned(other: &Distances, distances: &Distances, what: &str) -> Result<Triangle> {
    let places = NameIndex::new(&other.names).match_all(&distances.names, "the matrix", what)?;
    crate::memory::reserve_square(what, places.len(), 4)?;
    Ok(Triangle::from_fn(places.len(), |i, j| other.values.get(places[i], places[j])))
}

fn inverted(mut variances: Triangle, warnings: &mut Vec<String>) -> Result<Triangle> {
    let least = variances.values().iter().copied().filter(|&variance| variance > 0.0).fold(f64::INFINITY, f64::min);
    if variances.values().contains(&0.0) {
        if least == f64::INFINITY {
            return Err(Error::Data("every variance is zero; variances must be positive".into()));
        }
        warnings.push("a variance of zero was taken as half the smallest positive one".into());
    }
    variances.values_mut().iter_mut().for_each(|value| *value = 1.0 / if *value == 0.0 { least / 2.0 } else { *value });
    if variances.values().contains(&f64::INFINITY) {
        return Err(Error::Data("a variance is too small to have an inverse; rescale the variances".into()));
    }
    Ok(variances)
}

/// Bytes that a job needs for each cell of the square matrix, beside the distances themselves.
fn bytes_a_cell(suits_single_precision: bool, options: &Options, job: Job) -> usize {
    let is_single = suits_single_precision && job.cpu_only(options).is_none();
    let main = match job {
        Job::Build => 8,
        _ if options.is_balanced_evolution() => 20,
        Job::Fit if options.keep_lengths => 0,
        Job::Fit if options.clock => 4,
        Job::Fit => 12,
        Job::Search if is_single => 14,
        Job::Search => 20,
    };
    let shaken = if job == Job::Search && options.search == Search::Thorough { main } else { 0 };
    let reference = if options.verify || options.solver == Solver::Als { 32 } else { 0 };
    main + shaken + reference + 8 * usize::from(options.balanced)
}

/// Refuses a job that is too large, and otherwise returns its bytes for each cell of the square matrix.
pub(crate) fn check_size(taxa: usize, suits_single_precision: bool, options: &Options, job: Job) -> Result<usize> {
    if options.covariance.is_some() {
        CovarianceMatrix::check_size(taxa)?;
    }
    if options.standard_errors {
        crate::fit::dense::check_size(taxa)?;
    }
    let bytes = bytes_a_cell(suits_single_precision, options, job);
    crate::memory::reserve_square(if job == Job::Search { "the search" } else { "the fit" }, taxa, bytes)
        .map(|()| bytes)
}
