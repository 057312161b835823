//! Genotypes in the Variant Call Format. Each block of lines is packed and dropped before the next is read.

mod calls;
mod genomes;
mod site;

use std::collections::HashMap;

use self::calls::Tally;
use self::genomes::Overlay;
use self::site::{FIXED_COLUMNS, Site};
use super::grid::check_names;
use super::options::ReadOptions;
use super::origin::Origin;
use super::text::{Text, starts_with, words};
use crate::base::{Result, WarningKind, counted};
use crate::data::alignment::loci::{Loci, Position, Unlisted};
use crate::data::{Alignment, Alphabet};

pub(super) fn read(text: &mut Text<'_>, options: &ReadOptions) -> Result<Alignment> {
    let (header, names) = read_samples(text)?;
    text.origin.check_jobs(names.len(), 0)?;
    let mut sites = Sites::new(names.len(), options)?;
    let mut ungenotyped = 0;
    while let block = text.parse_block(|line| Site::parse(line, &names, options))?
        && !block.is_empty()
    {
        for (line, site) in block {
            match site.map_err(|message| text.origin.error(line, message))? {
                Some(site) => sites.add(site).map_err(|message| text.origin.error(line, message))?,
                None => ungenotyped += 1,
            }
        }
    }
    let is_empty = sites.last.is_none();
    sites.close_last().map_err(|message| text.origin.error(text.last_line(), message))?;
    let (origin, Sites { mut loci, overlay, tally, failed, joined, without_reads, .. }) = (&text.origin, sites);
    if is_empty {
        return Err(origin.error(header, "no site has genotypes (GT); call them first, with bcftools call for example"));
    }
    let samples_differ = || match &overlay {
        Some(overlay) => overlay.has_differences(),
        None => loci.loci.iter().any(|locus| locus.is_variable()),
    };
    check_calls(origin, &tally, || names.len() == 1 || samples_differ(), options)?;
    if without_reads > 0 && options.min_depth.is_none() {
        let calls = counted(without_reads, "call has", "calls have");
        origin.warn(&format!(
            "{calls} a depth of 0, which can group the samples that lack reads; --min-depth 1 makes them missing"
        ));
    }
    if ungenotyped > 0 {
        origin.warn(&format!("{} no genotypes (GT), and left out", counted(ungenotyped, "site has", "sites have")));
    }
    if failed > 0 {
        let sites = counted(failed, "site that failed a filter was", "sites that failed a filter were");
        origin.warn(&format!("{sites} used; bcftools view -f PASS,. leaves such sites out"));
    }
    if joined > 0 {
        origin
            .note_layout(format!("with {} of further alleles joined to their sites", counted(joined, "line", "lines")));
    }
    if let Some(overlay) = overlay {
        return overlay.finish(origin, names);
    }
    if options.missing_as_reference {
        loci.unlisted = Unlisted::Reference;
    } else if tally.reference == 0 {
        loci.unlisted = Unlisted::ProbablyReference;
    }
    Ok(Alignment::of_loci(names, loci, Alphabet::Genotypes))
}

/// The sites so far.
struct Sites {
    loci: Loci,
    /// If there is a reference, the sites go here and not to the loci.
    overlay: Option<Overlay>,
    needs_labels: bool,
    least_depth: usize,
    chromosomes: HashMap<Vec<u8>, usize>,
    /// The next line may have more of its alleles.
    last: Option<Site>,
    /// For each sample, the first base after its last block of reference bases on this chromosome; and the last of those.
    block_ends: Vec<u64>,
    last_block_end: u64,
    tally: Tally,
    /// The lines that failed a filter, and those that were joined to the one before.
    failed: usize,
    joined: usize,
    /// The calls that are used although their depth is 0.
    without_reads: usize,
}

