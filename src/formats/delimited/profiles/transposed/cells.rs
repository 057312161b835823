//! What the cells of a table with taxa in columns hold.

use crate::data::Alphabet;
use crate::formats::delimited::profiles::codes::{self, Call};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cells {
    Calls,
    /// Calls, but the numbers up to 2 are doses of an allele.
    Markers,
    /// Two alleles each, as in `0/1`, `A/G`, `AG` or `R`.
    Genotypes,
    /// The names or the number of a taxon's copies of a gene.
    Genes,
}

/// The alleles of a genotype, or nothing if it was not called.
type Genotype = Option<[u8; 2]>;

/// Returns nothing if the cell is no genotype.
pub(super) fn genotype(cell: &[u8]) -> Option<Genotype> {
    let alleles = match *cell {
        [first, b'/' | b'|', second] => [first, second],
        [first, b':', second] if !first.is_ascii_digit() => [first, second],
        // VCFtools writes a haploid call so.
        [only, b'/'] => [only, only],
        [first, second] if cell != b"NA" && !first.is_ascii_digit() => [first, second],
        [base @ (b'A' | b'C' | b'G' | b'T' | b'N')] => [base, base],
        [code] if matches!(Alphabet::Dna.ambiguity(code), Some([_, _])) => {
            *Alphabet::Dna.ambiguity(code)?.first_chunk()?
        }
        _ => return (call(cell)? == Call::Missing).then_some(None),
    };
    if alleles.iter().any(|allele| b".-N?".contains(allele)) {
        return Some(None);
    }
    alleles.iter().all(|allele| allele.is_ascii_digit() || b"ACGTBDI".contains(allele)).then_some(Some(alleles))
}

/// Returns a call, or the presence of a gene as R and pandas write it.
fn call(cell: &[u8]) -> Option<Call> {
    match cell {
        b"TRUE" | b"True" => Some(Call::Number(1)),
        b"FALSE" | b"False" => Some(Call::Number(0)),
        _ => codes::call(cell),
    }
}

/// Whether a cell can only be a genotype, and no single allele.
pub(super) fn is_diploid(cell: &[u8]) -> bool {
    matches!(genotype(cell), Some(Some([first, second])) if first != second || cell.len() > 1)
}

impl Cells {
    pub fn allow(self, cell: &[u8]) -> bool {
        match self {
            Self::Calls | Self::Markers => call(cell).is_some(),
            Self::Genotypes => genotype(cell).is_some(),
            Self::Genes => true,
        }
    }

    /// Returns the calls of a row, or the place of the first cell that is none.
    pub fn read(self, cells: &[&[u8]]) -> Result<Vec<Call>, usize> {
        let (mut calls, mut alleles) = (Vec::with_capacity(cells.len()), Vec::new());
        for (place, cell) in cells.iter().enumerate() {
            calls.push(match self {
                Self::Calls | Self::Markers => call(cell).ok_or(place)?,
                Self::Genotypes => dose(genotype(cell).ok_or(place)?, &mut alleles),
                Self::Genes => Call::Number(u64::from(!matches!(call(cell), Some(Call::Missing | Call::Number(0))))),
            });
        }
        Ok(calls)
    }
}

/// Returns the copies of a row's second allele, and adds to its `alleles` so far. A dose cannot show a third.
fn dose(genotype: Genotype, alleles: &mut Vec<u8>) -> Call {
    let Some(copies) = genotype else { return Call::Missing };
    let mut dose = 0;
    for copy in copies {
        if !alleles.contains(&copy) {
            alleles.push(copy);
        }
        if alleles.iter().skip(2).any(|&later| later == copy) {
            return Call::Unclear;
        }
        dose += u64::from(copy != alleles[0]);
    }
    Call::Number(dose)
}
