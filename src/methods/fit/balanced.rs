//! Pauplin's balanced averages between subtrees, and the lengths that go with them.

use crate::base::{Result, parallel};
use crate::compute::Regional;
use crate::data::{ArcNumber, BranchNumber, Phylogram, Regions, Topology, Triangle};

/// Columns of the table that one task merges upward; their rows stay in the cache meanwhile.
const STRIP: usize = 256;
/// Small enough that a region's table stays in the cache.
const REGION_LEAVES: usize = 128;

/// For two branches, the average distance between the subtrees beyond them, where the two halves of a
/// subtree count alike whatever their sizes.
pub(crate) struct Averages<'a> {
    distances: &'a Triangle,
    table: Triangle,
    tabulated: Option<Topology>,
}

impl<'a> Averages<'a> {
    pub fn new(distances: &'a Triangle) -> Result<Self> {
        crate::base::memory::reserve_square("balanced minimum evolution", distances.size(), 16)?;
        Ok(Self { distances, table: Triangle::zeros(2 * distances.size() - 3), tabulated: None })
    }

    #[inline]
    pub fn between(&self, branch: usize, other: usize) -> f64 {
        self.table.get(branch, other)
    }

    pub fn tabulate(&mut self, topology: &Topology) {
        if self.tabulated.as_ref() == Some(topology) {
            return;
        }
        let count = topology.branches();
        let mut rows = self.table.rows_mut();
        let mut tips: Vec<Option<&mut [f64]>> = (0..topology.tips()).map(|_| None).collect();
        for (branch, row) in
            rows.iter_mut().enumerate().skip(1).filter(|(branch, _)| topology.children(*branch).is_none())
        {
            tips[topology.taxon(branch.down() as u32) as usize] = Some(row);
        }
        let inner: Vec<[u32; 3]> = (1..count)
            .rev()
            .filter_map(|branch| topology.children(branch).map(|[a, b]| [branch, a, b].map(|b| b as u32)))
            .collect();
        self.distances.each_whole_row(tips, |row, distances| {
            if let Some(row) = row {
                tip_row(distances, topology, &inner, row);
            }
        });

        // A clade's row is the mean of its children's, which are longer and so cover it.
        let mut strips: Vec<Vec<&mut [f64]>> = (0..count.div_ceil(STRIP)).map(|_| Vec::new()).collect();
        for row in rows {
            row.chunks_mut(STRIP).zip(&mut strips).for_each(|(piece, strip)| strip.push(piece));
        }
        parallel::each(strips, 1, |mut strip| {
            let first = count - strip.len();
            for branch in (first..count).rev() {
                let Some(children) = topology.children(branch) else { continue };
                let (own, later) = strip[branch - first..].split_first_mut().expect("the branch has a row");
                let [a, b] = children.map(|child| &*later[child - branch - 1]);
                own.iter_mut().zip(a).zip(b).for_each(|((mean, a), b)| *mean = 0.5 * (a + b));
            }
        });
        self.tabulated = Some(topology.clone());
    }

    /// Desper and Gascuel's balanced lengths, which add up to Pauplin's length of the tree.
    pub fn lengths(&mut self, topology: &Topology) -> Vec<f64> {
        if topology.tips() == 2 {
            return vec![self.distances.get(0, 1)];
        }
        self.tabulate(topology);
        let length = |branch: usize| {
            let beyond = |arc: usize| {
                Some(topology.arcs[arc]).filter(|arc| !arc.is_tip()).map(|arc| arc.next.map(|next| next.branch()))
            };
            match (beyond(branch.down()), beyond(branch.up())) {
                (Some([a, b]), Some([c, d])) => {
                    let across = self.between(a, c) + self.between(a, d) + self.between(b, c) + self.between(b, d);
                    0.25 * across - 0.5 * (self.between(a, b) + self.between(c, d))
                }
                (one, other) => {
                    let [a, b] = one.or(other).expect("three taxa have an inner node");
                    0.5 * (self.between(branch, a) + self.between(branch, b) - self.between(a, b))
                }
            }
        };
        (0..topology.branches()).map(length).collect()
    }
}

/// The averages from a tip to the subtree beyond each earlier branch. `inner` lists each inner branch
/// with its children, from the tips upward.
fn tip_row(distances: &[f64], topology: &Topology, inner: &[[u32; 3]], row: &mut [f64]) {
    let (tip, mut scratch) = (row.len(), vec![0.0; topology.branches()]);
    for (&branch, &other) in topology.tip_branches.iter().zip(&topology.taxa).skip(1) {
        scratch[branch as usize] = distances[other as usize];
    }
    for &[branch, a, b] in inner {
        scratch[branch as usize] = 0.5 * (scratch[a as usize] + scratch[b as usize]);
    }
    // Beyond a branch above the tip lies the rest of the tree, not its clade.
    scratch[0] = distances[0];
    let mut branch = 0;
    while let Some([a, b]) = topology.children(branch) {
        let (toward, aside) = if tip < b { (a, b) } else { (b, a) };
        scratch[toward] = 0.5 * (scratch[branch] + scratch[aside]);
        branch = toward;
    }
    row.copy_from_slice(&scratch[..tip]);
}

/// Desper and Gascuel's balanced lengths. They are found a region at a time, so no table is large. Every pair of the
/// back end must have weight 1, and the tree three taxa or more.
pub(crate) fn balanced_lengths(backend: &mut dyn Regional, topology: &Topology) -> Result<Vec<f64>> {
    let tree = Phylogram { topology: topology.clone(), lengths: vec![0.0; topology.branches()] };
    let regions = Regions::new(&tree, REGION_LEAVES, &[]);
    let parts = backend.reduce(&tree, &regions, true);
    let region_lengths = |number: usize| -> Result<Vec<f64>> {
        let own = &regions.all[number].tree.topology;
        let part = parts(number);
        let mut averages = Averages::new(&part.distances.values)?;
        let mut lengths = averages.lengths(own);
        if let (1.., Some([a, b])) = (number, own.children(0)) {
            // Each side of a border takes the mean depth of the subtree beyond for part of the branch. Together they
            // so count the branch once too often, and both depths: which is the average across it.
            lengths[0] -= 0.5 * (averages.between(0, a) + averages.between(0, b));
        }
        Ok(lengths)
    };
    let by_region = parallel::map(0..regions.all.len(), 1, region_lengths);
    let mut lengths = tree.lengths.clone();
    for (region, own_lengths) in regions.all.iter().zip(by_region) {
        for (&branch, length) in region.branches.iter().zip(own_lengths?) {
            lengths[branch] += length;
        }
    }
    Ok(lengths)
}
