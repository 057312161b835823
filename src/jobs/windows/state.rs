//! The tree between two passes.

use crate::data::{Cutter, NONE, Phylogram, Words};

/// A taxon that has yet to join the tree.
#[derive(Clone, Copy)]
pub(super) struct Pending {
    pub number: u32,
    /// A tip near its place, or [`NONE`] if it had no distance to any leaf of its window.
    pub home: u32,
}

impl Pending {
    pub fn is_unconnected(&self) -> bool {
        self.home == NONE
    }
}

pub(super) struct State {
    /// It has no two taxa with the same data.
    pub tree: Phylogram,
    /// They are in the order in which they will join.
    pub pending: Vec<Pending>,
    pub passes: usize,
    /// Of those, the ones that began with every taxon in the tree.
    pub late_passes: usize,
    /// Cuts the tree for those.
    pub cutter: Cutter,
}

impl State {
    pub fn stored(&self) -> Words {
        let mut words = Words::default();
        words.put_tree(&self.tree);
        words.put_list(self.pending.iter().map(|pending| u64::from(pending.number) << 32 | u64::from(pending.home)));
        words.put(self.passes);
        words.put(self.late_passes);
        words.put_splits(self.cutter.borders.iter().copied());
        words
    }

    pub fn restored(words: &mut Words, size: usize) -> Self {
        let tree = words.take_tree();
        let unpack = |word: u64| Pending { number: (word >> 32) as u32, home: word as u32 };
        let pending = words.take_list().into_iter().map(unpack).collect();
        let (passes, late_passes) = (words.take(), words.take());
        let mut cutter = Cutter::new(size);
        cutter.borders = words.take_splits().collect();
        Self { tree, pending, passes, late_passes, cutter }
    }
}
