use super::*;
use crate::data::alignment::{Alphabet, Model};
use crate::testing::assert_close;

const DNA: [&str; 3] = [
    "ACGTACGTTAGCCGATAGGCTTAACCGGATATCGCGAT-NACGTTGCAAGT",
    "acgcacguuaaccgauaggcuugaccguauaucgugaucaacguagcaag-",
    "GCGTATGTTAGCCGRTAGGATTAACCGGATATCGCGATCAACCTTGCAAGT",
];
const PROTEIN: [&str; 2] = [
    "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQAPILSRVGDGTQDNLSG-EKAV",
    "MKSAYLAKQREISFIKNHFARQLQEKLGLVEVQGPLLSKVGDGXQDDLSGAERAV",
];

fn alignment(rows: &[&str]) -> Alignment {
    Alignment::new(crate::data::simulate::names(rows.len()), rows.iter().map(|row| row.as_bytes().to_vec()).collect())
        .unwrap()
}

fn first_pair(rows: &[&str], model: Model, gamma: Option<f64>) -> Option<f64> {
    alignment(rows).distances(&DistanceOptions { model: Some(model), gamma, ..Default::default() }).unwrap().get(0, 1)
}

/// The values are those of ape 5.7's `dist.dna`.
#[test]
fn dna_models_agree_with_ape() {
    let cases = [
        (Model::P, None, 0.125),
        (Model::Jc69, None, 0.13674116759547),
        (Model::K2p, None, 0.13856026983816),
        (Model::F84, None, 0.13857566430537),
        (Model::Tn93, None, 0.13863869956927),
        (Model::LogDet, None, 0.14373389183647),
        (Model::Jc69, Some(0.5), 0.165),
        (Model::K2p, Some(0.5), 0.17265229733752),
        (Model::Tn93, Some(0.5), 0.17301628525718),
    ];
    for (model, gamma, expected) in cases {
        assert_close(first_pair(&DNA, model, gamma).unwrap(), expected, 1e-12);
    }
    let complete =
        alignment(&DNA).distances(&DistanceOptions { complete_deletion: true, ..Default::default() }).unwrap();
    assert_close(complete.get(0, 1).unwrap(), 0.14185171603704, 1e-12);
}

/// The values maximise the likelihood in R, with phangorn's matrices and `optimize`. phangorn's own
/// `dist.ml` stops earlier, and is within 1e-4 of them.
#[test]
fn protein_models_agree_with_an_independent_optimiser() {
    for (model, plain, gamma) in
        [(Model::Lg, 0.2855576, 0.3140333), (Model::Wag, 0.2759301, 0.3012037), (Model::Jtt, 0.2897364, 0.3181282)]
    {
        assert_close(first_pair(&PROTEIN, model, None).unwrap(), plain, 2e-7);
        assert_close(first_pair(&PROTEIN, model, Some(0.8)).unwrap(), gamma, 2e-7);
    }
    let p: f64 = 14.0 / 53.0;
    assert_close(first_pair(&PROTEIN, Model::P, None).unwrap(), p, 1e-15);
    assert_close(first_pair(&PROTEIN, Model::Poisson, None).unwrap(), -(1.0 - p).ln(), 1e-15);
    assert_close(first_pair(&PROTEIN, Model::Kimura, None).unwrap(), -(1.0 - p - 0.2 * p * p).ln(), 1e-15);
}

#[test]
fn saturated_and_disjoint_pairs_are_missing() {
    for model in [Model::Jc69, Model::K2p, Model::F84, Model::Tn93, Model::LogDet] {
        assert_eq!(first_pair(&["ACGTACGT", "CGTACGTA"], model, None), None, "{model:?}");
        assert_eq!(first_pair(&["ACGT----", "----ACGT"], model, None), None, "{model:?}");
    }
    assert_eq!(first_pair(&["WWWWEEEE", "DDDDFFFF"], Model::Lg, None), None);
}

#[test]
fn absent_bases_are_no_obstacle() {
    for model in [Model::F84, Model::Tn93] {
        assert!(first_pair(&["AAGGAAGGAAGG", "AAGGAAGGAAGA"], model, None).unwrap() > 1.0 / 12.0);
    }
}

#[test]
fn a_model_that_does_not_suit_is_refused() {
    let refusal = |model, gamma| {
        alignment(&DNA)
            .distances(&DistanceOptions { model: Some(model), gamma, ..Default::default() })
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(Model::Lg, None).contains("the sequences are DNA"));
    assert!(refusal(Model::LogDet, Some(1.0)).contains("no gamma rates"));
}

/// Copies of one sequence of 1,000 sites, each known only within its range.
fn fragments(ranges: &[std::ops::Range<usize>], min_overlap: Option<usize>) -> Distances {
    let row = |range: &std::ops::Range<usize>| {
        (0..1000).map(|site| if range.contains(&site) { b"ACGT"[site % 4] } else { b'-' }).collect()
    };
    let alignment =
        Alignment::new(crate::data::simulate::names(ranges.len()), ranges.iter().map(row).collect()).unwrap();
    alignment.distances(&DistanceOptions { min_overlap, ..Default::default() }).unwrap()
}

