//! Hashes that are the same on every platform and in every release, since the fingerprints of stored files rest on them.

/// 64-bit FNV-1a.
#[derive(Clone)]
pub(crate) struct Hash(u64);

impl Hash {
    pub fn new() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }

    pub fn value(&self) -> u64 {
        self.0
    }

    pub fn bytes(&mut self, bytes: impl IntoIterator<Item = u8>) {
        self.0 = bytes
            .into_iter()
            .chain([0xff])
            .fold(self.0, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    }

    /// Hashes the `Debug` text of plain values and of public enums, whose released names `released_api_2.rs` checks.
    pub fn settings(&mut self, settings: &[&dyn std::fmt::Debug]) {
        settings.iter().for_each(|setting| self.bytes(format!("{setting:?}").into_bytes()));
    }

    pub fn numbers(&mut self, values: &[f64]) {
        self.bytes(values.iter().flat_map(|value| if value.is_nan() { [0xff; 8] } else { value.to_le_bytes() }));
    }
}

/// A step of a quick, wide hash, which starts from 0. Two different rows of data never share one in practice.
#[inline]
pub(crate) fn mixed(hash: u128, word: u64) -> u128 {
    /// Any large odd number would do.
    const MIXER: u128 = 0x2360_ed05_1fc6_5da4_4385_df64_9fcc_f645;
    (hash.rotate_left(37) ^ u128::from(word)).wrapping_mul(MIXER)
}
