//! Running graphs.

use std::ffi::{c_char, c_void};
use std::sync::Mutex;
use std::{process, ptr};

use taskloom::Executor;
use taskloom_stream::{Abort, Scheduler};

use crate::argument::{User, null, object};
use crate::error::{Result, TaskloomError, TaskloomErrorKind, attempt, c_string, create};
use crate::graph::TaskloomGraph;
use crate::lock;
use crate::thread::on_own_thread;

/// A pool of workers that runs graphs.
pub struct TaskloomScheduler {
    scheduler: Mutex<Scheduler>,
    executor: Executor,
    abort: Abort,
    runs: Mutex<usize>,
    /// The process that has the workers.
    process: u32,
}

impl TaskloomScheduler {
    /// After a `fork`, the workers are gone and the locks that they held stay locked.
    fn check_process(&self) -> Result<()> {
        if self.process != process::id() {
            let message = "the scheduler was made before a fork; make a new one in the child";
            return Err(TaskloomError::argument(message));
        }
        Ok(())
    }
}

/// Counts a run. An abort holds until all that it has stopped are over.
struct Running<'a>(&'a TaskloomScheduler);

impl<'a> Running<'a> {
    fn new(scheduler: &'a TaskloomScheduler) -> Self {
        *lock(&scheduler.runs) += 1;
        Self(scheduler)
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        let mut runs = lock(&self.0.runs);
        *runs -= 1;
        if *runs == 0 {
            self.0.abort.reset();
        }
    }
}

/// Starts `workers` threads, or for 0 one for each usable CPU.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_scheduler_new(
    workers: usize,
    error: *mut *mut TaskloomError,
) -> *mut TaskloomScheduler {
    let start = || {
        let builder = match workers {
            0 => Executor::builder(),
            _ => Executor::builder().workers(workers),
        };
        let executor = builder.build().map_err(|cause| match cause.kind() {
            taskloom::ErrorKind::InvalidInput => TaskloomError::argument(cause.to_string()),
            _ => TaskloomError::new(TaskloomErrorKind::Other, cause.to_string()),
        })?;
        let scheduler = Scheduler::new(&executor);
        Ok(TaskloomScheduler {
            abort: scheduler.abort_handle(),
            scheduler: scheduler.into(),
            executor,
            runs: Mutex::new(0),
            process: process::id(),
        })
    };
    // SAFETY: the caller's promise.
    unsafe { create(error, start) }
}

/// Sends the warnings of later runs to `warn` instead of standard error. Several threads may call it
/// at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_scheduler_on_warning(
    scheduler: *mut TaskloomScheduler,
    warn: Option<unsafe extern "C" fn(user: *mut c_void, message: *const c_char)>,
    user: *mut c_void,
    error: *mut *mut TaskloomError,
) -> bool {
    let user = User::new(user);
    // SAFETY: the caller's promise.
    unsafe {
        attempt(error, || {
            let mut scheduler = lock(&object(scheduler, "scheduler")?.scheduler);
            let warn = warn.ok_or_else(|| null("warn"))?;
            let warn = move |message: &str| warn(user.pointer(), c_string(message).as_ptr());
            *scheduler = scheduler.clone().on_warning(warn);
            Ok(())
        })
    }
}

/// Runs `graph`, and returns when every stream has ended or a task has failed. A callback may call
/// this too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_scheduler_run(
    scheduler: *mut TaskloomScheduler,
    graph: *const TaskloomGraph,
    error: *mut *mut TaskloomError,
) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        attempt(error, || {
            let (scheduler, graph) = (object(scheduler, "scheduler")?, object(graph, "graph")?);
            scheduler.check_process()?;
            let _running = Running::new(scheduler);
            let is_worker = scheduler.executor.worker_index().is_some();
            // No lock is held during the run, so callbacks may use any object.
            let scheduler = lock(&scheduler.scheduler).clone();
            let graph = lock(&graph.0).clone();
            let run = move || scheduler.run(&graph);
            // A callback's worker may be the only one, so it takes part in the run that it waits for.
            if is_worker {
                run()
            } else {
                on_own_thread(run)?
            }?;
            Ok(())
        })
    }
}

/// Stops the scheduler's current runs, or the next if there is none, without waiting. A signal handler
/// may call this, with a null `error`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_scheduler_abort(
    scheduler: *mut TaskloomScheduler,
    error: *mut *mut TaskloomError,
) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        attempt(error, || {
            object(scheduler, "scheduler")?.abort.request();
            Ok(())
        })
    }
}

/// Ends the scheduler's threads and frees it. It must not be running a graph.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_scheduler_free(scheduler: *mut TaskloomScheduler) {
    // SAFETY: the caller's promise.
    unsafe {
        attempt(ptr::null_mut(), || {
            object(scheduler, "scheduler")?.check_process()?;
            let scheduler = Box::from_raw(scheduler);
            on_own_thread(move || drop(scheduler))
        });
    }
}
