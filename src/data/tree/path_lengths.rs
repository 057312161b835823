//! Bryant and Waddell's CalculateDistance: all path lengths in O(n^2).
//!
//! With h the depth, the path between tips i and j that meet at node v has length
//! h(i) + h(j) - 2 h(v), and v is the same for a whole run of a row.

use std::borrow::Cow;
use std::collections::HashSet;

use super::{Embedding, NONE, Topology, Tree};
use crate::base::{Error, LANES, Real, Result};
use crate::data::matrix::{Distances, Triangle};

/// The depths of a tree's nodes, each as a high and a low part.
pub(crate) struct PathLengths<'a, T> {
    topology: Cow<'a, Topology>,
    nodes: Vec<[T; 2]>,
    /// By position, padded by a block.
    high: Vec<T>,
    low: Vec<T>,
}

/// The paths from one tip to the positions `from..to`, which all turn at one node.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a, T> {
    pub from: usize,
    pub to: usize,
    /// The tips' depths from `from` on; they reach a block past `to`.
    pub high: &'a [T],
    pub low: &'a [T],
    node_high: T,
    rest: T,
}

impl<'a, T: Real> Run<'a, T> {
    /// The length of the path to the tip with this depth.
    #[inline(always)]
    pub fn length(&self, high: T, low: T) -> T {
        (high - self.node_high) + (low + self.rest)
    }

    #[inline(always)]
    pub fn lengths(self) -> impl Iterator<Item = T> + use<'a, T> {
        self.high[..self.to - self.from].iter().zip(self.low).map(move |(&high, &low)| self.length(high, low))
    }

    /// Puts the lengths in their places in a whole row.
    #[inline(always)]
    fn write(self, row: &mut [T]) {
        for (cell, length) in row[self.from..self.to].iter_mut().zip(self.lengths()) {
            *cell = length;
        }
    }
}

impl<'a, T: Real> PathLengths<'a, T> {
    pub fn new(topology: &'a Topology, lengths: &[f64]) -> Self {
        let narrow = |[high, low]: [f64; 2]| [T::of(high), T::of((high - T::of(high).into()) + low)];
        let nodes: Vec<[T; 2]> = topology.depths(lengths).into_iter().map(narrow).collect();
        let (mut high, mut low) = (vec![T::ZERO; topology.tips() + LANES], vec![T::ZERO; topology.tips() + LANES]);
        for (position, &branch) in topology.tip_branches.iter().enumerate().skip(1) {
            [high[position], low[position]] = nodes[branch as usize];
        }
        Self { topology: Cow::Borrowed(topology), nodes, high, low }
    }

    pub fn into_owned(self) -> PathLengths<'static, T> {
        let Self { topology, nodes, high, low } = self;
        PathLengths { topology: Cow::Owned(topology.into_owned()), nodes, high, low }
    }

    /// The paths from position `i` to the positions `from..to`, which all turn at the node below `branch`.
    #[inline(always)]
    fn run(&self, i: usize, from: usize, to: usize, branch: u32) -> Run<'_, T> {
        let [node_high, node_low] = self.nodes.get(branch as usize).copied().unwrap_or([T::ZERO; 2]);
        let rest = (self.high[i] - node_high) + ((self.low[i] - node_low) - node_low);
        Run { from, to, high: &self.high[from..], low: &self.low[from..], node_high, rest }
    }

    /// The runs that make up the row of position `i`, nearest first.
    #[inline(always)]
    pub fn row(&self, i: usize) -> impl Iterator<Item = Run<'_, T>> {
        let mut next = i + 1;
        self.topology.runs(i).map(move |(to, branch)| {
            let from = std::mem::replace(&mut next, to);
            self.run(i, from, to, branch)
        })
    }

    /// The path between two different positions.
    pub fn between(&self, i: usize, j: usize) -> T {
        let later = i.max(j);
        let run = self.row(i.min(j)).find(|run| later < run.to).expect("a row's runs cover the later positions");
        run.length(self.high[later], self.low[later])
    }

    /// Writes the paths from position `i` to the later positions, in their places in a whole row.
    #[inline(always)]
    pub fn write_later(&self, i: usize, out: &mut [T]) {
        for run in self.row(i) {
            run.write(out);
        }
    }

    /// Writes the paths from position `i` to all positions.
    #[inline(always)]
    pub fn whole_row(&self, i: usize, out: &mut [T]) {
        out[i] = T::ZERO;
        self.write_later(i, out);
        let mut branch = self.topology.tip_branches[i];
        let mut end = i;
        while end > 0 {
            branch = self.topology.parents[branch as usize];
            let start = if branch == NONE { 0 } else { self.topology.clade(branch as usize).start };
            self.run(i, start, end, branch).write(out);
            end = start;
        }
    }

    /// The taxon at position `i` with each taxon after it, and the length of the path between them.
    #[inline]
    pub fn pairs_of(&self, i: usize) -> impl Iterator<Item = (usize, usize, T)> {
        let taxa = &self.topology.taxa;
        self.row(i).flat_map(move |run| {
            taxa[run.from..]
                .iter()
                .zip(run.lengths())
                .map(move |(&other, length)| (taxa[i] as usize, other as usize, length))
        })
    }

    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, T)> {
        (0..self.topology.tips()).flat_map(|i| self.pairs_of(i))
    }
}

/// The matrix of a tree's path lengths.
pub(crate) fn path_matrix(topology: &Topology, lengths: &[f64]) -> Triangle {
    let mut matrix = Triangle::zeros(topology.tips());
    PathLengths::<f64>::new(topology, lengths).pairs().for_each(|(i, j, length)| matrix.set(i, j, length));
    matrix
}

impl Tree {
    /// The length of the path between every two tips. A negative path counts as zero.
    ///
    /// ```
    /// let tree: lsqtree::Tree = "((a:1,b:2):4,c:8);".parse()?;
    /// assert_eq!(tree.path_lengths()?.get(0, 2), Some(13.0));
    /// # Ok::<(), lsqtree::Error>(())
    /// ```
    ///
    /// # Errors
    /// A branch has no length, or the matrix would not fit in memory.
    pub fn path_lengths(&self) -> Result<Distances> {
        self.check_lengths()?;
        let names = self.owned_taxa();
        crate::base::memory::reserve_square("the matrix of path lengths", names.len(), 4)?;
        let mut matrix = Triangle::zeros(1);
        if names.len() > 1 {
            let binary = Embedding::new(self, &(0..names.len()).collect::<Vec<_>>(), false).binary;
            matrix = path_matrix(&binary.topology, &binary.lengths);
            matrix.values_mut().iter_mut().for_each(|path| *path = path.max(0.0));
        }
        Ok(Distances::new(names, matrix))
    }

    /// Fails if a split has no length. Of the two branches at a root, one may carry the length for both.
    pub(crate) fn check_lengths(&self) -> Result<()> {
        let (clades, splits) = (self.clades(), self.fingerprints(&(0..self.tips().count()).collect::<Vec<_>>()));
        let measured: HashSet<u128> =
            self.nodes.iter().zip(&splits).filter(|pair| pair.0.length.is_some()).map(|pair| *pair.1).collect();
        let is_unmeasured = |&node: &usize| !measured.contains(&splits[node]) && clades[node] != clades[0];
        let Some(node) = (1..self.nodes.len()).find(is_unmeasured) else { return Ok(()) };
        let name = self.taxa()[clades[node].start];
        let branch = if self.is_tip(node) { "the branch to" } else { "a branch above" };
        Err(Error::Data(format!(
            "{branch} '{name}' has no length, and the tree's own lengths are needed here; fit lengths to it first"
        )))
    }
}
