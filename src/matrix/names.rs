//! Matching taxon names between inputs.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::error::{Error, Result, some_names};

/// The indices of the first name that occurs twice.
pub(crate) fn first_repeat<S: AsRef<str>>(names: &[S]) -> Option<(usize, usize)> {
    let mut seen = HashMap::with_capacity(names.len());
    names.iter().enumerate().find_map(|(at, name)| seen.insert(name.as_ref(), at).map(|first| (first, at)))
}

/// Finds taxa by name. An exact match wins; otherwise space and underscore count as the same.
pub(crate) struct NameIndex<'a> {
    names: &'a [String],
    exact: HashMap<&'a str, usize>,
    /// `None` where several names fold to the same key.
    folded: HashMap<String, Option<usize>>,
}

/// One spelling for names that look the same: accents composed, and no-break spaces plain.
pub(crate) fn canonical(name: &str) -> String {
    name.nfc().map(|c| if c == '\u{a0}' { ' ' } else { c }).collect()
}

fn fold(name: &str) -> String {
    canonical(name).replace('_', " ")
}

impl<'a> NameIndex<'a> {
    pub fn new(names: &'a [String]) -> Self {
        let exact = names.iter().enumerate().map(|(at, name)| (name.as_str(), at)).collect();
        let mut folded = HashMap::with_capacity(names.len());
        for (at, name) in names.iter().enumerate() {
            folded.entry(fold(name)).and_modify(|found| *found = None).or_insert(Some(at));
        }
        Self { names, exact, folded }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.exact.get(name).copied().or_else(|| self.folded.get(&fold(name)).copied().flatten())
    }

    /// The index of each of `others`, which must be the same taxa. `theirs` and `ours` name the two inputs.
    pub fn match_all<S: AsRef<str>>(&self, others: &[S], theirs: &str, ours: &str) -> Result<Vec<usize>> {
        let mut used = vec![false; self.names.len()];
        let (mut found, mut unknown) = (Vec::with_capacity(others.len()), Vec::new());
        for name in others.iter().map(AsRef::as_ref) {
            match self.find(name) {
                Some(at) if std::mem::replace(&mut used[at], true) => {
                    return Err(Error::Data(format!("'{name}' stands twice in {theirs}; remove or rename one")));
                }
                Some(at) => found.push(at),
                None => unknown.push(name),
            }
        }
        let absent: Vec<&String> = self.names.iter().zip(&used).filter(|(_, used)| !**used).map(|p| p.0).collect();
        let mut faults = Vec::new();
        if !unknown.is_empty() {
            faults.push(format!("only in {theirs}: {}", some_names(&unknown)));
        }
        if !absent.is_empty() {
            faults.push(format!("only in {ours}: {}", some_names(&absent)));
        }
        if faults.is_empty() {
            return Ok(found);
        }
        Err(Error::Data(format!("{theirs} and {ours} must have the same taxa; {}", faults.join("; "))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_names_win_over_folded_ones() {
        let names = ["a b", "a_b", "c d"].map(String::from);
        let index = NameIndex::new(&names);
        assert_eq!(index.match_all(&["c_d", "a_b", "a b"], "the tree", "the matrix").unwrap(), [2, 1, 0]);
    }

    #[test]
    fn differences_are_named_on_both_sides() {
        let names = ["a", "b"].map(String::from);
        let message = NameIndex::new(&names).match_all(&["a", "z"], "the tree", "the matrix").unwrap_err().to_string();
        assert!(message.contains("only in the tree: 'z'") && message.contains("only in the matrix: 'b'"), "{message}");
    }
}
