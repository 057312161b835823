//! Feeds libFuzzer's inputs to one reader: the format named in `FORMAT`, or recognition by content.
#![no_main]

use std::sync::LazyLock;

use lsqtree::{Choice, Format, Input, ReadOptions, Reader};

static OPTIONS: LazyLock<ReadOptions> = LazyLock::new(|| {
    let wanted = std::env::var("FORMAT").unwrap_or_default();
    let mut options = ReadOptions::default();
    options.format = Format::WORDS.iter().map(|entry| entry.1).find(|format| format!("{format:?}") == wanted);
    if wanted == "Transposed" {
        options.transpose = true;
    }
    options
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(reader) = Reader::new("input", bytes, &OPTIONS) else { return };
    for input in reader.flatten() {
        match input {
            Input::Tree(tree) => {
                assert!(tree.to_string().ends_with(';'));
                _ = tree.rooted_at_midpoint().path_lengths();
            }
            Input::Alignment(alignment) => _ = alignment.distances(&Default::default()),
            _ => {}
        }
    }
});
