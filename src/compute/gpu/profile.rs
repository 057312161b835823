//! Timings of single kernels and of the device's memory, for benchmarks.

use super::device::Gpu;
use super::kernels::Kernel;

impl Gpu {
    /// Runs `work` with a wait after every dispatch, and returns the seconds that each kernel took.
    pub fn time_kernels(&self, work: impl FnOnce()) -> Vec<(String, f64)> {
        let swap =
            |times| self.profile.lock().map(|mut profile| std::mem::replace(&mut *profile, times)).ok().flatten();
        swap(Some(Default::default()));
        work();
        let timed = Kernel::ALL.iter().zip(swap(None).unwrap_or_default()).filter(|(_, seconds)| *seconds > 0.0);
        timed.map(|(kernel, seconds)| (format!("{kernel:?}"), seconds)).collect()
    }

    pub(super) fn is_profiled(&self) -> bool {
        self.profile.lock().is_ok_and(|profile| profile.is_some())
    }

    pub(super) fn add_kernel_time(&self, kernel: Kernel, seconds: f64) {
        if let Ok(Some(times)) = self.profile.lock().as_deref_mut() {
            times[kernel as usize] += seconds;
        }
    }

    /// Bytes read and written a second, in copies between large buffers. It is zero if the device fails.
    pub fn bandwidth(&self) -> f64 {
        const COPIES: usize = 4;
        let bytes = self.limits.scratch;
        let Some(buffers) = self.try_allocating(|| [self.storage(bytes), self.storage(bytes)]) else { return 0.0 };
        let time = || {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            for copy in 0..COPIES {
                encoder.copy_buffer_to_buffer(&buffers[copy % 2], 0, &buffers[1 - copy % 2], 0, bytes as u64);
            }
            let started = std::time::Instant::now();
            self.queue.submit([encoder.finish()]);
            self.wait().map_or(f64::INFINITY, |()| started.elapsed().as_secs_f64())
        };
        (2 * COPIES * bytes) as f64 / time().min(time()).min(time())
    }
}
