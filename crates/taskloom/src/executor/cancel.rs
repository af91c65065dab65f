//! Cancelling runs from anywhere.
#![allow(unsafe_code)]

use std::fmt;
use std::ptr::NonNull;
use std::sync::Arc;

use super::pool::{Group, Pool, Stop};
use crate::sync::Mutex;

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
#[derive(Clone, Default)]
pub struct CancelToken(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    cancelled: bool,
    targets: Vec<Target>,
}

struct Target {
    group: NonNull<Group>,
    pool: Arc<Pool>,
}

// SAFETY: a group is `Sync`.
unsafe impl Send for Target {}

impl CancelToken {
    /// A token that has not been cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Skips the tasks that have not started, in present and future runs with this token. Tasks that
    /// are running go on; this does not wait for them.
    pub fn cancel(&self) {
        let mut state = self.0.lock();
        state.cancelled = true;
        for target in &state.targets {
            // SAFETY: a group is alive while it is listed, and the lock keeps it listed.
            unsafe { target.group.as_ref() }.stop(Stop::Cancellation, &target.pool);
        }
    }

    /// Whether [`cancel`](Self::cancel) has been called. A long task can poll this.
    pub fn is_cancelled(&self) -> bool {
        self.0.lock().cancelled
    }

    /// Makes the token stop `group`.
    ///
    /// # Safety
    /// The group is [detached](Self::detach) before it is freed or moved.
    pub(super) unsafe fn attach(&self, group: &Group, pool: &Pool) {
        let mut state = self.0.lock();
        if state.cancelled {
            group.stop(Stop::Cancellation, pool);
        } else {
            let (group, pool) = (group.into(), pool.share());
            state.targets.push(Target { group, pool });
        }
    }

    pub(super) fn detach(&self, group: &Group) {
        let targets = &mut self.0.lock().targets;
        if let Some(own) = targets
            .iter()
            .position(|target| target.group == group.into())
        {
            targets.swap_remove(own);
        }
    }
}

impl fmt::Debug for CancelToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CancelToken")
            .field("cancelled", &self.is_cancelled())
            .finish()
    }
}
