//! `--verify`: what a device says of sites and candidates, against what the CPU's kernels give.

use super::{Change, LoadedRegion};
use crate::base::Result;
use crate::compute::backend::pruning::{Candidate, MOST_PLACES, Margins, Round, SLIGHT_GAIN, Verdict};
use crate::data::{ArcNumber, Phylogram};
use crate::methods::likelihood::gene;
use crate::methods::likelihood::quartet::Quartet;
use crate::methods::likelihood::search::regraft::{Reach, Regraft};
use crate::methods::likelihood::traversal::Whole;
use crate::methods::likelihood::window::Window;
use crate::methods::verify::{compare, mismatch};

/// Of each kind of candidate in a round, so many are judged again, and the changes of so many of those are made.
const JUDGED: usize = 24;
const MADE: usize = 2;

pub(super) fn check_sites(whole: Whole<'_>, found: &[f64]) -> Result<()> {
    /// What rounding can add to a site's log-likelihood at each branch.
    const BRANCH_ERROR: f64 = 2e-6;
    let tolerance = BRANCH_ERROR * (whole.tree.lengths.len() as f64 + 100.0);
    let expected = whole.site_log_likelihoods();
    for (&found, expected) in found.iter().zip(expected) {
        compare("the log-likelihood of a site", found, expected, tolerance)?;
    }
    Ok(())
}

impl LoadedRegion<'_> {
    fn window(&self, tree: &Phylogram) -> Window<'_> {
        Window::new(self.borders, self.leaves, tree, self.constraint, self.least_changes)
    }

    fn on_cpu(&self, tree: &Phylogram) -> f64 {
        let mut window = self.window(tree);
        window.log_likelihood(window.outward(0))
    }

    pub(super) fn check_round(&self, round: &Round<'_>, log_likelihood: f64, verdicts: &[Verdict]) -> Result<()> {
        let (tree, noise) = (round.tree, gene::noise(self.borders.whole.genes));
        let present = self.on_cpu(tree);
        let error = 10.0 * noise * (tree.lengths.len() as f64).sqrt();
        compare("the log-likelihood of a tree", log_likelihood, present, 0.01 + error)?;
        // The last step of a fit is taken on trust, on either side.
        let tolerance = 3.0 * SLIGHT_GAIN + error;
        let mut twin = Twin::new(self.window(tree), round);
        let kinds = [Candidate::Length(0), Candidate::Quartet(0), Candidate::Regraft(0)];
        for kind in kinds.iter().map(std::mem::discriminant) {
            let mut all: Vec<_> = round.candidates.iter().copied().zip(verdicts).collect();
            all.retain(|(candidate, _)| std::mem::discriminant(candidate) == kind);
            let sample: Vec<_> = all.iter().copied().step_by(all.len().div_ceil(JUDGED).max(1)).collect();
            twin.check(&sample, tolerance)?;
            let mut changes: Vec<Change> = Vec::new();
            for &(candidate, verdict) in &sample {
                changes.extend((0..verdict.ways.len()).filter_map(|way| Change::new(tree, candidate, verdict, way)));
            }
            changes.sort_by(|a, b| b.gain.abs().total_cmp(&a.gain.abs()));
            // The largest changes show a fault best, and the middle ones are typical.
            for change in changes.iter().step_by(changes.len().div_ceil(MADE).max(1)) {
                let mut arena = tree.arena();
                change.apply(&tree.topology, &mut arena);
                let gain = self.on_cpu(&arena.finish()) - present;
                let [found, expected] = [change.gain, gain].map(|gain| gain.max(twin.lowest_gain));
                compare("the gain of a change of the tree", found, expected, tolerance + 1e-4 * expected.abs())?;
            }
        }
        Ok(())
    }
}

/// Judges candidates as the CPU's own search does, but changes nothing.
struct Twin<'a> {
    window: Window<'a>,
    quartet: Quartet,
    regraft: Regraft,
    margins: Margins,
    /// All gains below this count as equal.
    lowest_gain: f64,
}

impl<'a> Twin<'a> {
    fn new(mut window: Window<'a>, round: &Round<'_>) -> Self {
        let (mut quartet, regraft) = (Quartet::new(&mut window), Regraft::new(&mut window, Reach::NEAR));
        quartet.polish_gain = round.margins.polish_gain.into();
        quartet.hopeless = round.margins.hopeless.into();
        // Across branches of no length a site can be impossible. It then loses more than this, but how much more depends on
        // where its partials met their floor.
        let lowest_gain = if round.tree.lengths.contains(&0.0) { -20.0 } else { f64::NEG_INFINITY };
        Self { window, quartet, regraft, margins: round.margins, lowest_gain }
    }

    /// Returns the gain that a candidate has on the device and on the CPU, unless the two do not compare.
    fn gains(&mut self, candidate: Candidate, verdict: &Verdict) -> Option<[f64; 2]> {
        let found = verdict.ways.map(|way| f64::from(way.height) - f64::from(verdict.present));
        let window = &mut self.window;
        match candidate {
            Candidate::Length(arc) => {
                let present = window.log_likelihood(window.outward(arc.branch() as u32));
                Some([found[0], window.likeliest_length(arc.branch() as u32).log_likelihood - present])
            }
            Candidate::Quartet(arc) => {
                let present = window.log_likelihood(arc);
                let heights = self.quartet.log_likelihoods(window, arc, self.margins.shortfall.into());
                let untried =
                    if self.margins.clearly_worse > 0.0 { self.quartet.untried(window, arc) } else { [false; 3] };
                // Each side's sum over the rivals that it has tried.
                let mut sums = [0.0; 2];
                for way in 1..heights.len() {
                    if verdict.ways[way].was_tried() {
                        sums[0] += found[way].max(self.lowest_gain);
                    }
                    if !untried[way] {
                        sums[1] += (heights[way] - present).max(self.lowest_gain);
                    }
                }
                Some(sums)
            }
            Candidate::Regraft(stem) => {
                let floor = -2.0 * Reach::NEAR.polish_margin;
                let expected = self.regraft.best_gain(window, stem).unwrap_or(floor);
                (found[0].max(expected) > floor).then_some([found[0].max(floor), expected])
            }
        }
    }

    fn check(&mut self, sample: &[(Candidate, &Verdict)], tolerance: f64) -> Result<()> {
        let (mut gains, mut places) = (Vec::new(), Vec::new());
        for &(candidate, verdict) in sample {
            let is_regraft = matches!(candidate, Candidate::Regraft(_));
            // The CPU's walk has no such bound.
            if is_regraft && verdict.places as usize >= MOST_PLACES {
                continue;
            }
            gains.extend(self.gains(candidate, verdict));
            if is_regraft {
                places.push([f64::from(verdict.places), self.regraft.places as f64]);
            }
        }
        check_most("the number of places that a regraft tried", places, 0.5)?;
        check_most("the gain of a candidate", gains, tolerance)
    }
}

/// Takes pairs of what the device found and what the CPU did. Rounding can tip a fit or a walk at one of its margins, so a
/// few may differ.
fn check_most(what: &str, mut pairs: Vec<[f64; 2]>, tolerance: f64) -> Result<()> {
    const ALLOWED: usize = 2;
    const ALLOWED_PART: usize = 4;
    let allowed = ALLOWED.max(pairs.len() / ALLOWED_PART);
    pairs.retain(|[found, expected]| (found - expected).abs() > tolerance + 1e-4 * expected.abs());
    match pairs.get(allowed) {
        Some(&[found, expected]) => Err(mismatch(what, found, expected)),
        None => Ok(()),
    }
}
