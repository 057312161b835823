use proptest::prelude::*;

use super::result::DOUBTFUL_CHANCE;
use super::*;
use crate::base::Random;
use crate::data::simulate;
use crate::testing::{assert_close, config, newick, random};
use crate::{Metadata, Options, WarningKind, compare};

const RATE: f64 = 0.004;
const ROOT_DATE: f64 = 1990.5;

/// A rooted tree, and the dates at which a clock puts its tips.
fn clock_like(taxa: usize, is_ladder: bool, random: &mut Random) -> (Tree, Dates) {
    let unrooted = Tree::from_phylogram(&simulate::tree(taxa, is_ladder, random), &simulate::names(taxa));
    let tree = unrooted.rooted_above(1 + random.below(unrooted.nodes.len() - 1));
    let (depths, mut dates) = (tree.depths(), Dates::default());
    for tip in tree.tips() {
        let date = ROOT_DATE + depths[tip] / RATE;
        dates.insert(tree.nodes[tip].name(), date, date).unwrap();
    }
    (tree, dates)
}

fn unrooted(tree: &Tree) -> Tree {
    let names = tree.owned_taxa();
    Tree::from_phylogram(
        &crate::data::tree::Embedding::new(tree, &(0..names.len()).collect::<Vec<_>>(), false).binary,
        &names,
    )
}

fn dated(tree: &Tree, dates: &Dates) -> (Tree, Dating, Vec<WarningKind>) {
    let mut warnings = Warnings::default();
    let (tree, dating) = date(tree, dates, None, 0, &mut warnings).unwrap();
    (tree, dating, warnings.into_vec().iter().map(|warning| warning.kind).collect())
}

fn noisy(mut tree: Tree, noise: f64, random: &mut Random) -> Tree {
    for length in tree.nodes.iter_mut().filter_map(|node| node.length.as_mut()) {
        *length *= (noise * random.normal()).exp();
    }
    tree
}

proptest! {
    #![proptest_config(config(30))]

    #[test]
    fn an_exact_clock_gives_back_its_rate_its_root_and_vague_dates(seed in 0u64..1000, taxa in 12usize..60) {
        let (tree, mut dates) = clock_like(taxa, seed % 3 == 0, &mut random(seed));
        let truth = dates.clone();
        // Next to the root, a taxon without a date could be of any age.
        let deep: Vec<usize> = tree.tips().enumerate().filter(|&(_, tip)| tree.nodes[tree.nodes[tip].parent.unwrap()].parent.is_some_and(|above| above > 0)).map(|(taxon, _)| taxon).collect();
        dates.spans[deep[0]] = Span::UNKNOWN;
        dates.spans[deep[3]].earliest -= 3.0;
        dates.spans[deep[3]].latest += 0.5;
        dates.spans[deep[5]] = Span { earliest: truth.spans[deep[5]].earliest - 1.0, ..Span::UNKNOWN };
        for given in [tree.clone(), unrooted(&tree)] {
            let (found, dating, warnings) = dated(&given, &dates);
            assert_close(dating.rate / RATE, 1.0, 1e-6);
            assert_close(dating.root_date, ROOT_DATE, 1e-4);
            prop_assert_eq!(warnings, [WarningKind::Estimated]);
            let depths = found.depths();
            for (node, span) in spans_by_node(&found, &truth).into_iter().enumerate().filter(|entry| found.is_tip(entry.0)) {
                assert_close(dating.root_date + depths[node], span.latest, 1e-4);
            }
        }
    }

    /// The misfit is convex, so a point from which no step within the bounds gains is its minimum.
    #[test]
    fn noisy_lengths_end_at_a_minimum_within_the_bounds(seed in 0u64..1000, taxa in 4usize..25) {
        let random = &mut random(seed);
        let (tree, mut dates) = clock_like(taxa, false, random);
        dates.spans[0].latest += 1.0;
        let tree = noisy(tree, 1.0, random);
        let (found, dating, _) = dated(&tree, &dates);
        let spans = spans_by_node(&tree, &dates);
        let floor = 3.0 * tree.length() / (tree.nodes.len() - 1) as f64;
        let misfit = |times: &[f64], rate: f64| {
            let mut pairs = vec![[0.0; 2]];
            for (node, parent) in tree.branches() {
                if times[node] < times[parent] || times[node] < spans[node].earliest || times[node] > spans[node].latest {
                    return f64::INFINITY;
                }
                let pair = [tree.nodes[node].length.unwrap(), rate * (times[node] - times[parent])];
                if parent == 0 { pairs[0] = [0, 1].map(|k| pairs[0][k] + pair[k]) } else { pairs.push(pair) }
            }
            pairs.iter().map(|[seen, fitted]| fitted - seen - (seen + floor) * ((fitted + floor) / (seen + floor)).ln()).sum()
        };
        let times: Vec<f64> = found.nodes.iter().map(|node| node.date.unwrap()).collect();
        let least = misfit(&times, dating.rate);
        prop_assert!(least.is_finite());
        prop_assume!(dating.root_date > 1000.0);
        for _ in 0..500 {
            let (step, share) = (0.05 * random.normal(), random.uniform());
            let moved: Vec<f64> = (0..times.len()).map(|node| {
                let is_free = spans[node].earliest < spans[node].latest;
                if is_free && random.uniform() < share { times[node] + step } else { times[node] }
            }).collect();
            let rate = dating.rate * (1.0 + 0.01 * share * random.normal());
            prop_assert!(misfit(&moved, rate) > least - 1e-7 * floor);
        }
    }
}

