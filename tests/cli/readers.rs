//! Files as other programs write them. They are in `tests/data/readers`.

use crate::Folder;

const TREES: [&str; 4] = ["alder", "birch", "cedar", "elm"];
const NUMBERS: [&str; 4] = ["1", "2", "3", "4"];
/// Most of the files hold this matrix, given as the rows of its upper triangle.
const USUAL: [f64; 6] = [0.12, 0.31, 0.35, 0.33, 0.37, 0.14];
/// The differences among the four sequences of 30 sites.
const DIFFERENCES: [f64; 6] = [3.0, 3.0, 4.0, 5.0, 6.0, 1.0];

/// Checks the names and the upper triangle that `dist` gives, and returns its messages.
#[track_caller]
pub fn assert_reads(folder: &Folder, arguments: &str, names: &[&str], expected: &[f64]) -> String {
    let ran = folder.ok(&format!("lsqtree dist {arguments} --to csv"));
    let rows: Vec<Vec<&str>> = ran.out.lines().map(|line| line.split(',').skip(1).collect()).collect();
    assert_eq!(rows[0], names, "{arguments}");
    let found: Vec<f64> = rows[1..]
        .iter()
        .enumerate()
        .flat_map(|(at, row)| &row[at + 1..])
        .map(|cell| cell.parse().unwrap_or(f64::NAN))
        .collect();
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-9 || (a.is_nan() && b.is_nan());
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_close), "{arguments}: {found:?}");
    ran.err
}

#[test]
fn tables_and_lists_of_every_program_give_the_same_matrix() {
    let folder = Folder::with_data("readers");
    for arguments in [
        "silent_count_before_fst_column.csv",
        "silent_plink_family_0.genome --similarity",
        "plink_named_families.genome --similarity",
        "plink_default_triangle.mdist",
        "plink_default_triangle.mdist --distances",
        "plink_square_with_id.mdist",
        "- --names plink_square_with_id.mdist.id < plink_default_triangle.mdist",
        "two_label_columns_pandas_index.csv",
        "clustal_pim_without_title.pim --similarity",
        "clustal_percent_identity.pim --similarity",
        "raxml_distances_space_tab.txt",
        "nexus_no_diagonal_two_words.nex",
        "genalex_names_on_the_right.csv",
        "upper_triangle_no_diagonal_column.csv",
        "errors_or_p_values_above_diagonal.csv --triangle lower",
        "mega_pairs_with_caption.csv",
        "diagonal_marked_ID.tsv --similarity",
        "percent_signs.csv --similarity",
        "significance_stars.csv",
        "names_start_with_gt_sdt.csv --similarity",
        "numpy_repr_cells.tsv",
        "extra_note_column.csv",
        "pairs_names_not_first.csv --similarity",
        "pairs_names_not_first.csv --similarity --column 2 --name-columns query,reference",
    ] {
        assert_reads(&folder, arguments, &TREES, &USUAL);
    }
    assert_reads(&folder, "genepop_fst_triangle.txt", &NUMBERS, &USUAL);
    assert_reads(&folder, "numeric_names_header_only.csv", &["101", "102", "205", "206"], &USUAL);
    assert_reads(&folder, "emboss_distmat.txt", &TREES, &USUAL.map(|value| 100.0 * value));
    assert_reads(&folder, "silent_numpy_repr_two_taxa.tsv", &TREES[..2], &[0.12]);
    assert_reads(&folder, "mega_not_computed_cell.csv", &TREES, &[0.12, 0.31, f64::NAN, 0.33, 0.37, 0.14]);
    assert_reads(&folder, "asjp_percent_distances.meg", &TREES, &[72.5, 91.5, 95.5, 93.5, 97.5, 74.5]);
}

#[test]
fn a_matrix_without_names_keeps_all_its_taxa() {
    let folder = Folder::with_data("readers");
    for arguments in [
        "silent_unlabelled_similarity_plink.mibs --similarity",
        "plink_triangle_with_diagonal.mibs --similarity",
        "- < plink_default_triangle.mdist",
    ] {
        assert!(assert_reads(&folder, arguments, &NUMBERS, &USUAL).contains("has no names"));
    }
    folder.write("counted.txt", &format!("4\n{}", folder.read("plink_square_with_id.mdist")));
    assert_reads(&folder, "counted.txt", &NUMBERS, &USUAL);
    folder.write("three.txt", "a\nb\nc\n");
    folder.fails("lsqtree dist plink_square_with_id.mdist --names three.txt", 1, "4 taxa, but --names lists 3");
}

