//! The texts at a tree's nodes, and the room that they need.

use crate::data::Tree;
use crate::data::tree::node::{are_shares, first_number};

/// Font sizes, in pixels.
pub const NAME_SIZE: f64 = 12.0;
pub const LABEL_SIZE: f64 = 9.0;
/// What the colour of an entry takes in a legend.
pub const SWATCH: f64 = 16.0;
/// Covers the rounding error of a product, by which 0.29 times 100 is below 29.
const SLACK: f64 = 1e-9;

/// Returns the text of each node: a name, or a support value that is rounded for reading. A `min_support` hides lower
/// values, and the numbers that a program has given to the nodes. The tree may have been cut from a `whole` one.
pub fn texts(tree: &Tree, whole: &Tree, min_support: Option<f64>) -> Vec<String> {
    let largest = largest_values(whole);
    let mut texts = Vec::new();
    for node in 0..tree.nodes.len() {
        let (values, name) = values_and_name(tree, node);
        let first = values.iter().zip(&largest).find_map(|(value, &largest)| Some((first_number(value)?, largest)));
        let is_low = min_support
            .zip(first)
            .is_some_and(|(least, (value, largest))| value < on_scale(least, are_shares(largest)));
        let is_numbered = min_support.is_some() && !tree.is_tip(node) && is_serial_number(name);
        let mut parts = Vec::new();
        if !values.is_empty() && !is_low {
            let rounded: Vec<String> =
                values.iter().zip(&largest).map(|(value, &largest)| rounded(value, largest)).collect();
            parts.push(rounded.join("/"));
        }
        if !name.is_empty() && !is_numbered {
            parts.push(name.to_owned());
        }
        texts.push(printable(&parts.join(":")));
    }
    texts
}

/// Returns the largest of the first values of the labels, of the second, and so on, since 0.99/87 has two scales. A number
/// at the root is of no branch, and may be a count of trees.
fn largest_values(tree: &Tree) -> Vec<f64> {
    let mut largest: Vec<f64> = Vec::new();
    for node in 0..tree.nodes.len() {
        let (values, _) = values_and_name(tree, node);
        largest.resize(largest.len().max(values.len()), 0.0);
        if node == 0 {
            continue;
        }
        for (largest, value) in largest.iter_mut().zip(values) {
            *largest = largest.max(first_number(value).unwrap_or(0.0));
        }
    }
    largest
}

/// Parts a node's label into its support values and its name. GTDB has both, as in `98:g__Vibrio`.
fn values_and_name(tree: &Tree, node: usize) -> (Vec<&str>, &str) {
    let name = tree.nodes[node].name();
    if let Some(label) = &tree.nodes[node].support {
        // ape writes this where a value is missing.
        if &**label == "NA" {
            return (Vec::new(), "");
        }
        return (label.split('/').map(posterior_among_others).collect(), "");
    }
    match name.split_once(':') {
        Some((value, name)) if !tree.is_tip(node) && value.parse::<f64>().is_ok() => (vec![value], name),
        _ => (Vec::new(), name),
    }
}

/// ASTRAL can write a dozen figures for a branch, of which one is its support.
fn posterior_among_others(value: &str) -> &str {
    let mut fields = value.split(['[', ';', ']']);
    fields.find_map(|field| field.strip_prefix("pp1=").or(field.strip_prefix("localPP="))).unwrap_or(value)
}

/// Whether it is a name such as `NODE_0000012` or `Node12`.
fn is_serial_number(name: &str) -> bool {
    let digits = name.strip_prefix("NODE_").or(name.strip_prefix("Node"));
    digits.is_some_and(|digits| digits.parse::<u64>().is_ok())
}

/// Returns a threshold as a share or as a percentage, whichever it was given as.
fn on_scale(threshold: f64, is_share: bool) -> f64 {
    if is_share && threshold > 1.0 {
        threshold / 100.0 - SLACK
    } else if !is_share && threshold < 1.0 {
        threshold * 100.0 - SLACK
    } else {
        threshold
    }
}

/// Rounds a value down to a hundredth of its scale, so that 94.6 does not pass for 95.
fn rounded(value: &str, largest: f64) -> String {
    // Small numbers are shares, or perhaps the ages of nodes or a decay index.
    let steps = if largest > 10.0 { 1.0 } else { 100.0 };
    match value.parse::<f64>() {
        Ok(number) if (0.0..=100.0).contains(&number) => ((number * steps + SLACK).floor() / steps).to_string(),
        _ => value.to_owned(),
    }
}

/// Puts a space for each character that XML does not allow.
pub fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ")
}

/// Returns the width of a legend, whose entries are colours with their texts.
pub fn legend_width(heading: &str, entries: &[(String, String)]) -> f64 {
    entries.iter().map(|(_, text)| SWATCH + width(text, NAME_SIZE)).fold(width(heading, NAME_SIZE), f64::max)
}

/// Returns a width that the text does not exceed. The viewer chooses the font, so these are the widths of DejaVu Sans,
/// the widest that is likely, rounded up for each class of letters.
pub fn width(text: &str, size: f64) -> f64 {
    let mut ems = 0.0;
    for letter in text.chars() {
        ems += match letter {
            'i' | 'j' | 'l' | 'I' | 'J' | ' ' | '.' | ',' | ':' | ';' | '\'' | '/' | '|' => 0.34,
            'f' | 'r' | 't' | '-' | '(' | ')' | '[' | ']' => 0.42,
            'm' | 'M' | 'W' | '@' | '%' => 1.02,
            'w' | '#' | '+' | '<' | '=' | '>' | '^' | '~' => 0.84,
            'A'..='Z' | '&' => 0.79,
            ' '..='\u{7f}' => 0.64,
            // Other alphabets, Chinese characters, and then symbols and emoji.
            '\u{80}'..='\u{1fff}' | '\u{2e80}'..='\u{ffff}' => 1.1,
            _ => 1.3,
        };
    }
    ems * size
}
