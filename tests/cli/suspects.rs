//! Bad sequences are named, with their cause. The files are in `tests/data/suspects`.

use lsqtree::Tree;

use crate::Folder;

/// Returns the sites that a message gives after these words.
#[track_caller]
fn sites_after(messages: &str, words: &str) -> [i32; 2] {
    let (_, rest) = messages.split_once(&format!("{words} in about sites ")).expect(messages);
    let mut numbers = rest.split(|c: char| !c.is_ascii_digit()).map(|number| number.parse().unwrap());
    [numbers.next().unwrap(), numbers.next().unwrap()]
}

#[test]
fn a_local_fault_is_named_with_its_sites() {
    let folder = Folder::with_data("suspects");
    for flags in ["", "--accurate"] {
        let messages = folder.ok(&format!("lsqtree infer concat_one_gene_reversed.fa {flags} --report run.html")).err;
        let [first, last] = sites_after(&messages, "'Cid' matches the others");
        assert!((first - 301).abs() <= 10 && (last - 600).abs() <= 10, "{messages}");
        assert!(messages.contains("reverse-complemented") && folder.read("run.html").contains("--drop Cid"));
        let messages = folder.ok(&format!("lsqtree infer shifted.fa {flags}")).err;
        let [first, last] = sites_after(&messages, "'Cid' is shifted against the others");
        assert!((first - 301).abs() <= 10 && last >= 590, "{messages}");
    }
    for sound in ["concat.fa", "dna.fa", "shifted.fa --drop Cid"] {
        assert!(!folder.ok(&format!("lsqtree infer {sound}")).err.contains("warning"), "{sound}");
    }
}

#[test]
fn a_refusal_gives_the_advice_that_applies() {
    let folder = Folder::with_data("suspects");
    let cases = [
        ("revcomp.fa", "'Cid' matches the others only once it is reverse-complemented", "Cid"),
        ("contaminant_aa.fa", "'Junk' resembles no other sequence", "Junk"),
        ("one_empty.fa", "'empty' has no data", "empty"),
    ];
    for (file, cause, name) in cases {
        let ran = folder.run(&format!("lsqtree infer {file}"));
        let error = ran.err.lines().last().unwrap();
        assert!(
            ran.status == Some(1) && error.contains(cause) && error.contains(&format!("--drop {name}")),
            "{}",
            ran.err
        );
        assert!(!ran.err.contains("--model p") && !ran.err.contains("--min-overlap"), "{}", ran.err);
        assert!(
            folder.ok(&format!("lsqtree bootstrap {file} --replicates 1 --drop {name}")).err.contains("1 replicate")
        );
    }
    folder.fails("lsqtree infer revcomp.fa --drop Cid --outgroup Cid", 1, "choose another outgroup");
    folder.fails("{ echo '>none'; cat dna.fa; } | tee none.fa | lsqtree infer -", 1, "'none' has no data");
    folder.ok("lsqtree infer none.fa --drop none");
    assert!(folder.ok("lsqtree infer revcomp.fa --model p").err.contains("reverse-complemented"));
    Folder::with_data("readers").fails(
        "lsqtree infer all_gaps.fasta",
        1,
        "'empty' has no data; leave it out with --drop",
    );
}

#[test]
fn an_exact_piece_of_a_reference_lies_on_it() {
    let folder = Folder::with_data("suspects");
    for file in ["frag_fast.fa", "frag_slow.fa"] {
        let ran = folder.ok(&format!("lsqtree add frag_ref.fa {file} --tree frag_ref.nwk --json run.json"));
        let record = folder.json("run.json");
        let added = record["trees"][0]["added"].as_array().unwrap();
        assert!(added.len() == 8 && added.iter().all(|taxon| taxon["pendant_length"] == 0.0), "{}", ran.out);
        assert!(record["warnings"].as_array().unwrap().is_empty(), "{}", ran.err);
        // Each piece is at no distance from the tip that it has joined.
        let paths = ran.out.parse::<Tree>().unwrap().path_lengths().unwrap();
        let data = folder.ok(&format!("cat frag_ref.fa {file} | lsqtree dist - -o data.phy"));
        let distances = lsqtree::read_distances(folder.path("data.phy")).expect(&data.err);
        for piece in &distances.names()[distances.names().len() - 8..] {
            let is_at = |matrix: &lsqtree::Distances, other: &str| {
                matrix.get(matrix.find(piece).unwrap(), matrix.find(other).unwrap()) == Some(0.0)
            };
            assert!(distances.names()[..8].iter().any(|old| is_at(&paths, old) && is_at(&distances, old)), "{piece}");
        }
    }
}

