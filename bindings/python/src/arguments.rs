//! The forms that `_arguments.py` gives to arguments.

use std::ops::Range;
use std::path::PathBuf;

use lsqtree_bindings::{Table, Value};
use numpy::ndarray::{ArrayView2, s};
use numpy::{Element, PyReadonlyArray2};
use pyo3::prelude::*;

/// The first variant that fits is taken.
#[derive(FromPyObject)]
pub enum Argument<'py> {
    Flag(bool),
    Integer(i128),
    Number(f64),
    Text(String),
    Path(PathBuf),
    Table { cells: Cells<'py>, shape: Vec<usize>, rows: Option<Vec<String>>, columns: Option<Vec<String>> },
    Tree { nodes: Vec<(Option<usize>, String, Option<f64>)> },
    Mapping { pairs: Vec<(String, String)> },
    List(Vec<Argument<'py>>),
}

/// A view of the caller's array.
#[derive(FromPyObject)]
pub enum Cells<'py> {
    Double(PyReadonlyArray2<'py, f64>),
    Single(PyReadonlyArray2<'py, f32>),
}

impl Argument<'_> {
    pub fn value(&self) -> Value<'_> {
        match self {
            Self::Flag(flag) => Value::Flag(*flag),
            Self::Integer(number) => Value::Integer(*number),
            Self::Number(number) => Value::Number(*number),
            Self::Text(text) => Value::Text(text.clone()),
            Self::Path(path) => Value::Path(path.clone()),
            Self::Tree { nodes } => Value::Tree(nodes.clone()),
            Self::Mapping { pairs } => Value::Mapping(pairs.clone()),
            Self::List(arguments) => Value::List(arguments.iter().map(Self::value).collect()),
            Self::Table { cells, shape, rows, columns } => Value::Table(Table {
                shape: shape.clone(),
                rows: rows.clone(),
                columns: columns.clone(),
                first_number: 0,
                cells: match cells {
                    Cells::Double(array) => Box::new(reader(array.as_array())),
                    Cells::Single(array) => Box::new(reader(array.as_array())),
                },
            }),
        }
    }
}

fn reader<T: Element + Copy + Into<f64>>(array: ArrayView2<'_, T>) -> impl Fn(usize, Range<usize>) -> Vec<f64> {
    move |row, columns| {
        let cells = array.slice(s![row, columns]);
        match cells.as_slice() {
            Some(adjacent) => adjacent.iter().map(|&cell| cell.into()).collect(),
            None => cells.iter().map(|&cell| cell.into()).collect(),
        }
    }
}
