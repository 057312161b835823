//! What all the rooms use: errors, warnings, progress, files, memory, threads, SIMD, small linear algebra, random numbers and
//! the matching of names. Nothing here knows of trees or distances.

pub mod choice;
pub mod decimal_years;
pub mod digits;
pub mod error;
pub mod files;
pub mod hash;
pub mod linalg;
pub mod memory;
pub mod monitor;
pub mod names;
pub mod parallel;
pub mod random;
pub mod simd;
pub mod union;
pub mod warning;

// The names that the later rooms use most.
pub(crate) use self::choice::Choice;
pub(crate) use self::error::{Error, Result, some_names};
pub(crate) use self::linalg::Square;
pub(crate) use self::monitor::{Monitor, Progress};
pub(crate) use self::names::NameIndex;
pub(crate) use self::random::{Purpose, Random};
pub(crate) use self::simd::{LANES, Real, vectorised};
pub(crate) use self::warning::{Warning, WarningKind, Warnings, counted, rough};
