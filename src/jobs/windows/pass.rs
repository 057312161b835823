//! One pass over the windows of a tree.

use std::collections::HashSet;

use super::census::Census;
use super::engine::{Engine, Window};
use super::state::{State, Waiting};
use super::strays::resettled;
use crate::base::error::{Error, Result, some_names};
use crate::base::monitor::Progress;
use crate::base::parallel;
use crate::base::warning::Warnings;
use crate::data::evidence::Ruler;
use crate::data::tree::partition::{Cutter, Partition, Region};
use crate::data::tree::{Arena, NONE, Phylogram};
use crate::methods::placement::growth::Growth;
use crate::methods::placement::leaves::{Leaves, Witnesses};
use crate::methods::placement::place::{PLACING_POWER, Spot, place};

/// A pass makes the tree up to so many times larger. With larger steps, a misplaced tip of noisy data gathers its
/// relatives before it can be placed again, and they keep it there.
const GROWTH: f64 = 2.0;
/// The passes over the complete tree. More gain next to nothing.
const LATE_PASSES: usize = 2;

pub(super) struct Pass<'a, 'e> {
    pub ruler: &'a Ruler<'a>,
    pub census: &'a Census,
    /// The leaves that a window should have when it is searched.
    pub size: usize,
    pub engine: &'a mut Engine<'e>,
    pub warnings: &'a mut Warnings,
}

/// What a window is given, and what it gives back.
struct Share {
    /// The members that are to join; afterwards, those that did, in the order of their leaves.
    joining: Vec<u32>,
    /// Those that go on waiting.
    waiting: Vec<Waiting>,
}

impl Pass<'_, '_> {
    pub fn is_due(&self, state: &State) -> bool {
        !state.waiting.is_empty() || (state.passes > 0 && state.late_passes < LATE_PASSES)
    }

    /// Solves the first members from scratch, and finds homes for the others.
    pub fn backbone(&mut self) -> Result<State> {
        let members = &self.census.distinct;
        let count = self.census.backbone;
        let leaves = Leaves::of_taxa(members[..count].iter().copied().map(Some));
        let mut windows = [Window { leaves, tree: None }];
        self.engine.search(self.ruler, &mut windows, self.warnings, &|_| {})?;
        let [Window { leaves, tree }] = windows;
        let tree = tree.expect("a search leaves a tree");
        let mut waiting: Vec<Waiting> =
            (count as u32..members.len() as u32).map(|member| Waiting { member, home: 0 }).collect();
        self.find_homes(&tree, &leaves, &mut waiting, &|leaf| leaf as u32)?;
        Ok(State { tree, waiting, passes: 0, late_passes: 0, cutter: Cutter::new(self.size) })
    }

    pub fn make(&mut self, state: &mut State) -> Result<()> {
        let strangers: Vec<Waiting> = state.waiting.extract_if(.., |waiting| waiting.is_stranger()).collect();
        // The backbone was solved whole, so nothing in it strays.
        if state.passes > 0 {
            state.tree = resettled(self.ruler, &state.tree, &self.census.distinct, self.size, self.engine.monitor());
        }
        let (partition, mut shares) = self.cut(state);
        state.passes += 1;
        let witnesses = Witnesses::new(&state.tree, |member| self.census.distinct[member]);
        let grown = parallel::map(partition.regions.iter().zip(&mut shares), 1, |(region, share)| {
            self.grow(region, witnesses.leaves(region), share)
        });
        let mut windows: Vec<Window> = grown.into_iter().collect::<Result<_>>()?;
        let (monitor, pass, total) = (self.engine.monitor(), state.passes, windows.len());
        self.engine.search(self.ruler, &mut windows, self.warnings, &|done| {
            monitor.report(Progress::Windows { pass, done, total });
        })?;
        state.waiting = strangers;
        self.stitch(state, &partition, windows, shares)?;
        if !state.waiting.is_empty() && state.waiting.iter().all(Waiting::is_stranger) {
            self.add_strangers(state)?;
        }
        Ok(())
    }

