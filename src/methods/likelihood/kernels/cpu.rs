//! The operations on the CPU: Felsenstein's (1981) pruning in `f32`, for `S` states.
//!
//! The change along a branch of length t is `x + sum over k of right[k] (left[k] . x) (exp(rate[k] t) - 1)`. Written
//! as a difference from x, it keeps its digits however short the branch is. `left[k] . x` is the k-th *mode* of x.

use pulp::Simd;

use super::lanes::{Block, Lanes, Total};
use super::{MODE_PAIRS, ModelGradient, Stretch};
use crate::base::LANES;
use crate::compute::backend::pruning::LEAST_PARTIAL;
use crate::methods::likelihood::gene::{MOST_CLASSES, SinglePrecision, SiteRates};
use crate::methods::likelihood::patterns::Codes;

const PAIRS: usize = MODE_PAIRS.len();
/// The blocks that hold a number for each class of rates and each mode of protein, or each pair of modes of DNA.
const DECAY_BLOCKS: usize = (20 * MOST_CLASSES).div_ceil(LANES);
const INTEGRAL_BLOCKS: usize = (PAIRS * MOST_CLASSES).div_ceil(LANES);

/// For a block of sites at one rate, the likelihood of a subtree's sequences given each state, over 2^`exponent`.
#[derive(Clone, Copy)]
pub(super) struct Entry<const S: usize> {
    states: [Lanes; S],
    exponent: Lanes,
}

/// The same at the root of a subtree, where the modes are needed too.
#[derive(Clone, Copy)]
pub(super) struct RootEntry<const S: usize> {
    states: [Lanes; S],
    /// The first mode never decays and is never read, so the exponent stands in its place.
    modes: [Lanes; S],
}

impl<const S: usize> Default for Entry<S> {
    fn default() -> Self {
        Self { states: [Lanes::ZERO; S], exponent: Lanes::ZERO }
    }
}

impl<const S: usize> Default for RootEntry<S> {
    fn default() -> Self {
        Self { states: [Lanes::ZERO; S], modes: [Lanes::ZERO; S] }
    }
}

impl<const S: usize> RootEntry<S> {
    #[inline(always)]
    fn exponent(&self) -> Lanes {
        self.modes[0]
    }
}

/// The [`ModelGradient`] of the branches so far, lane by lane.
#[derive(Default)]
pub(super) struct ModelShares {
    pub branches: usize,
    rate: Lanes,
    shape: Lanes,
    matrix: [Lanes; PAIRS],
    /// Every branch gives the same.
    first_class: Lanes,
}

impl ModelShares {
    pub fn gradient(&self) -> ModelGradient {
        ModelGradient {
            rate: self.rate.sum(),
            shape: self.shape.sum(),
            matrix: self.matrix.map(Lanes::sum),
            first_class: self.first_class.sum() / self.branches as f64,
        }
    }
}

/// A gene's model at work on a stretch. Each site has a rate of its own, or else all sites share some classes of rates.
pub(super) struct Kernel<'a, I, const S: usize, const PER_SITE: bool> {
    set: I,
    model: &'a SinglePrecision,
    /// By mode.
    eigenvalues: &'a [f32; S],
    /// By mode and state. The first row is the frequencies.
    left: &'a [[f32; S]; S],
    /// By state and mode.
    right: &'a [[f32; S]; S],
    /// How often each pattern occurs.
    weights: &'a [Lanes],
    gene_rate: f64,
    /// By block; empty under classes.
    site_rates: &'a [Lanes],
    /// The length of the present branch times the gene's rate.
    time: f32,
    /// Along that branch, exp(eigenvalue * rate * time) - 1 for each class and mode. Under rates that differ by site they
    /// are computed as they are needed.
    decays: [Lanes; DECAY_BLOCKS],
}

impl<'a, I: Simd, const S: usize, const PER_SITE: bool> Kernel<'a, I, S, PER_SITE> {
    #[inline(always)]
    pub fn new(set: I, stretch: &Stretch<'a>) -> Self {
        let gene = stretch.gene;
        let square = |values: &'a [f32]| values.as_chunks().0.first_chunk().expect("the matrix is square");
        Self {
            set,
            model: &gene.single,
            eigenvalues: gene.single.eigenvalues.first_chunk().expect("each state has a mode"),
            left: square(&gene.single.left),
            right: square(&gene.single.right),
            weights: &gene.weights[stretch.blocks.clone()],
            gene_rate: gene.rate,
            site_rates: if let SiteRates::PerSite(rates, _) = &gene.site_rates {
                &rates[stretch.blocks.clone()]
            } else {
                &[]
            },
            time: 0.0,
            decays: [Lanes::ZERO; DECAY_BLOCKS],
        }
    }

