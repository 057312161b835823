use proptest::prelude::*;

use super::nj::{Merge, neighbour_joining};
use crate::data::{Arena, Distances, Phylogram, Tree, Triangle, simulate};
use crate::testing::*;
use crate::{Method, Options, build, compare, infer};

/// Joins the pair with the least `criterion` each time, with nothing skipped or carried over.
fn agglomerate(distances: &Triangle, criterion: impl Fn(&[Vec<f64>], usize, usize) -> f64) -> Phylogram {
    let taxa = distances.size();
    let mut d: Vec<Vec<f64>> =
        (0..taxa).map(|i| (0..taxa).map(|j| if i == j { 0.0 } else { distances.get(i, j) }).collect()).collect();
    let (mut arena, mut arcs) = (Arena::with_tips(taxa), (0..taxa as u32).map(|taxon| 2 * taxon).collect::<Vec<_>>());
    while arcs.len() > 2 {
        let pairs = (0..arcs.len()).flat_map(|x| (0..x).map(move |y| (x, y)));
        let (_, x, y) = pairs.map(|(x, y)| (criterion(&d, x, y), x, y)).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        for k in (0..arcs.len()).filter(|&k| k != y) {
            d[y][k] = (d[x][k] + d[y][k]) / 2.0;
            d[k][y] = d[y][k];
        }
        d.remove(x);
        d.iter_mut().for_each(|row| _ = row.remove(x));
        arcs[y] = arena.pair(arcs.remove(x), arcs[y]);
    }
    arena.close(arcs[0], arcs[1]);
    arena.finish()
}

fn other_pairs(size: usize, x: usize, y: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|i| (0..i).map(move |j| (i, j))).filter(move |(i, j)| ![x, y].contains(i) && ![x, y].contains(j))
}

/// Gascuel's (1994) equation 3.
fn studier_keppler(d: &[Vec<f64>], x: usize, y: usize) -> f64 {
    (d.len() as f64 - 2.0) * d[x][y] - d[x].iter().sum::<f64>() - d[y].iter().sum::<f64>()
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn s_q_and_gradual_neighbourliness_pick_the_same_pairs(taxa in 4..14usize, seed in 0..1000u64) {
        let saitou_nei = |d: &[Vec<f64>], x: usize, y: usize| {
            let (r, outward) = (d.len() as f64, d[x].iter().chain(&d[y]).sum::<f64>() - 2.0 * d[x][y]);
            outward / (2.0 * (r - 2.0)) + d[x][y] / 2.0 + other_pairs(d.len(), x, y).map(|(i, j)| d[i][j]).sum::<f64>() / (r - 2.0)
        };
        let gradual = |d: &[Vec<f64>], x: usize, y: usize| {
            -other_pairs(d.len(), x, y).map(|(i, j)| d[x][i] + d[y][j] + d[x][j] + d[y][i] - 2.0 * d[x][y] - 2.0 * d[i][j]).sum::<f64>()
        };
        let distances = awkward(Awkward::Uniform, taxa, seed).0.values;
        let ours = neighbour_joining(distances.clone(), Merge::Even).topology;
        prop_assert_eq!(&agglomerate(&distances, saitou_nei).topology, &ours);
        prop_assert_eq!(&agglomerate(&distances, studier_keppler).topology, &ours);
        prop_assert_eq!(&agglomerate(&distances, gradual).topology, &ours);
    }

    #[test]
    fn the_bounded_search_is_exact(kind in prop::sample::select(&[Awkward::Noisy, Awkward::Ladder, Awkward::Uniform][..]), taxa in 20..70usize, seed in 0..1000u64) {
        let distances = awkward(kind, taxa, seed).0.values;
        prop_assert_eq!(agglomerate(&distances, studier_keppler).topology, neighbour_joining(distances, Merge::Even).topology);
    }

    #[test]
    fn addtrees_updated_counts_are_the_recounted_ones(taxa in 4..16usize, seed in 0..1000u64) {
        let recounted = |d: &[Vec<f64>], x: usize, y: usize| {
            let are_neighbours = |&(i, j): &(usize, usize)| d[x][y] + d[i][j] <= (d[x][i] + d[y][j]).min(d[x][j] + d[y][i]);
            d[x][y] / 1e3 - other_pairs(d.len(), x, y).filter(are_neighbours).count() as f64
        };
        let distances = awkward(Awkward::Uniform, taxa, seed).0.values;
        prop_assert_eq!(super::addtree::addtree(&distances, &Default::default()).unwrap().topology, agglomerate(&distances, recounted).topology);
    }

    #[test]
    fn every_unrooted_method_recovers_an_additive_matrix(taxa in 2..25usize, seed in 0..1000u64, is_ladder: bool, jumbles in 0..2usize) {
        let random = &mut random(seed);
        let truth = simulate::tree(taxa, is_ladder, random);
        let distances = noisy(&truth, 0.0, random);
        for method in [Method::Nj, Method::Bionj, Method::Addtree, Method::DeSoete, Method::Stepwise] {
            let built = build(&distances, method, &Options { jumbles, ..Options::default() }).unwrap();
            prop_assert_eq!(compare(&built.tree, &Tree::from_phylogram(&truth, &distances.names)).unwrap().robinson_foulds, 0, "{:?}", method);
            prop_assert!(built.sum_of_squares < 1e-15, "{:?}", method);
        }
    }

    #[test]
    fn the_clock_methods_recover_an_ultrametric_matrix(taxa in 2..25usize, seed in 0..1000u64) {
        let (random, names) = (&mut random(seed), simulate::names(taxa));
        let mut truth = simulate::tree(taxa + 1, false, random);
        let depths = truth.topology.depths(&truth.lengths);
        truth.topology.tip_branches[1..].iter().for_each(|&tip| truth.lengths[tip as usize] += 1.0 - depths[tip as usize][0]);
        let truth = Tree::from_rooted_phylogram(&truth, &names);
        let (distances, start) = (truth.path_lengths().unwrap(), Tree::from_phylogram(&simulate::tree(taxa, false, random), &names));
        let clock = Options { clock: true, start: Some(crate::Start::Tree(start)), ..Options::default() };
        for found in [build(&distances, Method::Upgma, &Options::default()), infer(&distances, &clock), crate::fit(&distances, &truth, &clock)] {
            let found = found.unwrap();
            prop_assert!(found.sum_of_squares < 1e-15 && compare(&found.tree, &truth).unwrap().robinson_foulds == 0);
        }
    }
}

