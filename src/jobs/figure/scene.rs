//! What a figure shows, before it has a shape: where each node is along the tree and across it, and its text and colour.

use super::colours::Colouring;
use super::labels::{self, LABEL_SIZE, NAME_SIZE};
use super::rows::Rows;
use crate::base::{WarningKind, Warnings, counted};
use crate::data::Tree;

/// What the distance from the root stands for.
#[derive(Clone, Copy)]
pub enum Scale {
    /// Nothing, as in a cladogram.
    Levels,
    Lengths,
    Years {
        root_date: f64,
    },
}

pub struct Scene<'a> {
    pub tree: &'a Tree,
    pub texts: Vec<String>,
    pub rows: Rows,
    pub scale: Scale,
    /// Each node's distance from the root.
    pub depths: Vec<f64>,
    /// The depths at the two ends of the drawing. The first is negative if an interval begins before the root.
    pub range: [f64; 2],
    /// The nodes whose dates have an interval, and its ends as depths.
    pub intervals: Vec<(usize, [f64; 2])>,
    /// The tips that have a colour.
    pub dots: Vec<(usize, &'a str)>,
}

impl<'a> Scene<'a> {
    pub fn new(
        tree: &'a Tree,
        is_to_scale: bool,
        texts: Vec<String>,
        colouring: Option<&'a Colouring>,
        warnings: &mut Warnings,
    ) -> Self {
        let (scale, depths) = if is_to_scale { measured(tree, warnings) } else { (Scale::Levels, levels(tree)) };
        let deepest = depths.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let mut dots = Vec::new();
        if let Some(colouring) = colouring {
            dots.extend(tree.tips().zip(&colouring.fills).filter_map(|(tip, fill)| Some((tip, fill.as_deref()?))));
        }
        let rows = Rows::new(tree, &texts);
        let mut scene = Self { tree, texts, rows, scale, depths, range: [0.0, deepest], intervals: Vec::new(), dots };
        if let Scale::Years { root_date } = scale {
            scene.add_intervals(root_date, warnings);
        }
        scene
    }

    /// Widens the range for the intervals, but by no more than the tree's own depth on each side.
    fn add_intervals(&mut self, root_date: f64, warnings: &mut Warnings) {
        if self.intervals_miss_their_nodes(root_date) {
            let message = "most intervals do not hold the date of their own node, so they seem to be in another unit \
                           than the lengths, and are not drawn";
            return warnings.add(WarningKind::Reading, message);
        }
        let deepest = self.range[1];
        let mut cut = 0;
        for (node, own) in self.tree.nodes.iter().enumerate() {
            let Some(dates) = own.date_interval else { continue };
            let whole = dates.map(|date| date - root_date);
            let ends = whole.map(|depth| depth.clamp(-deepest, 2.0 * deepest));
            cut += usize::from(ends != whole);
            self.range = [self.range[0].min(ends[0]), self.range[1].max(ends[1])];
            self.intervals.push((node, ends));
        }
        if cut > 0 {
            let count = counted(cut, "interval of a date is", "intervals of dates are");
            warnings.add(WarningKind::PartialOutput, format!("{count} wider than the figure, and cut off at its edge"));
        }
    }

    /// A summary of a Bayesian sample can put a few nodes outside their intervals, but not most.
    fn intervals_miss_their_nodes(&self, root_date: f64) -> bool {
        // The dates and the lengths have both been rounded.
        let slack = 0.02 * self.range[1];
        let (mut all, mut missed) = (0, 0);
        for (node, own) in self.tree.nodes.iter().enumerate() {
            if let Some([first, last]) = own.date_interval
                && !self.tree.is_tip(node)
            {
                all += 1;
                missed += usize::from(!(first - slack..=last + slack).contains(&(root_date + self.depths[node])));
            }
        }
        2 * missed > all
    }

    /// Returns how far along the drawing a depth is, from 0 to 1.
    pub fn share(&self, depth: f64) -> f64 {
        (depth - self.range[0]) / (self.range[1] - self.range[0])
    }

    pub fn text_width(&self, node: usize) -> f64 {
        labels::width(&self.texts[node], if self.tree.is_tip(node) { NAME_SIZE } else { LABEL_SIZE })
    }

    /// Returns the nodes that have a text.
    pub fn labelled(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.texts.len()).filter(|&node| !self.texts[node].is_empty())
    }
}

