//! The groups of flags that several commands share, and the library options that they set.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::{Path, PathBuf};

use clap::Args;
use lsqtree::{
    BootstrapOptions, BranchLengths, Choice, Covariance, CovarianceMatrix, Criterion, Device, Distances, Input, Job,
    Method, Negative, Options, Precision, ReadOptions, Reader, Resampling, Search, Selection, Solver, Start, Values,
    Weights,
};
use serde_json::json;

use super::choices;
use super::input::{InputFlags, in_file, one_tree};
use super::{Context, Failure, Outcome};

#[derive(Args)]
#[command(next_help_heading = "Criterion")]
pub struct CriterionFlags {
    /// Sum of squares, total fitted length, or balanced minimum evolution
    #[arg(long, value_parser = choices::word::<Criterion>(), ignore_case = true, default_value = "ls")]
    criterion: Criterion,
    /// Weigh a pair by 1/D^P; 2 is Fitch-Margoliash, 0 ordinary least squares [default: 2, or 0 with your own weights]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    power: Option<f64>,
    /// Also halve a pair's weight for each branch on its path
    #[arg(long)]
    balanced: bool,
    /// A weight for each pair, as a matrix
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,
    /// A variance for each pair, as a matrix
    #[arg(long, value_name = "FILE", conflicts_with = "weights")]
    variances: Option<PathBuf>,
    /// Generalised least squares, with covariances from a file or by Bulmer's model
    #[arg(long, value_name = "FILE|bulmer")]
    covariance: Option<PathBuf>,
    /// The sequence length for Bulmer's model, if INPUT is a matrix
    #[arg(long, value_name = "N", requires = "covariance")]
    sites: Option<NonZeroUsize>,
    /// Let lengths be negative
    #[arg(long)]
    allow_negative: bool,
    /// Let lengths be negative, and count their absolute values in minimum evolution
    #[arg(long)]
    absolute_lengths: bool,
    /// Make a rooted tree with all tips at one height
    #[arg(long)]
    clock: bool,
    /// What fits the lengths; als is Felsenstein's slow pruning reference
    #[arg(long, value_parser = choices::word::<Solver>(), ignore_case = true, default_value = "auto")]
    solver: Solver,
    #[command(flatten)]
    device: DeviceFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Device")]
struct DeviceFlags {
    /// Where to run: auto, cpu, gpu or gpu:N; a bootstrap takes a list, as in cpu,gpu:0,gpu:1
    #[arg(long, default_value = "auto")]
    device: Device,
    /// How a GPU stores distances
    #[arg(long, value_parser = choices::word::<Precision>(), ignore_case = true, default_value = "f32")]
    precision: Precision,
    /// Check the device's scores and lengths against the pruning reference, and a sample of each kernel's results against the CPU
    #[arg(long)]
    verify: bool,
}

impl CriterionFlags {
    pub fn files(&self) -> [Option<&PathBuf>; 2] {
        [self.weights.as_ref().or(self.variances.as_ref()), self.covariance.as_ref()]
    }

    /// All but covariances from a file, which [`CriterionFlags::complete`] reads once the taxa are known.
    pub fn options(&self, context: &mut Context) -> Outcome<Options> {
        let mut options = Options::default();
        options.criterion = self.criterion;
        options.power = self.power;
        options.solver = self.solver;
        options.balanced = self.balanced;
        options.clock = self.clock;
        options.sites = self.sites.map(usize::from);
        options.negative = match (self.absolute_lengths, self.allow_negative) {
            (true, _) => Negative::Absolute,
            (_, true) => Negative::Allow,
            _ => Negative::Forbid,
        };
        options.covariance = self.covariance.as_ref().map(|_| Covariance::Bulmer);
        options.device = self.device.device.clone();
        options.precision = self.device.precision;
        options.verify = self.device.verify;
        options.seed = context.common.seed;
        options.monitor = context.console.monitor.clone();
        if let Some(path) = self.files()[0] {
            let kind = if self.weights.is_some() { Weights::Given } else { Weights::Variances };
            options.weights = Some(kind(pair_values(path, context)?));
        }
        Ok(options)
    }

