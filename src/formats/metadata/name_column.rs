//! Which column of a table has the names of the taxa.

use std::collections::HashSet;

use super::{Row, list};
use crate::base::{NameIndex, Result};
use crate::data::dates::clade_members;
use crate::formats::origin::Origin;

/// The headings stand within so many rows, since titles may come first.
const HEADING_ROWS: usize = 50;
/// Such a heading decides between two columns that have as many of the taxa.
const NAME_HEADINGS: [&str; 7] = ["name", "strain", "id", "taxon", "sample", "accession", "label"];

pub(super) struct NameColumn {
    pub number: usize,
    /// The taxon of each row.
    pub taxa: Vec<Option<usize>>,
    /// How many taxa it has, and then whether its heading is one for names.
    pub merit: (usize, bool),
    /// A column that only numbers the rows has given way.
    pub displaces_row_numbers: bool,
    /// A column of equal merit that gives the rows other taxa.
    rival: Option<usize>,
    /// If this one may only number the rows, a column with fewer taxa that may be the true one.
    lesser_rival: Option<usize>,
}

impl NameColumn {
    /// Returns the first column of the highest merit, if any has a taxon.
    pub fn choose(rows: &[Row], index: &NameIndex<'_>) -> Option<Self> {
        let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let mut columns: Vec<Column> = (0..width).map(|number| Column::new(rows, number, index)).collect();
        columns.retain(|column| column.count > 0);

        // Where the taxa are numbered, the numbers of the rows match them all, though the true names may not.
        let is_doubtful =
            |column: &Column| !column.has_name_heading && may_number_rows(rows, column.number, column.count);
        let gives_way = |column: &Column| {
            columns.iter().any(|other| other.has_name_heading && other.contests(column)) && is_doubtful(column)
        };
        let candidates: Vec<&Column> = columns.iter().filter(|column| !gives_way(column)).collect();
        let merit = candidates.iter().map(|column| column.merit()).max()?;
        let best = candidates.iter().find(|column| column.merit() == merit)?;
        let rival = candidates.iter().rfind(|other| other.merit() == merit && other.taxa != best.taxa);
        let lesser_rival = columns.iter().find(|other| other.contests(best)).filter(|_| is_doubtful(best));
        Some(Self {
            number: best.number,
            taxa: best.taxa.clone(),
            merit,
            displaces_row_numbers: candidates.len() < columns.len(),
            rival: rival.map(|column| column.number),
            lesser_rival: lesser_rival.map(|column| column.number),
        })
    }

    /// Refuses a choice that is arbitrary, and warns of one that is doubtful.
    pub fn check(&self, origin: &Origin) -> Result<()> {
        let own = self.number + 1;
        if let Some(rival) = self.rival {
            let message = format!("columns {own} and {} could both be the taxa; head the right one 'name'", rival + 1);
            return Err(origin.error(None, message));
        }
        if let Some(rival) = self.lesser_rival {
            origin.warn(&format!(
                "the taxa were taken from column {own}, which may only number the rows, and not from column {}, which \
                 has fewer of them; head the right one 'name'",
                rival + 1
            ));
        }
        Ok(())
    }
}

/// How well a column would serve as that of the names.
struct Column {
    number: usize,
    /// The taxon of each row.
    taxa: Vec<Option<usize>>,
    count: usize,
    has_name_heading: bool,
}

impl Column {
    fn new(rows: &[Row], column: usize, index: &NameIndex<'_>) -> Self {
        let has_heading = |row: &Row| row.cells.get(column).is_some_and(|cell| is_name_heading(cell));
        let has_name_heading = rows.iter().take(HEADING_ROWS).any(has_heading);
        let taxa = find_taxa(rows, column, has_name_heading, index);
        Self { number: column, count: count(rows, column, &taxa, index), taxa, has_name_heading }
    }

    fn merit(&self) -> (usize, bool) {
        (self.count, self.has_name_heading)
    }

    /// Whether it gives the rows other taxa than another column does, and has too many of them for chance.
    fn contests(&self, other: &Self) -> bool {
        self.taxa != other.taxa && 2 * self.count > other.count
    }
}

/// Whether a column in which so many taxa were `found` may have only the numbers of the rows. R and pandas write those
/// under no heading, and keep them when rows are sorted or left out. Under a heading they must count up from 0 or 1.
fn may_number_rows(rows: &[Row], column: usize, found: usize) -> bool {
    let (mut headings, mut numbers) = (Vec::new(), Vec::new());
    // A title has only one cell.
    for row in rows.iter().filter(|row| row.cells.len() > 1) {
        let cell = row.cells.get(column).map_or("", String::as_str);
        match cell.parse::<usize>() {
            Ok(number) => numbers.push(number),
            Err(_) if numbers.is_empty() => headings.push(cell),
            Err(_) => {}
        }
    }
    if headings.is_empty() || numbers.len() < found {
        return false;
    }
    let counts_from = |first: usize| numbers.iter().copied().eq(first..first + numbers.len());
    headings.contains(&"") || counts_from(0) || counts_from(1)
}

/// Returns a whole number without the `.0` that pandas adds in a column with an empty cell, and any other cell as it is.
pub(crate) fn without_zero_decimal(cell: &str) -> &str {
    cell.strip_suffix(".0").filter(|whole| whole.parse::<u64>().is_ok()).unwrap_or(cell)
}

fn is_name_heading(cell: &str) -> bool {
    NAME_HEADINGS.iter().any(|heading| cell.trim_start_matches('#').eq_ignore_ascii_case(heading))
}

/// The taxon that each row has in a column.
fn find_taxa(rows: &[Row], column: usize, has_name_heading: bool, index: &NameIndex<'_>) -> Vec<Option<usize>> {
    let cells: Vec<&str> = rows.iter().map(|row| row.cells.get(column).map_or("", String::as_str)).collect();
    let mut taxa = index.find_all(&cells);
    // Only under such a heading is 6.0 a name, and no measurement.
    if has_name_heading && taxa.iter().all(Option::is_none) {
        taxa = index.find_all(&cells.iter().copied().map(without_zero_decimal).collect::<Vec<_>>());
    }
    // LSD2's list begins with a count, which may be a taxon's name too.
    if rows[0].cells.len() == 1 && rows[0].cells[0].parse::<usize>().is_ok() {
        taxa[0] = None;
    }
    taxa
}

/// The different taxa that were found in the column of `names`, alone or as the members of a clade. A row that was not
/// cut at all would still match by its first word, and does not count.
fn count(rows: &[Row], names: usize, taxa: &[Option<usize>], index: &NameIndex<'_>) -> usize {
    let mut found: HashSet<usize> = HashSet::new();
    for (row, taxon) in rows.iter().zip(taxa).filter(|(row, _)| row.cells.len() > 1) {
        found.extend(*taxon);
        if names == 0 && taxon.is_none() && list::is_entry(&row.cells) {
            let members = clade_members(&row.cells[0], index).unwrap_or_default();
            found.extend(members.into_iter().filter_map(|member| index.find(member)));
        }
    }
    found.len()
}
