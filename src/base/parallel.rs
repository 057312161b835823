//! Loops on all cores.
//!
//! Rayon compiles its scheduler anew for every closure, which would be a quarter of this crate's code. Here one copy
//! serves all loops, at the price of a lock for each item.

use std::sync::Mutex;

use std::num::NonZeroUsize;

use rayon::prelude::*;

/// Calls `work` with every number below `count`. No thread is handed fewer than `grain` at a time.
pub(crate) fn numbers(count: usize, grain: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_min_len(grain).with_max_len(2 * grain - 1).for_each(work);
}

/// The results of `work` on the items, in their order.
pub(crate) fn map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    grain: usize,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let slots = Slots::new(items);
    numbers(slots.0.len(), grain, &|number| slots.work_on(number, &work));
    slots.results()
}

pub(crate) fn each<T: Send>(items: impl IntoIterator<Item = T>, grain: usize, work: impl Fn(T) + Sync) {
    map(items, grain, work);
}

/// Items that any thread may turn into results.
pub(crate) struct Slots<T, R>(Vec<Mutex<(Option<T>, Option<R>)>>);

impl<T, R> Slots<T, R> {
    pub fn new(items: impl IntoIterator<Item = T>) -> Self {
        Self(items.into_iter().map(|item| Mutex::new((Some(item), None))).collect())
    }

    pub fn work_on(&self, number: usize, work: impl FnOnce(T) -> R) {
        let mut slot = self.0[number].lock().expect("no thread panicked");
        slot.1 = slot.0.take().map(work);
    }

    pub fn results(self) -> Vec<R> {
        self.0.into_iter().filter_map(|slot| slot.into_inner().expect("no thread panicked").1).collect()
    }
}

/// The threads for a pool: those `asked` for, or else the cores that this job may use.
pub fn thread_count(asked: Option<usize>) -> usize {
    /// More would only be a slip of the hand, and could exhaust the system's threads.
    const MOST_THREADS_A_CORE: usize = 64;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    // Slurm does not always confine a task to the cores that it was given.
    let allotted = std::env::var("SLURM_CPUS_PER_TASK").ok().and_then(|count| count.parse::<NonZeroUsize>().ok());
    asked.or(allotted.map(usize::from)).unwrap_or(cores).clamp(1, MOST_THREADS_A_CORE * cores)
}
