//! `add`, on each kind of input.

use lsqtree::Tree;

use crate::Folder;

/// Two files must give the tree that one file with all their taxa gives.
fn assert_joined_as_whole(folder: &Folder, [whole, old, new]: [&str; 3]) {
    folder.ok(&format!("lsqtree infer {old} -o old.nwk"));
    let expected = folder.ok(&format!("lsqtree add {whole} --tree old.nwk")).out;
    assert_eq!(folder.ok(&format!("lsqtree add {old} {new} --tree old.nwk --threads 1")).out, expected);
    assert!(
        expected.parse::<Tree>().unwrap().taxa().len() > folder.read("old.nwk").parse::<Tree>().unwrap().taxa().len()
    );
}

fn split_alignment() -> Folder {
    let folder = Folder::new();
    let text = folder.read("examples/simulated.fasta");
    let records: Vec<String> = text.split('>').skip(1).map(|record| format!(">{record}")).collect();
    folder.write("new.fa", &records[..5].concat());
    folder.write("old.fa", &records[5..].concat());
    folder
}

#[test]
fn sequences_come_in_one_file_or_two_and_their_distances_give_the_same_tree() {
    let folder = split_alignment();
    assert_joined_as_whole(&folder, ["examples/simulated.fasta", "old.fa", "new.fa"]);
    let expected = folder.ok("lsqtree add old.fa new.fa --tree old.nwk").out;
    folder.ok("lsqtree dist examples/simulated.fasta --to tsv -o all.tsv; head -6 all.tsv >new.tsv; lsqtree dist old.fa -o old.phy");
    assert_eq!(folder.ok("lsqtree add all.tsv --tree old.nwk").out, expected);
    assert_eq!(folder.ok("lsqtree add old.phy new.tsv --tree old.nwk").out, expected);
    let by_own_lengths = folder.ok("lsqtree add all.tsv --tree old.nwk --keep-lengths").out;
    assert_eq!(folder.ok("lsqtree add new.tsv --tree old.nwk --keep-lengths").out, by_own_lengths);
    let as_row = folder.ok("cut -f1,7- all.tsv | head -2 | lsqtree add - --tree old.nwk").out;
    assert_eq!(folder.ok("(echo Title; cut -f1,2 all.tsv | sed 2,6d) | lsqtree add - --tree old.nwk").out, as_row);
    folder.write("short.fa", ">x\nACGTACGT\n");
    folder.fails("lsqtree add old.fa short.fa --tree old.nwk", 1, "align the new sequences");
    folder.fails("lsqtree add old.fa old.fa --tree old.nwk", 1, "is in both inputs");
    folder.fails("lsqtree add new.fa --tree old.nwk", 1, "must hold the taxa of the tree");
    folder.fails("sed 's/:[0-9.e-]*//g' old.nwk | lsqtree add new.tsv --tree -", 1, "no lengths");
}

/// A number below `bound` that follows from its arguments, and that near taxa tend to share.
fn state(taxon: usize, locus: usize, bound: usize) -> usize {
    let group = (taxon + locus % 3) / (1 + locus % 5);
    (group * 7919 + locus * 104_729 + group * group * locus) % 31 % bound
}

#[test]
fn profiles_are_matched_by_locus_and_allele_and_not_by_their_order() {
    let folder = Folder::new();
    let table = |taxa: &[usize], loci: &[usize]| {
        let row = |first: String, cell: &dyn Fn(usize) -> String| {
            loci.iter().fold(first, |line, &locus| line + "\t" + &cell(locus)) + "\n"
        };
        let calls = |&taxon: &usize| row(format!("s{taxon}"), &|locus| (10 + state(taxon, locus, 6)).to_string());
        row("FILE".into(), &|locus| format!("gene{locus}x")) + &taxa.iter().map(calls).collect::<String>()
    };
    let (loci, reversed): (Vec<usize>, Vec<usize>) = ((0..60).collect(), (0..60).rev().collect());
    folder.write("all.tsv", &table(&(0..12).collect::<Vec<_>>(), &loci));
    folder.write("old.tsv", &table(&[0, 1, 2, 4, 5, 7, 8, 10, 11], &loci));
    folder.write("new.tsv", &table(&[9, 6, 3], &reversed));
    assert_joined_as_whole(&folder, ["all.tsv", "old.tsv", "new.tsv"]);
}

