//! The taxa of a small problem, some of which stand for whole subtrees.

use crate::base::parallel;
use crate::data::tree::path_lengths::path_matrix;
use crate::data::{ArcNumber, BranchNumber, DistanceSource, Distances, NONE, Phylogram, Region, Triangle};

/// A subtree is measured by up to so many of its tips. A window has few subtrees, so they cost little.
const WITNESSES: usize = 32;

/// Each leaf is measured by its witnesses: one taxon for a tip, several for a subtree, and none if it has no data.
#[derive(Clone, Default)]
pub(crate) struct Leaves {
    /// The witnesses of all leaves, as the distance source numbers them.
    taxa: Vec<usize>,
    /// For each of them, its share of its leaf, and how much deeper it lies than the leaf's mean witness.
    shares: Vec<(f64, f64)>,
    /// Where each leaf's witnesses end.
    ends: Vec<usize>,
    /// How far each leaf's mean witness lies below the top of its subtree. That much is added to its branch.
    reaches: Vec<f64>,
}

impl Leaves {
    pub fn of_taxa(taxa: impl IntoIterator<Item = Option<usize>>) -> Self {
        let mut leaves = Self::default();
        for taxon in taxa {
            leaves.push_taxon(taxon);
        }
        leaves
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    pub fn push_taxon(&mut self, taxon: Option<usize>) {
        self.push(taxon.map(|taxon| Witness { taxon, share: 1.0, depth: 0.0 }).as_slice());
    }

    fn push(&mut self, witnesses: &[Witness]) {
        let reach: f64 = witnesses.iter().map(|witness| witness.share * witness.depth).sum();
        for witness in witnesses {
            self.taxa.push(witness.taxon);
            self.shares.push((witness.share, witness.depth - reach));
        }
        self.ends.push(self.taxa.len());
        self.reaches.push(reach);
    }

    fn witnesses(&self, leaf: usize) -> std::ops::Range<usize> {
        if leaf == 0 { 0..self.ends[0] } else { self.ends[leaf - 1]..self.ends[leaf] }
    }

    /// A tree on the leaves, with each one's branch reaching down to its witnesses.
    pub fn lengthened(&self, tree: &Phylogram) -> Phylogram {
        self.with_reaches(tree.clone(), 1.0)
    }

    /// The reverse.
    pub fn shortened(&self, tree: Phylogram) -> Phylogram {
        self.with_reaches(tree, -1.0)
    }

    /// The witness of a leaf that has the largest share.
    pub fn representative(&self, leaf: usize) -> Option<usize> {
        let best = self.witnesses(leaf).max_by(|&a, &b| self.shares[a].0.total_cmp(&self.shares[b].0))?;
        Some(self.taxa[best])
    }

    fn with_reaches(&self, mut tree: Phylogram, sign: f64) -> Phylogram {
        for (&branch, &leaf) in tree.topology.tip_branches.iter().zip(&tree.topology.taxa) {
            tree.lengths[branch as usize] += sign * self.reaches[leaf as usize];
        }
        tree
    }

    /// The distances from a taxon to all leaves; NaN where it has none to any witness.
    pub fn row(&self, source: &DistanceSource<'_>, taxon: usize) -> Vec<f64> {
        self.row_before(source, taxon, self.count())
    }

    fn row_before(&self, source: &DistanceSource<'_>, taxon: usize, end: usize) -> Vec<f64> {
        let distances = source.row(taxon, &self.taxa[..self.ends[end - 1]]);
        (0..end).map(|leaf| self.mean(leaf, |witness| distances[witness])).collect()
    }

    #[inline]
    fn mean(&self, leaf: usize, distance: impl Fn(usize) -> f64) -> f64 {
        let witnesses = self.witnesses(leaf);
        if witnesses.len() == 1 {
            return distance(witnesses.start);
        }
        let (mut sum, mut total) = (0.0, 0.0);
        for witness in witnesses.filter(|&witness| !distance(witness).is_nan()) {
            let (share, excess) = self.shares[witness];
            sum += share * (distance(witness) - excess);
            total += share;
        }
        if total > 0.0 { (sum / total).max(0.0) } else { f64::NAN }
    }

    /// The distances between the leaves, which are named by their numbers.
    pub fn matrix(&self, source: &DistanceSource<'_>) -> Distances {
        let mut values = Triangle::zeros(self.count());
        parallel::each(values.rows_mut().into_iter().enumerate().skip(1), 16, |(leaf, cells)| {
            let witnesses = self.witnesses(leaf);
            let rows: Vec<Vec<f64>> =
                witnesses.clone().map(|at| self.row_before(source, self.taxa[at], leaf)).collect();
            for (other, cell) in cells.iter_mut().enumerate() {
                *cell = self.mean(leaf, |witness| rows[witness - witnesses.start][other]);
            }
        });
        Distances::new((0..self.count()).map(|leaf| leaf.to_string()).collect(), values)
    }
}

/// If the taxa of a window fall into groups with no distance between them, gives each missing pair its path in the `tree`,
/// with next to no weight. The groups then stay as they are to each other.
pub(crate) fn bridge(distances: &mut Distances, tree: &Phylogram) {
    const SHARE: f64 = 1e-4;
    if !distances.is_in_groups() {
        return;
    }
    let taxa = distances.names.len();
    let paths = path_matrix(&tree.topology, &tree.lengths);
    let weights = distances.subreplicates.get_or_insert_with(|| Triangle::from_fn(taxa, |_, _| 1.0));
    for (pair, distance) in distances.values.values_mut().iter_mut().enumerate().filter(|pair| pair.1.is_nan()) {
        *distance = paths.values()[pair].max(0.0);
        weights.values_mut()[pair] = SHARE;
    }
}

/// A tip by which a subtree is measured.
pub(crate) struct Witness {
    pub taxon: usize,
    pub share: f64,
    pub depth: f64,
}

/// Chooses the witnesses of a tree's subtrees.
pub(crate) struct Witnesses<'a> {
    tree: &'a Phylogram,
    /// For each arc, the next one toward its nearest tip; for a tip, the distance source's number.
    toward: Vec<u32>,
}

