//! Running graphs. `pool` schedules jobs on threads, `flow` turns graphs into jobs, and the files
//! here are the public calls on top of both.

mod blocking;
mod builder;
mod cancel;
mod flow;
#[cfg(all(test, taskloom_loom))]
mod models;
mod options;
mod pool;
mod submission;

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

pub use builder::ExecutorBuilder;
pub use cancel::CancelToken;
pub(crate) use flow::{Frame, Turn};
pub use options::RunOptions;
pub use submission::RunHandle;

use crate::{Error, ErrorKind};
use pool::{Pool, Worker};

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
#[derive(Clone)]
pub struct Executor(Arc<Owner>);

/// The users' share of a pool, as opposed to that of its threads.
struct Owner(Arc<Pool>);

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.shut_down();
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

    /// Starts configuring an executor.
    pub fn builder() -> ExecutorBuilder {
        ExecutorBuilder::default()
    }

    /// How many tasks may run at once.
    pub fn workers(&self) -> usize {
        self.pool().workers()
    }

    /// Blocks until the executor has no work, from any thread.
    ///
    /// # Errors
    /// - Work whose handle was dropped has failed since the last call. The first 1024 such failures
    ///   are kept.
    /// - The caller is a task of this executor, and so would wait for itself.
    pub fn wait_for_all(&self) -> Result<(), Error> {
        let pool = self.pool();
        if Worker::with_current(|worker| worker.is_some_and(|worker| worker.serves(pool))) {
            let message = "`wait_for_all` was called by a task, which would wait for itself";
            return Err(Error::new(ErrorKind::Deadlock, message));
        }
        pool.wait_for_quiescence();
        pool.unobserved.take()
    }

    #[inline]
    fn pool(&self) -> &Pool {
        &self.0.0
    }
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