/// Returns the depths by the lengths, and what they stand for.
fn measured(tree: &Tree, warnings: &mut Warnings) -> (Scale, Vec<f64>) {
    let lengths = || tree.nodes[1..].iter().map(|node| node.length);
    if !lengths().any(|length| length > Some(0.0)) {
        warnings.add(WarningKind::Reading, "the tree has no lengths above zero, so only its shape is drawn");
        return (Scale::Levels, levels(tree));
    }
    let absent = lengths().filter(Option::is_none).count();
    let negative = lengths().flatten().filter(|&length| length < 0.0).count();
    for (count, what) in [(absent, "no length"), (negative, "a negative length")] {
        if count > 0 {
            let branches = counted(count, "branch has", "branches have");
            warnings.add(WarningKind::Reading, format!("{branches} {what}, which is drawn as zero"));
        }
    }
    if has_counts_for_lengths(tree) {
        let message = "all tips have the same whole length, as in a tree of PHYLIP's consense, whose lengths are counts of \
                       replicates; if this is one, run lsqtree consensus on the replicates, and draw that tree";
        warnings.add(WarningKind::Reading, message);
    }
    let mut depths = tree.depths();
    let Some(root_date) = root_date(tree, &depths, warnings) else {
        for (node, parent) in tree.branches() {
            depths[node] = depths[parent] + tree.nodes[node].length.unwrap_or(0.0).max(0.0);
        }
        return (Scale::Lengths, depths);
    };
    // A summary of BEAST's trees can have a node that is younger than its child. The node moves, so the tips keep their dates.
    for (node, parent) in tree.branches().rev() {
        depths[parent] = depths[parent].min(depths[node]);
    }
    (Scale::Years { root_date: root_date + depths[0] }, depths.iter().map(|depth| depth - depths[0]).collect())
}

/// PHYLIP's consense gives each branch the number of the replicates that have it, so every tip gets their total.
fn has_counts_for_lengths(tree: &Tree) -> bool {
    /// Trees that are written by hand often have equal small lengths.
    const FEWEST_REPLICATES: f64 = 20.0;
    let most = tree.nodes[1..].iter().filter_map(|node| node.length).fold(0.0, f64::max);
    let has_split = tree.nodes.len() > tree.tips().count() + 1;
    let tips_have_most = tree.tips().all(|tip| tree.nodes[tip].length == Some(most));
    has_split && tips_have_most && most >= FEWEST_REPLICATES && most.fract() == 0.0
}

/// Returns the depths of a cladogram, in which each node is one step before its highest child.
fn levels(tree: &Tree) -> Vec<f64> {
    let mut heights = vec![0.0f64; tree.nodes.len()];
    for (node, parent) in tree.branches().rev() {
        heights[parent] = heights[parent].max(heights[node] + 1.0);
    }
    heights.iter().map(|height| heights[0] - height).collect()
}

/// Returns the date of the root if the lengths are years, as they are if they agree with the dates of the nodes. TreeTime and
/// LSD2 also write dates on trees whose lengths are substitutions.
fn root_date(tree: &Tree, depths: &[f64], warnings: &mut Warnings) -> Option<f64> {
    let mut root_dates: Vec<f64> = Vec::new();
    let mut dates = [f64::INFINITY, f64::NEG_INFINITY];
    for (node, depth) in tree.nodes.iter().zip(depths) {
        if let Some(date) = node.date {
            root_dates.push(date - depth);
            dates = [dates[0].min(date), dates[1].max(date)];
        }
    }
    if root_dates.is_empty() {
        if tree.nodes.iter().any(|node| node.date_interval.is_some()) {
            let message = "the tree has intervals for the ages of its nodes; to draw them on an axis, give --last-date: \
                           the date of the latest tip if the lengths are years, or 0 for any other unit, as MCMCTree has";
            warnings.add(WarningKind::PartialOutput, message);
        }
        return None;
    }
    root_dates.sort_by(f64::total_cmp);
    // TreeTime rounds its dates to a hundredth of a year.
    let tolerance = 0.011 + 0.02 * (dates[1] - dates[0]);
    if dates[0] < dates[1] && root_dates[root_dates.len() - 1] - root_dates[0] <= tolerance {
        return Some(root_dates[root_dates.len() / 2]);
    }
    let message = "the lengths are not the years between the tree's dates, so it gets a scale bar and no time axis";
    warnings.add(WarningKind::Reading, message);
    None
}