#[test]
fn a_polytomy_a_single_child_and_labels_are_kept_apart_from_the_dates() {
    let tree = newick("(((a:1,b:2,c:3)95:1):1,(d:4,e:1)80:1);");
    let mut dates = Dates::default();
    for (taxon, depth) in [("a", 3.0), ("b", 4.0), ("c", 5.0), ("d", 5.0), ("e", 2.0)] {
        dates.insert(taxon, 2000.0 + 2.0 * depth, 2000.0 + 2.0 * depth).unwrap();
    }
    let (mut found, ..) = dated(&tree, &dates);
    found.round_lengths_to(5);
    assert_eq!(found.to_string(), "((a:2,b:4,c:6)95:4,(d:8,e:2)80:2);");
    assert!(crate::trees_to_nexus(&[found]).contains("3[&date=2010.00000]:6)95[&date=2004.00000]:4"));
}

#[test]
fn an_outgroup_without_a_date_leaves_the_root_where_it_is_and_says_so() {
    let mut dates = Dates::default();
    for (taxon, date) in [("a", 2002.0), ("b", 2003.0), ("c", 2005.0), ("d", 2009.0)] {
        dates.insert(taxon, date, date).unwrap();
    }
    let (_, dating, warnings) = dated(&newick("(((a:1,b:2):1,(c:3,d:7):2):1,o:9);"), &dates);
    assert_close(dating.root_date, 1999.0, 1e-3);
    assert!(warnings.contains(&WarningKind::Undetermined));
    assert_close(dated(&newick("((a:1,b:2):1,(c:3,d:7):2,o:10);"), &dates).1.root_date, 2000.0, 1e-3);
}

#[test]
fn shuffled_dates_and_a_mistyped_year_are_told_of() {
    let mut doubted = 0;
    for seed in 0..20 {
        let random = &mut random(seed);
        let (tree, mut dates) = clock_like(80, false, random);
        let tree = unrooted(&noisy(tree, 0.1, random));
        assert_eq!(dated(&tree, &dates).2, []);
        let mut mistyped = dates.clone();
        mistyped.spans[7] = Span { earliest: 1916.0, latest: 1916.0 };
        assert_eq!(dated(&tree, &mistyped).1.outliers.first(), Some(&dates.taxa[7]), "{seed}");
        random.shuffle(&mut dates.spans);
        let (_, dating, warnings) = dated(&tree, &dates);
        assert!(dating.root_date.is_finite());
        doubted += usize::from(dating.chance_without_clock > DOUBTFUL_CHANCE && warnings.contains(&WarningKind::Clock));
    }
    assert!(doubted >= 18, "{doubted}");
}

