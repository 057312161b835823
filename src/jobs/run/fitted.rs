//! The result of a job.

use crate::base::Warning;
use crate::compute::{Adapter, Traffic};
use crate::data::addition::Addition;
use crate::data::gene_summary::GeneSummary;
use crate::data::{Distances, Tree};
use crate::jobs::options::{BranchLengths, Job};
use crate::jobs::plan::{Lengths, Plan};
use crate::methods::dating::Dating;
use crate::methods::likelihood::Refinement;

/// A tree with lengths, its scores, and how it was made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The tree.
    pub tree: Tree,
    /// How its lengths were estimated, before any dating; none if they are a construction's own, or were kept.
    pub lengths: Option<BranchLengths>,
    /// With lengths by likelihood: that of the tree before any dating, under the model of `refinement`.
    pub log_likelihood: Option<f64>,
    /// The same topology with the lengths that the scores and the residuals are of, if `tree` has others: by likelihood,
    /// or kept by [`add`](crate::add) in another unit.
    pub least_squares_tree: Option<Tree>,
    /// Its inner branches are labelled with their [local support](crate::Options::local_support).
    pub has_local_support: bool,
    /// The taxa are near-identical genomes, and were put on the tree by their changes and not by their distances.
    pub(crate) has_joined_by_parsimony: bool,
    /// The value of the criterion: the sum of squares, or the length that minimum evolution counts.
    pub score: f64,
    /// The weighted or generalised sum of squares over unordered pairs, for the lengths as they are in `tree`,
    /// or in any `least_squares_tree`.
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
    /// The model of the sequences, if their likelihood had a part in the search, the lengths or the support.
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
    /// If it comes from joined genes, or from their trees.
    pub(crate) genes: Vec<GeneSummary>,
    /// If it comes from their trees.
    pub(crate) species: Option<SpeciesMethod>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SpeciesMethod {
    /// Those that the support comes from, unless it comes from the quartets.
    pub replicates: Option<usize>,
    pub has_lengths: bool,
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
    /// Takes the support from each branch that has no length. In a time tree, that includes a branch with no change.
    pub(crate) fn remove_support_of_collapsed(&mut self) {
        self.tree.remove_support(&self.tree.collapsed_nodes(self.has_fitted_root));
        if let Some(dating) = &self.dating {
            self.tree.remove_support(&dating.rooted.collapsed_nodes(false));
        }
    }

    /// In a time tree, hands the years of each inner branch with no change to the branches below it. Only the dates chose
    /// such a branch's split, and it is now ready to be collapsed.
    #[cfg(feature = "commands")]
    pub(crate) fn empty_unchanged_branches(&mut self) {
        let Some(dating) = &self.dating else { return };
        let children = self.tree.children();
        for node in dating.unchanged_nodes() {
            let years = self.tree.nodes[node].length.replace(0.0).unwrap_or(0.0);
            for &child in &children[node] {
                *self.tree.nodes[child].length.get_or_insert(0.0) += years;
            }
        }
        self.tree.round_lengths();
    }

    /// Takes the genes of its distances, with their rates by likelihood if it has those.
    pub(super) fn set_genes(&mut self, genes: &[GeneSummary]) {
        self.genes = genes.to_vec();
        for gene in self.refinement.iter().flat_map(|refinement| &refinement.genes) {
            self.genes[gene.number].rate = Some(gene.rate);
        }
    }

    /// A tree that fits perfectly.
    pub(super) fn new(tree: Tree, plan: &Plan<'_>) -> Self {
        Self {
            tree,
            lengths: (plan.lengths != Lengths::Kept).then_some(BranchLengths::LeastSquares),
            log_likelihood: None,
            least_squares_tree: None,
            has_local_support: false,
            has_joined_by_parsimony: false,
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
            genes: Vec::new(),
            species: None,
        }
    }
}