#[test]
fn a_second_file_that_does_not_fit_is_named_as_a_whole() {
    let folder = Folder::with_data("suspects");
    for files in ["scheme_old.tsv scheme_new.tsv", "shift_old.fa shift_new.fa"] {
        let messages = folder.ok(&format!("lsqtree add {files} --tree old12.nwk")).err;
        assert!(messages.contains("the 8 ") && messages.contains("as a whole"), "{messages}");
    }
    folder.ok("head -n 9 scheme_old.tsv >first.tsv; sed 2,9d scheme_old.tsv >second.tsv; lsqtree infer first.tsv -o first.nwk");
    assert!(!folder.ok("lsqtree add first.tsv second.tsv --tree first.nwk").err.contains("as a whole"));
}

#[test]
fn a_record_of_the_wrong_length_is_named_and_can_be_left_out() {
    let folder = Folder::with_data("suspects");
    let sound = folder.ok("lsqtree infer dna.fa").out;
    for script in ["printf '>odd one\\nACGT\\n'; cat dna.fa", "cat dna.fa; printf '>odd one\\nACGT\\n'"] {
        folder.ok(&format!("{{ {script}; }} >odd.fa; sed -n 's/^>//p' dna.fa >sound.txt"));
        folder.fails("lsqtree infer odd.fa", 1, "'odd one' has 4 sites but");
        folder.fails("lsqtree infer odd.fa", 1, "--drop='odd one'");
        folder.fails("lsqtree infer odd.fa --drop Cid", 1, "not aligned");
        folder.fails("lsqtree infer odd.fa --drop odd --outgroup odd", 1, "not aligned");
        assert_eq!(folder.ok("lsqtree infer odd.fa --drop='odd one'").out, sound);
        assert_eq!(folder.ok("lsqtree infer odd.fa --taxa sound.txt").out, sound);
    }
}

#[test]
fn a_record_that_is_left_out_decides_nothing() {
    let folder = Folder::with_data("suspects");
    let sound = folder.ok("lsqtree infer dna.fa -o sound.nwk; cat sound.nwk").out;
    for odd in ["LIFE".repeat(150), "AC%T".repeat(150), "ACGT".to_owned()] {
        folder.write("odd.fa", &format!("{}>odd\n{odd}\n", folder.read("dna.fa")));
        assert_eq!(folder.ok("lsqtree infer odd.fa --drop odd").out, sound);
        folder.ok("lsqtree infer dna.fa --drop Cid -o old.nwk");
        assert_eq!(folder.ok("lsqtree add odd.fa --tree old.nwk --drop odd | lsqtree compare - sound.nwk").out, "0\n");
    }
}

#[test]
fn a_search_in_windows_names_bad_sequences_before_it_begins() {
    let folder = Folder::new();
    let mut records: Vec<String> = folder.read("examples/outbreak.fasta").split('>').map(str::to_owned).collect();
    let (name, residues) = records[1].split_once('\n').unwrap();
    records[1] = format!("{name}\n{}\n", residues.trim().chars().rev().collect::<String>());
    folder.write("spoilt.fa", &records.join(">"));
    // The search ends at once, since it cannot read its checkpoint.
    folder.write("state", "no checkpoint");
    folder.fails(
        "lsqtree infer spoilt.fa --accurate --window 20 --checkpoint state --resume",
        1,
        "once it is reversed",
    );
}
