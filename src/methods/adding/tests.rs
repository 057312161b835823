//! Taxa that were pruned from a tree must find their way back.

use crate::base::Random;
use crate::data::matrix::Rectangle;
use crate::data::{ArcNumber, BranchNumber, Distances, Node, Tree, simulate};
use crate::jobs::run::constraint_tests::cut_from;
use crate::methods::placement::place::place;
use crate::testing::*;
use crate::{DistanceOptions, Evidence, Fitted, Input, Options, WarningKind, add, compare};

fn true_tree(taxa: usize, seed: u64) -> Tree {
    let mut tree = simulate::tree(taxa, seed % 3 == 1, &mut random(seed));
    tree.lengths.iter_mut().for_each(|length| *length += 0.002);
    Tree::from_phylogram(&tree, &simulate::names(taxa))
}

/// The old taxa and the new ones.
fn divided(tree: &Tree, new: usize, random: &mut Random) -> (Vec<String>, Vec<String>) {
    let mut old = tree.owned_taxa();
    random.shuffle(&mut old);
    let new = old.split_off(old.len() - new);
    (old, new)
}

fn grown(input: Input, tree: &Tree) -> Fitted {
    add(&Evidence::new(vec![input], &DistanceOptions::default()).unwrap(), tree, &Options::default()).unwrap()
}

fn rectangle(all: &Distances, rows: &[String], columns: &[String]) -> Input {
    let find = |names: &[String]| names.iter().map(|name| all.find(name).unwrap()).collect::<Vec<_>>();
    let across = find(columns);
    let values = find(rows).into_iter().flat_map(|row| across.iter().map(move |&column| all.get(row, column).unwrap()));
    Input::Rectangle(Rectangle::new(rows.to_vec(), columns.to_vec(), values.collect()).unwrap())
}

fn with_lengths(tree: &Tree, change: impl Fn(f64) -> Option<f64>) -> Tree {
    Tree {
        nodes: tree.nodes.iter().map(|node| Node { length: node.length.and_then(&change), ..node.clone() }).collect(),
    }
}

#[track_caller]
fn assert_paths(tree: &Tree, expected: &Distances) {
    let found = tree.path_lengths().unwrap().subset(expected.names()).unwrap();
    assert_all_close(&found.to_lower_triangle(), &expected.to_lower_triangle(), 1e-6);
}

#[test]
fn additive_distances_give_back_the_tree_whatever_lengths_the_old_one_has() {
    for (seed, taxa, new) in [(0, 5, 2), (1, 40, 30), (2, 60, 10), (3, 1100, 60), (4, 1000, 30)] {
        let truth = true_tree(taxa, seed);
        let distances = truth.path_lengths().unwrap();
        let old = truth.pruned(&divided(&truth, new, &mut random(seed)).0).unwrap();
        for (given, are_new) in [
            (old.clone(), false),
            (with_lengths(&old, |_| None), true),
            (with_lengths(&old, |length| Some(300.0 * length)), true),
        ] {
            let result = grown(Input::Distances(distances.clone()), &given);
            assert_eq!(compare(&result.tree, &truth).unwrap().robinson_foulds, 0, "{seed}");
            assert_paths(&result.tree, &distances);
            let addition = result.addition.unwrap();
            assert_eq!((addition.has_new_lengths, addition.placements.len()), (are_new, new));
            assert!(addition.placements.iter().all(|placement| placement.misfit < 1e-6));
        }
    }
}

#[test]
fn new_against_old_is_enough_in_any_unit_and_either_way_round() {
    for seed in 0..6 {
        let truth = true_tree(50, seed);
        let distances = truth.path_lengths().unwrap();
        let (old, new) = divided(&truth, 8, &mut random(seed));
        let given =
            with_lengths(&truth.pruned(&old).unwrap(), |length| Some([1.0, 1000.0][seed as usize % 2] * length));
        let input = if seed < 3 { rectangle(&distances, &new, &old) } else { rectangle(&distances, &old, &new) };
        let tree = grown(input, &given).tree;
        for taxon in &new {
            let taxa = [&old[..], std::slice::from_ref(taxon)].concat();
            assert_paths(&tree.pruned(&taxa).unwrap(), &distances.subset(&taxa).unwrap());
        }
    }
}

