//! Opens the GPUs that a plan's placement stands for.

use std::sync::Arc;

use crate::backend::gpu::{self, Gpu, Hub, Seat};
use crate::error::Result;
use crate::hardware::{Device, Precision};
use crate::plan::Placement;
use crate::warning::{WarningKind, Warnings};

/// Below this many taxa, `Auto` leaves a single job on the CPU: it ends before a GPU has been opened.
const AUTO_GPU_TAXA: usize = 4000;

/// Opens up to `most` GPUs, and notes each setting that then has no effect.
pub(crate) fn open_gpus(
    placement: &Placement,
    is_large: bool,
    most: usize,
    warnings: &mut Warnings,
) -> Result<Vec<Arc<Gpu>>> {
    let gpus = match &placement.device {
        Device::Cpu => Vec::new(),
        Device::Auto if !is_large => Vec::new(),
        device => gpu::open(device, most, warnings)?,
    };
    if let Device::Gpu(asked) = &placement.device
        && asked.len() > most
    {
        warnings.add(WarningKind::UnusedSetting, "only a bootstrap uses several GPUs; this job uses the first");
    }
    if gpus.is_empty() && placement.precision != Precision::F32 {
        warnings.add(WarningKind::UnusedSetting, "--precision is for a GPU, and has no effect on the CPU");
    }
    Ok(gpus)
}

/// The seat of a job that has a GPU to itself, if it gets one.
pub(super) fn single_seat(placement: &Placement, taxa: usize, warnings: &mut Warnings) -> Result<Option<Seat>> {
    let Some(gpu) = open_gpus(placement, taxa >= AUTO_GPU_TAXA, 1, warnings)?.pop() else { return Ok(None) };
    match Hub::seats(&gpu, taxa, 1, placement.precision, None) {
        Ok(mut seats) => Ok(seats.pop()),
        Err(error) => {
            placement.device.fall_back(error, warnings)?;
            Ok(None)
        }
    }
}
