//! Timings of single kernels and of the device's memory, for benchmarks.

use super::device::Gpu;
use super::kernels::Kernel;
use super::recorder::Recorder;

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

    /// Bytes read and written a second, in copies between large buffers.
    pub fn bandwidth(&self) -> f64 {
        const COPIES: usize = 4;
        let bytes = self.limits.binding / 16 * 16;
        let (buffers, mut recorder) = ([self.storage(bytes), self.storage(bytes)], Recorder::new(self));
        let mut time = || {
            (0..COPIES).for_each(|copy| {
                recorder.encoder().copy_buffer_to_buffer(&buffers[copy % 2], 0, &buffers[1 - copy % 2], 0, bytes as u64)
            });
            recorder.drain()
        };
        (2 * COPIES * bytes) as f64 / time().min(time()).min(time())
    }
}
