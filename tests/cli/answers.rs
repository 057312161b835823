//! Inputs and flags that could give a wrong answer with no warning. The files are in `tests/data/answers`.

use std::collections::BTreeSet;

use lsqtree::Tree;

use crate::Folder;

/// Each inner node's tips, joined in their sorted order, with the support of its branch.
fn clades(newick: &str) -> Vec<(String, Option<f64>)> {
    let tree: Tree = newick.parse().unwrap();
    let mut below = vec![BTreeSet::new(); tree.nodes().len()];
    let mut clades = Vec::new();
    for (at, node) in tree.nodes().iter().enumerate().skip(1).rev() {
        if tree.is_tip(at) {
            below[at].insert(node.name());
        } else {
            clades.push((below[at].iter().copied().collect(), node.support()));
        }
        let own = std::mem::take(&mut below[at]);
        below[node.parent().unwrap()].extend(own);
    }
    clades
}

/// The first tree of a command's record.
fn record(folder: &Folder, command: &str) -> serde_json::Value {
    folder.ok(&format!("lsqtree {command} --json run.json"));
    folder.json("run.json")["trees"][0].clone()
}

fn number(folder: &Folder, command: &str, key: &str) -> f64 {
    record(folder, command)[key].as_f64().unwrap()
}

#[test]
fn fragments_that_share_three_sites_do_not_take_over_the_tree() {
    let folder = Folder::with_answers();
    let ran = folder.ok("lsqtree infer fragments.fa --bootstrap 100 -q | lsqtree compare - fragments_true.nwk -q");
    assert_eq!((ran.out.as_str(), ran.err.lines().count()), ("0\n", 1), "{}", ran.err);
    assert!(ran.err.contains("'t1'") && ran.err.contains("'t5'") && ran.err.contains("--min-overlap"), "{}", ran.err);
    let whole = folder.ok("lsqtree infer fragments_no_overlap.fa -q | lsqtree compare - fragments_true.nwk");
    assert_eq!(whole.out, "0\n");
    let as_matrix = folder.ok("lsqtree dist fragments.fa --min-overlap 3 -q | lsqtree infer - -q").err;
    assert!(as_matrix.contains("between 't5' and 't1' contradicts") && as_matrix.contains("NA"), "{as_matrix}");
}

#[test]
fn support_under_a_clock_counts_rooted_clades() {
    let folder = Folder::with_answers();
    let labelled = folder.ok("lsqtree infer clock_support.fa --clock --bootstrap 100").out;
    folder.ok(
        "lsqtree bootstrap clock_support.fa --clock -o all.nwk; lsqtree infer clock_support.fa --clock -o best.nwk",
    );
    let replicates: Vec<_> = folder.read("all.nwk").lines().flat_map(clades).map(|clade| clade.0).collect();
    for (clade, support) in clades(&labelled) {
        assert_eq!(support, Some(replicates.iter().filter(|&other| *other == clade).count() as f64), "{clade}");
    }
    assert!(clades(&labelled).contains(&("abef".to_owned(), Some(41.0))), "{labelled}");
    assert_eq!(folder.ok("lsqtree support --tree best.nwk all.nwk").out, labelled);
    let unrooted = folder.ok("lsqtree support --tree best.nwk all.nwk --unrooted").out;
    assert!(clades(&unrooted).contains(&("abef".to_owned(), Some(100.0))), "{unrooted}");
    assert!(folder.ok("lsqtree consensus all.nwk --rooted --extended").out.parse::<Tree>().unwrap().is_rooted());
}

#[test]
fn identical_sequences_get_no_support_under_given_covariances() {
    let (folder, job) = (Folder::with_answers(), "identical.fa --covariance identity21.txt");
    // With their lengths, the branches among identical sequences would get no label.
    folder.ok(&format!("lsqtree infer {job} | sed 's/:[^,);]*//g' >shape.nwk"));
    let ran = folder.ok(&format!("lsqtree bootstrap {job} | lsqtree support --tree shape.nwk -"));
    let mut supports: Vec<f64> = clades(&ran.out).iter().map(|clade| clade.1.unwrap()).collect();
    supports.sort_by(f64::total_cmp);
    // Five identical sequences have 105 rooted arrangements, and a clade is in at most a seventh of them.
    assert!(supports[2] < 25.0 && supports[3] == 100.0, "{}", ran.out);
}

