//! `lsqtree infer`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use lsqtree::{Alignment, Error, Evidence, Fitted, Input, Job, Options, Search, Selection, Start, WarningKind};
use serde_json::json;

use super::dates::DateFlags;
use super::flags::{CriterionFlags, LengthsFlag, LocalSupportFlag, ReplicateFlags, SearchFlags};
use super::input::{DataSet, InputFlags, in_file};
use super::results::{ResultFlags, Results};
use super::windows::WindowFlags;
use super::{Context, Failure, Outcome, check_job, interrupt};

#[derive(Args)]
#[command(before_help = "Examples:
  lsqtree infer matrix.phy --outgroup monkey --draw
  lsqtree infer genes.fasta --accurate --local-support -o best.nwk --report best.html")]
pub struct Infer {
    /// A distance matrix, an alignment, genotypes, allele profiles or characters; - is standard input
    input: PathBuf,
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
    windows: WindowFlags,
    #[command(flatten)]
    dates: DateFlags,
    #[command(flatten)]
    results: ResultFlags,
    #[command(flatten)]
    support: LocalSupportFlag,
    /// Add the lengths' standard errors to --json and --branches
    #[arg(long, help_heading = "Output")]
    standard_errors: bool,
}

impl Infer {
    pub fn run(&self, context: &mut Context) -> Outcome {
        let checkpoint = if self.search.accurate { self.windows.file(context) } else { None };
        context.prepare(
            &[
                &[
                    Some(&self.input),
                    self.search.start.as_ref(),
                    self.search.constraint.as_ref(),
                    self.dates.dates.as_ref(),
                    self.results.metadata.as_ref(),
                ],
                &self.criterion.files()[..],
                &self.reading.files()[..],
            ]
            .concat(),
            &[&self.results.files()[..], &[checkpoint.as_ref()]].concat(),
        )?;
        let mut options = self.criterion.options(context)?;
        self.search.apply(&mut options, context)?;
        options.standard_errors = self.standard_errors;
        options.lengths = self.lengths.lengths;
        options.local_support = self.support.local_support;
        options.constraint_cost = self.constraint_cost;
        options.root = self.results.trees.root_unread();
        self.dates.announce(&mut options);
        let mut checks = vec![check_job(Job::Infer, &options)?];
        if self.windows.window.is_some() {
            checks = vec![check_job(Job::Infer, &self.sizing(&options))?];
        }
        if self.bootstrap.is_some() {
            checks.push(check_job(Job::Bootstrap, &options.for_replicates())?);
        } else if self.replicates.jackknife || self.replicates.batch.is_some() || self.replicates.block_length.is_some()
        {
            return Err(Failure::Usage("--jackknife, --block-length and --batch need --bootstrap N".into()));
        }
        let _opening = lsqtree::open_devices(Job::Infer, &options);
        self.results.check_errors(&options, context);
        if options.search == Search::Thorough || options.accurate {
            interrupt::stop_gently(&options.monitor);
        }
        let mut selection = self.reading.taxa.selection(self.prune, context)?;
        let start = match &options.start {
            Some(Start::Tree(tree)) => vec![tree.clone()],
            _ if self.prune && options.constraint.is_none() => {
                return Err(Failure::Usage("--prune needs a tree file as --start or --constraint".into()));
            }
            _ => Vec::new(),
        };
        selection.narrow_to(&start)?;
        let mut results = self.results.gather();
        let source = self.reading.open(&self.input, &checks, &selection, context)?;
        let outcome = source.each_input(context, |context, source, input| {
            if let Input::Alignment(alignment) = &input
                && let Some(size) = self.sizing(&options).window_for(alignment.names().len())
            {
                let options = self.windows.options(&options, size, results.count() == 0, context)?;
                return self.in_windows(input, options, &selection, &mut results, context);
            }
            self.windows.warn_whole(context);
            let mut data = source.measured(input, context)?;
            if self.bootstrap.is_none() && !options.accurate && !options.local_support {
                // A long alignment takes as much memory as its matrix.
                data.alignment = None;
                data.distances.forget_sequences();
                super::allocator::give_back();
            }
            if let Some(path) = &self.search.start
                && let Some(tree) =
                    super::taxa::cut(&start, path, &selection.for_data(data.distances.names()), context)?.pop()
            {
                options.start = Some(Start::Tree(tree));
            }
            results.expect(data.distances.names(), context)?;
            let best = self.best_tree(&data, &mut options, &selection, context)?;
            results.add(vec![best], &data.distances, &options, context)
        });
        match outcome {
            // The trees so far are still written.
            Err(Failure::Interrupted(_)) if results.count() > 0 => {
                context.skipped.push(format!("data set {} and any after it were skipped", results.count() + 1));
            }
            outcome => outcome?,
        }
        results.finish(context)
    }

