//! Output files. Each is written beside its target and renamed once the whole run has succeeded, so a
//! failed run leaves earlier output whole.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::interrupt;
use crate::base::files::{Replacement, is_same_file, resolve, write_buffered};
use crate::commands::failure::{Failure, Outcome};

#[derive(Default)]
pub struct Outputs {
    staged: Vec<Replacement>,
}

fn failure(path: &Path, error: &io::Error) -> Failure {
    Failure::data(format!("cannot write {}: {error}", path.display()))
}

pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether an output is the file that standard output already writes to. Two handles would overwrite each other.
fn is_standard_output(path: &Path) -> bool {
    is_standard_stream(path) || is_same_file(std::fs::metadata("/dev/stdout"), path) == Some(true)
}

/// A pipe or a device cannot be replaced by renaming, nor can the file behind a descriptor.
fn is_written_in_place(path: &Path) -> bool {
    let is_descriptor =
        ["/dev/stdin", "/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|prefix| path.starts_with(prefix));
    is_descriptor || path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// Whether an output is an ordinary file, beside which another can be written.
pub fn is_file(path: &Path) -> bool {
    !is_standard_stream(path) && !is_written_in_place(path)
}

/// Fails if an output cannot be written, or would overwrite an input or another output.
pub fn check<'a>(inputs: &[PathBuf], outputs: impl Iterator<Item = &'a PathBuf>) -> Outcome {
    let (piped, files): (Vec<&PathBuf>, Vec<_>) = inputs.iter().partition(|path| is_standard_stream(path));
    if piped.len() > 1 {
        return Err(Failure::options("only one input can come from standard input"));
    }
    let mut taken: Vec<PathBuf> = files.into_iter().filter_map(|path| resolve(path).ok()).collect();
    for path in outputs.filter(|path| is_file(path)) {
        let target = resolve(path).map_err(|error| failure(path, &error))?;
        // An input may be a standard stream, or a descriptor, that the shell has opened on this file.
        let is_input = |input: &PathBuf| {
            let input = if is_standard_stream(input) { Path::new("/dev/stdin") } else { input };
            is_written_in_place(input) && is_same_file(input.metadata(), &target) == Some(true)
        };
        if taken.contains(&target) || inputs.iter().any(is_input) {
            return Err(Failure::options(format!(
                "{} is both an output and an input, or two outputs; choose another name",
                path.display()
            )));
        }
        let probe = || {
            if path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            if target.exists() {
                File::options().write(true).open(&target)?;
            }
            Replacement::new(&target, |_| Ok(())).map(drop)
        };
        probe().map_err(|error| failure(path, &error))?;
        taken.push(target);
    }
    Ok(())
}

impl Outputs {
    /// Writes to a file, or to standard output if there is no path.
    pub fn write(&mut self, path: Option<&Path>, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
        let path = path.filter(|path| !is_standard_output(path));
        let written = match path {
            None => write_buffered(io::stdout().lock(), content),
            Some(path) if is_written_in_place(path) => {
                File::options().append(true).open(path).and_then(|file| write_buffered(file, content))
            }
            Some(path) => {
                interrupt::watch();
                Replacement::new(path, content).map(|replacement| self.staged.push(replacement))
            }
        };
        match written {
            // The other outputs are still wanted.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            other => other.map_err(|error| failure(path.unwrap_or(Path::new("standard output")), &error)),
        }
    }

    /// Sends each output that would replace a file to `FILE.partial` instead, and returns those paths.
    pub fn spare_earlier_files(&mut self) -> Vec<PathBuf> {
        let mut diverted = Vec::new();
        for Replacement { target, .. } in &mut self.staged {
            if target.metadata().is_ok_and(|metadata| metadata.len() > 0) {
                while target.exists() {
                    target.as_mut_os_string().push(".partial");
                }
                diverted.push(target.clone());
            }
        }
        diverted
    }

    pub fn commit(&self) -> Outcome {
        Replacement::commit_all(&self.staged).map_err(|(target, error)| failure(target, &error))
    }
}
