//! The forms that `arguments.R` gives to arguments.

use std::ops::Range;

use lsqtree_bindings::{Table, Value};
use savvy::{IntegerSexp, ListSexp, RealSexp, Sexp, StringSexp, TypedSexp, savvy_err};

/// R's own objects, for as long as values borrow from them.
pub enum Argument {
    Flag(bool),
    Number(f64),
    Text(String),
    List(Vec<Argument>),
    Mapping(Vec<(String, String)>),
    Tree(Vec<(Option<usize>, String, Option<f64>)>),
    Table { cells: RealSexp, shape: Vec<usize>, rows: Option<Vec<String>>, columns: Option<Vec<String>> },
}

impl Argument {
    pub fn new(value: Sexp) -> savvy::Result<Self> {
        match value.into_typed() {
            TypedSexp::Logical(flag) if flag.len() == 1 => Ok(Self::Flag(flag.to_vec()[0])),
            TypedSexp::Real(number) if number.len() == 1 => Ok(Self::Number(number.as_slice()[0])),
            TypedSexp::String(text) if text.len() == 1 => Ok(Self::Text(text.to_vec()[0].to_owned())),
            TypedSexp::List(list) => Self::of_list(&list),
            _ => Err(savvy_err!("an argument has no form that lsqtree knows")),
        }
    }

    fn of_list(list: &ListSexp) -> savvy::Result<Self> {
        let part = |name: &str| list.get(name).ok_or_else(|| savvy_err!("an argument lacks its {name}"));
        let texts = |name: &str| -> savvy::Result<Vec<String>> {
            Ok(StringSexp::try_from(part(name)?)?.iter().map(str::to_owned).collect())
        };
        let any_texts = |name: &str| if part(name)?.is_null() { Ok(None) } else { texts(name).map(Some) };
        Ok(match list.get_class().unwrap_or_default()[..] {
            ["mapping"] => Self::Mapping(texts("taxa")?.into_iter().zip(texts("texts")?).collect()),
            ["nodes"] => {
                let (parents, lengths) =
                    (IntegerSexp::try_from(part("parent")?)?, RealSexp::try_from(part("length")?)?);
                let mut nodes = Vec::new();
                for ((&parent, label), &length) in parents.iter().zip(texts("label")?).zip(lengths.iter()) {
                    let length = if length.is_nan() { None } else { Some(length) };
                    nodes.push(((parent as usize).checked_sub(1), label, length));
                }
                Self::Tree(nodes)
            }
            ["cells"] => Self::Table {
                cells: RealSexp::try_from(part("cells")?)?,
                shape: RealSexp::try_from(part("shape")?)?.iter().map(|&size| size as usize).collect(),
                rows: any_texts("rows")?,
                columns: any_texts("columns")?,
            },
            _ => Self::List(list.values_iter().map(Self::new).collect::<savvy::Result<_>>()?),
        })
    }

    pub fn value(&self) -> Value<'_> {
        match self {
            Self::Flag(flag) => Value::Flag(*flag),
            Self::Number(number) => Value::Number(*number),
            Self::Text(text) => Value::Text(text.clone()),
            Self::List(arguments) => Value::List(arguments.iter().map(Self::value).collect()),
            Self::Mapping(pairs) => Value::Mapping(pairs.clone()),
            Self::Tree(nodes) => Value::Tree(nodes.clone()),
            Self::Table { cells, shape, rows, columns } => {
                // A matrix lies column by column, and a `dist` is one row.
                let (cells, height) = (cells.as_slice(), if shape.len() == 1 { 1 } else { shape[0] });
                let read = move |row: usize, columns: Range<usize>| {
                    columns.map(|column| cells[column * height + row]).collect()
                };
                Value::Table(Table {
                    shape: shape.clone(),
                    rows: rows.clone(),
                    columns: columns.clone(),
                    first_number: 1,
                    cells: Box::new(read),
                })
            }
        }
    }
}
