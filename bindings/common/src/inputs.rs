//! The inputs of a call. What the caller holds is copied at once, and a file of data is left for the command to open.

use std::path::Path;

use lsqtree::commands::context::Context;
use lsqtree::commands::draw;
use lsqtree::commands::failure::{Failure, Outcome};
use lsqtree::commands::input::{about_pair_values, pair_value_options};
use lsqtree::commands::source::{Covariances, Data, DateTable, HeldData, Source, Trees};
use lsqtree::{Dates, Error, Input, ReadOptions, Reader, Rectangle, Tree, Values, find_taxa};

use crate::value::{Table, Value, condensed_row};

fn held<T>(keyword: &str, value: T) -> Source<T> {
    Source::Held { keyword: keyword.to_owned(), value }
}

/// Says which argument an error in the data is about.
fn blame(keyword: &str, failure: impl Into<Failure>) -> Failure {
    match failure.into() {
        Failure::Error(Error::Data(message)) => Failure::data(format!("`{keyword}`: {message}")),
        other => other,
    }
}

/// Takes some names, or a file with one a line.
pub(crate) fn names(keyword: &str, value: &Value<'_>) -> Outcome<Vec<String>> {
    match value {
        Value::Path(path) => Ok(lsqtree::read_names(path)?),
        Value::Text(text) if Path::new(text).is_file() => Ok(lsqtree::read_names(text)?),
        _ => value.texts(keyword),
    }
}

pub(crate) fn two_columns(keyword: &str, value: &Value<'_>) -> Outcome<[String; 2]> {
    let two = <[String; 2]>::try_from(value.texts(keyword)?).ok().filter(|[first, second]| first != second);
    two.ok_or_else(|| Failure::options(format!("`{keyword}` must be two columns")))
}

pub(crate) fn dates(keyword: &str, value: Value<'_>) -> Outcome<DateTable> {
    match (value.path(), &value) {
        (Some(path), _) => Ok(Source::File(path)),
        (_, Value::Mapping(dates)) => Ok(held(keyword, Dates::parse(dates)?)),
        _ => Err(value.mistyped(keyword, "dates by taxon or a path")),
    }
}

pub(crate) fn covariances(keyword: &str, value: Value<'_>) -> Outcome<Covariances> {
    match (value.path(), &value) {
        // Only a text can name Bulmer's model.
        (Some(path), Value::Path(_)) if path == Path::new("bulmer") => Ok(Source::File(Path::new(".").join(path))),
        (Some(path), _) => Ok(Source::File(path)),
        (_, Value::Table(Table { shape, cells, .. })) if shape.len() == 2 => {
            Ok(held(keyword, (0..shape[0]).flat_map(|row| cells(row, 0..shape[1])).collect()))
        }
        _ => Err(value.mistyped(keyword, "'bulmer', a square matrix or a path")),
    }
}

pub(crate) fn trees(function: &str, keyword: &str, value: Value<'_>, context: &mut Context) -> Outcome<Vec<Trees>> {
    match (function, keyword, value.path(), &value) {
        // The command knows the names of the methods.
        (_, "start", Some(path), Value::Text(_)) => Ok(vec![Source::File(path)]),
        // A figure shows the dates that a file or a text has in its comments.
        ("draw", _, Some(path), _) => Ok(vec![Source::File(path)]),
        ("draw" | "read_trees", ..) => Ok(vec![held(keyword, all_trees_with(keyword, value, &draw::read_options())?)]),
        (_, "replicates", ..) => {
            // Files of replicates are not held whole. All the other trees are one sample, with one burn-in.
            let (files, others): (Vec<_>, _) =
                value.into_items(keyword)?.into_iter().partition(|item| item.path().is_some());
            let mut sources = Vec::new();
            if !others.is_empty() {
                sources.push(held(keyword, all_trees(keyword, Value::List(others))?));
            }
            sources.extend(files.iter().filter_map(Value::path).map(Source::File));
            Ok(sources)
        }
        ("species", ..) => {
            let mut sources = Vec::new();
            for (name, item) in named_items(keyword, value)? {
                sources.push(match item.path() {
                    Some(path) => Source::File(path),
                    None => held(&name, all_trees(&name, item)?),
                });
            }
            Ok(sources)
        }
        ("fit", _, _, Value::List(_)) => Ok(vec![held(keyword, all_trees(keyword, value)?)]),
        _ => Ok(vec![held(keyword, vec![held(keyword, all_trees(keyword, value)?).read_one(context)?])]),
    }
}

/// Returns the items of a list, each with what messages call it. A gene comes as a list of its name and its alignment or tree.
fn named_items<'a>(keyword: &str, value: Value<'a>) -> Outcome<Vec<(String, Value<'a>)>> {
    let mut items = Vec::new();
    for mut item in value.into_items(keyword)? {
        let mut name = keyword.to_owned();
        if let Value::List(pair) = &mut item
            && let [Value::Text(own), Value::Mapping(_) | Value::Tree(_)] = &pair[..]
        {
            name = own.clone();
            item = pair.swap_remove(1);
        }
        items.push((name, item));
    }
    Ok(items)
}

/// Returns every tree of a file, a text or a list.
fn all_trees(keyword: &str, value: Value<'_>) -> Outcome<Vec<Tree>> {
    all_trees_with(keyword, value, &ReadOptions::default())
}

