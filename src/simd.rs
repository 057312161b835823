//! Run-time choice of the instruction set, and the two float types that kernels are written for.
//!
//! Kernels are plain loops over fixed blocks of [`LANES`] numbers, without fused multiply-adds, so
//! every instruction set adds in the same order and gives the same bits.

use std::ops::{Add, AddAssign, Mul, Sub};

/// Numbers in a block.
pub(crate) const LANES: usize = 16;

/// Runs `kernel`, which must be marked `#[inline(always)]`, compiled for the best instruction set here.
#[inline(always)]
pub(crate) fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// Asks for the cache lines of the block that lies `blocks` after `start`, which need not exist.
#[inline(always)]
pub(crate) fn prefetch<T>(start: &T, blocks: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        let block = std::ptr::from_ref(start).wrapping_add(blocks * LANES).cast::<i8>();
        for line in 0..LANES * size_of::<T>() / 64 {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(block.wrapping_add(64 * line));
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (start, blocks);
}

/// `f32` or `f64`.
pub(crate) trait Real:
    bytemuck::Pod + Send + Sync + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + AddAssign + Into<f64>
{
    const ZERO: Self;
    /// A block of ones, then one of zeros: any window on it keeps the first few lanes of a block.
    const MASKS: &'static [Self];
    /// The relative error to expect of a long sum.
    const NOISE: f64;
    fn of(value: f64) -> Self;
}

impl Real for f32 {
    const ZERO: Self = 0.0;
    const MASKS: &'static [Self] = [[1.0; LANES], [0.0; LANES]].as_flattened();
    const NOISE: f64 = 1e-6;
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    const ZERO: Self = 0.0;
    const MASKS: &'static [Self] = [[1.0; LANES], [0.0; LANES]].as_flattened();
    const NOISE: f64 = 1e-13;
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

/// Adds the lanes of a block, pairwise.
#[inline(always)]
pub(crate) fn add_lanes<T: Real>(mut block: [T; LANES]) -> f64 {
    for width in [8, 4, 2, 1] {
        for lane in 0..width {
            block[lane] += block[lane + width];
        }
    }
    block[0].into()
}

/// The sum of a slice.
#[inline(always)]
pub(crate) fn sum<T: Real>(values: &[T]) -> f64 {
    let (blocks, rest) = values.as_chunks::<LANES>();
    let tail: f64 = rest.iter().map(|&value| value.into()).sum();
    if blocks.is_empty() {
        return tail;
    }
    let mut total = [T::ZERO; LANES];
    for block in blocks {
        for lane in 0..LANES {
            total[lane] += block[lane];
        }
    }
    add_lanes(total) + tail
}

/// The inner product of two slices of one length.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut total = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            total[lane] += a[lane] * b[lane];
        }
    }
    add_lanes(total) + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
