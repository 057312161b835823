//! The CPU's buffers, and the loop that runs a batch on them.

use pulp::{Arch, Simd, WithSimd};

use super::cpu::{Entry, Kernel, ModelShares, RootEntry};
use super::{Batch, Operation, Outcome, Stretch};
use crate::methods::likelihood::gene::{Gene, SiteRates};

/// The buffers of one stretch of a gene.
pub(super) enum Buffers {
    Dna(Arrays<4>),
    Protein(Arrays<20>),
}

/// Each buffer has the entries of a block's classes in a row. It takes memory only once it is written.
#[derive(Default)]
pub(super) struct Arrays<const S: usize> {
    subtrees: Vec<Vec<RootEntry<S>>>,
    propagated: Vec<Vec<Entry<S>>>,
}

impl Buffers {
    pub fn new(gene: &Gene) -> Self {
        if gene.states() == 4 { Self::Dna(Arrays::default()) } else { Self::Protein(Arrays::default()) }
    }

    /// Runs a batch on a stretch, and appends its results to the outcome.
    pub fn run(&mut self, stretch: &Stretch<'_>, batch: &Batch, outcome: &mut Outcome) {
        match self {
            Self::Dna(arrays) => arrays.run(stretch, batch, outcome),
            Self::Protein(arrays) => arrays.run(stretch, batch, outcome),
        }
    }
}

impl<const S: usize> Arrays<S> {
    fn run(&mut self, stretch: &Stretch<'_>, batch: &Batch, outcome: &mut Outcome) {
        self.subtrees.resize(batch.subtrees as usize, Vec::new());
        self.propagated.resize(batch.propagated as usize, Vec::new());
        match stretch.gene.site_rates {
            SiteRates::Classes(_) => Arch::new().dispatch(Task::<S, false> { arrays: self, stretch, batch, outcome }),
            SiteRates::PerSite(..) => Arch::new().dispatch(Task::<S, true> { arrays: self, stretch, batch, outcome }),
        }
    }
}

/// A batch on a stretch, to be compiled for each instruction set.
struct Task<'a, const S: usize, const PER_SITE: bool> {
    arrays: &'a mut Arrays<S>,
    stretch: &'a Stretch<'a>,
    batch: &'a Batch,
    outcome: &'a mut Outcome,
}

impl<const S: usize, const PER_SITE: bool> WithSimd for Task<'_, S, PER_SITE> {
    type Output = ();

    #[inline(always)]
    fn with_simd<I: Simd>(self, set: I) {
        let Self { arrays: Arrays { subtrees, propagated }, stretch, batch, outcome } = self;
        let mut kernel = Kernel::<I, S, PER_SITE>::new(set, stretch);
        let (patterns, entries) = (&stretch.gene.patterns, kernel.classes() * stretch.blocks.len());
        let mut shares = ModelShares::default();
        for &operation in &batch.operations {
            match operation {
                Operation::Tip { row, out } => {
                    let codes = &patterns.blocks(row as usize)[stretch.blocks.clone()];
                    kernel.tip(codes, &patterns.allowing, sized(&mut subtrees[out.0 as usize], entries));
                }
                Operation::Load { number, out } => {
                    let lanes = &stretch.stored[number as usize][(S + 1) * kernel.classes() * stretch.blocks.start..];
                    kernel.load(lanes, sized(&mut subtrees[out.0 as usize], entries));
                }
                Operation::Combine { first, second, out } => {
                    let out = sized(&mut subtrees[out.0 as usize], entries);
                    kernel.combine(&propagated[first.0 as usize], &propagated[second.0 as usize], out);
                }
                Operation::Propagate { from, length, out } => {
                    kernel.set_length(length);
                    kernel.propagate(&subtrees[from.0 as usize], sized(&mut propagated[out.0 as usize], entries));
                }
                Operation::Meet { subtrees } => {
                    outcome.sums.push(kernel.meet(subtrees.map(|buffer| &propagated[buffer.0 as usize][..])));
                }
                Operation::Derivatives { ends, length } => {
                    kernel.set_length(length);
                    outcome.sums.extend(kernel.derivatives(ends.map(|buffer| &subtrees[buffer.0 as usize][..])));
                }
                Operation::Gradient { ends, length } => {
                    assert!(!PER_SITE, "the gradient needs classes of rates");
                    kernel.set_length(length);
                    let ends = ends.map(|buffer| &subtrees[buffer.0 as usize][..]);
                    outcome.sums.extend(kernel.gradient(ends, &mut shares));
                }
                Operation::SiteLikelihoods { ends, length } => {
                    kernel.set_length(length);
                    outcome.stored.push(kernel.site_likelihoods(ends.map(|buffer| &subtrees[buffer.0 as usize][..])));
                }
                Operation::Store { from } => outcome.stored.push(kernel.store(&subtrees[from.0 as usize])),
            }
        }
        if shares.branches > 0 {
            outcome.gradient = shares.gradient();
        }
    }
}

#[inline(always)]
fn sized<T: Copy + Default>(buffer: &mut Vec<T>, entries: usize) -> &mut [T] {
    if buffer.len() != entries {
        resize(buffer, entries);
    }
    buffer
}

#[cold]
fn resize<T: Copy + Default>(buffer: &mut Vec<T>, entries: usize) {
    buffer.resize(entries, T::default());
}
