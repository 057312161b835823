//! Work on trees that are too large for a matrix. It measures only the pairs of one taxon, or of one window.

pub(crate) mod growth;
pub(crate) mod leaves;
pub(crate) mod lengths;
pub(crate) mod place;

pub(crate) use self::growth::Growth;
pub(crate) use self::leaves::{Leaves, Witnesses};
