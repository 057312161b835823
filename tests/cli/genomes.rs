//! Near-identical genomes: their three formats, and the jobs that have no matrix.

use lsqtree::Tree;

use crate::Folder;

const SITES: usize = 3000;

/// Each genome is an earlier one with one more change, and one in four has a gap. Sites differ widely in their rates.
struct Outbreak {
    reference: Vec<u8>,
    rows: Vec<Vec<u8>>,
    /// The genome that each descends from.
    parents: Vec<usize>,
}

impl Outbreak {
    fn new(taxa: usize, changes: usize) -> Self {
        let mut state = 1997u64;
        let mut draw = |bound: usize| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            (state >> 33) as usize % bound
        };
        let reference: Vec<u8> = (0..SITES).map(|_| b"ACGT"[draw(4)]).collect();
        let (mut rows, mut parents) = (vec![reference.clone()], vec![0]);
        for taxon in 1..taxa {
            parents.push(draw(taxon));
            let mut row = rows[parents[taxon]].clone();
            for _ in 0..changes {
                let range = [SITES, SITES / 4, SITES / 20][draw(3)];
                let site = draw(range);
                row[site] = *b"ACGT".iter().filter(|&&base| base != row[site]).nth(draw(3)).unwrap();
            }
            rows.push(row);
        }
        for row in rows.iter_mut().step_by(4) {
            row[draw(SITES - 20)..][..20].fill(b'N');
        }
        Self { reference, rows, parents }
    }

    fn write(&self, folder: &Folder) {
        let text = |row: &[u8]| String::from_utf8(row.to_vec()).unwrap();
        let reference = format!(">genome\n{}\n", text(&self.reference));
        let (mut fasta, mut maple) = (String::new(), reference.clone());
        let mut vcf = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT".to_owned();
        for (taxon, row) in self.rows.iter().enumerate() {
            fasta += &format!(">t{taxon}\n{}\n", text(row));
            maple += &format!(">t{taxon}\n");
            for site in (0..SITES).filter(|&site| row[site] != self.reference[site]) {
                maple += &format!("{}\t{}\n", char::from(row[site]), site + 1);
            }
            vcf += &format!("\tt{taxon}");
        }
        for (site, &base) in self.reference.iter().enumerate() {
            let mut alleles = *b"ACGT";
            alleles.sort_by_key(|&allele| allele != base);
            let [own, a, b, c] = alleles.map(char::from);
            vcf += &format!("\ngenome\t{}\t.\t{own}\t{a},{b},{c}\t.\t.\t.\tGT", site + 1);
            for row in &self.rows {
                let call = alleles.iter().position(|&allele| allele == row[site]);
                vcf.extend(['\t', call.map_or('.', |call| char::from(b'0' + call as u8))]);
            }
        }
        for (name, text) in [("all.fa", fasta), ("all.maple", maple), ("all.vcf", vcf), ("reference.fa", reference)] {
            folder.write(name, &text);
        }
    }

    /// Returns the share of these taxa whose path to their parent is no longer than their own changes.
    fn share_beside_parent(&self, tree: &Tree, taxa: std::ops::Range<usize>, changes: usize) -> f64 {
        let is_beside = |&taxon: &usize| {
            let pair = tree.pruned(&[format!("t{taxon}"), format!("t{}", self.parents[taxon])]).unwrap();
            pair.length() * (SITES as f64) < changes as f64 + 0.5
        };
        taxa.clone().filter(is_beside).count() as f64 / taxa.len() as f64
    }
}

#[test]
fn three_formats_give_one_tree_at_any_thread_count_with_no_matrix() {
    let (folder, outbreak) = (Folder::new(), Outbreak::new(2100, 1));
    outbreak.write(&folder);
    let job = "lsqtree infer --accurate --local-support";
    let tree = folder.ok(&format!("{job} all.fa --json run.json")).out;
    assert_eq!(folder.ok(&format!("{job} all.maple --threads 1")).out, tree);
    assert_eq!(folder.ok(&format!("{job} all.vcf --reference reference.fa")).out, tree);
    let record = folder.json("run.json");
    assert!(record["trees"][0]["scored_taxa"] == 1000 && record["methods"].to_string().contains("fewest changes"));
    assert!(outbreak.share_beside_parent(&tree.parse().unwrap(), 2000..2100, 1) > 0.9);
    folder.fails("lsqtree infer all.fa --reference reference.fa", 2, "--reference is for a VCF or MAPLE file");
    folder.fails("lsqtree infer all.vcf --reference reference.fa -o reference.fa", 2, "reference.fa");
}

