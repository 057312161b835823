//! The ways in which people write a date, or a range of dates.

use time::{Date, Month};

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
/// A larger number is a spreadsheet's count of days, or a date without its hyphens.
const LAST_YEAR: f64 = 9999.0;

/// What a bare year such as 2016 stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Years {
    /// Among decimal years, its beginning.
    Instants,
    /// Among calendar dates, any day of it.
    Whole,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    Unreadable,
    Swappable,
    NoSuchDay,
    NoYear,
    Backward,
}

impl Fault {
    /// What follows the date in a message.
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Unreadable => "cannot be read; write 2016-06-21, 2016-06-XX, 2016.47, [2015.2:2016], or NA",
            Self::Swappable => "is ambiguous, since its day and month could be swapped; write it as YYYY-MM-DD",
            Self::NoSuchDay => "is not in the calendar; write it as YYYY-MM-DD",
            Self::NoYear => "is no year, but may be a spreadsheet's count of days; write it as YYYY-MM-DD",
            Self::Backward => "ends before it begins",
        }
    }
}

/// Whether a cell is a day or a month, and not a decimal year.
pub(super) fn is_calendar_date(cell: &str) -> bool {
    calendar_date(&cell.to_lowercase()).is_ok()
}

pub(super) fn parse(cell: &str, years: Years) -> Result<Span, Fault> {
    let cell = cell.trim().to_lowercase();
    if UNKNOWN.contains(&cell.as_str()) {
        return Ok(Span::UNKNOWN);
    }
    let within = |open: &str, close: char| cell.strip_prefix(open)?.strip_suffix(close);
    // LSD2's lower and upper bounds.
    if let Some(bound) = within("l(", ')') {
        return Ok(Span { earliest: single(bound, years)?.earliest, ..Span::UNKNOWN });
    }
    if let Some(bound) = within("u(", ')') {
        return Ok(Span { latest: single(bound, years)?.latest, ..Span::UNKNOWN });
    }
    if let Some(ends) = within("b(", ')').or(within("[", ']')) {
        return range(ends.split_once(':').or(ends.split_once(',')).ok_or(Fault::Unreadable)?, years);
    }
    let fault = match single(&cell, years) {
        Ok(span) => return Ok(span),
        Err(fault) => fault,
    };
    for separator in RANGE_MARKS.into_iter().chain([":", "-"]) {
        let Some((first, last)) = cell.split_once(separator) else { continue };
        // Each end has a year, and a range of bare years takes in all of the last.
        let has_year = |end: &str| end.split(|letter: char| !letter.is_ascii_digit()).any(|digits| digits.len() == 4);
        if !last.contains(separator) && has_year(first) && has_year(last) {
            return range((first, last), Years::Whole);
        }
    }
    Err(fault)
}

fn range((first, last): (&str, &str), years: Years) -> Result<Span, Fault> {
    let span = Span { earliest: single(first, years)?.earliest, latest: single(last, years)?.latest };
    if span.earliest <= span.latest { Ok(span) } else { Err(Fault::Backward) }
}

fn single(text: &str, years: Years) -> Result<Span, Fault> {
    let text = text.trim();
    let calendar = calendar_date(text);
    let (Err(_), Ok(year)) = (calendar, text.replacen(',', ".", 1).parse::<f64>()) else { return calendar };
    // No decimal year is written as 06.2016.
    let is_month_first = text.starts_with('0') && text.as_bytes().get(1).is_some_and(u8::is_ascii_digit);
    if !year.is_finite() || is_month_first {
        return Err(Fault::Unreadable);
    }
    if year > LAST_YEAR {
        return Err(Fault::NoYear);
    }
    let is_whole = years == Years::Whole && !text.contains(['.', ',']);
    Ok(Span { earliest: year, latest: if is_whole { year + 1.0 } else { year } })
}

