//! The state of a search as a list of numbers, which a checkpoint can store.

use super::tree::{Arena, NONE, Phylogram};
use crate::data::tree::BranchNumber;

/// What a checkpoint stores. Values are taken in the order in which they were put; the checksum vouches for them.
#[derive(Clone, Default)]
pub(crate) struct Words {
    pub words: Vec<u64>,
    read: usize,
}

impl Words {
    pub fn new(words: Vec<u64>) -> Self {
        Self { words, read: 0 }
    }

    pub fn put(&mut self, count: usize) {
        self.words.push(count as u64);
    }

    pub fn put_list(&mut self, values: impl ExactSizeIterator<Item = u64>) {
        self.put(values.len());
        self.words.extend(values);
    }

    pub fn put_numbers(&mut self, values: &[f64]) {
        self.put_list(values.iter().map(|value| value.to_bits()));
    }

    pub fn put_splits(&mut self, splits: impl IntoIterator<Item = u128>) {
        let mut splits: Vec<u128> = splits.into_iter().collect();
        splits.sort_unstable();
        self.put_list(splits.iter().map(|&split| (split >> 64) as u64));
        self.put_list(splits.iter().map(|&split| split as u64));
    }

    /// The taxon at the foot of each branch, in preorder, and the lengths.
    pub fn put_tree(&mut self, tree: &Phylogram) {
        let topology = &tree.topology;
        let foot = |branch: usize| {
            if topology.children(branch).is_some() { NONE } else { topology.taxon(branch.down() as u32) }
        };
        self.put_list((0..topology.branches()).map(|branch| u64::from(foot(branch))));
        self.put_numbers(&tree.lengths);
    }

    pub fn is_spent(&self) -> bool {
        self.read == self.words.len()
    }

    pub fn take(&mut self) -> usize {
        self.read += 1;
        self.words[self.read - 1] as usize
    }

    pub fn take_list(&mut self) -> Vec<u64> {
        let count = self.take();
        self.read += count;
        self.words[self.read - count..self.read].to_vec()
    }

    pub fn take_numbers(&mut self) -> Vec<f64> {
        self.take_list().into_iter().map(f64::from_bits).collect()
    }

    pub fn take_splits(&mut self) -> impl Iterator<Item = u128> + use<> {
        let (high, low) = (self.take_list(), self.take_list());
        high.into_iter().zip(low).map(|(high, low)| u128::from(high) << 64 | u128::from(low))
    }

    pub fn take_tree(&mut self) -> Phylogram {
        let (feet, lengths) = (self.take_list(), self.take_numbers());
        let mut arena = Arena::with_tips(1);
        let mut loose = Vec::new();
        for (foot, length) in feet.into_iter().zip(lengths).rev() {
            let arc = match foot as u32 {
                NONE => {
                    let children = loose.split_off(loose.len() - 2);
                    arena.pair(children[0], children[1])
                }
                taxon => arena.add_branch(taxon),
            };
            *arena.length_mut(arc) = length;
            loose.push(arc);
        }
        arena.close(loose[0], 0);
        arena.finish()
    }
}
