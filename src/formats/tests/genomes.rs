//! Near-identical genomes from FASTA, MAPLE and VCF.

use super::*;
use crate::testing::outbreak;

fn alignment_with(text: &str, options: &ReadOptions) -> Alignment {
    match read_with(text.as_bytes(), options).map(|mut inputs| inputs.remove(0)) {
        Ok(Input::Alignment(alignment)) => alignment,
        other => panic!("{:?}", other.map(|_| "no alignment")),
    }
}

fn letters(alignment: &Alignment) -> Vec<String> {
    let all = [b"AGCT", &b"RYKMSWBDHV"[..]].concat();
    let letter = |&code: &u8| all.get(usize::from(code)).map_or('N', |&letter| char::from(letter));
    (0..alignment.names().len()).map(|taxon| alignment.codes(taxon).iter().map(letter).collect()).collect()
}

fn fasta(rows: &[String]) -> String {
    rows.iter().enumerate().map(|(taxon, row)| format!(">t{taxon}\n{row}\n")).collect()
}

/// Over the 4 MB from which a file is packed.
fn many_genomes() -> Vec<String> {
    outbreak(170, 30_000, &mut random(1)).1.into_iter().map(|row| String::from_utf8(row).unwrap()).collect()
}

#[test]
fn a_packed_file_has_its_rows_in_any_spelling() {
    let mut rows = many_genomes();
    rows[160] = "N".repeat(30_000);
    let mut spelt = rows.clone();
    spelt[3].make_ascii_lowercase();
    spelt[150][700..900].make_ascii_lowercase();
    spelt[155] = spelt[155].replace('T', "U").replace('N', "?");
    spelt[160].clear();
    spelt[165].insert(60, '\n');
    let alignment = alignment_with(&fasta(&spelt), &ReadOptions::default());
    assert!(alignment.genomes().is_some() && letters(&alignment) == rows);
}

#[test]
fn a_packed_file_can_still_turn_out_to_be_something_else() {
    let rows = many_genomes();
    let with = |row: usize, text: String| fasta(&[&rows[..row], &[text], &rows[row + 1..]].concat());
    let truncated = with(169, rows[169][..100].to_owned());
    assert_refused(&truncated, 339, &["'t169' has 100 sites", "--drop t169"]);
    let options = ReadOptions { taxa: Some(simulate::names(169)), ..ReadOptions::default() };
    assert!(letters(&alignment_with(&truncated, &options)) == rows[..169]);
    assert_refused(with(160, rows[160].replacen('A', "%", 1)), 322, &["'%' in the sequence of 't160'"]);
    // An insertion of A3M, and dots that repeat the first row.
    let inserted = with(160, format!("{}acgt{}", &rows[160][..50], &rows[160][50..]));
    let dotted = with(160, rows[160].chars().zip(rows[0].chars()).map(|(a, b)| if a == b { '.' } else { a }).collect());
    for text in [inserted, dotted] {
        assert!(letters(&alignment_with(&text, &ReadOptions::default())) == rows);
    }
}

const MAPLE: &str = ">REF\nacgtacgtac\ngtnnacgt\n>a\nt\t2\nn\t5\t3\n>b\n>c\n- 17 2\nr 1\nG 13\n";

/// Returns the options that give this FASTA as the reference, with the file that must outlive them.
fn with_reference(text: &str) -> (ReadOptions, tempfile::NamedTempFile) {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    (ReadOptions { reference: Some(file.path().to_owned()), ..ReadOptions::default() }, file)
}