#[test]
fn genotypes_are_matched_by_site_and_by_the_text_of_their_alleles() {
    let folder = Folder::new();
    let vcf = |taxa: &[usize], alternatives: &str| {
        let names: String = taxa.iter().map(|taxon| format!("\ts{taxon}")).collect();
        let mut text = format!("##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT{names}\n");
        for site in 0..128 {
            text += &format!("1\t{}\t.\tA\t{alternatives}\t.\t.\t.\tGT", site + 1);
            for &taxon in taxa {
                let number = |copy| {
                    let base = ['A', 'C', 'G'][state(taxon, site + copy, 2 + site % 2)];
                    alternatives.find(base).map_or(0, |at| 1 + at / 2)
                };
                text +=
                    &if (taxon + site) % 17 == 0 { "\t./.".into() } else { format!("\t{}/{}", number(0), number(200)) };
            }
            text += "\n";
        }
        text
    };
    folder.write("all.vcf", &vcf(&(0..12).collect::<Vec<_>>(), "C,G"));
    folder.write("old.vcf", &vcf(&[0, 1, 2, 4, 5, 7, 8, 10, 11], "C,G"));
    folder.write("new.vcf", &vcf(&[9, 6, 3], "G,C"));
    assert_joined_as_whole(&folder, ["all.vcf", "old.vcf", "new.vcf"]);
    assert!(
        folder.ok("head -100 new.vcf | lsqtree add old.vcf - --tree old.nwk").err.contains("30 loci are in only one")
    );
}

#[test]
fn jplace_numbers_the_branches_as_newick_closes_them() {
    let folder = Folder::new();
    folder.write("old.nwk", "((a:2,b:1)ab:1,c:3,'d d':1);");
    folder.write("new.csv", ",a,b,c,d d\nx,2.5,3.5,6.5,4.5\n");
    folder.ok("lsqtree add new.csv --tree old.nwk --jplace x.jplace --json run.json");
    let jplace = folder.json("x.jplace");
    assert_eq!(jplace["tree"], "((a:2{0},b:1{1})ab:1{2},c:3{3},'d d':1{4}){5};");
    let numbers: Vec<f64> =
        jplace["placements"][0]["p"][0].as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect();
    assert!(
        numbers.iter().zip([0.0, 0.0, 1.0, 1.0, 1.5]).all(|(found, expected)| (found - expected).abs() < 1e-9),
        "{jplace}"
    );
    assert!(jplace["version"] == 3 && jplace["placements"][0]["n"][0] == "x");
    assert_eq!(folder.json("run.json")["trees"][0]["added"][0]["taxon"], "x");
}

#[test]
fn sites_that_one_file_excludes_keep_their_columns() {
    let folder = split_alignment();
    let nexus = |fasta: &str, excluded: &str| {
        let text = folder.read(fasta);
        let rows: Vec<String> =
            text.split('>').skip(1).map(|record| record.replacen('\n', " ", 1).replace('\n', "")).collect();
        let (taxa, sites) = (rows.len(), rows[0].split(' ').next_back().unwrap().len());
        format!(
            "#NEXUS\nbegin data; dimensions ntax={taxa} nchar={sites}; format datatype=dna; matrix\n{}\n;end;\n\
             begin assumptions; exset * out = {excluded}; end;",
            rows.join("\n")
        )
    };
    folder.write("old.nex", &nexus("old.fa", "1-10"));
    folder.write("new.nex", &nexus("new.fa", "21-30"));
    folder.ok("lsqtree infer old.fa -o old.nwk; lsqtree add old.nex new.nex --tree old.nwk --json run.json");
    let added = &folder.json("run.json")["trees"][0]["added"];
    assert!((0..5).all(|taxon| added[taxon]["pendant_length"].as_f64().is_some_and(|length| length < 0.3)), "{added}");
}
