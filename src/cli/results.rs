//! What becomes of fitted trees: their files, and the summary.

use std::path::{Path, PathBuf};

use clap::Args;
use lsqtree::{Choice, Criterion, Distances, Fitted, Metadata, Options, Report, Tree, WarningKind};
use serde_json::{Value, json};

use super::console::{counted, digits};
use super::tree_flags::TreeFlags;
use super::{Context, Outcome};

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct ResultFlags {
    #[command(flatten)]
    pub trees: TreeFlags,
    /// Write a self-contained HTML report
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// A table by taxon, whose columns can colour the report's tree
    #[arg(long, value_name = "FILE", requires = "report")]
    pub metadata: Option<PathBuf>,
    /// Write each pair's observed and fitted distance and residual, as TSV
    #[arg(long, value_name = "FILE")]
    residuals: Option<PathBuf>,
    /// Write each branch's length, as TSV
    #[arg(long, value_name = "FILE")]
    branches: Option<PathBuf>,
}

/// The trees of a run, gathered data set by data set.
pub struct Results<'a> {
    flags: &'a ResultFlags,
    trees: Vec<Tree>,
    lines: Vec<String>,
    metadata: Option<Metadata>,
}

/// Above this many trees, the summary lists only the first.
const LISTED: usize = 10;

impl ResultFlags {
    pub fn files(&self) -> [Option<&PathBuf>; 3] {
        [self.report.as_ref(), self.residuals.as_ref(), self.branches.as_ref()]
    }

    /// Standard errors appear only in the record and in the table of branches.
    pub fn check_errors(&self, options: &Options, context: &mut Context) {
        if options.standard_errors && self.branches.is_none() && context.common.json.is_none() {
            context.warn(WarningKind::UnusedSetting, "--standard-errors has no effect without --json or --branches");
        }
    }

    pub fn gather(&self) -> Results<'_> {
        Results { flags: self, trees: Vec::new(), lines: Vec::new(), metadata: None }
    }
}

impl Results<'_> {
    /// Reads what the report needs of the first data set's taxa, so that a fault in it costs no search.
    pub fn expect(&mut self, taxa: &[String], context: &mut Context) -> Outcome {
        if self.trees.is_empty()
            && let Some(path) = &self.flags.metadata
        {
            let metadata = self.metadata.insert(Metadata::read(path, taxa)?);
            context.pass_on(metadata.notices());
            context.record.set(json!({ "metadata": path.display().to_string() }));
        }
        Ok(())
    }

    /// Takes the trees of one data set. The report and the tables are for the best tree of the first set.
    pub fn add(
        &mut self,
        all: Vec<Fitted>,
        distances: &Distances,
        options: &Options,
        context: &mut Context,
    ) -> Outcome {
        for fitted in &all {
            context.pass_on(&fitted.notices);
            context.record.add_fitted(fitted);
            self.lines.push(describe(fitted, options));
        }
        let misfit = |fitted: &Fitted| fitted.log_likelihood.map_or(fitted.score, |log| -log);
        let best = all.iter().enumerate().min_by(|a, b| misfit(a.1).total_cmp(&misfit(b.1)));
        let has_details = self.flags.files().iter().any(Option::is_some);
        if has_details && !self.trees.is_empty() {
            context.warn(WarningKind::PartialOutput, "the report and the tables are for the first data set");
        } else if has_details && let Some((at, best)) = best {
            if all.len() > 1 {
                let message = format!("the report and the tables are for tree {}, the best", at + 1);
                context.warn(WarningKind::PartialOutput, message);
            }
            self.write_details(best, distances, options, context)?;
        }
        self.trees.extend(all.into_iter().map(|fitted| fitted.tree));
        Ok(())
    }

    /// Takes the tree of a job that had no matrix.
    pub fn add_sampled(&mut self, fitted: Fitted, options: &Options, context: &mut Context) -> Outcome {
        let sample = fitted.sample.clone().expect("a job with no matrix has a sample");
        let taxa = sample.names().len();
        if self.flags.residuals.is_some() && taxa < fitted.tree.taxa().len() {
            context
                .warn(WarningKind::PartialOutput, format!("--residuals has only the pairs in a sample of {taxa} taxa"));
        }
        self.add(vec![fitted], &sample, options, context)
    }

    fn write_details(
        &self,
        fitted: &Fitted,
        distances: &Distances,
        options: &Options,
        context: &mut Context,
    ) -> Outcome {
        self.flags.trees.record(context);
        let mut fitted = fitted.clone();
        fitted.warnings = context.record.warnings().iter().map(ToString::to_string).collect();
        let mut report = Report::new(distances, &fitted, options)?;
        let input = context.record.settings().get("input").and_then(Value::as_str).unwrap_or_default();
        report.title = format!("Tree of {}", Path::new(input).file_name().unwrap_or_default().display());
        report.settings = context.record.listed_settings();
        report.metadata = self.metadata.as_ref();
        report.more_methods = context.record.more_methods();
        let ([page, residuals, branches], outputs) = (self.flags.files(), &mut context.outputs);
        page.map(|path| outputs.write(Some(path), |out| report.write_html(out))).transpose()?;
        residuals.map(|path| outputs.write(Some(path), |out| report.write_residuals(out))).transpose()?;
        branches.map(|path| outputs.write(Some(path), |out| report.write_branches(out))).transpose()?;
        Ok(())
    }

    /// How many trees there are so far.
    pub fn count(&self) -> usize {
        self.trees.len()
    }

    pub fn finish(self, context: &mut Context) -> Outcome {
        self.flags.trees.write(&self.trees, context)?;
        for (at, line) in self.lines.iter().enumerate().take(LISTED) {
            context.console.summary(&if self.lines.len() > 1 {
                format!("tree {}: {}", at + 1, line.replace('\n', "; "))
            } else {
                line.clone()
            });
        }
        if self.lines.len() > LISTED {
            context.console.summary(&format!("and {} more; --json has every score", self.lines.len() - LISTED));
        }
        summarise_cost(context);
        Ok(())
    }
}

pub fn summarise_cost(context: &Context) {
    let threads = counted(context.threads, "thread", "threads");
    context.console.summary(&format!(
        "device {} ({threads}), time {} s",
        context.record.device(),
        digits(context.record.elapsed(), 2)
    ));
}

fn describe(fitted: &Fitted, options: &Options) -> String {
    let taxa = fitted.tree.taxa().len();
    let mut text = counted(taxa, "taxon", "taxa");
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
    let length = digits(fitted.tree.length(), 7);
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
        text += &format!(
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
        text += &format!(
            "\nlengths in years; rate {}{} a year, root {}{}",
            digits(dating.rate, 4),
            range(dating.rate_interval(), 3),
            digits(dating.root_date, 7),
            range(dating.root_date_interval(), 7)
        );
    }
    text
}
