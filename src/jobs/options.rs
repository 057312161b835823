//! What to fit or search for, and how.

use std::path::PathBuf;

use crate::base::Monitor;
use crate::base::choice::words;
use crate::compute::{Device, Precision};
use crate::data::{Alignment, CovarianceMatrix, Dates, Distances, Root, Tree};
use crate::methods::likelihood;

/// Above so many taxa an accurate search works in windows. The matrices of so many take up to 5 GB.
const MOST_WHOLE_TAXA: usize = 15_000;
/// With more near-identical genomes, distances would take most of the time and the memory of a job. They then join the tree
/// by parsimony.
pub(crate) const MOST_WHOLE_GENOMES: usize = 2000;
/// Larger windows take longer, and hardly find better trees.
pub(crate) const DEFAULT_WINDOW: usize = 500;

/// What is done with [`Options`]: each kind of job uses some of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Job {
    /// [`infer`](crate::infer).
    Infer,
    /// [`fit`](crate::fit).
    Fit,
    /// [`build`](crate::build).
    Build(Method),
    /// The replicates of a [`Bootstrap`](crate::Bootstrap).
    Bootstrap,
    /// [`add`](crate::add).
    Add,
}

/// What makes one tree better than another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Criterion {
    /// A smaller sum of squares.
    #[default]
    LeastSquares,
    /// A smaller sum of least-squares lengths.
    MinimumEvolution,
    /// A smaller sum of balanced lengths, which can be negative.
    BalancedMinimumEvolution,
}

words!(Criterion { "ls" => LeastSquares, "me" => MinimumEvolution, "bme" => BalancedMinimumEvolution });

/// What to do about negative lengths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Negative {
    /// Find the best lengths that are not negative.
    #[default]
    Forbid,
    /// Allow them.
    Allow,
    /// Allow them, and count their absolute values in minimum evolution.
    Absolute,
}

/// A number for each pair of taxa, matched to the distances by name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Weights {
    /// Weights; zero leaves a pair out.
    Given(Distances),
    /// Variances, whose inverses are the weights.
    Variances(Distances),
}

/// The covariances of generalised least squares.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Covariance {
    /// Known covariances.
    Given(CovarianceMatrix),
    /// Bulmer's (1991), from the weighted least-squares tree and [`Options::sites`].
    Bulmer,
}

/// What fits weighted least-squares lengths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Preconditioned conjugate gradients.
    #[default]
    Auto,
    /// Felsenstein's pruning alternating least squares: the slow reference.
    Als,
}

words!(Solver { "auto" => Auto, "als" => Als });

/// How the lengths of a result are estimated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BranchLengths {
    /// By the likelihood of DNA or protein, together with a model that has gamma-distributed rates.
    Likelihood,
    /// From the distances, under the weights of the other options.
    LeastSquares,
}

words!(BranchLengths { "likelihood" => Likelihood, "least-squares" => LeastSquares });

/// A classical construction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Neighbour joining.
    Nj,
    /// BIONJ.
    Bionj,
    /// UPGMA, which gives a rooted tree.
    Upgma,
    /// Sattath and Tversky's ADDTREE.
    Addtree,
    /// De Soete's penalty method.
    DeSoete,
    /// Stepwise addition with local rearrangements, as in FITCH.
    Stepwise,
}

words!(Method {
    "nj" => Nj, "bionj" => Bionj, "upgma" => Upgma, "addtree" => Addtree, "desoete" => DeSoete,
    "stepwise" => Stepwise
});

/// Where a search begins.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Start {
    /// The tree of a construction.
    Method(Method),
    /// A given tree.
    Tree(Tree),
}

/// How hard to search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// Only fit the starting tree.
    None,
    /// Nearest-neighbour interchanges.
    Nni,
    /// Subtree pruning and regrafting.
    #[default]
    Spr,
    /// The same with wider refits and seeded restarts.
    Thorough,
}

words!(Search { "none" => None, "nni" => Nni, "spr" => Spr, "thorough" => Thorough });

