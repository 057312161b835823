//! Cells of a table in double quotes, which may hold separators, doubled quotes and line breaks.

/// The most that a cell of Excel holds. A quote that is not closed by then is a stray one.
pub(super) const LONGEST_CELL: usize = 32_767;

/// The content of the double quotes that `text` opens with, and what follows them.
pub(super) fn unquote(text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let (mut rest, mut content) = (text.strip_prefix(b"\"")?, Vec::new());
    loop {
        let close = memchr::memchr(b'"', rest)?;
        content.extend(&rest[..close]);
        if rest.get(close + 1) != Some(&b'"') {
            return Some((content, &rest[close + 1..]));
        }
        content.push(b'"');
        rest = &rest[close + 2..];
    }
}

/// The place of a quote that opens a cell, if the line ends before that cell does.
pub(super) fn left_open(line: &[u8]) -> Option<usize> {
    // Counting is much faster than the walk below.
    if memchr::memchr_iter(b'"', line).count().is_multiple_of(2) {
        return None;
    }
    let mut opening = 0;
    for at in memchr::memchr_iter(b'"', line).step_by(2) {
        let is_doubled = line[..at].ends_with(b"\"");
        if !is_doubled {
            opening = at;
        }
    }
    let begins_cell = line[..opening].last().is_none_or(is_separator);
    let is_ditto_mark = line.get(opening + 1).is_some_and(is_separator);
    (begins_cell && !is_ditto_mark).then_some(opening)
}

/// The length of the cell that `text` opens with, quotes included. Nothing if its quote looks like a stray one.
pub(super) fn cell_length(text: &[u8]) -> Option<usize> {
    let text = &text[..text.len().min(LONGEST_CELL)];
    let (content, after) = unquote(text)?;
    let ends_cell = after.first().is_none_or(|byte| is_separator(byte) || b"\r\n".contains(byte));
    (ends_cell && is_prose(&content)).then_some(text.len() - after.len())
}

/// Many tables are written with no regard to quotes, and two ditto marks must not swallow the rows between them.
/// Rows show by their separators: in prose there is no tab, and white space follows a comma or a semicolon.
fn is_prose(text: &[u8]) -> bool {
    for (at, byte) in text.iter().enumerate() {
        let is_spaced = text.get(at + 1).is_some_and(u8::is_ascii_whitespace);
        if *byte == 0 || *byte == b'\t' || (is_separator(byte) && !is_spaced) {
            return false;
        }
    }
    true
}

fn is_separator(byte: &u8) -> bool {
    b"\t;,".contains(byte)
}
