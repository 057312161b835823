//! Random trees, matrices and alignments, for benchmarks and tests.

use crate::base::{Purpose, Random};
use crate::data::alignment::Alignment;
use crate::data::tree::{Arena, Phylogram};

pub(crate) fn names(taxa: usize) -> Vec<String> {
    (0..taxa).map(|taxon| format!("t{taxon}")).collect()
}

/// Joins random subtrees, or always the newest one if `is_ladder`. Lengths are near 0.02.
pub(crate) fn tree(taxa: usize, is_ladder: bool, random: &mut Random) -> Phylogram {
    let mut arena = Arena::with_tips(taxa);
    let mut loose: Vec<u32> = (0..taxa as u32).map(|taxon| 2 * taxon).collect();
    random.shuffle(&mut loose);
    while loose.len() > 2 {
        let mut take = || loose.swap_remove(if is_ladder { loose.len() - 1 } else { random.below(loose.len()) });
        let joined = arena.pair(take(), take());
        loose.push(joined);
    }
    arena.lengths.iter_mut().for_each(|length| *length = 0.002 - 0.02 * random.uniform().ln());
    arena.close(loose[0], loose[1]);
    arena.finish()
}

/// DNA evolved under Jukes and Cantor's model on a random tree.
pub(crate) fn alignment(taxa: usize, sites: usize, seed: u64) -> Alignment {
    let mut random = Random::new(seed, Purpose::Simulate, 0);
    let Phylogram { topology, lengths } = tree(taxa, false, &mut random);
    let anchor: Vec<u8> = (0..sites).map(|_| b"ACGT"[random.below(4)]).collect();
    let mut below: Vec<Vec<u8>> = Vec::with_capacity(lengths.len());
    for (&parent, length) in topology.parents.iter().zip(lengths) {
        let redrawn = 1.0 - (-length / 0.75).exp();
        let evolve = |&base: &u8| if random.uniform() < redrawn { b"ACGT"[random.below(4)] } else { base };
        below.push(below.get(parent as usize).unwrap_or(&anchor).iter().map(evolve).collect());
    }
    let mut rows = vec![anchor; taxa];
    for (&taxon, &branch) in topology.taxa.iter().zip(&topology.tip_branches).skip(1) {
        rows[taxon as usize] = std::mem::take(&mut below[branch as usize]);
    }
    Alignment::new(names(taxa), rows).expect("the rows are aligned")
}
