//! Which devices a run has, and which of them each task gets.

use taskloom_device::{Device, DeviceKind};

use crate::{DeviceUse, Error, ErrorKind, Task};

fn refusal(message: String) -> Error {
    Error::new(ErrorKind::Device, message)
}

/// The devices that `UFO_DEVICE_TYPE` and `UFO_DEVICES` select.
pub(super) fn from_environment() -> Result<Vec<Device>, Error> {
    let variable = |name| {
        std::env::var(name)
            .ok()
            .filter(|value| !value.trim().is_empty())
    };
    // A machine without a driver simply has no devices.
    let all = Device::all().unwrap_or_default();
    let kinds: Vec<_> = all.iter().map(|device| device.info().kind).collect();
    let chosen = select(
        &kinds,
        variable("UFO_DEVICE_TYPE").as_deref(),
        variable("UFO_DEVICES").as_deref(),
    )?;
    Ok(chosen.into_iter().map(|index| all[index]).collect())
}

/// Indices into `kinds`. By default those of GPUs and accelerators, or all if there are none.
fn select(
    kinds: &[DeviceKind],
    types: Option<&str>,
    indices: Option<&str>,
) -> Result<Vec<usize>, Error> {
    let parse = |name: &str| match name.trim().to_lowercase().as_str() {
        "cpu" => Ok(DeviceKind::Cpu),
        "gpu" => Ok(DeviceKind::Gpu),
        "acc" => Ok(DeviceKind::Accelerator),
        _ => Err(refusal(format!(
            "UFO_DEVICE_TYPE must list cpu, gpu or acc, not `{name}`"
        ))),
    };
    let wanted = match types {
        Some(types) => types.split(',').map(parse).collect::<Result<_, _>>()?,
        None if kinds.iter().all(|&kind| kind == DeviceKind::Cpu) => vec![DeviceKind::Cpu],
        None => vec![DeviceKind::Gpu, DeviceKind::Accelerator],
    };
    let matching: Vec<_> = (0..kinds.len())
        .filter(|&index| wanted.contains(&kinds[index]))
        .collect();
    let Some(indices) = indices else {
        return Ok(matching);
    };
    let pick = |index: &str| {
        let device = index
            .trim()
            .parse()
            .ok()
            .and_then(|index: usize| matching.get(index));
        device.copied().ok_or_else(|| {
            refusal(format!(
                "UFO_DEVICES names device `{index}`, but there are {}",
                matching.len()
            ))
        })
    };
    indices.split(',').map(pick).collect()
}

/// The devices on which `task` runs; none for the host.
pub(super) fn assign(
    task: &Task,
    devices: &[Device],
    is_fixed: bool,
) -> Result<Vec<Device>, Error> {
    let device_use = task.task_type().device_use();
    if device_use == DeviceUse::Never {
        return Ok(Vec::new());
    }
    if let Some(index) = task.device().filter(|_| is_fixed) {
        let missing = || {
            refusal(format!(
                "`{}` is mapped to device {index}, but there are {}",
                task.name(),
                devices.len()
            ))
        };
        return Ok(vec![*devices.get(index).ok_or_else(missing)?]);
    }
    if device_use == DeviceUse::Required && devices.is_empty() {
        return Err(refusal(format!(
            "`{}` needs an OpenCL device; install a driver, or check UFO_DEVICE_TYPE",
            task.name()
        )));
    }
    // A task's own code is faster on the CPU than its kernel is.
    let suits = |device: &Device| {
        device_use == DeviceUse::Required || device.info().kind != DeviceKind::Cpu
    };
    Ok(devices
        .iter()
        .copied()
        .filter(suits)
        .take(if is_fixed { 1 } else { usize::MAX })
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use DeviceKind::{Cpu, Gpu};

    #[test]
    fn variables_select_by_type_and_then_by_index() {
        let kinds = [Cpu, Gpu, Gpu, Gpu];
        assert_eq!(select(&kinds, None, None).unwrap(), [1, 2, 3]);
        assert_eq!(select(&kinds, None, Some("0,2")).unwrap(), [1, 3]);
        assert_eq!(select(&kinds, Some("cpu,gpu"), Some("0")).unwrap(), [0]);
        assert_eq!(select(&[Cpu], None, None).unwrap(), [0]);
        assert!(select(&kinds, Some("fpga"), None).is_err());
        assert!(select(&kinds, None, Some("3")).is_err());
    }
}
