//! Launching one kernel.

use taskloom_device::{Arg, Device, DeviceGraph, Kernel, WorkSize};
use taskloom_stream::TaskResult;

/// Runs `kernel` to its end.
///
/// # Safety
/// With these arguments, the kernel must stay within its buffers and write only to those that are
/// passed for writing.
#[allow(unsafe_code)]
pub(super) unsafe fn launch(
    device: Device,
    kernel: &Kernel,
    size: impl Into<WorkSize>,
    args: impl IntoIterator<Item = Arg>,
) -> TaskResult {
    let mut graph = DeviceGraph::new(device);
    // SAFETY: the caller vouches for the kernel.
    unsafe { graph.kernel(kernel, size, args) };
    Ok(graph.run()?)
}
