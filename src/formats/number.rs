//! Distances as people write them.

use crate::base::digits::POWERS_OF_TEN;

const MISSING: [&str; 11] = ["", "NA", "NaN", "-nan", "?", "N/A", "#N/A", "null", "None", "-", "<NA>"];

/// A finite number with `point` as its decimal mark, or NaN for a word that means missing.
pub(super) fn parse(word: &[u8], point: u8) -> Option<f64> {
    if let Some((value, length)) = plain(word, point)
        && length == word.len()
    {
        return Some(value);
    }
    if MISSING.iter().any(|missing| word.eq_ignore_ascii_case(missing.as_bytes())) {
        return Some(f64::NAN);
    }
    let value = if point == b',' {
        let swapped = word.iter().map(|&byte| {
            if byte == b',' {
                b'.'
            } else if byte == b'.' {
                b','
            } else {
                byte
            }
        });
        fast_float2::parse(swapped.collect::<Vec<u8>>())
    } else {
        fast_float2::parse(word)
    };
    value.ok().filter(|value: &f64| value.is_finite())
}

/// The decimal that `text` begins with, and its length, if it is of a usual kind. Up to 15 digits and their power of ten are
/// exact, so the one division rounds correctly.
#[inline(always)]
pub(super) fn plain(text: &[u8], point: u8) -> Option<(f64, usize)> {
    if let Some(&[whole, mark, a, b, c, d, e, f, after]) = text.first_chunk()
        && mark == point
        && !after.is_ascii_digit()
        && let Some(digits) = eight_digits([b'0', whole, a, b, c, d, e, f])
    {
        return Some((f64::from(digits) / 1e6, 8));
    }
    if let Some(found) = long_fraction(text, point) {
        return Some(found);
    }
    let (mut digits, mut at) = (0u64, 0);
    let mut take_digits = |at: &mut usize| {
        while let Some(digit) = text.get(*at).map(|byte| byte.wrapping_sub(b'0')).filter(|&digit| digit < 10) {
            digits = digits.wrapping_mul(10).wrapping_add(digit.into());
            *at += 1;
        }
    };
    take_digits(&mut at);
    let whole = at;
    if text.get(at) == Some(&point) {
        at += 1;
        take_digits(&mut at);
    }
    (whole > 0 && at <= 15).then(|| (digits as i64 as f64 / POWERS_OF_TEN[(at - whole).saturating_sub(1)], at))
}

/// The same for one digit, a point and 14 to 18 more, as programs write a number that is to be read back exactly.
#[inline(always)]
fn long_fraction(text: &[u8], point: u8) -> Option<(f64, usize)> {
    const LEAST_DECIMALS: usize = 14;
    /// For each further decimal: a power of ten's reciprocal, times the power of two that gives it 64 bits, and that exponent.
    const RECIPROCALS: [(u64, i32); 5] = {
        let (mut table, mut more) = ([(0, 0); 5], 0);
        while more < table.len() {
            let power = 10u128.pow((LEAST_DECIMALS + more) as u32);
            let exponent = 64 + power.ilog2();
            table[more] = (((1 << exponent) / power) as u64, exponent as i32);
            more += 1;
        }
        table
    };
    let &[whole, mark, ref decimals @ ..]: &[u8; 21] = text.first_chunk()?;
    if mark != point {
        return None;
    }
    let (mut first, mut second) = ([whole; 8], [b'0'; 8]);
    first[1..].copy_from_slice(&decimals[..7]);
    second[1..].copy_from_slice(&decimals[7..LEAST_DECIMALS]);
    let mut digits = u64::from(eight_digits(first)?) * 10_000_000 + u64::from(eight_digits(second)?);
    // The length varies at random, so a branch on it would be slow.
    let (mut more, mut goes_on) = (0, true);
    for &byte in &decimals[LEAST_DECIMALS..] {
        let digit = byte.wrapping_sub(b'0');
        goes_on &= digit < 10;
        digits = std::hint::select_unpredictable(goes_on, digits.wrapping_mul(10).wrapping_add(digit.into()), digits);
        more += usize::from(goes_on);
    }
    let &(reciprocal, exponent) = RECIPROCALS.get(more)?;
    let shift = digits.checked_ilog2().map(|bits| 63 - bits)?;
    // The true product lies less than 2 above this. If both ends round alike, so does it.
    let product = ((u128::from(digits << shift) * u128::from(reciprocal)) >> 66) as i64;
    let scale = f64::from_bits(((1023 + 66 - exponent - shift as i32) as u64) << 52);
    (product as f64 == (product + 2) as f64).then_some((product as f64 * scale, 2 + LEAST_DECIMALS + more))
}

/// Converts eight digits at once. Most programs write one digit, a point and six more.
#[inline(always)]
fn eight_digits(bytes: [u8; 8]) -> Option<u32> {
    const ONES: u64 = u64::MAX / 255;
    let digits = u64::from_le_bytes(bytes) ^ (0x30 * ONES);
    if (digits | digits.wrapping_add(0x76 * ONES)) & (0x80 * ONES) != 0 {
        return None;
    }
    let twos = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (twos * 100 + (twos >> 16)) & 0x0000_ffff_0000_ffff;
    Some(fours as u32 * 10_000 + (fours >> 32) as u32)
}

/// As [`parse`], but for a cell of a table that was made to be looked at: `88%`, `0.12*`, `n/c`.
#[inline]
pub(super) fn cell(text: &[u8], point: u8) -> Option<f64> {
    parse(text, point).or_else(|| decorated(text, point))
}

