//! The numbers of branches and arcs. An arc is a branch with a direction, and branch `b` has the arcs `2 b` and `2 b + 1`.
//!
//! The numbers stay plain integers, since they index vectors everywhere and go to the shaders as they are.

/// What follows from the number of an arc.
pub(crate) trait ArcNumber: Copy {
    fn branch(self) -> usize;

    /// Returns the other arc of the same branch.
    fn reversed(self) -> Self;

    /// Whether, in a [`Topology`](super::Topology), the arc points away from the anchor.
    fn is_down(self) -> bool;
}

/// What follows from the number of a branch.
pub(crate) trait BranchNumber: Copy {
    /// Returns the arc that points to the clade below the branch.
    fn down(self) -> Self;

    /// Returns the arc that points to the rest of the tree.
    fn up(self) -> Self;
}

macro_rules! numbers {
    ($($integer:ty),+) => {$(
        impl ArcNumber for $integer {
            fn branch(self) -> usize {
                self as usize / 2
            }

            fn reversed(self) -> Self {
                self ^ 1
            }

            fn is_down(self) -> bool {
                self & 1 == 0
            }
        }

        impl BranchNumber for $integer {
            fn down(self) -> Self {
                2 * self
            }

            fn up(self) -> Self {
                2 * self + 1
            }
        }
    )+};
}

numbers!(u32, usize);
