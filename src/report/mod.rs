//! Ways to look at a result: an HTML page, tables, and a drawing in text.

mod drawing;
mod html;
mod methods;
mod statistics;
mod tables;

use crate::error::Result;
use crate::matrix::{Distances, Problem};
use crate::options::Options;
use crate::run::Fitted;
use crate::tree::path_lengths::PathLengths;
use crate::tree::{Embedding, Phylogram};

/// A fitted tree beside the distances that it was fitted to.
///
/// ```
/// let (distances, options) = (lsqtree::read_distances("examples/sarich.phy")?, lsqtree::Options::default());
/// let best = lsqtree::infer(&distances, &options)?;
/// let mut table = Vec::new();
/// lsqtree::Report::new(&distances, &best, &options)?.write_residuals(&mut table)?;
/// assert_eq!(String::from_utf8(table)?.lines().count(), 1 + 28);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[non_exhaustive]
pub struct Report<'a> {
    /// The page's heading.
    pub title: String,
    /// Names and values to list on the page.
    pub settings: Vec<(String, String)>,
    /// Sentences to put before and after the one on the fit, such as where the distances come from.
    pub more_methods: [String; 2],
    fitted: &'a Fitted,
    options: &'a Options,
    problem: Problem<'a>,
    /// The taxon of each tip, from left to right.
    taxa: Vec<usize>,
    /// In the user's units; absent for a single taxon.
    binary: Option<Phylogram>,
}

/// A pair of taxa, by their places in the matrix.
#[derive(Clone, Copy)]
struct Pair {
    taxa: [usize; 2],
    /// NaN if it is missing.
    observed: f64,
    fitted: f64,
    weight: f64,
}

impl Pair {
    /// The residual times the root of the weight, whose square is the pair's share of the sum of squares.
    fn misfit(&self) -> f64 {
        if self.weight > 0.0 { self.weight.sqrt() * (self.observed - self.fitted) } else { 0.0 }
    }
}

impl<'a> Report<'a> {
    /// `options` are those of the fit, and give the weights.
    ///
    /// # Errors
    /// The tree's taxa are not those of the distances.
    pub fn new(distances: &'a Distances, fitted: &'a Fitted, options: &'a Options) -> Result<Self> {
        let taxa = fitted.tree.match_taxa(&distances.names, "the matrix")?;
        let embedding = (taxa.len() > 1).then(|| Embedding::new(&fitted.tree, &taxa, false));
        let mut problem = crate::run::weights::problem(distances, options, &mut Vec::new())?;
        if let Some(Embedding { binary, fixed, .. }) = embedding.as_ref().filter(|_| options.balanced) {
            problem = crate::fit::balanced::balanced_weights(&problem, &binary.topology, fixed);
        }
        let (title, binary) = ("Least-squares tree".to_owned(), embedding.map(|embedding| embedding.binary));
        Ok(Self {
            title,
            settings: Vec::new(),
            more_methods: Default::default(),
            fitted,
            options,
            problem,
            taxa,
            binary,
        })
    }

    fn try_each_pair<E>(&self, mut visit: impl FnMut(Pair) -> Result<(), E>) -> Result<(), E> {
        let Some(tree) = &self.binary else { return Ok(()) };
        let weight_unit = self.problem.weight_unit();
        PathLengths::<f64>::new(&tree.topology, &tree.lengths).pairs().try_for_each(|(i, j, fitted)| {
            let (observed, weight) = (self.problem.distances.values.get(i, j), self.problem.pair(i, j).1 * weight_unit);
            visit(Pair { taxa: [i.min(j), i.max(j)], observed, fitted, weight })
        })
    }

    fn each_pair(&self, mut visit: impl FnMut(Pair)) {
        let Ok(()) = self.try_each_pair(|pair| {
            visit(pair);
            Ok::<(), std::convert::Infallible>(())
        });
    }
}

impl std::fmt::Debug for Report<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Report").field("title", &self.title).finish_non_exhaustive()
    }
}
