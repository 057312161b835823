//! The commands that make and count replicate trees.

use std::path::PathBuf;

use lsqtree::{
    Bootstrap, BootstrapOptions, Consensus, Input, Job, Reader, ReplicateTrees, Root, Start, Support, SupportKind,
    Tree, WarningKind,
};

use crate::call::{Answer, Context, Work};
use crate::data::{Reading, Source};
use crate::failure::{Failure, Result};
use crate::fields::Field;
use crate::keywords::{Keywords, exclude, require};
use crate::settings::Settings;
use crate::trees;
use crate::value::Value;

/// The bootstrap of `infer`.
pub(crate) struct Resampling {
    pub which: BootstrapOptions,
    pub kind: SupportKind,
}

impl Resampling {
    pub fn of_infer(keywords: &mut Keywords<'_>, reading: &Reading) -> Result<Option<Self>> {
        let replicates = keywords.count("bootstrap", 1)?;
        let (which, kind) = (plan(keywords, replicates, reading)?, support_kind(keywords)?);
        let belonging = [
            ("jackknife", which.resampling == lsqtree::Resampling::Jackknife),
            ("block_length", which.block_length.is_some()),
            ("batch", which.batch.is_some()),
            ("transfer", kind == SupportKind::Transfer),
        ];
        for (keyword, is_set) in belonging {
            require([keyword, "bootstrap"], [is_set, replicates.is_some()])?;
        }
        Ok(replicates.and(Some(Self { which, kind })))
    }
}

fn plan(keywords: &mut Keywords<'_>, replicates: Option<usize>, reading: &Reading) -> Result<BootstrapOptions> {
    let mut which = BootstrapOptions::default();
    which.replicates = replicates;
    which.batch = keywords.count("batch", 1)?;
    which.block_length = keywords.count("block_length", 1)?;
    which.distance = reading.measuring.clone();
    if keywords.flag("jackknife")? {
        which.resampling = lsqtree::Resampling::Jackknife;
    }
    Ok(which)
}

fn support_kind(keywords: &mut Keywords<'_>) -> Result<SupportKind> {
    Ok(if keywords.flag("transfer")? { SupportKind::Transfer } else { SupportKind::Felsenstein })
}

fn shard(keywords: &mut Keywords<'_>) -> Result<Option<(usize, usize)>> {
    let Some(parts) = keywords.texts("shard")? else { return Ok(None) };
    let text = parts.join("/");
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers.map(Some).ok_or_else(|| Failure::options("`shard` must be two whole numbers, I and N"))
}

type Inputs = Box<dyn Iterator<Item = lsqtree::Result<Input>>>;

/// The first data set, and those after it.
fn data_sets(mut sources: Vec<Source>, context: &mut Context) -> Result<(Input, Inputs)> {
    if let [Source::File(path, reading)] = &sources[..] {
        let mut reader = Reader::open(path, &reading.options)?;
        return Ok((reading.first(&mut reader, context)?, Box::new(reader)));
    }
    if sources.is_empty() {
        return Err(Failure::data("`data` is an empty list"));
    }
    let first = sources.remove(0).input(context)?;
    let rest: Vec<Input> = sources.into_iter().map(|source| source.input(context)).collect::<Result<_>>()?;
    Ok((first, Box::new(rest.into_iter().map(Ok))))
}

pub(crate) fn bootstrap(keywords: &mut Keywords<'_>, context: &mut Context) -> Result<Work> {
    let mut settings = Settings::with_criterion(keywords, context)?;
    settings.take_search(keywords, context)?;
    if matches!(settings.options.start, Some(Start::Tree(_))) {
        return Err(Failure::options(
            "a starting tree would bias every replicate toward itself; give `start` a method",
        ));
    }
    let selection = trees::selection(keywords, false)?;
    let mut reading = Reading::new(keywords, context)?;
    reading.limit(&selection, vec![settings.check(Job::Bootstrap)?]);
    let replicates = keywords.count("replicates", 1)?;
    let mut which = plan(keywords, replicates, &reading)?;
    which.shard = shard(keywords)?;
    let (output, resume) = (keywords.path("output")?, keywords.flag("resume")?);
    require(["resume", "output"], [resume, output.is_some()])?;
    let values = match keywords.required("data")? {
        Value::List(values) => values,
        single => vec![single],
    };
    let sources: Vec<Source> =
        values.into_iter().map(|value| reading.source("data", value, context)).collect::<Result<_>>()?;
    Ok(Box::new(move |context| {
        let (first, rest) = data_sets(sources, context)?;
        // What a NEXUS file holds beside its first kind of data is passed over.
        let kind = std::mem::discriminant(&first);
        let is_alike = move |input: &Input| std::mem::discriminant(input) == kind;
        let mut rest = rest.filter(move |input| input.as_ref().map_or(true, is_alike)).peekable();
        let has_several = rest.peek().is_some();
        let names = match &first {
            Input::Alignment(alignment) => alignment.names(),
            Input::Distances(matrix) if has_several => matrix.names(),
            _ => return Err(Failure::data("a bootstrap needs sequences or loci to resample, or several matrices")),
        };
        let options = settings.complete(Job::Bootstrap, names, &selection, context)?;
        if !has_several && let Input::Alignment(alignment) = &first {
            return run(Bootstrap::new(alignment, &options, &which)?, output, resume, context);
        }
        if which.resampling == lsqtree::Resampling::Jackknife {
            return Err(Failure::options("the data sets are the replicates, so `jackknife` has nothing to resample"));
        }
        let matrices = [Ok(first)].into_iter().chain(rest).map(|input| input?.into_distances(&which.distance));
        run(Bootstrap::from_matrices(matrices, &options, &which)?, output, resume, context)
    }))
}

