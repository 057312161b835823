//! Sweeps of a batch of trees: the residual kernel, then the split-sum kernel.

use super::kernels::Kernel;
use super::packed::{Batch, Node, PackedTree};
use super::recording::{Recording, Results, Slice, words};
use super::store::Store;
use crate::compute::backend::Sums;

/// A sum in 96-bit fixed point.
const SUM_BYTES: usize = 12;

/// Records the sweep of each `(seat, tree)`, and returns where each one's results will be.
pub(super) fn record(recording: &mut Recording, store: &Store, trees: &[(usize, &PackedTree)]) -> Vec<Slice> {
    let Store { taxa, tile_rows, limits, .. } = *store;
    let cells = 2 * taxa;
    let mut outputs = Vec::with_capacity(trees.len());
    for trees in trees.chunks(limits.binding / (cells * size_of::<Node>())) {
        let batch = Batch::new(recording, &trees.iter().map(|tree| tree.1).collect::<Vec<_>>());
        let sums = recording.zeroed_scratch(SUM_BYTES * cells * trees.len());
        let results = recording.output(4 * cells * trees.len());
        let at_once = (limits.work / (tile_rows * taxa)).clamp(1, limits.binding / size_of::<[u32; 3]>());
        for (matrix, tiles) in store.matrices.buffers.iter().zip(tiles_by_band(store, trees)) {
            for tiles in tiles.chunks(at_once) {
                let parameters = words([taxa, store.is_half(), tiles.len(), tile_rows]);
                let slices = [&batch.jobs, &batch.tips, &batch.nodes, matrix, &recording.input(tiles), &sums];
                let (groups, work) = (tiles.len() * taxa.div_ceil(64), tiles.len() * tile_rows * taxa);
                recording.dispatch(Kernel::Residuals, &parameters, &slices, groups, work);
            }
        }
        let slices = [&batch.nodes, &sums, &results];
        recording.dispatch(Kernel::SplitSums, &words([taxa, trees.len()]), &slices, trees.len(), cells * trees.len());
        recording.release(sums);
        outputs.extend((0..trees.len()).map(|tree| results.part(4 * cells * tree, 4 * cells)));
    }
    outputs
}

/// Each tile as its tree, its first row, and that row's place in the band.
fn tiles_by_band(store: &Store, trees: &[(usize, &PackedTree)]) -> Vec<Vec<[u32; 3]>> {
    let mut by_band = vec![Vec::new(); store.matrices.buffers.len()];
    for (job, &(seat, _)) in trees.iter().enumerate() {
        for tile in store.matrices.pieces(seat, store.taxa, store.tile_rows) {
            by_band[tile.band].push(words([job, tile.rows.start, tile.band_row]));
        }
    }
    by_band
}

pub(super) fn read(results: &Results, output: &Slice, packed: &PackedTree) -> Sums {
    let (splits, squares) = results.get::<u32>(output).split_at(packed.nodes.len() - 3);
    let squares = squares.iter().rev().fold(0.0, |lower, &word| f64::from(word) + lower / 2f64.powi(32));
    Sums {
        splits: splits.iter().map(|&bits| f64::from(f32::from_bits(bits)) / f64::from(packed.job.scale)).collect(),
        sum_of_squares: squares / f64::from(packed.job.other_scale),
    }
}
