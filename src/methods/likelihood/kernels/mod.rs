//! The batched interface to the arithmetic: numbered buffers of partial likelihoods, and lists of operations on them.
//!
//! A caller describes its work as a [`Batch`], and never touches a buffer. Every operation acts on each site of each
//! gene by itself, so a back end may cut the sites up as it likes. A batch runs in one of two ways:
//!
//! - [`Partials`] keeps the buffers from one batch to the next. A search uses it for a part of the tree.
//! - [`stream`] runs one batch on a few sites at a time and keeps no buffers, so a whole tree needs little memory.
//!
//! Near-identical genomes have [`sparse`] kernels, and a [`Posterior`] in the place of `stream`.

mod buffers;
mod classes;
mod cpu;
mod lanes;
mod posterior;
mod sparse;

use std::ops::Range;
use std::sync::{Arc, Mutex};

pub(super) use self::lanes::Lanes;
pub(super) use self::posterior::Posterior;
pub(super) use self::sparse::Tolerance;

use self::buffers::Buffers;
use self::sparse::Sparse;
use super::gene::Gene;
use crate::base::parallel;

/// [`Partials`] cuts a longer gene into stretches of so many entries for other threads. An operation on one of them takes
/// some tens of microseconds.
pub(super) const STRETCH: usize = 1024;

/// A buffer with the partial likelihoods at the root of a subtree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Subtree(u32);

/// A buffer with the partial likelihoods of a subtree, propagated to the far end of the branch above it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Propagated(u32);

/// One step of a batch. Each gene multiplies a length by its own rate.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    /// Fills a buffer from one of the distinct sequences.
    Tip { row: u32, out: Subtree },
    /// Fills a buffer with the partials that an earlier batch stored under this number.
    Load { number: u32, out: Subtree },
    /// Multiplies the partials of two subtrees at the node where they meet.
    Combine { first: Propagated, second: Propagated, out: Subtree },
    /// Moves the partials of a subtree along a branch.
    Propagate { from: Subtree, length: f32, out: Propagated },
    /// Gives one sum: the log-likelihood of three subtrees that meet at a node.
    Meet { subtrees: [Propagated; 3] },
    /// Gives three sums: the log-likelihood of two subtrees joined by a branch, and its two derivatives by the length.
    Derivatives { ends: [Subtree; 2], length: f32 },
    /// Gives the same two derivatives, and adds the branch's share to the [`ModelGradient`]. It needs classes of rates.
    Gradient { ends: [Subtree; 2], length: f32 },
    /// Stores the log-likelihood of each pattern, for two subtrees joined by a branch.
    SiteLikelihoods { ends: [Subtree; 2], length: f32 },
    /// Stores the partials of a subtree, each site on a scale of its own.
    Store { from: Subtree },
}

/// Operations in the order in which they run, and the buffers that they use.
#[derive(Default)]
pub(super) struct Batch {
    operations: Vec<Operation>,
    subtrees: u32,
    propagated: u32,
}

impl Batch {
    /// Returns a new buffer.
    pub fn subtree(&mut self) -> Subtree {
        self.subtrees += 1;
        Subtree(self.subtrees - 1)
    }

    /// Returns a new buffer.
    pub fn propagated(&mut self) -> Propagated {
        self.propagated += 1;
        Propagated(self.propagated - 1)
    }

    pub fn push(&mut self, operation: Operation) {
        self.operations.push(operation);
    }

    /// Takes back the last operation.
    pub fn pop(&mut self) {
        self.operations.pop();
    }

    pub fn combine(&mut self, [first, second]: [Propagated; 2], out: Subtree) {
        self.push(Operation::Combine { first, second, out });
    }

    pub fn propagate(&mut self, from: Subtree, length: f64, out: Propagated) {
        self.push(Operation::Propagate { from, length: length as f32, out });
    }
}

/// The derivatives of a gene's log-likelihood by the parameters that all branches share.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ModelGradient {
    /// By the logarithm of the gene's rate.
    pub rate: f64,
    /// By the logarithm of the gamma shape.
    pub shape: f64,
    /// For DNA, by the entries of the rate matrix in its eigenbasis, in the order of [`MODE_PAIRS`].
    pub matrix: [f64; MODE_PAIRS.len()],
    /// The expected number of the sites that are in the first class of rates.
    pub first_class: f64,
}

/// The modes of DNA that decay, in pairs. The matrix is symmetric, so a pair stands for both of its orders.
pub(super) const MODE_PAIRS: [[usize; 2]; 6] = [[1, 1], [2, 2], [3, 3], [1, 2], [1, 3], [2, 3]];

/// What a batch gives for one gene.
#[derive(Clone, Default)]
pub(super) struct Outcome {
    /// The sums over all sites, in the order of the operations that give them.
    pub sums: Vec<f64>,
    /// What was stored, in the same order.
    pub stored: Vec<Vec<Lanes>>,
    pub gradient: ModelGradient,
    /// For a sparse gene: what was stored, and the weights of the classes in this tree.
    stored_sparse: Vec<sparse::Buffer>,
    weights: Option<Arc<sparse::Weights>>,
}

impl Outcome {
    /// Takes in the outcome of the sites that follow its own.
    fn extend(&mut self, later: Self) {
        add_sums(&mut self.sums, &later.sums);
        self.stored.resize(later.stored.len(), Vec::new());
        for (own, more) in self.stored.iter_mut().zip(later.stored) {
            own.extend(more);
        }
        self.stored_sparse.resize(later.stored_sparse.len(), Default::default());
        for (own, more) in self.stored_sparse.iter_mut().zip(later.stored_sparse) {
            own.append(more);
        }
        self.gradient.rate += later.gradient.rate;
        self.gradient.shape += later.gradient.shape;
        self.gradient.first_class += later.gradient.first_class;
        for (own, more) in self.gradient.matrix.iter_mut().zip(later.gradient.matrix) {
            *own += more;
        }
    }
}

