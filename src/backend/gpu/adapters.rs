//! Finding adapters, and choosing the ones that a run may use.

use std::sync::Arc;

use super::Gpu;
use crate::error::{Error, Result};
use crate::hardware::{Adapter, Device, Survey};
use crate::warning::Warnings;

fn enumerate() -> Vec<wgpu::Adapter> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.flags = wgpu::InstanceFlags::empty();
    descriptor.backends = wgpu::Backends::PRIMARY;
    let instance = wgpu::Instance::new(descriptor);
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY));
    adapters
        .retain(|adapter| adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS));
    adapters.sort_by_key(|adapter| {
        let info = adapter.get_info();
        let kind = match info.device_type {
            wgpu::DeviceType::DiscreteGpu => 0,
            wgpu::DeviceType::Cpu => 2,
            _ => 1,
        };
        (kind, info.device_pci_bus_id)
    });
    adapters
}

fn describe((index, adapter): (usize, &wgpu::Adapter)) -> Adapter {
    let info = adapter.get_info();
    Adapter {
        index,
        name: info.name,
        api: format!("{:?}", info.backend),
        driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
        pci_address: info.device_pci_bus_id,
        is_software: info.device_type == wgpu::DeviceType::Cpu,
        is_allotted: true,
    }
}

fn survey_of(adapters: &[wgpu::Adapter]) -> Survey {
    Survey::new(adapters.iter().enumerate().map(describe).collect())
}

pub(crate) fn survey() -> Survey {
    survey_of(&enumerate())
}

/// Opens up to `most` of the adapters that `device` asks for. `Auto` may get none, and never fails.
pub(crate) fn open(device: &Device, most: usize, notices: &mut Warnings) -> Result<Vec<Arc<Gpu>>> {
    let adapters = enumerate();
    let chosen = survey_of(&adapters).select(device, notices).map_err(Error::Device)?;
    let opened = chosen.into_iter().take(most).map(|chosen| Gpu::open(&adapters[chosen.index], chosen).map(Arc::new));
    opened.collect::<Result<_>>().or_else(|error| device.fall_back(error, notices).map(|()| Vec::new()))
}
