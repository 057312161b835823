//! `bootstrap`: replicate trees.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::{CriterionFlags, DateFlags, LengthsFlag, ReplicateFlags, SearchFlags};
use super::gene_files::Inputs;
use super::input::InputFlags;
use super::parsers;
use super::root_flags::RootFlags;
use super::settings::Settings;
use crate::{Bootstrap, BootstrapSummary, Input, Job, Replicate, Result, Start};

const INPUT: &str = "An alignment, genotypes, profiles or characters; or the alignments of several genes, or their folder; \
                     or a file of several matrices or alignments that are the replicates; - is standard input";

#[derive(Args)]
#[command(mut_arg("data", |flag| flag.help(INPUT)))]
pub struct Request {
    #[command(flatten)]
    inputs: Inputs,
    /// Several inputs are the replicates and not genes, unless genes are to be resampled. A package takes a list so.
    #[arg(skip)]
    pub lists_replicates: bool,
    /// The replicates of the whole run [default: 100, or all that the file holds]
    #[arg(long, value_name = "N", help_heading = "Replicates")]
    replicates: Option<NonZeroUsize>,
    /// Make only the I-th of every N replicates
    #[arg(long, value_name = "I/N", value_parser = parsers::shard, help_heading = "Replicates")]
    shard: Option<(usize, usize)>,
    /// Keep the finished replicates of the output file, and make the rest
    #[arg(long, help_heading = "Replicates")]
    pub resume: bool,
    /// The file that the replicates are appended to.
    #[arg(skip)]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    resampling: ReplicateFlags,
    #[command(flatten)]
    reading: InputFlags,
    #[command(flatten)]
    criterion: CriterionFlags,
    #[command(flatten)]
    lengths: LengthsFlag,
    #[command(flatten)]
    search: SearchFlags,
}

/// Hands each replicate to `sink`, unless the request has a file for them. Returns the number of taxa and the summary.
pub fn run(
    request: Request,
    context: &mut Context,
    sink: impl FnMut(Replicate) -> Result<()>,
) -> Outcome<(usize, BootstrapSummary)> {
    let Request { inputs: mut sources, shard, resume, output, resampling, reading, .. } = request;
    let mut settings = Settings::new(Job::Bootstrap, RootFlags::default(), DateFlags::default(), context);
    settings.take_criterion(request.criterion, context)?;
    settings.take_search(request.search, context)?;
    settings.options.lengths = request.lengths.lengths;
    if matches!(settings.options.start, Some(Start::Tree(_))) {
        return Err(Failure::options(
            "a starting tree would bias every replicate toward itself; give --start a method",
        ));
    }
    let check = settings.check()?;
    if resume && output.is_none() {
        return Err(Failure::options("--resume needs -o FILE"));
    }
    let _opening = settings.open_devices();
    let mut which = resampling.options(request.replicates, reading.distance_options(), context);
    which.shard = shard;
    context.record.set(json!({ "shard": parsers::shard_text(shard), "resume": resume }));

    let selection = reading.taxa.selection(false, context)?;
    let read_options = reading.read_options(&[check], &selection, context)?;
    let names_genes =
        resampling.resample_genes || sources.partitions.is_some() || sources.data[0].gene_name().is_some();
    let is_list = request.lists_replicates && !names_genes;
    let data = if is_list { sources.data.split_off(1) } else { Vec::new() };
    let mut data_sets = reading.open_all(sources, &read_options, &selection, context)?;
    let mut inputs = Vec::new();
    if data.is_empty() {
        // A second data set shows that they are the replicates. Any others are read when their turn comes.
        inputs.extend(data_sets.next(context)?);
        inputs.extend(data_sets.next(context)?);
    } else {
        inputs.push(data_sets.only_first(context)?);
    }
    let is_streamed = inputs.len() > 1;
    for source in data {
        inputs.push(reading.open(source, &read_options, &selection, context)?.only_first(context)?);
    }
    if !matches!(inputs[..], [Input::Alignment(_), ..] | [Input::Distances(_), _, ..]) {
        let origin = &data_sets.origin;
        return Err(Failure::data(format!(
            "{origin}: a bootstrap needs an alignment to resample, or several matrices"
        )));
    }
    if let [Input::Alignment(alignment)] = &mut inputs[..] {
        data_sets.guess_genes(alignment, context);
    }
    let taxa = inputs[0].names();
    settings.complete(&taxa, &selection, context)?;
    let bootstrap = if let [Input::Alignment(alignment)] = &inputs[..] {
        Bootstrap::new(alignment, &settings.options, &which)?
    } else if resampling.jackknife {
        return Err(Failure::options(
            "the file's data sets are the replicates, so --jackknife has nothing to resample",
        ));
    } else {
        let rest = data_sets.reader.take(if is_streamed { usize::MAX } else { 0 });
        let rest = rest.map(|input| input?.selected(&selection));
        let all = inputs.into_iter().map(Ok).chain(rest).filter(|input| !matches!(input, Ok(Input::Tree(_))));
        Bootstrap::from_matrices(all.map(|input| input?.into_distances(&which.distance)), &settings.options, &which)?
    };
    context.record.report(json!({ "taxa": taxa.len(), "fingerprint": bootstrap.fingerprint() }));
    let started = Instant::now();
    let summary = match &output {
        Some(path) => bootstrap.run_to_file(path, resume)?,
        None => bootstrap.run(sink)?,
    };
    context.record.add_seconds("bootstrap", started.elapsed().as_secs_f64());
    context.pass_on(&summary.notices);
    context.record.add_bootstrap(&summary);
    Ok((taxa.len(), summary))
}
