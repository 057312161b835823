//! Which settings a job uses, and which go together.
//!
//! A pair of settings is refused unless [`partners`] lists it. A setting that the released library let pass
//! without effect cannot become an error, so it gets a warning.

use super::settings::Setting;
use super::settings::Setting::*;
use crate::base::{Error, Result, WarningKind, Warnings};
use crate::jobs::options::{Job, Method};

const WEIGHTING: &[Setting] = &[Power, Weights, Variances];
const LENGTHS: &[Setting] = &[LikelihoodLengths, LeastSquaresLengths];
const NEGATIVE: &[Setting] = &[AllowNegative, AbsoluteLengths];
const SEARCH: &[Setting] = &[StartMethod, StartStepwise, StartTree, NoSearch, Nni, Thorough, Restarts, Jumble];
const ROOTING: &[Setting] = &[Outgroup, Midpoint];
const DEVICE: &[Setting] = &[Gpu, HalfPrecision, Verify];

/// The settings that the plan supports together with this one. It is enough that one of a pair lists the other.
fn partners(setting: Setting) -> &'static [&'static [Setting]] {
    match setting {
        Window | Checkpoint => {
            &[&[Checkpoint, Dates, Accurate, Balanced, Power, Nni, Thorough, Restarts], LENGTHS, &[LocalSupport]]
        }
        LocalSupport => &[
            &[Constraint, ConstraintCost, Dates, Accurate, Clock, BalancedEvolution, CovarianceFile, Bulmer, Sites],
            &[KeepLengths, MinimumEvolution, Balanced, Als, StandardErrors],
            LENGTHS,
            WEIGHTING,
            NEGATIVE,
            SEARCH,
        ],
        LikelihoodLengths => {
            &[&[Constraint, ConstraintCost, Dates, Accurate, Balanced, Als, AllowNegative], WEIGHTING, SEARCH]
        }
        LeastSquaresLengths => &[
            &[Constraint, ConstraintCost, Dates, Accurate, Clock, BalancedEvolution, CovarianceFile, Bulmer, Sites],
            &[MinimumEvolution, Balanced, Als, StandardErrors],
            WEIGHTING,
            NEGATIVE,
            SEARCH,
        ],
        Constraint | ConstraintCost => &[
            &[ConstraintCost, Dates, Accurate, Clock, BalancedEvolution, CovarianceFile, Bulmer, Sites],
            &[KeepLengths, MinimumEvolution, Balanced, Als, StandardErrors],
            WEIGHTING,
            NEGATIVE,
            SEARCH,
        ],
        Dates => {
            &[&[Accurate, BalancedEvolution, KeepLengths, MinimumEvolution, Balanced, Als], WEIGHTING, NEGATIVE, SEARCH]
        }
        Accurate => &[
            &[Balanced, Als, StandardErrors, AllowNegative],
            &[StartMethod, StartStepwise, StartTree, Nni, Thorough, Restarts, Jumble],
            WEIGHTING,
        ],
        Clock => &[WEIGHTING, &[AllowNegative], SEARCH],
        BalancedEvolution => &[&[KeepLengths, Power, AllowNegative], SEARCH],
        CovarianceFile | Bulmer | Sites => {
            &[&[KeepLengths, MinimumEvolution, StandardErrors, Sites], WEIGHTING, NEGATIVE, SEARCH]
        }
        KeepLengths => &[&[MinimumEvolution, Balanced], WEIGHTING, NEGATIVE, SEARCH],
        MinimumEvolution | Balanced | Als | StandardErrors => {
            &[&[Balanced, Als, StandardErrors], WEIGHTING, NEGATIVE, SEARCH]
        }
        Power | Weights | Variances => &[WEIGHTING, NEGATIVE, SEARCH],
        AllowNegative | AbsoluteLengths => &[SEARCH],
        StartMethod | StartStepwise | StartTree | NoSearch | Nni | Thorough | Restarts | Jumble => &[SEARCH],
        Outgroup | Midpoint | Gpu | HalfPrecision | Verify => &[],
    }
}

