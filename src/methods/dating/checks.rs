//! Whether the dates can be believed: a test for a clock, and the tips that do not keep to it.

use super::{Scale, root_children, roots};
use crate::base::{Purpose, Random, parallel};
use crate::data::{Dates, Span, Tree};

/// With the true order they make a hundred.
const SHUFFLES: usize = 99;
/// A tip is an outlier at so many robust standard deviations from the line. Counts of changes have a long upper tail.
const OUTLYING: f64 = 4.5;
/// The standard deviation of a normal distribution over its median absolute deviation.
const NORMAL_SPREAD: f64 = 1.4826;

/// The share of the orders of the dates, the true one among them, that fit as well as it. `dates` are scaled, by node.
pub(super) fn chance_without_clock(
    tree: &Tree,
    dates: &[Option<f64>],
    scale: &Scale,
    is_rooted: bool,
    seed: u64,
) -> f64 {
    let best = |dates: &[Option<f64>]| {
        let scores = roots::scores(tree, dates, scale);
        if is_rooted { scores[root_children(tree)[0]] } else { scores.into_iter().fold(f64::INFINITY, f64::min) }
    };
    let own = best(dates);
    let dated: Vec<usize> = (0..dates.len()).filter(|&node| dates[node].is_some()).collect();
    let rivals = parallel::map(0..SHUFFLES, 1, |number| {
        let mut donors = dated.clone();
        Random::new(seed, Purpose::Dates, number as u64).shuffle(&mut donors);
        let mut shuffled = dates.to_vec();
        for (&node, donor) in dated.iter().zip(donors) {
            shuffled[node] = dates[donor];
        }
        best(&shuffled)
    });
    (1 + rivals.iter().filter(|&&rival| rival <= own).count()) as f64 / (1 + SHUFFLES) as f64
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The dates without those that lie far from all the rest, if there are any. One such can draw the root to itself.
pub(super) fn without_remote(dates: &Dates) -> Option<Dates> {
    /// Tukey's "far out", in interquartile ranges.
    const FENCE: f64 = 3.0;
    let mut middles: Vec<f64> = dates.spans.iter().filter_map(|span| span.middle()).collect();
    middles.sort_by(f64::total_cmp);
    let (low, high) = (middles[middles.len() / 4], middles[3 * middles.len() / 4]);
    let usual = low - FENCE * (high - low)..=high + FENCE * (high - low);
    let mut near = dates.clone();
    for span in &mut near.spans {
        if span.middle().is_some_and(|date| !usual.contains(&date)) {
            *span = Span::UNKNOWN;
        }
    }
    (near.spans != dates.spans).then_some(near)
}

/// Which of these pairs of a date and a distance from the root are far from the line of the others, the worst first.
/// The line is Theil's, since one mistyped year can turn that of least squares. No spread counts as less than `least`.
pub(super) fn outliers(points: &[[f64; 2]], least: f64) -> Vec<usize> {
    let mut by_date = points.to_vec();
    by_date.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let pairs = by_date.iter().zip(&by_date[points.len().div_ceil(2)..]).filter(|(early, late)| late[0] > early[0]);
    let slopes: Vec<f64> = pairs.map(|(early, late)| (late[1] - early[1]) / (late[0] - early[0])).collect();
    if slopes.is_empty() {
        return Vec::new();
    }
    let slope = median(slopes);
    let heights: Vec<f64> = points.iter().map(|[date, distance]| distance - slope * date).collect();
    let usual = median(heights.clone());
    let gaps: Vec<f64> = heights.iter().map(|height| (height - usual).abs()).collect();
    let limit = OUTLYING * least.max(NORMAL_SPREAD * median(gaps.clone()));
    let mut far: Vec<usize> = (0..points.len()).filter(|&point| gaps[point] > limit).collect();
    far.sort_by(|&a, &b| gaps[b].total_cmp(&gaps[a]));
    far
}
