//! The flags of a search in windows, and its checkpoint.

use std::path::PathBuf;

use clap::Args;
use lsqtree::{Options, WarningKind};

use super::output::is_file;
use super::{Context, Failure, Outcome};

#[derive(Args)]
#[command(next_help_heading = "Very many taxa")]
pub struct WindowFlags {
    /// Work in windows of about N taxa, with no matrix [default: 500 above 15,000 taxa, and otherwise none]
    #[arg(long, value_name = "N", requires = "accurate")]
    pub window: Option<usize>,
    /// Store each finished pass over the windows in FILE, until the run has ended [default: the output's name and .checkpoint]
    #[arg(long, value_name = "FILE", requires = "accurate")]
    checkpoint: Option<PathBuf>,
    /// Go on from that file, if it exists
    #[arg(long, requires = "accurate")]
    resume: bool,
}

impl WindowFlags {
    /// The checkpoint, if there is a name for one.
    pub fn file(&self, context: &Context) -> Option<PathBuf> {
        if self.checkpoint.is_some() {
            return self.checkpoint.clone();
        }
        let mut path = context.common.output.clone().filter(|path| is_file(path))?;
        path.as_mut_os_string().push(".checkpoint");
        Some(path)
    }

    /// The options of a data set that is searched in windows of this `size`.
    pub fn options(&self, options: &Options, size: usize, is_first: bool, context: &mut Context) -> Outcome<Options> {
        let mut options = options.clone();
        options.window = Some(size);
        if is_first {
            options.checkpoint = self.file(context);
        }
        match &options.checkpoint {
            None if !is_first => self.warn_unused("after the first data set", context),
            None if self.resume => return Err(Failure::Usage("--resume needs -o FILE or --checkpoint FILE".into())),
            Some(path) if path.exists() && !self.resume => {
                let path = path.display();
                return Err(Failure::Run(format!(
                    "{path} exists; pass --resume if it is the checkpoint of this run, or name another with --checkpoint"
                )));
            }
            Some(path) if path.exists() => context.console.summary(&format!("resuming from {}", path.display())),
            _ => {}
        }
        context.spent_files.extend(options.checkpoint.clone());
        Ok(options)
    }

    /// For a data set that gets a matrix.
    pub fn warn_whole(&self, context: &mut Context) {
        if self.window.is_some() {
            let message = "--window has no effect: the input is a matrix, or its taxa fit in one window";
            context.warn(WarningKind::UnusedSetting, message);
        }
        self.warn_unused("on a search of the whole matrix", context);
    }

    fn warn_unused(&self, scope: &str, context: &mut Context) {
        for (flag, is_given) in [("--checkpoint", self.checkpoint.is_some()), ("--resume", self.resume)] {
            if is_given {
                context.warn(WarningKind::UnusedSetting, format!("{flag} has no effect {scope}"));
            }
        }
    }
}
