//! Cancelling runs from anywhere.

use std::fmt;
use std::sync::Arc;

use super::pool::{Stop, Stopper, Worker};

/// Whether the run or scope of the calling task has been stopped, by a cancellation, a deadline or a
/// failure. A long body can poll this. Outside any task it is false.
///
/// ```
/// use std::time::{Duration, Instant};
/// use taskloom::{ErrorKind, Executor, Graph, RunOptions};
///
/// let mut graph = Graph::new();
/// graph.task(|| while !taskloom::is_cancelled() { /* a step of a long search */ });
/// let options = RunOptions::new().deadline(Instant::now() + Duration::from_millis(5));
/// let error = Executor::new().run_with(&mut graph, options).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::TimedOut);
/// ```
#[inline]
pub fn is_cancelled() -> bool {
    Worker::with_current(|worker| worker.is_some_and(|worker| worker.pool().is_task_stopped()))
}

/// Cancels the runs that were given it with [`RunOptions::cancel_on`](crate::RunOptions::cancel_on).
///
/// Clones share one state. Cancellation is for good, so later runs need a new token.
///
/// ```
/// use taskloom::{CancelToken, Executor, Graph, RunOptions};
///
/// let token = CancelToken::new();
/// let mut graph = Graph::new();
/// let first = graph.task(|| token.cancel());
/// let second = graph.task(|| unreachable!());
/// graph.precede(first, second);
/// let result = Executor::new().run_with(&mut graph, RunOptions::new().cancel_on(&token));
/// assert!(result.unwrap_err().is_cancelled());
/// ```
#[derive(Clone)]
pub struct CancelToken(Arc<Stopper>);

impl CancelToken {
    /// A token that has not been cancelled.
    pub fn new() -> Self {
        Self(Stopper::new(Stop::Cancellation))
    }

    /// Skips the tasks that have not started, in present and future runs with this token. Tasks that
    /// are running go on; this does not wait for them.
    pub fn cancel(&self) {
        self.0.trip();
    }

    /// Whether [`cancel`](Self::cancel) has been called. A long task can poll this.
    pub fn is_cancelled(&self) -> bool {
        self.0.is_tripped()
    }

    pub(super) fn stopper(&self) -> Arc<Stopper> {
        Arc::clone(&self.0)
    }
}

impl Default for CancelToken {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for CancelToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CancelToken")
            .field("cancelled", &self.is_cancelled())
            .finish()
    }
}
