//! The classical constructions. Each takes scaled distances and returns a binary tree.

pub(crate) mod addtree;
pub(crate) mod desoete;
pub(crate) mod nj;
pub(crate) mod rounds;
pub(crate) mod stepwise;
pub(crate) mod upgma;

#[cfg(test)]
mod tests;
