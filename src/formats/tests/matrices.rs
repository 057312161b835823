use super::*;

pub const LAYOUTS: [&str; 41] = [
    // PHYLIP
    SQUARE,
    "4\nant\nbee 1.5\ncat 2 3\ndog 4 5 6.25\n",
    "4\nant 0\nbee 1.5 0\ncat 2 3 0\ndog 4 5 6.25 0\n",
    "4\nant 1.5 2 4\nbee 3 5\ncat 6.25\ndog\n",
    "4\nant 0 1.5 2 4\nbee 0 3 5\ncat 0 6.25\ndog 0\n",
    "4\nant 0 1.5\n 2 4\nbee 1.5 0\n 3 5\ncat 2 3\n 0 6.25\ndog 4 5\n 6.25 0\n",
    "4\nant\n0 1.5 2 4\nbee\n1.5 0 3 5\ncat\n2 3 0 6.25\ndog\n4 5 6.25 0\n",
    "Distances of 4 animals\n   4   4  U\nant 0 15e-1 2.000000000000000000000001 4E0\nbee 1.5 NA 3 5\ncat 2 3 0 6.25\ndog 4 5 6.25 0\n",
    "4\nant 0 1,5 2 4\nbee 1,5 0 3 5\ncat 2 3 0 6,25\ndog 4 5 6,25 0\n",
    "\t4\nant\nbee\t1.5\ncat\t2\t3\ndog\t4\t5\t6.25\n",
    "4\nant 0 0 0 0\nbee 1.5 0 0 0\ncat 2 3 0 0\ndog 4 5 6.25 0\n",
    // Tables
    CSV,
    "\"\",\"ant\",\"bee\",\"cat\",\"dog\"\n\"ant\",NA,1.5,2,4\n\"bee\",1.5,NA,3,5\n\"cat\",2,3,NA,6.25\n\"dog\",4,5,6.25,NA\n",
    "\"ant\" \"bee\" \"cat\" \"dog\"\n\"ant\" 0 1.5 2 4\n\"bee\" 1.5 0 3 5\n\"cat\" 2 3 0 6.25\n\"dog\" 4 5 6.25 0\n",
    "snp-dists 0.8.2\tant\tbee\tcat\tdog\ndog\t4\t5\t6.25\t0\nant\t0\t1.5\t2\t4\ncat\t2\t3\t0\t6.25\nbee\t1.5\t0\t3\t5\n",
    "cgmlst-dists\tant\tbee\tcat\tdog\nant\t0\nbee\t1.5\t0\ncat\t2\t3\t0\ndog\t4\t5\t6.25\t0\n",
    "Table 1. Distances, 2024;;;;\n;;;;\n;ant;bee;cat;dog\nant;;1,5;2;4\nbee;;;3;5\n;;;;\ncat;;;;6,25\ndog;;;;\nSource: ours;;;;\n",
    "Table 1, distances\nname,ant,bee,cat,dog\nant,-,,,\nbee,1.5,-,,\ncat,2,3,-,\ndog,4,5,6.25,-\n",
    "ant,bee,cat,dog\n0,1.5,2,4\n1.5,0,3,5\n2,3,0,6.25\n4,5,6.25,0\n",
    "ant,0,1.5,2,4\nbee,1.5,0,3,5\ncat,2,3,0,6.25\ndog,4,5,6.25,0\n",
    "ant\nbee,1.5\ncat,2,3\ndog,4,5,6.25\n",
    "    ant bee cat\nbee 1.5\ncat 2   3\ndog 4   5   6.25\n",
    "  ant bee cat dog\nant 0 1.5 2 4\nbee   0 3 5\ncat     0 6.25\ndog       0\n",
    ",0,1,2,3\nant,0,1.5,2,4\nbee,1.5,0,3,5\ncat,2,3,0,6.25\ndog,4,5,6.25,0\n",
    ",ant,bee,cat,dog\n1,0,1.5,2,4\n2,1.5,0,3,5\n3,2,3,0,6.25\n4,4,5,6.25,0\n",
    ",,ant,bee,cat,dog,\n,ant,0,1.5,2,4,\n,bee,1.5,0,3,5,\n,cat,2,3,0,6.25,\n,dog,4,5,6.25,0,\n",
    "sep=;\n;ant;bee;cat;dog\nant;0;1.5;2;4\nbee;1.5;0;3;5\ncat;2;3;0;6.25\ndog;4;5;6.25;0\n",
    // Pairs
    "ant\tant\t0\t0\t1000/1000\nbee\tant\t1.5\t0\t9/1000\ncat\tant\t2\t0\t9/1000\ndog\tant\t4\t0\t9/1000\ncat\tbee\t3\t0\t9/1000\ndog\tbee\t5\t0\t9/1000\ndog\tcat\t6.25\t0\t9/1000\n",
    "Seq1,Seq2,Distance\nant,bee,1.5\nbee,ant,1.5\nant,cat,2\nant,dog,4\nbee,cat,3\nbee,dog,5\ncat,dog,6.25\n",
    "ant bee 1.5\nant cat 2\nant dog 4\nbee cat 3\nbee dog 5\ncat dog 6.25\n",
    "\"\",\"Var1\",\"Var2\",\"value\"\n\"1\",ant,bee,1.5\n\"2\",ant,cat,2\n\"3\",ant,dog,4\n\"4\",bee,cat,3\n\"5\",bee,dog,5\n\"6\",cat,dog,6.25\n",
    // NEXUS
    "#NEXUS\nbegin taxa; dimensions ntax=4; taxlabels ant bee cat dog; end;\nbegin distances; matrix ant 0 bee 1.5 0\ncat 2 3 0 [a [nested] comment] dog 4 5 6.25 0; end;",
    "#nexus\nBEGIN DISTANCES; DIMENSIONS NTAX = 4; FORMAT NODIAGONAL; MATRIX 'ant' bee 1.5 cat 2 3 dog 4 5 6.25; END;",
    "#nexus\nbegin distances; dimensions ntax=4; format triangle=upper; matrix ant 0 1.5 2 4 bee 0 3 5 cat 0 6.25 dog 0; end;",
    "#nexus\nbegin distances; dimensions ntax=4; format triangle=upper diagonal=no; matrix ant 1.5 2 4 bee 3 5 cat 6.25 dog; end;",
    "#nexus\nbegin distances; dimensions ntax=4; format triangle=both nodiagonal; matrix ant 1.5 2 4 bee 1.5 3 5 cat 2 3 6.25 dog 4 5 6.25; end;",
    "#nexus\nbegin taxa; taxlabels ant bee cat dog; end; begin paup; set x='a;b'; end;\nbegin distances; format labels=no triangle=both; matrix 0 1.5 2 4 1.5 0 3 5 2 3 0 6.25 4 5 6.25 0; end;",
    "#nexus\nbegin distances; dimensions ntax=4; format interleave nodiagonal; matrix\nant\nbee 1.5\ncat 2\ndog 4\n\nbee\ncat 3\ndog 5 6.25\n; end;",
    "#nexus\nbegin distances; dimensions ntax=4; format interleave triangle=upper; matrix\nant 0 1.5\nbee 0\nant 2 4\nbee 3 5\ncat 0 6.25\ndog 0\n; end;",
    // MEGA
    "#mega\n!Title: Nei's data;\n!Format DataType=Distance NTaxa=4;\n[1] #ant_{insects}\n[2] #bee\n[3] #cat\n[4] #dog\n[ 1 2 3 4 ]\n[1]\n[2] 1.5\n[3] 2 3\n[4] 4 5 6.25\n",
    "#MEGA\nTITLE old style\n!Format DataType=Distance DataFormat=UpperRight;\n#ant\n#bee\n#cat\n#dog\n1.5 2 4\n3 5\n6.25\n",
];

