//! The result of a job.

use crate::adding::Addition;
use crate::ancestral::Refinement;
use crate::dating::Dating;
use crate::hardware::{Adapter, Traffic};
use crate::matrix::Distances;
use crate::options::Job;
use crate::plan::Plan;
use crate::tree::Tree;
use crate::warning::Warning;

/// A tree with lengths, its scores, and how it was made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The tree.
    pub tree: Tree,
    /// The value of the criterion: the sum of squares, or the length that minimum evolution counts.
    pub score: f64,
    /// The weighted or generalised sum of squares over unordered pairs, for the lengths as they are in `tree`.
    pub sum_of_squares: f64,
    /// Fitch and Margoliash's measure of fit, always with their weights.
    pub percent_standard_deviation: f64,
    /// The pairs that had no distance, or no weight.
    pub missing: usize,
    /// The criterion for the fitted starting tree and after each round; empty if there was no search, or an
    /// accurate one, which does not minimise it.
    pub scores: Vec<f64>,
    /// The score of the same search without the constraint, if [its cost](crate::Options::constraint_cost) was asked for.
    pub free_score: Option<f64>,
    /// What an accurate search did on ancestral sequences, if it had four or more different ones.
    pub refinement: Option<Refinement>,
    /// Where [`add`](crate::add) put its taxa.
    pub addition: Option<Addition>,
    /// If the job had no matrix, the distances among a seeded sample of the taxa. The scores are those of its
    /// pairs, and it is what a [`Report`](crate::Report) takes.
    pub sample: Option<Distances>,
    /// How the tree got its lengths in years, if there were dates.
    pub dating: Option<Dating>,
    /// The search was cancelled, and this is its best tree until then.
    pub was_interrupted: bool,
    /// One for each split, if standard errors were asked for or the fit was generalised.
    pub estimates: Vec<BranchEstimate>,
    /// The GPU that did the work, if one did.
    pub adapter: Option<Adapter>,
    /// What was asked of the GPU.
    pub traffic: Option<Traffic>,
    /// The time of each phase.
    pub seconds: Vec<(&'static str, f64)>,
    /// The messages of `notices`.
    pub warnings: Vec<String>,
    /// What the user should know.
    pub notices: Vec<Warning>,
    /// What made the tree.
    pub job: Job,
    /// The root is part of what was fitted, as under a clock, so support should count
    /// [clades](crate::Support::rooted).
    pub has_fitted_root: bool,
}

/// A branch length with its uncertainty.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BranchEstimate {
    /// The taxa on the branch's smaller side.
    pub taxa: Vec<String>,
    /// Its length.
    pub length: f64,
    /// The variance of that length; NaN if the fit leaves no degree of freedom to estimate it from.
    pub variance: f64,
    /// Its covariance with each estimate in turn; only generalised least squares gives these.
    pub covariances: Vec<f64>,
    pub(crate) fingerprint: u128,
}

impl Fitted {
    /// A tree that fits perfectly.
    pub(super) fn new(tree: Tree, plan: &Plan<'_>) -> Self {
        Self {
            tree,
            score: 0.0,
            sum_of_squares: 0.0,
            percent_standard_deviation: 0.0,
            missing: 0,
            scores: Vec::new(),
            free_score: None,
            refinement: None,
            addition: None,
            sample: None,
            dating: None,
            was_interrupted: false,
            estimates: Vec::new(),
            adapter: None,
            traffic: None,
            seconds: Vec::new(),
            warnings: Vec::new(),
            notices: Vec::new(),
            job: plan.job,
            has_fitted_root: plan.is_clock(),
        }
    }
}
