//! Genotypes, allele profiles and characters, against distances that are counted one locus at a time.

use super::*;
use crate::{DistanceOptions, Model};

const HEADER: &str = "##fileformat=VCFv4.3\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT";

/// In each, the first two taxa differ at one of three loci, and lack the others.
const PROFILES: [&str; 9] = [
    "a\tecoli\t10\tadk(1)\tfumC(2)\tgyrB(3)\ticd(~4)\nb\tecoli\t11\tadk(1)\tfumC(2)\tgyrB(9)\ticd(4)\nc\tecoli\t-\tadk(2)\tfumC(-)\tgyrB(9)\ticd(4)\n",
    "Name\tCollection Year\tSequence Type\tadk\tfumC\tgyrB\na\t2011\t10\t12\t1\t7\nb\t2015\t34\t12\t2\t7\nc\t2019\t131\t5\t2\t7\n",
    "sample\tward\tl1\tl2\tl3\tl4\na\t3\t12\t1\t7\t-\nb\t4\t12\t2\t7\t1\nc\t4\t5\t2\t7\t1\n",
    "FILE\tl1\tl2\tl3\tl4\tl5\na\tINF-12\t1\t7\tLNF\t3\nb\t12\t2\t7\t4\tPLOT3\nc\t5\t2\tNIPH\t4\tASM\n",
    "#Strain\tl1\tl2\tl3\tl4\tl5\na\t12\t1\t7\t0\t3\nb\t12\t2\t7\t4\t-\nc\t5\t2\t7\t4\t1\n",
    "Name\tST\tl1\tl2\tl3\tl4\tl5\na\t40\t12\t1\t7\t-31\t3\nb\t41\t12\t2\t7\t4\t0\nc\t42\t5\t2\t7\t4\t1\n",
    "id\tisolate\tcountry\tl1\tl2\tl3\tl4\tl5\n7\ta\tUK\t12\t1\t7\t1;2\t3\n8\tb\tPeru\t12\t2\t7\t4\t\n9\tc\tUK\t5\t2\tX\t4\t1\n",
    "sample,l1,l2,l3,l4,l5\na,12.0,1.0,7.0,,3.0\nb,12.0,2.0,7.0,4.0,\nc,5.0,2.0,7.0,4.0,1.0\n",
    "FILE\tl1\tl2\tl3\na\t9f8e7d6c5b\t*2\t7\nb\t9f8e7d6c5b\t2\t7\nc\t00aa11bb22\t2\t8\n",
];

/// In each, a has 1101 and b has 1000, and they lack any other characters.
const CHARACTERS: [&str; 10] = [
    "3 5\na 1101(01)\nb 10001\nc 00111\n",
    ">a\n1101N\n>b\n10001\n>c\n00111\n",
    "#nexus\nbegin data; dimensions ntax=3 nchar=5; format equate=\"R={01} P=1\"; matrix\na 1P01R\nb 10001\nc 00111\n; end;",
    "taxon,c1,c2,c3,c4,c5\na,1,1,0,1,?\nb,1,0,0,0,1\nc,0,0,1,1,1\n",
    "3 5\na 1101?\nb 10001\nc 00111\n",
    "3 5\na 1 1 0 1 -\nb 1 0 0 0 1\nc 0 0 1 1 1\n",
    ">a\n1101\n>b\n1000\n>c\n0011\n",
    "#nexus\nbegin data; dimensions ntax=3 nchar=5; format symbols=\"01\"; matrix\na 1101{01}\nb 10001\nc 00111\n; end;",
    "#nexus\nbegin data; dimensions ntax=3 nchar=9; format datatype=standard; matrix\na 110100000\nb 100011111\nc 001100000\n; end;\nbegin sets; charset odd = 5-.\\2; end; begin assumptions; exset all = 1-.; exset * poor = odd 6 8; end;",
    "#nexus\nbegin data; dimensions ntax=3 nchar=5; format datatype=restriction; matrix\na 01101\nb 11000\nc 00011\n; end;\nbegin assumptions; exset * first (vector) = 10000; end;",
];

