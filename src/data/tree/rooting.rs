//! Rooting by an outgroup or at the midpoint.

use super::{Node, Tree};
use crate::base::{Error, NameIndex, Result, Warning, WarningKind, some_names};

/// Where to put the root of a tree.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Root {
    /// Where it is.
    #[default]
    Keep,
    /// Halfway along the longest path.
    Midpoint,
    /// In the middle of the branch that leads to these taxa.
    Outgroup(Vec<String>),
}

/// A tree with a new root, and the names of the inner nodes that now have other taxa below them.
struct Rerooted {
    tree: Tree,
    displaced: Vec<String>,
}

/// A node of the old tree, the neighbour that the way from the new root comes by, and the branch between them.
struct Arrival {
    node: usize,
    from: usize,
    length: Option<f64>,
}

impl Tree {
    /// The tree with its root at `root`. Support stays with its split. A name stays on its node, with a
    /// warning if that node now has other taxa below it.
    ///
    /// ```
    /// let tree: lsqtree::Tree = "(((a:1,b:1)-/80:2,c:1)95%:2,d:1,e:1);".parse()?;
    /// let (rooted, _warning) = tree.rooted(&lsqtree::Root::Outgroup(vec!["a".into()]))?;
    /// assert_eq!(rooted.to_string(), "(a:0.5,(b:1,(c:1,(d:1,e:1)95%:2)-/80:2):0.5);");
    /// # Ok::<(), lsqtree::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Tree::rooted_on`]; or the midpoint is asked of a tree that lacks lengths.
    pub fn rooted(&self, root: &Root) -> Result<(Self, Option<Warning>)> {
        let Rerooted { tree, displaced } = match root {
            Root::Keep => return Ok((self.clone(), None)),
            Root::Outgroup(outgroup) => self.reroot_on(outgroup)?,
            Root::Midpoint => {
                self.check_lengths()?;
                self.reroot_at_midpoint()
            }
        };
        if displaced.is_empty() {
            return Ok((tree, None));
        }
        let message = format!(
            "the new root changes which taxa lie below {}; such labels are names, not support values, so they do not move with their branches, and they hide any support that would stand in their place",
            some_names(&displaced)
        );
        Ok((tree, Some(Warning::new(WarningKind::Rooting, message))))
    }

    /// Whether every split has a length, and some path is longer than zero.
    pub(crate) fn has_midpoint(&self) -> bool {
        self.check_lengths().is_ok() && self.nodes[1..].iter().any(|node| node.length > Some(0.0))
    }

    /// The tree rooted in the middle of the branch that leads to `outgroup`.
    ///
    /// ```
    /// let tree: lsqtree::Tree = "(a:1,b:1,c:4);".parse()?;
    /// assert_eq!(tree.rooted_on(&["c"])?.to_string(), "(c:2,(a:1,b:1):2);");
    /// # Ok::<(), lsqtree::Error>(())
    /// ```
    ///
    /// # Errors
    /// A name is not in the tree, or no branch separates the outgroup from the other taxa.
    pub fn rooted_on<S: AsRef<str>>(&self, outgroup: &[S]) -> Result<Self> {
        Ok(self.reroot_on(outgroup)?.tree)
    }

    fn reroot_on<S: AsRef<str>>(&self, outgroup: &[S]) -> Result<Rerooted> {
        let names = self.owned_taxa();
        let chosen = find_outgroup(&names, outgroup)?;
        let mut before = vec![0];
        before.extend(chosen.iter().scan(0, |count, &inside| {
            *count += usize::from(inside);
            Some(*count)
        }));
        let (clades, wanted) = (self.clades(), before[names.len()]);
        let counts = |node: usize| (before[clades[node].end] - before[clades[node].start], clades[node].len());
        let separates = |&node: &usize| [(wanted, wanted), (0, names.len() - wanted)].contains(&counts(node));
        if let Some(node) = (1..self.nodes.len()).find(separates) {
            return Ok(self.reroot_above(node, None));
        }
        // The outgroup may be some of a polytomy's subtrees; a branch of no length then gathers them.
        let children = self.children();
        let is_pure = |(inside, size): (usize, usize)| inside == 0 || inside == size;
        let above = |node: usize| (wanted - counts(node).0, names.len() - counts(node).1);
        let fits = |&node: &usize| {
            children[node].len() > 2
                && is_pure(above(node))
                && children[node].iter().all(|&child| is_pure(counts(child)))
        };
        let Some(polytomy) = (0..self.nodes.len()).find(fits) else {
            return Err(Error::Data(format!(
                "no branch of the tree separates the outgroup {} from the other taxa; \
                 name fewer taxa, or root at the midpoint",
                some_names(outgroup)
            )));
        };
        let gather_outgroup = above(polytomy).0 == 0;
        let (gathered, others): (Vec<usize>, Vec<usize>) =
            children[polytomy].iter().partition(|&&child| (counts(child).0 > 0) == gather_outgroup);
        let resolved = Self::grow(Some(0), |key| match key {
            None => (Node::new("", Some(0.0)), gathered.iter().copied().map(Some).collect()),
            Some(node) if node == polytomy => {
                (self.nodes[node].clone(), others.iter().copied().map(Some).chain([None]).collect())
            }
            Some(node) => (self.nodes[node].clone(), children[node].iter().copied().map(Some).collect()),
        });
        resolved.reroot_on(outgroup)
    }

