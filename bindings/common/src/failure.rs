//! Why a call gave no answer, and the threads that turn a panic into such a cause.

use std::panic::{AssertUnwindSafe, catch_unwind};

use lsqtree::Error;
use lsqtree::commands::failure::{Failure as Cause, Outcome};
use lsqtree::commands::spelling::Language;

/// An error, with a kind by which a language chooses its class.
#[derive(Debug)]
pub struct Failure {
    /// `argument` for one of an unknown name or a wrong type, `internal` for a panic, or an `ErrorKind` in snake case.
    pub kind: &'static str,
    /// The cause and the remedy.
    pub message: String,
    /// The system's code, if a file could not be used.
    pub os_code: Option<i32>,
}

impl Failure {
    pub(crate) fn new(cause: &Cause, language: Language) -> Self {
        let kind = match cause {
            Cause::Argument(_) => "argument",
            Cause::WrongFile(_) | Cause::Error(Error::Options(_)) => "options",
            Cause::Error(Error::Io { .. }) => "io",
            Cause::Error(Error::Format { .. }) => "format",
            Cause::Error(Error::Data(_)) => "data",
            Cause::Error(Error::TooLarge(_)) => "too_large",
            Cause::Error(Error::Device(_)) => "device",
            Cause::Error(Error::Verification(_)) => "verification",
            Cause::Error(Error::NotConverged { .. }) => "not_converged",
            _ => "internal",
        };
        let os_code = if let Cause::Error(Error::Io { source, .. }) = cause { source.raw_os_error() } else { None };
        Self { kind, message: language.spell(&cause.to_string()), os_code }
    }
}

/// Starts the threads of one call. The process may fork later, and a child would inherit a global pool without its threads.
pub(crate) fn pool(threads: Option<usize>) -> Outcome<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new().num_threads(lsqtree::thread_count(threads)).build().map_err(no_threads)
}

pub(crate) fn no_threads(error: impl std::fmt::Display) -> Cause {
    Error::TooLarge(format!("cannot start the threads: {error}; lower --threads")).into()
}

/// Does `work` in a pool, and turns a panic into an error.
pub(crate) fn guarded<T: Send>(pool: &rayon::ThreadPool, work: impl FnOnce() -> Outcome<T> + Send) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(|| pool.install(work))).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        let cause = cause.unwrap_or("no cause is known");
        Err(Cause::Internal(format!("lsqtree has a fault ({cause}); please report it with the data")))
    })
}
