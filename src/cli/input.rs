//! The INPUT of a command, and the flags that say how to read it.

use std::path::Path;
use std::time::Instant;

use clap::Args;
use lsqtree::{
    Alignment, Alphabet, DistanceOptions, Distances, Format, Input, Model, ReadOptions, Reader, Tree, Values,
};
use serde_json::json;

use super::choices::Choice;
use super::console::counted;
use super::{Context, Failure, Outcome};

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct InputFlags {
    /// The format of INPUT [default: recognised by content]
    #[arg(long, value_parser = Format::parser(), ignore_case = true)]
    format: Option<Format>,
    /// The matrix holds similarities, as fractions or percentages
    #[arg(long)]
    similarity: bool,
    /// The matrix holds distances, even if they look like similarities; its diagonal is ignored
    #[arg(long, conflicts_with = "similarity")]
    distances: bool,
    /// Average the two values of a pair, however much they differ
    #[arg(long, alias = "symmetrize")]
    symmetrise: bool,
    /// The distance model for an alignment [default: k2p for DNA, lg for protein]
    #[arg(long, value_parser = Model::parser(), ignore_case = true)]
    model: Option<Model>,
    /// Let rates vary among sites as a gamma distribution of this shape
    #[arg(long, value_name = "ALPHA")]
    gamma: Option<f64>,
    /// Leave out every site with a gap or an ambiguity in any sequence
    #[arg(long)]
    complete_deletion: bool,
    /// The kind of sequences [default: recognised by content]
    #[arg(long, value_parser = Alphabet::parser(), ignore_case = true)]
    alphabet: Option<Alphabet>,
}

/// One data set as distances, with the alignment or the tree that they come from.
pub struct DataSet {
    pub distances: Distances,
    pub alignment: Option<Alignment>,
    pub tree: Option<Tree>,
}

/// An open INPUT.
pub struct Source<'a> {
    flags: &'a InputFlags,
    pub reader: Reader<'static>,
}

impl InputFlags {
    pub fn open(&self, path: &Path, context: &mut Context) -> Outcome<Source<'_>> {
        let mut options = ReadOptions::default();
        options.values = match (self.similarity, self.distances) {
            (true, _) => Values::Similarities,
            (_, true) => Values::Distances,
            _ => Values::Detect,
        };
        (options.format, options.symmetrise, options.alphabet) = (self.format, self.symmetrise, self.alphabet);
        options.monitor = context.console.monitor.clone();
        let started = Instant::now();
        let reader = Reader::open(path, &options)?;
        context.record.add_seconds("read", started.elapsed().as_secs_f64());
        context.record.set(json!({ "input": reader.name(), "format": reader.format().word(), "similarity": self.similarity, "symmetrise": self.symmetrise }));
        Ok(Source { flags: self, reader })
    }

    pub fn distance_options(&self) -> DistanceOptions {
        let mut options = DistanceOptions::default();
        (options.model, options.gamma, options.complete_deletion) = (self.model, self.gamma, self.complete_deletion);
        options
    }
}

impl Source<'_> {
    /// The next data set as the file has it. A flag that is for another kind of input is refused.
    pub fn next_input(&mut self, context: &mut Context) -> Outcome<Option<Input>> {
        let (started, flags) = (Instant::now(), self.flags);
        let input = self.reader.next().transpose()?;
        context.record.add_seconds("read", started.elapsed().as_secs_f64());
        context.warn(self.reader.take_warnings());
        let has_model_flag =
            flags.model.is_some() || flags.gamma.is_some() || flags.complete_deletion || flags.alphabet.is_some();
        let misplaced = match &input {
            Some(Input::Alignment(_) | Input::Tree(_)) if flags.similarity => "--similarity is for a matrix",
            Some(Input::Distances(_) | Input::Tree(_)) if has_model_flag => {
                "--model, --gamma, --complete-deletion and --alphabet are for an alignment"
            }
            _ => "",
        };
        if !misplaced.is_empty() {
            return Err(Failure::Usage(format!("{misplaced}, and {} does not hold one", self.reader.name())));
        }
        if let Some(Input::Alignment(alignment)) = &input {
            let model = flags.model.unwrap_or(Model::default_for(alignment.alphabet()));
            context.record.set(
                json!({ "model": model.word(), "gamma": flags.gamma, "complete_deletion": flags.complete_deletion }),
            );
            context.record.report(json!({ "sites": alignment.sites() }));
        }
        Ok(input)
    }

    /// Calls `work` on each data set. What a NEXUS file holds beside its first kind of data is passed over.
    pub fn each(mut self, context: &mut Context, mut work: impl FnMut(&mut Context, DataSet) -> Outcome) -> Outcome {
        let mut first_kind = None;
        while let Some(input) = self.next_input(context)? {
            if *first_kind.get_or_insert(std::mem::discriminant(&input)) != std::mem::discriminant(&input) {
                context.warn([format!("{}: only its first kind of block was used", self.reader.name())]);
                break;
            }
            let started = Instant::now();
            let data = self.data_set(input, context).map_err(in_file(self.reader.name()))?;
            context.record.add_seconds("distances", started.elapsed().as_secs_f64());
            work(context, data)?;
        }
        Ok(())
    }

    fn data_set(&self, input: Input, context: &mut Context) -> lsqtree::Result<DataSet> {
        Ok(match input {
            Input::Distances(distances) => DataSet { distances, alignment: None, tree: None },
            Input::Tree(tree) => DataSet { distances: tree.path_lengths()?, alignment: None, tree: Some(tree) },
            Input::Alignment(alignment) => {
                let distances = alignment.distances(&self.flags.distance_options())?;
                context.warn(saturation_warning(&distances));
                DataSet { distances, alignment: Some(alignment), tree: None }
            }
            _ => unreachable!("the library and the program are built together"),
        })
    }
}

/// Adds a file's name to an error about its data.
pub fn in_file(name: impl std::fmt::Display) -> impl Fn(lsqtree::Error) -> Failure {
    move |error| match error {
        lsqtree::Error::Data(message) => Failure::Run(format!("{name}: {message}")),
        other => other.into(),
    }
}

fn saturation_warning(distances: &Distances) -> Option<String> {
    let (names, missing) = (distances.names(), Some(distances.missing()).filter(|&missing| missing > 0)?);
    let (i, j) =
        (0..names.len()).flat_map(|i| (0..i).map(move |j| (i, j))).find(|&(i, j)| distances.get(i, j).is_none())?;
    let pairs = counted(missing, "pair is saturated or shares", "pairs are saturated or share");
    Some(format!(
        "{pairs} no site, such as '{}' and '{}'; such distances are missing (--model p never saturates)",
        names[j], names[i]
    ))
}

/// The first tree of a file, with a warning if there are more.
pub fn one_tree(path: &Path, context: &mut Context) -> Outcome<Tree> {
    let mut trees = lsqtree::read_trees(path)?;
    context.warn(
        (trees.len() > 1).then(|| format!("{}: only the first of its {} trees was used", path.display(), trees.len())),
    );
    Ok(trees.swap_remove(0))
}
