//! The final lengths of a tree, always in f64 on the CPU.

use super::balanced::BalancedProblem;
use super::subject::Subject;
use super::{Fitted, Run, estimates, finish, rooting, scores, subject};
use crate::base::{Error, Result, Square, WarningKind, Warnings};
use crate::compute::{Cpu, Precision, Resident, cpu};
use crate::data::tree::halvings::{balanced_weights, contracted};
use crate::data::{Embedding, Phylogram, Problem, Tree};
use crate::jobs::options::Solver;
use crate::jobs::plan::{Covariances, Lengths, Plan};
use crate::methods::fit::balanced::balanced_lengths;
use crate::methods::fit::batch::converge_exactly;
use crate::methods::fit::{Bounds, Generalised, clock, converge, converge_all, reference};

/// The reference stops when no length moves by more than this share of the largest distance.
const REFERENCE_TOLERANCE: f64 = 1e-12;

/// Where the trees of a fit come from.
#[derive(Clone, Copy)]
pub(crate) enum Origin<'a> {
    /// From anywhere, so the chosen device does all but the last digits of their lengths.
    Given,
    /// From a search or a fit that has done that, with its generalised model if it made one.
    Fitted(Option<&'a Generalised>),
}

/// Fits, scores and finishes each tree.
pub(crate) fn fit(run: &mut Run<'_>, problem: &Problem<'_>, trees: &[Tree], origin: Origin<'_>) -> Result<Vec<Fitted>> {
    let mut results = fit_unfinished(run, problem, trees, origin)?;
    for result in &mut results {
        finish::finish(run, result, None, problem)?;
    }
    Ok(results)
}

/// Gives each tree its least-squares lengths and their scores.
pub(super) fn fit_unfinished(
    run: &mut Run<'_>,
    problem: &Problem<'_>,
    trees: &[Tree],
    origin: Origin<'_>,
) -> Result<Vec<Fitted>> {
    let plan = run.plan;
    if let [name] = &problem.distances.names[..] {
        for tree in trees {
            tree.match_taxa(&problem.distances.names, "the matrix")?;
        }
        return Ok(vec![Fitted::new(Tree::single(name), plan); trees.len()]);
    }
    run.timed("fit", |run| {
        if plan.is_clock() {
            let rooted =
                each_numbered(trees, |tree| rooting::rooted_before_fit(problem, tree, plan.root, &mut run.warnings))?;
            return fit_in_place(run, problem, &rooted, origin);
        }
        fit_in_place(run, problem, trees, origin)
    })
}

/// Leaves each root where it is.
fn fit_in_place(run: &mut Run<'_>, problem: &Problem<'_>, trees: &[Tree], origin: Origin<'_>) -> Result<Vec<Fitted>> {
    let mut subjects = each_numbered(trees, |tree| subject::subject(run.plan, problem, tree, &mut run.warnings))?;
    if !run.plan.weighting.is_balanced {
        return fit_subjects(run, problem, &mut subjects, origin);
    }
    let mut results = Vec::with_capacity(subjects.len());
    for subject in &mut subjects {
        let Embedding { binary, fixed, .. } = &mut subject.embedding;
        if run.plan.lengths == Lengths::Kept || matches!(origin, Origin::Fitted(_)) {
            // The lengths are settled already.
            *fixed = contracted(binary, 1.0);
        } else {
            settle_on_device(run, problem, binary, fixed)?;
            BalancedProblem::whole(problem).settle(run.plan, binary, fixed)?;
        }
        let weighted = balanced_weights(problem, &binary.topology, fixed);
        results.extend(fit_subjects(run, &weighted, std::slice::from_mut(subject), Origin::Fitted(None))?);
    }
    Ok(results)
}

