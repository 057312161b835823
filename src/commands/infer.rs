//! `infer`: the search for the best tree, on a matrix or in windows.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::data_sets::{DataSet, DataSets};
use super::failure::{Failure, Outcome};
use super::flags::{
    CriterionFlags, DateFlags, LengthsFlag, ReplicateFlags, SearchFlags, UncertaintyFlags, support_kind,
};
use super::gene_files::Inputs;
use super::input::InputFlags;
use super::results::{FittedTrees, Results};
use super::root_flags::RootFlags;
use super::settings::Settings;
use super::source::Origin;
use crate::base::{counted, memory};
use crate::formats::checkpoint;
use crate::jobs::bootstrap::NEEDS_GENES;
use crate::jobs::options::DEFAULT_WINDOW;
use crate::jobs::plan::{Plan, Unread};
use crate::{Alignment, Error, Evidence, Fitted, Input, Job, Options, Selection, Start, WarningKind};

#[derive(Args)]
pub struct Request {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    reading: InputFlags,
    /// Use the taxa that the starting tree and the data share, and drop from the constraint those that the data lack
    #[arg(long, help_heading = "Input")]
    prune: bool,
    #[command(flatten)]
    criterion: CriterionFlags,
    #[command(flatten)]
    lengths: LengthsFlag,
    #[command(flatten)]
    search: SearchFlags,
    /// Also search without the constraint, and give the difference in score
    #[arg(long, requires = "constraint", help_heading = "Search")]
    constraint_cost: bool,
    /// Also run N replicates, and label the tree with their support
    #[arg(long, value_name = "N", help_heading = "Replicates")]
    bootstrap: Option<NonZeroUsize>,
    /// Give transfer bootstrap, not Felsenstein's proportions
    #[arg(long, requires = "bootstrap", help_heading = "Replicates")]
    transfer: bool,
    #[command(flatten)]
    replicates: ReplicateFlags,
    #[command(flatten)]
    pub windows: WindowFlags,
    #[command(flatten)]
    dates: DateFlags,
    #[command(flatten)]
    root: RootFlags,
    #[command(flatten)]
    uncertainty: UncertaintyFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Very many taxa")]
pub struct WindowFlags {
    /// Work in windows of about N taxa, with no matrix [default: 500 above 15,000 taxa, and otherwise none]
    #[arg(long, value_name = "N", requires = "accurate")]
    window: Option<usize>,
    /// Store each finished pass over the windows in FILE, until the run has ended [default: the output's name and .checkpoint]
    #[arg(long, value_name = "FILE", requires = "accurate")]
    checkpoint: Option<PathBuf>,
    /// Go on from the checkpoint, if it exists
    #[arg(long, requires = "accurate")]
    resume: bool,
    /// The checkpoint if no flag names one. The program names it after its output.
    #[arg(skip)]
    pub default_checkpoint: Option<PathBuf>,
}

impl Request {
    /// Returns the file in which a search in windows would store its passes.
    pub fn checkpoint(&self) -> Option<&PathBuf> {
        if self.search.accurate { self.windows.checkpoint() } else { None }
    }
}

impl WindowFlags {
    fn checkpoint(&self) -> Option<&PathBuf> {
        self.checkpoint.as_ref().or(self.default_checkpoint.as_ref())
    }

