//! Branch lengths for a given topology.

pub(crate) mod balanced;
pub(crate) mod clock;
pub(crate) mod conjugate;
pub(crate) mod dense;
pub(crate) mod generalised;
mod model;
pub(crate) mod reference;
pub(crate) mod weighted;

#[cfg(test)]
mod tests;