    #[inline(always)]
    pub fn classes(&self) -> usize {
        if PER_SITE { 1 } else { self.model.classes.len() }
    }

    #[inline(always)]
    fn block(&self, lanes: Lanes) -> Block<I> {
        Block::new(self.set, lanes)
    }

    #[inline(always)]
    fn splat(&self, value: f32) -> Block<I> {
        Block::splat(self.set, value)
    }

    /// Makes a branch of this length the present one.
    #[inline(always)]
    pub fn set_length(&mut self, length: f32) {
        self.time = length * self.gene_rate as f32;
        if !PER_SITE {
            for (decay, &eigenvalues) in self.decays.iter_mut().zip(&self.model.class_eigenvalues) {
                *decay = (Block::new(self.set, eigenvalues) * self.time).exp_m1().lanes;
            }
        }
    }

    #[inline(always)]
    fn decay(&self, block: usize, class: usize, mode: usize) -> Block<I> {
        if PER_SITE {
            (self.block(self.site_rates[block]) * self.time * self.eigenvalues[mode]).exp_m1()
        } else {
            self.splat(row::<S>(&self.decays, class)[mode])
        }
    }

    /// `allowing` has, for each state, a bit for each code that allows it.
    #[inline(always)]
    pub fn tip(&self, codes: &[Codes], allowing: &[u32], out: &mut [RootEntry<S>]) {
        for (block, codes) in codes.iter().enumerate() {
            let mut wide = Lanes::ZERO;
            for lane in 0..LANES {
                wide.0[lane] = f32::from_bits(u32::from(codes[lane]));
            }
            let wide = self.block(std::hint::black_box(wide));
            let mut states = [self.splat(0.0); S];
            for state in 0..S {
                states[state] = wide.is_in(allowing[state]);
            }
            let first = block * self.classes();
            self.complete(&states, self.splat(0.0), &mut out[first]);
            for class in 1..self.classes() {
                out[first + class] = out[first];
            }
        }
    }

    #[inline(always)]
    pub fn load(&self, lanes: &[Lanes], out: &mut [RootEntry<S>]) {
        for (lanes, out) in lanes.chunks_exact(S + 1).zip(out) {
            let mut states = [self.splat(0.0); S];
            for state in 0..S {
                states[state] = self.block(lanes[state]);
            }
            self.complete(&states, self.block(lanes[S]), out);
        }
    }

    #[inline(always)]
    pub fn store(&self, subtree: &[RootEntry<S>]) -> Vec<Lanes> {
        let mut lanes = Vec::with_capacity((S + 1) * subtree.len());
        for block in subtree.chunks(self.classes()) {
            // A large exponent would take the digits of a log-likelihood. Only the differences within a block matter.
            let mut largest = self.block(block[0].exponent());
            for entry in block {
                largest = largest.max(self.block(entry.exponent()));
            }
            for entry in block {
                lanes.extend(entry.states);
                lanes.push((self.block(entry.exponent()) - largest).lanes);
            }
        }
        lanes
    }

    #[inline(always)]
    pub fn combine(&self, first: &[Entry<S>], second: &[Entry<S>], out: &mut [RootEntry<S>]) {
        for ((first, second), out) in first.iter().zip(second).zip(out) {
            let mut states = [self.splat(0.0); S];
            let mut sums = [self.splat(0.0); 2];
            for state in 0..S {
                states[state] = self.block(first.states[state]) * second.states[state];
                sums[state % 2] = if state < 2 { states[state] } else { sums[state % 2] + states[state] };
            }
            let (exponent, inverse) = (sums[0] + sums[1]).binary_scale();
            for state in 0..S {
                states[state] = states[state] * inverse;
            }
            self.complete(&states, self.block(first.exponent) + second.exponent + exponent, out);
        }
    }

    /// Fills an entry with these `states` and their modes.
    #[inline(always)]
    fn complete(&self, states: &[Block<I>; S], exponent: Block<I>, out: &mut RootEntry<S>) {
        for state in 0..S {
            out.states[state] = states[state].lanes;
        }
        out.modes[0] = exponent.lanes;
        for mode in 1..S {
            out.modes[mode] = combination(&self.left[mode], states, 0).lanes;
        }
    }

    #[inline(always)]
    pub fn propagate(&self, subtree: &[RootEntry<S>], out: &mut [Entry<S>]) {
        let (mut block, mut class) = (0, 0);
        for (from, out) in subtree.iter().zip(out) {
            let mut changes = [self.splat(0.0); S];
            for mode in 1..S {
                changes[mode] = self.decay(block, class, mode) * from.modes[mode];
            }
            for state in 0..S {
                let partial = combination(&self.right[state], &changes, 1) + from.states[state];
                out.states[state] = partial.at_least(LEAST_PARTIAL).lanes;
            }
            out.exponent = from.exponent();
            (block, class) = if class + 1 == self.classes() { (block + 1, 0) } else { (block, class + 1) };
        }
    }

