//! The `lsqtree` program.

use lsqtree::cli;

#[global_allocator]
static ALLOCATOR: cli::Reporting = cli::Reporting;

fn main() -> std::process::ExitCode {
    silence_mesa();
    cli::main(std::env::args_os()).into()
}

/// Mesa's device-selection layer only reorders adapters for a display. On a node without one it prints
/// two lines that begin with "error:" each time adapters are listed, and only this variable turns it off.
#[allow(unsafe_code, reason = "no safe call sets an environment variable")]
fn silence_mesa() {
    if std::env::var_os("NODEVICE_SELECT").is_none() {
        // SAFETY: this is the first thing that `main` does, so no other thread reads the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
