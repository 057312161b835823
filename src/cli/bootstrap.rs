//! `lsqtree bootstrap`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use lsqtree::{BootstrapSummary, Error, Input, Job, Start};
use serde_json::json;

use super::console::counted;
use super::flags::{CriterionFlags, LengthsFlag, ReplicateFlags, SearchFlags};
use super::input::InputFlags;
use super::output::is_standard_stream;
use super::{Context, Failure, Outcome, check_job, choices};

#[derive(Args)]
#[command(before_help = "Examples:
  lsqtree bootstrap genes.fasta --replicates 1000 -o replicates.nwk
  lsqtree bootstrap genes.fasta --replicates 1000 --shard 3/10 --resume -o shard-3.nwk")]
pub struct Bootstrap {
    /// An alignment, genotypes, profiles or characters, or a file of several matrices or alignments that are the replicates; - is standard input
    input: PathBuf,
    /// The replicates of the whole run [default: 100, or all that the file holds]
    #[arg(long, value_name = "N", help_heading = "Replicates")]
    replicates: Option<NonZeroUsize>,
    /// Make only the I-th of every N replicates
    #[arg(long, value_name = "I/N", value_parser = choices::shard, help_heading = "Replicates")]
    shard: Option<(usize, usize)>,
    /// Keep the finished replicates of the output file, and make the rest
    #[arg(long, help_heading = "Replicates")]
    resume: bool,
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

impl Bootstrap {
    pub fn run(&self, context: &mut Context) -> Outcome {
        context.prepare(
            &[
                &[Some(&self.input), self.search.constraint.as_ref()],
                &self.criterion.files()[..],
                &self.reading.files()[..],
            ]
            .concat(),
            &[],
        )?;
        let output = context.common.output.clone().filter(|path| !is_standard_stream(path));
        let mut options = self.criterion.options(context)?;
        self.search.apply(&mut options, context)?;
        options.lengths = self.lengths.lengths;
        if matches!(options.start, Some(Start::Tree(_))) {
            return Err(Failure::Usage(
                "a starting tree would bias every replicate toward itself; give --start a method".into(),
            ));
        }
        let check = check_job(Job::Bootstrap, &options)?;
        if self.resume && output.is_none() {
            return Err(Failure::Usage("--resume needs -o FILE".into()));
        }
        let _opening = lsqtree::open_devices(Job::Bootstrap, &options);
        let mut plan = self.resampling.plan(self.replicates, &self.reading, context);
        plan.shard = self.shard;
        context.record.set(
            json!({ "shard": self.shard.map(|(index, count)| format!("{index}/{count}")), "resume": self.resume }),
        );

        let selection = self.reading.taxa.selection(false, context)?;
        let mut source = self.reading.open(&self.input, &[check], &selection, context)?;
        let first = source.read(context)?;
        let first_block = source.reader.reading().block;
        if let Some(first) = &first {
            source.accept(first, context)?;
        }
        let mut second = source.read(context)?;
        if second.is_some() && !source.is_like_first(first_block, context) {
            second = None;
        }
        let names = match &first {
            Some(Input::Alignment(alignment)) => alignment.names(),
            Some(Input::Distances(matrix)) if second.is_some() => matrix.names(),
            _ => {
                return Err(Failure::Run(format!(
                    "{}: a bootstrap needs an alignment to resample, or several matrices",
                    source.reader.name()
                )));
            }
        };
        let taxa = names.len();
        self.search.narrow(&mut options, names, &selection, context)?;
        self.criterion.complete(Job::Bootstrap, &mut options, names, &selection, context)?;
        self.search.record(context);
        let bootstrap = match (&first, second) {
            (Some(Input::Alignment(alignment)), None) => lsqtree::Bootstrap::new(alignment, &options, &plan)?,
            _ if self.resampling.jackknife => {
                return Err(Failure::Usage(
                    "the file's data sets are the replicates, so --jackknife has nothing to resample".into(),
                ));
            }
            (_, second) => {
                let inputs = [first.clone(), second].into_iter().flatten().map(Ok).chain(source.reader);
                let data_sets = inputs.filter(|input| !matches!(input, Ok(Input::Tree(_))));
                let matrices = data_sets.map(|input| input?.into_distances(&plan.distance));
                lsqtree::Bootstrap::from_matrices(matrices, &options, &plan)?
            }
        };
        context.record.report(json!({ "taxa": taxa, "fingerprint": bootstrap.fingerprint() }));
        let started = Instant::now();
        let summary = match &output {
            Some(path) => bootstrap.run_to_file(path, self.resume)?,
            None => bootstrap.run(|replicate| {
                writeln!(std::io::stdout(), "{replicate}").map_err(|error| Error::io("standard output", error))
            })?,
        };
        context.record.add_seconds("bootstrap", started.elapsed().as_secs_f64());
        let kept = if self.resume { format!(", {} kept", summary.kept) } else { String::new() };
        let line = format!(
            "{taxa} taxa, {} made{kept}, {} at a time",
            counted(summary.made, "replicate", "replicates"),
            summary.batch
        );
        note(&summary, context);
        context.console.summary(&line);
        super::results::summarise_cost(context);
        Ok(())
    }
}

/// Passes on a bootstrap's warnings, and adds it to the record.
pub fn note(summary: &BootstrapSummary, context: &mut Context) {
    context.pass_on(&summary.notices);
    context.record.add_bootstrap(summary);
}