    #[inline(always)]
    pub fn meet(&self, [first, second, third]: [&[Entry<S>]; 3]) -> f64 {
        let mut total = Total::default();
        for (block, &weights) in self.weights.iter().enumerate() {
            let ([likelihood], exponent) = self.mean_of_classes(
                block,
                #[inline(always)]
                |entry| self.block(first[entry].exponent) + second[entry].exponent + third[entry].exponent,
                #[inline(always)]
                |entry, _| {
                    let (first, second, third) = (&first[entry].states, &second[entry].states, &third[entry].states);
                    let mut products = [self.splat(0.0); S];
                    for state in 0..S {
                        products[state] = self.block(first[state]) * second[state] * third[state];
                    }
                    [combination(&self.left[0], &products, 0)]
                },
            );
            total.add((likelihood.ln_scaled(exponent) * weights).lanes);
        }
        total.value()
    }

    #[inline(always)]
    pub fn derivatives(&self, ends: [&[RootEntry<S>]; 2]) -> [f64; 3] {
        let mut logs = Total::default();
        let (mut slopes, mut bends) = (self.splat(0.0), self.splat(0.0));
        for (block, &weights) in self.weights.iter().enumerate() {
            let [log, slope, bend] = self.block_derivatives(ends, block);
            logs.add((log * weights).lanes);
            slopes += slope * weights;
            bends += bend * weights;
        }
        [logs.value(), slopes.lanes.sum() * self.gene_rate, bends.lanes.sum() * self.gene_rate * self.gene_rate]
    }

    #[inline(always)]
    pub fn site_likelihoods(&self, ends: [&[RootEntry<S>]; 2]) -> Vec<Lanes> {
        let mut logs = Vec::with_capacity(self.weights.len());
        for block in 0..self.weights.len() {
            logs.push(self.block_derivatives(ends, block)[0].lanes);
        }
        logs
    }

    /// Returns the log-likelihood of each site of a block, and its two derivatives.
    #[inline(always)]
    fn block_derivatives(&self, [first, second]: [&[RootEntry<S>]; 2], block: usize) -> [Block<I>; 3] {
        let ([likelihood, slope, bend], exponent) = self.mean_of_classes(
            block,
            #[inline(always)]
            |entry| self.block(first[entry].exponent()) + second[entry].exponent(),
            #[inline(always)]
            |entry, class| self.across([&first[entry], &second[entry]], block, class),
        );
        let inverse = self.splat(1.0) / likelihood;
        let slope = slope * inverse;
        [likelihood.ln_scaled(exponent), slope, bend * inverse - slope * slope]
    }

    /// Returns the likelihood of the present branch at one rate, and its two derivatives.
    #[inline(always)]
    fn across(&self, [first, second]: [&RootEntry<S>; 2], block: usize, class: usize) -> [Block<I>; 3] {
        let mut products = [self.splat(0.0); S];
        for state in 0..S {
            products[state] = self.block(first.states[state]) * second.states[state];
        }
        let mut likelihood = combination(&self.left[0], &products, 0);
        let (mut slope, mut bend) = (self.splat(0.0), self.splat(0.0));
        for mode in 1..S {
            let product = self.block(first.modes[mode]) * second.modes[mode];
            let change = product * self.decay(block, class, mode);
            let speed = (product + change) * self.eigenvalues[mode];
            likelihood += change;
            slope += speed;
            bend += speed * self.eigenvalues[mode];
        }
        let rate =
            if PER_SITE { self.block(self.site_rates[block]) } else { self.splat(self.model.classes[class].rate) };
        [likelihood.at_least(LEAST_PARTIAL), slope * rate, bend * rate * rate]
    }

