//! The search with no matrix. A backbone is solved whole, and the tree then grows and is searched window by window.
//!
//! Taxa join in a random order, so the tree is a fair sample of them at every size. Each one that still waits has a
//! *home*, a tip near its place. A pass gives each window the waiting taxa whose homes it has: some join, the window is
//! searched, and the others are placed on it to find new homes. So no taxon is ever compared with more than a window.

mod engine;
mod misplaced;
mod order;
mod pass;
mod state;

use self::engine::Engine;
use self::order::JoiningOrder;
use self::pass::Pass;
use self::state::State;
use crate::base::{Error, Monitor, Result, WarningKind};
use crate::compute::{Adapter, Traffic};
use crate::data::{Arena, Cutter, DistanceSource, Embedding, Tree, Words};
use crate::formats::checkpoint::Checkpoint;
use crate::jobs::plan::{Plan, Weighting};
use crate::jobs::run::Run;
use crate::jobs::run::accurate::{self, Copies, Refined};
use crate::methods::likelihood::{self, Journal};
use crate::methods::placement::lengths::Fit;

/// The leaves of a window in the final fit, whatever those of the search had. Smaller ones fit clearly worse.
const FIT_WINDOW: usize = 800;

/// A tree with its least-squares lengths, and what made it.
pub(crate) struct Solved {
    pub tree: Tree,
    /// If the data are DNA or protein.
    pub refined: Option<Refined>,
    pub gpu: Option<(Adapter, Traffic)>,
    pub has_joined_by_parsimony: bool,
}

/// Searches in windows of about `size` taxa. The `source` is an alignment that has more taxa than that. Sparse genomes may
/// find their start `by_parsimony` instead.
pub(crate) fn solve(run: &mut Run<'_>, source: &DistanceSource<'_>, size: usize, by_parsimony: bool) -> Result<Solved> {
    let plan = run.plan;
    let DistanceSource::Sites(estimator, _) = source else { unreachable!("windows are for alignments") };
    order::check(source, estimator, &mut run.warnings)?;
    let order = JoiningOrder::new(source, size, plan.seed)?;
    let checkpoint = plan
        .checkpoint
        .map(|path| Checkpoint::open(path, order::fingerprint(plan, estimator, &order, size)))
        .transpose()?;
    let mut stored = checkpoint.as_ref().map(Checkpoint::load).transpose()?.flatten();
    let mut engine = Engine::new(plan, estimator, size, &mut run.warnings)?;
    let state = run.timed("search", |run| {
        if by_parsimony && stored.is_none() {
            let state = stepwise(source, &order, size, &plan.monitor)?;
            checkpoint.as_ref().map_or(Ok(()), |checkpoint| checkpoint.save(&state.stored()))?;
            return Ok(state);
        }
        let pass = &mut Pass { source, order: &order, size, engine: &mut engine, warnings: &mut run.warnings };
        search(pass, stored.as_mut().map(|words| State::restored(words, size)), checkpoint.as_ref())
    });
    // The same data would be refused again, and mended ones could not resume from it.
    if let (Err(Error::Data(_)), Some(checkpoint)) = (&state, &checkpoint) {
        checkpoint.remove();
    }
    let state = state?;
    if engine.gpu().is_some() {
        let message =
            "only the searches use a GPU; the windows' distances, the places and the final lengths are the CPU's";
        run.warnings.add(WarningKind::Device, message);
    }
    let names: Vec<String> = order.distinct.iter().map(|&taxon| source.names()[taxon].clone()).collect();
    let keeper = |store: &dyn Fn(&mut Words)| {
        let mut words = state.stored();
        store(&mut words);
        checkpoint.as_ref().map_or(Ok(()), |checkpoint| checkpoint.save(&words))
    };
    let journal =
        Journal { earlier: stored.filter(|words| !words.is_spent()), keeper: checkpoint.as_ref().and(Some(&keeper)) };
    let copies: Vec<(usize, String)> =
        order.copies.iter().map(|&(number, taxon)| (number, source.names()[taxon].clone())).collect();
    let (mut tree, mut refined) = (state.tree.clone(), None);
    if let Some(sequences) = source.sequences() {
        let start = Tree::from_phylogram(&tree, &names);
        let seat = engine.likelihood_seat(plan.device_partials(&sequences.alignment), &mut run.warnings)?;
        let copies = Some(Copies { originals: &names, copies: &copies });
        let better = run.at_seat(seat.as_ref(), |run| accurate::refine(run, &sequences, start, copies, journal))?;
        plan.monitor.check()?;
        tree = Embedding::new(&better.tree, &better.tree.match_taxa(&names, "the alignment")?, false).binary;
        refined = Some(better);
    }
    run.timed("fit", |_| final_fit(plan, source).run(&mut tree, &[], |number| order.distinct[number]))?;
    let (originals, copies): (Vec<usize>, Vec<String>) = copies.into_iter().unzip();
    let mut tree = Tree::from_phylogram(&tree.with_copies(originals), &[names, copies].concat());
    tree.round_lengths();
    Ok(Solved { tree, refined, gpu: engine.gpu(), has_joined_by_parsimony: by_parsimony && state.passes == 0 })
}

/// How a tree with no matrix gets its least-squares lengths.
pub(crate) fn final_fit<'a>(plan: &'a Plan<'_>, source: &'a DistanceSource<'a>) -> Fit<'a> {
    let Weighting { power, is_balanced, .. } = plan.weighting;
    Fit { source, size: FIT_WINDOW, power, is_balanced, monitor: &plan.monitor }
}

/// Returns the state in which all taxa have joined, each where it needs the fewest changes. The windows' distances would take
/// several times as long over the ties of an outbreak, for a tree with more changes.
fn stepwise(source: &DistanceSource<'_>, order: &JoiningOrder, size: usize, monitor: &Monitor) -> Result<State> {
    order.check_connected(source, monitor)?;
    let sequences = source.sequences().expect("genomes are sequences");
    let (first, others) = order.distinct.split_at(2);
    let (pair, first) = (Arena::of_two(0.0).finish(), [Some(first[0]), Some(first[1])]);
    let tree = likelihood::grown_by_parsimony(&sequences, &pair, &first, others, monitor)?;
    Ok(State { tree, pending: Vec::new(), passes: 0, late_passes: 0, cutter: Cutter::new(size) })
}

/// Makes the passes that an `earlier` run has left.
fn search(pass: &mut Pass<'_, '_>, earlier: Option<State>, checkpoint: Option<&Checkpoint>) -> Result<State> {
    let save = |state: &State| checkpoint.map_or(Ok(()), |checkpoint| checkpoint.save(&state.stored()));
    let mut state = match earlier {
        Some(state) => state,
        None => {
            let state = pass.backbone()?;
            save(&state)?;
            state
        }
    };
    while pass.is_due(&state) {
        pass.make(&mut state)?;
        save(&state)?;
    }
    Ok(state)
}

#[cfg(test)]
mod tests;
