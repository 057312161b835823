//! `lsqtree fit`.

use std::path::PathBuf;

use clap::Args;
use lsqtree::{Evidence, Input, Job, Options, Selection};
use serde_json::json;

use super::dates::DateFlags;
use super::flags::{CriterionFlags, LengthsFlag, LocalSupportFlag};
use super::input::{InputFlags, in_file};
use super::results::{ResultFlags, Results};
use super::{Context, Failure, Outcome, check_job};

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
    /// Use the taxa that the trees and the data share
    #[arg(long, requires = "tree", help_heading = "Input")]
    prune: bool,
    #[command(flatten)]
    criterion: CriterionFlags,
    #[command(flatten)]
    lengths: LengthsFlag,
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

impl Fit {
    pub fn run(&self, context: &mut Context) -> Outcome {
        context.prepare(
            &[
                &[Some(&self.input), self.tree.as_ref(), self.dates.dates.as_ref(), self.results.metadata.as_ref()],
                &self.criterion.files()[..],
                &self.reading.files()[..],
            ]
            .concat(),
            &self.results.files(),
        )?;
        let mut options = self.criterion.options(context)?;
        options.keep_lengths = self.keep_lengths;
        options.standard_errors = self.standard_errors;
        options.lengths = self.lengths.lengths;
        options.local_support = self.support.local_support;
        options.root = self.results.trees.root_unread();
        self.dates.announce(&mut options);
        let check = check_job(Job::Fit, &options)?;
        let _opening = lsqtree::open_devices(Job::Fit, &options);
        self.results.check_errors(&options, context);
        let given = self.tree.as_ref().map(lsqtree::read_trees).transpose()?;
        let path = self.tree.as_ref().unwrap_or(&self.input);
        let source = path.display();
        context.record.set(json!({ "tree": source.to_string() }));
        let mut selection = self.reading.taxa.selection(self.prune, context)?;
        selection.narrow_to(given.as_deref().unwrap_or_default())?;
        let mut results = self.results.gather();
        let checks = if given.is_some() { std::slice::from_ref(&check) } else { &[] };
        self.reading.open(&self.input, checks, &selection, context)?.each_input(
            context,
            |context, reader, input| {
                if let (None, Input::Tree(tree)) = (&given, &input)
                    && let Err(too_large) = check.check(tree.taxa().len())
                {
                    // Its own paths fit it exactly, so rooting or dating it takes no matrix.
                    let names: Vec<String> = tree.taxa().into_iter().map(str::to_owned).collect();
                    self.complete(&names, &mut options, &selection, &mut results, context)?;
                    let fitted = match lsqtree::fit_to_itself(tree, &options) {
                        Err(lsqtree::Error::Options(_)) => return Err(too_large.into()),
                        outcome => outcome.map_err(in_file(&source))?,
                    };
                    return results.add_sampled(fitted, &options, context);
                }
                if let (Some(trees), Input::Alignment(alignment)) = (&given, &input)
                    && options.fits_in_windows(alignment.names().len())
                {
                    let evidence = Evidence::new(vec![input], &self.reading.distance_options())?;
                    let trees = super::taxa::cut(trees, path, &selection.for_data(evidence.names()), context)?;
                    self.complete(evidence.names(), &mut options, &selection, &mut results, context)?;
                    for tree in &trees {
                        let fitted = lsqtree::fit_in_windows(&evidence, tree, &options).map_err(in_file(&source))?;
                        results.add_sampled(fitted, &options, context)?;
                    }
                    return Ok(());
                }
                let data = reader.measured(input, context)?;
                let names = data.distances.names();
                let trees = match (&given, data.tree) {
                    (Some(trees), _) => super::taxa::cut(trees, path, &selection.for_data(names), context)?,
                    (None, Some(tree)) => vec![tree],
                    (None, None) => {
                        return Err(Failure::Usage("fit needs --tree FILE, unless INPUT is itself a tree".into()));
                    }
                };
                self.complete(names, &mut options, &selection, &mut results, context)?;
                let all = lsqtree::fit_all(&data.distances, &trees, &options).map_err(in_file(&source))?;
                results.add(all, &data.distances, &options, context)
            },
        )?;
        results.finish(context)
    }

    /// Reads what depends on the taxa.
    fn complete(
        &self,
        names: &[String],
        options: &mut Options,
        selection: &Selection,
        results: &mut Results<'_>,
        context: &mut Context,
    ) -> Outcome {
        options.root = self.results.trees.root(names);
        self.criterion.complete(Job::Fit, options, names, selection, context)?;
        self.dates.read(names, options, context)?;
        results.expect(names, context)
    }
}
