//! The commands that give a fitted tree.

use std::path::PathBuf;

use lsqtree::{Alphabet, Evidence, Input, Job, Options, Selection, Start, WarningKind};
use serde_json::json;

use crate::call::{Answer, Context, Work};
use crate::data::{Reading, Source};
use crate::failure::{Failure, Result};
use crate::keywords::{Keywords, require};
use crate::outcome::{answer, sampled_answer};
use crate::replicates::Resampling;
use crate::settings::Settings;
use crate::trees;
use crate::value::Value;

/// What `infer` has been asked, but for its data.
struct Inference {
    settings: Settings,
    reading: Reading,
    selection: Selection,
    resampling: Option<Resampling>,
    windows: Windows,
}

/// The keywords of a search with no matrix.
struct Windows {
    size: Option<usize>,
    checkpoint: Option<PathBuf>,
    resume: bool,
}

impl Windows {
    fn new(keywords: &mut Keywords<'_>, is_accurate: bool) -> Result<Self> {
        let (size, checkpoint) = (keywords.count("window", 0)?, keywords.path("checkpoint")?);
        let resume = keywords.flag("resume")?;
        require(["window", "accurate"], [size.is_some(), is_accurate])?;
        require(["checkpoint", "accurate"], [checkpoint.is_some(), is_accurate])?;
        require(["resume", "checkpoint"], [resume, checkpoint.is_some()])?;
        Ok(Self { size, checkpoint, resume })
    }

    /// Only the options that decide on windows. Whether the others suit those is checked once there will be any.
    fn sizing(&self, is_accurate: bool) -> Options {
        let mut sizing = Options::default();
        sizing.accurate = is_accurate;
        sizing.window = self.size;
        sizing
    }
}

pub(crate) fn infer(keywords: &mut Keywords<'_>, context: &mut Context) -> Result<Work> {
    let mut settings = Settings::with_criterion(keywords, context)?;
    settings.take_search(keywords, context)?;
    settings.take_dates(keywords)?;
    let options = &mut settings.options;
    options.constraint_cost = keywords.flag("constraint_cost")?;
    options.standard_errors = keywords.flag("standard_errors")?;
    options.root = trees::root(keywords)?;
    let windows = Windows::new(keywords, options.accurate)?;
    let mut reading = Reading::new(keywords, context)?;
    let resampling = Resampling::of_infer(keywords, &reading)?;
    let mut selection = trees::selection(keywords, true)?;
    match &options.start {
        Some(Start::Tree(tree)) => selection.narrow_to(std::slice::from_ref(tree))?,
        _ if selection.prune && options.constraint.is_none() => {
            return Err(Failure::options("`prune` needs a tree as `start` or `constraint`"));
        }
        _ => {}
    }
    let mut checks = vec![settings.check(Job::Infer)?];
    if windows.size.is_some() {
        checks = vec![Job::Infer.size_check(&windows.sizing(true))?];
    }
    if resampling.is_some() {
        checks.push(Job::Bootstrap.size_check(&settings.options.for_replicates())?);
    }
    reading.limit(&selection, checks);
    let source = reading.source("data", keywords.required("data")?, context)?;
    let inference = Inference { settings, reading, selection, resampling, windows };
    Ok(Box::new(move |context| {
        let input = source.input(context)?;
        let sizing = inference.windows.sizing(inference.settings.options.accurate);
        if let Input::Alignment(alignment) = &input
            && let Some(size) = sizing.window_for(alignment.names().len())
        {
            return inference.in_windows(input, size, context);
        }
        inference.whole(input, context)
    }))
}

impl Inference {
    fn whole(self, input: Input, context: &mut Context) -> Result<Answer> {
        if self.windows.size.is_some() || self.windows.checkpoint.is_some() {
            let message = "`window` and `checkpoint` have no effect: the data are a matrix, or fit in one window";
            context.warn(WarningKind::UnusedSetting, message);
        }
        let resampled = match (&self.resampling, &input) {
            (None, _) => None,
            (Some(resampling), Input::Alignment(alignment)) => Some((resampling, alignment.clone())),
            _ => return Err(Failure::data("a bootstrap resamples sequences or loci, and `data` holds none")),
        };
        let distances = input.into_distances(&self.reading.measuring)?;
        let options = self.settings.complete(Job::Infer, distances.names(), &self.selection, context)?;
        let mut best = lsqtree::infer(&distances, &options)?;
        if let Some((Resampling { which, kind }, alignment)) = resampled {
            let summary = best.add_support(&alignment, &options, which, *kind)?;
            context.record.add_bootstrap(&summary);
            let is_transfer = *kind == lsqtree::SupportKind::Transfer;
            context.record.set(json!({ "replicates": summary.made, "transfer": is_transfer }));
        }
        answer(vec![best], distances, &options, context)
    }

    fn in_windows(mut self, input: Input, size: usize, context: &mut Context) -> Result<Answer> {
        let Windows { checkpoint, resume, .. } = self.windows;
        if self.resampling.is_some() {
            return Err(Failure::options(
                "a bootstrap needs the whole matrix of each replicate, which a search in windows never has; drop it, or \
                 give `window` the number of taxa to search them whole",
            ));
        }
        if let (Some(path), false) = (&checkpoint, resume)
            && path.exists()
        {
            let path = path.display();
            return Err(Failure::options(format!("{path} exists; pass --resume if it is the checkpoint of this run")));
        }
        self.settings.options.window = Some(size);
        self.settings.options.checkpoint.clone_from(&checkpoint);
        let evidence = Evidence::new(vec![input], &self.reading.measuring)?;
        let options = self.settings.complete(Job::Infer, evidence.names(), &self.selection, context)?;
        let best = lsqtree::infer_in_windows(&evidence, &options)?;
        Ok(Answer { spent_file: checkpoint, ..sampled_answer(best, evidence.names(), &options, context)? })
    }
}

