//! The matrices of a batch on the device, and the dispatches that visit all their pairs.

use half::{bf16, f16};

use super::device::Gpu;
use super::kernels::{Kernel, scratch_vectors};
use super::plan::{Job, Plan};
use super::recorder::Recorder;
use crate::backend::patch::MAX_LEAVES;
use crate::error::Result;
use crate::hardware::Precision;
use crate::matrix::{Problem, Row};

/// Rows that one invocation sums; it bounds the loops of the tile kernels.
const TILE_ROWS: usize = 64;
/// Bytes of a matrix that are encoded on the host at a time.
const STAGING_BYTES: usize = 512 << 20;

/// Rows of equal length, spread over as many buffers as the binding limit requires.
pub(super) struct Bands {
    pub buffers: Vec<wgpu::Buffer>,
    pub rows_each: usize,
}

impl Bands {
    /// A band holds a whole number of `groups` of rows.
    pub fn new(gpu: &Gpu, rows: usize, row_bytes: usize, group: usize) -> Self {
        let rows_each = (gpu.limits.binding / row_bytes).min(1 << 15) / group * group;
        let buffers =
            (0..rows).step_by(rows_each).map(|first| gpu.storage(rows_each.min(rows - first) * row_bytes)).collect();
        Self { buffers, rows_each }
    }

    /// The band that holds a row, and the row's place in it.
    pub fn locate(&self, row: usize) -> (usize, usize) {
        (row / self.rows_each, row % self.rows_each)
    }
}

/// Square matrices, one for each seat, each padded to whole tiles.
pub(super) struct Store {
    pub taxa: usize,
    precision: Precision,
    pub tile_rows: usize,
    matrices: Bands,
}

/// The trees of a batch on the device.
pub(super) struct Batch {
    /// Whose matrix each tree is measured against.
    seats: Vec<usize>,
    jobs: wgpu::Buffer,
    tips: wgpu::Buffer,
    pub nodes: wgpu::Buffer,
}

impl Batch {
    pub fn new(gpu: &Gpu, trees: &[(usize, &Plan, Job)]) -> Self {
        Self {
            seats: trees.iter().map(|tree| tree.0).collect(),
            jobs: gpu.upload(&trees.iter().map(|tree| tree.2).collect::<Vec<_>>()),
            tips: gpu.upload(&trees.iter().map(|tree| &tree.1.tips[..]).collect::<Vec<_>>().concat()),
            nodes: gpu.upload(&trees.iter().map(|tree| &tree.1.nodes[..]).collect::<Vec<_>>().concat()),
        }
    }
}

/// Some tiles of a batch, all from one band of the matrices.
pub(super) struct Tiles<'a> {
    store: &'a Store,
    batch: &'a Batch,
    count: usize,
    list: wgpu::Buffer,
    pub matrix: &'a wgpu::Buffer,
}

impl Tiles<'_> {
    /// Runs a kernel over the tiles' pairs. `table_rows` are the rows of the corner table among its `buffers`.
    pub fn dispatch(
        &self,
        recorder: &mut Recorder<'_>,
        kernel: Kernel,
        buffers: &[&wgpu::Buffer],
        table_rows: [usize; 2],
    ) {
        let Store { taxa, tile_rows, precision, .. } = *self.store;
        let parameters =
            [taxa, self.count, tile_rows, usize::from(precision == Precision::F16), table_rows[0], table_rows[1]];
        let groups = self.count * if matches!(kernel, Kernel::CornerRows) { tile_rows } else { taxa.div_ceil(64) };
        let buffers = [&[&self.list, &self.batch.jobs, &self.batch.tips], buffers].concat();
        recorder.dispatch(kernel, &parameters, &buffers, groups, self.count * tile_rows * taxa);
    }
}

impl Store {
    pub fn new(gpu: &Gpu, taxa: usize, seats: usize, precision: Precision) -> Result<Self> {
        // A tree's arcs and one patch are the largest things that are not tiled.
        if (64 * taxa).max(16 * scratch_vectors(MAX_LEAVES)) > gpu.limits.binding {
            return Err(
                gpu.failure(&format!("its buffers of {} bytes are too small for {taxa} taxa", gpu.limits.binding))
            );
        }
        let tile_rows = TILE_ROWS.min(gpu.limits.binding / (8 * taxa));
        let matrices =
            Bands::new(gpu, seats * taxa.next_multiple_of(tile_rows), taxa * precision.bytes_a_pair(), tile_rows);
        gpu.check()?;
        Ok(Self { taxa, precision, tile_rows, matrices })
    }

