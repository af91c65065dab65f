//! Describing a task before it is spawned.

use std::fmt;
use std::sync::Arc;

use super::JoinHandle;
use super::task::{self, Predecessor};
use crate::Priority;
use crate::executor::pool::Pool;

/// Describes a task to spawn; made by [`Executor::build_task`](crate::Executor::build_task).
#[must_use = "nothing is spawned until `spawn` is called"]
pub struct SpawnBuilder<'a> {
    pool: &'a Pool,
    name: Option<Box<str>>,
    priority: Priority,
    /// The first few need no allocation.
    first: [Option<Arc<dyn Predecessor>>; 2],
    others: Vec<Arc<dyn Predecessor>>,
}

impl<'a> SpawnBuilder<'a> {
    #[inline]
    pub(super) fn new(pool: &'a Pool) -> Self {
        Self {
            pool,
            name: None,
            priority: Priority::Normal,
            first: [None, None],
            others: Vec::new(),
        }
    }

    /// Names the task in errors.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into().into());
        self
    }

    /// Sets how urgent the task is.
    pub fn priority(mut self, priority: Priority) -> Self {
        self.priority = priority;
        self
    }

    /// Makes the task start after the task of `handle` has finished, which it may have already, on
    /// any executor. No worker is held meanwhile.
    ///
    /// If that task panics or is cancelled, this one is skipped and counts as cancelled. A task that
    /// returns an `Err` has finished like any other.
    pub fn after<T: Send + 'static>(mut self, handle: &JoinHandle<T>) -> Self {
        let predecessor = handle.as_predecessor();
        match self.first.iter_mut().find(|place| place.is_none()) {
            Some(place) => *place = Some(predecessor),
            None => self.others.push(predecessor),
        }
        self
    }

    /// Spawns the task. Drop the handle if the result is not needed.
    pub fn spawn<T: Send + 'static>(
        self,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> JoinHandle<T> {
        let predecessors = self.first.iter().flatten().chain(&self.others);
        JoinHandle::new(task::spawn(
            self.pool,
            self.name,
            self.priority,
            predecessors,
            body,
        ))
    }
}

impl fmt::Debug for SpawnBuilder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SpawnBuilder")
            .field("name", &self.name)
            .field("priority", &self.priority)
            .finish_non_exhaustive()
    }
}
