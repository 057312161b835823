//! Days of the calendar as decimal years, and back.

use time::Date;

/// Returns the decimal year at which this share of a day has passed.
pub(crate) fn date_within(day: Date, share_of_day: f64) -> f64 {
    f64::from(day.year()) + (f64::from(day.ordinal() - 1) + share_of_day) / days_in(day.year())
}

/// Returns the day that a decimal year falls on.
pub(crate) fn day_of(date: f64) -> Date {
    let year = date.floor();
    let ordinal = ((date - year) * days_in(year as i32)) as u16 + 1;
    Date::from_ordinal_date(year as i32, ordinal).unwrap_or(Date::MIN)
}

fn days_in(year: i32) -> f64 {
    f64::from(time::util::days_in_year(year))
}
