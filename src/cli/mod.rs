//! The command line: one file a command, each of which parses, calls the library and prints.
//!
//! The Python package compiles this module too, for its `lsqtree` command, so it names nothing by `crate::`.

mod add;
mod allocator;
mod bench;
mod bootstrap;
mod build;
mod choices;
mod compare;
mod consensus;
mod console;
mod dates;
mod devices;
mod dist;
mod fit;
mod flags;
mod infer;
mod input;
mod interrupt;
mod manual;
mod output;
mod results;
mod support;
mod taxa;
mod temporary;
mod tree_flags;
mod windows;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use lsqtree::{Job, Options, Record, SizeCheck, Warning, WarningKind};
use serde_json::json;

use self::console::Console;
use self::output::Outputs;

const EXAMPLES: &str = "\
Least-squares phylogenetic trees for thousands of taxa, on the CPU or a GPU

Examples:
  lsqtree infer matrix.phy                          the best Fitch-Margoliash tree
  lsqtree infer genes.fasta --accurate              the tree most likely to be true
  lsqtree infer genes.fasta --bootstrap 1000 -o best.nwk --report best.html
  lsqtree fit matrix.csv --tree mine.nwk            lengths and a score for your tree
  lsqtree add genes.fasta --tree old.nwk            new taxa on an old tree
  lsqtree dist genes.fasta --model tn93 --to csv    a distance matrix";

#[derive(Parser)]
#[command(name = "lsqtree", version, about = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Args)]
#[command(next_help_heading = "General")]
struct Common {
    /// Write the result to FILE, not to standard output
    #[arg(short, long, global = true, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write a record of the run as JSON
    #[arg(long, global = true, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Use N threads [default: the cores that this job may use]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Seed every random choice
    #[arg(long, global = true, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Show no summary and no progress; warnings and errors still appear
    #[arg(short, long, global = true)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Search for the best tree
    Infer(infer::Infer),
    /// Fit lengths to given trees and score them
    Fit(fit::Fit),
    /// Add the taxa that a tree lacks
    Add(add::Add),
    /// Build a tree by one classical method
    Build(build::Build),
    /// Write a distance matrix, computed or converted
    Dist(dist::Dist),
    /// Write replicate trees, one a line
    Bootstrap(bootstrap::Bootstrap),
    /// Label a tree's branches with support from replicate trees
    Support(support::Support),
    /// Write the majority-rule consensus of trees
    Consensus(consensus::Consensus),
    /// Give the Robinson-Foulds distance between trees
    Compare(compare::Compare),
    /// List GPUs, and say why none is usable when that is so
    Devices,
    /// Time the CPU against each GPU on this computer
    Bench(bench::Bench),
    /// Write completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the man page
    Man,
}

/// Why a command stopped.
enum Failure {
    /// Exit status 2.
    Usage(String),
    /// Exit status 1.
    Run(String),
    /// Ctrl-C left some of the work undone, and this says which. Exit status 130.
    Interrupted(String),
    /// Nobody reads the output any more, which is no fault.
    ClosedPipe,
}

impl From<lsqtree::Error> for Failure {
    fn from(error: lsqtree::Error) -> Self {
        match error {
            lsqtree::Error::Options(message) => Self::Usage(message),
            lsqtree::Error::Io { source, .. } if source.kind() == std::io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            lsqtree::Error::Cancelled => Self::Interrupted("interrupted before there was a result".into()),
            other => Self::Run(other.to_string()),
        }
    }
}

type Outcome<T = ()> = Result<T, Failure>;

/// What every command works with.
struct Context {
    common: Common,
    console: Console,
    outputs: Outputs,
    record: Record,
    threads: usize,
    /// What Ctrl-C left undone, if there are results to write all the same.
    skipped: Vec<String>,
    /// Checkpoints, which are removed once the results are in place.
    spent_files: Vec<PathBuf>,
}