#[test]
fn a_midpoint_needs_lengths() {
    let folder = Folder::with_answers();
    folder.write("zeros.nwk", "(f:0,e:0,((c:0,d:0):0,(a:0,b:0):0):0);");
    folder.write("some.nwk", "(f,e:1,((c,d),(a:9,b)));");
    for tree in ["no_lengths.nwk", "zeros.nwk", "some.nwk"] {
        for job in [format!("fit --tree {tree} --midpoint"), format!("infer --start {tree} --search none")] {
            let fitted = record(&folder, &format!("{job} six.phy --clock"));
            assert!(fitted["newick"].as_str().unwrap().starts_with("(f:15,"), "{job}: {fitted}");
            assert!(fitted["sum_of_squares"].as_f64() < Some(1e-20));
        }
    }
    folder.fails("lsqtree consensus no_lengths.nwk --midpoint", 2, "a consensus has none");
    folder.fails("lsqtree support --tree no_lengths.nwk no_lengths.nwk --midpoint", 1, "has no length");
}

#[test]
fn a_balanced_search_is_never_worse_than_its_start() {
    let folder = Folder::with_answers();
    let start = number(&folder, "infer balanced_worse.fa --balanced --search none", "sum_of_squares");
    assert!(number(&folder, "infer balanced_worse.fa --balanced", "sum_of_squares") <= start * (1.0 + 1e-9));
    assert!(folder.ok("lsqtree infer balanced_worse.fa --balanced").err.contains("gain over the starting tree"));
}

#[test]
fn minimum_evolution_searches_however_far_two_clusters_are() {
    let folder = Folder::with_answers();
    let flags = "--criterion me --power 0 --allow-negative";
    for name in ["me_far", "me_near"] {
        let found = number(&folder, &format!("infer {name}.phy {flags} --start me_start.nwk -o {name}.nwk"), "score");
        assert!(found < number(&folder, &format!("fit {name}.phy {flags} --tree me_true.nwk"), "score"), "{name}");
    }
    assert_eq!(folder.ok("lsqtree compare me_far.nwk me_near.nwk").out, "0\n");
}

#[test]
fn labels_with_marks_move_with_their_branches() {
    let folder = Folder::with_answers();
    let rooted = folder.ok("lsqtree fit six.phy --tree percent_labels.nwk --outgroup a").out;
    let labelled: Vec<_> = clades(&rooted).into_iter().filter_map(|(clade, support)| Some((clade, support?))).collect();
    let expected = [("ef", 80.0), ("cd", 60.0), ("cdef", 95.0)].map(|(clade, support)| (clade.to_owned(), support));
    assert!(labelled == expected && rooted.contains(")95%:"), "{rooted}");
    let named = folder.ok("echo '(((a,b)Canis,(c,d)),e,f);' | lsqtree fit six.phy --tree - --outgroup a");
    assert!(named.err.contains("which taxa lie below 'Canis'"), "{}", named.err);
}

#[test]
fn a_pair_of_weight_zero_is_left_out_of_the_percent_deviation() {
    let command = "infer zero_weight.phy --weights zero_weight_w.phy --power 2";
    assert!((number(&Folder::with_answers(), command, "percent_standard_deviation") - 2.343).abs() < 5e-4);
}

#[test]
fn weights_beside_given_covariances_get_a_warning() {
    for (flag, value) in [("--weights", "gls_w.phy"), ("--power", "4"), ("--sites", "10")] {
        let ran =
            Folder::with_answers().ok(&format!("lsqtree infer gls.phy --covariance identity28.txt {flag} {value} -q"));
        assert!(ran.err.starts_with(&format!("warning: {flag} ")), "{}", ran.err);
    }
}

