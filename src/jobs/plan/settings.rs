//! The settings that differ from their defaults, as a set that rules can speak of.

use crate::compute::hardware::{Device, Precision};
use crate::data::tree::Root;
use crate::jobs::options::{
    BranchLengths, Covariance, Criterion, Method, Negative, Options, Search, Solver, Start, Weights,
};

/// A departure from the default options.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
pub(super) enum Setting {
    Window,
    Checkpoint,
    LocalSupport,
    LikelihoodLengths,
    LeastSquaresLengths,
    Constraint,
    ConstraintCost,
    Dates,
    Accurate,
    Clock,
    BalancedEvolution,
    CovarianceFile,
    Bulmer,
    KeepLengths,
    MinimumEvolution,
    Balanced,
    Als,
    StandardErrors,
    Power,
    Weights,
    Variances,
    Sites,
    AllowNegative,
    AbsoluteLengths,
    StartMethod,
    StartStepwise,
    StartTree,
    NoSearch,
    Nni,
    Thorough,
    Restarts,
    Jumble,
    Outgroup,
    Midpoint,
    Gpu,
    HalfPrecision,
    Verify,
}

impl Setting {
    /// The settings that `options` holds.
    pub fn all_of(options: &Options) -> Vec<Self> {
        // Every field is named, so that a new one does not compile until it has a place here. Any job can
        // take a seed, a monitor and the CPU.
        let Options {
            criterion,
            power,
            weights,
            balanced,
            covariance,
            sites,
            negative,
            clock,
            dates,
            solver,
            keep_lengths,
            standard_errors,
            start,
            constraint,
            constraint_cost,
            search,
            accurate,
            lengths,
            local_support,
            window,
            checkpoint,
            restarts,
            jumbles,
            root,
            seed: _,
            device,
            precision,
            verify,
            monitor: _,
        } = options;
        let choices = [
            window.and(Some(Self::Window)),
            checkpoint.as_ref().and(Some(Self::Checkpoint)),
            local_support.then_some(Self::LocalSupport),
            lengths.map(|lengths| match lengths {
                BranchLengths::Likelihood => Self::LikelihoodLengths,
                BranchLengths::LeastSquares => Self::LeastSquaresLengths,
            }),
            constraint.as_ref().and(Some(Self::Constraint)),
            constraint_cost.then_some(Self::ConstraintCost),
            dates.as_ref().and(Some(Self::Dates)),
            accurate.then_some(Self::Accurate),
            clock.then_some(Self::Clock),
            match criterion {
                Criterion::LeastSquares => None,
                Criterion::MinimumEvolution => Some(Self::MinimumEvolution),
                Criterion::BalancedMinimumEvolution => Some(Self::BalancedEvolution),
            },
            covariance.as_ref().map(|covariance| match covariance {
                Covariance::Given(_) => Self::CovarianceFile,
                Covariance::Bulmer => Self::Bulmer,
            }),
            keep_lengths.then_some(Self::KeepLengths),
            balanced.then_some(Self::Balanced),
            match solver {
                Solver::Auto => None,
                Solver::Als => Some(Self::Als),
            },
            standard_errors.then_some(Self::StandardErrors),
            power.and(Some(Self::Power)),
            weights.as_ref().map(|weights| match weights {
                Weights::Given(_) => Self::Weights,
                Weights::Variances(_) => Self::Variances,
            }),
            sites.and(Some(Self::Sites)),
            match negative {
                Negative::Forbid => None,
                Negative::Allow => Some(Self::AllowNegative),
                Negative::Absolute => Some(Self::AbsoluteLengths),
            },
            start.as_ref().map(|start| match start {
                Start::Method(Method::Stepwise) => Self::StartStepwise,
                Start::Method(_) => Self::StartMethod,
                Start::Tree(_) => Self::StartTree,
            }),
            match search {
                Search::None => Some(Self::NoSearch),
                Search::Nni => Some(Self::Nni),
                Search::Spr => None,
                Search::Thorough => Some(Self::Thorough),
            },
            restarts.and(Some(Self::Restarts)),
            (*jumbles > 0).then_some(Self::Jumble),
            match root {
                Root::Keep => None,
                Root::Midpoint => Some(Self::Midpoint),
                Root::Outgroup(_) => Some(Self::Outgroup),
            },
            match device {
                Device::Auto | Device::Cpu => None,
                Device::Gpu(_) | Device::CpuAndGpu(_) => Some(Self::Gpu),
            },
            match precision {
                Precision::F32 => None,
                Precision::F16 => Some(Self::HalfPrecision),
            },
            verify.then_some(Self::Verify),
        ];
        choices.into_iter().flatten().collect()
    }

    /// How messages name it.
    pub fn flag(self) -> &'static str {
        match self {
            Self::Window => "--window",
            Self::Checkpoint => "--checkpoint",
            Self::LocalSupport => "--local-support",
            Self::LikelihoodLengths => "--lengths likelihood",
            Self::LeastSquaresLengths => "--lengths least-squares",
            Self::Constraint => "--constraint",
            Self::ConstraintCost => "--constraint-cost",
            Self::Dates => "--dates",
            Self::Accurate => "--accurate",
            Self::Clock => "--clock",
            Self::BalancedEvolution => "--criterion bme",
            Self::CovarianceFile | Self::Bulmer => "--covariance",
            Self::KeepLengths => "--keep-lengths",
            Self::MinimumEvolution => "--criterion me",
            Self::Balanced => "--balanced",
            Self::Als => "--solver als",
            Self::StandardErrors => "--standard-errors",
            Self::Power => "--power",
            Self::Weights => "--weights",
            Self::Variances => "--variances",
            Self::Sites => "--sites",
            Self::AllowNegative => "--allow-negative",
            Self::AbsoluteLengths => "--absolute-lengths",
            Self::StartMethod | Self::StartStepwise => "--start",
            Self::StartTree => "--start FILE",
            Self::NoSearch => "--search none",
            Self::Nni | Self::Thorough => "--search",
            Self::Restarts => "--restarts",
            Self::Jumble => "--jumble",
            Self::Outgroup => "--outgroup",
            Self::Midpoint => "--midpoint",
            Self::Gpu => "--device gpu",
            Self::HalfPrecision => "--precision",
            Self::Verify => "--verify",
        }
    }
}
