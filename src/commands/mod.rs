//! One function for each command, from a request to its result.
//!
//! A request is a struct of flags. The program fills it in from its arguments, and the packages for Python and R from
//! their keywords. Each of those front ends then only shows the result. This module is not part of the stable API.

#![allow(missing_docs, clippy::missing_errors_doc, reason = "only the project's own front ends use this module")]

pub mod add;
pub mod bootstrap;
pub mod build;
pub mod compare;
pub mod consensus;
pub mod context;
pub mod data_sets;
pub mod dist;
pub mod draw;
pub mod failure;
pub mod fit;
pub mod flags;
pub mod gene_files;
pub mod genes;
pub mod infer;
pub mod input;
pub mod keywords;
pub mod parsers;
pub mod replicates;
pub mod results;
pub mod root_flags;
mod settings;
pub mod source;
pub mod species;
pub mod spelling;
pub mod support;
