//! The log-likelihood that is reported: plain pruning in `f64`.
//!
//! The kernels' rounding error is small for one site, but a constant pattern can stand for millions. Sparse kernels
//! are in `f64` themselves, and serve here with a finer tolerance.

use std::array::from_fn;

use super::gene::Gene;
use super::kernels::Tolerance;
use super::model::Eigensystem;
use super::patterns::Codes;
use super::traversal::Whole;
use crate::base::{LANES, parallel, vectorised};
use crate::data::BranchNumber;

/// The partials of a block are scaled up once one site's add up to less than this.
const TINY: f64 = 1e-60;

type Sites = [f64; LANES];

/// The partial likelihoods of a block of sites at one rate, and the logarithm of what each site's were divided by.
#[derive(Clone, Copy)]
struct Partial<const S: usize> {
    states: [Sites; S],
    log_scale: Sites,
}

/// Returns the log-likelihood of the alignment as the user gave it, with any constant sites that they added, under the
/// classes of each gene's gamma distribution.
pub(super) fn log_likelihood(whole: Whole<'_>) -> f64 {
    let of_gene = |gene: &Gene| if gene.states() == 4 { of_gene::<4>(whole, gene) } else { of_gene::<20>(whole, gene) };
    whole.genes.iter().map(of_gene).sum()
}

fn of_gene<const S: usize>(whole: Whole<'_>, gene: &Gene) -> f64 {
    let (patterns, system) = (&gene.patterns, gene.substitution.eigensystem());
    // Constant sites that were only assumed are left out here, and so is the rate that made up for them.
    let rate = if patterns.has_constant_patterns { 1.0 } else { gene.rate };
    if let Some(posterior) = whole.posterior(&Gene { rate, ..gene.clone() }, Tolerance::FINE) {
        return posterior.total(patterns.counts.iter().copied());
    }
    let mut by_class = Vec::new();
    for class in gene.gamma().rates() {
        let decays = |length: &f64| from_fn(|mode| (system.eigenvalues[mode] * rate * class.rate * length).exp_m1());
        let decays: Vec<[f64; S]> = whole.tree.lengths.iter().map(decays).collect();
        let blocks = parallel::map(0..gene.weights.len(), 1, |block| {
            vectorised(
                #[inline(always)]
                || prune(whole, gene, &system, &decays, block),
            )
        });
        by_class.push(blocks.as_flattened().iter().map(|log| log + class.probability.ln()).collect::<Vec<f64>>());
    }
    let mut total = 0.0;
    for (pattern, &count) in patterns.counts.iter().enumerate().filter(|(_, count)| **count > 0.0) {
        let largest = by_class.iter().map(|logs| logs[pattern]).fold(f64::MIN, f64::max);
        let sum: f64 = by_class.iter().map(|logs| (logs[pattern] - largest).exp()).sum();
        total += count * (largest + sum.ln());
    }
    for (code, &count) in patterns.lone_codes.iter().enumerate().filter(|(_, count)| **count > 0.0) {
        let allowed = (0..S).filter(|&state| patterns.allowing[state] >> code & 1 == 1);
        total += count * allowed.map(|state| system.left[state]).sum::<f64>().ln();
    }
    total
}

/// Returns the log-likelihood of each site of a block. `decays` has exp(eigenvalue * time) - 1 for each branch and mode.
#[inline(always)]
fn prune<const S: usize>(
    whole: Whole<'_>,
    gene: &Gene,
    system: &Eigensystem,
    decays: &[[f64; S]],
    block: usize,
) -> Sites {
    let (topology, patterns) = (&whole.tree.topology, &gene.patterns);
    let codes = |taxon: u32| &patterns.blocks(whole.rows[taxon as usize])[block];
    let mut stack: Vec<Partial<S>> = Vec::new();
    for branch in (0..topology.branches()).rev() {
        if topology.children(branch).is_some() {
            let [.., first, second] = &mut stack[..] else { unreachable!("children come first") };
            first.multiply(second);
            stack.truncate(stack.len() - 1);
        } else {
            stack.push(Partial::of_tip(codes(topology.taxon(branch.down() as u32)), &patterns.allowing));
        }
        stack.last_mut().expect("the clade is there").propagate(system, &decays[branch]);
    }
    let mut root = Partial::of_tip(codes(0), &patterns.allowing);
    root.multiply(&stack[0]);
    let likelihoods = weighted_sum(&system.left[..S], &root.states);
    from_fn(|site| likelihoods[site].max(0.0).ln() + root.log_scale[site])
}

impl<const S: usize> Partial<S> {
    #[inline(always)]
    fn of_tip(codes: &Codes, allowing: &[u32]) -> Self {
        let mut states = [[0.0; LANES]; S];
        for (partials, allowing) in states.iter_mut().zip(allowing) {
            for site in 0..LANES {
                partials[site] = f64::from((allowing.wrapping_shr(u32::from(codes[site])) & 1) as i32);
            }
        }
        Self { states, log_scale: [0.0; LANES] }
    }

    #[inline(always)]
    fn multiply(&mut self, other: &Self) {
        for (own, other) in self.states.as_flattened_mut().iter_mut().zip(other.states.as_flattened()) {
            *own *= other;
        }
        let sums = weighted_sum(&[1.0; S], &self.states);
        for site in 0..LANES {
            self.log_scale[site] += other.log_scale[site];
        }
        if sums.iter().fold(false, |is_tiny, &sum| is_tiny | (sum < TINY)) {
            self.scale_up(&sums);
        }
    }

    #[inline(never)]
    fn scale_up(&mut self, sums: &Sites) {
        for site in (0..LANES).filter(|&site| sums[site] > 0.0) {
            for partials in &mut self.states {
                partials[site] /= sums[site];
            }
            self.log_scale[site] += sums[site].ln();
        }
    }

    #[inline(always)]
    fn propagate(&mut self, system: &Eigensystem, decays: &[f64; S]) {
        let mut changes = [[0.0; LANES]; S];
        for mode in 1..S {
            changes[mode] = weighted_sum(&system.left[mode * S..][..S], &self.states).map(|sum| sum * decays[mode]);
        }
        for state in 0..S {
            let change = weighted_sum(&system.right[state * S..][..S], &changes);
            for site in 0..LANES {
                self.states[state][site] += change[site];
            }
        }
    }
}

#[inline(always)]
fn weighted_sum<const S: usize>(factors: &[f64], terms: &[Sites; S]) -> Sites {
    let mut sums = [0.0; LANES];
    for (factor, terms) in factors.iter().zip(terms) {
        for site in 0..LANES {
            sums[site] += factor * terms[site];
        }
    }
    // Only what is stored is sure to be computed in vectors.
    std::hint::black_box(sums)
}
