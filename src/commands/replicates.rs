//! The replicate trees that `support` and `consensus` count.

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::TaxaFlags;
use super::parsers::{self, BurnIn};
use super::root_flags::RootFlags;
use super::source::{Source, Trees};
use crate::{ReplicateTrees, Result, Selection, Tree, WarningKind};

#[derive(Args)]
pub struct ReplicateFiles {
    /// Files of replicate trees, from lsqtree or any other program
    #[arg(required = true, value_name = "REPLICATES")]
    pub replicates: Vec<Trees>,
    /// Pool replicates that come from different data, settings or seeds
    #[arg(long)]
    allow_mixed: bool,
    /// Skip the first N trees of each file, or the first N% of them, as for a Bayesian sample
    #[arg(long, value_name = "N|N%", value_parser = parsers::burn_in)]
    burn_in: Option<BurnIn>,
    /// Count clades, not splits: the roots of the trees are part of the result
    #[arg(long, conflicts_with_all = ["outgroup", "midpoint"])]
    pub rooted: bool,
    #[command(flatten)]
    pub root: RootFlags,
    #[command(flatten)]
    pub taxa: TaxaFlags,
}

/// A tree whose labels come from counting replicates.
pub struct Counted {
    pub tree: Tree,
    pub replicates: usize,
    pub kind: Kind,
}

/// What was counted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Splits,
    /// Those of rooted trees.
    Clades,
    /// The splits of gene trees, each on its own taxa.
    Concordance,
}

impl ReplicateFiles {
    /// Returns how many of the first trees of a source are skipped.
    fn skipped(&self, source: &Trees) -> Outcome<usize> {
        let percent = match self.burn_in {
            None => return Ok(0),
            Some(BurnIn::Trees(count)) => return Ok(count),
            Some(BurnIn::Percent(percent)) => percent,
        };
        if source.is_pipe() {
            return Err(Failure::options(
                "a percentage of a pipe is not known in time; give --burn-in a number of trees",
            ));
        }
        // The reading that follows reports any fault.
        let trees = source.stream().map_or(0, |trees| trees.flatten().count());
        Ok((percent * trees as f64 / 100.0) as usize)
    }

    /// Calls `visit` on each replicate with its weight, and returns their number. Files are read a tree at a time, and are
    /// checked for replicates that are torn, repeated or mixed.
    pub(super) fn read(
        &self,
        context: &mut Context,
        mut visit: impl FnMut(&Tree, f64) -> Result<()>,
    ) -> Outcome<usize> {
        let (mut count, mut has_unrooted, mut skips_weights) = (0, false, false);
        let mut files = ReplicateTrees::default();
        files.allow_mixed = self.allow_mixed;
        for source in &self.replicates {
            let (skipped, mut seen) = (self.skipped(source)?, 0);
            let mut count_tree = |tree: &Tree, weight: f64| {
                context.monitor.check()?;
                seen += 1;
                if seen <= skipped {
                    skips_weights |= weight != 1.0;
                    return Ok(());
                }
                count += 1;
                has_unrooted |= self.rooted && !tree.is_rooted();
                visit(tree, weight)
            };
            match source {
                Source::File(path) => files.read_weighted(path, |tree, weight, _| count_tree(tree, weight))?,
                Source::Held { value, .. } => value.iter().try_for_each(|tree| count_tree(tree, 1.0))?,
            }
            if (1..=skipped).contains(&seen) {
                let origin = source.origin();
                return Err(Failure::data(format!("{origin}: --burn-in skips all of its {seen} trees; lower it")));
            }
        }
        context.pass_on(&files.notices());
        if skips_weights {
            let message = "--burn-in skipped trees with weights, which are a summary with the likeliest first; drop it";
            context.warn(WarningKind::RiskySetting, message);
        }
        if has_unrooted {
            let message = "some replicates look unrooted, and --rooted took their top nodes as roots";
            context.warn(WarningKind::Rooting, message);
        }
        if count == 0 {
            return Err(Failure::data("the files hold no finished replicate"));
        }
        Ok(count)
    }

    /// Gives the result its last shape, adds it to the record, and returns it.
    pub(super) fn finish(
        &self,
        mut counted: Counted,
        selection: &Selection,
        context: &mut Context,
    ) -> Outcome<Counted> {
        counted.tree = self.root.finished(&counted.tree, selection, context)?;
        if let Some(burn_in) = self.burn_in {
            context.record.set(json!({ "burn_in": burn_in.to_string() }));
        }
        context
            .record
            .report(json!({ "taxa": counted.tree.taxa().len(), "replicates": { "read": counted.replicates } }));
        context.record.add_tree(&counted.tree);
        Ok(counted)
    }
}
