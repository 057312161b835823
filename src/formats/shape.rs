//! Which cells the rows of a matrix hold.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Square,
    Lower,
    LowerWithDiagonal,
    Upper,
    UpperWithDiagonal,
}

impl Shape {
    pub const ALL: [Self; 5] =
        [Self::Square, Self::Lower, Self::LowerWithDiagonal, Self::Upper, Self::UpperWithDiagonal];

    pub fn columns(self, row: usize, taxa: usize) -> Range<usize> {
        match self {
            Self::Square => 0..taxa,
            Self::Lower => 0..row,
            Self::LowerWithDiagonal => 0..row + 1,
            Self::Upper => row + 1..taxa.max(row + 1),
            Self::UpperWithDiagonal => row..taxa.max(row),
        }
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Square => "a square matrix",
            Self::Lower => "a lower triangle",
            Self::LowerWithDiagonal => "a lower triangle with its diagonal",
            Self::Upper => "an upper triangle",
            Self::UpperWithDiagonal => "an upper triangle with its diagonal",
        }
    }

    /// The message for a row with the wrong number of cells.
    pub fn ragged(self, name: &str, row: usize, taxa: usize, found: usize) -> String {
        format!(
            "'{name}' has {found} distances, but row {} of {} of {taxa} taxa has {}; \
             look for a lost or extra value, and write NA for a missing one",
            row + 1,
            self.describe(),
            self.columns(row, taxa).len()
        )
    }
}