#[test]
fn new_taxa_that_hang_from_one_point_form_a_clade_without_a_distance_between_them() {
    let truth = newick("((a:1,((x:1,y:2):1,z:1):3):2,b:2,(c:1,(d:1,w:1):1):2);");
    let [old, new] = ["abcd", "wxyz"].map(|names| names.chars().map(String::from).collect::<Vec<_>>());
    let tree = grown(rectangle(&truth.path_lengths().unwrap(), &new, &old), &truth.pruned(&old).unwrap()).tree;
    assert_eq!(
        compare(&tree.pruned(&["a", "b", "c", "d", "w", "x", "z"]).unwrap(), &newick("((a,(x,z)),b,(c,(d,w)));"))
            .unwrap()
            .robinson_foulds,
        0
    );
}

#[test]
fn the_old_shape_root_labels_and_lengths_stay() {
    let truth = newick("(((a:1,x:2):1,b:2,c:3,y:1)Clade:2,(((d:1,e:2)97:0.5,z:1):1.5)Lone:1)Top;");
    let given = newick("((a:2,b:2,c:3)Clade:2,((d:1,e:2)97:2)Lone:1)Top;");
    let result = grown(Input::Distances(truth.path_lengths().unwrap()), &given);
    assert_eq!(result.tree.to_string(), truth.to_string());
    let places: Vec<_> = result
        .addition
        .unwrap()
        .placements
        .iter()
        .map(|place| (place.node, (1e6 * place.distal_length).round()))
        .collect();
    assert_eq!(places, [(2, 1e6), (1, 0.0), (6, 5e5)]);
}

#[test]
fn support_stays_on_the_part_of_its_branch_that_has_the_length() {
    let truth = newick("(((a:1,b:1):0,x:1)97:2,c:1,d:1);");
    let result = grown(Input::Distances(truth.path_lengths().unwrap()), &newick("((a:1,b:1)97:2,c:1,d:1);"));
    assert_eq!(with_lengths(&result.tree, |_| None), with_lengths(&truth, |_| None));
}

#[test]
fn whatever_the_data_pruning_the_new_taxa_leaves_the_old_tree() {
    for seed in 0..60 {
        let (distances, tree) = awkward(AWKWARD[seed as usize % 6], 6 + seed as usize % 25, seed);
        let mut given = cut_from(&Tree::from_phylogram(&tree, &distances.names), &mut random(seed));
        if seed % 4 == 0 {
            given = given.rooted_on(&given.taxa()[..1]).unwrap();
        }
        let result = grown(Input::Distances(distances.clone()), &given);
        let left = result.tree.pruned(&given.taxa()).unwrap();
        assert_eq!(with_lengths(&left, |_| None), with_lengths(&given, |_| None), "{seed}");
        assert_paths(&left, &result.addition.unwrap().old_tree.path_lengths().unwrap());
        assert_eq!(result.tree.taxa().len(), distances.names.len());
        assert!(result.tree.nodes[1..].iter().all(|node| node.length >= Some(0.0)));
    }
}