    /// The regions of a pass, and the waiting members of each.
    fn cut(&self, state: &mut State) -> (Partition, Vec<Share>) {
        let tips = state.tree.topology.tips() as f64;
        // Even steps, so that the last is no small one.
        let to_grow = 1.0 + state.waiting.len() as f64 / tips;
        let steps = to_grow.log(GROWTH).ceil().max(1.0);
        let growth = to_grow.powf(1.0 / steps);
        let newcomers = if steps == 1.0 { state.waiting.len() } else { ((growth - 1.0) * tips) as usize };
        let partition = if state.waiting.is_empty() {
            state.late_passes += 1;
            state.cutter.cut(&state.tree)
        } else {
            Partition::new(&state.tree, (self.size as f64 / growth) as usize, &[])
        };
        let shares = shares(state, &partition, newcomers, self.census.distinct.len());
        (partition, shares)
    }

    /// Puts the searched windows in the place of their regions, and finds new homes in them.
    fn stitch(&self, state: &mut State, partition: &Partition, windows: Vec<Window>, shares: Vec<Share>) -> Result<()> {
        let member_of = &self.census.member_of;
        let mut arena: Arena = state.tree.arena();
        for ((region, Window { leaves, tree }), mut share) in partition.regions.iter().zip(windows).zip(shares) {
            let tree = tree.expect("a window has a tree");
            let home = |leaf: usize| leaves.spokesman(leaf).map_or(0, |taxon| member_of[taxon]);
            self.find_homes(&tree, &leaves, &mut share.waiting, &home)?;
            region.graft(&leaves.shortened(tree), &share.joining, &mut arena);
            state.waiting.extend(share.waiting);
        }
        state.waiting.sort_unstable_by_key(|waiting| waiting.member);
        state.tree = arena.finish();
        state.tree.raise_negative_lengths();
        Ok(())
    }

    /// Those that have no distance to any leaf go back to waiting, with no home.
    fn grow(&self, region: &Region, leaves: Leaves, share: &mut Share) -> Result<Window> {
        let tree = leaves.lengthened(&region.tree);
        let mut growth =
            Growth { ruler: self.ruler, power: PLACING_POWER, monitor: &self.engine.monitor().silent(), tree, leaves };
        let taxa: Vec<usize> = share.joining.iter().map(|&member| self.census.distinct[member as usize]).collect();
        let joined: Vec<u32> = growth.add(&taxa)?.iter().map(|&(taxon, _)| self.census.member_of[taxon]).collect();
        let has_joined: HashSet<&u32> = joined.iter().collect();
        let strangers = share.joining.iter().filter(|member| !has_joined.contains(member));
        share.waiting.extend(strangers.map(|&member| Waiting { member, home: NONE }));
        share.joining = joined;
        Ok(Window { leaves: growth.leaves, tree: Some(growth.tree) })
    }

    /// A member that has no distance to any leaf keeps its home.
    fn find_homes(
        &self,
        tree: &Phylogram,
        leaves: &Leaves,
        waiting: &mut [Waiting],
        home_of_leaf: &(dyn Fn(usize) -> u32 + Sync),
    ) -> Result<()> {
        /// Members that are worth handing to another thread.
        const GRAIN: usize = 16;
        let monitor = self.engine.monitor();
        parallel::each(waiting.chunks_mut(GRAIN), 1, |some| {
            for Waiting { member, home } in some.iter_mut().take_while(|_| !monitor.is_cancelled()) {
                let distances = leaves.row(self.ruler, self.census.distinct[*member as usize]);
                if let Some(spot) = place(tree, &distances, PLACING_POWER) {
                    *home = nearest_leaves(tree, &spot).into_iter().map(home_of_leaf).min().unwrap_or(*home);
                }
            }
        });
        monitor.check()
    }

