//! What other programs keep in the comments of a tree.

use super::metadata::decimal_year;
use super::number;
use super::text::starts_with;
use crate::data::tree::node::is_support;

/// The keys under which BEAST, MrBayes, FigTree and NHX keep a branch's support.
const SUPPORT_KEYS: [&str; 6] = ["posterior", "prob", "label", "bootstrap", "support", "B"];

/// Returns the support among the comments of an inner node: RAxML's `[100]`, or a value as in `[&posterior=0.99]`.
pub(super) fn support(comments: &[Vec<u8>]) -> Option<String> {
    let is_value = |text: &str| is_support(text) && text.contains(|c: char| c.is_ascii_digit());
    for comment in comments {
        let text = String::from_utf8_lossy(comment);
        let Some(fields) = text.strip_prefix('&') else {
            if !text.contains('=') && is_value(&text) {
                return Some(text.trim().to_owned());
            }
            continue;
        };
        for (key, value) in fields.split([',', ':']).filter_map(|field| field.split_once('=')) {
            let value = value.trim().trim_matches('"');
            if SUPPORT_KEYS.contains(&key.trim()) && is_value(value) {
                return Some(value.to_owned());
            }
        }
    }
    None
}

/// Returns a node's date and its interval, from a comment such as `[&date=2019.5,CI_date={2019.1,2019.8}]`. lsqtree, LSD2,
/// TreeTime and Nextstrain write those. BEAST, MrBayes, RevBayes and MCMCTree have only intervals of ages, which count
/// from the last tip as 0.
pub(super) fn dates(comments: &[Vec<u8>]) -> (Option<f64>, Option<[f64; 2]>) {
    let comments: Vec<_> = comments.iter().map(|comment| String::from_utf8_lossy(comment)).collect();
    let text = comments.join(",").replace('&', ",").replace(['"', ' '], "");
    // A plain number may be an age of any size.
    let date = |text: &str| text.parse().ok().filter(|number: &f64| number.abs() < 1e15).or_else(|| decimal_year(text));
    let after = |keys: &[&str]| keys.iter().find_map(|key| Some(text.split_once(&format!(",{key}="))?.1));
    let interval = |keys: &[&str]| {
        let (first, last) = after(keys)?.strip_prefix('{')?.split_once('}')?.0.split_once(',')?;
        Some([date(first)?, date(last)?]).filter(|[first, last]| first <= last)
    };
    match after(&["num_date", "date"]).and_then(|rest| date(rest.split(',').next()?)) {
        Some(date) => (Some(date), interval(&["num_date_CI", "CI_date"])),
        None => {
            // Where MrBayes has ages, its heights are substitutions.
            let ages = interval(&["age_95%HPD", "height_95%_HPD", "height_95%HPD", "age_95%_HPD", "95%HPD", "95%"]);
            (None, ages.map(|[least, most]| [-most, -least]))
        }
    }
}

/// Returns the weight among the comments before a tree, as in `[&W 0.9]` or `[&W 1/3]`.
pub(super) fn weight(comments: &[Vec<u8>]) -> Result<Option<f64>, &'static str> {
    let is_weight = |comment: &&Vec<u8>| starts_with(comment, "&W ");
    let Some(comment) = comments.iter().find(is_weight) else { return Ok(None) };
    let mut parts = comment.trim_ascii_start()[2..].splitn(2, |&byte| byte == b'/');
    let mut next_number = || parts.next().map_or(Some(1.0), |part| number::parse(part.trim_ascii(), b'.'));
    match (next_number(), next_number()) {
        (Some(above), Some(below)) if (0.0..1e100).contains(&(above / below)) => Ok(Some(above / below)),
        _ => Err("the weight of the tree, after &W, must be a number that is not negative; correct it"),
    }
}