fn lists(setting: Setting, other: Setting) -> bool {
    // Any job that has a root or a device can choose them freely.
    ROOTING.contains(&other) || DEVICE.contains(&other) || partners(setting).iter().any(|group| group.contains(&other))
}

/// Fails on the first pair of settings that the plan does not support.
pub(super) fn check_pairs(settings: &[Setting]) -> Result<()> {
    if settings.contains(&AbsoluteLengths) && !settings.contains(&MinimumEvolution) {
        return Err(Error::Options("--absolute-lengths is only for --criterion me".into()));
    }
    for (at, &first) in settings.iter().enumerate() {
        for &second in &settings[at + 1..] {
            if !lists(first, second) && !lists(second, first) {
                if matches!(first, Window | Checkpoint) {
                    return Err(Error::Options(format!(
                        "{} needs the whole matrix, which a search in windows never has; drop it, or give --window \
                         the number of taxa to search them whole",
                        second.flag()
                    )));
                }
                let (first, second) = (first.flag(), second.flag());
                return Err(Error::Options(format!("{first} cannot be combined with {second}; drop one")));
            }
        }
    }
    Ok(())
}

/// Fails on a setting that a fit could honour only with a matrix.
pub(super) fn check_fit_in_windows(settings: &[Setting]) -> Result<()> {
    let suits = |setting: Setting| {
        matches!(setting, KeepLengths | Window) || lists(Window, setting) && !DEVICE.contains(&setting)
    };
    match settings.iter().find(|&&setting| !suits(setting)) {
        Some(setting) => Err(Error::Options(format!(
            "{} needs the whole matrix, which a fit of so many taxa by likelihood or with local support never has; drop it",
            setting.flag()
        ))),
        None => Ok(()),
    }
}

/// The settings of `given` that the job uses. Each of the others gets a warning.
pub(super) fn in_effect(job: Job, given: &[Setting], warnings: &mut Warnings) -> Result<Vec<Setting>> {
    let mut used = Vec::new();
    for &setting in given {
        if is_implied(job, setting) {
            continue;
        }
        if let Some(owner) = missing_owner(job, setting, given) {
            warnings.add(WarningKind::StraySetting, format!("{} is only for {owner}", setting.flag()));
        } else if let Some(reason) = why_unused(job, setting, given) {
            let scope = if job == Job::Bootstrap { " on replicates" } else { "" };
            warnings.add(WarningKind::UnusedSetting, format!("{} has no effect{scope}: {reason}", setting.flag()));
        } else {
            used.push(setting);
        }
    }
    check_pairs(&used)?;
    if job == Job::Infer && used.contains(&Clock) && used.iter().any(|setting| ROOTING.contains(setting)) {
        return Err(Error::Options("a search with --clock finds its own root; drop --outgroup or --midpoint".into()));
    }
    for &setting in &used {
        if let Some(limit) = limited_effect(job, setting, &used) {
            warnings.add(WarningKind::UnusedSetting, format!("{} {limit}", setting.flag()));
        }
    }
    Ok(used)
}

/// The job does what the setting asks for anyway.
fn is_implied(job: Job, setting: Setting) -> bool {
    matches!((job, setting), (Job::Build(_), KeepLengths) | (Job::Build(Method::Upgma), Clock))
}

/// What a setting belongs to, if that is absent.
fn missing_owner(job: Job, setting: Setting, given: &[Setting]) -> Option<&'static str> {
    match (job, setting) {
        (Job::Build(_), Clock | Als) => Some(
            "infer and fit, since build keeps a method's own lengths; use infer with --start METHOD and --search none",
        ),
        (Job::Build(method), Jumble) if method != Method::Stepwise => Some("--method stepwise"),
        (Job::Infer | Job::Bootstrap, Jumble) if !given.contains(&StartStepwise) => Some("--start stepwise"),
        (Job::Infer | Job::Bootstrap, Restarts) if !given.contains(&Thorough) => Some("--search thorough"),
        (Job::Infer, Window | Checkpoint) if !given.contains(&Accurate) => Some("--accurate"),
        (Job::Infer | Job::Bootstrap, LikelihoodLengths) if !given.contains(&Accurate) => {
            Some("--accurate, fit and add")
        }
        (Job::Infer, ConstraintCost) if !given.contains(&Constraint) => Some("--constraint FILE"),
        (_, Sites) if !given.contains(&Bulmer) && !given.contains(&CovarianceFile) => Some("--covariance bulmer"),
        _ => None,
    }
}

