//! An open device: its limits, its pipelines, and the first fault that it reported.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::kernels::Kernel;
use super::recording::{ALIGNMENT, padded};
use crate::base::{Error, Result};
use crate::compute::hardware::{Adapter, Traffic};

/// Shaders index a buffer with 32 bits.
const MOST_BINDING: u64 = u32::MAX as u64;
/// Drivers kill a submission after about two seconds. So many pairs take a slow GPU under half of one.
const SUBMISSION_WORK: usize = 1 << 28;
/// A recording holds two loads of scratch space at once, and every device allows a buffer of twice this.
const MOST_SCRATCH: usize = 120 << 20;

/// Bytes of a large transfer that cross the bus at a time.
pub(super) const PIECE_BYTES: usize = 4 << 20;

/// What work is tiled to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// Bytes in one buffer.
    pub binding: usize,
    /// Workgroups in one dimension of a dispatch.
    pub workgroups: usize,
    /// Pairs that one submission may visit.
    pub work: usize,
    /// Bytes of working space for one dispatch; never more than `binding`.
    pub scratch: usize,
}

pub(crate) struct Gpu {
    pub adapter: Adapter,
    pub limits: Limits,
    /// Its own bytes, as far as its driver tells.
    pub memory: usize,
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pipelines: [OnceLock<(wgpu::ComputePipeline, wgpu::BindGroupLayout)>; Kernel::ALL.len()],
    fault: Arc<OnceLock<String>>,
    traffic: Mutex<Traffic>,
    /// While set, each dispatch runs alone, and its time is added to its kernel's.
    pub(super) profile: Mutex<Option<[f64; Kernel::ALL.len()]>>,
    /// A kernel, and a text in it to replace with another.
    #[cfg(test)]
    pub(super) sabotage: Option<(Kernel, [&'static str; 2])>,
}

impl Gpu {
    pub fn open(handle: &wgpu::Adapter, adapter: Adapter) -> Result<Self> {
        let offered = handle.limits();
        let largest = offered.max_storage_buffer_binding_size.min(offered.max_buffer_size).min(MOST_BINDING);
        let binding = largest as usize / ALIGNMENT * ALIGNMENT;
        let limits = Limits {
            binding,
            workgroups: offered.max_compute_workgroups_per_dimension.min(65_535) as usize,
            work: SUBMISSION_WORK,
            scratch: MOST_SCRATCH.min(binding),
        };
        // Small blocks, since a few large buffers are all that is allocated.
        let memory_hints = wgpu::MemoryHints::MemoryUsage;
        let descriptor = wgpu::DeviceDescriptor { required_limits: offered, memory_hints, ..Default::default() };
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
            memory: super::memory::size_of_card(handle),
            device,
            queue,
            pipelines: Default::default(),
            fault,
            traffic: Mutex::default(),
            profile: Mutex::default(),
            #[cfg(test)]
            sabotage: None,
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

    /// Waits for all that has been submitted.
    pub(super) fn wait(&self) -> Result<()> {
        // wgpu's own call panics if the device is lost.
        let device = self.device.as_core().expect("no device is a browser's");
        let outcome = self.waiting(|| device.poll(wgpu::wgt::PollType::wait_indefinitely()));
        outcome.map_err(|error| self.failure(&format!("the device was lost ({error})")))?;
        self.check()
    }

    pub(super) fn pipeline(&self, kernel: Kernel) -> &(wgpu::ComputePipeline, wgpu::BindGroupLayout) {
        let compile = || {
            let label = format!("{kernel:?}");
            let source = wgpu::ShaderSource::Wgsl(self.source(kernel).into());
            let module = self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(&label), source });
            let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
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
            });
            let layout = pipeline.get_bind_group_layout(0);
            (pipeline, layout)
        };
        self.pipelines[kernel as usize].get_or_init(|| self.waiting(compile))
    }

    pub(super) fn allocate(&self, bytes: usize, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        let size = padded(bytes) as u64;
        self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
    }

    /// A storage buffer of zeros.
    pub(super) fn storage(&self, bytes: usize) -> wgpu::Buffer {
        assert!(bytes <= self.limits.binding, "{bytes} bytes were not tiled to the limit of {}", self.limits.binding);
        self.allocate(bytes, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST)
    }

    /// Queues a write of `parts`, one after the other. The host holds them until the next submission has run.
    pub(super) fn write(&self, buffer: &wgpu::Buffer, offset: usize, parts: &[&[u8]]) {
        let bytes: usize = parts.iter().map(|part| part.len()).sum();
        self.count(|traffic| traffic.bytes_uploaded += bytes as u64);
        let size = wgpu::BufferSize::new(bytes as u64);
        // Without a view, the device has reported a fault.
        let Some(mut view) = size.and_then(|size| self.queue.write_buffer_with(buffer, offset as u64, size)) else {
            return;
        };
        let mut start = 0;
        for part in parts {
            view.slice(start..start + part.len()).copy_from_slice(part);
            start += part.len();
        }
    }

    /// Writes `data` and waits, so that no more than one piece of a large upload is staged at a time.
    pub(super) fn send<T: bytemuck::Pod>(&self, buffer: &wgpu::Buffer, offset: usize, data: &[T]) -> Result<()> {
        self.write(buffer, offset, &[bytemuck::cast_slice(data)]);
        self.check()?;
        self.queue.submit([]);
        self.wait()
    }

    /// A storage buffer that holds `data`.
    pub(super) fn upload<T: bytemuck::Pod>(&self, data: &[T]) -> Result<wgpu::Buffer> {
        let buffer = self.storage(size_of_val(data));
        for (number, piece) in bytemuck::cast_slice::<T, u8>(data).chunks(PIECE_BYTES).enumerate() {
            self.send(&buffer, number * PIECE_BYTES, piece)?;
        }
        Ok(buffer)
    }

    fn source(&self, kernel: Kernel) -> String {
        #[cfg(test)]
        if let Some((_, edit)) = self.sabotage.filter(|sabotage| sabotage.0 == kernel) {
            assert!(kernel.source().contains(edit[0]), "{kernel:?} has no '{}'", edit[0]);
            return kernel.source().replace(edit[0], edit[1]);
        }
        kernel.source()
    }
}
