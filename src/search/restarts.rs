//! Ways out of a local optimum: shaking the weights, and crossing two trees.

use std::collections::HashMap;

use super::Moves;
use super::climb::{Objective, Scored, Trail, climb};
use super::clock::Clock;
use super::least_squares::LeastSquares;
use crate::backend::cpu;
use crate::error::Result;
use crate::matrix::Problem;
use crate::monitor::Monitor;
use crate::random::{Purpose, Random};
use crate::tree::{NONE, Phylogram};

/// How to restart a search.
pub(crate) struct Restarts<'a> {
    /// Stop after this many restarts in a row without a gain.
    pub patience: usize,
    pub seed: u64,
    pub problem: &'a Problem<'a>,
    pub is_clock: bool,
    pub nonnegative: bool,
}

impl Restarts<'_> {
    /// Climbs, then climbs again and again from shaken versions of the best tree.
    pub fn climb<O: Objective>(&self, objective: &mut O, best: &mut Trail<'_>) -> Result<()> {
        climb(objective, best)?;
        let (mut restart, mut last_gain) = (0, 0);
        while restart < last_gain + self.patience && best.tree.topology.tips() > 4 && !best.monitor.is_cancelled() {
            restart += 1;
            let listener = &mut |_| {};
            let mut other = Trail { tree: best.tree.clone(), score: best.score, monitor: best.monitor, listener };
            self.shake(&mut other, &mut Random::new(self.seed, Purpose::Restart, restart as u64))?;
            climb(objective, &mut other)?;
            if other.tree.topology == best.tree.topology {
                continue;
            }
            let (base, donor) =
                if other.score < best.score { (&other.tree, &best.tree) } else { (&best.tree, &other.tree) };
            if let Some(hybrid) =
                cross(objective, &Crossing::new(base, donor), other.score.min(best.score), best.monitor)?
            {
                other.tree = hybrid;
                climb(objective, &mut other)?;
            }
            if other.score < best.score - 10.0 * objective.threshold(best.score) {
                (best.tree, best.score, last_gain) = (other.tree, other.score, restart);
                (best.listener)(best.score);
            }
        }
        Ok(())
    }

    /// Climbs with a random factor on each taxon's weights, which leads to another good tree nearby.
    fn shake(&self, trail: &mut Trail<'_>, random: &mut Random) -> Result<()> {
        let spread = 0.5 + 1.5 * random.uniform();
        let factor = |taxon| (taxon, (spread * (random.normal().clamp(-2.0, 2.0) - 2.0)).exp());
        let shaken = self.problem.view((0..self.problem.taxa()).map(factor));
        if self.is_clock {
            return climb(&mut Clock::new(&shaken, Moves::Spr, self.nonnegative), trail);
        }
        climb(&mut LeastSquares::new(&mut *cpu::for_search(&shaken), &shaken, Moves::Spr, self.nonnegative), trail)
    }
}

/// The base tree with those of the donor's regions that improve on its `score`, if there are any.
fn cross<O: Objective>(
    objective: &mut O,
    crossing: &Crossing<'_>,
    score: f64,
    monitor: &Monitor,
) -> Result<Option<Phylogram>> {
    let mut better = Vec::new();
    for region in crossing.regions.chunks(1).take_while(|_| crossing.regions.len() > 1 && !monitor.is_cancelled()) {
        let mut hybrid: Scored<O::State> = objective.evaluate(vec![crossing.hybrid(region)])?.remove(0);
        objective.settle(&mut hybrid, 0.0)?;
        better.extend((hybrid.score < score - objective.threshold(score)).then_some(region[0]));
    }
    Ok((!better.is_empty()).then(|| crossing.hybrid(&better)))
}

/// Two trees that differ in separate regions. A region is a connected set of branches whose splits only
/// one tree has; the other tree resolves the same subtrees there in its own way.
struct Crossing<'a> {
    base: &'a Phylogram,
    donor: &'a Phylogram,
    /// For each of the donor's branches, the base's branch with the same split, or [`NONE`].
    shared: Vec<u32>,
    /// The donor's branch above each region.
    regions: Vec<usize>,
}

impl<'a> Crossing<'a> {
    fn new(base: &'a Phylogram, donor: &'a Phylogram) -> Self {
        let known: HashMap<u128, u32> = base.topology.fingerprints().into_iter().zip(0..).collect();
        let shared: Vec<u32> =
            donor.topology.fingerprints().iter().map(|split| *known.get(split).unwrap_or(&NONE)).collect();
        let differs_below = |&branch: &usize| {
            donor.topology.children(branch).is_some_and(|below| below.iter().any(|&b| shared[b] == NONE))
        };
        let regions = (0..shared.len()).filter(|&branch| shared[branch] != NONE).filter(differs_below).collect();
        Self { base, donor, shared, regions }
    }

    /// The base tree with the donor's version of some regions.
    fn hybrid(&self, regions: &[usize]) -> Phylogram {
        let mut arena = self.base.arena();
        let own_length = |branch: usize| self.donor.lengths[branch];
        for &top in regions {
            *arena.length_mut(2 * self.shared[top]) = own_length(top);
            let mut stack = vec![(top, 2 * self.shared[top])];
            while let Some((branch, arc)) = stack.pop() {
                let children = self.donor.topology.children(branch).expect("a region has inner branches");
                let [a, b] = children.map(|child| {
                    let below =
                        if self.shared[child] == NONE { arena.add_branch(NONE) } else { 2 * self.shared[child] };
                    *arena.length_mut(below) = own_length(child);
                    stack.extend((self.shared[child] == NONE).then_some((child, below)));
                    below
                });
                arena.join(arc ^ 1, a, b);
            }
        }
        arena.finish()
    }
}
