//! The lines of the summary on a fitted tree.

use crate::base::counted;
use crate::base::warning::digits;
use crate::jobs::run::SpeciesMethod;
use crate::{Choice, Criterion, Fitted, Options, Refinement};

pub fn describe(fitted: &Fitted, options: &Options) -> String {
    let taxa = fitted.tree.taxa().len();
    let mut text = counted(taxa, "taxon", "taxa");
    if let Some(method) = fitted.species {
        return format!("{text}{}", describe_species(fitted, method));
    }
    if let Some(addition) = &fitted.addition {
        let lengths = if addition.has_new_lengths { "were fitted" } else { "were kept" };
        text += &format!(", {} of them added; the old tree's lengths {lengths}", addition.placements.len());
    } else if fitted.missing > 0 && fitted.sample.is_none() {
        text += &format!(", {}", counted(fitted.missing, "missing distance", "missing distances"));
    }
    let (squares, deviation) = (digits(fitted.sum_of_squares, 7), digits(fitted.percent_standard_deviation, 4));
    text += &format!("\nsum of squares {squares}, percent standard deviation {deviation}");
    if let Some(sample) = fitted.sample.as_ref().filter(|sample| sample.names().len() < taxa) {
        text += &format!(" (both in a sample of {} taxa)", sample.names().len());
    }
    let mut length = digits(fitted.tree.length(), 7);
    if fitted.dating.is_some() {
        length += " years";
    }
    match (fitted.log_likelihood, &fitted.refinement) {
        (Some(log), _) => {
            text += &format!(
                ", for least-squares lengths\nlengths by likelihood, tree length {length}, log-likelihood {log:.3}"
            );
        }
        (None, Some(_)) if fitted.lengths.is_some() => {
            text += &format!("\nlengths by least squares, tree length {length}")
        }
        (None, _) => text += &format!(", tree length {length}"),
    }
    if let [first, .., last] | [first @ last] = fitted.scores[..] {
        let gain = if first > 0.0 { 100.0 * (1.0 - last / first).max(0.0) } else { 0.0 };
        let measure = if options.criterion == Criterion::LeastSquares { "sum of squares" } else { "length" };
        let steps = fitted.scores.len() - 1;
        let rounds =
            if options.balanced { counted(steps, "renewal", "renewals") } else { counted(steps, "round", "rounds") };
        text += &format!(
            "\ngain over the starting tree {}% in {rounds} (its {measure} was {})",
            digits(gain, 3),
            digits(first, 6)
        );
    }
    if let Some(free) = fitted.free_score {
        let cost = fitted.score - free;
        let share = if free > 0.0 { format!(", or {}%,", digits(100.0 * cost / free, 3)) } else { String::new() };
        text += &format!(
            "\nthe constraint costs {}{share} against the free search's score of {}",
            digits(cost, 4),
            digits(free, 7)
        );
    }
    if let Some(refinement) = &fitted.refinement {
        text += "\n";
        if refinement.passes > 0 {
            text += &format!("refined by {}, ", counted(refinement.moves, "move", "moves"));
        }
        text += &describe_model(refinement);
    }
    if fitted.has_local_support {
        let kind =
            if fitted.refinement.is_some() { "likelihood (aBayes)" } else { "quartets, which is no probability" };
        text += &format!("\nlocal support by {kind}");
    }
    if let Some(dating) = &fitted.dating {
        let range = |ends: Option<[f64; 2]>, count| {
            ends.map(|[low, high]| format!(" (95%: {} to {})", digits(low, count), digits(high, count)))
                .unwrap_or_default()
        };
        let (rate, root) = (digits(dating.rate, 4), digits(dating.root_date, 7));
        text += &format!("\nlengths in years; rate {rate}{} {} a year", range(dating.rate_interval(), 3), dating.unit);
        if let Some(changes) = dating.changes_a_year {
            text += &format!(" ({} changes a genome a year)", digits(changes, 3));
        }
        text += &format!(", root {root}{}", range(dating.root_date_interval(), 7));
    }
    text
}

fn describe_model(refinement: &Refinement) -> String {
    if refinement.genes.len() > 1 {
        let rates = || refinement.genes.iter().map(|gene| gene.rate);
        let [slowest, fastest] = [rates().fold(f64::INFINITY, f64::min), rates().fold(0.0, f64::max)];
        return format!(
            "under a model for each gene, with rates from {} to {}",
            digits(slowest, 2),
            digits(fastest, 2)
        );
    }
    let mut text = format!(
        "under {}{} with gamma {}",
        refinement.matrix.map_or("gtr", Choice::word),
        if refinement.has_observed_frequencies { " and observed frequencies," } else { "" },
        digits(refinement.gamma_shape, 2)
    );
    if let Some(share) = refinement.invariable_sites {
        let (classes, percent) = (refinement.rate_classes, digits(100.0 * share, 2));
        text += &format!(
            " in {classes} classes and {percent}% invariable sites, since four classes would distort the lengths"
        );
    }
    text
}

fn describe_species(fitted: &Fitted, method: SpeciesMethod) -> String {
    let mut text = String::new();
    if method.has_lengths {
        text += &format!(", tree length {} for a gene of the usual rate", digits(fitted.tree.length(), 7));
    }
    text += &match method.replicates {
        Some(count) => format!("\nsupport by {} of the genes", counted(count, "replicate", "replicates")),
        None => "\nsupport by the genes' quartets (local posterior probability)".to_owned(),
    };
    let [supported, conflicting] = [0, 1]
        .map(|which| fitted.genes.iter().filter_map(|gene| gene.splits).map(|splits| splits[which]).sum::<usize>());
    text + &format!("\nthe tree lacks {conflicting} of the {supported} well-supported splits of the gene trees")
}
