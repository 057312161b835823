//! Finds the GPUs that a scheduler gave this job. Vulkan ignores `CUDA_VISIBLE_DEVICES`, so its entries
//! are matched to adapters by PCI address.

use super::Adapter;

pub(super) struct Allotment {
    variable: &'static str,
    entries: Vec<String>,
    /// NVIDIA's index, UUID and PCI address of each GPU, where its tool is installed.
    listed: Vec<[String; 3]>,
}

impl Allotment {
    pub fn from_environment() -> Option<Self> {
        let variables = ["CUDA_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES"];
        let (variable, value) = variables.into_iter().find_map(|name| Some((name, std::env::var(name).ok()?)))?;
        let query = ["--query-gpu=index,uuid,pci.bus_id", "--format=csv,noheader"];
        let listing =
            std::process::Command::new("nvidia-smi").args(query).output().ok().filter(|output| output.status.success());
        Some(Self::new(
            variable,
            &value,
            &listing.map(|output| String::from_utf8_lossy(&output.stdout).into_owned()).unwrap_or_default(),
        ))
    }

    fn new(variable: &'static str, value: &str, listing: &str) -> Self {
        let fields = |line: &str| line.split(',').map(|field| field.trim().to_owned()).collect::<Vec<_>>();
        let entries =
            fields(value).into_iter().take_while(|entry| !["", "-1", "NoDevFiles"].contains(&entry.as_str())).collect();
        Self { variable, entries, listed: listing.lines().filter_map(|line| fields(line).try_into().ok()).collect() }
    }

    /// Marks the hardware adapters that were not given, or says which entry matches none.
    pub fn apply(&self, adapters: &mut [Adapter]) -> Result<(), String> {
        adapters.iter_mut().for_each(|adapter| adapter.is_allotted = adapter.is_software);
        for entry in &self.entries {
            let why = if entry.starts_with("MIG-") {
                "MIG slices have no Vulkan"
            } else {
                "no hardware adapter has its PCI address"
            };
            let index = self
                .find(entry, adapters)
                .ok_or_else(|| format!("cannot map '{entry}' of {} to an adapter: {why}", self.variable))?;
            adapters[index].is_allotted = true;
        }
        Ok(())
    }

    fn find(&self, entry: &str, adapters: &[Adapter]) -> Option<usize> {
        let mut hardware: Vec<&Adapter> = adapters.iter().filter(|adapter| !adapter.is_software).collect();
        if self.listed.is_empty() {
            // Schedulers number GPUs in the order of their addresses.
            hardware.sort_by_key(|adapter| &adapter.pci_address);
            return hardware.get(entry.parse::<usize>().ok()?).map(|adapter| adapter.index);
        }
        let [.., address] = self
            .listed
            .iter()
            .find(|[index, uuid, _]| index == entry || (entry.starts_with("GPU-") && uuid.starts_with(entry)))?;
        // The domain is written with four digits or with eight.
        let numbers = |address: &str| {
            address.split([':', '.']).map(|part| u32::from_str_radix(part, 16).ok()).collect::<Vec<_>>()
        };
        hardware.iter().find(|adapter| numbers(&adapter.pci_address) == numbers(address)).map(|adapter| adapter.index)
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Device, Survey};
    use super::*;

    const LISTING: &str = "0, GPU-aaaa-1, 00000000:3B:00.0\n1, GPU-bbbb-2, 00000000:AF:00.0\n";

    fn select(value: &str, listing: &str, device: &Device) -> (Result<Vec<usize>, String>, Vec<String>) {
        let adapter = |(index, address): (usize, &str)| Adapter {
            index,
            name: "card".into(),
            api: "Vulkan".into(),
            driver: String::new(),
            pci_address: address.into(),
            is_software: address.is_empty(),
            is_allotted: true,
        };
        let adapters = ["0000:3b:00.0", "0000:af:00.0", ""].into_iter().enumerate().map(adapter).collect();
        let survey = Survey::within(adapters, Some(Allotment::new("CUDA_VISIBLE_DEVICES", value, listing)));
        let mut notices = crate::warning::Warnings::default();
        let chosen = survey.select(device, &mut notices);
        let indices = chosen.map(|chosen| chosen.iter().map(|adapter| adapter.index).collect());
        (indices, crate::warning::messages(&notices.into_vec()))
    }

    #[test]
    fn indices_and_uuids_find_their_adapter() {
        for (value, listing) in
            [("1", LISTING), ("GPU-bbbb", LISTING), ("1", ""), ("0", "0, GPU-bbbb-2, 00000000:AF:00.0")]
        {
            assert_eq!(select(value, listing, &Device::Gpu(vec![])), (Ok(vec![1]), vec![]), "{value}");
        }
        assert_eq!(select("1,0", LISTING, &Device::Auto).0, Ok(vec![0, 1]));
    }

    #[test]
    fn a_job_never_takes_a_gpu_that_it_was_not_given() {
        assert_eq!(select("", LISTING, &Device::Auto), (Ok(vec![]), vec![]));
        let (chosen, notices) = select("MIG-1234", LISTING, &Device::Auto);
        assert!(chosen == Ok(vec![]) && notices[0].contains("MIG slices have no Vulkan"));
        assert!(select("7", LISTING, &Device::Gpu(vec![])).0.unwrap_err().contains("cannot map '7'"));
        assert!(select("1", LISTING, &Device::Gpu(vec![0])).1[0].contains("not among"));
    }
}
