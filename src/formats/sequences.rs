//! Collects the rows of any alignment format, and checks them.

use std::collections::HashMap;

use super::grid::check_names;
use super::origin::Origin;
use super::text::excerpt;
use crate::distance::{Alignment, Alphabet};
use crate::error::Result;

#[derive(Default)]
pub(super) struct Sequences {
    names: Vec<Vec<u8>>,
    lines: Vec<usize>,
    rows: Vec<Vec<u8>>,
    by_name: HashMap<Vec<u8>, usize>,
    /// The line, the row and the byte of the first character that is no residue.
    stray: Option<(usize, usize, u8)>,
}

/// A letter, or a mark for a gap, an unknown or a stop.
pub(super) fn is_residue(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || b"-.?*~!".contains(&byte)
}

impl Sequences {
    pub fn count(&self) -> usize {
        self.rows.len()
    }

    pub fn name(&self, row: usize) -> &[u8] {
        &self.names[row]
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &Vec<u8>> {
        self.rows.iter()
    }

    /// Begins a row, and returns its index.
    pub fn start(&mut self, line: usize, name: &[u8]) -> usize {
        self.by_name.entry(name.to_vec()).or_insert(self.rows.len());
        self.names.push(name.to_vec());
        self.lines.push(line);
        self.rows.push(Vec::new());
        self.rows.len() - 1
    }

    /// The row of a name in an interleaved format. A name that comes again before the first block is over
    /// begins a second row, which [`Sequences::finish`] reports.
    pub fn row_of(&mut self, line: usize, name: &[u8]) -> usize {
        let is_new_block = |&row: &usize| row == 0 || self.rows[row].len() < self.rows[0].len();
        self.by_name.get(name).copied().filter(is_new_block).unwrap_or_else(|| self.start(line, name))
    }

    /// Adds residues to a row; white space is skipped.
    pub fn extend(&mut self, row: usize, line: usize, residues: &[u8]) {
        let start = self.rows[row].len();
        self.rows[row].extend(residues.iter().filter(|byte| !byte.is_ascii_whitespace()));
        if self.stray.is_none() {
            self.stray = self.rows[row][start..].iter().find(|&&byte| !is_residue(byte)).map(|&byte| (line, row, byte));
        }
    }

    /// Replaces `mark` with the first row's residue, unless the first row uses it too.
    pub fn copy_matches(&mut self, mark: u8) {
        if let Some((first, others)) = self.rows.split_first_mut().filter(|(first, _)| !first.contains(&mark)) {
            let cells = others.iter_mut().flat_map(|row| row.iter_mut().zip(first.iter()));
            cells.filter(|(cell, _)| **cell == mark).for_each(|(cell, &residue)| *cell = residue);
        }
    }

    /// Compares the rows with what the header on `line` promised.
    pub fn check_dimensions(
        &self,
        origin: &Origin,
        line: usize,
        taxa: Option<usize>,
        sites: Option<usize>,
    ) -> Result<()> {
        if let Some(sites) = sites
            && let Some(row) = self.rows.iter().position(|row| row.len() != sites)
        {
            let (name, found) = (excerpt(&self.names[row]), self.rows[row].len());
            let message = format!(
                "'{name}' has {found} sites, but the header says {sites}; the file is truncated, or the sequences are not aligned"
            );
            return Err(origin.error(self.lines[row], message));
        }
        match taxa.filter(|&taxa| taxa != self.count()) {
            Some(taxa) => Err(origin.error(
                line,
                format!(
                    "the header says {taxa} sequences, but there are {}; the file is truncated, or the count is wrong",
                    self.count()
                ),
            )),
            None => Ok(()),
        }
    }

    pub fn finish(self, origin: &Origin, alphabet: Option<Alphabet>) -> Result<Alignment> {
        let names: Vec<String> = self.names.iter().map(|name| origin.decode(name)).collect();
        check_names(origin, &names, &self.lines)?;
        if let Some((line, row, byte)) = self.stray {
            let message = format!(
                "'{}' in the sequence of '{}' is not a DNA, RNA or protein letter; remove it",
                byte.escape_ascii(),
                names[row]
            );
            return Err(origin.error(line, message));
        }
        let odd = self.rows.iter().position(|row| row.len() != self.rows[0].len());
        Alignment::with_alphabet(names, self.rows, alphabet)
            .map_err(|error| origin.error(odd.map(|row| self.lines[row]), error.to_string()))
    }
}
