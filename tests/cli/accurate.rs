//! `--accurate`, from the file to the record.

use crate::Folder;

/// How many splits only one of the trees of two files has.
fn differences(folder: &Folder, first: &str, second: &str) -> usize {
    folder.ok(&format!("lsqtree compare {first} {second}")).out.trim().parse().unwrap()
}

#[test]
fn its_scores_and_its_least_squares_lengths_are_those_of_a_fit() {
    let folder = Folder::with_answers();
    for flags in ["", "--balanced --model jc69", "--power 0 --allow-negative --midpoint"] {
        folder.ok(&format!(
            "lsqtree infer m200.fa --accurate --lengths least-squares {flags} -o best.nwk --json best.json"
        ));
        folder.ok(&format!("lsqtree fit m200.fa --tree best.nwk {flags} --json fit.json"));
        let [best, fit] = ["best.json", "fit.json"].map(|file| folder.json(file)["trees"][0].clone());
        for key in ["sum_of_squares", "tree_length", "score"] {
            assert!((best[key].as_f64().unwrap() / fit[key].as_f64().unwrap() - 1.0).abs() < 1e-7, "{key} {flags}");
        }
        assert!(best["refinement"]["model"] == "gtr" && best["refinement"]["moves"].as_u64() > Some(0));
    }
    let methods = folder.json("best.json")["methods"].to_string();
    for words in ["halved", "ancestral sequences", "GTR", "then fitted by ordinary least squares", "midpoint"] {
        assert!(methods.contains(words), "{words}: {methods}");
    }
}

#[test]
fn on_a_matrix_it_finds_the_tree_of_balanced_weights() {
    let folder = Folder::with_answers();
    folder
        .ok("lsqtree dist m200.fa -o m.phy; lsqtree infer m.phy -o plain.nwk; lsqtree infer m.phy --balanced -o b.nwk");
    folder.ok("lsqtree infer m.phy --accurate -o a.nwk --json run.json");
    assert!(differences(&folder, "a.nwk", "b.nwk") == 0 && differences(&folder, "a.nwk", "plain.nwk") > 0);
    let record = folder.json("run.json");
    assert!(record["settings"]["accurate"] == true && !record["methods"].to_string().contains("ancestral"));
}

#[test]
fn neither_the_threads_nor_the_order_of_the_file_change_the_tree() {
    let folder = Folder::with_answers();
    let one = folder.ok("lsqtree infer m200.fa --accurate --threads 1 | tee a.nwk").out;
    assert_eq!(folder.ok("lsqtree infer m200.fa --accurate --threads 5").out, one);
    folder.ok("paste - - <m200.fa | sort -k2 | tr '\\t' '\\n' | lsqtree infer - --accurate -o b.nwk");
    assert_eq!(differences(&folder, "a.nwk", "b.nwk"), 0);
}

#[test]
fn fragments_are_placed_at_least_as_well_as_by_balanced_weights() {
    let folder = Folder::with_answers();
    folder.ok("lsqtree infer fragments.fa --accurate -o a.nwk; lsqtree infer fragments.fa --balanced -o b.nwk");
    assert!(differences(&folder, "a.nwk", "fragments_true.nwk") <= differences(&folder, "b.nwk", "fragments_true.nwk"));
}

#[test]
fn replicates_are_refined_too_and_shards_add_up() {
    let folder = Folder::new();
    let run = "lsqtree bootstrap examples/simulated.fasta --replicates 12";
    folder.ok(&format!("for i in 1 2; do {run} --accurate --shard $i/2 --threads $i -o $i.nwk --json run.json; done"));
    assert!(folder.json("run.json")["methods"].to_string().contains("ancestral sequences"));
    let ran = folder.ok("lsqtree infer examples/simulated.fasta --accurate --bootstrap 12");
    assert!(ran.err.contains("support by 12 replicates of the bootstrap"), "{}", ran.err);
    let whole = ran.out;
    let merged = "lsqtree infer examples/simulated.fasta --accurate | lsqtree support --tree - 1.nwk 2.nwk";
    assert_eq!(folder.ok(merged).out, whole);
    folder.fails(&format!("{run} --shard 1/2 --resume -o 1.nwk"), 1, "other settings");
    let unrefined = folder.ok(&format!("{run} --balanced --shard 1/2 | lsqtree compare - 1.nwk")).out;
    assert!(unrefined.lines().any(|count| count != "0"), "{unrefined}");
}

#[test]
fn sequences_that_would_not_fit_are_refused_before_the_search() {
    let folder = Folder::new();
    let mut state = 1u64;
    let mut fasta = String::new();
    for taxon in 0..60 {
        fasta += &format!(">t{taxon}\n");
        for site in 0..100_000 {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            fasta.push(
                b"ARNDCQEGHILKMFPSTWYV"[if state >> 62 == 0 { (state >> 40) as usize % 20 } else { site % 20 }].into(),
            );
        }
        fasta += "\n";
    }
    folder.write("long.fa", &fasta);
    let limited = "ulimit -v 1500000; lsqtree infer long.fa --model poisson --threads 2 --device cpu";
    folder.ok(limited);
    folder.fails(&format!("{limited} --accurate"), 1, "likelihood of the sequences");
}

#[test]
fn copies_of_an_ancestor_lend_no_support_to_their_clade() {
    let folder = Folder::new();
    let mut fasta = String::new();
    for taxon in 0..7 {
        let mut sequence = "ACGT".repeat(500);
        if taxon >= 3 {
            sequence.replace_range(100 * taxon..100 * taxon + 8, "GTACGTAC");
        }
        fasta += &format!(">t{taxon}\n{sequence}\n");
    }
    folder.write("star.fa", &fasta);
    folder.write("copies.nwk", "(((t0,t1),t2),(t3,t4),(t5,t6));");
    let support = "lsqtree bootstrap star.fa --accurate --replicates 100 | lsqtree support --tree copies.nwk -";
    let tree: lsqtree::Tree = folder.ok(support).out.parse().unwrap();
    let supports: Vec<f64> = tree.nodes().iter().filter_map(lsqtree::Node::support).collect();
    assert!(supports.len() == 4 && supports.iter().all(|&support| support < 40.0), "{tree}");
}

#[test]
fn a_replicate_whose_taxa_share_no_site_does_not_end_the_run() {
    let folder = Folder::new();
    folder.write("gaps.fa", ">a\nAC------\n>b\n-CGT----\n>c\n---TGA--\n>d\n-----ACT\n");
    let told = folder.ok("lsqtree infer gaps.fa --model p --min-overlap 1 --accurate --bootstrap 20").err;
    assert!(told.contains("no distance joined"), "{told}");
}