    /// Only the options that decide on windows. Whether the others suit those is checked once there will be any.
    fn sizing(&self, options: &Options) -> Options {
        let mut sizing = Options::default();
        sizing.accurate = options.accurate;
        sizing.window = self.windows.window;
        sizing
    }

    fn in_windows(
        &self,
        input: Input,
        mut options: Options,
        selection: &Selection,
        results: &mut Results<'_>,
        context: &mut Context,
    ) -> Outcome {
        if self.bootstrap.is_some() {
            let message = "--bootstrap needs the whole matrix of each replicate, which a search in windows never has; \
                           drop it, or give --window the number of taxa to search them whole";
            return Err(Failure::Usage(message.into()));
        }
        Job::Infer.check(&options)?;
        let evidence = Evidence::new(vec![input], &self.reading.distance_options())?;
        let names = evidence.names();
        options.root = self.results.trees.root(names);
        self.criterion.complete(Job::Infer, &mut options, names, selection, context)?;
        self.dates.read(names, &mut options, context)?;
        results.expect(names, context)?;
        let best = match (lsqtree::infer_in_windows(&evidence, &options), &options.checkpoint) {
            (Err(Error::Cancelled), Some(path)) if path.exists() => {
                return Err(Failure::Interrupted(format!("interrupted; --resume goes on from {}", path.display())));
            }
            (outcome, _) => outcome.map_err(in_file(self.input.display()))?,
        };
        results.add_sampled(best, &options, context)
    }

    fn best_tree(
        &self,
        data: &DataSet,
        options: &mut Options,
        selection: &Selection,
        context: &mut Context,
    ) -> Outcome<Fitted> {
        if self.bootstrap.is_some() && data.alignment.is_none() {
            let message =
                "--bootstrap resamples an alignment; for a file of matrices, use the bootstrap and support commands";
            return Err(Failure::Run(message.into()));
        }
        let names = data.distances.names();
        options.root = self.results.trees.root(names);
        self.search.narrow(options, names, selection, context)?;
        self.criterion.complete(Job::Infer, options, names, selection, context)?;
        if self.bootstrap.is_some() {
            // The user may want to stop a long run for one of these.
            context.pass_on(&Job::Bootstrap.check(&options.for_replicates())?);
        }
        self.dates.read(names, options, context)?;
        self.search.record(context);
        let mut best = lsqtree::infer(&data.distances, options).map_err(in_file(self.input.display()))?;
        context.pass_on(&best.notices);
        if best.was_interrupted {
            context.warn(WarningKind::Interrupted, "the search was interrupted; this is its best tree so far");
        }
        if let (Some(replicates), Some(alignment)) = (self.bootstrap, &data.alignment) {
            self.add_support(&mut best, alignment, replicates, options, context)?;
        }
        Ok(best)
    }

    fn add_support(
        &self,
        best: &mut Fitted,
        alignment: &Alignment,
        replicates: NonZeroUsize,
        options: &Options,
        context: &mut Context,
    ) -> Outcome {
        let started = Instant::now();
        let which = self.replicates.plan(Some(replicates), &self.reading, context);
        let summary = best.add_support(alignment, options, &which, super::support::kind(self.transfer))?;
        let done = summary.made;
        if done == replicates.get() {
            super::bootstrap::note(&summary, context);
        } else if done == 0 {
            context.skipped.push("the bootstrap was skipped".into());
        } else {
            context.skipped.push(format!("the bootstrap ended after {done} of {replicates} replicates"));
        }
        context.record.set(json!({ "replicates": done, "transfer": self.transfer }));
        context.record.add_seconds("bootstrap", started.elapsed().as_secs_f64());
        Ok(())
    }
}
