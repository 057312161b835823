//! Whole jobs: a start, a search, the final lengths and their scores, each as the plan says.

mod accurate;
mod balanced;
mod balanced_regions;
mod engine;
mod estimates;
mod finish;
mod fitted;
mod infer;
mod lengths;
pub(crate) mod placement;
pub(crate) mod queue;
pub(crate) mod resident;
mod rooting;
mod sampled;
mod scores;
mod search;
mod start;
mod subject;

use std::time::Instant;

pub use fitted::{BranchEstimate, Fitted};
pub use sampled::{add, fit_in_windows, fit_to_itself, infer_in_windows};

pub(crate) use self::accurate::{Copies, Refined};

use self::engine::Engine;
use self::lengths::Origin;
use crate::backend::gpu::{self, Seat};
use crate::error::Result;
use crate::hardware::Survey;
use crate::matrix::{Distances, Problem};
use crate::options::{Job, Method, Options};
use crate::plan::{Plan, Wish};
use crate::tree::Tree;
use crate::tree::constraint::Constraint;
use crate::warning::{WarningKind, Warnings, messages};

/// Searches for the best tree.
///
/// ```
/// let distances = lsqtree::read_distances("examples/sarich.phy")?;
/// let best = lsqtree::infer(&distances, &lsqtree::Options::default())?;
/// assert!((best.sum_of_squares - 0.034978).abs() < 1e-6);
/// # Ok::<(), lsqtree::Error>(())
/// ```
///
/// # Errors
/// The options conflict, the taxa are not connected by distances, the job is too large, or a GPU that
/// was asked for fails.
pub fn infer(distances: &Distances, options: &Options) -> Result<Fitted> {
    Ok(execute(distances, Job::Infer, options, |run, problem| Ok(vec![run.infer(problem)?]))?.remove(0))
}

/// Fits lengths to a tree and scores it. The tree keeps its root, its labels and its polytomies.
///
/// ```
/// let distances = lsqtree::Distances::from_lower_triangle(["a", "b", "c"].map(String::from).into(), vec![3.0, 4.0, 5.0])?;
/// let fitted = lsqtree::fit(&distances, &"(a,b,c);".parse()?, &lsqtree::Options::default())?;
/// assert_eq!(fitted.tree.to_string(), "(a:1,b:2,c:3);");
/// # Ok::<(), lsqtree::Error>(())
/// ```
///
/// # Errors
/// As for [`infer`], or the tree's taxa are not those of the matrix.
pub fn fit(distances: &Distances, tree: &Tree, options: &Options) -> Result<Fitted> {
    fit_all(distances, std::slice::from_ref(tree), options).map(|mut all| all.remove(0))
}

/// Like [`fit`] for many trees, preparing the matrix once. Warnings and times are in the first result.
///
/// # Errors
/// As for [`fit`].
pub fn fit_all(distances: &Distances, trees: &[Tree], options: &Options) -> Result<Vec<Fitted>> {
    execute(distances, Job::Fit, options, |run, problem| run.fit(problem, trees, Origin::Given))
}

/// Builds a tree by one classical method, and scores it with that method's own lengths.
///
/// ```
/// let distances = lsqtree::read_distances("examples/sarich.phy")?;
/// let built = lsqtree::build(&distances, lsqtree::Method::Nj, &lsqtree::Options::default())?;
/// assert!((built.tree.length() - 277.8125).abs() < 1e-6);
/// # Ok::<(), lsqtree::Error>(())
/// ```
///
/// # Errors
/// As for [`infer`], or the method is limited to fewer taxa.
pub fn build(distances: &Distances, method: Method, options: &Options) -> Result<Fitted> {
    Ok(execute(distances, Job::Build(method), options, |run, problem| run.build(problem))?.remove(0))
}

/// Lists the GPUs, and says why none is usable when that is so.
pub fn devices() -> Survey {
    gpu::survey()
}

/// Opens the GPUs of a job on another thread, while the caller reads its input. The job then finds them open, if the
/// result is still held.
///
/// ```
/// let options = lsqtree::Options::default();
/// let _opening = lsqtree::open_devices(lsqtree::Job::Infer, &options);
/// lsqtree::infer(&lsqtree::read_distances("examples/sarich.phy")?, &options)?;
/// # Ok::<(), lsqtree::Error>(())
/// ```
pub fn open_devices(job: Job, options: &Options) -> Opening {
    let Ok(plan) = Plan::new(job, options) else { return Opening(false) };
    // `Auto` cannot choose before the size of the job is known.
    let is_named = plan.placement.device.gpus().is_some();
    if is_named {
        gpu::open_early(&plan.placement.device, placement::most_gpus(&plan));
    }
    Opening(is_named)
}

