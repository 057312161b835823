//! Round lengths for a scale bar, and round dates for a time axis.

use time::{Date, Month};

use crate::base::decimal_years::{date_within, day_of};
use crate::base::warning::digits;

/// The least distance between two dates on an axis, in pixels, which leaves room for `2020-03-21`.
const TICK_SPACE: f64 = 76.0;
/// The years that people think of by their calendar. Outside them, time is on a scale of its own.
const CALENDAR: std::ops::Range<f64> = 1000.0..3000.0;

/// Returns the largest of 1, 2 or 5 times a power of ten that does not exceed `most`.
pub fn round_step(most: f64) -> f64 {
    let power = libm::exp10(libm::log10(most).floor());
    power * [5.0, 2.0].into_iter().find(|factor| factor * power <= most).unwrap_or(1.0)
}

/// Returns the dates to mark on an axis that is `pixels` long, each with its text.
pub fn ticks([first, last]: [f64; 2], pixels: f64) -> Vec<(f64, String)> {
    let least = (last - first) * TICK_SPACE / pixels;
    // A date that only rounding puts beyond an end is marked too.
    let slack = (last - first) * 0.1 / pixels;
    let [first, last] = [first - slack, last + slack];
    if least <= 0.5 && CALENDAR.contains(&first) && CALENDAR.contains(&last) {
        return calendar_ticks([first, last], least);
    }
    let mut step = round_step(2.5 * least);
    if round_step(0.9 * step) >= least {
        step = round_step(0.9 * step);
    }
    let mut ticks = Vec::new();
    for at in 0..=(pixels / TICK_SPACE) as usize {
        let date = step * ((first / step).ceil() + at as f64);
        if date <= last {
            ticks.push((date, digits(date, 9)));
        }
    }
    ticks
}

/// Returns the starts of months, or of days, that are at least `least` years apart.
fn calendar_ticks([first, last]: [f64; 2], least: f64) -> Vec<(f64, String)> {
    let days = [1, 2, 7, 14].into_iter().find(|&days| f64::from(days) / 365.0 >= least);
    let months = [1, 2, 3].into_iter().find(|&months| f64::from(months) / 12.0 >= least).unwrap_or(6);
    let mut ticks = Vec::new();
    for number in day_of(first).to_julian_day()..=day_of(last).to_julian_day() {
        let day = Date::from_julian_day(number).expect("it lies between two days");
        let is_marked = match days {
            Some(days) => number % days == 0,
            None => day.day() == 1 && (day.month() as u8 - Month::January as u8).is_multiple_of(months),
        };
        let date = date_within(day, 0.0);
        if is_marked && date >= first {
            let text = day.to_string();
            ticks.push((date, if days.is_some() { text } else { text[.."2020-03".len()].to_owned() }));
        }
    }
    ticks
}
