//! The shaders' sources.

use crate::backend::MAX_VISITS;
use crate::backend::patch::{MAX_HOPS, MAX_LEAVES, MAX_PIVOTS};

#[derive(Clone, Copy, Debug)]
pub(super) enum Kernel {
    PathLengths,
    Residuals,
    SplitSums,
    CornerRows,
    CornerColumns,
    Scan,
    Gather,
    Refit,
    PairCounts,
    Stamp,
}

macro_rules! shader {
    ($($name:literal),+) => {
        concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+)
    };
}

impl Kernel {
    pub const ALL: [Self; 10] = [
        Self::PathLengths,
        Self::Residuals,
        Self::SplitSums,
        Self::CornerRows,
        Self::CornerColumns,
        Self::Scan,
        Self::Gather,
        Self::Refit,
        Self::PairCounts,
        Self::Stamp,
    ];

    /// The kernel's WGSL, after the prelude and the bounds that it shares with its CPU twin.
    pub fn source(self) -> String {
        let body = match self {
            Self::PathLengths => shader!("tiles", "paths", "path_lengths"),
            Self::Residuals => shader!("tiles", "paths", "matrix", "residuals"),
            Self::SplitSums => shader!("split_sums"),
            Self::CornerRows => shader!("tiles", "matrix", "corner_rows"),
            Self::CornerColumns => shader!("corner_columns"),
            Self::Scan => shader!("scan"),
            Self::Gather => shader!("patch", "gather"),
            Self::Refit => shader!("patch", "refit"),
            Self::PairCounts => shader!("pair_counts"),
            Self::Stamp => shader!("stamp"),
        };
        format!(
            "const MAX_VISITS = {MAX_VISITS}u; const MAX_HOPS = {MAX_HOPS}u; const MAX_LEAVES = {MAX_LEAVES}u; \
             const MAX_PIVOTS = {MAX_PIVOTS}u;\n{}{body}",
            shader!("prelude")
        )
    }

    /// Invocations in a workgroup, as the shader declares.
    pub fn workgroup_size(self) -> usize {
        match self {
            Self::Stamp => 1,
            Self::CornerRows | Self::Scan | Self::Refit => 32,
            Self::PathLengths | Self::Residuals | Self::Gather | Self::PairCounts => 64,
            Self::SplitSums | Self::CornerColumns => 128,
        }
    }
}

/// The vectors of four that the refit shader lays out for a patch.
pub(super) fn scratch_vectors(leaves: usize) -> usize {
    let branches = 2 * leaves - 3;
    3 * leaves * leaves.div_ceil(4) + (2 * branches + 5) * branches.div_ceil(4)
}
