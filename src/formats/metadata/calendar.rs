//! The ways in which people write a date, or a range of dates.

use std::time::{SystemTime, UNIX_EPOCH};

use time::{Date, Month};

use crate::base::decimal_years::date_within;
use crate::data::Span;

const UNKNOWN: [&str; 16] = [
    // What MySQL and Excel write for no date.
    "0000-00-00",
    "1900-01-00",
    "",
    "?",
    "-",
    "na",
    "n/a",
    "nan",
    "none",
    "null",
    "unknown",
    "missing",
    "not collected",
    "not provided",
    "not applicable",
    "#n/a",
];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// These stand between two dates, and never within a time of day.
const RANGE_MARKS: [&str; 5] = [" to ", "..", " - ", "\u{2013}", "/"];
/// Years that are counted backward, and the decimal year that they are counted from. There was no year 0 BC.
const ERAS: [(&str, f64); 4] = [("bce", 1.0), ("bc", 1.0), ("cal bp", PRESENT), ("bp", PRESENT)];
/// That of "before present".
pub(super) const PRESENT: f64 = 1950.0;
/// A larger number is a spreadsheet's count of days, or a date without its hyphens.
const LAST_YEAR: f64 = 9999.0;

/// What a bare year such as 2016 stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Years {
    /// Among decimal years, its beginning.
    Instants,
    /// Among calendar dates, any day of it.
    Whole,
}

/// Of the two numbers before the year, as in 03/04/2016.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    DayFirst,
    MonthFirst,
}

/// What a date cannot tell by itself, but the rest of its column may.
#[derive(Clone, Copy, Debug)]
pub(super) struct Style {
    pub years: Years,
    pub order: Option<Order>,
    /// In 21/06/16, the year is the last number.
    ends_in_year: bool,
    /// A year of two digits is one of the hundred that end with this.
    pub last_year: i32,
    /// Some dates are years before present, so a bare 0 is the present too.
    pub has_ages: bool,
}

impl Style {
    pub fn new(years: Years) -> Self {
        const SECONDS_A_YEAR: u64 = 31_556_952;
        let seconds = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs());
        Self {
            years,
            order: None,
            ends_in_year: false,
            has_ages: false,
            last_year: 1970 + (seconds / SECONDS_A_YEAR) as i32,
        }
    }

    pub fn of_column<S: AsRef<str>>(cells: &[S]) -> Self {
        let cells: Vec<String> = cells.iter().map(|cell| cell.as_ref().trim().to_lowercase()).collect();
        let has_ages = cells.iter().any(|cell| cell.trim_end_matches([')', ']']).ends_with("bp"));
        let mut style = Self { ends_in_year: ends_in_year(&cells), has_ages, ..Self::new(Years::Instants) };
        let [day_first, month_first] =
            [Order::DayFirst, Order::MonthFirst].map(|order| Self { order: Some(order), ..style });
        let (mut has_day_first, mut has_month_first) = (false, false);
        for cell in &cells {
            let [by_day, by_month] = [day_first, month_first].map(|style| calendar_date(cell, style).is_ok());
            has_day_first |= by_day && !by_month;
            has_month_first |= by_month && !by_day;
            if by_day || by_month {
                style.years = Years::Whole;
            }
        }
        if has_day_first != has_month_first {
            style.order = Some(if has_day_first { Order::DayFirst } else { Order::MonthFirst });
        }
        style
    }

    /// Returns what some of a column's cells show in their `own` style, and what they leave open as the whole column has it.
    pub fn beside(self, own: Self) -> Self {
        Self {
            order: own.order.or(self.order),
            ends_in_year: own.ends_in_year || self.ends_in_year,
            has_ages: self.has_ages,
            ..own
        }
    }
}