pub(crate) fn fit(keywords: &mut Keywords<'_>, context: &mut Context) -> Result<Work> {
    let mut settings = Settings::with_criterion(keywords, context)?;
    settings.take_dates(keywords)?;
    settings.options.keep_lengths = keywords.flag("keep_lengths")?;
    settings.options.standard_errors = keywords.flag("standard_errors")?;
    settings.options.root = trees::root(keywords)?;
    let check = settings.check(Job::Fit)?;
    let given = match keywords.take("tree") {
        None => Vec::new(),
        Some(list @ Value::List(_)) => trees::all("tree", list)?,
        Some(tree) => vec![trees::one("tree", tree, context)?],
    };
    let mut selection = trees::selection(keywords, true)?;
    require(["prune", "tree"], [selection.prune, !given.is_empty()])?;
    selection.narrow_to(&given)?;
    let mut reading = Reading::new(keywords, context)?;
    reading.limit(&selection, if given.is_empty() { Vec::new() } else { vec![check.clone()] });
    let source = reading.source("data", keywords.required("data")?, context)?;
    Ok(Box::new(move |context| {
        let input = source.input(context)?;
        let own = match &input {
            _ if !given.is_empty() => None,
            Input::Tree(tree) => Some(tree.clone()),
            _ => return Err(Failure::argument("fit needs `tree`, unless `data` is itself a tree")),
        };
        if own.is_some() && settings.relies_on_order() {
            return Err(Failure::options(
                "a tree's taxa have no fixed order, so its weights need names; for covariances, pass its distances",
            ));
        }
        if let Some(tree) = &own
            && let Err(too_large) = check.check(tree.taxa().len())
        {
            // Its own paths fit it exactly, so rooting or dating it takes no matrix.
            let names: Vec<String> = tree.taxa().into_iter().map(str::to_owned).collect();
            let options = settings.complete(Job::Fit, &names, &selection, context)?;
            return match lsqtree::fit_to_itself(tree, &options) {
                Err(lsqtree::Error::Options(_)) => Err(too_large.into()),
                fitted => sampled_answer(fitted?, &names, &options, context),
            };
        }
        let distances = input.into_distances(&reading.measuring)?;
        let trees = match own {
            Some(tree) => vec![tree],
            None => trees::cut("tree", &given, &selection.for_data(distances.names()), context)?,
        };
        let options = settings.complete(Job::Fit, distances.names(), &selection, context)?;
        answer(lsqtree::fit_all(&distances, &trees, &options)?, distances, &options, context)
    }))
}

pub(crate) fn build(keywords: &mut Keywords<'_>, context: &mut Context) -> Result<Work> {
    let method = keywords.word("method")?.ok_or_else(|| Failure::argument("build needs `method`"))?;
    let mut settings = Settings::with_criterion(keywords, context)?;
    settings.options.jumbles = keywords.count("jumble", 0)?.unwrap_or(0);
    settings.options.root = trees::root(keywords)?;
    let selection = trees::selection(keywords, false)?;
    let mut reading = Reading::new(keywords, context)?;
    reading.limit(&selection, vec![settings.check(Job::Build(method))?]);
    let source = reading.source("data", keywords.required("data")?, context)?;
    Ok(Box::new(move |context| {
        let distances = source.distances(&reading.measuring, context)?;
        let options = settings.complete(Job::Build(method), distances.names(), &selection, context)?;
        answer(vec![lsqtree::build(&distances, method, &options)?], distances, &options, context)
    }))
}

pub(crate) fn add(keywords: &mut Keywords<'_>, context: &mut Context) -> Result<Work> {
    let mut settings = Settings::new(context);
    settings.take_dates(keywords)?;
    settings.options.power = keywords.number("power")?;
    settings.options.keep_lengths = keywords.flag("keep_lengths")?;
    settings.options.root = trees::root(keywords)?;
    settings.check(Job::Add)?;
    let tree = trees::one("tree", keywords.required("tree")?, context)?;
    let old: Vec<String> = tree.taxa().into_iter().map(str::to_owned).collect();
    // A list names the taxa to add, and either input may lack some of them.
    let listed = keywords.names("taxa")?;
    let mut reading = Reading::new(keywords, context)?;
    reading.limit(&Selection::new(listed.as_ref().map(|listed| [&old[..], listed].concat()), true), Vec::new());
    reading.options.tree_taxa = Some(old);
    let source = reading.source("data", keywords.required("data")?, context)?;
    let mut more = keywords.take("more").map(|value| reading.source("more", value, context)).transpose()?;
    Ok(Box::new(move |context| {
        let mut inputs = vec![source.input(context)?];
        // A few rows may not show what kind of loci they have.
        if let (Input::Alignment(first), Some(Source::File(_, reading))) = (&inputs[0], &mut more)
            && matches!(first.alphabet(), Alphabet::Alleles | Alphabet::Characters)
        {
            reading.options.alphabet = Some(first.alphabet());
        }
        inputs.extend(more.map(|more| more.input(context)).transpose()?);
        let evidence = Evidence::new(inputs, &reading.measuring)?;
        if let Some(absent) = evidence.lacks(&listed.unwrap_or_default()).first() {
            return Err(Failure::data(format!("`taxa` lists '{absent}', which the data lack; check its spelling")));
        }
        let options = settings.complete(Job::Add, &evidence.taxa_with(&tree), &Selection::default(), context)?;
        sampled_answer(lsqtree::add(&evidence, &tree, &options)?, evidence.names(), &options, context)
    }))
}
