use crate::Folder;

#[test]
fn infer_writes_the_tree_the_summary_and_the_record() {
    let folder = Folder::new();
    let ran = folder.ok("gzip -c examples/sarich.phy | lsqtree infer - --outgroup cat,monkey --json run.json");
    assert!(
        ran.err.contains("sum of squares 0.03497807, percent standard deviation 3.599") && !ran.err.contains('\u{1b}')
    );
    let record = folder.json("run.json");
    assert_eq!(
        (&record["taxa"], &record["device"], &record["settings"]["search"]),
        (&8.into(), &"cpu".into(), &"spr".into())
    );
    assert!(record["seconds"]["search"].is_f64() && record["version"].is_string());
    assert_eq!(record["trees"][0]["newick"], ran.out.trim());
    assert!(ran.out.starts_with("((cat:"), "{}", ran.out);
    assert_eq!(folder.ok("lsqtree infer examples/sarich.phy --quiet").err, "");
}

#[test]
fn each_data_set_and_each_tree_gets_a_line() {
    let folder = Folder::new();
    assert_eq!(folder.ok("cat examples/sarich.phy examples/sarich.phy | lsqtree infer -").out.lines().count(), 2);
    folder.ok("for m in nj upgma addtree; do lsqtree build examples/sarich.phy --method $m; done > three.nwk");
    assert_eq!(
        folder.ok("lsqtree fit examples/sarich.phy --tree three.nwk --to nexus").out.matches("  TREE ").count(),
        3
    );
    assert_eq!(folder.ok("lsqtree compare examples/sarich-nj.nwk three.nwk").out.lines().next(), Some("0"));
}

#[test]
fn wrong_usage_exits_with_2_and_bad_input_with_1() {
    let folder = Folder::new();
    for (flags, words) in [
        ("--search everywhere", "possible values"),
        ("--power -1", "between 0 and 20"),
        ("--clock --criterion bme", "cannot be combined"),
        ("--model k2p", "for an alignment"),
        ("--covariance bulmer", "--sites"),
        ("-o same --json same", "two outputs"),
    ] {
        folder.fails(&format!("lsqtree infer examples/sarich.phy {flags}"), 2, words);
    }
    folder.fails("lsqtree fit examples/sarich.phy", 2, "--tree");
    folder.fails("lsqtree infer absent.phy", 1, "absent.phy");
    folder.fails("lsqtree infer examples/sarich.phy --outgroup yeti", 1, "'yeti'");
    folder.fails("head -n 5 examples/sarich.phy | lsqtree infer -", 1, "standard input, line 5");
    folder.fails("echo '(dog,cat,yeti);' | lsqtree fit examples/sarich.phy --tree -", 1, "only in the tree: 'yeti'");
}

#[test]
fn a_failed_run_leaves_earlier_output_whole() {
    let folder = Folder::new();
    folder.write("tree.nwk", "earlier");
    folder.fails("lsqtree infer examples/sarich.phy -o tree.nwk --report r.html --outgroup dog,cat", 1, "no branch");
    folder.fails("lsqtree infer examples/sarich.phy -o tree.nwk --json /dev/full", 1, "cannot write /dev/full");
    // The output is checked first: the missing input is never reached.
    folder.fails("lsqtree infer absent.phy -o nowhere/tree.nwk", 1, "cannot write nowhere/tree.nwk");
    assert_eq!(
        (folder.read("tree.nwk").as_str(), folder.ok("ls -A").out.as_str()),
        ("earlier", "examples\ntree.nwk\n")
    );
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let ran = Folder::new()
        .ok("{ lsqtree bootstrap examples/simulated.fasta --replicates 100000 -q; echo $? >&2; } | head -n 1");
    assert_eq!((ran.out.lines().count(), ran.err.as_str()), (1, "0\n"));
}

#[test]
fn weights_and_covariances_come_from_files() {
    let folder = Folder::new();
    folder.write("d.csv", ",a,b,c,d\na,0,1,3,2\nb,1,0,5,2\nc,3,5,0,4\nd,2,2,4,0\n");
    folder.write("w.csv", ",d,c,b,a\nd,1,1,1,1\nc,1,1,1,1\nb,1,1,1,1\na,1,1,1,1\n");
    folder.write(
        "v.txt",
        &(0..6)
            .map(|row| (0..6).map(|column| if row == column { "1 " } else { "0 " }).collect::<String>() + "\n")
            .collect::<String>(),
    );
    for flags in ["--power 0", "--weights w.csv", "--variances w.csv", "--covariance v.txt"] {
        let tree = folder.ok(&format!("echo '(a,b,(c,d));' | lsqtree fit d.csv --tree - --allow-negative {flags}")).out;
        // Bryant and Waddell's example.
        assert_eq!(tree, "(a:0,b:1,(c:3,d:1):0.5);\n", "{flags}");
    }
    folder.fails("lsqtree infer examples/sarich.phy --covariance v.txt", 1, "28 by 28");
}

#[test]
fn tables_keep_formulas_as_text() {
    let folder = Folder::new();
    folder.write("d.csv", ",=1+1,@b,c\n=1+1,0,3,4\n@b,3,0,5\nc,4,5,0\n");
    folder.ok("lsqtree infer d.csv --residuals pairs.tsv --branches branches.tsv");
    assert!(folder.read("pairs.tsv").contains("\n'=1+1\t'@b\t3\t3\t0\t0.11111"));
    assert!(folder.read("branches.tsv").contains("\n1\t0\t'=1+1\t1\tNA\t1\t'=1+1\t'=1+1\n"));
}

#[test]
fn help_completions_and_the_man_page_cover_the_flags() {
    let folder = Folder::new();
    assert!(folder.ok("lsqtree infer --help").out.starts_with("Examples:"));
    assert!(folder.ok("lsqtree completions bash").out.contains("--allow-negative"));
    assert!(folder.ok("lsqtree man").out.contains(r"\-\-allow\-negative"));
}

#[test]
fn outputs_that_share_standard_output_lose_nothing() {
    let folder = Folder::new();
    let expected = folder.ok("lsqtree infer examples/sarich.phy --branches -").out;
    for name in ["/dev/stdout", "both.txt"] {
        folder.ok(&format!("lsqtree infer examples/sarich.phy --branches {name} > both.txt"));
        assert_eq!(folder.read("both.txt"), expected);
    }
}
