//! The lengths of the old tree, in the unit of the distances.

use super::{OldAndNewTaxa, Parameters};
use crate::base::{Error, Result, WarningKind, Warnings, parallel, rough};
use crate::data::tree::path_lengths::PathLengths;
use crate::data::{DistanceSource, Embedding, NONE, Phylogram, Tree};
use crate::methods::placement::Leaves;
use crate::methods::placement::lengths::Fit;
use crate::methods::placement::place::place;

/// The leaves of a window of the fit. Larger ones cost more, and hardly place better.
const WINDOW: usize = 400;
/// A tree's lengths are in the unit of the distances if they are within this factor of the fitted ones. Those of a
/// likelihood program are often a third longer.
const SAME_UNIT: f64 = 1.6;
/// And if, brought to one scale, the paths between neighbours differ by less than this share.
const SAME_SHAPE: f64 = 0.35;

pub(super) struct Lengths {
    /// The tree that taxa are placed on.
    pub measured: Tree,
    /// The tree that they are then put on, at the same shares of its branches.
    pub written: Tree,
    /// Whether that has other lengths than the given one.
    pub are_new: bool,
    /// What the lengths of new branches are multiplied by, to be in the unit of the written tree.
    pub conversion: f64,
}

pub(super) fn lengths(
    parameters: &Parameters<'_>,
    source: &DistanceSource<'_>,
    tree: &Tree,
    taxa_sets: &OldAndNewTaxa,
    warnings: &mut Warnings,
) -> Result<Lengths> {
    // Only the tips with data are measured. The branches to the others keep their proportions.
    let in_source: Vec<usize> = taxa_sets.old.iter().flatten().copied().collect();
    let mut numbers = 0..;
    let tips: Vec<Option<usize>> = taxa_sets.old.iter().map(|taxon| taxon.and_then(|_| numbers.next())).collect();
    let embedding = Embedding::of_some(tree, &tips, false);
    let mut given = embedding.binary.clone();
    given.raise_negative_lengths();
    let with = |lengths: &[f64], factor: f64| {
        let mut changed = embedding.relength(tree, lengths);
        for node in (1..tree.nodes.len()).filter(|&node| embedding.branches[node] == NONE) {
            changed.nodes[node].length = Some(factor * tree.nodes[node].length.unwrap_or(0.0).max(0.0));
        }
        changed
    };
    let kept = |measured: Tree| Ok(Lengths { measured, written: tree.clone(), are_new: false, conversion: 1.0 });
    let lengths_check = tree.check_lengths();
    let has_lengths = lengths_check.is_ok() && given.lengths.iter().any(|&length| length > 0.0);
    let is_kept = parameters.keeps_lengths;
    if (is_kept && !has_lengths) || (has_lengths && taxa_sets.new.is_empty()) {
        lengths_check?;
        return kept(with(&given.lengths, 1.0));
    }
    let neighbours = Neighbours(given.topology.taxa.iter().map(|&tip| in_source[tip as usize]).collect());
    let fitted = if neighbours.have_distances(source) {
        let mut fitted = given.clone().scaled(0.0);
        let fit = Fit { source, size: WINDOW, power: parameters.power, is_balanced: true, monitor: parameters.monitor };
        fit.run(&mut fitted, &embedding.fixed, |tip| in_source[tip])?;
        fitted
    } else if has_lengths {
        given.clone().scaled(best_scale(parameters.power, source, &given, &in_source, &taxa_sets.new))
    } else {
        return Err(Error::Data(
            "the tree has no lengths above zero, and the data have too few distances among its taxa to fit any; \
             give those too, or a tree with lengths, or pass --keep-lengths if all are zero"
                .into(),
        ));
    };
    let (factor, mismatch) = if has_lengths { neighbours.compare(&given, &fitted) } else { (0.0, 1.0) };
    let is_same_unit = (1.0 / SAME_UNIT..=SAME_UNIT).contains(&factor);
    if is_kept {
        if is_same_unit || !factor.is_normal() {
            return kept(with(&given.lengths, 1.0));
        }
        let message = format!(
            "the tree's lengths are in another unit (the distances are {} times as long), so those of the new branches \
             were converted to it",
            rough(factor)
        );
        warnings.add(WarningKind::Estimated, message);
        let measured = with(&given.scaled(factor).lengths, factor);
        return Ok(Lengths { measured, written: tree.clone(), are_new: false, conversion: 1.0 / factor });
    }
    let mut measured = with(&fitted.lengths, factor);
    // Lengths by likelihood take the place of all these, whatever they were.
    if has_lengths && !parameters.replaces_lengths {
        let fault = if !is_same_unit {
            format!("are in another unit (the distances are {} times as long)", rough(factor))
        } else if mismatch > SAME_SHAPE {
            "do not match the distances".to_owned()
        } else {
            return kept(measured);
        };
        let mut message = format!("the tree's lengths {fault}, so they were fitted anew; --keep-lengths keeps them");
        if source.has_sequences() {
            message += ", and --lengths likelihood suits a tree from --accurate or another likelihood program";
        }
        warnings.add(WarningKind::Estimated, message);
    }
    measured.round_lengths();
    Ok(Lengths { written: measured.clone(), measured, are_new: true, conversion: 1.0 })
}