/// GPUs that [`open_devices`] is opening. Dropping it closes those that no job has taken.
#[derive(Debug)]
#[must_use]
pub struct Opening(bool);

impl Drop for Opening {
    fn drop(&mut self) {
        if self.0 {
            gpu::discard_early();
        }
    }
}

/// One job in progress.
pub(crate) struct Run<'a> {
    plan: &'a Plan<'a>,
    engine: Engine<'a>,
    /// On the taxa of the problem that is being searched.
    constraint: Constraint,
    pub warnings: Warnings,
    seconds: Vec<(&'static str, f64)>,
}

impl<'a> Run<'a> {
    pub fn new(plan: &'a Plan<'a>, seat: Option<&'a Seat>) -> Self {
        Self {
            plan,
            engine: Engine::new(&plan.placement, seat),
            constraint: Constraint::default(),
            warnings: Warnings::default(),
            seconds: Vec::new(),
        }
    }

    /// The distances with the plan's weights.
    pub fn problem<'d>(&mut self, distances: &'d Distances) -> Result<Problem<'d>> {
        self.plan.problem(distances, &mut self.warnings)
    }

    /// Whether it has a GPU, and has not had to give it up.
    pub fn is_on_gpu(&self) -> bool {
        self.engine.seat.is_some()
    }

    /// Ends the job, and gives its times and warnings to a result.
    fn report_to(self, result: &mut Fitted) {
        result.seconds = self.seconds;
        result.notices = self.warnings.into_vec();
        result.warnings = messages(&result.notices);
    }

    pub fn timed<R>(&mut self, phase: &'static str, work: impl FnOnce(&mut Self) -> R) -> R {
        let started = Instant::now();
        let result = work(self);
        self.seconds.push((phase, started.elapsed().as_secs_f64()));
        result
    }
}

/// Plans a job, checks its input, and does its `work` on the chosen device.
fn execute(
    distances: &Distances,
    job: Job,
    options: &Options,
    work: impl FnOnce(&mut Run<'_>, &Problem<'_>) -> Result<Vec<Fitted>> + Send,
) -> Result<Vec<Fitted>> {
    let plan = Plan::on_matrix(job, options)?;
    plan.check_names(&distances.names)?;
    plan.check_sequences(distances.residues().is_some())?;
    // Inside the pool, a parallel loop starts at once on the calling thread.
    rayon::scope(|_| {
        let taxa = distances.names.len();
        let mut warnings = plan.warnings.clone();
        warnings.extend(distances.notices.iter().cloned());
        let mut problem = plan.problem(distances, &mut warnings)?;
        if let Some(warning) = problem.contradiction_warning() {
            // The likelihood does not rest on the distances.
            if plan.likelihood_lengths == Wish::No || distances.residues().is_none() {
                warnings.extend([warning]);
            }
            problem.expect_contradictions();
        }
        plan.needs(problem.suits_single_precision()).check(taxa)?;
        if plan.weights_shape_the_tree() {
            warnings.extend(problem.precision_warnings(plan.is_clock()));
        } else {
            warnings.extend(problem.rounding_warning());
        }
        if plan.searches_for_length() && problem.missing > 0 {
            let message = "with missing distances, --criterion me favours trees whose lengths they hardly fix; \
                           --criterion bme or the default is safer";
            warnings.add(WarningKind::RiskySetting, message);
        }

        let started = Instant::now();
        let seat = placement::single_seat(&plan, taxa, &mut warnings)?;
        let mut run = Run { warnings, ..Run::new(&plan, seat.as_ref()) };
        if seat.is_some() {
            run.seconds.push(("open_gpu", started.elapsed().as_secs_f64()));
        }
        let mut results = work(&mut run, &problem)?;
        if seat.is_none() && plan.search.is_some() {
            placement::mention_cards(&plan, taxa, 1, &mut run.warnings);
        }
        for result in &mut results {
            result.adapter = run.engine.adapter();
        }
        if let Some(first) = results.first_mut() {
            first.traffic = seat.as_ref().map(|seat| seat.gpu().traffic());
            run.report_to(first);
        }
        Ok(results)
    })
}

#[cfg(test)]
pub(crate) mod constraint_tests;
#[cfg(test)]
mod large_tests;
#[cfg(test)]
mod tests;
