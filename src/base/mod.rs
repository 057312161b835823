//! What all the rooms use: errors, warnings, progress, memory, threads, SIMD, small linear algebra, random numbers and
//! the matching of names. Nothing here knows of trees or distances.

pub mod choice;
pub mod error;
pub mod hash;
pub mod linalg;
pub mod memory;
pub mod monitor;
pub mod names;
pub mod parallel;
pub mod random;
pub mod simd;
pub mod warning;
