//! Ctrl-C and other signals.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use crate::Folder;

const ENDLESS: &str = "--search thorough --restarts 999999999 -q";

/// Runs `infer` on `file`, signals it once it is searching and `is_ready` holds, and returns its end.
fn interrupt(
    folder: &Folder,
    file: &str,
    flags: &str,
    signal: &str,
    is_ready: impl Fn() -> bool,
) -> (ExitStatus, String) {
    folder.ok("rm -f input; mkfifo input");
    let search = folder.command(&format!("exec lsqtree infer input {flags}")).stderr(Stdio::piped()).spawn().unwrap();
    // Once the program has opened its input, its handler is in place.
    let mut pipe = std::fs::File::options().write(true).open(folder.path("input")).unwrap();
    let bytes = std::fs::read(folder.path(file)).unwrap();
    // The program reads on only after each search, and may never take it all.
    std::thread::spawn(move || pipe.write_all(&bytes));
    while !is_ready() {
        std::thread::sleep(Duration::from_millis(2));
    }
    folder.ok(&format!("kill -{signal} {}", search.id()));
    let output = search.wait_with_output().unwrap();
    (output.status, String::from_utf8_lossy(&output.stderr).into_owned())
}

fn after_a_while() -> bool {
    std::thread::sleep(Duration::from_millis(1500));
    true
}

#[test]
fn an_interrupted_thorough_search_writes_its_best_tree() {
    let folder = Folder::new();
    let flags = format!("{ENDLESS} -o best.nwk --json run.json");
    assert!(interrupt(&folder, "examples/simulated.fasta", &flags, "INT", after_a_while).0.success());
    assert_eq!(folder.read("best.nwk").matches(',').count(), 23);
    assert_eq!(folder.json("run.json")["trees"][0]["interrupted"], true);
}

#[test]
fn skipped_data_sets_are_named_and_replace_no_earlier_result() {
    let folder = Folder::with_answers();
    folder.write("trees.nwk", "earlier");
    let (status, err) =
        interrupt(&folder, "four_sets.phy.gz", &format!("{ENDLESS} -o trees.nwk"), "INT", after_a_while);
    assert!(status.code() == Some(130) && err.contains("data set 2 and any after it were skipped"), "{status} {err}");
    assert!(folder.read("trees.nwk") == "earlier" && folder.read("trees.nwk.partial").lines().count() == 1);
}

#[test]
fn a_skipped_bootstrap_is_named() {
    let folder = Folder::new();
    let flags = format!("{ENDLESS} --bootstrap 10 -o best.nwk");
    let (status, err) = interrupt(&folder, "examples/simulated.fasta", &flags, "INT", after_a_while);
    assert!(status.code() == Some(130) && err.contains("the bootstrap was skipped"), "{status} {err}");
    assert_eq!(folder.read("best.nwk").matches(',').count(), 23);
}

#[test]
fn no_signal_leaves_a_temporary_file() {
    let folder = Folder::with_answers();
    // The first data set is small, so its report is staged at once.
    folder.ok("{ cat six.phy; gzip -dc four_sets.phy.gz; } > sets.phy; mkdir out");
    let files = || std::fs::read_dir(folder.path("out")).unwrap().count();
    for (signal, number) in [("INT", 2), ("TERM", 15)] {
        let flags = "--balanced --start stepwise --jumble 500 --report out/r.html";
        let (status, _) = interrupt(&folder, "sets.phy", flags, signal, || files() > 0);
        assert_eq!((status.signal(), files()), (Some(number), 0));
    }
}