/// The distance source's number for each position. The paths from each tip to the next cover the tree twice.
struct Neighbours(Vec<usize>);

impl Neighbours {
    /// Whether most of them have.
    fn have_distances(&self, source: &DistanceSource<'_>) -> bool {
        let known = self.0.windows(2).filter(|pair| !source.row(pair[0], &pair[1..])[0].is_nan());
        2 * known.count() >= self.0.len() - 1
    }

    /// The factor from the given paths to the fitted ones, and the share of those that it does not explain.
    fn compare(&self, given: &Phylogram, fitted: &Phylogram) -> (f64, f64) {
        let [given, fitted] = [given, fitted].map(|tree| {
            let paths = PathLengths::<f64>::new(&tree.topology, &tree.lengths);
            (1..self.0.len()).map(|position| paths.between(position - 1, position)).collect::<Vec<f64>>()
        });
        let total: f64 = fitted.iter().sum();
        let factor = total / given.iter().sum::<f64>();
        let unexplained: f64 = given.iter().zip(&fitted).map(|(given, fitted)| (fitted - factor * given).abs()).sum();
        (factor, unexplained / total)
    }
}

/// With only new against old taxa, the factor on all lengths under which a sample of the new ones fits best.
fn best_scale(power: f64, source: &DistanceSource<'_>, tree: &Phylogram, old: &[usize], new: &[usize]) -> f64 {
    const SAMPLE: usize = 16;
    /// The search looks at so many steps on each side of the best factor so far, and then at finer ones.
    const STEPS: i32 = 4;
    /// From steps of a factor of 4 down to the precision of written distances.
    const REFINEMENTS: i32 = 13;
    let leaves = Leaves::of_taxa(old.iter().copied().map(Some));
    let sample = new.iter().step_by(new.len().div_ceil(SAMPLE).max(1));
    let rows: Vec<Vec<f64>> = sample.map(|&taxon| leaves.row(source, taxon)).collect();
    let misfit = |factor: f64| {
        let scaled = tree.clone().scaled(factor);
        let spots = parallel::map(&rows, 1, |row| place(&scaled, row, power));
        spots.iter().flatten().map(super::checks::misfit).sum::<f64>()
    };
    let farthest = rows.iter().flatten().copied().fold(0.0, f64::max);
    let mut best = (misfit(1.0), 1.0);
    let mut centre = farthest / tree.topology.depths(&tree.lengths).iter().map(|depth| depth[0]).fold(0.0, f64::max);
    for refinement in 0..REFINEMENTS {
        let step = 4f64.ln() / f64::from(STEPS).powi(refinement);
        for factor in (-STEPS..=STEPS).map(|steps| centre * (f64::from(steps) * step).exp()) {
            let own = misfit(factor);
            // Where the distances do not tell, the tree's own unit stays.
            if factor > 0.0 && own < best.0 - 1e-12 {
                best = (own, factor);
            }
        }
        centre = best.1;
    }
    best.1
}
