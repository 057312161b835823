//! The operations for near-identical genomes, in a time that follows their differences.
//!
//! A buffer is a list of segments that point to a few partials, and each of those is computed once. A site at which a subtree
//! differs, or has gaps, needs partials of its own. A branch or two further on they are the same as those of the other
//! sites with that base, except for a factor. They are then dropped, and the factor goes into a sum of logarithms.
//!
//! A sum can hold a factor only if the log-likelihood is linear in its logarithm, and a mixture of classes is not. So each
//! class of each pattern counts as a site of its own, with its posterior probability in the present tree as its weight, as in
//! the EM algorithm. That gives the true slopes, and a gain that is never more than the true one.

use std::array::from_fn;

use super::classes::ByClass;
use super::{Batch, MODE_PAIRS, Operation, Outcome};
use crate::base::vectorised;
use crate::methods::likelihood::gene::Gene;
use crate::methods::likelihood::segments::{Segment, extend, side_by_side};

const BASES: usize = 4;
/// Of the table that finds a pair of partials again. A pair that it has lost is only computed twice.
const PAIR_SLOTS: usize = 1 << 12;

/// The likelihood of a subtree's sequences given each base.
type Partial = [ByClass; BASES];

/// What may be neglected.
#[derive(Clone, Copy)]
pub(in crate::methods::likelihood) struct Tolerance {
    /// Two partials are the same if they differ by less than this share for every base.
    share: f64,
    /// No base is less likely than the likeliest by a smaller factor.
    least_partial: f64,
}

impl Tolerance {
    /// The error shows only at a site that changes on the very next branches. Six lineages of a polytomy reach the floor.
    pub const USUAL: Self = Self { share: 1e-3, least_partial: 1e-30 };
    /// For the log-likelihood that is reported.
    pub const FINE: Self = Self { share: 1e-6, least_partial: 1e-140 };
}

/// The partials of a subtree at some patterns.
#[derive(Clone, Default)]
pub(in crate::methods::likelihood) struct Buffer {
    /// Their values are places among the `partials`.
    segments: Vec<Segment>,
    partials: Vec<Partial>,
    /// The weighted sum of the logarithms of all the factors that were taken out.
    log_scale: f64,
}

impl Buffer {
    /// Takes in the patterns that follow its own.
    pub fn append(&mut self, later: Self) {
        let offset = self.partials.len() as u32;
        self.segments
            .extend(later.segments.iter().map(|&Segment { end, value }| Segment { end, value: value + offset }));
        self.partials.extend(later.partials);
    }

    fn clear(&mut self, log_scale: f64) {
        self.segments.clear();
        self.partials.clear();
        self.log_scale = log_scale;
    }
}

/// For each pattern and for the end, the sum of the weights of each class over the patterns before it.
pub(in crate::methods::likelihood) struct Weights(Vec<ByClass>);

impl Weights {
    pub fn new(weights: impl Iterator<Item = ByClass>) -> Self {
        let mut sums = vec![ByClass::ZERO];
        for weight in weights {
            sums.push(sums[sums.len() - 1] + weight);
        }
        Self(sums)
    }
}

/// A gene's model in `f64`.
struct Model {
    eigenvalues: [f64; BASES],
    /// By mode and base. The first row is the frequencies.
    left: [[f64; BASES]; BASES],
    /// By base and mode.
    right: [[f64; BASES]; BASES],
    /// With the gene's own. A gene of one class has it in every place.
    rates: ByClass,
    shape_slopes: ByClass,
}

impl Model {
    fn new(gene: &Gene) -> Self {
        let (system, classes) = (gene.substitution.eigensystem(), &gene.single.classes);
        let square = |values: &[f64]| from_fn(|row| from_fn(|column| values[BASES * row + column]));
        let class = |number: usize| classes[number % classes.len()];
        Self {
            eigenvalues: from_fn(|mode| system.eigenvalues[mode]),
            left: square(&system.left),
            right: square(&system.right),
            rates: ByClass(from_fn(|number| gene.rate * f64::from(class(number).rate))),
            shape_slopes: ByClass(from_fn(|number| class(number).shape_slope.into())),
        }
    }

