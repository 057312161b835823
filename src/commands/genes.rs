//! `genes`: a tree for each gene.

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::{DateFlags, DeviceFlags};
use super::gene_files::{GeneFiles, Inputs, describe_coverage};
use super::input::InputFlags;
use super::parsers;
use super::root_flags::RootFlags;
use super::settings::Settings;
use crate::base::union::TaxonUnion;
use crate::base::{Warning, WarningKind, Warnings, counted, some_names};
use crate::data::alignment::genes::{Gene, UNSHARED_SITES};
use crate::data::tree::outgroup::Outgroup;
use crate::formats::replicate_file::ReplicateFile;
use crate::jobs::bootstrap::genes::{GeneBatch, usable};
use crate::{BootstrapOptions, BootstrapSummary, Job, Replicate, ReplicateTrees, Result, Search, Selection, Tree};

#[derive(Args)]
#[command(mut_arg("data", |flag| flag.help("The alignments of the genes, or their folder; or one alignment with --partitions")))]
pub struct Request {
    #[command(flatten)]
    inputs: Inputs,
    /// Make only the I-th of every N trees
    #[arg(long, value_name = "I/N", value_parser = parsers::shard, help_heading = "Batches")]
    shard: Option<(usize, usize)>,
    /// Keep the finished trees of the output file, and make the rest
    #[arg(long, help_heading = "Batches")]
    pub resume: bool,
    /// Work on at most N genes at once on each device [default: as many as fit]
    #[arg(long, value_name = "N", help_heading = "Batches")]
    batch: Option<NonZeroUsize>,
    /// The file that the trees are appended to.
    #[arg(skip)]
    pub output: Option<PathBuf>,
    /// How hard to search
    #[arg(long, value_parser = parsers::word::<Search>(), ignore_case = true, default_value = "spr")]
    search: Search,
    #[command(flatten)]
    reading: InputFlags,
    #[command(flatten)]
    device: DeviceFlags,
    #[command(flatten)]
    root: RootFlags,
}

/// Hands each tree to `sink` with the name of its gene, unless the request has a file for them.
pub fn run(
    request: Request,
    context: &mut Context,
    mut sink: impl FnMut(&str, Replicate) -> Result<()>,
) -> Outcome<BootstrapSummary> {
    let Request { inputs, shard, resume, output, reading, .. } = request;
    if resume && output.is_none() {
        return Err(Failure::options("--resume needs -o FILE"));
    }
    if reading.distance_options().constant_sites.is_some() {
        return Err(Failure::options(UNSHARED_SITES));
    }
    let mut settings = Settings::new(Job::Infer, request.root, DateFlags::default(), context);
    settings.take_device(request.device);
    let options = &mut settings.options;
    (options.accurate, options.local_support, options.search) = (true, true, request.search);
    let check = settings.check()?;
    let mut selection = reading.taxa.with_outgroup(&settings.root, false, context)?;
    let origin = inputs.origin();
    context.record.set(json!({ "input": origin.is_file.then_some(&origin.name) }));
    let GeneFiles { genes, reading: how } =
        inputs.read_genes(&reading.read_options(&[check], &selection, context)?, context)?;
    context.record.set_reading(&how);
    let mut warnings = Warnings::default();
    let genes = usable(selected(genes, &mut selection)?, &mut warnings)?;

    let mut union = TaxonUnion::default();
    let coverage: Vec<_> = genes.iter().map(|gene| (gene.name.as_str(), union.add(gene.alignment.names()))).collect();
    describe_coverage(&union.names, &coverage, context);
    union.warn_of_spellings(&mut warnings);
    context.pass_on(&warnings.into_vec());
    settings.complete(&union.names, &selection, context)?;
    let mut finishing = Finishing::new(&settings, &union.names)?;
    let batch = request.batch.map(usize::from);
    let which = BootstrapOptions { shard, batch, distance: reading.distance_options(), ..BootstrapOptions::default() };
    context.record.set_alignment_options(&which.distance);
    context.record.set(json!({ "shard": parsers::shard_text(shard), "resume": resume, "batch": batch }));
    let job = GeneBatch::new(genes, &settings.options, which, &finishing.settings())?;
    context.record.report(json!({ "taxa": union.names.len(), "fingerprint": job.fingerprint }));

    let started = Instant::now();
    let open = |path: PathBuf| ReplicateFile::open(&path, resume, &job.fingerprint, &|number| job.includes(number));
    let mut file = output.map(open).transpose()?;
    let done = file.as_ref().map_or_else(HashSet::new, |file| file.done.clone());
    let mut summary = job.run(&done, &mut |mut made| {
        let name = &job.genes[made.number - 1].name;
        made.tree = finishing.finish(&made.tree, name)?;
        match &mut file {
            Some(file) => file.append(&made),
            None => sink(name, made),
        }
    })?;
    if let Some(file) = file {
        summary.notices.extend(file.finish()?);
    }
    summary.notices.extend(finishing.warnings());
    context.record.add_seconds("genes", started.elapsed().as_secs_f64());
    context.pass_on(&summary.notices);
    context.record.add_gene_trees(&summary);
    Ok(summary)
}

