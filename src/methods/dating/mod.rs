//! Time trees: one rate, and a date for every node, from the lengths of a tree and the dates of its tips.

mod barrier;
mod checks;
mod result;
mod roots;
mod springs;
mod ties;

pub use self::result::Dating;
pub(crate) use self::ties::Ties;

use self::barrier::Solution;
use crate::base::names::first_repeat;
use crate::base::{Error, NameIndex, Result, Warnings, parallel};
use crate::data::{Dates, Span, Tree};

/// The rate is at least so many mean branches in the whole time of sampling. It ends there only if there is no clock.
const LEAST_RATE: f64 = 1e-3;
/// So many of the roots that are best without the bounds are tried with them.
const ROOT_TRIALS: usize = 16;
/// Ties are reordered until that gains less than this share of the misfit, which takes about three times.
const SLIGHT_GAIN: f64 = 1e-3;
const MOST_REORDERINGS: usize = 6;

/// The units in which a tree is solved, so that its numbers are near 1.
struct Scale {
    length: f64,
    first_date: f64,
    years: f64,
}

impl Scale {
    /// `tree` has lengths.
    fn new(tree: &Tree, spans: &[Span]) -> Result<Self> {
        let (first_date, years) = time_of_sampling(spans)?;
        let total: f64 = tree.nodes[1..].iter().filter_map(|node| node.length).map(|length| length.max(0.0)).sum();
        if total == 0.0 {
            return Err(Error::Data("the taxa do not differ at all, so they have no rate".into()));
        }
        Ok(Self { length: total / (tree.nodes.len() - 1) as f64, first_date, years })
    }

    fn length(&self, length: Option<f64>) -> f64 {
        length.unwrap_or(0.0).max(0.0) / self.length
    }

    fn span(&self, Span { earliest, latest }: Span) -> Span {
        Span { earliest: (earliest - self.first_date) / self.years, latest: (latest - self.first_date) / self.years }
    }

    fn date(&self, solution: &Solution, node: usize) -> f64 {
        self.first_date + self.years * solution.places[node] / solution.rate
    }

    fn rate(&self, solution: &Solution) -> f64 {
        solution.rate * self.length / self.years
    }
}

/// When the first taxon had been sampled for certain, and how many years later another had not.
fn time_of_sampling(spans: &[Span]) -> Result<(f64, f64)> {
    let known = || spans.iter().filter(|span| span.middle().is_some());
    let first_date = known().map(|span| span.latest).fold(f64::INFINITY, f64::min);
    let years = known().map(|span| span.earliest).fold(f64::NEG_INFINITY, f64::max) - first_date;
    if years <= 0.0 {
        let message = "a rate needs taxa that were sampled at different times, and these dates are missing, equal or \
                       overlapping; for tips of one age, use --clock";
        return Err(Error::Data(message.into()));
    }
    Ok((first_date, years))
}

/// Refuses dates that could date no tree of these taxa, before there is one.
pub(crate) fn check(dates: &Dates, taxa: &[String]) -> Result<()> {
    if taxa.len() < 3 {
        return Err(Error::Data("a rate and a root need at least three taxa".into()));
    }
    if let Some((_, again)) = first_repeat(&dates.taxa) {
        return Err(Error::Data(format!("'{}' has two dates; remove one", dates.taxa[again])));
    }
    let entries = NameIndex::new(&dates.taxa).find_all(taxa).into_iter().flatten();
    let spans: Vec<Span> = entries.map(|entry| dates.spans[entry]).collect();
    if spans.is_empty()
        && let Some(dated) = dates.taxa.first()
    {
        let taxon = &taxa[0];
        return Err(Error::Data(format!("no taxon has a date: the dates have names such as '{dated}', not '{taxon}'")));
    }
    time_of_sampling(&spans).map(drop)
}

fn root_children(tree: &Tree) -> [usize; 2] {
    let second = (2..tree.nodes.len()).find(|&node| tree.nodes[node].parent == Some(0));
    [1, second.expect("a rooted tree has two sides")]
}

