//! Run-time choice of the instruction set, and the two float types that kernels are written for.
//!
//! Kernels are plain loops over fixed blocks of [`LANES`] numbers, without fused multiply-adds, so
//! every instruction set adds in the same order and gives the same bits.

use std::ops::{Add, AddAssign, Div, Mul, Sub};

/// Numbers in a block.
pub(crate) const LANES: usize = 16;

/// Runs `kernel`, which must be marked `#[inline(always)]`, compiled for the best instruction set here.
#[inline(always)]
pub(crate) fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// As [`vectorised`], with the instruction that counts the bits of a whole vector where there is one.
#[inline(always)]
pub(crate) fn counting<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(instructions) = x86::BitCounts::try_new() {
        return instructions.vectorize(kernel);
    }
    vectorised(kernel)
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256, __m512};

    use super::LANES;

    /// Interleaving the two halves of a square log2(LANES) times transposes it. The compiler does not find that.
    #[inline(always)]
    pub fn transposed(instructions: pulp::x86::V4, mut rows: [__m512; LANES]) -> [__m512; LANES] {
        const FRONTS: [u32; LANES] = [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23];
        const BACKS: [u32; LANES] = [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31];
        for _ in 0..LANES.ilog2() {
            let old = rows;
            for i in 0..LANES / 2 {
                let (first, second) = (old[i], old[i + LANES / 2]);
                rows[2 * i] = instructions.avx512f._mm512_permutex2var_ps(first, bytemuck::cast(FRONTS), second);
                rows[2 * i + 1] = instructions.avx512f._mm512_permutex2var_ps(first, bytemuck::cast(BACKS), second);
            }
        }
        rows
    }

    /// The same with vectors of half a row, each quarter of the square by itself.
    #[inline(always)]
    pub fn transposed_in_quarters(instructions: pulp::x86::V3, rows: [[__m256; 2]; LANES]) -> [[__m256; 2]; LANES] {
        const HALF: usize = LANES / 2;
        let (avx, mut columns) = (instructions.avx, rows);
        for (top, left) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let mut square = [rows[0][0]; HALF];
            // Each vector gets four numbers of one row, and the same four of the row four below.
            for i in 0..HALF / 2 {
                let (upper, lower) = (rows[HALF * top + i][left], rows[HALF * top + i + 4][left]);
                square[i] = avx._mm256_permute2f128_ps::<0x20>(upper, lower);
                square[i + 4] = avx._mm256_permute2f128_ps::<0x31>(upper, lower);
            }
            for _ in 0..2 {
                let old = square;
                for (from, to) in [(0, 0), (1, 2), (4, 4), (5, 6)] {
                    square[to] = avx._mm256_unpacklo_ps(old[from], old[from + 2]);
                    square[to + 1] = avx._mm256_unpackhi_ps(old[from], old[from + 2]);
                }
            }
            for i in 0..HALF {
                columns[HALF * left + i][top] = square[i];
            }
        }
        columns
    }

    pulp::simd_type!({
        pub struct BitCounts {
            pub popcnt: f!("popcnt"),
            pub bmi2: f!("bmi2"),
            pub avx512f: f!("avx512f"),
            pub avx512bw: f!("avx512bw"),
            pub avx512dq: f!("avx512dq"),
            pub avx512vl: f!("avx512vl"),
            pub avx512vpopcntdq: f!("avx512vpopcntdq"),
        }
    });
}

/// Asks for the cache lines of the block that lies `blocks` after `start`, which need not exist.
#[inline(always)]
pub(crate) fn prefetch<T>(start: *const T, blocks: usize) {
    const LINE_BYTES: usize = 64;
    let block = start.wrapping_add(blocks * LANES);
    for line in 0..LANES * size_of::<T>() / LINE_BYTES {
        prefetch_line(block.wrapping_byte_add(LINE_BYTES * line));
    }
}

/// Asks for the cache line at an address, which need not exist.
#[inline(always)]
pub(crate) fn prefetch_line<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// `f32` or `f64`.
pub(crate) trait Real:
    bytemuck::Pod
    + Default
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + PartialOrd
    + AddAssign
    + Into<f64>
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

/// Swaps rows and columns.
#[inline(always)]
pub(crate) fn transposed<T: Real>(rows: [[T; LANES]; LANES]) -> [[T; LANES]; LANES] {
    #[cfg(target_arch = "x86_64")]
    if size_of::<T>() == size_of::<f32>()
        && let Some(instructions) = pulp::x86::V4::try_new()
    {
        return bytemuck::cast(x86::transposed(instructions, bytemuck::cast(rows)));
    }
    #[cfg(target_arch = "x86_64")]
    if size_of::<T>() == size_of::<f32>()
        && let Some(instructions) = pulp::x86::V3::try_new()
    {
        return bytemuck::cast(x86::transposed_in_quarters(instructions, bytemuck::cast(rows)));
    }
    let mut columns = rows;
    for i in 0..LANES {
        for j in 0..LANES {
            columns[j][i] = rows[i][j];
        }
    }
    columns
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

#[cfg(test)]
mod tests {
    use super::{LANES, transposed};

    #[test]
    fn rows_become_columns() {
        let square = |down: usize, across: usize| -> [[f32; LANES]; LANES] {
            std::array::from_fn(|row| std::array::from_fn(|column| (down * row + across * column) as f32))
        };
        assert_eq!(transposed(square(LANES, 1)), square(1, LANES));
        // A machine with AVX-512 would not take this way.
        #[cfg(target_arch = "x86_64")]
        if let Some(instructions) = pulp::x86::V3::try_new() {
            let columns = super::x86::transposed_in_quarters(instructions, bytemuck::cast(square(LANES, 1)));
            assert_eq!(bytemuck::cast::<_, [[f32; LANES]; LANES]>(columns), square(1, LANES));
        }
    }
}
