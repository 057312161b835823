//! The heavy loops, on the CPU and on a GPU; the devices that run them; and the queue that hands them tasks.

pub mod backend;
pub mod cpu;
pub mod devices;
#[cfg_attr(not(feature = "gpu"), path = "no_gpu.rs")]
pub mod gpu;
pub mod hardware;
pub mod queue;

// The names that the later rooms use most.
pub(crate) use self::backend::{
    Backend, Booking, Move, Place, Refit, Regional, Resident, RoamCriterion, Stem, Sweep, Term,
};
pub(crate) use self::cpu::Cpu;
pub(crate) use self::gpu::{Gpu, Hub, Seat};
pub(crate) use self::hardware::{Adapter, Device, Precision, Traffic};