/// By node; inner nodes and taxa without a date get an unknown one.
fn spans_by_node(tree: &Tree, dates: &Dates) -> Vec<Span> {
    let mut spans = vec![Span::UNKNOWN; tree.nodes.len()];
    for (tip, entry) in tree.tips().zip(NameIndex::new(&dates.taxa).find_all(&tree.taxa())) {
        if let Some(entry) = entry {
            spans[tip] = dates.spans[entry];
        }
    }
    spans
}

/// A tree with its root and its dates.
struct Solved {
    tree: Tree,
    spans: Vec<Span>,
    solution: Solution,
}

/// The tree with no single children, and a root that has two.
fn with_plain_root(tree: &Tree) -> Result<Tree> {
    tree.check_lengths()?;
    let has_single_children = tree.children().iter().any(|below| below.len() == 1);
    let tree = if has_single_children { tree.pruned(&tree.taxa())? } else { tree.clone() };
    Ok(if tree.is_rooted() { tree } else { tree.rooted_above(1) })
}

fn middles(tree: &Tree, dates: &Dates, scale: &Scale) -> Vec<Option<f64>> {
    spans_by_node(tree, dates).into_iter().map(|span| scale.span(span).middle()).collect()
}

/// `tree` has a plain root, which stays on its branch if it `is_rooted`.
fn solve_as_it_is(tree: &Tree, dates: &Dates, scale: &Scale, is_rooted: bool) -> Solved {
    let mut candidates = vec![1];
    if !is_rooted {
        let middles = middles(tree, dates, scale);
        let scores = roots::scores(tree, &middles, scale);
        let mut dated_below: Vec<usize> = middles.iter().map(|middle| usize::from(middle.is_some())).collect();
        for (node, parent) in tree.branches().rev() {
            dated_below[parent] += dated_below[node];
        }
        // With no date on one side, a root fits no better than one at the other end of its branch.
        candidates = (1..tree.nodes.len()).filter(|&node| (1..dated_below[0]).contains(&dated_below[node])).collect();
        candidates.sort_by(|&a, &b| scores[a].total_cmp(&scores[b]));
        candidates.truncate(ROOT_TRIALS);
    }
    let trials = parallel::map(candidates, 1, |node| {
        let tree = if tree.nodes[node].parent == Some(0) { tree.clone() } else { tree.rooted_above(node) };
        let spans = spans_by_node(&tree, dates);
        let scaled: Vec<Span> = spans.iter().map(|&span| scale.span(span)).collect();
        let solution = barrier::solve(&tree, &scaled, scale);
        Solved { tree, spans, solution }
    });
    let best = trials.into_iter().min_by(|a, b| a.solution.sum_of_squares.total_cmp(&b.solution.sum_of_squares));
    best.expect("a tree has a branch")
}

/// As [`solve_as_it_is`]; but what any `ties` hold together is also put in the order of time.
fn solve(tree: &Tree, dates: &Dates, scale: &Scale, is_rooted: bool, ties: Option<&Ties>) -> Solved {
    let mut best = solve_as_it_is(tree, dates, scale, is_rooted);
    let Some(ties) = ties else { return best };
    for _ in 0..MOST_REORDERINGS {
        let reordered = ties::in_order_of_time(&best.tree, &best.solution, scale, ties);
        let next = solve_as_it_is(&reordered, dates, scale, is_rooted);
        if next.solution.sum_of_squares > (1.0 - SLIGHT_GAIN) * best.solution.sum_of_squares {
            break;
        }
        best = next;
    }
    best
}

