//! The gather and refit kernels' inputs and results.

use std::sync::Arc;

use super::corners::Tables;
use super::kernels::{Kernel, scratch_vectors};
use super::plan::Plan;
use super::recorder::{Recorder, Results, Ticket};
use crate::backend::patch::{MAX_LEAVES, Patch};
use crate::backend::{Move, Outcome, Refit};
use crate::parallel;
use crate::tree::Phylogram;

/// Moves that one task packs.
const GRAIN: usize = 512;

/// Working space for one dispatch.
const SCRATCH_BYTES: usize = 64 << 20;

/// Patches as words: the number of leaves, the cuts, then three words a branch.
pub(super) struct Request {
    pieces: Vec<Vec<u32>>,
    refit: Refit,
}

impl Request {
    pub fn new(tree: &Phylogram, moves: &[Move], refit: Refit) -> Self {
        let pack = |moves: &[Move]| {
            let mut words = Vec::with_capacity(32 * moves.len());
            for &step in moves {
                let patch = Patch::new(tree, step, refit.leaves);
                words.push(patch.cuts().len() as u32);
                words.extend(patch.cuts());
                for branch in patch.branches() {
                    let sides = u32::from(branch.new_side) << 16 | u32::from(branch.old_side);
                    words.extend([sides, (branch.old_length as f32).to_bits(), (branch.new_length as f32).to_bits()]);
                }
            }
            words
        };
        Self { pieces: parallel::map(moves.chunks(GRAIN), 1, pack), refit }
    }

    /// Each patch's number of leaves and its other words.
    fn patches(&self) -> impl Iterator<Item = (usize, &[u32])> {
        self.pieces.iter().flat_map(|piece| {
            let mut rest = &piece[..];
            std::iter::from_fn(move || {
                let leaves = *rest.split_off_first()? as usize;
                Some((leaves, rest.split_off(..leaves + 3 * (2 * leaves - 3))?))
            })
        })
    }
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct PatchRecord {
    leaves: u32,
    words: u32,
    corners: u32,
    results: u32,
    scratch: u32,
    table_row: u32,
    is_nonnegative: u32,
    threshold: f32,
    units: [f32; 2],
}

/// The patches of one dispatch.
#[derive(Default)]
struct Load {
    patches: Vec<PatchRecord>,
    words: Vec<u32>,
    corners: usize,
    results: usize,
    scratch: usize,
}

/// For each patch of a request, its load, and the place and length of its results there.
type Slots = Vec<(usize, usize, usize)>;

pub(super) struct Pending {
    tickets: Vec<Ticket>,
    slots: Slots,
}

/// Records the refits of trees whose tables are filled.
pub(super) fn record(
    recorder: &mut Recorder<'_>,
    tables: &Tables,
    trees: &[(usize, &Arc<Plan>, &Request)],
) -> Vec<Pending> {
    // A patch's working space is larger than anything else of it, and measures its work too.
    let most_scratch = recorder.gpu.limits.binding.min(SCRATCH_BYTES) / 16;
    let (mut load, mut tickets, mut slots) = (Load::default(), Vec::new(), Vec::new());
    for &(seat, plan, request) in trees {
        let mut own = Slots::new();
        for (leaves, words) in request.patches() {
            let (corners, results) = (leaves * (leaves + 1) / 2, 2 * leaves - 2);
            if load.scratch + scratch_vectors(leaves) > most_scratch {
                tickets.push(std::mem::take(&mut load).dispatch(recorder, tables));
            }
            load.patches.push(PatchRecord {
                leaves: leaves as u32,
                words: load.words.len() as u32,
                corners: load.corners as u32,
                results: load.results as u32,
                scratch: load.scratch as u32,
                table_row: tables.first_row(seat) as u32,
                is_nonnegative: request.refit.nonnegative.into(),
                threshold: request.refit.threshold.max(-3e38) as f32,
                units: plan.corner_units(),
            });
            own.push((tickets.len(), load.results, results));
            load.words.extend(words);
            load.scratch += scratch_vectors(leaves);
            (load.corners, load.results) = (load.corners + corners, load.results + results);
        }
        slots.push(own);
    }
    if !load.patches.is_empty() {
        tickets.push(load.dispatch(recorder, tables));
    }
    slots.into_iter().map(|slots| Pending { tickets: tickets.clone(), slots }).collect()
}

impl Load {
    fn dispatch(self, recorder: &mut Recorder<'_>, tables: &Tables) -> Ticket {
        let (gpu, count) = (recorder.gpu, self.patches.len());
        // Invocations that run in step should have the same amount to do.
        let mut by_size: [Vec<PatchRecord>; MAX_LEAVES + 1] = Default::default();
        self.patches.into_iter().for_each(|patch| by_size[patch.leaves as usize].push(patch));
        let (patches, words) = (gpu.upload(&by_size.concat()), gpu.upload(&self.words));
        let (corners, results) = (gpu.storage(16 * self.corners), gpu.storage(4 * self.results));
        for (band, [from, to]) in tables.each_band() {
            let buffers = [&patches, &words, band, &corners];
            recorder.dispatch(
                Kernel::Gather,
                &[tables.taxa, count, from, to],
                &buffers,
                (count * MAX_LEAVES).div_ceil(64),
                count,
            );
        }
        let buffers = [&patches, &words, &corners, &results, &gpu.storage(16 * self.scratch)];
        recorder.dispatch(Kernel::Refit, &[tables.taxa, count], &buffers, count.div_ceil(32), 8 * self.scratch);
        recorder.download(&results, 4 * self.results)
    }
}

/// For each patch, its gain and then the shift of each length.
pub(super) struct Refits {
    values: Vec<f32>,
    starts: Vec<usize>,
}

pub(super) fn read(results: &Results, pending: &Pending) -> Refits {
    let mut refits = Refits { values: Vec::new(), starts: Vec::with_capacity(pending.slots.len()) };
    for &(load, start, length) in &pending.slots {
        refits.starts.push(refits.values.len());
        refits.values.extend(&results.get::<f32>(pending.tickets[load])[start..][..length]);
    }
    refits
}

impl Refits {
    pub fn outcomes(&self, tree: &Phylogram, moves: &[Move], refit: Refit) -> Vec<Outcome> {
        let outcome = |(&step, &start): (&Move, &usize)| match f64::from(self.values[start]) {
            gain if gain > refit.threshold => Patch::new(tree, step, refit.leaves)
                .outcome(gain, self.values[start + 1..].iter().map(|&shift| shift.into())),
            gain => Outcome { gain, changes: Vec::new() },
        };
        moves.iter().zip(&self.starts).map(outcome).collect()
    }
}
