//! `lsqtree fit`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::flags::CriterionFlags;
use super::input::{InputFlags, in_file};
use super::results::ResultFlags;
use super::{Context, Failure, Outcome};

#[derive(Args)]
#[command(before_help = "Examples:
  lsqtree fit matrix.phy --tree candidates.nwk --json scores.json
  lsqtree fit big.nwk --clock --midpoint        make a tree ultrametric")]
pub struct Fit {
    /// A distance matrix, an alignment, or a tree to fit to its own path lengths; - is standard input
    input: PathBuf,
    /// The trees to fit, as Newick or NEXUS
    #[arg(long, value_name = "FILE")]
    tree: Option<PathBuf>,
    /// Only score the trees, with the lengths that they have
    #[arg(long)]
    keep_lengths: bool,
    #[command(flatten)]
    reading: InputFlags,
    #[command(flatten)]
    criterion: CriterionFlags,
    #[command(flatten)]
    results: ResultFlags,
    /// Add the lengths' standard errors to --json and --branches
    #[arg(long, help_heading = "Output")]
    standard_errors: bool,
}

impl Fit {
    pub fn run(&self, context: &mut Context) -> Outcome {
        context.prepare(
            &[&[Some(&self.input), self.tree.as_ref()], &self.criterion.files()[..]].concat(),
            &self.results.files(),
        )?;
        let mut options = self.criterion.options(context)?;
        (options.keep_lengths, options.standard_errors) = (self.keep_lengths, self.standard_errors);
        options.check()?;
        let given = self.tree.as_ref().map(lsqtree::read_trees).transpose()?;
        let source = self.tree.as_ref().unwrap_or(&self.input).display();
        context.record.set(json!({ "tree": source.to_string(), "keep_lengths": self.keep_lengths }));
        let (mut results, rooting) = (self.results.gather(), &self.results.trees);
        self.reading.open(&self.input, context)?.each(context, |context, data| {
            let no_tree = || Failure::Usage("fit needs --tree FILE, unless INPUT is itself a tree".into());
            let mut trees = given.clone().or(data.tree.map(|tree| vec![tree])).ok_or_else(no_tree)?;
            rooting.check(&data.distances)?;
            self.criterion.complete(&mut options, data.distances.names().len(), context)?;
            // A clock's lengths depend on the root, so there the root comes first.
            if options.clock {
                trees = trees.into_iter().map(|tree| rooting.root(tree)).collect::<Outcome<_>>()?;
            }
            let mut all = lsqtree::fit_all(&data.distances, &trees, &options).map_err(in_file(&source))?;
            for fitted in all.iter_mut().filter(|_| !options.clock) {
                fitted.tree = rooting.root(fitted.tree.clone())?;
            }
            results.add(all, &data.distances, &options, context)
        })?;
        results.finish(context)
    }
}
