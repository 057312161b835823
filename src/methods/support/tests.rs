use super::*;
use crate::base::{Purpose, Random};
use crate::methods::consensus::Consensus;

/// It has polytomies, and may have a root or be much like a ladder.
fn random_tree(taxa: usize, random: &mut Random) -> Tree {
    let mut clades: Vec<String> = (0..taxa).map(|taxon| format!("t{taxon}")).collect();
    let is_deep = random.below(2) == 0;
    while clades.len() > 1 {
        let mut children =
            vec![clades.swap_remove(if is_deep { clades.len() - 1 } else { random.below(clades.len()) })];
        while !clades.is_empty() && (children.len() < 2 || random.below(5) == 0) {
            children.push(clades.swap_remove(random.below(clades.len())));
        }
        clades.push(format!("({})", children.join(",")));
    }
    format!("{};", clades[0]).parse().unwrap()
}

/// A bit for each taxon below each node.
fn sets(tree: &Tree) -> Vec<u64> {
    let bits: Vec<u64> = tree.taxa().iter().map(|name| 1 << name[1..].parse::<u32>().unwrap()).collect();
    tree.clades().into_iter().map(|clade| bits[clade].iter().sum()).collect()
}

#[test]
fn transfer_support_is_that_of_its_definition() {
    for seed in 0..300 {
        let random = &mut Random::new(seed, Purpose::Sample, 0);
        let (taxa, is_rooted) = (4 + random.below(50), seed % 2 == 0);
        let (tree, replicate) = (random_tree(taxa, random), random_tree(taxa, random));
        let mut support = Support::counting(&tree, SupportKind::Transfer, is_rooted);
        support.add(&replicate).unwrap();
        let leaves = taxa as u32 + u32::from(is_rooted);
        let smaller_side = |set: u64| set.count_ones().min(leaves - set.count_ones());
        let (own, others) = (sets(&tree), sets(&replicate));
        for Branch { split, total } in &support.branches {
            let set = own[split.node];
            let moves = others.iter().map(|other| smaller_side(set ^ other)).min().unwrap();
            assert_eq!(*total, 1.0 - f64::from(moves) / f64::from(smaller_side(set) - 1), "seed {seed}");
        }
    }
}

#[test]
fn an_extended_consensus_has_its_support_and_no_split_could_be_added() {
    for seed in 0..200 {
        let random = &mut Random::new(seed, Purpose::Sample, 1);
        let (taxa, is_rooted) = (4 + random.below(8), seed % 2 == 0);
        let mut trees: Vec<Tree> = (0..3).map(|_| random_tree(taxa, random)).collect();
        trees.extend(vec![trees[1].clone(); random.below(4)]);
        let mut consensus = if is_rooted { Consensus::rooted() } else { Consensus::default() };
        trees.iter().try_for_each(|tree| consensus.add(tree)).unwrap();
        let extended = consensus.extended().unwrap();
        let mut support = Support::counting(&extended, SupportKind::Felsenstein, is_rooted);
        trees.iter().try_for_each(|tree| support.add(tree)).unwrap();
        assert_eq!(support.tree(), extended, "seed {seed}");

        let all = (1 << (taxa + usize::from(is_rooted))) - 1;
        let conflict = |a: u64, b: u64| ![a & b, a & !b, b & !a, all & !(a | b)].contains(&0);
        let is_known = |set: u64| {
            set == all || sets(&extended).iter().any(|&own| own == set || own == all ^ set || conflict(own, set))
        };
        assert!(trees.iter().flat_map(sets).all(is_known), "seed {seed}");
    }
}
