//! The search for a tree, on a matrix or in windows.

use std::path::PathBuf;

use lsqtree::{Evidence, Input, Job, Options, Selection, Start, WarningKind};
use serde_json::json;

use crate::call::{Answer, Context, Work};
use crate::data::Reading;
use crate::failure::{Failure, Result};
use crate::keywords::{Keywords, require};
use crate::outcome::{answer, sampled_answer};
use crate::replicates::Resampling;
use crate::settings::Settings;
use crate::trees;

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
    options.local_support = keywords.flag("local_support")?;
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
        if let Some(path) = &checkpoint
            && !resume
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
