//! The words by which flags name the library's choices.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use lsqtree::{Alphabet, Criterion, Device, Format, MatrixFormat, Method, Model, Precision, Search, Solver};

pub trait Choice: Copy + PartialEq + Send + Sync + 'static {
    const WORDS: &'static [(&'static str, Self)];

    fn from_word(word: &str) -> Option<Self> {
        Self::WORDS.iter().find(|entry| entry.0.eq_ignore_ascii_case(word)).map(|entry| entry.1)
    }

    fn word(self) -> &'static str {
        Self::WORDS.iter().find(|entry| entry.1 == self).map_or("", |entry| entry.0)
    }

    fn parser() -> impl TypedValueParser<Value = Self> {
        PossibleValuesParser::new(Self::WORDS.iter().map(|entry| entry.0))
            .try_map(|word| Self::from_word(&word).ok_or("unknown"))
    }
}

macro_rules! choices {
    ($($kind:ident { $($word:literal => $variant:ident),+ })+) => {
        $(impl Choice for $kind {
            const WORDS: &'static [(&'static str, Self)] = &[$(($word, Self::$variant)),+];
        })+
    };
}

choices! {
    Alphabet { "dna" => Dna, "protein" => Protein }
    Criterion { "ls" => LeastSquares, "me" => MinimumEvolution, "bme" => BalancedMinimumEvolution }
    Format {
        "phylip" => Phylip, "table" => Table, "pairs" => Pairs, "nexus" => Nexus, "mega" => Mega, "fasta" => Fasta,
        "phylip-alignment" => PhylipAlignment, "stockholm" => Stockholm, "clustal" => Clustal, "newick" => Newick
    }
    MatrixFormat { "phylip" => Phylip, "lower" => Lower, "tsv" => Tsv, "csv" => Csv, "nexus" => Nexus }
    Method {
        "nj" => Nj, "bionj" => Bionj, "upgma" => Upgma, "addtree" => Addtree, "desoete" => DeSoete,
        "stepwise" => Stepwise
    }
    Model {
        "p" => P, "jc69" => Jc69, "k2p" => K2p, "f84" => F84, "tn93" => Tn93, "logdet" => LogDet,
        "poisson" => Poisson, "kimura" => Kimura, "lg" => Lg, "wag" => Wag, "jtt" => Jtt
    }
    Precision { "f32" => F32, "f16" => F16 }
    Search { "none" => None, "nni" => Nni, "spr" => Spr, "thorough" => Thorough }
    Solver { "auto" => Auto, "als" => Als }
}

/// `auto`, `cpu`, `gpu`, or a list such as `gpu:0,gpu:1` or `gpu:0,1`.
pub fn device(text: &str) -> Result<Device, String> {
    let index = |entry: &str| entry.strip_prefix("gpu:").unwrap_or(entry).parse().ok();
    match text {
        "auto" => Ok(Device::Auto),
        "cpu" => Ok(Device::Cpu),
        "gpu" => Ok(Device::Gpu(Vec::new())),
        _ => (text.split(',').map(index).collect::<Option<_>>().filter(|_| text.starts_with("gpu:")).map(Device::Gpu))
            .ok_or_else(|| "expected auto, cpu, gpu, gpu:N, or a list such as gpu:0,gpu:1".to_owned()),
    }
}

pub fn device_word(device: &Device) -> String {
    match device {
        Device::Cpu => "cpu".to_owned(),
        Device::Gpu(list) if list.is_empty() => "gpu".to_owned(),
        Device::Gpu(list) => list.iter().map(|index| format!("gpu:{index}")).collect::<Vec<_>>().join(","),
        _ => "auto".to_owned(),
    }
}

/// `I/N`, with I from 1 to N.
pub fn shard(text: &str) -> Result<(usize, usize), String> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers
        .filter(|(index, count)| (1..=*count).contains(index))
        .ok_or_else(|| "expected I/N, with I from 1 to N".to_owned())
}
