//! How files are written, so that no failure loses one.
//!
//! New content goes to a temporary file beside its target, under a name that no other file has. It is renamed once it
//! is whole, and removed otherwise. A file that a run comes back to is locked against other runs.

use std::fs::{File, TryLockError};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The temporary files of this process, listed where a signal handler can find them.
static TEMPORARY_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// While this is held, no other thread creates, renames or removes a temporary file.
pub(crate) type TemporaryFiles = MutexGuard<'static, Vec<PathBuf>>;

fn temporary_files() -> TemporaryFiles {
    TEMPORARY_FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes all temporary files, for a program that is about to end.
#[cfg(feature = "cli")]
pub(crate) fn remove_temporary_files() -> TemporaryFiles {
    let files = temporary_files();
    remove_all(&files);
    files
}

/// As [`remove_temporary_files`], for a thread that may hold their list itself.
#[cfg(feature = "cli")]
pub(crate) fn try_remove_temporary_files() {
    if let Ok(files) = TEMPORARY_FILES.try_lock() {
        remove_all(&files);
    }
}

#[cfg(feature = "cli")]
fn remove_all(files: &[PathBuf]) {
    for path in files {
        _ = std::fs::remove_file(path);
    }
}

/// Removes a file if it is still listed as temporary.
fn remove_if_temporary(path: &Path) {
    let mut files = temporary_files();
    if let Some(place) = files.iter().position(|listed| listed == path) {
        _ = std::fs::remove_file(files.swap_remove(place));
    }
}

/// Creates a file that must not exist yet, and lists it as temporary.
fn create_temporary(path: &Path) -> io::Result<File> {
    let mut files = temporary_files();
    let file = File::create_new(path)?;
    files.push(path.to_owned());
    Ok(file)
}

/// Returns the file that a path leads to through any links, whether or not it exists yet.
pub(crate) fn resolve(path: &Path) -> io::Result<PathBuf> {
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

/// Tells whether two are one file, or nothing if the system cannot tell.
pub(crate) fn is_same_file(first: io::Result<std::fs::Metadata>, second: &Path) -> Option<bool> {
    let (first, second) = (first.ok()?, second.metadata().ok()?);
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        Some((first.dev(), first.ino()) == (second.dev(), second.ino()))
    }
    #[cfg(not(unix))]
    {
        _ = (first, second);
        None
    }
}

/// The new content of a file. It is removed unless it is committed.
pub(crate) struct Replacement {
    pub target: PathBuf,
    temporary: PathBuf,
    file: File,
}

impl Replacement {
    pub fn new(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<Self> {
        let replacement = Self::empty(resolve(path)?)?;
        write_buffered(&replacement.file, content)?;
        // Only a file that replaces another must be on the disk before it does.
        if let Ok(earlier) = replacement.target.metadata() {
            replacement.file.set_permissions(earlier.permissions())?;
            replacement.file.sync_data()?;
        }
        Ok(replacement)
    }

    /// Jobs in different containers can share a folder and a process number, so a name may be taken.
    fn empty(target: PathBuf) -> io::Result<Self> {
        let mut number = 0;
        loop {
            let temporary = target.with_file_name(format!(".lsqtree-{}-{number}.tmp", std::process::id()));
            match create_temporary(&temporary) {
                Ok(file) => return Ok(Self { target, temporary, file }),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
                Err(error) => return Err(error),
            }
        }
    }

    pub fn commit(&self) -> io::Result<()> {
        Self::commit_all(std::slice::from_ref(self)).map_err(|(_, error)| error)
    }

    /// Puts the files in place. A signal waits until all are. An error comes with the file that it is about.
    pub fn commit_all(all: &[Self]) -> Result<(), (&Path, io::Error)> {
        let mut files = temporary_files();
        for Self { target, temporary, .. } in all {
            std::fs::rename(temporary, target).map_err(|error| (target.as_path(), error))?;
            files.retain(|listed| listed != temporary);
        }
        Ok(())
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        remove_if_temporary(&self.temporary);
    }
}

pub(crate) fn write_buffered(
    out: impl Write,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    content(&mut out)?;
    out.flush()
}

/// Locks a file until it is closed, and tells whether no other run had done so. Some cluster file systems have no
/// locks, so only a lock that is held counts against it. Windows locks no file that is open only for appending.
pub(crate) fn try_lock(file: &File) -> bool {
    !matches!(file.try_lock(), Err(TryLockError::WouldBlock))
}

/// One run's sole right to a file that it replaces again and again. A lock on the file itself would go with each
/// replacement, so it is on an empty file beside it. That is removed with the claim.
pub(crate) struct Claim {
    lock_path: PathBuf,
    _lock: File,
}

impl Claim {
    /// Returns nothing if another run has the file.
    pub fn new(path: &Path) -> io::Result<Option<Self>> {
        let target = resolve(path)?;
        let name = target.file_name().unwrap_or_default().to_string_lossy();
        let lock_path = target.with_file_name(format!(".{name}.lsqtree-lock"));
        let mut files = temporary_files();
        // A killed run leaves its file behind, but not its lock.
        let lock = File::options().write(true).truncate(false).create(true).open(&lock_path)?;
        // The other run may have removed the file since it was opened here, and a third may have a new one.
        if !try_lock(&lock) || !lock_path.exists() || is_same_file(lock.metadata(), &lock_path) == Some(false) {
            return Ok(None);
        }
        files.push(lock_path.clone());
        Ok(Some(Self { lock_path, _lock: lock }))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        remove_if_temporary(&self.lock_path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listing(folder: &Path) -> Vec<String> {
        let mut names: Vec<String> =
            folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    #[test]
    fn a_failed_write_leaves_every_file_as_it_was() {
        let folder = tempfile::tempdir().unwrap();
        let (target, taken) = (folder.path().join("tree"), format!(".lsqtree-{}-0.tmp", std::process::id()));
        std::fs::write(&target, "earlier").unwrap();
        std::fs::write(folder.path().join(&taken), "another job's").unwrap();
        let half = |out: &mut dyn Write| out.write_all(b"half").and(Err(ErrorKind::StorageFull.into()));
        assert!(Replacement::new(&target, half).is_err());
        assert_eq!(std::fs::read_to_string(&target).unwrap(), "earlier");

        Replacement::new(&target, |out| out.write_all(b"later")).unwrap().commit().unwrap();
        assert_eq!(std::fs::read_to_string(&target).unwrap(), "later");
        assert_eq!(std::fs::read_to_string(folder.path().join(&taken)).unwrap(), "another job's");
        assert_eq!(listing(folder.path()), [&taken, "tree"]);
    }

    #[test]
    fn a_claim_outlasts_a_replacement_and_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state");
        let first = Claim::new(&path).unwrap().unwrap();
        assert!(Claim::new(&path).unwrap().is_none() && !path.exists());
        Replacement::new(&path, |out| out.write_all(b"pass 1")).unwrap().commit().unwrap();
        assert!(Claim::new(&path).unwrap().is_none());
        drop(first);
        assert!(Claim::new(&path).unwrap().is_some());
        assert_eq!(listing(folder.path()), ["state"]);
    }
}
