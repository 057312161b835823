//! Lengths by likelihood, and alignments of only variable sites.

use lsqtree::Tree;
use serde_json::Value;

use crate::Folder;

fn tree(folder: &Folder, command: &str) -> Tree {
    folder.ok(&format!("lsqtree {command}")).out.parse().unwrap()
}

fn path(tree: &Tree, first: &str, second: &str) -> f64 {
    tree.path_lengths().unwrap().subset(&[first, second]).unwrap().get(0, 1).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() <= share, "{found} is not {expected}");
}

/// Runs a command, and returns the record of its first tree.
fn recorded(folder: &Folder, command: &str) -> Value {
    folder.ok(&format!("lsqtree {command} -o best.nwk --json run.json"));
    folder.json("run.json")["trees"][0].clone()
}

/// IQ-TREE 2.0.7 gives this topology a length of 4.08 and a log-likelihood of -11751.77 under GTR+G. The true length is 4.01.
#[test]
fn every_job_gives_the_length_under_rate_variation() {
    let folder = Folder::with_data("lengths");
    folder.ok("grep '>' gamma.fa | tr -d '>' | head -25 >some.txt; lsqtree infer gamma.fa --taxa some.txt -o some.nwk");
    let commands = [
        "infer gamma.fa --accurate",
        "infer gamma.fa --accurate --window 20",
        "infer gamma.fa --accurate --constraint gamma.true.nwk --midpoint",
        "infer gamma.fa --accurate --search thorough --restarts 2",
        "fit gamma.fa --tree gamma.true.nwk --lengths likelihood",
        "add gamma.fa --tree some.nwk --lengths likelihood",
    ];
    for command in commands {
        let best = recorded(&folder, command);
        assert_near(best["tree_length"].as_f64().unwrap(), 4.08, 0.02);
        assert!(best["lengths"] == "likelihood" && best["refinement"]["rate_classes"] == 4, "{command}");
        assert!(
            folder.json("run.json")["methods"].to_string().contains("lengths were estimated by maximum likelihood")
        );
    }
    assert_near(recorded(&folder, commands[0])["log_likelihood"].as_f64().unwrap(), -11751.77, 1e-5);
    let replicates = folder.ok("lsqtree bootstrap gamma.fa --accurate --replicates 10").out;
    assert_near(replicates.lines().map(|line| line.parse::<Tree>().unwrap().length()).sum(), 40.8, 0.1);
}

#[test]
fn least_squares_lengths_can_still_be_had_with_a_warning_and_the_same_scores() {
    let folder = Folder::with_data("lengths");
    for window in ["", "--window 20"] {
        let likely = recorded(&folder, &format!("infer gamma.fa --accurate {window}"));
        let old = recorded(&folder, &format!("infer gamma.fa --accurate {window} --lengths least-squares"));
        assert_near(old["tree_length"].as_f64().unwrap(), 2.36, 0.01);
        assert!(old["lengths"] == "least-squares" && old["log_likelihood"].is_null());
        assert_eq!((&old["sum_of_squares"], &old["score"]), (&likely["sum_of_squares"], &likely["score"]));
        assert_eq!(folder.json("run.json")["warning_kinds"][0], "risky_setting");
    }
    assert_eq!(recorded(&folder, "infer gamma.fa")["lengths"], "least-squares");
    folder.fails("lsqtree infer gamma.fa --lengths likelihood", 2, "only for --accurate");
    folder.fails("lsqtree infer examples/sarich.phy --accurate --lengths likelihood", 1, "DNA or protein");
}

#[test]
fn iq_tree_gives_the_same_log_likelihood_for_the_written_tree_and_model() {
    let folder = Folder::with_data("lengths");
    if !folder.has("IQ-TREE", "iqtree2 --version", "LSQTREE_REQUIRE_TOOLS") {
        return;
    }
    // Each two bases become an amino acid. The first sequence also gets sites that no other has.
    let mut protein = String::new();
    for (number, record) in folder.read("gamma.fa").split('>').skip(1).enumerate() {
        let (name, bases) = record.split_once('\n').unwrap();
        let states: Vec<usize> = bases.chars().filter_map(|base| "ACGT".find(base)).collect();
        let residues = states.chunks(2).map(|pair| b"ARNDCQEGHILKMFPS"[4 * pair[0] + pair[1]] as char);
        protein += &format!(">{name}\n{}{}\n", residues.collect::<String>(), if number == 0 { "WYV" } else { "---" });
    }
    folder.write("protein.fa", &protein);
    for (file, flags) in [("gamma.fa", ""), ("protein.fa", ""), ("identical.fa", ""), ("core_snps.aln", "--midpoint")] {
        let best = recorded(&folder, &format!("infer {file} --accurate {flags}"));
        let model = best["refinement"]["iqtree_model"].as_str().unwrap();
        folder.ok(&format!("iqtree2 -s {file} -te best.nwk -blfix -keep-ident -m '{model}' -pre peer -redo -quiet"));
        let report = folder.read("peer.iqtree");
        let figure = report.split("Log-likelihood of the tree: ").nth(1).unwrap().split(' ').next().unwrap();
        let (own, peer) = (best["log_likelihood"].as_f64().unwrap(), figure.parse::<f64>().unwrap());
        assert!((own - peer).abs() < 0.05, "{file}: {own} against {peer}");
    }
}

