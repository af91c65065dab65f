//! Running graphs. `pool` schedules jobs on threads, `flow` turns graphs into jobs, and the files
//! here are the public calls on top of both.

mod blocking;
mod builder;
mod cancel;
mod flow;
mod join;
#[cfg(all(test, taskloom_loom))]
mod models;
mod options;
mod pool;
mod predicate;
mod scope;
mod spawn;
mod submission;
mod wakers;

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

pub use builder::ExecutorBuilder;
pub use cancel::{CancelToken, is_cancelled};
pub use flow::Overrun;
pub(crate) use flow::{Frame, Pace, Run, Turn};
pub use options::RunOptions;
pub(crate) use pool::{
    Group, Header, Job, Pending, Pool, Suspension, Sweep, Verdict, Worker, block_on_unless_stopped,
};
pub use scope::Scope;
pub(crate) use scope::{Berth, Members};
pub use spawn::{JoinHandle, SpawnBuilder};
pub use submission::RunHandle;

use crate::{Error, ErrorKind};

/// A pool of workers that runs graphs.
///
/// Clones share the pool, and any number of threads may use it at once. An idle executor uses no
/// CPU time. Dropping the last clone waits for all work and then ends the threads; if one of the
/// executor's own tasks drops it, the threads end by themselves when the work does.
///
/// ```
/// use taskloom::{Executor, Graph};
///
/// let executor = Executor::builder().workers(2).build()?;
/// let mut graph = Graph::new();
/// let count = graph.slot(0);
/// graph.task_with(count.write(), |count| *count += 1);
/// executor.run_n(&mut graph, 100)?;
/// assert_eq!(graph[count], 100);
/// # Ok::<(), taskloom::Error>(())
/// ```
///
/// # Waiting inside a task
///
/// At most [`workers`](Self::workers) tasks run at once, and every wait works with one worker.
/// There are two sorts:
///
/// | | Waits for its own work | Waits for other work |
/// |---|---|---|
/// | Calls | [`run`](Self::run) and its variants, [`join`](Self::join), [`scope`](Self::scope), the [algorithms](Self::parallel), [`run_pipeline`](Self::run_pipeline), [`Subflow::join`](crate::Subflow::join) | the `wait` of a handle, [`wait_until`](Self::wait_until), [`Semaphore::section`](crate::Semaphore::section), [`SharedGraph::lock`](crate::SharedGraph::lock), reading a [stream](Self::stream), any call on another executor |
/// | Runs on the task's stack | only the work that it waits for | nothing but the task whose handle it is |
/// | The worker | is kept | goes to another thread; the task then takes the next free one |
///
/// Stopping a task's run or scope stops the work that it waits for, if that is on the same executor or
/// is a run of a graph or pipeline.
///
/// Each task in a wait of the second sort blocks a thread. Beyond 128 of them, further threads are
/// started only one a millisecond.
///
/// # Waiting while holding a lock
///
/// A task may hold a lock during a wait of the first sort, even if every other worker is blocked on
/// that lock, provided that the work it waits for
///
/// - does not take the lock,
/// - makes no wait of the second sort, and has no semaphores, futures, shared graphs, local tasks,
///   delay or period, and
/// - does not nest waits beyond half of [`stack_size`](ExecutorBuilder::stack_size), or 512 KiB by
///   default, after which a wait moves on to a fresh thread.
///
/// Otherwise, and for a thread that is not a task, the wait needs a worker to come free, and
/// deadlocks if all of them block on the lock. No unrelated task ever runs on a waiter's stack.
///
/// The price is that a task in a wait of the first sort counts as running: if all workers are in
/// such waits, other work starts only when one of them is over.
pub struct Executor(Arc<Pool>);

impl Clone for Executor {
    fn clone(&self) -> Self {
        Self::of(&self.0)
    }
}

impl Drop for Executor {
    fn drop(&mut self) {
        self.0.remove_handle();
    }
}

// Users' panics never interrupt an update of the pool.
impl UnwindSafe for Executor {}
impl RefUnwindSafe for Executor {}

impl Executor {
    /// An executor with one worker for each usable CPU.
    ///
    /// # Panics
    /// If the system cannot start its threads. [`ExecutorBuilder::build`] returns that as an error.
    #[track_caller]
    pub fn new() -> Self {
        match Self::builder().build() {
            Ok(executor) => executor,
            Err(error) => panic!("{error}"),
        }
    }

    /// The executor whose task is running on this thread, if there is one.
    pub fn current() -> Option<Self> {
        Worker::with_current(|worker| worker.map(|worker| Self::of(worker.pool())))
    }

    /// Starts configuring an executor.
    pub fn builder() -> ExecutorBuilder {
        ExecutorBuilder::default()
    }

    /// How many tasks may run at once.
    pub fn workers(&self) -> usize {
        self.pool().workers()
    }

    /// The number, below [`workers`](Self::workers), of the worker that runs the calling task, or `None`
    /// outside this executor's tasks.
    ///
    /// No two tasks run on one worker at once. A task may have another number after it has waited.
    pub fn worker_index(&self) -> Option<usize> {
        self.pool().with_worker(|worker| worker.map(Worker::index))
    }

    /// Blocks until the executor has no work, from any thread.
    ///
    /// # Errors
    /// - Work whose handle was dropped has failed since the last call. The first 1024 such failures
    ///   are kept.
    /// - The caller is a task of this executor, and so would wait for itself.
    pub fn wait_for_all(&self) -> Result<(), Error> {
        let pool = self.pool();
        if Worker::is_in_task_of(pool) {
            let message = "`wait_for_all` was called by a task, which would wait for itself";
            return Err(Error::new(ErrorKind::Deadlock, message));
        }
        pool.wait_for_quiescence();
        pool.unobserved.take()
    }

    /// A new handle to a pool that has one already, is running a task, or is being built.
    pub(crate) fn of(pool: &Pool) -> Self {
        pool.add_handle();
        Self(pool.share())
    }

    #[inline]
    pub(crate) fn pool(&self) -> &Pool {
        &self.0
    }
}

/// A number, never zero, that differs between any two threads that are alive.
pub(crate) fn thread_mark() -> usize {
    Worker::thread_mark()
}

impl Default for Executor {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Executor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Executor")
            .field("workers", &self.workers())
            .finish_non_exhaustive()
    }
}