fn all_trees_with(keyword: &str, value: Value<'_>, options: &ReadOptions) -> Outcome<Vec<Tree>> {
    if let Some(path) = value.path() {
        return Ok(Reader::open(path, options)?.trees().collect::<Result<_, _>>()?);
    }
    match value {
        Value::Tree(nodes) => Ok(vec![Tree::from_parents(&nodes).map_err(|error| blame(keyword, error))?]),
        Value::Text(text) => {
            let reader = Reader::new(&format!("`{keyword}`"), text.as_bytes(), options)?;
            Ok(reader.trees().collect::<Result<_, _>>()?)
        }
        Value::List(_) => {
            let mut trees = Vec::new();
            for item in value.into_items(keyword)? {
                trees.extend(all_trees_with(keyword, item, options)?);
            }
            Ok(trees)
        }
        other => Err(other.mistyped(keyword, "a tree, Newick or a path")),
    }
}

pub(crate) fn data(
    function: &str,
    keyword: &str,
    value: Value<'_>,
    layout: &ReadOptions,
    context: &mut Context,
) -> Outcome<Vec<Data>> {
    if matches!(keyword, "weights" | "variances") {
        return match data_set(keyword, value, &pair_value_options(), false, context) {
            Err(Failure::Error(error)) => Err(about_pair_values(error).into()),
            outcome => Ok(vec![outcome?]),
        };
    }
    if function == "add" || keyword != "data" {
        return Ok(vec![data_set(keyword, value, layout, function == "add", context)?]);
    }
    named_items(keyword, value)?.into_iter().map(|(name, item)| data_set(&name, item, layout, false, context)).collect()
}

fn data_set(
    keyword: &str,
    value: Value<'_>,
    options: &ReadOptions,
    is_adding: bool,
    context: &mut Context,
) -> Outcome<Data> {
    if let Some(path) = value.path() {
        return Ok(Source::File(path));
    }
    if options.triangle.is_some() && !matches!(value, Value::Table(_)) {
        return Err(Failure::options(format!("`triangle` is for a matrix, and `{keyword}` is not one")));
    }
    let name = format!("`{keyword}`");
    let is_unnamed = matches!(value, Value::Table(Table { rows: None, columns: None, .. }));
    let reader = match value {
        Value::Table(table) => table_reader(&name, table, options, is_adding),
        Value::Mapping(sequences) => Reader::from_sequences(&name, sequences, options).map_err(Failure::from),
        Value::Tree(_) | Value::Text(_) => {
            let tree = held(keyword, all_trees(keyword, value)?).read_one(context)?;
            Ok(Reader::from_input(&name, Input::Tree(tree), options)?)
        }
        other => return Err(other.mistyped(keyword, "a matrix, named sequences, a tree or a path")),
    };
    let mut reader = reader.map_err(|failure| blame(keyword, failure))?;
    let input = reader.next().expect("a reader yields an item")?;
    context.pass_on(&reader.take_notices());
    Ok(held(keyword, HeldData { input, layout: reader.reading().layout.clone(), is_unnamed }))
}

fn table_reader(name: &str, table: Table<'_>, options: &ReadOptions, is_adding: bool) -> Outcome<Reader<'static>> {
    let Table { shape, rows, columns, first_number, cells } = table;
    let taxa = match shape[..] {
        [count] => taxa_of_condensed(count)?,
        [height, width] if height == width || is_adding => height,
        _ => {
            let shape: Vec<String> = shape.iter().map(usize::to_string).collect();
            return Err(Failure::data(format!("the matrix must be square, but it is {}", shape.join(" by "))));
        }
    };
    // The column of each row's taxon, where they differ.
    let mut order = None;
    if let (Some(rows), Some(columns)) = (&rows, &columns)
        && rows != columns
    {
        if rows.len() == columns.len() {
            order = find_taxa(rows, columns).into_iter().collect::<Option<Vec<usize>>>();
        }
        if order.is_none() {
            if !is_adding {
                let odd = rows.iter().find(|row| !columns.contains(row)).expect("the two lists differ");
                let message = format!("the rows and the columns must have the same names, but '{odd}' has no column");
                return Err(Failure::data(message));
            }
            if options.values == Values::Similarities || options.triangle.is_some() || options.names.is_some() {
                return Err(Failure::options("`similarity`, `triangle` and `names` are for a square matrix"));
            }
            let values = (0..rows.len()).flat_map(|row| cells(row, 0..columns.len())).collect();
            let table = Rectangle::new(rows.clone(), columns.clone(), values)?;
            return Ok(Reader::from_input(name, Input::Rectangle(table), options)?);
        }
    } else if shape.len() == 2 && shape[1] != taxa {
        return Err(Failure::data("a table of new taxa against old ones needs names for its rows and its columns"));
    }
    let names = match (rows.or(columns), &options.names) {
        (Some(_), Some(_)) => return Err(Failure::options("the matrix has names of its own; drop `names`")),
        (Some(names), None) => names,
        (None, Some(names)) => names.clone(),
        (None, None) => (first_number..first_number + taxa).map(|number| number.to_string()).collect(),
    };
    if names.len() != taxa {
        return Err(Failure::data(format!("the matrix has {taxa} taxa, but there are {} names", names.len())));
    }
    let row = |row: usize| {
        if shape.len() == 1 {
            return cells(0, condensed_row(taxa, row));
        }
        let whole = cells(row, 0..taxa);
        order.as_ref().map(|order| order.iter().map(|&column| whole[column]).collect()).unwrap_or(whole)
    };
    Ok(Reader::from_rows(name, names, row, options)?)
}

fn taxa_of_condensed(count: usize) -> Outcome<usize> {
    let taxa = (1 + 8 * count).isqrt().div_ceil(2);
    if taxa * (taxa - 1) / 2 != count {
        return Err(Failure::data(format!(
            "a condensed matrix of n taxa has n(n-1)/2 distances, and no n gives {count}; pass a square matrix as rows"
        )));
    }
    Ok(taxa)
}