/// The settings of [`infer`](crate::infer), [`fit`](crate::fit), [`build`](crate::build) and a bootstrap.
/// The default is Fitch and Margoliash's criterion, with no negative lengths and an SPR search.
///
/// ```
/// let mut options = lsqtree::Options::default();
/// options.power = Some(0.0);
/// options.search = lsqtree::Search::Thorough;
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What is minimised.
    pub criterion: Criterion,
    /// Weights are multiplied by 1 / D^power. The default is 2, or 0 if weights or covariances are given, or 1 in
    /// [`add`](crate::add).
    pub power: Option<f64>,
    /// A weight or a variance for each pair.
    pub weights: Option<Weights>,
    /// Also halve a pair's weight for each branch on its path.
    pub balanced: bool,
    /// Use generalised least squares.
    pub covariance: Option<Covariance>,
    /// The sequence length for Bulmer's covariances, if the distances do not come from an alignment.
    pub sites: Option<usize>,
    /// Whether lengths may be negative.
    pub negative: Negative,
    /// Keep all tips at one height above a root.
    pub clock: bool,
    /// Turn the result into a time tree, with lengths in years. A tree that has no root gets the best one.
    pub dates: Option<Dates>,
    /// What fits the final lengths.
    pub solver: Solver,
    /// In a fit, score the tree's own lengths. In [`add`](crate::add), place the taxa by them.
    pub keep_lengths: bool,
    /// Report the variances of the lengths. Generalised least squares always does.
    pub standard_errors: bool,
    /// The default is neighbour joining, or UPGMA under a clock.
    pub start: Option<Start>,
    /// The result keeps the splits of this tree, which may have polytomies and may leave taxa out. Under a clock, a
    /// rooted one keeps its clades.
    pub constraint: Option<Tree>,
    /// Also search without the constraint, for [`Fitted::free_score`](crate::Fitted::free_score).
    pub constraint_cost: bool,
    /// How hard to search.
    pub search: Search,
    /// Look for the true tree, not for the best fit: by balanced weights, and then by likelihood if the distances were
    /// computed from DNA or protein. The scores are still those of a least-squares fit under the other options.
    pub accurate: bool,
    /// The lengths of an accurate search, a fit or [`add`](crate::add). The default is likelihood for an accurate search
    /// of DNA or protein without standard errors, and otherwise least squares.
    pub lengths: Option<BranchLengths>,
    /// Label each inner branch that has a length with a percentage, from no replicates. For DNA or protein it is the
    /// branch's approximate Bayes probability, and otherwise the share of the quartets around it that agree with it.
    pub local_support: bool,
    /// About how many taxa a window of [`infer_in_windows`](crate::infer_in_windows) has; the default is 500.
    pub window: Option<usize>,
    /// That search stores each finished pass in this file, and goes on from it if it exists. The file is left in place.
    pub checkpoint: Option<PathBuf>,
    /// A thorough search ends after this many restarts in a row without a gain. The default is 30, or 12 where an
    /// accurate search makes them under the likelihood.
    pub restarts: Option<usize>,
    /// Stepwise addition tries this many random orders of the taxa; 0 means their own order.
    pub jumbles: usize,
    /// Where the result is rooted. A fit under a clock roots the tree first, and a search under one finds the root.
    pub root: Root,
    /// The taxa of the outgroup that are left out once they have given the tree its root, before it is dated.
    pub(crate) dropped_outgroup: Vec<String>,
    /// Seeds every random choice.
    pub seed: u64,
    /// Where the work runs.
    pub device: Device,
    /// How a GPU stores distances.
    pub precision: Precision,
    /// Check the device's scores and lengths against the pruning reference.
    pub verify: bool,
    /// Hears of progress, and can cancel.
    pub monitor: Monitor,
}

impl Options {
    /// Whether a job with no matrix may put these taxa on the tree by parsimony. No option must ask for its distances.
    pub(crate) fn joins_by_parsimony(&self, alignment: &Alignment) -> bool {
        let asks_for_distances = self.window.is_some() || self.search == Search::Nni || self.verify;
        alignment.names().len() > MOST_WHOLE_GENOMES && likelihood::is_sparse(alignment) && !asks_for_distances
    }

    /// The size of the windows in which an alignment of so many taxa should be searched, unless it should get a matrix.
    /// An accurate search has windows if they are asked for or the taxa are over 15,000, unless one would hold them all.
    pub fn window_for(&self, taxa: usize) -> Option<usize> {
        let size = self.window.or((taxa > MOST_WHOLE_TAXA).then_some(DEFAULT_WINDOW))?;
        (self.accurate && size < taxa).then_some(size)
    }

    /// Whether a tree of an alignment of so many taxa should get [`fit_in_windows`](crate::fit_in_windows) in place of a
    /// matrix. It does above 15,000 taxa, if lengths by likelihood or local support are asked for.
    pub fn fits_in_windows(&self, taxa: usize) -> bool {
        taxa > MOST_WHOLE_TAXA && (self.local_support || self.lengths == Some(BranchLengths::Likelihood))
    }

    /// The power that a fit or a search uses, given or not.
    pub fn effective_power(&self) -> f64 {
        let has_own_weights = self.weights.is_some() || matches!(self.covariance, Some(Covariance::Given(_)));
        self.power.unwrap_or(if has_own_weights { 0.0 } else { 2.0 })
    }
}
