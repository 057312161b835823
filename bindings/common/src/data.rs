//! The data of a call: a file, or what the caller holds.

use std::collections::HashMap;
use std::path::PathBuf;

use lsqtree::{
    DistanceOptions, Distances, Input, ReadOptions, Reader, Rectangle, Selection, SizeCheck, Values, WarningKind,
};

use crate::call::{Answer, Context, Work};
use crate::failure::{Failure, Result};
use crate::fields::Field;
use crate::keywords::{Keywords, exclude, mistyped};
use crate::trees;
use crate::value::{Table, Value, condensed_row};

/// How data are read, and how they become distances.
#[derive(Clone)]
pub(crate) struct Reading {
    pub options: ReadOptions,
    pub measuring: DistanceOptions,
}

impl Reading {
    pub fn new(keywords: &mut Keywords<'_>, context: &Context) -> Result<Self> {
        let mut options = ReadOptions::default();
        let (similarity, distances) = (keywords.flag("similarity")?, keywords.flag("distances")?);
        exclude(["similarity", "distances"], [similarity, distances])?;
        if similarity {
            options.values = Values::Similarities;
        } else if distances {
            options.values = Values::Distances;
        }
        options.format = keywords.word("format")?;
        options.symmetrise = keywords.flag("symmetrise")?;
        options.triangle = keywords.word("triangle")?;
        options.column = keywords.text("column")?;
        if let Some(columns) = keywords.texts("name_columns")? {
            let two = <[String; 2]>::try_from(columns).ok().filter(|[first, second]| first != second);
            options.name_columns = Some(two.ok_or_else(|| Failure::options("`name_columns` must be two columns"))?);
        }
        options.names = keywords.names("names")?;
        options.labels = keywords.word("labels")?;
        options.diagonal = keywords.yes_or_no("diagonal")?;
        options.block = keywords.word("block")?;
        options.alphabet = keywords.word("alphabet")?;
        options.monitor = context.monitor.clone();
        let mut measuring = DistanceOptions::default();
        measuring.model = keywords.word("model")?;
        measuring.gamma = keywords.number("gamma")?;
        measuring.complete_deletion = keywords.flag("complete_deletion")?;
        measuring.min_overlap = keywords.count("min_overlap", 0)?;
        measuring.constant_sites = constant_sites(keywords)?;
        Ok(Self { options, measuring })
    }

    /// For a matrix of weights or variances, which is taken as it is.
    pub fn of_pair_values() -> Self {
        let mut options = ReadOptions::default();
        options.values = Values::Distances;
        Self { options, measuring: DistanceOptions::default() }
    }

    /// Reads only the selected taxa, and refuses more than a job's `checks` allow.
    pub fn limit(&mut self, selection: &Selection, checks: Vec<SizeCheck>) {
        self.options.taxa.clone_from(&selection.taxa);
        self.options.prune = selection.prune;
        self.options.size_checks = checks;
    }

    /// Copies what is in the caller's memory. A file is opened later.
    pub fn source(&self, keyword: &'static str, value: Value<'_>, context: &mut Context) -> Result<Source> {
        if let Some(path) = value.path() {
            return Ok(Source::File(path, Box::new(self.clone())));
        }
        let options = &self.options;
        let layout = [
            ("format", options.format.is_some()),
            ("column", options.column.is_some()),
            ("name_columns", options.name_columns.is_some()),
            ("labels", options.labels.is_some()),
            ("diagonal", options.diagonal.is_some()),
            ("block", options.block.is_some()),
        ];
        if let Some((setting, _)) = layout.into_iter().find(|setting| setting.1) {
            return Err(Failure::options(format!("`{setting}` is for a file, and `{keyword}` is not a path")));
        }
        if options.names.is_some() && !matches!(value, Value::Table(_)) {
            return Err(Failure::options(format!("`names` is for a matrix that has none, and `{keyword}` is not one")));
        }
        if options.triangle.is_some() && !matches!(value, Value::Table(_)) {
            return Err(Failure::options(format!("`triangle` is for a matrix, and `{keyword}` is not one")));
        }
        let name = format!("`{keyword}`");
        let reader = match value {
            Value::Table(table) => table_reader(&name, table, options),
            Value::Mapping(sequences) => Reader::from_sequences(&name, sequences, options).map_err(Failure::from),
            Value::Tree(_) | Value::Text(_) => {
                let tree = trees::one(keyword, value, context)?;
                Reader::from_input(&name, Input::Tree(tree), options).map_err(Failure::from)
            }
            other => return Err(mistyped(keyword, "a matrix, named sequences, a tree or a path", &other)),
        };
        let mut reader =
            reader.map_err(|failure| if failure.kind == "data" { failure.of(keyword) } else { failure })?;
        Ok(Source::Held(Box::new(self.first(&mut reader, context)?)))
    }

