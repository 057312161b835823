//! The calls of haploid samples, laid over their reference to make an alignment.

use std::ops::Range;
use std::path::Path;

use super::site::Site;
use crate::base::{Result, counted};
use crate::data::alignment::genomes::{Run, overlaid};
use crate::data::alignment::loci::Locus;
use crate::data::{Alignment, Alphabet};
use crate::formats::origin::Origin;
use crate::formats::reference::{Reference, Samples};
use crate::formats::text::excerpt;

const GAP: u8 = b'N';

/// The sites so far.
pub(super) struct Overlay {
    reference: Reference,
    /// The file's name for the only record of the reference.
    alias: Option<Vec<u8>>,
    /// For each sample, the sites that it does not know, and those where it has another letter. Either may overlap.
    gaps: Vec<Vec<Run>>,
    letters: Vec<Vec<Run>>,
    mixed_calls: usize,
    variant_calls: usize,
    insertions: usize,
}

impl Overlay {
    pub fn new(reference: &Path, samples: usize) -> Result<Self> {
        Ok(Self {
            reference: Reference::read(reference)?,
            alias: None,
            gaps: vec![Vec::new(); samples],
            letters: vec![Vec::new(); samples],
            mixed_calls: 0,
            variant_calls: 0,
            insertions: 0,
        })
    }

    /// Returns the sites of the reference that a line speaks of, once its REF has been found there.
    pub fn locate(&mut self, site: &Site) -> Result<Range<usize>, String> {
        let (records, name) = (&self.reference.records, excerpt(&site.chromosome));
        let named = records.iter().find(|record| record.0 == site.chromosome);
        let is_only =
            records.len() == 1 && *self.alias.get_or_insert_with(|| site.chromosome.clone()) == site.chromosome;
        let Some((_, record)) = named.or(is_only.then(|| &records[0])) else {
            return Err(format!(
                "the reference has no record named '{name}'; check that --reference is the right file"
            ));
        };
        let expected = site.alleles().next().expect("REF comes first");
        let last = site.base.saturating_add(expected.len() as u64).saturating_sub(1).max(site.last_base);
        if site.base == 0 || expected.is_empty() || last > record.len() as u64 {
            return Err(format!(
                "position {} lies outside the {} sites of '{name}' in the reference; check that --reference is the right file",
                if site.base == 0 { 0 } else { last },
                record.len()
            ));
        }
        let sites = record.start + site.base as usize - 1..record.start + last as usize;
        let found = &self.reference.letters[sites.start..][..expected.len()];
        let is_base = |letter: &u8| Alphabet::Dna.letters().contains(letter);
        if expected.iter().zip(found).any(|(own, other)| own != other && is_base(own) && is_base(other)) {
            return Err(format!(
                "REF is {}, but the reference has {} at position {} of '{name}'; give the one that the calls were made against",
                excerpt(expected),
                excerpt(found),
                site.base
            ));
        }
        // Where the FASTA is masked, REF tells what a call of 0 stands for.
        for (letter, own) in self.reference.letters[sites.clone()].iter_mut().zip(expected) {
            if is_base(own) {
                *letter = *own;
            }
        }
        Ok(sites)
    }

    /// Adds a site that has all its lines.
    pub fn add(&mut self, site: &Site) -> Result<(), String> {
        let sites = self.locate(site)?;
        let (alleles, genotypes) = (site.alleles().collect::<Vec<_>>(), &site.calls.genotypes);
        let aligned: Vec<Vec<u8>> =
            genotypes.present.iter().map(|&allele| aligned(alleles[0], alleles[allele], sites.len())).collect();
        self.insertions +=
            usize::from(genotypes.present.iter().any(|&allele| is_insertion(alleles[0], alleles[allele])));
        let (doses, ploidy) = (genotypes.locus.doses(self.gaps.len()), genotypes.locus.ploidy() as u8);
        let has_reference = genotypes.present.first() == Some(&0);
        for (sample, &first_dose) in doses[0].iter().enumerate() {
            if has_reference && first_dose == ploidy {
                continue;
            }
            if first_dose == Locus::UNCALLED {
                add_gap(&mut self.gaps[sample], &sites);
                continue;
            }
            let own: Vec<&Vec<u8>> =
                aligned.iter().zip(&doses).filter(|pair| pair.1[sample] > 0).map(|pair| pair.0).collect();
            self.variant_calls += 1;
            self.mixed_calls += usize::from(own.len() > 1);
            let spelt = alleles[0].len();
            if own.iter().any(|letters| letters.len() > spelt) {
                add_gap(&mut self.gaps[sample], &(sites.start + spelt..sites.end));
            }
            for (offset, at) in (sites.start..sites.start + spelt).enumerate() {
                let code = common_code(own.iter().map(|letters| letters[offset]).collect());
                if code == GAP {
                    add_gap(&mut self.gaps[sample], &(at..at + 1));
                } else if code != self.reference.letters[at] {
                    self.letters[sample].push(Run { start: at as u32, end: at as u32 + 1, code });
                }
            }
        }
        Ok(())
    }