#[test]
fn every_layout_gives_the_same_matrix() {
    LAYOUTS.iter().for_each(|text| assert_matrix(text, NAMES));
}

#[test]
fn awkward_names_are_kept() {
    let strict = "4\nSquir Monk0.0 1.5 2.0 4.0\nStrain 12 1.5 0.0 3.0 5.0\n7         2.0 3.0 0.0 6.25\nCrab-E.Mac4.0 5.0 6.25 0.0\n";
    assert_matrix(strict, ["Squir Monk", "Strain 12", "7", "Crab-E.Mac"]);
    let long = "4\nEscherichia coli K12\nEscherichia coli 536 1.5\nGCA_000056065.1 2 3\nNA 4 5 6.25\n";
    assert_matrix(long, ["Escherichia coli K12", "Escherichia coli 536", "GCA_000056065.1", "NA"]);
    let mangled = "X1a,b.c,cat,dog\n1a,0,1.5,2,4\nb-c,1.5,0,3,5\ncat,2,3,0,6.25\ndog,4,5,6.25,0\n";
    assert_matrix(mangled, ["1a", "b-c", "cat", "dog"]);
    assert_matrix(CSV.replace("ant", "\"a, \"\"n\"\"; t\""), ["a, \"n\"; t", "bee", "cat", "dog"]);
    for text in [SQUARE, LAYOUTS[1], CSV, LAYOUTS[14], LAYOUTS[15], LAYOUTS[28], LAYOUTS[29], LAYOUTS[31]] {
        for numbers in [["1", "2", "3", "4"], ["107", "12", "9001", "33"]] {
            assert_matrix(
                NAMES.iter().zip(numbers).fold(text.to_owned(), |text, (name, number)| text.replace(name, number)),
                numbers,
            );
        }
    }
}