#[test]
fn similarities_are_refused_or_warned_of() {
    let folder = Folder::with_data("readers");
    folder.fails("lsqtree infer silent_plink_family_0.genome", 1, "headed 'DST'; pass --similarity");
    folder.fails("lsqtree dist silent_blast_outfmt6_no_self_hits.tsv", 1, "BLAST; pass --similarity");
    for file in ["silent_percent_identity_blank_diagonal.csv", "silent_whole_percent_identities.csv"] {
        assert!(folder.ok(&format!("lsqtree dist {file}")).err.contains("--similarity or --distances"), "{file}");
        assert!(!folder.ok(&format!("lsqtree dist {file} --distances")).err.contains("warning"), "{file}");
    }
    for file in ["silent_percent_identity_blank_diagonal.csv", "silent_blast_outfmt6_no_self_hits.tsv"] {
        assert_reads(&folder, &format!("{file} --similarity"), &TREES, &USUAL.map(|value| value - 0.004));
    }
    assert_reads(
        &folder,
        "silent_whole_percent_identities.csv --similarity",
        &TREES,
        &[0.06, 0.16, 0.18, 0.16, 0.18, 0.07],
    );
}

#[test]
fn no_message_advises_a_flag_that_misreads() {
    let folder = Folder::with_data("readers");
    for (arguments, cause, bad_advice) in [
        ("dali_z_scores.txt", "scores", "--"),
        ("dali_z_scores.txt --similarity", "scores", "--"),
        ("errors_or_p_values_above_diagonal.csv", "--triangle lower", "--symmetrise"),
    ] {
        let ran = folder.run(&format!("lsqtree dist {arguments}"));
        assert!(ran.status == Some(1) && ran.err.contains(cause) && !ran.err.contains(bad_advice), "{}", ran.err);
    }
}

#[test]
fn a_list_with_two_distances_asks_which() {
    let folder = Folder::with_data("readers");
    folder.fails("lsqtree dist silent_ska1_matches_column.tsv", 1, "'Mash-like distance', 8 'SNP distance'; choose");
    let ran = folder.ok("lsqtree dist silent_ska1_matches_column.tsv --column 'snp distance' --to csv --json run.json");
    assert!(
        ran.out.contains("\nalder,0,6e-6,") && ran.err.contains("column 8 'SNP distance'"),
        "{}{}",
        ran.out,
        ran.err
    );
    let settings = &folder.json("run.json")["settings"];
    assert!(settings["format"] == "pairs" && settings["column"] == "8 'SNP distance'");
    folder.fails("lsqtree dist silent_ska1_matches_column.tsv --column Fst", 1, "has no column 'Fst'");
    folder.fails("lsqtree dist percent_signs.csv --column 3", 2, "--column is for a list of pairs");
}

#[test]
fn small_negative_estimates_are_zero() {
    let folder = Folder::with_data("readers");
    let messages = assert_reads(&folder, "fst_small_negative.csv", &TREES, &[0.0, 0.031, 0.035, 0.033, 0.037, 0.014]);
    assert!(messages.contains("read as zero; the lowest is -0.002"), "{messages}");
}

#[test]
fn an_ambiguous_table_names_the_flags_that_settle_it() {
    let folder = Folder::new();
    folder.write("table.csv", ",5,7\n5,,4\n7,4,\n");
    folder.fails("lsqtree dist table.csv", 1, "(pass --labels none --diagonal yes)");
    assert_reads(&folder, "table.csv --labels none --diagonal yes", &NUMBERS[..3], &[5.0, 7.0, 4.0]);
    assert_reads(&folder, "table.csv --labels both --diagonal yes", &["5", "7"], &[4.0]);
}

