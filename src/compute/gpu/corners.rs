//! Fills the tables of corners: square, symmetric, and in 64-bit fixed point.

use super::kernels::Kernel;
use super::packed::{Batch, PackedTree};
use super::recording::{Recording, Slice, words};
use super::store::{CORNER_BYTES, Piece, Store};

/// A cell of a table costs about as much as so many pairs of a sweep, in each of the two kernels.
const CELL_WORK: usize = 2;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Stretch {
    job: u32,
    first_position: u32,
    rows: u32,
    table_row: u32,
    matrix_row: u32,
}

struct Filling<'a> {
    recording: &'a mut Recording,
    store: &'a Store,
    batch: Batch,
    /// For each tree, the last row of its table so far.
    carried: Slice,
}

/// Records the table of each `(seat, tree)`. Seats that come in order share their dispatches.
pub(super) fn record(recording: &mut Recording, store: &Store, trees: &[(usize, &PackedTree)]) {
    let batch = Batch::new(recording, &trees.iter().map(|tree| tree.1).collect::<Vec<_>>());
    let carried = recording.scratch(CORNER_BYTES * store.taxa * trees.len());
    let mut filling = Filling { recording, store, batch, carried };
    if store.matrices.holds_seats_whole() {
        filling.directly(trees);
    } else {
        for (job, &(seat, packed)) in trees.iter().enumerate() {
            filling.by_stages(job, seat, packed);
        }
    }
    filling.recording.release(filling.carried);
}

impl Stretch {
    fn new(job: usize, piece: &Piece, matrix_row: usize) -> Self {
        bytemuck::cast(words([job, piece.rows.start, piece.rows.len(), piece.band_row, matrix_row]))
    }
}

impl Filling<'_> {
    fn most_rows(&self) -> usize {
        self.store.limits.work / (CELL_WORK * self.store.taxa)
    }

    fn directly(&mut self, trees: &[(usize, &PackedTree)]) {
        let Store { taxa, matrices, tables, .. } = self.store;
        let mut stretches = Vec::new();
        for (job, &(seat, _)) in trees.iter().enumerate() {
            let (matrix_band, matrix_row) = matrices.locate(seat, 0);
            for piece in tables.pieces(seat, *taxa, self.most_rows()) {
                stretches.push(((matrix_band, piece.band), Stretch::new(job, &piece, matrix_row)));
            }
        }
        // A stretch goes on from the one before it in its table, so those two cannot share a dispatch.
        for alike in stretches.chunk_by(|a, b| a.0 == b.0 && a.1.job != b.1.job) {
            let (matrix_band, table_band) = alike[0].0;
            for some in alike.chunks((self.most_rows() / taxa).max(1)) {
                let some: Vec<Stretch> = some.iter().map(|entry| entry.1).collect();
                self.dispatch(&some, &matrices.buffers[matrix_band], table_band, false);
            }
        }
    }

    /// The rows for a stretch lie in any bands of a large matrix, so they are copied together first. A dispatch
    /// for each two bands would make their number grow as n^4.
    fn by_stages(&mut self, job: usize, seat: usize, packed: &PackedTree) {
        let Store { taxa, matrices, tables, limits, .. } = self.store;
        for piece in tables.pieces(seat, *taxa, self.most_rows().min(limits.scratch / matrices.row_bytes)) {
            let stage = self.recording.scratch(piece.rows.len() * matrices.row_bytes);
            let rows: Vec<usize> = packed.tips[piece.rows.clone()].iter().map(|tip| tip.stored as usize).collect();
            let mut offset = 0;
            for run in rows.chunk_by(|&a, &b| b == a + 1 && matrices.locate(seat, b).1 > 0) {
                let from = matrices.rows(seat, run[0], run.len());
                let to = stage.part(offset, from.bytes.len());
                offset += from.bytes.len();
                self.recording.copy(from, to);
            }
            self.dispatch(&[Stretch::new(job, &piece, 0)], &stage, piece.band, true);
            self.recording.release(stage);
        }
    }

    fn dispatch(&mut self, stretches: &[Stretch], matrix: &Slice, table_band: usize, is_staged: bool) {
        let Self { recording, store, batch, carried } = self;
        let rows = stretches.iter().map(|stretch| stretch.rows as usize).max().unwrap_or(0);
        let parameters = words([store.taxa, store.is_half(), stretches.len(), rows, usize::from(is_staged)]);
        let (list, table) = (recording.input(stretches), &store.tables.buffers[table_band]);
        let work = CELL_WORK * stretches.len() * rows * store.taxa;
        let slices = [&batch.jobs, &batch.tips, &batch.nodes, matrix, &list, table];
        recording.dispatch(Kernel::CornerRows, &parameters, &slices, stretches.len() * rows, work);
        let groups = stretches.len() * store.taxa.div_ceil(8);
        recording.dispatch(Kernel::CornerColumns, &parameters, &[&list, carried, table], groups, work);
    }
}
