//! What is known of a time tree beside its dates, and what its user should be warned of.

use super::calibrations::Calibration;
use super::noise::{self, Noise};
use super::rate::Clock;
use super::sampling::Sampling;
use super::{Solved, intervals, root_children, search_root, with_plain_root};
use crate::base::warning::digits;
use crate::base::{Result, WarningKind, Warnings, counted, some_names};
use crate::data::{Span, Tree};

/// A clock is doubted if shuffled dates fit as well more often than this.
pub(super) const DOUBTFUL_CHANCE: f64 = 0.02;
/// The share of replicates that an interval leaves out at each end.
const TAIL: f64 = 0.025;

/// How a tree was dated. Its nodes have their own [dates](crate::Node::date) and [intervals](crate::Node::date_interval).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dating {
    /// In the unit of the distances, a year.
    pub rate: f64,
    /// That unit in words, such as "substitutions a site".
    pub unit: &'static str,
    /// The rate as the changes that a whole genome gains in a year, if the length of one change is known.
    pub changes_a_year: Option<f64>,
    /// A decimal year.
    pub root_date: f64,
    /// The tree before dating, in the unit of the distances. The scores and the residuals are its own.
    pub undated: Tree,
    /// How often the dates, shuffled among the taxa, fit as well. The least is 0.01.
    pub chance_without_clock: f64,
    /// The taxa whose distance from the root does not suit their date, the worst first. Their dates were set aside.
    pub outliers: Vec<String>,
    /// The time tree with its lengths in the unit of the distances.
    pub(crate) rooted: Tree,
    /// The dates of the tips as they were given, by node.
    pub(crate) spans: Vec<Span>,
    /// The rate and the root's date of each replicate.
    pub(super) replicates: Vec<[f64; 2]>,
    pub(super) basis: Basis,
}

/// What the dates rest on.
#[derive(Clone, Debug)]
pub(super) struct Basis {
    /// Without the outliers.
    pub sampling: Sampling,
    pub calibrations: Vec<Calibration>,
    pub clock: Clock,
    pub root_interval: Span,
    /// The root was not searched for.
    pub was_rooted: bool,
}

impl Dating {
    /// Returns the inner nodes of the time tree, parents first, above which nothing changed and which had no date.
    #[cfg(feature = "commands")]
    pub(crate) fn unchanged_nodes(&self) -> Vec<usize> {
        let calibrated = super::calibrations::nodes(&self.basis.calibrations, &self.rooted);
        let mut unchanged = self.rooted.collapsed_nodes(false);
        unchanged.retain(|node| !calibrated.contains(node));
        unchanged.sort_unstable();
        unchanged
    }

    /// Whether some inner nodes had dates.
    fn is_calibrated(&self) -> bool {
        !self.basis.calibrations.is_empty()
    }

    /// Whether the dates of the tips, which may be all that there is, show no clock.
    fn lacks_signal(&self) -> bool {
        !self.basis.clock.has_signal() || (!self.is_calibrated() && self.chance_without_clock > DOUBTFUL_CHANCE)
    }

    fn doubt(&self) -> String {
        let clock = &self.basis.clock;
        let evidence = if clock.rate <= clock.floor() {
            "distance from the root does not grow with the date".to_owned()
        } else if !self.is_calibrated() && self.chance_without_clock > DOUBTFUL_CHANCE {
            format!("shuffled dates fit as well {:.0} times in 100", 100.0 * self.chance_without_clock)
        } else {
            return "the clock signal is weak: the rate's interval reaches zero, so the nodes may be older than any \
                    interval says; samples from a longer time, or the date of an inner node, would help"
                .to_owned();
        };
        format!("there is no clock signal: {evidence}; do not trust the rate or the dates")
    }

    /// Returns what else is wrong with a clock that has a signal.
    fn weakness(&self) -> Option<String> {
        /// A branch's rate then has a standard deviation as large as its mean.
        const WILD_VARIATION: f64 = 1.0;
        /// Between the ends of the rate's interval.
        const LOOSE_FACTOR: f64 = 3.0;
        let clock = &self.basis.clock;
        if self.lacks_signal() {
            return None;
        }
        if let Some([low, high]) = clock.limits.filter(|[low, high]| *high > LOOSE_FACTOR * low) {
            return Some(format!(
                "the dates fix the rate only to within a factor of {}, so rely on the intervals and not on the dates",
                digits(high / low, 2)
            ));
        }
        if clock.noise.variation > WILD_VARIATION {
            return Some(
                "the branches are very far from one clock; look for wrong dates, or for a wrong root".to_owned(),
            );
        }
        None
    }

    pub(super) fn warn(&self, solved: &Solved, warnings: &mut Warnings) {
        let is_undated = |&tip: &usize| self.spans[tip] == Span::UNKNOWN;
        let undated: Vec<&str> =
            self.rooted.tips().filter(is_undated).map(|tip| self.rooted.nodes[tip].name()).collect();
        if !undated.is_empty() {
            let count = counted(undated.len(), "taxon has", "taxa have");
            let message = format!("{count} no date, and got one from the clock: {}", some_names(&undated));
            warnings.add(WarningKind::Estimated, message);
        }
        if !self.basis.was_rooted && self.has_many_without_date() {
            let message = "the root was chosen by the taxa that have dates, and many have none; if one of those branched off \
                           earlier, the true root is older than its interval says; --outgroup would settle that";
            warnings.add(WarningKind::Undetermined, message);
        }
        if self.has_vague_side() {
            let message = "no taxon on one side of the root has a close date, so the root's date depends on where on its \
                           branch it was put";
            warnings.add(WarningKind::Undetermined, message);
        }
        if self.lacks_signal() {
            warnings.add(WarningKind::Clock, self.doubt());
        }
        if let Some(message) = self.weakness() {
            warnings.add(WarningKind::Clock, message);
        }
        if !self.outliers.is_empty() {
            let message = format!(
                "{} far from the clock: {}; such a taxon's date was set aside, and the clock gave it another; \
                 check that date and its sequence",
                counted(self.outliers.len(), "taxon is an outlier,", "taxa are outliers,"),
                some_names(&self.outliers)
            );
            warnings.add(WarningKind::Clock, message);
        }
        self.warn_of_conflicts(solved, warnings);
    }

