//! An open device: its limits, its pipelines, and the first fault that it reported.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::kernels::Kernel;
use crate::error::{Error, Result};
use crate::hardware::{Adapter, Traffic};

/// Larger bindings would gain nothing, and make a single dispatch too long.
const MAX_BINDING: u64 = 128 << 20;

/// What work is tiled to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// Bytes in one buffer.
    pub binding: usize,
    /// Workgroups in one dimension of a dispatch.
    pub workgroups: usize,
}

pub(crate) struct Gpu {
    pub adapter: Adapter,
    pub limits: Limits,
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pipelines: [OnceLock<wgpu::ComputePipeline>; Kernel::ALL.len()],
    fault: Arc<OnceLock<String>>,
    traffic: Mutex<Traffic>,
    /// While set, each dispatch runs alone, and its time is added to its kernel's.
    pub(super) profile: Mutex<Option<[f64; Kernel::ALL.len()]>>,
}

impl Gpu {
    pub fn open(handle: &wgpu::Adapter, adapter: Adapter) -> Result<Self> {
        let offered = handle.limits();
        let limits = Limits {
            binding: offered.max_storage_buffer_binding_size.min(offered.max_buffer_size).min(MAX_BINDING) as usize,
            workgroups: offered.max_compute_workgroups_per_dimension.min(65_535) as usize,
        };
        let descriptor = wgpu::DeviceDescriptor { required_limits: offered, ..Default::default() };
        let (device, queue) = pollster::block_on(handle.request_device(&descriptor))
            .map_err(|error| Error::Device(format!("cannot open {adapter}: {error}")))?;
        // wgpu panics on an error that nobody handles, so every error is kept for the next check.
        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (fault.clone(), fault.clone());
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => "it ran out of memory".to_owned(),
                other => other.to_string().split_whitespace().collect::<Vec<_>>().join(" "),
            });
        }));
        device.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| format!("the device was lost ({reason:?}) {message}").trim().to_owned());
        });
        Ok(Self {
            adapter,
            limits,
            device,
            queue,
            pipelines: Default::default(),
            fault,
            traffic: Mutex::default(),
            profile: Mutex::default(),
        })
    }

    /// Fails if the device has reported a fault.
    pub(super) fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |fault| Err(self.failure(fault)))
    }

    /// The error for `cause`, unless the device gave an earlier one.
    pub(super) fn failure(&self, cause: &str) -> Error {
        Error::Device(format!("{} failed: {}", self.adapter, self.fault.get_or_init(|| cause.to_owned())))
    }

    pub fn traffic(&self) -> Traffic {
        *self.traffic.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn count(&self, update: impl FnOnce(&mut Traffic)) {
        update(&mut self.traffic.lock().unwrap_or_else(PoisonError::into_inner));
    }

    /// Runs a call that waits on the driver, and counts its time as the device's.
    pub(super) fn waiting<R>(&self, call: impl FnOnce() -> R) -> R {
        let started = std::time::Instant::now();
        let result = call();
        self.count(|traffic| traffic.device_seconds += started.elapsed().as_secs_f64());
        result
    }

    pub(super) fn pipeline(&self, kernel: Kernel) -> &wgpu::ComputePipeline {
        let compile = || {
            let label = format!("{kernel:?}");
            let source = wgpu::ShaderSource::Wgsl(kernel.source().into());
            let module = self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(&label), source });
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(&label),
                layout: None,
                module: &module,
                entry_point: None,
                // Kernels write their workgroup memory before they read it.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            })
        };
        self.pipelines[kernel as usize].get_or_init(|| self.waiting(compile))
    }

    pub(super) fn allocate(&self, bytes: usize, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        let size = bytes.max(64).next_multiple_of(16) as u64;
        self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
    }

    /// A storage buffer of zeros.
    pub(super) fn storage(&self, bytes: usize) -> wgpu::Buffer {
        assert!(bytes <= self.limits.binding, "{bytes} bytes were not tiled to the limit of {}", self.limits.binding);
        self.allocate(bytes, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST)
    }

    pub(super) fn write<T: bytemuck::Pod>(&self, buffer: &wgpu::Buffer, offset: usize, data: &[T]) {
        self.count(|traffic| traffic.bytes_uploaded += size_of_val(data) as u64);
        self.queue.write_buffer(buffer, offset as u64, bytemuck::cast_slice(data));
    }

    /// A storage buffer that holds `data`.
    pub(super) fn upload<T: bytemuck::Pod>(&self, data: &[T]) -> wgpu::Buffer {
        let buffer = self.storage(size_of_val(data));
        self.write(&buffer, 0, data);
        buffer
    }
}
