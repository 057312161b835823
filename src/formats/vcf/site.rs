//! One site of a VCF file, and what its neighbours add to it.

use super::calls::{Calls, Depth, Genotypes, Rules, has_failed, wrong_count};
use crate::data::Alphabet;
use crate::data::alignment::joining::Label;
use crate::formats::number;
use crate::formats::options::ReadOptions;
use crate::formats::text::excerpt;

/// CHROM, POS, ID, REF, ALT, QUAL, FILTER, INFO and FORMAT.
pub(super) const FIXED_COLUMNS: usize = 9;

pub(super) struct Site {
    pub chromosome: Vec<u8>,
    pub base: u64,
    /// The END of a block or a structural variant, and otherwise 0.
    pub last_base: u64,
    /// REF and then ALT, in upper case and with commas between them.
    alleles: Vec<u8>,
    pub has_failed_filter: bool,
    pub calls: Calls,
}

fn split(alleles: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    alleles.split(|&byte| byte == b',')
}

/// Tells for each allele whether it stands for no known base: a deletion that spans the site, any allele that was not
/// listed, or an ambiguity code. Callers of structural variants write N for a reference that is known well enough.
/// An alignment `keeps_codes`.
fn unknown_alleles(alleles: &[u8], keeps_codes: bool) -> Vec<bool> {
    let is_base = |allele: &[u8]| matches!(allele, b"A" | b"C" | b"G" | b"T");
    let mut is_unknown = Vec::new();
    for allele in split(alleles) {
        is_unknown.push(match allele {
            b"*" | b"<*>" | b"<NON_REF>" => true,
            _ if keeps_codes => false,
            &[code] if code == b'N' || Alphabet::Dna.ambiguity(code).is_some() => split(alleles).any(is_base),
            _ => false,
        });
    }
    is_unknown
}

/// Returns where a block or a structural variant ends: at END, or since version 4.5 at SVLEN past its `base`.
fn last_base(base: usize, alleles: &[u8], info: &[u8]) -> Option<usize> {
    let value = |key: &[u8]| info.split(|&byte| byte == b';').find_map(|field| field.strip_prefix(key));
    if let Some(end) = value(b"END=") {
        return number::count(end);
    }
    let covers = |allele: &[u8]| [b"<DEL", b"<DUP", b"<INV", b"<CNV"].iter().any(|kind| allele.starts_with(*kind));
    let lengths = split(alleles).skip(1).zip(split(value(b"SVLEN=")?)).filter(|(allele, _)| covers(allele));
    let longest = lengths.filter_map(|(_, length)| number::count(length.strip_prefix(b"-").unwrap_or(length))).max()?;
    Some(base.saturating_add(longest))
}

impl Site {
    /// Returns nothing if the line has no genotypes.
    pub fn parse(line: &[u8], names: &[String], options: &ReadOptions) -> Result<Option<Self>, String> {
        if line.starts_with(b"#") {
            return Err("a second header begins here; join VCF files with bcftools concat or merge".to_owned());
        }
        let columns: Vec<&[u8]> = line.trim_ascii_end().splitn(FIXED_COLUMNS + 1, |&byte| byte == b'\t').collect();
        let [chromosome, base, _, reference, alternatives, _, filter, info, format, samples] = columns[..] else {
            return Err(wrong_count(0, names.len()));
        };
        let Some(base) = number::count(base) else {
            return Err(format!("the position '{}' is not a whole number", excerpt(base)));
        };
        let keys: Vec<&[u8]> = format.split(|&byte| byte == b':').collect();
        if !keys.contains(&&b"GT"[..]) {
            return Ok(None);
        }
        let mut alleles = if alternatives == b"." { reference.to_vec() } else { [reference, alternatives].join(&b',') };
        alleles.make_ascii_uppercase();
        let is_unknown = unknown_alleles(&alleles, options.reference.is_some());
        let calls = Rules { keys, is_unknown, options }.read(samples, names)?;
        let (base, last_base) = (base as u64, last_base(base, &alleles, info).unwrap_or(0) as u64);
        let has_failed_filter = has_failed(filter);
        Ok(Some(Self { chromosome: chromosome.to_vec(), base, last_base, alleles, has_failed_filter, calls }))
    }