/// Whether the dates of three short numbers have their year last. They do if some are no dates with the year first, or
/// else if the last numbers vary less than the first, as years do beside days.
fn ends_in_year(cells: &[String]) -> bool {
    let mut ranges = [[u8::MAX, 0]; 2];
    for cell in cells {
        // On Windows, a dependency lets other types collect into bytes too, so `parse` must be told its own.
        let numbers: Option<Vec<u8>> = parts(without_time(cell)).iter().map(|part| part.parse::<u8>().ok()).collect();
        let Some(&[first, middle, last]) = numbers.as_deref() else { continue };
        if middle > 12 || last > 31 || last == 0 {
            return true;
        }
        for (range, number) in ranges.iter_mut().zip([first, last]) {
            *range = [range[0].min(number), range[1].max(number)];
        }
    }
    let [first, last] = ranges.map(|[least, most]| most.saturating_sub(least));
    last < first
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    Unreadable,
    Swappable,
    HiddenYear,
    NoSuchDay,
    NoYear,
    Backward,
}

impl Fault {
    /// Whether the text is a date for certain, but could be one of several.
    pub fn is_ambiguity(self) -> bool {
        matches!(self, Self::Swappable | Self::HiddenYear)
    }

    /// What follows the date in a message.
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Unreadable => "cannot be read; write 2016-06-21, 2016-06-XX, 2016.47, [2015.2:2016], or NA",
            Self::Swappable => {
                "is ambiguous, since its day and month could be swapped, and the other dates do not settle their \
                 order; write it as YYYY-MM-DD"
            }
            Self::HiddenYear => "is ambiguous, since its year could come first or last; write it as YYYY-MM-DD",
            Self::NoSuchDay => "is not in the calendar; write it as YYYY-MM-DD",
            Self::NoYear => "is no year, but may be a spreadsheet's count of days; write it as YYYY-MM-DD",
            Self::Backward => "ends before it begins",
        }
    }
}

pub(super) fn is_unknown(cell: &str) -> bool {
    UNKNOWN.iter().any(|word| cell.trim().eq_ignore_ascii_case(word))
}

/// Whether a cell is only the number of a year in which samples could have been dated to the day.
pub(super) fn is_bare_year(cell: &str) -> bool {
    cell.trim().parse::<u16>().is_ok_and(|year| (1000..2200).contains(&year))
}

/// Whether a cell is a date whose year has two digits, which another century would change.
pub(super) fn has_short_year(cell: &str, style: Style) -> bool {
    parse(cell, style) != parse(cell, Style { last_year: style.last_year - 100, ..style })
}

/// Reads a date that stands alone. A month counts as its middle.
pub(crate) fn decimal_year(text: &str) -> Option<f64> {
    parse(text, Style::new(Years::Instants)).ok()?.middle()
}

pub(super) fn parse(cell: &str, style: Style) -> Result<Span, Fault> {
    let cell = cell.trim().to_lowercase();
    if is_unknown(&cell) {
        return Ok(Span::UNKNOWN);
    }
    let within = |open: &str, close: char| cell.strip_prefix(open)?.strip_suffix(close);
    // LSD2's lower and upper bounds.
    if let Some(bound) = within("l(", ')') {
        return Ok(Span { earliest: single(bound, style)?.earliest, ..Span::UNKNOWN });
    }
    if let Some(bound) = within("u(", ')') {
        return Ok(Span { latest: single(bound, style)?.latest, ..Span::UNKNOWN });
    }
    if let Some(ends) = within("b(", ')').or(within("[", ']')) {
        return range(ends.split_once(':').or(ends.split_once(',')).ok_or(Fault::Unreadable)?, style);
    }
    let fault = match single(&cell, style) {
        Ok(span) => return Ok(span),
        Err(fault) => fault,
    };
    for separator in RANGE_MARKS.into_iter().chain([":", "-"]) {
        let Some((first, last)) = cell.split_once(separator) else { continue };
        // Each end has a year, and a range of bare years takes in all of the last.
        let has_year = |end: &str| end.split(|letter: char| !letter.is_ascii_digit()).any(|digits| digits.len() == 4);
        if !last.contains(separator) && has_year(first) && has_year(last) {
            return range((first, last), Style { years: Years::Whole, ..style });
        }
    }
    Err(fault)
}

fn range((first, last): (&str, &str), style: Style) -> Result<Span, Fault> {
    let span = Span { earliest: single(first, style)?.earliest, latest: single(last, style)?.latest };
    if span.earliest <= span.latest { Ok(span) } else { Err(Fault::Backward) }
}

