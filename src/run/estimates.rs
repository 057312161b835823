//! How well the data determine the fitted lengths.

use faer::Mat;

use super::{BranchEstimate, Run};
use crate::error::{Result, some_names};
use crate::fit::weighted::undetermined;
use crate::fit::{clock, dense};
use crate::matrix::Problem;
use crate::matrix::triangle::pairs;
use crate::plan::Lengths;
use crate::tree::{Embedding, Topology};
use crate::warning::WarningKind;

impl Run<'_> {
    pub(super) fn warn_of_undetermined(&mut self, problem: &Problem<'_>, embedding: &Embedding) -> Result<()> {
        if problem.missing == 0 {
            return Ok(());
        }
        let tree = &embedding.binary;
        let open = match self.plan.lengths {
            Lengths::Kept | Lengths::Balanced => return Ok(()),
            Lengths::Clock => clock::undetermined(&problem.with_root(), &tree.topology, &embedding.fixed),
            Lengths::Weighted(_) | Lengths::Generalised => {
                undetermined(&problem.evenly_weighted(), tree, &embedding.fixed)?
            }
        };
        if let Some(&smallest) = open.iter().min_by_key(|&&branch| tree.topology.size(2 * branch as u32)) {
            let message = format!(
                "the missing distances leave {} branch lengths undetermined, such as the one to {}; other values fit as well",
                open.len(),
                some_names(&smaller_side(&tree.topology, smallest, &problem.distances.names))
            );
            self.warnings.add(WarningKind::Undetermined, message);
        }
        Ok(())
    }

    /// `normal` is the generalised fit's; a weighted fit forms its own if standard errors were asked for.
    pub(super) fn estimates(
        &mut self,
        problem: &Problem<'_>,
        embedding: &Embedding,
        normal: Option<Mat<f64>>,
        sum_of_squares: f64,
    ) -> Result<Vec<BranchEstimate>> {
        let tree = &embedding.binary;
        let is_generalised = normal.is_some();
        let free: Vec<usize> = (0..embedding.fixed.len()).filter(|&branch| !embedding.fixed[branch]).collect();
        let (normal, scale) = match normal {
            Some(normal) => (normal, problem.unit * problem.unit),
            None if !self.plan.standard_errors => return Ok(Vec::new()),
            None => {
                let variance = self.residual_variance(problem, free.len(), sum_of_squares);
                (dense::weighted_normal(problem, &tree.topology), variance / problem.weight_unit())
            }
        };
        let inverse = dense::covariances(&normal, &embedding.fixed)?;
        let fingerprints = tree.topology.fingerprints();
        let mut estimates = Vec::with_capacity(free.len());
        for &branch in &free {
            let others = if is_generalised { &free[..] } else { &[] };
            estimates.push(BranchEstimate {
                taxa: smaller_side(&tree.topology, branch, &problem.distances.names),
                length: tree.lengths[branch] * problem.unit,
                variance: scale * inverse[(branch, branch)],
                covariances: others.iter().map(|&other| scale * inverse[(other, branch)]).collect(),
                fingerprint: fingerprints[branch],
            });
        }
        Ok(estimates)
    }

    /// The variance of a distance of weight 1. Unless variances were given, weights are only relative, and the
    /// residuals set their scale.
    fn residual_variance(&mut self, problem: &Problem<'_>, lengths: usize, sum_of_squares: f64) -> f64 {
        if self.plan.weighting.is_absolute() {
            return 1.0;
        }
        let known = pairs(problem.taxa()) - problem.missing;
        if known <= lengths {
            let message = "there are no more distances than lengths, so no residuals are left to estimate standard errors from; give --variances";
            self.warnings.add(WarningKind::Undetermined, message);
            return f64::NAN;
        }
        sum_of_squares / (known - lengths) as f64
    }
}

/// The names on the smaller side of a branch, or below it if the tree has a root.
fn smaller_side(topology: &Topology, branch: usize, names: &[String]) -> Vec<String> {
    let clade = topology.clade(branch);
    let root = topology.tips() - names.len();
    let is_inside = root > 0 || 2 * clade.len() <= names.len();
    let taxa = topology.taxa.iter().enumerate().filter(|(position, _)| clade.contains(position) == is_inside);
    taxa.map(|(_, &taxon)| names[taxon as usize - root].clone()).collect()
}
