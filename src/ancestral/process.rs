//! Felsenstein's (1981) conditional likelihoods, for `S` states.
//!
//! The change along a branch of length t is `x + sum over k of right[k] (left[k] . x) (exp(rate[k] t) - 1)`. Written
//! as a difference from x, it keeps its digits in `f32` however short the branch is.

use std::array::from_fn;
use std::ops::Range;

use super::lanes::{Lanes, Total, step_by_step, stored};
use super::patterns::Codes;
use crate::distance::Spectrum;
use crate::parallel;
use crate::simd::vectorised;

/// No chance is less than this part of the sum of its site's. Three such still have a product in `f32`.
const LEAST_CHANCE: f32 = 1e-12;
/// A longer alignment is cut into stretches of so many blocks for other threads, each some tens of microseconds of work.
pub(super) const STRETCH: usize = 1024;

/// Some values, and the power of two that they have been divided by.
type Scaled<const N: usize> = ([Lanes; N], Lanes);

/// For a block of sites, the chance of a subtree's sequences given each state, over 2^`exponent`.
#[derive(Clone, Copy)]
pub(super) struct Chances<const S: usize> {
    pub states: [Lanes; S],
    pub exponent: Lanes,
}

/// The chances at the top node of a subtree: its ancestral sequence, with its doubts.
#[derive(Clone, Copy)]
pub(super) struct Ancestor<const S: usize> {
    pub chances: Chances<S>,
    /// The same in the eigenbasis. The first mode, which never decays, is the mean chance.
    modes: [Lanes; S],
}

/// A reversible model of substitution, as the kernels read it.
pub(super) struct Substitution<const S: usize> {
    /// By mode, beginning with zero.
    rates: [f32; S],
    /// By mode and state. The first is the frequencies.
    left: [[f32; S]; S],
    /// By state and mode.
    right: [[f32; S]; S],
}

impl<const S: usize> Substitution<S> {
    pub fn new(spectrum: &Spectrum<S>) -> Self {
        let Spectrum { frequencies, rates, vectors } = spectrum;
        let mut order: [usize; S] = from_fn(|mode| mode);
        order.sort_by(|&a, &b| rates[b].total_cmp(&rates[a]));
        let mut left = order.map(|mode| from_fn(|state| vectors[state][mode] as f32));
        left[0] = frequencies.map(|frequency| frequency as f32);
        let right = from_fn(|state| order.map(|mode| (vectors[state][mode] / frequencies[state]) as f32));
        Self { rates: order.map(|mode| rates[mode] as f32), left, right }
    }
}

/// A model at work on some blocks of sites.
#[derive(Clone, Copy)]
pub(super) struct Process<'a, const S: usize> {
    pub substitution: &'a Substitution<S>,
    /// A site has one rate, or several that are equally likely. Rates, chances and ancestors have so many entries in a
    /// row for each block.
    pub classes: usize,
    pub rates: &'a [Lanes],
    /// How often each site occurs.
    pub weights: &'a [Lanes],
    /// No branch is shorter.
    pub shortest: f64,
}