fn why_unused(job: Job, setting: Setting, given: &[Setting]) -> Option<&'static str> {
    let has_lengths_of_its_own = matches!(job, Job::Build(Method::Nj | Method::Bionj | Method::Upgma));
    match (job, setting) {
        (Job::Add, Power | KeepLengths | Dates | Outgroup | Midpoint | Gpu | Verify) => None,
        (Job::Add, LikelihoodLengths | LeastSquaresLengths) => None,
        (Job::Add | Job::Build(_), LocalSupport) => Some("it is for infer and fit"),
        (Job::Build(_), LikelihoodLengths | LeastSquaresLengths) => Some("a construction keeps its own lengths"),
        (Job::Add, _) => Some("add makes no search, and weighs distances only by a power"),
        (Job::Fit | Job::Build(_) | Job::Bootstrap, Window | Checkpoint) => Some("only infer works in windows"),
        (Job::Build(_), Jumble) => None,
        (Job::Fit | Job::Build(_), _)
            if matches!(setting, Accurate | Constraint | ConstraintCost) || SEARCH.contains(&setting) =>
        {
            Some("this job makes no search")
        }
        (Job::Build(_), StandardErrors) => Some("a construction's own lengths have none"),
        (Job::Bootstrap, StartTree) => {
            Some("it would bias every replicate toward itself, so each replicate builds its own start")
        }
        (
            Job::Bootstrap,
            StandardErrors | KeepLengths | Outgroup | Midpoint | Dates | ConstraintCost | LocalSupport,
        ) => Some("it is for a main tree"),
        (Job::Infer, KeepLengths) if !given.contains(&NoSearch) => Some("a search fits its own lengths"),
        (_, Sites) if given.contains(&CovarianceFile) => Some("it is for Bulmer's model, not covariances from a file"),
        (_, AllowNegative) if has_lengths_of_its_own => Some("the method's own lengths are kept, whatever their sign"),
        (Job::Fit, AllowNegative) if given.contains(&KeepLengths) => Some("--keep-lengths fits no lengths"),
        _ => None,
    }
}

/// What is left of a setting that another mostly overrides.
fn limited_effect(job: Job, setting: Setting, used: &[Setting]) -> Option<&'static str> {
    let keeps_lengths = matches!(job, Job::Build(_)) || used.contains(&KeepLengths);
    match setting {
        Power if used.contains(&CovarianceFile) => {
            Some("does not change the lengths or the score: covariances from a file take the place of all weights")
        }
        Weights | Variances if used.contains(&CovarianceFile) => {
            Some("only tells which pairs to leave out: covariances from a file take the place of all weights")
        }
        Power | Weights | Variances if used.contains(&Bulmer) && keeps_lengths => {
            Some("does not change the score: Bulmer's covariances come from the lengths that are kept")
        }
        Power if used.contains(&BalancedEvolution) => {
            Some("does not change the lengths or the score of --criterion bme, only the sum of squares beside them")
        }
        AllowNegative if used.contains(&BalancedEvolution) => {
            Some("is not needed: the lengths of --criterion bme can always be negative")
        }
        Power | Weights | Variances | Balanced | Als | AllowNegative
            if job == Job::Fit && used.contains(&LikelihoodLengths) =>
        {
            Some("does not change lengths by likelihood, only the least-squares scores beside them")
        }
        MinimumEvolution | BalancedEvolution | Balanced | CovarianceFile | Bulmer if matches!(job, Job::Build(_)) => {
            Some("only changes how a built tree is scored")
        }
        _ => None,
    }
}
