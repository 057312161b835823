//! How much memory a card has, and allocations that may fail without spoiling the device.

use super::device::Gpu;

/// Where the driver does not tell, an allocation that fails has to.
const ASSUMED_BYTES: usize = 8 << 30;

pub(super) fn size_of_card(adapter: &wgpu::Adapter) -> usize {
    let metal_limit = (adapter.get_info().backend == wgpu::Backend::Metal).then(|| adapter.limits().max_buffer_size);
    largest_heap(adapter).or(metal_limit).map_or(ASSUMED_BYTES, |bytes| bytes as usize)
}

/// Some drivers grant more than the card has and then page it over the bus, so a failed allocation is not enough.
#[cfg(not(target_vendor = "apple"))]
#[allow(unsafe_code, reason = "wgpu has no safe call for the size of a card")]
fn largest_heap(adapter: &wgpu::Adapter) -> Option<u64> {
    const DEVICE_LOCAL: u32 = 1;
    // SAFETY: the handles are those of a live adapter, and are only used for one query that changes nothing.
    let memory = unsafe {
        let adapter = adapter.as_hal::<wgpu::hal::api::Vulkan>()?;
        adapter.shared_instance().raw_instance().get_physical_device_memory_properties(adapter.raw_physical_device())
    };
    let heaps = memory.memory_heaps_as_slice().iter();
    heaps.filter(|heap| heap.flags.as_raw() & DEVICE_LOCAL != 0).map(|heap| heap.size).max()
}

#[cfg(target_vendor = "apple")]
fn largest_heap(_adapter: &wgpu::Adapter) -> Option<u64> {
    None
}

impl Gpu {
    /// Nothing if the device runs out of memory.
    pub(super) fn try_allocating<T>(&self, allocate: impl FnOnce() -> T) -> Option<T> {
        let scope = self.device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let allocated = allocate();
        if pollster::block_on(scope.pop()).is_none() {
            return Some(allocated);
        }
        drop(allocated);
        // Buffers are freed at the next wait. A fault shows at the next check.
        _ = self.wait();
        None
    }
}