#[track_caller]
fn distances(text: &str, model: Model) -> Distances {
    let inputs = read_with(text.as_bytes(), &ReadOptions::default());
    let Ok([Input::Alignment(alignment)]) = inputs.as_deref() else { panic!("{inputs:?} from\n{text}") };
    alignment.distances(&DistanceOptions { model: Some(model), min_overlap: Some(1), ..Default::default() }).unwrap()
}

#[test]
fn profiles_of_every_program_have_their_codes() {
    for text in PROFILES {
        assert_eq!(distances(text, Model::Count).names, ["a", "b", "c"], "{text}");
        assert_eq!(distances(text, Model::Count).get(0, 1), Some(1.0), "{text}");
        assert_eq!(distances(text, Model::P).get(0, 1), Some(1.0 / 3.0), "{text}");
    }
    assert_refused(PROFILES[4].replace("\t4\t-", "\t4"), 3, &["'b' has 5 cells"]);
    assert_refused(PROFILES[4].replace("\t4\t-", "\t4\t2x"), 3, &["'2x' of 'b' at 'l5'"]);
}

#[test]
fn binary_characters_have_three_models() {
    for text in CHARACTERS {
        let found = [Model::P, Model::Jaccard, Model::Dice].map(|model| distances(text, model).get(0, 1));
        assert_eq!(found, [Some(0.5), Some(2.0 / 3.0), Some(0.5)], "{text}");
    }
}

#[test]
fn a_table_without_a_header_keeps_its_first_row() {
    let text = "a,1,0,1,1\nb,0,0,1,0\nc,1,1,0,0\n";
    assert_refused(text, 1, &["no header", "--format characters"]);
    let options = ReadOptions { format: Some(Format::Characters), ..Default::default() };
    let Input::Alignment(found) = read_with(text.as_bytes(), &options).unwrap().remove(0) else { panic!() };
    assert_eq!((found.names().len(), found.sites()), (3, 4));
}

#[test]
fn doses_from_plink_are_genotypes() {
    let text = "FID IID PAT MAT SEX PHENOTYPE r0_T r1_A r2_T\nf a 0 0 1 -9 0 1 NA\nf b 0 0 2 -9 2 2 0\n";
    assert_eq!(distances(text, Model::Ibs).get(0, 1), Some(0.75));
}

#[test]
fn dots_repeat_the_first_sequence_only_where_the_letters_show_it() {
    let p = |text: &str| distances(text, Model::P).get(0, 1);
    assert_eq!(p(">a\nMKVLAEGH\n>b\n.R....A.\n"), Some(0.25));
    assert_eq!(p("CLUSTAL W\n\na MKVLAEGH\nb .R....A.\n"), Some(0.25));
    assert_eq!(p(">a\nMKVLAEGH\n>b\n..VLAEAH\n"), Some(1.0 / 6.0));
}

#[test]
fn faults_of_a_vcf_are_named() {
    let vcf = |calls: &str| format!("{HEADER}\ta\tb\n1\t5\t.\tA\tG\t.\t.\t.\tGT\t{calls}\n");
    assert_refused(vcf("0/1"), 3, &["1 genotypes", "2 samples"]);
    assert_refused(vcf("0/1\t0/2"), 3, &["'0/2' of 'b'", "ALT does not list"]);
    assert_refused(vcf("A/G\t0/1"), 3, &["'A/G' of 'a'"]);
    assert_refused(vcf("1\t1").replace("\tGT", "\tDP"), 2, &["no site has genotypes"]);
    assert_refused(vcf("1\t1").replace("\tb\n", "\ta\n"), 2, &["duplicate name 'a'"]);
}

/// The share of alleles that two genotypes do not have in common.
fn unshared(a: &[usize], b: &[usize]) -> f64 {
    let share = |copies: &[usize], allele: usize| {
        copies.iter().filter(|&&copy| copy == allele).count() as f64 / copies.len() as f64
    };
    1.0 - (0..12).map(|allele| share(a, allele).min(share(b, allele))).sum::<f64>()
}

