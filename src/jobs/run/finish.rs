//! What a tree gets after its least-squares fit: any lengths by likelihood, local support, a root and dates.

use super::{Fitted, Run, rooting};
use crate::base::{Monitor, Result, Warning, WarningKind, Warnings, counted};
use crate::compute::backend::pruning::LONGEST;
use crate::data::matrix::Unit;
use crate::data::tree::STRONG_SUPPORT;
use crate::data::{Distances, Problem, Selection, Sequences, Tree};
use crate::jobs::options::BranchLengths;
use crate::jobs::plan::{Plan, Wish};
use crate::methods::dating;
use crate::methods::likelihood::{Likelihood, Refinement};
use crate::methods::quartets::{self, Row};
use crate::methods::support::concordance;

/// A tree with its maximum-likelihood lengths, and with its local support if the plan asks for that.
pub(crate) struct Measured {
    pub tree: Tree,
    refinement: Refinement,
    log_likelihood: f64,
}

/// Finishes a result that has been fitted to a matrix. `measured` is its tree if a search has measured that already.
pub(super) fn finish(
    run: &mut Run<'_>,
    result: &mut Fitted,
    measured: Option<Measured>,
    problem: &Problem<'_>,
) -> Result<()> {
    let distances = problem.distances;
    if problem.taxa() == 1 {
        return Ok(());
    }
    let measured = match measured {
        None => measure_given(run, distances.residues(), &result.tree)?,
        known => known,
    };
    let row = |taxon: usize, others: &[usize]| others.iter().map(|&other| problem.known(taxon, other)).collect();
    complete(run, result, measured, &distances.names, &row)?;
    run.timed("fit", |run| root_and_date(run.plan, result, distances, &mut run.warnings))?;
    let judges_shape = run.plan.local_support || (run.plan.search.is_some() && !run.plan.is_replicate());
    if judges_shape && let Some(sequences) = distances.residues() {
        let (nodes, branches) = concordance::undecided(&result.tree, &sequences.alignment)?;
        if result.has_local_support {
            result.tree.remove_support(&nodes);
        }
        warn_of_undecided(branches, &mut run.warnings);
    }
    Ok(())
}

fn warn_of_undecided(branches: usize, warnings: &mut Warnings) {
    if branches > 0 {
        let message = format!(
            "{} no gene with taxa from all four subtrees around it, so other trees fit the genes as well; the tree is \
             only a guess there, and gets no support value",
            counted(branches, "branch has", "branches each have")
        );
        warnings.add(WarningKind::Undetermined, message);
    }
}

/// Measures a tree that no search by likelihood has seen, if the plan has a use for that.
pub(crate) fn measure_given(run: &mut Run<'_>, sequences: Option<&Sequences>, tree: &Tree) -> Result<Option<Measured>> {
    match sequences {
        Some(sequences) if run.plan.uses_likelihood() => {
            measure(run, &mut Likelihood::new(sequences, tree.clone(), None)?).map(Some)
        }
        _ => Ok(None),
    }
}

pub(super) fn measure(run: &mut Run<'_>, likelihood: &mut Likelihood) -> Result<Measured> {
    let monitor = &finishing_monitor(run.plan);
    let log_likelihood = run.timed("lengths", |_| likelihood.fit(monitor))?;
    let mut tree = likelihood.tree().clone();
    if run.plan.local_support {
        let for_other_lengths = run.plan.likelihood_lengths == Wish::No;
        if likelihood.blurs_support() {
            let message = "with over a million sites, rounding can move a local support of under 95 by several \
                           points; --bootstrap does not have that weakness";
            run.warnings.add(WarningKind::Precision, message);
        }
        tree = run.timed("support", |run| {
            run.engine.with_likelihood(&mut run.warnings, |device| {
                likelihood.supported_tree(for_other_lengths, device, monitor)
            })
        })?;
    }
    let refinement = likelihood.refinement().expect("a fit estimates a model");
    Ok(Measured { tree, refinement, log_likelihood })
}

/// A search that is cancelled still returns its best tree, so nothing stops the steps that finish that tree.
fn finishing_monitor(plan: &Plan<'_>) -> Monitor {
    let returns_best = plan.search.is_some() && plan.window.is_none() && !plan.is_replicate();
    if returns_best { Monitor::default() } else { plan.monitor.silent() }
}