    /// Returns exp(eigenvalue * time) - 1 for each mode.
    #[inline(always)]
    fn decays(&self, length: f32) -> Partial {
        let mut decays = [ByClass::ZERO; BASES];
        for mode in 1..BASES {
            decays[mode] = (self.rates * (f64::from(length) * self.eigenvalues[mode])).exp_m1();
        }
        decays
    }

    #[inline(always)]
    fn propagated(&self, partial: &Partial, decays: &Partial) -> Partial {
        let mut propagated = *partial;
        for mode in 1..BASES {
            let change = combination(&self.left[mode], partial) * decays[mode];
            for base in 0..BASES {
                propagated[base] += change * self.right[base][mode];
            }
        }
        propagated
    }
}

#[inline(always)]
fn combination(factors: &[f64; BASES], terms: &Partial) -> ByClass {
    (terms[0] * factors[0] + terms[1] * factors[1]) + (terms[2] * factors[2] + terms[3] * factors[3])
}

#[inline(always)]
fn product(first: &Partial, second: &Partial) -> Partial {
    [first[0] * second[0], first[1] * second[1], first[2] * second[2], first[3] * second[3]]
}

/// The pairs of partials that meet where two buffers are laid side by side.
struct Pairs {
    /// Their values are places among the `pairs`.
    segments: Vec<Segment>,
    pairs: Vec<[u32; 2]>,
    /// A slot counts only if the pair that it points to is the right one, so none is ever cleared.
    slots: Box<[u32; PAIR_SLOTS]>,
}

impl Pairs {
    #[inline(always)]
    fn find(&mut self, first: &Buffer, second: &Buffer) {
        /// Odd, and about the root of the number of slots.
        const STRIDE: usize = 67;
        self.segments.clear();
        self.pairs.clear();
        for (end, pair) in side_by_side(&first.segments, &second.segments) {
            let slot = &mut self.slots[(STRIDE * pair[0] as usize + pair[1] as usize) % PAIR_SLOTS];
            if self.pairs.get(*slot as usize) != Some(&pair) {
                *slot = self.pairs.len() as u32;
                self.pairs.push(pair);
            }
            self.segments.push(Segment { end, value: *slot });
        }
    }
}

/// Finds an earlier partial of one buffer that a new one is the same as.
#[derive(Default)]
struct Kept {
    /// For each base, the first partials in which it is the likeliest: their places, and the most weight that has come with each.
    by_base: [Vec<(u32, f64)>; BASES],
}

impl Kept {
    fn clear(&mut self) {
        self.by_base.iter_mut().for_each(Vec::clear);
    }

    /// Returns the place of a partial among the `others`, to which it is added if it is new. Of two that are the same, the one
    /// with more `weight` stands for both.
    #[inline(always)]
    fn place_of(&mut self, partial: &Partial, weight: f64, others: &mut Vec<Partial>, share: f64) -> u32 {
        /// A long branch has thousands that all differ. The common ones are among the first.
        const MOST_COMPARED: usize = 32;
        let likeliest =
            (1..BASES).fold(0, |best, base| if partial[base].0[0] > partial[best].0[0] { base } else { best });
        let (kept, another) = (&mut self.by_base[likeliest], likeliest ^ 1);
        for (place, most_weight) in kept.iter_mut() {
            let other = &mut others[*place as usize];
            let is_near = (partial[another].0[0] - other[another].0[0]).abs() <= share * other[another].0[0];
            if is_near && are_alike(partial, other, share) {
                if weight > *most_weight {
                    (*other, *most_weight) = (*partial, weight);
                }
                return *place;
            }
        }
        if kept.len() < MOST_COMPARED {
            kept.push((others.len() as u32, weight));
        }
        others.push(*partial);
        others.len() as u32 - 1
    }
}

