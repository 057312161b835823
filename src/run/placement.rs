//! Opens the GPUs that a plan's placement stands for.

use std::sync::Arc;

use crate::backend::Booking;
use crate::backend::gpu::{self, Gpu, Hub, Seat};
use crate::error::Result;
use crate::hardware::measured::Measured;
use crate::hardware::{Adapter, Device, Precision};
use crate::plan::Plan;
use crate::warning::{WarningKind, Warnings};

/// A job whose searches have so many cells in all takes over a second, and is told of a card that it might use.
const LONG_JOB_CELLS: usize = 4000 * 4000;
/// And so is a bootstrap of so many taxa, since it may be the trial of a longer one.
const LONG_BOOTSTRAP_TAXA: usize = 1000;

pub(crate) fn most_gpus(plan: &Plan<'_>) -> usize {
    if plan.is_replicate() { usize::MAX } else { 1 }
}

/// Opens the GPUs of a job, and notes each setting that then has no effect.
pub(crate) fn open_gpus(plan: &Plan<'_>, taxa: usize, warnings: &mut Warnings) -> Result<Vec<Arc<Gpu>>> {
    let (placement, most) = (&plan.placement, most_gpus(plan));
    let mut gpus = Vec::new();
    if placement.device.gpus().is_some() {
        gpus = gpu::open(&placement.device, most, &|_| true, warnings)?;
    } else if placement.device == Device::Auto && plan.search.is_some() {
        let mut winners = Measured::load(warnings);
        winners.keep_winners(taxa, plan.is_replicate());
        if !winners.is_empty() {
            gpus = gpu::open(&Device::Auto, most, &|adapter| winners.has(adapter), warnings)?;
        }
    }
    let is_shared = matches!(placement.device, Device::CpuAndGpu(_));
    if placement.device.gpus().is_some_and(|asked| asked.len() > most) || (is_shared && most == 1) {
        warnings
            .add(WarningKind::UnusedSetting, "only replicates use several devices; a single search uses the first GPU");
    }
    if gpus.is_empty() && placement.precision != Precision::F32 {
        warnings.add(WarningKind::UnusedSetting, "--precision is for a GPU, and has no effect on the CPU");
    }
    Ok(gpus)
}

/// The seat of a job that has a GPU to itself, if it gets one.
pub(super) fn single_seat(plan: &Plan<'_>, taxa: usize, warnings: &mut Warnings) -> Result<Option<Seat>> {
    let Some(gpu) = open_gpus(plan, taxa, warnings)?.pop() else { return Ok(None) };
    let booking = Booking { has_tables: plan.search.is_some(), ..Booking::single(taxa, plan.placement.precision) };
    match Hub::seats(&gpu, &booking) {
        Ok(mut seats) => Ok(seats.pop()),
        Err(error) => {
            plan.placement.device.fall_back(error, warnings)?;
            Ok(None)
        }
    }
}

/// Tells a long job that `Auto` left on the CPU of a card that has not been measured. Looking for cards loads their
/// drivers, which take memory, so this comes after the job.
pub(crate) fn mention_cards(plan: &Plan<'_>, taxa: usize, searches: usize, warnings: &mut Warnings) {
    let is_long = (taxa * taxa).saturating_mul(searches) >= LONG_JOB_CELLS;
    if plan.placement.device != Device::Auto || !(is_long || (plan.is_replicate() && taxa >= LONG_BOOTSTRAP_TAXA)) {
        return;
    }
    let measured = Measured::load(warnings);
    let is_untried = |adapter: &Adapter| adapter.is_allotted && !adapter.is_software && !measured.covers(adapter, taxa);
    if let Some(card) = gpu::survey().adapters.into_iter().find(is_untried) {
        let message = format!(
            "{card} was not used; 'lsqtree bench --save --sizes {taxa}' measures it, and --device auto then takes it where it wins"
        );
        warnings.add(WarningKind::Device, message);
    }
}
