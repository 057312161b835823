//! Bootstrap replicates, and the support and the consensus that they give.

mod collect;
mod consensus;
mod file;
mod fingerprint;
mod support;
mod workers;

use std::collections::HashSet;
use std::path::Path;

pub use collect::ReplicateTrees;
pub use consensus::Consensus;
pub use support::{Support, SupportKind};

use crate::distance::{Alignment, DistanceOptions, Estimator};
use crate::error::{Error, Result};
use crate::formats::stamp::Stamp;
use crate::hardware::{Adapter, Traffic};
use crate::matrix::Distances;
use crate::options::{Options, Start};
use crate::tree::Tree;

/// How a replicate draws its sites.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resampling {
    /// As many as there are, with replacement.
    #[default]
    Bootstrap,
    /// Half of them, without replacement.
    Jackknife,
}

/// Which replicates to make, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BootstrapOptions {
    /// The replicates of the whole run, numbered from 1. The default is 100, or every matrix of a series.
    pub replicates: Option<usize>,
    /// `(i, n)`, with `i` from 1, makes only replicates i, i + n, i + 2n and so on.
    pub shard: Option<(usize, usize)>,
    /// Bootstrap or jackknife.
    pub resampling: Resampling,
    /// How replicates of an alignment become distances.
    pub distance: DistanceOptions,
    /// The most replicates in progress at once on each device. The default fills the cores, or a GPU.
    pub batch: Option<usize>,
}

/// The tree of one replicate. It displays as a line of a replicate file, without the line end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replicate {
    /// Its number, from 1.
    pub number: usize,
    /// Its tree.
    pub tree: Tree,
    stamp: Stamp,
}

impl std::fmt::Display for Replicate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.stamp, self.tree)
    }
}

/// How a bootstrap went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BootstrapSummary {
    /// Replicates that this run made.
    pub made: usize,
    /// Replicates that a resumed file already had.
    pub kept: usize,
    /// Replicates in progress at once, on all devices together.
    pub batch: usize,
    /// The GPUs that did the work; none if the CPU did.
    pub adapters: Vec<Adapter>,
    /// What was asked of them.
    pub traffic: Option<Traffic>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

type Matrices<'a> = Box<dyn Iterator<Item = Result<Distances>> + 'a>;

enum Source<'a> {
    Alignment(Box<Estimator<'a>>),
    /// The first matrix, and the rest.
    Matrices(Distances, Matrices<'a>),
}

/// A run of replicates. Each gets its own start and its own full search, and its tree depends only on the
/// data, the options, the kind of device and its number.
///
/// ```
/// use lsqtree::{Bootstrap, BootstrapOptions, Input, Options, ReadOptions, Reader, Support, SupportKind};
///
/// let Some(Input::Alignment(alignment)) = Reader::open("examples/simulated.fasta", &ReadOptions::default())?.next().transpose()? else { panic!() };
/// let (options, mut plan) = (Options::default(), BootstrapOptions::default());
/// plan.replicates = Some(20);
/// let best = lsqtree::infer(&alignment.distances(&plan.distance)?, &options)?;
/// let mut support = Support::new(&best.tree, SupportKind::Felsenstein);
/// Bootstrap::new(&alignment, &options, &plan)?.run(|replicate| support.add(&replicate.tree))?;
/// assert!(support.tree().to_string().contains(")100:"));
/// # Ok::<(), lsqtree::Error>(())
/// ```
pub struct Bootstrap<'a> {
    source: Source<'a>,
    options: Options,
    plan: BootstrapOptions,
    fingerprint: String,
}

impl<'a> Bootstrap<'a> {
    /// Replicates that resample the sites of an alignment. A starting tree in `options` is not used, since
    /// it would bias the support toward itself.
    ///
    /// # Errors
    /// The options conflict, or the model does not suit the sequences.
    pub fn new(alignment: &'a Alignment, options: &Options, plan: &BootstrapOptions) -> Result<Self> {
        let plan = BootstrapOptions { replicates: plan.replicates.or(Some(100)), ..plan.clone() };
        Self::with_source(Source::Alignment(Box::new(Estimator::new(alignment, &plan.distance)?)), options, plan)
    }

    /// Replicates that are ready-made matrices on the same taxa, as PHYLIP's seqboot and dnadist give.
    ///
    /// # Errors
    /// The options conflict, or the first matrix cannot be read.
    pub fn from_matrices(
        mut matrices: impl Iterator<Item = Result<Distances>> + 'a,
        options: &Options,
        plan: &BootstrapOptions,
    ) -> Result<Self> {
        let first = matrices
            .next()
            .unwrap_or_else(|| Err(Error::Data("there are no matrices to serve as replicates".into())))?;
        Self::with_source(Source::Matrices(first, Box::new(matrices)), options, plan.clone())
    }

    fn with_source(source: Source<'a>, options: &Options, plan: BootstrapOptions) -> Result<Self> {
        options.check()?;
        if plan.replicates == Some(0)
            || plan.batch == Some(0)
            || plan.shard.is_some_and(|(index, count)| index == 0 || index > count)
        {
            return Err(Error::Options(
                "replicates and the batch must be at least 1, and a shard I/N must have I from 1 to N".into(),
            ));
        }
        let start = options.start.clone().filter(|start| matches!(start, Start::Method(_)));
        let options = Options { start, keep_lengths: false, standard_errors: false, ..options.clone() };
        Ok(Self { fingerprint: fingerprint::fingerprint(&source, &options, &plan), source, options, plan })
    }

    /// A hash of the data and of every setting that shapes the trees.
    pub fn fingerprint(&self) -> &str {
        &self.fingerprint
    }

    /// Hands each replicate to `sink`, in the order of their numbers.
    ///
    /// # Errors
    /// The first error of a replicate or of `sink`, or [`Error::Cancelled`].
    pub fn run(self, mut sink: impl FnMut(Replicate) -> Result<()>) -> Result<BootstrapSummary> {
        workers::run(self, &HashSet::new(), &mut sink)
    }

    /// Appends each replicate to a file. With `resume`, the file may exist: its replicates are kept, and a
    /// torn last line is dropped.
    ///
    /// # Errors
    /// As for [`Bootstrap::run`]; or the file exists without `resume`, or was made with other settings.
    pub fn run_to_file(self, path: impl AsRef<Path>, resume: bool) -> Result<BootstrapSummary> {
        let mut file =
            file::ReplicateFile::open(path.as_ref(), resume, &self.fingerprint, &|number| self.plan.includes(number))?;
        let done = std::mem::take(&mut file.done);
        let mut summary = workers::run(self, &done, &mut |replicate| file.append(&replicate))?;
        summary.kept = done.len();
        summary.warnings.extend(file.finish()?);
        Ok(summary)
    }
}

impl std::fmt::Debug for Bootstrap<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Bootstrap").field("fingerprint", &self.fingerprint).finish_non_exhaustive()
    }
}

impl BootstrapOptions {
    fn includes(&self, number: usize) -> bool {
        let (index, count) = self.shard.unwrap_or((1, 1));
        number <= self.replicates.unwrap_or(usize::MAX) && (number - 1) % count == index - 1
    }
}

#[cfg(test)]
mod tests;