/// The buffers for some patterns of a gene, and the operations on them.
pub(in crate::methods::likelihood) struct Sparse<'a> {
    gene: &'a Gene,
    model: Model,
    patterns: std::ops::Range<u32>,
    weights: &'a Weights,
    tolerance: Tolerance,
    /// What [`Operation::Load`] reads.
    stored: &'a [Buffer],
    subtrees: Vec<Buffer>,
    propagated: Vec<Buffer>,
    pairs: Pairs,
    kept: Kept,
    /// For each partial of the present operation: the weight of its patterns, the logarithm of its factor, and its new place.
    totals: Vec<ByClass>,
    logs: Vec<ByClass>,
    places: Vec<u32>,
    /// If each pattern's log-likelihood is wanted: how much it exceeds that of the pattern before. The batch then propagates
    /// each subtree once.
    steps: Option<Vec<ByClass>>,
}

impl<'a> Sparse<'a> {
    pub fn new(gene: &'a Gene, patterns: std::ops::Range<u32>, weights: &'a Weights, stored: &'a [Buffer]) -> Self {
        Self {
            gene,
            model: Model::new(gene),
            patterns,
            weights,
            tolerance: Tolerance::USUAL,
            stored,
            subtrees: Vec::new(),
            propagated: Vec::new(),
            pairs: Pairs { segments: Vec::new(), pairs: Vec::new(), slots: Box::new([0; PAIR_SLOTS]) },
            kept: Kept::default(),
            totals: Vec::new(),
            logs: Vec::new(),
            places: Vec::new(),
            steps: None,
        }
    }

    /// Returns the log-likelihood of each pattern in each class, from a batch that ends in [`Operation::SiteLikelihoods`].
    pub fn pattern_logs(mut self, batch: &Batch, tolerance: Tolerance) -> Vec<ByClass> {
        self.tolerance = tolerance;
        self.steps = Some(vec![ByClass::ZERO; self.patterns.len()]);
        self.run(batch, &mut Outcome::default());
        let mut logs = self.steps.expect("they were asked for");
        for pattern in 1..logs.len() {
            logs[pattern] = logs[pattern] + logs[pattern - 1];
        }
        logs
    }

    /// Runs a batch, and appends its results to the outcome.
    pub fn run(&mut self, batch: &Batch, outcome: &mut Outcome) {
        self.subtrees.resize(batch.subtrees as usize, Buffer::default());
        self.propagated.resize(batch.propagated as usize, Buffer::default());
        vectorised(
            #[inline(always)]
            || {
                for &operation in &batch.operations {
                    self.apply(operation, outcome);
                }
            },
        );
    }

    #[inline(always)]
    fn apply(&mut self, operation: Operation, outcome: &mut Outcome) {
        match operation {
            Operation::Tip { row, out } => self.tip(row as usize, out.0 as usize),
            Operation::Load { number, out } => self.subtrees[out.0 as usize].clone_from(&self.stored[number as usize]),
            Operation::Combine { first, second, out } => {
                let ends = [first, second].map(|buffer| &self.propagated[buffer.0 as usize]);
                combine(&mut self.pairs, ends, &mut self.subtrees[out.0 as usize]);
            }
            Operation::Propagate { from, length, out } => self.propagate(from.0 as usize, length, out.0 as usize),
            Operation::Meet { subtrees } => {
                let [first, second, third] = subtrees.map(|buffer| &self.propagated[buffer.0 as usize]);
                let mut both = Buffer::default();
                combine(&mut self.pairs, [first, second], &mut both);
                self.pairs.find(&both, third);
                weigh(
                    &self.pairs.segments,
                    self.pairs.pairs.len(),
                    self.patterns.start,
                    self.weights,
                    &mut self.totals,
                );
                let mut sum = ByClass::ZERO;
                for (&[own, other], &weight) in self.pairs.pairs.iter().zip(&self.totals) {
                    let product = product(&both.partials[own as usize], &third.partials[other as usize]);
                    sum += combination(&self.model.left[0], &product).ln() * weight;
                }
                outcome.sums.push(sum.sum() + both.log_scale + third.log_scale);
            }
            Operation::Derivatives { ends, length } => {
                let sums = self.across::<false>(ends.map(|buffer| buffer.0 as usize), length, outcome);
                outcome.sums.extend(sums);
            }
            Operation::Gradient { ends, length } => {
                let [_, slope, bend] = self.across::<true>(ends.map(|buffer| buffer.0 as usize), length, outcome);
                outcome.sums.extend([slope, bend]);
            }
            Operation::SiteLikelihoods { ends, length } => {
                self.across::<false>(ends.map(|buffer| buffer.0 as usize), length, outcome);
                let steps = self.steps.as_mut().expect("the patterns' own likelihoods were asked for");
                add_steps(steps, &self.pairs.segments, self.patterns.start, &self.logs);
            }
            Operation::Store { from } => {
                outcome.stored_sparse.push(Buffer { log_scale: 0.0, ..self.subtrees[from.0 as usize].clone() });
            }
        }
    }

