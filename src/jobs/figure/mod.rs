//! A tree as an SVG figure.
//!
//! No text can lie on another text or on a branch, so none has to be left out. Each tip has a row. A labelled fork
//! stands in the gap between two of its clades, which no other fork has, and its label follows it in that gap.
//!
//! The report must redraw a tree as its reader zooms, so `report/page/figure.js` repeats `rows`, `axis` and `rectangle`.
//! It gets its texts and its colours from here, and a test holds the two figures against each other.

mod axis;
mod circle;
mod colours;
pub(super) mod labels;
pub(super) mod page;
mod rectangle;
pub(super) mod rows;
mod scene;
mod svg;
#[cfg(test)]
mod tests;

use self::colours::Colouring;
use self::scene::Scene;
use crate::base::choice::words;
use crate::base::{Error, Result, Warning, WarningKind, Warnings, some_names};
use crate::data::Tree;
use crate::formats::metadata::Metadata;

/// The shape of a [`Figure`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// From left to right, with the branches to scale.
    #[default]
    Phylogram,
    /// From left to right, with all tips in line. It ignores the lengths.
    Cladogram,
    /// From the centre outward, with the branches to scale.
    Circle,
}

words!(Layout { "phylogram" => Phylogram, "cladogram" => Cladogram, "circle" => Circle });

/// A tree, and how to draw it. A time tree gets an axis of years, and any other tree with lengths a scale bar.
///
/// ```
/// let tree: lsqtree::Tree = "((a:1,b:2)95:0.5,c:3,d:1);".parse()?;
/// let mut figure = lsqtree::Figure::new(&tree);
/// figure.layout = lsqtree::Layout::Circle;
/// let (svg, warnings) = figure.to_svg()?;
/// assert!(svg.contains(">95</text>") && warnings.is_empty());
/// # Ok::<(), lsqtree::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Figure<'a> {
    /// Its shape.
    pub layout: Layout,
    /// Hides lower support values. Both 70 and 0.7 mean 70%, whatever the tree's scale.
    pub min_support: Option<f64>,
    /// Leaves out the names and the support values, so that a tree of any size fits a page.
    pub outline: bool,
    /// One of its columns colours the tips.
    pub metadata: Option<&'a Metadata>,
    /// The heading of that column. By default it is the first that sorts the taxa into a few groups.
    pub colour_by: Option<String>,
    tree: &'a Tree,
    /// The tree before it was cut. A few low percentages by themselves would pass for shares.
    pub(crate) whole: &'a Tree,
}

impl<'a> Figure<'a> {
    /// Returns a phylogram with every name and every support value.
    pub fn new(tree: &'a Tree) -> Self {
        Self {
            layout: Layout::default(),
            min_support: None,
            outline: false,
            metadata: None,
            colour_by: None,
            tree,
            whole: tree,
        }
    }

    /// Returns the text of an SVG file, with warnings about what it cannot show.
    ///
    /// # Errors
    /// The settings do not go together, or the metadata lack the column.
    pub fn to_svg(&self) -> Result<(String, Vec<Warning>)> {
        self.check()?;
        let mut warnings = Warnings::default();
        let colouring = self.colouring(&mut warnings)?;
        let mut texts = vec![String::new(); self.tree.nodes.len()];
        if !self.outline {
            texts = labels::texts(self.tree, self.whole, self.min_support);
        }
        self.check_scale_of_support(&texts, &mut warnings);
        let scene = Scene::new(self.tree, self.layout != Layout::Cladogram, texts, colouring.as_ref(), &mut warnings);
        let mut svg = match self.layout {
            Layout::Circle => circle::draw(&scene, self.outline),
            Layout::Phylogram | Layout::Cladogram => rectangle::draw(&scene, self.outline),
        };
        if let Some(colouring) = &colouring {
            svg.add_legend(&colouring.heading, &colouring.legend);
        }
        Ok((svg.finish(), warnings.into_vec()))
    }

    fn check(&self) -> Result<()> {
        let message = if self.min_support.is_some_and(|least| !(0.0..=1e6).contains(&least)) {
            "--min-support must be a support value, such as 70 or 0.95"
        } else if self.outline && self.min_support.is_some() {
            "--outline shows no support values, so --min-support does not go with it; drop one"
        } else if self.colour_by.is_some() && self.metadata.is_none() {
            "--colour-by needs --metadata"
        } else {
            return Ok(());
        };
        Err(Error::Options(message.to_owned()))
    }

    fn check_scale_of_support(&self, texts: &[String], warnings: &mut Warnings) {
        let Some(least) = self.min_support else { return };
        let largest = self.tree.nodes[1..].iter().filter_map(|node| node.support()).reduce(f64::max);
        if largest.is_none() && texts == labels::texts(self.tree, self.whole, None) {
            warnings.add(WarningKind::UnusedSetting, "--min-support has no effect on a tree without support values");
        }
        if largest > Some(100.0) && least <= 100.0 {
            let message = "the support values run above 100, so they are no percentages; give --min-support on their \
                           own scale, such as 700 for 70% of 1,000 replicates";
            warnings.add(WarningKind::RiskySetting, message);
        }
    }

    fn colouring(&self, warnings: &mut Warnings) -> Result<Option<Colouring>> {
        let Some(metadata) = self.metadata else { return Ok(None) };
        let mut candidates = match &self.colour_by {
            Some(heading) => {
                let column = metadata.column_called(heading)?;
                Colouring::of_columns(metadata, column..column + 1, self.tree)
            }
            None => Colouring::of_each_column(metadata, self.tree),
        };
        if candidates.is_empty() {
            return Err(Error::Data("--metadata has only names; add a column of the values to colour by".to_owned()));
        }
        let colouring = candidates.swap_remove(Colouring::likeliest(&candidates));
        let heading = &colouring.heading;
        if colouring.legend.is_empty() {
            let message = format!("the column '{heading}' has no value for any taxon; choose another with --colour-by");
            warnings.add(WarningKind::UnusedSetting, message);
            return Ok(None);
        }
        if colouring.grey_values > 0 {
            let count = colouring.grey_values;
            let message =
                format!("the {count} rarest values of '{heading}' are all grey, since there are no more colours");
            warnings.add(WarningKind::PartialOutput, message);
        }
        if !colouring.unread.is_empty() {
            let values = some_names(&colouring.unread);
            let message = format!("the column '{heading}' is drawn in shades, so these values are grey: {values}");
            warnings.add(WarningKind::Reading, message);
        }
        Ok(Some(colouring))
    }
}
