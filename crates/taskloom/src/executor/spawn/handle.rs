//! Waiting for a spawned task.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use super::task::{Predecessor, Promise};
use crate::Error;
use crate::executor::pool::{Worker, block_on};

/// The result of a task that was started by [`Executor::spawn`](crate::Executor::spawn).
///
/// Wait for it, or await it on any async runtime. Dropping the handle lets the task go on; if it
/// then panics, [`Executor::wait_for_all`](crate::Executor::wait_for_all) reports that.
pub struct JoinHandle<T> {
    task: Arc<dyn Promise<T>>,
    /// Whether the result has been taken, so that there is nothing to let go of.
    spent: bool,
}

impl<T> JoinHandle<T> {
    pub(super) fn new(task: Arc<dyn Promise<T>>) -> Self {
        Self { task, spent: false }
    }

    /// Blocks until the task is finished, and returns its result.
    ///
    /// A task that calls this runs the awaited one itself if that is ready and has not started, and
    /// otherwise lets another thread have its worker. So it works with one worker too.
    ///
    /// # Errors
    /// The task panicked or was cancelled.
    ///
    /// # Panics
    /// If the handle was already awaited to completion.
    #[doc(alias = "join")]
    #[track_caller]
    pub fn wait(mut self) -> Result<T, Error> {
        Worker::with_current(|worker| {
            worker
                .inspect(|worker| self.task.run_here(worker))
                .is_some()
        });
        block_on(None, |waker| self.task.poll(waker));
        self.take_result()
    }

    /// Blocks until the task is finished or `timeout` has passed, and returns whether it is finished.
    #[must_use = "the task may not be finished"]
    pub fn wait_timeout(&self, timeout: Duration) -> bool {
        block_on(Instant::now().checked_add(timeout), |waker| {
            self.task.poll(waker)
        })
        .is_some()
    }

    /// Whether [`wait`](Self::wait) would return at once.
    pub fn is_finished(&self) -> bool {
        self.task.poll(None).is_ready()
    }

    /// Skips the task when its turn comes, and with it those that were spawned to run after it.
    /// Returns false if it has started already.
    pub fn cancel(&self) -> bool {
        self.task.cancel()
    }

    #[track_caller]
    fn take_result(&mut self) -> Result<T, Error> {
        self.spent = true;
        self.task
            .take_result()
            .expect("the task's handle has already given its result")
    }

    pub(super) fn as_predecessor(&self) -> Arc<dyn Predecessor> {
        Arc::clone(&self.task) as _
    }
}

impl<T> Future for JoinHandle<T> {
    type Output = Result<T, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.task
            .poll(Some(context.waker()))
            .map(|()| self.take_result())
    }
}

impl<T> Drop for JoinHandle<T> {
    fn drop(&mut self) {
        if !self.spent {
            self.task.detach();
        }
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinHandle")
            .field("finished", &self.is_finished())
            .finish()
    }
}
