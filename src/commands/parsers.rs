//! Parsers for the values of flags.

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::Choice;

/// One of the words of a [`Choice`].
pub fn word<C: Choice>() -> impl TypedValueParser<Value = C> {
    PossibleValuesParser::new(C::WORDS.iter().map(|entry| entry.0)).try_map(|word| C::from_word(&word).ok_or("unknown"))
}

/// `I/N`, with I from 1 to N.
pub fn shard(text: &str) -> Result<(usize, usize), String> {
    let numbers = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers
        .filter(|(index, count)| (1..=*count).contains(index))
        .ok_or_else(|| "expected I/N, with I from 1 to N".to_owned())
}

/// `yes` or `no`.
pub fn yes_or_no() -> impl TypedValueParser<Value = bool> {
    PossibleValuesParser::new(["yes", "no"]).map(|word| word.eq_ignore_ascii_case("yes"))
}

/// Two different columns with a comma between them.
pub fn two_columns(text: &str) -> Result<[String; 2], String> {
    match text.split_once(',') {
        Some((first, second)) if first != second => Ok([first, second].map(|column| column.trim().to_owned())),
        _ => Err("expected two columns, by heading or number, as in 2,4".to_owned()),
    }
}

/// Four whole numbers with commas between them.
pub fn four_counts(text: &str) -> Result<[u64; 4], &'static str> {
    let counts: Option<Vec<u64>> = text.split(',').map(|count| count.trim().parse().ok()).collect();
    counts.and_then(|counts| counts.try_into().ok()).ok_or("expected four whole numbers, as in 1200,900,950,1180")
}
