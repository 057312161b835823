//! Loops on all cores.
//!
//! Rayon compiles its scheduler anew for every closure, which would be a quarter of this crate's code. Here one copy
//! serves all loops, at the price of a lock for each item.

use std::sync::Mutex;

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
