//! Passes over the regions of a tree, and the model that is estimated between them.

mod stored;

use std::collections::HashSet;

use super::distance::LONGEST;
use super::lanes::Lanes;
use super::model::Rates;
use super::patterns::{Codes, Patterns};
use super::process::{Ancestor, Chances, Process, STRETCH, Substitution};
use super::region::{self, Effort};
use super::whole::{Ancestors, Whole};
use super::window::Window;
use super::{Journal, Refinement, site_rates};
use crate::distance::Model;
use crate::error::Result;
use crate::monitor::{Monitor, Progress};
use crate::parallel;
use crate::search::climb::Limits;
use crate::tree::Phylogram;
use crate::tree::constraint::Constraint;
use crate::tree::partition::{Cutter, OVERGROWN, PATCH_PART, Region};

/// No branch is shorter than so many changes in the whole alignment. Where no site decides between three ways to join
/// four subtrees, the one in which a change is least unlikely then wins, and that is more often the true one.
const LEAST_CHANGES: f64 = 0.25;
/// A branch that ends within this factor of the shortest has no length.
const NO_LENGTH: f64 = 1.5;
/// A move must gain this much log-likelihood, and more than the rounding of so much for each site.
const LEAST_GAIN: f64 = 0.005;
const SITE_NOISE: f64 = 2e-7;
/// The factors by which the exchange rates are probed: on the first tree, and after its interchanges.
const FIRST_PROBES: &[f64] = &[2.5, 1.5];
const SECOND_PROBES: &[f64] = &[1.3];
/// Under classes of rates the shape and the lengths of long branches pull at each other, and settle only slowly.
const CLASS_ESTIMATES: usize = 3;
/// Of regrafts. Clean data need three; neighbouring regions can undo each other's moves for ever.
const MOST_PASSES: usize = 12;
/// A pass looks at the branches within so many steps of what the last one changed or could not see across.
const REOPENED: usize = 2;

/// The size of regions. Large ones find better trees on noisy data, and small ones fill more cores.
fn region_leaves(taxa: usize) -> usize {
    const REGIONS: usize = 8;
    const LEAST: usize = 128;
    const MOST: usize = 1024;
    (taxa / REGIONS).clamp(LEAST, MOST)
}

pub(super) struct Passes<'a, const S: usize> {
    patterns: &'a Patterns,
    constraint: &'a Constraint,
    monitor: &'a Monitor,
    tree: Phylogram,
    cutter: Cutter,
    model: Rates<S>,
    substitution: Substitution<S>,
    classes: usize,
    site_rates: Vec<Lanes>,
    shape: f64,
    shortest: f64,
    least_gain: f64,
    /// The splits that the last pass neither made nor had as borders.
    settled: HashSet<u128>,
    passes: usize,
    moves: usize,
}

/// The best tree that moves from `tree` lead to, and how it was found. A protein matrix that the user `named` is kept.
pub(super) fn refine<const S: usize>(
    patterns: &Patterns,
    tree: Phylogram,
    named: Option<Model>,
    limits: Limits<'_>,
    journal: Journal<'_>,
) -> Result<(Phylogram, Refinement)> {
    let candidates = Rates::<S>::candidates(patterns, named);
    let mut search = Passes::new(patterns, tree, candidates[0].clone(), limits);
    let steps = steps(search.classes, &candidates);
    let mut done = journal.earlier.map_or(0, |mut words| search.restore(&mut words));
    while let Some(step) = steps.get(done) {
        done += 1;
        match *step {
            Step::Estimate(candidates, factors) => search.estimate(candidates, factors),
            Step::Pass(effort) => {
                if search.pass(effort) == 0 && effort == Effort::Regrafts {
                    done = steps.len();
                }
            }
        }
        if let Some(keeper) = journal.keeper
            && !limits.monitor.is_cancelled()
        {
            keeper(&|words| search.store(done, words))?;
        }
    }
    let refinement = Refinement {
        matrix: search.model.table,
        has_observed_frequencies: search.model.has_observed_frequencies,
        exchanges: search.model.exchanges.clone(),
        frequencies: search.model.frequencies.to_vec(),
        gamma_shape: search.shape,
        rate_classes: search.classes,
        sequences: patterns.rows.len(),
        patterns: patterns.count,
        passes: search.passes,
        moves: search.moves,
        log_likelihood: search.whole().log_likelihood(),
    };
    for length in &mut search.tree.lengths {
        if *length <= NO_LENGTH * search.shortest {
            *length = 0.0;
        }
    }
    Ok((search.tree, refinement))
}

