//! The lengths, the goal, the start and the search that the settings of a job choose.

use super::settings::Setting;
use super::{Goal, Lengths, Search, Start, Wish};
use crate::jobs::options::{self, Job, Method, Options, Solver};
use crate::methods::search::{Measure, Moves};

const DEFAULT_RESTARTS: usize = 30;

pub(super) fn lengths(job: Job, used: &[Setting]) -> Lengths {
    let has = |setting| used.contains(&setting);
    if matches!(job, Job::Build(_)) || has(Setting::KeepLengths) {
        Lengths::Kept
    } else if has(Setting::Clock) {
        Lengths::Clock
    } else if has(Setting::BalancedEvolution) {
        Lengths::Balanced
    } else if has(Setting::CovarianceFile) || has(Setting::Bulmer) {
        Lengths::Generalised
    } else if has(Setting::Als) {
        Lengths::Weighted(Solver::Als)
    } else {
        Lengths::Weighted(Solver::Auto)
    }
}

pub(super) fn likelihood_lengths(used: &[Setting]) -> Wish {
    let has = |setting| used.contains(&setting);
    if has(Setting::LikelihoodLengths) {
        Wish::Yes
    } else if has(Setting::Accurate) && !has(Setting::LeastSquaresLengths) && !has(Setting::StandardErrors) {
        // Standard errors are those of least-squares lengths.
        Wish::IfSequences
    } else {
        Wish::No
    }
}

pub(super) fn goal(used: &[Setting]) -> Goal {
    if used.contains(&Setting::BalancedEvolution) {
        Goal::BalancedLength
    } else if used.contains(&Setting::AbsoluteLengths) {
        Goal::Fitted(Measure::AbsoluteLength)
    } else if used.contains(&Setting::MinimumEvolution) {
        Goal::Fitted(Measure::Length)
    } else {
        Goal::Fitted(Measure::SumOfSquares)
    }
}

pub(super) fn start(job: Job, options: &Options, lengths: Lengths) -> Start<'_> {
    let method = match (job, &options.start) {
        (Job::Fit | Job::Add, _) => return Start::Handed,
        (Job::Infer, Some(options::Start::Tree(tree))) => return Start::Tree(tree),
        (Job::Build(method), _) => method,
        (_, Some(options::Start::Method(method))) => *method,
        _ if lengths == Lengths::Clock => Method::Upgma,
        _ => Method::Nj,
    };
    Start::Method { method, jumbles: if method == Method::Stepwise { options.jumbles } else { 0 } }
}

pub(super) fn search(job: Job, options: &Options) -> Option<Search> {
    match (job, options.search) {
        (Job::Fit | Job::Build(_) | Job::Add, _) | (_, options::Search::None) => None,
        (_, options::Search::Nni) => Some(Search { moves: Moves::Nni, restarts: Some(0) }),
        (_, options::Search::Spr) => Some(Search { moves: Moves::Spr, restarts: None }),
        (_, options::Search::Thorough) => {
            Some(Search { moves: Moves::WideSpr, restarts: Some(options.restarts.unwrap_or(DEFAULT_RESTARTS)) })
        }
    }
}
