//! The settings that differ from their defaults, as a set that rules can speak of.

use crate::compute::Precision;
use crate::data::Root;
use crate::jobs::options::{
    BranchLengths, Covariance, Criterion, Method, Negative, Options, Search, Solver, Start, Weights,
};

/// Defines [`Setting`] from a table. A row has the variant, how messages name it, and the test for it.
macro_rules! settings {
    ($fields:pat => $($variant:ident, $flag:literal, $is_set:expr;)+) => {
        /// A departure from the default options.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
        pub(super) enum Setting { $($variant),+ }

        impl Setting {
            /// Returns the settings that `options` holds, in the order of the table.
            pub fn all_of(options: &Options) -> Vec<Self> {
                let $fields = options;
                [$((Self::$variant, $is_set)),+].into_iter().filter(|row| row.1).map(|row| row.0).collect()
            }

            pub fn flag(self) -> &'static str {
                match self { $(Self::$variant => $flag),+ }
            }
        }
    };
}

settings! {
    // Every field is named, so that a new one does not compile until it has a row. Any job takes a seed and a monitor,
    // and any that takes an outgroup can drop it.
    Options {
        criterion, power, weights, balanced, covariance, sites, negative, clock, dates, solver, keep_lengths,
        standard_errors, start, constraint, constraint_cost, search, accurate, lengths, local_support, window,
        checkpoint, restarts, jumbles, root, device, precision, verify, dropped_outgroup: _, seed: _, monitor: _,
    } =>
    Window, "--window", window.is_some();
    Checkpoint, "--checkpoint", checkpoint.is_some();
    LocalSupport, "--local-support", *local_support;
    LikelihoodLengths, "--lengths likelihood", *lengths == Some(BranchLengths::Likelihood);
    LeastSquaresLengths, "--lengths least-squares", *lengths == Some(BranchLengths::LeastSquares);
    Constraint, "--constraint", constraint.is_some();
    ConstraintCost, "--constraint-cost", *constraint_cost;
    Dates, "--dates", dates.is_some();
    Accurate, "--accurate", *accurate;
    Clock, "--clock", *clock;
    BalancedEvolution, "--criterion bme", *criterion == Criterion::BalancedMinimumEvolution;
    MinimumEvolution, "--criterion me", *criterion == Criterion::MinimumEvolution;
    CovarianceFile, "--covariance", matches!(covariance, Some(Covariance::Given(_)));
    Bulmer, "--covariance", matches!(covariance, Some(Covariance::Bulmer));
    KeepLengths, "--keep-lengths", *keep_lengths;
    Balanced, "--balanced", *balanced;
    Als, "--solver als", *solver == Solver::Als;
    StandardErrors, "--standard-errors", *standard_errors;
    Power, "--power", power.is_some();
    Weights, "--weights", matches!(weights, Some(Weights::Given(_)));
    Variances, "--variances", matches!(weights, Some(Weights::Variances(_)));
    Sites, "--sites", sites.is_some();
    AllowNegative, "--allow-negative", *negative == Negative::Allow;
    AbsoluteLengths, "--absolute-lengths", *negative == Negative::Absolute;
    StartMethod, "--start", matches!(start, Some(Start::Method(method)) if *method != Method::Stepwise);
    StartStepwise, "--start", matches!(start, Some(Start::Method(Method::Stepwise)));
    StartTree, "--start FILE", matches!(start, Some(Start::Tree(_)));
    NoSearch, "--search none", *search == Search::None;
    Nni, "--search", *search == Search::Nni;
    Thorough, "--search", *search == Search::Thorough;
    Restarts, "--restarts", restarts.is_some();
    Jumble, "--jumble", *jumbles > 0;
    Outgroup, "--outgroup", matches!(root, Root::Outgroup(_));
    Midpoint, "--midpoint", *root == Root::Midpoint;
    Gpu, "--device gpu", device.gpus().is_some();
    HalfPrecision, "--precision", *precision == Precision::F16;
    Verify, "--verify", *verify;
}
