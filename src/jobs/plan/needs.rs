//! The memory that a plan needs and the most taxa that it takes, which are known before any distance is.

use super::{Goal, Lengths, Plan, Start};
use crate::base::memory::{self, SizeCheck};
use crate::base::{Error, Result};
use crate::compute::cpu::is_large;
use crate::data::CovarianceMatrix;
use crate::jobs::options::{Job, MOST_WHOLE_GENOMES, Method, Options, Solver};
use crate::methods::build::{addtree, desoete, stepwise};
use crate::methods::search::{Measure, Moves};

/// A triangle of `f64`, in bytes for each cell of the square matrix, as all the figures here are.
const TRIANGLE: usize = 4;
/// The table of corners: two `f64` for each pair.
const CORNERS: usize = 8;
/// A back end holds distances, weights and a spare to rearrange them into.
const BACKEND_TRIANGLES: usize = 3;
/// A large matrix gets no table, and in `f64` no spare. Its final fit is then the most that a search needs.
const LARGE_FIT: usize = 2 * TRIANGLE;
/// The sums that give regions their problems, rounded up.
const REGIONS: usize = 1;
/// BIONJ holds distances and variances, and adds a third to each before it compacts them.
const BIONJ: usize = 11;
/// A table over pairs of branches is four triangles.
const BRANCH_TABLE: usize = 4 * TRIANGLE;
/// A replicate holds its matrix twice, before and after its taxa are shuffled.
const REPLICATE: usize = 2 * TRIANGLE;

/// What a plan asks of the machine.
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    name: &'static str,
    /// Beside the distances themselves: for a matrix that gets a table, and for a large one.
    bytes_a_cell: [usize; 2],
    method: Option<Method>,
    pub(super) is_generalised: bool,
    has_errors: bool,
}

impl Plan<'_> {
    /// `suits_single_precision` is known only with the distances; until then it is assumed.
    pub fn needs(&self, suits_single_precision: bool) -> Needs {
        let is_single = suits_single_precision && self.cpu_only().is_none();
        let bytes_a_cell = [false, true].map(|is_large| self.bytes_a_cell(is_single, is_large));
        let name = match (self.job, self.search) {
            (Job::Bootstrap, _) => "a replicate",
            (Job::Build(_), _) => "the construction",
            (_, Some(_)) => "the search",
            (_, None) => "the fit",
        };
        let method = if let Start::Method { method, .. } = self.start { Some(method) } else { None };
        Needs {
            name,
            bytes_a_cell,
            method,
            is_generalised: self.covariances.is_some(),
            has_errors: self.standard_errors,
        }
    }

    fn bytes_a_cell(&self, is_single: bool, is_large: bool) -> usize {
        if self.is_accurate {
            return self.first_stage(false).bytes_a_cell(is_single, is_large);
        }
        let has_regions = is_large && self.goal == Goal::Fitted(Measure::SumOfSquares) && !self.is_clock();
        let main = match (self.lengths, self.search) {
            _ if matches!(self.job, Job::Build(_)) => 2 * TRIANGLE,
            _ if self.goal == Goal::BalancedLength && is_large => LARGE_FIT + REGIONS,
            _ if self.goal == Goal::BalancedLength => TRIANGLE + BRANCH_TABLE,
            (Lengths::Kept, _) => 0,
            (Lengths::Clock, None) => TRIANGLE,
            (_, None) if is_large => LARGE_FIT,
            (_, None) => BACKEND_TRIANGLES * TRIANGLE,
            (_, Some(_)) if has_regions && is_single => LARGE_FIT,
            (_, Some(_)) if has_regions && self.weighting.is_balanced => BACKEND_TRIANGLES * TRIANGLE + REGIONS,
            (_, Some(_)) if has_regions => LARGE_FIT + REGIONS,
            (_, Some(_)) if is_single => BACKEND_TRIANGLES * TRIANGLE / 2 + CORNERS,
            (_, Some(_)) => BACKEND_TRIANGLES * TRIANGLE + CORNERS,
        };
        let mut bytes = main;
        if self.search.is_some_and(|search| search.moves == Moves::WideSpr) {
            // A restart searches a shaken copy.
            bytes += main;
        }
        if matches!(self.start, Start::Method { method: Method::Bionj, .. }) {
            bytes = bytes.max(BIONJ);
        }
        if self.devices.verify || self.lengths == Lengths::Weighted(Solver::Als) {
            bytes += 2 * BRANCH_TABLE;
        }
        if self.is_replicate() {
            bytes += REPLICATE;
        }
        bytes
    }
}

