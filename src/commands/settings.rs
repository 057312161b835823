//! Turns the flags of a request into the options of its job. Some of their files can be read only once the taxa are known.

use std::path::Path;

use serde_json::{Value, json};

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::{CriterionFlags, DateFlags, DeviceFlags, SearchFlags};
use super::input::read_pair_values;
use super::root_flags::RootFlags;
use super::source::{Covariances, Origin, Source, Trees};
use crate::jobs::plan::{Plan, Unread};
use crate::{
    Choice, Covariance, CovarianceMatrix, Dates, Distances, Job, Metadata, Method, Negative, Opening, Options,
    Selection, SizeCheck, Start, Tree, Weights,
};

pub(super) struct Settings {
    job: Job,
    pub options: Options,
    /// The paths that the record has, where the options themselves tell only that something was given.
    pub files: Value,
    pub root: RootFlags,
    dates: DateFlags,
    covariances: Option<Covariances>,
    weights: Option<Origin>,
    has_unnamed_weights: bool,
    /// The starting tree as it was given, which each data set cuts down to its own taxa.
    start: Option<(Trees, Tree)>,
    constraint: Option<Trees>,
}

impl Settings {
    pub fn new(job: Job, root: RootFlags, dates: DateFlags, context: &Context) -> Self {
        let monitor = context.monitor.clone();
        Self {
            job,
            options: Options { seed: context.seed, monitor, root: root.root(&[]), ..Options::default() },
            files: json!({}),
            root,
            dates,
            covariances: None,
            weights: None,
            has_unnamed_weights: false,
            start: None,
            constraint: None,
        }
    }

    pub fn note_file<T>(&mut self, key: &str, source: Option<&Source<T>>) {
        if let Some(path) = source.and_then(Source::file) {
            self.files[key] = json!(path);
        }
    }

    pub fn take_criterion(&mut self, flags: CriterionFlags, context: &mut Context) -> Outcome {
        self.note_file("weights", flags.weights.as_ref());
        self.note_file("variances", flags.variances.as_ref());
        self.note_file("covariance", flags.covariance.as_ref());
        self.take_device(flags.device);
        let options = &mut self.options;
        options.criterion = flags.criterion;
        options.power = flags.power;
        options.solver = flags.solver;
        options.balanced = flags.balanced;
        options.clock = flags.clock;
        options.sites = flags.sites.map(usize::from);
        if flags.absolute_lengths {
            options.negative = Negative::Absolute;
        } else if flags.allow_negative {
            options.negative = Negative::Allow;
        }
        match flags.covariance {
            Some(Source::File(word)) if word == Path::new("bulmer") => options.covariance = Some(Covariance::Bulmer),
            given => self.covariances = given,
        }
        let kind = if flags.weights.is_some() { Weights::Given } else { Weights::Variances };
        if let Some(source) = flags.weights.or(flags.variances) {
            self.weights = Some(source.origin());
            self.has_unnamed_weights = matches!(&source, Source::Held { value, .. } if value.is_unnamed);
            options.weights = Some(kind(read_pair_values(source, context)?));
        }
        Ok(())
    }

    pub fn take_device(&mut self, flags: DeviceFlags) {
        self.options.device = flags.device;
        self.options.precision = flags.precision;
        self.options.verify = flags.verify;
    }

    pub fn take_search(&mut self, flags: SearchFlags, context: &mut Context) -> Outcome {
        self.note_file("constraint", flags.constraint.as_ref());
        self.note_file("start", flags.start.as_ref());
        if let Some(source) = flags.start {
            let start = read_start(&source, context)?;
            if let Start::Tree(tree) = &start {
                self.start = Some((source, tree.clone()));
            }
            self.options.start = Some(start);
        }
        if let Some(source) = flags.constraint {
            self.options.constraint = Some(source.read_one(context)?);
            self.constraint = Some(source);
        }
        self.options.accurate = flags.accurate;
        self.options.search = flags.search;
        self.options.restarts = flags.restarts;
        self.options.jumbles = flags.jumble;
        Ok(())
    }

    /// Whether an array stands for pairs of taxa only by their order.
    pub fn relies_on_order(&self) -> bool {
        self.has_unnamed_weights || matches!(self.covariances, Some(Source::Held { .. }))
    }

    pub fn unread(&self) -> Unread {
        let dates = self.dates.dates.is_some() || self.dates.dates_in_names;
        Unread { data: true, covariances: self.covariances.is_some(), dates }
    }

    /// Refuses options that do not suit the job before any data are read, and returns the check of the job's size.
    pub fn check(&self) -> Outcome<SizeCheck> {
        Ok(self.job.check_ahead(&self.options, self.unread())?)
    }

    /// Begins to open the job's GPUs, which stay open while the result is held.
    pub fn open_devices(&self) -> Opening {
        let plan = Plan::with_unread(self.job, &self.options, self.unread());
        plan.map_or(Opening::NONE, |plan| plan.devices.open_early())
    }

