//! The twin of the shaders that join neighbours in rounds. It only checks them: the CPU joins exactly, and faster.

use crate::base::Result;
use crate::compute::backend::{Cluster, Clusters, Partner};
use crate::data::{NONE, Problem, Triangle};

pub(crate) struct CpuClusters {
    /// By the numbers of the last round; NaN where missing.
    pub distances: Triangle,
    /// The number of the cluster in each slot.
    numbers: Vec<usize>,
}

impl CpuClusters {
    pub fn new(problem: &Problem<'_>) -> Self {
        let distances = Triangle::from_fn(problem.taxa(), |i, j| match problem.pair(i, j) {
            (distance, weight) if weight > 0.0 => distance,
            _ => f64::NAN,
        });
        Self { distances, numbers: (0..problem.taxa()).collect() }
    }

    /// The earlier number of each half, and the length of its branch.
    fn halves(&self, cluster: Cluster) -> impl Iterator<Item = (usize, f64)> {
        let halves = cluster.slots.into_iter().zip(cluster.lengths).filter(|half| half.0 != NONE);
        halves.map(|(slot, length)| (self.numbers[slot as usize], length.into()))
    }

    /// The other clusters that one has a distance to.
    fn known(&self, own: usize) -> impl Iterator<Item = (usize, f64)> {
        let others = (0..self.distances.size()).filter(move |&other| other != own);
        others.map(move |other| (other, self.distances.get(own, other))).filter(|pair| !pair.1.is_nan())
    }
}

/// NaN if there are no values.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

impl Clusters for CpuClusters {
    fn regroup(&mut self, clusters: &[Cluster]) -> Result<Vec<Partner>> {
        let count = clusters.len();
        self.distances = Triangle::from_fn(count, |i, j| {
            let pairs = self.halves(clusters[i]).flat_map(|x| self.halves(clusters[j]).map(move |y| (x, y)));
            mean(pairs.map(|(x, y)| self.distances.get(x.0, y.0) - x.1 - y.1).filter(|distance| !distance.is_nan()))
        });
        for (number, cluster) in clusters.iter().enumerate() {
            self.numbers[cluster.slots[0] as usize] = number;
        }
        let spread = |own| mean(self.known(own).map(|pair| pair.1)) * (count - 1) as f64 / (count - 2) as f64;
        let spreads: Vec<f64> = (0..count).map(spread).collect();
        let partner = |own: usize| {
            let best = self.known(own).min_by(|a, b| (a.1 - spreads[a.0]).total_cmp(&(b.1 - spreads[b.0])));
            Partner {
                cluster: best.map(|best| best.0),
                distance: best.map_or(0.0, |best| best.1),
                spread: spreads[own],
            }
        };
        Ok((0..count).map(partner).collect())
    }

    fn distances(&mut self, _clusters: &[Cluster]) -> Result<Triangle> {
        Ok(self.distances.clone())
    }
}
