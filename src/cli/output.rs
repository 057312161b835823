//! Output files. Each is written beside its target and renamed once the whole run has succeeded, so a
//! failed run leaves earlier output whole.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::{interrupt, temporary};
use crate::commands::failure::{Failure, Outcome};

#[derive(Default)]
pub struct Outputs {
    /// Temporary files, and their targets.
    staged: Vec<(PathBuf, PathBuf)>,
}

fn failure(path: &Path, error: &io::Error) -> Failure {
    Failure::data(format!("cannot write {}: {error}", path.display()))
}

pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether an output is the file that standard output already writes to. Two handles would overwrite each other.
fn is_standard_output(path: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(own), Ok(other)) = (std::fs::metadata("/dev/stdout"), path.metadata()) {
        use std::os::unix::fs::MetadataExt;
        return (own.dev(), own.ino()) == (other.dev(), other.ino());
    }
    is_standard_stream(path)
}

/// A pipe or a device cannot be replaced by renaming, nor can the file behind a descriptor.
fn is_written_in_place(path: &Path) -> bool {
    let is_descriptor =
        ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|prefix| path.starts_with(prefix));
    is_descriptor || path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// Whether an output is an ordinary file, beside which another can be written.
pub fn is_file(path: &Path) -> bool {
    !is_standard_stream(path) && !is_written_in_place(path)
}

/// The file that a path leads to through any links, whether or not it exists yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    /// As in Linux; a longer chain is taken for a loop.
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let folder = folder.canonicalize()?;
        path = folder.join(path.file_name().unwrap_or_default());
        match std::fs::read_link(&path) {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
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
        if taken.contains(&target) {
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
            std::fs::remove_file(temporary::create_beside(&target)?.0)
        };
        probe().map_err(|error| failure(path, &error))?;
        taken.push(target);
    }
    Ok(())
}

impl Outputs {
    /// Writes to a file, or to standard output if there is no path.
    pub fn write(&mut self, path: Option<&Path>, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
        let fill = |out: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(1 << 16, out);
            content(&mut out).and_then(|()| out.flush())
        };
        let path = path.filter(|path| !is_standard_stream(path) && !is_standard_output(path));
        let written = match path {
            None => fill(&mut io::stdout().lock()),
            Some(path) if is_written_in_place(path) => {
                File::options().append(true).open(path).and_then(|mut file| fill(&mut file))
            }
            Some(path) => resolve(path).and_then(|target| self.stage(target, fill)),
        };
        match written {
            // The other outputs are still wanted.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            other => other.map_err(|error| failure(path.unwrap_or(Path::new("standard output")), &error)),
        }
    }

    fn stage(&mut self, target: PathBuf, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        interrupt::watch();
        let (temporary, mut file) = temporary::create_beside(&target)?;
        let permissions = target.metadata().map(|metadata| metadata.permissions());
        self.staged.push((temporary, target));
        fill(&mut file)?;
        // Only a file that replaces another must be on the disk before it does.
        permissions.map_or(Ok(()), |permissions| file.set_permissions(permissions).and_then(|()| file.sync_data()))
    }

    /// Sends each output that would replace a file to `FILE.partial` instead, and returns those paths.
    pub fn spare_earlier_files(&mut self) -> Vec<PathBuf> {
        let mut diverted = Vec::new();
        for (_, target) in &mut self.staged {
            if target.metadata().is_ok_and(|metadata| metadata.len() > 0) {
                while target.exists() {
                    target.as_mut_os_string().push(".partial");
                }
                diverted.push(target.clone());
            }
        }
        diverted
    }

    pub fn commit(&mut self) -> Outcome {
        // A signal waits until all the files are in place.
        let _lock = temporary::lock();
        for (temporary, target) in self.staged.drain(..) {
            std::fs::rename(temporary, &target).map_err(|error| failure(&target, &error))?;
        }
        Ok(())
    }
}

impl Drop for Outputs {
    fn drop(&mut self) {
        drop(temporary::remove_all());
    }
}
