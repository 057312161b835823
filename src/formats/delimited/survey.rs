//! Decides how a table is read. Every reading is tried on the sample, and the least doubtful is taken. If several
//! are as good and give different data, the file is ambiguous.
//!
//! A reading that breaks on a few lines stays in the race. Where it still wins, the file has a fault, and that is
//! reported; otherwise one bad cell could make a wrong reading the only one that fits.

use super::sample::Sample;
use super::{Dialect, matrix, pairs, profiles};
use crate::base::Result;
use crate::formats::options::{Format, Labels, ReadOptions};
use crate::formats::origin::Origin;

/// How much speaks against a reading. The sizes matter only beside each other.
pub(super) mod doubt {
    /// Breaks a tie.
    pub const SLIGHT: i32 = 1;
    /// Possible, but a coincidence that another reading may explain.
    pub const ODD: i32 = 2;
    /// What one slip in a file causes: a bad line, a diagonal that is not one, or halves that disagree.
    pub const FAULT: i32 = 3;
    /// Hardly ever right.
    pub const ABSURD: i32 = 9;
}

/// A reading is given up after this many lines that do not fit.
const MOST_MISFITS: usize = 4;

/// With lines of more bytes, a table that reads as loci without a fault is taken for that. Trying every layout of a
/// matrix on them would take far longer than reading the file.
const WIDE_LINE: usize = 1 << 15;

/// What is in a table, and where.
pub(super) enum Layout {
    Matrix(matrix::Layout),
    Pairs(pairs::Layout),
    Profiles(profiles::Layout),
}

/// The lines that a reading could not explain.
#[derive(Default)]
pub(super) struct Misfits {
    first: Option<(usize, String)>,
    count: usize,
}

impl Misfits {
    pub fn add(&mut self, line: usize, message: String) {
        self.first.get_or_insert((line, message));
        self.count += 1;
    }

    /// Adds a fault of the whole reading, which is reported unless an earlier line has one.
    pub fn insert(&mut self, line: usize, message: String) {
        if self.first.as_ref().is_some_and(|first| first.0 > line) {
            self.first = None;
        }
        self.add(line, message);
    }

    pub fn are_too_many(&self) -> bool {
        self.count >= MOST_MISFITS
    }
}

/// One reading, tried on the sample.
pub(super) struct Trial {
    pub layout: Layout,
    pub doubt: i32,
    pub misfits: Misfits,
    /// The first line that it takes for a header or a row.
    pub top_line: usize,
    /// It ends after a row or two, before the sample does.
    pub is_fragment: bool,
    /// The same for readings that give the same data.
    pub digest: u64,
    /// What it takes the file for, with the flags that choose it.
    pub offer: String,
}

impl Trial {
    /// Lower is better. Of two as doubtful, the one that fits wins, and then the one that passes over less.
    fn rank(&self) -> (i32, bool, usize) {
        let has_misfits = self.misfits.count > 0;
        let misfits = if has_misfits { doubt::FAULT + doubt::ODD * (self.misfits.count as i32 - 1) } else { 0 };
        (self.doubt + misfits, has_misfits, self.top_line)
    }
}

/// The readings of a table, the best first.
pub(in crate::formats) struct Survey(Vec<Trial>);

impl Survey {
    /// `names` is the number of taxa, if a file of names tells it.
    pub fn new(lines: &[(usize, &[u8])], is_whole: bool, options: &ReadOptions, names: Option<usize>) -> Self {
        let allows = |formats: &[Format]| options.format.is_none_or(|format| formats.contains(&format));
        let is_matrix = options.labels.is_some() || options.diagonal.is_some();
        let texts: Vec<&[u8]> = lines.iter().map(|line| line.1).collect();
        let has_tabs = texts.iter().any(|line| line.contains(&b'\t'));
        let is_wide = texts.iter().any(|line| line.len() > WIDE_LINE);
        let mut trials = Vec::new();
        for dialect in Dialect::all(&texts) {
            let sample = Sample::new(dialect, lines, is_whole);
            let mut of_loci = None;
            if allows(&[Format::Profiles, Format::Characters]) && !is_matrix {
                of_loci = profiles::trial(&sample, options);
            }
            let has_named_rows = sample.lines.iter().skip(1).all(|line| line.cells[0].is_word());
            if let Some(trial) = of_loci.take_if(|trial| is_wide && has_named_rows && trial.misfits.count == 0) {
                return Self(vec![trial]);
            }
            let mut own = Vec::new();
            if allows(&[Format::Table]) {
                own.extend(matrix::trials(&sample, options, names));
            }
            if allows(&[Format::Pairs]) && !is_matrix {
                own.extend(pairs::trial(&sample, options));
            }
            own.extend(of_loci);
            for trial in &mut own {
                // White space loses empty cells, so a tab counts first as a separator of its own.
                if has_tabs && dialect.is_white_space() {
                    trial.doubt += doubt::SLIGHT;
                }
            }
            trials.append(&mut own);
        }
        trials.sort_by_key(Trial::rank);
        Self(trials)
    }

    pub fn format(&self) -> Format {
        match self.0.first().map(|trial| &trial.layout) {
            Some(Layout::Pairs(_)) => Format::Pairs,
            Some(Layout::Profiles(_)) => Format::Profiles,
            _ => Format::Table,
        }
    }

    /// Whether the best reading is sound and is none of PHYLIP's, which have a count of taxa on `line` and named rows.
    pub fn explains(&self, line: usize) -> bool {
        self.0.first().is_some_and(|best| {
            let is_sound = best.doubt < doubt::FAULT && best.misfits.count == 0 && !best.is_fragment;
            match &best.layout {
                Layout::Matrix(layout) => is_sound && (best.top_line <= line || layout.label_kind() == Labels::None),
                Layout::Pairs(_) => is_sound && best.top_line <= line,
                Layout::Profiles(_) => false,
            }
        })
    }

    pub(super) fn choose(mut self, origin: &Origin) -> Result<Layout> {
        if self.0.is_empty() {
            let message = "no rows of distances were found; expected a distance matrix, a list of pairs, an alignment, \
                           genotypes, allele profiles or a tree (see --format)";
            return Err(origin.error(None, message));
        }
        let best = self.0.remove(0);
        if let Some((line, message)) = best.misfits.first {
            return Err(origin.error(line, message));
        }
        let mut offers = vec![&best];
        for rival in self.0.iter().filter(|rival| rival.rank() == best.rank()) {
            if offers.iter().all(|offer| offer.digest != rival.digest) {
                offers.push(rival);
            }
        }
        if offers.len() == 1 {
            return Ok(best.layout);
        }
        let offers: Vec<&str> = offers.iter().map(|trial| trial.offer.as_str()).collect();
        Err(origin.error(None, format!("the table is ambiguous: it may be {}", offers.join("; or "))))
    }
}