    /// Completes the options for a data set, of which the `selection` has kept these `taxa`, and records them.
    pub fn complete(&mut self, taxa: &[String], selection: &Selection, context: &mut Context) -> Outcome {
        self.options.root = self.root.root(taxa);
        self.options.dropped_outgroup = selection.dropped_outgroup(taxa);
        self.cut_trees(taxa, selection, context)?;
        self.match_weights(taxa, selection)?;
        if let Some(source) = self.covariances.take() {
            self.options.covariance = Some(Covariance::Given(match source {
                Source::File(path) => CovarianceMatrix::read(path, taxa.len())?,
                Source::Held { value, .. } => CovarianceMatrix::new(taxa.len(), value)?,
            }));
        }
        // A search can take long, and the user may want to stop it for one of these.
        context.pass_on(&self.job.check(&self.options)?);
        self.read_dates(taxa, context)?;
        context.record.set_options(self.job, &self.options)?;
        context.record.set(self.files.clone());
        if self.job != Job::Bootstrap {
            self.root.record(context);
        }
        Ok(())
    }

    fn cut_trees(&mut self, taxa: &[String], selection: &Selection, context: &mut Context) -> Outcome {
        if let Some((source, tree)) = &self.start {
            source.note_rewritten_names(tree, taxa, context);
            let mut cut = source.cut(std::slice::from_ref(tree), &selection.for_data(taxa), context)?;
            self.options.start = Some(Start::Tree(cut.remove(0)));
        }
        let (Some(source), Some(tree)) = (&self.constraint, &mut self.options.constraint) else { return Ok(()) };
        source.note_rewritten_names(tree, taxa, context);
        if selection.is_active() {
            let shared = Selection::new(Some(tree.shared_taxa(taxa)), true);
            *tree = source.cut(std::slice::from_ref(tree), &shared, context)?.remove(0);
        }
        Ok(())
    }

    fn match_weights(&mut self, taxa: &[String], selection: &Selection) -> Outcome {
        let (Some(origin), Some(Weights::Given(values) | Weights::Variances(values))) =
            (&self.weights, &mut self.options.weights)
        else {
            return Ok(());
        };
        if !self.has_unnamed_weights {
            if selection.is_active() {
                *values = values.subset(taxa).map_err(|error| Failure::data(format!("{origin}: {error}")))?;
            }
            return Ok(());
        }
        if selection.is_active() {
            return Err(Failure::options(format!(
                "with --taxa, --drop or --prune, {origin} needs the names of its taxa"
            )));
        }
        if values.names().len() != taxa.len() {
            let (own, wanted) = (values.names().len(), taxa.len());
            return Err(Failure::data(format!("{origin} is for {own} taxa, but the data have {wanted}")));
        }
        *values = Distances::from_lower_triangle(taxa.to_vec(), values.to_lower_triangle())?;
        Ok(())
    }

    fn read_dates(&mut self, taxa: &[String], context: &mut Context) -> Outcome {
        let column = self.dates.date_column.as_deref();
        match &self.dates.dates {
            None if self.dates.dates_in_names => {
                let (dates, example) = Dates::in_names(taxa)?;
                context.summary(&format!("read dates from the names, such as {example}{}", dates.order));
                self.options.dates = Some(dates);
                self.files["dates_in_names"] = json!(true);
            }
            None => {}
            Some(Source::Held { .. }) if column.is_some() => {
                return Err(Failure::options("--date-column needs --dates to be the path of a table"));
            }
            Some(Source::Held { value, .. }) => self.options.dates = Some(value.clone()),
            Some(Source::File(path)) => {
                let table = Metadata::read(path, taxa)?;
                context.pass_on(table.notices());
                let (dates, path) = (self.options.dates.insert(table.dates(column)?), path.display());
                let column = dates.column();
                context.summary(&format!("read dates from '{}' of {path}{}", column.unwrap_or_default(), dates.order));
                self.files["dates"] = json!(path.to_string());
                self.files["date_column"] = json!(column);
            }
        }
        Ok(())
    }
}

/// Reads `--start`, which names a method or a tree.
fn read_start(source: &Trees, context: &mut Context) -> Outcome<Start> {
    if let Source::File(path) = source {
        if let Some(method) = path.to_str().and_then(Method::from_word) {
            return Ok(Start::Method(method));
        }
        if !path.exists() && path != Path::new("-") {
            let methods = Method::WORDS.iter().map(|entry| entry.0).collect::<Vec<_>>().join(", ");
            let message =
                format!("--start: there is no such file as '{}', and it is none of {methods}", path.display());
            return Err(Failure::WrongFile(message));
        }
    }
    Ok(Start::Tree(source.read_one(context)?))
}