/// FastTree and IQ-TREE put A and B 5.02 changes apart.
#[test]
fn a_masked_sequence_does_not_draw_two_complete_ones_together() {
    let folder = Folder::with_data("lengths");
    assert_near(1000.0 * path(&tree(&folder, "infer nmask.fa --accurate"), "A", "B"), 5.02, 0.01);
    assert!(folder.ok("lsqtree infer nmask.fa").err.contains("use --accurate"));
    assert!(!folder.ok("lsqtree infer nmask.fa --accurate").err.contains("warning"));
}

#[test]
fn a_tree_in_another_unit_keeps_its_lengths_and_gets_new_ones_in_that_unit() {
    let folder = Folder::with_data("lengths");
    folder.write("years.nwk", "(A:0.5,B:0.5,(E:1.5,(C:0.5,D:0.5):1):0);");
    for (file, unit) in [("keep.nwk", 1.0), ("years.nwk", 0.05)] {
        let ran = folder.ok(&format!("lsqtree add keep.fa --tree {file} --keep-lengths --json run.json"));
        let grown: Tree = ran.out.parse().unwrap();
        assert_near(path(&grown, "C", "D"), 20.0 * unit, 1e-9);
        assert_near(path(&grown, "C", "Q"), 15.0 * unit, 0.03);
        assert_near(path(&grown, "D", "Q"), 35.0 * unit, 0.03);
        assert!(ran.err.contains("converted"), "{}", ran.err);
        assert!(folder.json("run.json")["trees"][0]["percent_standard_deviation"].as_f64() < Some(2.0));
    }
}

#[test]
fn the_placements_of_add_are_in_the_lengths_by_likelihood() {
    let folder = Folder::with_data("lengths");
    folder.ok("grep '>' gamma.fa | tr -d '>' | head -29 >some.txt; lsqtree infer gamma.fa --taxa some.txt -o some.nwk");
    let grown = tree(&folder, "add gamma.fa --tree some.nwk --lengths likelihood --jplace new.jplace");
    let jplace = folder.json("new.jplace");
    let (name, place) = (jplace["placements"][0]["n"][0].as_str().unwrap(), &jplace["placements"][0]["p"][0]);
    let old: Tree = jplace["tree"].as_str().unwrap().replace('{', "[").replace('}', "]").parse().unwrap();
    let tip = grown.nodes().iter().position(|node| node.name() == name).unwrap();
    let sister = grown.children()[grown.nodes()[tip].parent().unwrap()].iter().copied().find(|&node| node != tip);
    assert_near(place[4].as_f64().unwrap(), grown.nodes()[tip].length().unwrap(), 1e-9);
    assert_near(place[3].as_f64().unwrap(), grown.nodes()[sister.unwrap()].length().unwrap(), 1e-9);
    assert_near(old.length() + place[4].as_f64().unwrap(), grown.length(), 1e-9);
}