    #[inline(always)]
    fn tip(&mut self, row: usize, out: usize) {
        let (patterns, out) = (&self.gene.patterns, &mut self.subtrees[out]);
        let all = patterns.segments(row);
        out.clear(0.0);
        let mut places = [u32::MAX; u32::BITS as usize];
        for segment in &all[all.partition_point(|segment| segment.end <= self.patterns.start)..] {
            let place = &mut places[segment.value as usize];
            if *place == u32::MAX {
                *place = out.partials.len() as u32;
                out.partials
                    .push(from_fn(|base| ByClass::splat((patterns.allowing[base] >> segment.value & 1).into())));
            }
            out.segments.push(Segment { end: segment.end.min(self.patterns.end), value: *place });
            if segment.end >= self.patterns.end {
                break;
            }
        }
    }

    #[inline(always)]
    fn propagate(&mut self, from: usize, length: f32, out: usize) {
        let (from, out) = (&self.subtrees[from], &mut self.propagated[out]);
        weigh(&from.segments, from.partials.len(), self.patterns.start, self.weights, &mut self.totals);
        let decays = self.model.decays(length);
        out.clear(from.log_scale);
        self.logs.clear();
        self.places.clear();
        let mut log_scales = ByClass::ZERO;
        self.kept.clear();
        for (partial, &weight) in from.partials.iter().zip(&self.totals) {
            let mut partial = self.model.propagated(partial, &decays);
            let largest = partial[0].max(partial[1]).max(partial[2].max(partial[3]));
            let (inverse, log) = (ByClass::splat(1.0) / largest, largest.ln());
            for base in 0..BASES {
                partial[base] = (partial[base] * inverse).max(ByClass::splat(self.tolerance.least_partial));
            }
            log_scales += log * weight;
            self.logs.push(log);
            self.places.push(self.kept.place_of(&partial, weight.sum(), &mut out.partials, self.tolerance.share));
        }
        out.log_scale += log_scales.sum();
        if let Some(steps) = &mut self.steps {
            add_steps(steps, &from.segments, self.patterns.start, &self.logs);
        }
        for segment in &from.segments {
            extend(&mut out.segments, segment.end, self.places[segment.value as usize]);
        }
    }