/// Gives a result the lengths and the support that the plan asks for. `row` measures the taxa with these `names`.
pub(crate) fn complete(
    run: &mut Run<'_>,
    result: &mut Fitted,
    measured: Option<Measured>,
    names: &[String],
    row: &Row<'_>,
) -> Result<()> {
    let plan = run.plan;
    if let Some(Measured { tree, refinement, log_likelihood }) = measured {
        let distortion = refinement.distortion;
        result.refinement = Some(refinement);
        if plan.likelihood_lengths == Wish::No {
            result.tree.copy_support(&tree);
            warn_of_hidden_support(&result.tree, result.has_fitted_root, &mut run.warnings);
        } else {
            warn_of_longest(&tree, &mut run.warnings);
            run.warnings.extend(distortion.map(distortion_warning));
            result.least_squares_tree = Some(std::mem::replace(&mut result.tree, tree));
            result.lengths = Some(BranchLengths::Likelihood);
            result.log_likelihood = Some(log_likelihood);
        }
    } else if plan.local_support && names.len() > 1 {
        let (taxa, monitor) = (result.tree.match_taxa(names, "the data")?, &finishing_monitor(run.plan));
        result.tree = run.timed("support", |_| quartets::supported_tree(&result.tree, &taxa, row, monitor))?;
    }
    result.has_local_support = plan.local_support;
    Ok(())
}

/// A tree under a clock got its root before its lengths.
pub(crate) fn root_and_date(
    plan: &Plan<'_>,
    result: &mut Fitted,
    distances: &Distances,
    warnings: &mut Warnings,
) -> Result<()> {
    if !plan.is_clock() {
        result.tree = rooting::rooted(&result.tree, plan.root, warnings)?;
    }
    let ingroup = Selection::without(plan.dropped_outgroup);
    if ingroup.is_active() {
        let pruned = ingroup.cut(&result.tree)?.into_owned();
        // The scores and the residuals remain those of all the taxa.
        result.least_squares_tree.get_or_insert(std::mem::replace(&mut result.tree, pruned));
        if !result.estimates.is_empty() {
            let message = "the standard errors are of the tree with its outgroup, so only the record has them";
            warnings.add(WarningKind::PartialOutput, message);
        }
    }
    if let Some(dates) = plan.dates {
        dating::check(dates, &result.tree.owned_taxa(), true)?;
        let constraint = plan.constraint.and_then(|tree| ingroup.cut(tree).ok());
        // Lengths that were kept may be in any unit.
        let unit = match (&distances.sequences, result.lengths) {
            (Some(sequences), Some(_)) => sequences.unit,
            _ => Unit::UNKNOWN,
        };
        let parameters = dating::Parameters {
            unit,
            reorders_ties: plan.search.is_some(),
            constraint: constraint.as_deref(),
            seed: plan.seed,
        };
        let (tree, dating) = dating::date(&result.tree, dates, &parameters, warnings)?;
        result.tree = tree;
        result.dating = Some(dating);
    }
    if result.has_local_support {
        result.remove_support_of_collapsed();
    }
    Ok(())
}

/// The tree has other lengths than the likelihood's, and still has its labels on the branches that have none.
fn warn_of_hidden_support(tree: &Tree, is_rooted: bool, warnings: &mut Warnings) {
    let hidden = tree.well_supported_without_length(is_rooted);
    if hidden > 0 {
        let message = format!(
            "{} no length here, and so no label, although the sequences give a local support of {STRONG_SUPPORT} or more; \
             lengths by likelihood (infer --accurate, or fit --lengths likelihood) would show that",
            counted(hidden, "branch has", "branches have")
        );
        warnings.add(WarningKind::RiskySetting, message);
    }
}

pub(super) fn warn_of_longest(tree: &Tree, warnings: &mut Warnings) {
    let is_longest = |&node: &usize| tree.nodes[node].length > Some(0.99 * LONGEST);
    let longest: Vec<usize> = (1..tree.nodes.len()).filter(is_longest).collect();
    let Some(&first) = longest.first() else { return };
    let tip = (first..).find(|&node| tree.is_tip(node)).expect("a clade has a tip");
    let message = format!(
        "{} the limit of {LONGEST} substitutions a site, such as that toward '{}'; the sequences are too far apart there \
         to tell a length, so check that they are related and aligned",
        counted(longest.len(), "branch has reached", "branches have reached"),
        tree.nodes[tip].name()
    );
    warnings.add(WarningKind::Saturation, message);
}

fn distortion_warning(factor: f64) -> Warning {
    let message = format!(
        "the usual four classes of rates fit these sequences badly, and a finer model would make the tree about {factor:.1} \
         times as long; rely on the proportions of the lengths, and not on their scale"
    );
    Warning::new(WarningKind::Undetermined, message)
}
