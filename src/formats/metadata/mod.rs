//! Tables with a row for each taxon: a laboratory's metadata, or a plain list of names and dates.

mod calendar;
mod columns;
mod cut;
mod dates;
mod list;
mod name_column;
#[cfg(feature = "commands")]
mod names;
mod quantity;

use std::path::Path;

pub(crate) use self::calendar::decimal_year;
use self::cut::Cut;
pub(crate) use self::name_column::without_zero_decimal;
pub(crate) use self::quantity::Quantity;
use super::text::Text;
use crate::base::names::rewritten_note;
use crate::base::{Error, NameIndex, Result, Warning, counted, some_names};

/// What a table says of some taxa. Every cell is kept as text.
///
/// ```
/// let taxa = ["t1", "t2"].map(String::from);
/// let metadata = lsqtree::Metadata::read("examples/outbreak.csv", &taxa)?;
/// assert_eq!(metadata.columns(), ["date", "ward"]);
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Metadata {
    path: String,
    /// Without the column of names.
    columns: Vec<String>,
    pub(crate) taxa: Vec<String>,
    /// For each taxon, if it has one.
    rows: Vec<Option<Row>>,
    /// With their names: the rows of no taxon, and those that give a taxon's date a second bound.
    others: Vec<(String, Row)>,
    notices: Vec<Warning>,
}

#[derive(Clone, Debug)]
struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Row {
    /// Whether it has only one of LSD2's bounds on a date.
    fn is_bound(&self) -> bool {
        matches!(&self.cells[..], [cell] if ["l(", "u(", "b("].iter().any(|start| cell.starts_with(start)))
    }
}

impl Metadata {
    /// Reads CSV, TSV or words. The names are in whichever column has the most of `taxa`, unless it only numbers
    /// the rows. Other rows are ignored, but for the [dates](Self::dates) of inner nodes.
    ///
    /// # Errors
    /// The file cannot be read, names none of the taxa, has two different rows for one, or has a row that is too long.
    pub fn read(path: impl AsRef<Path>, taxa: &[String]) -> Result<Self> {
        let mut text = Text::open(path.as_ref(), Default::default())?;
        text.join_wrapped_cells()?;
        let mut lines = Vec::new();
        while let Some(line) = text.next_line()? {
            lines.push(line);
        }
        let origin = &text.origin;
        let mut cut = Cut::best(origin, &lines, taxa)?;
        let index = NameIndex::new(taxa);
        let mut columns = cut.take_headings(&index);
        let mut rows: Vec<Option<Row>> = vec![None; taxa.len()];
        let (mut others, mut rewritten) = (Vec::new(), Vec::new());
        for (mut row, taxon) in cut.rows.into_iter().zip(cut.taxa) {
            let width = row.cells.len();
            row.cells.resize(columns.len(), String::new());
            let name = row.cells.remove(cut.names);
            if width > columns.len() && taxon.is_some() {
                let message = format!(
                    "the row of '{name}' has {width} cells, but the table has {} columns; give each column a heading, and put \
                     a cell that holds the separator in quotes",
                    columns.len()
                );
                return Err(origin.error(row.line, message));
            }
            let Some(taxon) = taxon else {
                if width > 1 {
                    others.push((name, row));
                }
                continue;
            };
            if index.find_as_spelt(&name).or(index.find_as_spelt(without_zero_decimal(&name))).is_none() {
                rewritten.push((name, taxon));
            }
            match rows[taxon].as_ref().filter(|earlier| earlier.cells != row.cells) {
                Some(earlier) if earlier.is_bound() && row.is_bound() => others.push((taxa[taxon].clone(), row)),
                Some(earlier) => {
                    let message = format!("'{}' has a different row on line {}; remove one", taxa[taxon], earlier.line);
                    return Err(origin.error(row.line, message));
                }
                None => rows[taxon] = Some(row),
            }
        }
        if let Some((name, taxon)) = rewritten.first() {
            origin.warn(&rewritten_note(rewritten.len(), name, &taxa[*taxon]));
        }
        columns.remove(cut.names);
        let absent: Vec<&String> =
            taxa.iter().zip(&rows).filter(|(_, row)| row.is_none()).map(|(name, _)| name).collect();
        // A file that dates only inner nodes lacks all.
        if !absent.is_empty() && absent.len() < taxa.len() {
            origin.warn(&format!(
                "{} no row: {}",
                counted(absent.len(), "taxon has", "taxa have"),
                some_names(&absent)
            ));
        }
        let notices = origin.warnings.take().into_vec();
        Ok(Self { path: origin.path.clone(), columns, taxa: taxa.to_vec(), rows, others, notices })
    }

    /// The headings, without that of the names.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// What the user should know about how the file was read.
    pub fn notices(&self) -> &[Warning] {
        &self.notices
    }

    fn error(&self, line: Option<usize>, message: String) -> Error {
        Error::Format { path: self.path.clone(), line, message }
    }

    /// Empty if the taxon has no row.
    pub(crate) fn cell(&self, taxon: usize, column: usize) -> &str {
        self.rows[taxon].as_ref().map_or("", |row| &row.cells[column])
    }
}

#[cfg(test)]
mod tests;