    #[inline(always)]
    pub fn gradient(&self, [first, second]: [&[RootEntry<S>]; 2], shares: &mut ModelShares) -> [f64; 2] {
        let is_dna = S == 4;
        let integrals = if is_dna { self.integrals() } else { [Lanes::ZERO; INTEGRAL_BLOCKS] };
        let (mut slopes, mut bends) = (self.splat(0.0), self.splat(0.0));
        for (block, &weights) in self.weights.iter().enumerate() {
            let ([likelihood, slope, bend, shape, first_class, matrix @ ..], _) = self
                .mean_of_classes::<{ 5 + PAIRS }>(
                    block,
                    #[inline(always)]
                    |entry| self.block(first[entry].exponent()) + second[entry].exponent(),
                    #[inline(always)]
                    |entry, class| {
                        let mut terms = [self.splat(0.0); 5 + PAIRS];
                        let [likelihood, slope, bend] = self.across([&first[entry], &second[entry]], block, class);
                        let first_class = if class == 0 { likelihood } else { self.splat(0.0) };
                        let shape = slope * self.model.classes[class].shape_slope;
                        terms[..5].copy_from_slice(&[likelihood, slope, bend, shape, first_class]);
                        if is_dna {
                            let (own, other) = (&first[entry].modes, &second[entry].modes);
                            for pair in 0..PAIRS {
                                let [j, k] = MODE_PAIRS[pair];
                                let mut product = self.block(own[j]) * other[k];
                                if j != k {
                                    product += self.block(own[k]) * other[j];
                                }
                                terms[5 + pair] = product * row::<PAIRS>(&integrals, class)[pair];
                            }
                        }
                        terms
                    },
                );
            let inverse = self.splat(1.0) / likelihood;
            let (slope, weighted) = (slope * inverse, inverse * weights);
            slopes += slope * weights;
            bends += (bend * inverse - slope * slope) * weights;
            shares.shape = (shape * weighted * self.time + shares.shape).lanes;
            shares.first_class = (first_class * weighted + shares.first_class).lanes;
            if is_dna {
                for pair in 0..PAIRS {
                    shares.matrix[pair] = (matrix[pair] * weighted + shares.matrix[pair]).lanes;
                }
            }
        }
        shares.branches += 1;
        shares.rate = (slopes * self.time + shares.rate).lanes;
        [slopes.lanes.sum() * self.gene_rate, bends.lanes.sum() * self.gene_rate * self.gene_rate]
    }

    /// For each class and each pair of modes j and k, the integral of exp(rate[j] s + rate[k] (t - s)) for s up to t. It is
    /// what a small change of that entry of the rate matrix does to the transition matrix.
    #[inline(always)]
    fn integrals(&self) -> [Lanes; INTEGRAL_BLOCKS] {
        /// Keeps the quotient defined where two eigenvalues are equal.
        const LEAST_GAP: f32 = 1e-10;
        let mut integrals = [Lanes::ZERO; INTEGRAL_BLOCKS];
        for (integral, &[rates, slower, gaps]) in integrals.iter_mut().zip(&self.model.class_pairs) {
            let gap = (self.block(gaps) * self.time).at_least(LEAST_GAP) * -1.0;
            let decay = (self.block(slower) * self.time).exp_m1() + 1.0;
            *integral = (decay * (gap.exp_m1() / gap) * rates * self.time).lanes;
        }
        integrals
    }

    /// Returns the means over a block's classes of the `values` of each entry, and the power of two that they are over.
    #[inline(always)]
    fn mean_of_classes<const N: usize>(
        &self,
        block: usize,
        exponent: impl Fn(usize) -> Block<I>,
        values: impl Fn(usize, usize) -> [Block<I>; N],
    ) -> ([Block<I>; N], Block<I>) {
        let first = block * self.classes();
        let mut largest = exponent(first);
        if PER_SITE {
            return (values(first, 0), largest);
        }
        for class in 1..self.classes() {
            largest = largest.max(exponent(first + class));
        }
        let mut means = [self.splat(0.0); N];
        for class in 0..self.classes() {
            let share = (exponent(first + class) - largest).exp2() * self.model.classes[class].probability;
            let values = values(first + class, class);
            for k in 0..N {
                means[k] += values[k] * share;
            }
        }
        (means, largest)
    }
}

/// Returns one class's numbers, from blocks that have `N` for each class.
#[inline(always)]
fn row<const N: usize>(table: &[Lanes], class: usize) -> &[f32; N] {
    &bytemuck::cast_slice::<_, f32>(table).as_chunks().0[class]
}

/// Returns the sum of the `terms` times their `factors`, from the `first` on.
#[inline(always)]
fn combination<I: Simd, const S: usize>(factors: &[f32; S], terms: &[Block<I>; S], first: usize) -> Block<I> {
    // Two sums, so that one addition need not wait for the last. In an array they would not stay in AVX2's registers.
    let mut even = terms[first] * factors[first];
    let mut odd = terms[first + 1] * factors[first + 1];
    for pair in 1..(S - first) / 2 {
        let k = first + 2 * pair;
        even += terms[k] * factors[k];
        odd += terms[k + 1] * factors[k + 1];
    }
    if (S - first) % 2 == 1 {
        even += terms[S - 1] * factors[S - 1];
    }
    even + odd
}
