//! The searches of many windows, on the cores or at the seats of a GPU.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::order::LEAST_TAXA;
use crate::base::{Monitor, Result, Warnings, memory};
use crate::compute::queue::work_through;
use crate::compute::{Adapter, Booking, Gpu, Hub, Seat, Traffic};
use crate::data::{DistanceSource, Distances, Embedding, Estimator, Phylogram, Tree, Triangle};
use crate::jobs::plan::Plan;
use crate::jobs::run::{Run, find};
use crate::methods::placement::Leaves;
use crate::methods::placement::leaves::bridge;

/// A window that has grown to more than so many times the wanted size is left to later passes, which cut it up.
const OVERGROWN: usize = 3;
/// GPU seats have fixed sizes, so a window is padded with duplicate leaves, to a multiple of this part of the wanted size.
const SIZE_PART: usize = 3;
/// Each seat is a thread of the host, with a matrix of its own.
const MOST_SEATS: usize = 64;

pub(super) struct Window {
    pub leaves: Leaves,
    /// The backbone has none to start from.
    pub tree: Option<Phylogram>,
}

pub(super) struct Engine<'a> {
    /// That of one window's search.
    plan: Plan<'a>,
    monitor: &'a Monitor,
    estimator: &'a Estimator<'a>,
    /// Some taxa lack sites that others have.
    is_gappy: bool,
    size: usize,
    gpu: Option<Arc<Gpu>>,
    has_used_gpu: bool,
}

impl<'a> Engine<'a> {
    pub fn new(plan: &'a Plan<'a>, estimator: &'a Estimator<'a>, size: usize, warnings: &mut Warnings) -> Result<Self> {
        let own = plan.for_window(&estimator.alignment);
        let bytes = own.needs(false).bytes(OVERGROWN * size) * rayon::current_num_threads() as f64;
        memory::reserve(&format!("the search in windows of {size} taxa"), bytes)?;
        let gpu = own.devices.open_gpus(size, warnings)?.pop();
        let is_gappy = !estimator.overlaps.are_even();
        Ok(Self { plan: own, monitor: &plan.monitor, estimator, is_gappy, size, gpu, has_used_gpu: false })
    }

    pub fn monitor(&self) -> &'a Monitor {
        self.monitor
    }

    /// The GPU and its traffic, if it finished any window.
    pub fn gpu(&self) -> Option<(Adapter, Traffic)> {
        let gpu = self.gpu.as_ref()?;
        self.has_used_gpu.then(|| (gpu.adapter.clone(), gpu.traffic()))
    }

    /// Returns a seat for the likelihood of the whole tree, if there is a GPU. `partials` is as in [`Booking`].
    pub fn likelihood_seat(&mut self, partials: usize, warnings: &mut Warnings) -> Result<Option<Seat>> {
        let Some(gpu) = &self.gpu else { return Ok(None) };
        let seat = self.plan.devices.book(gpu, &Booking::for_likelihood(partials), warnings)?;
        self.has_used_gpu |= seat.is_some();
        Ok(seat)
    }

    /// Gives each window a better tree. `listener` hears how many are done.
    pub fn search(
        &mut self,
        source: &DistanceSource<'_>,
        windows: &mut [Window],
        warnings: &mut Warnings,
        listener: &dyn Fn(usize),
    ) -> Result<()> {
        let step = self.size.div_ceil(SIZE_PART);
        let mut classes: BTreeMap<Option<usize>, Vec<&mut Window>> = BTreeMap::new();
        let mut done = windows.len();
        for window in
            windows.iter_mut().filter(|window| (LEAST_TAXA..=OVERGROWN * self.size).contains(&window.leaves.count()))
        {
            let filled =
                window.tree.as_ref().map_or(window.leaves.count(), |tree| tree.topology.tips().next_multiple_of(step));
            classes.entry(self.gpu.is_some().then_some(filled)).or_default().push(window);
            done -= 1;
        }
        for (taxa, windows) in classes {
            let places = self.places(taxa, windows.len(), warnings)?;
            let mut has_used_gpu = false;
            let make = |window: &mut Window, seat: Option<&Seat>| self.search_one(source, window, seat.zip(taxa));
            work_through(windows.into_iter().map(Ok), places, &make, |(own, was_on_gpu): (Warnings, bool)| {
                warnings.extend(own.into_vec());
                has_used_gpu |= was_on_gpu;
                done += 1;
                listener(done);
                Ok(())
            })?;
            self.has_used_gpu |= has_used_gpu;
        }
        Ok(())
    }

    /// One for each worker on so many `windows`: its seat for so many `taxa` at the GPU, or none.
    fn places(&self, taxa: Option<usize>, windows: usize, warnings: &mut Warnings) -> Result<Vec<Option<Seat>>> {
        let threads = rayon::current_num_threads();
        if let (Some(gpu), Some(taxa)) = (&self.gpu, taxa) {
            let single = Booking::single(taxa, self.plan.devices.precision);
            match Hub::seats(gpu, &Booking { seats: windows.min(MOST_SEATS), threads, ..single }) {
                Ok(seats) => return Ok(seats.into_iter().map(Some).collect()),
                Err(error) => self.plan.devices.device.fall_back(error, warnings)?,
            }
        }
        Ok((0..threads.min(windows)).map(|_| None).collect())
    }

    /// Also tells whether the GPU did the work. A seat comes with its number of taxa.
    fn search_one(
        &self,
        source: &DistanceSource<'_>,
        window: &mut Window,
        seat: Option<(&Seat, usize)>,
    ) -> Result<(Warnings, bool)> {
        let count = window.leaves.count();
        let mut distances = self.matrix(source, window);
        let names = distances.names.clone();
        let mut start = window.tree.take();
        if let (Some(tree), Some((_, taxa))) = (&mut start, seat) {
            // A copy of a leaf changes no balanced average.
            let order: Vec<usize> = (0..taxa).map(|leaf| leaf % count).collect();
            *tree = tree.with_copies(order[count..].iter().copied());
            distances =
                Distances { names: (0..taxa).map(|leaf| leaf.to_string()).collect(), ..distances.reordered(&order) };
        }
        let mut run = Run::new(&self.plan, seat.map(|(seat, _)| seat));
        let mut tree = find::improve(&mut run, &distances, start)?;
        self.monitor.check()?;
        if tree.topology.tips() > count {
            let pruned = Tree::from_phylogram(&tree, &distances.names).pruned(&names)?;
            tree = Embedding::new(&pruned, &pruned.match_taxa(&names, "the window")?, false).binary;
        }
        window.tree = Some(tree);
        let was_on_gpu = run.is_on_gpu();
        Ok((run.warnings, was_on_gpu))
    }

    /// As for the start of any accurate search: a pair weighs as much as the sites that it shares, and a saturated one is
    /// as far apart as any.
    fn matrix(&self, source: &DistanceSource<'_>, window: &Window) -> Distances {
        let (leaves, overlaps) = (&window.leaves, &self.estimator.overlaps);
        let taxa: Vec<usize> = (0..leaves.count()).filter_map(|leaf| leaves.representative(leaf)).collect();
        let shared = |i: usize, j: usize| overlaps.shared(taxa[i], taxa[j]);
        let mut distances = leaves.matrix(source).clone_with_saturated(|i, j| shared(i, j) >= overlaps.least);
        if self.is_gappy {
            distances.subreplicates = Some(Triangle::from_fn(taxa.len(), |i, j| shared(i, j).max(1) as f64));
        }
        if let Some(tree) = &window.tree {
            bridge(&mut distances, tree);
        }
        distances
    }
}
