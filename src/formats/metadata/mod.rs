//! Tables with a row for each taxon: a laboratory's metadata, or a plain list of names and dates.

mod calendar;
mod cut;
mod dates;

use std::path::Path;

use self::cut::Cut;
use super::text::Text;
use crate::base::{Result, Warning, counted, some_names};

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
    notices: Vec<Warning>,
}

#[derive(Clone, Debug)]
struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Metadata {
    /// Reads CSV, TSV or words. The names are in whichever column has the most of `taxa`, and other rows are ignored.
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
        let cut = Cut::best(origin, &lines, taxa)?;
        if let Some(row) = cut.rows.iter().find(|row| row.cells[0].starts_with("mrca(")) {
            origin.warn(&format!("dates of inner nodes, as on line {}, are not used", row.line));
        }
        let mut columns = cut.headings();
        let mut rows: Vec<Option<Row>> = vec![None; taxa.len()];
        for (mut row, taxon) in cut.rows.into_iter().zip(cut.taxa) {
            let Some(taxon) = taxon else { continue };
            if row.cells.len() > columns.len() {
                let message = format!(
                    "the row of '{}' has {} cells, but the table has {} columns; put a cell that holds the separator in quotes",
                    taxa[taxon],
                    row.cells.len(),
                    columns.len()
                );
                return Err(origin.error(row.line, message));
            }
            row.cells.resize(columns.len(), String::new());
            row.cells.remove(cut.names);
            if let Some(earlier) = rows[taxon].as_ref().filter(|earlier| earlier.cells != row.cells) {
                let message = format!("'{}' has a different row on line {}; remove one", taxa[taxon], earlier.line);
                return Err(origin.error(row.line, message));
            }
            rows[taxon] = Some(row);
        }
        columns.remove(cut.names);
        let absent: Vec<&String> =
            taxa.iter().zip(&rows).filter(|(_, row)| row.is_none()).map(|(name, _)| name).collect();
        if !absent.is_empty() {
            origin.warn(&format!(
                "{} no row: {}",
                counted(absent.len(), "taxon has", "taxa have"),
                some_names(&absent)
            ));
        }
        let notices = origin.warnings.take().into_vec();
        Ok(Self { path: origin.path.clone(), columns, taxa: taxa.to_vec(), rows, notices })
    }

    /// The headings, without that of the names.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// What the user should know about how the file was read.
    pub fn notices(&self) -> &[Warning] {
        &self.notices
    }

    /// Empty if the taxon has no row.
    pub(crate) fn cell(&self, taxon: usize, column: usize) -> &str {
        self.rows[taxon].as_ref().map_or("", |row| &row.cells[column])
    }
}
