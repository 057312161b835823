//! Trees: the labelled [`Tree`] that users hold, and the binary [`Topology`] that algorithms work on.

mod arena;
mod arrays;
pub(crate) mod constraint_keys;
pub(crate) mod constraint_splits;
mod embedding;
pub(crate) mod halvings;
mod labels;
pub(crate) mod node;
mod numbers;
#[cfg(feature = "commands")]
pub(crate) mod outgroup;
pub(crate) mod path_lengths;
mod pruning;
pub(crate) mod regions;
pub(crate) mod rooting;
mod selection;
pub(crate) mod splits;
mod topology;

pub(crate) use arena::Arena;
pub(crate) use embedding::Embedding;
pub(crate) use labels::STRONG_SUPPORT;
pub use node::Node;
pub(crate) use numbers::{ArcNumber, BranchNumber};
pub use rooting::Root;
pub use selection::Selection;
pub(crate) use topology::{NONE, Phylogram, Topology, TreeArc};

/// A tree as a file has it: rooted somewhere, with any number of children at a node, and optional
/// labels and lengths.
///
/// ```
/// let tree: lsqtree::Tree = "((a:1,b:2):0.5,c:3,d:1);".parse()?;
/// assert_eq!(tree.taxa(), ["a", "b", "c", "d"]);
/// assert_eq!(tree.length(), 7.5);
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Tree {
    /// In preorder, so the root is first and a node's descendants follow it.
    pub(crate) nodes: Vec<Node>,
}

impl Tree {
    /// The names of the tips, from left to right.
    pub fn taxa(&self) -> Vec<&str> {
        self.tips().map(|tip| self.nodes[tip].name()).collect()
    }

    /// The sum of the branch lengths.
    pub fn length(&self) -> f64 {
        self.nodes[1..].iter().filter_map(|node| node.length).sum::<f64>() + 0.0
    }

    /// The nodes in preorder: the root is node 0, and a node's descendants follow it.
    ///
    /// ```
    /// let tree: lsqtree::Tree = "((a:1,b:2)95%:0.5,c:3,d:1);".parse()?;
    /// let cherry = &tree.nodes()[1];
    /// assert_eq!((cherry.parent(), cherry.length(), cherry.support()), (Some(0), Some(0.5), Some(95.0)));
    /// assert_eq!(tree.children()[1], [2, 3]);
    /// assert!(tree.is_tip(2) && tree.nodes()[2].name() == "a");
    /// # Ok::<(), lsqtree::Error>(())
    /// ```
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Whether the first fork has two children, which is how Newick shows a root.
    pub fn is_rooted(&self) -> bool {
        self.children().iter().find(|below| below.len() > 1).is_some_and(|below| below.len() == 2)
    }

    /// Whether the tree has a root and lengths, and all its tips lie at one distance from that root.
    ///
    /// ```
    /// assert!("((a:1,b:1):2,c:3);".parse::<lsqtree::Tree>()?.is_ultrametric());
    /// assert!(!"((a:1,b:2):2,c:3);".parse::<lsqtree::Tree>()?.is_ultrametric());
    /// # Ok::<(), lsqtree::Error>(())
    /// ```
    pub fn is_ultrametric(&self) -> bool {
        /// Other programs write lengths with about six digits, and a path adds up many of them.
        const TOLERANCE: f64 = 1e-4;
        if self.nodes[1..].iter().any(|node| node.length.is_none()) {
            return false;
        }
        let depths = self.depths();
        let height = self.tips().map(|tip| depths[tip]).fold(0.0, f64::max);
        self.is_rooted() && self.tips().all(|tip| height - depths[tip] <= TOLERANCE * height)
    }

    /// Each node's distance from the root.
    pub(crate) fn depths(&self) -> Vec<f64> {
        let mut depths = vec![0.0; self.nodes.len()];
        for (node, parent) in self.branches() {
            depths[node] = depths[parent] + self.nodes[node].length.unwrap_or(0.0);
        }
        depths
    }

    /// Whether the node with this number has no children.
    pub fn is_tip(&self, node: usize) -> bool {
        self.nodes.get(node + 1).is_none_or(|next| next.parent != Some(node))
    }