    fn warn_unused(&self, scope: &str, context: &mut Context) {
        for (flag, is_given) in [("--checkpoint", self.checkpoint.is_some()), ("--resume", self.resume)] {
            if is_given {
                context.warn(WarningKind::UnusedSetting, format!("{flag} has no effect {scope}"));
            }
        }
    }
}

pub fn run(request: Request, context: &mut Context, results: &mut dyn Results) -> Outcome {
    let Request { inputs, reading, prune, bootstrap, transfer, replicates, windows, .. } = request;
    let mut settings = Settings::new(Job::Infer, request.root, request.dates, context);
    settings.take_criterion(request.criterion, context)?;
    settings.take_search(request.search, context)?;
    settings.options.lengths = request.lengths.lengths;
    settings.options.local_support = request.uncertainty.local_support;
    settings.options.standard_errors = request.uncertainty.standard_errors;
    settings.options.constraint_cost = request.constraint_cost;
    settings.options.window = windows.window;
    let mut checks = vec![settings.check()?];
    if bootstrap.is_some() {
        let unread = Unread { dates: false, ..settings.unread() };
        checks.push(Job::Bootstrap.check_ahead(&settings.options.for_replicates(), unread)?);
    } else if replicates.jackknife || replicates.batch.is_some() || replicates.block_length.is_some() {
        return Err(Failure::options("--jackknife, --block-length and --batch need --bootstrap N"));
    } else if replicates.resample_genes {
        return Err(Failure::options("--resample-genes needs --bootstrap N"));
    }
    let _opening = settings.open_devices();
    results.begin(&settings.options, context);
    let mut selection = reading.taxa.with_outgroup(&settings.root, prune, context)?;
    if let Some(Start::Tree(tree)) = &settings.options.start {
        selection.narrow_to(std::slice::from_ref(tree))?;
    } else if prune && settings.options.constraint.is_none() {
        return Err(Failure::options("--prune needs a tree as --start or --constraint"));
    }
    let origin = inputs.origin();
    let data_sets =
        reading.open_all(inputs, &reading.read_options(&checks, &selection, context)?, &selection, context)?;
    let mut search = Search { settings, selection, origin, bootstrap, transfer, replicates, windows, results, done: 0 };
    match data_sets.each(context, |context, data_sets, input| search.data_set(data_sets, input, context)) {
        // The trees so far are still written.
        Err(Failure::Interrupted(_)) if search.done > 0 => {
            context.skipped.push(format!("data set {} and any after it were skipped", search.done + 1));
            Ok(())
        }
        outcome => outcome,
    }
}

/// The state of the command between two data sets.
struct Search<'a> {
    settings: Settings,
    selection: Selection,
    origin: Origin,
    bootstrap: Option<NonZeroUsize>,
    transfer: bool,
    replicates: ReplicateFlags,
    windows: WindowFlags,
    results: &'a mut dyn Results,
    /// The data sets that have their tree.
    done: usize,
}

