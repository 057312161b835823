//! Genotypes in the Variant Call Format. Each block of lines is packed and dropped before the next is read.

mod calls;

use std::collections::HashMap;

use super::grid::check_names;
use super::number;
use super::options::ReadOptions;
use super::text::{Text, excerpt, starts_with, words};
use crate::base::{Result, counted};
use crate::data::alignment::joining::Label;
use crate::data::alignment::loci::{Loci, Locus, Position};
use crate::data::{Alignment, Alphabet};

/// CHROM, POS, ID, REF, ALT, QUAL, FILTER, INFO and FORMAT.
const FIXED_COLUMNS: usize = 9;

struct Site {
    chromosome: Vec<u8>,
    base: u64,
    has_failed_filter: bool,
    /// Nothing if the line has no genotypes.
    locus: Option<Locus>,
    label: Option<Label>,
}

pub(super) fn read(text: &mut Text<'_>, options: &ReadOptions) -> Result<Alignment> {
    let (header, names) = read_samples(text)?;
    text.origin.check_jobs(names.len(), 0)?;
    let mut loci = Loci::new(names.len(), false);
    let mut chromosomes = HashMap::new();
    let (mut failed, mut ungenotyped) = (0, 0);
    while let block = text.parse_block(|line| site(line, &names, options.tree_taxa.is_some()))?
        && !block.is_empty()
    {
        for (line, site) in block {
            let site = site.map_err(|message| text.origin.error(line, message))?;
            let Some(locus) = site.locus else {
                ungenotyped += 1;
                continue;
            };
            let next = chromosomes.len();
            let chromosome = *chromosomes.entry(site.chromosome).or_insert(next);
            failed += usize::from(site.has_failed_filter);
            loci.loci.push(locus);
            loci.labels.extend(site.label);
            loci.positions.push(Position { chromosome, base: site.base });
        }
    }
    let origin = &text.origin;
    if loci.loci.is_empty() {
        return Err(origin.error(header, "no site has genotypes (GT); call them first, with bcftools call for example"));
    }
    if ungenotyped > 0 {
        origin.warn(&format!("{} no genotypes (GT), and left out", counted(ungenotyped, "site has", "sites have")));
    }
    if failed > 0 {
        let sites = counted(failed, "site that failed a filter was", "sites that failed a filter were");
        origin.warn(&format!("{sites} used; bcftools view -f PASS,. leaves such sites out"));
    }
    Ok(Alignment::of_loci(names, loci, Alphabet::Genotypes))
}

/// The number of the header's line, and the samples in it.
fn read_samples(text: &mut Text<'_>) -> Result<(usize, Vec<String>)> {
    while let Some((number, line)) = text.next_line()? {
        if starts_with(&line, "##") {
            continue;
        }
        let origin = &text.origin;
        if !starts_with(&line, "#CHROM") {
            return Err(origin.error(number, "the line that begins with #CHROM and names the samples is missing"));
        }
        let columns = line.trim_ascii_end().split(|&byte| byte == b'\t');
        let names: Vec<String> = columns.skip(FIXED_COLUMNS).map(|name| origin.decode(name)).collect();
        if names.is_empty() && words(&line).count() > FIXED_COLUMNS {
            return Err(origin.error(number, "the columns of a VCF file must be separated by tabs"));
        }
        if names.is_empty() {
            return Err(origin.error(number, "the file lists sites but no samples, so it has no genotypes"));
        }
        check_names(origin, &names, &vec![number; names.len()])?;
        return Ok((number, names));
    }
    Err(text.origin.error(text.last_line(), "the file ends in its header; it is truncated"))
}

fn site(line: &[u8], names: &[String], needs_label: bool) -> Result<Site, String> {
    if line.starts_with(b"#") {
        return Err("a second header begins here; join VCF files with bcftools concat or merge".to_owned());
    }
    let columns: Vec<&[u8]> = line.trim_ascii_end().splitn(FIXED_COLUMNS + 1, |&byte| byte == b'\t').collect();
    let [chromosome, base, _, reference, alternatives, _, filter, _, format, samples] = columns[..] else {
        return Err(calls::wrong_count(0, names.len()));
    };
    let Some(base) = number::count(base) else {
        return Err(format!("the position '{}' is not a whole number", excerpt(base)));
    };
    let alleles = if alternatives == b"." { 1 } else { 2 + memchr::memchr_iter(b',', alternatives).count() };
    let place = format.split(|&byte| byte == b':').position(|key| key == b"GT");
    let called = place.map(|place| calls::locus(samples, place, alleles, names)).transpose()?;
    let (locus, present) = called.unzip();
    let label = present.filter(|_| needs_label).map(|present| {
        let (reference, alternatives) = (reference.to_ascii_uppercase(), alternatives.to_ascii_uppercase());
        let texts: Vec<&[u8]> = [&reference[..]].into_iter().chain(alternatives.split(|&byte| byte == b',')).collect();
        Label {
            name: Label::hash((chromosome, base, &reference)),
            variant: Label::hash(&alternatives),
            alleles: present.iter().map(|&allele| Label::hash(texts[allele])).collect(),
        }
    });
    Ok(Site {
        chromosome: chromosome.to_vec(),
        base: base as u64,
        has_failed_filter: !matches!(filter, b"PASS" | b"." | b"0" | b""),
        locus,
        label,
    })
}
