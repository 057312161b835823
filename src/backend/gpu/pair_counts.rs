//! The pair-count kernel: an alignment is uploaded once, and a replicate is only its site multiplicities.

use std::ops::Range;

use super::device::Gpu;
use super::kernels::Kernel;
use super::recorder::{Recorder, Results, SUBMISSION_WORK, Ticket};
use crate::distance::counts::{Counts, Planes};
use crate::matrix::triangle::pairs;

/// Words of sites that one invocation reads; with 6 planes and 32 digits it loops under 42,000 times.
const MAX_WORDS: usize = 1024;

pub(super) struct Sequences {
    taxa: usize,
    planes: usize,
    /// Stretches of 32-site words, and their bits.
    pieces: Vec<(Range<usize>, wgpu::Buffer)>,
}

/// For each stretch of rows, where a replicate's counts will be and how many there are.
pub(super) type Pending = Vec<(Ticket, usize, usize)>;

impl Sequences {
    pub fn new(gpu: &Gpu, planes: &Planes) -> Self {
        let (taxa, words) = (planes.taxa(), planes.sites().div_ceil(32));
        let step = (gpu.limits.binding / (4 * taxa * planes.planes()).max(4 * 32)).clamp(1, MAX_WORDS);
        let piece = |first: usize| {
            let range = first..words.min(first + step);
            let lines = range.clone().flat_map(|word| (0..planes.planes()).map(move |plane| (word, plane)));
            let bits = lines.flat_map(|(word, plane)| {
                (0..taxa).map(move |taxon| (planes.plane(taxon, plane)[word / 2] >> (word % 2 * 32)) as u32)
            });
            (range, gpu.upload(&bits.collect::<Vec<u32>>()))
        };
        Self { taxa, planes: planes.planes(), pieces: (0..words).step_by(step).map(piece).collect() }
    }

    /// Records the counts of replicates, each given as the number of times that it drew each site.
    pub fn record(&self, recorder: &mut Recorder<'_>, replicates: &[&[u32]]) -> Vec<Pending> {
        let gpu = recorder.gpu;
        let most = replicates.iter().copied().flatten().copied().max().unwrap_or(0);
        let digits = (u32::BITS - most.leading_zeros()).max(1) as usize;
        let words = self.pieces.first().map_or(1, |piece| piece.0.len());
        let most_pairs = (gpu.limits.binding / size_of::<Counts>()).min(4 * SUBMISSION_WORK / words).max(self.taxa);
        let together = (most_pairs / self.taxa.pow(2)).min(gpu.limits.binding / (4 * words * digits)).max(1);
        let rows_at_once = most_pairs / (together * self.taxa);
        let mut pending = vec![Pending::new(); replicates.len()];
        for (replicates, pending) in replicates.chunks(together).zip(pending.chunks_mut(together)) {
            let drawn: Vec<_> =
                self.pieces.iter().map(|(words, _)| gpu.upload(&digit_planes(replicates, words, digits))).collect();
            for first in (1..self.taxa).step_by(rows_at_once) {
                let rows = rows_at_once.min(self.taxa - first);
                let each = pairs(first + rows) - pairs(first);
                let bytes = size_of::<Counts>() * each * replicates.len();
                let (counts, groups) = (gpu.storage(bytes), replicates.len() * rows * self.taxa.div_ceil(64));
                for ((words, bits), drawn) in self.pieces.iter().zip(&drawn) {
                    let parameters = [self.taxa, self.planes, words.len(), digits, first, rows, replicates.len()];
                    let work = each * replicates.len() * words.len() / 4;
                    recorder.dispatch(Kernel::PairCounts, &parameters, &[bits, drawn, &counts], groups, work);
                }
                let ticket = recorder.download(&counts, bytes);
                pending.iter_mut().enumerate().for_each(|(at, pending)| pending.push((ticket, at * each, each)));
            }
        }
        pending
    }
}

fn digit_planes(replicates: &[&[u32]], words: &Range<usize>, digits: usize) -> Vec<u32> {
    let sites = replicates.iter().flat_map(|drawn| drawn.chunks(32).skip(words.start).take(words.len()));
    let plane = |sites: &[u32], digit: usize| {
        sites.iter().enumerate().map(|(bit, times)| (times >> digit & 1) << bit).sum::<u32>()
    };
    sites.flat_map(|sites| (0..digits).map(move |digit| plane(sites, digit))).collect()
}

pub(super) fn read(results: &Results, pending: &Pending) -> Vec<Counts> {
    pending
        .iter()
        .map(|&(ticket, start, count)| &results.get::<Counts>(ticket)[start..][..count])
        .collect::<Vec<_>>()
        .concat()
}