    /// Reads any covariances and trims any weights, now that the taxa are known, and records the settings.
    pub fn complete(
        &self,
        job: Job,
        options: &mut Options,
        names: &[String],
        selection: &Selection,
        context: &mut Context,
    ) -> Outcome {
        if let (Some(Weights::Given(values) | Weights::Variances(values)), Some(path)) =
            (&mut options.weights, self.files()[0])
            && selection.is_active()
        {
            *values = values.subset(names).map_err(in_file(path.display()))?;
        }
        if let (Some(path), Some(Covariance::Bulmer)) = (&self.covariance, &options.covariance)
            && path != Path::new("bulmer")
        {
            options.covariance = Some(Covariance::Given(CovarianceMatrix::read(path, names.len())?));
        }
        context.record.set_options(job, options)?;
        let named = |path: &Option<PathBuf>| path.as_ref().map(|path| path.display().to_string());
        context.record.set(json!({
            "weights": named(&self.weights),
            "variances": named(&self.variances),
            "covariance": named(&self.covariance),
        }));
        // A search can take long, and the user may want to stop it for one of these.
        context.pass_on(&job.check(options)?);
        Ok(())
    }
}

fn pair_values(path: &Path, context: &mut Context) -> Outcome<Distances> {
    let mut options = ReadOptions::default();
    options.values = Values::Distances;
    let mut reader = Reader::open(path, &options)?;
    let Some(Input::Distances(values)) = reader.next().transpose()? else {
        return Err(Failure::Run(format!(
            "{}: weights and variances must be a matrix with the names of the taxa",
            path.display()
        )));
    };
    context.pass_on(&reader.take_notices());
    Ok(values)
}

#[derive(Args)]
pub struct LengthsFlag {
    /// How the lengths are estimated [default: likelihood with --accurate on DNA or protein, otherwise least-squares]
    #[arg(long, value_parser = choices::word::<BranchLengths>(), ignore_case = true, help_heading = "Criterion")]
    pub lengths: Option<BranchLengths>,
}

#[derive(Args)]
pub struct LocalSupportFlag {
    /// Label each inner branch with its support, with no replicates: by likelihood for DNA or protein, otherwise by quartets
    #[arg(long, help_heading = "Output")]
    pub local_support: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct SearchFlags {
    /// Look for the true tree, not the best fit: the best measured recipe for this kind of input
    #[arg(long)]
    pub accurate: bool,
    /// The starting tree: nj, bionj, upgma, addtree, desoete, stepwise, or a tree file [default: nj; upgma with --clock]
    #[arg(long, value_name = "METHOD|FILE")]
    pub start: Option<PathBuf>,
    /// Keep the splits of this tree, which may have polytomies and may leave taxa out
    #[arg(long, value_name = "FILE")]
    pub constraint: Option<PathBuf>,
    /// How hard to search
    #[arg(long, value_parser = choices::word::<Search>(), ignore_case = true, default_value = "spr")]
    search: Search,
    /// End a thorough search after N restarts in a row without a gain [default: 30; 12 with --accurate on DNA or protein]
    #[arg(long, value_name = "N")]
    restarts: Option<usize>,
    /// With --start stepwise, try N random orders of the taxa
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    jumble: usize,
}

impl SearchFlags {
    pub fn apply(&self, options: &mut Options, context: &mut Context) -> Outcome {
        let method = self.start.as_ref().and_then(|start| Method::from_word(start.to_str()?));
        options.start = match (method, &self.start) {
            (Some(method), _) => Some(Start::Method(method)),
            (_, Some(path)) if !path.exists() && !super::output::is_standard_stream(path) => {
                let methods = Method::WORDS.iter().map(|entry| entry.0).collect::<Vec<_>>().join(", ");
                return Err(Failure::Run(format!(
                    "--start {}: there is no such file, and it is none of {methods}",
                    path.display()
                )));
            }
            (_, path) => path.as_ref().map(|path| one_tree(path, context)).transpose()?.map(Start::Tree),
        };
        options.constraint = self.constraint.as_ref().map(|path| one_tree(path, context)).transpose()?;
        options.accurate = self.accurate;
        options.search = self.search;
        options.restarts = self.restarts;
        options.jumbles = self.jumble;
        Ok(())
    }

    /// Cuts the constraint down to the taxa that the selection has kept.
    pub fn narrow(
        &self,
        options: &mut Options,
        names: &[String],
        selection: &Selection,
        context: &mut Context,
    ) -> Outcome {
        let (Some(path), Some(tree), true) = (&self.constraint, &mut options.constraint, selection.is_active()) else {
            return Ok(());
        };
        let shared = Selection::new(Some(tree.shared_taxa(names)), true);
        *tree = super::taxa::cut(std::slice::from_ref(tree), path, &shared, context)?.remove(0);
        Ok(())
    }

    /// Names the files of the trees, which the options do not know.
    pub fn record(&self, context: &mut Context) {
        if let Some(constraint) = &self.constraint {
            context.record.set(json!({ "constraint": constraint.display().to_string() }));
        }
        if let Some(start) = &self.start {
            context.record.set(json!({ "start": start.display().to_string() }));
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Replicates")]
pub struct ReplicateFlags {
    /// Draw half of the sites without replacement, not all of them with it
    #[arg(long)]
    pub jackknife: bool,
    /// Draw blocks of BP bases of a chromosome, not single sites, since near sites are linked
    #[arg(long, value_name = "BP")]
    pub block_length: Option<NonZeroU64>,
    /// Work on at most N replicates at once on each device [default: as many as fit]
    #[arg(long, value_name = "N")]
    pub batch: Option<NonZeroUsize>,
}

impl ReplicateFlags {
    pub fn plan(
        &self,
        replicates: Option<NonZeroUsize>,
        input: &InputFlags,
        context: &mut Context,
    ) -> BootstrapOptions {
        let mut plan = BootstrapOptions::default();
        plan.replicates = replicates.map(usize::from);
        plan.batch = self.batch.map(usize::from);
        plan.block_length = self.block_length.map(u64::from);
        plan.distance = input.distance_options();
        plan.resampling = if self.jackknife { Resampling::Jackknife } else { Resampling::Bootstrap };
        context.record.set(json!({ "replicates": replicates, "jackknife": self.jackknife, "batch": self.batch, "block_length": self.block_length }));
        plan
    }
}
