//! The search driver, and the criteria that it can climb.

pub(crate) mod balanced;
pub(crate) mod climb;
pub(crate) mod clock;
pub(crate) mod crossing;
pub(crate) mod divided;
pub(crate) mod exact;
pub(crate) mod least_squares;
pub(crate) mod moves;
mod proposals;
pub(crate) mod refitted;
pub(crate) mod renewal;
pub(crate) mod restarts;

pub(crate) use self::climb::{Limits, Trail};
pub(crate) use self::least_squares::LeastSquares;
pub(crate) use self::moves::{Proposal, Rearranged};
pub(crate) use self::refitted::Measure;

/// Which rearrangements a search tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moves {
    /// Nearest-neighbour interchanges.
    Nni,
    /// Interchanges, and any regraft of one taxon: a step of stepwise addition.
    Placing(u32),
    /// Subtree prunes and regrafts.
    Spr,
    /// As `Spr`, and moves that fail are refitted again with more branches free.
    WideSpr,
}

#[cfg(test)]
mod tests;
