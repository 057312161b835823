//! One pass over the matrix that gives every region its problem.
//!
//! A region's tips are a few stretches of positions, and each of its other leaves is some whole stretches. So it is
//! enough to know the sums between each tip and each stretch.

use std::ops::{AddAssign, Range};

use super::ordered::Ordered;
use crate::base::simd::sum;
use crate::base::{Real, parallel, vectorised};
use crate::compute::backend::Part;
use crate::data::tree::halvings::{branch_counts, discount};
use crate::data::tree::path_lengths::PathLengths;
use crate::data::{ArcNumber, Distances, Phylogram, Regions, Triangle};

/// The sums of w, w r and w r^2 over some pairs.
#[derive(Clone, Copy, Default)]
struct Moments([f64; 3]);

impl AddAssign for Moments {
    fn add_assign(&mut self, other: Self) {
        for order in 0..3 {
            self.0[order] += other.0[order];
        }
    }
}

/// The pairs of one stretch with the later positions.
struct StretchSums {
    /// For each of its tips, with each later stretch.
    rows: Vec<Vec<Moments>>,
    /// With each later position: the sums of w, of w r and of w r^2.
    columns: [Vec<f64>; 3],
    /// With each later stretch.
    totals: Vec<Moments>,
}

/// What a leaf of a region stands for.
enum Leaf {
    Tip { position: usize, stretch: usize },
    Stretches(Vec<usize>),
}

pub(super) struct Reduction<'a, T> {
    matrix: &'a Ordered<T>,
    tree: &'a Phylogram,
    regions: &'a Regions,
    is_balanced: bool,
    /// The longest runs of positions that lie in one region, and on one side of every border.
    stretches: Vec<Range<usize>>,
    sums: Vec<StretchSums>,
}

impl<'a, T: Real> Reduction<'a, T> {
    pub fn new(matrix: &'a Ordered<T>, tree: &'a Phylogram, regions: &'a Regions, is_balanced: bool) -> Self {
        let topology = &tree.topology;
        let mut cuts = vec![0, topology.tips()];
        for border in regions.borders() {
            cuts.extend([topology.clade(border).start, topology.clade(border).end]);
        }
        cuts.sort_unstable();
        cuts.dedup();
        let stretches: Vec<Range<usize>> = cuts.windows(2).map(|ends| ends[0]..ends[1]).collect();
        let paths = PathLengths::new(topology, &tree.lengths);
        let counts = is_balanced.then(|| branch_counts(topology, &[]));
        let sum_stretch = |number: usize| {
            vectorised(
                #[inline(always)]
                || sum_stretch(matrix, &paths, counts.as_ref(), &stretches[number..]),
            )
        };
        let sums = parallel::map(0..stretches.len(), 1, sum_stretch);
        Self { matrix, tree, regions, is_balanced, stretches, sums }
    }

    pub fn part(&self, number: usize) -> Part {
        let region = &self.regions.all[number];
        let own = &region.tree;
        let size = region.leaves.len();
        let leaves: Vec<Leaf> = region.leaves.iter().map(|&arc| self.leaf(arc)).collect();
        let paths = PathLengths::<f64>::new(&own.topology, &own.lengths);
        let counts = self.is_balanced.then(|| branch_counts(&own.topology, &[]));
        let [mut distances, mut weights, mut scatter] = [(); 3].map(|_| Triangle::zeros(size));
        let mut halvings = vec![0.0; size];
        for position in 0..size {
            if let Some(counts) = &counts {
                counts.write_later(position, &mut halvings);
            }
            for ((x, y, path), &halvings) in paths.pairs_of(position).zip(&halvings[position + 1..]) {
                if let (&Leaf::Tip { position: i, .. }, &Leaf::Tip { position: j, .. }) = (&leaves[x], &leaves[y]) {
                    let (distance, weight) = self.matrix.from(i.min(j), i.max(j));
                    distances.set(x, y, distance[0].into());
                    weights.set(x, y, weight[0].into());
                    continue;
                }
                let Moments([weight, pull, squares]) = self.between(&leaves[x], &leaves[y]);
                if weight > 0.0 {
                    let residual = pull / weight;
                    distances.set(x, y, path + residual);
                    weights.set(x, y, weight / discount(halvings));
                    scatter.set(x, y, (squares - pull * residual).max(0.0) / discount(halvings));
                }
            }
        }
        Part { distances: Distances::new(vec![String::new(); size], distances), weights, scatter }
    }

