//! One number for each of a block of sites, with the arithmetic that the kernels need.
//!
//! The exponential and the logarithm are written out, so that they run in vectors and give the same bits everywhere.

use std::f32::consts::{LN_2, LOG2_E};
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use crate::simd::LANES;

/// Of an `f32`: the bits of its fraction, and what its exponent is stored with.
const FRACTION_BITS: u32 = 23;
const BIAS: u32 = 127;
/// Adding this leaves the nearest whole number in the lowest bits.
const ROUNDER: f32 = (3 << (FRACTION_BITS - 1)) as f32;

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(super) struct Lanes(pub [f32; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);
    pub const ONE: Self = Self([1.0; LANES]);

    #[inline(always)]
    pub fn map(mut self, change: impl Fn(f32) -> f32) -> Self {
        for lane in 0..LANES {
            self.0[lane] = change(self.0[lane]);
        }
        self
    }

    #[inline(always)]
    fn zip(mut self, other: Self, combine: impl Fn(f32, f32) -> f32) -> Self {
        for lane in 0..LANES {
            self.0[lane] = combine(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub fn at_least(self, least: f32) -> Self {
        self.map(|value| if value > least { value } else { least })
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    /// 2^x for whole numbers of at most zero. The tiny ones are zero.
    #[inline(always)]
    pub fn exp2(self) -> Self {
        (self.at_least(-(BIAS as f32)) + ROUNDER).power_of_rounded()
    }

    /// Two to the power of what [`ROUNDER`] was added to.
    #[inline(always)]
    fn power_of_rounded(self) -> Self {
        self.map(|value| f32::from_bits(value.to_bits().wrapping_add(BIAS) << FRACTION_BITS))
    }

    /// e^x - 1 for x of at most zero, to six digits.
    #[inline(always)]
    pub fn exp_m1(self) -> Self {
        /// Below this, e^x is lost beside 1.
        const LOWEST: f32 = -20.0;
        let x = self.at_least(LOWEST);
        let shifted = x * LOG2_E + ROUNDER;
        let power = shifted.power_of_rounded();
        let rest = x - (shifted - ROUNDER) * LN_2;
        let mut series = rest * (1.0 / 720.0) + 1.0 / 120.0;
        for coefficient in [1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0] {
            series = series * rest + coefficient;
        }
        power * (series * rest) + (power - 1.0)
    }

    /// For positive numbers: the whole power of two that is nearest to each, and its inverse.
    #[inline(always)]
    pub fn binary_scale(self) -> (Self, Self) {
        let stored = |value: f32| (value * std::f32::consts::SQRT_2).to_bits() >> FRACTION_BITS;
        let exponent = self.map(|value| (stored(value) as i32 - BIAS as i32) as f32);
        let inverse = self.map(|value| f32::from_bits((2 * BIAS).wrapping_sub(stored(value)) << FRACTION_BITS));
        (exponent, inverse)
    }

    /// The logarithm of positive numbers times 2^`exponent`.
    #[inline(always)]
    pub fn ln_scaled(self, exponent: Self) -> Self {
        let (own_exponent, inverse) = self.binary_scale();
        let near_one = self * inverse;
        // ln m = 2 artanh((m - 1) / (m + 1)).
        let ratio = (near_one - 1.0) / (near_one + 1.0);
        let square = ratio * ratio;
        let series = ((square * (2.0 / 7.0) + 2.0 / 5.0) * square + 2.0 / 3.0) * square + 2.0;
        series * ratio + (own_exponent + exponent) * LN_2
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $sign:tt) => {
        impl $name for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, |a, b| a $sign b)
            }
        }

        impl $name<f32> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.map(|a| a $sign other)
            }
        }
    };
}

operator!(Add, add, +);
operator!(Sub, sub, -);
operator!(Mul, mul, *);
operator!(Div, div, /);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// A sum over many blocks, which needs more digits than its terms.
#[derive(Clone, Copy, Default)]
pub(super) struct Total([f64; LANES]);

impl Total {
    #[inline(always)]
    pub fn add(&mut self, terms: Lanes) {
        for lane in 0..LANES {
            self.0[lane] += f64::from(terms.0[lane]);
        }
    }

    #[inline(always)]
    pub fn value(self) -> f64 {
        crate::simd::add_lanes(self.0)
    }
}

/// Marks a loop whose steps are vectors already. The compiler would otherwise vectorise across its steps, with
/// gathers, at a fifth of the speed.
#[inline(always)]
pub(super) fn step_by_step() {
    std::hint::black_box(());
}

/// Passes a result through memory. Only what is stored is sure to be computed in vectors.
#[inline(always)]
pub(super) fn stored<T>(result: T) -> T {
    std::hint::black_box(result)
}
