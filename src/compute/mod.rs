//! The heavy loops, on the CPU and on a GPU; the devices that run them; and the queue that hands them tasks.

pub mod backend;
pub mod cpu;
pub mod devices;
#[cfg_attr(not(feature = "gpu"), path = "no_gpu.rs")]
pub mod gpu;
pub mod hardware;
pub mod queue;