enum Step<'a, const S: usize> {
    Pass(Effort),
    Estimate(&'a [Rates<S>], &'a [f64]),
}

/// The last ones are left out once a pass of regrafts makes no move.
fn steps<const S: usize>(classes: usize, candidates: &[Rates<S>]) -> Vec<Step<'_, S>> {
    let mut steps =
        vec![Step::Pass(Effort::Lengths), Step::Estimate(candidates, FIRST_PROBES), Step::Pass(Effort::Lengths)];
    if classes > 1 {
        for _ in 0..CLASS_ESTIMATES {
            steps.extend([Step::Estimate(&[], &[]), Step::Pass(Effort::Interchanges)]);
        }
    }
    steps.extend([Step::Pass(Effort::Interchanges), Step::Estimate(&[], SECOND_PROBES)]);
    steps.extend((0..MOST_PASSES).map(|_| Step::Pass(Effort::Regrafts)));
    steps
}

/// The most memory that [`refine`] takes, for a tree with these `lengths` if they are known.
pub(super) fn bytes<const S: usize>(patterns: &Patterns, lengths: &[f64], threads: usize) -> f64 {
    /// What a window needs for its trials, counted in branches.
    const SCRATCH: usize = 24;
    let (taxa, blocks) = (patterns.rows.len(), patterns.weights.len());
    let leaves = region_leaves(taxa);
    let entries = blocks * site_rates::classes(patterns, lengths);
    // A thread that waits for the stretches of a long alignment can begin another region.
    let at_once = if entries > STRETCH { taxa } else { taxa.min(threads * OVERGROWN * leaves) };
    // The smallest regions lie around an earlier border, and each border has an ancestor at both ends.
    let borders = taxa * PATCH_PART / leaves;
    let branches = 2 * at_once + SCRATCH * at_once.div_ceil(leaves) + 2 * borders;
    let entry_bytes = branches * (size_of::<Ancestor<S>>() + size_of::<Chances<S>>());
    entry_bytes as f64 * entries as f64 + (taxa * blocks * size_of::<Codes>()) as f64
}

impl<'a, const S: usize> Passes<'a, S> {
    fn new(patterns: &'a Patterns, tree: Phylogram, model: Rates<S>, limits: Limits<'a>) -> Self {
        let sites = patterns.sites as f64;
        let classes = site_rates::classes(patterns, &tree.lengths);
        let mut search = Self {
            patterns,
            constraint: limits.constraint,
            monitor: limits.monitor,
            tree,
            cutter: Cutter::new(region_leaves(patterns.rows.len())),
            substitution: model.substitution(),
            model,
            classes,
            site_rates: vec![Lanes::ONE; classes * patterns.weights.len()],
            shape: site_rates::SHAPES[1],
            shortest: LEAST_CHANGES / sites,
            least_gain: LEAST_GAIN + SITE_NOISE * sites,
            settled: HashSet::new(),
            passes: 0,
            moves: 0,
        };
        search.stretch(1.0);
        search
    }