#[test]
fn a_file_may_hold_several_matrices() {
    let text = format!("Dataset 1\n{SQUARE}\nDataset 2\n2\nx\ny 7\n{}", LAYOUTS[3]);
    let sizes = read_with(text.as_bytes(), &ReadOptions::default()).unwrap().into_iter().map(|input| match input {
        Input::Distances(distances) => distances.values.values().iter().sum(),
        _ => 0.0,
    });
    assert!(sizes.eq([21.75, 7.0, 21.75]));
}

#[test]
fn subreplicate_counts_become_weights() {
    for text in ["3\na\nb 1.5 2\nc 2.0 5 9.9 0\n", "3\na 0 0 1.5 2 2.0 5\nb 1.5 2 0 0 9.9 0\nc 2.0 5 9.9 0 0 0\n"] {
        let found = matrix(text);
        assert_eq!((found.get(0, 1), found.get(0, 2), found.get(1, 2)), (Some(1.5), Some(2.0), None));
        assert_eq!(found.subreplicates.unwrap().values(), [2.0, 5.0, 0.0]);
    }
}

#[test]
fn missing_distances_in_every_spelling() {
    let marked = ["NA", "NaN", "?", "-1", "-1.000"].map(|mark| SQUARE.replace("6.25", mark));
    let others = [
        CSV.replace("6.25", ""),
        LAYOUTS[29].replace("cat dog 6.25\n", ""),
        LAYOUTS[31].replace("6.25", "?"),
        LAYOUTS[39].replace("6.25", "n/c"),
    ];
    for text in marked.into_iter().chain(others) {
        assert_eq!((matrix(&text).missing(), matrix(&text).get(2, 3)), (1, None), "{text}");
    }
    assert_eq!(matrix("a,b,distance\nx,y,\nx,z,1\ny,z,2\n").names, ["x", "y", "z"]);
}

#[test]
fn similarities_need_their_flag() {
    let files = [
        "a,b,c\n0.9999999,0.98,0.9\n0.98,1.0,0.95\n0.9,0.95,1.0\n",
        "3\na 100 98 90\nb 98 100 95\nc 90 95 100\n",
        "3\na\nb\t98.0\nc\t90.0\t95.5\n",
        "Ref_file\tQuery_file\tANI\tAlign_fraction_ref\na\tb\t98\t80\na\tc\t90\t70\nb\tc\t95\t75\n",
        "a\tb\t97.5\t900\t1000\nb\ta\t98.5\t900\t1000\na\tc\t90\t800\t1000\n",
    ];
    for text in files {
        assert_refused(text, None, &["--similarity"]);
        let found = matrix_with(text, &ReadOptions { values: Values::Similarities, ..Default::default() });
        crate::testing::assert_all_close(&found.values.values()[..2], &[0.02, 0.1], 1e-12);
    }
    assert_eq!(
        matrix_with(files[2], &ReadOptions { values: Values::Distances, ..Default::default() }).get(0, 1),
        Some(98.0)
    );
}

