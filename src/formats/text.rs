//! Lines of text from a file or a pipe, however it was compressed, encoded or ended.
//!
//! Lines stay bytes, and only names are decoded. A large file is never held whole.

use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use super::encoding::Ending;
use super::origin::Origin;
use super::quotes;
use crate::base::{Error, Monitor, Progress, Result, parallel};

const BLOCK: usize = 1 << 21;

/// Something of a line, after the line's number.
pub(super) type Numbered<T> = (usize, T);

/// A short piece of input for a message.
pub(super) fn excerpt(bytes: &[u8]) -> String {
    let text: String =
        String::from_utf8_lossy(&bytes[..bytes.len().min(60)]).chars().filter(|c| !c.is_control()).collect();
    if bytes.len() > 60 { text + "..." } else { text }
}

/// Strips ASCII white space and no-break spaces.
pub(super) fn trim(mut bytes: &[u8]) -> &[u8] {
    const NO_BREAK: &[u8] = "\u{a0}".as_bytes();
    loop {
        bytes = bytes.trim_ascii();
        match bytes.strip_prefix(NO_BREAK).or_else(|| bytes.strip_suffix(NO_BREAK)) {
            Some(shorter) => bytes = shorter,
            None => return bytes,
        }
    }
}

pub(super) fn words(line: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// What stands between separators of any kind.
pub(super) fn pieces(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|byte| b" \t,;".contains(byte)).filter(|piece| !piece.is_empty())
}

/// The first word of a line, and all after it.
pub(super) fn split_word(line: &[u8]) -> (&[u8], &[u8]) {
    let line = line.trim_ascii_start();
    line.split_at(line.iter().position(u8::is_ascii_whitespace).unwrap_or(line.len()))
}

pub(super) fn starts_with(line: &[u8], prefix: &str) -> bool {
    line.trim_ascii_start().get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}

/// The lines that are not blank, each with its number.
pub(crate) struct Text<'a> {
    pub origin: Origin,
    source: Box<dyn Read + 'a>,
    ending: Ending,
    monitor: Monitor,
    buffer: Vec<u8>,
    filled: usize,
    /// Lines found in the buffer and not yet taken.
    lines: VecDeque<(usize, Range<usize>)>,
    /// Where the first unfinished line begins.
    split_to: usize,
    line_count: usize,
    bytes_read: u64,
    is_finished: bool,
    joins_cells: bool,
}

impl<'a> Text<'a> {
    /// `-` is standard input.
    pub fn open(path: &Path, monitor: Monitor) -> Result<Self> {
        if path == Path::new("-") {
            return Self::new("standard input", std::io::stdin(), None, monitor);
        }
        let file = std::fs::File::open(path).map_err(|error| Error::io(path.display(), error))?;
        let size = file.metadata().ok().filter(std::fs::Metadata::is_file).map(|metadata| metadata.len());
        Self::new(&path.display().to_string(), file, size, monitor)
    }

    pub fn new(path: &str, source: impl Read + 'a, size: Option<u64>, monitor: Monitor) -> Result<Self> {
        let mut origin = Origin::new(path, size);
        let ending = Ending::default();
        let source = super::encoding::to_bytes(Box::new(source), &mut origin, &ending)?;
        let (buffer, lines) = (Vec::new(), VecDeque::new());
        Ok(Self {
            origin,
            source,
            ending,
            monitor,
            buffer,
            filled: 0,
            lines,
            split_to: 0,
            line_count: 0,
            bytes_read: 0,
            is_finished: false,
            joins_cells: false,
        })
    }

    /// From the next line on, a line break in a quoted cell is read as a space, so that a row of a table is one line.
    pub fn join_wrapped_cells(&mut self) -> Result<()> {
        self.joins_cells = true;
        if let Some((number, range)) = self.lines.pop_front() {
            self.line_count = number - 1;
            self.split_to = range.start;
            self.lines.clear();
        }
        self.split_lines()
    }

    /// The number of the last line that was read.
    pub fn last_line(&self) -> usize {
        self.line_count.max(1)
    }

    /// Whether every line has been taken.
    pub fn is_exhausted(&self) -> bool {
        self.is_finished && self.lines.is_empty()
    }

    /// Up to `count` lines, without taking them.
    pub fn peek(&mut self, count: usize) -> Result<Vec<&[u8]>> {
        while self.lines.len() < count && self.refill()? {}
        Ok(self.lines.iter().take(count).map(|(_, range)| &self.buffer[range.clone()]).collect())
    }

    pub fn next_line(&mut self) -> Result<Option<(usize, Vec<u8>)>> {
        while self.lines.is_empty() && self.refill()? {}
        Ok(self.lines.pop_front().map(|(number, range)| (number, self.buffer[range].to_vec())))
    }

    /// At least `count` lines and `bytes` bytes, without taking them; and whether the file ends with them.
    pub fn peek_numbered(&mut self, count: usize, bytes: usize) -> Result<(Vec<Numbered<&[u8]>>, bool)> {
        while (self.lines.len() <= count || self.lines.iter().map(|line| line.1.len()).sum::<usize>() <= bytes)
            && self.refill()?
        {}
        let (mut sample, mut size) = (Vec::new(), 0);
        for (number, range) in &self.lines {
            if sample.len() >= count && size >= bytes {
                break;
            }
            sample.push((*number, &self.buffer[range.clone()]));
            size += range.len();
        }
        let is_whole = self.is_finished && sample.len() == self.lines.len();
        Ok((sample, is_whole))
    }

    pub fn skip_line(&mut self) {
        self.lines.pop_front();
    }

