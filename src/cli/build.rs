//! `lsqtree build`.

use std::path::PathBuf;

use clap::Args;
use lsqtree::{Method, Solver};
use serde_json::json;

use super::choices::Choice;
use super::flags::CriterionFlags;
use super::input::{InputFlags, in_file};
use super::results::ResultFlags;
use super::{Context, Failure, Outcome};

#[derive(Args)]
#[command(before_help = "Examples:
  lsqtree build matrix.phy --method nj
  lsqtree build matrix.phy --method stepwise --jumble 10")]
pub struct Build {
    /// A distance matrix or an alignment; - is standard input
    input: PathBuf,
    /// The construction; the criterion's flags set how its tree is scored, and the weights of desoete and stepwise
    #[arg(long, value_parser = Method::parser(), ignore_case = true)]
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
        context.prepare(&[&[Some(&self.input)], &self.criterion.files()[..]].concat(), &self.results.files())?;
        let mut options = self.criterion.options(context)?;
        if self.jumble > 0 && self.method != Method::Stepwise {
            return Err(Failure::Usage("--jumble is only for --method stepwise".into()));
        }
        if (options.clock && self.method != Method::Upgma) || options.solver != Solver::Auto {
            return Err(Failure::Usage(
                "build keeps a method's own lengths; for --clock or --solver, use infer --start METHOD --search none"
                    .into(),
            ));
        }
        if options.balanced || options.covariance.is_some() || options.criterion != lsqtree::Criterion::LeastSquares {
            context
                .warn(["--criterion, --balanced and --covariance only change how a built tree is scored".to_owned()]);
        }
        (options.jumbles, options.clock, options.keep_lengths) = (self.jumble, false, true);
        context.record.set(json!({ "method": self.method.word(), "jumble": (self.jumble > 0).then_some(self.jumble) }));
        let mut results = self.results.gather();
        self.reading.open(&self.input, context)?.each(context, |context, data| {
            self.results.trees.check(&data.distances)?;
            self.criterion.complete(&mut options, data.distances.names().len(), context)?;
            let mut built =
                lsqtree::build(&data.distances, self.method, &options).map_err(in_file(self.input.display()))?;
            built.tree = self.results.trees.root(built.tree)?;
            results.add(vec![built], &data.distances, &options, context)
        })?;
        results.finish(context)
    }
}
