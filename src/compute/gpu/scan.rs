//! The scan kernel's inputs and results.

use std::sync::Arc;

use super::kernels::Kernel;
use super::packed::{PackedTree, Shape};
use super::recording::{Recording, Results, Slice, words};
use super::store::Store;
use crate::compute::backend::{MAX_VISITS, Place, Places, Stem};
use crate::data::{ArcNumber, Gates, NONE, TreeArc};

/// The number of the first row that a dispatch borrows from other bands.
pub(super) const BORROWED: u32 = 1 << 31;

/// Asks for a tree's table, and the places of some stems.
pub(super) struct Request {
    pub packed: PackedTree,
    pub shape: Arc<Shape>,
    pub stems: Vec<Stem>,
    pub gates: Gates,
    pub nonnegative: bool,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct StemRecord {
    base: u32,
    arc: u32,
    from_row: u32,
    to_row: u32,
    budget: f32,
    slack: f32,
    units: [f32; 2],
    gates: u32,
    clearance: u32,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct PlaceRecord {
    arc: u32,
    gain: f32,
    offset: f32,
    stretch: f32,
}

/// The stems of one dispatch, which reads one band of the tables.
#[derive(Default)]
struct Load {
    band: usize,
    stems: Vec<StemRecord>,
    /// Each as a seat and its row. The clades that cross the end of a band have at most log2(n) right ends.
    borrowed: Vec<(usize, usize)>,
}

/// Where the places of the stems will be.
pub(super) struct Pending {
    outputs: Vec<Slice>,
    /// For each stem of each tree, its load and its place in that.
    slots: Vec<Vec<(u32, u32)>>,
}

/// Records the scans of trees whose tables are filled: a dispatch for each band, with all the stems that begin in it.
pub(super) fn record(recording: &mut Recording, store: &Store, trees: &[(usize, &Request)]) -> Pending {
    let Store { taxa, tables, limits, .. } = store;
    // Few walks come near the bound, and the longest sets the time of a dispatch however many there are.
    let stem_work = taxa.min(&(MAX_VISITS as usize)) / 2;
    let most_stems = (limits.binding / size_of::<[PlaceRecord; 3]>()).min(limits.work / stem_work.max(1));
    let most_borrowed = (limits.scratch / tables.row_bytes).max(1);
    let mut loads: Vec<Load> = Vec::new();
    let mut open: Vec<Option<usize>> = vec![None; tables.buffers.len()];
    let mut slots = Vec::with_capacity(trees.len());
    // A buffer cannot be empty.
    let mut gates = vec![0];
    for (tree, &(seat, request)) in trees.iter().enumerate() {
        let shape = &request.shape;
        let mut own = Vec::with_capacity(request.stems.len());
        for stem in &request.stems {
            let TreeArc { from, to, .. } = shape.arcs[stem.arc as usize];
            let (lower, higher) = (from.min(to) as usize - 1, from.max(to) as usize - 1);
            let (band, lower_row) = tables.locate(seat, lower);
            let mut higher_row = lower_row + higher - lower;
            let is_borrowed = higher_row >= tables.rows_each;
            let has_room = |&number: &usize| {
                let Load { stems, borrowed, .. } = &loads[number];
                stems.len() < most_stems
                    && (!is_borrowed || borrowed.len() < most_borrowed || borrowed.contains(&(seat, higher)))
            };
            let number = open[band].filter(has_room).unwrap_or(loads.len());
            if number == loads.len() {
                loads.push(Load { band, ..Load::default() });
                open[band] = Some(number);
            }
            let load = &mut loads[number];
            if is_borrowed {
                higher_row = BORROWED as usize + load.borrow((seat, higher));
            }
            let [from_row, to_row] = words(if from < to { [lower_row, higher_row] } else { [higher_row, lower_row] });
            own.push((number as u32, load.stems.len() as u32));
            load.stems.push(StemRecord {
                base: (tree * shape.arcs.len()) as u32,
                arc: stem.arc,
                from_row,
                to_row,
                budget: stem.budget.min(3e38) as f32,
                slack: if request.nonnegative { shape.lengths[stem.arc.branch()] } else { -1.0 },
                units: shape.units,
                gates: gates.len() as u32,
                clearance: request.gates.clearance(stem.arc),
            });
        }
        slots.push(own);
        gates.extend(&request.gates.behind);
    }
    let [arcs, lengths] = Shape::upload(recording, &trees.iter().map(|tree| &*tree.1.shape).collect::<Vec<_>>());
    let shapes = [arcs, lengths, recording.input(&gates)];
    Pending { outputs: loads.iter().map(|load| load.dispatch(recording, store, &shapes, stem_work)).collect(), slots }
}

impl Load {
    fn borrow(&mut self, row: (usize, usize)) -> usize {
        if let Some(place) = self.borrowed.iter().position(|&other| other == row) {
            return place;
        }
        self.borrowed.push(row);
        self.borrowed.len() - 1
    }

    fn dispatch(&self, recording: &mut Recording, store: &Store, shapes: &[Slice; 3], stem_work: usize) -> Slice {
        let (tables, count) = (&store.tables, self.stems.len());
        let borrowed = recording.scratch(self.borrowed.len() * tables.row_bytes);
        for (place, &(seat, row)) in self.borrowed.iter().enumerate() {
            recording.copy(tables.rows(seat, row, 1), borrowed.part(place * tables.row_bytes, tables.row_bytes));
        }
        let (stems, found) = (recording.input(&self.stems), recording.output(count * size_of::<[PlaceRecord; 3]>()));
        let slices = [&stems, &shapes[0], &shapes[1], &tables.buffers[self.band], &borrowed, &shapes[2], &found];
        recording.dispatch(Kernel::Scan, &words([store.taxa, count]), &slices, count.div_ceil(32), count * stem_work);
        recording.release(borrowed);
        found
    }
}

impl Pending {
    pub fn read(&self, results: &Results, tree: usize) -> Vec<Places> {
        let place = |record: PlaceRecord| match record.arc {
            NONE => Place::NOWHERE,
            target => {
                Place { target, gain: record.gain.into(), offset: record.offset.into(), stretch: record.stretch.into() }
            }
        };
        let outputs: Vec<&[[PlaceRecord; 3]]> = self.outputs.iter().map(|output| results.get(output)).collect();
        let places = |&(load, at): &(u32, u32)| {
            let [best, second, far] = outputs[load as usize][at as usize].map(place);
            Places { near: [best, second], far }
        };
        self.slots[tree].iter().map(places).collect()
    }
}
