//! Configuring an executor.

use std::fmt;
use std::num::NonZero;

use super::Executor;
use super::pool::{Pool, Settings, StartHook, StopHook, cpu};
use crate::{Error, ErrorKind};

const MAX_WORKERS: usize = 4096;

/// Configures an [`Executor`]; made by [`Executor::builder`].
///
/// By default a thread that makes a blocking call runs tasks itself, in the place of a worker. Every
/// option here but [`workers`](Self::workers) makes the executor's threads special, and then only
/// they run its tasks, apart from [local tasks](crate::Graph::local_task) and what those wait for. That
/// adds a wake-up, some microseconds, to each call from outside.
///
/// While a task waits for other work, a further thread may stand in for its worker. It is set up in
/// the same way, hooks included, with the same number.
///
/// ```
/// let executor = taskloom::Executor::builder()
///     .workers(2)
///     .thread_name(|worker| format!("solver-{worker}"))
///     .stack_size(16 << 20)
///     .on_worker_start(|worker| println!("worker {worker} starts"))
///     .build()?;
/// let name = executor.spawn(|| std::thread::current().name().map(String::from)).wait()?;
/// assert!(name.unwrap().starts_with("solver-"));
/// # Ok::<(), taskloom::Error>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct ExecutorBuilder {
    workers: Option<usize>,
    name: Option<Box<dyn FnMut(usize) -> String + Send>>,
    stack_size: Option<usize>,
    pins: Option<Vec<usize>>,
    on_start: Option<StartHook>,
    on_stop: Option<StopHook>,
}

impl ExecutorBuilder {
    /// Sets how many tasks may run at once, from 1 to 4096.
    ///
    /// The default is the number of [pinned](Self::pin) CPUs, or else of the CPUs that the process
    /// may use, going by its affinity mask and its cgroup's quota.
    pub fn workers(mut self, workers: usize) -> Self {
        self.workers = Some(workers);
        self
    }

    /// Names each worker's thread, given the worker's number.
    pub fn thread_name(mut self, name: impl FnMut(usize) -> String + Send + 'static) -> Self {
        self.name = Some(Box::new(name));
        self
    }

    /// Sets the size of each worker's stack, in bytes. The default is that of `std::thread`.
    pub fn stack_size(mut self, bytes: usize) -> Self {
        self.stack_size = Some(bytes);
        self
    }

    /// Pins worker `n` to the `n`th of `cpus`, starting over if there are more workers. This works on
    /// Linux only.
    pub fn pin(mut self, cpus: impl IntoIterator<Item = usize>) -> Self {
        // One too many is enough to refuse an endless list.
        self.pins = Some(cpus.into_iter().take(MAX_WORKERS + 1).collect());
        self
    }

    /// Like [`pin`](Self::pin), with the CPUs that this thread may use, in ascending order.
    pub fn pin_to_usable_cpus(self) -> Self {
        // If they cannot be found, `build` fails in the same way and says why.
        self.pin(cpu::allowed().unwrap_or_default())
    }

    /// Calls `hook` with the worker's number on each thread, after it is pinned and before its first
    /// task. [`build`](Self::build) waits for these calls, and fails if one panics.
    pub fn on_worker_start(mut self, hook: impl Fn(usize) + Send + Sync + 'static) -> Self {
        self.on_start = Some(Box::new(hook));
        self
    }

    /// Calls `hook` with the worker's number on each thread, after its last task.
    ///
    /// It also gets the error if the thread's start hook panicked or pinning failed. A task's panic
    /// goes to whoever waits for the task, and never ends a worker.
    pub fn on_worker_stop(
        mut self,
        hook: impl Fn(usize, Option<&Error>) + Send + Sync + 'static,
    ) -> Self {
        self.on_stop = Some(Box::new(hook));
        self
    }

    /// Starts the executor's threads.
    ///
    /// # Errors
    /// An option is out of range, such as a CPU that this thread may not use; the system could not
    /// start or pin a thread; or a start hook panicked.
    pub fn build(mut self) -> Result<Executor, Error> {
        let cpus = std::thread::available_parallelism().map_or(1, NonZero::get);
        self.pins.as_deref().map_or(Ok(()), check_pins)?;
        let default = self.pins.as_ref().map_or(cpus.min(MAX_WORKERS), Vec::len);
        let workers = self.workers.unwrap_or(default);
        if !(1..=MAX_WORKERS).contains(&workers) {
            return Err(invalid(format!(
                "an executor has 1 to {MAX_WORKERS} workers, not {workers}"
            )));
        }
        let name_of = |worker| match &mut self.name {
            Some(name) => name(worker),
            None => format!("taskloom-{worker}"),
        };
        let names: Vec<_> = (0..workers).map(name_of).collect();
        if let Some(name) = names.iter().find(|name| name.contains('\0')) {
            return Err(invalid(format!(
                "the thread name {name:?} contains a NUL character"
            )));
        }

        let hooked = self.on_start.is_some() || self.on_stop.is_some();
        let special =
            hooked || self.name.is_some() || self.stack_size.is_some() || self.pins.is_some();
        let executor = Executor::of(&Pool::new(Settings {
            names,
            cpus: if cfg!(taskloom_traffic) {
                workers
            } else {
                cpus
            },
            admits_guests: !special,
            stack_size: self.stack_size,
            pins: self
                .pins
                .iter()
                .flatten()
                .copied()
                .cycle()
                .take(workers)
                .collect(),
            on_start: self.on_start,
            on_stop: self.on_stop,
        }));
        executor.pool().start_threads()?;
        if !crate::sync::MODELLED {
            crate::observe::profile_if_asked(executor.pool());
        }
        Ok(executor)
    }
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidInput, message)
}

fn check_pins(pins: &[usize]) -> Result<(), Error> {
    let allowed = cpu::allowed().map_err(|source| {
        Error::new(
            ErrorKind::System,
            "could not find the CPUs that workers may be pinned to",
        )
        .with_source(source)
    })?;
    match pins.iter().find(|cpu| allowed.binary_search(cpu).is_err()) {
        Some(cpu) => Err(invalid(format!(
            "cannot pin a worker to CPU {cpu}: the allowed CPUs are {allowed:?}"
        ))),
        None if pins.is_empty() => Err(invalid(
            "the list of CPUs to pin workers to is empty".into(),
        )),
        None => Ok(()),
    }
}

impl fmt::Debug for ExecutorBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExecutorBuilder")
            .field("workers", &self.workers)
            .field("stack_size", &self.stack_size)
            .field("pins", &self.pins)
            .finish_non_exhaustive()
    }
}
