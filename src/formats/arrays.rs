//! Matrices and sequences that a program holds. They get the checks that a file gets.

use super::grid::Grid;
use super::options::{ReadOptions, Values};
use super::origin::Origin;
use super::sequences::Sequences;
use crate::base::names::check_one_line;
use crate::base::{Error, Result};
use crate::data::{Alignment, Distances};

/// Each row is whole, or has only the cells right of the diagonal.
pub(super) fn matrix(
    origin: &Origin,
    names: Vec<String>,
    mut row_of: impl FnMut(usize) -> Vec<f64>,
    options: &ReadOptions,
) -> Result<Distances> {
    let taxa = names.len();
    names.iter().try_for_each(|name| check_one_line(name))?;
    origin.reserve_matrix(taxa, 0)?;
    let mut grid = Grid::new(options);
    grid.grow(taxa);
    for row in 0..taxa {
        let mut cells = row_of(row);
        if cells.len() != taxa && cells.len() != taxa - row - 1 {
            return Err(Error::Data(format!(
                "'{}' has {} distances, but there are {taxa} taxa",
                names[row],
                cells.len()
            )));
        }
        if cells.len() == taxa && options.values == Values::Distances {
            cells[row] = f64::NAN;
        }
        let first_column = taxa - cells.len();
        check_cells(&names, row, &cells, options)?;
        grid.add(origin, row + 1, row, first_column, cells)?;
    }
    grid.finish(origin, names, &[], options)
}

/// Text can hold no infinity, and only text needs -1 as a mark for a missing distance.
fn check_cells(names: &[String], row: usize, cells: &[f64], options: &ReadOptions) -> Result<()> {
    let is_wrong = |cell: f64| cell.is_infinite() | (cell == -1.0);
    // Without a branch, so that it runs on vectors.
    if !cells.iter().fold(false, |any, &cell| any | is_wrong(cell)) {
        return Ok(());
    }
    for (column, &cell) in (names.len() - cells.len()..).zip(cells) {
        let is_passed_over = options.triangle.is_some_and(|side| side.excludes(row, column));
        if is_wrong(cell) && !is_passed_over {
            let fault = if cell.is_infinite() { "infinite" } else { "negative (-1)" };
            return Err(Error::Data(format!(
                "the distance between '{}' and '{}' is {fault}; it must be finite and not negative, or NaN if it is missing",
                names[row], names[column]
            )));
        }
    }
    Ok(())
}

pub(super) fn alignment<N: AsRef<str>, S: AsRef<[u8]>>(
    origin: &Origin,
    named: impl IntoIterator<Item = (N, S)>,
    options: &ReadOptions,
) -> Result<Alignment> {
    let mut sequences = Sequences::default();
    for (number, (name, residues)) in (1..).zip(named) {
        check_one_line(name.as_ref())?;
        let row = sequences.start(number, name.as_ref().as_bytes());
        sequences.extend(row, number, residues.as_ref());
    }
    sequences.resolve_dots(origin);
    sequences.finish(origin, options.alphabet)
}

/// There is no file and no line to name.
pub(super) fn without_place(error: Error) -> Error {
    match error {
        Error::Format { message, .. } => Error::Data(message),
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use crate::{Distances, ErrorKind, Input, ReadOptions, Reader, Result, Side};

    fn read(rows: [[f64; 3]; 3], options: &ReadOptions) -> Result<Distances> {
        let names = ["a", "b", "c"].map(String::from).into();
        match Reader::from_rows("the array", names, |row| rows[row].into(), options)?.next().unwrap()? {
            Input::Distances(distances) => Ok(distances),
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn an_array_gets_the_checks_of_a_file() {
        let far = f64::INFINITY;
        let cases = [
            ([[0.0, 1.0, 2.0], [1.5, 0.0, 3.0], [2.0, 3.0, 0.0]], "'a' and 'b' have 1 one way and 1.5 the other"),
            ([[0.0, 1.0, far], [1.0, 0.0, 3.0], [far, 3.0, 0.0]], "between 'a' and 'c' is infinite"),
            ([[0.0, 1.0, 2.0], [1.0, 0.0, -1.0], [2.0, -1.0, 0.0]], "between 'b' and 'c' is negative"),
            ([[1.0, 0.5, 0.2], [0.5, 1.0, 0.3], [0.2, 0.3, 1.0]], "look like similarities"),
            ([[0.0, 1.0, 2.0], [1.0, 7.0, 3.0], [2.0, 3.0, 0.0]], "'b' is at 7 from itself"),
        ];
        for (rows, part) in cases {
            let error = read(rows, &ReadOptions::default()).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Data);
            assert!(error.to_string().contains(part) && !error.to_string().contains(", line "), "{error}");
        }
    }

    #[test]
    fn a_triangle_that_is_passed_over_may_hold_anything() {
        let rows = [[0.0, f64::INFINITY, -1.0], [1.0, 0.0, 9.0], [2.0, f64::NAN, 0.0]];
        let options = ReadOptions { triangle: Some(Side::Lower), ..ReadOptions::default() };
        let distances = read(rows, &options).unwrap();
        assert_eq!([distances.get(0, 1), distances.get(0, 2), distances.get(1, 2)], [Some(1.0), Some(2.0), None]);
    }
}
