//! Sums up the warnings of many replicates in one.

use crate::base::{Warning, WarningKind, Warnings};

/// For each kind of warning, its first example and the replicates that gave one.
#[derive(Default)]
pub(super) struct Tally {
    kinds: Vec<(Warning, usize)>,
    replicates: usize,
}

impl Tally {
    /// Counts the warnings of one replicate.
    pub fn add(&mut self, warnings: Warnings) {
        self.replicates += 1;
        let mut counted = Vec::new();
        for warning in warnings.into_vec() {
            if counted.contains(&warning.kind) {
                continue;
            }
            counted.push(warning.kind);
            match self.kinds.iter_mut().find(|(first, _)| first.kind == warning.kind) {
                Some((_, count)) => *count += 1,
                None => self.kinds.push((warning, 1)),
            }
        }
    }

    pub fn summary(&self) -> Option<Warning> {
        if self.kinds.is_empty() {
            return None;
        }
        let part = |(first, count): &(Warning, usize)| format!("in {count} of {} replicates, {first}", self.replicates);
        let parts: Vec<String> = self.kinds.iter().map(part).collect();
        Some(Warning::new(WarningKind::Replicates, parts.join("; ")))
    }
}
