//! One line of a PHYLIP matrix, and the ways that it can divide into a name and distances.

use super::NAME_WIDTH;
use crate::formats::number;
use crate::formats::text::{trim, words};

/// How much of a line, past its last word that is no number, can still belong to a name.
const NAME_SLACK: usize = 80;

pub(super) struct Row {
    /// The start of the line.
    text: Vec<u8>,
    /// Where the last word that is no number ends; 0 if all are numbers.
    words_end: usize,
    /// The numbers after that.
    pub values: Vec<f64>,
    point: u8,
}

/// A name that ends at byte `end`. It takes in the first `skipped` numbers, and may leave the tail of a
/// word as a number of its own.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Cut {
    end: usize,
    pub skipped: usize,
    pub tail: Option<f64>,
}

impl Row {
    pub fn parse(line: &[u8], point: u8) -> Self {
        let (mut values, mut words_end, mut at) = (Vec::with_capacity(line.len() / 8), 0, 0);
        while at < line.len() {
            if line[at].is_ascii_whitespace() {
                at += 1;
            } else if let Some((value, length)) = number::plain(&line[at..], point)
                && line.get(at + length).is_none_or(u8::is_ascii_whitespace)
            {
                values.push(value);
                at += length + 1;
            } else {
                let word = words(&line[at..]).next().unwrap_or_default();
                at += word.len();
                if let Some(value) = number::parse(word, point) {
                    values.push(value);
                } else {
                    values.clear();
                    words_end = at;
                }
            }
        }
        Self { text: line[..line.len().min(words_end + NAME_SLACK)].to_vec(), words_end, values, point }
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// Whether the line can carry on the distances of the one before.
    pub fn is_all_numbers(&self) -> bool {
        self.words_end == 0
    }

    pub fn name(&self, cut: Cut) -> &[u8] {
        trim(&self.text[..cut.end])
    }

    pub fn count(&self, cut: Cut) -> usize {
        self.values.len() - cut.skipped + usize::from(cut.tail.is_some())
    }

    /// The name is the first word, and any others up to the last that is no number.
    pub fn relaxed(&self) -> Cut {
        match self.words_end {
            0 => self.after_numbers(1).unwrap_or(Cut {
                end: self.text.len(),
                skipped: self.values.len().min(1),
                tail: None,
            }),
            end => Cut { end, skipped: 0, tail: None },
        }
    }

    /// The name is the first ten characters.
    pub fn strict(&self) -> Option<Cut> {
        let is_start = |&at: &usize| self.text[at] & 0xc0 != 0x80;
        let end = (0..self.text.len()).filter(is_start).nth(NAME_WIDTH).unwrap_or(self.text.len());
        let is_inside_word = self.text.get(end - 1..=end).is_some_and(|pair| !pair.iter().any(u8::is_ascii_whitespace));
        let tail = if is_inside_word { words(&self.text[end..]).next().unwrap_or_default() } else { &[] };
        let skipped = words(self.text.get(self.words_end..end + tail.len())?).count();
        let tail = if is_inside_word { Some(number::parse(tail, self.point)?) } else { None };
        Some(Cut { end, skipped, tail }).filter(|&cut| {
            skipped <= self.values.len() && !self.name(cut).is_empty() && !self.name(cut).contains(&b'\t')
        })
    }

    /// Names that end in numbers, as in "Strain 12". Single spaces must join such a name, and something
    /// must set it apart from the distances: a tab, a wider gap, or having no decimals where they do.
    pub fn numbered(&self) -> impl Iterator<Item = Cut> {
        let plain = self.relaxed();
        (plain.skipped + 1..plain.skipped + 4).filter_map(|skipped| self.after_numbers(skipped)).filter(move |cut| {
            let (added, after) = (&self.text[plain.end..cut.end], &self.text[cut.end..]);
            let is_joined = !added.contains(&b'\t') && !added.windows(2).any(|pair| pair == b"  ");
            let gap = &after[..after.len() - after.trim_ascii_start().len()];
            let is_whole = words(added).all(|word| number::count(word).is_some());
            let has_decimals = words(after).next().is_none_or(|word| word.contains(&self.point));
            is_joined && (gap.contains(&b'\t') || is_whole && (gap.len() > 1 || has_decimals))
        })
    }

    fn after_numbers(&self, skipped: usize) -> Option<Cut> {
        let mut end = self.words_end;
        for _ in 0..skipped {
            let (_, rest) = crate::formats::text::split_word(&self.text[end..]);
            end = self.text.len() - rest.len();
        }
        (skipped <= self.values.len()).then_some(Cut { end, skipped, tail: None })
    }

    /// The word that keeps this line from being a name and `wanted` numbers, if there is one.
    pub fn stray_word(&self, wanted: usize, is_continuation: bool) -> Option<&[u8]> {
        let leading: Vec<&[u8]> = words(&self.text[..self.words_end]).collect();
        let after_name = leading.get(usize::from(!is_continuation)..)?;
        let has_numbers = after_name.iter().any(|word| number::is_number(word, self.point));
        let is_likely = has_numbers || (!is_continuation && after_name.len() + self.values.len() >= wanted);
        if !is_likely {
            return None;
        }
        let mut strays =
            after_name.iter().skip_while(|word| has_numbers && !word.first().is_some_and(u8::is_ascii_digit));
        strays.find(|word| number::parse(word, self.point).is_none()).or(after_name.last()).copied()
    }
}
