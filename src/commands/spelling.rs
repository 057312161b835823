//! Messages name options as flags. For a package, this spells each as an argument of its language.
//!
//! The texts of errors and warnings are part of the API, so they stay plain strings. Which of their words are flags, and
//! what those take, is known from the definitions of the flags alone.

use std::sync::LazyLock;

use clap::Arg;

use super::keywords::{Kind, functions};
use crate::{Choice, Method};

static FLAGS: LazyLock<Vec<Arg>> =
    LazyLock::new(|| functions().iter().flat_map(|function| function.get_arguments().cloned()).collect());

/// Whose spelling of an argument a message uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// `clock=True`
    Python,
    /// `clock = TRUE`
    R,
}

impl Language {
    /// Returns the message, with each flag and its value as an argument.
    pub fn spell(self, message: &str) -> String {
        let mut words = message.split(' ').peekable();
        let mut spelled = Vec::new();
        while let Some(word) = words.next() {
            let (before, name, after) = without_punctuation(word);
            let Some(flag) = name.strip_prefix("--").and_then(find_flag) else {
                spelled.push(if name == "INPUT" { format!("{before}`data`{after}") } else { word.to_owned() });
                continue;
            };
            let keyword = flag.get_id().as_str();
            let next = if after.is_empty() { words.peek().copied().map(without_punctuation) } else { None };
            spelled.push(match next {
                _ if Kind::of(flag) == Kind::Switch => {
                    format!("{before}{}{after}", self.argument(keyword, self.truth()))
                }
                Some(("", value, after)) if is_value(flag, value) => {
                    words.next();
                    format!("{before}{}{after}", self.argument(keyword, &literal(value)))
                }
                _ => format!("{before}`{keyword}`{after}"),
            });
        }
        let spelled = spelled.join(" ");
        // A file may have either, but an array only this.
        if self == Self::Python { spelled.replace("write NA ", "write NaN ") } else { spelled }
    }

    fn truth(self) -> &'static str {
        if self == Self::Python { "True" } else { "TRUE" }
    }

    fn argument(self, keyword: &str, value: &str) -> String {
        if self == Self::Python { format!("{keyword}={value}") } else { format!("{keyword} = {value}") }
    }
}

/// A word between the punctuation of its sentence. Quotes stay with it, since they mark a name.
fn without_punctuation(word: &str) -> (&str, &str, &str) {
    let start = word.len() - word.trim_start_matches('(').len();
    let end = word.trim_end_matches([',', ';', '.', ':', ')', ']']).len().max(start);
    (&word[..start], &word[start..end], &word[end..])
}

fn find_flag(name: &str) -> Option<&'static Arg> {
    FLAGS.iter().find(|flag| flag.get_long() == Some(name))
}

/// Such as FILE or N.
fn is_placeholder(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_uppercase())
}

fn is_value(flag: &Arg, word: &str) -> bool {
    let is_choice = match flag.get_id().as_str() {
        "covariance" => word == "bulmer",
        "device" => ["auto", "cpu", "gpu"].iter().any(|start| word.starts_with(start)),
        "start" => Method::from_word(word).is_some(),
        _ => flag.get_possible_values().iter().any(|value| value.get_name() == word),
    };
    is_choice || is_placeholder(word) || word.parse::<f64>().is_ok()
}

fn literal(value: &str) -> String {
    if is_placeholder(value) {
        "...".to_owned()
    } else if value.parse::<f64>().is_ok() {
        value.to_owned()
    } else {
        format!("\"{value}\"")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_become_arguments() {
        let cases = [
            (
                "use --model p if they are, or lower --min-overlap",
                "use model=\"p\" if they are, or lower `min_overlap`",
            ),
            ("--clock finds the root (--power 0).", "clock=True finds the root (power=0)."),
            ("drop --start FILE; or --device cpu,gpu:0, then", "drop start=...; or device=\"cpu,gpu:0\", then"),
            ("--window must be 20, --search, none", "`window` must be 20, `search`, none"),
            ("'--clock' and a--b -- (( plink --recode vcf", "'--clock' and a--b -- (( plink --recode vcf"),
        ];
        for (message, expected) in cases {
            assert_eq!(Language::Python.spell(message), expected);
        }
        assert_eq!(Language::R.spell("pass --keep-lengths."), "pass keep_lengths = TRUE.");
    }
}
