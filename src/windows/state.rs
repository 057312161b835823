//! The tree between two passes.

use crate::checkpoint::Words;
use crate::tree::Phylogram;
use crate::tree::partition::Cutter;

pub(super) struct State {
    /// Its taxa are members.
    pub tree: Phylogram,
    /// Each member that has yet to join, with its home or [`NONE`](crate::tree::NONE), in the order of the members.
    pub waiting: Vec<(u32, u32)>,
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
        words.put_list(self.waiting.iter().map(|&(member, home)| u64::from(member) << 32 | u64::from(home)));
        words.put(self.passes);
        words.put(self.late_passes);
        words.put_splits(self.cutter.borders.iter().copied());
        words
    }

    pub fn restored(words: &mut Words, size: usize) -> Self {
        let tree = words.take_tree();
        let waiting = words.take_list().into_iter().map(|word| ((word >> 32) as u32, word as u32)).collect();
        let (passes, late_passes) = (words.take(), words.take());
        let mut cutter = Cutter::new(size);
        cutter.borders = words.take_splits().collect();
        Self { tree, waiting, passes, late_passes, cutter }
    }
}