/// Returns the trees of a file that [`run`] has written, each with the name of its gene.
pub fn read_back(path: &Path) -> Result<Vec<(String, Tree)>> {
    let mut trees = Vec::new();
    ReplicateTrees::default().read_weighted(path, |tree, _, name| {
        trees.push((name.unwrap_or_default().to_owned(), tree.clone()));
        Ok(())
    })?;
    Ok(trees)
}

/// Cuts each gene down to those of the selected taxa that it has.
fn selected(mut genes: Vec<Gene>, selection: &mut Selection) -> Outcome<Vec<Gene>> {
    if !selection.is_active() {
        return Ok(genes);
    }
    let mut union = TaxonUnion::default();
    for gene in &genes {
        union.add(gene.alignment.names());
    }
    selection.check_among(&union.names)?;
    genes.retain(|gene| !selection.kept(gene.alignment.names()).is_empty());
    for Gene { alignment, .. } in &mut genes {
        let kept: Vec<&String> =
            selection.kept(alignment.names()).into_iter().map(|at| &alignment.names()[at]).collect();
        *alignment = alignment.subset(&kept)?;
    }
    Ok(genes)
}

/// Gives each tree its root and its last shape.
struct Finishing<'a> {
    flags: &'a RootFlags,
    outgroup: Outgroup,
    dropped: &'a [String],
    /// The genes whose root has become a polytomy.
    collapsed_roots: Vec<String>,
}

impl<'a> Finishing<'a> {
    fn new(settings: &'a Settings, taxa: &[String]) -> Result<Self> {
        let mut outgroup = Outgroup::new(&settings.root.outgroup);
        outgroup.among(taxa);
        outgroup.check()?;
        Ok(Self {
            flags: &settings.root,
            outgroup,
            dropped: &settings.options.dropped_outgroup,
            collapsed_roots: Vec::new(),
        })
    }

    /// Stored files depend on this text.
    fn settings(&self) -> String {
        let RootFlags { outgroup, midpoint, collapse } = self.flags;
        json!([outgroup, midpoint, collapse, self.dropped]).to_string()
    }

    fn finish(&mut self, tree: &Tree, name: &str) -> Result<Tree> {
        let root =
            if self.flags.outgroup.is_empty() { self.flags.root(&[]) } else { self.outgroup.root_of(tree, name) };
        let mut tree = tree.rooted(&root)?.0;
        if tree.shared_taxa(self.dropped).len() < tree.tips().count() {
            tree = Selection::without(self.dropped).cut(&tree)?.into_owned();
        }
        if !self.flags.collapse {
            return Ok(tree);
        }
        let (collapsed, warning) = self.flags.with_polytomies(&tree);
        if warning.is_some() {
            self.collapsed_roots.push(name.to_owned());
        }
        Ok(collapsed)
    }

    fn warnings(&self) -> Vec<Warning> {
        let mut warnings = Warnings::default();
        self.outgroup.warn(&mut warnings);
        if !self.collapsed_roots.is_empty() {
            let message = format!(
                "in {} a branch at the root has no length, so --collapse has made the root a polytomy: {}",
                counted(self.collapsed_roots.len(), "tree", "trees"),
                some_names(&self.collapsed_roots)
            );
            warnings.add(WarningKind::Rooting, message);
        }
        warnings.into_vec()
    }
}
