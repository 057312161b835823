//! `species`: the species tree of gene trees.

use std::num::NonZeroUsize;
use std::time::Instant;

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::{DateFlags, TaxaFlags};
use super::gene_files::describe_coverage;
use super::results::{FittedTrees, Results};
use super::root_flags::RootFlags;
use super::settings::Settings;
use super::source::{Source, Trees};
use crate::base::Warnings;
use crate::base::union::TaxonUnion;
use crate::data::gene_trees::{Collector, GeneTrees};
use crate::data::tree::rooting::find_outgroup;
use crate::formats::folder;
use crate::jobs::species;
use crate::{Device, Job, ReplicateTrees, Result, Root, Selection, Tree};

#[derive(Args)]
pub struct Request {
    /// Files of gene trees, from lsqtree or any other program; their taxa may differ
    #[arg(required = true, value_name = "TREES")]
    trees: Vec<Trees>,
    /// Give the support among N replicates that draw whole genes, in place of that from the quartets
    #[arg(long, value_name = "N")]
    bootstrap: Option<NonZeroUsize>,
    #[command(flatten)]
    taxa: TaxaFlags,
    #[command(flatten)]
    root: RootFlags,
}

pub fn run(request: Request, context: &mut Context, results: &mut dyn Results) -> Outcome {
    let mut settings = Settings::new(Job::Fit, request.root, DateFlags::default(), context);
    settings.options.device = Device::Cpu;
    results.begin(&settings.options, context);
    let mut selection = request.taxa.with_outgroup(&settings.root, false, context)?;
    let started = Instant::now();
    let genes = read(&request.trees, &mut selection, context)?;
    context.record.add_seconds("read", started.elapsed().as_secs_f64());
    let files: Vec<String> = request.trees.iter().filter_map(Source::file).collect();
    context.record.set(json!({ "input": files.first(), "inputs": files, "bootstrap": request.bootstrap }));
    context.summary(&format!("read gene trees with {}", genes.scale));
    let coverage: Vec<_> = genes.trees.iter().map(|tree| (tree.name.as_str(), tree.taxa.clone())).collect();
    describe_coverage(&genes.names, &coverage, context);
    settings.complete(&genes.names, &selection, context)?;
    if let Root::Outgroup(outgroup) = &settings.options.root {
        find_outgroup(&genes.names, outgroup)?;
    }
    results.expect(&genes.names, context)?;
    let (fitted, distances) = species::infer(&genes, &settings.options, request.bootstrap.map(usize::from))?;
    FittedTrees::of_matrix(vec![fitted], distances).deliver(results, &settings, context)
}

fn read(sources: &[Trees], selection: &mut Selection, context: &mut Context) -> Outcome<GeneTrees> {
    let (mut collector, mut union) = (Collector::default(), TaxonUnion::default());
    let mut files = ReplicateTrees::default();
    files.allow_mixed = true;
    let mut total = 0;
    for source in sources {
        let stem = match source {
            Source::File(path) if path.is_dir() => {
                let path = path.display();
                return Err(Failure::WrongFile(format!(
                    "{path} is a folder; name its files of trees, as in {path}/*.treefile, or make trees of its \
                     alignments with the genes command"
                )));
            }
            Source::File(path) if sources.len() > 1 => Some(folder::stem_and_extension(path).0),
            other => other.gene_name().map(str::to_owned),
        };
        let mut number = 0;
        let mut add = |tree: &Tree, weight: f64, name: Option<&str>| -> Result<()> {
            context.monitor.check()?;
            number += 1;
            total += 1;
            let name = match (name, &stem) {
                (Some(name), _) => name.to_owned(),
                (None, Some(stem)) if number == 1 => stem.clone(),
                (None, Some(stem)) => format!("{stem} {number}"),
                (None, None) => format!("tree {total}"),
            };
            if selection.is_active() {
                union.add(&tree.taxa());
            }
            if let Some(tree) = selection.cut_to_own(tree)? {
                collector.add(&tree, name, weight);
            }
            Ok(())
        };
        match source {
            Source::File(path) => files.read_weighted(path, &mut add)?,
            Source::Held { value, .. } => value.iter().try_for_each(|tree| add(tree, 1.0, None))?,
        }
    }
    context.pass_on(&files.notices());
    selection.check_among(&union.names)?;
    let mut warnings = Warnings::default();
    let genes = collector.finish(&mut warnings)?;
    context.pass_on(&warnings.into_vec());
    Ok(genes)
}
