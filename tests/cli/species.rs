//! Gene trees whose taxa differ: their species tree, their concordance, and their roots.

use lsqtree::{Node, Tree};

use crate::Folder;

fn supports(newick: &str) -> Vec<f64> {
    newick.parse::<Tree>().unwrap().nodes().iter().filter_map(Node::support).collect()
}

#[test]
fn each_gene_tree_is_judged_on_the_taxa_that_it_has() {
    let folder = Folder::with_data("genes");
    assert_eq!(folder.ok("lsqtree compare true.nwk genes.nwk --prune").out, "0\n0\n0\n0\n4\n");
    for flag in ["--prune", "--concordance"] {
        // These are the factors of IQ-TREE's --gcf.
        let support =
            |genes: &str| supports(&folder.ok(&format!("lsqtree support --tree true.nwk {genes} {flag}")).out);
        assert_eq!(support("genes.nwk"), [100.0, 100.0, 75.0, 100.0, 75.0]);
        assert_eq!(support("disjoint.nwk"), [100.0; 5]);
    }
    let rooted = folder.ok("lsqtree support --tree true.nwk genes.nwk --concordance --outgroup Cid,Dun").out;
    assert_eq!(supports(&rooted)[..2], [75.0, 75.0]);
    let ran = folder.ok("head -2 genes.nwk | tail -1 | lsqtree support --tree true.nwk - --concordance");
    assert!(
        supports(&ran.out).len() == 3 && ran.err.contains("no gene tree is decisive for 2 branches"),
        "{}",
        ran.err
    );
    folder.fails("lsqtree support --tree true.nwk genes.nwk", 1, "use --concordance");
    folder.fails("lsqtree consensus genes.nwk", 1, "use the species command");
}

#[test]
fn an_outgroup_roots_each_tree_on_those_of_its_taxa_that_the_tree_has() {
    let folder = Folder::with_data("genes");
    let first_sides = |job: &str| -> Vec<usize> {
        let side = |line: &str| {
            let tree: Tree = line.parse().unwrap();
            let children = &tree.children()[0];
            if children.len() == 2 { (children[0]..children[1]).filter(|&node| tree.is_tip(node)).count() } else { 0 }
        };
        folder.ok(&format!("lsqtree {job}")).out.lines().map(side).collect()
    };
    assert_eq!(first_sides("fit genes.nwk --outgroup Hob,Gul,Fay"), [3, 2, 3, 3, 3]);
    assert_eq!(first_sides("genes loci --outgroup Hob"), [1, 0, 1]);
    assert!(folder.ok("lsqtree fit genes.nwk --outgroup Hob").err.contains("got no new root: 'tree 2'"));
    assert!(
        folder
            .ok("lsqtree fit genes.nwk --outgroup Cid,Dun")
            .err
            .contains("the first of its taxa that the tree has gave the root: 'tree 5'")
    );
    assert!(!folder.ok("lsqtree genes loci --outgroup Hob --drop Hob").out.contains("Hob"));
    for job in ["fit genes.nwk", "genes loci", "species genes.nwk"] {
        folder.fails(&format!("lsqtree {job} --outgroup Hob,Gull"), 1, "'Gull'");
    }
}

#[test]
fn gene_trees_of_any_program_give_their_species_tree() {
    let folder = Folder::with_data("genes");
    for genes in ["genes.nwk", "disjoint.nwk", "named.nwk", "genes.nwk named.nwk --bootstrap 20"] {
        assert_eq!(folder.ok(&format!("lsqtree species {genes} | lsqtree compare - true.nwk")).out, "0\n", "{genes}");
    }
    assert!(folder.ok("lsqtree consensus named.nwk").err.contains("3 replicates"));
    let ran = folder.ok("lsqtree species disjoint.nwk");
    assert!(!ran.out.contains(':') && ran.err.contains("the gene trees lack lengths"), "{}", ran.err);
    folder.ok("lsqtree species named.nwk --drop Eko --json run.json");
    let found = &folder.json("run.json")["trees"][0];
    assert!(found["taxa"] == 7 && found["genes"][2]["name"] == "OG0003");
    folder.write("copies.nwk", "((a,b),(c,d));\n((a,b),(c,(d,a)));\n");
    folder.fails("lsqtree species copies.nwk", 1, "line 2: duplicate name 'a' in the tree");
    folder.write("apart.nwk", "((a,b),(c,d));\n((a,b),(c,d));\n((e,f),(g,h));\n");
    folder.fails("lsqtree species apart.nwk", 1, "groups that no gene tree links");
    folder.fails("lsqtree species loci", 1, "the genes command");
}

