//! Running a graph.
//!
//! `flow` holds the queues and decides what may run, `driver` runs it on the executor, and `stage`
//! calls the tasks. For runs across processes, `section` and `share` lay a graph out in other nodes.

mod confinement;
mod context;
mod devices;
mod driver;
mod flow;
mod node;
#[doc(hidden)]
pub mod private;
mod report;
mod section;
mod share;
mod stage;

use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use taskloom::Executor;
use taskloom_device::Device;

use confinement::Confinement;
pub use context::Context;
use context::Shared;
use driver::Run;
use node::{Nodes, Sorted};
pub use report::Report;
pub use share::Share;

use crate::{Error, Task, TaskGraph};

/// Stops a scheduler's run from another thread. Steps that have started end first.
#[derive(Clone, Debug, Default)]
pub struct Abort(Arc<AtomicBool>);

impl Abort {
    /// Stops the current run and refuses later ones, until [`reset`](Self::reset).
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Allows runs again.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Whether a stop was requested.
    pub fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// The flag behind the request, for a signal handler to set.
    pub fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.0)
    }
}

type Hook = dyn Fn(&Task) + Send + Sync;
type Warning = dyn Fn(&str) + Send + Sync;

/// Runs [`TaskGraph`]s on an executor.
#[derive(Clone)]
pub struct Scheduler {
    executor: Executor,
    devices: Option<Vec<Device>>,
    is_fixed: bool,
    tracing: bool,
    timestamps: bool,
    confinement: Option<Confinement>,
    abort: Abort,
    generated: Option<Arc<Hook>>,
    processed: Option<Arc<Hook>>,
    warning: Option<Arc<Warning>>,
}

impl Scheduler {
    /// A scheduler that deals the frames of device tasks to all devices in turn.
    pub fn new(executor: &Executor) -> Self {
        Self {
            executor: executor.clone(),
            devices: None,
            is_fixed: false,
            tracing: false,
            timestamps: false,
            confinement: None,
            abort: Abort::default(),
            generated: None,
            processed: None,
            warning: None,
        }
    }

    /// A scheduler that keeps each task on the device that it is [mapped](crate::Task::set_device)
    /// to, or else on the first that suits it.
    pub fn fixed(executor: &Executor) -> Self {
        Self {
            is_fixed: true,
            ..Self::new(executor)
        }
    }

    /// Uses these devices, instead of those that `UFO_DEVICE_TYPE` and `UFO_DEVICES` select.
    #[must_use]
    pub fn with_devices(self, devices: Vec<Device>) -> Self {
        Self {
            devices: Some(devices),
            ..self
        }
    }

    /// Keeps the times of every step, for [`Report::write_trace`].
    #[must_use]
    pub fn tracing(self, tracing: bool) -> Self {
        Self { tracing, ..self }
    }

    /// Gives each generated frame the metadata `ts`: microseconds since 1970.
    #[must_use]
    pub fn timestamps(self, timestamps: bool) -> Self {
        Self { timestamps, ..self }
    }

    /// Calls `generated` whenever a generator or a reductor has given a frame. It can be called on
    /// any thread, and on several at once.
    #[must_use]
    pub fn on_generated(self, generated: impl Fn(&Task) + Send + Sync + 'static) -> Self {
        Self {
            generated: Some(Arc::new(generated)),
            ..self
        }
    }

    /// Calls `processed` whenever a task has taken one frame of each input. It can be called on any
    /// thread, and on several at once.
    #[must_use]
    pub fn on_processed(self, processed: impl Fn(&Task) + Send + Sync + 'static) -> Self {
        Self {
            processed: Some(Arc::new(processed)),
            ..self
        }
    }

    /// Sends tasks' warnings to `warning` instead of standard error.
    #[must_use]
    pub fn on_warning(self, warning: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self {
            warning: Some(Arc::new(warning)),
            ..self
        }
    }

    /// The means to stop the runs of this scheduler and its clones.
    pub fn abort_handle(&self) -> Abort {
        self.abort.clone()
    }

    /// The devices that runs use.
    ///
    /// # Errors
    /// If `UFO_DEVICE_TYPE` or `UFO_DEVICES` is malformed or names a missing device.
    pub fn devices(&self) -> Result<Vec<Device>, Error> {
        self.devices
            .clone()
            .map_or_else(devices::from_environment, Ok)
    }

    /// Runs `graph` until every stream has ended.
    ///
    /// # Errors
    /// If the graph fails its [check](TaskGraph::check), a task fails, or the run is aborted.
    pub fn run(&self, graph: &TaskGraph) -> Result<Report, Error> {
        let start = Instant::now();
        let graph = Sorted::new(graph)?;
        let shared = Shared::new(self, None);
        let mut nodes = Nodes::new(&shared);
        for (task, producers) in graph.tasks.into_iter().zip(graph.producers) {
            let stage = nodes.stage(task, producers.len())?;
            nodes.add(stage, producers);
        }
        Run::new(&nodes, None).execute(start, |_, _| Ok(()))
    }

    fn warn(&self, message: &str) {
        match &self.warning {
            Some(warning) => warning(message),
            None => drop(writeln!(io::stderr(), "warning: {message}")),
        }
    }
}

impl fmt::Debug for Scheduler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scheduler")
            .field("is_fixed", &self.is_fixed)
            .finish_non_exhaustive()
    }
}
