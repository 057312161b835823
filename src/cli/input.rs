//! The INPUT of a command, and the flags that say how to read it.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use lsqtree::{
    Alignment, Alphabet, Block, Choice, DistanceOptions, Distances, Format, Input, Labels, Model, ReadOptions, Reader,
    Selection, Side, SizeCheck, Tree, Values, WarningKind,
};
use serde_json::json;

use super::choices;
use super::console::counted;
use super::taxa::TaxaFlag;
use super::{Context, Failure, Outcome};

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct InputFlags {
    /// The format of INPUT [default: recognised by content]
    #[arg(long, value_parser = choices::word::<Format>(), ignore_case = true)]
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
    /// Use one triangle of the matrix; the other holds something else
    #[arg(long, value_parser = choices::word::<Side>(), ignore_case = true)]
    triangle: Option<Side>,
    /// The column of values in a list of pairs, by its heading or its number
    #[arg(long, value_name = "NAME|N")]
    column: Option<String>,
    /// The two columns of names in a list of pairs
    #[arg(long, value_name = "A,B", value_parser = choices::two_columns)]
    name_columns: Option<[String; 2]>,
    /// Names for a matrix that has none, one a line [default: PLINK's .id file beside it]
    #[arg(long, value_name = "FILE")]
    names: Option<PathBuf>,
    /// Where a table has names, if that is ambiguous
    #[arg(long, value_parser = choices::word::<Labels>(), ignore_case = true)]
    labels: Option<Labels>,
    /// Whether a table has cells for the diagonal, if that is ambiguous
    #[arg(long, value_parser = choices::yes_or_no(), ignore_case = true)]
    diagonal: Option<bool>,
    /// The block to use of a NEXUS file that has both
    #[arg(long, value_parser = choices::word::<Block>(), ignore_case = true)]
    block: Option<Block>,
    #[command(flatten)]
    pub taxa: TaxaFlag,
    /// The distance model [default: k2p for DNA, lg for protein, ibs for genotypes, count for alleles, p for characters]
    #[arg(long, value_parser = choices::word::<Model>(), ignore_case = true)]
    model: Option<Model>,
    /// Let rates vary among sites as a gamma distribution of this shape
    #[arg(long, value_name = "ALPHA")]
    gamma: Option<f64>,
    /// Leave out every site with a gap or an ambiguity in any sequence
    #[arg(long)]
    complete_deletion: bool,
    /// A pair of sequences with fewer shared sites is missing [default: 100, or less where sequences are short]
    #[arg(long, value_name = "N")]
    min_overlap: Option<usize>,
    /// For an alignment of only variable sites, the counts of the constant ones, as snp-sites -C prints them
    #[arg(long, value_name = "A,C,G,T", value_parser = choices::four_counts)]
    constant_sites: Option<[u64; 4]>,
    /// The kind of sequences or characters [default: recognised by content]
    #[arg(long, value_parser = choices::word::<Alphabet>(), ignore_case = true)]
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
    /// The summary has said how it was read.
    is_described: bool,
}

impl InputFlags {
    /// The files beside INPUT that are read.
    pub fn files(&self) -> [Option<&PathBuf>; 2] {
        [self.names.as_ref(), self.taxa.file.as_ref()]
    }

    /// `checks` are those of the jobs that the data are for.
    pub fn open(
        &self,
        path: &Path,
        checks: &[SizeCheck],
        selection: &Selection,
        context: &mut Context,
    ) -> Outcome<Source<'_>> {
        self.open_with(path, &self.read_options(checks, selection, context)?, context)
    }

    pub fn read_options(&self, checks: &[SizeCheck], selection: &Selection, context: &Context) -> Outcome<ReadOptions> {
        let mut options = ReadOptions::default();
        options.values = match (self.similarity, self.distances) {
            (true, _) => Values::Similarities,
            (_, true) => Values::Distances,
            _ => Values::Detect,
        };
        options.format = self.format;
        options.symmetrise = self.symmetrise;
        options.alphabet = self.alphabet;
        options.triangle = self.triangle;
        options.column = self.column.clone();
        options.name_columns = self.name_columns.clone();
        options.names = self.names.as_ref().map(lsqtree::read_names).transpose()?;
        options.labels = self.labels;
        options.diagonal = self.diagonal;
        options.block = self.block;
        options.taxa = selection.taxa.clone();
        options.prune = selection.prune;
        options.size_checks = checks.to_vec();
        options.monitor = context.console.monitor.clone();
        Ok(options)
    }

    pub fn open_with(&self, path: &Path, options: &ReadOptions, context: &mut Context) -> Outcome<Source<'_>> {
        let started = Instant::now();
        let reader = Reader::open(path, options)?;
        context.record.add_seconds("read", started.elapsed().as_secs_f64());
        context.record.set(json!({
            "input": reader.name(),
            "similarity": self.similarity,
            "symmetrise": self.symmetrise,
            "triangle": self.triangle.map(Side::word),
            "names": self.names.as_ref().map(|path| path.display().to_string()),
        }));
        Ok(Source { flags: self, reader, is_described: false })
    }

    pub fn distance_options(&self) -> DistanceOptions {
        let mut options = DistanceOptions::default();
        options.model = self.model;
        options.gamma = self.gamma;
        options.complete_deletion = self.complete_deletion;
        options.min_overlap = self.min_overlap;
        options.constant_sites = self.constant_sites;
        options
    }
}

