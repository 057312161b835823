//! Trees that come from other programs, or go to them. The files are in `tests/data/trees`.

use std::collections::BTreeSet;

use lsqtree::Tree;

use crate::Folder;

/// Returns the label of the branch that sets these taxa apart, if the tree has one.
fn label_of<'t>(tree: &'t Tree, taxa: &[&str]) -> Option<&'t str> {
    let mut below: Vec<BTreeSet<&str>> = vec![BTreeSet::new(); tree.nodes().len()];
    let wanted: BTreeSet<&str> = taxa.iter().copied().collect();
    let others: BTreeSet<&str> = tree.taxa().into_iter().filter(|name| !wanted.contains(name)).collect();
    for (number, node) in tree.nodes().iter().enumerate().skip(1).rev() {
        if tree.is_tip(number) {
            below[number].insert(node.name());
        }
        if below[number] == wanted || below[number] == others {
            return Some(node.label());
        }
        let own = std::mem::take(&mut below[number]);
        below[node.parent().unwrap()].extend(own);
    }
    None
}

#[track_caller]
pub fn assert_has_clades(tree: &Tree, clades: &[&[&str]]) {
    for clade in clades {
        assert!(label_of(tree, clade).is_some(), "{clade:?} in {tree}");
    }
}

fn tree(folder: &Folder, arguments: &str) -> Tree {
    folder.ok(&format!("lsqtree {arguments}")).out.parse().unwrap()
}

#[test]
fn support_in_comments_and_in_astrals_labels_stays_with_its_split() {
    let folder = Folder::with_data("trees");
    folder.ok("sed 's/\\[/[\\&\\&NHX:B=/g' rax.nwk >nhx.nwk; sed 's/\\[/[\\&height=2,posterior=/g' rax.nwk >beast.nwk");
    let splits: [&[&str]; 5] =
        [&["Avo", "Bex"], &["Cid", "Dun"], &["Cid", "Dun", "Eko"], &["Fay", "Gul"], &["Fay", "Gul", "Hob"]];
    for file in ["rax.nwk", "nhx.nwk", "beast.nwk"] {
        let rooted = tree(&folder, &format!("fit {file} --outgroup Cid"));
        assert_eq!(splits.map(|split| label_of(&rooted, split).unwrap()), ["100", "81", "71", "61", "51"], "{file}");
    }
    let rooted = tree(&folder, "fit dna.fa --tree astral.nwk --outgroup Hob");
    let firsts = splits.map(|split| &label_of(&rooted, split).unwrap()[1..7]);
    assert_eq!(firsts, ["q1=0.8", "q1=0.7", "q1=0.6", "q1=0.9", "q1=0.4"]);
}

#[test]
fn new_support_can_follow_the_old() {
    let folder = Folder::with_data("trees");
    let appended = tree(&folder, "support --tree iq.nwk reps.nwk --transfer --append");
    assert_eq!(label_of(&appended, &["Avo", "Bex"]), Some("99.1/100/100"));
    assert!(folder.ok("lsqtree support --tree iq.nwk reps.nwk").err.contains("--append keeps them"));
}

#[test]
fn names_can_be_cut_and_match_when_rewritten() {
    let folder = Folder::with_data("trees");
    folder.ok("lsqtree infer desc.fa -o whole.nwk");
    for job in ["infer desc.fa", "fit desc.fa --tree whole.nwk", "consensus whole.nwk", "fit whole.nwk"] {
        let cut = tree(&folder, &format!("{job} --first-word"));
        assert!(cut.taxa().iter().all(|name| name.len() == 5 && name.ends_with(".1")), "{job}: {cut}");
    }
    folder.write("alike.fa", ">a 1\nACGT\n>a 2\nACGA\n>b\nACCA\n");
    folder.fails("lsqtree dist alike.fa --first-word", 1, "several names have the first word 'a'");
    for command in ["fit", "add"] {
        let ran = folder.ok(&format!("lsqtree {command} colon.fa --tree colon.nwk"));
        assert!(ran.err.contains("8 names were matched with underscores"), "{}", ran.err);
    }
    assert!((tree(&folder, "fit colon.fa --tree colon.nwk").length() - 0.440).abs() < 5e-4);
}

