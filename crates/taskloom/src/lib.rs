//! Task graphs with loops, branches and typed data, on a work-stealing executor.
//!
//! Build a [`Graph`] once and run it on an [`Executor`] as often as you like. Tasks may borrow
//! locals, and exchange data through [slots](Graph::slot) without locks. A wrong graph is an
//! [`Error`] that names the tasks, where other runtimes hang or race.
//!
//! ```
//! use taskloom::{Executor, Graph};
//!
//! let mut graph = Graph::new();
//! let (a, b, product) = (graph.slot(0), graph.slot(0), graph.slot(0));
//! graph.task_with(a.write(), |a| *a = 2);
//! graph.task_with(b.write(), |b| *b = 3);
//! graph.task_with((a.read(), b.read(), product.write()), |(a, b, product)| *product = a * b);
//!
//! Executor::new().run(&mut graph)?;
//! assert_eq!(graph[product], 6);
//! # Ok::<(), taskloom::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | order tasks | [`Graph::task`], [`Graph::precede`] |
//! | pass data | [`Graph::slot`], [`Graph::task_with`] |
//! | loop and branch | [`Graph::repeat_while`], [`Graph::if_else`], [`Graph::condition`] |
//! | handle failure | [`Graph::try_task`], [`Error`], [`RunOptions::keep_going`] |
//! | run without blocking, or cancel | [`Executor::submit`], [`CancelToken`] |
//! | find work while running | [`Graph::subflow`], [`Graph::runtime_task`] |
//! | compose graphs | [`Graph::module`], [`SharedGraph`] |
//! | work without a graph | [`Executor::join`], [`Executor::scope`], [`Executor::spawn`] |
//! | loop, reduce, scan and sort in parallel | [`Executor::parallel`], [`Graph::parallel_task`] |
//! | process a stream in stages | [`TypedPipeline`], [`Pipeline`] |
//! | share a scarce resource | [`Semaphore`], [`Priority`] |
//! | meet the outside world | [`Graph::future`], [`Graph::local_task`], [`RunOptions::deadline`], [`RunOptions::every`] |
//! | draw a graph | [`Graph::dot`] |
//! | see where the time goes | [`Profiler`], [`Observer`] |

mod algorithm;
mod draft_file;
mod error;
mod executor;
mod graph;
mod observe;
mod pipeline;
mod plan;
mod prefetch;
mod priority;
mod semaphore;
mod sync;
mod unwind;

pub use algorithm::{Integer, Items, Parallel, Partitioner, Scan, Steps};
pub use error::{BoxError, Error, ErrorKind};
pub use executor::{
    CancelToken, Executor, ExecutorBuilder, JoinHandle, Overrun, RunHandle, RunOptions, Scope,
    SpawnBuilder, is_cancelled,
};
pub use graph::{
    Access, Graph, Module, Runtime, SharedGraph, SharedGraphGuard, Slot, SlotRead, SlotWrite,
    Subflow, Task, TaskEdit, TaskKind, TaskOutput,
};
pub use observe::{Observer, ObserverId, Profiler, TaskOrigin, TaskView};
pub use pipeline::{Admission, Outputs, Pipeline, Token, TypedPipeline};
pub use priority::Priority;
pub use semaphore::Semaphore;

/// What Taskloom's other crates of exactly the same version use. Not stable.
#[doc(hidden)]
pub mod __private {
    pub use crate::draft_file::DraftFile;

    /// Reading profiles, which the recorder also does to make JSON and summaries.
    pub mod profile {
        pub use crate::observe::format::*;
        pub use crate::observe::report::*;
    }
}

/// Runs the snippets of the manual as tests.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
#[doc = include_str!("../../../docs/guide.md")]
#[doc = include_str!("../../../docs/dynamic.md")]
#[doc = include_str!("../../../docs/algorithms.md")]
struct Manual;
