//! OpenCL devices, and what a fork leaves of them.

use std::process;
use std::sync::OnceLock;

use pyo3::prelude::*;
use taskloom::Executor;
use taskloom_device::DeviceKind;
use taskloom_stream::{DeviceUse, Scheduler, Task, TaskGraph, TaskResult};

use crate::error;

/// The process that loaded the drivers. Their threads do not survive a fork.
static LOADER: OnceLock<u32> = OnceLock::new();

fn is_loader() -> bool {
    *LOADER.get_or_init(process::id) == process::id()
}

/// Refuses a graph that would wait for ever on a driver inherited from a parent.
pub(crate) fn check_fork(graph: &TaskGraph, scheduler: &Scheduler) -> TaskResult {
    let device_use = |task: &Task| task.task_type().device_use();
    let mut candidates = (graph.tasks().iter())
        .filter(|task| device_use(task) != DeviceUse::Never)
        .peekable();
    if candidates.peek().is_none() || is_loader() {
        return Ok(());
    }
    let devices = scheduler.devices()?;
    let has_gpu = (devices.iter()).any(|device| device.info().kind != DeviceKind::Cpu);
    let needs_device = |task: &&Task| {
        has_gpu || device_use(task) == DeviceUse::Required || task.device().is_some()
    };
    match candidates.find(needs_device) {
        Some(task) if !devices.is_empty() => Err(format!(
            "`{}` cannot use OpenCL, which was loaded before this process was forked; \
             start processes with the `spawn` method",
            task.name()
        )
        .into()),
        _ => Ok(()),
    }
}

/// The answers to UFO's `GpuNodeInfo`, in its order.
type Info = (u64, u64, u64, usize, String);

#[pyfunction]
pub(crate) fn devices(py: Python<'_>) -> PyResult<Vec<Info>> {
    is_loader();
    let executor = Executor::builder().workers(1).build().map_err(error)?;
    let devices = (py.detach(|| Scheduler::new(&executor).devices())).map_err(error)?;
    let infos = devices.iter().map(|device| {
        let info = device.info();
        (
            info.memory,
            info.max_buffer_bytes,
            info.local_memory,
            info.max_group_size,
            info.name.clone(),
        )
    });
    Ok(infos.collect())
}