#[test]
fn branches_of_no_length_can_be_collapsed() {
    let collapsed = tree(&Folder::with_data("trees"), "infer ident.fa --accurate --collapse --report run.html");
    let copies = collapsed.nodes().iter().filter(|node| node.name().starts_with("Cid"));
    assert_eq!(copies.map(|tip| tip.parent()).collect::<BTreeSet<_>>().len(), 1, "{collapsed}");
    assert_eq!(collapsed.nodes().len(), 12 + 7, "only the three branches among the copies go");
}

#[test]
fn a_time_tree_is_collapsed_where_nothing_changed_and_its_tips_keep_their_dates() {
    let folder = Folder::new();
    let shape = |job: &str| {
        let tree = tree(&folder, &format!("infer examples/outbreak.fasta --accurate --outgroup t1 {job}"));
        let mut depths = vec![0.0];
        for node in &tree.nodes()[1..] {
            depths.push(depths[node.parent().unwrap()] + node.length().unwrap());
        }
        let named = tree.nodes().iter().zip(depths).filter(|(node, _)| !node.name().is_empty());
        let tips: BTreeSet<String> = named.map(|(node, depth)| format!("{} {depth:.4}", node.name())).collect();
        (tips, tree)
    };
    let (tips, whole) = shape("--dates examples/outbreak.csv");
    let (collapsed_tips, collapsed) = shape("--dates examples/outbreak.csv --collapse");
    assert!(collapsed.nodes().len() < whole.nodes().len());
    assert_eq!(lsqtree::compare(&collapsed, &shape("--collapse").1).unwrap().robinson_foulds, 0);
    assert_eq!(collapsed_tips, tips);
}

#[test]
fn a_node_with_a_date_is_not_collapsed_and_years_from_pandas_get_a_warning() {
    let folder = Folder::new();
    folder.write("t.nwk", "(((a:0.02,b:0.03):0,c:0.04):0.01,(d:0.01,e:0.05):0.02);");
    let dates = "a 2013.0\nb 2014.0\nc 2015.0\nd 2013.0\ne 2017.0\n";
    folder.write("tips.txt", dates);
    folder.write("all.txt", &format!("{dates}mrca(a,b) 2012.5\n"));
    let nodes = |table: &str| tree(&folder, &format!("fit t.nwk --dates {table} --collapse")).nodes().len();
    assert_eq!([nodes("tips.txt"), nodes("all.txt")], [8, 9]);
    assert!(folder.ok("lsqtree fit t.nwk --dates tips.txt").err.contains("every date is a year with .0"));
}

#[test]
fn a_root_that_is_collapsed_gets_a_warning() {
    let folder = Folder::with_data("trees");
    folder.ok("cp ident.fa other.fa");
    for job in ["infer ident.fa", "infer ident.fa --accurate", "genes ident.fa other.fa"] {
        let warns = |outgroup: &str| {
            let ran = folder.ok(&format!("lsqtree {job} --outgroup {outgroup} --collapse"));
            ran.err.contains("has made the root a polytomy")
        };
        // Cid has copies, so its branch has no length.
        assert!(warns("Cid") && !warns("Hob"), "{job}");
    }
}

#[test]
fn a_fault_in_a_later_tree_is_an_error_even_where_only_the_first_is_used() {
    let folder = Folder::with_data("trees");
    folder.write("good.nwk", "(Avo,Bex,(Cid,Dun));\n");
    folder.ok("cat good.nwk good.nwk good.nwk > t.nwk; echo '(Avo,Bex));' >> t.nwk");
    for job in [
        "draw t.nwk",
        "support --tree t.nwk good.nwk",
        "add ident.fa --tree t.nwk",
        "infer ident.fa --constraint t.nwk",
    ] {
        folder.fails(&format!("lsqtree {job}"), 1, "line 4");
    }
}

