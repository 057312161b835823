//! The inputs and results of the kernels that make patches, gather their corners, and refit them.

use std::sync::Arc;

use super::kernels::{Kernel, scratch_vectors};
use super::packed::Shape;
use super::recording::{Recording, Results, Slice, words};
use super::store::{CORNER_BYTES, Store};
use crate::compute::backend::patch::{MAX_LEAVES, Patch};
use crate::compute::backend::{Move, Outcome, Refit};
use crate::data::Phylogram;

const VECTOR_BYTES: usize = 16;
/// A vector of a patch's working space costs about as much as so many pairs of a sweep.
const VECTOR_WORK: usize = 8;

pub(super) struct Request {
    shape: Arc<Shape>,
    refit: Refit,
    /// By the leaves of their patches, since invocations that run in step should have the same amount to do. Each
    /// comes with its number.
    moves: [Vec<(u32, Move)>; MAX_LEAVES + 1],
    pub count: usize,
}

impl Request {
    pub fn new(tree: &Phylogram, shape: Arc<Shape>, moves: &[Move], refit: Refit) -> Self {
        let mut request = Self { shape, refit, moves: Default::default(), count: moves.len() };
        let least_leaves = refit.leaves.min(MAX_LEAVES).min(tree.topology.tips());
        for (number, &step) in (0..).zip(moves) {
            let leaves = tree.topology.path(step.stem, step.target).count() + 2;
            request.moves[leaves.max(least_leaves)].push((number, step));
        }
        request
    }
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct TreeRecord {
    base: u32,
    table_row: u32,
    is_nonnegative: u32,
    threshold: f32,
    units: [f32; 2],
}

/// The patches that are made and gathered at once. Their working space is far larger, so they are refitted in turns.
#[derive(Default)]
struct Load {
    /// As the shaders' `Patch`.
    patches: Vec<[u32; 8]>,
    words: usize,
    corners: usize,
    results: usize,
    /// The first patch of each turn, and the vectors of its working space.
    turns: Vec<(usize, usize)>,
}

/// Where the results of the moves will be.
pub(super) struct Pending {
    outputs: Vec<Slice>,
    /// For each move of each tree, its load and the place of its results in that.
    slots: Vec<Vec<(u32, u32)>>,
}

/// Records the refits of trees whose tables are filled.
pub(super) fn record(recording: &mut Recording, store: &Store, trees: &[(usize, &Request)]) -> Pending {
    let mut records = Vec::with_capacity(trees.len());
    let mut bands = Vec::new();
    for (tree, &(seat, Request { shape, refit, .. })) in trees.iter().enumerate() {
        records.push(TreeRecord {
            base: (tree * shape.arcs.len()) as u32,
            table_row: store.tables.row(seat, 0) as u32,
            is_nonnegative: refit.nonnegative.into(),
            threshold: refit.threshold.max(-3e38) as f32,
            units: shape.units,
        });
        bands.extend(store.tables.pieces(seat, store.taxa, usize::MAX).iter().map(|piece| piece.band));
    }
    bands.dedup();
    let [arcs, lengths] = Shape::upload(recording, &trees.iter().map(|tree| &*tree.1.shape).collect::<Vec<_>>());
    let forest = Forest { trees: recording.input(&records), arcs, lengths, bands };

    let mut slots: Vec<_> = trees.iter().map(|tree| vec![(0, 0); tree.1.count]).collect();
    let (mut load, mut outputs) = (Load::default(), Vec::new());
    load.patches.reserve(trees.iter().map(|tree| tree.1.count).sum());
    for leaves in 0..=MAX_LEAVES {
        for (tree, (_, request)) in trees.iter().enumerate() {
            for &(number, step) in &request.moves[leaves] {
                if load.is_full(store.limits.scratch) {
                    outputs.push(std::mem::take(&mut load).dispatch(recording, store, &forest));
                }
                slots[tree][number as usize] = (outputs.len() as u32, load.results as u32);
                load.add(tree, step, leaves, store.limits.scratch);
            }
        }
    }
    if !load.patches.is_empty() {
        outputs.push(load.dispatch(recording, store, &forest));
    }
    Pending { outputs, slots }
}

/// What all the loads of a batch share.
struct Forest {
    trees: Slice,
    arcs: Slice,
    lengths: Slice,
    /// Those of the trees' tables.
    bands: Vec<usize>,
}

fn patch_words(leaves: usize) -> usize {
    leaves + 3 * (2 * leaves - 3)
}

fn patch_corners(leaves: usize) -> usize {
    leaves * (leaves + 1) / 2
}

impl Load {
    fn is_full(&self, scratch: usize) -> bool {
        4 * (self.words + patch_words(MAX_LEAVES)) + CORNER_BYTES * (self.corners + patch_corners(MAX_LEAVES)) > scratch
    }

