//! Explains why no hardware GPU was found.

use std::path::{Path, PathBuf};

const LIBRARY_FOLDERS: [&str; 6] =
    ["/usr/lib/x86_64-linux-gnu", "/usr/lib/aarch64-linux-gnu", "/usr/lib64", "/usr/lib", "/usr/local/lib", "/lib64"];
const DRIVER_FOLDERS: [&str; 3] = ["/usr/share/vulkan/icd.d", "/etc/vulkan/icd.d", "/usr/local/share/vulkan/icd.d"];

pub(super) fn absence(has_software_adapter: bool) -> String {
    if !cfg!(feature = "gpu") {
        return "this build of lsqtree leaves out the gpu feature".into();
    }
    if !cfg!(target_os = "linux") {
        return "the system offers no GPU with compute shaders; update its graphics driver".into();
    }
    let extra = std::env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
    let mut folders = LIBRARY_FOLDERS.iter().map(PathBuf::from).chain(std::env::split_paths(&extra));
    if !has_software_adapter && !folders.any(|folder| folder.join("libvulkan.so.1").exists()) {
        return "the Vulkan loader, libvulkan.so.1, is missing; install libvulkan1 (Debian) or vulkan-loader (Red Hat)"
            .into();
    }
    let chosen =
        ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"].into_iter().find_map(|name| Some((name, std::env::var(name).ok()?)));
    if let Some((name, value)) = chosen {
        return format!(
            "{name} limits the Vulkan drivers to '{value}', which gives no hardware adapter; correct it or unset it"
        );
    }
    let files = DRIVER_FOLDERS.iter().filter_map(|folder| std::fs::read_dir(folder).ok()).flatten().flatten();
    let drivers: Vec<String> = files.map(|file| file.file_name().to_string_lossy().into_owned()).collect();
    let has_nvidia_driver = drivers.iter().any(|name| name.contains("nvidia"));
    let cause = if Path::new("/dev/nvidiactl").exists() && !has_nvidia_driver {
        "there is an NVIDIA GPU, but its Vulkan driver file nvidia_icd.json is missing; \
         in a container, set NVIDIA_DRIVER_CAPABILITIES=compute,graphics,utility or bind that file in"
    } else if drivers.is_empty() {
        "no Vulkan driver is installed; install the vendor's, or mesa-vulkan-drivers (Debian)"
    } else {
        "no installed Vulkan driver finds a GPU; check that there is one and that this job may use it"
    };
    cause.into()
}