#[test]
fn the_place_is_the_best_of_a_fine_grid_under_its_own_weights() {
    const STEPS: usize = 60;
    let mut settled = 0;
    for seed in 0..12 {
        let random = &mut random(seed);
        let tree = simulate::tree(9, false, random);
        let topology = &tree.topology;
        // The length and the nodes from the head of an arc to each of its tips.
        let tips_of = |top: u32| {
            let (mut open, mut found) = (vec![(top, 0.0, 0)], Vec::new());
            while let Some((arc, depth, nodes)) = open.pop() {
                if topology.arc(arc).is_tip() {
                    found.push((topology.taxon(arc) as usize, depth, nodes));
                } else {
                    open.extend(
                        topology.arc(arc).next.map(|next| (next, depth + tree.lengths[next.branch()], nodes + 1)),
                    );
                }
            }
            found
        };
        let paths = |branch: usize, offset: f64, pendant: f64| {
            let mut paths = [(0.0, 0); 9];
            for (arc, way) in [(branch.up(), offset), (branch.down(), tree.lengths[branch] - offset)] {
                tips_of(arc as u32)
                    .into_iter()
                    .for_each(|(taxon, depth, nodes)| paths[taxon] = (pendant + way + depth, nodes));
            }
            paths
        };
        let distances = paths(seed as usize, 0.0, 0.02).map(|(path, _)| path * (0.2 * random.normal()).exp());
        let spot = place(&tree, &distances, 1.0).unwrap();
        let own = paths(spot.branch, spot.offset, spot.pendant);
        let squares = |paths: [(f64, i32); 9]| {
            (0..9)
                .map(|taxon| 0.5f64.powi(own[taxon].1) / distances[taxon] * (distances[taxon] - paths[taxon].0).powi(2))
                .sum::<f64>()
        };
        let mut least = f64::INFINITY;
        for (branch, length) in tree.lengths.iter().enumerate() {
            for step in 0..(STEPS + 1) * STEPS {
                let (offset, pendant) = (length * (step / STEPS) as f64 / STEPS as f64, 0.001 * (step % STEPS) as f64);
                least = least.min(squares(paths(branch, offset, pendant)));
            }
        }
        settled += usize::from(squares(own) <= least * (1.0 + 1e-9));
    }
    // Two branches can each prefer the other's place.
    assert!(settled >= 11, "{settled}");
}

#[test]
fn doubtful_taxa_are_named() {
    let truth = true_tree(60, 0);
    let (old, new) = divided(&truth, 5, &mut random(1));
    let mut distances = truth.path_lengths().unwrap();
    let [mixed, lone, scant, remote] = [0, 1, 2, 3].map(|taxon| distances.find(&new[taxon]).unwrap());
    let [first, second] = [0, 1].map(|taxon| distances.find(&old[taxon]).unwrap());
    let noise = &mut random(2);
    for (i, row) in distances.values.rows_mut().into_iter().enumerate() {
        for (j, value) in row.iter_mut().enumerate() {
            let has = |taxon| i == taxon || j == taxon;
            if has(lone) || (has(scant) && !has(first) && !has(second)) {
                *value = f64::NAN;
            } else if has(remote) {
                *value += 3.0;
            } else if has(mixed) {
                *value = 0.05 + 0.3 * noise.uniform();
            }
        }
    }
    let result = grown(Input::Distances(distances), &truth.pruned(&old).unwrap());
    let named = |taxon: usize| -> Vec<&str> {
        let about = result.notices.iter().filter(|notice| {
            notice.kind == WarningKind::Placement && notice.message.contains(&format!("'{}'", new[taxon]))
        });
        about.map(|notice| notice.message.split(' ').next().unwrap()).collect()
    };
    assert!(named(0).contains(&"fitting") && named(2).contains(&"placed"), "{:?}", result.warnings);
    assert_eq!((named(1), named(3), named(4)), (vec!["left"], vec!["far"], vec![]));
    assert_eq!(result.tree.taxa().len(), 59);
}

#[test]
fn an_old_taxon_without_data_spoils_no_place() {
    for seed in 0..20 {
        let truth = true_tree(30, seed);
        let (old, new) = divided(&truth, 4, &mut random(seed));
        let distances = truth.path_lengths().unwrap().subset(&[&old[3..], &new[..]].concat()).unwrap();
        let given = truth.pruned(&old).unwrap();
        for given in [with_lengths(&given, |_| None), given] {
            assert_paths(&grown(Input::Distances(distances.clone()), &given).tree, &distances);
        }
    }
}

#[test]
fn sisters_whose_stem_meets_an_old_node_stay_together() {
    let truth = newick("(a:4,b:2,c:4,(x:5,y:2):1);");
    let distances = truth.path_lengths().unwrap();
    assert_paths(&grown(Input::Distances(distances.clone()), &newick("(a:4,b:2,c:4);")).tree, &distances);
}
