//! `fit`: lengths and scores for given trees.

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::data_sets::DataSets;
use super::failure::{Failure, Outcome};
use super::flags::{CriterionFlags, DateFlags, LengthsFlag, UncertaintyFlags};
use super::gene_files::Inputs;
use super::input::InputFlags;
use super::results::{FittedTrees, Results};
use super::root_flags::RootFlags;
use super::settings::Settings;
use super::source::{Origin, Source, Trees};
use crate::base::Warnings;
use crate::data::tree::outgroup::Outgroup;
use crate::jobs::sampled::SAMPLE_TAXA;
use crate::{Criterion, Distances, Error, Evidence, Input, Job, Options, Root, Selection, SizeCheck, Solver, Tree};

const INPUT: &str = "A distance matrix, an alignment, or a tree to fit to its own path lengths; \
                     or the alignments of several genes, or their folder; - is standard input";

#[derive(Args)]
#[command(mut_arg("data", |flag| flag.help(INPUT)))]
pub struct Request {
    #[command(flatten)]
    inputs: Inputs,
    /// The trees to fit, as Newick or NEXUS
    #[arg(long, value_name = "FILE")]
    tree: Option<Trees>,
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
    root: RootFlags,
    #[command(flatten)]
    uncertainty: UncertaintyFlags,
}

pub fn run(request: Request, context: &mut Context, results: &mut dyn Results) -> Outcome {
    let mut settings = Settings::new(Job::Fit, request.root, request.dates, context);
    settings.take_criterion(request.criterion, context)?;
    settings.options.keep_lengths = request.keep_lengths;
    settings.options.lengths = request.lengths.lengths;
    settings.options.local_support = request.uncertainty.local_support;
    settings.options.standard_errors = request.uncertainty.standard_errors;
    let check = settings.check()?;
    let _opening = settings.open_devices();
    results.begin(&settings.options, context);
    let given = request.tree.as_ref().map(|trees| trees.read_with(crate::read_trees)).transpose()?.unwrap_or_default();
    let origin = request.tree.as_ref().map_or(request.inputs.origin(), Source::origin);
    context.record.set(json!({ "tree": origin.is_file.then_some(&origin.name) }));
    let reading = &request.reading;
    let mut selection = reading.taxa.with_outgroup(&settings.root, request.prune, context)?;
    selection.narrow_to(&given)?;
    // A tree that is too large for a matrix may still be fitted to itself.
    let checks = if given.is_empty() { &[] } else { std::slice::from_ref(&check) };
    let data_sets =
        reading.open_all(request.inputs, &reading.read_options(checks, &selection, context)?, &selection, context)?;
    let outgroup = Outgroup::new(&settings.root.outgroup);
    let mut fitting = Fitting { settings, selection, origin, results, outgroup, own_root: None, trees: 0 };
    data_sets.each(context, |context, data_sets, input| match (&request.tree, input) {
        (Some(source), input) => fitting.given_trees(source, &given, data_sets, input, context),
        (None, Input::Tree(tree)) => fitting.own_paths(tree, &check, data_sets, context),
        (None, _) => Err(Failure::Argument("fit needs --tree FILE, unless INPUT is itself a tree".into())),
    })?;
    fitting.outgroup.check()?;
    let mut warnings = Warnings::default();
    fitting.outgroup.warn(&mut warnings);
    context.pass_on(&warnings.into_vec());
    Ok(())
}

/// Whether the options are about the fit itself, or about a score that a sample of the taxa cannot give.
fn asks_for_solver(options: &Options) -> bool {
    options.device.gpus().is_some()
        || options.verify
        || options.solver != Solver::Auto
        || options.criterion != Criterion::LeastSquares
}

struct Fitting<'a> {
    settings: Settings,
    selection: Selection,
    /// Where the trees come from.
    origin: Origin,
    results: &'a mut dyn Results,
    /// For an input of several trees, whose taxa may differ: the outgroup, its root in the present tree, and the trees so far.
    outgroup: Outgroup,
    own_root: Option<Root>,
    trees: usize,
}

impl Fitting<'_> {
    fn given_trees(
        &mut self,
        source: &Trees,
        given: &[Tree],
        data_sets: &DataSets,
        input: Input,
        context: &mut Context,
    ) -> Outcome {
        source.note_rewritten_names(&given[0], &input.names(), context);
        if !matches!(&input, Input::Alignment(alignment) if self.settings.options.fits_in_windows(alignment.names().len()))
        {
            let distances = data_sets.measure(input, context)?.distances;
            let selection = self.selection.for_data(distances.names());
            if selection.keeps_trees_whole() {
                return self.on_matrix(given, distances, context);
            }
            let trees = source.cut(given, &selection, context)?;
            return self.on_matrix(&trees, distances, context);
        }
        let evidence = Evidence::new(vec![input], &data_sets.measuring)?;
        let trees = source.cut(given, &self.selection.for_data(evidence.names()), context)?;
        self.complete(evidence.names(), context)?;
        let options = &self.settings.options;
        for tree in &trees {
            let fitted = crate::fit_in_windows(&evidence, tree, options).map_err(|error| self.origin.blame(error))?;
            FittedTrees::of_sample(fitted, evidence.names()).deliver(self.results, &self.settings, context)?;
        }
        Ok(())
    }

    /// Fits a tree to its own path lengths.
    fn own_paths(&mut self, tree: Tree, check: &SizeCheck, data_sets: &DataSets, context: &mut Context) -> Outcome {
        if self.settings.relies_on_order() {
            return Err(Failure::options(
                "a tree's taxa have no fixed order, so its weights need names; for covariances, pass its distances",
            ));
        }
        self.trees += 1;
        if data_sets.has_several_trees && !self.settings.root.outgroup.is_empty() {
            self.own_root = Some(self.outgroup.root_of(&tree, &format!("tree {}", self.trees)));
        }
        let taxa = tree.owned_taxa();
        let size = check.check(taxa.len());
        // Its own paths fit it exactly, so rooting or dating it takes no matrix. A small one costs nothing, though.
        if size.is_err() || (taxa.len() > SAMPLE_TAXA && !asks_for_solver(&self.settings.options)) {
            self.complete(&taxa, context)?;
            match crate::fit_to_itself(&tree, &self.settings.options) {
                Ok(fitted) => {
                    return FittedTrees::of_sample(fitted, &taxa).deliver(self.results, &self.settings, context);
                }
                Err(Error::Options(_)) => size?,
                Err(error) => return Err(self.origin.blame(error)),
            }
        }
        let distances = data_sets.measure(Input::Tree(tree.clone()), context)?.distances;
        self.on_matrix(&[tree], distances, context)
    }

    fn on_matrix(&mut self, trees: &[Tree], distances: Distances, context: &mut Context) -> Outcome {
        self.complete(distances.names(), context)?;
        let options = &self.settings.options;
        let all = crate::fit_all(&distances, trees, options).map_err(|error| self.origin.blame(error))?;
        FittedTrees::of_matrix(all, distances).deliver(self.results, &self.settings, context)
    }

    fn complete(&mut self, taxa: &[String], context: &mut Context) -> Outcome {
        self.settings.complete(taxa, &self.selection, context)?;
        if let Some(root) = self.own_root.take() {
            self.settings.options.root = root;
        }
        self.results.expect(taxa, context)
    }
}