#[test]
fn maple_lists_differences_from_its_own_reference_or_a_given_one() {
    let expected = ["ATGTNNNTACGTNNACGT", "ACGTACGTACGTNNACGT", "RCGTACGTACGTGNACNN"];
    assert_eq!(letters(&alignment_with(MAPLE, &ReadOptions::default())), expected);
    let (reference, samples) = MAPLE.split_at(MAPLE.find(">a").unwrap());
    let (options, _file) = with_reference(reference);
    assert_eq!(letters(&alignment_with(samples, &options)), expected);
    assert_refused(samples, 1, &["--reference"]);
    let error = read_with(MAPLE.replacen("acg", "ccg", 1).as_bytes(), &options).unwrap_err();
    assert!(error.to_string().contains("a reference of its own"), "{error}");
    for (line, words) in
        [("t 19", "after the 18 sites"), ("t 0", "from 1"), ("t", "not a letter, its"), ("a 18", "twice")]
    {
        assert_refused(format!("{MAPLE}{line}\n"), 12, &[words]);
    }
}

fn vcf(lines: &[&str]) -> String {
    let line = |text: &&str| {
        let fields: Vec<&str> = text.split(' ').collect();
        let [chromosome, base, reference, others, info] = fields[..5] else { unreachable!() };
        format!("{chromosome}\t{base}\t.\t{reference}\t{others}\t.\t.\t{info}\tGT\t{}\n", fields[5..].join("\t"))
    };
    let header = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\tc\n";
    header.to_owned() + &lines.iter().map(line).collect::<String>()
}

#[test]
fn calls_are_laid_over_the_reference() {
    let (options, _file) = with_reference(">one first\nACGTACGTAC\n>two\nGGGGCCCCAA\n");
    let lines = [
        "two 1 G A,T . 1 2 0",
        "two 2 G R,* . 1 2 .",
        "two 3 GG TA . 1/1 0/0 0/1",
        "two 5 C <DEL> END=8 0 1 0",
        "one 1 ACG A . 1 0 0",
        "one 3 G T . . 1 0",
        "one 5 A ATT . 1 0 0",
        "one 7 G C . 0 1 0",
        "one 7 G A . 0 0 1",
        "one 9 A . END=10 0 0 .",
    ];
    let expected = ["ANNTACGTACARTACCCCAA", "ACTTACCTACTNGGCNNNAA", "ACGTACATNNGNKRCCCCAA"];
    assert_eq!(letters(&alignment_with(&vcf(&lines), &options)), expected);
    for (line, words) in
        [("one 2 A T . 0 1 1", "REF is A"), ("one 11 A T . 0 1 1", "outside"), ("x 1 A T . 0 1 1", "no record")]
    {
        let error = read_with(vcf(&[line, lines[0]]).as_bytes(), &options).unwrap_err();
        assert!(matches!(&error, Error::Format { line: Some(3), message, .. } if message.contains(words)), "{error}");
    }
}

#[test]
fn a_deletion_may_give_its_length_and_a_masked_reference_takes_ref() {
    let (options, _file) = with_reference(">one\nACGTACGTNN\n");
    let lines = ["one 2 C <DEL> SVLEN=-3 1 0 0", "one 6 C <INS> SVLEN=3 0 1 0", "one 9 A T . 0 0 1"];
    let rows = letters(&alignment_with(&vcf(&lines), &options));
    assert_eq!([&rows[0][2..], &rows[1][6..], &rows[2]], ["NNNCGTAN", "GTAN", "ACGTACGTTN"]);
}

#[test]
fn plain_haploid_lines_are_read_as_any_others() {
    let lines = ["x 1 A C,G . 0 1 2", "x 2 A *,C . 1 . 2", "x 3 A N . 1 0 0", "x 4 A C . 1 1 .", "x 5 A C . 1 0 0"];
    for missing_as_reference in [false, true] {
        let options = ReadOptions { missing_as_reference, ..ReadOptions::default() };
        // A further key keeps a line from being plain.
        let plain = vcf(&lines);
        let spelt: String = plain
            .lines()
            .map(|line| {
                if line.starts_with('#') {
                    format!("{line}\n")
                } else {
                    format!("{}:x\n", line.replace("\tGT\t", "\tGT:XX\t"))
                }
            })
            .collect();
        let [own, other] =
            [plain, spelt].map(|text| alignment_with(&text, &options).distances(&Default::default()).unwrap());
        assert_eq!(own.values, other.values);
    }
}