    /// The first data set, checked against the settings and noted in the record.
    pub fn first(&self, reader: &mut Reader<'_>, context: &mut Context) -> Result<Input> {
        let input = reader.next().expect("a reader yields an item")?;
        context.pass_on(&reader.take_notices());
        context.pass_on(&reader.check_settings(&input, &self.measuring)?);
        context.record.set_reading(reader.reading());
        if let Input::Alignment(alignment) = &input {
            context.record.set_alignment(alignment, &self.measuring);
        }
        Ok(input)
    }
}

/// Data that no longer depend on the caller's memory.
pub(crate) enum Source {
    File(PathBuf, Box<Reading>),
    Held(Box<Input>),
}

impl Source {
    /// The first data set, with a warning if there are more.
    pub fn input(self, context: &mut Context) -> Result<Input> {
        let (path, reading) = match self {
            Self::Held(input) => return Ok(*input),
            Self::File(path, reading) => (path, reading),
        };
        let mut reader = Reader::open(&path, &reading.options)?;
        let input = reading.first(&mut reader, context)?;
        if reader.next().transpose()?.is_some() {
            context.warn(WarningKind::Reading, format!("{}: only its first data set was used", path.display()));
        }
        Ok(input)
    }

    pub fn distances(self, measuring: &DistanceOptions, context: &mut Context) -> Result<Distances> {
        Ok(self.input(context)?.into_distances(measuring)?)
    }
}

fn table_reader(name: &str, table: Table<'_>, options: &ReadOptions) -> Result<Reader<'static>> {
    let Table { shape, rows, columns, first_number, cells } = table;
    let taxa = match shape[..] {
        [count] => taxa_of_condensed(count)?,
        [height, width] if height == width || options.tree_taxa.is_some() => height,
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
        order = places_among(rows, columns);
        if order.is_none() {
            return rectangle_reader(name, [rows, columns], &|row| cells(row, 0..columns.len()), options);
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

fn taxa_of_condensed(count: usize) -> Result<usize> {
    let taxa = (1 + 8 * count).isqrt().div_ceil(2);
    if taxa * (taxa - 1) / 2 != count {
        return Err(Failure::data(format!(
            "a condensed matrix of n taxa has n(n-1)/2 distances, and no n gives {count}; pass a square matrix as rows"
        )));
    }
    Ok(taxa)
}

/// Where each of the `rows` stands among the `columns`, if both list the same taxa.
fn places_among(rows: &[String], columns: &[String]) -> Option<Vec<usize>> {
    let places: HashMap<&String, usize> = columns.iter().zip(0..).collect();
    if rows.len() != columns.len() {
        return None;
    }
    rows.iter().map(|row| places.get(row).copied()).collect()
}

fn rectangle_reader(
    name: &str,
    [rows, columns]: [&[String]; 2],
    row: &dyn Fn(usize) -> Vec<f64>,
    options: &ReadOptions,
) -> Result<Reader<'static>> {
    if options.tree_taxa.is_none() {
        let odd = rows.iter().find(|row| !columns.contains(row)).expect("the two lists differ");
        return Err(Failure::data(format!(
            "the rows and the columns must have the same names, but '{odd}' has no column"
        )));
    }
    if options.values == Values::Similarities || options.triangle.is_some() || options.names.is_some() {
        return Err(Failure::options("`similarity`, `triangle` and `names` are for a square matrix"));
    }
    let table = Rectangle::new(rows.to_vec(), columns.to_vec(), (0..rows.len()).flat_map(row).collect())?;
    Ok(Reader::from_input(name, Input::Rectangle(table), options)?)
}

pub(crate) fn distances(keywords: &mut Keywords<'_>, context: &mut Context) -> Result<Work> {
    let mut reading = Reading::new(keywords, context)?;
    reading.limit(&trees::selection(keywords, false)?, Vec::new());
    let source = reading.source("data", keywords.required("data")?, context)?;
    Ok(Box::new(move |context| {
        let distances = source.distances(&reading.measuring, context)?;
        context.pass_on(distances.notices());
        Ok(Answer::plain([Field::distances(&distances)]))
    }))
}

/// Takes four numbers, or the text that the program takes.
fn constant_sites(keywords: &mut Keywords<'_>) -> Result<Option<[u64; 4]>> {
    let Some(parts) = keywords.texts("constant_sites")? else { return Ok(None) };
    let counts: Option<Vec<u64>> = parts.join(",").split(',').map(|count| count.trim().parse().ok()).collect();
    let counts = counts.and_then(|counts| counts.try_into().ok());
    counts.map(Some).ok_or_else(|| Failure::options("`constant_sites` must be four whole numbers, for A, C, G and T"))
}
