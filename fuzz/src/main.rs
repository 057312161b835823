//! Feeds libFuzzer's inputs to one reader: the format named in `FORMAT`, or recognition by content.
#![no_main]

use std::sync::LazyLock;

use lsqtree::{Format, Input, ReadOptions, Reader};

static OPTIONS: LazyLock<ReadOptions> = LazyLock::new(|| {
    use Format::*;
    let formats = [
        Phylip,
        Table,
        Pairs,
        Nexus,
        Mega,
        Fasta,
        PhylipAlignment,
        Stockholm,
        Clustal,
        Newick,
        Msf,
        Vcf,
        Profiles,
        Characters,
    ];
    let wanted = std::env::var("FORMAT").unwrap_or_default();
    let mut options = ReadOptions::default();
    options.format = formats.into_iter().find(|format| format!("{format:?}") == wanted);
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
