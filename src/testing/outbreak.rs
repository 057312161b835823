//! Near-identical genomes, and their parsimony the slow way.

use crate::base::Random;
use crate::data::alignment::{Data, Residues};
use crate::data::{Alignment, Phylogram, simulate};

/// Returns a tree with up to two changes on a branch, and its genomes. Some have runs of N or an ambiguity code, and a few
/// sites change often.
pub fn outbreak(taxa: usize, sites: usize, random: &mut Random) -> (Phylogram, Vec<Vec<u8>>) {
    let mut tree = simulate::tree(taxa, false, random);
    let anchor: Vec<u8> = (0..sites).map(|_| b"ACGT"[random.below(4)]).collect();
    let mut below: Vec<Vec<u8>> = Vec::new();
    for (&parent, length) in tree.topology.parents.iter().zip(&mut tree.lengths) {
        let (mut genome, changes) = (below.get(parent as usize).unwrap_or(&anchor).clone(), random.below(3));
        for _ in 0..changes {
            let range = if random.below(5) == 0 { 10 } else { sites };
            let site = random.below(range);
            let others: Vec<u8> = b"ACGT".iter().copied().filter(|&base| base != genome[site]).collect();
            genome[site] = others[random.below(3)];
        }
        *length = changes as f64 / sites as f64;
        below.push(genome);
    }
    let mut rows = vec![anchor; taxa];
    for (&taxon, &branch) in tree.topology.taxa.iter().zip(&tree.topology.tip_branches).skip(1) {
        rows[taxon as usize] = below[branch as usize].clone();
    }
    for row in &mut rows {
        for _ in 0..random.below(3) {
            let start = random.below(sites + 40).saturating_sub(40);
            row[start..sites.min(start + random.below(sites / 30))].fill(b'N');
        }
        if random.below(8) == 0 {
            row[random.below(sites)] = b"RY"[random.below(2)];
        }
    }
    (tree, rows)
}

/// Returns the same alignment in whole rows, whatever suits it.
pub fn in_whole_rows(alignment: &Alignment) -> Alignment {
    let Data::Residues(residues) = &alignment.data else { panic!("these are no sequences") };
    let rows = Residues::Rows(residues.rows().map(|row| row.to_vec()).collect());
    Alignment { data: Data::Residues(rows.into()), ..alignment.clone() }
}

/// Returns the fewest changes that the tree needs, by Fitch's method on each site.
pub fn fewest_changes(tree: &Phylogram, rows: &[Vec<u8>]) -> usize {
    let bases = |letter: u8| match letter {
        b'N' => 0b1111,
        b'R' => 0b0101,
        b'Y' => 0b1010,
        _ => 1u8 << b"ACGT".iter().position(|&base| base == letter).unwrap(),
    };
    let (topology, mut changes) = (&tree.topology, 0);
    let mut sets = vec![0; topology.branches()];
    let is_variable = |&site: &usize| rows.iter().fold(0b1111, |common, row| common & bases(row[site])) == 0;
    for site in (0..rows[0].len()).filter(is_variable) {
        for branch in (0..topology.branches()).rev() {
            sets[branch] = match topology.children(branch) {
                None => bases(rows[topology.taxon(2 * branch as u32) as usize][site]),
                Some([a, b]) if sets[a] & sets[b] != 0 => sets[a] & sets[b],
                Some([a, b]) => {
                    changes += 1;
                    sets[a] | sets[b]
                }
            };
        }
        changes += usize::from(sets[0] & bases(rows[0][site]) == 0);
    }
    changes
}
