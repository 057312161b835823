//! Passes over the whole tree, a few blocks of sites at a time, so that they need little memory.

use std::collections::HashMap;
use std::ops::Range;

use super::lanes::{Lanes, Total};
use super::patterns::Patterns;
use super::process::{Ancestor, Chances, Process};
use crate::parallel;
use crate::tree::Phylogram;

/// A task has so many states in all its blocks: one block of protein, or eight of DNA. Short alignments then still
/// fill the cores, and a call of a kernel does enough to pay for itself.
const TASK_STATES: usize = 32;

/// The ancestral sequences of some arcs.
pub(super) type Ancestors<const S: usize> = HashMap<u32, Vec<Ancestor<S>>>;

/// A tree of three or more taxa, with its sequences and its model.
#[derive(Clone, Copy)]
pub(super) struct Whole<'a, const S: usize> {
    pub tree: &'a Phylogram,
    pub patterns: &'a Patterns,
    pub process: Process<'a, S>,
}

impl<const S: usize> Whole<'_, S> {
    pub fn log_likelihood(&self) -> f64 {
        let mut total = Total::default();
        for (logs, &weights) in self.site_logs().into_iter().zip(self.process.weights) {
            total.add(logs * weights);
        }
        total.value()
    }

    /// The log-likelihood of each pattern.
    pub fn site_logs(&self) -> Vec<Lanes> {
        let parts = parallel::map(self.tasks(), 1, |blocks| {
            let process = self.process.part(blocks.clone());
            let below = self.prune(blocks.clone(), &mut |_, _, _| {});
            let (_, anchor) = self.anchor(blocks.clone());
            (0..blocks.len())
                .map(|block| process.meeting_at([&anchor, &below[0], &below[1]], block))
                .collect::<Vec<_>>()
        });
        parts.concat()
    }

    /// The ancestors at both ends of each of these inner branches, each site on a scale of its own.
    pub fn ancestors(&self, borders: &[usize]) -> Ancestors<S> {
        let mut all = Ancestors::new();
        if borders.is_empty() {
            return all;
        }
        let parents = &self.tree.topology.parents;
        let mut is_border = vec![false; parents.len()];
        for &border in borders {
            is_border[border] = true;
        }
        let mut leads_to_border = is_border.clone();
        for branch in (1..parents.len()).rev() {
            leads_to_border[parents[branch] as usize] |= leads_to_border[branch];
        }
        for part in parallel::map(self.tasks(), 1, |blocks| self.both_ways(blocks, &is_border, &leads_to_border)) {
            for (arc, mut blocks) in part {
                // A large exponent would take the digits of a log-likelihood. Only those within a block matter.
                for block in blocks.chunks_mut(self.process.classes) {
                    let largest =
                        block.iter().map(|entry| entry.chances.exponent).fold(block[0].chances.exponent, Lanes::max);
                    for entry in block {
                        entry.chances.exponent = entry.chances.exponent - largest;
                    }
                }
                all.entry(arc).or_insert_with(|| Vec::with_capacity(self.process.rates.len())).extend(blocks);
            }
        }
        all
    }

    fn both_ways(&self, blocks: Range<usize>, is_border: &[bool], leads_to_border: &[bool]) -> Ancestors<S> {
        let (topology, process) = (&self.tree.topology, self.process.part(blocks.clone()));
        let mut found = Ancestors::new();
        let mut beside_the_way = HashMap::new();
        self.prune(blocks.clone(), &mut |branch, ancestor, chances| {
            if is_border[branch] {
                found.insert(2 * branch as u32, ancestor.to_vec());
            }
            if leads_to_border[topology.parents[branch] as usize] {
                beside_the_way.insert(branch, chances.to_vec());
            }
        });
        let (mut ancestor, from_anchor) = self.anchor(blocks);
        // Each entry: a branch, and the chances at its foot of all that is not below it.
        let mut open = vec![(0, from_anchor)];
        while let Some((branch, above)) = open.pop() {
            let Some([light, heavy]) = topology.children(branch) else { continue };
            for (child, sibling) in [(heavy, light), (light, heavy)] {
                if !leads_to_border[child] {
                    continue;
                }
                process.join(&above, &beside_the_way[&sibling], &mut ancestor);
                if is_border[child] {
                    found.insert(2 * child as u32 + 1, ancestor.clone());
                }
                let mut below = process.blank_chances();
                process.carry(&ancestor, self.tree.lengths[child], &mut below);
                open.push((child, below));
            }
        }
        found
    }

    /// Works up from the tips, and shows `visit` each branch but the anchor's, with the ancestor below it and the
    /// chances at its top. The result begins with the chances of the two clades beside the anchor.
    fn prune(&self, blocks: Range<usize>, visit: &mut Visit<'_, S>) -> Vec<Vec<Chances<S>>> {
        let (topology, process) = (&self.tree.topology, self.process.part(blocks.clone()));
        let mut ancestor = process.blank_ancestor();
        // The larger clade comes first, so at most log2(n) wait for their siblings.
        let mut stack: Vec<Vec<Chances<S>>> = Vec::new();
        let mut waiting = 0;
        for branch in (1..topology.branches()).rev() {
            if topology.children(branch).is_some() {
                waiting -= 2;
                process.join(&stack[waiting], &stack[waiting + 1], &mut ancestor);
            } else {
                let row = &self.patterns.rows[topology.taxon(2 * branch as u32) as usize];
                process.tip(&row[blocks.clone()], &self.patterns.allowing, &mut ancestor);
            }
            if waiting == stack.len() {
                stack.push(process.blank_chances());
            }
            process.carry(&ancestor, self.tree.lengths[branch], &mut stack[waiting]);
            visit(branch, &ancestor, &stack[waiting]);
            waiting += 1;
        }
        stack
    }

    /// The anchor's sequence, and its chances at the other end of its branch.
    fn anchor(&self, blocks: Range<usize>) -> (Vec<Ancestor<S>>, Vec<Chances<S>>) {
        let process = self.process.part(blocks.clone());
        let (mut ancestor, mut chances) = (process.blank_ancestor(), process.blank_chances());
        process.tip(&self.patterns.rows[0][blocks], &self.patterns.allowing, &mut ancestor);
        process.carry(&ancestor, self.tree.lengths[0], &mut chances);
        (ancestor, chances)
    }

    fn tasks(&self) -> impl Iterator<Item = Range<usize>> {
        let (blocks, size) = (self.process.weights.len(), TASK_STATES / S);
        (0..blocks).step_by(size).map(move |start| start..blocks.min(start + size))
    }
}

type Visit<'a, const S: usize> = dyn FnMut(usize, &[Ancestor<S>], &[Chances<S>]) + 'a;