    /// Returns the log-likelihood of two subtrees that a branch joins, and its two derivatives by the length. It either leaves
    /// the logarithm for each pair of partials, or else adds to the gradient of the model and leaves out the first sum.
    #[inline(always)]
    fn across<const FOR_GRADIENT: bool>(&mut self, ends: [usize; 2], length: f32, outcome: &mut Outcome) -> [f64; 3] {
        let ([first, second], model) = (ends.map(|buffer| &self.subtrees[buffer]), &self.model);
        self.pairs.find(first, second);
        weigh(&self.pairs.segments, self.pairs.pairs.len(), self.patterns.start, self.weights, &mut self.totals);
        let decays = model.decays(length);
        let [mut logs, mut slopes, mut bends] = [ByClass::ZERO; 3];
        let mut by_modes = [ByClass::ZERO; MODE_PAIRS.len()];
        self.logs.clear();
        for (&[own, other], &weight) in self.pairs.pairs.iter().zip(&self.totals) {
            let (own, other) = (&first.partials[own as usize], &second.partials[other as usize]);
            let mut likelihood = combination(&model.left[0], &product(own, other));
            let [mut slope, mut bend] = [ByClass::ZERO; 2];
            let mut modes = [[ByClass::ZERO; 2]; BASES];
            for mode in 1..BASES {
                modes[mode] = [combination(&model.left[mode], own), combination(&model.left[mode], other)];
                let both = modes[mode][0] * modes[mode][1];
                let change = both * decays[mode];
                let speed = (both + change) * model.eigenvalues[mode];
                likelihood += change;
                slope += speed;
                bend += speed * model.eigenvalues[mode];
            }
            likelihood = likelihood.max(ByClass::splat(self.tolerance.least_partial));
            let inverse = ByClass::splat(1.0) / likelihood;
            slope = slope * inverse;
            slopes += slope * weight;
            bends += (bend * inverse - slope * slope) * weight;
            if FOR_GRADIENT {
                for (sum, [j, k]) in by_modes.iter_mut().zip(MODE_PAIRS) {
                    let mirrored = if j == k { ByClass::ZERO } else { modes[k][0] * modes[j][1] };
                    *sum += (modes[j][0] * modes[k][1] + mirrored) * (inverse * weight);
                }
            } else {
                let log = likelihood.ln();
                logs += log * weight;
                self.logs.push(log);
            }
        }
        if FOR_GRADIENT {
            let (gradient, times) = (&mut outcome.gradient, model.rates * f64::from(length));
            gradient.rate += (slopes * times).sum();
            gradient.shape += (slopes * times * model.shape_slopes).sum();
            for (pair, [j, k]) in MODE_PAIRS.into_iter().enumerate() {
                gradient.matrix[pair] += (by_modes[pair] * integral(model, &decays, times, [j, k])).sum();
            }
        }
        let log_likelihood = logs.sum() + first.log_scale + second.log_scale;
        [log_likelihood, (slopes * model.rates).sum(), (bends * model.rates * model.rates).sum()]
    }
}

/// The integral of exp(eigenvalue[j] s + eigenvalue[k] (t - s)) for s up to each of the `times`.
#[inline(always)]
fn integral(model: &Model, decays: &Partial, times: ByClass, [j, k]: [usize; 2]) -> ByClass {
    /// With a smaller gap between the eigenvalues, the quotient would lose its digits.
    const LEAST_GAP: f64 = 1e-6;
    let gap = model.eigenvalues[j] - model.eigenvalues[k];
    if gap < LEAST_GAP { (decays[j] + ByClass::splat(1.0)) * times } else { (decays[j] - decays[k]) * (1.0 / gap) }
}

#[inline(always)]
fn combine(pairs: &mut Pairs, [first, second]: [&Buffer; 2], out: &mut Buffer) {
    pairs.find(first, second);
    out.clear(first.log_scale + second.log_scale);
    std::mem::swap(&mut out.segments, &mut pairs.segments);
    for &[own, other] in &pairs.pairs {
        out.partials.push(product(&first.partials[own as usize], &second.partials[other as usize]));
    }
}

/// Finds the weight of the patterns that have each of so many `values`. The `segments` begin at the pattern `start`.
#[inline(always)]
fn weigh(segments: &[Segment], values: usize, start: u32, weights: &Weights, totals: &mut Vec<ByClass>) {
    totals.clear();
    totals.resize(values, ByClass::ZERO);
    let mut before = weights.0[start as usize];
    for segment in segments {
        let after = weights.0[segment.end as usize];
        totals[segment.value as usize] += after - before;
        before = after;
    }
}

/// Adds to each pattern of some `segments`, which begin at `start`, the logarithm of its value.
#[inline(always)]
fn add_steps(steps: &mut [ByClass], segments: &[Segment], start: u32, logs: &[ByClass]) {
    let (mut first, mut before) = (0, ByClass::ZERO);
    for segment in segments {
        let log = logs[segment.value as usize];
        steps[first] += log - before;
        (first, before) = ((segment.end - start) as usize, log);
    }
}

#[inline(always)]
fn are_alike(own: &Partial, usual: &Partial, share: f64) -> bool {
    let mut excess = ByClass::ZERO;
    for base in 0..BASES {
        let difference = own[base] - usual[base];
        excess = excess.max(difference.max(difference * -1.0) - usual[base] * share);
    }
    excess.largest() <= 0.0
}
