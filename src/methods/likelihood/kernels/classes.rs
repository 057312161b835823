//! One `f64` for each of the usual classes of rates. All instruction sets give the same bits.

use std::array::from_fn;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use crate::methods::likelihood::gamma::USUAL_CLASSES;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub(in crate::methods::likelihood) struct ByClass(pub [f64; USUAL_CLASSES]);

impl ByClass {
    pub const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; USUAL_CLASSES])
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        (self.0[0] + self.0[2]) + (self.0[1] + self.0[3])
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(from_fn(|class| if self.0[class] > other.0[class] { self.0[class] } else { other.0[class] }))
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.0[0].max(self.0[2]).max(self.0[1].max(self.0[3]))
    }

    /// e^x - 1 for x of at most zero.
    #[inline(always)]
    pub fn exp_m1(self) -> Self {
        /// Below this, the next term of the series is lost in rounding.
        const SMALL: f64 = 0.02;
        if self.0.iter().any(|&x| x < -SMALL) {
            return Self(self.0.map(libm::expm1));
        }
        let mut series = self * (1.0 / 5040.0);
        for factor in [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0] {
            series = (series + Self::splat(factor)) * self;
        }
        series
    }

    /// The logarithm of positive numbers, to twelve digits.
    #[inline(always)]
    pub fn ln(self) -> Self {
        const FRACTION_BITS: u32 = 52;
        let exponents = self.0.map(|x| (x.to_bits() as i64 - FRAC_1_SQRT_2.to_bits() as i64) >> FRACTION_BITS);
        let near_one =
            Self(from_fn(|at| f64::from_bits((self.0[at].to_bits() as i64 - (exponents[at] << FRACTION_BITS)) as u64)));
        // ln m = 2 artanh((m - 1) / (m + 1)).
        let ratio = (near_one - Self::splat(1.0)) / (near_one + Self::splat(1.0));
        let square = ratio * ratio;
        let mut series = Self::splat(2.0 / 13.0);
        for factor in [2.0 / 11.0, 2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0] {
            series = series * square + Self::splat(factor);
        }
        series * ratio + Self(exponents.map(|exponent| f64::from(exponent as i32))) * LN_2
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl $name for ByClass {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|class| self.0[class].$method(other.0[class])))
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl Mul<f64> for ByClass {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self::splat(factor)
    }
}

impl AddAssign for ByClass {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