    /// Warns of each inner node whose given date is outside the interval that the tips alone would give it.
    fn warn_of_conflicts(&self, solved: &Solved, warnings: &mut Warnings) {
        let Basis { sampling, calibrations, clock, .. } = &self.basis;
        if calibrations.is_empty() || self.chance_without_clock > DOUBTFUL_CHANCE {
            return;
        }
        let noise = Noise::new(&solved.rooted, clock.noise.change);
        let Ok(free) = Solved::new(solved.rooted.clone(), true, sampling, &[], noise, None) else { return };
        let intervals = intervals::of_nodes(&free.ordered, &free.clock, sampling.rounding);
        let ancestors = free.ordered.ancestors(&free.rooted);
        for (calibration, &node) in calibrations.iter().zip(&solved.calibrated) {
            let interval = intervals[ancestors[node]];
            if calibration.span.within(interval).width() < 0.0 {
                let message = format!(
                    "the date of '{}' was used, but the taxa's own dates would put that node between {} and {}",
                    calibration.name,
                    digits(interval.earliest, 7),
                    digits(interval.latest, 7)
                );
                warnings.add(WarningKind::Clock, message);
            }
        }
    }

    /// Whether a lineage next to the root may well have no date at all.
    fn has_many_without_date(&self) -> bool {
        const FEW: f64 = 0.2;
        let dated = self.spans.iter().filter(|span| span.middle().is_some()).count();
        (dated as f64) < (1.0 - FEW) * self.rooted.tips().count() as f64
    }

    fn has_vague_side(&self) -> bool {
        /// A date is close if its span is within this part of the tree's height.
        const CLOSE: f64 = 0.25;
        let spans = self.basis.sampling.by_node(&self.rooted);
        let latest = spans.iter().filter_map(|span| span.middle()).fold(self.root_date, f64::max);
        let is_close = |span: &Span| span.width() <= CLOSE * (latest - self.root_date);
        let (first, second) = spans.split_at(root_children(&self.rooted)[1]);
        !first.iter().any(is_close) || !second.iter().any(is_close)
    }

    /// Dates a bootstrap replicate. The intervals of the rate and the root need none, but they widen if the replicates
    /// scatter more. A replicate gets this tree's root if that was given and the replicate has its split, and otherwise
    /// its own best one. One that has no rate, as when no taxa differ, is not counted.
    ///
    /// # Errors
    /// Its taxa are not this tree's, or it has no lengths.
    pub fn add_replicate(&mut self, replicate: &Tree) -> Result<()> {
        let Basis { sampling, calibrations, clock, was_rooted, .. } = &self.basis;
        let taxa = self.rooted.owned_taxa();
        let mut replicate = replicate.clone();
        let tips: Vec<usize> = replicate.tips().collect();
        for (tip, taxon) in tips.into_iter().zip(replicate.match_taxa(&taxa, "the dated tree")?) {
            replicate.nodes[tip].name.clone_from(&taxa[taxon]);
        }
        replicate.check_lengths()?;
        let first_side = &taxa[self.rooted.clades()[1].clone()];
        let rooted = if *was_rooted { replicate.rooted_on(first_side).ok() } else { None };
        let Ok(plain) = with_plain_root(rooted.as_ref().unwrap_or(&replicate)) else { return Ok(()) };
        let mut plain = noise::with_exact_ties(&plain, clock.noise.change);
        if noise::mean_length(&plain) == 0.0 {
            return Ok(());
        }
        let noise = Noise::new(&plain, clock.noise.change);
        if rooted.is_none() {
            plain = search_root(&plain, sampling, noise);
        }
        if let Ok(Solved { clock, ordered, .. }) = Solved::new(plain, true, sampling, calibrations, noise, None) {
            self.replicates.push([clock.rate, ordered.solution.dates[0]]);
        }
        Ok(())
    }

    /// The 95% interval of the rate. It is always there, and starts at zero if the dates show no clock.
    pub fn rate_interval(&self) -> Option<[f64; 2]> {
        let [mut low, mut high] = self.basis.clock.interval();
        if let Some([lowest, median, highest]) = self.percentiles(0) {
            low = low.min(self.rate * lowest / median);
            high = high.max(self.rate * highest / median);
        }
        Some([low, high])
    }

    /// The 95% interval of the root's date. It is always there.
    pub fn root_date_interval(&self) -> Option<[f64; 2]> {
        let Span { mut earliest, mut latest } = self.basis.root_interval;
        if let Some([lowest, median, highest]) = self.percentiles(1) {
            earliest = earliest.min(self.root_date + lowest - median);
            latest = latest.max(self.root_date + highest - median);
        }
        Some([earliest, latest])
    }

    /// Returns the median of the replicates' rates or dates, between the ends of their middle 95%.
    fn percentiles(&self, which: usize) -> Option<[f64; 3]> {
        let mut values: Vec<f64> = self.replicates.iter().map(|replicate| replicate[which]).collect();
        values.sort_by(f64::total_cmp);
        let left_out = (TAIL * values.len() as f64) as usize;
        Some([*values.get(left_out)?, values[values.len() / 2], values[values.len() - 1 - left_out]])
    }
}
