//! A command at work on threads of its own, so that the caller's can attend to signals and progress.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use lsqtree::{Monitor, Progress, Record, Warning, WarningKind};

use crate::failure::{Failure, Result};
use crate::fields::Field;
use crate::keywords::Keywords;
use crate::outcome::Outcome;
use crate::value::Value;
use crate::wording::Language;
use crate::{data, fitting, inference, replicates, trees};

/// Soon enough that an interrupt seems immediate.
const TICK: Duration = Duration::from_millis(50);
/// A cancelled command gets this long to close its files. One that is in a long step then ends unattended.
const GRACE: Duration = Duration::from_millis(500);

/// What a command gives.
pub struct Answer {
    /// Plain data, one for each result.
    pub fields: Vec<Field>,
    /// For each result that is a fitted tree, what its residuals and its report are made from.
    pub outcomes: Vec<Outcome>,
    /// A checkpoint, to be removed once nothing can keep the result from the user.
    pub spent_file: Option<PathBuf>,
}

impl Answer {
    pub(crate) fn plain(fields: impl IntoIterator<Item = Field>) -> Self {
        Self { fields: fields.into_iter().collect(), outcomes: Vec::new(), spent_file: None }
    }
}

/// What has happened since the caller last asked.
pub enum Step {
    /// Nothing.
    Working,
    /// The stage, the steps done, the steps in all if that is known, and the score if it has one.
    Progress(&'static str, u64, Option<u64>, Option<f64>),
    /// The end, with the kind and the message of each warning.
    Done(std::result::Result<Answer, Failure>, Vec<(&'static str, String)>),
}

/// What a command works with.
pub(crate) struct Context {
    pub monitor: Monitor,
    pub seed: u64,
    pub record: Record,
}

impl Context {
    pub fn warn(&mut self, kind: WarningKind, message: impl Into<String>) {
        self.record.add_warning(&Warning::new(kind, message));
    }

    pub fn pass_on(&mut self, warnings: &[Warning]) {
        for warning in warnings {
            self.record.add_warning(warning);
        }
    }
}

/// The part of a command that no longer needs the caller's memory.
pub(crate) type Work = Box<dyn FnOnce(&mut Context) -> Result<Answer> + Send>;

/// A command that has begun. Dropping it cancels the command.
pub struct Call {
    monitor: Monitor,
    steps: Receiver<Step>,
    is_done: bool,
}

impl Call {
    /// Reads the arguments, and returns once it has copied what it needs of them.
    ///
    /// # Errors
    /// An argument is unknown or wrong.
    pub fn start(
        language: Language,
        command: &str,
        arguments: Vec<(String, Value<'_>)>,
    ) -> std::result::Result<Self, Failure> {
        let (sender, steps) = channel();
        let listener = sender.clone();
        let monitor = Monitor::new(move |progress| _ = listener.send(step(progress)));
        let reworded = move |failure: Failure| Failure { message: language.reworded(&failure.message), ..failure };
        let mut keywords = Keywords::new(command, arguments);
        let seed = keywords.count("seed", 0)?.unwrap_or(0);
        // The process may fork later, and a child would inherit a global pool without its threads.
        let pool = pool(keywords.count("threads", 1)?)?;
        let mut context = Context { monitor: monitor.clone(), seed, record: Record::new() };
        let work = guarded(|| pool.install(|| prepare(command, &mut keywords, &mut context))).map_err(reworded)?;
        let attend = move || {
            let answer = guarded(|| pool.install(|| work(&mut context))).map_err(reworded);
            let spelled = |warning: &Warning| (warning.kind.word(), language.reworded(&warning.message));
            _ = sender.send(Step::Done(answer, context.record.warnings().iter().map(spelled).collect()));
        };
        std::thread::Builder::new().spawn(attend).map_err(no_threads)?;
        Ok(Self { monitor, steps, is_done: false })
    }

    /// Waits a moment for the next step. There is none after [`Step::Done`].
    pub fn wait(&mut self) -> Step {
        let step = match self.steps.recv_timeout(TICK) {
            Ok(step) => step,
            Err(RecvTimeoutError::Timeout) => Step::Working,
            Err(RecvTimeoutError::Disconnected) => unreachable!("the monitor holds a sender"),
        };
        self.is_done |= matches!(step, Step::Done(..));
        step
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.monitor.cancel();
        let started = Instant::now();
        while !self.is_done && started.elapsed() < GRACE {
            self.wait();
        }
    }
}

fn prepare(command: &str, keywords: &mut Keywords<'_>, context: &mut Context) -> Result<Work> {
    let work = match command {
        "infer" => inference::infer(keywords, context),
        "fit" => fitting::fit(keywords, context),
        "build" => fitting::build(keywords, context),
        "add" => fitting::add(keywords, context),
        "distances" => data::distances(keywords, context),
        "bootstrap" => replicates::bootstrap(keywords, context),
        "support" => replicates::support(keywords, context),
        "consensus" => replicates::consensus(keywords, context),
        "compare" => trees::compare(keywords, context),
        "read_trees" => trees::read_trees(keywords, context),
        // No input is known to cause one, and the packages' tests must see that their processes outlive it.
        "panic" => Ok(Box::new(|_: &mut Context| -> Result<Answer> { panic!("as asked") }) as Work),
        _ => Err(Failure::argument(format!("there is no command '{command}'"))),
    }?;
    keywords.finish()?;
    Ok(work)
}

/// Threads for one call, which end with it.
pub(crate) fn pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new().num_threads(lsqtree::thread_count(threads)).build().map_err(no_threads)
}

fn no_threads(error: impl std::fmt::Display) -> Failure {
    Failure::new("too_large", format!("cannot start the threads: {error}; lower `threads`"))
}

/// Turns a panic into an error.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic: Box<dyn Any + Send>| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        let cause = cause.unwrap_or("no cause is known");
        Err(Failure::new("internal", format!("lsqtree has a fault ({cause}); please report it with the data")))
    })
}

fn step(progress: Progress) -> Step {
    let counted = |stage, done: usize, total: usize| Step::Progress(stage, done as u64, Some(total as u64), None);
    match progress {
        Progress::Read { bytes, total, .. } => Step::Progress("read", bytes, total, None),
        Progress::Round { round, score, .. } => Step::Progress("search", round as u64, None, Some(score)),
        Progress::Refinement { passes, .. } => Step::Progress("refine", passes as u64, None, None),
        Progress::Placement { done, total, .. } => counted("place", done, total),
        Progress::Windows { done, total, .. } => counted("windows", done, total),
        Progress::Replicate { done, total, .. } => counted("bootstrap", done, total),
        _ => Step::Working,
    }
}
