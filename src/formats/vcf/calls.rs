//! The genotypes of one line of a VCF file.

use crate::base::vectorised;
use crate::data::alignment::loci::Locus;
use crate::formats::number;
use crate::formats::options::ReadOptions;
use crate::formats::text::excerpt;

/// The calls of a line, packed.
pub(super) struct Genotypes {
    pub locus: Locus,
    /// The numbers of the alleles that the locus has doses of.
    pub present: Vec<usize>,
}

/// Counts of calls, for the warnings.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    /// Those written as `./.`, or in part so.
    pub absent: usize,
    /// Those with only the reference allele, and the others that are used.
    pub reference: usize,
    pub variant: usize,
    /// Those that failed their own filter.
    pub filtered: usize,
    /// Those that have a depth.
    pub with_depth: usize,
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.absent += other.absent;
        self.reference += other.reference;
        self.variant += other.variant;
        self.filtered += other.filtered;
        self.with_depth += other.with_depth;
    }
}

/// What a line says of all its samples.
pub(super) struct Calls {
    pub genotypes: Genotypes,
    pub tally: Tally,
    /// The samples that begin a block of reference bases here, each with its length.
    pub blocks: Vec<(usize, u64)>,
    /// Of each sample, if the line has depths. They are judged once all the lines of a site have been joined.
    pub depths: Vec<Option<Depth>>,
}

/// The reads of one sample at a site.
#[derive(Clone, Copy)]
pub(super) struct Depth {
    /// Those that every line of a split site counts: DP, or else the reference's in AD.
    pub shared: usize,
    /// Without DP, those of the line's other alleles.
    pub own: usize,
}

impl Depth {
    pub fn total(self) -> usize {
        self.shared.saturating_add(self.own)
    }
}

/// How the samples of a line are read.
pub(super) struct Rules<'a> {
    /// The keys of the line's FORMAT.
    pub keys: Vec<&'a [u8]>,
    /// For each allele, from the reference on, whether it leaves the sample's own base unknown.
    pub is_unknown: Vec<bool>,
    pub options: &'a ReadOptions,
}

pub(super) fn wrong_count(found: usize, samples: usize) -> String {
    format!(
        "this line has {found} genotypes, but the header has {samples} samples; the file is truncated, or a tab is lost or extra"
    )
}