    /// The members that had no distance to any leaf of their windows are compared with the whole tree.
    fn add_strangers(&self, state: &mut State) -> Result<()> {
        let distinct = &self.census.distinct;
        let mut is_waiting = vec![false; distinct.len()];
        for waiting in &state.waiting {
            is_waiting[waiting.member as usize] = true;
        }
        let leaves = Leaves::of_taxa(distinct.iter().zip(&is_waiting).map(|(&taxon, waits)| (!waits).then_some(taxon)));
        let taxa: Vec<usize> = state.waiting.drain(..).map(|waiting| distinct[waiting.member as usize]).collect();
        let tree = state.tree.clone();
        let mut growth =
            Growth { ruler: self.ruler, power: PLACING_POWER, monitor: &self.engine.monitor().silent(), tree, leaves };
        let placed = growth.add(&taxa)?;
        let member_of = &self.census.member_of;
        let mut arena = growth.tree.arena();
        for taxon in arena.taxa.iter_mut().filter(|taxon| **taxon != NONE && **taxon as usize >= distinct.len()) {
            *taxon = member_of[placed[*taxon as usize - distinct.len()].0];
            is_waiting[*taxon as usize] = false;
        }
        state.tree = arena.finish();
        let names = self.ruler.names();
        let lost: Vec<&String> =
            distinct.iter().zip(is_waiting).filter(|pair| pair.1).map(|pair| &names[*pair.0]).collect();
        if lost.is_empty() {
            return Ok(());
        }
        Err(Error::Data(format!(
            "some taxa have no distance to any of the rest: {}; use --model p if they are saturated, lower \
             --min-overlap if they are partial, or leave them out",
            some_names(&lost)
        )))
    }
}

/// The leaves that the fewest branches part from a spot, where those of no length do not count. In an outbreak many
/// meet at one point, and relatives that are placed there must get the same home, whichever of them each is on.
fn nearest_leaves(tree: &Phylogram, spot: &Spot) -> Vec<usize> {
    /// Of the taxon's distances: far less than one change, and more than a fit leaves of a zero.
    const NO_LENGTH: f64 = 1e-3;
    let steps = |length: f64| usize::from(length > NO_LENGTH * spot.typical_distance);
    let down = 2 * spot.branch as u32;
    let (below, above) = (steps(tree.lengths[spot.branch] - spot.offset), steps(spot.offset));
    // A taxon that shares some of a clade's stem is that clade's relative. The first branch is the anchor's.
    let mut open = match spot.branch {
        0 if below > 0 => vec![(down + 1, 0)],
        1.. if above > 0 => vec![(down, 0)],
        _ => vec![(down, below), (down + 1, above)],
    };
    let (mut found, mut fewest) = (Vec::new(), usize::MAX);
    while let Some((arc, count)) = open.pop() {
        if count > fewest {
            continue;
        }
        if !tree.topology.arc(arc).is_tip() {
            open.extend(tree.topology.arc(arc).next.map(|next| (next, count + steps(tree.lengths[next as usize / 2]))));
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

/// Gives each waiting member to the window of its home. So many of them, the first, are `newcomers`.
fn shares(state: &State, partition: &Partition, newcomers: usize, members: usize) -> Vec<Share> {
    let topology = &state.tree.topology;
    let mut window_of = vec![0; members];
    for (number, region) in partition.regions.iter().enumerate() {
        for &leaf in region.leaves.iter().filter(|&&leaf| topology.arc(leaf).is_tip()) {
            window_of[topology.taxon(leaf) as usize] = number;
        }
    }
    let mut shares: Vec<Share> =
        partition.regions.iter().map(|_| Share { joining: Vec::new(), waiting: Vec::new() }).collect();
    for (place, &waiting) in state.waiting.iter().enumerate() {
        let share = &mut shares[window_of[waiting.home as usize]];
        if place < newcomers {
            share.joining.push(waiting.member);
        } else {
            share.waiting.push(waiting);
        }
    }
    shares
}
