//! The groups of keywords that several commands share, and the library's options that they set.

use std::path::PathBuf;

use lsqtree::{
    Choice, Covariance, CovarianceMatrix, Dates, Distances, Input, Job, Metadata, Method, Negative, Options, Selection,
    SizeCheck, Start, WarningKind, Weights,
};

use crate::call::Context;
use crate::data::Reading;
use crate::failure::{Failure, Result};
use crate::keywords::{Keywords, exclude, mistyped, require, words};
use crate::trees;
use crate::value::Value;

/// Options, and what can be read for them only when the taxa are known.
pub(crate) struct Settings {
    pub options: Options,
    /// The weights are an array in the order of the taxa.
    has_unnamed_weights: bool,
    covariances: Option<Covariances>,
    /// A table, and the heading of its dates.
    date_file: Option<(PathBuf, Option<String>)>,
}

enum Covariances {
    File(PathBuf),
    Cells(Vec<f64>),
}

impl Settings {
    pub fn new(context: &Context) -> Self {
        let mut options = Options::default();
        options.seed = context.seed;
        options.monitor = context.monitor.clone();
        Self { options, has_unnamed_weights: false, covariances: None, date_file: None }
    }

    /// With the keywords of the criterion and of the device.
    pub fn with_criterion(keywords: &mut Keywords<'_>, context: &mut Context) -> Result<Self> {
        let mut settings = Self::new(context);
        settings.take_weights(keywords, context)?;
        settings.take_covariance(keywords)?;
        let options = &mut settings.options;
        options.criterion = keywords.word("criterion")?.unwrap_or_default();
        options.power = keywords.number("power")?;
        options.balanced = keywords.flag("balanced")?;
        options.sites = keywords.count("sites", 1)?;
        if keywords.flag("allow_negative")? {
            options.negative = Negative::Allow;
        }
        if keywords.flag("absolute_lengths")? {
            options.negative = Negative::Absolute;
        }
        options.clock = keywords.flag("clock")?;
        options.solver = keywords.word("solver")?.unwrap_or_default();
        if let Some(device) = keywords.text("device")? {
            options.device = device.parse().map_err(|error| Failure::from(error).of("device"))?;
        }
        options.precision = keywords.word("precision")?.unwrap_or_default();
        options.verify = keywords.flag("verify")?;
        Ok(settings)
    }

    fn take_weights(&mut self, keywords: &mut Keywords<'_>, context: &mut Context) -> Result<()> {
        exclude(["weights", "variances"], [keywords.has("weights"), keywords.has("variances")])?;
        let keyword = if keywords.has("weights") { "weights" } else { "variances" };
        let Some(value) = keywords.take(keyword) else { return Ok(()) };
        self.has_unnamed_weights =
            matches!(&value, Value::Table(table) if table.rows.is_none() && table.columns.is_none());
        let input = Reading::of_pair_values().source(keyword, value, context).and_then(|source| source.input(context));
        let Input::Distances(values) = input.map_err(about_weights)? else {
            return Err(Failure::data(format!("`{keyword}` must be a matrix")));
        };
        self.options.weights =
            Some(if keyword == "weights" { Weights::Given(values) } else { Weights::Variances(values) });
        Ok(())
    }

    fn take_covariance(&mut self, keywords: &mut Keywords<'_>) -> Result<()> {
        let Some(value) = keywords.take("covariance") else { return Ok(()) };
        // Given ones stand in as these until they are read.
        self.options.covariance = Some(Covariance::Bulmer);
        self.covariances = match (&value, value.path()) {
            (Value::Text(word), _) if word == "bulmer" => None,
            (_, Some(path)) => Some(Covariances::File(path)),
            (Value::Table(table), _) if table.shape.len() == 2 => {
                let rows = (0..table.shape[0]).flat_map(|row| (table.cells)(row, 0..table.shape[1]));
                Some(Covariances::Cells(rows.collect()))
            }
            _ => return Err(mistyped("covariance", "'bulmer', a square matrix or a path", &value)),
        };
        Ok(())
    }

    pub fn take_search(&mut self, keywords: &mut Keywords<'_>, context: &mut Context) -> Result<()> {
        let options = &mut self.options;
        options.accurate = keywords.flag("accurate")?;
        options.lengths = keywords.word("lengths")?;
        options.start = keywords.take("start").map(|value| start(value, context)).transpose()?;
        options.constraint =
            keywords.take("constraint").map(|tree| trees::one("constraint", tree, context)).transpose()?;
        options.search = keywords.word("search")?.unwrap_or_default();
        options.restarts = keywords.count("restarts", 0)?;
        options.jumbles = keywords.count("jumble", 0)?.unwrap_or(0);
        Ok(())
    }

