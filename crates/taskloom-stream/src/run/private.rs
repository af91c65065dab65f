//! What `taskloom-cluster` needs of the engine.
//!
//! None of this is public API: it can change in any release, and that crate pins this one's version.

use std::fmt;
use std::sync::atomic::Ordering;
use std::task::Waker;
use std::time::{Duration, Instant};

use taskloom::Scope;

pub use super::confinement::Confinement;
use super::context::Shared;
pub use super::driver::aborted;
use super::driver::{Away, Run};
use super::flow::{Action, Step};
use super::node::{Node, Nodes, Sorted};
pub use super::section::Chain;
use super::section::{self, Section};
use super::share::{self, Share};
use crate::{Abort, Error, ErrorKind, Frame, Report, Role, Scheduler, Task, TaskGraph};

/// An error of the kind [`ErrorKind::Remote`].
pub fn remote_error(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Remote, message)
}

/// The sections of `graph`: its chains of processors, which other processes can run.
pub fn sections(graph: &TaskGraph) -> Result<Vec<Chain>, Error> {
    let graph = Sorted::new(graph)?;
    let chain = |tasks: &Vec<usize>| section::chain(&graph, tasks);
    Ok(section::find(&graph).iter().map(chain).collect())
}

/// Refuses a graph whose shares could give another result than one process does.
pub fn check_shares(graph: &TaskGraph) -> Result<(), Error> {
    share::divide(&Sorted::new(graph)?).map(drop)
}

/// The report of a run whose steps were all taken elsewhere.
pub fn remote_report(frames: u64) -> Report {
    Report {
        start: Instant::now(),
        time: Duration::ZERO,
        frames,
        names: Vec::new(),
        spans: Vec::new(),
    }
}

/// Moves the start of a run back, to take in its preparation.
pub fn backdate(report: Report, start: Instant) -> Report {
    Report {
        start,
        time: start.elapsed(),
        ..report
    }
}

/// The settings of a scheduler that other processes follow.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// See [`Scheduler::fixed`].
    pub is_fixed: bool,
    /// See [`Scheduler::timestamps`].
    pub timestamps: bool,
}

/// One frame for each input of a section.
#[derive(Debug)]
pub struct Job {
    /// An index into [`sections`].
    pub section: usize,
    /// They are on the host.
    pub inputs: Vec<Frame>,
}

/// The right to [complete](Dispatch::complete) a job.
#[derive(Debug)]
pub struct Ticket(pub(super) Step);

/// A run's side of the exchange with other processes.
pub struct Dispatch<'a, 'scope> {
    run: &'scope Run<'scope>,
    scope: &'a Scope<'scope>,
}

impl Dispatch<'_, '_> {
    /// The next job that is ready to leave.
    pub fn take(&self) -> Result<Option<(Ticket, Job)>, Error> {
        let Some((ticket, job)) = self.run.take_job() else {
            return Ok(None);
        };
        fetch(&job.inputs)?;
        Ok(Some((ticket, job)))
    }

    /// Passes on the result of a job.
    pub fn complete(&self, Ticket(step): Ticket, frame: Frame) {
        self.run.complete_job(step, frame, self.scope);
    }

    /// Whether the run has ended or is stopping.
    pub fn is_over(&self) -> bool {
        self.run.is_over(self.scope)
    }
}

impl fmt::Debug for Dispatch<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dispatch").finish_non_exhaustive()
    }
}

fn fetch(frames: &[Frame]) -> Result<(), Error> {
    let result = frames.iter().try_for_each(|frame| frame.fetch().map(drop));
    result.map_err(|cause| Error::new(ErrorKind::Device, cause.to_string()))
}

/// The hidden methods of a scheduler.
#[derive(Clone, Copy, Debug)]
pub struct Engine<'a>(pub &'a Scheduler);

