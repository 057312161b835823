//! `lsqtree build`.

use std::path::PathBuf;

use clap::Args;
use lsqtree::{Job, Method};

use super::choices;
use super::flags::CriterionFlags;
use super::input::{InputFlags, in_file};
use super::results::ResultFlags;
use super::{Context, Outcome, check_job};

#[derive(Args)]
#[command(before_help = "Examples:
  lsqtree build matrix.phy --method nj
  lsqtree build matrix.phy --method stepwise --jumble 10")]
pub struct Build {
    /// A distance matrix or an alignment; - is standard input
    input: PathBuf,
    /// The construction; the criterion's flags set how its tree is scored, and the weights of desoete and stepwise
    #[arg(long, value_parser = choices::word::<Method>(), ignore_case = true)]
    method: Method,
    /// With stepwise, try N random orders of the taxa
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    jumble: usize,
    #[command(flatten)]
    reading: InputFlags,
    #[command(flatten)]
    criterion: CriterionFlags,
    #[command(flatten)]
    results: ResultFlags,
}

impl Build {
    pub fn run(&self, context: &mut Context) -> Outcome {
        context.prepare(
            &[
                &[Some(&self.input), self.results.metadata.as_ref()],
                &self.criterion.files()[..],
                &self.reading.files()[..],
            ]
            .concat(),
            &self.results.files(),
        )?;
        let mut options = self.criterion.options(context)?;
        options.jumbles = self.jumble;
        options.root = self.results.trees.root_unread();
        let job = Job::Build(self.method);
        let check = check_job(job, &options)?;
        let mut results = self.results.gather();
        let selection = self.reading.taxa.selection(false, context)?;
        self.reading.open(&self.input, &[check], &selection, context)?.each(context, |context, data| {
            let names = data.distances.names();
            options.root = self.results.trees.root(names);
            self.criterion.complete(job, &mut options, names, &selection, context)?;
            results.expect(names, context)?;
            let built =
                lsqtree::build(&data.distances, self.method, &options).map_err(in_file(self.input.display()))?;
            results.add(vec![built], &data.distances, &options, context)
        })?;
        results.finish(context)
    }
}