impl Source<'_> {
    /// The next data set as the file has it.
    pub fn read(&mut self, context: &mut Context) -> Outcome<Option<Input>> {
        let started = Instant::now();
        let input = self.reader.next().transpose()?;
        context.record.add_seconds("read", started.elapsed().as_secs_f64());
        context.pass_on(&self.reader.take_notices());
        Ok(input)
    }

    /// Records a data set that will be used. A flag that is for another kind of input is refused.
    pub fn accept(&mut self, kind: &Input, context: &mut Context) -> Outcome {
        let measuring = self.flags.distance_options();
        context.pass_on(&self.reader.check_settings(kind, &measuring)?);
        if let Input::Alignment(alignment) = kind {
            context.record.set_alignment(alignment, &measuring);
        }
        if !std::mem::replace(&mut self.is_described, true) {
            self.describe(kind, context);
        }
        Ok(())
    }

    /// Says in the summary and the record how the file was read.
    fn describe(&self, input: &Input, context: &mut Context) {
        let reading = self.reader.reading();
        context.record.set_reading(reading);
        let mut line = format!("read {} as {reading}", self.reader.name());
        if let Input::Alignment(alignment) = input {
            let model = self.flags.distance_options().model_for(alignment);
            let mut sites = counted(alignment.sites(), "site", "sites");
            if let Some(counts) = self.flags.constant_sites {
                sites += &format!(" and {} constant ones", counts.into_iter().fold(0, u64::saturating_add));
            }
            line += &format!("; {}, {sites}, model {}", alignment.alphabet().word(), model.word());
            if let Some(shape) = self.flags.gamma {
                line += &format!(" with gamma {shape}");
            }
        }
        context.console.summary(&line);
    }

    /// Whether a data set is of the same kind as the first, which came from the block `first`. If not, it says so.
    pub fn is_like_first(&self, first: Option<Block>, context: &mut Context) -> bool {
        let next = self.reader.reading().block;
        if next != first {
            let word = |block: Option<Block>| block.map_or("trees", Block::word);
            let advice = if next.is_some() { "; --block chooses" } else { "" };
            let message = format!(
                "{}: the {} block was used, not the {} block{advice}",
                self.reader.name(),
                word(first),
                word(next)
            );
            context.warn(WarningKind::Reading, message);
        }
        next == first
    }

    /// Calls `work` on each data set. What a NEXUS file holds beside its first kind of data is passed over.
    pub fn each(self, context: &mut Context, mut work: impl FnMut(&mut Context, DataSet) -> Outcome) -> Outcome {
        self.each_input(context, |context, source, input| {
            let data = source.measured(input, context)?;
            work(context, data)
        })
    }

    /// The same for data sets as the file has them.
    pub fn each_input(
        mut self,
        context: &mut Context,
        mut work: impl FnMut(&mut Context, &Self, Input) -> Outcome,
    ) -> Outcome {
        let mut first_block = None;
        while let Some(input) = self.read(context)? {
            if !self.is_like_first(*first_block.get_or_insert(self.reader.reading().block), context) {
                break;
            }
            self.accept(&input, context)?;
            if context.console.monitor.is_cancelled() {
                return Err(lsqtree::Error::Cancelled.into());
            }
            work(context, &self, input)?;
        }
        Ok(())
    }

    /// A data set with its matrix.
    pub fn measured(&self, input: Input, context: &mut Context) -> Outcome<DataSet> {
        let started = Instant::now();
        let data = self.data_set(input, context).map_err(in_file(self.reader.name()))?;
        context.record.add_seconds("distances", started.elapsed().as_secs_f64());
        Ok(data)
    }

    fn data_set(&self, input: Input, context: &mut Context) -> lsqtree::Result<DataSet> {
        Ok(match input {
            Input::Distances(distances) => DataSet { distances, alignment: None, tree: None },
            Input::Tree(tree) => DataSet { distances: tree.path_lengths()?, alignment: None, tree: Some(tree) },
            Input::Alignment(alignment) => {
                let distances = alignment.distances(&self.flags.distance_options())?;
                context.pass_on(distances.notices());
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

/// The first tree of a file, with a warning if there are more.
pub fn one_tree(path: &Path, context: &mut Context) -> Outcome<Tree> {
    let mut trees = lsqtree::read_trees(path)?;
    if trees.len() > 1 {
        let message = format!("{}: only the first of its {} trees was used", path.display(), trees.len());
        context.warn(WarningKind::Reading, message);
    }
    Ok(trees.swap_remove(0))
}