#[track_caller]
fn assert_counted(found: &Distances, loci: &[Vec<Vec<usize>>]) {
    for i in 0..found.names.len() {
        for j in 0..i {
            let called = loci.iter().filter(|locus| !locus[i].is_empty() && !locus[j].is_empty());
            let parts: Vec<f64> = called.map(|locus| unshared(&locus[i], &locus[j])).collect();
            let expected = (!parts.is_empty()).then(|| parts.iter().sum::<f64>() / parts.len() as f64);
            let difference = found.get(i, j).unwrap_or(-1.0) - expected.unwrap_or(-1.0);
            assert!(difference.abs() < 1e-12, "{i} {j}: {:?}, not {expected:?}", found.get(i, j));
        }
    }
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn genotypes_of_any_ploidy_match_a_plain_count(taxa in 2..80usize, sites in 1..600usize, seed: u64) {
        let mut random = random(seed);
        let mut text = (0..taxa).fold(HEADER.to_owned(), |text, taxon| format!("{text}\ts{taxon}"));
        let mut loci = Vec::new();
        for site in 1..=sites {
            let alleles = [2, 2, 2, 1, 3, 12][random.below(6)];
            let ploidies = [&[2][..], &[2], &[2], &[1], &[4], &[1, 2, 3]][random.below(6)];
            let (format, more) = [("GT", ""), ("GT", ""), ("GT:DP", ":10")][random.below(3)];
            let alternatives = if alleles == 1 { ".".to_owned() } else { vec!["G"; alleles - 1].join(",") };
            text += &format!("\n1\t{site}\t.\tA\t{alternatives}\t.\tPASS\t.\t{format}");
            let mut locus = Vec::new();
            for _ in 0..taxa {
                let mut copies: Vec<usize> = (0..ploidies[random.below(ploidies.len())]).map(|_| random.below(alleles)).collect();
                let mut words: Vec<String> = copies.iter().map(usize::to_string).collect();
                if random.below(10) == 0 {
                    let uncalled = if random.below(20) == 0 { 1 } else { words.len() };
                    words[..uncalled].fill(".".to_owned());
                    copies.clear();
                }
                text += &format!("\t{}{more}", words.join(["/", "|"][random.below(2)]));
                locus.push(copies);
            }
            loci.push(locus);
        }
        assert_counted(&distances(&text, Model::Ibs), &loci);
    }

    #[test]
    fn profiles_and_their_subsets_match_a_plain_count(taxa in 4..80usize, sites in 3..300usize, seed: u64) {
        let mut random = random(seed);
        let mut loci = Vec::new();
        for _ in 0..sites {
            let alleles = 1 + random.below(12);
            loci.push((0..taxa).map(|_| vec![random.below(alleles); random.below(10).min(1)]).collect::<Vec<_>>());
        }
        let mut text = (0..sites).fold("FILE".to_owned(), |text, site| format!("{text}\tlocus{site}"));
        for taxon in 0..taxa {
            text += &format!("\ns{taxon}");
            for locus in &loci {
                text += &locus[taxon].first().map_or("\tLNF".to_owned(), |allele| format!("\t{}", allele + 1));
            }
        }
        assert_counted(&distances(&text, Model::P), &loci);
        let options = ReadOptions { taxa: Some((2..taxa).map(|taxon| format!("s{taxon}")).collect()), ..Default::default() };
        let Input::Alignment(rest) = read_with(text.as_bytes(), &options).unwrap().remove(0) else { panic!("{text}") };
        let found = rest.distances(&DistanceOptions { model: Some(Model::P), min_overlap: Some(1), ..Default::default() }).unwrap();
        assert_counted(&found, &loci.iter().map(|locus| locus[2..].to_vec()).collect::<Vec<_>>());
    }
}

#[test]
fn spaced_profiles_with_a_footnote_are_no_list_of_pairs() {
    let text = "id; l1; l2; l3; l4\nA; 5; 3; 10; 14\nB; 5; 8; 13; 8\nC; 6; 2; 8; 1\nD; 7; 13; 1; 12\n# end\n";
    assert_refused(text, 6, &["# end"]);
}