#[test]
fn well_supported_genes_outvote_weak_ones_on_every_scale() {
    let folder = Folder::new();
    for [strong, weak] in
        [["100", "20"], ["1.0", "0.2"], ["0.99", "0.4"], ["99.5/100", "40/55"], ["1000", "200"], ["99", "0.2"]]
    {
        let genes = format!("((a,b){strong},c,d);\n").repeat(2) + &format!("((a,c){weak},b,d);\n").repeat(3);
        folder.write("genes.nwk", &(genes + "(a,b,c,d);\n"));
        let tree = folder.ok("lsqtree species genes.nwk --outgroup a,b").out;
        assert!(supports(&tree)[0] > 50.0, "{strong} {weak}: {tree}");
    }
}

#[test]
fn the_support_of_a_species_tree_is_the_same_on_any_threads() {
    let folder = Folder::new();
    folder.ok("lsqtree genes examples/genes -o genes.nwk");
    for flags in ["", "--bootstrap 30"] {
        let job = format!("lsqtree species genes.nwk {flags}");
        let tree = folder.ok(&job).out;
        assert_eq!(folder.ok(&format!("{job} --threads 1")).out, tree);
        assert!(supports(&tree).contains(&100.0) && supports(&tree).iter().any(|&support| support < 90.0), "{tree}");
    }
}

#[test]
fn a_posterior_a_little_over_one_leaves_the_others_probabilities() {
    let folder = Folder::new();
    folder.write("genes.nwk", &"((a,b)1.0002,c,(d,e)0.9);\n".repeat(5));
    let told = folder.ok("lsqtree species genes.nwk").err;
    assert!(told.contains("support from 0.33 to 1"), "{told}");
}

#[test]
fn a_branch_with_neither_length_nor_support_is_not_concordant() {
    let folder = Folder::new();
    folder.write("t.nwk", "((a,b),c,d);");
    let genes = ["((a:1,b:1):1,c:1,d:1);", "((a:1,b:1):0,c:1,d:1);", "((a:1,b:1):0,(c:1,d:1):1);", "((a,b),c,d);"];
    folder.write("genes.nwk", &genes.join("\n"));
    assert_eq!(folder.ok("lsqtree support --tree t.nwk genes.nwk --concordance").out, "((a,b)75,c,d);\n");
}

#[test]
fn one_odd_tree_among_a_few_sets_no_length_and_low_support_is_still_support() {
    let folder = Folder::new();
    let usual = "((a:1,b:2)30:1,(c:1,d:1)30:2,e:3);\n";
    for odd in ["((a:50,b:100)30:50,(c:50,d:50)30:100,e:150);", "((a:200,b:2)30:1,(c:1,d:1)30:2,e:3);"] {
        folder.write("genes.nwk", &(usual.repeat(5) + odd));
        let found: Tree = folder.ok("lsqtree species genes.nwk").out.parse().unwrap();
        assert!((found.length() - 11.0).abs() < 0.01, "{found}");
        assert_eq!(lsqtree::compare(&found, &usual.parse().unwrap()).unwrap().robinson_foulds, 0);
    }
    folder.write("genes.nwk", &(usual.repeat(6) + &"((a:1,c:2)1:4,(b:1,d:1)1:4,e:3);\n".repeat(7) + "(a,b,z);"));
    let err = folder.ok("lsqtree species genes.nwk").err;
    assert!(err.contains("a support of 95 or more but no length") && err.contains("no other tree has 'z'"), "{err}");
    let err = folder.ok("head -1 genes.nwk | lsqtree compare - genes.nwk --prune").err;
    assert!(err.contains("1 pair shares fewer than four taxa"), "{err}");
    let ran =
        folder.ok("echo '(x,y,z); ((a,c),b,(d,e));' > two.nwk; head -1 genes.nwk | lsqtree compare two.nwk - --prune");
    assert!(ran.out == "0\n4\n" && ran.err.contains("no agreement there: '1'"), "{}{}", ran.out, ran.err);
}
