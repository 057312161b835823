//! Searches in windows, against the true tree and against the search of the whole matrix.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use super::misplaced::resettled;
use crate::data::{Phylogram, Tree, simulate};
use crate::testing::{assert_close, random};
use crate::{
    Alignment, DistanceOptions, Error, Evidence, Fitted, Input, Monitor, Options, Progress, compare, infer,
    infer_in_windows,
};

/// Each branch changes its share of the sites, to any of the `symbols`.
fn evolved(tree: &Phylogram, sites: usize, symbols: &[u8], seed: u64) -> Vec<Vec<u8>> {
    let random = &mut random(seed);
    let anchor: Vec<u8> = (0..sites).map(|_| symbols[random.below(symbols.len())]).collect();
    let mut below: Vec<Vec<u8>> = Vec::new();
    for (&parent, &length) in tree.topology.parents.iter().zip(&tree.lengths) {
        let mut row = below.get(parent as usize).unwrap_or(&anchor).clone();
        for symbol in &mut row {
            if random.uniform() < length {
                *symbol = symbols[random.below(symbols.len())];
            }
        }
        below.push(row);
    }
    let row = |position: u32| {
        if position == 0 { &anchor } else { &below[tree.topology.tip_branches[position as usize] as usize] }
    };
    tree.topology.positions().into_iter().map(|position| row(position).clone()).collect()
}

fn evidence(rows: Vec<Vec<u8>>) -> Evidence {
    let alignment = Alignment::new(simulate::names(rows.len()), rows).unwrap();
    Evidence::new(vec![Input::Alignment(alignment)], &DistanceOptions::default()).unwrap()
}

fn simulated(taxa: usize, symbols: &[u8], seed: u64) -> (Evidence, Tree) {
    let tree = simulate::tree(taxa, false, &mut random(seed));
    (evidence(evolved(&tree, 600, symbols, seed)), Tree::from_phylogram(&tree, &simulate::names(taxa)))
}

fn windowed(size: usize) -> Options {
    Options { accurate: true, window: Some(size), ..Options::default() }
}

fn on_threads(threads: usize, evidence: &Evidence, options: &Options) -> Fitted {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    pool.install(|| infer_in_windows(evidence, options)).unwrap()
}

#[test]
fn windows_of_a_tenth_find_as_much_of_the_true_tree_as_the_whole_search() {
    for (seed, symbols) in [(1, &b"ACGT"[..]), (2, b"0123")] {
        let (evidence, truth) = simulated(600, symbols, seed);
        let distances = evidence.alignment().unwrap().distances(&DistanceOptions::default()).unwrap();
        let whole = infer(&distances, &Options { accurate: true, ..Options::default() }).unwrap();
        let best = on_threads(3, &evidence, &windowed(60));
        let [own, other] = [&best, &whole].map(|fitted| compare(&fitted.tree, &truth).unwrap().robinson_foulds);
        assert!(own <= other + 12 && other < 200, "{own} against {other}");
        assert!((best.tree.length() / whole.tree.length() - 1.0).abs() < 0.01);
        assert!((best.percent_standard_deviation / whole.percent_standard_deviation - 1.0).abs() < 0.25);
        assert_eq!(best.refinement.is_some(), seed == 1);
        assert_eq!(on_threads(1, &evidence, &windowed(60)).tree, best.tree);
    }
}

#[test]
fn copies_end_beside_their_originals_however_few_sequences_differ() {
    for distinct in [1, 2, 3, 5, 70] {
        let mut tree = simulate::tree(distinct.max(4), false, &mut random(1));
        tree.lengths.fill(0.05);
        let originals = evolved(&tree, 300, b"ACGT", 1);
        let best = infer_in_windows(
            &evidence((0..150).map(|taxon| originals[taxon % distinct].clone()).collect()),
            &windowed(20),
        );
        let paths = best.unwrap().tree.path_lengths().unwrap().subset(&simulate::names(150)).unwrap();
        for (i, j) in (0..150).flat_map(|i| (0..i).map(move |j| (i, j))) {
            assert_eq!(paths.get(i, j) < Some(1e-9), i % distinct == j % distinct, "{distinct}: {i} {j}");
        }
    }
}

#[test]
fn fragments_that_overlap_only_each_other_join_and_a_blank_is_named() {
    let tree = simulate::tree(200, false, &mut random(4));
    let mut rows = evolved(&tree, 900, b"ACGT", 4);
    for (taxon, row) in rows.iter_mut().enumerate() {
        let known = match taxon {
            0..3 => 600..900,
            3 => 300..800,
            _ => 0..600,
        };
        *row = (0..900).map(|site| if known.contains(&site) { row[site] } else { b'-' }).collect();
    }
    assert_eq!(infer_in_windows(&evidence(rows.clone()), &windowed(20)).unwrap().tree.taxa().len(), 200);
    rows[7].fill(b'-');
    let error = infer_in_windows(&evidence(rows), &windowed(20)).unwrap_err().to_string();
    assert!(error.contains(&format!("'{}'", simulate::names(200)[7])), "{error}");
}

