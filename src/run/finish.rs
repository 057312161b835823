//! The final lengths of a tree, always in f64 on the CPU, and its scores.

use faer::Mat;

use super::{BranchEstimate, Fitted, Run};
use crate::backend::cpu::Cpu;
use crate::error::{Error, Result, some_names};
use crate::fit::balanced::{Averages, balanced_weights};
use crate::fit::conjugate::Bounds;
use crate::fit::generalised::Generalised;
use crate::fit::weighted::{converge, sum_of_squares, undetermined};
use crate::fit::{clock, dense, reference};
use crate::matrix::Problem;
use crate::matrix::triangle::pairs;
use crate::options::{Covariance, Criterion, Negative, Solver, Weights};
use crate::tree::path_lengths::path_matrix;
use crate::tree::{Embedding, Phylogram, Topology, Tree};

/// The reference stops when no length moves by more than this share of the largest distance.
const REFERENCE_TOLERANCE: f64 = 1e-12;

/// A labelled tree, and the binary tree in scaled units that stands for it.
struct Subject<'a> {
    tree: &'a Tree,
    taxa: Vec<usize>,
    embedding: Embedding,
}

impl Run<'_> {
    /// `uses_device` lets the chosen device do all but the last digits.
    pub(super) fn fit(&mut self, problem: &Problem<'_>, trees: &[Tree], uses_device: bool) -> Result<Vec<Fitted>> {
        self.fit_under(problem, trees, uses_device, None)
    }

    pub(super) fn fit_under(
        &mut self,
        problem: &Problem<'_>,
        trees: &[Tree],
        uses_device: bool,
        generalised: Option<&Generalised>,
    ) -> Result<Vec<Fitted>> {
        self.timed("fit", |run| {
            if let [name] = &problem.distances.names[..] {
                return trees
                    .iter()
                    .map(|tree| {
                        tree.match_taxa(&problem.distances.names, "the matrix").map(|_| Fitted::new(Tree::single(name)))
                    })
                    .collect();
            }
            let numbered = |(at, tree)| {
                run.subject(problem, tree).map_err(|error| {
                    if trees.len() > 1 { Error::Data(format!("tree {}: {error}", at + 1)) } else { error }
                })
            };
            let mut subjects: Vec<Subject<'_>> = trees.iter().enumerate().map(numbered).collect::<Result<_>>()?;
            if !run.options.balanced {
                return run.fit_subjects(problem, &mut subjects, uses_device, generalised);
            }
            let alone = |subject: &mut [Subject<'_>]| {
                let Embedding { binary, fixed, .. } = &subject[0].embedding;
                Ok(run
                    .fit_subjects(&balanced_weights(problem, &binary.topology, fixed), subject, uses_device, None)?
                    .remove(0))
            };
            subjects.chunks_mut(1).map(alone).collect()
        })
    }

    fn subject<'t>(&mut self, problem: &Problem<'_>, tree: &'t Tree) -> Result<Subject<'t>> {
        let taxa = tree.match_taxa(&problem.distances.names, "the matrix")?;
        let mut embedding = Embedding::new(tree, &taxa, self.options.clock);
        if self.options.keep_lengths {
            tree.check_lengths()?;
        } else if self.options.is_balanced_evolution() && embedding.fixed.contains(&true) {
            return Err(Error::Data(
                "balanced lengths are defined only for a binary tree, and this one has a polytomy; use --balanced"
                    .into(),
            ));
        } else if self.options.clock && tree.children()[0].len() > 2 {
            self.warn("the tree looks unrooted, and its top node was taken as the root; --outgroup or --midpoint roots it first".into());
        }
        embedding.binary = embedding.binary.scaled(1.0 / problem.unit);
        embedding.binary.forget_wild_lengths();
        Ok(Subject { tree, taxa, embedding })
    }

    fn fit_subjects(
        &mut self,
        problem: &Problem<'_>,
        subjects: &mut [Subject<'_>],
        uses_device: bool,
        generalised: Option<&Generalised>,
    ) -> Result<Vec<Fitted>> {
        let (options, nonnegative) = (self.options, self.options.is_nonnegative());
        let has_use =
            super::Job::Fit.cpu_only(options).is_none() && (self.engine.adapter().is_some() || options.verify);
        if let Some(first) = subjects.first().filter(|_| uses_device && has_use) {
            self.engine.run(problem, &first.embedding.binary.topology.clone(), &mut self.warnings, |loaded| {
                let mut embeddings = subjects.iter_mut().map(|subject| &mut subject.embedding);
                embeddings.try_for_each(|Embedding { binary, fixed, .. }| {
                    loaded.converge(binary, Bounds { nonnegative, fixed })
                })
            })?;
        }
        let mut backend = Cpu::<f64>::new(problem);
        let mut own_model: Option<Generalised> = None;
        let mut results = Vec::with_capacity(subjects.len());
        for subject in subjects {
            let Embedding { binary, fixed, .. } = &mut subject.embedding;
            let bounds = Bounds { nonnegative, fixed };
            if !options.keep_lengths {
                self.weighted_lengths(problem, &mut backend, binary, bounds)?;
            }
            // Bulmer's covariances belong to one tree; given ones serve all.
            if generalised.is_none()
                && options
                    .covariance
                    .as_ref()
                    .is_some_and(|kind| own_model.is_none() || matches!(kind, Covariance::Bulmer))
            {
                own_model = Some(self.generalised(problem, binary)?);
            }
            let model = generalised.or(own_model.as_ref());
            let solution =
                model.filter(|_| !options.keep_lengths).map(|model| model.fit(&binary.topology, bounds)).transpose()?;
            let normal = solution.map(|solution| {
                binary.lengths = solution.lengths;
                solution.normal
            });
            let mut fitted = self.scored(problem, subject, model)?;
            if self.is_reported && !options.keep_lengths {
                self.warn_of_undetermined(problem, &subject.embedding)?;
                fitted.estimates = self.estimates(problem, &subject.embedding, normal, fitted.sum_of_squares)?;
            }
            results.push(fitted);
        }
        Ok(results)
    }

    fn weighted_lengths(
        &mut self,
        problem: &Problem<'_>,
        backend: &mut Cpu<'_, f64>,
        tree: &mut Phylogram,
        bounds: Bounds<'_>,
    ) -> Result<()> {
        if self.options.clock {
            clock::fit(&problem.with_root(), tree, bounds.fixed, bounds.nonnegative);
        } else if self.options.is_balanced_evolution() {
            if problem.missing > 0 {
                self.warn("balanced minimum evolution needs every distance, so the missing ones were estimated from their neighbours".into());
            }
            tree.lengths = Averages::new(&problem.completed())?.lengths(&tree.topology);
        } else if self.options.solver == Solver::Als {
            reference::fit(problem, tree, bounds, REFERENCE_TOLERANCE)?;
        } else {
            converge(backend, problem, tree, bounds)?;
        }
        Ok(())
    }

    pub(super) fn generalised(&self, problem: &Problem<'_>, tree: &Phylogram) -> Result<Generalised> {
        if let Some(Covariance::Given(matrix)) = &self.options.covariance {
            return Generalised::new(problem, |first, second| matrix.get(first, second));
        }
        let sequences = problem.distances.sequences;
        let Some(sites) = self.options.sites.or(sequences.map(|(sites, _)| sites)).filter(|&sites| sites > 0) else {
            return Err(Error::Options(
                "Bulmer's covariances need the sequence length; give an alignment, or pass --sites".into(),
            ));
        };
        Generalised::bulmer(problem, tree, sites, 1.0 - 1.0 / sequences.map_or(4, |(_, states)| states) as f64)
    }

    /// Scores the tree as it will be written, rounded lengths and all.
    fn scored(
        &self,
        problem: &Problem<'_>,
        subject: &Subject<'_>,
        generalised: Option<&Generalised>,
    ) -> Result<Fitted> {
        let mut tree = subject.tree.clone();
        if !self.options.keep_lengths {
            // Below this a length is what rounding left of a zero.
            let cleaned = |&length: &f64| {
                if length.abs() < 1e-15 && problem.suits_single_precision() { 0.0 } else { length * problem.unit }
            };
            tree = subject
                .embedding
                .relength(&tree, &subject.embedding.binary.lengths.iter().map(cleaned).collect::<Vec<_>>());
            tree.round_lengths();
        }
        if !self.is_reported {
            return Ok(Fitted::new(tree));
        }
        let written = Embedding::new(&tree, &subject.taxa, false).binary.scaled(1.0 / problem.unit);
        let weighted = sum_of_squares(problem, &written);
        let relative = match problem.is_fitch_margoliash() {
            true => weighted,
            false => sum_of_squares(&problem.fitch_margoliash(), &written),
        };
        let sum_of_squares = generalised.map_or(problem.unscale(weighted), |model| {
            model.sum_of_squares(&path_matrix(&written.topology, &written.lengths))
        });
        let score = match (self.options.criterion, self.options.negative) {
            (Criterion::LeastSquares, _) => sum_of_squares,
            (_, Negative::Absolute) => written.lengths.iter().map(|length| length.abs() * problem.unit).sum(),
            _ => tree.length(),
        };
        if !sum_of_squares.is_finite() {
            return Err(Error::Data(
                "the sum of squares is too large to hold in a number; rescale the distances or the tree".into(),
            ));
        }
        let known = pairs(problem.taxa()) - problem.distances.missing();
        let percent_standard_deviation = if known > 1 { 100.0 * (relative / (known - 1) as f64).sqrt() } else { 0.0 };
        Ok(Fitted { score, sum_of_squares, percent_standard_deviation, missing: problem.missing, ..Fitted::new(tree) })
    }

    fn warn_of_undetermined(&mut self, problem: &Problem<'_>, embedding: &Embedding) -> Result<()> {
        if problem.missing == 0 || self.options.is_balanced_evolution() {
            return Ok(());
        }
        let (tree, names) = (&embedding.binary, &problem.distances.names);
        let open = if self.options.clock {
            clock::undetermined(&problem.with_root(), &tree.topology, &embedding.fixed)
        } else {
            undetermined(&problem.evenly_weighted(), tree, &embedding.fixed)?
        };
        if let Some(&first) = open.iter().min_by_key(|&&branch| tree.topology.size(2 * branch as u32)) {
            let names = smaller_side(&tree.topology, first, names);
            self.warn(format!(
                "the missing distances leave {} branch lengths undetermined, such as the one to {}; other values fit as well",
                open.len(),
                some_names(&names)
            ));
        }
        Ok(())
    }

    /// `normal` is the generalised fit's; a weighted fit forms its own if standard errors were asked for.
    fn estimates(
        &self,
        problem: &Problem<'_>,
        embedding: &Embedding,
        normal: Option<Mat<f64>>,
        sum_of_squares: f64,
    ) -> Result<Vec<BranchEstimate>> {
        let (tree, is_generalised) = (&embedding.binary, normal.is_some());
        let free: Vec<usize> = (0..embedding.fixed.len()).filter(|&branch| !embedding.fixed[branch]).collect();
        let (normal, scale) = match normal {
            Some(normal) => (normal, problem.unit * problem.unit),
            None if !self.options.standard_errors => return Ok(Vec::new()),
            None => {
                // Unless variances were given, weights are only relative, and the residuals set their scale.
                let freedom = (pairs(problem.taxa()) - problem.missing).saturating_sub(free.len()).max(1) as f64;
                let is_absolute = matches!(self.options.weights, Some(Weights::Variances(_)))
                    && self.options.effective_power() == 0.0
                    && !self.options.balanced;
                (
                    dense::weighted_normal(problem, &tree.topology),
                    if is_absolute { 1.0 } else { sum_of_squares / freedom } / problem.weight_unit(),
                )
            }
        };
        let (inverse, fingerprints) = (dense::covariances(&normal, &embedding.fixed)?, tree.topology.fingerprints());
        let estimate = |&branch: &usize| BranchEstimate {
            taxa: smaller_side(&tree.topology, branch, &problem.distances.names),
            length: tree.lengths[branch] * problem.unit,
            variance: scale * inverse[(branch, branch)],
            covariances: free
                .iter()
                .filter(|_| is_generalised)
                .map(|&other| scale * inverse[(other, branch)])
                .collect(),
            fingerprint: fingerprints[branch],
        };
        Ok(free.iter().map(estimate).collect())
    }
}

/// The names on the smaller side of a branch, or below it if the tree has a root.
fn smaller_side(topology: &Topology, branch: usize, names: &[String]) -> Vec<String> {
    let (clade, root) = (topology.clade(branch), topology.tips() - names.len());
    let is_inside = root > 0 || 2 * clade.len() <= names.len();
    let taxa = topology.taxa.iter().enumerate().filter(|(position, _)| clade.contains(position) == is_inside);
    taxa.map(|(_, &taxon)| names[taxon as usize - root].clone()).collect()
}