#[test]
fn copies_of_one_sequence_join_in_the_order_of_their_dates() {
    let tree = newick("(((a:0,d:0):0,(b:0,c:0):0):1,(e:2,f:6):1);");
    let mut dates = Dates::default();
    for (taxon, date) in [("a", 1.0), ("b", 1.1), ("c", 1.2), ("d", 1.3), ("e", 3.0), ("f", 7.0)] {
        dates.insert(taxon, date, date).unwrap();
    }
    let (found, _) =
        date(&tree, &dates, Some(Ties { length: 1e-6, constraint: None }), 0, &mut Warnings::default()).unwrap();
    assert_eq!(compare(&found, &newick("((a,(b,(c,d))),(e,f));")).unwrap().robinson_foulds, 0);
    assert_eq!(compare(&dated(&tree, &dates).0, &tree).unwrap().robinson_foulds, 0);
}

#[test]
fn a_long_ladder_is_dated() {
    let (tree, dates) = clock_like(20_000, true, &mut random(1));
    assert_close(dated(&tree, &dates).1.rate / RATE, 1.0, 1e-5);
}

#[test]
fn dates_that_cannot_give_a_rate_are_refused_before_the_search() {
    let distances = crate::testing::sarich();
    let mut dates = Dates::default();
    dates.insert("dog", 2000.0, 2002.0).unwrap();
    dates.insert("cat", 2001.0, 2001.0).unwrap();
    let error = crate::infer(&distances, &Options { dates: Some(dates), ..Options::default() }).unwrap_err();
    assert!(error.to_string().contains("different times"), "{error}");
}

#[test]
fn tables_of_every_usual_shape_give_the_same_dates() {
    let (folder, taxa) = (tempfile::tempdir().unwrap(), ["a x", "2", "c"].map(String::from));
    let read = |text: &str| {
        let path = folder.path().join("dates");
        std::fs::write(&path, text).unwrap();
        Metadata::read(&path, &taxa).and_then(|table| table.dates(None)).map(|dates| dates.spans)
    };
    let expected =
        [[2001.5, 2001.5], [2002.25, 2003.0], [2004.0, 2004.0]].map(|[earliest, latest]| Span { earliest, latest });
    for text in [
        "3\na_x 2001.5\n2 b(2002.25,2003)\nc 2004\n",
        "2\t\na x\t2001.5\n2\tb(2002.25,2003)\nc\t2004\n",
        "name, date\nother, 1999\nc, 2004\n2, [2002.25:2003]\na x, 2001.5\nc, 2004\n",
        "Ward 7\n\nage;id;Date of sampling;note\n2;a x;2001,5;\"b; c\"\n40;2;[2002,25:2003]\n71;c;2004;;\n",
        "source,name,CollectionDate\nc,a x,2001.5\na x,2,2002.25..2003.0\n2,c,2004\n",
        "strain\tdate_submitted\tdate\na x\t2020\t2001.5\n2\t2020\t2002.25 to 2003.0\nc\t\t2004\n",
    ] {
        assert_eq!(read(text).unwrap_or_else(|error| panic!("{text}: {error}")), expected, "{text}");
    }
    for (text, words) in [
        ("id,date\nc,2001-01-20\n2,03/04/2016\n", "line 3: the date '03/04/2016' of '2' is ambiguous"),
        ("id,date\nc,2001\nc,2002\n", "different row on line 2"),
        ("id,date\nc,2001\n2,b(2001,2002)\na x,2003\n", "in quotes"),
        ("id,date taken,date sent\nc,2001,2002\n", "--date-column"),
        ("id,year,last_updated\nc,2001,2003-01-20\n", "--date-column"),
        ("id,collected,submission_date\nc,2001,2003-01-20\n", "--date-column"),
        ("id,date,date\nc,2001,2002\n", "rename all but one"),
        ("id,date\nc,2001,5\n2,2002,5\n", "in quotes"),
        ("from,to,date\nc,2,2001\n2,c,2002\n", "could both be the taxa"),
        ("id,date\nz,2001\n", "no column has the names"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(words), "{text}: {error}");
    }
}
