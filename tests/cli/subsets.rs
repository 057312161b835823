//! `--taxa`, `--prune` and `--block-length`.

use crate::Folder;
use crate::readers::assert_reads;

const TREE: &str = "((a:1,b:2):3,(c:4,d:5):6,(e:7,f:8):9);";

#[test]
fn listed_taxa_are_kept_in_data_trees_and_weights() {
    let folder = Folder::new();
    folder.write("tree.nwk", TREE);
    folder.write("list.txt", "e\na\nc\n");
    folder.ok("lsqtree dist tree.nwk -o all.phy");
    for file in ["tree.nwk", "all.phy"] {
        assert_reads(&folder, &format!("{file} --taxa list.txt"), &["a", "c", "e"], &[14.0, 20.0, 26.0]);
    }
    let fitted = folder.ok("lsqtree fit all.phy --tree tree.nwk --weights all.phy --taxa list.txt").out;
    assert_eq!(fitted, "(a:4,c:10,e:16);\n");
    folder.write("typo.txt", "a\nc\nee\n");
    folder.fails("lsqtree infer all.phy --taxa typo.txt", 1, "lacks 1 of the wanted taxa: 'ee'");
}

#[test]
fn taxa_are_chosen_before_sites_are_deleted() {
    let folder = Folder::new();
    folder.write("data.fa", ">a\nACGT\n>b\nACGA\n>gappy\nAC--\n");
    folder.write("list.txt", "a\nb\n");
    assert_reads(&folder, "data.fa --taxa list.txt --model p --complete-deletion", &["a", "b"], &[0.25]);
}

#[test]
fn pruning_uses_the_shared_taxa() {
    let folder = Folder::new();
    folder.write("tree.nwk", TREE);
    folder.write("other.nwk", "((a,x),(b,(y,z)),(c,d));");
    folder.write("rival.nwk", "((a,c),(b,d),x);");
    folder.ok("lsqtree dist tree.nwk -o all.phy");
    folder.fails("lsqtree fit all.phy --tree other.nwk", 1, "must have the same taxa");
    let ran = folder.ok("lsqtree fit all.phy --tree other.nwk --prune");
    assert_eq!(ran.out, "(a:1,b:2,(c:4,d:5):9);\n");
    assert!(ran.err.contains("2 taxa were left out: 'e', 'f'") && ran.err.contains("other.nwk: 3 taxa were left out"));
    assert_eq!(
        folder.ok("lsqtree infer all.phy --start rival.nwk --prune | lsqtree compare - tree.nwk --prune").out,
        "0\n"
    );
    assert_eq!(folder.ok("lsqtree compare rival.nwk tree.nwk --prune").out, "2\n");
    folder.write("replicates.nwk", "((a,b),(c,d),x);\n((a,b),c,(d,x));\n((a,c),(b,d),x);\n((a,x),b,(c,d));\n");
    assert!(folder.ok("lsqtree support --tree tree.nwk replicates.nwk --prune").out.contains(")75:"));
    folder.write("strangers.nwk", "(x,y,z);");
    folder.fails("lsqtree compare strangers.nwk tree.nwk --prune", 1, "no taxon in common");
    folder.fails("lsqtree infer all.phy --prune", 2, "--prune needs a tree");
}

/// One stretch has 100 sites for ab|cd, and 30 others have one site each for ac|bd. Drawn singly, the 100 always
/// win. As a block they are absent from 1/e of the replicates, and lose in those.
#[test]
fn linked_sites_are_drawn_together() {
    let folder = Folder::new();
    let mut vcf =
        "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\tc\td\n".to_owned();
    let mut add = |chromosome: usize, base: usize, calls: &str| {
        vcf += &format!("{chromosome}\t{base}\t.\tA\tG\t.\t.\t.\tGT\t{calls}\n")
    };
    for base in 1..=100 {
        add(0, base, "0\t0\t1\t1");
    }
    for stretch in 0..30 {
        add(1 + stretch % 2, 1 + 1000 * (stretch / 2), "0\t1\t0\t1");
    }
    folder.write("linked.vcf", &vcf);
    let support = |flags: &str| {
        let tree: lsqtree::Tree =
            folder.ok(&format!("lsqtree infer linked.vcf --bootstrap 400 {flags}")).out.parse().unwrap();
        tree.nodes().iter().find_map(lsqtree::Node::support).unwrap()
    };
    assert_eq!(support(""), 100.0);
    assert!((55.0..72.0).contains(&support("--block-length 1000")));
    folder.ok("lsqtree bootstrap linked.vcf --replicates 2 -o replicates.nwk");
    folder.fails(
        "lsqtree bootstrap linked.vcf --replicates 4 --block-length 1000 --resume -o replicates.nwk",
        1,
        "settings",
    );
    folder.fails("lsqtree bootstrap examples/simulated.fasta --block-length 100000", 2, "one block");
}

#[test]
fn the_advice_on_other_taxa_works() {
    let folder = Folder::new();
    folder.write("tree.nwk", TREE);
    folder.write("other.nwk", &TREE.replace('f', "g"));
    folder.write("shared.txt", "a\nb\nc\nd\ne\n");
    for job in ["compare tree.nwk other.nwk", "fit tree.nwk --tree other.nwk", "support --tree tree.nwk other.nwk"] {
        folder.fails(&format!("lsqtree {job}"), 1, "with --prune");
        folder.ok(&format!("lsqtree {job} --prune"));
    }
    folder.fails("lsqtree consensus tree.nwk other.nwk", 1, "with --taxa");
    folder.ok("lsqtree consensus tree.nwk other.nwk --taxa shared.txt");
}