    fn leaf(&self, arc: u32) -> Leaf {
        let topology = &self.tree.topology;
        if topology.arc(arc).is_tip() {
            let position = topology.first_position(arc);
            return Leaf::Tip { position, stretch: self.stretches.partition_point(|stretch| stretch.end <= position) };
        }
        let clade = topology.clade(arc.branch());
        let points_down = arc.is_down();
        let is_beyond = |&stretch: &usize| clade.contains(&self.stretches[stretch].start) == points_down;
        Leaf::Stretches((0..self.stretches.len()).filter(is_beyond).collect())
    }

    /// For two leaves that are not both tips.
    fn between(&self, x: &Leaf, y: &Leaf) -> Moments {
        let (Leaf::Stretches(others), own) = (y, x) else { return self.between(y, x) };
        let mut total = Moments::default();
        for &other in others {
            match own {
                &Leaf::Tip { position, stretch } if stretch < other => {
                    total += self.sums[stretch].rows[position - self.stretches[stretch].start][other - stretch - 1];
                }
                &Leaf::Tip { position, .. } => {
                    let [weights, pulls, squares] = &self.sums[other].columns;
                    let at = position - self.stretches[other].end;
                    total += Moments([weights[at], pulls[at], squares[at]]);
                }
                Leaf::Stretches(own) => {
                    for &stretch in own {
                        total += self.sums[stretch.min(other)].totals[stretch.abs_diff(other) - 1];
                    }
                }
            }
        }
        total
    }
}

/// Sums the first of `stretches` with the others.
#[inline(always)]
fn sum_stretch<T: Real>(
    matrix: &Ordered<T>,
    paths: &PathLengths<'_, f64>,
    counts: Option<&PathLengths<'_, f64>>,
    stretches: &[Range<usize>],
) -> StretchSums {
    let (own, later) = stretches.split_first().expect("there is a stretch");
    let size = later.last().unwrap_or(own).end;
    let mut sums = StretchSums {
        rows: Vec::with_capacity(own.len()),
        columns: [(); 3].map(|_| vec![0.0; size - own.end]),
        totals: vec![Moments::default(); later.len()],
    };
    let (mut lengths, mut halvings) = (vec![0.0; size], vec![0.0; size]);
    let mut terms = [(); 3].map(|_| vec![0.0; later.iter().map(Range::len).max().unwrap_or(0)]);
    for i in own.clone() {
        paths.write_later(i, &mut lengths);
        if let Some(counts) = counts {
            counts.write_later(i, &mut halvings);
        }
        let mut row = vec![Moments::default(); later.len()];
        for ((stretch, moments), total) in later.iter().zip(&mut row).zip(&mut sums.totals) {
            let count = stretch.len();
            let (distances, given) = matrix.from(i, stretch.start);
            let (distances, given) = (&distances[..count], &given[..count]);
            let (lengths, halvings) = (&lengths[stretch.start..][..count], &halvings[stretch.start..][..count]);
            let [weights, pulls, squares] = &mut terms;
            let (weights, pulls, squares) = (&mut weights[..count], &mut pulls[..count], &mut squares[..count]);
            for at in 0..count {
                let residual = distances[at].into() - lengths[at];
                weights[at] = given[at].into() * discount(halvings[at]);
                pulls[at] = weights[at] * residual;
                squares[at] = pulls[at] * residual;
            }
            for order in 0..3 {
                let terms = &terms[order][..count];
                moments.0[order] = sum(terms);
                for (column, term) in sums.columns[order][stretch.start - own.end..].iter_mut().zip(terms) {
                    *column += term;
                }
            }
            *total += *moments;
        }
        sums.rows.push(row);
    }
    sums
}
