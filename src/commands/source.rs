//! The inputs of a request. Each is a file, or a value that the caller of a package holds.

use std::fmt;
use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser, ValueParser, ValueParserFactory};

use super::context::Context;
use super::failure::{Failure, Outcome};
use crate::base::NameIndex;
use crate::base::names::rewritten_note;
use crate::{Dates, Error, Input, ReadOptions, Reader, Selection, Tree, WarningKind};

#[derive(Clone, Debug)]
pub enum Source<T> {
    File(PathBuf),
    Held { keyword: String, value: T },
}

pub type Data = Source<HeldData>;
pub type Trees = Source<Vec<Tree>>;
pub type Names = Source<Vec<String>>;
pub type DateTable = Source<Dates>;
/// The cells of a covariance matrix, row by row.
pub type Covariances = Source<Vec<f64>>;

/// A table by taxon, which only a file can give.
#[derive(Clone, Debug)]
pub struct Table(pub PathBuf);

impl ValueParserFactory for Table {
    type Parser = ValueParser;

    fn value_parser() -> ValueParser {
        PathBufValueParser::new().map(Self).into()
    }
}

/// A data set in memory, which has had the checks that a file gets.
#[derive(Clone, Debug)]
pub struct HeldData {
    pub input: Input,
    /// How it was read, for the record.
    pub layout: Option<String>,
    /// It is an array that came with no names, so only the order of its rows tells their taxa.
    pub is_unnamed: bool,
}

impl<T: Clone + Send + Sync + 'static> ValueParserFactory for Source<T> {
    type Parser = ValueParser;

    fn value_parser() -> ValueParser {
        PathBufValueParser::new().map(Self::File).into()
    }
}

impl<T> Source<T> {
    pub fn origin(&self) -> Origin {
        match self {
            Self::File(path) => Origin { name: path.display().to_string(), is_file: true },
            Self::Held { keyword, .. } => Origin { name: format!("`{keyword}`"), is_file: false },
        }
    }

    /// Returns the name that a package's caller gave to a gene in memory. It stands in the place of the keyword.
    pub(super) fn gene_name(&self) -> Option<&str> {
        match self {
            Self::Held { keyword, .. } if keyword != "data" && keyword != "trees" => Some(keyword),
            _ => None,
        }
    }

    /// Returns the path for the record, if it is a file.
    pub fn file(&self) -> Option<String> {
        let Origin { name, is_file } = self.origin();
        is_file.then_some(name)
    }
}

impl<T: Clone> Source<T> {
    /// Returns the value, or what `read` makes of the file.
    pub fn read_with(&self, read: impl FnOnce(PathBuf) -> Result<T, Error>) -> Outcome<T> {
        match self {
            Self::File(path) => Ok(read(path.clone())?),
            Self::Held { value, .. } => Ok(value.clone()),
        }
    }
}

/// Opens a data set for reading.
pub(super) fn open(data: Data, options: &ReadOptions) -> Result<Reader<'static>, Error> {
    let name = data.origin().name;
    // The reader itself refuses the flags that are not for a table, which is what it takes an array for.
    let for_files = [
        ("--format", options.format.is_some()),
        ("--labels", options.labels.is_some()),
        ("--diagonal", options.diagonal.is_some()),
    ];
    let is_table =
        matches!(&data, Source::Held { value, .. } if matches!(value.input, Input::Distances(_) | Input::Rectangle(_)));
    match (data, for_files.into_iter().find(|(_, is_given)| *is_given)) {
        (Source::File(path), _) => Reader::open(path, options),
        (_, Some((flag, _))) => Err(Error::Options(format!("{flag} is for a file, and {name} is not a path"))),
        _ if options.names.is_some() && !is_table => {
            Err(Error::Options(format!("--names is for a matrix that has none, and {name} is not a matrix")))
        }
        (Source::Held { value, .. }, None) => Reader::holding(&name, options, |origin| {
            if let Some(layout) = value.layout {
                origin.note_layout(layout);
            }
            Ok(value.input)
        }),
    }
}

type TreeStream<'a> = Box<dyn Iterator<Item = Result<Tree, Error>> + 'a>;

impl Trees {
    /// Returns the first tree, with a warning if there are more.
    pub fn read_one(&self, context: &mut Context) -> Outcome<Tree> {
        self.read_one_with(&ReadOptions::default(), context)
    }

    pub(super) fn read_one_with(&self, options: &ReadOptions, context: &mut Context) -> Outcome<Tree> {
        let mut trees = self.stream_with(options)?;
        let first = trees.next().expect("a source with no tree is an error")?;
        let mut count = 1;
        for tree in trees {
            tree?;
            count += 1;
        }
        if count > 1 {
            let message = format!("{}: only the first of its {count} trees was used", self.origin());
            context.warn(WarningKind::Reading, message);
        }
        Ok(first)
    }

    /// Returns the trees one at a time, so that a large file is never held.
    pub(super) fn stream(&self) -> Outcome<TreeStream<'_>> {
        self.stream_with(&ReadOptions::default())
    }

    fn stream_with(&self, options: &ReadOptions) -> Outcome<TreeStream<'_>> {
        Ok(match self {
            Self::File(path) => Box::new(Reader::open(path, options)?.trees()),
            Self::Held { value, .. } => Box::new(value.iter().cloned().map(Ok)),
        })
    }

    /// Whether it can be read only once.
    pub(super) fn is_pipe(&self) -> bool {
        matches!(self, Self::File(path) if path.as_os_str() == "-" || (path.exists() && !path.is_file()))
    }

    /// Warns if some tips of a tree from here match the `taxa` of the data only as IQ-TREE rewrites names.
    pub(super) fn note_rewritten_names(&self, tree: &Tree, taxa: &[String], context: &mut Context) {
        let (index, tips) = (NameIndex::new(taxa), tree.taxa());
        let mut rewritten = Vec::new();
        for (tip, taxon) in tips.iter().zip(index.find_all(&tips)) {
            if let (Some(taxon), None) = (taxon, index.find_as_spelt(tip)) {
                rewritten.push((tip, &taxa[taxon]));
            }
        }
        if let Some((tip, taxon)) = rewritten.first() {
            let message = format!("{}: {}", self.origin(), rewritten_note(rewritten.len(), tip, taxon));
            context.warn(WarningKind::Reading, message);
        }
    }

    /// Cuts the trees that were read from here down to the taxa of a selection.
    pub(super) fn cut(&self, trees: &[Tree], selection: &Selection, context: &mut Context) -> Outcome<Vec<Tree>> {
        let (trees, warnings) = selection.apply(trees, &self.origin().name)?;
        context.pass_on(&warnings);
        Ok(trees)
    }
}

/// How messages name a source: by its path, or by its keyword.
#[derive(Clone)]
pub struct Origin {
    pub name: String,
    pub is_file: bool,
}

impl Origin {
    /// Puts the name of a file before an error about its data.
    pub fn blame(&self, error: Error) -> Failure {
        match error {
            Error::Data(message) if self.is_file => Failure::data(format!("{self}: {message}")),
            other => other.into(),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
