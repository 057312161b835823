//! The device that a user asks for, and how a GPU stores distances.

use std::fmt;
use std::str::FromStr;

use crate::base::choice::words;
use crate::base::{Error, Result, WarningKind, Warnings};

/// Where the O(n^2) work of fits and searches runs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU where `lsqtree bench --save` has measured it to win; the CPU otherwise, or if the GPU fails.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// The GPUs with these numbers in [`devices`](crate::devices), or the best one if the list is empty.
    /// A software adapter is accepted. Only a bootstrap uses more than the first.
    Gpu(Vec<usize>),
    /// As `Gpu`, but the CPU takes replicates too. Which of them it takes depends on timing.
    CpuAndGpu(Vec<usize>),
}

impl Device {
    /// The numbers of the GPUs, if any are asked for by name.
    pub(crate) fn gpus(&self) -> Option<&[usize]> {
        match self {
            Self::Auto | Self::Cpu => None,
            Self::Gpu(numbers) | Self::CpuAndGpu(numbers) => Some(numbers),
        }
    }

    /// Under `Auto` a device's failure becomes a warning, and the caller carries on with the CPU.
    pub(crate) fn fall_back(&self, error: Error, warnings: &mut Warnings) -> Result<()> {
        match error {
            Error::Device(cause) if *self == Self::Auto => {
                warnings.add(WarningKind::Device, format!("{cause}; carrying on with the CPU"));
            }
            Error::Device(cause) => {
                return Err(Error::Device(format!("{cause}; use --device cpu, or --device auto to fall back to it")));
            }
            other => return Err(other),
        }
        Ok(())
    }
}

/// Reads `auto`, `cpu`, `gpu`, or a list such as `gpu:0,gpu:1` or `gpu:0,1`.
impl FromStr for Device {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let unknown = || Error::Options("expected auto, cpu, gpu, gpu:N, or a list such as cpu,gpu:0,gpu:1".into());
        let mut entries: Vec<&str> = text.split(',').collect();
        let has_cpu = entries.contains(&"cpu");
        entries.retain(|&entry| entry != "cpu");
        let mut numbers = Vec::new();
        match entries[..] {
            ["auto"] if !has_cpu => return Ok(Self::Auto),
            [] => return Ok(Self::Cpu),
            ["gpu"] => {}
            [first, ..] if first.starts_with("gpu:") => {
                for entry in entries {
                    let number = entry.strip_prefix("gpu:").unwrap_or(entry);
                    numbers.push(number.parse().map_err(|_| unknown())?);
                }
            }
            _ => return Err(unknown()),
        }
        Ok(if has_cpu { Self::CpuAndGpu(numbers) } else { Self::Gpu(numbers) })
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Cpu => f.write_str("cpu"),
            Self::CpuAndGpu(indices) => write!(f, "cpu,{}", Self::Gpu(indices.clone())),
            Self::Gpu(indices) if indices.is_empty() => f.write_str("gpu"),
            Self::Gpu(indices) => {
                let entries: Vec<String> = indices.iter().map(|index| format!("gpu:{index}")).collect();
                f.write_str(&entries.join(","))
            }
        }
    }
}

/// How a GPU stores distances. The lengths and scores of all trees but replicates are finished in `f64` on the CPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// 32 bits for a distance and 32 for its weight.
    #[default]
    F32,
    /// 16 bits for each, so that more replicates fit.
    F16,
}

words!(Precision { "f32" => F32, "f16" => F16 });

impl Precision {
    /// The relative error of a distance or a weight that is stored so.
    pub(crate) fn error(self) -> f64 {
        if self == Self::F16 { 1e-3 } else { 1e-6 }
    }

    #[cfg(feature = "gpu")]
    pub(crate) fn bytes_a_pair(self) -> usize {
        if self == Self::F16 { 4 } else { 8 }
    }
}