impl<const S: usize> Process<'_, S> {
    pub fn part(&self, blocks: Range<usize>) -> Self {
        Self {
            rates: &self.rates[self.classes * blocks.start..self.classes * blocks.end],
            weights: &self.weights[blocks],
            ..*self
        }
    }

    pub fn blank_chances(&self) -> Vec<Chances<S>> {
        vec![Chances { states: [Lanes::ZERO; S], exponent: Lanes::ZERO }; self.rates.len()]
    }

    pub fn blank_ancestor(&self) -> Vec<Ancestor<S>> {
        let chances = Chances { states: [Lanes::ZERO; S], exponent: Lanes::ZERO };
        vec![Ancestor { chances, modes: [Lanes::ZERO; S] }; self.rates.len()]
    }

    /// A sequence as the ancestor of itself. `allowing` has, for each state, a bit for each code that allows it.
    pub fn tip(&self, codes: &[Codes], allowing: &[u32], out: &mut [Ancestor<S>]) {
        fill(
            out,
            #[inline(always)]
            |entry, out| {
                let codes = codes[entry / self.classes];
                for state in 0..S {
                    step_by_step();
                    let allowing = allowing[state];
                    for (chance, code) in out.chances.states[state].0.iter_mut().zip(codes) {
                        *chance = (allowing.wrapping_shr(u32::from(code)) & 1) as i32 as f32;
                    }
                }
                out.chances.exponent = Lanes::ZERO;
                self.find_modes(out);
            },
        );
    }

    /// The ancestor of two subtrees, from their chances at the node where they meet.
    pub fn join(&self, first: &[Chances<S>], second: &[Chances<S>], out: &mut [Ancestor<S>]) {
        fill(
            out,
            #[inline(always)]
            |entry, out| {
                let (first, second) = (&first[entry], &second[entry]);
                let mut sum = Lanes::ZERO;
                for state in 0..S {
                    step_by_step();
                    sum += first.states[state] * second.states[state];
                }
                let (exponent, inverse) = sum.binary_scale();
                for state in 0..S {
                    step_by_step();
                    out.chances.states[state] = first.states[state] * second.states[state] * inverse;
                }
                out.chances.exponent = first.exponent + second.exponent + exponent;
                self.find_modes(out);
            },
        );
    }

    #[inline(always)]
    fn find_modes(&self, ancestor: &mut Ancestor<S>) {
        // A copy can stay in registers.
        let states = ancestor.chances.states;
        for (mode, left) in ancestor.modes.iter_mut().zip(&self.substitution.left) {
            step_by_step();
            *mode = combination(left, &states);
        }
    }

    /// The chances of a subtree at the far end of a branch above it.
    pub fn carry(&self, ancestor: &[Ancestor<S>], length: f64, out: &mut [Chances<S>]) {
        let Substitution { rates, right, .. } = self.substitution;
        fill(
            out,
            #[inline(always)]
            |entry, out| {
                let Ancestor { chances, modes } = &ancestor[entry];
                let times = self.rates[entry] * length as f32;
                let mut changes = [Lanes::ZERO; S];
                for mode in 1..S {
                    step_by_step();
                    changes[mode] = modes[mode] * (times * rates[mode]).exp_m1();
                }
                for state in 0..S {
                    step_by_step();
                    let chance = chances.states[state] + combination(&right[state], &changes);
                    out.states[state] = chance.at_least(LEAST_CHANCE);
                }
                out.exponent = chances.exponent;
            },
        );
    }

    /// The log-likelihood of two subtrees joined by a branch, then its first two derivatives by that length.
    pub fn curve(&self, first: &[Ancestor<S>], second: &[Ancestor<S>], length: f64) -> [f64; 3] {
        self.sum(
            #[inline(always)]
            |block| {
                let ([likelihood, slope, bend], exponent) = self.mixed(
                    block,
                    #[inline(always)]
                    |entry| self.across(&first[entry], &second[entry], self.rates[entry], length as f32),
                );
                let inverse = Lanes::ONE / likelihood;
                let slope = slope * inverse;
                [likelihood.ln_scaled(exponent), slope, bend * inverse - slope * slope]
            },
        )
    }

    /// The likelihood of a branch at one rate, and its two derivatives.
    #[inline(always)]
    fn across(&self, first: &Ancestor<S>, second: &Ancestor<S>, rate: Lanes, length: f32) -> Scaled<3> {
        let (rates, frequencies) = (&self.substitution.rates, &self.substitution.left[0]);
        let mut likelihood = Lanes::ZERO;
        for state in 0..S {
            step_by_step();
            likelihood += first.chances.states[state] * second.chances.states[state] * frequencies[state];
        }
        let times = rate * length;
        let (mut slope, mut bend) = (Lanes::ZERO, Lanes::ZERO);
        for mode in 1..S {
            step_by_step();
            let product = first.modes[mode] * second.modes[mode];
            let change = product * (times * rates[mode]).exp_m1();
            let speed = (product + change) * rates[mode];
            likelihood += change;
            slope += speed;
            bend += speed * rates[mode];
        }
        let values = [likelihood.at_least(LEAST_CHANCE), slope * rate, bend * rate * rate];
        (values, first.chances.exponent + second.chances.exponent)
    }

    /// The log-likelihood of three subtrees that meet at a node.
    pub fn meeting(&self, subtrees: [&[Chances<S>]; 3]) -> f64 {
        let [total] = self.sum(
            #[inline(always)]
            |block| [self.meeting_at(subtrees, block)],
        );
        total
    }

    /// The same for each site of one block.
    #[inline(always)]
    pub fn meeting_at(&self, [first, second, third]: [&[Chances<S>]; 3], block: usize) -> Lanes {
        let frequencies = &self.substitution.left[0];
        let ([likelihood], exponent) = self.mixed(
            block,
            #[inline(always)]
            |entry| {
                let (first, second, third) = (&first[entry], &second[entry], &third[entry]);
                let mut likelihood = Lanes::ZERO;
                for state in 0..S {
                    step_by_step();
                    likelihood += first.states[state] * second.states[state] * third.states[state] * frequencies[state];
                }
                ([likelihood], first.exponent + second.exponent + third.exponent)
            },
        );
        likelihood.ln_scaled(exponent)
    }

    /// The means over a block's classes of the values of each entry.
    #[inline(always)]
    fn mixed<const N: usize>(&self, block: usize, of_entry: impl Fn(usize) -> Scaled<N>) -> Scaled<N> {
        let mut mean = ([Lanes::ZERO; N], Lanes::ONE * f32::MIN);
        for entry in self.classes * block..self.classes * (block + 1) {
            let (values, exponent) = stored(of_entry(entry));
            if self.classes == 1 {
                return (values, exponent);
            }
            let larger = exponent.max(mean.1);
            let (kept, added) = ((mean.1 - larger).exp2(), (exponent - larger).exp2() * (1.0 / self.classes as f32));
            for k in 0..N {
                mean.0[k] = mean.0[k] * kept + values[k] * added;
            }
            mean = stored((mean.0, larger));
        }
        mean
    }

    /// The sums over all sites of the `terms` of each block.
    #[inline(always)]
    fn sum<const N: usize>(&self, terms: impl Fn(usize) -> [Lanes; N] + Sync) -> [f64; N] {
        let blocks = self.weights.len();
        let of_stretch = |start: usize| {
            vectorised(
                #[inline(always)]
                || {
                    let mut totals = [Total::default(); N];
                    for block in start..blocks.min(start + STRETCH) {
                        step_by_step();
                        let terms = stored(terms(block));
                        for k in 0..N {
                            totals[k].add(terms[k] * self.weights[block]);
                        }
                    }
                    totals.map(Total::value)
                },
            )
        };
        if blocks <= STRETCH {
            return of_stretch(0);
        }
        let parts = parallel::map((0..blocks).step_by(STRETCH), 1, of_stretch);
        from_fn(|k| parts.iter().map(|part| part[k]).sum())
    }
}

/// Calls `work` with each entry's number and its place in `out`.
#[inline(always)]
fn fill<T: Send>(out: &mut [T], work: impl Fn(usize, &mut T) + Sync) {
    let fill_stretch = |(number, out): (usize, &mut [T])| {
        vectorised(
            #[inline(always)]
            || {
                for (offset, out) in out.iter_mut().enumerate() {
                    step_by_step();
                    work(number * STRETCH + offset, out);
                }
            },
        );
    };
    if out.len() <= STRETCH {
        fill_stretch((0, out));
    } else {
        parallel::each(out.chunks_mut(STRETCH).enumerate(), 1, fill_stretch);
    }
}

#[inline(always)]
fn combination<const S: usize>(factors: &[f32; S], terms: &[Lanes; S]) -> Lanes {
    // Two sums, so that one addition need not wait for the last. The number of states is even.
    let (mut even, mut odd) = (terms[0] * factors[0], terms[1] * factors[1]);
    for couple in 1..S / 2 {
        even += terms[2 * couple] * factors[2 * couple];
        odd += terms[2 * couple + 1] * factors[2 * couple + 1];
    }
    even + odd
}
