//! Groups of taxa with no distance between them, which no tree can join.

use super::Problem;
use crate::base::{Error, Result, some_names};
use crate::data::matrix::Distances;

impl Problem<'_> {
    /// The groups of taxa with no distance between them, the smallest first.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        let taxa = self.taxa();
        if self.missing + 1 < taxa {
            return vec![(0..taxa).collect()];
        }
        let mut unreached: Vec<usize> = (0..taxa).rev().collect();
        let mut groups = Vec::new();
        while let Some(first) = unreached.pop() {
            let (mut group, mut next) = (vec![first], 0);
            while let Some(&taxon) = group.get(next) {
                group.extend(unreached.extract_if(.., |&mut other| self.pair(taxon, other).1 > 0.0));
                next += 1;
            }
            group.sort_unstable();
            groups.push(group);
        }
        groups.sort_by_key(Vec::len);
        groups
    }

    pub(super) fn check_connected(&self) -> Result<()> {
        let groups = self.groups();
        if groups.len() == 1 {
            return Ok(());
        }
        let Distances { names, suspects, .. } = self.distances;
        let suspect_of = |&taxon: &usize| suspects.iter().find(|suspect| suspect.name == names[taxon]);
        let apart: Option<Vec<_>> = groups[..groups.len() - 1].iter().flatten().map(suspect_of).collect();
        if let Some([first, more @ ..]) = apart.as_deref() {
            let more: Vec<&String> = more.iter().map(|suspect| &suspect.name).collect();
            let mut message = format!("a sequence has no distance to the rest: {}", first.description());
            if !more.is_empty() {
                message += &format!("; nor have {}", some_names(&more));
            }
            return Err(Error::Data(message));
        }
        let describe = |group: &Vec<usize>| {
            let names: Vec<&String> = group.iter().map(|&taxon| &self.distances.names[taxon]).collect();
            format!("{{{}}}", some_names(&names))
        };
        let shown: Vec<String> = groups.iter().take(10).map(describe).collect();
        let is_computed = self.distances.sequences.is_some();
        let remedy = if is_computed {
            "use --model p if they are saturated, lower --min-overlap if they are partial,"
        } else {
            "supply the missing distances"
        };
        Err(Error::Data(format!(
            "the taxa fall into {} groups with no distance between them: {}{}; \
             {remedy} or analyse each group alone",
            groups.len(),
            shown.join(", "),
            if groups.len() > shown.len() { ", ..." } else { "" }
        )))
    }
}
