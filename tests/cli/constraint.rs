//! `--constraint`, from its file to the replicates.

use lsqtree::Tree;

use crate::Folder;

/// Taxa of the alignment that have nothing to do with each other, in two groups.
fn prepare(alignment: &str) -> (Folder, Tree) {
    let folder = Folder::new();
    let tree: Tree = folder.ok(&format!("lsqtree build {alignment} --method nj")).out.parse().unwrap();
    let taxa: Vec<&str> = tree.taxa().into_iter().step_by(4).collect();
    let text = format!("(({},{}),({},{}),{});", taxa[0], taxa[3], taxa[1], taxa[4], taxa[2]);
    folder.write("groups.nwk", &text);
    (folder, text.parse().unwrap())
}

fn assert_all_keep(trees: &str, constraint: &Tree) {
    assert!(!trees.is_empty());
    for line in trees.lines() {
        let held = line.parse::<Tree>().unwrap().pruned(&constraint.taxa()).unwrap();
        assert_eq!(lsqtree::compare(&held, constraint).unwrap().robinson_foulds, 0, "{held}");
    }
}

#[test]
fn replicates_and_dated_trees_keep_it() {
    let (folder, constraint) = prepare("examples/outbreak.fasta");
    for job in [
        "bootstrap --replicates 4",
        "bootstrap --replicates 4 --accurate",
        "infer --accurate --dates examples/outbreak.csv",
        "infer --dates examples/outbreak.csv",
    ] {
        let ran = folder.ok(&format!("lsqtree {job} examples/outbreak.fasta --constraint groups.nwk"));
        assert_all_keep(&ran.out, &constraint);
    }
}

#[test]
fn a_gpu_keeps_it() {
    let (folder, constraint) = prepare("examples/simulated.fasta");
    if !folder.has("a GPU", "lsqtree devices | grep -q ^gpu:0", "LSQTREE_REQUIRE_GPU") {
        return;
    }
    for job in ["infer --verify", "infer --balanced", "bootstrap --replicates 3", "bootstrap --replicates 3 --balanced"]
    {
        let ran = folder.ok(&format!("lsqtree {job} examples/simulated.fasta --constraint groups.nwk --device gpu"));
        assert_all_keep(&ran.out, &constraint);
    }
}

#[test]
fn its_cost_is_given_and_its_replicates_are_not_mixed_with_others() {
    let (folder, _) = prepare("examples/simulated.fasta");
    folder.ok("lsqtree infer examples/simulated.fasta --json free.json");
    let ran =
        folder.ok("lsqtree infer examples/simulated.fasta --constraint groups.nwk --constraint-cost --json run.json");
    let (free, held) = (folder.json("free.json"), folder.json("run.json"));
    assert_eq!(held["trees"][0]["free_score"], free["trees"][0]["score"]);
    assert!(held["trees"][0]["score"].as_f64() > free["trees"][0]["score"].as_f64());
    assert!(ran.err.contains("the constraint costs") && held["methods"].as_str().unwrap().contains("constraint"));
    let job = "lsqtree bootstrap examples/simulated.fasta --replicates 2 -o replicates.nwk --resume";
    folder.ok(job);
    folder.fails(&format!("{job} --constraint groups.nwk"), 1, "replicates.nwk");
}

#[test]
fn every_bootstrap_says_once_that_it_fixes_some_support() {
    let (folder, _) = prepare("examples/simulated.fasta");
    for (job, times) in [("infer", 0), ("infer --bootstrap 2", 1), ("bootstrap --replicates 2", 1)] {
        let ran = folder.ok(&format!("lsqtree {job} examples/simulated.fasta --constraint groups.nwk"));
        assert_eq!(ran.err.matches("every replicate keeps the constraint").count(), times, "{job}: {}", ran.err);
    }
}