#[test]
fn misplaced_tips_go_back_to_their_relatives() {
    let (taxa, names) = (400, simulate::names(400));
    let mut truth = simulate::tree(taxa, false, &mut random(5));
    truth.lengths.iter_mut().for_each(|length| *length += 0.01);
    let evidence = evidence(evolved(&truth, 2000, b"ACGT", 5));
    let mut arena = truth.arena();
    let tips: Vec<usize> = (0..arena.taxa.len()).filter(|&arc| (1..taxa as u32).contains(&arena.taxa[arc])).collect();
    for step in 0..15 {
        let (first, second) = (tips[13 * step], tips[13 * step + 200]);
        arena.taxa.swap(first, second);
        for tip in [first, second] {
            arena.lengths[tip / 2] = 0.3;
        }
    }
    let (spoilt, distinct) = (arena.finish(), (0..taxa).collect::<Vec<_>>());
    let mended =
        evidence.with_source(|source| Ok(resettled(source, &spoilt, &distinct, 100, &Monitor::default()))).unwrap();
    let named = |tree: &Phylogram| Tree::from_phylogram(tree, &names);
    let [before, after] = [&spoilt, &mended].map(|tree| compare(&named(tree), &named(&truth)).unwrap().robinson_foulds);
    assert!(4 * after < before, "{after} against {before}");
}

#[test]
fn a_run_that_is_stopped_in_any_pass_resumes_to_the_same_tree() {
    let (evidence, _) = simulated(300, b"ACGT", 3);
    let folder = tempfile::tempdir().unwrap();
    let options = Options { checkpoint: Some(folder.path().join("run.checkpoint")), ..windowed(30) };
    let expected = infer_in_windows(&evidence, &windowed(30)).unwrap();
    let mut stops = 0;
    let resumed = loop {
        // Each run ends one pass, and is stopped in the next.
        let (stopper, passes) = (Arc::new(OnceLock::<Monitor>::new()), AtomicUsize::new(0));
        let shared = stopper.clone();
        let monitor = Monitor::new(move |progress| {
            let is_pass = matches!(progress, Progress::Windows { done, total, .. } if done == total)
                || matches!(progress, Progress::Refinement { .. });
            if is_pass && passes.fetch_add(1, Ordering::Relaxed) == 1 {
                shared.get().unwrap().cancel();
            }
        });
        let monitor = stopper.get_or_init(|| monitor).clone();
        match infer_in_windows(&evidence, &Options { monitor, ..options.clone() }) {
            Err(Error::Cancelled) if stops < 40 => stops += 1,
            outcome => break outcome.unwrap(),
        }
    };
    assert!(stops >= 5, "{stops}");
    assert_eq!(resumed.tree, expected.tree);
    assert_eq!(format!("{:?}", resumed.refinement), format!("{:?}", expected.refinement));
    let (same_names, _) = simulated(300, b"ACGT", 4);
    for (evidence, seed) in [(&evidence, 1), (&same_names, 0)] {
        let error = infer_in_windows(evidence, &Options { seed, ..options.clone() }).unwrap_err();
        assert!(error.to_string().contains("other data or other settings"), "{error}");
    }
}

#[test]
fn the_order_of_the_sequences_does_not_matter() {
    // So few sites that another order of joining would give another tree.
    let rows = evolved(&simulate::tree(200, false, &mut random(7)), 100, b"ACGT", 7);
    let (names, reversed) = simulate::names(200).into_iter().zip(rows.clone()).rev().unzip();
    let reversed = Input::Alignment(Alignment::new(names, reversed).unwrap());
    let reversed = Evidence::new(vec![reversed], &DistanceOptions::default()).unwrap();
    let [first, second] = [evidence(rows), reversed].map(|data| infer_in_windows(&data, &windowed(20)).unwrap().tree);
    assert_eq!(compare(&first, &second).unwrap().robinson_foulds, 0);
}

#[test]
fn groups_with_no_distance_between_them_are_refused() {
    let tree = simulate::tree(300, false, &mut random(6));
    let mut rows = evolved(&tree, 800, b"ACGT", 6);
    for (taxon, row) in rows.iter_mut().enumerate() {
        row[400 * (taxon % 2)..][..400].fill(b'-');
    }
    let error = infer_in_windows(&evidence(rows), &windowed(20)).unwrap_err().to_string();
    assert!(error.contains("no distance to any of the rest") && error.contains("146 more"), "{error}");
}

#[test]
fn relatives_in_a_star_find_each_other() {
    // A founder, and lineages of three that share one change and have one each of their own.
    const LINEAGES: usize = 150;
    let mut rows = vec![vec![b'0'; 4 * LINEAGES]; 1 + 3 * LINEAGES];
    for (taxon, row) in rows[1..].iter_mut().enumerate() {
        row[4 * (taxon / 3)] = b'1';
        row[4 * (taxon / 3) + 1 + taxon % 3] = b'1';
    }
    let best = infer_in_windows(&evidence(rows), &windowed(20)).unwrap();
    assert_close(best.tree.length(), 1.0, 1e-6);
}
