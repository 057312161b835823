//! `draw`: a tree as an SVG figure.

use std::collections::HashSet;

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::{Failure, Outcome};
use super::flags::TaxaFlags;
use super::parsers;
use super::root_flags::RootFlags;
use super::source::{Table, Trees};
use crate::base::warning::digits;
use crate::base::{counted, some_names};
use crate::data::gene_trees::nodes_without_change;
use crate::formats::metadata::decimal_year;
use crate::{Choice, Error, Figure, Layout, Metadata, ReadOptions, Tree, WarningKind};

#[derive(Args)]
pub struct Request {
    /// A tree as Newick or NEXUS, from lsqtree or any other program; - is standard input
    #[arg(value_name = "TREE")]
    tree: Trees,
    /// The shape of the figure
    #[arg(long, value_parser = parsers::word::<Layout>(), ignore_case = true, default_value = "phylogram")]
    layout: Layout,
    /// Show only the support values of at least N, such as 70 or 0.95
    #[arg(long, value_name = "N")]
    min_support: Option<f64>,
    /// Leave out the names and the support values, so that a tree of any size fits a page
    #[arg(long)]
    outline: bool,
    /// Put the smaller clade first at every fork
    #[arg(long, alias = "ladderize")]
    ladderise: bool,
    /// A table by taxon, one of whose columns colours the tips
    #[arg(long, value_name = "FILE")]
    metadata: Option<Table>,
    /// The heading of that column [default: the first that sorts the taxa into a few groups]
    #[arg(long, value_name = "NAME", requires = "metadata", alias = "color-by")]
    colour_by: Option<String>,
    /// Take the lengths as years, and draw a time axis on which the latest tip has this date
    #[arg(long, value_name = "DATE", allow_hyphen_values = true, conflicts_with_all = ["outgroup", "midpoint"])]
    last_date: Option<String>,
    #[command(flatten)]
    root: RootFlags,
    #[command(flatten)]
    taxa: TaxaFlags,
}

/// Returns the options with which a tree is read, so that it keeps the dates of its nodes.
pub fn read_options() -> ReadOptions {
    ReadOptions { keeps_node_dates: true, ..ReadOptions::default() }
}

/// Returns the text of the SVG file.
pub fn run(request: Request, context: &mut Context) -> Outcome<String> {
    context.record.set(json!({
        "layout": request.layout.word(),
        "min_support": request.min_support,
        "outline": request.outline,
        "ladderise": request.ladderise,
        "metadata": request.metadata.as_ref().map(|table| table.0.display().to_string()),
        "colour_by": request.colour_by,
        "last_date": request.last_date,
    }));
    let given = request.tree.read_one_with(&read_options(), context)?;
    let tree = request.shaped(given.clone(), context)?;
    let metadata = request.metadata.as_ref().map(|table| Metadata::read(&table.0, &tree.owned_taxa())).transpose()?;
    if let Some(metadata) = &metadata {
        context.pass_on(metadata.notices());
    }
    let mut figure = Figure::new(&tree);
    figure.whole = &given;
    figure.layout = request.layout;
    figure.min_support = request.min_support;
    figure.outline = request.outline;
    figure.metadata = metadata.as_ref();
    figure.colour_by = request.colour_by;
    let (svg, warnings) = figure.to_svg()?;
    context.pass_on(&warnings);

    let taxa = tree.tips().count();
    context.record.report(json!({ "taxa": taxa }));
    context.summary(&format!("{} drawn", counted(taxa, "taxon", "taxa")));
    let has_root = given.is_rooted() || tree.nodes().iter().any(|node| node.date().is_some());
    if !has_root && !request.root.asks_for_root() && taxa > 2 {
        context.summary(
            "the tree seems to have no root, and hangs as it was written; --outgroup or --midpoint gives it one",
        );
    }
    Ok(svg)
}

impl Request {
    /// Returns the tree with its dates, its root and only the taxa that are wanted.
    fn shaped(&self, mut tree: Tree, context: &mut Context) -> Outcome<Tree> {
        if let Some(text) = &self.last_date {
            if self.layout == Layout::Cladogram {
                return Err(Failure::options("a cladogram has no time axis; drop --last-date, or change --layout"));
            }
            date_from_last_tip(&mut tree, text, context)?;
        }
        if self.root.asks_for_root() {
            forget_dates(&mut tree, context);
        }
        // A new root may cut a length in two, so this comes first.
        if self.root.collapse {
            for node in nodes_without_change(&tree) {
                tree.nodes[node].length = Some(0.0);
            }
        }
        let mut selection = self.taxa.with_outgroup(&self.root, false, context)?;
        // A reader takes the clades of a figure as they stand, with their support and their dates.
        selection.keeps_clades = !self.root.asks_for_root();
        let mut shaped = self.tree.cut(std::slice::from_ref(&tree), &selection, context)?.swap_remove(0);
        shaped = self.root.rooted(&shaped, context)?;
        shaped = self.root.finished(&shaped, &selection, context)?;
        warn_of_lost_ancestors(&tree, &shaped, context);
        Ok(if self.ladderise { ladderised(&shaped) } else { shaped })
    }
}

