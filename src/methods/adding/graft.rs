//! From the grown binary tree back to the labelled one.

use std::collections::HashMap;

use crate::data::addition::Placement;
use crate::data::{BranchNumber, Embedding, NONE, Node, Phylogram, Tree};

/// Shoots below this share of a branch have all of its changes, so nothing supports a split that leaves them out. Distances
/// put a copy of an old taxon only nearly at the foot.
const FOOT: f64 = 0.01;

/// A clade of new taxa on the old tree.
#[derive(Clone, Copy)]
struct Shoot {
    /// Its stem in the grown tree.
    stem: usize,
    /// The labelled node above which it hangs, and the share of that branch that lies below it.
    node: usize,
    height: f64,
    /// It is one more child of that node, which is a polytomy.
    is_child: bool,
}

/// A node of the result.
#[derive(Clone, Copy)]
enum Part {
    /// An old node, with the number of the shoots on its branch that lie above.
    Old(usize, usize),
    /// A branch of the grown tree.
    New(usize),
}

/// `embedding` is the rooted one of a tree with the shape of `old`. `grown` is its binary tree with more taxa, which have
/// these `names`. The placements are in their order, and have no misfits yet.
pub(super) fn graft(old: &Tree, embedding: &Embedding, grown: &Phylogram, names: &[&str]) -> (Tree, Vec<Placement>) {
    let first_new = embedding.binary.topology.tips();
    let old_tree = OldTree::new(old, embedding);
    let shoots: Vec<Shoot> =
        stems(&embedding.binary, grown).map(|(stem, branch, offset)| old_tree.shoot(stem, branch, offset)).collect();
    let mut on_branch: HashMap<usize, Vec<Shoot>> = HashMap::new();
    let mut at_node: HashMap<usize, Vec<Part>> = HashMap::new();
    for &shoot in &shoots {
        if shoot.is_child {
            at_node.entry(shoot.node).or_default().push(Part::New(shoot.stem));
        } else {
            on_branch.entry(shoot.node).or_default().push(shoot);
        }
    }
    for shoots in on_branch.values_mut() {
        shoots.sort_by(|a, b| b.height.total_cmp(&a.height));
    }
    let tree = Tree::grow(Part::Old(0, 0), |part| match part {
        Part::New(branch) => match grown.topology.children(branch) {
            Some(children) => (Node::new("", Some(grown.lengths[branch])), children.map(Part::New).to_vec()),
            None => {
                let name = names[grown.topology.taxon(branch.down() as u32) as usize - first_new];
                (Node::new(name, Some(grown.lengths[branch])), Vec::new())
            }
        },
        Part::Old(node, above) => {
            let shoots = on_branch.get(&node).map_or(&[][..], Vec::as_slice);
            let top = above.checked_sub(1).map_or(1.0, |last| shoots[last].height);
            let down_to = |height: f64| old.nodes[node].length.map(|length| (top - height) * length);
            let bottom = shoots.get(above).map_or(0.0, |shoot| shoot.height);
            // The support goes to the one part of the branch that reaches down to its foot.
            let support = if top >= FOOT && bottom < FOOT { old.nodes[node].support.clone() } else { None };
            if let Some(shoot) = shoots.get(above) {
                let fork = Node { support, ..Node::new("", down_to(shoot.height)) };
                return (fork, vec![Part::Old(node, above + 1), Part::New(shoot.stem)]);
            }
            let mut children: Vec<Part> = old_tree.children[node].iter().map(|&child| Part::Old(child, 0)).collect();
            children.extend(at_node.remove(&node).unwrap_or_default());
            (
                Node { length: down_to(0.0), support, date: None, date_interval: None, ..old.nodes[node].clone() },
                children,
            )
        }
    });
    (tree, placements(&old_tree, grown, &shoots, names))
}

fn placements(old_tree: &OldTree<'_>, grown: &Phylogram, shoots: &[Shoot], names: &[&str]) -> Vec<Placement> {
    let topology = &grown.topology;
    let first_new = topology.tips() - names.len();
    let depths = topology.depths(&grown.lengths);
    let mut found = Vec::with_capacity(names.len());
    for shoot in shoots {
        // The root has no branch of its own to be on.
        let is_at_root = shoot.node == old_tree.fork;
        let (node, height) =
            if is_at_root { (old_tree.children[old_tree.fork][0], 1.0) } else { (shoot.node, shoot.height) };
        let foot = depths[topology.parents[shoot.stem] as usize][0];
        for position in topology.clade(shoot.stem) {
            let number = topology.taxa[position] as usize - first_new;
            let placement = Placement {
                taxon: names[number].to_owned(),
                node,
                distal_length: height * old_tree.tree.nodes[node].length.unwrap_or(0.0),
                pendant_length: depths[topology.tip_branches[position] as usize][0] - foot,
                misfit: 0.0,
            };
            found.push((number, placement));
        }
    }
    found.sort_by_key(|&(number, _)| number);
    found.into_iter().map(|(_, placement)| placement).collect()
}