    fn add(&mut self, tree: usize, step: Move, leaves: usize, scratch: usize) {
        let vectors = scratch_vectors(leaves);
        if self.turns.last().is_none_or(|turn| VECTOR_BYTES * (turn.1 + vectors) > scratch) {
            self.turns.push((self.patches.len(), 0));
        }
        let used = &mut self.turns.last_mut().expect("there is a turn").1;
        let (stem, target) = (step.stem as usize, step.target as usize);
        self.patches.push(words([tree, stem, target, leaves, self.words, self.corners, self.results, *used]));
        *used += vectors;
        self.words += patch_words(leaves);
        self.corners += patch_corners(leaves);
        self.results += 2 * leaves - 2;
    }

    fn dispatch(self, recording: &mut Recording, store: &Store, forest: &Forest) -> Slice {
        let (taxa, count) = (store.taxa, self.patches.len());
        let (patches, results) = (recording.input(&self.patches), recording.output(4 * self.results));
        let (shapes, corners) = (recording.scratch(4 * self.words), recording.scratch(CORNER_BYTES * self.corners));
        let slices = [&patches, &forest.trees, &shapes, &forest.arcs, &forest.lengths];
        recording.dispatch(Kernel::Patches, &words([taxa, 0, count]), &slices, count.div_ceil(64), self.words);
        for &band in &forest.bands {
            let rows = store.tables.rows_each;
            let parameters = words([taxa, 0, count, band * rows, (band + 1) * rows]);
            let slices = [&patches, &forest.trees, &shapes, &store.tables.buffers[band], &corners];
            recording.dispatch(Kernel::Gather, &parameters, &slices, (count * MAX_LEAVES).div_ceil(64), self.corners);
        }
        for (turn, &(first, vectors)) in self.turns.iter().enumerate() {
            let end = self.turns.get(turn + 1).map_or(count, |next| next.0);
            let space = recording.zeroed_scratch(VECTOR_BYTES * vectors);
            let slices = [&patches, &forest.trees, &shapes, &corners, &results, &space];
            let groups = (end - first).div_ceil(32);
            recording.dispatch(Kernel::Refit, &words([taxa, first, end]), &slices, groups, VECTOR_WORK * vectors);
            recording.release(space);
        }
        recording.release(shapes);
        results
    }
}

impl Pending {
    /// `tree` has this `number` in the batch.
    pub fn read(
        &self,
        results: &Results,
        number: usize,
        tree: &Phylogram,
        moves: &[Move],
        refit: Refit,
    ) -> Vec<Outcome> {
        let outputs: Vec<&[f32]> = self.outputs.iter().map(|output| results.get(output)).collect();
        let outcome = |(&step, &(load, at)): (&Move, &(u32, u32))| {
            let (gain, shifts) = outputs[load as usize][at as usize..].split_first().expect("a patch has a gain");
            let gain = f64::from(*gain);
            if gain > refit.threshold {
                Patch::new(tree, step, refit.leaves).outcome(gain, shifts.iter().map(|&shift| shift.into()))
            } else {
                Outcome { gain, changes: Vec::new() }
            }
        };
        moves.iter().zip(&self.slots[number]).map(outcome).collect()
    }
}