impl Context {
    /// Checks, before any work, that the result, the record and the `more` files can be written.
    fn prepare(&self, inputs: &[Option<&PathBuf>], more: &[Option<&PathBuf>]) -> Outcome {
        let outputs = [self.common.output.as_ref(), self.common.json.as_ref()];
        output::check(inputs.iter().flatten().copied(), outputs.iter().chain(more).flatten().copied())
    }

    fn write_result(&mut self, text: &str) -> Outcome {
        self.outputs.write(self.common.output.as_deref(), |out| out.write_all(text.as_bytes()))
    }

    fn warn(&mut self, kind: WarningKind, message: impl Into<String>) {
        self.pass_on([&Warning::new(kind, message)]);
    }

    /// Prints and records the warnings that are new.
    fn pass_on<'a>(&mut self, warnings: impl IntoIterator<Item = &'a Warning>) {
        for warning in warnings {
            if self.record.add_warning(warning) {
                self.console.warn(&warning.message);
            }
        }
    }

    fn finish(mut self) -> Outcome {
        let skipped = self.skipped.join(", and ");
        if !skipped.is_empty() {
            self.record.add_warning(&Warning::new(WarningKind::Interrupted, &skipped));
        }
        if let Some(path) = &self.common.json {
            self.outputs.write(Some(path), |out| writeln!(out, "{:#}", self.record.to_json()))?;
        }
        if skipped.is_empty() {
            self.outputs.commit()?;
            for path in &self.spent_files {
                _ = std::fs::remove_file(path);
            }
            return Ok(());
        }
        let mut message = format!("interrupted: {skipped}");
        for path in self.outputs.spare_earlier_files() {
            message += &format!("; an earlier file was kept, and the new one is {}", path.display());
        }
        self.outputs.commit()?;
        Err(Failure::Interrupted(message))
    }
}

/// Refuses options that do not suit a job before any input is read, and returns the check of the job's size.
fn check_job(job: Job, options: &Options) -> Outcome<SizeCheck> {
    let warnings = job.check(options)?;
    if let Some(stray) = warnings.into_iter().find(|warning| warning.kind == WarningKind::StraySetting) {
        return Err(Failure::Usage(stray.message));
    }
    Ok(job.size_check(options)?)
}

/// Runs the program, whose name is the first of the `arguments`, and returns its exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let Cli { command, common } = Cli::parse_from(arguments);
    let console = Console::new(common.quiet);
    let (status, message) = match run(command, common, console.clone()) {
        Ok(()) | Err(Failure::ClosedPipe) => return 0,
        Err(Failure::Run(message)) => (1, message),
        Err(Failure::Usage(message)) => (2, message),
        Err(Failure::Interrupted(message)) => (interrupt::STATUS, message),
    };
    console.error(&message);
    status
}

fn run(command: Command, common: Common, console: Console) -> Outcome {
    let threads = lsqtree::thread_count(common.threads.map(usize::from));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    pool.build_global()
        .map_err(|error| Failure::Run(format!("cannot start {threads} threads: {error}; lower --threads")))?;
    let mut record = Record::new();
    record.set(json!({ "seed": common.seed }));
    let mut context = Context {
        common,
        console,
        outputs: Outputs::default(),
        record,
        threads,
        skipped: Vec::new(),
        spent_files: Vec::new(),
    };
    match command {
        Command::Infer(command) => command.run(&mut context),
        Command::Fit(command) => command.run(&mut context),
        Command::Add(command) => command.run(&mut context),
        Command::Build(command) => command.run(&mut context),
        Command::Dist(command) => command.run(&mut context),
        Command::Bootstrap(command) => command.run(&mut context),
        Command::Support(command) => command.run(&mut context),
        Command::Consensus(command) => command.run(&mut context),
        Command::Compare(command) => command.run(&mut context),
        Command::Devices => devices::run(&mut context),
        Command::Bench(command) => command.run(&mut context),
        Command::Completions { shell } => manual::completions(shell, &mut context),
        Command::Man => manual::man_page(&mut context),
    }?;
    context.finish()
}