impl Rules<'_> {
    pub fn read(&self, samples: &[u8], names: &[String]) -> Result<Calls, String> {
        if self.keys[0] == b"GT"
            && self.is_unknown == [false, false]
            && let Some(calls) = plain_diploids(samples, names.len(), self.options.missing_as_reference)
        {
            return Ok(calls);
        }
        if self.keys[0] == b"GT"
            && let Some(calls) = self.plain_haploids(samples, names.len())
        {
            return Ok(calls);
        }
        let found = 1 + memchr::memchr_iter(b'\t', samples).count();
        if found != names.len() {
            return Err(wrong_count(found, names.len()));
        }
        let (mut copies, mut ploidies) = (Vec::with_capacity(2 * found), Vec::with_capacity(found));
        let (mut tally, mut blocks, mut depths) = (Tally::default(), Vec::new(), Vec::new());
        let has_depths = self.keys.iter().any(|key| matches!(*key, b"DP" | b"AD"));
        let mut start = 0;
        for (sample, end) in memchr::memchr_iter(b'\t', samples).chain([samples.len()]).enumerate() {
            let fields = self.fields(&samples[start..end]);
            let first_copy = copies.len();
            let is_called = self.add_copies(fields.genotype, &mut copies, &mut tally).map_err(|fault| {
                format!("the genotype '{}' of '{}' {fault}", excerpt(fields.genotype), names[sample])
            })?;
            tally.with_depth += usize::from(fields.depth.is_some());
            tally.filtered += usize::from(is_called && fields.has_failed);
            let is_shallow = fields.has_whole_depth && fields.depth.map(Depth::total) < self.options.min_depth;
            if !is_called || fields.has_failed || is_shallow {
                copies.truncate(first_copy);
            } else if copies[first_copy..].iter().all(|&allele| allele == 0) {
                tally.reference += 1;
                blocks.extend(fields.block_length.map(|length| (sample, length as u64)));
            } else {
                tally.variant += 1;
            }
            if has_depths {
                depths.push(fields.depth);
            }
            ploidies.push(copies.len() - first_copy);
            start = end + 1;
        }
        Ok(Calls { genotypes: Genotypes::of_copies(&copies, &ploidies)?, tally, blocks, depths })
    }

    /// The usual line of a large file of genomes, in which every sample is one digit or a dot.
    fn plain_haploids(&self, samples: &[u8], count: usize) -> Option<Calls> {
        let (calls, &[last]) = samples.as_chunks::<2>() else { return None };
        if calls.len() + 1 != count || !calls.iter().fold(true, |all, call| all & (call[1] == b'\t')) {
            return None;
        }
        let mut symbols: Vec<u8> = calls.iter().map(|call| call[0]).chain([last]).collect();
        let count_of = |symbols: &[u8], wanted: u8| memchr::memchr_iter(wanted, symbols).count();
        let absent = count_of(&symbols, b'.');
        let counts: Vec<usize> =
            (b'0'..=b'9').take(self.is_unknown.len()).map(|digit| count_of(&symbols, digit)).collect();
        if absent + counts.iter().sum::<usize>() != count {
            return None;
        }
        let mut replace = |old: u8, new: u8| {
            for symbol in &mut symbols {
                *symbol = if *symbol == old { new } else { *symbol };
            }
        };
        if self.options.missing_as_reference {
            replace(b'.', b'0');
        }
        for (digit, _) in (b'0'..=b'9').zip(&self.is_unknown).filter(|allele| *allele.1) {
            replace(digit, b'.');
        }
        let digit = |allele: usize| b'0' + allele.min(10) as u8;
        let present: Vec<usize> = (0..counts.len()).filter(|&allele| symbols.contains(&digit(allele))).collect();
        let doses_of = |allele: usize| {
            symbols
                .iter()
                .map(|&own| if own == b'.' { Locus::UNCALLED } else { u8::from(own == digit(allele)) })
                .collect()
        };
        let reference = count_of(&symbols, b'0');
        let variant = count - reference - count_of(&symbols, b'.');
        Some(Calls {
            genotypes: Genotypes::of_doses(present, doses_of, 1),
            tally: Tally { absent, reference, variant, ..Tally::default() },
            blocks: Vec::new(),
            depths: Vec::new(),
        })
    }

    /// A sample may leave out its last fields.
    fn fields<'s>(&self, sample: &'s [u8]) -> Fields<'s> {
        let mut fields =
            Fields { genotype: b".", has_failed: false, depth: None, has_whole_depth: false, block_length: None };
        let mut allele_depths = None;
        for (&key, value) in self.keys.iter().zip(sample.split(|&byte| byte == b':')) {
            match key {
                b"GT" => fields.genotype = value,
                b"FT" => fields.has_failed = has_failed(value),
                b"DP" => fields.depth = number::count(value).map(|shared| Depth { shared, own: 0 }),
                b"AD" => allele_depths = Some(value),
                b"LEN" => fields.block_length = number::count(value),
                _ => {}
            }
        }
        fields.has_whole_depth = fields.depth.is_some();
        if let (None, Some(depths)) = (fields.depth, allele_depths) {
            let mut counts = depths.split(|&byte| byte == b',').map(number::count);
            let reference = counts.next().flatten();
            let others = counts.try_fold(0usize, |sum, count| sum.checked_add(count?));
            fields.depth = reference.zip(others).map(|(shared, own)| Depth { shared, own });
        }
        fields
    }

    /// Adds the alleles of a genotype to `copies`, and tells whether all of them are known.
    fn add_copies(&self, genotype: &[u8], copies: &mut Vec<usize>, tally: &mut Tally) -> Result<bool, &'static str> {
        let is_mark = |byte: &u8| matches!(byte, b'/' | b'|');
        // Since version 4.4, the first copy may have a mark of phase too.
        let genotype = if genotype.first().is_some_and(is_mark) { &genotype[1..] } else { genotype };
        let (mut is_absent, mut is_unknown) = (false, false);
        for copy in genotype.split(is_mark) {
            let allele = match copy {
                b"." => {
                    is_absent = true;
                    0
                }
                [digit @ b'0'..=b'9'] => usize::from(digit - b'0'),
                _ => number::count(copy).ok_or("is not one such as 0/1, 1 or ./.; correct it")?,
            };
            is_unknown |= *self.is_unknown.get(allele).ok_or("has an allele that ALT does not list; correct it")?;
            copies.push(allele);
        }
        tally.absent += usize::from(is_absent);
        Ok(!is_unknown && (!is_absent || self.options.missing_as_reference))
    }
}

