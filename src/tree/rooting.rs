//! Rooting by an outgroup or at the midpoint.

use super::Tree;
use crate::error::{Error, Result, some_names};
use crate::matrix::names::NameIndex;

impl Tree {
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
            return Ok(self.rooted_above(node, None));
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
            None => (String::new(), Some(0.0), gathered.iter().copied().map(Some).collect()),
            Some(node) => {
                let below = if node == polytomy { &others } else { &children[node] };
                let extra = (node == polytomy).then_some(None);
                let below = below.iter().copied().map(Some).chain(extra).collect();
                (self.nodes[node].label.clone(), self.nodes[node].length, below)
            }
        });
        resolved.rooted_on(outgroup)
    }

    /// The tree rooted halfway along its longest path.
    ///
    /// ```
    /// let tree: lsqtree::Tree = "(a:1,b:2,c:6);".parse()?;
    /// assert_eq!(tree.rooted_at_midpoint().to_string(), "(c:4,(a:1,b:2):2);");
    /// # Ok::<(), lsqtree::Error>(())
    /// ```
    #[must_use]
    pub fn rooted_at_midpoint(&self) -> Self {
        let length = |node: usize| self.nodes[node].length.unwrap_or(0.0);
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
        let Some((path, mut node, turn)) = longest else { return self.clone() };
        let mut left = path / 2.0;
        while let Some(parent) = self.nodes[node].parent.filter(|&parent| parent != turn && left > length(node)) {
            left -= length(node);
            node = parent;
        }
        self.rooted_above(node, Some(left.clamp(length(node).min(0.0), length(node).max(0.0))))
    }

    /// The root goes on the branch above `below`, `height` above that node or else in the middle.
    /// Support values belong to branches, so on the way to the old root they move with them.
    fn rooted_above(&self, below: usize, height: Option<f64>) -> Self {
        let children = self.children();
        let fork = children.iter().position(|below| below.len() > 1).unwrap_or(0);
        let is_support = |node: usize| !self.is_tip(node) && is_support_label(&self.nodes[node].label);
        // Each key: a node, the neighbour that it is reached from, and the length between them.
        let mut tree = Self::grow(None, |key: Option<(usize, usize, Option<f64>)>| {
            let Some((mut node, mut from, mut length)) = key else {
                let above = self.nodes[below].parent.unwrap_or(0);
                let whole = self.nodes[below].length;
                let lower = whole.map(|whole| height.unwrap_or(whole / 2.0));
                let upper = whole.zip(lower).map(|(whole, lower)| whole - lower);
                return (String::new(), None, vec![Some((below, above, lower)), Some((above, below, upper))]);
            };
            let mut support = Some(from).filter(|&from| self.nodes[from].parent == Some(node) && is_support(from));
            if let (true, &[a, b]) = (node == fork, &children[node][..]) {
                // An old root with two children is no node of the unrooted tree.
                (node, from) = (if a == from { b } else { a }, fork);
                length = [length, self.nodes[node].length].into_iter().flatten().reduce(|a, b| a + b);
                support = support.filter(|_| self.nodes[node].label.is_empty() && !self.is_tip(node));
            }
            let turned = self.nodes[node].parent != Some(from);
            let own = Some(node).filter(|&node| !(self.nodes[node].label.is_empty() || turned && is_support(node)));
            let label = own.or(support).map(|node| self.nodes[node].label.clone()).unwrap_or_default();
            let down = children[node]
                .iter()
                .filter(|&&child| child != from)
                .map(|&child| (child, node, self.nodes[child].length));
            let up = self.nodes[node]
                .parent
                .filter(|_| turned && node != fork)
                .map(|up| (up, node, self.nodes[node].length));
            (label, length, down.chain(up).map(Some).collect())
        });
        if let (None, &[a, b]) = (height, &tree.children()[0][..])
            && let (Some(first), Some(second)) = (tree.nodes[a].length, tree.nodes[b].length)
            && first != second
        {
            (tree.nodes[a].length, tree.nodes[b].length) = (Some((first + second) / 2.0), Some((first + second) / 2.0));
        }
        tree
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

/// A number, or several joined by slashes.
pub(crate) fn is_support_label(label: &str) -> bool {
    label.split('/').all(|part| part.parse::<f64>().is_ok())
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