    /// REF, and then those of ALT.
    pub fn alleles(&self) -> impl Iterator<Item = &[u8]> {
        split(&self.alleles)
    }

    pub fn label(&self) -> Label {
        let texts: Vec<&[u8]> = split(&self.alleles).collect();
        Label {
            name: Label::hash((&self.chromosome, self.base, texts[0])),
            variant: Label::hash(&texts[1..]),
            reference: Label::hash(texts[0]),
            alleles: self.calls.genotypes.present.iter().map(|&allele| Label::hash(texts[allele])).collect(),
        }
    }

    /// Gives the reference allele to each sample that has no call, but whose block of reference bases covers the site.
    pub fn fill_from_blocks(&mut self, block_ends: &[u64]) -> Result<(), String> {
        let mut samples = self.calls.genotypes.samples(block_ends.len());
        for (copies, &end) in samples.iter_mut().zip(block_ends) {
            if copies.is_empty() && self.base < end {
                copies.push(0);
            }
        }
        self.calls.genotypes = Genotypes::of_samples(&samples)?;
        Ok(())
    }

    /// Makes the calls missing that have fewer reads than the `least`, and returns the number of those left with none.
    pub fn drop_shallow_calls(&mut self, least: usize) -> Result<usize, String> {
        let depths = &self.calls.depths;
        let is_shallow = |depth: &Option<Depth>| depth.is_some_and(|depth| depth.total() < least.max(1));
        if !depths.iter().any(is_shallow) {
            return Ok(0);
        }
        let mut samples = self.calls.genotypes.samples(depths.len());
        let mut shallow: Vec<_> = samples.iter_mut().zip(depths).filter(|sample| is_shallow(sample.1)).collect();
        shallow.retain(|(copies, _)| !copies.is_empty());
        if least == 0 || shallow.is_empty() {
            return Ok(shallow.len());
        }
        for (copies, _) in shallow {
            copies.clear();
        }
        self.calls.genotypes = Genotypes::of_samples(&samples)?;
        Ok(0)
    }

    /// Takes in the next line if that has other alleles of the same site, as `bcftools norm -m-` writes them, and tells
    /// whether it did. Each such line has the reference in place of the alleles of the others.
    pub fn absorb(&mut self, next: &Self, count: usize) -> bool {
        // PLINK puts all the markers that have no position at 0.
        if self.base == 0 || self.base != next.base || self.chromosome != next.chromosome {
            return false;
        }
        let (own, other): (Vec<&[u8]>, Vec<&[u8]>) = (split(&self.alleles).collect(), split(&next.alleles).collect());
        if own[0] != other[0] || own.len().min(other.len()) < 2 || other[1..].iter().any(|allele| own.contains(allele))
        {
            return false;
        }
        let mut joined = Vec::with_capacity(count);
        for (first, second) in self.calls.genotypes.samples(count).into_iter().zip(next.calls.genotypes.samples(count))
        {
            let ploidy = first.len().max(second.len());
            let is_in_both = first.len() == second.len();
            let mut copies: Vec<usize> = first.iter().copied().filter(|&allele| allele > 0).collect();
            copies.extend(second.iter().filter(|&&allele| allele > 0).map(|allele| allele + own.len() - 1));
            if copies.len() > ploidy || (!is_in_both && !first.is_empty() && !second.is_empty()) {
                // Then they are two variants that begin at one base.
                return false;
            }
            // With a call on one line only, the other copies may be any allele.
            copies.resize(if is_in_both || copies.len() == ploidy { ploidy } else { 0 }, 0);
            joined.push(copies);
        }
        let Ok(genotypes) = Genotypes::of_samples(&joined) else { return false };
        self.alleles = [&own[..], &other[1..]].concat().join(&b',');
        self.calls.genotypes = genotypes;
        for (depth, more) in self.calls.depths.iter_mut().zip(&next.calls.depths) {
            if let (Some(depth), Some(more)) = (depth, more) {
                *depth = Depth { shared: depth.shared.max(more.shared), own: depth.own.saturating_add(more.own) };
            }
        }
        true
    }
}