impl Sites {
    fn new(samples: usize, options: &ReadOptions) -> Result<Self> {
        Ok(Self {
            loci: Loci::new(samples, false),
            overlay: options.reference.as_deref().map(|path| Overlay::new(path, samples)).transpose()?,
            needs_labels: options.tree_taxa.is_some(),
            least_depth: options.min_depth.unwrap_or(0),
            chromosomes: HashMap::new(),
            last: None,
            block_ends: vec![0; samples],
            last_block_end: 0,
            tally: Tally::default(),
            failed: 0,
            joined: 0,
            without_reads: 0,
        })
    }

    fn add(&mut self, mut site: Site) -> Result<(), String> {
        if let Some(overlay) = &mut self.overlay {
            // A site is added only after the next line, which an error should not name.
            overlay.locate(&site)?;
        }
        self.tally += site.calls.tally;
        self.failed += usize::from(site.has_failed_filter);
        if self.last_block_end > 0 && self.last.as_ref().is_some_and(|last| last.chromosome != site.chromosome) {
            self.block_ends.fill(0);
            self.last_block_end = 0;
        }
        if site.base < self.last_block_end {
            site.fill_from_blocks(&self.block_ends)?;
        }
        for &(sample, length) in &site.calls.blocks {
            self.block_ends[sample] = site.base.saturating_add(length);
            self.last_block_end = self.last_block_end.max(self.block_ends[sample]);
        }
        if self.last.as_mut().is_some_and(|last| last.absorb(&site, self.loci.taxa)) {
            self.joined += 1;
        } else {
            self.close_last()?;
            self.last = Some(site);
        }
        Ok(())
    }

    fn close_last(&mut self) -> Result<(), String> {
        let Some(mut site) = self.last.take() else { return Ok(()) };
        self.without_reads += site.drop_shallow_calls(self.least_depth)?;
        if let Some(overlay) = &mut self.overlay {
            return overlay.add(&site);
        }
        if self.needs_labels {
            self.loci.labels.push(site.label());
        }
        let next = self.chromosomes.len();
        let chromosome = *self.chromosomes.entry(site.chromosome).or_insert(next);
        self.loci.loci.push(site.calls.genotypes.locus);
        self.loci.positions.push(Position { chromosome, base: site.base });
        Ok(())
    }
}

/// Refuses a file whose calls can give no distance, and warns of calls that were left out or are in doubt.
fn check_calls(origin: &Origin, tally: &Tally, has_distances: impl Fn() -> bool, options: &ReadOptions) -> Result<()> {
    /// Where samples were called together, the reference is the commonest call by far.
    const ABSENT_CALLS_FOR_A_REFERENCE: usize = 100;
    let is_filtered = tally.filtered > 0 || options.min_depth.is_some();
    if tally.reference + tally.variant == 0 {
        let remedy = if is_filtered {
            " that pass their filters (FT) and any --min-depth"
        } else {
            "; genotype it first, with GATK's GenotypeGVCFs or bcftools call for example"
        };
        return Err(origin.error(None, format!("the file has no calls{remedy}")));
    }
    if !options.missing_as_reference && ABSENT_CALLS_FOR_A_REFERENCE * tally.reference < tally.absent {
        let advice = "as when files of each sample's variants are merged; if ./. stands for the reference, pass \
                      --missing-as-reference";
        if !has_distances() {
            return Err(origin.error(None, format!("the samples differ only in which sites they lack, {advice}")));
        }
        origin.warn(&format!("many calls are missing and hardly any is the reference, {advice}"));
    }
    if tally.filtered > 0 {
        let calls = counted(tally.filtered, "call that failed its", "calls that failed their");
        origin.warn(&format!("{calls} own filter (FT) counted as missing"));
    }
    if options.min_depth.is_some() && tally.with_depth == 0 {
        let message = format!("--min-depth has no effect: the calls of {} have no depths (DP or AD)", origin.path);
        origin.warnings.borrow_mut().add(WarningKind::UnusedSetting, message);
    }
    Ok(())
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
