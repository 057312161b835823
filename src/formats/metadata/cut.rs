//! Where a table has its separators and its headings.

use super::name_column::NameColumn;
use super::{Row, list};
use crate::base::{NameIndex, Result, some_names};
use crate::data::dates::clade_members;
use crate::formats::delimited::Dialect;
use crate::formats::origin::Origin;

/// So many lines tell which separators a table might have.
const SAMPLE_LINES: usize = 50;

/// The file cut by one separator, and a column in which taxa then stand.
pub(super) struct Cut {
    pub rows: Vec<Row>,
    pub names: usize,
    /// The taxon of each row.
    pub taxa: Vec<Option<usize>>,
}

impl Cut {
    /// The one that finds the most of the `taxa`. Of two separators that find as many, the first is taken.
    pub fn best(origin: &Origin, lines: &[(usize, Vec<u8>)], taxa: &[String]) -> Result<Self> {
        let sample: Vec<&[u8]> = lines.iter().take(SAMPLE_LINES).map(|(_, line)| &line[..]).collect();
        let index = NameIndex::new(taxa);
        let mut best: Option<(Vec<Row>, NameColumn)> = None;
        let listed = list::rows(origin, lines);
        let cut_by = |dialect| lines.iter().map(|(line, text)| Row::new(origin, dialect, *line, text)).collect();
        for mut rows in listed.clone().into_iter().chain(Dialect::all(&sample).into_iter().map(cut_by)) {
            if lacks_first_heading(lines, &rows) {
                rows[0].cells.insert(0, String::new());
            }
            let Some(names) = NameColumn::choose(&rows, &index) else { continue };
            let first_wide_row = rows.iter().find(|row| row.cells.len() > 1);
            let has_empty_heading = first_wide_row.is_some_and(|row| row.cells.iter().any(String::is_empty));
            // A later separator, such as spaces, could shift the headings and the cells, and so favour a wrong column.
            let is_settled = has_empty_heading || names.displaces_row_numbers;
            if best.as_ref().is_none_or(|(_, earlier)| names.merit > earlier.merit) {
                best = Some((rows, names));
            }
            if is_settled {
                break;
            }
        }
        match (best, listed) {
            (Some((rows, names)), _) => {
                names.check(origin)?;
                Ok(Self { rows, names: names.number, taxa: names.taxa })
            }
            // It may date only named nodes.
            (None, Some(rows)) => Ok(Self { taxa: vec![None; rows.len()], rows, names: 0 }),
            (None, None) => {
                let hint = if lines.iter().any(|(_, line)| line.windows(5).any(|word| word == b"mrca(")) {
                    "; the range of a node is one cell, as in mrca(a,b) b(-45,-35)"
                } else {
                    ""
                };
                let names = some_names(taxa);
                let message =
                    format!("no column has the names of the taxa, such as {names}, beside another column{hint}");
                Err(origin.error(None, message))
            }
        }
    }

    /// Takes out the headings. They are the first row before any taxon's that is as wide as theirs, which passes over titles
    /// and counts. Failing that, they are a narrower one, so that rows with a stray separator show as too long; or else numbers.
    pub fn take_headings(&mut self, index: &NameIndex<'_>) -> Vec<String> {
        let is_clade = |row: &Row| row.cells.len() == 2 && clade_members(&row.cells[0], index).is_some();
        // A row with a date beside its name is of a node or of another taxon.
        let is_data =
            |row: usize| self.taxa[row].is_some() || list::is_entry(&self.rows[row].cells) || is_clade(&self.rows[row]);
        let first_data = (0..self.rows.len()).find(|&row| is_data(row)).unwrap_or(0);
        let mut widths: Vec<usize> = self.rows[first_data..].iter().map(|row| row.cells.len()).collect();
        widths.sort_unstable();
        let least = (self.names + 1).max(2);
        let usual = widths[widths.len() / 2].max(least);
        let header = |width: usize| self.rows[..first_data].iter().position(|row| row.cells.len() >= width);
        match header(usual).or(header(least)) {
            Some(row) => {
                self.taxa.remove(row);
                self.rows.remove(row).cells
            }
            None => (1..=usual).map(|number| format!("column {number}")).collect(),
        }
    }
}

impl Row {
    fn new(origin: &Origin, dialect: Dialect, line: usize, text: &[u8]) -> Self {
        let mut cells: Vec<String> = dialect.fields(text).map(|cell| origin.decode(&cell)).collect();
        while cells.len() > 1 && cells[cells.len() - 1].is_empty() {
            cells.pop();
        }
        // The commas in mrca(a,b) are no separators.
        while cells.len() > 1
            && ["mrca(", "ancestor("].iter().any(|start| cells[0].starts_with(start))
            && !cells[0].contains(')')
        {
            let member = cells.remove(1);
            cells[0] += &format!(",{member}");
        }
        Self { line, cells }
    }
}

/// R's `write.table` gives the names of its rows no heading. It quotes its texts, so no separator among them is stray.
fn lacks_first_heading(lines: &[(usize, Vec<u8>)], rows: &[Row]) -> bool {
    let ([(_, first_line), ..], [headings, others @ ..]) = (lines, rows) else { return false };
    let is_quoted = lines.iter().all(|(_, line)| line.starts_with(b"\""));
    // A row loses its empty last cells, so the heading that is absent may be the last.
    let first_line = first_line.trim_ascii_end();
    let has_last_heading = first_line.ends_with(b"\"") && !first_line.ends_with(b"\"\"");
    let is_one_short = !others.is_empty() && others.iter().all(|row| row.cells.len() == headings.cells.len() + 1);
    is_quoted && has_last_heading && is_one_short
}
