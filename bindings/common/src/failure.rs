//! Why a call gave no answer.

use lsqtree::{Error, ErrorKind};

/// An error, with a kind by which a language chooses its class.
#[derive(Debug)]
pub struct Failure {
    /// `argument` for one of an unknown name or a wrong type, `internal` for a panic, or an [`ErrorKind`] in snake case.
    pub kind: &'static str,
    /// The cause and the remedy.
    pub message: String,
    /// The system's code, if a file could not be used.
    pub os_code: Option<i32>,
}

pub(crate) type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub(crate) fn new(kind: &'static str, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), os_code: None }
    }

    pub(crate) fn argument(message: impl Into<String>) -> Self {
        Self::new("argument", message)
    }

    pub(crate) fn data(message: impl Into<String>) -> Self {
        Self::new("data", message)
    }

    pub(crate) fn options(message: impl Into<String>) -> Self {
        Self::new("options", message)
    }

    /// Says which argument is at fault.
    pub(crate) fn of(self, keyword: &str) -> Self {
        Self { message: format!("`{keyword}`: {}", self.message), ..self }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Io => "io",
            ErrorKind::Format => "format",
            ErrorKind::Data => "data",
            ErrorKind::Options => "options",
            ErrorKind::TooLarge => "too_large",
            ErrorKind::Device => "device",
            ErrorKind::Verification => "verification",
            ErrorKind::NotConverged => "not_converged",
            _ => "internal",
        };
        let os_code = if let Error::Io { source, .. } = &error { source.raw_os_error() } else { None };
        Self { kind, message: error.to_string(), os_code }
    }
}
