//! Whole jobs on trees that are searched in regions.

use crate::data::simulate;
use crate::methods::search;
use crate::testing::*;
use crate::*;

const TAXA: usize = search::divided::WHOLE_BALANCED_TAXA + 100;

fn balanced_criteria() -> [Options; 2] {
    [
        Options { balanced: true, ..Options::default() },
        Options { criterion: Criterion::BalancedMinimumEvolution, ..Options::default() },
    ]
}

#[test]
fn the_score_is_that_of_the_written_tree_and_beats_the_start_at_any_thread_count() {
    let distances = simulate::alignment(TAXA, 150, 2).distances(&DistanceOptions::default()).unwrap();
    for options in balanced_criteria() {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| infer(&distances, &options).unwrap())
        };
        let (best, other) = (on(1), on(3));
        assert_eq!((&best.tree, best.score), (&other.tree, other.score));
        assert_close(fit(&distances, &best.tree, &options).unwrap().score, best.score, 1e-7 * best.score);
        let start = infer(&distances, &Options { search: Search::None, ..options.clone() }).unwrap();
        assert!(best.score < 0.999 * start.score, "{} {}", best.score, start.score);
    }
}

/// Rates differ so much between lineages that the start has many wrong splits.
#[test]
fn an_additive_matrix_gives_back_its_tree_from_upgma() {
    let truth = simulate::tree(TAXA, false, &mut random(1));
    let distances = Distances::new(
        simulate::names(TAXA),
        crate::data::tree::path_lengths::path_matrix(&truth.topology, &truth.lengths),
    );
    let truth = Tree::from_phylogram(&truth, &distances.names);
    assert!(
        compare(&build(&distances, Method::Upgma, &Options::default()).unwrap().tree, &truth).unwrap().robinson_foulds
            > 100
    );
    for options in balanced_criteria() {
        let best = infer(&distances, &Options { start: Some(Start::Method(Method::Upgma)), ..options }).unwrap();
        assert_eq!(compare(&best.tree, &truth).unwrap().robinson_foulds, 0);
    }
}
