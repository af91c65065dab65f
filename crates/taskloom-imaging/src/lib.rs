//! Image formats and the standard tasks of Taskloom's [stream engine](taskloom_stream).
//!
//! ```
//! use taskloom::Executor;
//! use taskloom_imaging::Memory;
//! use taskloom_stream::{Scheduler, TaskGraph};
//!
//! let result = Memory::new(vec![0.0; 4]);
//! let line = format!(
//!     "dummy-data width=2 height=2 ! calculate expression='x * x' ! memory-out pointer={} max-size=16",
//!     result.pointer(),
//! );
//! let graph = TaskGraph::parse(&line, &taskloom_imaging::registry())?;
//! Scheduler::new(&Executor::new()).run(&graph)?;
//! assert_eq!(result.to_vec(), [0.0, 1.0, 4.0, 9.0]);
//! # Ok::<(), taskloom_stream::Error>(())
//! ```
//!
//! The feature `hdf5` adds that format, and links the system's HDF5 library.

mod expression;
mod format;
mod memory;
mod tasks;

use taskloom_stream::Registry;

pub use memory::Memory;

/// The standard tasks, except for those that [run users' kernels](add_kernel_tasks).
pub fn registry() -> Registry {
    let mut registry = Registry::new();
    tasks::STANDARD.iter().for_each(|task| registry.add(task()));
    registry
}

/// Adds `opencl` and `opencl-reduce`, which run the OpenCL code that a graph names.
///
/// # Safety
/// Such code is not checked, and on some devices it shares the process's memory. The kernels of
/// every graph built from `registry` must stay within their buffers, and must not write to inputs.
#[allow(unsafe_code)]
pub unsafe fn add_kernel_tasks(registry: &mut Registry) {
    tasks::KERNELS.iter().for_each(|task| registry.add(task()));
}

/// Locks a mutex whose contents stay consistent when a holder panics.
fn lock<T: ?Sized>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}