    pub(crate) fn tips(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.nodes.len()).filter(|&node| self.is_tip(node))
    }

    /// The children of every node, from left to right.
    pub fn children(&self) -> Vec<Vec<usize>> {
        let mut children = vec![Vec::new(); self.nodes.len()];
        for (node, parent) in self.branches() {
            children[parent].push(node);
        }
        children
    }

    /// What a node's children would be if the inner branches that are ties were contracted. `children` are the tree's.
    pub(crate) fn lineages(&self, children: &[Vec<usize>], node: usize, is_tie: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut open = children[node].clone();
        let mut found = Vec::new();
        while let Some(child) = open.pop() {
            if !self.is_tip(child) && is_tie(child) {
                open.extend(&children[child]);
            } else {
                found.push(child);
            }
        }
        found
    }

    /// Each node but the root, with its parent, in preorder.
    pub(crate) fn branches(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> + '_ {
        self.nodes.iter().enumerate().filter_map(|(index, node)| Some((index, node.parent?)))
    }

    /// For each node, which tips lie below it, counted from the left.
    pub(crate) fn clades(&self) -> Vec<std::ops::Range<usize>> {
        let mut seen = 0;
        let mut clade = |node| {
            let from = seen;
            seen += usize::from(self.is_tip(node));
            from..seen
        };
        let mut clades: Vec<_> = (0..self.nodes.len()).map(&mut clade).collect();
        for (node, parent) in self.branches().rev() {
            clades[parent].end = clades[parent].end.max(clades[node].end);
        }
        clades
    }

    /// Builds a tree downward from `root`. `expand` gives a node, whose parent is filled in here, and its children.
    pub(crate) fn grow<K>(root: K, mut expand: impl FnMut(K) -> (Node, Vec<K>)) -> Self {
        let mut nodes = Vec::new();
        let mut stack = vec![(root, None)];
        while let Some((key, parent)) = stack.pop() {
            let (node, children) = expand(key);
            stack.extend(children.into_iter().rev().map(|child| (child, Some(nodes.len()))));
            nodes.push(Node { parent, ..node });
        }
        Self { nodes }
    }

    /// The tree of one taxon.
    pub(crate) fn single(name: &str) -> Self {
        let tip = Node { parent: Some(0), ..Node::new(name, Some(0.0)) };
        Self { nodes: vec![Node::default(), tip] }
    }

    /// Names the tips of a binary tree, and puts the root at the node next to the first taxon.
    pub(crate) fn from_phylogram(tree: &Phylogram, names: &[String]) -> Self {
        match tree.topology.arc(0).next {
            [NONE, _] => Self::from_arcs(&tree.clone().scaled(0.5), &[1, 0], |taxon| &names[taxon]),
            [a, b] => Self::from_arcs(tree, &[1, a, b], |taxon| &names[taxon]),
        }
    }

    /// Names the tips of a binary tree whose taxon 0 marks the root, and whose other taxa are one too high.
    pub(crate) fn from_rooted_phylogram(tree: &Phylogram, names: &[String]) -> Self {
        Self::from_arcs(tree, &tree.topology.arc(0).next, |taxon| &names[taxon - 1])
    }

    fn from_arcs<'a>(tree: &Phylogram, top: &[u32], name: impl Fn(usize) -> &'a str) -> Self {
        Self::grow(NONE, |arc| {
            if arc == NONE {
                return (Node::default(), top.to_vec());
            }
            let length = Some(tree.lengths[arc.branch()]);
            match tree.topology.arc(arc).next {
                [NONE, _] => (Node::new(name(tree.topology.taxon(arc) as usize), length), Vec::new()),
                next => (Node::new("", length), next.to_vec()),
            }
        })
    }

    #[must_use]
    pub(crate) fn scaled(mut self, factor: f64) -> Self {
        for length in self.nodes.iter_mut().filter_map(|node| node.length.as_mut()) {
            *length *= factor;
        }
        self
    }

    /// Drops the digits that are rounding error, so that 0.3 is not written as 0.29999999999999993.
    pub(crate) fn round_lengths(&mut self) {
        self.round_lengths_to(12);
    }

    pub(crate) fn round_lengths_to(&mut self, digits: usize) {
        for length in self.nodes.iter_mut().filter_map(|node| node.length.as_mut()) {
            *length = crate::base::digits::rounded(*length, digits);
        }
    }
}
