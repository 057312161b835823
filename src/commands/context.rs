//! What every command works with beside its request.

use std::path::PathBuf;

use serde_json::json;

use crate::{Monitor, Record, Warning, WarningKind};

/// Something that a front end may show while the command runs.
pub enum Message<'a> {
    Summary(&'a str),
    Warning(&'a Warning),
}

pub struct Context {
    pub seed: u64,
    pub monitor: Monitor,
    pub record: Record,
    pub listener: Box<dyn Fn(Message<'_>) + Send>,
    /// A function of a package gives one result, so it uses only the first data set of a file.
    pub takes_one_data_set: bool,
    /// What a cancelled run left undone, if it has results all the same.
    pub skipped: Vec<String>,
    /// Checkpoints, which the front end removes once the user has the results.
    pub spent_files: Vec<PathBuf>,
}

impl Context {
    /// Makes a context that shows no messages. Its record notes the threads of the current pool.
    pub fn new(seed: u64, monitor: Monitor) -> Self {
        let mut record = Record::new();
        record.set(json!({ "seed": seed }));
        let listener = Box::new(|_: Message<'_>| {});
        Self {
            seed,
            monitor,
            record,
            listener,
            takes_one_data_set: false,
            skipped: Vec::new(),
            spent_files: Vec::new(),
        }
    }

    pub fn summary(&self, line: &str) {
        (self.listener)(Message::Summary(line));
    }

    pub fn warn(&mut self, kind: WarningKind, message: impl Into<String>) {
        self.pass_on([&Warning::new(kind, message)]);
    }

    /// Records and shows the warnings that are new.
    pub fn pass_on<'a>(&mut self, warnings: impl IntoIterator<Item = &'a Warning>) {
        for warning in warnings {
            if self.record.add_warning(warning) {
                (self.listener)(Message::Warning(warning));
            }
        }
    }
}