fn single(text: &str, style: Style) -> Result<Span, Fault> {
    let text = text.trim();
    if let Some(span) = counted_back(text) {
        return Ok(span);
    }
    if style.has_ages && text == "0" {
        return Ok(Span::at(PRESENT));
    }
    let calendar = calendar_date(text, style);
    let (Err(_), Ok(year)) = (calendar, text.replacen(',', ".", 1).parse::<f64>()) else { return calendar };
    // No decimal year is written as 06.2016.
    let is_month_first = text.starts_with('0') && text.as_bytes().get(1).is_some_and(u8::is_ascii_digit);
    if !year.is_finite() || is_month_first {
        return Err(Fault::Unreadable);
    }
    if year > LAST_YEAR {
        return Err(Fault::NoYear);
    }
    let is_whole = style.years == Years::Whole && !text.contains(['.', ',']);
    Ok(Span { earliest: year, latest: if is_whole { year + 1.0 } else { year } })
}

/// Reads `3000 bc`, or a range such as `3050-2950 bp`.
fn counted_back(text: &str) -> Option<Span> {
    let (numbers, year_zero) =
        ERAS.iter().find_map(|&(mark, year_zero)| Some((text.strip_suffix(mark)?, year_zero)))?;
    let (one, other) = numbers.split_once(['-', '\u{2013}']).unwrap_or((numbers, numbers));
    let date = |number: &str| number.trim().parse::<u32>().ok().map(|years| year_zero - f64::from(years));
    let (one, other) = (date(one)?, date(other)?);
    Some(Span { earliest: one.min(other), latest: one.max(other) })
}

fn parts(text: &str) -> Vec<&str> {
    if text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_digit()) {
        return vec![&text[..4], &text[4..6], &text[6..]];
    }
    // As in 21jun2016.
    if text.len() == 9
        && text.get(2..5).is_some_and(|month| month_name(month).is_some())
        && !text.contains(['-', '/', '.', ' '])
    {
        return vec![&text[..2], &text[2..5], &text[5..]];
    }
    text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect()
}

fn is_mask(letter: char) -> bool {
    letter == 'x' || letter == '?'
}

/// Returns the least and the greatest that a number can be whose last digits may be masked, as in `202x`.
fn unmasked(number: &str) -> Result<[i32; 2], Fault> {
    if !number.trim_end_matches(is_mask).bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(Fault::Unreadable);
    }
    let with = |digit: &str| number.replace(is_mask, digit).parse().map_err(|_| Fault::Unreadable);
    Ok([with("0")?, with("9")?])
}

/// Returns the year, the month and the day of a date as they are written. One that is absent is masked.
fn fields(text: &str, style: Style) -> Result<[&str; 3], Fault> {
    let is_name = |part: &str| month_name(part).is_some();
    let is_year = |part: &str| part.len() == 4 && !is_name(part);
    let is_month = |part: &str| part.len() <= 2 || is_name(part);
    match parts(text)[..] {
        [year] if is_year(year) && year.ends_with(is_mask) => Ok([year, "xx", "xx"]),
        // That is a decimal year.
        [_, _] if text.contains(['.', ',']) && !text.contains(char::is_alphabetic) => Err(Fault::Unreadable),
        [year, month] if is_year(year) && is_month(month) => Ok([year, month, "xx"]),
        [month, year] if is_year(year) && is_month(month) => Ok([year, month, "xx"]),
        // A spreadsheet shows a month as Jun-16.
        [month, year] if is_name(month) && year.len() == 2 && text.contains('-') => Ok([year, month, "xx"]),
        [year, month, day] if is_year(year) => Ok([year, month, day]),
        [first, second, year] if is_year(year) || year.len() == 2 => {
            if is_name(first) {
                return Ok([year, first, second]);
            }
            let numbers = (first.parse::<u8>(), second.parse::<u8>());
            if year.len() == 2 && !is_name(second) && !style.ends_in_year {
                let is_numeric = numbers.0.is_ok() && numbers.1.is_ok() && year.parse::<u8>().is_ok();
                return Err(if is_numeric { Fault::HiddenYear } else { Fault::Unreadable });
            }
            match (style.order, numbers) {
                (Some(Order::MonthFirst), _) if !is_name(second) => Ok([year, first, second]),
                (None, (Ok(a @ 1..=12), Ok(b @ 1..=12))) if a != b => Err(Fault::Swappable),
                (None, (Ok(_), Ok(13..))) => Ok([year, first, second]),
                _ => Ok([year, second, first]),
            }
        }
        _ => Err(Fault::Unreadable),
    }
}