#[cold]
fn decorated(text: &[u8], point: u8) -> Option<f64> {
    const BLANKS: [&str; 9] = ["n/c", "n.c.", "n.d.", "n.a.", "--", "---", "----", "\u{2013}", "\u{2014}"];
    const MARKS: [char; 6] = ['%', '*', '\u{2020}', '\u{2021}', ' ', '\u{a0}'];
    if BLANKS.iter().any(|blank| text.eq_ignore_ascii_case(blank.as_bytes())) {
        return Some(f64::NAN);
    }
    let mut text = std::str::from_utf8(text).ok()?;
    // NumPy's numbers print with their type.
    if let Some((_, inner)) = text.strip_prefix("np.").and_then(|call| call.strip_suffix(')')?.split_once('(')) {
        return parse(inner.as_bytes(), point);
    }
    if text.contains(['.', ',']) {
        text = text.strip_suffix("ns").or(text.strip_suffix("NS")).unwrap_or(text);
    }
    let bare = text.trim_end_matches(MARKS);
    let (sign, digits) = bare.strip_prefix(['\u{2212}', '\u{2013}']).map_or((1.0, bare), |digits| (-1.0, digits));
    parse(digits.as_bytes(), point).filter(|value| !value.is_nan()).map(|value| sign * value)
}

pub(super) fn is_number(word: &[u8], point: u8) -> bool {
    parse(word, point).is_some_and(|value| !value.is_nan())
}

pub(super) fn count(word: &[u8]) -> Option<usize> {
    // A count too large to parse is still a count, and gets the message for one.
    let is_digits = !word.is_empty() && word.iter().all(u8::is_ascii_digit);
    is_digits.then(|| std::str::from_utf8(word).ok().and_then(|word| word.parse().ok()).unwrap_or(usize::MAX))
}

/// The decimal mark that a sample of words uses. A mark that could be a thousands separator in every
/// word is not trusted, unless it is the usual one; such words then fail as ambiguous.
pub(super) fn decimal_mark<'a>(words: impl Iterator<Item = &'a [u8]> + Clone, commas_are_usual: bool) -> u8 {
    let marked = |mark: u8| {
        words.clone().filter(move |word| word.contains(&mark) && cell(word, mark).is_some_and(f64::is_finite))
    };
    let is_comma = match commas_are_usual {
        true => marked(b',').next().is_some() || marked(b'.').next().is_some() && marked(b'.').all(looks_grouped),
        false => !marked(b',').all(looks_grouped),
    };
    if is_comma { b',' } else { b'.' }
}

fn looks_grouped(word: &[u8]) -> bool {
    matches!(word, [b'1'..=b'9', .., b',' | b'.', _, _, _] if word.len() <= 7 && looks_numeric(word))
}

/// Whether a word is meant as a number, even if it cannot be read as one.
pub(super) fn looks_numeric(word: &[u8]) -> bool {
    let is_grouping = |byte: &u8| b",. \xc2\xa0".contains(byte);
    is_number(word, b'.')
        || is_number(word, b',')
        || (word.first().is_some_and(u8::is_ascii_digit)
            && word.iter().all(|byte| byte.is_ascii_digit() || is_grouping(byte))
            && memchr::memchr_iter(b'.', word).count() < 2)
}

/// Why a word is no distance, and what to do.
pub(super) fn complaint(word: &[u8]) -> String {
    let text = super::text::excerpt(word);
    let advice = if fast_float2::parse::<f64, _>(word).is_ok_and(f64::is_infinite) {
        "is not a finite number; write NA for a saturated pair"
    } else if looks_grouped(word) {
        "is ambiguous: its mark may be a decimal one or a thousands separator; save the file as plain CSV, with decimal points and no grouping"
    } else if is_number(word, b',') || is_number(word, b'.') {
        "is not a number here: the file mixes decimal points and commas; use one"
    } else {
        "is not a number; correct it, or write NA if the distance is missing"
    };
    format!("'{text}' {advice}")
}

/// Whether two values agree to five digits, or differ by one in the last of several decimals.
pub(super) fn is_rounding(a: f64, b: f64) -> bool {
    let (gap, larger) = ((a - b).abs(), a.max(b));
    let is_one_in_place = |decimals: i32| {
        let [a, b] = [a, b].map(|value| value * 10f64.powi(decimals));
        (a - a.round()).abs() < 1e-6 && (b - b.round()).abs() < 1e-6 && (a - b).abs() < 1.5
    };
    gap <= 1e-5 * larger || gap < 1e-12 || (if gap <= 0.01 * larger { 1 } else { 3 }..=11).any(is_one_in_place)
}

/// Appends the shortest decimal that reads back as `value`.
pub(crate) fn write(out: &mut String, value: f64) {
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format(value + 0.0);
    out.push_str(text.strip_suffix(".0").unwrap_or(text));
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::config(2000))]

        #[test]
        fn agrees_with_the_standard_library(word in "[0-9]{1,3}(\\.[0-9]{0,22})?(e-?[0-9])?|[0-9]\\.[0-9]{6}|[0-9]\\.[0-9]{13,19}") {
            prop_assert_eq!(parse(word.as_bytes(), b'.'), word.parse().ok());
            prop_assert_eq!(parse(word.replace('.', ",").as_bytes(), b','), word.parse().ok());
            if let Some((value, length)) = plain(format!("{word} 1.2345678").as_bytes(), b'.') {
                prop_assert_eq!(Some(value), word[..length].parse().ok());
            }
        }
    }

    #[test]
    fn words_that_are_not_distances() {
        assert!(parse(b"na", b'.').unwrap().is_nan());
        for word in ["inf", "1e999", "1.2.3", "0x10", "1,5", "0.12345x"] {
            assert_eq!(parse(word.as_bytes(), b'.'), None, "{word}");
        }
    }
}
