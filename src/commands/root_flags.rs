//! The flags that root a tree and collapse its branches, and the steps that carry them out.

use clap::Args;
use serde_json::json;

use super::context::Context;
use crate::base::counted;
use crate::base::names::split_at_commas;
use crate::data::gene_trees::nodes_without_change;
use crate::{Result, Root, Selection, Tree, Warning, WarningKind};

#[derive(Args, Default)]
#[command(next_help_heading = "Output")]
pub struct RootFlags {
    /// Root the tree on these taxa
    #[arg(long, value_name = "NAME[,NAME...]")]
    pub outgroup: Vec<String>,
    /// Root the tree halfway along its longest path
    #[arg(long, conflicts_with = "outgroup")]
    pub midpoint: bool,
    /// Write inner branches of no length as polytomies
    #[arg(long)]
    pub collapse: bool,
}

impl RootFlags {
    /// Returns the root to ask for in a tree of these `taxa`.
    pub(super) fn root(&self, taxa: &[String]) -> Root {
        if self.midpoint {
            return Root::Midpoint;
        }
        if self.outgroup.is_empty() {
            return Root::Keep;
        }
        Root::Outgroup(split_at_commas(&self.outgroup, taxa))
    }

    pub(super) fn asks_for_root(&self) -> bool {
        self.midpoint || !self.outgroup.is_empty()
    }

    /// Roots a tree as the flags ask.
    pub(super) fn rooted(&self, tree: &Tree, context: &mut Context) -> Result<Tree> {
        let (tree, warning) = tree.rooted(&self.root(&tree.owned_taxa()))?;
        context.pass_on(&warning);
        Ok(tree)
    }

    /// Takes an outgroup that the `selection` drops out of a rooted tree, makes any polytomies, and records the flags.
    pub(super) fn finished(&self, tree: &Tree, selection: &Selection, context: &mut Context) -> Result<Tree> {
        self.record(context);
        let ingroup = Selection::without(&selection.dropped_outgroup(&tree.owned_taxa()));
        let tree = ingroup.cut(tree)?;
        Ok(if self.collapse { self.collapsed(&tree, context) } else { tree.into_owned() })
    }

    /// Returns the tree with its polytomies, and warns where that does less or more than a user would expect.
    fn collapsed(&self, tree: &Tree, context: &mut Context) -> Tree {
        if tree.length() == 0.0 {
            context.warn(WarningKind::UnusedSetting, "--collapse has no effect on a tree without lengths");
        }
        let (collapsed, warning) = self.with_polytomies(tree);
        context.pass_on(&warning);
        if tree.nodes[0].date.is_some() && collapsed.nodes.len() == tree.nodes.len() {
            let message = "--collapse has no effect: a time tree does not show on which branches nothing changed, so \
                           give the flag to the command that dates the tree";
            context.warn(WarningKind::UnusedSetting, message);
        }
        let kept = nodes_without_change(&collapsed).into_iter().filter(|&node| !collapsed.is_tip(node)).count();
        if kept > 0 {
            let message = format!(
                "--collapse kept {} of about 0.000001 or less, which IQ-TREE, RAxML and FastTree write for none; \
                 draw --collapse removes those",
                counted(kept, "inner length", "inner lengths")
            );
            context.warn(WarningKind::RiskySetting, message);
        }
        collapsed
    }

    /// Returns the tree with its polytomies, and a warning if they take in the root that was asked for.
    pub(super) fn with_polytomies(&self, tree: &Tree) -> (Tree, Option<Warning>) {
        let collapsed = tree.with_polytomies();
        if !self.asks_for_root() || !tree.is_rooted() || collapsed.is_rooted() {
            return (collapsed, None);
        }
        let message = "a branch at the root has no length, so --collapse has made the root a polytomy, which other \
                       programs take for no root";
        (collapsed, Some(Warning::new(WarningKind::Rooting, message)))
    }

    /// Records the arguments as they were given.
    pub(super) fn record(&self, context: &mut Context) {
        context.record.set(json!({ "outgroup": self.outgroup, "midpoint": self.midpoint }));
        if self.collapse {
            context.record.set(json!({ "collapse": true }));
        }
    }
}