fn add_sums(total: &mut Vec<f64>, sums: &[f64]) {
    total.resize(sums.len(), 0.0);
    for (total, sum) in total.iter_mut().zip(sums) {
        *total += sum;
    }
}

/// Returns the sums of a batch over all genes.
pub(super) fn total_sums(outcomes: &[Outcome]) -> Vec<f64> {
    let mut total = Vec::new();
    for outcome in outcomes {
        add_sums(&mut total, &outcome.sums);
    }
    total
}

/// Some blocks of sites of one gene.
#[derive(Clone)]
struct Stretch<'a> {
    gene: &'a Gene,
    blocks: Range<usize>,
    /// What [`Operation::Load`] reads.
    stored: &'a [Vec<Lanes>],
}

/// Cuts a gene into stretches of about so many `entries`. An entry is one class of rates of one block.
fn stretches<'a>(gene: &'a Gene, stored: &'a [Vec<Lanes>], entries: usize) -> Vec<Stretch<'a>> {
    let (blocks, step) = (gene.weights.len(), entries.div_ceil(gene.classes()));
    (0..blocks).step_by(step).map(|start| Stretch { gene, blocks: start..blocks.min(start + step), stored }).collect()
}

/// Runs a batch that needs no earlier one, on a gene that is not sparse.
pub(super) fn stream(gene: &Gene, batch: &Batch) -> Outcome {
    /// A task has so many states in all its entries. Short alignments then still fill the cores, the buffers stay in the
    /// cache, and an operation does enough to pay for its call.
    const TASK_STATES: usize = 32;
    /// The outcomes of tasks are added in order, and those that wait for that hold about so many operations' sums.
    const WAITING_OPERATIONS: usize = 1 << 23;
    let at_once = rayon::current_num_threads().max(WAITING_OPERATIONS / batch.operations.len().max(1));
    if batch.operations.is_empty() {
        return Outcome::default();
    }
    let spare_buffers = Mutex::new(Vec::new());
    let run = |stretch: &Stretch<'_>| {
        let spare = spare_buffers.lock().expect("no thread panicked").pop();
        let mut buffers = spare.unwrap_or_else(|| Buffers::new(gene));
        let mut outcome = Outcome::default();
        buffers.run(stretch, batch, &mut outcome);
        spare_buffers.lock().expect("no thread panicked").push(buffers);
        outcome
    };
    let mut total = Outcome::default();
    for tasks in stretches(gene, &[], TASK_STATES / gene.states()).chunks(at_once) {
        for outcome in parallel::map(tasks, 1, run) {
            total.extend(outcome);
        }
    }
    total
}

/// The buffers of some patterns of a gene.
enum Part<'a> {
    Blocks(Stretch<'a>, Buffers),
    Sparse(Box<Sparse<'a>>),
}

/// Buffers for all sites, which keep their contents between batches.
pub(super) struct Partials<'a> {
    /// The operations that have yet to run.
    pub batch: Batch,
    parts: Vec<(Part<'a>, Outcome)>,
    sums: Vec<f64>,
}

impl<'a> Partials<'a> {
    /// `earlier` has, for each gene, the outcome of a batch whose stored partials are to be loaded.
    pub fn new(genes: &'a [Gene], earlier: &'a [Outcome]) -> Self {
        let mut parts = Vec::new();
        for (gene, earlier) in genes.iter().zip(earlier) {
            if let Some(weights) = &earlier.weights {
                let sparse = Sparse::new(gene, 0..gene.patterns.counts.len() as u32, weights, &earlier.stored_sparse);
                parts.push((Part::Sparse(Box::new(sparse)), Outcome::default()));
                continue;
            }
            for stretch in stretches(gene, &earlier.stored, STRETCH) {
                parts.push((Part::Blocks(stretch, Buffers::new(gene)), Outcome::default()));
            }
        }
        Self { batch: Batch::default(), parts, sums: Vec::new() }
    }

    /// Runs the waiting operations, and returns their sums over all genes.
    pub fn run(&mut self) -> &[f64] {
        let batch = &self.batch;
        let run = |(part, outcome): &mut (Part<'_>, Outcome)| {
            outcome.sums.clear();
            match part {
                Part::Blocks(stretch, buffers) => buffers.run(stretch, batch, outcome),
                Part::Sparse(sparse) => sparse.run(batch, outcome),
            }
        };
        match &mut self.parts[..] {
            [only] => run(only),
            parts => parallel::each(parts, 1, run),
        }
        self.batch.operations.clear();
        self.sums.clear();
        for (_, outcome) in &self.parts {
            add_sums(&mut self.sums, &outcome.sums);
        }
        &self.sums
    }

    /// Returns the log-likelihood of three subtrees that meet at a node.
    pub fn meet(&mut self, subtrees: [Propagated; 3]) -> f64 {
        self.batch.push(Operation::Meet { subtrees });
        self.run()[0]
    }
}

/// Returns the memory of so many buffers of each kind, if the gene had so many `classes` of rates.
pub(super) fn bytes(gene: &Gene, classes: usize, subtrees: usize, propagated: usize) -> f64 {
    /// Those of a sparse buffer, which has a few dozen.
    const PARTIAL_BYTES: usize = 1 << 13;
    if gene.patterns.is_sparse() {
        return ((subtrees + propagated) * (2 * gene.patterns.row_bytes() + PARTIAL_BYTES)) as f64;
    }
    let lanes = subtrees * 2 * gene.states() + propagated * (gene.states() + 1);
    (lanes * size_of::<Lanes>()) as f64 * (gene.weights.len() * classes) as f64
}
