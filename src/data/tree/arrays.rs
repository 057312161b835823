//! A tree from the arrays in which other programs hold theirs.

use super::{Node, Tree};
use crate::base::names::{check_one_line, first_repeat};
use crate::base::{Error, Result};

impl Tree {
    /// Takes each node's parent, its label and the length of the branch above it, with the nodes in any order. The root has
    /// no parent, and sisters keep their order. The label of an inner node is its support if it reads as that.
    ///
    /// ```
    /// let nodes = [(Some(2), "a b", Some(1.0)), (Some(2), "c", Some(2.0)), (None, "", None)];
    /// assert_eq!(lsqtree::Tree::from_parents(&nodes)?.to_string(), "('a b':1,c:2);");
    /// # Ok::<(), lsqtree::Error>(())
    /// ```
    ///
    /// # Errors
    /// The nodes do not form one tree, a length is not finite, or a tip has no name or that of another.
    pub fn from_parents<S: AsRef<str>>(nodes: &[(Option<usize>, S, Option<f64>)]) -> Result<Self> {
        let no_tree = || Error::Data("the nodes do not form one tree, with one root and at least one branch".into());
        let mut children = vec![Vec::new(); nodes.len()];
        let mut root = None;
        for (node, (parent, label, length)) in nodes.iter().enumerate() {
            check_one_line(label.as_ref())?;
            if let Some(length) = length.filter(|length| !length.is_finite()) {
                return Err(Error::Data(format!("a branch of the tree has the length {length}; it must be finite")));
            }
            match *parent {
                Some(parent) => children.get_mut(parent).ok_or_else(no_tree)?.push(node),
                None => root = Some(node),
            }
        }
        let tree = Self::grow(root.ok_or_else(no_tree)?, |key| {
            let (_, label, length) = &nodes[key];
            let mut node = Node::new(label.as_ref(), *length);
            if !children[key].is_empty() {
                node.set_inner_label(label.as_ref().to_owned());
            }
            (node, std::mem::take(&mut children[key]))
        });
        // A second root, or a cycle, is out of reach.
        if tree.nodes.len() < nodes.len().max(2) {
            return Err(no_tree());
        }
        let taxa = tree.taxa();
        if let Some(tip) = taxa.iter().position(|name| name.is_empty()) {
            return Err(Error::Data(format!("tip {} of the tree has no name; give it one", tip + 1)));
        }
        if let Some((_, again)) = first_repeat(&taxa) {
            return Err(Error::Data(format!("duplicate name '{}' in the tree; rename one", taxa[again])));
        }
        Ok(tree)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tree_comes_back_from_its_arrays() {
        let tree: Tree = "((a:1,'b''s':2)95:0.5,(c,d)Canis,7:1);".parse().unwrap();
        let nodes: Vec<_> = tree.nodes().iter().map(|node| (node.parent(), node.label(), node.length())).collect();
        assert_eq!(Tree::from_parents(&nodes).unwrap(), tree);
    }

    #[test]
    fn what_is_no_tree_is_refused() {
        let cases: [&[Option<usize>]; 6] = [
            &[],
            &[None],
            &[None, Some(0), None, Some(2)],
            &[None, Some(0), Some(3), Some(2)],
            &[None, Some(0), Some(9)],
            &[Some(1), Some(0)],
        ];
        for parents in cases {
            let nodes: Vec<_> = parents.iter().zip(["a", "b", "c", "d"]).map(|(&up, name)| (up, name, None)).collect();
            assert!(Tree::from_parents(&nodes).unwrap_err().to_string().contains("one tree"), "{parents:?}");
        }
    }
}
