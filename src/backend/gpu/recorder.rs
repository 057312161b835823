//! Records dispatches, submits them in short pieces, and waits once for all their results.

use super::device::Gpu;
use super::kernels::Kernel;
use crate::error::Result;

/// Pairs that one submission may visit. Drivers kill a submission after about two seconds; this many
/// take a slow GPU about a tenth of one.
pub(super) const SUBMISSION_WORK: usize = 1 << 26;

/// A result that [`Recorder::finish`] will bring back.
#[derive(Clone, Copy)]
pub(super) struct Ticket(usize);

pub(super) struct Recorder<'a> {
    pub gpu: &'a Gpu,
    encoder: Option<wgpu::CommandEncoder>,
    work: usize,
    stamps: wgpu::Buffer,
    submissions: u32,
    downloads: Vec<(wgpu::Buffer, usize)>,
}

/// The words of each result.
pub(super) struct Results(Vec<Vec<u32>>);

impl Results {
    pub fn get<T: bytemuck::Pod>(&self, ticket: Ticket) -> &[T] {
        bytemuck::cast_slice(&self.0[ticket.0])
    }
}

impl<'a> Recorder<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        Self { gpu, encoder: None, work: 0, stamps: gpu.storage(4), submissions: 0, downloads: Vec::new() }
    }

    pub fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        self.encoder.get_or_insert_with(|| self.gpu.device.create_command_encoder(&Default::default()))
    }

    /// Runs `groups` workgroups, which cost about as much as visiting `work` pairs. Binding 0 is a uniform
    /// with the `parameters`, and the `buffers` follow.
    pub fn dispatch(
        &mut self,
        kernel: Kernel,
        parameters: &[usize],
        buffers: &[&wgpu::Buffer],
        groups: usize,
        work: usize,
    ) {
        if self.work > 0 && self.work + work > SUBMISSION_WORK {
            self.submit();
        }
        self.work += work;
        let uniform =
            self.gpu.allocate(4 * parameters.len(), wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST);
        self.gpu.write(&uniform, 0, &parameters.iter().map(|&value| value as u32).collect::<Vec<u32>>());
        let (gpu, buffers) = (self.gpu, [&[&uniform], buffers].concat());
        if let Ok(Some(seconds)) = gpu.profile.lock().as_deref_mut() {
            self.drain();
            self.record(kernel, &buffers, groups);
            seconds[kernel as usize] += self.drain();
        } else {
            self.record(kernel, &buffers, groups);
        }
        self.gpu.count(|traffic| {
            traffic.dispatches += 1;
            traffic.invocations += (groups * kernel.workgroup_size()) as u64;
        });
    }

    fn record(&mut self, kernel: Kernel, buffers: &[&wgpu::Buffer], groups: usize) {
        let gpu = self.gpu;
        let pipeline = gpu.pipeline(kernel);
        let entries: Vec<_> = (buffers.iter().zip(0..))
            .map(|(buffer, binding)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        let layout = &pipeline.get_bind_group_layout(0);
        let group = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries });
        let rows = groups.div_ceil(gpu.limits.workgroups).max(1);
        let mut pass = self.encoder().begin_compute_pass(&Default::default());
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(groups.div_ceil(rows) as u32, rows as u32, 1);
    }

    fn stamp(&mut self) {
        let stamps = self.stamps.clone();
        self.record(Kernel::Stamp, &[&stamps], 1);
        self.submissions += 1;
    }

    fn submit(&mut self) {
        self.stamp();
        self.send();
    }

    /// Runs what has been recorded, and returns the seconds that it took. A fault shows in `finish`.
    pub fn drain(&mut self) -> f64 {
        let started = std::time::Instant::now();
        self.send();
        _ = self.gpu.device.poll(wgpu::PollType::wait_indefinitely());
        started.elapsed().as_secs_f64()
    }

    fn send(&mut self) {
        let commands = self.encoder.take().map(wgpu::CommandEncoder::finish);
        self.gpu.waiting(|| self.gpu.queue.submit(commands));
        self.work = 0;
    }

    /// Asks for the first `bytes` of a buffer, as they are after the dispatches so far.
    pub fn download(&mut self, buffer: &wgpu::Buffer, bytes: usize) -> Ticket {
        let staging = self.gpu.allocate(bytes, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
        self.encoder().copy_buffer_to_buffer(buffer, 0, &staging, 0, bytes as u64);
        self.gpu.count(|traffic| traffic.bytes_downloaded += bytes as u64);
        self.downloads.push((staging, bytes));
        Ticket(self.downloads.len() - 1)
    }

    pub fn finish(mut self) -> Result<Results> {
        let gpu = self.gpu;
        self.stamp();
        let stamps = self.download(&self.stamps.clone(), 4);
        self.send();
        gpu.check()?;
        // A failed mapping shows when its range is asked for.
        self.downloads.iter().for_each(|(staging, _)| staging.map_async(wgpu::MapMode::Read, .., |_| {}));
        gpu.count(|traffic| traffic.waits += 1);
        gpu.waiting(|| gpu.device.poll(wgpu::PollType::wait_indefinitely()))
            .map_err(|error| gpu.failure(&error.to_string()))?;
        gpu.check()?;
        let read = |(staging, bytes): &(wgpu::Buffer, usize)| match staging.get_mapped_range(..) {
            Ok(view) => Ok(bytemuck::pod_collect_to_vec(&view[..*bytes])),
            Err(error) => Err(gpu.failure(&error.to_string())),
        };
        let results = Results(self.downloads.iter().map(read).collect::<Result<_>>()?);
        if results.get::<u32>(stamps) != [self.submissions] {
            return Err(gpu.failure("the driver dropped a submission"));
        }
        Ok(results)
    }
}
