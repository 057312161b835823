//! Where a table has its separators, its headings and its names.

use std::collections::HashSet;

use super::{Row, list};
use crate::base::{NameIndex, Result, some_names};
use crate::data::dates::clade_members;
use crate::formats::delimited::Dialect;
use crate::formats::origin::Origin;

/// So many lines tell which separators a table might have.
const SAMPLE_LINES: usize = 50;
/// Such a heading decides between two columns that have as many of the taxa.
const NAME_HEADINGS: [&str; 7] = ["name", "strain", "id", "taxon", "sample", "accession", "label"];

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
        let mut best = None;
        let mut merit = (0, true);
        let mut rival = None;
        let mut lesser_rival = None;
        let listed = list::rows(origin, lines);
        let cut_by = |dialect| lines.iter().map(|(line, text)| Row::new(origin, dialect, *line, text)).collect();
        for (number, mut rows) in
            listed.clone().into_iter().chain(Dialect::all(&sample).into_iter().map(cut_by)).enumerate()
        {
            if lacks_first_heading(lines, &rows) {
                rows[0].cells.insert(0, String::new());
            }
            let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
            let columns: Vec<Column> = (0..width).map(|column| Column::new(&rows, column, &index)).collect();
            let mut has_row_numbers = false;
            for (names, column) in columns.iter().enumerate() {
                // Where the taxa are numbered, the numbers of the rows match them all, though the true names may not.
                let mut others = Vec::new();
                if !column.has_name_heading && may_number_rows(&rows, names, column.count) {
                    others.extend((0..width).filter(|&other| columns[other].contests(column)));
                }
                if others.iter().any(|&other| columns[other].has_name_heading) {
                    has_row_numbers = true;
                    continue;
                }
                let own = (column.count, column.has_name_heading);
                if own > merit {
                    merit = own;
                    best = Some((number, Self { rows: rows.clone(), names, taxa: column.taxa.clone() }));
                    rival = None;
                    lesser_rival = others.first().copied();
                } else if own == merit
                    && best.as_ref().is_some_and(|(same, cut)| *same == number && cut.taxa != column.taxa)
                {
                    rival = Some(names);
                }
            }
            // Spaces as separators would lose an empty first heading, and so put that of the names over those numbers.
            if has_row_numbers {
                break;
            }
        }
        let message = match (best, rival, listed) {
            (Some((_, cut)), None, _) => {
                if let Some(other) = lesser_rival {
                    origin.warn(&format!(
                        "the taxa were taken from column {}, which may only number the rows, and not from column {}, \
                         which has fewer of them; head the right one 'name'",
                        cut.names + 1,
                        other + 1
                    ));
                }
                return Ok(cut);
            }
            // It may date only named nodes.
            (None, _, Some(rows)) => return Ok(Self { taxa: vec![None; rows.len()], rows, names: 0 }),
            (Some((_, cut)), Some(rival), _) => {
                format!("columns {} and {} could both be the taxa; head the right one 'name'", cut.names + 1, rival + 1)
            }
            (None, _, None) => {
                let hint = if lines.iter().any(|(_, line)| line.windows(5).any(|word| word == b"mrca(")) {
                    "; the range of a node is one cell, as in mrca(a,b) b(-45,-35)"
                } else {
                    ""
                };
                format!(
                    "no column has the names of the taxa, such as {}, beside another column{hint}",
                    some_names(taxa)
                )
            }
        };
        Err(origin.error(None, message))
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

/// How well a column would serve as that of the names.
struct Column {
    /// The taxon of each row.
    taxa: Vec<Option<usize>>,
    count: usize,
    has_name_heading: bool,
}

impl Column {
    fn new(rows: &[Row], column: usize, index: &NameIndex<'_>) -> Self {
        let has_heading = |row: &Row| row.cells.get(column).is_some_and(|cell| is_name_heading(cell));
        let has_name_heading = rows.iter().take(SAMPLE_LINES).any(has_heading);
        let taxa = find_taxa(rows, column, has_name_heading, index);
        Self { count: count(rows, column, &taxa, index), taxa, has_name_heading }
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