    /// The tree rooted halfway along its longest path. In a tree with no lengths at all, each branch counts
    /// as one; [`Tree::rooted`] refuses such a tree.
    ///
    /// ```
    /// let tree: lsqtree::Tree = "(a:1,b:2,c:6);".parse()?;
    /// assert_eq!(tree.rooted_at_midpoint().to_string(), "(c:4,(a:1,b:2):2);");
    /// # Ok::<(), lsqtree::Error>(())
    /// ```
    #[must_use]
    pub fn rooted_at_midpoint(&self) -> Self {
        self.reroot_at_midpoint().tree
    }

    fn reroot_at_midpoint(&self) -> Rerooted {
        let has_lengths = self.nodes[1..].iter().any(|node| node.length.is_some());
        let length = |node: usize| self.nodes[node].length.unwrap_or(if has_lengths { 0.0 } else { 1.0 });
        // The farthest tip below each node, and the longest path so far as its two halves.
        let mut farthest: Vec<Option<(f64, usize)>> =
            (0..self.nodes.len()).map(|node| self.is_tip(node).then_some((0.0, node))).collect();
        let mut longest: Option<(f64, usize, usize)> = None;
        for (node, parent) in self.branches().rev() {
            let Some(reach) = farthest[node].map(|(depth, tip)| (depth + length(node), tip)) else { continue };
            let Some(rival) = farthest[parent].replace(reach) else { continue };
            let deeper = if rival.0 > reach.0 { rival } else { reach };
            farthest[parent] = Some(deeper);
            if longest.is_none_or(|(path, ..)| reach.0 + rival.0 > path) {
                longest = Some((reach.0 + rival.0, deeper.1, parent));
            }
        }
        let Some((path, mut node, turn)) = longest else {
            return Rerooted { tree: self.clone(), displaced: Vec::new() };
        };
        let mut left = path / 2.0;
        while let Some(parent) = self.nodes[node].parent.filter(|&parent| parent != turn && left > length(node)) {
            left -= length(node);
            node = parent;
        }
        self.reroot_above(node, Some(left.clamp(length(node).min(0.0), length(node).max(0.0))))
    }

    /// The tree rooted in the middle of the branch above a node.
    pub(crate) fn rooted_above(&self, node: usize) -> Self {
        self.reroot_above(node, None).tree
    }

    /// The root goes on the branch above `below`, `height` above that node or else in the middle.
    fn reroot_above(&self, below: usize, height: Option<f64>) -> Rerooted {
        let children = self.children();
        let fork = children.iter().position(|below| below.len() > 1).unwrap_or(0);
        let mut displaced = Vec::new();
        let mut tree = Self::grow(None, |arrival: Option<Arrival>| {
            let Some(arrival) = arrival else {
                return (Node::default(), self.halves(below, height).map(Some).into());
            };
            let (node, onward) = self.arrive(arrival, &children, fork, &mut displaced);
            (node, onward.into_iter().map(Some).collect())
        });
        if let (None, &[a, b]) = (height, &tree.children()[0][..])
            && let (Some(first), Some(second)) = (tree.nodes[a].length, tree.nodes[b].length)
            && first != second
        {
            let half = Some((first + second) / 2.0);
            tree.nodes[a].length = half;
            tree.nodes[b].length = half;
        }
        Rerooted { tree, displaced }
    }

    /// The two ends of the branch above `below`, as they are reached from a root on it.
    fn halves(&self, below: usize, height: Option<f64>) -> [Arrival; 2] {
        let above = self.nodes[below].parent.unwrap_or(0);
        let whole = self.nodes[below].length;
        let lower = whole.map(|whole| height.unwrap_or(whole / 2.0));
        let upper = whole.zip(lower).map(|(whole, lower)| whole - lower);
        [Arrival { node: below, from: above, length: lower }, Arrival { node: above, from: below, length: upper }]
    }