#[test]
fn variable_sites_with_the_counts_of_the_others_give_the_results_of_the_whole_alignment() {
    let folder = Folder::with_data("lengths");
    assert!(folder.ok("lsqtree dist core_snps_unsaturated.aln").err.contains("--constant-sites"));
    // Uneven counts, so that their order matters.
    let more = format!("{}{}{}", "A".repeat(3000), "C".repeat(1000), "G".repeat(100));
    folder.ok(&format!("sed '/^>/!s/$/{more}/' core_full.aln >full.aln"));
    let snps = "core_snps_unsaturated.aln --constant-sites 5500,3500,2600,2500";
    for model in ["p", "k2p", "tn93", "f84 --gamma 0.5", "logdet"] {
        let [own, whole] = [snps, "full.aln"].map(|input| folder.ok(&format!("lsqtree dist {input} --model {model}")));
        assert_eq!(own.out, whole.out, "{model}");
        assert!(!own.err.contains("warning"), "{}", own.err);
    }
    let [own, whole] = [snps, "full.aln"].map(|input| recorded(&folder, &format!("infer {input} --accurate")));
    assert_near(own["tree_length"].as_f64().unwrap(), whole["tree_length"].as_f64().unwrap(), 2e-3);
    assert_near(own["log_likelihood"].as_f64().unwrap(), whole["log_likelihood"].as_f64().unwrap(), 5e-6);
    let genome = tree(
        &folder,
        "infer core_snps_unsaturated.aln --accurate --constant-sites 900000000,600000000,600000000,900000000",
    );
    assert_near(3e9 * genome.length(), 42.0, 0.01);
    for flags in ["--jackknife", "--accurate"] {
        let replicates = folder.ok(&format!("lsqtree bootstrap {snps} --replicates 10 {flags}")).out;
        assert_near(replicates.lines().map(|line| line.parse::<Tree>().unwrap().length()).sum(), 420.0 / 14142.0, 0.05);
    }
    assert!(folder.ok("lsqtree dist core_full.aln --constant-sites 1,1,1,1").err.contains("count twice"));
    folder.fails("lsqtree dist core_full.aln --constant-sites 1,2,3", 2, "four whole numbers");
    folder.fails("lsqtree dist examples/sarich.phy --constant-sites 1,2,3,4", 2, "is for an alignment");
}

#[test]
fn a_masked_sequence_lacks_its_share_of_the_constant_sites_too() {
    let folder = Folder::new();
    let [whole, half] = ["CG".repeat(100), "CG".repeat(50) + &"N".repeat(100)];
    folder.write("snps.fa", &format!(">a\n{}\n>whole\n{whole}\n>half\n{half}\n", "AT".repeat(100)));
    for model in ["k2p", "logdet"] {
        let best = tree(&folder, &format!("infer snps.fa --constant-sites 50000,50000,50000,50000 --model {model}"));
        assert_near(path(&best, "a", "half"), 0.001, 0.01);
        assert_near(path(&best, "a", "whole"), 0.001, 0.01);
    }
}

#[test]
fn a_tip_of_only_unknowns_keeps_its_length() {
    let folder = Folder::with_data("lengths");
    folder.write("blank.fa", &format!("{}>blank\n{}\n", folder.read("keep.fa"), "N".repeat(1000)));
    folder.write("old.nwk", "(A:0.01,B:0.01,(E:0.03,(C:0.01,D:0.01):0.02):0,blank:0.005);");
    let grown = tree(&folder, "add blank.fa --tree old.nwk --lengths likelihood");
    let blank = grown.nodes().iter().find(|node| node.name() == "blank").unwrap();
    assert_near(blank.length().unwrap(), 0.005, 0.1);
}

#[test]
fn variable_sites_alone_give_lengths_in_proportion_to_their_changes() {
    let folder = Folder::with_data("lengths");
    for flags in ["", "--accurate"] {
        let best = tree(&folder, &format!("infer core_snps.aln {flags}"));
        for (first, second, changes) in [("a", "b", 3.0), ("b", "c", 8.0), ("c", "Reference", 53.0)] {
            assert_near(60.0 * path(&best, first, second), changes, 0.01);
        }
    }
    // Distant sequences have no constant sites either, and still need their correction.
    folder.write("far.fa", ">a\nACGTACGTACGTAAGG\n>b\nCGTACGTAACGTCAGT\n>c\nGTACGTACCGTAACGA\n>d\nTACGTACGGTACAGTC\n");
    assert!(folder.ok("lsqtree dist far.fa").err.contains("model k2p"));
}

/// The fingerprint is the one that was stored when such an alignment got Kimura's distances.
#[test]
fn replicates_of_variable_sites_keep_their_fingerprint() {
    let folder = Folder::with_data("lengths");
    let job = "lsqtree bootstrap core_snps_unsaturated.aln --replicates 2 --json run.json";
    folder.ok(job);
    assert_eq!(folder.json("run.json")["fingerprint"], "90856614203f6e6a");
    folder.ok(&format!("{job} --constant-sites 1,2,3,4"));
    assert_ne!(folder.json("run.json")["fingerprint"], "90856614203f6e6a");
}
