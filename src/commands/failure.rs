//! Why a command gave no result.

use crate::Error;

/// The program turns each kind into an exit status, and a package into a class of errors.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Error(Error),
    /// An argument is unknown, absent or of the wrong type.
    #[error("{0}")]
    Argument(String),
    /// An option names a file that is absent, or that is in the way.
    #[error("{0}")]
    WrongFile(String),
    /// The run was cancelled. The text says what was left undone.
    #[error("{0}")]
    Interrupted(String),
    /// A package has caught a panic.
    #[error("{0}")]
    Internal(String),
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn data(message: impl Into<String>) -> Self {
        Self::Error(Error::Data(message.into()))
    }

    pub fn options(message: impl Into<String>) -> Self {
        Self::Error(Error::Options(message.into()))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Cancelled => Self::Interrupted("interrupted before there was a result".into()),
            other => Self::Error(other),
        }
    }
}