/// The subjects share the weights of `problem`.
fn fit_subjects(
    run: &mut Run<'_>,
    problem: &Problem<'_>,
    subjects: &mut [Subject<'_>],
    origin: Origin<'_>,
) -> Result<Vec<Fitted>> {
    let plan = run.plan;
    let mut backend = Cpu::<f64>::new(problem);
    let searched_model = match origin {
        Origin::Fitted(model) => model,
        Origin::Given => {
            fit_on_device(run, problem, &mut backend, subjects)?;
            None
        }
    };
    let mut own_model: Option<Generalised> = None;
    let mut results = Vec::with_capacity(subjects.len());
    for subject in subjects {
        let Embedding { binary, fixed, .. } = &mut subject.embedding;
        let bounds = Bounds { nonnegative: plan.nonnegative, fixed };
        if subject.sum_of_squares.is_none() {
            subject.sum_of_squares =
                weighted_lengths(run.plan, problem, &mut backend, binary, bounds, &mut run.warnings)?;
        }
        if let (Some(covariances), None) = (&plan.covariances, searched_model) {
            // Bulmer's covariances belong to one tree; given ones serve all.
            if own_model.is_none() || matches!(covariances, Covariances::Bulmer { .. }) {
                own_model = Some(generalised(covariances, problem, binary)?);
            }
        }
        let model = searched_model.or(own_model.as_ref());
        let mut normal: Option<Square> = None;
        if let (Lengths::Generalised, Some(model)) = (plan.lengths, model) {
            let solution = model.fit(&binary.topology, bounds)?;
            binary.lengths = solution.lengths;
            normal = Some(solution.normal);
        }
        let mut fitted = scores::scored(run.plan, problem, subject, model)?;
        if !plan.is_replicate() && plan.lengths != Lengths::Kept {
            if problem.missing > 0 {
                // The check loads a matrix of its own, and two need not fit.
                backend = Cpu::new(problem);
            }
            estimates::warn_of_undetermined(run.plan, problem, &subject.embedding, &mut run.warnings)?;
            fitted.estimates = estimates::estimates(run.plan, problem, &subject.embedding, normal, &mut run.warnings)?;
        }
        results.push(fitted);
    }
    Ok(results)
}

/// Gives the settling in `f64` a good start. Which branches have no length is left to that.
fn settle_on_device(run: &mut Run<'_>, problem: &Problem<'_>, tree: &mut Phylogram, fixed: &[bool]) -> Result<()> {
    let bounds = Bounds { nonnegative: run.plan.nonnegative, fixed };
    let order = tree.topology.clone();
    let work =
        &mut |matrix: &dyn Resident| converge(&mut *matrix.backend(&order, Some(fixed))?, tree, bounds).map(drop);
    if run.uses_device() && !run.engine.on_device(problem, &mut run.warnings, work)? && run.plan.devices.verify {
        let weighted = balanced_weights(problem, &order, fixed);
        run.engine
            .run(&weighted, &order, &mut run.warnings, &mut |backend| converge(backend, tree, bounds).map(drop))?;
    }
    Ok(())
}

/// Lets the device take the lengths as far as it can, a batch of trees at a time. With the help of the `exact` back end, that
/// is usually all the way.
fn fit_on_device(
    run: &mut Run<'_>,
    problem: &Problem<'_>,
    exact: &mut Cpu<'_, f64>,
    subjects: &mut [Subject<'_>],
) -> Result<()> {
    /// A batch of good trees takes about 20 waits, and one of random trees two or three times as many. Larger ones would only take more memory.
    const BATCH: usize = 96;
    let (true, Some(first)) = (run.uses_device(), subjects.first()) else { return Ok(()) };
    let order = first.embedding.binary.topology.clone();
    let (nonnegative, precision) = (run.plan.nonnegative, run.plan.devices.precision);
    // One tree is finished as quickly on the CPU. Missing distances and half precision need the care that it takes there.
    let suits_device = problem.missing == 0 && precision == Precision::F32 && problem.suits_single_precision();
    let is_refined = subjects.len() > 1 && suits_device;
    if is_refined {
        exact.arrange(&order);
    }
    let monitor = &run.plan.monitor;
    run.engine.run(problem, &order, &mut run.warnings, &mut |backend| {
        for batch in subjects.chunks_mut(BATCH) {
            let embeddings = batch.iter_mut().map(|subject| &mut subject.embedding);
            let mut trees: Vec<_> =
                embeddings.map(|own| (&mut own.binary, Bounds { nonnegative, fixed: &own.fixed })).collect();
            if !is_refined {
                converge_all(backend, &mut trees)?;
                continue;
            }
            monitor.check()?;
            let scores = converge_exactly(backend, precision.error(), exact, &mut trees)?;
            for (subject, score) in batch.iter_mut().zip(scores) {
                subject.sum_of_squares = score;
            }
        }
        Ok(())
    })
}

/// A generalised fit begins with weighted lengths, since Bulmer's covariances need them. Returns the sum of squares if
/// that has come with the lengths.
fn weighted_lengths(
    plan: &Plan<'_>,
    problem: &Problem<'_>,
    backend: &mut Cpu<'_, f64>,
    tree: &mut Phylogram,
    bounds: Bounds<'_>,
    warnings: &mut Warnings,
) -> Result<Option<f64>> {
    match plan.lengths {
        Lengths::Kept => {}
        Lengths::Clock => clock::fit(&problem.with_root(), tree, bounds.fixed, bounds.nonnegative),
        Lengths::Balanced => {
            if problem.missing > 0 {
                let message = "balanced minimum evolution needs every distance, so the missing ones were estimated from their neighbours";
                warnings.add(WarningKind::Estimated, message);
            }
            tree.lengths = if problem.taxa() == 2 {
                vec![problem.pair(0, 1).0]
            } else {
                problem.with_all_pairs(|problem| balanced_lengths(&mut Cpu::<f64>::new(problem), &tree.topology))?
            };
        }
        Lengths::Weighted(Solver::Als) => {
            reference::fit(problem, tree, bounds, REFERENCE_TOLERANCE)?;
        }
        // They were settled with their weights.
        Lengths::Weighted(Solver::Auto) if plan.weighting.is_balanced => bounds.enforce(tree),
        Lengths::Weighted(Solver::Auto) | Lengths::Generalised => {
            let squares = converge(backend, tree, bounds)?;
            // A small tree is scored again at no cost, and weights far apart would feel the rounding of its lengths.
            let is_final = plan.lengths != Lengths::Generalised && problem.suits_single_precision();
            return Ok((is_final && cpu::is_large(problem.taxa())).then_some(squares));
        }
    }
    Ok(None)
}

/// The generalised model; Bulmer's is that of `tree`.
pub(super) fn generalised(
    covariances: &Covariances<'_>,
    problem: &Problem<'_>,
    tree: &Phylogram,
) -> Result<Generalised> {
    /// A matrix is taken to come from DNA.
    const DEFAULT_STATES: usize = 4;
    if let Some(covariance) = covariances.given() {
        return Generalised::new(problem, covariance);
    }
    let given_sites = if let Covariances::Bulmer { sites } = covariances { *sites } else { None };
    let source = problem.distances.sequences.as_ref();
    let Some(states) = source.map_or(Some(DEFAULT_STATES), |source| source.states) else {
        return Err(Error::Options(
            "Bulmer's covariances are for distances that count substitutions in DNA or protein".into(),
        ));
    };
    let sites = given_sites.or(source.map(|source| source.sites)).unwrap_or(0);
    if sites == 0 {
        return Err(Error::Options(
            "Bulmer's covariances need the sequence length; give an alignment, or pass --sites".into(),
        ));
    }
    Generalised::bulmer(problem, tree, sites, 1.0 - 1.0 / states as f64)
}

/// Does `work` on each tree. Among several, an error says which tree it is about.
fn each_numbered<'t, T>(trees: &'t [Tree], mut work: impl FnMut(&'t Tree) -> Result<T>) -> Result<Vec<T>> {
    let mut results = Vec::with_capacity(trees.len());
    for (at, tree) in trees.iter().enumerate() {
        match work(tree) {
            Err(Error::Data(message)) if trees.len() > 1 => {
                return Err(Error::Data(format!("tree {}: {message}", at + 1)));
            }
            result => results.push(result?),
        }
    }
    Ok(results)
}
