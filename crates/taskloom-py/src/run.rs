//! A run, on a thread of its own so that Python's stay free to see signals.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;

use pyo3::prelude::*;
use taskloom_stream::{Abort, Report, TaskResult};

use crate::channel::Channel;
use crate::graph::Graph;
use crate::monitor::Monitor;
use crate::options::Options;
use crate::task::Task;
use crate::{devices, error};

/// An endless stream must not collect warnings without end.
const MAX_WARNINGS: usize = 100;

/// The index of a task, and the name of the signal that it gives.
type Event = (usize, &'static str);

#[derive(Default)]
struct State {
    /// Each has a worker that waits until it is handled.
    events: VecDeque<Event>,
    handled: usize,
    warnings: Vec<String>,
    outcome: Option<TaskResult<Report>>,
}

/// Tells Python of the steps that tasks take.
#[derive(Clone)]
struct Signals {
    tasks: Arc<[Task]>,
    state: Arc<Monitor<State>>,
    abort: Abort,
}

impl Signals {
    fn give(&self, node: &taskloom_stream::Task, signal: &'static str) {
        let Some(index) = self.tasks.iter().position(|task| task.node == *node) else {
            return;
        };
        let progress = &self.tasks[index].progress;
        if signal == "processed" {
            progress.processed.fetch_add(1, Ordering::Relaxed);
        }
        if progress.is_watched.load(Ordering::Relaxed) {
            let turn = self.state.update(|state| {
                state.events.push_back((index, signal));
                state.handled + state.events.len()
            });
            let is_over = |state: &mut State| {
                (state.handled >= turn || self.abort.is_requested()).then_some(())
            };
            while self.state.wait_briefly(is_over).is_none() {}
        }
    }
}

#[pyclass(frozen, module = "taskloom._native")]
pub(crate) struct Run {
    state: Arc<Monitor<State>>,
    abort: Abort,
}

#[pymethods]
impl Run {
    #[new]
    fn new(
        graph: &Graph,
        options: Options,
        waiters: usize,
        channels: Vec<Channel>,
    ) -> PyResult<Self> {
        let remotes = options.remotes()?;
        let scheduler = options.scheduler(waiters)?;
        let run = Self {
            state: Arc::default(),
            abort: scheduler.abort_handle(),
        };
        let signals = Signals {
            tasks: graph.tasks.as_slice().into(),
            state: Arc::clone(&run.state),
            abort: run.abort.clone(),
        };
        for task in &graph.tasks {
            task.progress.processed.store(0, Ordering::Relaxed);
        }
        let (twin, state) = (signals.clone(), Arc::clone(&run.state));
        let scheduler = scheduler
            .on_generated(move |task| signals.give(task, "generated"))
            .on_processed(move |task| twin.give(task, "processed"))
            .on_warning(move |warning| {
                let warnings = &mut state.lock().warnings;
                if warnings.len() < MAX_WARNINGS {
                    warnings.push(warning.into());
                }
            });

        let (graph, state) = (graph.graph.clone(), Arc::clone(&run.state));
        let work = move || {
            // The executor is dropped in here, so its profile is saved before the run is over.
            let outcome = catch_unwind(AssertUnwindSafe(move || {
                devices::check_fork(&graph, &scheduler)?;
                Ok(match remotes {
                    Some((remotes, mode)) => remotes.run(&scheduler, &graph, mode)?,
                    None => scheduler.run(&graph)?,
                })
            }));
            let outcome = outcome.unwrap_or_else(|_| Err("the run panicked".into()));
            state.update(|state| state.outcome = Some(outcome));
            channels.iter().for_each(Channel::close);
        };
        thread::Builder::new()
            .name("taskloom-run".into())
            .spawn(work)?;
        Ok(run)
    }

    fn abort(&self) {
        self.state.update(|_| self.abort.request());
    }

    fn is_over(&self) -> bool {
        self.state.lock().outcome.is_some()
    }

    fn next_event(&self, py: Python<'_>) -> Option<Event> {
        let attempt = |state: &mut State| match state.events.front() {
            Some(&event) if !self.abort.is_requested() => Some(Some(event)),
            _ => state.outcome.is_some().then_some(None),
        };
        py.detach(|| self.state.wait_briefly(attempt)).flatten()
    }

    fn finish_event(&self) {
        self.state.update(|state| {
            state.events.pop_front();
            state.handled += 1;
        });
    }

    fn wait(&self, py: Python<'_>) -> PyResult<()> {
        self.state
            .wait(py, |state| state.outcome.is_some().then_some(()))
    }

    fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.state.lock().warnings)
    }

    fn seconds(&self) -> PyResult<Option<f64>> {
        match &self.state.lock().outcome {
            Some(Ok(report)) => Ok(Some(report.time().as_secs_f64())),
            Some(Err(cause)) if !is_abort(cause.as_ref()) => Err(error(cause)),
            _ => Ok(None),
        }
    }

    fn trace(&self) -> PyResult<Vec<u8>> {
        let mut trace = Vec::new();
        if let Some(Ok(report)) = &self.state.lock().outcome {
            report.write_trace(&mut trace)?;
        }
        Ok(trace)
    }
}

fn is_abort(cause: &(dyn std::error::Error + 'static)) -> bool {
    (cause.downcast_ref::<taskloom_stream::Error>())
        .is_some_and(|cause| cause.kind() == taskloom_stream::ErrorKind::Aborted)
}
