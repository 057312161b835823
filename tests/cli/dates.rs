//! `--dates`, from the table to the record.

use crate::Folder;

/// `examples/outbreak.fasta` was simulated at this rate, from a root of this date.
const RATE: f64 = 0.006;
const ROOT_DATE: f64 = 2020.16;

#[test]
fn the_intervals_of_a_simulated_outbreak_hold_its_rate_and_its_root() {
    let folder = Folder::new();
    let job = "lsqtree infer examples/outbreak.fasta --accurate --dates examples/outbreak.csv --bootstrap 50";
    let ran = folder.ok(&format!("{job} --json run.json"));
    assert!(!ran.err.contains("warning"), "{}", ran.err);
    assert_eq!(folder.ok(&format!("{job} --threads 1")).out, ran.out);
    let tree = &folder.json("run.json")["trees"][0];
    for (key, truth) in [("rate", RATE), ("root_date", ROOT_DATE)] {
        let [low, high] = [0, 1].map(|end| tree[format!("{key}_interval")][end].as_f64().unwrap());
        assert!(
            (low..high).contains(&truth) && (low..high).contains(&tree[key].as_f64().unwrap()),
            "{key}: {low} {high}"
        );
    }
}

#[test]
fn a_tree_alone_is_dated_and_its_scores_stay_those_of_its_distances() {
    let folder = Folder::new();
    folder.write("tree.nwk", "((a:0.01,b:0.03):0.01,c:0.05,d:0.02);");
    folder.write("dates.txt", "4\na 2003\nb 2005\nc 2004\nd 2003\n");
    folder.ok(
        "lsqtree fit tree.nwk --outgroup c --dates dates.txt --to nexus -o t.nex --json run.json --residuals r.tsv",
    );
    let tree = &folder.json("run.json")["trees"][0];
    assert!((tree["rate"].as_f64().unwrap() - 0.01).abs() < 1e-7 && tree["sum_of_squares"].as_f64() < Some(1e-20));
    assert!(folder.read("t.nex").contains("[&R]") && folder.read("t.nex").contains(")[&date=2000.00000];"));
    assert!(folder.read("r.tsv").contains("a\tb\t0.04\t0.04"));
    assert_eq!(folder.ok("lsqtree compare t.nex tree.nwk").out, "0\n");
    folder.fails("lsqtree fit tree.nwk --dates dates.txt --clock", 2, "--dates cannot be combined with --clock");
    folder.fails("lsqtree fit tree.nwk --dates dates.txt -o dates.txt", 2, "dates.txt");
}

#[test]
fn notes_over_several_lines_and_ditto_marks_lose_no_date() {
    let folder = Folder::new();
    folder.write("tree.nwk", "((a:0.01,b:0.03):0.01,c:0.05,d:0.02);");
    let dated = |notes: [&str; 4]| {
        let [a, b, c, d] = notes;
        folder.write("dates.csv", &format!("name,note,date\na,{a},2003\nb,{b},2005\nc,{c},2004\nd,{d},2003\n"));
        let ran = folder.ok("lsqtree fit tree.nwk --outgroup c --dates dates.csv --to nexus");
        (ran.out, ran.err.contains("warning"))
    };
    let plain = dated(["sick"; 4]);
    assert_eq!(dated(["\"sick,\nthen well\"", "sick", "\"1,200 m from\r\nd\"", "sick"]), plain);
    assert_eq!(dated(["sick", "\"", "\"", "well"]), plain);
}
