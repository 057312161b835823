//! Lines of text from a file or a pipe, however it was compressed, encoded or ended.
//!
//! Lines stay bytes, and only names are decoded. A large file is never held whole.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;

use rayon::prelude::*;

use super::origin::Origin;
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Progress};

const BLOCK: usize = 1 << 21;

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
}

impl<'a> Text<'a> {
    pub fn new(path: &str, source: impl Read + 'a, size: Option<u64>, monitor: Monitor) -> Result<Self> {
        let mut origin = Origin { path: path.to_owned(), size, warnings: RefCell::default(), size_checks: Vec::new() };
        let source = super::encoding::to_bytes(Box::new(source), &mut origin)?;
        let (buffer, lines) = (Vec::new(), VecDeque::new());
        Ok(Self {
            origin,
            source,
            monitor,
            buffer,
            filled: 0,
            lines,
            split_to: 0,
            line_count: 0,
            bytes_read: 0,
            is_finished: false,
        })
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

    /// Parses the next block of lines on all cores. It is empty only at the end.
    pub fn parse_block<T: Send>(&mut self, parse: impl Fn(&[u8]) -> T + Sync) -> Result<Vec<(usize, T)>> {
        while self.lines.is_empty() && self.refill()? {}
        let (lines, buffer) = (Vec::from(std::mem::take(&mut self.lines)), &self.buffer);
        let grain = (lines.len() << 15) / self.filled.max(1) + 1;
        Ok(lines.into_par_iter().with_min_len(grain).map(|(number, range)| (number, parse(&buffer[range]))).collect())
    }

    /// Reads another block, and tells whether there could be one.
    fn refill(&mut self) -> Result<bool> {
        if self.is_finished {
            return Ok(false);
        }
        if self.monitor.is_cancelled() {
            return Err(Error::Cancelled);
        }
        let kept = self.lines.front().map_or(self.split_to, |(_, range)| range.start);
        self.buffer.copy_within(kept..self.filled, 0);
        self.lines.iter_mut().for_each(|(_, range)| *range = range.start - kept..range.end - kept);
        (self.filled, self.split_to) = (self.filled - kept, self.split_to - kept);
        let wanted = self.filled + self.filled.max((self.bytes_read as usize).clamp(1 << 16, BLOCK));
        if self.buffer.len() < wanted {
            crate::memory::reserve(&format!("a line of {}", self.origin.path), 8.0 * wanted as f64)?;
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
        self.monitor.report(Progress::Read { bytes: self.bytes_read, total: self.origin.size });
        self.split_lines()?;
        Ok(true)
    }

    fn split_lines(&mut self) -> Result<()> {
        while self.split_to < self.filled {
            let rest = &self.buffer[self.split_to..self.filled];
            let length = match memchr::memchr3(b'\n', b'\r', 0, rest) {
                Some(at) if rest[at] == 0 => {
                    let message = "this is not a text file; export the data as CSV, PHYLIP or FASTA";
                    return Err(self.origin.error(self.line_count + 1, message));
                }
                // A carriage return at the end of the block may be half of a pair.
                Some(at) if at + 1 < rest.len() || self.is_finished => at,
                None if self.is_finished => rest.len(),
                _ => break,
            };
            self.line_count += 1;
            // Joined files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
            let start = if rest[..length].starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
            if !matches!(trim(&rest[start..length]), b"" | b"\x1a") {
                self.lines.push_back((self.line_count, self.split_to + start..self.split_to + length));
            }
            let ending = if rest[length..].starts_with(b"\r\n") { 2 } else { 1 };
            self.split_to = self.filled.min(self.split_to + length + ending);
        }
        Ok(())
    }
}
