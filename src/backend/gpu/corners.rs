//! The corner tables on the device: square, symmetric, and in 64-bit fixed point.

use std::sync::Arc;

use super::device::Gpu;
use super::kernels::Kernel;
use super::plan::{Job, Plan};
use super::recorder::Recorder;
use super::store::{Bands, Batch, Store};

const CORNER_BYTES: usize = 16;
const PATH_BYTES: usize = 64 << 20;
/// What the tables of a batch may take. Seats beyond that share tables, and take turns.
const TABLE_BYTES: usize = 512 << 20;

pub(super) struct Tables {
    pub taxa: usize,
    pub bands: Bands,
    /// The path lengths of the tiles in hand.
    pub paths: wgpu::Buffer,
    carried: wgpu::Buffer,
    /// The tree that each table was last filled for.
    holders: Vec<Option<Arc<Plan>>>,
}

impl Tables {
    pub fn new(gpu: &Gpu, store: &Store, seats: usize) -> Self {
        let taxa = store.taxa;
        // The arcs of all the tables' trees must fit one binding.
        let count = (TABLE_BYTES / (CORNER_BYTES * taxa * taxa)).min(gpu.limits.binding / (64 * taxa)).clamp(1, seats);
        Self {
            taxa,
            bands: Bands::new(gpu, count * taxa, CORNER_BYTES * taxa, 1),
            paths: gpu.storage(
                (4 * count * taxa * taxa.next_multiple_of(store.tile_rows)).min(PATH_BYTES).min(gpu.limits.binding),
            ),
            carried: gpu.storage(CORNER_BYTES * count * taxa),
            holders: vec![None; count],
        }
    }

    /// Seats with the same turn have different tables.
    pub fn turn(&self, seat: usize) -> usize {
        seat / self.holders.len()
    }

    /// The row of cut 1 in a seat's table.
    pub fn first_row(&self, seat: usize) -> usize {
        seat % self.holders.len() * self.taxa
    }

    /// Each band with the rows that it holds.
    pub fn each_band(&self) -> impl Iterator<Item = (&wgpu::Buffer, [usize; 2])> {
        let rows = self.bands.rows_each;
        self.bands.buffers.iter().enumerate().map(move |(band, buffer)| (buffer, [band * rows, (band + 1) * rows]))
    }

    /// Fills the tables of seats that have one turn, unless they hold these trees already.
    pub fn fill(&mut self, recorder: &mut Recorder<'_>, store: &Store, trees: &[(usize, &Arc<Plan>)]) {
        let (taxa, mut stale) = (self.taxa, Vec::new());
        for &(seat, plan) in trees {
            let table_row = self.first_row(seat);
            if self.holders[table_row / taxa].replace(plan.clone()).is_none_or(|held| !Arc::ptr_eq(&held, plan)) {
                let mut job: Job = plan.job;
                job.table_row = table_row as u32;
                stale.push((seat, &**plan, job));
            }
        }
        if stale.is_empty() {
            return;
        }
        let stretches = |[from, to]: [usize; 2]| -> Vec<[u32; 4]> {
            let firsts =
                stale.iter().map(|tree| tree.2.table_row as usize).filter(|&first| first < to && first + taxa > from);
            let stretch = |first: usize| {
                [
                    first / taxa,
                    first.max(from) - from,
                    to.min(first + taxa) - first.max(from),
                    usize::from(first >= from),
                ]
            };
            firsts.map(|first| stretch(first).map(|value| value as u32)).collect()
        };
        let touched: Vec<_> = self
            .each_band()
            .map(|(band, rows)| (band, rows, stretches(rows)))
            .filter(|band| !band.2.is_empty())
            .collect();
        let batch = Batch::new(recorder.gpu, &stale);
        for tiles in store.tiles(recorder.gpu, &batch, self.paths.size() as usize / 4) {
            tiles.dispatch(recorder, Kernel::PathLengths, &[&batch.nodes, &self.paths], [0, 0]);
            touched.iter().for_each(|&(band, rows, _)| {
                tiles.dispatch(recorder, Kernel::CornerRows, &[&self.paths, band, tiles.matrix], rows)
            });
        }
        for (band, _, stretches) in &touched {
            let (groups, work) =
                (stretches.len() * taxa.div_ceil(8), stretches.iter().map(|s| s[2] as usize * taxa).sum());
            let buffers = [&recorder.gpu.upload(stretches), &self.carried, band];
            recorder.dispatch(Kernel::CornerColumns, &[taxa, stretches.len()], &buffers, groups, work);
        }
    }
}
