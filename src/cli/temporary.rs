//! The temporary files of this process, listed where a signal handler can find them.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// While this is held, no other thread creates, renames or removes a temporary file.
pub type Lock = MutexGuard<'static, Vec<PathBuf>>;

pub fn lock() -> Lock {
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A new file in the folder of `target`, from where it can be renamed.
pub fn create_beside(target: &Path) -> io::Result<(PathBuf, File)> {
    let mut files = lock();
    let path = target.with_file_name(format!(".lsqtree-{}-{}.tmp", std::process::id(), files.len()));
    let file = File::create(&path)?;
    files.push(path.clone());
    Ok((path, file))
}

/// Removes those that have not been renamed.
pub fn remove_all() -> Lock {
    let files = lock();
    remove(&files);
    files
}

/// As [`remove_all`], for a thread that may hold the lock itself.
pub fn try_remove_all() {
    if let Ok(files) = FILES.try_lock() {
        remove(&files);
    }
}

fn remove(files: &[PathBuf]) {
    for path in files {
        _ = std::fs::remove_file(path);
    }
}
