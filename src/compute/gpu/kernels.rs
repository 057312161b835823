//! The shaders' sources.

use super::scan::BORROWED;
use super::triangle::{MISSING, UNSOLVED};
use crate::compute::backend::MAX_VISITS;
use crate::compute::backend::patch::{MAX_HOPS, MAX_LEAVES, MAX_PIVOTS};
use crate::data::distance::likelihood::{LAST_FINITE, REACH, SATURATED, STATES, WINDOWS};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kernel {
    PairCounts,
    Likelihood,
    Distances,
    Arrange,
    JoinRows,
    JoinPartners,
    JoinRemains,
    Residuals,
    SplitSums,
    CornerRows,
    CornerColumns,
    Scan,
    Patches,
    Gather,
    Refit,
}

macro_rules! shader {
    ($($name:literal),+) => {
        concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+)
    };
}

impl Kernel {
    /// In the order in which a replicate needs them.
    pub const ALL: [Self; 15] = [
        Self::PairCounts,
        Self::Likelihood,
        Self::Distances,
        Self::Arrange,
        Self::JoinRows,
        Self::JoinPartners,
        Self::JoinRemains,
        Self::Residuals,
        Self::SplitSums,
        Self::CornerRows,
        Self::CornerColumns,
        Self::Scan,
        Self::Patches,
        Self::Gather,
        Self::Refit,
    ];

    /// The kernel's WGSL, after the prelude and the constants that it shares with the host.
    pub fn source(self) -> String {
        let body = match self {
            Self::PairCounts => shader!("pairs", "pair_counts"),
            Self::Likelihood => shader!("pairs", "likelihood"),
            Self::Distances => shader!("pairs", "distances"),
            Self::Arrange => shader!("tree", "cell", "open_matrix", "row_sum", "arrange"),
            Self::JoinRows => shader!("join", "cell", "open_matrix", "row_sum", "join_rows"),
            Self::JoinPartners => shader!("join", "cell", "matrix", "join_partners"),
            Self::JoinRemains => shader!("join", "cell", "matrix", "join_remains"),
            Self::Residuals => shader!("tree", "cell", "matrix", "row_sum", "residuals"),
            Self::SplitSums => shader!("split_sums"),
            Self::CornerRows => shader!("stretch", "tree", "cell", "matrix", "corner_rows"),
            Self::CornerColumns => shader!("stretch", "corner_columns"),
            Self::Scan => shader!("scan"),
            Self::Patches => shader!("patch", "patches"),
            Self::Gather => shader!("patch", "gather"),
            Self::Refit => shader!("patch", "refit"),
        };
        format!(
            "const MAX_VISITS = {MAX_VISITS}u; const MAX_HOPS = {MAX_HOPS}u; const MAX_LEAVES = {MAX_LEAVES}u; \
             const MAX_PIVOTS = {MAX_PIVOTS}u; const BORROWED = {BORROWED}u; const MISSING = {MISSING:?}; \
             const UNSOLVED = {UNSOLVED:?}; const CODES = {STATES}u + 1u; const WINDOWS = {WINDOWS}u; \
             const SATURATED = {SATURATED:?}; const REACH = {REACH:?}; const LAST_FINITE = {LAST_FINITE:?};\n{}{body}",
            shader!("prelude")
        )
    }

    /// Invocations in a workgroup, as the shader declares.
    pub fn workgroup_size(self) -> usize {
        match self {
            Self::Scan | Self::Refit => 32,
            Self::SplitSums | Self::CornerColumns => 128,
            _ => 64,
        }
    }
}

/// The vectors of four that the refit shader lays out for a patch.
pub(super) fn scratch_vectors(leaves: usize) -> usize {
    let branches = 2 * leaves - 3;
    3 * leaves * leaves.div_ceil(4) + (2 * branches + 5) * branches.div_ceil(4)
}