/// Under four equally common classes, this tree would be a fifth too long.
#[test]
fn the_lengths_of_a_large_outbreak_are_changes_a_site() {
    let folder = Folder::new();
    Outbreak::new(2100, 4).write(&folder);
    folder.ok("lsqtree infer all.maple --accurate --json run.json");
    let best = &folder.json("run.json")["trees"][0];
    let ratio = best["tree_length"].as_f64().unwrap() / (4.0 * 2099.0 / SITES as f64);
    assert!((ratio - 1.0).abs() < 0.03 && best["refinement"]["iqtree_model"].to_string().contains("+R4{"), "{ratio}");
}

#[test]
fn new_genomes_join_their_parents() {
    let (folder, outbreak) = (Folder::new(), Outbreak::new(2200, 1));
    outbreak.write(&folder);
    folder.ok("seq 0 2099 | sed s/^/t/ >old.txt; lsqtree infer all.maple --accurate --taxa old.txt -o old.nwk");
    let ran = folder.ok("lsqtree add all.maple --tree old.nwk --json run.json");
    let tree: Tree = ran.out.parse().unwrap();
    assert!(folder.json("run.json")["methods"].to_string().contains("fewest changes"));
    assert!(outbreak.share_beside_parent(&tree, 2100..2200, 1) > 0.9 && !ran.err.contains("warning"), "{}", ran.err);
    let old: Tree = folder.read("old.nwk").parse().unwrap();
    assert_eq!(lsqtree::compare(&tree.pruned(&old.taxa()).unwrap(), &old).unwrap().robinson_foulds, 0);
}

/// A masked part of the genome says nothing about rates, so it must not change the lengths.
#[test]
fn columns_that_no_genome_knows_do_not_count() {
    let folder = Folder::new();
    let mut outbreak = Outbreak::new(2100, 4);
    outbreak.write(&folder);
    let plain: Tree = folder.ok("lsqtree infer all.fa --accurate").out.parse().unwrap();
    for row in &mut outbreak.rows {
        row.extend([b'N'; SITES]);
    }
    outbreak.write(&folder);
    let padded: Tree = folder.ok("lsqtree infer all.fa --accurate").out.parse().unwrap();
    assert!((padded.length() / plain.length() - 1.0).abs() < 0.01, "{} {}", padded.length(), plain.length());
}

#[test]
fn genomes_that_share_no_site_with_the_rest_are_named() {
    let (folder, mut outbreak) = (Folder::new(), Outbreak::new(2100, 1));
    for (taxon, row) in outbreak.rows.iter_mut().enumerate() {
        let unknown = if taxon == 77 { 0..SITES / 2 } else { SITES / 2..SITES };
        row[unknown].fill(b'N');
    }
    outbreak.write(&folder);
    folder.fails("lsqtree infer all.fa --accurate", 1, "t77");
}

#[test]
fn a_new_branch_is_its_changes_over_the_sites_that_it_knows_and_copies_share_it() {
    let (folder, mut outbreak) = (Folder::new(), Outbreak::new(2100, 1));
    let mut partial = outbreak.rows[1].clone();
    partial[SITES / 2..].fill(b'N');
    for site in [1400, 1401, 1402] {
        partial[site] = if partial[site] == b'A' { b'C' } else { b'A' };
    }
    outbreak.rows.extend([partial.clone(), partial]);
    outbreak.write(&folder);
    folder.ok("seq 0 2099 | sed s/^/t/ >old.txt; lsqtree infer all.fa --accurate --taxa old.txt -o old.nwk");
    let tree: Tree = folder.ok("lsqtree add all.fa --tree old.nwk").out.parse().unwrap();
    let path = |names: [&str; 2]| tree.pruned(&names.map(str::to_owned)).unwrap().length();
    assert!(path(["t2100", "t2101"]) < 1e-8);
    let changes = path(["t2100", "t1"]) * (SITES / 2) as f64;
    assert!((2.9..4.1).contains(&changes), "{changes}");
}