/// Whether the value of FILTER or FT names a filter.
pub(super) fn has_failed(filter: &[u8]) -> bool {
    !filter.eq_ignore_ascii_case(b"PASS") && !matches!(filter, b"." | b"0" | b"")
}

/// What matters of one sample.
struct Fields<'a> {
    genotype: &'a [u8],
    has_failed: bool,
    depth: Option<Depth>,
    /// It has DP, so no other line can add to its depth.
    has_whole_depth: bool,
    block_length: Option<usize>,
}

/// The usual line of a large file, in which every sample is three characters such as `0/1`. The loops have no branch,
/// so that they run on vectors.
fn plain_diploids(samples: &[u8], count: usize, missing_as_reference: bool) -> Option<Calls> {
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
            if !is_plain {
                return None;
            }
            let (mut absent, mut reference) = (0u32, 0u32);
            for dose in &mut doses {
                absent += u32::from(*dose == Locus::UNCALLED);
                *dose = if missing_as_reference && *dose == Locus::UNCALLED { 0 } else { *dose };
                reference += u32::from(*dose == 0);
            }
            let (absent, reference) = (absent as usize, reference as usize);
            let variant = count - reference - if missing_as_reference { 0 } else { absent };
            Some(Calls {
                genotypes: Genotypes { locus: Locus::of_doses(&[doses], 2), present: vec![0, 1] },
                tally: Tally { absent, reference, variant, ..Tally::default() },
                blocks: Vec::new(),
                depths: Vec::new(),
            })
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

impl Genotypes {
    /// `copies` has the alleles of all samples, one after another. A sample without a call has a ploidy of 0.
    pub fn of_copies(copies: &[usize], ploidies: &[usize]) -> Result<Self, String> {
        let common = Locus::common_ploidy(ploidies)?;
        let mut present = Vec::new();
        for &allele in copies {
            if let Err(at) = present.binary_search(&allele) {
                present.insert(at, allele);
            }
        }
        let doses_of = |allele: usize| {
            let mut doses = Vec::with_capacity(ploidies.len());
            let mut rest = copies;
            for &ploidy in ploidies {
                let own;
                (own, rest) = rest.split_at(ploidy);
                let count = own.iter().filter(|&&copy| copy == allele).count() as u8;
                doses.push(common.checked_div(ploidy as u8).map_or(Locus::UNCALLED, |scale| scale * count));
            }
            doses
        };
        Ok(Self::of_doses(present, doses_of, common))
    }

    /// `doses_of` gives the copies of an allele that each sample has.
    fn of_doses(present: Vec<usize>, doses_of: impl Fn(usize) -> Vec<u8>, ploidy: u8) -> Self {
        // Of two alleles, one tells all.
        let given = if present.len() <= 2 { &[present.get(1).copied().unwrap_or(usize::MAX)] } else { &present[..] };
        let locus = Locus::of_doses(&given.iter().copied().map(doses_of).collect::<Vec<_>>(), ploidy);
        Self { locus, present }
    }

    /// Packs the alleles of each sample. One that has none has no call.
    pub fn of_samples(samples: &[Vec<usize>]) -> Result<Self, String> {
        Self::of_copies(&samples.concat(), &samples.iter().map(Vec::len).collect::<Vec<_>>())
    }

    /// The reverse of [`Genotypes::of_samples`], at the ploidy that all samples have been brought to.
    pub fn samples(&self, count: usize) -> Vec<Vec<usize>> {
        let mut samples = vec![Vec::new(); count];
        for (&allele, doses) in self.present.iter().zip(self.locus.doses(count)) {
            for (sample, dose) in samples.iter_mut().zip(doses) {
                if dose != Locus::UNCALLED {
                    sample.extend(std::iter::repeat_n(allele, dose.into()));
                }
            }
        }
        samples
    }
}
