//! The search with no matrix. A backbone is solved whole, and the tree then grows and is searched window by window.
//!
//! Taxa join in a random order, so the tree is a fair sample of them at every size. Each one that still waits has a
//! *home*, a tip near its place. A pass gives each window the waiting taxa whose homes it has: some join, the window is
//! searched, and the others are placed on it to find new homes. So no taxon is ever compared with more than a window.

mod census;
mod engine;
mod pass;
mod state;
mod strays;

use self::census::Census;
use self::engine::Engine;
use self::pass::Pass;
use self::state::State;
use crate::base::error::Result;
use crate::base::warning::WarningKind;
use crate::compute::hardware::{Adapter, Traffic};
use crate::data::evidence::Ruler;
use crate::data::tree::{Embedding, Tree};
use crate::data::words::Words;
use crate::formats::checkpoint::Checkpoint;
use crate::jobs::plan::{Plan, Weighting};
use crate::jobs::run::Run;
use crate::jobs::run::accurate::{self, Copies, Refined};
use crate::methods::likelihood::Journal;
use crate::methods::placement::lengths::Fit;

/// The leaves of a window in the final fit, whatever those of the search had. Smaller ones fit clearly worse.
const FIT_WINDOW: usize = 800;

/// A tree with its least-squares lengths, and what made it.
pub(crate) struct Solved {
    pub tree: Tree,
    /// If the data are DNA or protein.
    pub refined: Option<Refined>,
    pub gpu: Option<(Adapter, Traffic)>,
}

/// The ruler is that of an alignment, which has more taxa than the `size` of a window.
pub(crate) fn solve(run: &mut Run<'_>, plan: &Plan<'_>, ruler: &Ruler<'_>, size: usize) -> Result<Solved> {
    let Ruler::Sites(estimator, gauge) = ruler else { unreachable!("windows are for alignments") };
    let census = Census::new(ruler, gauge, size, plan.seed)?;
    census::warn(ruler, estimator, &mut run.warnings);
    let checkpoint =
        plan.checkpoint.map(|path| Checkpoint::new(path, census::fingerprint(plan, estimator, &census, size)));
    let mut stored = checkpoint.as_ref().map(Checkpoint::load).transpose()?.flatten();
    let mut engine = Engine::new(plan, estimator, size, &mut run.warnings)?;
    let state = run.timed("search", |run| {
        let pass = &mut Pass { ruler, census: &census, size, engine: &mut engine, warnings: &mut run.warnings };
        search(pass, stored.as_mut().map(|words| State::restored(words, size)), checkpoint.as_ref())
    })?;
    if engine.gpu().is_some() {
        let message = "only the searches of the windows use a GPU; distances, places and the last stages are the CPU's";
        run.warnings.add(WarningKind::Device, message);
    }
    let names: Vec<String> = census.distinct.iter().map(|&taxon| ruler.names()[taxon].clone()).collect();
    let keeper = |store: &dyn Fn(&mut Words)| {
        let mut words = state.stored();
        store(&mut words);
        checkpoint.as_ref().map_or(Ok(()), |checkpoint| checkpoint.save(&words))
    };
    let journal =
        Journal { earlier: stored.filter(|words| !words.is_spent()), keeper: checkpoint.as_ref().and(Some(&keeper)) };
    let copies: Vec<(usize, String)> =
        census.copies.iter().map(|&(member, taxon)| (member, ruler.names()[taxon].clone())).collect();
    let (mut tree, mut refined) = (state.tree.clone(), None);
    if let Some(sequences) = ruler.sequences() {
        let start = Tree::from_phylogram(&tree, &names);
        let better =
            accurate::refine(run, &sequences, start, Some(Copies { originals: &names, copies: &copies }), journal)?;
        plan.monitor.check()?;
        tree = Embedding::new(&better.tree, &better.tree.match_taxa(&names, "the alignment")?, false).binary;
        refined = Some(better);
    }
    run.timed("fit", |_| final_fit(plan, ruler).run(&mut tree, &[], |member| census.distinct[member]))?;
    let (originals, copies): (Vec<usize>, Vec<String>) = copies.into_iter().unzip();
    let mut tree = Tree::from_phylogram(&tree.with_copies(originals), &[names, copies].concat());
    tree.round_lengths();
    Ok(Solved { tree, refined, gpu: engine.gpu() })
}

/// How a tree with no matrix gets its least-squares lengths.
pub(crate) fn final_fit<'a>(plan: &'a Plan<'_>, ruler: &'a Ruler<'a>) -> Fit<'a> {
    let Weighting { power, is_balanced, .. } = plan.weighting;
    Fit { ruler, size: FIT_WINDOW, power, is_balanced, monitor: &plan.monitor }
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
