//! The file from which a search in windows resumes.
//!
//! It is a line of text with the format's version, and then 64-bit words, least significant byte first: the fingerprint
//! of the run, what its stages have stored, and a checksum of all that.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::base::hash::Hash;
use crate::base::{Error, Result};
use crate::data::Words;

const MARK: &str = "lsqtree checkpoint ";
const FORMAT_VERSION: u32 = 1;

pub(crate) struct Checkpoint {
    path: PathBuf,
    fingerprint: u64,
}

impl Checkpoint {
    pub fn new(path: &Path, fingerprint: u64) -> Self {
        Self { path: path.to_owned(), fingerprint }
    }

    /// Nothing if there is no such file.
    pub fn load(&self) -> Result<Option<Words>> {
        let refusal = |message: &str| Error::Format {
            path: self.path.display().to_string(),
            line: None,
            message: format!("{message}; to start anew, name another file with --checkpoint"),
        };
        let bytes = match std::fs::read(&self.path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            other => other.map_err(|error| Error::io(self.path.display(), error))?,
        };
        let Some(body) = bytes.strip_prefix(header().as_bytes()) else {
            let is_later = bytes.starts_with(MARK.as_bytes());
            return Err(refusal(if is_later {
                "it is from a later release of lsqtree"
            } else {
                "it is no checkpoint"
            }));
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
        let mut temporary = self.path.clone().into_os_string();
        temporary.push(".tmp");
        let write = || {
            let mut file = std::io::BufWriter::new(std::fs::File::create(&temporary)?);
            file.write_all(header().as_bytes())?;
            for word in &words {
                file.write_all(&word.to_le_bytes())?;
            }
            file.into_inner()?.sync_data()?;
            std::fs::rename(&temporary, &self.path)
        };
        write().map_err(|error| Error::io(self.path.display(), error))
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
