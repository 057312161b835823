//! Whole jobs: a start, a search, the final lengths and their scores.

mod engine;
mod finish;
mod fitted;
mod search;
mod start;
pub(crate) mod weights;

use std::time::Instant;

pub use fitted::{BranchEstimate, Fitted};

use self::engine::Engine;
use crate::backend::gpu::{self, Hub, Seat};
use crate::error::Result;
use crate::hardware::{Device, Precision, Survey};
use crate::matrix::{Distances, Problem};
use crate::options::{Criterion, Method, Options, Search, Solver};
use crate::tree::Tree;

/// Below this many taxa, `Auto` leaves a single job on the CPU: it ends before a GPU has been opened.
const AUTO_GPU_TAXA: usize = 4000;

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
    let job = if options.search == Search::None { Job::Fit } else { Job::Search };
    on_device(distances, options, job, |run, problem| Ok(vec![run.infer(problem)?])).map(|mut all| all.remove(0))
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
    on_device(distances, options, Job::Fit, |run, problem| run.fit(problem, trees, true))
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
    let scoring =
        Options { keep_lengths: true, clock: false, solver: Solver::Auto, standard_errors: false, ..options.clone() };
    let build = |run: &mut Run<'_>, problem: &Problem<'_>| {
        let mut tree = run.timed("start", |run| run.construct(problem, method, false))?;
        tree.round_lengths();
        run.fit(problem, &[tree], false)
    };
    on_device(distances, &scoring, Job::Build, build).map(|mut all| all.remove(0))
}

/// Lists the GPUs, and says why none is usable when that is so.
pub fn devices() -> Survey {
    gpu::survey()
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Job {
    Build,
    Fit,
    Search,
}

impl Job {
    /// What keeps this job off a GPU, if anything does.
    pub fn cpu_only(self, options: &Options) -> Option<&'static str> {
        let reasons = [
            (self == Self::Build, "a construction"),
            (options.keep_lengths, "--keep-lengths"),
            (options.clock, "--clock"),
            (options.is_balanced_evolution(), "--criterion bme"),
            (self == Self::Search && options.criterion == Criterion::MinimumEvolution, "the search for --criterion me"),
            (self == Self::Fit && options.solver == Solver::Als, "--solver als"),
            (self == Self::Fit && options.covariance.is_some(), "--covariance"),
        ];
        reasons.into_iter().find_map(|(holds, reason)| holds.then_some(reason))
    }

    /// Opens the GPUs that this job should use, and notes each setting that then has no effect.
    pub fn open_gpus(
        self,
        options: &Options,
        is_large: bool,
        most: usize,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<std::sync::Arc<gpu::Gpu>>> {
        let is_asked = matches!(options.device, Device::Gpu(_));
        let mut gpus = Vec::new();
        match self.cpu_only(options) {
            Some(reason) if is_asked || options.verify => {
                warnings.push(format!(
                    "{reason} runs only on the CPU, so {} has no effect",
                    if is_asked { "--device gpu" } else { "--verify" }
                ));
            }
            None if is_asked || (options.device == Device::Auto && is_large) => {
                gpus = gpu::open(&options.device, most, warnings)?
            }
            _ => {}
        }
        if matches!(&options.device, Device::Gpu(list) if list.len() > gpus.len() && !gpus.is_empty()) {
            warnings.push("only a bootstrap uses several GPUs; this job uses the first".into());
        }
        if gpus.is_empty() && options.precision != Precision::F32 {
            warnings.push("--precision is for a GPU, and has no effect on the CPU".into());
        }
        Ok(gpus)
    }
}

/// One job in progress.
pub(crate) struct Run<'a> {
    options: &'a Options,
    engine: Engine<'a>,
    pub warnings: Vec<String>,
    seconds: Vec<(&'static str, f64)>,
    /// Whether a result is worth its warnings, variances and cheap restarts, which a bootstrap replicate is not.
    is_reported: bool,
}

impl<'a> Run<'a> {
    pub fn new(options: &'a Options, seat: Option<&'a Seat>, is_reported: bool) -> Self {
        Self { options, engine: Engine::new(options, seat), warnings: Vec::new(), seconds: Vec::new(), is_reported }
    }

    fn timed<R>(&mut self, phase: &'static str, work: impl FnOnce(&mut Self) -> R) -> R {
        let started = Instant::now();
        let result = work(self);
        self.seconds.push((phase, started.elapsed().as_secs_f64()));
        result
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

fn on_device(
    distances: &Distances,
    options: &Options,
    job: Job,
    work: impl FnOnce(&mut Run<'_>, &Problem<'_>) -> Result<Vec<Fitted>> + Send,
) -> Result<Vec<Fitted>> {
    options.check()?;
    // Inside the pool, a parallel loop starts at once on the calling thread.
    rayon::scope(|_| {
        let (taxa, mut warnings) = (distances.names.len(), Vec::new());
        let problem = weights::problem(distances, options, &mut warnings)?;
        weights::check_size(taxa, problem.suits_single_precision(), options, job)?;
        let started = Instant::now();
        let mut seats = Vec::new();
        if let Some(gpu) = job.open_gpus(options, taxa >= AUTO_GPU_TAXA, 1, &mut warnings)?.first() {
            match Hub::seats(gpu, taxa, 1, options.precision, None) {
                Ok(seated) => seats = seated,
                Err(error) => options.device.fall_back(error, &mut warnings)?,
            }
        }
        let mut run = Run { warnings, ..Run::new(options, seats.first(), true) };
        run.seconds.extend(seats.first().map(|_| ("open_gpu", started.elapsed().as_secs_f64())));
        let mut results = work(&mut run, &problem)?;
        results.iter_mut().for_each(|result| result.adapter = run.engine.adapter());
        if let Some(first) = results.first_mut() {
            first.traffic = seats.first().map(|seat| seat.gpu().traffic());
            (first.warnings, first.seconds) = (run.warnings, run.seconds);
        }
        Ok(results)
    })
}

#[cfg(test)]
mod tests;
