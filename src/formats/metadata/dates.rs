//! The dates in a table.

use super::Metadata;
use super::calendar::{self, Order, Style, Years};
use super::columns::speaks_of_ages;
use crate::base::{Error, NameIndex, Result, Warning, WarningKind, counted, some_names};
use crate::data::dates::clade_members;
use crate::data::{Dates, Span};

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
        let style = Style::of_column(&cells.iter().map(|(_, cell)| *cell).collect::<Vec<_>>());
        Self::of_cells(&cells, style, |_, message| Error::Data(message))
    }

    /// `error` takes the place of the cell at fault.
    fn of_cells(cells: &[(&str, &str)], style: Style, error: impl Fn(usize, String) -> Error) -> Result<Self> {
        let mut dates = Self::default();
        for (place, (taxon, cell)) in cells.iter().enumerate() {
            let span = read(taxon, cell, style).map_err(|message| error(place, message))?;
            dates.insert(taxon, span.earliest, span.latest)?;
        }
        dates.order = match style.order {
            Some(Order::DayFirst) => ", with the day first",
            Some(Order::MonthFirst) => ", with the month first",
            None => "",
        };
        if let Some((_, cell)) = cells.iter().find(|(_, cell)| calendar::has_short_year(cell, style)) {
            let year = calendar::parse(cell, style).map_or(0.0, |span| span.earliest.floor());
            let (first, last) = (style.last_year - 99, style.last_year);
            dates.note(format!(
                "years of two digits were taken to be in the century from {first} to {last}, so '{cell}' is in {year}"
            ));
        }
        if style.has_ages {
            dates.present = calendar::PRESENT;
        }
        dates.note_bare_years(cells, style);
        dates.note_future(style);
        Ok(dates)
    }

    fn note(&mut self, message: String) {
        self.notices.push(Warning::new(WarningKind::Reading, message));
    }

    /// Dates that are mostly in the future are on a scale of their own, as in a simulation.
    fn note_future(&mut self, style: Style) {
        let is_future = |span: &Span| span.earliest > f64::from(style.last_year + 1);
        let late: Vec<&String> =
            self.taxa.iter().zip(&self.spans).filter(|(_, span)| is_future(span)).map(|(taxon, _)| taxon).collect();
        if !late.is_empty() && 2 * late.len() < self.taxa.len() {
            let count = counted(late.len(), "date is", "dates are");
            self.note(format!("{count} in the future: {}; write NA for one that is not known", some_names(&late)));
        }
    }

    fn note_bare_years(&mut self, cells: &[(&str, &str)], style: Style) {
        let bare = cells.iter().filter(|(_, cell)| calendar::is_bare_year(cell)).count();
        let dated = self.spans.iter().filter(|&&span| span != Span::UNKNOWN).count();
        let count = counted(bare, "date is a year", "dates are years");
        if style.years == Years::Whole && bare > 0 {
            self.note(format!("{count} with no month; the clock has chosen a day in that year"));
        } else if 2 * bare > dated {
            self.has_bare_years = true;
            self.note(format!(
                "{count} with no month, and were taken as 1 January; every node may thus be up to a year later, which \
                 its interval allows for; write 2016-XX-XX for any day of 2016, or 2016.0 for its first"
            ));
        } else if bare > 1 {
            // Among decimal years, one can be whole by chance.
            self.note(format!(
                "{count} with no month, and were taken as 1 January; write 2016-XX-XX for any day of 2016, or 2016.0 \
                 for its first"
            ));
        }
        // pandas writes whole numbers so if one of them is missing.
        let is_whole = |cell: &str| cell.trim().strip_suffix(".0").is_some_and(calendar::is_bare_year);
        if dated > 1 && cells.iter().filter(|(_, cell)| is_whole(cell)).count() == dated {
            self.note(
                "every date is a year with .0, and was taken as exactly 1 January; if only the years are known, the \
                 nodes may be a year later than their intervals say, so write 2016 or 2016-XX-XX"
                    .to_owned(),
            );
        }
    }
}

fn read(name: &str, cell: &str, style: Style) -> Result<Span, String> {
    calendar::parse(cell, style).map_err(|fault| format!("the date '{cell}' of '{name}' {}", fault.explanation()))
}

impl Metadata {
    /// The dates in the column with this heading. The default is the one called `date`, or the only one that could be it, or
    /// else columns of years, months and days. A row may also date an inner node, as [`Dates`] tells.
    ///
    /// # Errors
    /// There is no such column, or several; or a cell is no date, or an ambiguous one.
    pub fn dates(&self, heading: Option<&str>) -> Result<Dates> {
        let columns = self.date_columns(heading)?;
        let (mut names, mut rows) = (Vec::new(), Vec::new());
        for (taxon, row) in self.taxa.iter().zip(&self.rows) {
            if let Some(row) = row {
                names.push(taxon.as_str());
                rows.push(row);
            }
        }
        // The rows of other taxa can settle the style too.
        let all_rows = rows.iter().copied().chain(self.others.iter().map(|(_, row)| row));
        let texts: Vec<String> = all_rows.map(|row| columns.text(row)).collect();
        let (own, others) = texts.split_at(rows.len());
        let own_style = Style::of_column(own);
        let style = Style::of_column(&texts).beside(own_style);
        let cells: Vec<(&str, &str)> = names.iter().copied().zip(own.iter().map(String::as_str)).collect();
        let mut dates = Dates::of_cells(&cells, style, |place, message| self.error(Some(rows[place].line), message))?;

        let index = NameIndex::new(&self.taxa);
        let dated = dates.taxa.clone();
        let entries = NameIndex::new(&dated);
        for ((name, row), text) in self.others.iter().zip(others) {
            let span = read(name, text, style).map_err(|message| self.error(Some(row.line), message));
            if let Some(entry) = entries.find(name).filter(|&entry| dated[entry] == *name) {
                dates.spans[entry] = dates.spans[entry].within(span?);
                if dates.spans[entry].width() < 0.0 {
                    let message =
                        format!("no date of '{name}' is within both this bound and that on line {}", rows[entry].line);
                    return Err(self.error(Some(row.line), message));
                }
            } else if clade_members(name, &index).is_some() {
                dates.others.push((name.clone(), span?));
            } else {
                // It is most likely of another taxon, whose date does not matter.
                dates.others.push((name.clone(), span.unwrap_or(Span::UNKNOWN)));
            }
        }
        let heading = columns.heading(&self.columns);
        if speaks_of_ages(&heading) && !style.has_ages && dates.spans.iter().all(|span| span.latest >= 0.0) {
            dates.note(format!(
                "'{heading}' was read as dates, which grow toward the present; write an age as a negative number, or as 3150 BP"
            ));
        }
        Ok(Dates { column: Some(heading), ..dates })
    }
}
