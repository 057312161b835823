//! The things that lsqtree works on: alignments and their distances, matrices, trees and dates. Nothing here reads a
//! file or searches.

pub mod addition;
pub mod alignment;
pub mod dates;
pub mod distance;
pub mod evidence;
pub mod input;
pub mod matrix;
pub mod simulate;
pub mod tree;
pub mod words;
