//! The commands that give a fitted tree without a search.

use lsqtree::{Alphabet, Evidence, Input, Job, Selection};

use crate::call::{Context, Work};
use crate::data::{Reading, Source};
use crate::failure::{Failure, Result};
use crate::keywords::{Keywords, require};
use crate::outcome::{answer, sampled_answer};
use crate::settings::Settings;
use crate::trees;
use crate::value::Value;

pub(crate) fn fit(keywords: &mut Keywords<'_>, context: &mut Context) -> Result<Work> {
    let mut settings = Settings::with_criterion(keywords, context)?;
    settings.take_dates(keywords)?;
    settings.options.keep_lengths = keywords.flag("keep_lengths")?;
    settings.options.lengths = keywords.word("lengths")?;
    settings.options.local_support = keywords.flag("local_support")?;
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
        if let Input::Alignment(alignment) = &input
            && settings.options.fits_in_windows(alignment.names().len())
        {
            let evidence = Evidence::new(vec![input], &reading.measuring)?;
            let [tree] = &trees::cut("tree", &given, &selection.for_data(evidence.names()), context)?[..] else {
                return Err(Failure::options("with so many taxa, fit takes one `tree` at a time"));
            };
            let options = settings.complete(Job::Fit, evidence.names(), &selection, context)?;
            let fitted = lsqtree::fit_in_windows(&evidence, tree, &options)?;
            return sampled_answer(fitted, evidence.names(), &options, context);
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
    settings.options.lengths = keywords.word("lengths")?;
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
