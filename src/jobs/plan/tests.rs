//! Walks every pair of settings under every job.

use super::*;
use crate::jobs::options::{BranchLengths, Covariance, Criterion, Negative, Weights};
use crate::testing::{newick, sarich};
use crate::{CovarianceMatrix, ErrorKind, Precision};

type Change = fn(&mut Options);

/// Each setting with a way to make it. Settings of one field overwrite each other.
const CHANGES: [(Setting, Change); 37] = [
    (Setting::Window, |options| options.window = Some(100)),
    (Setting::Checkpoint, |options| options.checkpoint = Some("run.checkpoint".into())),
    (Setting::LocalSupport, |options| options.local_support = true),
    (Setting::LikelihoodLengths, |options| options.lengths = Some(BranchLengths::Likelihood)),
    (Setting::LeastSquaresLengths, |options| options.lengths = Some(BranchLengths::LeastSquares)),
    (Setting::Constraint, |options| options.constraint = Some(newick("((a,b),c,d);"))),
    (Setting::ConstraintCost, |options| options.constraint_cost = true),
    (Setting::Dates, |options| options.dates = Some(Dates::default())),
    (Setting::Accurate, |options| options.accurate = true),
    (Setting::Clock, |options| options.clock = true),
    (Setting::BalancedEvolution, |options| options.criterion = Criterion::BalancedMinimumEvolution),
    (Setting::MinimumEvolution, |options| options.criterion = Criterion::MinimumEvolution),
    (Setting::CovarianceFile, |options| {
        options.covariance = Some(Covariance::Given(CovarianceMatrix::new(2, vec![1.0]).unwrap()));
    }),
    (Setting::Bulmer, |options| options.covariance = Some(Covariance::Bulmer)),
    (Setting::KeepLengths, |options| options.keep_lengths = true),
    (Setting::Balanced, |options| options.balanced = true),
    (Setting::Als, |options| options.solver = Solver::Als),
    (Setting::StandardErrors, |options| options.standard_errors = true),
    (Setting::Power, |options| options.power = Some(1.5)),
    (Setting::Weights, |options| options.weights = Some(Weights::Given(sarich()))),
    (Setting::Variances, |options| options.weights = Some(Weights::Variances(sarich()))),
    (Setting::Sites, |options| options.sites = Some(100)),
    (Setting::AllowNegative, |options| options.negative = Negative::Allow),
    (Setting::AbsoluteLengths, |options| options.negative = Negative::Absolute),
    (Setting::StartMethod, |options| options.start = Some(options::Start::Method(Method::Bionj))),
    (Setting::StartStepwise, |options| options.start = Some(options::Start::Method(Method::Stepwise))),
    (Setting::StartTree, |options| options.start = Some(options::Start::Tree(newick("(a,b,c);")))),
    (Setting::NoSearch, |options| options.search = options::Search::None),
    (Setting::Nni, |options| options.search = options::Search::Nni),
    (Setting::Thorough, |options| options.search = options::Search::Thorough),
    (Setting::Restarts, |options| options.restarts = Some(3)),
    (Setting::Jumble, |options| options.jumbles = 3),
    (Setting::Outgroup, |options| options.root = Root::Outgroup(vec!["a".into()])),
    (Setting::Midpoint, |options| options.root = Root::Midpoint),
    (Setting::Gpu, |options| options.device = Device::Gpu(Vec::new())),
    (Setting::HalfPrecision, |options| options.precision = Precision::F16),
    (Setting::Verify, |options| options.verify = true),
];

const JOBS: [Job; 7] = [
    Job::Add,
    Job::Infer,
    Job::Fit,
    Job::Bootstrap,
    Job::Build(Method::Nj),
    Job::Build(Method::Upgma),
    Job::Build(Method::Stepwise),
];

fn options_with(changes: &[Change]) -> Options {
    let mut options = Options::default();
    changes.iter().for_each(|change| change(&mut options));
    options
}