/// A day is its noon. A month, or a date with masked digits, is a span.
fn calendar_date(text: &str, style: Style) -> Result<Span, Fault> {
    let text = without_time(text);
    let [year, month, day] = fields(text, style)?;
    if year.chars().all(is_mask) {
        return Ok(Span::UNKNOWN);
    }
    let mut years = unmasked(year)?;
    if let Some(unsigned) = text.strip_prefix('-') {
        // Only a year that stands first and whole can have a sign.
        if year.len() < 4 || !unsigned.starts_with(year) {
            return Err(Fault::Unreadable);
        }
        years = [-years[1], -years[0]];
    } else if year.len() == 2 {
        years = years.map(|year| style.last_year - (style.last_year - year).rem_euclid(100));
    }
    let is_open = |part: &str| part.chars().all(is_mask) || part == "00";
    if years[0] != years[1] || is_open(month) {
        return Ok(Span { earliest: f64::from(years[0]), latest: f64::from(years[1] + 1) });
    }
    let year = years[0];
    let months = month_name(month).map_or_else(|| unmasked(month), |month| Ok([i32::from(month); 2]))?;
    let [first_month, last_month] = within(months, 12)?.map(|month| Month::January.nth_next(month - 1));
    let last_day = last_month.length(year);
    let days =
        if is_open(day) || first_month != last_month { [1, last_day] } else { within(unmasked(day)?, last_day)? };
    let at = |month: Month, day: u8, share_of_day: f64| {
        let day = Date::from_calendar_date(year, month, day).map_err(|_| Fault::NoSuchDay)?;
        Ok(date_within(day, share_of_day))
    };
    if days[0] == days[1] {
        return Ok(Span::at(at(first_month, days[0], 0.5)?));
    }
    Ok(Span { earliest: at(first_month, days[0], 0.0)?, latest: at(last_month, days[1], 1.0)? })
}

/// Returns the part of a range of months or days that is in the calendar, which has so many.
fn within([least, most]: [i32; 2], count: u8) -> Result<[u8; 2], Fault> {
    let ends = [least.max(1), most.min(i32::from(count))];
    if ends[0] > ends[1] {
        return Err(Fault::NoSuchDay);
    }
    Ok(ends.map(|end| end as u8))
}

/// Drops a time of day, as in `2016-06-21t08:30:00z`.
fn without_time(text: &str) -> &str {
    let Some((before, after)) = text.split_once(':') else { return text };
    if RANGE_MARKS.iter().any(|mark| after.contains(mark)) {
        return text;
    }
    match before.rsplit_once(['t', ' ']) {
        Some((date, hour)) if hour.len() <= 2 => date,
        _ => text,
    }
}

