//! The dates on which taxa were sampled.

use crate::base::{Error, Result};

/// When a taxon was sampled, in decimal years. An end that is not known is infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span {
    pub earliest: f64,
    pub latest: f64,
}

impl Span {
    pub const UNKNOWN: Self = Self { earliest: f64::NEG_INFINITY, latest: f64::INFINITY };

    /// If both ends are known.
    pub fn middle(self) -> Option<f64> {
        Some(0.5 * (self.earliest + self.latest)).filter(|middle| middle.is_finite())
    }
}

/// When taxa were sampled, in decimal years.
///
/// ```
/// let mut dates = lsqtree::Dates::default();
/// dates.insert("a", 2016.25, 2016.25)?;
/// dates.insert("b", 2017.0, 2018.0)?;
/// assert!(dates.insert("c", 2019.0, 2018.0).is_err());
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Dates {
    pub(crate) taxa: Vec<String>,
    pub(crate) spans: Vec<Span>,
    pub(crate) column: Option<String>,
}

impl Dates {
    /// The heading that they stood under, if they come from a table.
    pub fn column(&self) -> Option<&str> {
        self.column.as_deref()
    }

    /// Notes that a taxon was sampled between two dates, which may be the same. An end that is not known is infinite.
    ///
    /// # Errors
    /// No date lies between the two.
    pub fn insert(&mut self, taxon: &str, earliest: f64, latest: f64) -> Result<()> {
        let is_sound = earliest <= latest && earliest < f64::INFINITY && latest > f64::NEG_INFINITY;
        if !is_sound {
            return Err(Error::Data(format!("no date of '{taxon}' lies between {earliest} and {latest}")));
        }
        self.taxa.push(taxon.to_owned());
        self.spans.push(Span { earliest, latest });
        Ok(())
    }
}