#[test]
fn the_methods_text_names_the_construction() {
    let folder = Folder::with_answers();
    for (method, name) in [("nj", "neighbour joining (Saitou"), ("upgma", "UPGMA"), ("addtree", "ADDTREE")] {
        folder.ok(&format!("lsqtree build six.phy --method {method} --report r.html"));
        assert!(folder.read("r.html").contains(&format!("The tree was built by {name}")), "{method}");
        folder.ok(&format!("lsqtree infer six.phy --start {method} --search none --report r.html"));
        assert!(folder.read("r.html").contains(&format!("The topology comes from {name}")), "{method}");
    }
}

#[test]
fn distances_at_rounding_level_count_as_zero() {
    let folder = Folder::with_answers();
    let ran = folder.ok("lsqtree infer tiny_distance.phy");
    assert!(ran.out.ends_with(";\n") && ran.err.contains("between 't6' and 't7' contradicts"), "{}", ran.err);
    assert!((number(&folder, "infer epsilon_duplicates.phy", "sum_of_squares") - 0.5685).abs() < 5e-5);
}

#[test]
fn standard_errors_need_a_degree_of_freedom() {
    let folder = Folder::with_answers();
    let errors = |flags: &str| {
        let table =
            folder.ok(&format!("lsqtree infer three.phy --standard-errors --branches - -o tree.nwk {flags}")).out;
        table.lines().skip(1).map(|line| line.split('\t').nth(4).unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(errors(""), ["NA"; 3]);
    // Each length is half a sum of three distances, whose variances add up to 12.
    assert!(
        errors("--variances three.phy").iter().all(|error| (error.parse::<f64>().unwrap() - 3f64.sqrt()).abs() < 1e-9)
    );
}

#[test]
fn output_goes_through_a_dangling_link() {
    let folder = Folder::with_answers();
    folder.ok("mkdir res; ln -s res/link out.nwk; ln -s t.nwk res/link; lsqtree infer six.phy -o out.nwk");
    assert!(folder.path("out.nwk").is_symlink() && folder.read("res/t.nwk").ends_with(";\n"));
    folder.fails("ln -s loop loop; lsqtree infer six.phy -o loop", 1, "symbolic links");
}

/// The program's own size differs by build, so the limits begin where it can just start.
#[test]
#[cfg(target_os = "linux")]
fn a_tight_memory_limit_gives_a_tree_or_an_error() {
    let folder = Folder::with_answers();
    let under = |kib: usize, job: &str| folder.run(&format!("ulimit -v {kib}; exec lsqtree {job} --threads 2"));
    let least = (10..200).map(|mib| 1000 * mib).find(|&kib| under(kib, "infer three.phy").status == Some(0)).unwrap();
    let mut refusals = 0;
    for kib in (least..least + 20_000).step_by(500) {
        let ran = under(kib, "infer m200.fa --bootstrap 6");
        let is_refusal = ran.status == Some(1) && ran.err.contains("error: ") && ran.err.contains("memory");
        assert!(ran.status == Some(0) || is_refusal, "{kib}: {:?} {}", ran.status, ran.err);
        refusals += usize::from(is_refusal);
    }
    assert!(refusals > 0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_too_large_is_refused_as_soon_as_its_size_is_known() {
    let folder = Folder::new();
    folder.write("large.fa", &(0..12_000).map(|taxon| format!(">t{taxon}\nACGT\n")).collect::<String>());
    // The matrix alone would fit, and 12 bytes for each of its cells are the search with its matrix.
    let refusal = "the search for 12000 taxa needs 1.7 GB";
    folder.fails("ulimit -v 1500000; lsqtree infer large.fa --threads 2", 1, refusal);
    folder.fails("ulimit -v 1500000; printf '12000\\na\\nb 1.5\\n' | lsqtree infer - --threads 2", 1, refusal);
    folder.fails("printf '601\\na\\nb 1.5\\n' | lsqtree build - --method addtree", 1, "limited to 600 taxa");
}