/// The number of a month that is named in English, by three or more of its letters.
fn month_name(word: &str) -> Option<u8> {
    (1..).zip(MONTHS).find(|(_, name)| word.len() >= 3 && name.starts_with(word)).map(|(number, _)| number)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    fn whole() -> Style {
        Style { last_year: 2026, ..Style::new(Years::Whole) }
    }

    #[test]
    fn dates_are_read_as_they_are_meant() {
        // 21 June is day 173 of a leap year, and June runs from the end of day 152 to that of day 182.
        let day = [2016.0 + 172.5 / 366.0; 2];
        let (june, year) = ([2016.0 + 152.0 / 366.0, 2016.0 + 182.0 / 366.0], [2016.0, 2017.0]);
        let cases = [
            ("2016-06-21|2016/6/21|20160621|21/06/2016|6/21/2016|21.06.2016|21-Jun-2016|June 21, 2016", day),
            ("2016-06-21T08:30:00Z|2016-06-21 00:00:00|2016.06.21|21Jun2016|21-Jun-16|Jun 21, 16", day),
            ("2016-06-2X|2016-06-2?", [2016.0 + 171.0 / 366.0, 2016.0 + 181.0 / 366.0]),
            ("2016-06-3X", [2016.0 + 181.5 / 366.0; 2]),
            ("2016-1X-XX|2016-1X-05", [2016.0 + 274.0 / 366.0, 2017.0]),
            ("201X-XX-XX|201X|201X-06-21", [2010.0, 2020.0]),
            ("20XX-XX-XX", [2000.0, 2100.0]),
            ("1-Jan-68", [1968.0 + 0.5 / 366.0; 2]),
            // The year -1200 is a leap year too.
            ("-1200-06-21", [-1200.0 + 172.5 / 366.0; 2]),
            ("1201 BC|1201BCE|3150 BP|3150 cal BP", [-1200.0; 2]),
            ("1201-1101 BC|3050-3150 BP|b(3150 BP,1101 BC)", [-1200.0, -1100.0]),
            ("2016-06|2016-06-XX|2016-06-??|2016-06-00|Jun-2016|June 2016|06/2016|Jun-16", june),
            ("2016|2016-XX-XX|2016-XX|[2016:2016]", year),
            ("2016.5|2016,5", [2016.5; 2]),
            ("2016.06", [2016.06; 2]),
            ("-350.5", [-350.5; 2]),
            ("[2015.2:2016.5]|b(2015.2,2016.5)|2015.2 to 2016.5|2015.2..2016.5|2015.2-2016.5", [2015.2, 2016.5]),
            ("2014-2016|2014/2016", [2014.0, 2017.0]),
            ("2016-06-21/2016-06-XX|b(2016-06-21,2016-06)|2016-06-21T10:00 to 2016-06", [day[0], june[1]]),
        ];
        for (cells, [earliest, latest]) in cases {
            for cell in cells.split('|') {
                let span = parse(cell, whole()).unwrap_or_else(|fault| panic!("{cell}: {fault:?}"));
                assert!((span.earliest - earliest).abs() + (span.latest - latest).abs() < 1e-9, "{cell}: {span:?}");
            }
        }
        assert_close(parse("2016", Style::new(Years::Instants)).unwrap().latest, 2016.0, 0.0);
        assert_eq!(parse("l(2016.5)", whole()), Ok(Span { earliest: 2016.5, ..Span::UNKNOWN }));
        assert_eq!(parse("u(2016)", whole()), Ok(Span { latest: 2017.0, ..Span::UNKNOWN }));
        for cell in ["", "NA", "XXXX-XX-XX", "0000-00-00", "Not collected"] {
            assert_eq!(parse(cell, whole()), Ok(Span::UNKNOWN));
        }
    }

    #[test]
    fn a_column_settles_the_order_of_its_numbers_or_leaves_it_open() {
        let cases = [
            ("03/04/2016|21/06/2016", Ok("2016-04-03")),
            ("03/04/2016|6/21/2016|NA", Ok("2016-03-04")),
            ("03/04/2016|21/06/2016|6/21/2016", Err(Fault::Swappable)),
            ("03/04/2016|21-Jun-2016|2016-06-21|05/05/2016", Err(Fault::Swappable)),
            ("03/04/16|21/06/17", Ok("2016-04-03")),
            ("3/4/16|6/21/99", Ok("2016-03-04")),
            ("16-04-03|17-06-21", Err(Fault::HiddenYear)),
        ];
        for (column, expected) in cases {
            let cells: Vec<&str> = column.split('|').collect();
            let style = Style::of_column(&cells);
            assert_eq!(parse(cells[0], style), expected.and_then(|day| parse(day, style)), "{column}");
        }
    }

    #[test]
    fn doubtful_dates_are_refused_with_their_cause() {
        let cases = [
            ("03/04/2016|3.4.2016|03-04-2016", Fault::Swappable),
            ("2015-02-29|2016-13-01|31/31/2016", Fault::NoSuchDay),
            ("42542", Fault::NoYear),
            ("[2017:2015]", Fault::Backward),
            ("21/06/16", Fault::HiddenYear),
            ("06.2003|spring|inf|é016-06|21-Jun|2X16-06-21|-21-06-2016", Fault::Unreadable),
        ];
        for (cells, fault) in cases {
            for cell in cells.split('|') {
                assert_eq!(parse(cell, whole()), Err(fault), "{cell}");
            }
        }
    }
}
