//! One pass over the windows of a tree.

use std::collections::HashSet;

use super::engine::{Engine, Window};
use super::misplaced::resettled;
use super::order::{JoiningOrder, refuse_unconnected};
use super::state::{Pending, State};
use crate::base::{Progress, Result, Warnings, parallel};
use crate::data::{ArcNumber, Arena, BranchNumber, Cutter, DistanceSource, NONE, Phylogram, Region, Regions};
use crate::methods::placement::place::{PLACING_POWER, Spot, place};
use crate::methods::placement::{Growth, Leaves, Witnesses};

/// A pass makes the tree up to so many times larger. With larger steps, a misplaced tip of noisy data gathers its
/// relatives before it can be placed again, and they keep it there.
const GROWTH: f64 = 2.0;
/// The passes over the complete tree. More gain next to nothing.
const LATE_PASSES: usize = 2;

pub(super) struct Pass<'a, 'e> {
    pub source: &'a DistanceSource<'a>,
    pub order: &'a JoiningOrder,
    /// The leaves that a window should have when it is searched.
    pub size: usize,
    pub engine: &'a mut Engine<'e>,
    pub warnings: &'a mut Warnings,
}

/// What a window is given, and what it gives back.
struct Share {
    /// The taxa that are to join the tree. Afterwards it has those that did, in the order of their leaves.
    joining: Vec<u32>,
    /// The taxa that are still pending after this pass.
    pending: Vec<Pending>,
}

impl Pass<'_, '_> {
    pub fn is_due(&self, state: &State) -> bool {
        !state.pending.is_empty() || (state.passes > 0 && state.late_passes < LATE_PASSES)
    }

    /// Solves the first taxa from scratch, and finds homes for the others.
    pub fn backbone(&mut self) -> Result<State> {
        let distinct = &self.order.distinct;
        let count = self.order.backbone;
        let leaves = Leaves::of_taxa(distinct[..count].iter().copied().map(Some));
        let mut windows = [Window { leaves, tree: None }];
        self.engine.search(self.source, &mut windows, self.warnings, &|_| {})?;
        let [Window { leaves, tree }] = windows;
        let tree = tree.expect("a search leaves a tree");
        let mut pending: Vec<Pending> =
            (count as u32..distinct.len() as u32).map(|number| Pending { number, home: 0 }).collect();
        self.find_homes(&tree, &leaves, &mut pending, &|leaf| leaf as u32)?;
        Ok(State { tree, pending, passes: 0, late_passes: 0, cutter: Cutter::new(self.size) })
    }

    pub fn make(&mut self, state: &mut State) -> Result<()> {
        let unconnected: Vec<Pending> = state.pending.extract_if(.., |pending| pending.is_unconnected()).collect();
        // The backbone was solved whole, so none of its tips is misplaced.
        if state.passes > 0 {
            state.tree = resettled(self.source, &state.tree, &self.order.distinct, self.size, self.engine.monitor());
        }
        let (regions, mut shares) = self.cut(state);
        state.passes += 1;
        let witnesses = Witnesses::new(&state.tree, |number| self.order.distinct[number]);
        let grown = parallel::map(regions.all.iter().zip(&mut shares), 1, |(region, share)| {
            self.grow(region, witnesses.leaves(region), share)
        });
        let mut windows: Vec<Window> = grown.into_iter().collect::<Result<_>>()?;
        let (monitor, pass, total) = (self.engine.monitor(), state.passes, windows.len());
        self.engine.search(self.source, &mut windows, self.warnings, &|done| {
            monitor.report(Progress::Windows { pass, done, total });
        })?;
        state.pending = unconnected;
        self.stitch(state, &regions, windows, shares)?;
        if !state.pending.is_empty() && state.pending.iter().all(Pending::is_unconnected) {
            self.add_unconnected(state)?;
        }
        Ok(())
    }

    /// The regions of a pass, and the pending taxa of each.
    fn cut(&self, state: &mut State) -> (Regions, Vec<Share>) {
        let tips = state.tree.topology.tips() as f64;
        // Even steps, so that the last is no small one.
        let to_grow = 1.0 + state.pending.len() as f64 / tips;
        let steps = to_grow.log(GROWTH).ceil().max(1.0);
        let growth = to_grow.powf(1.0 / steps);
        let newcomers = if steps == 1.0 { state.pending.len() } else { ((growth - 1.0) * tips) as usize };
        let regions = if state.pending.is_empty() {
            state.late_passes += 1;
            state.cutter.cut(&state.tree)
        } else {
            Regions::new(&state.tree, (self.size as f64 / growth) as usize, &[])
        };
        let shares = shares(state, &regions, newcomers, self.order.distinct.len());
        (regions, shares)
    }

    /// Puts the searched windows in the place of their regions, and finds new homes in them.
    fn stitch(&self, state: &mut State, regions: &Regions, windows: Vec<Window>, shares: Vec<Share>) -> Result<()> {
        let number_of = &self.order.number_of;
        let mut arena: Arena = state.tree.arena();
        for ((region, Window { leaves, tree }), mut share) in regions.all.iter().zip(windows).zip(shares) {
            let tree = tree.expect("a window has a tree");
            let home = |leaf: usize| leaves.representative(leaf).map_or(0, |taxon| number_of[taxon]);
            self.find_homes(&tree, &leaves, &mut share.pending, &home)?;
            region.graft(&leaves.shortened(tree), &share.joining, &mut arena);
            state.pending.extend(share.pending);
        }
        state.pending.sort_unstable_by_key(|pending| pending.number);
        state.tree = arena.finish();
        state.tree.raise_negative_lengths();
        Ok(())
    }

