//! `lsqtree dist`.

use std::path::PathBuf;

use clap::Args;
use lsqtree::MatrixFormat;
use serde_json::json;

use super::choices;
use super::console::counted;
use super::input::InputFlags;
use super::{Context, Failure, Outcome};

#[derive(Args)]
#[command(before_help = "Examples:
  lsqtree dist genes.fasta --model tn93 --gamma 0.5
  lsqtree dist ani.tsv --similarity --to csv")]
pub struct Dist {
    /// An alignment, genotypes, profiles, characters, a matrix to convert, or a tree; - is standard input
    input: PathBuf,
    /// The layout to write
    #[arg(long, value_parser = choices::word::<MatrixFormat>(), ignore_case = true, default_value = "phylip")]
    to: MatrixFormat,
    #[command(flatten)]
    reading: InputFlags,
}

impl Dist {
    pub fn run(&self, context: &mut Context) -> Outcome {
        context.prepare(&[&[Some(&self.input)], &self.reading.files()[..]].concat(), &[])?;
        let selection = self.reading.taxa.selection(false, context)?;
        let mut matrices = Vec::new();
        self.reading.open(&self.input, &[], &selection, context)?.each(context, |_, data| {
            if !matrices.is_empty() && matches!(self.to, MatrixFormat::Csv | MatrixFormat::Tsv) {
                return Err(Failure::Run(
                    "the input has several data sets, and a table holds one; use --to phylip, lower or nexus".into(),
                ));
            }
            matrices.push(data.distances);
            Ok(())
        })?;
        context.console.clear_progress();
        context.outputs.write(context.common.output.as_deref(), |out| {
            matrices.iter().try_for_each(|matrix| matrix.write(&mut *out, self.to))
        })?;
        let (taxa, missing) = (matrices[0].names().len(), matrices.iter().map(lsqtree::Distances::missing).sum());
        context.record.report(json!({ "taxa": taxa, "matrices": matrices.len(), "missing_distances": missing }));
        let counts = [
            (matrices.len(), "matrix", "matrices"),
            (taxa, "taxon", "taxa"),
            (missing, "missing distance", "missing distances"),
        ];
        context.console.summary(&counts.map(|(count, one, many)| counted(count, one, many)).join(", "));
        Ok(())
    }
}
