//! The words that name the library's choices, in flags and in the run record.

/// An enum whose values each have a word.
///
/// ```
/// use lsqtree::{Choice, Criterion};
///
/// assert_eq!(Criterion::from_word("BME"), Some(Criterion::BalancedMinimumEvolution));
/// assert_eq!(Criterion::LeastSquares.word(), "ls");
/// ```
pub trait Choice: Copy + PartialEq + Send + Sync + 'static {
    /// Every value, with its word.
    const WORDS: &'static [(&'static str, Self)];

    /// The value of a word in any letter case.
    fn from_word(word: &str) -> Option<Self> {
        Self::WORDS.iter().find(|entry| entry.0.eq_ignore_ascii_case(word)).map(|entry| entry.1)
    }

    /// The word of this value.
    fn word(self) -> &'static str {
        Self::WORDS.iter().find(|entry| entry.1 == self).map_or("", |entry| entry.0)
    }
}

/// Implements [`Choice`] for an enum, from each word and its variant.
macro_rules! words {
    ($kind:ident { $($word:literal => $variant:ident),+ }) => {
        impl $crate::base::choice::Choice for $kind {
            const WORDS: &'static [(&'static str, Self)] = &[$(($word, Self::$variant)),+];
        }
    };
}
pub(crate) use words;
