//! Majority-rule consensus trees.

use std::collections::{BTreeMap, HashMap};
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
    /// Each taxon's place in the order of the names, which is the same whichever tree comes first.
    ranks: Vec<usize>,
    /// The sum of the trees' weights.
    weight: f64,
    is_rooted: bool,
    /// Of each tree that first showed a split.
    orders: Vec<Order>,
    splits: HashMap<u128, Split>,
}

/// The taxa of a tree from left to right. Without a root, the list begins with the first tree's first taxon and wraps
/// round, so that the side of each split without that taxon is an interval.
#[derive(Clone, Debug)]
struct Order {
    taxa: Vec<u32>,
    /// The place in the tree of the first of those.
    shift: usize,
}

#[derive(Clone, Debug)]
struct Split {
    weight: f64,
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
        self.add_weighted(tree, 1.0)
    }

    pub(crate) fn add_weighted(&mut self, tree: &Tree, weight: f64) -> Result<()> {
        if self.names.is_empty() {
            self.names = tree.owned_taxa();
            let mut sorted: Vec<&String> = self.names.iter().collect();
            sorted.sort_unstable();
            self.ranks = self.names.iter().map(|name| sorted.partition_point(|other| *other < name)).collect();
        }
        let taxa = tree.match_taxa_or(&self.names, "the first tree", LIST_SHARED)?;
        let (known, order) = (self.splits.len(), self.orders.len());
        let ranks: Vec<usize> = taxa.iter().map(|&taxon| self.ranks[taxon]).collect();
        let splits = tree.splits(&ranks, self.is_rooted);
        let distinct: HashMap<u128, Range<usize>> =
            splits.into_iter().map(|split| (split.fingerprint, split.clade)).collect();
        for (key, clade) in distinct {
            self.splits.entry(key).or_insert(Split { weight: 0.0, order, clade }).weight += weight;
        }
        if self.splits.len() > known {
            let shift = if self.is_rooted { 0 } else { taxa.iter().take_while(|&&taxon| taxon != 0).count() };
            let wrapped = taxa[shift..].iter().chain(&taxa[..shift]);
            self.orders.push(Order { taxa: wrapped.map(|&taxon| taxon as u32).collect(), shift });
        }
        self.weight += weight;
        Ok(())
    }

    /// The splits of more than half of the trees, labelled with their percentages.
    ///
    /// # Errors
    /// No tree was added.
    pub fn majority(&self) -> Result<Tree> {
        self.tree(false)
    }

    /// The majority's splits, then the others in order of frequency as long as they fit. The order in which the trees
    /// were added decides no tie.
    ///
    /// # Errors
    /// No tree was added.
    pub fn extended(&self) -> Result<Tree> {
        self.tree(true)
    }

    /// Returns the interval of its order that a split sets apart.
    fn interval(&self, Split { order, clade, .. }: &Split) -> Range<usize> {
        let (taxa, shift) = (self.names.len(), self.orders[*order].shift);
        let (start, size) = if !self.is_rooted && clade.contains(&shift) {
            (clade.end, taxa - clade.len())
        } else {
            (clade.start, clade.len())
        };
        let start = (start + taxa - shift) % taxa;
        start..start + size
    }

    /// Returns the splits in the order in which they are tried. Those of the majority all fit, and the small ones come
    /// first so that the large ones can be made of them.
    fn candidates(&self, is_extended: bool) -> Vec<&Split> {
        let (mut majority, mut others): (Vec<_>, Vec<_>) =
            self.splits.iter().partition(|(_, split)| 2.0 * split.weight > self.weight);
        majority.sort_by_key(|&(fingerprint, split)| (self.interval(split).len(), fingerprint));
        if is_extended {
            others.sort_by(|a, b| b.1.weight.total_cmp(&a.1.weight).then(a.0.cmp(b.0)));
            majority.append(&mut others);
        }
        majority.into_iter().map(|(_, split)| split).collect()
    }

    fn tree(&self, is_extended: bool) -> Result<Tree> {
        let taxa = self.names.len();
        if taxa == 0 {
            return Err(Error::Data("a consensus needs at least one tree".into()));
        }
        let mut nesting = Nesting::new(taxa);
        let mut nodes: Vec<Node> = self.names.iter().map(|name| Node::new(name, None)).collect();
        nodes.push(Node::default());
        let mut accepted = Vec::new();
        for split in self.candidates(is_extended) {
            // The tree is then binary.
            if accepted.len() + 3 == taxa + usize::from(self.is_rooted) {
                break;
            }
            if nesting.insert(split.order, &self.orders[split.order].taxa, self.interval(split)) {
                accepted.push((nodes.len(), split));
                let mut node = Node::default();
                node.set_support(split.weight, self.weight);
                nodes.push(node);
            }
        }
        // Tips are written before clades, and the most frequent clades first.
        let place = |split: &Split| (split.order, split.clade.start, split.clade.end);
        accepted.sort_by(|a, b| b.1.weight.total_cmp(&a.1.weight).then(place(a.1).cmp(&place(b.1))));
        let mut children = vec![Vec::new(); nodes.len()];
        for node in (0..taxa).chain(accepted.iter().map(|&(node, _)| node)) {
            children[nesting.parents[node]].push(node);
        }
        Ok(Tree::grow(taxa, |node| (std::mem::take(&mut nodes[node]), std::mem::take(&mut children[node]))))
    }
}

/// Nested sets of taxa: the tips, then the root, then the accepted clades.
struct Nesting {
    parents: Vec<usize>,
    sizes: Vec<usize>,
    /// The accepted clades by their order, and the start and the end of their interval in it.
    intervals: BTreeMap<(usize, usize, usize), usize>,
    /// Scratch: how many members of the set being tried lie in each node's complete children.
    filled: Vec<usize>,
}

impl Nesting {
    fn new(taxa: usize) -> Self {
        Self {
            parents: vec![taxa; taxa + 1],
            sizes: [vec![1; taxa], vec![taxa]].concat(),
            intervals: BTreeMap::new(),
            filled: vec![0; 2 * taxa + 1],
        }
    }

    /// Returns nodes that make up an interval. A clade from the same order stands for all its taxa, so that a ladder
    /// is not walked anew for each of its clades.
    fn members(&self, order: usize, taxa: &[u32], interval: &Range<usize>) -> Vec<usize> {
        let (mut members, mut place) = (Vec::new(), interval.start);
        while place < interval.end {
            let largest = self.intervals.range((order, place, place)..=(order, place, interval.end)).next_back();
            let member = largest.map_or(taxa[place] as usize, |(_, &clade)| clade);
            members.push(member);
            place += self.sizes[member];
        }
        members
    }

    /// Adds an interval of the `taxa` of an order, if it is a union of children of one node. It lacks some taxon.
    fn insert(&mut self, order: usize, taxa: &[u32], interval: Range<usize>) -> bool {
        let mut complete = self.members(order, taxa, &interval);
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
        self.sizes.push(interval.len());
        self.intervals.insert((order, interval.start, interval.end), added);
        true
    }
}
