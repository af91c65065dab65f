//! Running a graph.
//!
//! `flow` holds the queues and decides what may run, `driver` runs it on the executor, and `stage`
//! calls the tasks.

mod context;
mod devices;
mod driver;
mod flow;
mod report;
mod stage;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use taskloom::Executor;
use taskloom_device::Device;

pub use context::Context;
use context::Shared;
use driver::Run;
use flow::Flow;
pub use report::Report;
use stage::Stage;

use crate::{DeviceUse, Error, ErrorKind, TaskGraph, lock};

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

type Warning = dyn Fn(&str) + Send + Sync;

/// Runs [`TaskGraph`]s on an executor.
#[derive(Clone)]
pub struct Scheduler {
    executor: Executor,
    devices: Option<Vec<Device>>,
    is_fixed: bool,
    tracing: bool,
    timestamps: bool,
    abort: Abort,
    progress: Option<Arc<dyn Fn(u64) + Send + Sync>>,
    generated: Option<Arc<dyn Fn() + Send + Sync>>,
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
            abort: Abort::default(),
            progress: None,
            generated: None,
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
    pub fn with_devices(self, devices: Vec<Device>) -> Self {
        Self {
            devices: Some(devices),
            ..self
        }
    }

    /// Keeps the times of every step, for [`Report::write_trace`].
    pub fn tracing(self, tracing: bool) -> Self {
        Self { tracing, ..self }
    }

    /// Gives each generated frame the metadata `ts`: microseconds since 1970.
    pub fn timestamps(self, timestamps: bool) -> Self {
        Self { timestamps, ..self }
    }

    /// Calls `progress` on a worker with the count of frames so far, whenever a sink has taken one.
    pub fn on_progress(self, progress: impl Fn(u64) + Send + Sync + 'static) -> Self {
        Self {
            progress: Some(Arc::new(progress)),
            ..self
        }
    }

    /// Calls `generated` on a worker whenever a generator has given a frame. That shows progress
    /// while a task such as an average keeps frames from the sinks.
    pub fn on_generated(self, generated: impl Fn() + Send + Sync + 'static) -> Self {
        Self {
            generated: Some(Arc::new(generated)),
            ..self
        }
    }

    /// Sends tasks' warnings to `warning` instead of standard error.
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
        let order = graph.order().map_err(|(error, _)| error)?;
        let tasks = graph.tasks();
        let producers = producers(graph, &order);
        // Loading a driver takes time, so only a graph that can use one does.
        let uses_devices = tasks
            .iter()
            .any(|task| task.task_type().device_use() != DeviceUse::Never);
        let devices = if uses_devices {
            self.devices()?
        } else {
            Vec::new()
        };

        let shared = Shared::new(self);
        let mut stages = Vec::new();
        for (&index, producers) in order.iter().zip(&producers) {
            let devices = devices::assign(&tasks[index], &devices, self.is_fixed)?;
            stages.push(Stage::build(
                &tasks[index],
                producers.len(),
                devices,
                &shared,
            )?);
        }
        let flow = Flow::new(
            stages.iter().map(Stage::role).zip(producers),
            self.executor.workers(),
        );
        let run = Run::new(&shared, &stages, flow);
        let outcome = self
            .executor
            .try_scope(|scope| scope.spawn(|scope| run.drive(scope)));

        let mut state = lock(&run.state);
        match (state.error.take(), outcome) {
            (Some(error), _) => Err(error),
            (None, Err(error)) if error.failures().next().is_none() => Err(driver::aborted()),
            (None, Err(error)) => Err(Error::new(ErrorKind::Task, error.to_string())),
            (None, Ok(())) => Ok(Report {
                start,
                time: start.elapsed(),
                frames: state.frames,
                names: stages.iter().map(|stage| stage.name.clone()).collect(),
                spans: std::mem::take(&mut state.spans),
            }),
        }
    }
}

/// For each task in `order`, the positions in `order` of the tasks that feed its inputs.
fn producers(graph: &TaskGraph, order: &[usize]) -> Vec<Vec<usize>> {
    let mut position = vec![0; order.len()];
    for (place, &task) in order.iter().enumerate() {
        position[task] = place;
    }
    let mut edges = graph.edges().to_vec();
    edges.sort_by_key(|edge| edge.input);
    let mut producers = vec![Vec::new(); order.len()];
    for edge in edges {
        producers[position[edge.to]].push(position[edge.from]);
    }
    producers
}

impl fmt::Debug for Scheduler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scheduler")
            .field("is_fixed", &self.is_fixed)
            .finish_non_exhaustive()
    }
}