impl Needs {
    fn bytes_a_cell(&self, taxa: usize) -> usize {
        self.bytes_a_cell[usize::from(is_large(taxa))]
    }

    /// Refuses a job that is too large. `held` bytes of its matrix are in memory already.
    fn check_holding(&self, taxa: usize, held: usize) -> Result<()> {
        if self.is_generalised {
            CovarianceMatrix::check_size(taxa)?;
        }
        if self.has_errors {
            crate::methods::fit::dense::check_size(taxa)?;
        }
        if let Some(method) = self.method {
            check_method(method, taxa)?;
        }
        let bytes = (self.bytes_a_cell(taxa) + TRIANGLE) as f64 * (taxa as f64).powi(2);
        memory::reserve_for_taxa(self.name, taxa, bytes - held as f64).map_err(|error| {
            Error::TooLarge(format!(
                "{error}; from sequences, genotypes or profiles, infer --accurate --window 500 needs no matrix"
            ))
        })
    }

    /// Refuses a job that is too large, once its matrix exists.
    pub fn check(&self, taxa: usize) -> Result<()> {
        self.check_holding(taxa, TRIANGLE * taxa * taxa)
    }

    /// Returns the check that a reader makes as soon as it knows the number of taxa.
    pub(super) fn into_size_check(self, job: Job, options: &Options) -> SizeCheck {
        let Options { accurate, window, lengths, local_support, .. } = *options;
        let windows = Options { accurate, window, lengths, local_support, ..Options::default() };
        SizeCheck::new(move |taxa, held| {
            // The job itself checks what it needs, also if it then gets a matrix after all.
            let has_no_matrix = match job {
                Job::Add => true,
                Job::Infer => windows.window_for(taxa).is_some() || (accurate && taxa > MOST_WHOLE_GENOMES),
                Job::Fit => windows.fits_in_windows(taxa),
                _ => false,
            };
            if has_no_matrix { Ok(()) } else { self.check_holding(taxa, held) }
        })
    }

    /// The bytes of one such job among several that run side by side.
    pub fn bytes(&self, taxa: usize) -> f64 {
        /// Stacks, trees and buffers, which matter only for small jobs.
        const OVERHEAD: f64 = 1e6;
        let cells = (taxa as f64).powi(2);
        let covariances = if self.is_generalised { 8.0 * cells * cells } else { 0.0 };
        self.bytes_a_cell(taxa) as f64 * cells + covariances + OVERHEAD
    }
}

fn check_method(method: Method, taxa: usize) -> Result<()> {
    let (name, limit, cost) = match method {
        Method::Addtree => ("addtree", addtree::MAX_TAXA, "O(n^4)"),
        Method::DeSoete => ("desoete", desoete::MAX_TAXA, "O(n^4) for each of a thousand iterations"),
        Method::Stepwise => ("stepwise", stepwise::MAX_TAXA, "O(n^3) for each order of the taxa"),
        Method::Nj | Method::Bionj | Method::Upgma => return Ok(()),
    };
    if taxa > limit {
        return Err(Error::TooLarge(format!(
            "{name} costs {cost} and is limited to {limit} taxa, not {taxa}; use the method nj, or infer, which fits better and costs about O(n^2)"
        )));
    }
    Ok(())
}

impl Job {
    /// A check of the number of taxa, to make before their distances are read or computed.
    ///
    /// ```
    /// let check = lsqtree::Job::Infer.size_check(&lsqtree::Options::default())?;
    /// assert!(check.check(100).is_ok() && check.check(1_000_000).is_err());
    /// # Ok::<(), lsqtree::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Job::check`].
    pub fn size_check(self, options: &Options) -> Result<SizeCheck> {
        Ok(Plan::new(self, options)?.needs(true).into_size_check(self, options))
    }
}