impl Engine<'_> {
    /// How many steps run at once.
    pub fn workers(self) -> usize {
        self.0.executor.workers()
    }

    /// The settings that other processes follow.
    pub fn options(self) -> Options {
        Options {
            is_fixed: self.0.is_fixed,
            timestamps: self.0.timestamps,
        }
    }

    /// A scheduler for another process's work, with this one's executor and devices.
    pub fn fork(
        self,
        options: Options,
        confinement: Option<Confinement>,
        abort: Abort,
    ) -> Scheduler {
        Scheduler {
            devices: self.0.devices.clone(),
            is_fixed: options.is_fixed,
            timestamps: options.timestamps,
            confinement,
            abort,
            ..Scheduler::new(&self.0.executor)
        }
    }

    /// Tells the user of something that does not stop the run.
    pub fn warn(self, message: &str) {
        self.0.warn(message);
    }

    /// Tells the hooks how many further frames `task` has given and taken elsewhere.
    pub fn replay(self, task: &Task, generated: u64, processed: u64) {
        for (hook, count) in [
            (&self.0.generated, generated),
            (&self.0.processed, processed),
        ] {
            if let Some(hook) = hook {
                let calls = (0..count).take_while(|_| !self.0.abort.is_requested());
                calls.for_each(|_| hook(task));
            }
        }
    }

    /// Runs share `index` of `count`. Once the tasks are built, it waits for `ready` to return.
    ///
    /// Also gives the whole length of each divided stream, on which all shares must agree.
    pub fn run_share(
        self,
        graph: &TaskGraph,
        (index, count): (u32, u32),
        ready: impl FnOnce() -> Result<(), Error>,
    ) -> Result<(Report, Vec<u64>), Error> {
        if index >= count {
            return Err(remote_error(format!(
                "there is no share {index} of {count}"
            )));
        }
        let share = Share {
            index: index.into(),
            count: count.into(),
        };
        let start = Instant::now();
        let shared = Shared::new(self.0, Some(share));
        let mut nodes = Nodes::new(&shared);
        let lengths = share::add_nodes(&mut nodes, &Sorted::new(graph)?, share)?;
        ready()?;
        let report = Run::new(&nodes, None).execute(start, |_, _| Ok(()))?;
        let lengths = lengths.iter().map(|length| length.load(Ordering::Relaxed));
        Ok((report, lengths.collect()))
    }

    /// Runs `graph`, with up to `capacity` jobs of its [`sections`] away at a time. If `is_local`,
    /// the workers take those for which there is no room.
    ///
    /// `exchange` runs on this thread, and must serve the dispatch until it is over. `waker` is woken
    /// when there is a job to take, and when the run ends.
    pub fn run_dispatched(
        self,
        graph: &TaskGraph,
        capacity: usize,
        is_local: bool,
        waker: Waker,
        exchange: impl FnOnce(Dispatch<'_, '_>) -> Result<(), Error>,
    ) -> Result<Report, Error> {
        let start = Instant::now();
        let shared = Shared::new(self.0, None);
        let mut nodes = Nodes::new(&shared);
        section::add_nodes(&mut nodes, &Sorted::new(graph)?, is_local)?;
        let away = Away::new(capacity, is_local, waker);
        Run::new(&nodes, Some(away)).execute(start, |run, scope| exchange(Dispatch { run, scope }))
    }

    /// Builds `chains`, and calls `exchange` with a function that starts a job under a number. A
    /// worker calls `done` with that number and the result.
    pub fn serve_jobs(
        self,
        chains: &[Chain],
        done: &(dyn Fn(u64, Result<Frame, Error>) + Sync),
        exchange: impl FnOnce(&mut dyn FnMut(u64, Job) -> Result<(), Error>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let shared = &Shared::new(self.0, None);
        let mut nodes = Nodes::new(shared);
        let mut sections = Vec::new();
        for (index, chain) in chains.iter().enumerate() {
            let is_link = |(task, inputs): &(Task, usize)| {
                let task_type = task.task_type();
                task_type.role() == Role::Processor && task_type.inputs().contains(inputs)
            };
            if chain.is_empty() || !chain.iter().all(is_link) {
                return Err(remote_error("a section is not a chain of processors"));
            }
            let mut section = Section::new(index, chain);
            section.build(&mut nodes)?;
            sections.push((section, std::cell::Cell::new(0)));
        }
        let outcome = self.0.executor.try_scope(|scope| {
            let result = exchange(&mut |id, job| {
                let (section, jobs) = (sections.get(job.section))
                    .filter(|(section, _)| section.inputs() == job.inputs.len())
                    .ok_or_else(|| remote_error("a job fits no section"))?;
                let number = jobs.replace(jobs.get() + 1);
                let step = Step {
                    node: job.section,
                    action: Action::Consume,
                    number,
                    consumed: number,
                };
                scope.spawn(move |_| {
                    if !shared.is_stopped() {
                        let result = section.perform(step, &job.inputs, shared);
                        drop(job);
                        let result = result.map(|frame| frame.expect("processors give a frame"));
                        done(
                            id,
                            result.and_then(|frame| {
                                fetch(std::slice::from_ref(&frame)).map(|()| frame)
                            }),
                        );
                    }
                });
                Ok(())
            });
            shared.stop();
            result
        });
        outcome.map_err(|error| Error::new(ErrorKind::Task, error.to_string()))?
    }
}
