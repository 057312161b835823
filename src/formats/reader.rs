//! Opens a file and hands it to its format's parser.

use std::io::Read;
use std::path::Path;

use super::delimited::{SAMPLE_LINES, pairs, table};
use super::origin::Origin;
use super::scanner::Scanner;
use super::stamp::Stamp;
use super::text::Text;
use super::{Format, Input, ReadOptions, clustal, covariance, detect, fasta, mega, newick, nexus, phylip, stockholm};
use crate::distance::DistanceOptions;
use crate::error::{Error, Result};
use crate::matrix::{CovarianceMatrix, Distances};
use crate::tree::Tree;
use crate::warning::{Warning, messages};

enum Parser<'a> {
    Lines(Text<'a>),
    Tokens(Scanner<'a>),
    Phylip(phylip::matrix::Reader<'a>),
    Nexus(nexus::Reader<'a>),
}

/// Iterates over the data sets of a file or a stream, plain or gzip, reading each when it is asked for.
///
/// ```
/// use lsqtree::{Input, ReadOptions, Reader};
///
/// let csv = ",a,b\na,0,3\nb,3,0\n";
/// let mut reader = Reader::new("example", csv.as_bytes(), &ReadOptions::default())?;
/// let Some(Input::Distances(distances)) = reader.next().transpose()? else { panic!() };
/// assert_eq!(distances.get(0, 1), Some(3.0));
/// # Ok::<(), lsqtree::Error>(())
/// ```
pub struct Reader<'a> {
    parser: Parser<'a>,
    format: Format,
    options: ReadOptions,
    only_trees: bool,
    count: usize,
    is_done: bool,
}

fn open_text(path: &Path, options: &ReadOptions) -> Result<Text<'static>> {
    let monitor = options.monitor.clone();
    if path == Path::new("-") {
        return Text::new("standard input", std::io::stdin(), None, monitor);
    }
    let file = std::fs::File::open(path).map_err(|error| Error::io(path.display(), error))?;
    let size = file.metadata().ok().filter(std::fs::Metadata::is_file).map(|metadata| metadata.len());
    Text::new(&path.display().to_string(), file, size, monitor)
}

impl<'a> Reader<'a> {
    /// Opens a file; `-` is standard input.
    ///
    /// # Errors
    /// The file cannot be read, is empty, or is not text.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        Self::from_text(open_text(path.as_ref(), options)?, options)
    }

    /// Reads from any source; `name` stands for it in messages.
    ///
    /// # Errors
    /// As for [`Reader::open`].
    pub fn new(name: &str, source: impl Read + 'a, options: &ReadOptions) -> Result<Self> {
        Self::from_text(Text::new(name, source, None, options.monitor.clone())?, options)
    }

    fn from_text(mut text: Text<'a>, options: &ReadOptions) -> Result<Self> {
        text.origin.size_checks.clone_from(&options.size_checks);
        let lines = text.peek(SAMPLE_LINES)?;
        if lines.is_empty() {
            return Err(text.origin.error(None, "the file is empty"));
        }
        let format = options.format.unwrap_or_else(|| detect::detect(&lines));
        let parser = match format {
            Format::Phylip => Parser::Phylip(phylip::matrix::Reader::new(text)?),
            Format::Nexus => Parser::Nexus(nexus::Reader::new(Scanner::new(text))),
            Format::Mega | Format::Newick => Parser::Tokens(Scanner::new(text)),
            _ => Parser::Lines(text),
        };
        Ok(Self { parser, format, options: options.clone(), only_trees: false, count: 0, is_done: false })
    }

    /// The format that is being read.
    pub fn format(&self) -> Format {
        self.format
    }

    /// What the user should know about the data read since the last call.
    pub fn take_notices(&mut self) -> Vec<Warning> {
        self.origin().warnings.take().into_vec()
    }

    /// As [`Reader::take_notices`], but only the messages.
    pub fn take_warnings(&mut self) -> Vec<String> {
        messages(&self.take_notices())
    }

    /// The file's trees. Any other blocks of a NEXUS file are passed over; any other file is an error.
    pub fn trees(mut self) -> impl Iterator<Item = Result<Tree>> + 'a {
        std::iter::from_fn(move || self.next_tree())
    }

    pub(crate) fn next_tree(&mut self) -> Option<Result<Tree>> {
        self.only_trees = true;
        Some(self.next()?.map(|input| match input {
            Input::Tree(tree) => tree,
            _ => unreachable!("only trees are read"),
        }))
    }

    /// The stamp of the replicate that was last read or begun, if it had one.
    pub(crate) fn take_stamp(&mut self) -> Result<Option<Stamp>> {
        let Parser::Tokens(scanner) = &mut self.parser else { return Ok(None) };
        scanner.stamp.take().map(|text| Stamp::parse(&text).map_err(|message| scanner.error(message))).transpose()
    }

    /// Whether a tree file has been read to its end.
    pub(crate) fn is_exhausted(&mut self) -> bool {
        matches!(&mut self.parser, Parser::Tokens(scanner) if scanner.text.is_exhausted())
    }

    /// The name of the file, for messages.
    pub fn name(&self) -> &str {
        &self.origin().path
    }

    fn origin(&self) -> &Origin {
        match &self.parser {
            Parser::Lines(text) => &text.origin,
            Parser::Tokens(scanner) => &scanner.text.origin,
            Parser::Phylip(reader) => &reader.text.origin,
            Parser::Nexus(reader) => &reader.scanner.text.origin,
        }
    }

    fn read_next(&mut self) -> Result<Option<Input>> {
        let input = self.parse_next()?;
        // A matrix has been checked while it was read.
        match &input {
            Some(Input::Alignment(alignment)) => self.origin().check_jobs(alignment.names().len(), 0)?,
            Some(Input::Tree(tree)) => self.origin().check_jobs(tree.tips().count(), 0)?,
            _ => {}
        }
        Ok(input)
    }

    fn parse_next(&mut self) -> Result<Option<Input>> {
        let options = &self.options;
        Ok(match (&mut self.parser, self.format) {
            (Parser::Nexus(reader), _) => reader.next_input(options, self.only_trees)?,
            (Parser::Tokens(scanner), Format::Newick) => newick::next_tree(scanner)?.map(Input::Tree),
            _ if self.only_trees => None,
            (Parser::Phylip(reader), _) => reader.next_matrix(options)?.map(Input::Distances),
            (Parser::Lines(text), Format::PhylipAlignment) => {
                phylip::alignment::next_alignment(text, options)?.map(Input::Alignment)
            }
            (Parser::Lines(text), Format::Stockholm) => stockholm::next_alignment(text, options)?.map(Input::Alignment),
            // The other formats hold one data set.
            _ if self.count > 0 => None,
            (Parser::Tokens(scanner), _) => Some(Input::Distances(mega::read(scanner, options)?)),
            (Parser::Lines(text), Format::Fasta) => Some(Input::Alignment(fasta::read(text, options)?)),
            (Parser::Lines(text), Format::Clustal) => Some(Input::Alignment(clustal::read(text, options)?)),
            (Parser::Lines(text), Format::Pairs) => Some(Input::Distances(pairs::read(text, options)?)),
            (Parser::Lines(text), _) => Some(Input::Distances(table::read(text, options)?)),
        })
    }
}

