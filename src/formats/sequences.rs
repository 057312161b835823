//! Collects the rows of any alignment format, and checks them.

use std::collections::HashMap;

use super::grid::check_names;
use super::origin::Origin;
use super::text::excerpt;
use crate::base::Result;
use crate::base::names::drop_argument;
use crate::data::alignment::genomes::Genomes;
use crate::data::{Alignment, Alphabet};

#[derive(Default)]
pub(super) struct Sequences {
    names: Vec<Vec<u8>>,
    lines: Vec<usize>,
    rows: Vec<Vec<u8>>,
    by_name: HashMap<Vec<u8>, usize>,
    /// The line, the row and the byte of the first character that is no residue; and of the first that is no digit either.
    strays: [Option<(usize, usize, u8)>; 2],
}

/// A letter, or a mark for a gap, an unknown or a stop.
pub(super) fn is_residue(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || b"-.?*~!".contains(&byte)
}

/// A residue, or the state of a character.
pub(super) fn is_symbol(byte: u8) -> bool {
    is_residue(byte) || byte.is_ascii_digit()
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

    pub fn row(&self, row: usize) -> &[u8] {
        &self.rows[row]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut Vec<u8> {
        &mut self.rows[row]
    }

    /// Whether a row means the same whatever the others hold: it has no dots, and no row so far has a stray character.
    pub fn is_plain(&self, row: usize) -> bool {
        self.strays[0].is_none() && !self.rows[row].contains(&b'.')
    }

    pub fn find(&self, name: &[u8]) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    pub fn alphabet(&self) -> Alphabet {
        Alphabet::detect(&self.rows)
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
        // The usual line has nothing else, and this test of it runs on vectors.
        if residues.iter().fold(true, |all, &byte| all & (byte.is_ascii_alphabetic() | (byte == b'-'))) {
            self.rows[row].extend_from_slice(residues);
            return;
        }
        let start = self.rows[row].len();
        self.rows[row].extend(residues.iter().filter(|byte| !byte.is_ascii_whitespace()));
        let added = &self.rows[row][start..];
        if self.strays[1].is_none() && !added.iter().fold(true, |all, &byte| all & is_residue(byte)) {
            for (stray, is_allowed) in self.strays.iter_mut().zip([is_residue, is_symbol]) {
                *stray = stray.or_else(|| added.iter().find(|&&byte| !is_allowed(byte)).map(|&byte| (line, row, byte)));
            }
        }
    }

    /// Keeps the sites that pass the test, which takes a site's place and its symbol.
    pub fn retain(&mut self, is_kept: impl Fn(usize, u8) -> bool) {
        for row in &mut self.rows {
            *row = row.iter().enumerate().filter(|(site, byte)| is_kept(*site, **byte)).map(|cell| *cell.1).collect();
        }
    }

    /// Gives unknown sites to a record that has none, so that it is named as empty and can be dropped. Returns the
    /// length of the first row.
    pub fn fill_empty_rows(&mut self) -> usize {
        let sites = self.rows.iter().map(Vec::len).find(|&sites| sites > 0).unwrap_or(0);
        for row in self.rows.iter_mut().filter(|row| row.is_empty()) {
            row.resize(sites, b'-');
        }
        sites
    }

    /// Makes the marked sites unknown.
    pub fn blank(&mut self, is_marked: &[bool]) {
        for row in &mut self.rows {
            for (symbol, _) in row.iter_mut().zip(is_marked).filter(|cell| *cell.1) {
                *symbol = b'?';
            }
        }
    }

    /// In formats that do not say what a dot is, it repeats the first sequence if the letters between the dots never
    /// do. Otherwise it is a gap, as in Pfam's files.
    pub fn resolve_dots(&mut self, origin: &Origin) {
        /// Even unrelated proteins agree at one site in twenty.
        const MOST_REPEATS: f64 = 0.02;
        let Some((first, others)) = self.rows.split_first().filter(|(first, _)| !first.contains(&b'.')) else { return };
        let (mut dots, mut letters, mut repeats) = (0, 0, 0);
        for row in others.iter().filter(|row| row.contains(&b'.')) {
            for (own, above) in row.iter().zip(first).filter(|cell| cell.1.is_ascii_alphanumeric()) {
                dots += usize::from(*own == b'.');
                letters += usize::from(own.is_ascii_alphanumeric() && !b"NX".contains(own));
                repeats += usize::from(own.eq_ignore_ascii_case(above) && !b"NX".contains(own));
            }
        }
        if dots > 0 && repeats as f64 <= MOST_REPEATS * letters as f64 {
            origin.note_layout("dots repeat the first sequence");
            self.copy_matches(b'.');
        } else if dots > letters {
            origin.warn("dots were read as gaps; if they repeat the first sequence, write the letters out");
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

    pub fn finish(mut self, origin: &Origin, alphabet: Option<Alphabet>) -> Result<Alignment> {
        let names: Vec<String> = self.names.iter().map(|name| origin.decode(name)).collect();
        check_names(origin, &names, &self.lines)?;
        let kept = origin.selection.kept(&names);
        if kept.len() < names.len() && self.strays[0].is_some() {
            self.keep_strays_of(&kept);
        }
        let alphabet = alphabet.unwrap_or_else(|| Alphabet::detect(kept.iter().map(|&row| &self.rows[row])));
        let (stray, allowed) = match alphabet.states() {
            Some(_) => (self.strays[0], "a DNA, RNA or protein letter"),
            None => (self.strays[1], "a digit or a letter"),
        };
        if let Some((line, row, byte)) = stray {
            let message =
                format!("'{}' in the sequence of '{}' is not {allowed}; remove it", byte.escape_ascii(), names[row]);
            return Err(origin.error(line, message));
        }
        if self.rows.iter().any(|row| row.len() != self.rows[0].len()) {
            let lengths: Vec<usize> = self.rows.iter().map(Vec::len).collect();
            let sites = self.common_length(origin, &names, &lengths)?;
            for row in self.rows.iter_mut().filter(|row| row.len() != sites) {
                *row = vec![b'-'; sites];
            }
        }
        Alignment::with_alphabet(names, self.rows, Some(alphabet))
            .map_err(|error| origin.error(None, error.to_string()))
    }

    /// The same where the rows have been packed into `genomes`, except for any of another length.
    pub fn finish_packed(self, genomes: Genomes, origin: &Origin, alphabet: Option<Alphabet>) -> Result<Alignment> {
        let names: Vec<String> = self.names.iter().map(|name| origin.decode(name)).collect();
        check_names(origin, &names, &self.lines)?;
        let sites = genomes.reference().len();
        let lengths: Vec<usize> = self.rows.iter().map(|row| if row.is_empty() { sites } else { row.len() }).collect();
        if self.common_length(origin, &names, &lengths)? == sites {
            return Alignment::of_letters(names, genomes, alphabet);
        }
        // Only the rows that were not packed are kept.
        self.finish(origin, alphabet)
    }

    /// Forgets the stray characters of the rows that are not `kept`.
    fn keep_strays_of(&mut self, kept: &[usize]) {
        for (stray, is_allowed) in self.strays.iter_mut().zip([is_residue, is_symbol]) {
            if stray.is_some_and(|(_, row, _)| kept.binary_search(&row).is_err()) {
                let first_of = |row: usize| self.rows[row].iter().copied().find(|&byte| !is_allowed(byte));
                *stray = kept.iter().find_map(|&row| Some((self.lines[row], row, first_of(row)?)));
            }
        }
    }

    /// Refuses rows of different `lengths`, unless the odd ones are left out anyway.
    fn common_length(&self, origin: &Origin, names: &[String], lengths: &[usize]) -> Result<usize> {
        /// If all but one of so many rows have the same length, they are evidently an alignment.
        const ENOUGH: usize = 4;
        let kept = origin.selection.kept(names);
        let mut sorted: Vec<usize> = kept.iter().map(|&row| lengths[row]).collect();
        sorted.sort_unstable();
        let median = sorted.get(sorted.len() / 2).copied().unwrap_or(lengths[0]);
        let odd: Vec<usize> = kept.iter().copied().filter(|&row| lengths[row] != median).collect();
        if odd.is_empty() {
            return Ok(median);
        }
        let usual = *kept.iter().find(|&&row| lengths[row] == median).expect("a row has the median length");
        let is_alone = odd.len() == 1 && kept.len() >= ENOUGH;
        let (own, other) = if is_alone { (odd[0], usual) } else { (odd[0].max(usual), odd[0].min(usual)) };
        let [own_sites, other_sites] = [own, other].map(|row| lengths[row]);
        let mut message = format!(
            "the sequences are not aligned: '{}' has {own_sites} sites but '{}' has {other_sites}; align them first, \
             with MAFFT or MUSCLE for example",
            names[own], names[other]
        );
        if is_alone {
            message += &format!(", or leave it out with {}", drop_argument(&names[own]));
        }
        Err(origin.error(self.lines[own], message))
    }
}