    /// Passes over the lines before the one with this number, which has been peeked at.
    pub fn skip_to(&mut self, number: usize) {
        while self.lines.front().is_some_and(|line| line.0 < number) {
            self.skip_line();
        }
    }

    /// Parses up to `most` lines of the next block on all cores, without taking them. It is empty only at the end.
    pub fn peek_block<T: Send>(&mut self, most: usize, parse: impl Fn(&[u8]) -> T + Sync) -> Result<Vec<Numbered<T>>> {
        while self.lines.is_empty() && self.refill()? {}
        // A task takes about 32 kB of text.
        let grain = (self.lines.len() << 15) / self.filled.max(1) + 1;
        let buffer = &self.buffer;
        let lines = self.lines.iter().take(most);
        Ok(parallel::map(lines, grain, |(number, range)| (*number, parse(&buffer[range.clone()]))))
    }

    /// Parses and takes the next block of lines.
    pub fn parse_block<T: Send>(&mut self, parse: impl Fn(&[u8]) -> T + Sync) -> Result<Vec<Numbered<T>>> {
        let block = self.peek_block(usize::MAX, parse)?;
        self.lines.clear();
        Ok(block)
    }

    /// Reads another block, and tells whether there could be one.
    fn refill(&mut self) -> Result<bool> {
        if self.is_finished {
            return Ok(false);
        }
        self.monitor.check()?;
        let kept = self.lines.front().map_or(self.split_to, |(_, range)| range.start);
        self.buffer.copy_within(kept..self.filled, 0);
        self.lines.iter_mut().for_each(|(_, range)| *range = range.start - kept..range.end - kept);
        (self.filled, self.split_to) = (self.filled - kept, self.split_to - kept);
        let wanted = self.filled + self.filled.max((self.bytes_read as usize).clamp(1 << 16, BLOCK));
        if self.buffer.len() < wanted {
            crate::base::memory::reserve(&format!("a line of {}", self.origin.path), 8.0 * wanted as f64)?;
            self.buffer.resize(wanted, 0);
        }
        while self.filled < wanted && !self.is_finished {
            match self.source.read(&mut self.buffer[self.filled..wanted]) {
                Ok(count) => {
                    (self.filled, self.bytes_read) = (self.filled + count, self.bytes_read + count as u64);
                    self.is_finished = count == 0;
                }
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Err(error) => return Err(super::encoding::read_error(&self.origin, error)),
            }
        }
        if self.is_finished && self.ending.is_cut() {
            self.origin
                .warn("it lacks the block with which bgzip ends a file, so it is probably truncated; copy it again");
        }
        self.monitor.report(Progress::Read { bytes: self.bytes_read, total: self.origin.size });
        self.split_lines()?;
        Ok(true)
    }

    fn split_lines(&mut self) -> Result<()> {
        while self.split_to < self.filled {
            let Some(first_end) = self.line_end(self.split_to)? else { break };
            let Some(end) = self.row_end(first_end)? else { break };
            self.line_count += 1;
            let mut start = self.split_to;
            // Joined files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
            if self.buffer[start..end].starts_with("\u{feff}".as_bytes()) {
                start += 3;
            }
            let (breaks, wrapped_length) = into_one_line(&mut self.buffer[first_end..end]);
            let line = start..first_end + wrapped_length;
            if !matches!(trim(&self.buffer[line.clone()]), b"" | b"\x1a") {
                self.lines.push_back((self.line_count, line));
            }
            self.line_count += breaks;
            let ending = if self.buffer[end..self.filled].starts_with(b"\r\n") { 2 } else { 1 };
            self.split_to = self.filled.min(end + ending);
        }
        Ok(())
    }

    /// The end of the line that goes on at `from`, or nothing if more must be read to know it.
    fn line_end(&self, from: usize) -> Result<Option<usize>> {
        let rest = &self.buffer[from..self.filled];
        match memchr::memchr3(b'\n', b'\r', 0, rest) {
            Some(at) if rest[at] == 0 => {
                let message = "this is not a text file; export the data as CSV, PHYLIP or FASTA";
                Err(self.origin.error(self.line_count + 1, message))
            }
            // A carriage return at the end of the block may be half of a pair.
            Some(at) if at + 1 < rest.len() || self.is_finished => Ok(Some(from + at)),
            None if self.is_finished => Ok(Some(self.filled)),
            _ => Ok(None),
        }
    }

    /// The end of the row whose first line stops at `end`, or nothing if more must be read to know it.
    fn row_end(&self, mut end: usize) -> Result<Option<usize>> {
        let mut from = self.split_to;
        while self.joins_cells
            && let Some(opening) = quotes::left_open(&self.buffer[from..end])
        {
            let (before, cell) = self.buffer[self.split_to..self.filled].split_at(from + opening - self.split_to);
            if cell.len() < quotes::LONGEST_CELL && !self.is_finished {
                return Ok(None);
            }
            let Some(length) = quotes::cell_length(before, cell) else { break };
            from += opening + length;
            let Some(later_end) = self.line_end(from)? else { return Ok(None) };
            end = later_end;
        }
        Ok(Some(end))
    }
}

/// Turns each line break into one space. Returns their number, and the length of the text then.
fn into_one_line(text: &mut [u8]) -> (usize, usize) {
    let mut breaks = 0;
    let mut length = 0;
    for at in 0..text.len() {
        if text[at..].starts_with(b"\r\n") {
            continue;
        }
        let is_break = text[at] == b'\n' || text[at] == b'\r';
        text[length] = if is_break { b' ' } else { text[at] };
        breaks += usize::from(is_break);
        length += 1;
    }
    (breaks, length)
}
