//! Majority-rule consensus trees.

use std::collections::HashMap;
use std::ops::Range;

use crate::base::names::LIST_SHARED;
use crate::base::{Error, Result};
use crate::data::{Node, Tree};

/// Counts splits, one tree at a time.
///
/// ```
/// let mut consensus = lsqtree::Consensus::default();
/// for tree in ["(a,b,(c,d));", "((a,b),c,d);", "((a,c),b,d);"] {
///     consensus.add(&tree.parse()?)?;
/// }
/// assert_eq!(consensus.majority()?.to_string(), "(a,b,(c,d)66.67);");
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Consensus {
    names: Vec<String>,
    trees: usize,
    is_rooted: bool,
    /// The order of the taxa in each tree that first showed a split.
    orders: Vec<Vec<u32>>,
    splits: HashMap<u128, Split>,
}

#[derive(Clone, Debug)]
struct Split {
    count: usize,
    /// The tree that showed it first, and its clade there.
    order: usize,
    clade: Range<usize>,
}

impl Consensus {
    /// Counts clades, where the default counts splits and ignores roots. The consensus is then rooted.
    ///
    /// ```
    /// let mut consensus = lsqtree::Consensus::rooted();
    /// for tree in ["((a,b),(c,d));", "(((a,b),c),d);", "(((b,a),c),d);"] {
    ///     consensus.add(&tree.parse()?)?;
    /// }
    /// assert_eq!(consensus.majority()?.to_string(), "(d,(c,(a,b)100)66.67);");
    /// # Ok::<(), lsqtree::Error>(())
    /// ```
    pub fn rooted() -> Self {
        Self { is_rooted: true, ..Self::default() }
    }

    /// Counts one tree.
    ///
    /// # Errors
    /// Its taxa are not those of the first tree.
    pub fn add(&mut self, tree: &Tree) -> Result<()> {
        if self.trees == 0 {
            self.names = tree.owned_taxa();
        }
        let taxa = tree.match_taxa_or(&self.names, "the first tree", LIST_SHARED)?;
        let (known, order) = (self.splits.len(), self.orders.len());
        let splits = tree.splits(&taxa, self.is_rooted);
        let distinct: HashMap<u128, Range<usize>> =
            splits.into_iter().map(|split| (split.fingerprint, split.clade)).collect();
        for (key, clade) in distinct {
            self.splits.entry(key).or_insert(Split { count: 0, order, clade }).count += 1;
        }
        if self.splits.len() > known {
            self.orders.push(taxa.iter().map(|&taxon| taxon as u32).collect());
        }
        self.trees += 1;
        Ok(())
    }

    /// The splits of more than half of the trees, labelled with their percentages.
    ///
    /// # Errors
    /// No tree was added.
    pub fn majority(&self) -> Result<Tree> {
        self.tree(self.trees / 2 + 1)
    }

    /// The majority's splits, then the others in order of frequency as long as they fit.
    ///
    /// # Errors
    /// No tree was added.
    pub fn extended(&self) -> Result<Tree> {
        self.tree(1)
    }

    fn tree(&self, least: usize) -> Result<Tree> {
        if self.trees == 0 {
            return Err(Error::Data("a consensus needs at least one tree".into()));
        }
        let mut splits: Vec<&Split> = self.splits.values().filter(|split| split.count >= least).collect();
        splits.sort_by_key(|split| (std::cmp::Reverse(split.count), split.order, split.clade.start, split.clade.end));
        let taxa = self.names.len();
        let mut nodes: Vec<Node> = self.names.iter().map(|name| Node::new(name, None)).collect();
        let mut nesting = Nesting {
            parents: vec![taxa; taxa + 1],
            sizes: [vec![1; taxa], vec![taxa]].concat(),
            filled: vec![0; 2 * taxa + 1],
        };
        nodes.push(Node::default());
        for split in splits {
            let order = &self.orders[split.order];
            let (inside, outside) =
                (&order[split.clade.clone()], order[..split.clade.start].iter().chain(&order[split.clade.end..]));
            let is_turned = !self.is_rooted && inside.contains(&0);
            let members = if is_turned { outside.copied().collect() } else { inside.to_vec() };
            if nesting.insert(&members) {
                let mut node = Node::default();
                node.set_support(split.count as f64, self.trees);
                nodes.push(node);
            }
        }
        let mut children = vec![Vec::new(); nodes.len()];
        for node in (0..nodes.len()).filter(|&node| node != taxa) {
            children[nesting.parents[node]].push(node);
        }
        Ok(Tree::grow(taxa, |node| (std::mem::take(&mut nodes[node]), std::mem::take(&mut children[node]))))
    }
}

/// Nested sets of taxa: the tips, then the root, then the accepted clades.
struct Nesting {
    parents: Vec<usize>,
    sizes: Vec<usize>,
    /// Scratch: how many members of the set being tried lie in each node's complete children.
    filled: Vec<usize>,
}

impl Nesting {
    /// Adds a set that lacks some taxon, if it is a union of children of one node.
    fn insert(&mut self, members: &[u32]) -> bool {
        let mut complete: Vec<usize> = members.iter().map(|&taxon| taxon as usize).collect();
        let mut next = 0;
        while let Some(&node) = complete.get(next) {
            let parent = self.parents[node];
            self.filled[parent] += self.sizes[node];
            if self.filled[parent] == self.sizes[parent] {
                complete.push(parent);
            }
            next += 1;
        }
        let tops: Vec<usize> = complete
            .iter()
            .copied()
            .filter(|&node| self.filled[self.parents[node]] < self.sizes[self.parents[node]])
            .collect();
        complete.iter().for_each(|&node| self.filled[self.parents[node]] = 0);
        let parent = self.parents[tops[0]];
        if tops.iter().any(|&node| self.parents[node] != parent) {
            return false;
        }
        let added = self.parents.len();
        tops.iter().for_each(|&node| self.parents[node] = added);
        self.parents.push(parent);
        self.sizes.push(members.len());
        true
    }
}