    /// The first row of each tile of a seat's matrix, with the tile's band and its row there.
    fn tiles_of(&self, seat: usize) -> impl Iterator<Item = (usize, (usize, usize))> + '_ {
        let base = seat * self.taxa.next_multiple_of(self.tile_rows);
        (0..self.taxa).step_by(self.tile_rows).map(move |first| (first, self.matrices.locate(base + first)))
    }

    /// Stores a matrix with its taxa in `order`, and returns the sum of its weights.
    pub fn upload(&self, gpu: &Gpu, seat: usize, problem: &Problem<'_>, order: &[u32]) -> Result<f64> {
        let row_words = self.taxa * self.precision.bytes_a_pair() / 4;
        // Rows come fastest in the matrix's own order, so each stretch of them takes a pass over it.
        let stretch = (STAGING_BYTES / (4 * row_words * self.tile_rows)).max(1) * self.tile_rows;
        let (mut words, mut total) = (crate::memory::zeroed::<u32>(stretch.min(self.taxa) * row_words), 0.0);
        let mut tiles = self.tiles_of(seat);
        for taxa in order.chunks(stretch) {
            let mut rows: Vec<Option<(u32, &mut [u32])>> = (0..self.taxa).map(|_| None).collect();
            taxa.iter()
                .zip(words.chunks_mut(row_words))
                .for_each(|(&taxon, row)| rows[taxon as usize] = Some((taxon, row)));
            let sums = problem
                .each_row(rows, |out, row| out.map_or(0.0, |(taxon, out)| self.encode_row(&row, taxon, order, out)));
            total += sums.iter().sum::<f64>() / 2.0;
            for (tile, (_, (band, band_row))) in
                words[..taxa.len() * row_words].chunks(self.tile_rows * row_words).zip(&mut tiles)
            {
                gpu.write(&self.matrices.buffers[band], 4 * band_row * row_words, tile);
            }
        }
        gpu.check().map(|()| total)
    }

    fn encode_row(&self, row: &Row<'_>, taxon: u32, order: &[u32], out: &mut [u32]) -> f64 {
        let mut total = 0.0;
        for (column, &other) in order.iter().enumerate() {
            let (distance, weight) = if other == taxon { (0.0, 0.0) } else { row.pair(other as usize) };
            total += weight;
            if self.precision == Precision::F16 {
                let (distance, weight) = (f16::from_f64(distance * 32768.0), bf16::from_f64(weight));
                out[column] = u32::from(weight.to_bits()) << 16 | u32::from(distance.to_bits());
            } else {
                (out[2 * column], out[2 * column + 1]) = ((distance as f32).to_bits(), (weight as f32).to_bits());
            }
        }
        total
    }

    /// All the tiles of a batch, in lists of at most `most_cells` cells, or else of one tile.
    pub fn tiles<'a>(&'a self, gpu: &Gpu, batch: &'a Batch, most_cells: usize) -> Vec<Tiles<'a>> {
        let mut by_band: Vec<Vec<[u32; 3]>> = vec![Vec::new(); self.matrices.buffers.len()];
        for (job, &seat) in batch.seats.iter().enumerate() {
            for (first, (band, band_row)) in self.tiles_of(seat) {
                by_band[band].push([job, first, band_row].map(|value| value as u32));
            }
        }
        let at_once = (most_cells / (self.tile_rows * self.taxa)).clamp(1, gpu.limits.binding / 12);
        let lists = self
            .matrices
            .buffers
            .iter()
            .zip(&by_band)
            .flat_map(|(matrix, tiles)| tiles.chunks(at_once).map(move |tiles| (matrix, tiles)));
        lists
            .map(|(matrix, tiles)| Tiles { store: self, batch, count: tiles.len(), list: gpu.upload(tiles), matrix })
            .collect()
    }
}
