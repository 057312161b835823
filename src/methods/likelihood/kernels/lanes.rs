//! One number for each of a block of sites, and the arithmetic that the kernels need on it.
//!
//! Every operation acts on each lane by itself and rounds once, and the exponential and the logarithm are written out, so
//! all instruction sets give the same bits.

use std::f32::consts::{LN_2, LOG2_E, SQRT_2};
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

use crate::base::LANES;
use crate::base::simd::add_lanes;

/// Of an `f32`: the bits of its fraction, and what its exponent is stored with.
const FRACTION_BITS: u32 = 23;
const BIAS: u32 = 127;
/// Adding this leaves the nearest whole number in the lowest bits.
const ROUNDER: f32 = (3 << (FRACTION_BITS - 1)) as f32;

/// A block as it is stored.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(in crate::methods::likelihood) struct Lanes(pub [f32; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    /// Packs numbers into blocks, and fills up the last one.
    pub fn pack(values: impl IntoIterator<Item = f32>, filler: f32) -> Vec<Self> {
        let mut blocks = Vec::new();
        for (place, value) in values.into_iter().enumerate() {
            if place % LANES == 0 {
                blocks.push(Self([filler; LANES]));
            }
            blocks[place / LANES].0[place % LANES] = value;
        }
        blocks
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        add_lanes(self.0)
    }
}

/// A block in the registers of the instruction set `I`.
#[derive(Clone, Copy)]
pub(super) struct Block<I> {
    set: I,
    pub lanes: Lanes,
}

impl<I: Simd> Block<I> {
    #[inline(always)]
    pub fn new(set: I, lanes: Lanes) -> Self {
        Self { set, lanes }
    }

    #[inline(always)]
    pub fn splat(set: I, value: f32) -> Self {
        let mut lanes = Lanes::ZERO;
        for vector in cast_slice_mut::<_, I::f32s>(std::slice::from_mut(&mut lanes)) {
            *vector = set.splat_f32s(value);
        }
        Self { set, lanes }
    }

    /// Applies an operation to each of the machine's vectors in two blocks, which it sees as the type `V`.
    #[inline(always)]
    fn zip<V: Pod>(mut self, other: Self, operation: impl Fn(V, V) -> V) -> Self {
        let others = cast_slice::<_, V>(std::slice::from_ref(&other.lanes));
        let vectors = cast_slice_mut::<_, V>(std::slice::from_mut(&mut self.lanes));
        for part in 0..size_of::<Lanes>() / size_of::<V>() {
            vectors[part] = operation(vectors[part], others[part]);
        }
        self
    }

    #[inline(always)]
    fn bits(self, bits: u32) -> Self {
        Self::splat(self.set, f32::from_bits(bits))
    }

    #[inline(always)]
    pub fn at_least(self, least: f32) -> Self {
        self.max(Self::splat(self.set, least))
    }

    /// Returns 1 for each lane whose bits, read as a number, name a bit that is set in the `mask`, and 0 for the others.
    #[inline(always)]
    pub fn is_in(self, mask: u32) -> Self {
        let bit = self.bits(mask).shift_right(self).and(self.bits(1));
        self.bits(0).subtract_bits(bit).and(Self::splat(self.set, 1.0))
    }

    /// 2^x for whole numbers of at most zero. The tiny ones are zero.
    #[inline(always)]
    pub fn exp2(self) -> Self {
        (self.at_least(-(BIAS as f32)) + ROUNDER).power_of_rounded()
    }

    /// Two to the power of what [`ROUNDER`] was added to.
    #[inline(always)]
    fn power_of_rounded(self) -> Self {
        self.add_bits(self.bits(BIAS)).shift_left(self.bits(FRACTION_BITS))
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
        series = series * rest + 1.0 / 24.0;
        series = series * rest + 1.0 / 6.0;
        series = series * rest + 0.5;
        series = series * rest + 1.0;
        power * (series * rest) + (power - 1.0)
    }

    /// For positive numbers: the whole power of two that is nearest to each, and its inverse.
    #[inline(always)]
    pub fn binary_scale(self) -> (Self, Self) {
        let stored = (self * SQRT_2).shift_right(self.bits(FRACTION_BITS));
        let exponent = stored.add_bits(Self::splat(self.set, ROUNDER)) - (ROUNDER + BIAS as f32);
        let inverse = self.bits(2 * BIAS).subtract_bits(stored).shift_left(self.bits(FRACTION_BITS));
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

/// Defines a method that applies one of the instruction set's operations to two blocks.
macro_rules! method {
    ($visibility:vis $name:ident, $instruction:ident) => {
        #[inline(always)]
        $visibility fn $name(self, other: Self) -> Self {
            self.zip(
                other,
                #[inline(always)]
                |a, b| self.set.$instruction(a, b),
            )
        }
    };
}

impl<I: Simd> Block<I> {
    method!(pub max, max_f32s);
    method!(and, and_u32s);
    method!(add_bits, add_u32s);
    method!(subtract_bits, sub_u32s);
    method!(shift_left, wrapping_dyn_shl_u32s);
    method!(shift_right, wrapping_dyn_shr_u32s);
}

macro_rules! operator {
    ($name:ident, $method:ident, $instruction:ident) => {
        impl<I: Simd> $name for Block<I> {
            type Output = Self;
            method!($method, $instruction);
        }

        impl<I: Simd> $name<f32> for Block<I> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(Self::splat(self.set, other))
            }
        }

        impl<I: Simd> $name<Lanes> for Block<I> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Lanes) -> Self {
                self.$method(Self::new(self.set, other))
            }
        }
    };
}

operator!(Add, add, add_f32s);
operator!(Sub, sub, sub_f32s);
operator!(Mul, mul, mul_f32s);
operator!(Div, div, div_f32s);

impl<I: Simd> AddAssign for Block<I> {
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
        // Only what is stored is sure to be computed in vectors.
        std::hint::black_box(&mut self.0);
    }

    #[inline(always)]
    pub fn value(self) -> f64 {
        add_lanes(self.0)
    }
}

#[cfg(test)]
mod tests {
    use pulp::{Arch, Scalar, WithSimd};

    use super::*;
    use crate::testing::assert_close;

    /// The exponential of minus each number, and the logarithm of eight times it.
    struct Functions(Lanes);

    impl WithSimd for Functions {
        type Output = [[f32; LANES]; 2];

        #[inline(always)]
        fn with_simd<I: Simd>(self, set: I) -> Self::Output {
            let sizes = Block::new(set, self.0);
            [(sizes * -1.0).exp_m1().lanes.0, sizes.ln_scaled(Block::splat(set, 3.0)).lanes.0]
        }
    }

    #[test]
    fn the_exponential_and_the_logarithm_keep_six_digits_and_the_same_bits_everywhere() {
        for sizes in Lanes::pack((-300..=50).map(|step| 1.1f32.powi(step)), 1.0) {
            let [changes, logs] = Arch::new().dispatch(Functions(sizes));
            assert_eq!(Scalar::new().vectorize(Functions(sizes)), [changes, logs]);
            for (lane, size) in sizes.0.map(f64::from).into_iter().enumerate() {
                assert_close(f64::from(changes[lane]) / (-size).exp_m1(), 1.0, 1e-6);
                let exact = size.ln() + 8f64.ln();
                assert_close(f64::from(logs[lane]), exact, 3e-7 * (1.0 + exact.abs()));
            }
        }
    }
}