/// The expected trees are those of ape 5.7 (`nj`, `bionj`) and phangorn 2.11 (`upgma`).
#[test]
fn sarichs_table_gives_the_peers_trees() {
    let peers = [
        (
            Method::Nj,
            "(weasel:19.5625,(cat:47.0833333333,monkey:100.916666667):20.4375,(((bear:6.875,raccoon:19.125):1.75,dog:25.25):3.4375,(seal:12.35,sea_lion:11.65):7.8125):1.5625);",
            1e-9,
        ),
        (
            Method::Bionj,
            "((((monkey:100.91666,cat:47.08334):20.677214,weasel:18.928736):1.9667894,(sea_lion:11.668186,seal:12.331815):7.855528):4.1577893,raccoon:18.960888,(bear:6.2391973,dog:25.760803):1.2831384);",
            1e-5,
        ),
        (
            Method::Upgma,
            "(monkey:72.1428571429,(cat:44.9166666667,(dog:22.9,(weasel:19.75,((seal:12,sea_lion:12):6.75,(bear:13,raccoon:13):5.75):1):3.15):22.0166666667):27.2261904762);",
            1e-9,
        ),
    ];
    for (method, expected, tolerance) in peers {
        let (found, expected) =
            (build(&sarich(), method, &Options::default()).unwrap().tree, newick(expected).path_lengths().unwrap());
        let against_peer =
            crate::fit(&expected, &found, &Options { keep_lengths: true, ..Options::default() }).unwrap();
        assert!(against_peer.sum_of_squares.sqrt() < tolerance, "{method:?}: {found}");
    }
}

/// Among four clusters two pairs always tie. The expected tree is that of ape 5.7.
#[test]
fn bionjs_last_join_does_not_depend_on_rounding() {
    let expected = newick("(E:-1.4775632,(D:1.8796307,(C:1.666666,B:7.3333335):4.6265429):4.6203692,A:8.4775631);");
    let names = ["A", "B", "C", "D", "E"].map(String::from);
    for unit in [1.0, 0.1, 0.3, 7e-5, 1e6] {
        let lower = [18.0, 17.0, 9.0, 16.0, 19.0, 7.0, 7.0, 17.0, 13.0, 4.0].map(|distance| distance * unit);
        let distances = Distances::from_lower_triangle(names.to_vec(), lower.to_vec()).unwrap();
        let found = build(&distances, Method::Bionj, &Options::default()).unwrap().tree;
        let [found, expected] = [&found, &expected].map(|tree| tree.path_lengths().unwrap().subset(&names).unwrap());
        for (found, expected) in found.to_lower_triangle().into_iter().zip(expected.to_lower_triangle()) {
            assert!((found / unit - expected).abs() < 1e-4, "{found} for {expected} in units of {unit}");
        }
    }
}

#[test]
fn de_soete_comes_near_the_optimum_and_takes_zero_distances() {
    let mut distances: Distances = awkward(Awkward::Noisy, 14, 3).0;
    for _ in 0..2 {
        let (best, built) = (
            infer(&distances, &Options::default()).unwrap(),
            build(&distances, Method::DeSoete, &Options::default()).unwrap(),
        );
        assert!(built.percent_standard_deviation < 1.1 * best.percent_standard_deviation, "{built:?} {best:?}");
        let copy = |i: usize| if i == 13 { 0 } else { i };
        distances.values = Triangle::from_fn(14, |i, j| distances.get(copy(i), copy(j)).unwrap());
    }
}

#[test]
fn a_method_past_its_size_is_refused_with_its_cost() {
    let distances = Distances::new(simulate::names(2000), Triangle::zeros(2000));
    for method in [Method::Addtree, Method::DeSoete, Method::Stepwise] {
        let message = build(&distances, method, &Options::default()).unwrap_err().to_string();
        assert!(message.contains("costs O(n^") && message.contains("use the method nj"), "{message}");
    }
}