fn forget_dates(tree: &mut Tree, context: &mut Context) {
    if tree.nodes.iter().any(|node| node.date.is_some() || node.date_interval.is_some()) {
        context.warn(
            WarningKind::Rooting,
            "the tree's dates belong to its own root, so with a new one it has no time axis",
        );
    }
    for node in &mut tree.nodes {
        (node.date, node.date_interval) = (None, None);
    }
}

/// Warns if cutting or rooting has taken out named nodes that have one child, which may be fossils.
fn warn_of_lost_ancestors(given: &Tree, drawn: &Tree, context: &mut Context) {
    let kept: HashSet<&str> = drawn.nodes.iter().map(|node| node.name()).collect();
    let mut lost = Vec::new();
    for (node, children) in given.nodes.iter().zip(given.children()) {
        if children.len() == 1 && !node.name.is_empty() && !kept.contains(node.name()) {
            lost.push(node.name.clone());
        }
    }
    if !lost.is_empty() {
        let message = format!(
            "a tree that is cut or gets a new root loses its nodes with one child, such as sampled ancestors: {}",
            some_names(&lost)
        );
        context.warn(WarningKind::PartialOutput, message);
    }
}

fn ladderised(tree: &Tree) -> Tree {
    let clades = tree.clades();
    let mut children = tree.children();
    for below in &mut children {
        below.sort_by_key(|&child| clades[child].len());
    }
    Tree::grow(0, |node| (tree.nodes[node].clone(), children[node].clone()))
}

/// Dates every node, with lengths as years. Any intervals move with their nodes.
fn date_from_last_tip(tree: &mut Tree, text: &str, context: &mut Context) -> Outcome {
    let Some(last_date) = decimal_year(text) else {
        return Err(Failure::options(format!(
            "--last-date must be a date such as 2020-03-21 or 2020.22, not '{text}'"
        )));
    };
    if tree.length() <= 0.0 {
        return Err(Error::Data("--last-date needs a tree with lengths".to_owned()).into());
    }
    let depths = tree.depths();
    let years = depths.iter().copied().fold(0.0, f64::max);
    warn_if_not_years(tree, years, context);
    let root_date = last_date - years;
    context.summary(&format!("the lengths are taken as years, which puts the root at {}", digits(root_date, 6)));
    for (node, depth) in tree.nodes.iter_mut().zip(depths) {
        let date = root_date + depth;
        // An interval with no date counts from the last tip.
        let shift = node.date.replace(date).map_or(last_date, |earlier| date - earlier);
        node.date_interval = node.date_interval.map(|ends| ends.map(|end| end + shift));
    }
    Ok(())
}

/// Warns if a tree that is so many `years` deep by its lengths seems to have them in another unit.
fn warn_if_not_years(tree: &Tree, years: f64, context: &mut Context) {
    /// Few trees are a substitution a site deep. A time tree may be less than a year deep too, so it is only a warning.
    const LEAST_LIKELY_YEARS: f64 = 1.0;
    /// Rounded dates do not miss the depth of their tree by this factor.
    const LEEWAY: f64 = 2.0;
    let dates = || tree.nodes.iter().filter_map(|node| node.date);
    let dated_years = dates().fold(f64::NEG_INFINITY, f64::max) - dates().fold(f64::INFINITY, f64::min);
    let has_ages = tree.nodes.iter().any(|node| node.date.is_some() || node.date_interval.is_some());
    let doubt = if dated_years > LEEWAY * years {
        format!("but they span {}, and the tree's own dates span {}", digits(years, 3), digits(dated_years, 3))
    } else if years < LEAST_LIKELY_YEARS && !has_ages {
        format!("so the whole tree spans only {} days", digits(365.0 * years, 2))
    } else {
        return;
    };
    let message = format!(
        "--last-date takes the lengths as years, {doubt}; if they are substitutions, first make a time tree with fit --dates"
    );
    context.warn(WarningKind::RiskySetting, message);
}
