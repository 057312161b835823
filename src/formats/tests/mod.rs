//! Every layout of one small matrix or alignment must read as the same data.

use std::io::Write;

use proptest::prelude::*;

use super::*;
use crate::data::{Input, Triangle, simulate};
use crate::testing::{config, newick, random};
use crate::{Alignment, Alphabet, Distances, Error, Result, Tree};

const NAMES: [&str; 4] = ["ant", "bee", "cat", "dog"];
const SQUARE: &str = "4\nant 0 1.5 2 4\nbee 1.5 0 3 5\ncat 2 3 0 6.25\ndog 4 5 6.25 0\n";
const CSV: &str = ",ant,bee,cat,dog\nant,0,1.5,2,4\nbee,1.5,0,3,5\ncat,2,3,0,6.25\ndog,4,5,6.25,0\n";

fn read_with(bytes: &[u8], options: &ReadOptions) -> Result<Vec<Input>> {
    Reader::new("file", bytes, options)?.collect()
}

#[track_caller]
fn matrix_with(text: impl AsRef<[u8]>, options: &ReadOptions) -> Distances {
    match read_with(text.as_ref(), options).map(|mut inputs| inputs.remove(0)) {
        Ok(Input::Distances(distances)) => distances,
        other => panic!("{other:?} from\n{}", String::from_utf8_lossy(text.as_ref())),
    }
}

#[track_caller]
fn matrix(text: impl AsRef<[u8]>) -> Distances {
    matrix_with(text, &ReadOptions::default())
}

#[track_caller]
fn assert_matrix(text: impl AsRef<[u8]>, names: [&str; 4]) {
    let (found, text) = (matrix(&text), String::from_utf8_lossy(text.as_ref()).into_owned());
    assert_eq!(found.names.len(), 4, "{text}");
    let places = names.map(|name| {
        found.names.iter().position(|other| other == name).unwrap_or_else(|| panic!("{:?} from\n{text}", found.names))
    });
    let values = [(0, 1), (0, 2), (1, 2), (0, 3), (1, 3), (2, 3)].map(|(i, j)| found.values.get(places[i], places[j]));
    assert_eq!(values, [1.5, 2.0, 3.0, 4.0, 5.0, 6.25], "{text}");
}

#[track_caller]
fn assert_refused(text: impl AsRef<[u8]>, line: impl Into<Option<usize>>, words: &[&str]) {
    let error = read_with(text.as_ref(), &ReadOptions::default()).expect_err(&String::from_utf8_lossy(text.as_ref()));
    assert!(words.iter().all(|word| error.to_string().contains(word)), "{error}");
    assert_eq!(if let Error::Format { line, .. } = &error { *line } else { None }, line.into(), "{error}");
}

mod alignments;
mod genomes;
mod layouts;
mod loci;
mod matrices;
mod trees;
mod wrapped;

#[test]
fn encodings_line_ends_and_gzip_change_nothing() {
    let names = ["Müller", "bee", "cat", "dog"];
    for text in [SQUARE, CSV].map(|text| text.replace("ant", "Müller")) {
        let utf16 = |bom: &str, bytes: fn(u16) -> [u8; 2]| {
            format!("{bom}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
        };
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
        gzip.write_all(&utf16("\u{feff}", u16::to_le_bytes)).unwrap();
        let gzip = gzip.finish().unwrap();
        assert_refused(&gzip[..gzip.len() - 12], None, &["truncated"]);
        let windows = encoding_rs::WINDOWS_1252.encode(&text).0.into_owned();
        for bytes in [utf16("\u{feff}", u16::to_be_bytes), utf16("", u16::to_le_bytes), gzip, windows] {
            assert_matrix(bytes, names);
        }
        for text in [
            format!("\u{feff}{text}"),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace('\n', "\n\n"),
            text.trim().to_owned(),
        ] {
            assert_matrix(text, names);
        }
    }
}

#[test]
fn what_is_not_text_is_named() {
    assert_refused("", None, &["empty"]);
    assert_refused(b"PK\x03\x04....", None, &["Excel"]);
    assert_refused(b"abc\ndef\0", 2, &["not a text file"]);
    assert_refused("Dear colleague,\nhere is the matrix.\n", None, &["no rows of distances"]);
}

const ALL_FORMATS: [MatrixFormat; 5] =
    [MatrixFormat::Phylip, MatrixFormat::Lower, MatrixFormat::Tsv, MatrixFormat::Csv, MatrixFormat::Nexus];

fn awkward_names(count: std::ops::Range<usize>) -> impl Strategy<Value = Vec<String>> {
    let name = "[a-zé_][a-zA-Z0-9_;,:'\"()|/.=漢-]{0,14}( [a-z]{1,3}| [0-9]{1,3})?|[1-9][0-9]{2}";
    prop::collection::btree_set(name, count).prop_map(Vec::from_iter).prop_shuffle()
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn written_matrices_read_back(names in awkward_names(1..15), format in prop::sample::select(&ALL_FORMATS[..]), seed in 0..1000u64) {
        let (mut random, mut values) = (random(seed), Triangle::zeros(names.len()));
        for value in values.values_mut() {
            *value = [random.uniform(), 1.0 + random.below(50) as f64, 1e-9 * random.uniform(), 0.0, f64::NAN][random.below(1 + seed as usize % 5)];
        }
        let (written, mut text) = (Distances::new(names, values), Vec::new());
        written.write(&mut text, format).unwrap();
        let read = matrix(&text);
        prop_assert_eq!(format!("{read:?}"), format!("{written:?}"), "{}", String::from_utf8_lossy(&text));
    }

    #[test]
    fn written_trees_read_back(names in awkward_names(2..30), seed in 0..1000u64) {
        let tree = Tree::from_phylogram(&simulate::tree(names.len(), false, &mut random(seed)), &names);
        for text in [tree.to_string(), trees_to_nexus(std::slice::from_ref(&tree))] {
            let read: Vec<Tree> = Reader::new("file", text.as_bytes(), &ReadOptions::default()).unwrap().trees().collect::<Result<_>>().unwrap();
            prop_assert_eq!(&read, std::slice::from_ref(&tree));
        }
    }

    #[test]
    fn a_damaged_file_is_read_or_refused_with_its_name(sample in 0..1000usize, edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, "[0-9a\n\t ,;:'\"()\\[\\]#>=.-]{0,2}"), 1..4)) {
        let samples = [&matrices::LAYOUTS[..], &alignments::LAYOUTS, &trees::FILES].concat();
        let mut bytes = samples[sample % samples.len()].as_bytes().to_vec();
        for (place, length, text) in edits {
            let at = place.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + length), text.bytes());
        }
        if let Err(error) = read_with(&bytes, &ReadOptions::default()) {
            prop_assert!(error.to_string().starts_with("file"), "{}", error);
        }
    }
}
