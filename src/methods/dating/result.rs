//! What is known of a time tree beside its dates: the warnings, and the intervals from replicates.

use super::{Scale, Solved, root_children, solve, spans_by_node, with_plain_root};
use crate::base::{Result, WarningKind, Warnings, counted, some_names};
use crate::data::{Dates, Span, Tree};

/// A clock is doubted if shuffled dates fit as well more often than this.
pub(super) const DOUBTFUL_CHANCE: f64 = 0.02;
/// The share of replicates that an interval leaves out at each end.
const TAIL: f64 = 0.025;

/// How a tree was dated.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dating {
    /// In the unit of the distances, a year.
    pub rate: f64,
    /// A decimal year.
    pub root_date: f64,
    /// The tree before dating, in the unit of the distances. The scores and the residuals are its own.
    pub undated: Tree,
    /// How often the dates, shuffled among the taxa, fit as well. The least is 0.01.
    pub chance_without_clock: f64,
    /// The taxa whose distance from the root does not suit their date, the worst first.
    pub outliers: Vec<String>,
    /// The rate and the root's date of each replicate.
    pub(super) replicates: Vec<[f64; 2]>,
    /// The time tree with its lengths in that unit.
    pub(crate) rooted: Tree,
    /// As they were for [`date`](super::date).
    pub(super) ties: Option<super::Ties>,
    /// The dates as they were given, by node.
    pub(crate) spans: Vec<Span>,
    /// The root was not searched for.
    pub(super) was_rooted: bool,
}

impl Dating {
    pub(super) fn warn(&self, is_at_least_rate: bool, warnings: &mut Warnings) {
        let undated: Vec<&str> = self
            .rooted
            .tips()
            .filter(|&tip| self.spans[tip] == Span::UNKNOWN)
            .map(|tip| self.rooted.nodes[tip].name())
            .collect();
        if !undated.is_empty() {
            let count = counted(undated.len(), "taxon has", "taxa have");
            warnings.add(
                WarningKind::Estimated,
                format!("{count} no date, and got one from the clock: {}", some_names(&undated)),
            );
        }
        if self.has_vague_side() {
            let message = "no taxon on one side of the root has a close date, so the root's date depends on where on its \
                           branch it was put";
            warnings.add(WarningKind::Undetermined, message);
        }
        if is_at_least_rate || self.chance_without_clock > DOUBTFUL_CHANCE {
            let evidence = if is_at_least_rate {
                "distance from the root does not grow with the date".to_owned()
            } else {
                format!("shuffled dates fit as well {:.0} times in 100", 100.0 * self.chance_without_clock)
            };
            warnings.add(
                WarningKind::Clock,
                format!("there is no clock signal: {evidence}; do not trust the rate or the dates"),
            );
        }
        if !self.outliers.is_empty() {
            let message = format!(
                "{} far from the clock, and can distort it: {}; check such a date and its sequence, or write NA for the date",
                counted(self.outliers.len(), "taxon is an outlier,", "taxa are outliers,"),
                some_names(&self.outliers)
            );
            warnings.add(WarningKind::Clock, message);
        }
    }

    fn has_vague_side(&self) -> bool {
        /// A date is close if its span is within this part of the tree's height.
        const CLOSE: f64 = 0.25;
        let latest = self.spans.iter().filter_map(|span| span.middle()).fold(self.root_date, f64::max);
        let is_close = |span: &Span| span.latest - span.earliest <= CLOSE * (latest - self.root_date);
        let (first, second) = self.spans.split_at(root_children(&self.rooted)[1]);
        !first.iter().any(is_close) || !second.iter().any(is_close)
    }

    /// Dates a bootstrap replicate, for the intervals. It gets this tree's root if that was given and the replicate
    /// has its split, and otherwise its own best one. One in which no taxa differ has no rate, and is not counted.
    ///
    /// # Errors
    /// Its taxa are not this tree's, or it has no lengths.
    pub fn add_replicate(&mut self, replicate: &Tree) -> Result<()> {
        let mut dates = Dates::default();
        for tip in self.rooted.tips() {
            dates.insert(self.rooted.nodes[tip].name(), self.spans[tip].earliest, self.spans[tip].latest)?;
        }
        replicate.match_taxa(&dates.taxa, "the dated tree")?;
        let first_side = &dates.taxa[self.rooted.clades()[1].clone()];
        let rooted = if self.was_rooted { replicate.rooted_on(first_side).ok() } else { None };
        let plain = with_plain_root(rooted.as_ref().unwrap_or(replicate))?;
        if let Ok(scale) = Scale::new(&plain, &spans_by_node(&plain, &dates)) {
            let Solved { solution, .. } = solve(&plain, &dates, &scale, rooted.is_some(), self.ties.as_ref());
            self.replicates.push([scale.rate(&solution), scale.date(&solution, 0)]);
        }
        Ok(())
    }

    /// The middle 95% of the replicates' rates, if there are replicates.
    pub fn rate_interval(&self) -> Option<[f64; 2]> {
        self.interval(0)
    }

    /// Likewise, of their roots' dates.
    pub fn root_date_interval(&self) -> Option<[f64; 2]> {
        self.interval(1)
    }

    fn interval(&self, which: usize) -> Option<[f64; 2]> {
        let mut values: Vec<f64> = self.replicates.iter().map(|replicate| replicate[which]).collect();
        values.sort_by(f64::total_cmp);
        let left_out = (TAIL * values.len() as f64) as usize;
        Some([*values.get(left_out)?, values[values.len() - 1 - left_out]])
    }
}
