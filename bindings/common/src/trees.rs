//! Trees as arguments, and the commands that take nothing else.

use lsqtree::{ReadOptions, Reader, Root, Tree, WarningKind};

use crate::call::{Answer, Context, Work};
use crate::failure::{Failure, Result};
use crate::fields::Field;
use crate::keywords::{Keywords, exclude, mistyped};
use crate::value::Value;

/// Every tree of a file, a text or a list.
pub(crate) fn all(keyword: &str, value: Value<'_>) -> Result<Vec<Tree>> {
    if let Some(path) = value.path() {
        return Ok(lsqtree::read_trees(path)?);
    }
    match value {
        Value::Tree(nodes) => Ok(vec![Tree::from_parents(&nodes).map_err(|error| Failure::from(error).of(keyword))?]),
        Value::Text(text) => {
            let reader = Reader::new(&format!("`{keyword}`"), text.as_bytes(), &ReadOptions::default())?;
            Ok(reader.trees().collect::<lsqtree::Result<_>>()?)
        }
        Value::List(values) if !values.is_empty() => {
            let mut trees = Vec::new();
            for value in values {
                trees.extend(all(keyword, value)?);
            }
            Ok(trees)
        }
        Value::List(_) => Err(Failure::data(format!("`{keyword}` holds no tree"))),
        other => Err(mistyped(keyword, "a tree, Newick or a path", &other)),
    }
}

/// The first, with a warning if there are more.
pub(crate) fn one(keyword: &str, value: Value<'_>, context: &mut Context) -> Result<Tree> {
    let mut trees = all(keyword, value)?;
    if trees.len() > 1 {
        context
            .warn(WarningKind::Reading, format!("`{keyword}`: only the first of its {} trees was used", trees.len()));
    }
    Ok(trees.swap_remove(0))
}

pub(crate) fn root(keywords: &mut Keywords<'_>) -> Result<Root> {
    let (outgroup, midpoint) = (keywords.texts("outgroup")?, keywords.flag("midpoint")?);
    exclude(["outgroup", "midpoint"], [outgroup.is_some(), midpoint])?;
    Ok(match outgroup {
        Some(names) => Root::Outgroup(names),
        None if midpoint => Root::Midpoint,
        None => Root::Keep,
    })
}

/// Roots a tree that no job has rooted.
pub(crate) fn rooted(tree: &Tree, root: &Root, context: &mut Context) -> Result<Tree> {
    let (tree, warning) = tree.rooted(root)?;
    context.pass_on(warning.as_slice());
    Ok(tree)
}

/// The keywords `taxa` and, where a command `can_prune`, `prune`.
pub(crate) fn selection(keywords: &mut Keywords<'_>, can_prune: bool) -> Result<lsqtree::Selection> {
    let prune = can_prune && keywords.flag("prune")?;
    Ok(lsqtree::Selection::new(keywords.names("taxa")?, prune))
}

/// Cuts trees down to the selection.
pub(crate) fn cut(
    keyword: &str,
    trees: &[Tree],
    selection: &lsqtree::Selection,
    context: &mut Context,
) -> Result<Vec<Tree>> {
    let (trees, warnings) = selection.apply(trees, &format!("`{keyword}`"))?;
    context.pass_on(&warnings);
    Ok(trees)
}

pub(crate) fn read_trees(keywords: &mut Keywords<'_>, _: &mut Context) -> Result<Work> {
    let trees = all("source", keywords.required("source")?)?;
    Ok(Box::new(move |_| Ok(Answer::plain(trees.iter().map(Field::tree)))))
}

pub(crate) fn compare(keywords: &mut Keywords<'_>, context: &mut Context) -> Result<Work> {
    let first = one("first", keywords.required("first")?, context)?;
    let second = one("second", keywords.required("second")?, context)?;
    let mut selection = selection(keywords, true)?;
    Ok(Box::new(move |context| {
        let trees = [first, second];
        selection.narrow_to(&trees)?;
        let first = cut("first", &trees[..1], &selection, context)?;
        let second = cut("second", &trees[1..], &selection, context)?;
        let found = lsqtree::compare(&first[0], &second[0])?;
        let parts =
            vec![("robinson_foulds", Field::Count(found.robinson_foulds)), ("splits", Field::Count(found.splits))];
        Ok(Answer::plain([Field::Group(parts)]))
    }))
}
