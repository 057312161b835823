//! The one error type of the public API.

/// Why a run could not be done. The message names the place, the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be opened, read or written.
    #[error("{path}: {source}")]
    #[non_exhaustive]
    Io {
        /// The file, as the caller named it.
        path: String,
        /// What the operating system reported.
        source: std::io::Error,
    },
    /// A file's content is not what its format requires.
    #[error("{path}{}: {}", line.map(|line| format!(", line {line}")).unwrap_or_default(), shortened(message))]
    #[non_exhaustive]
    Format {
        /// The file, as the caller named it.
        path: String,
        /// The line at fault, from 1, when there is one.
        line: Option<usize>,
        /// The cause and the remedy.
        message: String,
    },
    /// The data are well formed but unusable, or do not match each other.
    #[error("{}", shortened(.0))]
    Data(String),
    /// The options contradict each other or the data.
    #[error("{}", shortened(.0))]
    Options(String),
    /// The job exceeds a stated limit or the available memory.
    #[error("{0}")]
    TooLarge(String),
    /// The GPU is missing, was lost, or ran out of memory.
    #[error("{0}")]
    Device(String),
    /// A GPU result differs from the reference.
    #[error("verification failed: {0}")]
    Verification(String),
    /// A solver stopped short of the optimum.
    #[error("{solver} did not converge in {iterations} iterations (relative residual {residual:.1e})")]
    #[non_exhaustive]
    NotConverged {
        /// The solver's name.
        solver: &'static str,
        /// Iterations done.
        iterations: usize,
        /// How far from optimal the last iterate was.
        residual: f64,
    },
    /// The caller cancelled the run before it had a result.
    #[error("cancelled")]
    Cancelled,
}

/// The kind of an [`Error`], without its details.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// See [`Error::Io`].
    Io,
    /// See [`Error::Format`].
    Format,
    /// See [`Error::Data`].
    Data,
    /// See [`Error::Options`].
    Options,
    /// See [`Error::TooLarge`].
    TooLarge,
    /// See [`Error::Device`].
    Device,
    /// See [`Error::Verification`].
    Verification,
    /// See [`Error::NotConverged`].
    NotConverged,
    /// See [`Error::Cancelled`].
    Cancelled,
}

impl Error {
    /// What went wrong, as a value that can be copied and compared.
    ///
    /// ```
    /// assert_eq!(lsqtree::read_distances("absent.phy").unwrap_err().kind(), lsqtree::ErrorKind::Io);
    /// ```
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Io { .. } => ErrorKind::Io,
            Self::Format { .. } => ErrorKind::Format,
            Self::Data(_) => ErrorKind::Data,
            Self::Options(_) => ErrorKind::Options,
            Self::TooLarge(_) => ErrorKind::TooLarge,
            Self::Device(_) => ErrorKind::Device,
            Self::Verification(_) => ErrorKind::Verification,
            Self::NotConverged { .. } => ErrorKind::NotConverged,
            Self::Cancelled => ErrorKind::Cancelled,
        }
    }

    /// An [`Error::Io`], for a caller's own reads and writes.
    pub fn io(path: impl std::fmt::Display, source: std::io::Error) -> Self {
        Self::Io { path: path.to_string(), source }
    }
}

/// `std::result::Result` with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Cuts short the names in a message that they have made too long to read.
pub(crate) fn shortened(message: &str) -> String {
    /// No message is so long by its own words, and none has so long a stretch of them between two quotes.
    const LONG_MESSAGE: usize = 1000;
    const LONG_NAME: usize = 500;
    const SHOWN: usize = 60;
    if message.len() <= LONG_MESSAGE {
        return message.to_owned();
    }
    let mut parts = Vec::new();
    for part in message.split('\'') {
        if part.len() > LONG_NAME {
            parts.push(part.chars().take(SHOWN).chain("...".chars()).collect());
        } else {
            parts.push(part.to_owned());
        }
    }
    parts.join("'")
}

/// Quotes the first few of `names` for a message, and counts the rest.
pub(crate) fn some_names<S: AsRef<str>>(names: &[S]) -> String {
    const SHOWN: usize = 4;
    let shown: Vec<String> = names.iter().take(SHOWN).map(|name| format!("'{}'", name.as_ref())).collect();
    match names.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