    fn whole(&self) -> Whole<'_, S> {
        let process = Process {
            substitution: &self.substitution,
            classes: self.classes,
            rates: &self.site_rates,
            weights: &self.patterns.weights,
            shortest: self.shortest,
        };
        Whole { tree: &self.tree, patterns: self.patterns, process }
    }

    /// Multiplies the lengths, and keeps them within their bounds.
    fn stretch(&mut self, factor: f64) {
        for length in &mut self.tree.lengths {
            *length = (*length * factor).clamp(self.shortest, LONGEST);
        }
    }

    /// Renews the rates of the sites and then the model. For DNA, `factors` are the probes of its exchange rates. For
    /// protein, the best of any `candidates` is taken.
    fn estimate(&mut self, candidates: &[Rates<S>], factors: &[f64]) {
        if self.monitor.is_cancelled() {
            return;
        }
        let site_rates::SiteRates { rates, stretch, shape } = site_rates::estimate(self.whole());
        self.site_rates = rates;
        self.shape = shape;
        self.stretch(stretch);
        if self.model.table.is_none() {
            let mut model = self.model.clone();
            model.fit_exchanges(self.whole(), factors);
            self.model = model;
        } else if !candidates.is_empty() {
            self.model = Rates::choose(candidates, self.whole());
        }
        self.substitution = self.model.substitution();
        self.settled.clear();
    }

    /// Searches all regions side by side, each with the rest of the tree as it was. Returns the number of moves.
    fn pass(&mut self, effort: Effort) -> usize {
        if self.monitor.is_cancelled() {
            return 0;
        }
        let partition = self.cutter.cut(&self.tree);
        let borders = partition.borders();
        let splits = self.tree.topology.fingerprints();
        let mut open: Vec<bool> = splits.iter().map(|split| !self.settled.contains(split)).collect();
        for _ in 0..REOPENED {
            open = self.tree.topology.widened(&open);
        }
        let ancestors = self.whole().ancestors(&borders);
        let keys = self.constraint.arc_keys(&self.tree.topology);
        let versions = parallel::map(&partition.regions, 1, |region| {
            self.search(region, &self.constraint.within(&keys, region), &ancestors, effort, &open)
        });
        let changed = versions.iter().enumerate().filter_map(|(number, version)| Some((number, &version.as_ref()?.0)));
        self.tree = partition.grafted(&self.tree, changed);
        self.stretch(1.0);
        let moves = versions.iter().flatten().map(|version| version.1).sum();
        self.settled.clear();
        if effort > Effort::Lengths {
            self.settled.extend(&splits);
            for border in borders {
                self.settled.remove(&splits[border]);
            }
        }
        self.passes += 1;
        self.moves += moves;
        self.monitor.report(Progress::Refinement { passes: self.passes, moves: self.moves });
        moves
    }

    /// A region's new tree and the moves that made it, unless it has no `open` branch.
    fn search(
        &self,
        region: &Region,
        constraint: &Constraint,
        ancestors: &Ancestors<S>,
        effort: Effort,
        open: &[bool],
    ) -> Option<(Phylogram, usize)> {
        let open: Vec<bool> = region.branches.iter().map(|&branch| open[branch]).collect();
        if !open.contains(&true) || self.monitor.is_cancelled() {
            return None;
        }
        let process = self.whole().process;
        let mut window = Window::new(process, &region.tree, constraint, |leaf| {
            let arc = region.leaves[leaf];
            ancestors.get(&arc).cloned().unwrap_or_else(|| {
                let mut tip = process.blank_ancestor();
                let row = &self.patterns.rows[self.tree.topology.taxon(arc) as usize];
                process.tip(row, &self.patterns.allowing, &mut tip);
                tip
            })
        });
        let moves = region::search(&mut window, effort, open, self.least_gain, self.monitor);
        // The regions on both sides of a border fit its length, so each gets half its way.
        for branch in 0..window.branches() {
            let arc = window.outward(branch);
            if window.is_leaf(arc) && ancestors.contains_key(&region.leaves[window.arena.taxa[arc as usize] as usize]) {
                let length = window.arena.length_mut(arc);
                *length = 0.5 * (*length + region.tree.lengths[branch as usize]);
            }
        }
        Some((window.arena.finish(), moves))
    }
}
