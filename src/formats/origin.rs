//! The file that is being read, as messages name it.

use std::cell::RefCell;

use crate::error::Error;

/// Where a text came from, and what its reader has to tell the user.
pub(crate) struct Origin {
    pub path: String,
    /// The size of the text, if it is known.
    pub size: Option<u64>,
    pub warnings: RefCell<Vec<String>>,
}

impl Origin {
    pub fn error(&self, line: impl Into<Option<usize>>, message: impl Into<String>) -> Error {
        Error::Format { path: self.path.clone(), line: line.into(), message: message.into() }
    }

    pub fn warn(&self, message: &str) {
        let (warning, mut warnings) = (format!("{}: {message}", self.path), self.warnings.borrow_mut());
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// UTF-8 if the bytes are that, and Windows-1252 otherwise.
    pub fn decode(&self, bytes: &[u8]) -> String {
        String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| {
            self.warn(
                "the text is not UTF-8, so names were read as Windows-1252; if they look wrong, save it as UTF-8",
            );
            encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned()
        })
    }
}
