//! `dist`: the distances of each data set.

use clap::Args;
use serde_json::json;

use super::context::Context;
use super::failure::Outcome;
use super::input::InputFlags;
use super::source::Data;
use crate::Distances;

#[derive(Args)]
pub struct Request {
    /// An alignment, genotypes, profiles, characters, a matrix to convert, or a tree; - is standard input
    #[arg(value_name = "INPUT")]
    data: Data,
    #[command(flatten)]
    reading: InputFlags,
}

/// Returns at least one matrix.
pub fn run(Request { data, reading }: Request, context: &mut Context) -> Outcome<Vec<Distances>> {
    let selection = reading.taxa.selection(false, context)?;
    let mut matrices = Vec::new();
    let data_sets = reading.open(data, &reading.read_options(&[], &selection, context)?, &selection, context)?;
    data_sets.each(context, |context, data_sets, input| {
        matrices.push(data_sets.measure(input, context)?.distances);
        Ok(())
    })?;
    let (taxa, missing) = (matrices[0].names().len(), matrices.iter().map(Distances::missing).sum::<usize>());
    context.record.report(json!({ "taxa": taxa, "matrices": matrices.len(), "missing_distances": missing }));
    Ok(matrices)
}
