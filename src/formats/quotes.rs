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
    if count(b'"', line).is_multiple_of(2) {
        return None;
    }
    let mut opening = 0;
    for at in memchr::memchr_iter(b'"', line).step_by(2) {
        let is_doubled = line[..at].ends_with(b"\"");
        if !is_doubled {
            opening = at;
        }
    }
    let begins_cell = last_mark(&line[..opening]).is_none_or(is_separator);
    let is_ditto_mark = line.get(opening + 1).is_some_and(is_separator);
    (begins_cell && !is_ditto_mark).then_some(opening)
}

/// The length of the cell that `text` opens with, quotes included, where its row has the bytes `before` it.
///
/// Many tables are written with no regard to quotes, and two stray ones must not swallow the rows between them. So
/// there is no cell if the content looks like rows.
pub(super) fn cell_length(before: &[u8], text: &[u8]) -> Option<usize> {
    let text = &text[..text.len().min(LONGEST_CELL)];
    let (content, rest) = unquote(text)?;
    let after = &rest[..memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())];
    let ends_cell = after.first().is_none_or(is_separator);
    let is_comment = before.starts_with(b"# ");
    if !ends_cell || is_comment || content.contains(&b'\t') || content.contains(&0) {
        return None;
    }
    let separators: Vec<u8> = last_mark(before).into_iter().chain(after.first()).copied().collect();
    for &separator in &separators {
        // Between two quotes in one column lies a whole row's worth.
        if count(separator, &content) >= count(separator, before) + count(separator, after) {
            return None;
        }
    }
    // With no separator beside it, it is the first name of a triangle, or a title that is better left as lines.
    let lines = content.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_empty());
    if separators.is_empty() && (lines.count() > 2 || content.iter().any(is_separator)) {
        return None;
    }
    Some(text.len() - rest.len())
}

/// The last byte that is no space.
fn last_mark(text: &[u8]) -> Option<&u8> {
    text.iter().rfind(|&&byte| byte != b' ')
}

fn count(byte: u8, text: &[u8]) -> usize {
    memchr::memchr_iter(byte, text).count()
}

fn is_separator(byte: &u8) -> bool {
    b"\t;,".contains(byte)
}
