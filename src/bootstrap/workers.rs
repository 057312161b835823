//! Runs replicates side by side: on the CPU's cores, or at the seats of one or more GPUs.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use super::{Bootstrap, BootstrapOptions, BootstrapSummary, Replicate, Resampling, Source};
use crate::backend::gpu::{Gpu, Hub, Seat};
use crate::distance::Estimator;
use crate::error::{Error, Result};
use crate::formats::stamp::Stamp;
use crate::matrix::names::NameIndex;
use crate::matrix::{Distances, Problem, Triangle};
use crate::monitor::Progress;
use crate::options::{Covariance, Options, Search};
use crate::random::{Purpose, Random};
use crate::run::{Job, Run, weights};
use crate::tree::Tree;

/// Below this many taxa, `Auto` leaves a bootstrap on the CPU.
const AUTO_GPU_TAXA: usize = 1000;
/// Bytes of matrices that a batch keeps on one GPU, and the most replicates that it has.
const GPU_BATCH_BYTES: usize = 256 << 20;
const MAX_GPU_BATCH: usize = 256;
/// The share of the available memory that replicates in progress may take.
const MEMORY_SHARE: f64 = 0.7;

/// A replicate's number, and its matrix if that is ready-made.
type Task = (usize, Option<Distances>);
type Finished = (usize, Result<(Tree, Vec<String>)>);

/// What every worker shares.
struct Workshop<'a> {
    estimator: Option<&'a Estimator<'a>>,
    sites: Vec<usize>,
    options: Options,
    resampling: Resampling,
    tasks: Mutex<Receiver<Task>>,
}

pub(super) fn run(
    bootstrap: Bootstrap<'_>,
    done: &HashSet<usize>,
    sink: &mut dyn FnMut(Replicate) -> Result<()>,
) -> Result<BootstrapSummary> {
    let Bootstrap { source, options, plan, fingerprint } = bootstrap;
    let is_wanted = |number: &usize| plan.includes(*number) && !done.contains(number);
    let (estimator, taxa, tasks): (_, _, Box<dyn Iterator<Item = Result<Task>>>) = match source {
        Source::Alignment(estimator) => {
            let (numbers, taxa) = (1..=plan.replicates.unwrap_or(0), estimator.alignment.names().len());
            (Some(estimator), taxa, Box::new(numbers.filter(is_wanted).map(|number| Ok((number, None)))))
        }
        Source::Matrices(first, rest) => {
            let taxa = first.names.len();
            (
                None,
                taxa,
                Box::new(
                    numbered(first, rest, plan.replicates)
                        .filter(|task| task.as_ref().map_or(true, |task| is_wanted(&task.0))),
                ),
            )
        }
    };
    let total = plan.replicates.map(|replicates| plan.share_of(replicates) - done.len());
    let (task_sender, task_receiver) = channel();
    let workshop = Workshop {
        sites: estimator.as_ref().map(|estimator| estimator.usable_sites()).unwrap_or_default(),
        estimator: estimator.as_deref(),
        options: Options { monitor: options.monitor.silent(), ..options.clone() },
        resampling: plan.resampling,
        tasks: Mutex::new(task_receiver),
    };
    let mut summary = BootstrapSummary::default();
    let job = if options.search == Search::None { Job::Fit } else { Job::Search };
    let gpus = job.open_gpus(&options, taxa >= AUTO_GPU_TAXA, usize::MAX, &mut summary.warnings)?;
    let most = affordable(taxa, &options, job)?.min(total.unwrap_or(usize::MAX)).max(1);
    let places = workshop.places(&gpus, taxa, most, plan.batch, &mut summary.warnings)?;
    summary.batch = places.len();
    summary.adapters = gpus.iter().map(|gpu| gpu.adapter.clone()).filter(|_| places[0].is_some()).collect();
    let threads_each = (rayon::current_num_threads() / places.len()).max(1);
    std::thread::scope(|scope| {
        let (result_sender, results) = channel();
        let hire = |seat| {
            let (workshop, results) = (&workshop, result_sender.clone());
            std::thread::Builder::new()
                .spawn_scoped(scope, move || workshop.work(seat, threads_each, &results))
                .map(drop)
        };
        places
            .into_iter()
            .try_for_each(hire)
            .map_err(|error| Error::TooLarge(format!("cannot start a thread ({error}); lower --batch")))?;
        drop(result_sender);
        let deliver = |number, tree, warnings: Vec<String>| {
            let stamp = Stamp { replicate: number, total: plan.replicates, fingerprint: fingerprint.clone() };
            sink(Replicate { number, tree, stamp })?;
            summary.made += 1;
            options
                .monitor
                .report(Progress::Replicate { done: summary.made, total: total.unwrap_or(0).max(summary.made) });
            let fresh: Vec<String> =
                warnings.into_iter().filter(|warning| !summary.warnings.contains(warning)).collect();
            summary.warnings.extend(fresh);
            Ok(())
        };
        feed(tasks, task_sender, &results, summary.batch + 1, deliver)
    })?;
    summary.traffic = gpus.iter().map(|gpu| gpu.traffic()).reduce(|a, b| a + b);
    Ok(summary)
}

