//! The MATRIX of a DISTANCES block: lower, upper or both triangles, with or without the diagonal and
//! the labels, interleaved or not.

use std::collections::HashMap;

use super::Block;
use crate::base::{Error, Result};
use crate::data::Distances;
use crate::formats::grid::{Grid, check_count};
use crate::formats::number;
use crate::formats::options::ReadOptions;
use crate::formats::scanner::{Scanner, Token, setting};
use crate::formats::shape::Shape;
use crate::formats::similarity::Meaning;
use crate::formats::text::excerpt;

struct Matrix<'a, 's> {
    scanner: &'a mut Scanner<'s>,
    shape: Shape,
    /// Both triangles, but nothing between them.
    skips_diagonal: bool,
    missing: Option<&'a Token>,
    taxa: usize,
    grid: Grid,
    names: Vec<String>,
    lines: Vec<usize>,
    /// The cells that each row has had.
    filled: Vec<usize>,
}

pub(super) fn read(
    scanner: &mut Scanner<'_>,
    block: &Block,
    listed: &[Token],
    options: &ReadOptions,
) -> Result<Distances> {
    let Some(taxa) = block.dimension("ntax").or((!listed.is_empty()).then_some(listed.len())) else {
        return Err(scanner.error("the number of taxa is not given; add DIMENSIONS NTAX or a TAXA block"));
    };
    check_count(&scanner.text.origin, scanner.line, taxa)?;
    let has_diagonal = block.switch("diagonal").unwrap_or(true);
    let shape = match (setting(&block.format, "triangle"), has_diagonal) {
        (Some(triangle), _) if triangle.says("both") => Shape::Square,
        (Some(triangle), true) if triangle.says("upper") => Shape::UpperWithDiagonal,
        (Some(triangle), false) if triangle.says("upper") => Shape::Upper,
        (_, true) => Shape::LowerWithDiagonal,
        (_, false) => Shape::Lower,
    };
    let (skips_diagonal, missing) = (shape == Shape::Square && !has_diagonal, setting(&block.format, "missing"));
    let (names, lines, filled) = (Vec::new(), Vec::new(), Vec::new());
    let mut matrix =
        Matrix { scanner, shape, skips_diagonal, missing, taxa, grid: Grid::new(options), names, lines, filled };
    matrix.grid.grow(taxa);
    matrix.grid.meaning = Meaning::Distances;
    matrix.scanner.text.origin.note_layout(shape.describe());
    match (block.switch("labels").unwrap_or(true), block.switch("interleave").unwrap_or(false)) {
        (true, is_interleaved) => matrix.read_labelled(is_interleaved)?,
        (false, false) if listed.len() == taxa => matrix.read_unlabelled(listed)?,
        (false, _) => {
            return Err(matrix
                .scanner
                .error("a matrix without labels needs TAXLABELS for all its taxa, and cannot be interleaved"));
        }
    }
    matrix.check_complete()?;
    matrix.grid.finish(&matrix.scanner.text.origin, matrix.names, &matrix.lines, options)
}

impl Matrix<'_, '_> {
    fn wanted(&self, row: usize) -> usize {
        self.shape.columns(row, self.taxa).len() - usize::from(self.skips_diagonal)
    }

    fn begin_row(&mut self, name: &Token) -> usize {
        self.names.push(self.scanner.text.origin.decode(&name.bytes));
        self.lines.push(name.line);
        self.filled.push(0);
        self.names.len() - 1
    }

    fn read_labelled(&mut self, is_interleaved: bool) -> Result<()> {
        let mut rows: HashMap<Vec<u8>, usize> = HashMap::new();
        loop {
            let name = self.scanner.token(b";")?.ok_or_else(|| self.scanner.truncated())?;
            if name.is(";") {
                return Ok(());
            }
            let known = if is_interleaved { rows.get(&name.bytes).copied() } else { None };
            if known.is_none() && self.names.len() == self.taxa {
                let message = format!(
                    "'{}' comes after the rows of all {} taxa; check NTAX, TRIANGLE and DIAGONAL",
                    excerpt(&name.bytes),
                    self.taxa
                );
                return Err(self.scanner.error(message));
            }
            let row = known.unwrap_or_else(|| self.begin_row(&name));
            self.read_cells(row, is_interleaved.then_some(name.line))?;
            rows.insert(name.bytes, row);
        }
    }

    fn read_unlabelled(&mut self, listed: &[Token]) -> Result<()> {
        for name in listed {
            let row = self.begin_row(name);
            self.read_cells(row, None)?;
        }
        match self.scanner.token(b";")? {
            Some(end) if end.is(";") => Ok(()),
            Some(_) => Err(self.scanner.error(format!(
                "the matrix has more values than {}; check NTAX, TRIANGLE and DIAGONAL",
                self.shape.describe()
            ))),
            None => Err(self.scanner.truncated()),
        }
    }

    /// Reads until the row is full, the matrix ends, or the scanner leaves `only_line`.
    fn read_cells(&mut self, row: usize, only_line: Option<usize>) -> Result<()> {
        let (line, mut values) = (self.scanner.line, Vec::new());
        while self.filled[row] + values.len() < self.wanted(row)
            && self.scanner.peek_significant()?.is_some_and(|next| next != b';')
            && only_line.is_none_or(|line| line == self.scanner.line)
        {
            let token = self.scanner.token(b";")?.ok_or_else(|| self.scanner.truncated())?;
            let is_missing = self.missing.is_some_and(|missing| missing.bytes == token.bytes);
            match if is_missing { Some(f64::NAN) } else { number::parse(&token.bytes, b'.') } {
                Some(value) => values.push(value),
                None if token.line > line => return Err(self.ragged(row, self.filled[row] + values.len())),
                None => {
                    return Err(self.scanner.error(format!(
                        "in the row of '{}', {}",
                        self.names[row],
                        number::complaint(&token.bytes)
                    )));
                }
            }
        }
        let mut first = self.shape.columns(row, self.taxa).start + self.filled[row];
        self.filled[row] += values.len();
        if self.skips_diagonal && first > row {
            first += 1;
        } else if self.skips_diagonal && row - first < values.len() {
            values.insert(row - first, f64::NAN);
        }
        self.grid.add(&self.scanner.text.origin, line, row, first, values)
    }

    fn ragged(&self, row: usize, found: usize) -> Error {
        self.scanner.text.origin.error(self.lines[row], self.shape.ragged(&self.names[row], row, self.taxa, found))
    }

    fn check_complete(&self) -> Result<()> {
        if let Some(row) = (0..self.names.len()).find(|&row| self.filled[row] < self.wanted(row)) {
            return Err(self.ragged(row, self.filled[row]));
        }
        if self.names.len() < self.taxa {
            return Err(self.scanner.error(format!(
                "the matrix ends after {} of its {} rows; correct NTAX",
                self.names.len(),
                self.taxa
            )));
        }
        Ok(())
    }
}
