//! The sampling dates in a table.

use super::Metadata;
use super::calendar::{self, Years};
use crate::base::{Error, Result, some_names};
use crate::data::Dates;

impl Dates {
    /// Takes each taxon with its date, written as in a table: `2016-04-01`, `2016.25`, or nothing if it is not known.
    ///
    /// ```
    /// assert!(lsqtree::Dates::parse(&[("a", "2016-04"), ("b", "")]).is_ok());
    /// assert!(lsqtree::Dates::parse(&[("a", "03/04/2016")]).is_err());
    /// ```
    ///
    /// # Errors
    /// A text is no date, or an ambiguous one.
    pub fn parse<S: AsRef<str>>(dates: &[(S, S)]) -> Result<Self> {
        let cells: Vec<(&str, &str)> = dates.iter().map(|(taxon, cell)| (taxon.as_ref(), cell.as_ref())).collect();
        Self::of_cells(&cells, |_, message| Error::Data(message))
    }

    /// `error` takes the place of the cell at fault.
    fn of_cells(cells: &[(&str, &str)], error: impl Fn(usize, String) -> Error) -> Result<Self> {
        let is_calendar = cells.iter().any(|(_, cell)| calendar::is_calendar_date(cell));
        let years = if is_calendar { Years::Whole } else { Years::Instants };
        let mut dates = Self::default();
        for (place, (taxon, cell)) in cells.iter().enumerate() {
            let span = calendar::parse(cell, years)
                .map_err(|fault| error(place, format!("the date '{cell}' of '{taxon}' {}", fault.explanation())))?;
            dates.insert(taxon, span.earliest, span.latest)?;
        }
        Ok(dates)
    }
}

/// Whether a heading has the word "date", and does not speak of what was done with a sample later.
fn names_a_date(heading: &str) -> bool {
    const LATER: [&str; 6] = ["submi", "releas", "updat", "receiv", "sequenc", "publi"];
    let lower = heading.replace("Date", " date").to_lowercase();
    let has_word = lower.split(|letter: char| !letter.is_alphabetic()).any(|word| word == "date" || word == "dates");
    has_word && !LATER.iter().any(|stem| lower.contains(stem))
}

impl Metadata {
    /// The dates in the column with this heading. The default is the one called `date`, or the only one that could be it.
    ///
    /// # Errors
    /// There is no such column, or several; or a cell is no date, or an ambiguous one.
    pub fn dates(&self, heading: Option<&str>) -> Result<Dates> {
        let column = self.date_column(heading)?;
        let (mut cells, mut lines) = (Vec::new(), Vec::new());
        for (taxon, row) in self.taxa.iter().zip(&self.rows) {
            let Some(row) = row else { continue };
            cells.push((taxon.as_str(), row.cells[column].as_str()));
            lines.push(row.line);
        }
        let dates = Dates::of_cells(&cells, |place, message| self.error(Some(lines[place]), message))?;
        Ok(Dates { column: Some(self.columns[column].clone()), ..dates })
    }

    fn date_column(&self, heading: Option<&str>) -> Result<usize> {
        let all = 0..self.columns.len();
        let wanted = heading.unwrap_or("date");
        let mut candidates: Vec<usize> =
            all.clone().filter(|&column| self.columns[column].eq_ignore_ascii_case(wanted)).collect();
        if candidates.len() > 1 {
            return Err(
                self.error(None, format!("{} columns are called '{wanted}'; rename all but one", candidates.len()))
            );
        }
        if candidates.is_empty() && heading.is_some() {
            return Err(
                self.error(None, format!("no column is called '{wanted}'; they are {}", some_names(&self.columns)))
            );
        }
        if candidates.is_empty() {
            candidates =
                all.clone().filter(|&column| self.columns.len() == 1 || names_a_date(&self.columns[column])).collect();
        }
        if candidates.is_empty() {
            candidates = all.filter(|&column| self.looks_like_dates(column)).collect();
        }
        let headings: Vec<&String> = candidates.iter().map(|&column| &self.columns[column]).collect();
        match candidates[..] {
            [only] => Ok(only),
            [] => Err(self.error(None, "no column looks like dates; name one with --date-column".into())),
            _ => Err(self.error(
                None,
                format!("the sampling dates could be {}; choose with --date-column", some_names(&headings)),
            )),
        }
    }

    /// Ages and counts are numbers too, so most of the column has to be in recent centuries.
    fn looks_like_dates(&self, column: usize) -> bool {
        const RECENT: std::ops::Range<f64> = 1800.0..2200.0;
        let cells = (0..self.taxa.len()).map(|taxon| self.cell(taxon, column));
        let is_recent = |cell: &&str| match calendar::parse(cell, Years::Instants) {
            Ok(span) => span.middle().is_some_and(|date| RECENT.contains(&date)),
            Err(fault) => fault == calendar::Fault::Swappable,
        };
        2 * cells.filter(is_recent).count() > self.rows.iter().flatten().count()
    }

    fn error(&self, line: Option<usize>, message: String) -> Error {
        Error::Format { path: self.path.clone(), line, message }
    }
}
