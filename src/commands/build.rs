//! `build`: a tree by one classical method.

use clap::Args;

use super::context::Context;
use super::failure::Outcome;
use super::flags::{CriterionFlags, DateFlags};
use super::gene_files::Inputs;
use super::input::InputFlags;
use super::parsers;
use super::results::{FittedTrees, Results};
use super::root_flags::RootFlags;
use super::settings::Settings;
use crate::{Job, Method};

const INPUT: &str = "A distance matrix or an alignment; \
                     or the alignments of several genes, or their folder; - is standard input";

#[derive(Args)]
#[command(mut_arg("data", |flag| flag.help(INPUT)))]
pub struct Request {
    #[command(flatten)]
    inputs: Inputs,
    /// The construction; the criterion's flags set how its tree is scored, and the weights of desoete and stepwise
    #[arg(long, value_parser = parsers::word::<Method>(), ignore_case = true)]
    method: Method,
    /// With stepwise, try N random orders of the taxa
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    jumble: usize,
    #[command(flatten)]
    reading: InputFlags,
    #[command(flatten)]
    criterion: CriterionFlags,
    #[command(flatten)]
    root: RootFlags,
}

pub fn run(request: Request, context: &mut Context, results: &mut dyn Results) -> Outcome {
    let Request { inputs, method, jumble, reading, criterion, root } = request;
    let mut settings = Settings::new(Job::Build(method), root, DateFlags::default(), context);
    settings.take_criterion(criterion, context)?;
    settings.options.jumbles = jumble;
    let check = settings.check()?;
    results.begin(&settings.options, context);
    let selection = reading.taxa.with_outgroup(&settings.root, false, context)?;
    let origin = inputs.origin();
    let data_sets =
        reading.open_all(inputs, &reading.read_options(&[check], &selection, context)?, &selection, context)?;
    data_sets.each(context, |context, data_sets, input| {
        let distances = data_sets.measure(input, context)?.distances;
        settings.complete(distances.names(), &selection, context)?;
        results.expect(distances.names(), context)?;
        let built = crate::build(&distances, method, &settings.options).map_err(|error| origin.blame(error))?;
        FittedTrees::of_matrix(vec![built], distances).deliver(results, &settings, context)
    })
}
