//! PHYLIP's matrices and alignments, and the files of other programs that follow them.

pub(super) mod alignment;
pub(super) mod matrix;
mod row;

use super::number;
use super::text::words;

/// PHYLIP's own programs take the first ten characters of a row as its name.
const NAME_WIDTH: usize = 10;

/// The number of taxa, if this can be the line that opens a data set: a count, and at most a few more
/// counts and option letters.
pub(super) fn count_line(line: &[u8]) -> Option<usize> {
    let is_option = |word: &[u8]| word.len() <= 12 && word.iter().all(u8::is_ascii_alphanumeric);
    let mut fields = words(line);
    let taxa = number::count(fields.next()?)?;
    (fields.clone().count() <= 3 && fields.all(is_option)).then_some(taxa)
}
