//! The shaders' sources.

use super::scan::BORROWED;
use super::triangle::{MISSING, UNSOLVED};
use crate::compute::backend::MAX_VISITS;
use crate::compute::backend::patch::{MAX_HOPS, MAX_LEAVES, MAX_PIVOTS};
use crate::data::distance::likelihood::{LAST_FINITE, REACH, SATURATED, STATES, WINDOWS};

macro_rules! shader {
    ($($name:literal),+) => {
        concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+)
    };
}

/// Defines [`Kernel`] from a table. A row has the invocations in a workgroup, as the shader declares, and its files.
macro_rules! kernels {
    ($($kernel:ident: $size:literal, $($file:literal),+;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Kernel { $($kernel),+ }

        const TABLE: &[(usize, &str)] = &[$(($size, shader!($($file),+))),+];

        impl Kernel {
            pub const ALL: [Self; TABLE.len()] = [$(Self::$kernel),+];
        }
    };
}

// They are in the order in which a replicate needs them.
kernels! {
    PairCounts: 64, "pairs", "pair_counts";
    Likelihood: 64, "pairs", "likelihood";
    Distances: 64, "pairs", "distances";
    Arrange: 64, "tree", "cell", "open_matrix", "row_sum", "arrange";
    JoinRows: 64, "join", "cell", "open_matrix", "row_sum", "join_rows";
    JoinPartners: 64, "join", "cell", "matrix", "join_partners";
    JoinRemains: 64, "join", "cell", "matrix", "join_remains";
    Residuals: 64, "tree", "cell", "matrix", "row_sum", "residuals";
    SplitSums: 128, "split_sums";
    CornerRows: 64, "stretch", "tree", "cell", "matrix", "corner_rows";
    CornerColumns: 128, "stretch", "corner_columns";
    Scan: 32, "scan";
    Patches: 64, "patch", "patches";
    Gather: 64, "patch", "gather";
    Refit: 32, "patch", "refit";
}

impl Kernel {
    /// Returns the kernel's WGSL, after the prelude and the constants that it shares with the host.
    pub fn source(self) -> String {
        let (_, body) = TABLE[self as usize];
        format!(
            "const MAX_VISITS = {MAX_VISITS}u; const MAX_HOPS = {MAX_HOPS}u; const MAX_LEAVES = {MAX_LEAVES}u; \
             const MAX_PIVOTS = {MAX_PIVOTS}u; const BORROWED = {BORROWED}u; const MISSING = {MISSING:?}; \
             const UNSOLVED = {UNSOLVED:?}; const CODES = {STATES}u + 1u; const WINDOWS = {WINDOWS}u; \
             const SATURATED = {SATURATED:?}; const REACH = {REACH:?}; const LAST_FINITE = {LAST_FINITE:?};\n{}{body}",
            shader!("prelude")
        )
    }

    pub fn workgroup_size(self) -> usize {
        TABLE[self as usize].0
    }
}

/// The vectors of four that the refit shader lays out for a patch.
pub(super) fn scratch_vectors(leaves: usize) -> usize {
    let branches = 2 * leaves - 3;
    3 * leaves * leaves.div_ceil(4) + (2 * branches + 5) * branches.div_ceil(4)
}
