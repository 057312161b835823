//! How many replicates run at once, and where: on the CPU's cores, or at the seats of one or more GPUs.

use std::sync::Arc;

use super::replicate::Recipe;
use crate::backend::gpu::{Gpu, Hub, Seat};
use crate::error::Result;
use crate::memory;
use crate::run::placement::open_gpus;
use crate::warning::{WarningKind, Warnings};

/// Below this many taxa, `Auto` leaves a bootstrap on the CPU.
const AUTO_GPU_TAXA: usize = 1000;
/// Bytes of matrices that a batch keeps on one GPU, and the most replicates that it has.
const GPU_BATCH_BYTES: usize = 256 << 20;
const MAX_GPU_BATCH: usize = 256;
/// The share of the available memory that replicates in progress may take.
const MEMORY_SHARE: f64 = 0.7;
/// What is taken to be available where the system does not tell.
const ASSUMED_MEMORY: f64 = 8e9;

pub(super) struct Places {
    /// None if the CPU does the work.
    pub gpus: Vec<Arc<Gpu>>,
    /// One entry for each worker: its seat at a GPU, or none.
    pub seats: Vec<Option<Seat>>,
}

impl Places {
    /// `tasks` and `batch` limit the workers, where they are known.
    pub fn new(
        recipe: &Recipe<'_>,
        taxa: usize,
        tasks: Option<usize>,
        batch: Option<usize>,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let needs = recipe.plan.needs(true);
        needs.check(taxa)?;
        let affordable = MEMORY_SHARE * memory::available().unwrap_or(ASSUMED_MEMORY) / needs.bytes(taxa);
        let most = (affordable as usize).min(tasks.unwrap_or(usize::MAX)).max(1);
        let placement = &recipe.plan.placement;
        let gpus = open_gpus(placement, taxa >= AUTO_GPU_TAXA, usize::MAX, warnings)?;
        if !gpus.is_empty() {
            let fitting =
                (GPU_BATCH_BYTES / (taxa * taxa * placement.precision.bytes_a_pair())).clamp(1, MAX_GPU_BATCH);
            let each = batch.unwrap_or(fitting).min(most.div_ceil(gpus.len()));
            match seats(recipe, &gpus, taxa, each, warnings) {
                Ok(seats) => return Ok(Self { gpus, seats }),
                Err(error) => placement.device.fall_back(error, warnings)?,
            }
        }
        let workers = rayon::current_num_threads().min(batch.unwrap_or(usize::MAX)).min(most);
        Ok(Self { gpus: Vec::new(), seats: (0..workers).map(|_| None).collect() })
    }
}

fn seats(
    recipe: &Recipe<'_>,
    gpus: &[Arc<Gpu>],
    taxa: usize,
    each: usize,
    warnings: &mut Warnings,
) -> Result<Vec<Option<Seat>>> {
    let mut planes = None;
    if let Some(estimator) = recipe.estimator {
        planes = estimator.countable_planes(&estimator.sites);
        if planes.is_none() {
            let message = format!("distances under the model {:?} are computed only on the CPU", estimator.model);
            warnings.add(WarningKind::Device, message);
        }
    }
    let mut seats = Vec::new();
    for gpu in gpus {
        seats.extend(
            Hub::seats(gpu, taxa, each, recipe.plan.placement.precision, planes.as_ref())?.into_iter().map(Some),
        );
    }
    Ok(seats)
}
