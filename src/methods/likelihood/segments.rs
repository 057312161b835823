//! The patterns of near-identical genomes, in an order in which each genome is a few long segments of one code.
//!
//! The sites are sorted by the base of the reference, and then by their place. A site at which any genome differs is a
//! pattern of its own. The others share one pattern for each base, up to the next place where a gap begins or ends.

use std::ops::Range;

use crate::data::alignment::UNKNOWN;
use crate::data::alignment::genomes::{Genomes, Run};

/// The patterns from the end of the segment before up to this one's `end`, which all have one `value`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Segment {
    pub end: u32,
    pub value: u32,
}

/// Lets a list of segments go on to `end`.
#[inline(always)]
pub(super) fn extend(segments: &mut Vec<Segment>, end: u32, value: u32) {
    match segments.last_mut() {
        Some(last) if last.value == value => last.end = end,
        _ => segments.push(Segment { end, value }),
    }
}

/// Returns the end of each stretch in which neither list changes, with the values of both. The lists end together.
#[inline(always)]
pub(super) fn side_by_side<'a>(first: &'a [Segment], second: &'a [Segment]) -> impl Iterator<Item = (u32, [u32; 2])> {
    let (mut at_first, mut at_second) = (0, 0);
    std::iter::from_fn(move || {
        let (own, other) = (first.get(at_first)?, second.get(at_second)?);
        at_first += usize::from(own.end <= other.end);
        at_second += usize::from(other.end <= own.end);
        Some((own.end.min(other.end), [own.value, other.value]))
    })
}

/// Returns each segment's patterns and its value, for a list that begins at pattern 0.
pub(super) fn ranges(segments: &[Segment]) -> impl Iterator<Item = (Range<usize>, u32)> {
    let mut start = 0;
    segments.iter().map(move |segment| (std::mem::replace(&mut start, segment.end as usize)..start, segment.value))
}

/// Returns the patterns that a genome does not know.
pub(super) fn gaps(codes: &[Segment]) -> impl Iterator<Item = Range<usize>> {
    ranges(codes).filter(|&(_, code)| code == u32::from(UNKNOWN)).map(|(patterns, _)| patterns)
}

/// The pattern of each site.
pub(super) struct Layout<'a> {
    reference: &'a [u8],
    /// How many sites have each pattern.
    pub counts: Vec<f64>,
    /// For each site and for the end: the number that the next new pattern of each base gets.
    next: Vec<[u32; 4]>,
}

impl<'a> Layout<'a> {
    /// For genomes that have these `rows`, at these `sites`, which may repeat.
    pub fn new(genomes: &'a Genomes, rows: &[Vec<Run>], sites: &[usize]) -> Self {
        let reference = genomes.reference();
        let (mut varies, mut is_border) = (vec![false; reference.len()], vec![false; reference.len() + 1]);
        for run in rows.iter().flatten() {
            if run.is_gap() {
                is_border[run.start as usize] = true;
                is_border[run.end as usize] = true;
            } else {
                varies[run.sites()].fill(true);
            }
        }
        let mut times = vec![0u32; reference.len()];
        for &site in sites {
            times[site] += 1;
        }
        let mut by_base: [Vec<f64>; 4] = Default::default();
        let mut constant_patterns = [None; 4];
        let mut next = Vec::with_capacity(reference.len() + 1);
        for (site, &base) in reference.iter().enumerate() {
            next.push(by_base.each_ref().map(|counts| counts.len() as u32));
            if is_border[site] {
                constant_patterns = [None; 4];
            }
            if times[site] == 0 {
                continue;
            }
            let (counts, mut own) = (&mut by_base[usize::from(base)], None);
            let pattern = if varies[site] { &mut own } else { &mut constant_patterns[usize::from(base)] };
            let pattern = *pattern.get_or_insert(counts.len());
            counts.resize(counts.len().max(pattern + 1), 0.0);
            counts[pattern] += f64::from(times[site]);
        }
        next.push(by_base.each_ref().map(|counts| counts.len() as u32));
        for base in 1..4 {
            let earlier: usize = by_base[..base].iter().map(Vec::len).sum();
            for numbers in &mut next {
                numbers[base] += earlier as u32;
            }
        }
        Self { reference, counts: by_base.concat(), next }
    }

    /// Where the patterns of each base end.
    pub fn ends(&self) -> [u32; 4] {
        self.next[self.reference.len()]
    }

    /// Returns the codes of a genome.
    pub fn segments(&self, runs: &[Run]) -> Vec<Segment> {
        let mut segments = Vec::with_capacity(2 * runs.len() + 8);
        for (base, end) in self.ends().into_iter().enumerate() {
            let mut reached = self.next[0][base];
            let mut reach = |end: u32, code: u8| {
                if end > reached {
                    extend(&mut segments, end, code.into());
                    reached = end;
                }
            };
            for run in runs {
                let [start, end] = [run.start, run.end].map(|site| self.next[site as usize][base]);
                if start < end {
                    reach(start, base as u8);
                    reach(end, run.code);
                }
            }
            reach(end, base as u8);
        }
        segments
    }
}
