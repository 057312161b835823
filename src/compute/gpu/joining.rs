//! The rounds of neighbour joining, on a seat's square matrix.

use std::collections::BTreeMap;

use super::device::PIECE_BYTES;
use super::hub::Seat;
use super::kernels::Kernel;
use super::recording::words;
use crate::base::Result;
use crate::compute::backend::{Cluster, Clusters, Partner};
use crate::data::{NONE, Triangle};

pub(super) struct GpuClusters<'a>(pub &'a Seat);

/// A cluster's number, and the rows of its halves in their bands.
type Task = [u32; 3];

impl GpuClusters<'_> {
    /// By the bands of the two halves.
    fn tasks(&self, clusters: &[Cluster]) -> BTreeMap<(usize, usize), Vec<Task>> {
        let matrices = &self.0.hub.store.matrices;
        let mut tasks: BTreeMap<_, Vec<Task>> = BTreeMap::new();
        for (number, Cluster { slots: [first, second], .. }) in clusters.iter().enumerate() {
            let second = if *second == NONE { first } else { second };
            let [first, second] = [first, second].map(|&slot| matrices.locate(self.0.index, slot as usize));
            tasks.entry((first.0, second.0)).or_default().push(words([number, first.1, second.1]));
        }
        tasks
    }
}

impl Clusters for GpuClusters<'_> {
    fn regroup(&mut self, clusters: &[Cluster]) -> Result<Vec<Partner>> {
        let (store, mut recording, count) = (&self.0.hub.store, self.0.recording(), clusters.len());
        let bands = &store.matrices.buffers;
        let (list, nothing) = (recording.input(clusters), recording.nothing());
        let (spreads, partners) = (recording.output(4 * count), recording.output(8 * count));
        let by_bands = self.tasks(clusters);
        // A partner can be chosen only when every row has been joined.
        for kernel in [Kernel::JoinRows, Kernel::JoinPartners] {
            for (&(first, second), tasks) in &by_bands {
                for tasks in tasks.chunks((store.limits.work / store.taxa).max(1)) {
                    let last = match (kernel, first == second) {
                        (Kernel::JoinPartners, _) => &partners,
                        (_, true) => &nothing,
                        (_, false) => &bands[second],
                    };
                    let parameters =
                        words([store.taxa, store.is_half(), count, tasks.len(), usize::from(first != second)]);
                    let slices = [&list, &recording.input(tasks), &spreads, &bands[first], last];
                    recording.dispatch(kernel, &parameters, &slices, tasks.len(), tasks.len() * store.taxa);
                }
            }
        }
        let results = self.0.run(recording)?;
        let partner = |(&[cluster, distance], &spread): (&[u32; 2], &f32)| Partner {
            cluster: ((cluster as usize) < count).then_some(cluster as usize),
            distance: f32::from_bits(distance).into(),
            spread: spread.into(),
        };
        Ok(results.get(&partners).iter().zip(results.get(&spreads)).map(partner).collect())
    }

    fn distances(&mut self, clusters: &[Cluster]) -> Result<Triangle> {
        /// The shader marks a missing distance with a number far below this.
        const LEAST_DISTANCE: f32 = -1e30;
        let (store, count) = (&self.0.hub.store, clusters.len());
        let mut distances = Triangle::zeros(count);
        for ((band, _), tasks) in self.tasks(clusters) {
            for tasks in tasks.chunks((PIECE_BYTES.min(store.limits.binding) / (4 * count)).max(1)) {
                let mut recording = self.0.recording();
                let rows = recording.output(4 * count * tasks.len());
                let slices =
                    [&recording.input(clusters), &recording.input(tasks), &rows, &store.matrices.buffers[band]];
                let parameters = words([store.taxa, store.is_half(), count, tasks.len()]);
                recording.dispatch(Kernel::JoinRemains, &parameters, &slices, tasks.len(), tasks.len() * count);
                let results = self.0.run(recording)?;
                for (&[i, ..], row) in tasks.iter().zip(results.get::<f32>(&rows).chunks(count)) {
                    for (j, &distance) in row[..i as usize].iter().enumerate() {
                        distances.set(
                            i as usize,
                            j,
                            if distance > LEAST_DISTANCE { distance.into() } else { f64::NAN },
                        );
                    }
                }
            }
        }
        Ok(distances)
    }
}
