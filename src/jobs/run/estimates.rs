//! How well the data determine the fitted lengths.

use super::BranchEstimate;
use crate::base::{Result, Square, WarningKind, Warnings, some_names};
use crate::data::{BranchNumber, Embedding, Phylogram, Problem, Topology, Triangle, pairs};
use crate::jobs::plan::{Factors, Lengths, Plan};
use crate::methods::fit::weighted::{sum_of_squares, undetermined};
use crate::methods::fit::{clock, dense};

pub(super) fn warn_of_undetermined(
    plan: &Plan<'_>,
    problem: &Problem<'_>,
    embedding: &Embedding,
    warnings: &mut Warnings,
) -> Result<()> {
    if problem.missing == 0 {
        return Ok(());
    }
    let tree = &embedding.binary;
    let open = match plan.lengths {
        Lengths::Kept | Lengths::Balanced => return Ok(()),
        Lengths::Clock => clock::undetermined(&problem.with_root(), &tree.topology, &embedding.fixed),
        Lengths::Weighted(_) | Lengths::Generalised => {
            undetermined(&problem.evenly_weighted(), tree, &embedding.fixed)?
        }
    };
    if let Some(&smallest) = open.iter().min_by_key(|&&branch| tree.topology.size(branch.down() as u32)) {
        let message = format!(
            "the missing distances leave {} branch lengths undetermined, such as the one to {}; other values fit as well",
            open.len(),
            some_names(&smaller_side(&tree.topology, smallest, &problem.distances.names))
        );
        warnings.add(WarningKind::Undetermined, message);
    }
    Ok(())
}

/// `normal` is the generalised fit's; a weighted fit forms its own if standard errors were asked for.
pub(super) fn estimates(
    plan: &Plan<'_>,
    problem: &Problem<'_>,
    embedding: &Embedding,
    normal: Option<Square>,
    warnings: &mut Warnings,
) -> Result<Vec<BranchEstimate>> {
    let tree = &embedding.binary;
    let is_generalised = normal.is_some();
    let free: Vec<usize> = (0..embedding.fixed.len()).filter(|&branch| !embedding.fixed[branch]).collect();
    let covariances = match normal {
        Some(normal) => {
            dense::covariances(&normal, &embedding.fixed).map(|inverse| inverse.scaled(problem.unit * problem.unit))
        }
        None if !plan.standard_errors => return Ok(Vec::new()),
        None => weighted_covariances(plan, problem, embedding, free.len(), warnings)?,
    };
    let covariances = covariances.unwrap_or_else(|| {
        let message = "the distances leave some branch lengths undetermined, so none has a standard error; supply the missing ones";
        warnings.add(WarningKind::Undetermined, message);
        Square::from_fn(embedding.fixed.len(), |_, _| f64::NAN)
    });
    let fingerprints = tree.topology.fingerprints();
    let mut estimates = Vec::with_capacity(free.len());
    for &branch in &free {
        let others = if is_generalised { &free[..] } else { &[] };
        estimates.push(BranchEstimate {
            taxa: smaller_side(&tree.topology, branch, &problem.distances.names),
            length: tree.lengths[branch] * problem.unit,
            variance: covariances[(branch, branch)],
            covariances: others.iter().map(|&other| covariances[(other, branch)]).collect(),
            fingerprint: fingerprints[branch],
        });
    }
    Ok(estimates)
}

/// The covariances of weighted lengths. Given variances are taken as known. Otherwise a distance's variance is
/// proportional to the inverse of its weight before any balancing, and the residuals set the scale.
fn weighted_covariances(
    plan: &Plan<'_>,
    problem: &Problem<'_>,
    embedding: &Embedding,
    lengths: usize,
    warnings: &mut Warnings,
) -> Result<Option<Square>> {
    let tree = &embedding.binary;
    let normal = dense::weighted_normal(problem, &tree.topology);
    let Some(inverse) = dense::covariances(&normal, &embedding.fixed) else { return Ok(None) };
    let are_known = matches!(plan.weighting.factors, Factors::Variances(_));
    let power = if are_known { 0.0 } else { plan.weighting.power };
    let precisions = plan.problem_with_power(problem.distances, power, warnings)?;
    let variance = if are_known { 1.0 } else { residual_variance(&precisions, tree, lengths, warnings) };
    let scale = variance / problem.weight_unit();
    if !plan.weighting.is_balanced && power == plan.weighting.power {
        return Ok(Some(inverse.scaled(scale)));
    }
    // Where the weights are not the inverse variances, it takes the sandwich M^-1 (A'W V W A) M^-1.
    let units = problem.weight_unit() / precisions.weight_unit();
    let ratio = |i, j| match precisions.pair(i, j).1 {
        0.0 => 0.0,
        precision => units * problem.pair(i, j).1 / precision,
    };
    let filling = dense::weighted_normal(&problem.reweighted(Triangle::from_fn(problem.taxa(), ratio)), &tree.topology);
    Ok(Some(inverse.transposed_times(&filling.transposed_times(&inverse)).scaled(scale)))
}

/// The variance of a distance of weight 1.
fn residual_variance(problem: &Problem<'_>, tree: &Phylogram, lengths: usize, warnings: &mut Warnings) -> f64 {
    let known = pairs(problem.taxa()) - problem.missing;
    if known <= lengths {
        let message = "there are no more distances than lengths, so no residuals are left to estimate standard errors from; give --variances";
        warnings.add(WarningKind::Undetermined, message);
        return f64::NAN;
    }
    problem.unscale(sum_of_squares(problem, tree)) / (known - lengths) as f64
}

/// The names on the smaller side of a branch, or below it if the tree has a root.
fn smaller_side(topology: &Topology, branch: usize, names: &[String]) -> Vec<String> {
    let clade = topology.clade(branch);
    let root = topology.tips() - names.len();
    let is_inside = root > 0 || 2 * clade.len() <= names.len();
    let taxa = topology.taxa.iter().enumerate().filter(|(position, _)| clade.contains(position) == is_inside);
    taxa.map(|(_, &taxon)| names[taxon as usize - root].clone()).collect()
}
