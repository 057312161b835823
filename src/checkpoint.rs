//! The file from which a search in windows resumes.
//!
//! It is a line of text with the format's version, and then 64-bit words, least significant byte first: the fingerprint
//! of the run, what its stages have stored, and a checksum of all that.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::hash::Hash;
use crate::tree::{Arena, NONE, Phylogram};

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
        Ok(Some(Words { words, read: 1 }))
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

/// What a checkpoint stores. Values are taken in the order in which they were put; the checksum vouches for them.
#[derive(Clone, Default)]
pub(crate) struct Words {
    words: Vec<u64>,
    read: usize,
}

impl Words {
    pub fn put(&mut self, count: usize) {
        self.words.push(count as u64);
    }

    pub fn put_list(&mut self, values: impl ExactSizeIterator<Item = u64>) {
        self.put(values.len());
        self.words.extend(values);
    }

    pub fn put_numbers(&mut self, values: &[f64]) {
        self.put_list(values.iter().map(|value| value.to_bits()));
    }

    pub fn put_splits(&mut self, splits: impl IntoIterator<Item = u128>) {
        let mut splits: Vec<u128> = splits.into_iter().collect();
        splits.sort_unstable();
        self.put_list(splits.iter().map(|&split| (split >> 64) as u64));
        self.put_list(splits.iter().map(|&split| split as u64));
    }

    /// The taxon at the foot of each branch, in preorder, and the lengths.
    pub fn put_tree(&mut self, tree: &Phylogram) {
        let topology = &tree.topology;
        let foot =
            |branch: usize| if topology.children(branch).is_some() { NONE } else { topology.taxon(2 * branch as u32) };
        self.put_list((0..topology.branches()).map(|branch| u64::from(foot(branch))));
        self.put_numbers(&tree.lengths);
    }

    pub fn is_spent(&self) -> bool {
        self.read == self.words.len()
    }

    pub fn take(&mut self) -> usize {
        self.read += 1;
        self.words[self.read - 1] as usize
    }

    pub fn take_list(&mut self) -> Vec<u64> {
        let count = self.take();
        self.read += count;
        self.words[self.read - count..self.read].to_vec()
    }

    pub fn take_numbers(&mut self) -> Vec<f64> {
        self.take_list().into_iter().map(f64::from_bits).collect()
    }

    pub fn take_splits(&mut self) -> impl Iterator<Item = u128> + use<> {
        let (high, low) = (self.take_list(), self.take_list());
        high.into_iter().zip(low).map(|(high, low)| u128::from(high) << 64 | u128::from(low))
    }

    pub fn take_tree(&mut self) -> Phylogram {
        let (feet, lengths) = (self.take_list(), self.take_numbers());
        let mut arena = Arena::with_tips(1);
        let mut loose = Vec::new();
        for (foot, length) in feet.into_iter().zip(lengths).rev() {
            let arc = match foot as u32 {
                NONE => {
                    let children = loose.split_off(loose.len() - 2);
                    arena.pair(children[0], children[1])
                }
                taxon => arena.add_branch(taxon),
            };
            *arena.length_mut(arc) = length;
            loose.push(arc);
        }
        arena.close(loose[0], 0);
        arena.finish()
    }
}