/// The time tree, with lengths in years. A tree that a search made comes with its `ties`.
pub(crate) fn date(
    tree: &Tree,
    dates: &Dates,
    ties: Option<Ties>,
    seed: u64,
    warnings: &mut Warnings,
) -> Result<(Tree, Dating)> {
    let was_rooted = tree.is_rooted();
    let plain = with_plain_root(tree)?;
    let scale = Scale::new(&plain, &spans_by_node(&plain, dates))?;
    let Solved { tree: mut rooted, spans, solution } = solve(&plain, dates, &scale, was_rooted, ties.as_ref());
    let dated = time_tree(&rooted, &spans, &scale, &solution);
    share_root_branch(&mut rooted, &dated);
    let dating = Dating {
        rate: scale.rate(&solution),
        root_date: scale.date(&solution, 0),
        chance_without_clock: checks::chance_without_clock(
            &plain,
            &middles(&plain, dates, &scale),
            &scale,
            was_rooted,
            seed,
        ),
        outliers: outliers(&rooted, dates, &scale, scale.rate(&solution), was_rooted),
        undated: tree.clone(),
        rooted,
        ties,
        replicates: Vec::new(),
        spans,
        was_rooted,
    };
    dating.warn(solution.rate < 2.0 * LEAST_RATE, warnings);
    Ok((dated, dating))
}

/// `rooted` and `rate` are what all the dates give.
fn outliers(rooted: &Tree, dates: &Dates, scale: &Scale, rate: f64, was_rooted: bool) -> Vec<String> {
    /// Remote dates that change the rate by this factor have drawn the root astray. Others are the best guide to it.
    const DISTORTION: f64 = 1.5;
    let mut tree = rooted.clone();
    if let Some(near) = checks::without_remote(dates)
        && let Ok(scale) = Scale::new(rooted, &spans_by_node(rooted, &near))
    {
        let solved = solve_as_it_is(rooted, &near, &scale, was_rooted);
        if (scale.rate(&solved.solution) / rate).ln().abs() > DISTORTION.ln() {
            let dated = time_tree(&solved.tree, &solved.spans, &scale, &solved.solution);
            tree = solved.tree;
            share_root_branch(&mut tree, &dated);
        }
    }
    let (spans, depths) = (spans_by_node(&tree, dates), tree.depths());
    let (mut names, mut points) = (Vec::new(), Vec::new());
    for tip in tree.tips() {
        if let Some(date) = spans[tip].middle() {
            names.push(tree.nodes[tip].name());
            points.push([date, depths[tip]]);
        }
    }
    checks::outliers(&points, scale.length).into_iter().map(|point| names[point].to_owned()).collect()
}

fn time_tree(tree: &Tree, spans: &[Span], scale: &Scale, solution: &Solution) -> Tree {
    /// The bounds leave this much of a mean branch where there should be nothing.
    const RESIDUE: f64 = 1e-5;
    let mut dates: Vec<f64> = (0..spans.len()).map(|node| scale.date(solution, node)).collect();
    for (node, parent) in tree.branches() {
        if tree.is_tip(node) {
            dates[node] = dates[node].clamp(spans[node].earliest, spans[node].latest);
        } else if solution.places[node] - solution.places[parent] < RESIDUE {
            dates[node] = dates[parent];
        }
    }
    let mut dated = tree.clone();
    dated.nodes[0].length = None;
    for (node, parent) in tree.branches() {
        dated.nodes[node].length = Some((dates[node] - dates[parent]).max(0.0));
    }
    for (node, date) in dated.nodes.iter_mut().zip(dates) {
        node.date = Some(date);
    }
    dated.round_lengths();
    dated
}

/// Puts the root where on its branch the dates have it.
fn share_root_branch(rooted: &mut Tree, dated: &Tree) {
    let sides = root_children(rooted);
    let [years, lengths] = [dated, rooted].map(|tree| sides.map(|side| tree.nodes[side].length.unwrap_or(0.0)));
    if years[0] + years[1] > 0.0 {
        for (side, own) in sides.into_iter().zip(years) {
            rooted.nodes[side].length = Some((lengths[0] + lengths[1]) * own / (years[0] + years[1]));
        }
    }
}

#[cfg(test)]
mod tests;