impl<'a> Witnesses<'a> {
    /// `in_source` gives each taxon's number in the distance source.
    pub fn new(tree: &'a Phylogram, in_source: impl Fn(usize) -> usize) -> Self {
        /// Decides by the number of branches where they have no lengths.
        const HOP: f64 = 1e-300;
        let topology = &tree.topology;
        let mut toward = vec![NONE; topology.arcs.len()];
        let mut depths = vec![f64::INFINITY; topology.arcs.len()];
        let downward = (0..topology.branches()).rev().map(|branch| branch.down());
        let upward = (0..topology.branches()).map(|branch| branch.up());
        for arc in downward.chain(upward) {
            if !topology.arcs[arc].is_tip() {
                for next in topology.arcs[arc].next {
                    let depth = depths[next as usize] + tree.lengths[next.branch()] + HOP;
                    if depth < depths[arc] {
                        depths[arc] = depth;
                        toward[arc] = next;
                    }
                }
            } else {
                depths[arc] = 0.0;
                toward[arc] = in_source(topology.taxon(arc as u32) as usize) as u32;
            }
        }
        Self { tree, toward }
    }

    pub fn leaves(&self, region: &Region) -> Leaves {
        self.leaves_with(region, &self.tree.lengths)
    }

    /// The same witnesses, at their depths under other lengths.
    pub fn leaves_with(&self, region: &Region, lengths: &[f64]) -> Leaves {
        let mut leaves = Leaves::default();
        for &arc in &region.leaves {
            leaves.push(&self.of(arc, lengths));
        }
        leaves
    }

    /// Each fork halves the share, as in a balanced average, until there are enough.
    pub fn of(&self, top: u32, lengths: &[f64]) -> Vec<Witness> {
        let mut witnesses = Vec::new();
        let mut open = vec![(top, 1.0, 0.0)];
        while let Some((arc, share, depth)) = open.pop() {
            let (onward, nearest) = (self.tree.topology.arc(arc), self.toward[arc as usize]);
            let step = |next: u32, share: f64| (next, share, depth + lengths[next.branch()]);
            if onward.is_tip() {
                witnesses.push(Witness { taxon: nearest as usize, share, depth });
            } else if share * WITNESSES as f64 > 1.0 {
                open.extend(onward.next.map(|next| step(next, 0.5 * share)));
            } else {
                open.push(step(nearest, share));
            }
        }
        witnesses
    }
}