    /// Whether any sample has a letter that is not the reference's.
    pub fn has_differences(&self) -> bool {
        self.letters.iter().any(|letters| *letters != self.letters[0])
    }

    pub fn finish(self, origin: &Origin, names: Vec<String>) -> Result<Alignment> {
        /// With a larger share of the calls that are not the reference, the samples are hardly haploid.
        const MIXED_PART: usize = 5;
        origin.note_layout("laid over the reference");
        if self.insertions > 0 {
            origin.note_layout(format!("without {}", counted(self.insertions, "insertion", "insertions")));
        }
        if self.mixed_calls > 0 {
            let mut message = format!(
                "{} two alleles, and became an ambiguity code or unknown",
                counted(self.mixed_calls, "call has", "calls have")
            );
            if MIXED_PART * self.mixed_calls > self.variant_calls {
                message += "; if the samples are not haploid, drop --reference to compare their genotypes";
            }
            origin.warn(&message);
        }
        let mut samples = Samples::new(&self.reference);
        for (mut unsorted, mut letters) in self.gaps.into_iter().zip(self.letters) {
            unsorted.sort_by_key(|run| run.start);
            let mut gaps = Vec::new();
            for gap in unsorted {
                add_gap(&mut gaps, &gap.sites());
            }
            letters.sort_by_key(|run| run.start);
            // Two lines that disagree leave the site unknown.
            letters.dedup_by(|later, first| {
                if later.start == first.start && later.code != first.code {
                    first.code = GAP;
                }
                later.start == first.start
            });
            samples.push(&overlaid(&letters, &gaps));
        }
        Alignment::of_letters(names, samples.genomes, Some(Alphabet::Dna))
    }
}

fn add_gap(gaps: &mut Vec<Run>, sites: &Range<usize>) {
    let (start, end) = (sites.start as u32, sites.end as u32);
    match gaps.last_mut() {
        Some(last) if (last.start..=last.end).contains(&start) => last.end = last.end.max(end),
        _ => gaps.push(Run { start, end, code: GAP }),
    }
}

fn is_spelt(allele: &[u8]) -> bool {
    !allele.is_empty() && allele.iter().all(|&byte| byte.is_ascii_alphabetic() || byte == b'-')
}

fn is_insertion(reference: &[u8], allele: &[u8]) -> bool {
    is_spelt(allele) && allele.len() > reference.len()
}

/// Returns what an allele has at each site of the `reference` allele. A structural variant has one more letter if it leaves
/// the rest of its `span` unknown.
fn aligned(reference: &[u8], allele: &[u8], span: usize) -> Vec<u8> {
    if !is_spelt(allele) {
        let mut letters = reference.to_vec();
        letters[1..].fill(GAP);
        if span > reference.len() && !allele.starts_with(b"<DUP") {
            letters.push(GAP);
        }
        return letters;
    }
    if allele.len() == reference.len() {
        return allele.iter().map(|&letter| if letter == b'-' { GAP } else { letter }).collect();
    }
    // What lies between the equal ends was deleted, or cannot be aligned for certain. Callers put an indel leftmost.
    let shorter = allele.len().min(reference.len());
    let anchor = usize::from(allele[0] == reference[0]);
    let ends = allele.iter().rev().zip(reference.iter().rev());
    let suffix = ends.take(shorter - anchor).take_while(|(a, b)| a == b).count();
    let prefix = allele.iter().zip(reference).take(shorter - suffix).take_while(|(a, b)| a == b).count();
    let mut letters = reference.to_vec();
    letters[prefix..reference.len() - suffix].fill(GAP);
    letters
}

/// Returns the letter that stands for all of these.
fn common_code(mut letters: Vec<u8>) -> u8 {
    letters.sort_unstable();
    letters.dedup();
    if let [only] = letters[..] {
        return only;
    }
    Alphabet::Dna.ambiguous_letters().iter().find(|(_, bases)| **bases == letters).map_or(GAP, |entry| entry.0)
}
