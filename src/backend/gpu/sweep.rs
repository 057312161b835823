//! Sweeps of a batch of trees: the residual kernel, then the split-sum kernel.

use super::kernels::Kernel;
use super::plan::{Node, Plan};
use super::recorder::{Recorder, Results, SUBMISSION_WORK, Ticket};
use super::store::{Batch, Store};
use crate::backend::Sums;

/// Records the sweep of each `(seat, plan)`, and returns where each one's results will be.
pub(super) fn record(recorder: &mut Recorder<'_>, store: &Store, trees: &[(usize, &Plan)]) -> Vec<(Ticket, usize)> {
    let (gpu, cells) = (recorder.gpu, 2 * store.taxa);
    let mut places = Vec::with_capacity(trees.len());
    for trees in trees.chunks(gpu.limits.binding / (cells * size_of::<Node>())) {
        let batch = Batch::new(gpu, &trees.iter().map(|&(seat, plan)| (seat, plan, plan.job)).collect::<Vec<_>>());
        let (sums, results) = (gpu.storage(12 * cells * trees.len()), gpu.storage(4 * cells * trees.len()));
        for tiles in store.tiles(gpu, &batch, SUBMISSION_WORK) {
            tiles.dispatch(recorder, Kernel::Residuals, &[&batch.nodes, &sums, tiles.matrix], [0, 0]);
        }
        let buffers = [&batch.nodes, &sums, &results];
        recorder.dispatch(Kernel::SplitSums, &[store.taxa, trees.len()], &buffers, trees.len(), cells * trees.len());
        let ticket = recorder.download(&results, 4 * cells * trees.len());
        places.extend((0..trees.len()).map(|tree| (ticket, tree * cells)));
    }
    places
}

pub(super) fn read(results: &Results, (ticket, start): (Ticket, usize), plan: &Plan) -> Sums {
    let (splits, squares) = results.get::<u32>(ticket)[start..][..plan.nodes.len()].split_at(plan.nodes.len() - 3);
    let squares = squares.iter().rev().fold(0.0, |lower, &word| f64::from(word) + lower / 2f64.powi(32));
    Sums {
        splits: splits.iter().map(|&bits| f64::from(f32::from_bits(bits)) / f64::from(plan.job.scale)).collect(),
        sum_of_squares: squares / f64::from(plan.job.other_scale),
    }
}
