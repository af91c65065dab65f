//! Finding the devices and their limits.

use opencl3::command_queue::CL_QUEUE_OUT_OF_ORDER_EXEC_MODE_ENABLE;
use opencl3::device::{self as cl, Device};
use opencl3::error_codes::{CL_PLATFORM_NOT_FOUND_KHR, ClError, DLOPEN_RUNTIME_LOAD_FAILED};
use opencl3::platform::{Platform, get_platforms};

use super::{Doing, Health};
use crate::error::{Error, ErrorKind, Result};
use crate::{DeviceInfo, DeviceKind};

/// A device that has not been opened.
pub(crate) struct Hardware {
    pub(super) device: Device,
    pub(crate) info: DeviceInfo,
    pub(super) health: Health,
}

/// The usable devices of all platforms, of which there is at least one.
pub(crate) fn discover() -> Result<Vec<Hardware>> {
    const NO_LOADER: &str = "the OpenCL library is not installed; install your GPU's driver, or \
                             PoCL to run on the CPU (Debian: ocl-icd-libopencl1, pocl-opencl-icd)";
    const NO_DRIVER: &str = "no driver offers one; install your GPU's driver, or PoCL to run on \
                             the CPU (Debian: pocl-opencl-icd)";
    let none = |why: &str| Error::new(ErrorKind::NoDevice, format!("no OpenCL device: {why}"));

    let platforms = match get_platforms() {
        Err(ClError(DLOPEN_RUNTIME_LOAD_FAILED)) => return Err(none(NO_LOADER)),
        Err(ClError(CL_PLATFORM_NOT_FOUND_KHR)) => Vec::new(),
        other => other.doing("list the OpenCL platforms")?,
    };
    // One broken driver must not hide the devices of the others.
    let (mut found, mut refusals) = (Vec::new(), Vec::new());
    for platform in platforms {
        let ids = platform.get_devices(cl::CL_DEVICE_TYPE_ALL);
        let ids = ids.doing("list a platform's devices");
        let ids = ids.map_err(|error| refusals.push(error.to_string()));
        for device in ids.into_iter().flatten().map(Device::new) {
            match examine(&platform, &device).doing("query a device") {
                Ok(Ok(info)) => found.push(Hardware {
                    device,
                    info,
                    health: Health::default(),
                }),
                Ok(Err(refusal)) => refusals.push(refusal),
                Err(error) => refusals.push(error.to_string()),
            }
        }
    }
    match (found.is_empty(), refusals.is_empty()) {
        (false, _) => Ok(found),
        (true, true) => Err(none(NO_DRIVER)),
        (true, false) => Err(none(&refusals.join("; "))),
    }
}

/// Describes a device, or says why it cannot be used.
fn examine(platform: &Platform, device: &Device) -> opencl3::Result<Result<DeviceInfo, String>> {
    let (name, version) = (device.name()?.trim().to_owned(), device.version()?);
    if version.starts_with("OpenCL 1.0") || version.starts_with("OpenCL 1.1") {
        return Ok(Err(format!("{name} has {version}, and 1.2 is needed")));
    }
    if !device.available()? || !device.compiler_available()? {
        return Ok(Err(format!("{name} is unavailable or has no compiler")));
    }
    if device.endian_little()? != cfg!(target_endian = "little") {
        return Ok(Err(format!("{name} differs from the host in byte order")));
    }
    let kind = match device.dev_type()? {
        bits if bits & cl::CL_DEVICE_TYPE_GPU != 0 => DeviceKind::Gpu,
        bits if bits & cl::CL_DEVICE_TYPE_CPU != 0 => DeviceKind::Cpu,
        _ => DeviceKind::Accelerator,
    };
    let sides = device.max_work_item_sizes()?;
    let queues = device.queue_on_host_properties()?;
    Ok(Ok(DeviceInfo {
        name,
        kind,
        vendor: device.vendor()?.trim().to_owned(),
        platform: platform.name()?.trim().to_owned(),
        version: version.trim().to_owned(),
        driver_version: device.driver_version()?.trim().to_owned(),
        compute_units: device.max_compute_units()?,
        address_bits: device.address_bits()?,
        memory: device.global_mem_size()?,
        max_buffer_bytes: device.max_mem_alloc_size()?,
        max_constant_bytes: device.max_constant_buffer_size()?,
        local_memory: device.local_mem_size()?,
        max_group_size: device.max_work_group_size()?,
        max_group_sides: std::array::from_fn(|axis| sides.get(axis).copied().unwrap_or(1)),
        has_f64: device.double_fp_config().is_ok_and(|config| config != 0),
        has_out_of_order_queues: queues & CL_QUEUE_OUT_OF_ORDER_EXEC_MODE_ENABLE != 0,
    }))
}
