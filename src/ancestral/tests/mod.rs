mod kernels;
mod oracle;
mod search;

use self::oracle::Oracle;
use crate::distance::{PROTEIN_TABLES, Sequences};
use crate::{Alignment, DistanceOptions, simulate};

fn dna() -> Oracle {
    Oracle { letters: b"ACGT", exchanges: vec![1.3, 4.0, 0.8, 0.9, 5.5, 1.0], frequencies: vec![0.3, 0.21, 0.24, 0.25] }
        .in_order(b"AGCT")
}

fn protein_of(table: usize) -> Oracle {
    let table = PROTEIN_TABLES[table].1;
    let total: f64 = table.frequencies.iter().sum();
    let frequencies = table.frequencies.iter().map(|frequency| frequency / total).collect();
    Oracle { letters: b"ARNDCQEGHILKMFPSTWYV", exchanges: table.exchanges.to_vec(), frequencies }
}

fn protein() -> Oracle {
    protein_of(0)
}

impl Oracle {
    fn in_order(&self, letters: &'static [u8]) -> Self {
        let old: Vec<usize> =
            letters.iter().map(|letter| self.letters.iter().position(|own| own == letter).unwrap()).collect();
        let mut exchanges = Vec::new();
        for i in 0..old.len() {
            for j in 0..i {
                let (high, low) = (old[i].max(old[j]), old[i].min(old[j]));
                exchanges.push(self.exchanges[high * (high - 1) / 2 + low]);
            }
        }
        Self { letters, exchanges, frequencies: old.iter().map(|&state| self.frequencies[state]).collect() }
    }
}

fn sequences(rows: &[Vec<u8>]) -> Sequences {
    let alignment = Alignment::new(simulate::names(rows.len()), rows.to_vec()).unwrap();
    Sequences { sites: (0..alignment.sites()).collect(), alignment, options: DistanceOptions::default() }
}
