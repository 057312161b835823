//! The words that name the library's choices, in flags and in the run record.

use std::fmt;
use std::str::FromStr;

use crate::distance::{Alphabet, Model};
use crate::error::Error;
use crate::formats::{Block, Format, Labels, MatrixFormat, Side};
use crate::hardware::{Device, Precision};
use crate::options::{BranchLengths, Criterion, Method, Search, Solver};

/// An enum whose values each have a word.
///
/// ```
/// use lsqtree::{Choice, Criterion};
///
/// assert_eq!(Criterion::from_word("BME"), Some(Criterion::BalancedMinimumEvolution));
/// assert_eq!(Criterion::LeastSquares.word(), "ls");
/// ```
pub trait Choice: Copy + PartialEq + Send + Sync + 'static {
    /// Every value, with its word.
    const WORDS: &'static [(&'static str, Self)];

    /// The value of a word in any letter case.
    fn from_word(word: &str) -> Option<Self> {
        Self::WORDS.iter().find(|entry| entry.0.eq_ignore_ascii_case(word)).map(|entry| entry.1)
    }

    /// The word of this value.
    fn word(self) -> &'static str {
        Self::WORDS.iter().find(|entry| entry.1 == self).map_or("", |entry| entry.0)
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
    Alphabet { "dna" => Dna, "protein" => Protein, "characters" => Characters, "alleles" => Alleles, "genotypes" => Genotypes }
    Block { "distances" => Distances, "characters" => Characters }
    BranchLengths { "likelihood" => Likelihood, "least-squares" => LeastSquares }
    Criterion { "ls" => LeastSquares, "me" => MinimumEvolution, "bme" => BalancedMinimumEvolution }
    Format {
        "phylip" => Phylip, "table" => Table, "pairs" => Pairs, "nexus" => Nexus, "mega" => Mega, "fasta" => Fasta,
        "phylip-alignment" => PhylipAlignment, "stockholm" => Stockholm, "clustal" => Clustal, "newick" => Newick,
        "msf" => Msf, "vcf" => Vcf, "profiles" => Profiles, "characters" => Characters
    }
    Labels { "none" => None, "rows" => Rows, "header" => Header, "both" => Both }
    MatrixFormat { "phylip" => Phylip, "lower" => Lower, "tsv" => Tsv, "csv" => Csv, "nexus" => Nexus }
    Method {
        "nj" => Nj, "bionj" => Bionj, "upgma" => Upgma, "addtree" => Addtree, "desoete" => DeSoete,
        "stepwise" => Stepwise
    }
    Model {
        "p" => P, "jc69" => Jc69, "k2p" => K2p, "f84" => F84, "tn93" => Tn93, "logdet" => LogDet,
        "poisson" => Poisson, "kimura" => Kimura, "lg" => Lg, "wag" => Wag, "jtt" => Jtt,
        "ibs" => Ibs, "count" => Count, "jaccard" => Jaccard, "dice" => Dice
    }
    Precision { "f32" => F32, "f16" => F16 }
    Search { "none" => None, "nni" => Nni, "spr" => Spr, "thorough" => Thorough }
    Side { "lower" => Lower, "upper" => Upper }
    Solver { "auto" => Auto, "als" => Als }
}

/// Reads `auto`, `cpu`, `gpu`, or a list such as `gpu:0,gpu:1` or `gpu:0,1`.
impl FromStr for Device {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let unknown = || Error::Options("expected auto, cpu, gpu, gpu:N, or a list such as cpu,gpu:0,gpu:1".into());
        let mut entries: Vec<&str> = text.split(',').collect();
        let has_cpu = entries.contains(&"cpu");
        entries.retain(|&entry| entry != "cpu");
        let mut numbers = Vec::new();
        match entries[..] {
            ["auto"] if !has_cpu => return Ok(Self::Auto),
            [] => return Ok(Self::Cpu),
            ["gpu"] => {}
            [first, ..] if first.starts_with("gpu:") => {
                for entry in entries {
                    let number = entry.strip_prefix("gpu:").unwrap_or(entry);
                    numbers.push(number.parse().map_err(|_| unknown())?);
                }
            }
            _ => return Err(unknown()),
        }
        Ok(if has_cpu { Self::CpuAndGpu(numbers) } else { Self::Gpu(numbers) })
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Cpu => f.write_str("cpu"),
            Self::CpuAndGpu(indices) => write!(f, "cpu,{}", Self::Gpu(indices.clone())),
            Self::Gpu(indices) if indices.is_empty() => f.write_str("gpu"),
            Self::Gpu(indices) => {
                let entries: Vec<String> = indices.iter().map(|index| format!("gpu:{index}")).collect();
                f.write_str(&entries.join(","))
            }
        }
    }
}
