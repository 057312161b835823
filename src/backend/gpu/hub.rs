//! Lets many searches advance together on one device.
//!
//! Each search runs the ordinary driver on its own thread, and blocks when it calls the back end. Once
//! every seat has called, the last caller runs all the requests in shared dispatches, with one wait.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::corners::Tables;
use super::device::Gpu;
use super::pair_counts::{self, Sequences};
use super::plan::Plan;
use super::recorder::{Recorder, Results};
use super::store::Store;
use super::{refit, scan, sweep};
use crate::backend::{Places, Sums};
use crate::distance::counts::{Counts, Planes};
use crate::error::{Error, Result};
use crate::hardware::Precision;
use crate::matrix::Problem;

pub(super) enum Request {
    Sweep(Vec<Plan>),
    Scan(Arc<Plan>, scan::Request),
    Refit(Arc<Plan>, refit::Request),
    Count(Vec<u32>),
}

pub(super) enum Reply {
    Sums(Vec<Sums>),
    Places(Vec<Places>),
    Refits(refit::Refits),
    Counts(Vec<Counts>),
}

pub(crate) struct Hub {
    gpu: Arc<Gpu>,
    store: Store,
    sequences: Option<Sequences>,
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    /// Made when the first scan needs them.
    tables: Option<Tables>,
    requests: Vec<(usize, Request)>,
    replies: Vec<Option<Result<Reply>>>,
    /// Seats that have not left.
    occupied: usize,
    /// How many more seats may compute on the host at this moment.
    idle_threads: isize,
}

/// One search's place at a hub. The others wait for it until it calls or is dropped.
pub(crate) struct Seat {
    hub: Arc<Hub>,
    index: usize,
}