/// Each largest clade of new taxa, with the old branch that it hangs on and how far from that one's top.
fn stems(old: &Phylogram, grown: &Phylogram) -> impl Iterator<Item = (usize, usize, f64)> {
    let (topology, positions) = (&grown.topology, old.topology.positions());
    // A branch of the old tree is known by its first position and its number of tips.
    let key = |branch: usize| (old.topology.clade(branch).start, old.topology.clade(branch).len());
    let known: HashMap<(usize, usize), usize> = (0..old.lengths.len()).map(|branch| (key(branch), branch)).collect();
    let mut keys = vec![(usize::MAX, 0); grown.lengths.len()];
    for branch in (0..keys.len()).rev() {
        if let Some([a, b]) = topology.children(branch) {
            keys[branch] = (keys[a].0.min(keys[b].0), keys[a].1 + keys[b].1);
        } else if let Some(&position) = positions.get(topology.taxon(branch.down() as u32) as usize) {
            keys[branch] = (position as usize, 1);
        }
    }
    let mut feet = grown.lengths.clone();
    let mut stems = Vec::new();
    for branch in 1..keys.len() {
        let parent = topology.parents[branch] as usize;
        if keys[branch] == keys[parent] {
            feet[branch] += feet[parent];
        } else if keys[branch].1 == 0 {
            stems.push((branch, known[&keys[parent]], feet[parent]));
        }
    }
    stems.into_iter()
}

/// The labelled tree beside its binary one.
struct OldTree<'a> {
    tree: &'a Tree,
    binary: &'a Phylogram,
    children: Vec<Vec<usize>>,
    fork: usize,
    /// For each binary branch, the labelled nodes along it from the top. One that resolves a polytomy has none.
    chains: Vec<Vec<usize>>,
}

impl<'a> OldTree<'a> {
    fn new(tree: &'a Tree, embedding: &'a Embedding) -> Self {
        let children = tree.children();
        let fork = children.iter().position(|below| below.len() > 1).expect("the tree has a fork");
        let mut chains = vec![Vec::new(); embedding.fixed.len()];
        for (node, &branch) in embedding.branches.iter().enumerate().filter(|pair| *pair.1 != NONE) {
            chains[branch as usize].push(node);
        }
        Self { tree, binary: &embedding.binary, children, fork, chains }
    }

    fn is_polytomy(&self, node: usize) -> bool {
        // Three children at the top only show that the tree has no root.
        self.children[node].len() > if node == self.fork { 3 } else { 2 }
    }

    fn shoot(&self, stem: usize, mut branch: usize, offset: f64) -> Shoot {
        /// Of a branch, what rounding leaves between a place and its end.
        const RESIDUE: f64 = 1e-6;
        let at_polytomy = |node: usize| Shoot { stem, node, height: 0.0, is_child: true };
        let chain = &self.chains[branch];
        let (Some(&first), Some(&last)) = (chain.first(), chain.last()) else {
            while branch > 0 && self.chains[branch].is_empty() {
                branch = self.binary.topology.parents[branch] as usize;
            }
            let node = self.chains[branch].last().copied().unwrap_or(self.fork);
            let below = Shoot { stem, node: self.children[node][0], height: 1.0, is_child: false };
            return if self.is_polytomy(node) { at_polytomy(node) } else { below };
        };
        let whole = self.binary.lengths[branch];
        let share = if whole > 0.0 { (offset / whole).clamp(0.0, 1.0) } else { 0.5 };
        let parent = self.tree.nodes[first].parent.expect("a branch has a top");
        if (share < RESIDUE || whole == 0.0) && self.is_polytomy(parent) {
            return at_polytomy(parent);
        }
        if (share > 1.0 - RESIDUE || whole == 0.0) && self.is_polytomy(last) {
            return at_polytomy(last);
        }
        let length = |node: usize| self.tree.nodes[node].length.unwrap_or(0.0).max(0.0);
        let mut left = share * chain.iter().map(|&node| length(node)).sum::<f64>();
        for &node in chain {
            if left < length(node) {
                return Shoot { stem, node, height: 1.0 - left / length(node), is_child: false };
            }
            left -= length(node);
        }
        Shoot { stem, node: last, height: 0.0, is_child: false }
    }
}
