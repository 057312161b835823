//! The tree between two passes.

use crate::data::tree::partition::Cutter;
use crate::data::tree::{NONE, Phylogram};
use crate::data::words::Words;

/// A member that has yet to join the tree.
#[derive(Clone, Copy)]
pub(super) struct Waiting {
    pub member: u32,
    /// A tip near its place, or [`NONE`] if it had no distance to any leaf of its window.
    pub home: u32,
}

impl Waiting {
    pub fn is_stranger(&self) -> bool {
        self.home == NONE
    }
}

pub(super) struct State {
    /// Its taxa are members.
    pub tree: Phylogram,
    /// In the order of the members.
    pub waiting: Vec<Waiting>,
    pub passes: usize,
    /// Of those, the ones that began with every member in the tree.
    pub late_passes: usize,
    /// Cuts the tree for those.
    pub cutter: Cutter,
}

impl State {
    pub fn stored(&self) -> Words {
        let mut words = Words::default();
        words.put_tree(&self.tree);
        words.put_list(self.waiting.iter().map(|waiting| u64::from(waiting.member) << 32 | u64::from(waiting.home)));
        words.put(self.passes);
        words.put(self.late_passes);
        words.put_splits(self.cutter.borders.iter().copied());
        words
    }

    pub fn restored(words: &mut Words, size: usize) -> Self {
        let tree = words.take_tree();
        let unpack = |word: u64| Waiting { member: (word >> 32) as u32, home: word as u32 };
        let waiting = words.take_list().into_iter().map(unpack).collect();
        let (passes, late_passes) = (words.take(), words.take());
        let mut cutter = Cutter::new(size);
        cutter.borders = words.take_splits().collect();
        Self { tree, waiting, passes, late_passes, cutter }
    }
}