/// Keeps `ahead` tasks handed out, and delivers their results in order.
fn feed(
    mut tasks: impl Iterator<Item = Result<Task>>,
    sender: Sender<Task>,
    results: &Receiver<Finished>,
    ahead: usize,
    mut deliver: impl FnMut(usize, Tree, Vec<String>) -> Result<()>,
) -> Result<()> {
    let (mut sender, mut expected, mut early) = (Some(sender), VecDeque::new(), BTreeMap::new());
    let mut unreadable = Ok(());
    loop {
        while let Some(open) = sender.as_ref().filter(|_| expected.len() - early.len() < ahead) {
            match tasks.next() {
                Some(Ok(task)) => {
                    expected.push_back(task.0);
                    _ = open.send(task);
                }
                // Closing the queue lets idle workers leave, so that those at a GPU do not wait for them.
                end => (sender, unreadable) = (None, end.transpose().map(drop)),
            }
        }
        if expected.is_empty() {
            return unreadable;
        }
        let (number, result) = results.recv().map_err(|_| Error::Data("a worker thread ended early".into()))?;
        early.insert(number, result);
        while let Some((number, result)) = expected.front().and_then(|next| early.remove_entry(next)) {
            expected.pop_front();
            let (tree, warnings) = result?;
            deliver(number, tree, warnings)?;
        }
    }
}

/// Numbers a series of matrices, and checks their taxa and their count.
fn numbered<'a>(
    first: Distances,
    rest: super::Matrices<'a>,
    wanted: Option<usize>,
) -> impl Iterator<Item = Result<Task>> + 'a {
    let names = first.names.clone();
    let mut matrices = std::iter::once(Ok(first)).chain(rest);
    (1..=wanted.unwrap_or(usize::MAX)).map_while(move |number| {
        let short = |wanted| {
            Err(Error::Data(format!(
                "{wanted} replicates were asked for, but the file has only {} matrices",
                number - 1
            )))
        };
        Some(matrices.next().or(wanted.map(short))?.and_then(|matrix| {
            NameIndex::new(&names).match_all(&matrix.names, &format!("matrix {number}"), "the first")?;
            Ok((number, Some(matrix)))
        }))
    })
}

/// How many replicates fit in memory at once.
fn affordable(taxa: usize, options: &Options, job: Job) -> Result<usize> {
    // A replicate holds its matrix twice, and a GPU's counts of its pairs.
    let bytes = 16 + weights::check_size(taxa, true, options, job)?;
    crate::memory::reserve_square("a replicate", taxa, bytes)?;
    let generalised = if options.covariance.is_some() { 8.0 * (taxa as f64).powi(4) } else { 0.0 };
    Ok((MEMORY_SHARE * crate::memory::available().unwrap_or(8e9)
        / (bytes as f64 * (taxa as f64).powi(2) + generalised + 1e6)) as usize)
}

impl BootstrapOptions {
    /// How many of the first `replicates` fall to this shard.
    fn share_of(&self, replicates: usize) -> usize {
        let (index, count) = self.shard.unwrap_or((1, 1));
        replicates.saturating_sub(index - 1).div_ceil(count)
    }
}

