//! A replicate file that is being written: one stamped tree a line, only ever appended to.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::Path;

use crate::base::{Error, Result, Warning, WarningKind, files};
use crate::data::Tree;
use crate::formats::stamp::{OPENING, Stamp};

pub(crate) struct ReplicateFile {
    file: File,
    path: String,
    /// The replicates that it had when it was opened.
    pub done: HashSet<usize>,
    /// Those of them that the default rule for short overlaps had no part in.
    pub without_overlap_rule: usize,
    was_torn: bool,
}

impl ReplicateFile {
    /// `includes` tells which replicate numbers belong in this file.
    pub fn open(path: &Path, resume: bool, fingerprint: &str, includes: &dyn Fn(usize) -> bool) -> Result<Self> {
        let failed = |error| Error::io(path.display(), error);
        let mut options = File::options();
        options.read(resume).write(true).create(true).truncate(false);
        // Appending keeps lines whole where there are no locks. Windows can neither lock nor shorten such a file.
        options.append(!cfg!(windows));
        let file = options.open(path).map_err(failed)?;
        let mut opened = Self {
            file,
            path: path.display().to_string(),
            done: HashSet::new(),
            without_overlap_rule: 0,
            was_torn: false,
        };
        if !opened.file.metadata().map_err(failed)?.is_file() {
            return Ok(opened);
        }
        if !files::try_lock(&opened.file) {
            return Err(opened.refusal(None, "another run is writing this file; give each shard its own"));
        }
        if resume {
            let whole = opened.read_back(fingerprint, includes)?;
            opened.file.set_len(whole).map_err(failed)?;
            opened.file.seek(SeekFrom::End(0)).map_err(failed)?;
        } else if opened.file.metadata().map_err(failed)?.len() > 0 {
            return Err(opened.refusal(None, "the file exists; pass --resume to add to it, or choose another name"));
        }
        Ok(opened)
    }

    fn refusal(&self, line: Option<usize>, message: &str) -> Error {
        Error::Format { path: self.path.clone(), line, message: message.to_owned() }
    }

    /// Notes the finished replicates, and returns the length of the whole lines.
    fn read_back(&mut self, fingerprint: &str, includes: &dyn Fn(usize) -> bool) -> Result<u64> {
        let (mut reader, mut line, mut whole) = (BufReader::new(&self.file), Vec::new(), 0);
        for number in 1.. {
            line.clear();
            reader.read_until(b'\n', &mut line).map_err(|error| Error::io(&self.path, error))?;
            let refusal = |message: &str| self.refusal(Some(number), &format!("cannot resume: {message}"));
            let text = String::from_utf8_lossy(&line);
            // After a crash, a file system may leave zeros in place of the last write.
            let begun = text.trim_end_matches('\0');
            if !line.ends_with(b"\n") && (begun.starts_with(OPENING) || OPENING.starts_with(begun)) {
                self.was_torn = !line.is_empty();
                break;
            }
            let stamp = Stamp::parse(&text).map_err(|message| refusal(&message))?;
            if stamp.fingerprint != fingerprint {
                return Err(refusal(
                    "its replicates come from other data or other settings; use the same ones, or another file",
                ));
            }
            if !includes(stamp.replicate) {
                return Err(refusal(&format!(
                    "replicate {} is not in this run; use the same --shard, and no fewer --replicates",
                    stamp.replicate
                )));
            }
            if text.parse::<Tree>().is_err() {
                return Err(refusal("this line is damaged; delete it, and its replicate will be made again"));
            }
            self.without_overlap_rule += usize::from(!stamp.has_overlap_rule);
            self.done.insert(stamp.replicate);
            whole += line.len() as u64;
        }
        Ok(whole)
    }

    pub fn append(&mut self, replicate: &impl std::fmt::Display) -> Result<()> {
        self.file.write_all(format!("{replicate}\n").as_bytes()).map_err(|error| {
            let advice = format!("{error}; the finished replicates are safe, and --resume will carry on");
            Error::io(&self.path, std::io::Error::new(error.kind(), advice))
        })
    }

    /// Flushes the file to its disk, and returns any warning.
    pub fn finish(self) -> Result<Option<Warning>> {
        if self.file.metadata().is_ok_and(|metadata| metadata.is_file()) {
            self.file.sync_data().map_err(|error| Error::io(&self.path, error))?;
        }
        let message = format!("{}: a torn last line was dropped", self.path);
        Ok(self.was_torn.then(|| Warning::new(WarningKind::ReplicateFile, message)))
    }
}
