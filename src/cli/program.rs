//! What the program has beside a command's context: its console and its output files.

use std::path::PathBuf;

use super::console::Console;
use super::output::{self, Outputs};
use crate::base::counted;
use crate::base::warning::digits;
use crate::commands::context::Context;
use crate::commands::failure::{Failure, Outcome};
use crate::{Warning, WarningKind};

pub struct Program {
    pub console: Console,
    pub outputs: Outputs,
    /// The files that the command reads.
    pub inputs: Vec<PathBuf>,
    /// The files for the result and for the record.
    pub output: Option<PathBuf>,
    pub json: Option<PathBuf>,
}

impl Program {
    /// Checks, before any work, that the result, the record and the `more` files can be written.
    pub fn check_outputs(&self, more: &[Option<&PathBuf>]) -> Outcome {
        let outputs = [self.output.as_ref(), self.json.as_ref()];
        output::check(&self.inputs, outputs.iter().chain(more).flatten().copied())
    }

    pub fn write_result(&mut self, text: &str) -> Outcome {
        self.outputs.write(self.output.as_deref(), |out| out.write_all(text.as_bytes()))
    }

    /// Writes the record, and puts all the files in place.
    pub fn finish(mut self, mut context: Context) -> Outcome {
        let skipped = context.skipped.join(", and ");
        if !skipped.is_empty() {
            context.record.add_warning(&Warning::new(WarningKind::Interrupted, &skipped));
        }
        if let Some(path) = &self.json {
            self.outputs.write(Some(path), |out| writeln!(out, "{:#}", context.record.to_json()))?;
        }
        if skipped.is_empty() {
            self.outputs.commit()?;
            for path in &context.spent_files {
                _ = std::fs::remove_file(path);
            }
            return Ok(());
        }
        let mut message = format!("interrupted: {skipped}");
        for path in self.outputs.spare_earlier_files() {
            message += &format!("; an earlier file was kept, and the new one is {}", path.display());
        }
        self.outputs.commit()?;
        Err(Failure::Interrupted(message))
    }
}

/// Ends the summary with the device and the time.
pub fn summarise_cost(context: &Context) {
    let threads = counted(rayon::current_num_threads(), "thread", "threads");
    let (device, seconds) = (context.record.device(), digits(context.record.elapsed(), 2));
    context.summary(&format!("device {device} ({threads}), time {seconds} s"));
}
