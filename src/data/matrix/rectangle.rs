//! Distances from some taxa to others.

use crate::base::names::{check_one_line, first_repeat};
use crate::base::{Error, Result};

/// A table of distances whose rows and columns are different lists of taxa, such as new ones against old ones.
///
/// ```
/// let (new, old) = (vec!["x".into()], ["a", "b", "c"].map(String::from).into());
/// let table = lsqtree::Rectangle::new(new, old, vec![2.0, 3.0, f64::NAN])?;
/// assert_eq!(table.columns().len(), 3);
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Rectangle {
    pub(crate) rows: Vec<String>,
    pub(crate) columns: Vec<String>,
    values: Vec<f64>,
}

impl Rectangle {
    /// Takes the values row by row, with NaN for a missing one. A taxon may have both a row and a column.
    ///
    /// # Errors
    /// There are no values or the wrong number, a name is repeated or has a line break, or a distance is negative or infinite.
    pub fn new(rows: Vec<String>, columns: Vec<String>, values: Vec<f64>) -> Result<Self> {
        if values.is_empty() || values.len() != rows.len() * columns.len() {
            let (rows, columns, values) = (rows.len(), columns.len(), values.len());
            return Err(Error::Data(format!("{values} distances do not fill {rows} rows of {columns} columns")));
        }
        for names in [&rows, &columns] {
            names.iter().try_for_each(|name| check_one_line(name))?;
            if let Some((_, again)) = first_repeat(names) {
                return Err(Error::Data(format!("the name '{}' is used twice; rename one", names[again])));
            }
        }
        if let Some(cell) = values.iter().position(|value| *value < 0.0 || value.is_infinite()) {
            let (row, column, value) = (&rows[cell / columns.len()], &columns[cell % columns.len()], values[cell]);
            return Err(Error::Data(format!(
                "the distance between '{row}' and '{column}' is {value}; it must be finite and not negative"
            )));
        }
        Ok(Self { rows, columns, values })
    }

    /// The taxa of the rows.
    pub fn rows(&self) -> &[String] {
        &self.rows
    }

    /// The taxa of the columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    pub(crate) fn get(&self, row: usize, column: usize) -> f64 {
        self.values[row * self.columns.len() + column]
    }

    /// The columns, and then the rows that are not among them.
    pub(crate) fn names(&self) -> Vec<String> {
        let known: std::collections::HashSet<&String> = self.columns.iter().collect();
        self.columns.iter().chain(self.rows.iter().filter(|row| !known.contains(row))).cloned().collect()
    }

    /// The rows and the columns of these taxa.
    pub(crate) fn subset(&self, taxa: &[&String]) -> Result<Self> {
        let wanted: std::collections::HashSet<&String> = taxa.iter().copied().collect();
        let kept = |names: &[String]| -> (Vec<usize>, Vec<String>) {
            names.iter().cloned().enumerate().filter(|(_, name)| wanted.contains(name)).unzip()
        };
        let ((rows, row_names), (columns, column_names)) = (kept(&self.rows), kept(&self.columns));
        let mut values = Vec::new();
        for &row in &rows {
            values.extend(columns.iter().map(|&column| self.get(row, column)));
        }
        Self::new(row_names, column_names, values)
    }
}