impl Search<'_> {
    fn data_set(&mut self, data_sets: &DataSets, input: Input, context: &mut Context) -> Outcome {
        let options = &mut self.settings.options;
        options.checkpoint = None;
        options.window = self.windows.window;
        let (window, may_join) = match &input {
            Input::Alignment(all) => (options.window_for(all.names().len()), options.joins_by_parsimony(all)),
            _ => (None, false),
        };
        let by_parsimony = may_join && options.accurate && (window.is_some() || !self.needs_matrix());
        self.settings.options.window = if by_parsimony { None } else { window };
        let fitted = if by_parsimony || window.is_some() {
            self.in_windows(data_sets, input, context)?
        } else {
            self.on_matrix(data_sets, input, context)?
        };
        self.done += 1;
        fitted.deliver(self.results, &self.settings, context)
    }

    fn needs_matrix(&self) -> bool {
        self.bootstrap.is_some() || self.results.needs_all_pairs() || self.check_for_windows().is_err()
    }

    /// Refuses the options that need a matrix.
    fn check_for_windows(&self) -> crate::Result<()> {
        let options = &self.settings.options;
        let options = Options { window: options.window.or(Some(DEFAULT_WINDOW)), ..options.clone() };
        Plan::with_unread(Job::Infer, &options, Unread { data: false, ..self.settings.unread() }).map(drop)
    }

    fn on_matrix(&mut self, data_sets: &DataSets, input: Input, context: &mut Context) -> Outcome<FittedTrees> {
        if self.windows.window.is_some() {
            let message = "--window has no effect: the input is a matrix, or its taxa fit in one window";
            context.warn(WarningKind::UnusedSetting, message);
        }
        self.windows.warn_unused("on a search of the whole matrix", context);
        let DataSet { mut distances, mut alignment } = data_sets.measure(input, context)?;
        let Options { accurate, local_support, .. } = self.settings.options;
        // A report makes a tree of each gene.
        if self.bootstrap.is_none() && !accurate && !local_support && distances.genes.is_empty() {
            // A long alignment takes as much memory as its matrix.
            alignment = None;
            distances.forget_sequences();
            memory::give_back();
        }
        self.results.expect(distances.names(), context)?;
        if self.bootstrap.is_some() && alignment.is_none() {
            let mut message = format!("--bootstrap resamples an alignment, and {} holds none", self.origin);
            if self.origin.is_file {
                message += "; for a file of matrices, use the bootstrap and support commands";
            }
            return Err(Failure::data(message));
        }
        self.settings.complete(distances.names(), &self.selection, context)?;
        let options = &self.settings.options;
        if self.replicates.resample_genes && !alignment.as_ref().is_some_and(Alignment::has_named_genes) {
            return Err(Failure::options(NEEDS_GENES));
        }
        if self.bootstrap.is_some() {
            // The user may want to stop a long run for one of these.
            context.pass_on(&Job::Bootstrap.check(&options.for_replicates())?);
        }
        let mut best = crate::infer(&distances, options).map_err(|error| self.origin.blame(error))?;
        context.pass_on(&best.notices);
        if best.was_interrupted {
            context.warn(WarningKind::Interrupted, "the search was interrupted; this is its best tree so far");
        }
        if let (Some(wanted), Some(alignment)) = (self.bootstrap, &alignment) {
            self.add_support(&mut best, alignment, wanted, data_sets, context)?;
        }
        Ok(FittedTrees::of_matrix(vec![best], distances))
    }

    fn add_support(
        &self,
        best: &mut Fitted,
        alignment: &Alignment,
        wanted: NonZeroUsize,
        data_sets: &DataSets,
        context: &mut Context,
    ) -> Outcome {
        let started = Instant::now();
        let which = self.replicates.options(Some(wanted), data_sets.measuring.clone(), context);
        let summary = best.add_support(alignment, &self.settings.options, &which, support_kind(self.transfer))?;
        if summary.made == wanted.get() {
            context.pass_on(&summary.notices);
            context.record.add_bootstrap(&summary);
            let kind = if self.replicates.jackknife { "jackknife" } else { "bootstrap" };
            let measure = if self.transfer { "transfer support" } else { "support" };
            context
                .summary(&format!("{measure} by {} of the {kind}", counted(summary.made, "replicate", "replicates")));
        } else if summary.made == 0 {
            context.skipped.push("the bootstrap was skipped".into());
        } else {
            context.skipped.push(format!("the bootstrap ended after {} of {wanted} replicates", summary.made));
        }
        context.record.set(json!({ "replicates": summary.made, "transfer": self.transfer }));
        context.record.add_seconds("bootstrap", started.elapsed().as_secs_f64());
        Ok(())
    }

    fn in_windows(&mut self, data_sets: &DataSets, input: Input, context: &mut Context) -> Outcome<FittedTrees> {
        self.settings.options.checkpoint = self.claim_checkpoint(context)?;
        if self.bootstrap.is_some() {
            return Err(Failure::options(
                "--bootstrap needs the whole matrix of each replicate, which a search in windows never has; drop it, or \
                 give --window the number of taxa to search them whole",
            ));
        }
        self.check_for_windows()?;
        let evidence = Evidence::new(vec![input], &data_sets.measuring)?;
        self.settings.complete(evidence.names(), &self.selection, context)?;
        self.results.expect(evidence.names(), context)?;
        // The search can take hours, and the user may want to stop it for one of these.
        context.pass_on(&evidence.suspect_warnings()?);
        let options = &self.settings.options;
        match (crate::infer_in_windows(&evidence, options), &options.checkpoint) {
            (Ok(best), _) => Ok(FittedTrees::of_sample(best, evidence.names())),
            (Err(Error::Cancelled), Some(path)) if path.exists() => {
                Err(Failure::Interrupted(format!("interrupted; --resume goes on from {}", path.display())))
            }
            (Err(error), _) => Err(self.origin.blame(error)),
        }
    }

    /// Returns the checkpoint of the data set that is next, if it has one and may use it. Only the first has.
    fn claim_checkpoint(&self, context: &mut Context) -> Outcome<Option<PathBuf>> {
        if self.done > 0 {
            self.windows.warn_unused("after the first data set", context);
            return Ok(None);
        }
        let Some(path) = self.windows.checkpoint() else {
            if self.windows.resume {
                return Err(Failure::options("--resume needs -o FILE or --checkpoint FILE"));
            }
            return Ok(None);
        };
        if path.exists() {
            // The advice below is not for a file that another run is still writing.
            drop(checkpoint::claim(path)?);
            let path = path.display();
            if !self.windows.resume {
                return Err(Failure::WrongFile(format!(
                    "{path} exists; pass --resume if it is the checkpoint of this run; otherwise delete it, or name another with --checkpoint"
                )));
            }
            context.summary(&format!("resuming from {path}"));
        }
        context.spent_files.push(path.clone());
        Ok(Some(path.clone()))
    }
}
