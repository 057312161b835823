//! The clock-constrained sum of squares as a search criterion.
//!
//! The root is a weightless extra taxon, so the unrooted moves serve, and moving that taxon re-roots the
//! tree. Each move is scored exactly, by pooling again only the nodes on its path and above it.

use rayon::prelude::*;

use super::Moves;
use super::climb::{Objective, Scored};
use super::moves::{Proposal, regrafts, stems};
use super::proposals::{Budgets, shortlist};
use crate::base::Result;
use crate::compute::cpu::corners::{Corners, Mass};
use crate::compute::{Cpu, Move};
use crate::data::{ArcNumber, BranchNumber, Gates, NONE, Phylogram, Problem, Topology};
use crate::methods::fit::clock::{Pooled, Pools, pool_tree};

/// Up to this many taxa, a complete round scores every regraft.
const EXHAUSTIVE_TAXA: usize = 150;
/// Otherwise, how far a subtree goes beyond the scan's proposals, and how far the root does, which the scan
/// cannot judge.
const NEAR_HOPS: u32 = 3;
const ROOT_HOPS: u32 = 12;

pub(crate) struct Clock<'a> {
    backend: Cpu<'a, f64>,
    moves: Moves,
    nonnegative: bool,
    /// The sum of squares of a tree with no height.
    total: f64,
}

impl<'a> Clock<'a> {
    /// `problem` has the root as its taxon 0.
    pub fn new(problem: &'a Problem<'a>, moves: Moves, nonnegative: bool) -> Self {
        let row = |i: usize| (0..i).map(|j| problem.pair(i, j)).map(|(d, w)| w * d * d).sum::<f64>();
        Self { backend: Cpu::new(problem), moves, nonnegative, total: (0..problem.taxa()).map(row).sum() }
    }

    /// With no lengths, the table's residuals are sums of w D.
    fn table(&mut self, topology: &Topology) -> &Corners {
        self.backend.tabulate(topology, &vec![0.0; topology.branches()])
    }
}

fn node_masses(corners: &Corners, topology: &Topology) -> Vec<Mass> {
    let between = |[a, b]: [usize; 2]| corners.between(&topology.arcs[a.down()], &topology.arcs[b.down()]);
    (0..topology.branches()).map(|branch| topology.children(branch).map(between).unwrap_or_default()).collect()
}

impl Objective for Clock<'_> {
    type State = ();

    fn evaluate(&mut self, trees: Vec<Phylogram>) -> Result<Vec<Scored<()>>> {
        let evaluate = |Phylogram { topology, .. }| {
            let masses = node_masses(self.table(&topology), &topology);
            let pooled = pool_tree(&topology, &masses, &[], self.nonnegative);
            let score = (self.total - pooled.subtrees[0].explained).max(0.0);
            Scored { tree: Phylogram { lengths: pooled.lengths(&topology), topology }, score, state: () }
        };
        Ok(trees.into_iter().map(evaluate).collect())
    }

    fn propose(&mut self, current: &Scored<()>, focus: Option<&[bool]>, gates: &Gates) -> Result<Vec<Proposal>> {
        let topology = &current.tree.topology;
        let list = shortlist(
            &mut self.backend,
            &current.tree,
            self.moves,
            self.nonnegative,
            focus,
            gates,
            Budgets::WHOLE_TREE,
        )?;
        let mut moves = list.near;
        moves.extend(list.unrefitted.iter().map(|proposal| proposal.step));
        if self.moves != Moves::Nni {
            let hops = if focus.is_none() && topology.tips() <= EXHAUSTIVE_TAXA { u32::MAX } else { NEAR_HOPS };
            moves.extend(stems(topology, focus).flat_map(|stem| regrafts(topology, stem, hops)));
            moves.extend(regrafts(topology, 1, ROOT_HOPS));
        }
        let nonnegative = self.nonnegative;
        let corners = self.table(topology);
        let masses = node_masses(corners, topology);
        let pooled = pool_tree(topology, &masses, &[], nonnegative);
        let scorer = Scorer { corners, topology, masses: &masses, subtrees: &pooled.subtrees };
        let score = |pools: &mut Pools, &step| Proposal::bare(step, pools.undoing(|pools| scorer.gain(pools, step)));
        Ok(moves.par_iter().with_min_len(1024).map_init(|| pooled.pools.clone(), score).collect())
    }

    fn threshold(&self, score: f64) -> f64 {
        1e-9 * score + 1e-13 * self.total
    }
}

struct Scorer<'a> {
    corners: &'a Corners,
    topology: &'a Topology,
    masses: &'a [Mass],
    subtrees: &'a [Pooled],
}

impl Scorer<'_> {
    fn gain(&self, pools: &mut Pools, step: Move) -> f64 {
        // After the move these subtrees hang in a row; the one upward arc leads to the root.
        let mut row: Vec<u32> = self.topology.path(step.stem, step.target).map(|(_, passed)| passed).collect();
        row.extend([step.stem, step.target]);
        let up = row.iter().position(|arc| !arc.is_down()).expect("one subtree holds the root");
        let mut branch = row.remove(up).branch();
        row[up..].reverse();
        let (left, right) = row.split_at(up);
        let mut subtree = match (self.chain(pools, left), self.chain(pools, right)) {
            (Some(a), Some(b)) => pools.join(a, b, self.between(left, right), false),
            (a, b) => a.or(b).expect("a move has subtrees"),
        };
        while let parent = self.topology.parents[branch]
            && parent != NONE
        {
            let [a, b] = self.topology.children(parent as usize).expect("a parent has children");
            let sibling = self.subtrees[if a == branch { b } else { a }];
            branch = parent as usize;
            subtree = pools.join(subtree, sibling, self.masses[branch], false);
        }
        subtree.explained - self.subtrees[0].explained
    }

    /// Joins each subtree in turn to all those before it.
    fn chain(&self, pools: &mut Pools, arcs: &[u32]) -> Option<Pooled> {
        let mut joined = self.subtrees[arcs.first()?.branch()];
        for at in 1..arcs.len() {
            let mass = self.between(&arcs[..at], &arcs[at..=at]);
            joined = pools.join(joined, self.subtrees[arcs[at].branch()], mass, false);
        }
        Some(joined)
    }

    fn between(&self, these: &[u32], those: &[u32]) -> Mass {
        let pairs =
            these.iter().flat_map(|&a| those.iter().map(move |&b| (self.topology.arc(a), self.topology.arc(b))));
        pairs.fold(Mass::default(), |sum, (a, b)| sum + self.corners.between(a, b))
    }
}
