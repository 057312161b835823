//! Hands tasks to worker threads, and their results back in order.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

use crate::base::{Error, Result};
use crate::compute::gpu::Seat;

/// A task's place in the queue, and what became of it.
type Finished<R> = (usize, Result<R>);
type Make<'a, T, R> = dyn Fn(T, Option<&Seat>) -> Result<R> + Sync + 'a;

/// Runs one worker at each of `places`, and calls `deliver` on each result in the order of the tasks.
pub(crate) fn work_through<T: Send, R: Send>(
    tasks: impl Iterator<Item = Result<T>>,
    places: Vec<Option<Seat>>,
    make: &Make<'_, T, R>,
    deliver: impl FnMut(R) -> Result<()>,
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
            let worker = move || work(make, seat, threads_each, waiting, &result_sender);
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

fn work<T: Send, R: Send>(
    make: &Make<'_, T, R>,
    seat: Option<Seat>,
    threads: usize,
    waiting: &Mutex<Receiver<(usize, T)>>,
    results: &Sender<Finished<R>>,
) {
    let take_tasks = || {
        while let Some((number, task)) = waiting.lock().ok().and_then(|tasks| tasks.recv().ok()) {
            let _turn = seat.as_ref().map(Seat::turn);
            let result = make(task, seat.as_ref());
            let has_failed = result.is_err();
            if results.send((number, result)).is_err() || has_failed {
                break;
            }
        }
    };
    // A pool of its own keeps a task's loops from waiting behind another task's.
    match rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build() {
        Ok(pool) => pool.install(take_tasks),
        Err(_) => take_tasks(),
    }
}

/// Keeps `ahead` tasks handed out, and delivers their results in order.
fn feed<T, R>(
    mut tasks: impl Iterator<Item = Result<T>>,
    sender: Sender<(usize, T)>,
    results: &Receiver<Finished<R>>,
    ahead: usize,
    mut deliver: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    let mut sender = Some(sender);
    let (mut sent, mut delivered) = (0, 0);
    let mut early = BTreeMap::new();
    // A task that cannot be read is reported once those before it are delivered.
    let mut ending = Ok(());
    loop {
        while sent - delivered - early.len() < ahead
            && let Some(open) = &sender
        {
            match tasks.next() {
                Some(Ok(task)) => {
                    _ = open.send((sent, task));
                    sent += 1;
                }
                end => {
                    // Closing the queue lets idle workers leave.
                    sender = None;
                    ending = end.transpose().map(drop);
                }
            }
        }
        if delivered == sent {
            return ending;
        }
        let (number, result) = results.recv().map_err(|_| Error::Data("a worker thread ended early".into()))?;
        early.insert(number, result);
        while let Some(result) = early.remove(&delivered) {
            delivered += 1;
            deliver(result?)?;
        }
    }
}
