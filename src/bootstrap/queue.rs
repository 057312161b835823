//! Hands tasks to worker threads, and their results back in order.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

use super::replicate::{Made, Recipe};
use super::tasks::{Task, Tasks};
use crate::backend::gpu::Seat;
use crate::error::{Error, Result};

/// A replicate's number, and what became of it.
type Finished = (usize, Result<Made>);

/// Runs one worker at each of `places`, and calls `deliver` on each replicate in the order of the tasks.
pub(super) fn work_through(
    recipe: &Recipe<'_>,
    tasks: Tasks<'_>,
    places: Vec<Option<Seat>>,
    deliver: impl FnMut(usize, Made) -> Result<()>,
) -> Result<()> {
    let workers = places.len();
    let threads_each = (rayon::current_num_threads() / workers).max(1);
    let (task_sender, task_receiver) = channel();
    let waiting = &Mutex::new(task_receiver);
    std::thread::scope(|scope| {
        // Moved in here, so that an early return closes the queue and lets the workers leave.
        let task_sender = task_sender;
        let (result_sender, results) = channel();
        for seat in places {
            let result_sender = result_sender.clone();
            let worker = move || work(recipe, seat, threads_each, waiting, &result_sender);
            if let Err(error) = std::thread::Builder::new().spawn_scoped(scope, worker) {
                return Err(Error::TooLarge(format!(
                    "cannot start a thread ({error}); lower --batch, or allow more memory"
                )));
            }
        }
        drop(result_sender);
        feed(tasks, task_sender, &results, workers + 1, deliver)
    })
}

fn work(
    recipe: &Recipe<'_>,
    seat: Option<Seat>,
    threads: usize,
    waiting: &Mutex<Receiver<Task>>,
    results: &Sender<Finished>,
) {
    let take_tasks = || {
        while let Some(task) = waiting.lock().ok().and_then(|tasks| tasks.recv().ok()) {
            let number = task.number;
            let result = recipe.make(task, seat.as_ref());
            let has_failed = result.is_err();
            if results.send((number, result)).is_err() || has_failed {
                break;
            }
        }
    };
    // A pool of its own keeps a replicate's loops from waiting behind another replicate's.
    match rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build() {
        Ok(pool) => pool.install(take_tasks),
        Err(_) => take_tasks(),
    }
}

/// Keeps `ahead` tasks handed out, and delivers their results in order.
fn feed(
    mut tasks: Tasks<'_>,
    sender: Sender<Task>,
    results: &Receiver<Finished>,
    ahead: usize,
    mut deliver: impl FnMut(usize, Made) -> Result<()>,
) -> Result<()> {
    let mut sender = Some(sender);
    let mut expected = VecDeque::new();
    let mut early = BTreeMap::new();
    // A task that cannot be read is reported once those before it are delivered.
    let mut ending = Ok(());
    loop {
        while expected.len() - early.len() < ahead
            && let Some(open) = &sender
        {
            match tasks.next() {
                Some(Ok(task)) => {
                    expected.push_back(task.number);
                    _ = open.send(task);
                }
                end => {
                    // Closing the queue lets idle workers leave.
                    sender = None;
                    ending = end.transpose().map(drop);
                }
            }
        }
        if expected.is_empty() {
            return ending;
        }
        let (number, result) = results.recv().map_err(|_| Error::Data("a worker thread ended early".into()))?;
        early.insert(number, result);
        while let Some((number, result)) = expected.front().and_then(|next| early.remove_entry(next)) {
            expected.pop_front();
            deliver(number, result?)?;
        }
    }
}