#[test]
fn a_short_overlap_is_missing_and_a_short_sequence_is_never_at_zero() {
    let ranges = [0..1000, 0..1000, 0..550, 451..1000, 450..1000, 10..50];
    let default = fragments(&ranges, None);
    assert_eq!((default.get(2, 3), default.get(2, 4), default.get(0, 2)), (None, Some(0.0), Some(0.0)));
    assert_eq!((default.get(0, 5), default.get(3, 5)), (Some(0.5 / 40.0), None));
    let [missing, short] = default.notices() else { panic!("{:?}", default.notices()) };
    assert!(missing.message.starts_with("3 pairs") && missing.message.contains("'t2' and 't3' with 99"), "{missing}");
    assert!(short.message.contains("sequences of 't5' are"), "{short}");
    let given = fragments(&ranges, Some(99));
    assert_eq!((given.get(2, 3), given.get(0, 5)), (Some(0.0), None));
    assert_eq!(fragments(&ranges, Some(0)).get(0, 5), Some(0.0));
}

proptest::proptest! {
    #![proptest_config(crate::testing::config(60))]

    #[test]
    fn exactly_the_pairs_below_the_overlap_are_missing(taxa in 2..30usize, sites in 1..300usize, least in 1..150usize, seed in 0..1000u64) {
        let random = &mut crate::testing::random(seed);
        let mut row = |_| {
            let gaps = random.uniform().powi(3);
            (0..sites).map(|_| if random.uniform() < gaps { b'-' } else { b'A' }).collect::<Vec<u8>>()
        };
        let rows: Vec<Vec<u8>> = (0..taxa).map(&mut row).collect();
        let options = DistanceOptions { min_overlap: Some(least), model: Some(Model::P), ..Default::default() };
        let distances = Alignment::new(crate::data::simulate::names(taxa), rows.clone()).unwrap().distances(&options).unwrap();
        for (i, j) in (0..taxa).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let shared = (0..sites).filter(|&site| rows[i][site] == b'A' && rows[j][site] == b'A').count();
            proptest::prop_assert_eq!(distances.get(i, j).is_none(), shared < least);
        }
    }
}

/// The chances of change over a distance `t`, from a Taylor series of the rate matrix and repeated squaring.
fn chances(table: &rate_tables::RateTable, t: f64) -> Vec<Vec<f64>> {
    let square = |cell: &dyn Fn(usize, usize) -> f64| (0..20).map(|a| (0..20).map(|b| cell(a, b)).collect()).collect();
    let product = |x: &Vec<Vec<f64>>, y: &Vec<Vec<f64>>| square(&|a, b| (0..20).map(|k| x[a][k] * y[k][b]).sum());
    let total: f64 = table.frequencies.iter().sum();
    let rate = |a: usize, b: usize| {
        let (high, low) = (a.max(b), a.min(b));
        if a == b { 0.0 } else { table.exchanges[high * (high - 1) / 2 + low] * table.frequencies[b] / total }
    };
    let leaving = |a: usize| (0..20).map(|b| rate(a, b)).sum::<f64>();
    let mean: f64 = (0..20).map(|a| table.frequencies[a] / total * leaving(a)).sum();
    let step = square(&|a, b| t / 256.0 / mean * if a == b { -leaving(a) } else { rate(a, b) });
    let mut series: Vec<Vec<f64>> = square(&|a, b| f64::from(a == b));
    for order in (1..10).rev() {
        let higher = product(&step, &series);
        series = square(&|a, b| f64::from(a == b) + higher[a][b] / f64::from(order));
    }
    (0..8).fold(series, |half, _| product(&half, &half))
}

/// From one difference in 3,000 sites to near saturation, which crosses every window that real data reach.
#[test]
fn protein_distances_are_at_the_peak_of_the_likelihood() {
    let (random, table, letters) = (&mut crate::testing::random(1), &rate_tables::WAG, Alphabet::Protein.letters());
    let mut longest: f64 = 0.0;
    for step in 0..40 {
        let changes = chances(table, 0.001 * 1.25f64.powi(step));
        let mut site = |_| {
            let (a, mut left) = (random.below(20), random.uniform());
            let is_drawn = |&b: &usize| {
                left -= changes[a][b];
                left < 0.0
            };
            [a, (0..20).find(is_drawn).unwrap_or(a)]
        };
        let sites: Vec<[usize; 2]> = (0..3000).map(&mut site).collect();
        let rows = [0, 1].map(|row| sites.iter().map(|site| char::from(letters[site[row]])).collect::<String>());
        let found = first_pair(&[&rows[0], &rows[1]], Model::Wag, None).unwrap();
        if found > 0.0 {
            let [below, at, above] = [0.9995, 1.0, 1.0005].map(|factor| {
                let changes = chances(table, factor * found);
                sites.iter().map(|&[a, b]| changes[a][b].ln()).sum::<f64>()
            });
            // The vertex of the parabola, as a share of the distance.
            assert_close(0.00025 * (above - below) / (2.0 * at - above - below), 0.0, 1e-6);
            longest = longest.max(found);
        }
    }
    assert!(longest > 4.0);
}
