//! The residual pass for a tree whose order the matrix does not have. One such pass is quicker than rearranging the matrix.

use super::ordered::Ordered;
use crate::base::simd::sum;
use crate::base::vectorised;
use crate::compute::backend::Sums;
use crate::data::Phylogram;
use crate::data::tree::path_lengths::PathLengths;

/// This is Bryant and Waddell's CalculateAd as they give it, so the pairs within a clade are added and then subtracted.
/// That suits the weights that a GPU takes, but not the far wider range that `split_sums` allows.
pub(super) fn residuals(matrix: &Ordered<f64>, tree: &Phylogram) -> Sums {
    let topology = &tree.topology;
    let (size, paths) = (topology.tips(), PathLengths::<f64>::new(topology, &tree.lengths));
    let by_taxon = topology.positions();
    let positions: Vec<u32> = matrix.taxa().iter().map(|&taxon| by_taxon[taxon as usize]).collect();
    // By position: one row's paths and terms, and the sum of each tip's terms.
    let (mut row, mut terms, mut tips) = (vec![0.0; size], vec![0.0; size], vec![0.0; size]);
    // By branch: the pairs whose paths turn at the node below it.
    let mut turning = vec![0.0; topology.branches()];
    let mut sum_of_squares = 0.0;
    vectorised(
        #[inline(always)]
        || {
            for (i, own) in positions.iter().map(|&own| own as usize).enumerate().take(size - 1) {
                // The taxa before this one in the matrix have no terms either, since their own were cleared in turn.
                terms[own] = 0.0;
                paths.whole_row(own, &mut row);
                let ((distances, weights), mut squares) = (matrix.from(i, i + 1), 0.0);
                for ((&other, distance), weight) in positions[i + 1..].iter().zip(distances).zip(weights) {
                    let error = distance - row[other as usize];
                    terms[other as usize] = weight * error;
                    tips[other as usize] += weight * error;
                    squares += weight * error * error;
                }
                sum_of_squares += squares;
                topology.each_run(
                    own,
                    #[inline(always)]
                    |run, branch| {
                        let total = sum(&terms[run]);
                        tips[own] += total;
                        if let Some(turning) = turning.get_mut(branch as usize) {
                            *turning += total;
                        }
                    },
                );
            }
        },
    );
    let mut splits = vec![0.0; topology.branches()];
    for branch in (0..splits.len()).rev() {
        splits[branch] = match topology.children(branch) {
            Some([light, heavy]) => splits[light] + splits[heavy] - 2.0 * turning[branch],
            None => tips[topology.clade(branch).start],
        };
    }
    Sums { splits, sum_of_squares }
}
