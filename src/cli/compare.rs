//! `lsqtree compare`.

use std::path::PathBuf;

use clap::Args;
use lsqtree::Comparison;
use serde_json::json;

use super::console::digits;
use super::input::in_file;
use super::taxa::TaxaFlag;
use super::{Context, Failure, Outcome};

#[derive(Args)]
#[command(before_help = "Example:
  lsqtree compare best.nwk nj.nwk")]
pub struct Compare {
    /// A tree, or several
    #[arg(value_name = "TREE")]
    first: PathBuf,
    /// Another tree, or several: one tree is compared with each of many, and equal numbers pair by pair
    #[arg(value_name = "TREE")]
    second: PathBuf,
    #[command(flatten)]
    taxa: TaxaFlag,
    /// Use the taxa that all the trees share
    #[arg(long, help_heading = "Input")]
    prune: bool,
}

impl Compare {
    pub fn run(&self, context: &mut Context) -> Outcome {
        context.prepare(&[Some(&self.first), Some(&self.second), self.taxa.file.as_ref()], &[])?;
        let (first, second) = (lsqtree::read_trees(&self.first)?, lsqtree::read_trees(&self.second)?);
        let mut selection = self.taxa.selection(self.prune, context)?;
        selection.narrow_to(&first)?;
        selection.narrow_to(&second)?;
        let first = super::taxa::cut(&first, &self.first, &selection, context)?;
        let second = super::taxa::cut(&second, &self.second, &selection, context)?;
        if first.len() != second.len() && first.len().min(second.len()) > 1 {
            return Err(Failure::Run(format!(
                "the files have {} and {} trees; give one tree, or equal numbers",
                first.len(),
                second.len()
            )));
        }
        let pairs = first.iter().cycle().zip(second.iter().cycle()).take(first.len().max(second.len()));
        let all: Vec<Comparison> = pairs
            .map(|(a, b)| lsqtree::compare(a, b))
            .collect::<Result<_, _>>()
            .map_err(in_file(self.second.display()))?;
        context.write_result(&all.iter().map(|found| format!("{}\n", found.robinson_foulds)).collect::<String>())?;
        let share = |found: &Comparison| found.robinson_foulds as f64 / found.splits.max(1) as f64;
        let entry = |found: &Comparison| json!({ "robinson_foulds": found.robinson_foulds, "splits": found.splits, "normalised": share(found) });
        context
            .record
            .report(json!({ "taxa": first[0].taxa().len(), "comparisons": all.iter().map(entry).collect::<Vec<_>>() }));
        let mean = all.iter().map(share).sum::<f64>() / all.len() as f64;
        context
            .console
            .summary(&format!("Robinson-Foulds distance as a share of the two trees' splits: {}", digits(mean, 4)));
        Ok(())
    }
}
