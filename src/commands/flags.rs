//! The groups of flags that several commands share. The comment on a flag is its help, in the packages too.

use std::num::{NonZeroU64, NonZeroUsize};

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::Outcome;
use super::parsers;
use super::root_flags::RootFlags;
use super::source::{Covariances, Data, DateTable, Names, Source, Trees};
use crate::{
    BootstrapOptions, BranchLengths, Criterion, Device, DistanceOptions, Precision, Resampling, Search, Selection,
    Solver, SupportKind,
};

#[derive(Args)]
#[command(next_help_heading = "General")]
pub struct GeneralFlags {
    /// Use N threads [default: the cores that this job may use]
    #[arg(long, global = true, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Seed every random choice
    #[arg(long, global = true, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

#[derive(Args)]
#[command(next_help_heading = "Criterion")]
pub struct CriterionFlags {
    /// Sum of squares, total fitted length, or balanced minimum evolution
    #[arg(long, value_parser = parsers::word::<Criterion>(), ignore_case = true, default_value = "ls")]
    pub criterion: Criterion,
    /// Weigh a pair by 1/D^P; 2 is Fitch-Margoliash, 0 ordinary least squares [default: 2, or 0 with your own weights]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    pub power: Option<f64>,
    /// Also halve a pair's weight for each branch on its path
    #[arg(long)]
    pub balanced: bool,
    /// A weight for each pair, as a matrix
    #[arg(long, value_name = "FILE")]
    pub weights: Option<Data>,
    /// A variance for each pair, as a matrix
    #[arg(long, value_name = "FILE", conflicts_with = "weights")]
    pub variances: Option<Data>,
    /// Generalised least squares, with covariances from a file or by Bulmer's model
    #[arg(long, value_name = "FILE|bulmer")]
    pub covariance: Option<Covariances>,
    /// The sequence length for Bulmer's model, if INPUT is a matrix
    #[arg(long, value_name = "N", requires = "covariance")]
    pub sites: Option<NonZeroUsize>,
    /// Let lengths be negative
    #[arg(long)]
    pub allow_negative: bool,
    /// Let lengths be negative, and count their absolute values in minimum evolution
    #[arg(long)]
    pub absolute_lengths: bool,
    /// Make a rooted tree with all tips at one height
    #[arg(long)]
    pub clock: bool,
    /// What fits the lengths; als is Felsenstein's slow pruning reference
    #[arg(long, value_parser = parsers::word::<Solver>(), ignore_case = true, default_value = "auto")]
    pub solver: Solver,
    #[command(flatten)]
    pub device: DeviceFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Device")]
pub struct DeviceFlags {
    /// Where to run: auto, cpu, gpu or gpu:N; a bootstrap or a run of genes takes a list, as in cpu,gpu:0,gpu:1
    #[arg(long, default_value = "auto")]
    pub device: Device,
    /// How a GPU stores distances
    #[arg(long, value_parser = parsers::word::<Precision>(), ignore_case = true, default_value = "f32")]
    pub precision: Precision,
    /// Check the device's scores and lengths against the pruning reference, and a sample of each kernel's results against the CPU
    #[arg(long)]
    pub verify: bool,
}

#[derive(Args)]
pub struct LengthsFlag {
    /// How the lengths are estimated [default: likelihood with --accurate on DNA or protein, otherwise least-squares]
    #[arg(long, value_parser = parsers::word::<BranchLengths>(), ignore_case = true, help_heading = "Criterion")]
    pub lengths: Option<BranchLengths>,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct UncertaintyFlags {
    /// Label each inner branch with its support, with no replicates: by likelihood for DNA or protein, otherwise by quartets
    #[arg(long)]
    pub local_support: bool,
    /// Give the lengths their standard errors, in the JSON record and in the table of branches
    #[arg(long)]
    pub standard_errors: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct SearchFlags {
    /// Look for the true tree, not the best fit: the best measured recipe for this kind of input
    #[arg(long)]
    pub accurate: bool,
    /// The starting tree: nj, bionj, upgma, addtree, desoete, stepwise, or a tree of your own [default: nj; upgma with --clock]
    #[arg(long, value_name = "METHOD|FILE")]
    pub start: Option<Trees>,
    /// Keep the splits of this tree, which may have polytomies and may leave taxa out
    #[arg(long, value_name = "FILE")]
    pub constraint: Option<Trees>,
    /// How hard to search
    #[arg(long, value_parser = parsers::word::<Search>(), ignore_case = true, default_value = "spr")]
    pub search: Search,
    /// End a thorough search after N restarts in a row without a gain [default: 30; 12 with --accurate on DNA or protein]
    #[arg(long, value_name = "N")]
    pub restarts: Option<usize>,
    /// With --start stepwise, try N random orders of the taxa
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub jumble: usize,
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
    /// Draw whole genes, not single sites
    #[arg(long, conflicts_with = "block_length")]
    pub resample_genes: bool,
    /// Work on at most N replicates at once on each device [default: as many as fit]
    #[arg(long, value_name = "N")]
    pub batch: Option<NonZeroUsize>,
}

impl ReplicateFlags {
    /// Returns the options for so many replicates, and records them.
    pub(super) fn options(
        &self,
        replicates: Option<NonZeroUsize>,
        distance: DistanceOptions,
        context: &mut Context,
    ) -> BootstrapOptions {
        context.record.set(json!({
            "replicates": replicates,
            "jackknife": self.jackknife,
            "batch": self.batch,
            "block_length": self.block_length,
        }));
        if self.resample_genes {
            context.record.set(json!({ "resample_genes": true }));
        }
        BootstrapOptions {
            resample_genes: self.resample_genes,
            replicates: replicates.map(usize::from),
            shard: None,
            resampling: if self.jackknife { Resampling::Jackknife } else { Resampling::Bootstrap },
            block_length: self.block_length.map(u64::from),
            distance,
            batch: self.batch.map(usize::from),
        }
    }
}

/// Returns the kind of support that `--transfer` chooses.
pub(super) fn support_kind(transfer: bool) -> SupportKind {
    if transfer { SupportKind::Transfer } else { SupportKind::Felsenstein }
}

#[derive(Args, Default)]
#[command(next_help_heading = "Dates")]
pub struct DateFlags {
    /// Make a time tree from the dates of taxa or inner nodes: a CSV or TSV table, or LSD2's list
    #[arg(long, value_name = "FILE")]
    pub dates: Option<DateTable>,
    /// The heading of the dates [default: date, or the only column that could be it]
    #[arg(long, value_name = "NAME", requires = "dates")]
    pub date_column: Option<String>,
    /// Make a time tree from the date in each taxon's name, as in virus|2020-03-21
    #[arg(long, conflicts_with = "dates")]
    pub dates_in_names: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct TaxaFlags {
    /// Keep only the taxa that FILE lists, one a line
    #[arg(long, value_name = "FILE")]
    pub taxa: Option<Names>,
    /// Leave these taxa out; an outgroup among them roots the tree first
    #[arg(long, value_name = "NAME[,NAME...]")]
    drop: Vec<String>,
    /// Cut each name at its first space
    #[arg(long)]
    first_word: bool,
}

impl TaxaFlags {
    /// Reads and records which taxa to keep. With `prune`, each input may lack some of them.
    pub fn selection(&self, prune: bool, context: &mut Context) -> Outcome<Selection> {
        context.record.set(json!({ "taxa": self.taxa.as_ref().and_then(Source::file), "prune": prune }));
        if !self.drop.is_empty() || self.first_word {
            context.record.set(json!({ "drop": self.drop, "first_word": self.first_word }));
        }
        let mut selection = Selection::without(&self.drop);
        selection.taxa = self.taxa.as_ref().map(|names| names.read_with(crate::read_names)).transpose()?;
        selection.prune = prune;
        selection.first_word = self.first_word;
        Ok(selection)
    }

    /// As [`TaxaFlags::selection`], for a tree that gets a `root`. Its outgroup is kept until then.
    pub(super) fn with_outgroup(&self, root: &RootFlags, prune: bool, context: &mut Context) -> Outcome<Selection> {
        let mut selection = self.selection(prune, context)?;
        selection.spare(&root.outgroup);
        Ok(selection)
    }
}
