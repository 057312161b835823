//! Tables with a row for each taxon: a laboratory's metadata, or a plain list of names and dates.

mod calendar;
mod dates;

use std::path::Path;

pub use self::dates::Dates;
pub(crate) use self::dates::Span;
use super::delimited::Dialect;
use super::origin::Origin;
use super::text::Text;
use crate::error::{Result, some_names};
use crate::matrix::names::NameIndex;
use crate::warning::{Warning, counted};

/// So many lines tell which separators a table might have.
const SAMPLE_LINES: usize = 50;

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

/// The file cut by one separator, and the column in which most taxa then stand.
struct Cut {
    rows: Vec<Row>,
    names: usize,
    /// The taxon of each row.
    taxa: Vec<Option<usize>>,
}

impl Metadata {
    /// Reads CSV, TSV or words. The names are in whichever column has the most of `taxa`, and other rows are ignored.
    ///
    /// # Errors
    /// The file cannot be read, names none of the taxa, has two different rows for one, or has a row that is too long.
    pub fn read(path: impl AsRef<Path>, taxa: &[String]) -> Result<Self> {
        let mut text = Text::open(path.as_ref(), Default::default())?;
        let mut lines = Vec::new();
        while let Some(line) = text.next_line()? {
            lines.push(line);
        }
        let origin = &text.origin;
        let Some(cut) = Cut::best(origin, &lines, &NameIndex::new(taxa)) else {
            let message =
                format!("no column has the names of the taxa, such as {}, beside another column", some_names(taxa));
            return Err(origin.error(None, message));
        };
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

impl Cut {
    /// Of two that find as many taxa, the first is taken.
    fn best(origin: &Origin, lines: &[(usize, Vec<u8>)], index: &NameIndex<'_>) -> Option<Self> {
        let sample: Vec<&[u8]> = lines.iter().take(SAMPLE_LINES).map(|(_, line)| &line[..]).collect();
        let mut best = None;
        let mut most = 0;
        for dialect in Dialect::all(&sample) {
            let mut rows = Vec::new();
            for (line, text) in lines {
                let mut cells: Vec<String> = dialect.fields(text).map(|cell| origin.decode(&cell)).collect();
                while cells.len() > 1 && cells[cells.len() - 1].is_empty() {
                    cells.pop();
                }
                rows.push(Row { line: *line, cells });
            }
            let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
            for names in 0..width {
                let cells: Vec<&str> = rows.iter().map(|row| row.cells.get(names).map_or("", String::as_str)).collect();
                let mut taxa = index.find_all(&cells);
                // LSD2's list begins with a count, which may be a taxon's name too.
                if rows[0].cells.len() == 1 && rows[0].cells[0].parse::<usize>().is_ok() {
                    taxa[0] = None;
                }
                // A row that was not cut at all would still match by its first word.
                let is_cut = |row: &Row| row.cells.len() > 1;
                let mut found: Vec<usize> =
                    taxa.iter().zip(&rows).filter(|(_, row)| is_cut(row)).filter_map(|(taxon, _)| *taxon).collect();
                found.sort_unstable();
                found.dedup();
                if found.len() > most {
                    most = found.len();
                    best = Some(Self { rows: rows.clone(), names, taxa });
                }
            }
        }
        best
    }

    /// The first of the widest rows before any taxon's, which passes over titles and counts; or else numbers.
    fn headings(&self) -> Vec<String> {
        let first_taxon = self.taxa.iter().position(Option::is_some).expect("a cut has found a taxon");
        let mut widths: Vec<usize> = self.rows[first_taxon..].iter().map(|row| row.cells.len()).collect();
        widths.sort_unstable();
        let usual = widths[widths.len() / 2].max(self.names + 1).max(2);
        match self.rows[..first_taxon].iter().find(|row| row.cells.len() >= usual) {
            Some(header) => header.cells.clone(),
            None => (1..=usual).map(|number| format!("column {number}")).collect(),
        }
    }
}
