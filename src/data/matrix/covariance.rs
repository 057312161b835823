//! The covariances of distances, for generalised least squares.

use super::triangle::{condensed_index, pairs};
use crate::base::{Error, Result};

/// The matrix has n^4 / 4 entries, and its inversion takes n^6 time.
pub(crate) const MAX_TAXA: usize = 150;

/// The covariance of every two distances of a matrix.
#[derive(Clone, Debug)]
pub struct CovarianceMatrix {
    pub(crate) taxa: usize,
    pub(crate) values: Vec<f64>,
}

impl CovarianceMatrix {
    /// Takes a square matrix row by row, with the pairs of taxa in the order (1,2), (1,3), ..., (1,n),
    /// (2,3), ..., (n-1,n), as R and SciPy keep distances.
    ///
    /// # Errors
    /// The size is wrong, or the matrix is not finite and symmetric.
    pub fn new(taxa: usize, values: Vec<f64>) -> Result<Self> {
        Self::check_size(taxa)?;
        let size = pairs(taxa);
        if values.len() != size * size || values.iter().any(|value| !value.is_finite()) {
            return Err(Error::Data(format!(
                "the covariance matrix of {taxa} taxa must be {size} by {size} finite numbers"
            )));
        }
        let at = |a: usize, b: usize| values[a * size + b];
        let is_lopsided =
            |&(a, b): &(usize, usize)| (at(a, b) - at(b, a)).abs() > 1e-5 * (at(a, a) * at(b, b)).abs().sqrt();
        if let Some((a, b)) = (0..size).flat_map(|a| (0..a).map(move |b| (a, b))).find(is_lopsided) {
            return Err(Error::Data(format!(
                "the covariance matrix is not symmetric at row {}, column {}",
                a + 1,
                b + 1
            )));
        }
        Ok(Self { taxa, values })
    }

    pub(crate) fn get(&self, first: [usize; 2], second: [usize; 2]) -> f64 {
        let [a, b] = [first, second].map(|[i, j]| condensed_index(self.taxa, i.min(j), i.max(j)));
        self.values[b * pairs(self.taxa) + a]
    }

    /// Refuses more taxa than generalised least squares can take.
    pub(crate) fn check_size(taxa: usize) -> Result<()> {
        let bytes = 8.0 * (pairs(taxa) as f64).powi(2);
        if taxa > MAX_TAXA {
            return Err(Error::TooLarge(format!(
                "generalised least squares costs O(n^6) time and is limited to {MAX_TAXA} taxa; the covariances of {taxa} \
                 would take {}. Use weighted least squares (--power or --variances)",
                crate::base::memory::size(bytes)
            )));
        }
        crate::base::memory::reserve("generalised least squares", 4.0 * bytes)
    }
}
