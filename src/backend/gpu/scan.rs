//! The scan kernel's inputs and results.

use std::collections::BTreeMap;

use std::sync::Arc;

use super::corners::Tables;
use super::kernels::Kernel;
use super::plan::Plan;
use super::recorder::{Recorder, Results, SUBMISSION_WORK, Ticket};
use crate::backend::{MAX_VISITS, Place, Places, Stem};
use crate::tree::{NONE, Phylogram, TreeArc};

pub(super) struct Request {
    arcs: Vec<TreeArc>,
    lengths: Vec<f32>,
    stems: Vec<Stem>,
    nonnegative: bool,
}

impl Request {
    pub fn new(tree: &Phylogram, stems: &[Stem], nonnegative: bool) -> Self {
        let lengths = tree.lengths.iter().map(|&length| length as f32).collect();
        Self { arcs: tree.topology.arcs.clone(), lengths, stems: stems.to_vec(), nonnegative }
    }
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
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct PlaceRecord {
    arc: u32,
    gain: f32,
    offset: f32,
    stretch: f32,
}

/// Where the places of each stem of a request will be.
pub(super) type Pending = Vec<(Ticket, usize)>;

/// Records the scans of trees whose tables are filled. Stems are grouped by the two bands that they read.
pub(super) fn record(
    recorder: &mut Recorder<'_>,
    tables: &Tables,
    trees: &[(usize, &Arc<Plan>, &Request)],
) -> Vec<Pending> {
    if trees.is_empty() {
        return Vec::new();
    }
    let gpu = recorder.gpu;
    let mut groups: BTreeMap<(usize, usize), Vec<StemRecord>> = BTreeMap::new();
    let (mut places, mut base) = (Vec::new(), 0);
    for &(seat, plan, request) in trees {
        let place_stem = |stem: &Stem| {
            let TreeArc { from, to, .. } = request.arcs[stem.arc as usize];
            let [from, to] = [from, to].map(|cut| tables.bands.locate(tables.first_row(seat) + cut as usize - 1));
            let group = groups.entry((from.0, to.0)).or_default();
            group.push(StemRecord {
                base,
                arc: stem.arc,
                from_row: from.1 as u32,
                to_row: to.1 as u32,
                budget: stem.budget.min(3e38) as f32,
                slack: if request.nonnegative { request.lengths[stem.arc as usize / 2] } else { -1.0 },
                units: plan.corner_units(),
            });
            ((from.0, to.0), group.len() - 1)
        };
        places.push(request.stems.iter().map(place_stem).collect::<Vec<_>>());
        base += request.arcs.len() as u32;
    }
    let arcs = gpu.upload(&trees.iter().map(|tree| &tree.2.arcs[..]).collect::<Vec<_>>().concat());
    let lengths = gpu.upload(&trees.iter().map(|tree| &tree.2.lengths[..]).collect::<Vec<_>>().concat());
    let visits = tables.taxa.min(MAX_VISITS as usize);
    let at_once = (gpu.limits.binding / size_of::<[PlaceRecord; 3]>()).min(SUBMISSION_WORK / visits);
    let mut tickets: BTreeMap<(usize, usize), Vec<Ticket>> = BTreeMap::new();
    for (&(from, to), stems) in &groups {
        for stems in stems.chunks(at_once) {
            let bytes = stems.len() * size_of::<[PlaceRecord; 3]>();
            let (bands, found) = (&tables.bands.buffers, gpu.storage(bytes));
            let buffers = [&gpu.upload(stems), &arcs, &lengths, &bands[from], &bands[to], &found];
            recorder.dispatch(
                Kernel::Scan,
                &[tables.taxa, stems.len()],
                &buffers,
                stems.len().div_ceil(32),
                stems.len() * visits,
            );
            tickets.entry((from, to)).or_default().push(recorder.download(&found, bytes));
        }
    }
    let ticket = |(group, at): ((usize, usize), usize)| (tickets[&group][at / at_once], at % at_once);
    places.into_iter().map(|places| places.into_iter().map(ticket).collect()).collect()
}

pub(super) fn read(results: &Results, pending: &Pending) -> Vec<Places> {
    let place = |record: PlaceRecord| match record.arc {
        NONE => Place::NOWHERE,
        target => {
            Place { target, gain: record.gain.into(), offset: record.offset.into(), stretch: record.stretch.into() }
        }
    };
    let places = |&(ticket, at): &(Ticket, usize)| {
        let [best, second, far] = results.get::<[PlaceRecord; 3]>(ticket)[at].map(place);
        Places { near: [best, second], far }
    };
    pending.iter().map(places).collect()
}
