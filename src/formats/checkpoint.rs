//! The file from which a search in windows resumes.
//!
//! It is a line of text with the format's version, and then 64-bit words, least significant byte first: the fingerprint
//! of the run, what its stages have stored, and a checksum of all that.

use std::path::{Path, PathBuf};

use crate::base::files::{Claim, Replacement};
use crate::base::hash::Hash;
use crate::base::{Error, Result};
use crate::data::Words;

const MARK: &str = "lsqtree checkpoint ";
const FORMAT_VERSION: u32 = 1;

pub(crate) struct Checkpoint {
    path: PathBuf,
    _claim: Claim,
    fingerprint: u64,
}

/// Locks a checkpoint against other runs.
pub(crate) fn claim(path: &Path) -> Result<Claim> {
    let claim = Claim::new(path).map_err(|error| Error::io(path.display(), error))?;
    claim.ok_or_else(|| Error::Format {
        path: path.display().to_string(),
        line: None,
        message: "another run is writing this file; wait for it, or give this run its own output and checkpoint".into(),
    })
}

impl Checkpoint {
    pub fn open(path: &Path, fingerprint: u64) -> Result<Self> {
        Ok(Self { path: path.to_owned(), _claim: claim(path)?, fingerprint })
    }

    /// Returns what an earlier run stored, if one did.
    pub fn load(&self) -> Result<Option<Words>> {
        let refusal = |message: &str| Error::Format {
            path: self.path.display().to_string(),
            line: None,
            message: format!("{message}; to start anew, delete it or name another file with --checkpoint"),
        };
        let bytes = match std::fs::read(&self.path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            other => other.map_err(|error| Error::io(self.path.display(), error))?,
        };
        let Some(body) = bytes.strip_prefix(header().as_bytes()) else {
            if bytes.starts_with(MARK.as_bytes()) {
                return Err(refusal("it is from a later release of lsqtree"));
            }
            let message = "it is no checkpoint; name another file with --checkpoint".into();
            return Err(Error::Format { path: self.path.display().to_string(), line: None, message });
        };
        let (words, rest) = body.as_chunks();
        let mut words: Vec<u64> = words.iter().copied().map(u64::from_le_bytes).collect();
        if !rest.is_empty() || words.len() < 2 || words.pop() != Some(checksum(&words)) {
            return Err(refusal("the checkpoint is damaged"));
        }
        if words[0] != self.fingerprint {
            return Err(refusal("the checkpoint is of other data or other settings"));
        }
        Ok(Some(Words::new(words.split_off(1))))
    }

    /// Replaces the file in one step, so that a kill leaves the old one or the new.
    pub fn save(&self, state: &Words) -> Result<()> {
        let mut words = [&[self.fingerprint], &state.words[..]].concat();
        words.push(checksum(&words));
        let written = Replacement::new(&self.path, |out| {
            out.write_all(header().as_bytes())?;
            words.iter().try_for_each(|word| out.write_all(&word.to_le_bytes()))
        });
        written.and_then(|file| file.commit()).map_err(|error| Error::io(self.path.display(), error))
    }

    pub fn remove(&self) {
        _ = std::fs::remove_file(&self.path);
    }
}

fn header() -> String {
    format!("{MARK}{FORMAT_VERSION}\n")
}

fn checksum(words: &[u64]) -> u64 {
    let mut hash = Hash::new();
    hash.bytes(words.iter().flat_map(|word| word.to_le_bytes()));
    hash.value()
}
