//! State that workers and Python's threads wait on.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;

/// Neither a signal nor the failure of another task wakes a waiter, so it looks this often.
const PATIENCE: Duration = Duration::from_millis(50);

/// Nobody waits for Python's lock while holding this one, so it can be taken with or without that.
#[derive(Default)]
pub(crate) struct Monitor<T> {
    state: Mutex<T>,
    changed: Condvar,
}

impl<T: Send> Monitor<T> {
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the state, and wakes the waiters.
    pub(crate) fn update<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        let result = change(&mut self.lock());
        self.changed.notify_all();
        result
    }

    /// Waits a moment for `attempt` to succeed, and wakes the other waiters if it does.
    pub(crate) fn wait_briefly<R>(
        &self,
        mut attempt: impl FnMut(&mut T) -> Option<R>,
    ) -> Option<R> {
        let mut result = None;
        drop(
            self.changed
                .wait_timeout_while(self.lock(), PATIENCE, |state| {
                    result = attempt(state);
                    result.is_none()
                }),
        );
        result.inspect(|_| self.changed.notify_all())
    }

    /// Lets other threads of Python run until `attempt` succeeds or a signal's handler raises.
    pub(crate) fn wait<R: Send>(
        &self,
        py: Python<'_>,
        mut attempt: impl FnMut(&mut T) -> Option<R> + Send,
    ) -> PyResult<R> {
        // Python's lock can take milliseconds to get back, so keep it if there is no need to wait.
        if let Some(result) = self.update(&mut attempt) {
            return Ok(result);
        }
        loop {
            if let Some(result) = py.detach(|| self.wait_briefly(&mut attempt)) {
                return Ok(result);
            }
            py.check_signals()?;
        }
    }
}