#[test]
fn rounding_is_averaged_but_real_asymmetry_is_refused() {
    assert_eq!(matrix("2\na 0 0.1234\nb 0.1235 0\n").get(0, 1), Some(0.12345));
    let lopsided = SQUARE.replace("bee 1.5", "bee 1.7").replace("dog 4", "dog 9");
    assert_refused(&lopsided, 5, &["'ant' and 'dog' have 4 one way and 9", "--symmetrise"]);
    assert_eq!(matrix_with(lopsided, &ReadOptions { symmetrise: true, ..Default::default() }).get(0, 3), Some(6.5));
}

#[test]
fn faults_are_named_with_their_place() {
    for (text, separator) in [(SQUARE, " "), (CSV, ",")] {
        let spoil = |from: &str, to: &str| text.replacen(&from.replace(' ', separator), &to.replace(' ', separator), 1);
        assert_refused(spoil("cat 2 3", "cat 2 x3"), 4, &["'cat'", "'x3' is not a number"]);
        assert_refused(spoil("bee 1.5", "bee abc"), 3, &["'bee'", "'abc' is not a number"]);
        assert_refused(spoil("ant 0 1.5", "ant 0 inf"), 2, &["'ant'", "not a finite number"]);
        assert_refused(spoil("cat 2 3", "cat 2"), 4, &["'cat' has 3 distances", "has 4"]);
        assert_refused(spoil("cat 2 3", "cat 2 3 3"), 4, &["'cat' has 5 distances"]);
        assert_refused(spoil("cat 2 3", "cat 2 -3"), 4, &["'cat' and 'bee'", "negative"]);
        assert_refused(spoil("3 0 6.25", "3 0.5 6.25"), 4, &["'cat' is at 0.5 from itself"]);
        assert_refused(&text[..text.rfind("dog").unwrap()], 4, &["truncated"]);
        assert_refused(&text[..text.rfind("6.25").unwrap() - 1], 5, &["'dog' has 2 distances"]);
    }
    assert_refused(SQUARE.replace("cat", "ant"), 4, &["duplicate name 'ant'"]);
    assert_refused(CSV.replace("cat", "ant"), 1, &["duplicate name 'ant'"]);
    assert_refused(CSV.replace("\ncat", "\ncow"), 4, &["'cow' matches no column"]);
    assert_refused(LAYOUTS[1].replacen('4', "3", 1), 5, &["after the last row"]);
    assert_refused(";a;b;c\na;0;1.065;980\nb;1.065;0;2.500\nc;980;2.500;0\n", 2, &["'1.065' is ambiguous"]);
    assert_refused("\ta\tb\na\t0\t1,065\nb\t1,065\t0\n", 2, &["'1,065' is ambiguous"]);
    assert_refused(LAYOUTS[29].replacen("1.5", "#DIV/0!", 1), 1, &["'ant' and 'bee'", "not a number"]);
    assert_refused(LAYOUTS[32].replace("cat 2 3", "cat 2\n"), 2, &["'cat' has 1 distances"]);
    assert_refused(LAYOUTS[39].replace(" 6.25", ""), 12, &["truncated", "'dog'"]);
}

#[test]
fn a_header_that_claims_too_much_is_refused_before_anything_is_allocated() {
    assert_refused("99999999999999999999999\na 0\n", None, &["the limit is 100000 taxa"]);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "60000\na 0 1\nb 1 0\n").unwrap();
    let message = crate::read_distances(&file).unwrap_err().to_string();
    assert!(message.contains("line 1: the header claims 60000 taxa, which take at least 3.6 GB"), "{message}");
}

#[test]
fn a_matrix_larger_than_a_block_reads_back() {
    let written = simulate::alignment(900, 60, 1).distances(&Default::default()).unwrap();
    for format in [MatrixFormat::Phylip, MatrixFormat::Csv] {
        let mut text = Vec::new();
        written.write(&mut text, format).unwrap();
        let read = matrix(String::from_utf8(text).unwrap().replace('\n', "\r\n"));
        assert!(
            read.values.values().iter().zip(written.values.values()).all(|(a, b)| a == b || a.is_nan() && b.is_nan())
        );
    }
}

#[test]
fn a_first_pair_with_a_word_before_its_value_is_no_header() {
    let pairs = "ant,bee,about 1.5\nant,cat,2\nbee,cat,3\nant,dog,4\nbee,dog,5\ncat,dog,6.25\n";
    assert_refused(pairs, 1, &["about 1.5"]);
    assert_refused(format!("first,second,distance\n{pairs}"), 2, &["about 1.5"]);
}