    /// The new tree's node for an arrival, and the ways on from it. `fork` is the old root.
    fn arrive(
        &self,
        arrival: Arrival,
        children: &[Vec<usize>],
        fork: usize,
        displaced: &mut Vec<String>,
    ) -> (Node, Vec<Arrival>) {
        let Arrival { mut node, mut from, mut length } = arrival;
        let mut is_upward = self.nodes[node].parent != Some(from);
        // A branch's support is kept at its lower end.
        let mut support = self.nodes[if is_upward { from } else { node }].support.clone();
        if is_upward && let (true, &[a, b]) = (node == fork, &children[node][..]) {
            // An old root with two children is no node of the unrooted tree.
            node = if a == from { b } else { a };
            from = fork;
            is_upward = false;
            length = [length, self.nodes[node].length].into_iter().flatten().reduce(|a, b| a + b);
            support = self.nodes[node].support.clone().or(support);
        }
        let old = &self.nodes[node];
        // Newick has room for one label at a node. The old root's name, such as ape's `Root`, has lost its meaning.
        let name = if node == fork && support.is_some() { "" } else { old.name.as_str() };
        if !name.is_empty() {
            support = None;
        }
        if is_upward && !name.is_empty() {
            displaced.push(old.name.clone());
        }
        let mut onward = Vec::new();
        for &child in children[node].iter().filter(|&&child| child != from) {
            onward.push(Arrival { node: child, from: node, length: self.nodes[child].length });
        }
        if is_upward
            && node != fork
            && let Some(parent) = old.parent
        {
            onward.push(Arrival { node: parent, from: node, length: old.length });
        }
        (Node { support, ..Node::new(name, length) }, onward)
    }
}

/// Marks the taxa of an outgroup, which must leave some out.
pub(crate) fn find_outgroup<S: AsRef<str>>(names: &[String], outgroup: &[S]) -> Result<Vec<bool>> {
    let index = NameIndex::new(names);
    let mut chosen = vec![false; names.len()];
    for name in outgroup.iter().map(AsRef::as_ref) {
        let unknown = || Error::Data(format!("the outgroup '{name}' is not among the taxa ({})", some_names(names)));
        chosen[index.find(name).ok_or_else(unknown)?] = true;
    }
    if !chosen.contains(&true) || !chosen.contains(&false) {
        return Err(Error::Data("the outgroup must hold some of the taxa, but not all".into()));
    }
    Ok(chosen)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rooted(newick: &str, outgroup: &[&str]) -> Result<String> {
        Ok(newick.parse::<Tree>()?.rooted_on(outgroup)?.to_string())
    }

    #[test]
    fn support_values_stay_with_their_splits() {
        let tree = "(((a:1,b:1)90:2,c:1)80:2,d:1,e:1);";
        assert_eq!(rooted(tree, &["a"]).unwrap(), "(a:0.5,(b:1,(c:1,(d:1,e:1)80:2)90:2):0.5);");
    }

    #[test]
    fn support_in_any_spelling_stays_with_its_split() {
        for label in ["95%", "-/80", "*", "*/0.99", "80.5/95/NA", "0.9|80", "<50", "1e-3", "n/a", "'bs=95'"] {
            let tree = format!("(((a:1,b:1){label}:2,c:1):2,d:1,e:1);");
            assert_eq!(rooted(&tree, &["a"]).unwrap(), format!("(a:0.5,(b:1,(c:1,(d:1,e:1):2){label}:2):0.5);"));
        }
    }

    #[test]
    fn a_name_that_loses_its_clade_gets_a_warning() {
        let tree: Tree = "(((a:1,b:1)Canis:2,c:1):2,(d:1,e:1)Felis:1,f:1);".parse().unwrap();
        let warning = |outgroup: &str| tree.rooted(&Root::Outgroup(vec![outgroup.into()])).unwrap().1;
        assert!(warning("a").unwrap().message.contains("below 'Canis';"));
        assert_eq!(warning("f"), None);
    }

    #[test]
    fn the_name_of_the_old_root_gives_way_to_support() {
        let expected = "(a,(b,((c,d)60,(e,f)70)95));";
        assert_eq!(rooted("((a,b)95,(c,d)60,(e,f)70)Root;", &["a"]).unwrap(), expected);
    }

    #[test]
    fn a_tree_without_lengths_has_no_midpoint_but_a_middle() {
        let tree: Tree = "(a,b,(c,(d,(e,f))));".parse().unwrap();
        assert!(tree.rooted(&Root::Midpoint).unwrap_err().to_string().contains("has no length"));
        assert_eq!(tree.rooted_at_midpoint().to_string(), "((d,(e,f)),(c,(a,b)));");
    }

    #[test]
    fn an_old_root_is_dissolved() {
        assert_eq!(rooted("((a:1,b:1):2,(c:1,d:1):4);", &["a"]).unwrap(), "(a:0.5,(b:1,(c:1,d:1):6):0.5);");
        assert_eq!(rooted("((a:1,b:1):2,(c:1,d:1):4);", &["c", "d"]).unwrap(), "((a:1,b:1):3,(c:1,d:1):3);");
    }

    #[test]
    fn part_of_a_polytomy_can_be_the_outgroup() {
        assert_eq!(rooted("(a:1,b:1,c:1,d:1);", &["a", "c"]).unwrap(), "((a:1,c:1):0,(b:1,d:1):0);");
    }

    #[test]
    fn a_scattered_or_unknown_outgroup_is_an_error() {
        assert!(rooted("((a,b),(c,d),e);", &["a", "c"]).unwrap_err().to_string().contains("no branch"));
        assert!(rooted("(a,b,c);", &["z"]).unwrap_err().to_string().contains("'z'"));
    }
}