fn run(bootstrap: Bootstrap<'_>, output: Option<PathBuf>, resume: bool, context: &mut Context) -> Result<Answer> {
    let mut fields = Vec::new();
    let summary = match &output {
        Some(path) => bootstrap.run_to_file(path, resume)?,
        None => bootstrap.run(|replicate| {
            fields.push(Field::tree(&replicate.tree));
            Ok(())
        })?,
    };
    context.record.add_bootstrap(&summary);
    if let Some(path) = output
        && summary.made + summary.kept > 0
    {
        fields = lsqtree::read_trees(path)?.iter().map(Field::tree).collect();
    }
    Ok(Answer::plain(fields))
}

/// The replicates that `support` and `consensus` count, and how their result is rooted.
struct Counted {
    trees: Vec<Tree>,
    /// Files are read a tree at a time, and checked for replicates that are torn, repeated or mixed.
    files: Vec<PathBuf>,
    allow_mixed: bool,
    /// Clades are counted, not splits.
    is_rooted: bool,
    root: Root,
}

impl Counted {
    fn new(keywords: &mut Keywords<'_>) -> Result<Self> {
        let values = match keywords.required("replicates")? {
            Value::List(values) => values,
            single => vec![single],
        };
        let (mut trees, mut files) = (Vec::new(), Vec::new());
        for value in values {
            match value.path() {
                Some(path) => files.push(path),
                None => trees.extend(trees::all("replicates", value)?),
            }
        }
        let (is_rooted, root) = (keywords.flag("rooted")?, trees::root(keywords)?);
        let keyword = if root == Root::Midpoint { "midpoint" } else { "outgroup" };
        exclude(["rooted", keyword], [is_rooted, root != Root::Keep])?;
        Ok(Self { trees, files, allow_mixed: keywords.flag("allow_mixed")?, is_rooted, root })
    }

    fn each(&self, context: &mut Context, mut visit: impl FnMut(&Tree) -> lsqtree::Result<()>) -> Result<()> {
        let (mut count, mut has_unrooted) = (0, false);
        let mut counted = |tree: &Tree| {
            if context.monitor.is_cancelled() {
                return Err(lsqtree::Error::Cancelled);
            }
            count += 1;
            has_unrooted |= self.is_rooted && !tree.is_rooted();
            visit(tree)
        };
        self.trees.iter().try_for_each(&mut counted)?;
        let mut files = ReplicateTrees::default();
        files.allow_mixed = self.allow_mixed;
        for path in &self.files {
            files.read(path, &mut counted)?;
        }
        context.pass_on(&files.notices());
        if has_unrooted {
            context.warn(
                WarningKind::Rooting,
                "some replicates look unrooted, and `rooted` took their top nodes as roots",
            );
        }
        if count == 0 {
            return Err(Failure::data("`replicates` holds no tree"));
        }
        Ok(())
    }
}

pub(crate) fn support(keywords: &mut Keywords<'_>, context: &mut Context) -> Result<Work> {
    let given = [trees::one("tree", keywords.required("tree")?, context)?];
    let replicates = Counted::new(keywords)?;
    let (kind, is_unrooted) = (support_kind(keywords)?, keywords.flag("unrooted")?);
    exclude(["rooted", "unrooted"], [replicates.is_rooted, is_unrooted])?;
    let mut selection = trees::selection(keywords, true)?;
    Ok(Box::new(move |context| {
        selection.narrow_to(&given)?;
        if selection.prune {
            let mut most_taxa = 0;
            replicates.each(context, |replicate| {
                most_taxa = most_taxa.max(replicate.taxa().len());
                selection.narrow_to(std::slice::from_ref(replicate))
            })?;
            if selection.taxa.as_ref().is_some_and(|taxa| taxa.len() < most_taxa) {
                context.warn(WarningKind::Reading, "some taxa of the replicates were left out");
            }
        }
        let tree = trees::cut("tree", &given, &selection, context)?.remove(0);
        let tree = trees::rooted(&tree, &replicates.root, context)?;
        if replicates.is_rooted && !tree.is_rooted() {
            context.warn(WarningKind::Rooting, "the tree looks unrooted, and `rooted` took its top node as the root");
        }
        let has_own_root = !is_unrooted && tree.is_rooted() && replicates.root == Root::Keep;
        let mut support = None;
        replicates.each(context, |replicate| {
            let support = support.get_or_insert_with(|| {
                // A clock finds a root for each replicate, and that root is then in question too.
                let counts_clades = replicates.is_rooted || (has_own_root && replicate.is_ultrametric());
                if counts_clades { Support::rooted(&tree, kind) } else { Support::new(&tree, kind) }
            });
            support.add(&*selection.cut(replicate)?)
        })?;
        Ok(Answer::plain(support.map(|support| Field::tree(&support.tree()))))
    }))
}

pub(crate) fn consensus(keywords: &mut Keywords<'_>, _: &mut Context) -> Result<Work> {
    let replicates = Counted::new(keywords)?;
    if replicates.root == Root::Midpoint {
        return Err(Failure::options("`midpoint` needs lengths, and a consensus has none; pass it to fit first"));
    }
    let is_extended = keywords.flag("extended")?;
    let selection = trees::selection(keywords, false)?;
    Ok(Box::new(move |context| {
        let mut consensus = if replicates.is_rooted { Consensus::rooted() } else { Consensus::default() };
        replicates.each(context, |tree| consensus.add(&*selection.cut(tree)?))?;
        let tree = if is_extended { consensus.extended() } else { consensus.majority() }?;
        Ok(Answer::plain([Field::tree(&trees::rooted(&tree, &replicates.root, context)?)]))
    }))
}