    /// Adds the joining taxa to a window. One that has no distance to any leaf is pending again, with no home.
    fn grow(&self, region: &Region, leaves: Leaves, share: &mut Share) -> Result<Window> {
        let (tree, monitor) = (leaves.lengthened(&region.tree), &self.engine.monitor().silent());
        let mut growth =
            Growth { source: self.source, power: PLACING_POWER, monitor, tree, leaves, pins_fragments: false };
        let taxa: Vec<usize> = share.joining.iter().map(|&number| self.order.distinct[number as usize]).collect();
        let joined: Vec<u32> = growth.add(&taxa)?.iter().map(|&(taxon, _)| self.order.number_of[taxon]).collect();
        let has_joined: HashSet<&u32> = joined.iter().collect();
        let unconnected = share.joining.iter().filter(|number| !has_joined.contains(number));
        share.pending.extend(unconnected.map(|&number| Pending { number, home: NONE }));
        share.joining = joined;
        Ok(Window { leaves: growth.leaves, tree: Some(growth.tree) })
    }

    /// Finds a home in a window for each pending taxon. One that has no distance to any leaf keeps its old home.
    fn find_homes(
        &self,
        tree: &Phylogram,
        leaves: &Leaves,
        pending: &mut [Pending],
        home_of_leaf: &(dyn Fn(usize) -> u32 + Sync),
    ) -> Result<()> {
        /// Taxa that are worth handing to another thread.
        const GRAIN: usize = 16;
        let monitor = self.engine.monitor();
        parallel::each(pending.chunks_mut(GRAIN), 1, |some| {
            for Pending { number, home } in some.iter_mut().take_while(|_| !monitor.is_cancelled()) {
                let distances = leaves.row(self.source, self.order.distinct[*number as usize]);
                if let Some(spot) = place(tree, &distances, PLACING_POWER) {
                    *home = nearest_leaves(tree, &spot).into_iter().map(home_of_leaf).min().unwrap_or(*home);
                }
            }
        });
        monitor.check()
    }

    /// Compares the taxa that had no distance to any leaf of their windows with the whole tree, and adds them.
    fn add_unconnected(&self, state: &mut State) -> Result<()> {
        let distinct = &self.order.distinct;
        let mut is_pending = vec![false; distinct.len()];
        for pending in &state.pending {
            is_pending[pending.number as usize] = true;
        }
        let leaves = Leaves::of_taxa(distinct.iter().zip(&is_pending).map(|(&taxon, waits)| (!waits).then_some(taxon)));
        let taxa: Vec<usize> = state.pending.drain(..).map(|pending| distinct[pending.number as usize]).collect();
        let (tree, monitor) = (state.tree.clone(), &self.engine.monitor().silent());
        let mut growth =
            Growth { source: self.source, power: PLACING_POWER, monitor, tree, leaves, pins_fragments: false };
        let placed = growth.add(&taxa)?;
        let number_of = &self.order.number_of;
        let mut arena = growth.tree.arena();
        for taxon in arena.taxa.iter_mut().filter(|taxon| **taxon != NONE && **taxon as usize >= distinct.len()) {
            *taxon = number_of[placed[*taxon as usize - distinct.len()].0];
            is_pending[*taxon as usize] = false;
        }
        state.tree = arena.finish();
        let lost: Vec<usize> = distinct.iter().zip(is_pending).filter(|pair| pair.1).map(|pair| *pair.0).collect();
        refuse_unconnected(self.source, &lost)
    }
}

/// The leaves that the fewest branches part from a spot, where those of no length do not count. In an outbreak many
/// meet at one point, and relatives that are placed there must get the same home, whichever of them each is on.
fn nearest_leaves(tree: &Phylogram, spot: &Spot) -> Vec<usize> {
    /// Of the taxon's distances: far less than one change, and more than a fit leaves of a zero.
    const NO_LENGTH: f64 = 1e-3;
    let steps = |length: f64| usize::from(length > NO_LENGTH * spot.typical_distance);
    let down = spot.branch.down() as u32;
    let (below, above) = (steps(tree.lengths[spot.branch] - spot.offset), steps(spot.offset));
    // A taxon that shares some of a clade's stem is that clade's relative. The first branch is the anchor's.
    let mut open = match spot.branch {
        0 if below > 0 => vec![(down.reversed(), 0)],
        1.. if above > 0 => vec![(down, 0)],
        _ => vec![(down, below), (down.reversed(), above)],
    };
    let (mut found, mut fewest) = (Vec::new(), usize::MAX);
    while let Some((arc, count)) = open.pop() {
        if count > fewest {
            continue;
        }
        if !tree.topology.arc(arc).is_tip() {
            open.extend(tree.topology.arc(arc).next.map(|next| (next, count + steps(tree.lengths[next.branch()]))));
            continue;
        }
        if count < fewest {
            found.clear();
            fewest = count;
        }
        found.push(tree.topology.taxon(arc) as usize);
    }
    found
}

/// Gives each pending taxon to the window of its home. So many of them, the first, are `newcomers`.
fn shares(state: &State, regions: &Regions, newcomers: usize, distinct: usize) -> Vec<Share> {
    let topology = &state.tree.topology;
    let mut window_of = vec![0; distinct];
    for (number, region) in regions.all.iter().enumerate() {
        for &leaf in region.leaves.iter().filter(|&&leaf| topology.arc(leaf).is_tip()) {
            window_of[topology.taxon(leaf) as usize] = number;
        }
    }
    let mut shares: Vec<Share> =
        regions.all.iter().map(|_| Share { joining: Vec::new(), pending: Vec::new() }).collect();
    for (place, &pending) in state.pending.iter().enumerate() {
        let share = &mut shares[window_of[pending.home as usize]];
        if place < newcomers {
            share.joining.push(pending.number);
        } else {
            share.pending.push(pending);
        }
    }
    shares
}
