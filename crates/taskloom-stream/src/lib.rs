//! Streams of image frames through graphs of tasks, on the [Taskloom](taskloom) executor.
//!
//! This crate is the engine. The standard tasks are in `taskloom-imaging`. A task of your own is a
//! [`settings!`] declaration, one of four traits, and a line that registers it:
//!
//! ```
//! use taskloom_stream::{Context, Frame, Processor, Registry, TaskResult, TaskType, settings};
//!
//! settings! {
//!     /// Multiplies every value.
//!     struct Gain: "gain" {
//!         /// What to multiply by.
//!         factor: f32 = 1.0, 0.0..=100.0;
//!     }
//! }
//!
//! impl Processor for Gain {
//!     fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
//!         cx.map(&inputs[0], |value| value * self.factor)
//!     }
//! }
//!
//! let mut registry = Registry::new();
//! registry.add(TaskType::processor(1, |gain: Gain, _| Ok(gain)));
//! let gain = registry.task("gain")?;
//! gain.set("factor", 2.5)?;
//! assert!(gain.set("factor", -1).is_err());
//! # Ok::<(), taskloom_stream::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | write a task | [`Generator`], [`Processor`], [`Reductor`], [`Sink`], [`Context`] |
//! | build a graph | [`TaskGraph::connect`], [`TaskGraph::parse`], [`TaskGraph::from_json`] |
//! | run it | [`Scheduler`] |
//! | ship tasks in a shared library | [`plugin!`], [`Registry::load_plugins`] |

mod error;
mod frame;
mod graph;
mod plugin;
mod run;
mod task;

pub use error::{Error, ErrorKind, TaskResult};
pub use frame::{Frame, FrameMut, Layout, Shape};
pub use graph::{Edge, TaskGraph};
#[doc(hidden)]
pub use plugin::Export as __Export;
#[doc(hidden)]
pub use run::private as __private;
pub use run::{Abort, Context, Report, Scheduler, Share};
pub use task::{
    Choice, DeviceUse, Generator, Processor, Property, PropertyType, Reductor, Registry, Role,
    Settings, Sink, Task, TaskType, Value, ValueKind,
};

/// Locks a mutex whose contents stay consistent when a holder panics.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/plugins.md")]
struct Manual;
