use super::*;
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
    Alignment::new(crate::simulate::names(rows.len()), rows.iter().map(|row| row.as_bytes().to_vec()).collect())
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
