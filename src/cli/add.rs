//! `lsqtree add`.

use std::path::{Path, PathBuf};

use clap::Args;
use lsqtree::{Alphabet, Evidence, Input, Job, Options, ReadOptions, Selection, Tree, WarningKind};
use serde_json::json;

use super::dates::DateFlags;
use super::flags::LengthsFlag;
use super::input::{InputFlags, in_file, one_tree};
use super::results::ResultFlags;
use super::{Context, Failure, Outcome, check_job};

#[derive(Args)]
#[command(before_help = "Examples:
  lsqtree add all.fasta --tree last-week.nwk -o this-week.nwk --report new.html
  lsqtree add reference.fasta queries.fasta --tree reference.nwk --jplace queries.jplace")]
pub struct Add {
    /// An alignment, genotypes or profiles; or distances, as a matrix or only new against old; - is standard input
    input: PathBuf,
    /// More of the same kind, such as the new taxa
    more: Option<PathBuf>,
    /// The tree to add to, as Newick or NEXUS
    #[arg(long, value_name = "FILE")]
    tree: PathBuf,
    /// Keep the tree's own lengths, whatever their unit, and give the new branches in that unit
    #[arg(long)]
    keep_lengths: bool,
    /// Weigh a distance by 1/D^P [default: 1]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    power: Option<f64>,
    #[command(flatten)]
    lengths: LengthsFlag,
    #[command(flatten)]
    reading: InputFlags,
    #[command(flatten)]
    dates: DateFlags,
    #[command(flatten)]
    results: ResultFlags,
    /// Also write the placements on the old tree, as jplace
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    jplace: Option<PathBuf>,
}

impl Add {
    pub fn run(&self, context: &mut Context) -> Outcome {
        let data = [Some(&self.input), self.more.as_ref(), Some(&self.tree)];
        let tables = [self.dates.dates.as_ref(), self.results.metadata.as_ref()];
        context.prepare(
            &[&data[..], &tables, &self.reading.files()].concat(),
            &[&self.results.files()[..], &[self.jplace.as_ref()]].concat(),
        )?;
        let mut options = Options::default();
        options.power = self.power;
        options.lengths = self.lengths.lengths;
        options.keep_lengths = self.keep_lengths;
        options.seed = context.common.seed;
        options.monitor = context.console.monitor.clone();
        options.root = self.results.trees.root_unread();
        self.dates.announce(&mut options);
        check_job(Job::Add, &options)?;
        let tree = one_tree(&self.tree, context)?;
        let evidence = self.read(&tree, context)?;

        let names = evidence.taxa_with(&tree);
        options.root = self.results.trees.root(&names);
        context.record.set_options(Job::Add, &options)?;
        let named = |path: &Path| path.display().to_string();
        context.record.set(json!({
            "input": named(&self.input),
            "more": self.more.as_deref().map(named),
            "tree": named(&self.tree),
        }));
        self.dates.read(&names, &mut options, context)?;
        let mut results = self.results.gather();
        results.expect(&names, context)?;
        let grown = lsqtree::add(&evidence, &tree, &options).map_err(in_file(self.tree.display()))?;
        if let (Some(path), Some(addition)) = (&self.jplace, &grown.addition) {
            context.outputs.write(Some(path), |out| addition.write_jplace(out))?;
        }
        results.add_sampled(grown, &options, context)?;
        results.finish(context)
    }

    fn read(&self, tree: &Tree, context: &mut Context) -> Outcome<Evidence> {
        let old: Vec<String> = tree.taxa().into_iter().map(str::to_owned).collect();
        // A list names the taxa to add, and either file may lack some of them.
        let listed = self.reading.taxa.selection(false, context)?.taxa;
        let selection = Selection::new(listed.as_ref().map(|listed| [&old[..], listed].concat()), true);
        let mut options = self.reading.read_options(&[], &selection, context)?;
        options.tree_taxa = Some(old);
        let mut inputs = vec![self.first_data_set(&self.input, &options, context)?];
        if let Some(path) = &self.more {
            // A few rows may not show what kind of loci they have.
            if let Input::Alignment(first) = &inputs[0]
                && matches!(first.alphabet(), Alphabet::Alleles | Alphabet::Characters)
            {
                options.alphabet = Some(first.alphabet());
            }
            inputs.push(self.first_data_set(path, &options, context)?);
        }
        let evidence = Evidence::new(inputs, &self.reading.distance_options())?;
        if let Some(absent) = evidence.lacks(&listed.unwrap_or_default()).first() {
            return Err(Failure::Run(format!("--taxa lists '{absent}', which the data lack; check its spelling")));
        }
        Ok(evidence)
    }

    fn first_data_set(&self, path: &Path, options: &ReadOptions, context: &mut Context) -> Outcome<Input> {
        let mut source = self.reading.open_with(path, options, context)?;
        let input = source.read(context)?.expect("a reader yields an item");
        if matches!(input, Input::Tree(_)) {
            return Err(Failure::Run(format!("{}: it holds a tree, not data; --tree takes the tree", path.display())));
        }
        source.accept(&input, context)?;
        if source.read(context)?.is_some() {
            context.warn(WarningKind::Reading, format!("{}: only its first data set was used", path.display()));
        }
        Ok(input)
    }
}
