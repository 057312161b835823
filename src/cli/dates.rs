//! The flags that date a tree.

use std::path::PathBuf;

use clap::Args;
use lsqtree::{Dates, Metadata, Options};
use serde_json::json;

use super::{Context, Outcome};

#[derive(Args)]
#[command(next_help_heading = "Dates")]
pub struct DateFlags {
    /// Make a time tree from sampling dates: a CSV or TSV table, or LSD2's list
    #[arg(long, value_name = "FILE")]
    pub dates: Option<PathBuf>,
    /// The heading of the dates [default: date, or the only column that could be it]
    #[arg(long, value_name = "NAME", requires = "dates")]
    date_column: Option<String>,
}

impl DateFlags {
    /// Lets the options be checked before the taxa, and so their dates, are known.
    pub fn announce(&self, options: &mut Options) {
        options.dates = self.dates.as_ref().map(|_| Dates::default());
    }

    pub fn read(&self, taxa: &[String], options: &mut Options, context: &mut Context) -> Outcome {
        let Some(path) = &self.dates else { return Ok(()) };
        let table = Metadata::read(path, taxa)?;
        context.pass_on(table.notices());
        let dates = options.dates.insert(table.dates(self.date_column.as_deref())?);
        context.console.summary(&format!(
            "read dates from '{}' of {}",
            dates.column().unwrap_or_default(),
            path.display()
        ));
        context.record.set(json!({ "dates": path.display().to_string(), "date_column": dates.column() }));
        Ok(())
    }
}
