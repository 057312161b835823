use super::*;

pub const LAYOUTS: [&str; 11] = [
    ">ant\nACGTAC\nGTAC-T\n>bee\nacguacguaaNU\n\n>cat\nACGAACGTAC?T\n",
    "3 12\nant ACGTACGTAC-T\nbee ACGTACGTAANT\ncat ACGAACGTAC?T\n",
    " 3  12\nant       ACGTAC\nGTAC-T\nbee       ACGTAC\nGTAANT\ncat       ACGAAC\nGTAC?T\n",
    "3 12 I\nant       ACG TAC\nbee       ACG TAC\ncat       ACG AAC\n\n GTAC-T\n GTAANT\n GTAC?T\n\nA note at the end (1994).\n",
    "3 12\nant ACGTAC\nbee ......\ncat ...A..\nant GTAC-T\nbee ...AN.\ncat ....?.\n",
    "3 12\nant\nACGTACGTAC-T\nbee\nACGTACGTAANT\ncat\nACGAACGTAC?T\n",
    "#NEXUS\nbegin data; dimensions ntax=3 nchar=12; format datatype=dna gap=- missing=?;\nmatrix\nant ACGTAC\nGTAC-T\n'bee' ACGTACGTAA{AG}T [note]\ncat ACGAACGTAC?T\n;\nend;\n",
    "#NEXUS\nbegin taxa; dimensions ntax=3; taxlabels ant bee cat; end;\nbegin characters; dimensions nchar=12; format datatype=rna interleave=yes matchchar=.;\nmatrix\nant ACGUAC\nbee ......\ncat ...A..\n\nant GUAC-U\nbee ...AN.\ncat ....?.;\nend;\n",
    "# STOCKHOLM 1.0\n#=GF ID test\nant ACGTAC\nbee ACGTAC\n#=GR bee SS ......\ncat ACGAAC\n\nant GTAC.T\nbee GTAAnT\ncat GTAC-T\n//\n",
    "CLUSTAL W (1.83) multiple sequence alignment\n\nant ACGTAC 6\nbee ACGTAC 6\ncat ACGAAC 6\n    *** **\n\nant GTAC-T 11\nbee GTAANT 12\ncat GTAC-T 11\n    ***. *\n",
    "MUSCLE (3.8) multiple sequence alignment\n\nant ACGTACGTAC-T\nbee ACGTACGTAANT\ncat ACGAACGTAC-T\n",
];

#[track_caller]
fn alignments(text: &str) -> Vec<Alignment> {
    let inputs =
        read_with(text.as_bytes(), &ReadOptions::default()).unwrap_or_else(|error| panic!("{error} from\n{text}"));
    inputs
        .into_iter()
        .filter_map(|input| if let Input::Alignment(alignment) = input { Some(alignment) } else { None })
        .collect()
}

#[test]
fn every_layout_gives_the_same_alignment() {
    for text in LAYOUTS {
        let found = alignments(text).remove(0);
        assert_eq!((found.names(), found.alphabet()), (&NAMES.map(String::from)[..3], Alphabet::Dna), "{text}");
        let crate::data::alignment::Data::Residues(rows) = &found.data else { panic!("{text}") };
        let letters: Vec<String> = rows
            .rows()
            .map(|row| row.iter().map(|&state| "AGCT".chars().nth(state.into()).unwrap_or('-')).collect())
            .collect();
        assert_eq!(letters, ["ACGTACGTAC-T", "ACGTACGTAA-T", "ACGAACGTAC-T"], "{text}");
    }
}

#[test]
fn names_with_spaces_proteins_and_several_sets() {
    assert_eq!(alignments("2 4\nSquir MonkACGT\nStrain 12 ACGA\n")[0].names(), ["Squir Monk", "Strain 12"]);
    assert_eq!(
        alignments("2 4\nHomo sapiens neanderthalensis ACGT\nPan troglodytes  ACGA\n")[0].names(),
        ["Homo sapiens neanderthalensis", "Pan troglodytes"]
    );
    let protein = alignments(">sp|P1| heat shock; 70\nMKLF*\n>b\nMKIF*\n").remove(0);
    assert_eq!((protein.names()[0].as_str(), protein.alphabet()), ("sp|P1| heat shock; 70", Alphabet::Protein));
    assert_eq!([3, 8].map(|layout| alignments(&LAYOUTS[layout].repeat(2)).len()), [2, 2]);
}

#[test]
fn faults_are_named_with_their_place() {
    assert_refused(">a\nACGT\n>b\nACG\n", 3, &["not aligned", "'b' has 3 sites"]);
    assert_refused(">a\nACGT\n>b\nAC1T\n", 4, &["'1' in the sequence of 'b'"]);
    assert_refused(">a\nACGT\n>a\nACGT\n", 3, &["duplicate name 'a'"]);
    assert_refused(LAYOUTS[1].replace("AANT", "AA"), 3, &["'bee' has 10 sites, but the header says 12"]);
    assert_refused(LAYOUTS[1].replace("3 12", "4 12"), 1, &["says 4 sequences, but there are 3"]);
    assert_refused(LAYOUTS[1].replace("3 12", "2 12"), 4, &["more sequences than"]);
    assert_refused(LAYOUTS[8].replace("//", ""), 11, &["truncated"]);
    assert_refused(LAYOUTS[10].replace("cat", "bee"), 5, &["duplicate name 'bee'"]);
    assert_refused(
        "#NEXUS\nbegin data; dimensions nchar=33333333333333333333333;\nmatrix;\nend;\n",
        3,
        &["no sequences"],
    );
}

#[test]
fn whole_blocks_beyond_the_headers_sites_are_read() {
    let blocks = "a ACGT\nb ACGA\n\nGGCC\nGGCT\n\nTT\nTA\n\nAs printed (1994)\n";
    assert_eq!(alignments(&format!("2 7\n{blocks}"))[0].sites(), 10);
    assert_refused("2 12\na ACGT\nb ACGA\n\nGGCC\nGGCT\n", 2, &["the header says 12"]);
}