/// Yields at least one item, and nothing after an error.
impl Iterator for Reader<'_> {
    type Item = Result<Input>;

    fn next(&mut self) -> Option<Result<Input>> {
        if self.is_done {
            return None;
        }
        let mut item = self.read_next().transpose();
        if item.is_none() && self.count == 0 {
            let wanted = if self.only_trees {
                "Newick or NEXUS tree"
            } else {
                "distance matrix, DNA or protein alignment, or tree"
            };
            item = Some(Err(self.origin().error(None, format!("the file holds no {wanted}"))));
        }
        self.count += 1;
        self.is_done = !matches!(item, Some(Ok(_)));
        item
    }
}

impl std::fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reader")
            .field("path", &self.origin().path)
            .field("format", &self.format)
            .finish_non_exhaustive()
    }
}

/// The first data set of a file as distances: a matrix as it is, an alignment under its default model,
/// or a tree's path lengths. Use [`Reader`] for options and warnings.
///
/// ```
/// assert_eq!(lsqtree::read_distances("examples/sarich.phy")?.names().len(), 8);
/// # Ok::<(), lsqtree::Error>(())
/// ```
///
/// # Errors
/// The file cannot be read or is malformed.
pub fn read_distances(path: impl AsRef<Path>) -> Result<Distances> {
    match Reader::open(path, &ReadOptions::default())?.next().expect("a reader yields an item")? {
        Input::Distances(distances) => Ok(distances),
        Input::Alignment(alignment) => alignment.distances(&DistanceOptions::default()),
        Input::Tree(tree) => tree.path_lengths(),
    }
}

/// All the trees of a Newick or NEXUS file.
///
/// # Errors
/// The file cannot be read, is malformed, or holds no tree.
pub fn read_trees(path: impl AsRef<Path>) -> Result<Vec<Tree>> {
    Reader::open(path, &ReadOptions::default())?.trees().collect()
}

impl CovarianceMatrix {
    /// Reads the covariances of the distances among `taxa` taxa, in the order of [`CovarianceMatrix::new`].
    ///
    /// # Errors
    /// The file cannot be read, is not a symmetric matrix of that size, or is for too many taxa.
    pub fn read(path: impl AsRef<Path>, taxa: usize) -> Result<Self> {
        Self::check_size(taxa)?;
        let mut text = open_text(path.as_ref(), &ReadOptions::default())?;
        Self::new(taxa, covariance::read(&mut text, taxa)?).map_err(|error| text.origin.error(None, error.to_string()))
    }
}