/// All that a plan does, without what it says.
fn substance(plan: &Plan<'_>) -> String {
    format!("{:?}", Plan { warnings: Warnings::default(), ..plan.clone() })
}

#[test]
fn the_walk_covers_every_setting() {
    for (number, (setting, change)) in CHANGES.into_iter().enumerate() {
        assert_eq!((Setting::all_of(&options_with(&[change])), setting as usize), (vec![setting], number));
    }
    assert_eq!(Setting::Verify as usize + 1, CHANGES.len());
}

#[test]
fn beside_any_other_a_setting_changes_the_plan_or_is_refused_or_warned_of() {
    for job in JOBS {
        for (other, make_other) in CHANGES {
            for (setting, make) in CHANGES {
                let without = if setting == other { Options::default() } else { options_with(&[make_other]) };
                let both = options_with(&[make_other, make]);
                let plan = match Plan::new(job, &both) {
                    Ok(plan) => plan,
                    Err(error) => {
                        assert_eq!(error.kind(), ErrorKind::Options);
                        continue;
                    }
                };
                let is_used = Plan::new(job, &without).map_or(true, |without| substance(&without) != substance(&plan));
                let is_named = plan.warnings.into_vec().iter().any(|warning| warning.message.contains(setting.flag()));
                let holds_anyway = matches!(
                    (job, setting),
                    (Job::Build(_), Setting::KeepLengths) | (Job::Build(Method::Upgma), Setting::Clock)
                ) || (setting == Setting::LeastSquaresLengths && !plan.is_accurate);
                assert!(is_used || is_named || holds_anyway, "{job:?} drops {setting:?} beside {other:?}");
            }
        }
    }
}

/// Among the settings of the first release, the conflicts are those that it refused; any other pair must stay valid.
#[test]
fn exactly_the_known_conflicts_are_refused() {
    use Setting::*;
    let conflicts: [(Setting, &[Setting]); 9] = [
        (
            LikelihoodLengths,
            &[Clock, BalancedEvolution, MinimumEvolution, CovarianceFile, Bulmer, KeepLengths, StandardErrors],
        ),
        (LeastSquaresLengths, &[KeepLengths]),
        (Dates, &[Clock, CovarianceFile, Bulmer, StandardErrors]),
        (Accurate, &[Clock, BalancedEvolution, MinimumEvolution, CovarianceFile, Bulmer, KeepLengths, NoSearch]),
        (Clock, &[BalancedEvolution, MinimumEvolution, Balanced, CovarianceFile, Bulmer, Als, StandardErrors]),
        (BalancedEvolution, &[Balanced, CovarianceFile, Bulmer, Als, StandardErrors, Weights, Variances]),
        (CovarianceFile, &[Balanced, Als]),
        (Bulmer, &[Balanced, Als]),
        (KeepLengths, &[Clock, Als, StandardErrors]),
    ];
    for (_, first) in CHANGES {
        for (_, second) in CHANGES {
            let options = options_with(&[first, second]);
            let given = Setting::all_of(&options);
            let suit_windows = [
                Window,
                Checkpoint,
                LocalSupport,
                LikelihoodLengths,
                LeastSquaresLengths,
                Dates,
                Accurate,
                Balanced,
                Power,
                Nni,
                Thorough,
                Restarts,
                Outgroup,
                Midpoint,
                Gpu,
                HalfPrecision,
                Verify,
            ];
            if given.contains(&Window) || given.contains(&Checkpoint) {
                let needs_matrix = given.iter().any(|setting| *setting != Sites && !suit_windows.contains(setting));
                assert_eq!(options.check().is_err(), needs_matrix, "{given:?}");
                continue;
            }
            let clashes = conflicts
                .iter()
                .any(|(one, others)| given.contains(one) && others.iter().any(|other| given.contains(other)));
            let is_stray = given.contains(&AbsoluteLengths) && !given.contains(&MinimumEvolution);
            assert_eq!(options.check().is_err(), clashes || is_stray, "{given:?}");
        }
    }
}
