//! The library's messages name flags. Here they come to name keywords.

use lsqtree::{Alphabet, Choice, Criterion, Format, Method, Model, Search, Side, Solver};

/// Whose spelling of an argument a message uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// `clock=True`
    Python,
    /// `clock = TRUE`
    R,
}

/// The flags that take no value.
const SWITCHES: [&str; 18] = [
    "absolute-lengths",
    "accurate",
    "allow-mixed",
    "allow-negative",
    "balanced",
    "clock",
    "complete-deletion",
    "constraint-cost",
    "distances",
    "jackknife",
    "keep-lengths",
    "midpoint",
    "prune",
    "resume",
    "similarity",
    "standard-errors",
    "symmetrise",
    "verify",
];

/// The flags of other programs, and of commands that are no function.
const FOREIGN: [&str; 5] = ["add", "keeplength", "recode", "save", "sizes"];

impl Language {
    /// The message, with each flag and its value as an argument.
    pub(crate) fn reworded(self, message: &str) -> String {
        let mut words = message.split(' ').peekable();
        let mut reworded = Vec::new();
        while let Some(word) = words.next() {
            let (before, flag, after) = without_punctuation(word);
            let flag = flag.strip_prefix("--").filter(|flag| is_flag(flag));
            let Some(flag) = flag else {
                reworded.push(word.to_owned());
                continue;
            };
            let keyword = flag.replace('-', "_");
            let next = if after.is_empty() { words.peek().copied().map(without_punctuation) } else { None };
            reworded.push(match next {
                _ if SWITCHES.contains(&flag) => format!("{before}{}{after}", self.argument(&keyword, self.truth())),
                Some(("", value, after)) if is_value(flag, value) => {
                    words.next();
                    format!("{before}{}{after}", self.argument(&keyword, &literal(value)))
                }
                _ => format!("{before}`{keyword}`{after}"),
            });
        }
        let reworded = reworded.join(" ");
        // A file may have either, but an array only this.
        if self == Self::Python { reworded.replace("write NA ", "write NaN ") } else { reworded }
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
    let end = word.trim_end_matches([',', ';', '.', ':', ')']).len().max(start);
    (&word[..start], &word[start..end], &word[end..])
}

fn is_flag(name: &str) -> bool {
    name.starts_with(|letter: char| letter.is_ascii_lowercase())
        && name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'-')
        && !FOREIGN.contains(&name)
}

/// Such as FILE or N.
fn is_placeholder(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_uppercase())
}

fn is_value(flag: &str, word: &str) -> bool {
    let is_choice = match flag {
        "alphabet" => Alphabet::from_word(word).is_some(),
        "covariance" => word == "bulmer",
        "criterion" => Criterion::from_word(word).is_some(),
        "device" => ["auto", "cpu", "gpu"].iter().any(|start| word.starts_with(start)),
        "format" => Format::from_word(word).is_some(),
        "method" | "start" => Method::from_word(word).is_some(),
        "model" => Model::from_word(word).is_some(),
        "search" => Search::from_word(word).is_some(),
        "solver" => Solver::from_word(word).is_some(),
        "triangle" => Side::from_word(word).is_some(),
        _ => false,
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
            assert_eq!(Language::Python.reworded(message), expected);
        }
        assert_eq!(Language::R.reworded("pass --keep-lengths."), "pass keep_lengths = TRUE.");
    }
}
