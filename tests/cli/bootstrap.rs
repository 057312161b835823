use std::time::Duration;

use crate::{Folder, project};

const RUN: &str = "lsqtree bootstrap examples/simulated.fasta -q";

#[test]
fn one_run_three_shards_and_a_killed_run_give_the_same_trees() {
    let (folder, run) = (Folder::new(), format!("{RUN} --replicates 600"));
    let whole = folder.ok(&format!("{run} --threads 3 | sort")).out;
    assert_eq!(folder.ok(&format!("for i in 1 2 3; do {run} --shard $i/3 --threads 1; done | sort")).out, whole);
    let mut killed = folder.command(&format!("exec {run} --threads 1 -o killed.nwk")).spawn().unwrap();
    while folder.path("killed.nwk").metadata().map_or(0, |metadata| metadata.len()) < 5000 {
        std::thread::sleep(Duration::from_millis(1));
    }
    killed.kill().unwrap();
    killed.wait().unwrap();
    let before = folder.read("killed.nwk");
    folder.write("killed.nwk", &before[..before.len() - 40]);
    let torn = folder.ok("lsqtree consensus killed.nwk").err;
    assert!(torn.contains("torn") && torn.contains("of 600 replicates are missing"), "{torn}");
    assert!(folder.ok(&format!("{run} --resume -o killed.nwk")).err.contains("torn last line"));
    assert_eq!(folder.ok("sort killed.nwk").out, whole);
}

#[test]
fn a_full_disk_loses_no_finished_replicate() {
    let (folder, run) = (Folder::new(), format!("{RUN} --replicates 30"));
    folder.fails(&format!("trap '' XFSZ; ulimit -f 20; {run} -o full.nwk"), 1, "--resume will carry on");
    folder.ok(&format!("{run} -o full.nwk --resume --json run.json"));
    assert!(folder.json("run.json")["replicates"]["kept"].as_u64() > Some(5));
    assert_eq!(folder.read("full.nwk"), folder.ok(&run).out);
}

#[test]
fn a_version_1_file_resumes_and_is_never_overwritten() {
    let (folder, stored) = (Folder::new(), std::fs::read_to_string(project("tests/data/replicates-v1.nwk")).unwrap());
    folder.write("old.nwk", &stored);
    folder.write("other.nwk", "(a,b,c);");
    folder.fails(&format!("{RUN} -o old.nwk"), 1, "the file exists");
    folder.fails(&format!("{RUN} -o other.nwk --resume"), 1, "not a replicate");
    folder.fails(&format!("{RUN} -o old.nwk --resume --shard 1/2"), 1, "same --shard");
    for flags in ["--seed 1", "--model jc69", "--power 0", "--jackknife", "--search nni"] {
        folder.fails(&format!("{RUN} -o old.nwk --resume {flags}"), 1, "other settings");
    }
    folder.ok(&format!("{RUN} -o old.nwk --resume --replicates 3"));
    assert!(folder.read("old.nwk").strip_prefix(&stored).unwrap().starts_with("[&lsqtree=1,replicate=3,of=3,"));
    folder.write("new.nwk", &stored.replace("lsqtree=1", "lsqtree=2"));
    folder.fails("lsqtree consensus new.nwk", 1, "upgrade");
}

#[test]
fn support_from_shards_is_that_of_infer_and_faults_are_reported() {
    let folder = Folder::new();
    folder.ok(&format!("for i in 1 2; do {RUN} --replicates 20 --shard $i/2 -o $i.nwk; done; {RUN} --replicates 2 --seed 9 -o other.nwk"));
    folder.ok("lsqtree infer examples/simulated.fasta -o best.nwk");
    let merged = folder.ok("lsqtree support --tree best.nwk 2.nwk 1.nwk 2.nwk");
    assert_eq!(merged.out, folder.ok("lsqtree infer examples/simulated.fasta --bootstrap 20").out);
    assert!(merged.err.contains("10 repeated replicates were counted once"));
    folder.fails("lsqtree support --tree best.nwk 1.nwk other.nwk", 1, "mismatched");
    assert!(
        folder
            .ok("lsqtree consensus 1.nwk other.nwk --allow-mixed | lsqtree fit examples/simulated.fasta --tree -")
            .out
            .contains(")100:")
    );
}

#[test]
fn a_file_of_matrices_serves_as_replicates() {
    let folder = Folder::new();
    folder.ok("cat examples/sarich.phy examples/sarich.phy examples/sarich.phy > three.phy");
    assert_eq!(folder.ok("lsqtree bootstrap three.phy | lsqtree consensus -").out.matches(")100").count(), 5);
    folder.fails("lsqtree bootstrap three.phy --replicates 4", 1, "only 3 matrices");
    folder.fails("lsqtree bootstrap examples/sarich.phy", 1, "needs an alignment");
}

#[test]
fn replicates_from_before_the_rule_for_short_overlaps_resume_with_a_warning() {
    let (folder, run) = (Folder::with_answers(), "lsqtree bootstrap fragments.fa --resume -o all.nwk");
    folder.ok(&format!("{run} --replicates 2"));
    assert!(!folder.ok(&format!("{run} --replicates 3")).err.contains("may be wrong"));
    folder.write("all.nwk", &folder.read("all.nwk").replacen(",overlap=default", "", 2));
    assert!(folder.ok(&format!("{run} --replicates 4")).err.contains("2 of its replicates come from a release"));
}