/// A day is its noon. A month, or a year with a masked month, is a span.
fn calendar_date(text: &str) -> Result<Span, Fault> {
    let text = without_time(text);
    let mut parts: Vec<&str> = text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    if text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_digit()) {
        parts = vec![&text[..4], &text[4..6], &text[6..]];
    }
    let is_masked = |part: &str| part.bytes().all(|byte| b"x?".contains(&byte)) || part == "00";
    let (year, month, day) = match parts[..] {
        // That is a decimal year.
        [_, _] if text.contains(['.', ',']) && !text.contains(char::is_alphabetic) => return Err(Fault::Unreadable),
        [year, month]
            if year.len() == 4 && (month.len() <= 2 || month_name(month).is_some()) && month_name(year).is_none() =>
        {
            (year, month, "xx")
        }
        [month, year] if year.len() == 4 && (month.len() <= 2 || month_name(month).is_some()) => (year, month, "xx"),
        [year, month, day] if year.len() == 4 && month_name(year).is_none() => (year, month, day),
        [first, second, year] if year.len() == 4 => match (first.parse::<u8>(), second.parse::<u8>()) {
            (Ok(a), Ok(b)) if a != b && a <= 12 && b <= 12 => return Err(Fault::Swappable),
            (Ok(_), Ok(13..)) => (year, first, second),
            _ if month_name(first).is_some() => (year, first, second),
            _ => (year, second, first),
        },
        _ => return Err(Fault::Unreadable),
    };
    if is_masked(year) {
        return Ok(Span::UNKNOWN);
    }
    let year: i32 = year.parse().map_err(|_| Fault::Unreadable)?;
    if is_masked(month) {
        return Ok(Span { earliest: f64::from(year), latest: f64::from(year + 1) });
    }
    let month = month_name(month).or(month.parse().ok()).ok_or(Fault::Unreadable)?;
    let month = Month::try_from(month).map_err(|_| Fault::NoSuchDay)?;
    let at = |day: u8, share_of_day: f64| {
        let days_before = Date::from_calendar_date(year, month, day).map_err(|_| Fault::NoSuchDay)?.ordinal() - 1;
        Ok(f64::from(year) + (f64::from(days_before) + share_of_day) / f64::from(time::util::days_in_year(year)))
    };
    if is_masked(day) {
        return Ok(Span { earliest: at(1, 0.0)?, latest: at(month.length(year), 1.0)? });
    }
    let noon = at(day.parse().map_err(|_| Fault::Unreadable)?, 0.5)?;
    Ok(Span { earliest: noon, latest: noon })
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

    #[test]
    fn dates_are_read_as_they_are_meant() {
        // 21 June is day 173 of a leap year, and June runs from the end of day 152 to that of day 182.
        let day = [2016.0 + 172.5 / 366.0; 2];
        let (june, year) = ([2016.0 + 152.0 / 366.0, 2016.0 + 182.0 / 366.0], [2016.0, 2017.0]);
        let cases = [
            ("2016-06-21|2016/6/21|20160621|21/06/2016|6/21/2016|21.06.2016|21-Jun-2016|June 21, 2016", day),
            ("2016-06-21T08:30:00Z|2016-06-21 00:00:00|2016.06.21", day),
            ("2016-06|2016-06-XX|2016-06-??|2016-06-00|Jun-2016|June 2016|06/2016", june),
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
                let span = parse(cell, Years::Whole).unwrap_or_else(|fault| panic!("{cell}: {fault:?}"));
                assert!((span.earliest - earliest).abs() + (span.latest - latest).abs() < 1e-9, "{cell}: {span:?}");
            }
        }
        assert_close(parse("2016", Years::Instants).unwrap().latest, 2016.0, 0.0);
        assert_eq!(parse("l(2016.5)", Years::Whole), Ok(Span { earliest: 2016.5, ..Span::UNKNOWN }));
        assert_eq!(parse("u(2016)", Years::Whole), Ok(Span { latest: 2017.0, ..Span::UNKNOWN }));
        for cell in ["", "NA", "XXXX-XX-XX", "0000-00-00", "Not collected"] {
            assert_eq!(parse(cell, Years::Whole), Ok(Span::UNKNOWN));
        }
    }

    #[test]
    fn doubtful_dates_are_refused_with_their_cause() {
        let cases = [
            ("03/04/2016|3.4.2016|03-04-2016", Fault::Swappable),
            ("2015-02-29|2016-13-01|31/31/2016", Fault::NoSuchDay),
            ("42542", Fault::NoYear),
            ("[2017:2015]", Fault::Backward),
            ("21/06/16|06.2003|spring|inf|é016-06", Fault::Unreadable),
        ];
        for (cells, fault) in cases {
            for cell in cells.split('|') {
                assert_eq!(parse(cell, Years::Whole), Err(fault), "{cell}");
            }
        }
    }
}
