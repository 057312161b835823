//! The replicates that a run has to make.

use std::collections::HashSet;

use super::{BootstrapOptions, Matrices};
use crate::base::names::LIST_SHARED;
use crate::base::{Error, NameIndex, Result};
use crate::data::Distances;

/// One replicate to make.
pub(super) struct Task {
    pub number: usize,
    /// Its matrix if that is ready-made, and each of its taxa's place in the first matrix.
    pub matrix: Option<(Distances, Vec<usize>)>,
}

/// Reads each matrix when its turn comes.
pub(super) type Tasks<'a> = Box<dyn Iterator<Item = Result<Task>> + 'a>;

/// The replicates of an alignment that fall to this shard and are not `done`.
pub(super) fn resampled<'a>(which: &'a BootstrapOptions, done: &'a HashSet<usize>) -> Tasks<'a> {
    let numbers = 1..=which.replicates.unwrap_or(0);
    let wanted = numbers.filter(|number| which.includes(*number) && !done.contains(number));
    Box::new(wanted.map(|number| Ok(Task { number, matrix: None })))
}

/// The same for a series of matrices, whose taxa and count are checked.
pub(super) fn ready_made<'a>(
    first: Distances,
    rest: Matrices<'a>,
    which: &'a BootstrapOptions,
    done: &'a HashSet<usize>,
) -> Tasks<'a> {
    let names = first.names.clone();
    let mut matrices = std::iter::once(Ok(first)).chain(rest);
    let task = move |number: usize, matrix: Result<Distances>| {
        let matrix = matrix?;
        let places =
            NameIndex::new(&names).match_all(&matrix.names, &format!("matrix {number}"), "the first", LIST_SHARED)?;
        Ok(Task { number, matrix: Some((matrix, places)) })
    };
    let numbers = 1..=which.replicates.unwrap_or(usize::MAX);
    let all = numbers.map_while(move |number| match (matrices.next(), which.replicates) {
        (Some(matrix), _) => Some(task(number, matrix)),
        (None, Some(wanted)) => Some(Err(Error::Data(format!(
            "{wanted} replicates were asked for, but there are only {} matrices",
            number - 1
        )))),
        (None, None) => None,
    });
    Box::new(all.filter(|task| match task {
        Ok(task) => which.includes(task.number) && !done.contains(&task.number),
        Err(_) => true,
    }))
}

impl BootstrapOptions {
    /// Whether a replicate falls to this shard.
    pub(super) fn includes(&self, number: usize) -> bool {
        let (index, count) = self.shard.unwrap_or((1, 1));
        number <= self.replicates.unwrap_or(usize::MAX) && (number - 1) % count == index - 1
    }

    /// How many replicates do, if their number is known.
    pub(super) fn share(&self) -> Option<usize> {
        let (index, count) = self.shard.unwrap_or((1, 1));
        Some(self.replicates?.saturating_sub(index - 1).div_ceil(count))
    }
}