impl Hub {
    /// Makes room on the device for `count` matrices, and uploads the alignment that they come from.
    pub fn seats(
        gpu: &Arc<Gpu>,
        taxa: usize,
        count: usize,
        precision: Precision,
        planes: Option<&Planes>,
    ) -> Result<Vec<Seat>> {
        let state = State {
            tables: None,
            requests: Vec::new(),
            replies: (0..count).map(|_| None).collect(),
            occupied: count,
            // Every seat starts out running.
            idle_threads: rayon::current_num_threads() as isize - count as isize,
        };
        let hub = Arc::new(Self {
            gpu: gpu.clone(),
            store: Store::new(gpu, taxa, count, precision)?,
            sequences: planes.map(|planes| Sequences::new(gpu, planes)),
            state: Mutex::new(state),
            changed: Condvar::new(),
        });
        Ok((0..count).map(|index| Seat { hub: hub.clone(), index }).collect())
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs the waiting requests if no other seat is still to call.
    fn serve(&self, state: &mut State) {
        if state.requests.is_empty() || state.requests.len() < state.occupied {
            return self.changed.notify_all();
        }
        let requests = std::mem::take(&mut state.requests);
        // wgpu panics on a few kinds of driver failure; the other seats must still get an answer.
        let run = std::panic::AssertUnwindSafe(|| self.execute(&mut state.tables, state.replies.len(), &requests));
        match std::panic::catch_unwind(run).unwrap_or_else(|_| Err(self.gpu.failure("its driver broke down"))) {
            Ok(replies) => replies.into_iter().for_each(|(seat, reply)| state.replies[seat] = Some(Ok(reply))),
            Err(error) => {
                requests.iter().for_each(|&(seat, _)| state.replies[seat] = Some(Err(Error::Device(error.to_string()))))
            }
        }
        self.changed.notify_all();
    }

    fn execute(
        &self,
        tables: &mut Option<Tables>,
        seats: usize,
        requests: &[(usize, Request)],
    ) -> Result<Vec<(usize, Reply)>> {
        self.gpu.check()?;
        let (mut sweeps, mut scans, mut refits, mut counts) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for &(seat, ref request) in requests {
            match request {
                Request::Sweep(plans) => sweeps.push((seat, plans)),
                Request::Scan(plan, request) => scans.push((seat, plan, request)),
                Request::Refit(plan, request) => refits.push((seat, plan, request)),
                Request::Count(drawn) => counts.push((seat, &drawn[..])),
            }
        }
        let mut recorder = Recorder::new(&self.gpu);
        let mut readers: Vec<(usize, Reader<'_>)> = Vec::new();
        let trees: Vec<_> =
            sweeps.iter().flat_map(|&(seat, plans)| plans.iter().map(move |plan| (seat, plan))).collect();
        let mut places = sweep::record(&mut recorder, &self.store, &trees).into_iter();
        for (seat, plans) in sweeps {
            let own: Vec<_> = plans.iter().zip(&mut places).collect();
            readers.push((
                seat,
                Box::new(move |results| {
                    Reply::Sums(own.iter().map(|&(plan, at)| sweep::read(results, at, plan)).collect())
                }),
            ));
        }
        if !scans.is_empty() || !refits.is_empty() {
            let tables = tables.get_or_insert_with(|| Tables::new(&self.gpu, &self.store, seats));
            for turn in 0..=tables.turn(seats - 1) {
                let (scans, refits) = (in_turn(tables, &scans, turn), in_turn(tables, &refits, turn));
                let wanted =
                    scans.iter().map(|tree| (tree.0, tree.1)).chain(refits.iter().map(|tree| (tree.0, tree.1)));
                tables.fill(&mut recorder, &self.store, &wanted.collect::<Vec<_>>());
                for (tree, pending) in scans.iter().zip(scan::record(&mut recorder, tables, &scans)) {
                    readers.push((tree.0, Box::new(move |results| Reply::Places(scan::read(results, &pending)))));
                }
                for (tree, pending) in refits.iter().zip(refit::record(&mut recorder, tables, &refits)) {
                    readers.push((tree.0, Box::new(move |results| Reply::Refits(refit::read(results, &pending)))));
                }
            }
        }
        if let Some(sequences) = &self.sequences {
            let pending = sequences.record(&mut recorder, &counts.iter().map(|count| count.1).collect::<Vec<_>>());
            for (&(seat, _), pending) in counts.iter().zip(pending) {
                readers.push((seat, Box::new(move |results| Reply::Counts(pair_counts::read(results, &pending)))));
            }
        }
        let results = recorder.finish()?;
        Ok(readers.into_iter().map(|(seat, read)| (seat, read(&results))).collect())
    }
}

type Reader<'a> = Box<dyn FnOnce(&Results) -> Reply + 'a>;

fn in_turn<A: Copy, B: Copy>(tables: &Tables, trees: &[(usize, A, B)], turn: usize) -> Vec<(usize, A, B)> {
    trees.iter().copied().filter(|tree| tables.turn(tree.0) == turn).collect()
}

impl Seat {
    pub fn gpu(&self) -> &Gpu {
        &self.hub.gpu
    }

    /// The counts of every pair of sequences when site `s` is drawn `drawn[s]` times, or `None` if the
    /// hub was given no alignment.
    pub fn count_pairs(&self, drawn: &[u32]) -> Result<Option<Vec<Counts>>> {
        if self.hub.sequences.is_none() {
            return Ok(None);
        }
        let Reply::Counts(counts) = self.call(Request::Count(drawn.to_vec()))? else {
            unreachable!("a count gets counts")
        };
        Ok(Some(counts))
    }

    pub(super) fn upload(&self, problem: &Problem<'_>, order: &[u32]) -> Result<f64> {
        self.hub.store.upload(&self.hub.gpu, self.index, problem, order)
    }

    pub(super) fn call(&self, request: Request) -> Result<Reply> {
        let mut state = self.hub.lock();
        state.requests.push((self.index, request));
        state.idle_threads += 1;
        self.hub.serve(&mut state);
        let is_blocked = |state: &mut State| state.replies[self.index].is_none() || state.idle_threads <= 0;
        let mut state = self.hub.changed.wait_while(state, is_blocked).unwrap_or_else(PoisonError::into_inner);
        state.idle_threads -= 1;
        state.replies[self.index].take().expect("the reply has come")
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut state = self.hub.lock();
        state.occupied -= 1;
        state.idle_threads += 1;
        self.hub.serve(&mut state);
    }
}
