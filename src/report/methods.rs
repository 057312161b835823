//! A methods sentence that a paper could use, with its references.

use super::Report;
use crate::options::{Covariance, Criterion, Method, Search, Start};

const FITCH: &str = "Fitch WM, Margoliash E (1967). Construction of phylogenetic trees. Science 155: 279-284.";
const FELSENSTEIN: &str = "Felsenstein J (1997). An alternating least squares approach to inferring phylogenies from pairwise distances. Systematic Biology 46: 101-111.";
const BRYANT: &str = "Bryant D, Waddell P (1997). Rapid evaluation of least squares and minimum evolution criteria on phylogenetic trees. Biomathematics Research Centre, University of Canterbury, report 154.";
const SAITOU: &str = "Saitou N, Nei M (1987). The neighbor-joining method: a new method for reconstructing phylogenetic trees. Molecular Biology and Evolution 4: 406-425.";

impl Report<'_> {
    pub(super) fn methods(&self) -> (String, Vec<&'static str>) {
        let options = self.options;
        let mut references = vec![BRYANT, FELSENSTEIN];
        let squares = match (&options.covariance, &options.weights, options.effective_power()) {
            (Some(Covariance::Bulmer), ..) => {
                "generalised least squares with the covariances of Bulmer (1991)".to_owned()
            }
            (Some(_), ..) => "generalised least squares".to_owned(),
            (_, Some(_), _) => "least squares with given weights".to_owned(),
            (.., 0.0) => "ordinary least squares".to_owned(),
            (.., 2.0) => {
                references.push(FITCH);
                "least squares with the weights of Fitch and Margoliash (1967)".to_owned()
            }
            (.., power) => format!("least squares with weights 1/D^{power}"),
        };
        let mut criterion = match options.criterion {
            Criterion::LeastSquares => squares,
            Criterion::MinimumEvolution => format!("minimum evolution on lengths from {squares}"),
            Criterion::BalancedMinimumEvolution => "balanced minimum evolution (Desper and Gascuel 2002)".to_owned(),
        };
        let is_bounded = options.is_nonnegative() && !options.is_balanced_evolution() && !options.keep_lengths;
        let details = [
            (options.balanced, ", each halved for every branch on its path"),
            (options.clock, ", under a molecular clock"),
            (is_bounded, ", with no negative lengths"),
        ];
        criterion.extend(details.into_iter().filter_map(|(holds, detail)| holds.then_some(detail)));
        let job = match () {
            () if options.keep_lengths => "The tree was scored",
            () if self.fitted.scores.is_empty() => "Branch lengths were fitted",
            () => "The tree was inferred",
        };
        let version = env!("CARGO_PKG_VERSION");
        let mut text = format!(
            "{job} by {criterion}, using lsqtree {version}, which builds on Felsenstein (1997) and Bryant and Waddell (1997)."
        );
        if !self.fitted.scores.is_empty() {
            let start = match &options.start {
                Some(Start::Tree(_)) => "a given",
                Some(Start::Method(method)) => start_name(*method),
                None => start_name(if options.clock { Method::Upgma } else { Method::Nj }),
            };
            references.extend((start == start_name(Method::Nj)).then_some(SAITOU));
            let moves = if options.search == Search::Nni {
                "nearest-neighbour interchanges"
            } else {
                "subtree pruning and regrafting"
            };
            let restarts = if options.search == Search::Thorough { ", with random restarts" } else { "" };
            text += &format!(" The search began at {start} tree and used {moves}{restarts}.");
        }
        let [before, after] = &self.more_methods;
        (format!("{before} {text} {after}").trim().to_owned(), references)
    }
}

fn start_name(method: Method) -> &'static str {
    match method {
        Method::Nj => "the neighbour-joining (Saitou and Nei 1987)",
        Method::Bionj => "the BIONJ",
        Method::Upgma => "the UPGMA",
        Method::Addtree => "the ADDTREE",
        Method::DeSoete => "De Soete's",
        Method::Stepwise => "a stepwise-addition",
    }
}
