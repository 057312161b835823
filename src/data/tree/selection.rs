//! Working on some of the taxa.

use std::borrow::Cow;

use super::Tree;
use crate::base::names::{cut_to_first_words, split_at_commas};
use crate::base::{Error, NameIndex, Result, Warning, WarningKind, counted};

/// The taxa that a run keeps of its trees and, as [`ReadOptions::taxa`](crate::ReadOptions::taxa), of its data.
///
/// ```
/// let trees = ["(a,b,(c,d));".parse()?, "(a,c,(b,e));".parse()?];
/// let mut shared = lsqtree::Selection::new(None, true);
/// shared.narrow_to(&trees)?;
/// assert_eq!(shared.cut(&trees[0])?.taxa(), ["a", "b", "c"]);
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// All, if there is no list.
    pub taxa: Option<Vec<String>>,
    /// Each input may lack some of them.
    pub prune: bool,
    /// These are left out, unless they are in the `outgroup`, which is needed until the tree has its root. Both are
    /// arguments as they were given.
    dropped: Vec<String>,
    outgroup: Vec<String>,
    /// Those of the dropped taxa that no input has had so far.
    unseen: Vec<String>,
    /// Each name is cut at its first space.
    pub(crate) first_word: bool,
    /// A tree keeps the clades that it was written with, even if it has no root.
    pub(crate) keeps_clades: bool,
}

impl Selection {
    /// Keeps the `taxa`, or all.
    pub fn new(taxa: Option<Vec<String>>, prune: bool) -> Self {
        Self { taxa, prune, ..Self::default() }
    }

    /// Keeps all taxa but those `dropped`.
    pub(crate) fn without(dropped: &[String]) -> Self {
        Self { dropped: dropped.to_vec(), unseen: dropped.to_vec(), ..Self::default() }
    }

    /// Whether it can leave any taxon out.
    pub fn is_active(&self) -> bool {
        self.prune || self.taxa.is_some() || !self.dropped.is_empty()
    }

    /// If it prunes, gives up the taxa that any of the trees lacks.
    ///
    /// # Errors
    /// None is left.
    pub fn narrow_to(&mut self, trees: &[Tree]) -> Result<()> {
        for tree in trees {
            if !self.unseen.is_empty() {
                self.note_taxa(&tree.owned_taxa());
            }
            if self.prune && !self.narrow_to_shared(tree) {
                return Err(Self::nothing_shared());
            }
        }
        Ok(())
    }

    pub(crate) fn nothing_shared() -> Error {
        Error::Data("the inputs have no taxon in common; check the names".into())
    }

    /// Keeps only the taxa that this tree has too, unless it has none of them. Tells whether it has some.
    pub(crate) fn narrow_to_shared(&mut self, tree: &Tree) -> bool {
        let shared = self.taxa.as_ref().map_or_else(|| tree.shared_taxa(&tree.taxa()), |taxa| tree.shared_taxa(taxa));
        if shared.is_empty() {
            return false;
        }
        self.taxa = Some(shared);
        true
    }

    /// If it prunes, keeps just the taxa of the data, which were read for this selection.
    pub fn for_data(&self, names: &[String]) -> Self {
        Self { taxa: if self.prune { Some(names.to_vec()) } else { self.taxa.clone() }, ..self.clone() }
    }

    /// The tree on the taxa that are kept.
    ///
    /// # Errors
    /// It lacks one.
    pub fn cut<'t>(&self, tree: &'t Tree) -> Result<Cow<'t, Tree>> {
        let is_rooted = self.keeps_clades || tree.is_rooted();
        let mut tree = Cow::Borrowed(tree);
        if let Some(taxa) = &self.taxa {
            tree = Cow::Owned(tree.pruned_as(taxa, is_rooted)?);
        }
        if !self.dropped.is_empty() {
            tree = Cow::Owned(tree.pruned_as(&self.remaining(&tree.owned_taxa())?, is_rooted)?);
        }
        if self.first_word {
            tree.to_mut().cut_names_to_first_words()?;
        }
        Ok(tree)
    }

    /// Returns the numbers of those of the `names` that are not dropped, or not yet.
    fn undropped(&self, names: &[String]) -> Vec<usize> {
        let [dropped, outgroup] = [&self.dropped, &self.outgroup].map(|arguments| marks(arguments, names));
        (0..names.len()).filter(|&taxon| !dropped[taxon] || outgroup[taxon]).collect()
    }

    /// Returns the numbers of those of the `names` that are kept, in order.
    pub(crate) fn kept(&self, names: &[String]) -> Vec<usize> {
        let mut kept = self.undropped(names);
        if let Some(listed) = &self.taxa {
            let (listed, _) = NameIndex::new(names).find_each(listed);
            kept.retain(|taxon| listed.binary_search(taxon).is_ok());
        }
        kept
    }

    /// Returns those of the `names` that are not dropped, or not yet.
    pub(crate) fn remaining<'n>(&self, names: &'n [String]) -> Result<Vec<&'n String>> {
        let remaining: Vec<&String> = self.undropped(names).into_iter().map(|taxon| &names[taxon]).collect();
        if remaining.is_empty() {
            return Err(Error::Data("--drop leaves no taxon".into()));
        }
        Ok(remaining)
    }

    /// Notes that an input has these taxa.
    pub(crate) fn note_taxa(&mut self, names: &[String]) {
        if self.unseen.is_empty() {
            return;
        }
        let unseen = split_at_commas(&self.unseen, names);
        self.unseen = NameIndex::new(names).find_each(&unseen).1.into_iter().map(str::to_owned).collect();
    }

    /// Cuts the trees of the file `name`, with a warning if the user did not list the taxa.
    ///
    /// # Errors
    /// A tree lacks one.
    pub fn apply(&self, trees: &[Tree], name: &str) -> Result<(Vec<Tree>, Vec<Warning>)> {
        let (mut cut, mut warnings) = (Vec::with_capacity(trees.len()), Vec::new());
        for tree in trees {
            let pruned = self.cut(tree).map_err(|error| Error::Data(format!("{name}: {error}")))?;
            let left_out = tree.taxa().len() - pruned.taxa().len();
            if self.prune && left_out > 0 {
                let message = format!("{name}: {} left out", counted(left_out, "taxon was", "taxa were"));
                warnings.push(Warning::new(WarningKind::Reading, message));
            }
            cut.push(pruned.into_owned());
        }
        Ok((cut, warnings))
    }
}

