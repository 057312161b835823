//! Quoted cells that run over several lines, as RFC 4180 allows and spreadsheets write.

use super::*;

const SEPARATORS: [&str; 4] = [",", ", ", ";", "\t"];

#[test]
fn a_name_over_two_lines_is_read_whole() {
    let pairs = "a,b,distance\nant,bee,1.5\nant,cat,2\nbee,cat,3\nant,dog,4\nbee,dog,5\ncat,dog,6.25\n";
    let without_header = CSV.split_once('\n').unwrap().1;
    let triangle = "ant\nbee,1.5\ncat,2,3\ndog,4,5,6.25\n";
    for table in [CSV, without_header, pairs, triangle] {
        for separator in SEPARATORS {
            for place in 0..NAMES.len() {
                let text = table.replace(',', separator).replace(NAMES[place], "\"the \"\"red\"\"\nfox\"");
                let mut names = NAMES;
                names[place] = "the \"red\" fox";
                for ending in ["\n", "\r\n", "\r"] {
                    assert_matrix(text.replace('\n', ending), names);
                }
            }
        }
    }
}

#[test]
fn lines_keep_their_numbers_after_a_wrapped_cell() {
    let text = CSV.replace("bee", "\"honey\n\nbee\"").replace("6.25,0", "6.2.5,0");
    for ending in ["\n", "\r\n", "\r"] {
        assert_refused(text.replace('\n', ending), 9, &["6.2.5"]);
    }
}

#[test]
fn stray_quotes_join_no_rows() {
    let without_header = CSV.split_once('\n').unwrap().1;
    for separator in SEPARATORS {
        for (bee, cat) in [("\"bee", "\"cat"), ("b\"ee", "cat\""), ("\"bee", "cat\"")] {
            let text = without_header.replace(',', separator).replace("bee", bee).replace("cat", cat);
            assert_matrix(text, ["ant", bee, cat, "dog"]);
        }
        for title in ["\"Table 1", "# by Ann, \"draft"] {
            assert_matrix(format!("{title}\n{}Cores of 5\"\n", CSV.replace(',', separator)), NAMES);
        }
    }
}

#[test]
fn ditto_marks_join_no_rows() {
    let pairs =
        "a,b,distance,by\nant,bee,1.5,Ann\nant,cat,2,\"\nbee,cat,3,\"\nant,dog,4,Bo\nbee,dog,5,\"\ncat,dog,6.25,\"\n";
    for separator in SEPARATORS {
        assert_matrix(pairs.replace(',', separator), NAMES);
    }
    let spaced = "by, a, b, distance\nAnn, ant, bee, 1.5\n\", ant, cat, 2\n\", bee, cat, 3\nBo, ant, dog, 4\n\", bee, dog, 5\n\", cat, dog, 6.25\n";
    assert_matrix(spaced, NAMES);
}

#[test]
fn wrapped_cells_cross_the_blocks_of_a_large_file() {
    let taxa = 150;
    let distance = |i: usize, j: usize| (1 + i * j % 17) as f64 / 8.0;
    let mut text = "a,b,distance\n".to_owned();
    for i in 0..taxa {
        for j in 0..i {
            text += &format!("\"strain\nof {j}\",\"strain\nof {i}\",{}\n", distance(i, j));
        }
    }
    let found = matrix(&text);
    assert_eq!(found.names, Vec::from_iter((0..taxa).map(|i| format!("strain of {i}"))));
    assert!((0..taxa).all(|i| (0..i).all(|j| found.values.get(i, j) == distance(i, j))));
}