impl Workshop<'_> {
    /// One entry for each worker: its seat at a GPU, or none.
    fn places(
        &self,
        gpus: &[Arc<Gpu>],
        taxa: usize,
        most: usize,
        batch: Option<usize>,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Option<Seat>>> {
        let precision = self.options.precision;
        let counted = self.estimator.filter(|estimator| !gpus.is_empty() && estimator.uses_counts());
        if let Some(estimator) = self.estimator.filter(|_| !gpus.is_empty() && counted.is_none()) {
            warnings.push(format!("distances under the model {:?} are computed only on the CPU", estimator.model));
        }
        let planes = counted.map(|estimator| estimator.planes(&self.sites));
        let fitting = (GPU_BATCH_BYTES / (taxa * taxa * precision.bytes_a_pair())).clamp(1, MAX_GPU_BATCH);
        let each = batch.unwrap_or(fitting).min(most.div_ceil(gpus.len().max(1)));
        match gpus.iter().map(|gpu| Hub::seats(gpu, taxa, each, precision, planes.as_ref())).collect::<Result<Vec<_>>>()
        {
            Ok(seats) if !seats.is_empty() => return Ok(seats.into_iter().flatten().map(Some).collect()),
            Ok(_) => {}
            Err(error) => self.options.device.fall_back(error, warnings)?,
        }
        Ok((0..rayon::current_num_threads().min(batch.unwrap_or(usize::MAX)).min(most)).map(|_| None).collect())
    }

    fn work(&self, seat: Option<Seat>, threads: usize, results: &Sender<Finished>) {
        let work = || {
            while let Some((number, matrix)) = self.tasks.lock().ok().and_then(|tasks| tasks.recv().ok()) {
                let result = self.replicate(number, matrix, seat.as_ref());
                let has_failed = result.is_err();
                if results.send((number, result)).is_err() || has_failed {
                    break;
                }
            }
        };
        // A pool of its own keeps a replicate's loops from waiting behind another replicate's.
        match rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build() {
            Ok(pool) => pool.install(work),
            Err(_) => work(),
        }
    }

    fn replicate(&self, number: usize, matrix: Option<Distances>, seat: Option<&Seat>) -> Result<(Tree, Vec<String>)> {
        let mut random = Random::new(self.options.seed, Purpose::Resample, number as u64);
        let mut run = Run::new(&self.options, seat, false);
        let mut distances = match (matrix, self.estimator) {
            (None, Some(estimator)) => self.resample(estimator, &mut random, seat, &mut run.warnings)?,
            (matrix, _) => matrix.expect("a task has an alignment or a matrix"),
        };
        // Ties would otherwise break alike in every replicate, and give support to arbitrary branches.
        if !matches!(self.options.covariance, Some(Covariance::Given(_))) {
            distances = shuffled(distances, &mut random);
        }
        if distances.missing() > 0 && Problem::new(&distances, 0.0, None).is_err() {
            let largest = distances.values.values().iter().copied().fold(0.0, f64::max);
            distances
                .values
                .values_mut()
                .iter_mut()
                .filter(|d| d.is_nan())
                .for_each(|d| *d = if largest > 0.0 { 2.0 * largest } else { 1.0 });
            run.warnings.push("in some replicates no distance joined two groups of taxa; their missing ones were set to twice the largest".into());
        }
        let problem = weights::problem(&distances, &self.options, &mut run.warnings)?;
        let tree = run.infer(&problem)?.tree;
        if self.options.monitor.is_cancelled() { Err(Error::Cancelled) } else { Ok((tree, run.warnings)) }
    }

    fn resample(
        &self,
        estimator: &Estimator<'_>,
        random: &mut Random,
        seat: Option<&Seat>,
        warnings: &mut Vec<String>,
    ) -> Result<Distances> {
        let count = self.sites.len();
        let mut drawn = vec![0u32; count];
        if self.resampling == Resampling::Jackknife {
            drawn[..count.div_ceil(2)].fill(1);
            random.shuffle(&mut drawn);
        } else {
            (0..count).for_each(|_| drawn[random.below(count)] += 1);
        }
        let counts = seat
            .map_or(Ok(None), |seat| seat.count_pairs(&drawn))
            .or_else(|error| self.options.device.fall_back(error, warnings).map(|()| None))?;
        let sites: Vec<usize> = self
            .sites
            .iter()
            .zip(&drawn)
            .flat_map(|(&site, &times)| std::iter::repeat_n(site, times as usize))
            .collect();
        Ok(estimator.distances(&sites, counts.as_deref()))
    }
}

fn shuffled(distances: Distances, random: &mut Random) -> Distances {
    let mut order: Vec<usize> = (0..distances.names.len()).collect();
    random.shuffle(&mut order);
    let reorder = |values: &Triangle| Triangle::from_fn(order.len(), |i, j| values.get(order[i], order[j]));
    Distances {
        names: order.iter().map(|&taxon| distances.names[taxon].clone()).collect(),
        values: reorder(&distances.values),
        subreplicates: distances.subreplicates.as_ref().map(reorder),
        sequences: distances.sequences,
    }
}
