//! What a reader does with a data set that it has parsed: it keeps the wanted taxa, and tells how it read them.

use std::fmt;

use super::options::{Block, Format};
use super::origin::Origin;
use crate::base::{Choice, NameIndex, Result, counted, some_names};
use crate::data::Input;

impl Input {
    /// Leaves out all taxa but those `listed`. Unless `may_lack`, the data must have each of them.
    pub(super) fn keep(self, listed: &[String], may_lack: bool, origin: &Origin) -> Result<Self> {
        let names = self.names();
        let (kept, unknown) = NameIndex::new(&names).find_each(listed);
        if kept.is_empty() || (!unknown.is_empty() && !may_lack) {
            let message =
                format!("it lacks {} of the wanted taxa: {}; check the spelling", unknown.len(), some_names(&unknown));
            return Err(origin.error(None, message));
        }
        if kept.len() == names.len() {
            return Ok(self);
        }
        if may_lack {
            let left_out: Vec<&String> = (0..names.len())
                .filter(|taxon| kept.binary_search(taxon).is_err())
                .map(|taxon| &names[taxon])
                .collect();
            origin.warn(&format!(
                "{} left out: {}",
                counted(left_out.len(), "taxon was", "taxa were"),
                some_names(&left_out)
            ));
        }
        let kept: Vec<&String> = kept.iter().map(|&taxon| &names[taxon]).collect();
        self.subset(&kept)
    }
}

/// How a data set was read. It displays as a phrase.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// The format of the file.
    pub format: Format,
    /// Where the values and the names stood, in words.
    pub layout: Option<String>,
    /// The column of values in a list of pairs: its number from 1, and any heading.
    pub column: Option<String>,
    /// The block of a NEXUS file.
    pub block: Option<Block>,
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.format.word())?;
        if let Some(block) = self.block {
            write!(f, ", {} block", block.word())?;
        }
        if let Some(layout) = &self.layout {
            write!(f, ": {layout}")?;
        }
        if let Some(column) = &self.column {
            write!(f, ", values in column {column}")?;
        }
        Ok(())
    }
}