#[cfg(feature = "commands")]
impl Selection {
    /// Whether [`Selection::cut`] leaves every tree as it is.
    pub(crate) fn keeps_trees_whole(&self) -> bool {
        self.taxa.is_none() && self.dropped.is_empty() && !self.first_word
    }

    /// Returns a gene tree on those of the kept taxa that it has, if it has any.
    pub(crate) fn cut_to_own<'t>(&self, tree: &'t Tree) -> Result<Option<Cow<'t, Tree>>> {
        if self.keeps_trees_whole() {
            return Ok(Some(Cow::Borrowed(tree)));
        }
        let names = tree.owned_taxa();
        let kept: Vec<String> = self.kept(&names).into_iter().map(|taxon| names[taxon].clone()).collect();
        if kept.is_empty() {
            return Ok(None);
        }
        Self { taxa: Some(kept), ..self.clone() }.cut(tree).map(Some)
    }

    /// Refuses a listed or a dropped taxon that is not among the `names` of all the genes.
    pub(crate) fn check_among(&mut self, names: &[String]) -> Result<()> {
        if let Some(name) = NameIndex::new(names).find_each(self.taxa.as_deref().unwrap_or_default()).1.first() {
            return Err(Error::Data(format!("no gene has the wanted taxon '{name}'; check its spelling")));
        }
        self.check_dropped(names)
    }

    /// Keeps an outgroup until it has rooted the tree, even if it is dropped or is not listed.
    pub(crate) fn spare(&mut self, outgroup: &[String]) {
        self.outgroup = outgroup.to_vec();
        if let Some(listed) = &mut self.taxa {
            for name in split_at_commas(outgroup, listed) {
                if NameIndex::new(listed).find(&name).is_none() {
                    listed.push(name.clone());
                    self.dropped.push(name);
                }
            }
        }
    }

    /// Returns those of the `names` that go once they have rooted the tree.
    pub(crate) fn dropped_outgroup(&self, names: &[String]) -> Vec<String> {
        let [dropped, outgroup] = [&self.dropped, &self.outgroup].map(|arguments| marks(arguments, names));
        (0..names.len()).filter(|&taxon| dropped[taxon] && outgroup[taxon]).map(|taxon| names[taxon].clone()).collect()
    }

    /// Refuses a dropped taxon that is neither among the `names` nor in a tree that it was narrowed to.
    pub(crate) fn check_dropped(&mut self, names: &[String]) -> Result<()> {
        self.note_taxa(names);
        match self.unseen.first() {
            Some(name) => Err(Error::Data(format!("--drop names '{name}', which is misspelt, or is left out already"))),
            None => Ok(()),
        }
    }
}

/// Tells for each of the `names` whether the arguments list it.
fn marks(arguments: &[String], names: &[String]) -> Vec<bool> {
    let mut marks = vec![false; names.len()];
    if !arguments.is_empty() {
        for taxon in NameIndex::new(names).find_each(&split_at_commas(arguments, names)).0 {
            marks[taxon] = true;
        }
    }
    marks
}

impl Tree {
    pub(crate) fn cut_names_to_first_words(&mut self) -> Result<()> {
        let is_tip: Vec<bool> = (0..self.nodes.len()).map(|node| self.is_tip(node)).collect();
        let tips = self.nodes.iter_mut().zip(is_tip).filter(|(_, is_tip)| *is_tip);
        cut_to_first_words(tips.map(|(node, _)| &mut node.name))
    }
}
