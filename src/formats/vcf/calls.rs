//! The genotypes of one line of a VCF file.

use crate::base::vectorised;
use crate::data::alignment::loci::Locus;
use crate::formats::number;
use crate::formats::text::excerpt;

/// `place` is that of GT among each sample's fields, and `alleles` counts the reference too. Also returns the alleles
/// that the locus has doses of.
pub(super) fn locus(
    samples: &[u8],
    place: usize,
    alleles: usize,
    names: &[String],
) -> Result<(Locus, Vec<usize>), String> {
    if place == 0
        && alleles == 2
        && let Some(locus) = plain_diploids(samples, names.len())
    {
        return Ok((locus, vec![0, 1]));
    }
    Calls::parse(samples, place, alleles, names)?.pack()
}

pub(super) fn wrong_count(found: usize, samples: usize) -> String {
    format!(
        "this line has {found} genotypes, but the header has {samples} samples; the file is truncated, or a tab is lost or extra"
    )
}

/// The usual line of a large file, in which every sample is three characters such as `0/1`. The loop has no branch,
/// so that it runs on vectors.
fn plain_diploids(samples: &[u8], count: usize) -> Option<Locus> {
    let (calls, &[first, mark, second]) = samples.as_chunks::<4>() else { return None };
    if calls.len() + 1 != count {
        return None;
    }
    vectorised(
        #[inline(always)]
        || {
            let mut doses = vec![0; count];
            let mut is_plain = true;
            for (dose, call) in doses.iter_mut().zip(calls) {
                is_plain &= plain_dose(*call, dose);
            }
            is_plain &= plain_dose([first, mark, second, b'\t'], &mut doses[count - 1]);
            is_plain.then(|| Locus::of_doses(&[doses], 2))
        },
    )
}

/// Sets the dose, and tells whether the call is of the plain kind.
#[inline(always)]
fn plain_dose(call: [u8; 4], dose: &mut u8) -> bool {
    const ALLELE_BITS: u32 = u32::from_le_bytes([1, 0, 1, 0]);
    let is = |call: u32, text: &[u8; 4]| call == u32::from_le_bytes(*text);
    let call = u32::from_le_bytes(call);
    let is_called = is(call & !ALLELE_BITS, b"0/0\t") | is(call & !ALLELE_BITS, b"0|0\t");
    *dose = if is_called { ((call & 1) + (call >> 16 & 1)) as u8 } else { Locus::UNCALLED };
    is_called | is(call, b"./.\t") | is(call, b".|.\t")
}

struct Calls {
    /// The alleles of all samples, one after another.
    copies: Vec<usize>,
    /// Of each sample; 0 if any of its copies is not called.
    ploidies: Vec<usize>,
}

impl Calls {
    fn parse(samples: &[u8], place: usize, alleles: usize, names: &[String]) -> Result<Self, String> {
        let found = 1 + memchr::memchr_iter(b'\t', samples).count();
        if found != names.len() {
            return Err(wrong_count(found, names.len()));
        }
        let mut calls = Self { copies: Vec::with_capacity(2 * found), ploidies: Vec::with_capacity(found) };
        let mut start = 0;
        for (end, name) in memchr::memchr_iter(b'\t', samples).chain([samples.len()]).zip(names) {
            // A sample may leave out its last fields.
            let genotype = samples[start..end].split(|&byte| byte == b':').nth(place).unwrap_or(b".");
            calls
                .add(genotype, alleles)
                .map_err(|fault| format!("the genotype '{}' of '{name}' {fault}", excerpt(genotype)))?;
            start = end + 1;
        }
        Ok(calls)
    }

    fn add(&mut self, genotype: &[u8], alleles: usize) -> Result<(), &'static str> {
        let is_mark = |byte: &u8| matches!(byte, b'/' | b'|');
        // Since version 4.4, the first copy may have a mark of phase too.
        let genotype = if genotype.first().is_some_and(is_mark) { &genotype[1..] } else { genotype };
        let start = self.copies.len();
        let mut is_called = true;
        for copy in genotype.split(is_mark) {
            let allele = match copy {
                b"." => {
                    is_called = false;
                    continue;
                }
                [digit @ b'0'..=b'9'] => usize::from(digit - b'0'),
                _ => number::count(copy).ok_or("is not one such as 0/1, 1 or ./.; correct it")?,
            };
            if allele >= alleles {
                return Err("has an allele that ALT does not list; correct it");
            }
            self.copies.push(allele);
        }
        if !is_called {
            self.copies.truncate(start);
        }
        self.ploidies.push(self.copies.len() - start);
        Ok(())
    }

    fn pack(self) -> Result<(Locus, Vec<usize>), String> {
        let common = Locus::common_ploidy(&self.ploidies)?;
        let mut present = Vec::new();
        for &allele in &self.copies {
            if let Err(at) = present.binary_search(&allele) {
                present.insert(at, allele);
            }
        }
        // Of two alleles, one tells all.
        let given = if present.len() <= 2 { &[present.get(1).copied().unwrap_or(usize::MAX)] } else { &present[..] };
        let doses_of = |&allele: &usize| {
            let mut doses = Vec::with_capacity(self.ploidies.len());
            let mut copies = &self.copies[..];
            for &ploidy in &self.ploidies {
                let own;
                (own, copies) = copies.split_at(ploidy);
                let count = own.iter().filter(|&&copy| copy == allele).count() as u8;
                doses.push(common.checked_div(ploidy as u8).map_or(Locus::UNCALLED, |scale| scale * count));
            }
            doses
        };
        let locus = Locus::of_doses(&given.iter().map(doses_of).collect::<Vec<_>>(), common);
        Ok((locus, present))
    }
}