#[test]
fn a_dropped_outgroup_roots_the_tree_first() {
    let folder = Folder::with_data("trees");
    folder.write("dates.csv", "name,date\nAvo,2010\nBex,2011\nCid,2012\nDun,2013\nEko,2012\nFay,2003\nGul,2002\n");
    let jobs = [
        "fit true.nwk --taxa ingroup.txt",
        "fit dna.fa --tree true.nwk --drop Hob --report run.html --branches branches.tsv",
        "infer dna.fa --drop Hob --accurate --local-support",
        "infer dna.fa --taxa ingroup.txt --dates dates.csv --bootstrap 3 --report run.html",
        "build dna.fa --method nj --drop Hob",
        "consensus true.nwk --drop Hob",
        "support --tree true.nwk true.nwk --taxa ingroup.txt",
    ];
    for job in jobs {
        let ingroup = tree(&folder, &format!("{job} --outgroup Hob"));
        let sides = &ingroup.children()[0];
        let smaller = (sides[1] - sides[0]).min(ingroup.nodes().len() - sides[1]);
        assert_eq!((ingroup.taxa().len(), sides.len(), smaller), (7, 2, 3), "{job}: {ingroup}");
        assert_has_clades(&ingroup, &[&["Fay", "Gul"]]);
    }
    assert_eq!(tree(&folder, "infer dna.fa --drop Hob,Avo --drop Bex").taxa().len(), 5);
    for job in
        ["infer dna.fa", "dist dna.fa", "consensus true.nwk", "compare true.nwk true.nwk", "add dna.fa --tree true.nwk"]
    {
        folder.fails(&format!("lsqtree {job} --drop Hub"), 1, "--drop names 'Hub'");
    }
}

#[test]
fn trees_count_by_their_weights_after_a_burn_in() {
    let folder = Folder::with_data("trees");
    for job in ["consensus weighted.nex", "support --tree tieA.nwk weighted.nex"] {
        let counted = tree(&folder, job);
        assert_eq!(
            [["a", "b"], ["c", "d"], ["e", "f"]].map(|pair| label_of(&counted, &pair)),
            ["90", "90", "96"].map(Some)
        );
    }
    folder.ok("cat tieB.nwk tieB.nwk tieB.nwk tieA.nwk >chain.nwk");
    for (burn_in, support) in [("0", "25"), ("2", "50"), ("50%", "50"), ("80%", "100")] {
        let counted = tree(&folder, &format!("support --tree tieA.nwk chain.nwk chain.nwk --burn-in {burn_in}"));
        assert_eq!(label_of(&counted, &["a", "b"]), Some(support), "{burn_in}");
    }
    folder.fails("lsqtree consensus chain.nwk --burn-in 4", 1, "skips all of its 4 trees");
    folder.fails("lsqtree consensus chain.nwk --burn-in 0.25", 2, "as in 25%");
    folder.fails("lsqtree consensus - --burn-in 25% <chain.nwk", 2, "pipe");
}

#[test]
fn a_replicate_torn_in_mid_file_is_named() {
    let folder = Folder::with_data("trees");
    folder.fails("lsqtree consensus torn_comment.nwk", 1, "line 2: this line is torn");
    folder.fails("sed '2d; 4s/,t0.*//' torn_comment.nwk | lsqtree consensus -", 1, "line 3: this line is torn");
}

#[test]
fn the_order_of_the_files_decides_no_tie() {
    let folder = Folder::with_data("trees");
    let [first, second] =
        ["tieA.nwk tieB.nwk", "tieB.nwk tieA.nwk"].map(|files| tree(&folder, &format!("consensus --extended {files}")));
    assert_eq!(lsqtree::compare(&first, &second).map(|found| (found.robinson_foulds, found.splits)).unwrap(), (0, 6));
}

#[test]
fn jplace_numbers_its_root_and_warns_of_quotes() {
    let folder = Folder::with_data("trees");
    folder.ok("lsqtree add plain_names.csv --tree root_label.nwk --jplace out.jplace");
    assert!(folder.json("out.jplace")["tree"].as_str().unwrap().ends_with("{5})3{6};"));
    assert!(folder.ok("lsqtree add spaced.csv --tree spaced.nwk --jplace out.jplace").err.contains("pplacer"));
}

#[test]
fn a_large_tree_is_rooted_without_a_matrix() {
    let folder = Folder::new();
    let tips: String = (1..1200).map(|tip| format!(",t{tip}:1):1")).collect();
    folder.write("ladder.nwk", &format!("{}t0:1{tips};", "(".repeat(1199)));
    let ran = folder.ok("lsqtree fit ladder.nwk --outgroup t0");
    assert!(ran.out.starts_with("(t0:0.5,") && ran.err.contains("in a sample of 1000 taxa"), "{}", ran.err);
}
