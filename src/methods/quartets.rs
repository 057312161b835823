//! Local support from distances: the share of the quartets around a branch whose four-point sums agree with it.
//!
//! A quartet has one tip from each of the four subtrees around the branch. As under balanced weights, a tip counts half as
//! much for each node on the way to it.

use crate::base::{Monitor, Result, parallel};
use crate::data::{BranchNumber, Embedding, Tree};
use crate::methods::placement::Witnesses;
use crate::methods::placement::leaves::Witness;

/// Returns the distances from a taxon to some others, with NaN for a missing one.
pub(crate) type Row<'a> = dyn Fn(usize, &[usize]) -> Vec<f64> + Sync + 'a;

/// Returns the tree with its local support. `taxa` has the number by which `row` knows each tip, from left to right.
pub(crate) fn supported_tree(tree: &Tree, taxa: &[usize], row: &Row<'_>, monitor: &Monitor) -> Result<Tree> {
    let embedding = Embedding::new(tree, &(0..taxa.len()).collect::<Vec<_>>(), false);
    let binary = &embedding.binary;
    let witnesses = Witnesses::new(binary, |tip| taxa[tip]);
    let shares = parallel::map(0..binary.lengths.len(), 16, |branch| {
        let [below, above] = [branch.down(), branch.up()].map(|arc| binary.topology.arcs[arc]);
        if below.is_tip() || above.is_tip() || binary.lengths[branch] == 0.0 || monitor.is_cancelled() {
            return None;
        }
        let ([a, b], [c, d]) = (below.next, above.next);
        agreeing_share(&[a, b, c, d].map(|arc| witnesses.of(arc, &binary.lengths)), row)
    });
    monitor.check()?;
    Ok(embedding.with_support(tree, &shares))
}

/// The first two subtrees are on one side of the branch. Returns nothing if no quartet has all its distances.
fn agreeing_share(subtrees: &[Vec<Witness>; 4], row: &Row<'_>) -> Option<f64> {
    let between = |first: usize, second: usize| -> Vec<Vec<f64>> {
        let others: Vec<usize> = subtrees[second].iter().map(|witness| witness.taxon).collect();
        subtrees[first].iter().map(|witness| row(witness.taxon, &others)).collect()
    };
    let [ab, ac, ad, bc, bd, cd] = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]].map(|[i, j]| between(i, j));
    let (mut agreeing, mut total) = (0.0, 0.0);
    for (a, first) in subtrees[0].iter().enumerate() {
        for (b, second) in subtrees[1].iter().enumerate() {
            for (c, third) in subtrees[2].iter().enumerate() {
                for (d, fourth) in subtrees[3].iter().enumerate() {
                    let sums = [ab[a][b] + cd[c][d], ac[a][c] + bd[b][d], ad[a][d] + bc[b][c]];
                    if !sums.iter().any(|sum| sum.is_nan()) {
                        let weight = first.share * second.share * third.share * fourth.share;
                        agreeing += weight * vote(sums);
                        total += weight;
                    }
                }
            }
        }
    }
    (total > 0.0).then(|| agreeing / total)
}

/// Returns 1 if the first of three sums is the least, and 0 if another is. Those that tie for the least share the vote.
fn vote([own, second, third]: [f64; 3]) -> f64 {
    /// Sums that differ by less than this share differ only by rounding.
    const TIE: f64 = 1e-12;
    let margin = TIE * own;
    if second.min(third) < own - margin {
        return 0.0;
    }
    1.0 / f64::from(1 + u8::from(second <= own + margin) + u8::from(third <= own + margin))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::newick;

    /// The tips are a to e, whose distances are those of the tree but for the `changes`.
    fn labels(changes: &[(usize, usize, f64)]) -> Vec<Option<f64>> {
        let tree = newick("((a:1,b:1):1,c:1,(d:1,e:1):1);");
        let paths = tree.path_lengths().unwrap().subset(&["a", "b", "c", "d", "e"]).unwrap();
        let distance = |i: usize, j: usize| {
            let change = changes.iter().find(|change| (change.0, change.1) == (i.min(j), i.max(j)));
            change.map_or(paths.get(i, j).unwrap(), |change| change.2)
        };
        let row = |taxon: usize, others: &[usize]| others.iter().map(|&other| distance(taxon, other)).collect();
        let labelled = supported_tree(&tree, &[0, 1, 2, 3, 4], &row, &Monitor::default()).unwrap();
        [1, 5].map(|node| labelled.nodes()[node].support()).into()
    }

    #[test]
    fn a_quartet_that_disagrees_costs_its_share_and_a_tie_half_of_that() {
        assert_eq!(labels(&[]), [Some(100.0), Some(100.0)]);
        // Around (a,b) the quartets are abcd and abce, and around (d,e) acde and bcde.
        assert_eq!(labels(&[(0, 3, 1.0)]), [Some(50.0), Some(50.0)]);
        assert_eq!(labels(&[(0, 3, 2.0)]), [Some(75.0), Some(75.0)]);
    }

    #[test]
    fn quartets_with_a_missing_distance_do_not_count() {
        assert_eq!(labels(&[(0, 3, f64::NAN)]), [Some(100.0), Some(100.0)]);
        assert_eq!(labels(&[(0, 1, f64::NAN)]), [None, Some(100.0)]);
    }
}