#[test]
fn alignments_of_every_program_give_the_same_distances() {
    let folder = Folder::with_data("readers");
    let reads = |file: &str, names: &[&str], counts: &[f64], sites: f64| {
        let shares: Vec<f64> = counts.iter().map(|count| count / sites).collect();
        assert_reads(&folder, &format!("{file} --model p"), names, &shares);
    };
    for file in [
        "silent_dots_match_first_sequence.fasta",
        "nexus_quoted_datatype.nex",
        "phylip_position_numbers.phy",
        "alignment.meg",
        "alignment.msf",
    ] {
        reads(file, &TREES, &DIFFERENCES, 30.0);
    }
    reads("nexus_default_exset_ignored.nex", &TREES, &[2.0, 1.0, 2.0, 3.0, 4.0, 1.0], 20.0);
    reads("phylip_paml_interleaved_numbered.phy", &TREES, &[2.0, 4.0, 4.0, 2.0, 3.0, 1.0], 12.0);
    let five = ["alder", "birch", "cedar", "elm", "fir"];
    reads(
        "silent_phylip_codons_three_letter_names.phy",
        &five,
        &[2.0, 4.0, 4.0, 5.0, 2.0, 3.0, 4.0, 1.0, 2.0, 1.0],
        12.0,
    );
    reads("insertions.a3m", &TREES, &[0.1, 3.0 / 9.0, 0.4, 2.0 / 9.0, 0.3, 0.0], 1.0);
    for file in ["binary_characters.nex", "binary_characters.phy"] {
        reads(file, &TREES, &[1.0, 5.0, 6.0, 6.0, 5.0, 1.0], 6.0);
    }
    assert_reads(&folder, "genotypes.vcf", &TREES, &[0.25, 1.0, 1.0, 0.75, 0.75, 0.0]);
}

#[test]
fn allele_profiles_give_the_count_of_differing_loci() {
    let folder = Folder::with_data("readers");
    let text = folder.read("allele_profiles.tsv");
    let rows: Vec<Vec<&str>> = text.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    let mut counts = Vec::new();
    for (at, a) in rows.iter().enumerate() {
        for b in &rows[at + 1..] {
            counts.push(a.iter().zip(b).skip(1).filter(|(a, b)| a != b && **a != "0" && **b != "0").count() as f64);
        }
    }
    assert_reads(&folder, "allele_profiles.tsv", &rows.iter().map(|row| row[0]).collect::<Vec<_>>(), &counts);
}

#[test]
fn a_record_matches_by_its_first_word() {
    let folder = Folder::with_data("readers");
    assert!(
        folder.ok("lsqtree infer fasta_descriptions.fasta --outgroup AB4").out.starts_with("('AB4 elm gene, partial':")
    );
    assert!(folder.ok("lsqtree fit fasta_descriptions.fasta --tree fasta_descriptions.nwk").out.starts_with("((AB1:"));
    folder.write("twins.fa", ">A one\nACGT\n>A two\nACGA\n>B\nACGG\n");
    folder.fails("lsqtree infer twins.fa --model p --outgroup A", 1, "'A' is not among the taxa");
}

#[test]
fn a_nexus_file_with_two_blocks_says_which_was_used() {
    let folder = Folder::new();
    let distances = "begin distances; dimensions ntax=2; matrix a 0 b 7 0; end;\n";
    let characters = |kind: &str, rows: &str| {
        format!("begin data; dimensions ntax=2 nchar=4; format datatype={kind}; matrix\n{rows};end;\n")
    };
    folder.write("dna.nex", &format!("#nexus\n{}{distances}", characters("dna", "a ACGT\nb ACGA\n")));
    folder.write("binary.nex", &format!("#nexus\n{}{distances}", characters("standard", "a 0011\nb 0101\n")));
    let names = ["a", "b"];
    assert!(
        assert_reads(&folder, "dna.nex --model p", &names, &[0.25])
            .contains("characters block was used, not the distances block; --block")
    );
    assert!(assert_reads(&folder, "binary.nex", &names, &[7.0]).contains("distances block was used"));
    assert!(!assert_reads(&folder, "dna.nex --block distances", &names, &[7.0]).contains("warning"));
    assert_reads(&folder, "binary.nex --block characters --json run.json", &names, &[0.5]);
    assert_eq!(folder.json("run.json")["settings"]["block"], "characters");
}

