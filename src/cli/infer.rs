//! `lsqtree infer`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use lsqtree::{Alignment, Bootstrap, Error, Options, Search, Support, Tree};
use serde_json::json;

use super::flags::{CriterionFlags, ReplicateFlags, SearchFlags};
use super::input::{InputFlags, in_file};
use super::results::ResultFlags;
use super::{Context, Failure, Outcome};

#[derive(Args)]
#[command(before_help = "Examples:
  lsqtree infer matrix.phy --outgroup monkey --draw
  lsqtree infer genes.fasta --balanced --bootstrap 1000 -o best.nwk --report best.html")]
pub struct Infer {
    /// A distance matrix or an alignment; - is standard input
    input: PathBuf,
    #[command(flatten)]
    reading: InputFlags,
    #[command(flatten)]
    criterion: CriterionFlags,
    #[command(flatten)]
    search: SearchFlags,
    /// Also run N replicates, and label the tree with their support
    #[arg(long, value_name = "N", help_heading = "Replicates")]
    bootstrap: Option<NonZeroUsize>,
    /// Give transfer bootstrap, not Felsenstein's proportions
    #[arg(long, requires = "bootstrap", help_heading = "Replicates")]
    transfer: bool,
    #[command(flatten)]
    replicates: ReplicateFlags,
    #[command(flatten)]
    results: ResultFlags,
    /// Add the lengths' standard errors to --json and --branches
    #[arg(long, help_heading = "Output")]
    standard_errors: bool,
}

impl Infer {
    pub fn run(&self, context: &mut Context) -> Outcome {
        context.prepare(
            &[&[Some(&self.input), self.search.start.as_ref()], &self.criterion.files()[..]].concat(),
            &self.results.files(),
        )?;
        let mut options = self.criterion.options(context)?;
        self.search.apply(&mut options, context)?;
        options.standard_errors = self.standard_errors;
        options.check()?;
        if options.clock && self.results.trees.is_rooting() {
            return Err(Failure::Usage(
                "a search with --clock finds its own root; drop --outgroup or --midpoint".into(),
            ));
        }
        if self.bootstrap.is_none() && (self.replicates.jackknife || self.replicates.batch.is_some()) {
            return Err(Failure::Usage("--jackknife and --batch need --bootstrap N".into()));
        }
        if options.search == Search::Thorough {
            stop_gently_on_interrupt(&options);
        }
        let mut results = self.results.gather();
        let outcome = self.reading.open(&self.input, context)?.each(context, |context, data| {
            self.results.trees.check(&data.distances)?;
            if self.bootstrap.is_some() && data.alignment.is_none() {
                return Err(Failure::Run("--bootstrap resamples an alignment; for a file of matrices, use the bootstrap and support commands".into()));
            }
            self.criterion.complete(&mut options, data.distances.names().len(), context)?;
            let mut best = lsqtree::infer(&data.distances, &options).map_err(in_file(self.input.display()))?;
            context.warn(best.was_interrupted.then(|| "the search was interrupted; this is its best tree so far".to_owned()));
            best.tree = self.results.trees.root(best.tree)?;
            if let Some(alignment) = data.alignment.as_ref().filter(|_| self.bootstrap.is_some() && !best.was_interrupted) {
                best.tree = self.with_support(&best.tree, alignment, &options, context)?;
            }
            results.add(vec![best], &data.distances, &options, context)
        });
        // After an interruption the trees so far are written, and the rest of the input is left unread.
        if !options.monitor.is_cancelled() || context.record.trees.is_empty() {
            outcome?;
        }
        results.finish(context)
    }

    fn with_support(
        &self,
        tree: &Tree,
        alignment: &Alignment,
        options: &Options,
        context: &mut Context,
    ) -> Outcome<Tree> {
        let (started, plan) = (Instant::now(), self.replicates.plan(self.bootstrap, &self.reading, context));
        let mut support = Support::new(tree, super::support::kind(self.transfer));
        match Bootstrap::new(alignment, options, &plan)?.run(|replicate| support.add(&replicate.tree)) {
            Ok(summary) => super::bootstrap::note(summary, context),
            Err(Error::Cancelled) => {
                context.warn([format!("the bootstrap was interrupted after {} replicates", support.replicates())])
            }
            Err(error) => return Err(error.into()),
        }
        context.record.set(json!({ "replicates": support.replicates(), "transfer": self.transfer }));
        context.record.add_seconds("bootstrap", started.elapsed().as_secs_f64());
        Ok(if support.replicates() > 0 { support.tree() } else { tree.clone() })
    }
}

/// The first Ctrl-C ends the search with its best tree; a second ends the program.
fn stop_gently_on_interrupt(options: &Options) {
    let monitor = options.monitor.clone();
    // Without a handler Ctrl-C just ends the program, as it does for every other job.
    _ = ctrlc::set_handler(move || if monitor.is_cancelled() { std::process::exit(130) } else { monitor.cancel() });
}
