//! `--window`, and its checkpoint.

use crate::{Folder, project};

const JOB: &str = "lsqtree infer m200.fa --accurate --window 20";

#[test]
fn a_killed_run_resumes_and_nothing_overwrites_its_checkpoint() {
    let folder = Folder::with_answers();
    let expected = folder.ok(JOB).out;
    // The report's pipe has no reader, so the run cannot end by itself.
    folder.ok(&format!(
        "mkfifo stall; {JOB} -o best.nwk --report stall & \
         while [ ! -e best.nwk.checkpoint ]; do sleep 0.01; done; kill -9 $!; wait; true"
    ));
    folder.fails(&format!("{JOB} -o best.nwk"), 1, "pass --resume");
    folder.fails(&format!("{JOB} -o best.nwk --resume --model p"), 1, "other data or other settings");
    folder.ok("head -c 200 best.nwk.checkpoint >torn");
    folder.fails(&format!("{JOB} --checkpoint torn --resume"), 1, "damaged");
    assert!(folder.ok(&format!("{JOB} -o best.nwk --resume --threads 1")).err.contains("resuming"));
    assert_eq!(folder.read("best.nwk"), expected);
    assert!(!folder.path("best.nwk.checkpoint").exists());
}

#[test]
fn a_checkpoint_of_format_1_resumes() {
    let folder = Folder::new();
    std::fs::copy(project("tests/data/outbreak-1.checkpoint"), folder.path("old")).unwrap();
    let job = "lsqtree infer examples/outbreak.fasta --accurate --window 20";
    folder.ok(&format!("{job} -o fresh.nwk; {job} --checkpoint old --resume -o resumed.nwk --json run.json"));
    assert_eq!(folder.json("run.json")["trees"][0]["taxa"], 30);
    assert!(folder.ok("lsqtree compare fresh.nwk resumed.nwk").out.trim().parse::<usize>().unwrap() <= 10);
}

#[test]
fn what_needs_a_matrix_is_refused_and_a_job_too_large_for_one_is_told_of_windows() {
    let folder = Folder::with_answers();
    for flags in ["--standard-errors", "--solver als", "--start bionj", "--bootstrap 5", "--allow-negative"] {
        folder.fails(&format!("{JOB} {flags}"), 2, "needs the whole matrix");
    }
    assert!(
        folder.ok("lsqtree infer m200.fa --accurate --window 200 --bootstrap 1").err.contains("--window has no effect")
    );
    folder.ok("awk 'BEGIN { for (i = 0; i < 100001; i++) print \">t\" i \"\\nACGTACGTAC\" substr(\"ACGT\", i % 4 + 1, 1) }' >many.fa");
    folder.fails("lsqtree infer many.fa", 1, "--accurate --window");
    let ran = folder.ok(
        "lsqtree infer many.fa --accurate --midpoint -o many.nwk --json run.json; lsqtree compare many.nwk many.nwk",
    );
    let record = folder.json("run.json");
    assert!(
        folder
            .ok("lsqtree fit many.nwk --outgroup t5")
            .out
            .parse::<lsqtree::Tree>()
            .unwrap()
            .nodes()
            .iter()
            .any(|node| node.name() == "t5" && node.parent() == Some(0))
    );
    folder.fails("lsqtree fit many.nwk --clock", 1, "100001 taxa");
    assert!(ran.out == "0\n" && ran.err.contains("in a sample of 1000 taxa") && record["settings"]["window"] == 500);
    assert!(record["trees"][0]["taxa"] == 100_001 && record["trees"][0]["scored_taxa"] == 1000);
}

#[test]
fn a_gpu_searches_the_windows_together() {
    let folder = Folder::with_answers();
    if !folder.has("a GPU", "lsqtree devices | grep -q ^gpu:0", "LSQTREE_REQUIRE_GPU") {
        return;
    }
    folder.ok(&format!("{JOB} -o cpu.nwk; {JOB} --device gpu -o gpu.nwk --json run.json"));
    assert!(folder.json("run.json")["gpu"]["dispatches"].as_u64() > Some(0));
    assert!(folder.ok("lsqtree compare cpu.nwk gpu.nwk").out.trim().parse::<usize>().unwrap() <= 20);
    assert_eq!(folder.ok(&format!("{JOB} --device gpu --threads 1")).out, folder.read("gpu.nwk"));
}