#[test]
fn every_compression_is_read_to_its_last_stream() {
    let folder = Folder::with_data("compressed");
    for extension in ["zst", "xz", "bz2"] {
        let file = format!("two_streams.csv.{extension}");
        assert_reads(&folder, &file, &["a", "b", "c"], &[1.0, 2.0, 3.0]);
        let bytes = std::fs::read(folder.path(&file)).unwrap();
        std::fs::write(folder.path("cut"), &bytes[..bytes.len() - 6]).unwrap();
        folder.fails("lsqtree dist cut", 1, "truncated or damaged");
    }
}

#[test]
fn headings_and_numbers_beside_the_names_are_no_data() {
    let folder = Folder::new();
    let rows = "alder,1,0\nbirch,2,0.12,0\ncedar,3,0.31,0.33,0\nelm,4,0.35,0.37,0.14,0\n";
    for header in ["Species,No.,1,2,3,4", "Species,,1,2,3,4", ",,1,2,3,4"] {
        folder.write("numbered.csv", &format!("{header}\n{rows}"));
        assert_reads(&folder, "numbered.csv", &TREES, &USUAL);
    }
    folder.write("populations.csv", "Pop1,Pop2,Fst,Nm\nPop1,Pop2,0.1,2.25\nPop1,Pop3,0.2,1\nPop2,Pop3,0.25,0.75\n");
    assert_reads(&folder, "populations.csv", &["Pop1", "Pop2", "Pop3"], &[0.1, 0.2, 0.25]);
    folder.write(
        "draws.csv",
        "first,second,1,2,3,p-value,Fst\na,b,0.3,0.2,0.1,0,0.25\na,c,0.3,0.4,0.5,0,0.45\nb,c,0.5,0.6,0.7,0,0.65\n",
    );
    assert_reads(&folder, "draws.csv", &["a", "b", "c"], &[0.25, 0.45, 0.65]);
    folder.write("typed.csv", "ST;Sample ID;cgc_25;l1;l2;l3\n5;a;1;11;2;3\n8;b;2;11;2;4\n9;c;3;12;7;4\n");
    assert_reads(&folder, "typed.csv", &["a", "b", "c"], &[1.0, 3.0, 2.0]);
}

#[test]
fn a_title_or_a_mark_shows_similarities() {
    let folder = Folder::with_data("readers");
    folder.fails("lsqtree dist diagonal_marked_ID.tsv", 1, "marked ID");
    folder.write("titled.csv", "Percent identity\n,a,b,c\na,,,\nb,31,,\nc,22,25,\n");
    folder.fails("lsqtree dist titled.csv", 1, "the word 'identity'; pass --similarity");
}

#[test]
fn a_spoilt_first_record_is_not_taken_for_a_title() {
    let folder = Folder::new();
    for first in ["\">a x\"", "a"] {
        folder.write("a.fa", &format!("{first}\nACGTAC\nGT\n>b\nACGTACGA\n>c\nACGTACCA\n>d\nACGTTCCA\n"));
        folder.fails("lsqtree dist a.fa", 1, "this sequence has no name");
    }
    folder.ok("sed 1,3d a.fa >rest.fa; { echo Sequence; cat rest.fa; } | lsqtree dist -");
    let pairs =
        "first,second,distance\ndog,bear,0.1\ndog,seal,0.2\nbear,seal,0.3\ndog,cat,0.4\nbear,cat,0.4\nseal,cat,0.5\n";
    folder.write("worded.csv", &pairs.replace("0.1", "failed"));
    folder.fails("lsqtree dist worded.csv", 1, "failed");
    folder.write("worded.tsv", &pairs.replace("0.1", "about 0.1").replace(',', "\t"));
    folder.fails("lsqtree dist worded.tsv", 1, "line 2");
    folder.write("typed.csv", &pairs.replace("dog,cat", "Dog.,cat"));
    assert!(folder.ok("lsqtree dist typed.csv").err.contains("'dog' and 'Dog.' were read as two taxa"));
}
