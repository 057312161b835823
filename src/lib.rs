//! Least-squares phylogenetic trees for thousands of taxa, on the CPU or a GPU.
//!
//! Read [`Distances`] or an [`Alignment`] with a [`Reader`]; then [`infer`] the best tree, [`fit`] lengths
//! to your own, [`add`] taxa to it, or run a [`Bootstrap`]. A [`Monitor`] in the [`Options`] follows progress and cancels.
//! Results carry [`Warning`]s with kinds, a [`Report`] gives their residuals, and a [`Record`] their JSON.
//! Work runs on the current rayon thread pool, and its size never changes a result.
//!
//! ```
//! let distances = lsqtree::read_distances("examples/sarich.phy")?;
//! let best = lsqtree::infer(&distances, &lsqtree::Options::default())?;
//! println!("{}", best.tree.rooted_on(&["monkey"])?);
//! assert!((best.percent_standard_deviation - 3.599).abs() < 1e-3);
//! # Ok::<(), lsqtree::Error>(())
//! ```
//!
//! The default features are `gpu`, the wgpu back end, and `cli`, the `lsqtree` program. A library user
//! can turn off either.

#![cfg_attr(not(feature = "gpu"), allow(dead_code, unused_imports, reason = "some items serve only the GPU"))]

mod adding;

mod backend;
#[doc(hidden)]
#[allow(clippy::missing_errors_doc, reason = "not part of the public API")]
pub mod bench;
mod bootstrap;
mod build;
mod checkpoint;
mod choice;
mod dating;
mod distance;
mod error;
mod evidence;
mod fit;
mod formats;
mod hardware;
mod hash;
mod likelihood;
mod linalg;
mod matrix;
mod memory;
mod monitor;
mod options;
mod parallel;
mod plan;
mod quartets;
mod random;
mod record;
mod report;
mod run;
mod search;
mod simd;
mod simulate;
mod sparse;
#[cfg(test)]
mod testing;
mod tree;
mod warning;
mod windows;

pub use adding::{Addition, Placement};
pub use bootstrap::{
    Bootstrap, BootstrapOptions, BootstrapSummary, Consensus, Replicate, ReplicateTrees, Resampling, Support,
    SupportKind,
};
pub use choice::Choice;
pub use dating::Dating;
pub use distance::{Alignment, Alphabet, DistanceOptions, Model};
pub use error::{Error, ErrorKind, Result};
pub use evidence::Evidence;
pub use formats::metadata::{Dates, Metadata};
pub use formats::{
    Block, Format, Input, Labels, MatrixFormat, ReadOptions, Reader, Reading, Side, Values, read_distances, read_names,
    read_trees, trees_to_nexus,
};
pub use hardware::{Adapter, Device, Precision, Survey, Traffic};
pub use likelihood::Refinement;
pub use matrix::names::find_taxa;
pub use matrix::{CovarianceMatrix, Distances, Rectangle};
pub use memory::{MAX_TAXA, SizeCheck};
pub use monitor::{Monitor, Progress};
pub use options::{
    BranchLengths, Covariance, Criterion, Job, Method, Negative, Options, Search, Solver, Start, Weights,
};
pub use parallel::thread_count;
pub use record::Record;
pub use report::{Report, Residual};
pub use run::{
    BranchEstimate, Fitted, Opening, add, build, devices, fit, fit_all, fit_in_windows, fit_to_itself, infer,
    infer_in_windows, open_devices,
};
pub use tree::splits::{Comparison, compare};
pub use tree::{Node, Root, Selection, Tree};
pub use warning::{Warning, WarningKind};
