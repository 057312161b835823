//! The arguments of a call.

use std::ops::Range;
use std::path::PathBuf;

use lsqtree::commands::failure::{Failure, Outcome};

/// An argument, as far as its language's type tells what it is.
pub enum Value<'a> {
    /// True or false.
    Flag(bool),
    /// Wide enough for a negative number and for any seed.
    Integer(i128),
    /// Any other number.
    Number(f64),
    /// A word, a name, Newick or a path.
    Text(String),
    /// A path for certain.
    Path(PathBuf),
    /// Several values.
    List(Vec<Value<'a>>),
    /// Taxa with their sequences, or with their dates.
    Mapping(Vec<(String, String)>),
    /// An array of numbers.
    Table(Table<'a>),
    /// Each node's parent, label and length, as [`lsqtree::Tree::from_parents`] takes them.
    Tree(Vec<(Option<usize>, String, Option<f64>)>),
}

/// An array that stays in the caller's memory until it is read.
pub struct Table<'a> {
    /// The count of a condensed matrix, or the rows and the columns.
    pub shape: Vec<usize>,
    /// The names of the rows, or of the taxa of a condensed matrix.
    pub rows: Option<Vec<String>>,
    /// The names of the columns.
    pub columns: Option<Vec<String>>,
    /// The number that names the first taxon if there are no names.
    pub first_number: usize,
    /// Gives some cells of a row. A condensed matrix is one row.
    pub cells: Box<Cells<'a>>,
}

type Cells<'a> = dyn Fn(usize, Range<usize>) -> Vec<f64> + Send + Sync + 'a;

/// Where a condensed matrix has the pairs of a `row` with the later taxa.
pub(crate) fn condensed_row(taxa: usize, row: usize) -> Range<usize> {
    let start = row * (2 * taxa - row - 1) / 2;
    start..start + taxa - row - 1
}

impl Value<'_> {
    /// How a message speaks of it.
    pub(crate) fn description(&self) -> String {
        /// A longer text is Newick or a sequence.
        const LONGEST_SHOWN: usize = 40;
        match self {
            Self::Flag(_) => "true or false".into(),
            Self::Integer(number) => number.to_string(),
            Self::Number(number) => number.to_string(),
            Self::Text(text) if text.len() <= LONGEST_SHOWN => format!("'{text}'"),
            Self::Text(_) => "a text".into(),
            Self::Path(_) => "a path".into(),
            Self::List(_) => "several values".into(),
            Self::Mapping(_) => "named texts".into(),
            Self::Table(_) => "an array".into(),
            Self::Tree(_) => "a tree".into(),
        }
    }

    /// Returns the error for a value of another type than the `expected` one.
    pub(crate) fn mistyped(&self, keyword: &str, expected: &str) -> Failure {
        Failure::Argument(format!("`{keyword}` must be {expected}, not {}", self.description()))
    }

    /// R's numbers have no other type when they are whole.
    pub(crate) fn whole_number(&self) -> Option<i128> {
        match *self {
            Self::Integer(number) => Some(number),
            Self::Number(number) if number.fract() == 0.0 => Some(number as i128),
            _ => None,
        }
    }

    /// Returns a word, or a number that stands for one, as a column's does.
    pub(crate) fn text(&self) -> Option<String> {
        match self {
            Self::Text(text) => Some(text.clone()),
            other => other.whole_number().map(|number| number.to_string()),
        }
    }

    /// Returns one text or several.
    pub(crate) fn texts(&self, keyword: &str) -> Outcome<Vec<String>> {
        let items = if let Self::List(items) = self { items } else { std::slice::from_ref(self) };
        if items.is_empty() {
            return Err(Failure::options(format!("`{keyword}` is empty")));
        }
        items.iter().map(|item| item.text().ok_or_else(|| self.mistyped(keyword, "names"))).collect()
    }

    /// Returns the items of a list, or else the value itself.
    pub(crate) fn into_items(self, keyword: &str) -> Outcome<Vec<Self>> {
        match self {
            Self::List(items) if items.is_empty() => Err(Failure::data(format!("`{keyword}` is an empty list"))),
            Self::List(items) => Ok(items),
            single => Ok(vec![single]),
        }
    }

    fn is_newick(&self) -> bool {
        let Self::Text(text) = self else { return false };
        let text = text.trim();
        text.ends_with(';') || (text.starts_with('(') && !std::path::Path::new(text).exists())
    }

    /// The file that it names, if it can name one.
    pub(crate) fn path(&self) -> Option<PathBuf> {
        match self {
            Self::Path(path) => Some(path.clone()),
            Self::Text(text) if !self.is_newick() => Some(text.into()),
            _ => None,
        }
    }
}
