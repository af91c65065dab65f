//! Changing a task after it was added.

use std::fmt;

use super::body;
use super::{Graph, Task, TaskKind, Terms};
use crate::{Priority, Semaphore};

/// Changes one task; made by [`Graph::edit`].
///
/// A task that gets a new body keeps its name, edges, priority, semaphores and place in the order of
/// declaration, and the old body is dropped.
///
/// ```
/// # let executor = taskloom::Executor::new();
/// let mut graph = taskloom::Graph::new();
/// let later = graph.placeholder();
/// graph.edit(later).name("greet").body(|| println!("hello"));
/// executor.run(&mut graph)?;
/// # Ok::<(), taskloom::Error>(())
/// ```
pub struct TaskEdit<'a, 'env> {
    pub(super) graph: &'a mut Graph<'env>,
    pub(super) task: Task,
}

impl<'env> TaskEdit<'_, 'env> {
    /// Names the task in errors and DOT. Names need not be unique.
    pub fn name(self, name: impl Into<String>) -> Self {
        self.graph.tasks.set_name(self.task.index, name.into());
        if let Some(frame) = &mut self.graph.frame {
            // The plan stays valid, but a profile must learn the name.
            frame.shape_memo = Default::default();
        }
        self
    }

    /// Sets how urgent the task is, whatever the priority of its run. Graphs nested in the task keep
    /// that of the run.
    pub fn priority(mut self, priority: Priority) -> Self {
        self.terms().priority = Some(priority);
        self
    }

    /// Makes the task hold a permit of `semaphore` while it runs, however it ends. It holds no worker
    /// while it waits for one.
    pub fn limit(self, semaphore: &Semaphore) -> Self {
        self.acquire(semaphore).release(semaphore)
    }

    /// Makes the task take a permit of `semaphore` before it starts. It holds no worker while it waits,
    /// and takes the permits of several calls all at once.
    ///
    /// The permit stays taken, also after the run, until a later task of any graph
    /// [releases](Self::release) it; so a task can wait for good if none does. A run that fails or is
    /// cancelled gives back the permits that its tasks have acquired and not released.
    pub fn acquire(mut self, semaphore: &Semaphore) -> Self {
        self.terms().acquired.push(semaphore.clone());
        self
    }

    /// Makes the task give back a permit of `semaphore` when it is over. It fails if all permits are
    /// available then.
    pub fn release(mut self, semaphore: &Semaphore) -> Self {
        self.terms().released.push(semaphore.clone());
        self
    }

    fn terms(&mut self) -> &mut Terms {
        self.graph.touch();
        self.graph.terms.entry(self.task.index).or_default()
    }

    /// Gives the task a body as [`Graph::task`] does. For other kinds, use
    /// [`take_body`](Self::take_body).
    pub fn body(self, body: impl FnMut() + Send + 'env) -> Self {
        let task = self.task.index;
        self.graph.touch();
        // The old body must not be left in the graph without its uses.
        self.graph
            .tasks
            .replace(task, TaskKind::Plain, body::infallible(body));
        self.graph.uses.replace(task, &[]);
        self
    }

    /// Gives the task the body of `other`, which may be of any kind, and removes `other`.
    ///
    /// ```
    /// let mut graph = taskloom::Graph::new();
    /// let later = graph.placeholder();
    /// let subflow = graph.subflow(|inner| {
    ///     inner.task(|| println!("hello"));
    /// });
    /// graph.edit(later).take_body(subflow);
    /// assert_eq!((graph.len(), graph.kind(later)), (1, taskloom::TaskKind::Subflow));
    /// ```
    #[track_caller]
    pub fn take_body(self, other: Task) -> Self {
        let (own, from) = (self.task.index, self.graph.tasks.index_of(other));
        if own == from {
            return self;
        }
        // Neither body may be left in the graph with the other's uses, even if something panics.
        let graph = &mut *self.graph;
        graph.touch();
        graph
            .tasks
            .replace(own, TaskKind::Placeholder, body::nothing());
        let uses = graph.uses.of(from).to_vec();
        graph.uses.replace(own, &uses);
        graph.tasks.swap_bodies(from, own);
        graph.remove_task(other);
        self
    }

    /// Ends a chain of edits with the task.
    pub fn task(self) -> Task {
        self.task
    }
}

impl fmt::Debug for TaskEdit<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TaskEdit").field(&self.task).finish()
    }
}
