//! Writes fitted trees, their report and their tables.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};

use super::program::{Program, summarise_cost};
use super::trees::TreeFlags;
use super::{interrupt, summary};
use crate::base::some_names;
use crate::commands::context::Context;
use crate::commands::failure::Outcome;
use crate::commands::results::{FittedTrees, Results};
use crate::formats::newick;
use crate::{Distances, Fitted, Metadata, Options, Report, Search, Tree, WarningKind};

/// Above this many trees, the summary lists only the first.
const LISTED: usize = 10;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct ResultFlags {
    #[command(flatten)]
    trees: TreeFlags,
    /// Write a self-contained HTML report
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// A table by taxon, whose columns can colour the report's tree
    #[arg(long, value_name = "FILE", requires = "report")]
    metadata: Option<PathBuf>,
    /// Write each pair's observed and fitted distance and residual, as TSV
    #[arg(long, value_name = "FILE")]
    residuals: Option<PathBuf>,
    /// Write each branch's length, as TSV
    #[arg(long, value_name = "FILE")]
    branches: Option<PathBuf>,
}

impl ResultFlags {
    fn files(&self) -> [Option<&PathBuf>; 3] {
        [self.report.as_ref(), self.residuals.as_ref(), self.branches.as_ref()]
    }
}

type Fitting<R> = fn(R, &mut Context, &mut dyn Results) -> Outcome;

/// The trees of a run, gathered data set by data set.
pub struct Writer<'a> {
    flags: ResultFlags,
    program: &'a mut Program,
    /// The file for the placements of added taxa.
    pub jplace: Option<PathBuf>,
    trees: Vec<Tree>,
    lines: Vec<String>,
    metadata: Option<Metadata>,
}

impl<'a> Writer<'a> {
    /// Checks that the files of the flags, and one `more` of the command's own, can be written.
    pub fn new(flags: ResultFlags, more: Option<&PathBuf>, program: &'a mut Program) -> Outcome<Self> {
        program.inputs.extend(flags.metadata.clone());
        program.check_outputs(&[&flags.files()[..], &[more]].concat())?;
        Ok(Self { flags, program, jplace: None, trees: Vec::new(), lines: Vec::new(), metadata: None })
    }

    fn write_details(
        &mut self,
        fitted: &Fitted,
        distances: &Distances,
        options: &Options,
        context: &Context,
    ) -> Outcome {
        let mut fitted = fitted.clone();
        fitted.warnings = context.record.warnings().iter().map(ToString::to_string).collect();
        let mut report = Report::new(distances, &fitted, options)?;
        let input = context.record.settings().get("input").and_then(Value::as_str).unwrap_or_default();
        report.title = format!("Tree of {}", Path::new(input).file_name().unwrap_or_default().display());
        report.settings = context.record.listed_settings();
        report.metadata = self.metadata.as_ref();
        report.more_methods = context.record.more_methods();
        let outputs = &mut self.program.outputs;
        if let Some(path) = &self.flags.report {
            outputs.write(Some(path), |out| report.write_html(out))?;
        }
        if let Some(path) = &self.flags.residuals {
            outputs.write(Some(path), |out| report.write_residuals(out))?;
        }
        if let Some(path) = &self.flags.branches {
            outputs.write(Some(path), |out| report.write_branches(out))?;
        }
        Ok(())
    }

    /// Runs a command, and then writes its trees and their summary.
    pub fn run<R>(mut self, command: Fitting<R>, request: R, context: &mut Context) -> Outcome {
        command(request, context, &mut self)?;
        self.flags.trees.write(&self.trees, self.program)?;
        for (at, line) in self.lines.iter().enumerate().take(LISTED) {
            context.summary(&if self.lines.len() > 1 {
                format!("tree {}: {}", at + 1, line.replace('\n', "; "))
            } else {
                line.clone()
            });
        }
        if self.lines.len() > LISTED {
            context.summary(&format!("and {} more; --json has every score", self.lines.len() - LISTED));
        }
        summarise_cost(context);
        Ok(())
    }
}

impl Results for Writer<'_> {
    fn begin(&mut self, options: &Options, context: &mut Context) {
        if options.standard_errors && self.flags.branches.is_none() && self.program.json.is_none() {
            context.warn(WarningKind::UnusedSetting, "--standard-errors has no effect without --json or --branches");
        }
        if options.search == Search::Thorough || options.accurate {
            interrupt::stop_gently(&options.monitor);
        }
    }

    fn expect(&mut self, taxa: &[String], context: &mut Context) -> Outcome {
        if self.trees.is_empty()
            && let Some(path) = &self.flags.metadata
        {
            let metadata = self.metadata.insert(Metadata::read(path, taxa)?);
            context.pass_on(metadata.notices());
            context.record.set(json!({ "metadata": path.display().to_string() }));
        }
        Ok(())
    }

    fn needs_all_pairs(&self) -> bool {
        self.flags.residuals.is_some()
    }

    /// The report and the tables are for the best tree of the first data set.
    fn take(&mut self, fitted: FittedTrees, options: &Options, context: &mut Context) -> Outcome {
        let FittedTrees { trees: all, distances, .. } = fitted;
        for fitted in &all {
            if let (Some(path), Some(addition)) = (&self.jplace, &fitted.addition) {
                self.program.outputs.write(Some(path), |out| addition.write_jplace(out))?;
                let mut quoted = addition.old_tree.taxa();
                quoted.retain(|name| newick::needs_quotes(name, newick::PUNCTUATION));
                if !quoted.is_empty() {
                    let message = format!(
                        "the jplace file has {} in quotes, which pplacer's guppy may refuse; rename them for it",
                        some_names(&quoted)
                    );
                    context.warn(WarningKind::Reading, message);
                }
            }
            let scored = distances.names().len();
            if self.flags.residuals.is_some() && scored < fitted.tree.taxa().len() {
                let message = format!("--residuals has only the pairs in a sample of {scored} taxa");
                context.warn(WarningKind::PartialOutput, message);
            }
            self.lines.push(summary::describe(fitted, options));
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
            self.write_details(best, &distances, options, context)?;
        }
        self.trees.extend(all.into_iter().map(|fitted| fitted.tree));
        Ok(())
    }
}
