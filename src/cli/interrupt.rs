//! Signals that end a run. None leaves a temporary file, and Ctrl-C can end a search gently.

use std::sync::{Once, OnceLock};

use crate::Monitor;
use crate::base::files;

/// The exit status that shells give to a program which Ctrl-C ended.
pub const STATUS: u8 = 130;

/// The run that the first Ctrl-C should only cancel.
static GENTLE: OnceLock<Monitor> = OnceLock::new();

/// The first Ctrl-C cancels `monitor`; a second ends the program.
pub fn stop_gently(monitor: &Monitor) {
    _ = GENTLE.set(monitor.clone());
    watch();
}

/// From now on, temporary files are removed before a signal ends the program. If no handler can be set, it
/// ends the program as it otherwise would.
pub fn watch() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| _ = set_handler());
}

/// Cancels the run if this is its first Ctrl-C, and tells whether it did.
fn cancel_gently() -> bool {
    let Some(monitor) = GENTLE.get().filter(|monitor| !monitor.is_cancelled()) else { return false };
    monitor.cancel();
    true
}

#[cfg(unix)]
fn set_handler() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    /// The thread only removes files, and under `ulimit -v` a default stack counts.
    const STACK_BYTES: usize = 128 << 10;
    let is_wanted = |&signal: &i32| match is_ignored(signal) {
        _ if signal == SIGINT && GENTLE.get().is_some() => true,
        Some(is_ignored) => !is_ignored,
        // A handler would undo nohup.
        None => signal != SIGHUP,
    };
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGHUP].into_iter().filter(is_wanted))?;
    let watcher = move || {
        for signal in signals.forever() {
            if signal != SIGINT || !cancel_gently() {
                let _no_more = files::remove_temporary_files();
                // Dying of the signal itself lets a shell's loop stop too.
                _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        }
    };
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(watcher).map(drop)
}

/// Whether the program was started with a signal ignored, where the system tells.
#[cfg(unix)]
fn is_ignored(signal: i32) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let digits = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    let mask = u128::from_str_radix(digits.trim(), 16).ok()?;
    Some(mask >> (signal - 1) & 1 == 1)
}

#[cfg(not(unix))]
fn set_handler() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(|| {
        if !cancel_gently() {
            let _no_more = files::remove_temporary_files();
            std::process::exit(STATUS.into());
        }
    })
}
