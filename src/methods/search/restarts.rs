//! Ways out of a local optimum: shaking the weights, and crossing two trees.

use super::Moves;
use super::climb::{Objective, Scored, Trail, climb};
use super::clock::Clock;
use super::crossing::Crossing;
use super::least_squares::LeastSquares;
use crate::base::{Monitor, Purpose, Random, Result};
use crate::compute::cpu;
use crate::data::{Phylogram, Problem};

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
        while restart < last_gain + self.patience && best.tree.topology.tips() > 4 && !best.is_cancelled() {
            restart += 1;
            let listener = &mut |_| {};
            let mut other = Trail { tree: best.tree.clone(), score: best.score, limits: best.limits, listener };
            self.shake(&mut other, &mut Random::new(self.seed, Purpose::Restart, restart as u64))?;
            climb(objective, &mut other)?;
            if other.tree.topology == best.tree.topology {
                continue;
            }
            let (base, donor) =
                if other.score < best.score { (&other.tree, &best.tree) } else { (&best.tree, &other.tree) };
            if let Some(hybrid) =
                cross(objective, &Crossing::new(base, donor), other.score.min(best.score), best.limits.monitor)?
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
        climb(&mut LeastSquares::new(&mut *cpu::for_search(&shaken), Moves::Spr, self.nonnegative), trail)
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
    if crossing.regions.len() < 2 {
        return Ok(None);
    }
    for &region in &crossing.regions {
        if monitor.is_cancelled() {
            break;
        }
        let mut hybrid: Scored<O::State> = objective.evaluate(vec![crossing.hybrid(&[region])])?.remove(0);
        objective.settle(&mut hybrid, 0.0)?;
        if hybrid.score < score - objective.threshold(score) {
            better.push(region);
        }
    }
    Ok((!better.is_empty()).then(|| crossing.hybrid(&better)))
}
