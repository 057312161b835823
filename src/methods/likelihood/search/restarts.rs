//! Ways out of a region's local optimum: climbing again from perturbed trees, and crossing the result with the best one.

use super::region::{Effort, RegionSearch};
use crate::base::{Purpose, Random, parallel};
use crate::data::{ArcNumber, NONE, Phylogram};
use crate::methods::likelihood::Restarts;
use crate::methods::search::crossing::Crossing;

/// The restarts that are made side by side. The number is fixed, so that the threads do not change the result.
pub(super) const AT_ONCE: usize = 2;
/// A smaller gain of log-likelihood is kept, but does not make the search go on.
const WORTHWHILE_GAIN: f64 = 0.25;
/// The fewest and the most random interchanges that a restart tries for each leaf. About half fall on inner branches.
const SHAKES: [f64; 2] = [0.5, 2.5];
/// One restart in so many climbs by far regrafts, which take twice as long.
const FAR_PERIOD: usize = 4;

/// A tree on the leaves of a region, with its log-likelihood there.
struct Scored {
    tree: Phylogram,
    height: f64,
}

impl RegionSearch<'_> {
    /// Returns the best tree that restarts from `tree` lead to, and the number of its new splits. `number` is the region's.
    pub fn restarted(&self, tree: &Phylogram, restarts: Restarts, number: usize) -> (Phylogram, usize) {
        let mut best = self.scored(tree.clone());
        let (mut done, mut last_gain) = (0, 0);
        while done < last_gain + restarts.patience && !self.monitor.is_cancelled() {
            let others = parallel::map(done..done + AT_ONCE, 1, |restart| {
                let index = (number as u64) << 32 | restart as u64;
                let shaken = self.shaken(&best.tree, &mut Random::new(restarts.seed, Purpose::Shake, index));
                let open = vec![true; shaken.lengths.len()];
                let (climbed, _) = self.climb(&shaken, Effort::Interchanges, open);
                let effort =
                    if restart % FAR_PERIOD == FAR_PERIOD - 1 { Effort::FarRegrafts } else { Effort::Regrafts };
                self.climb_where_new(climbed, &best.tree, effort)
            });
            done += AT_ONCE;
            let before = best.height;
            for other in others {
                best = self.crossed(best, other);
            }
            if best.height > before + WORTHWHILE_GAIN + self.least_gain {
                last_gain = done;
            }
        }
        let moves = new_splits(&best.tree, tree).into_iter().filter(|&is_new| is_new).count();
        (best.tree, moves)
    }

    fn scored(&self, tree: Phylogram) -> Scored {
        let mut window = self.window(&tree);
        Scored { height: window.log_likelihood(window.outward(0)), tree }
    }

    /// Returns the tree after random interchanges that keep the constraint.
    fn shaken(&self, tree: &Phylogram, random: &mut Random) -> Phylogram {
        let (mut arena, mut keys) = (tree.arena(), self.constraint.arc_keys(&tree.topology));
        let [fewest, most] = SHAKES.map(|share| share * tree.topology.tips() as f64);
        for _ in 0..(fewest + (most - fewest) * random.uniform()) as usize {
            let arc = random.below(arena.next.len());
            let ([a, b], mut ahead) = (arena.next[arc.reversed()], arena.next[arc]);
            random.shuffle(&mut ahead);
            let [c, d] = ahead;
            let key = |arc: u32| keys[arc as usize];
            if a == NONE || c == NONE || self.constraint.stops(key(a), [key(c), key(d)]) {
                continue;
            }
            (keys[arc.reversed()], keys[arc]) = (key(a) ^ key(c), key(b) ^ key(d));
            arena.join(arc as u32, a, c);
            arena.join(arc.reversed() as u32, b, d);
        }
        arena.finish()
    }

    /// Climbs, beginning near the splits that a `known` tree lacks.
    fn climb_where_new(&self, tree: Phylogram, known: &Phylogram, effort: Effort) -> Scored {
        let mut open = new_splits(&tree, known);
        for _ in 0..super::REOPENED {
            open = tree.topology.widened(&open);
        }
        self.scored(self.climb(&tree, effort, open).0)
    }

    /// Returns the better of two trees, with those parts of the other that improve on it.
    fn crossed(&self, best: Scored, other: Scored) -> Scored {
        let (base, donor) = if other.height > best.height { (&other, &best) } else { (&best, &other) };
        let crossing = Crossing::new(&base.tree, &donor.tree);
        let mut hybrid = Scored { tree: base.tree.clone(), height: base.height };
        let mut taken = Vec::new();
        if crossing.regions.len() > 1 {
            for &part in &crossing.regions {
                taken.push(part);
                let trial = self.scored(crossing.hybrid(&taken));
                if trial.height > hybrid.height + self.least_gain && self.constraint.is_met_by(&trial.tree.topology) {
                    hybrid = trial;
                } else {
                    taken.pop();
                }
            }
        }
        if hybrid.height <= best.height + self.least_gain {
            return best;
        }
        let climbed = self.climb_where_new(hybrid.tree.clone(), &best.tree, Effort::FarRegrafts);
        if climbed.height > hybrid.height { climbed } else { hybrid }
    }
}

/// Marks the branches of a tree whose splits a `known` one lacks.
fn new_splits(tree: &Phylogram, known: &Phylogram) -> Vec<bool> {
    let known: std::collections::HashSet<u128> = known.topology.fingerprints().into_iter().collect();
    tree.topology.fingerprints().iter().map(|split| !known.contains(split)).collect()
}