    pub fn take_dates(&mut self, keywords: &mut Keywords<'_>) -> Result<()> {
        let (value, column) = (keywords.take("dates"), keywords.text("date_column")?);
        let path = value.as_ref().and_then(Value::path);
        if column.is_some() && path.is_none() {
            return Err(Failure::options("`date_column` needs `dates` to be the path of a table"));
        }
        self.options.dates = match (value, path) {
            (None, _) => None,
            (_, Some(path)) => {
                self.date_file = Some((path, column));
                Some(Dates::default())
            }
            (Some(Value::Mapping(dates)), _) => Some(Dates::parse(&dates)?),
            (Some(other), _) => return Err(mistyped("dates", "dates by taxon or a path", &other)),
        };
        Ok(())
    }

    /// Whether an array stands for pairs of taxa only by their order.
    pub fn relies_on_order(&self) -> bool {
        self.has_unnamed_weights || matches!(self.covariances, Some(Covariances::Cells(_)))
    }

    /// Refuses options that do not suit a job before any data are read, and returns the check of the job's size.
    pub fn check(&self, job: Job) -> Result<SizeCheck> {
        require(["sites", "covariance"], [self.options.sites.is_some(), self.options.covariance.is_some()])?;
        let warnings = job.check(&self.options)?;
        if let Some(stray) = warnings.into_iter().find(|warning| warning.kind == WarningKind::StraySetting) {
            return Err(Failure::options(stray.message));
        }
        Ok(job.size_check(&self.options)?)
    }

    /// The options for the taxa that the `selection` has left of the data.
    pub fn complete(self, job: Job, names: &[String], selection: &Selection, context: &mut Context) -> Result<Options> {
        let mut options = self.options;
        if let Some(Weights::Given(values) | Weights::Variances(values)) = &mut options.weights {
            if self.has_unnamed_weights {
                *values = named(values, names, selection)?;
            } else if selection.is_active() {
                let lacking = |error| Failure::data(format!("the weights or variances: {error}"));
                *values = values.subset(names).map_err(lacking)?;
            }
        }
        match self.covariances {
            Some(Covariances::File(path)) => {
                options.covariance = Some(Covariance::Given(CovarianceMatrix::read(path, names.len())?));
            }
            Some(Covariances::Cells(cells)) => {
                options.covariance = Some(Covariance::Given(CovarianceMatrix::new(names.len(), cells)?));
            }
            None => {}
        }
        if let Some(Start::Tree(tree)) = &mut options.start {
            *tree = trees::cut("start", std::slice::from_ref(tree), &selection.for_data(names), context)?.remove(0);
        }
        if selection.is_active()
            && let Some(tree) = &mut options.constraint
        {
            let shared = Selection::new(Some(tree.shared_taxa(names)), true);
            *tree = trees::cut("constraint", std::slice::from_ref(tree), &shared, context)?.remove(0);
        }
        if let Some((path, column)) = self.date_file {
            let table = Metadata::read(path, names)?;
            context.pass_on(table.notices());
            options.dates = Some(table.dates(column.as_deref())?);
        }
        context.record.set_options(job, &options)?;
        Ok(options)
    }
}

fn start(value: Value<'_>, context: &mut Context) -> Result<Start> {
    if let Value::Text(word) = &value {
        if let Some(method) = Method::from_word(word) {
            return Ok(Start::Method(method));
        }
        if value.path().is_some_and(|path| !path.exists()) {
            let methods = words::<Method>();
            return Err(Failure::options(format!("`start`: '{word}' is no file, and none of {methods}")));
        }
    }
    trees::one("start", value, context).map(Start::Tree)
}

/// Values that are in the order of the taxa, under their names.
fn named(values: &Distances, names: &[String], selection: &Selection) -> Result<Distances> {
    if selection.is_active() {
        return Err(Failure::options("with `taxa` or `prune`, weights and variances need the names of their taxa"));
    }
    if values.names().len() != names.len() {
        let (own, taxa) = (values.names().len(), names.len());
        return Err(Failure::data(format!("the weights or variances are for {own} taxa, but the data have {taxa}")));
    }
    Ok(Distances::from_lower_triangle(names.to_vec(), values.to_lower_triangle())?)
}

/// Weights are read as if they were distances. The keywords of the reading act only on the data, so advice that names
/// them is of no use here.
fn about_weights(failure: Failure) -> Failure {
    let mut message = failure.message.replace("the distance between", "the value for");
    if let Some((cause, advice)) = message.rsplit_once("; ")
        && advice.contains("--")
    {
        message = format!("{cause}; correct it");
    }
    Failure { message, ..failure }
}
