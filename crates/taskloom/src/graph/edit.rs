//! Changing a task after it was added.

use std::fmt;

use super::access::{self, Access};
use super::body::{self, Body, Step};
use super::{Graph, Task, TaskKind, Terms};
use crate::{BoxError, Priority, Semaphore};

/// Changes one task; made by [`Graph::edit`].
///
/// Each method that gives the task a new body mirrors the method of [`Graph`] that adds such a task.
/// The task keeps its name, edges, priority, semaphores and place in the order of declaration, and
/// the old body is dropped.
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

    /// Makes the task take a permit of `semaphore` before it starts. It holds no worker while it waits,
    /// and takes the permits of several calls all at once.
    ///
    /// This task or a later one, in any graph, can [release](Self::release) the permit. A run that
    /// fails or is cancelled gives back the permits that its tasks have acquired and not released.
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

    /// Gives the task a body as [`Graph::task`] does.
    pub fn body(self, body: impl FnMut() + Send + 'env) -> Self {
        self.replace(TaskKind::Static, body::infallible(body))
    }

    /// Gives the task a body as [`Graph::try_task`] does.
    pub fn try_body(self, body: impl FnMut() -> Result<(), BoxError> + Send + 'env) -> Self {
        self.replace(TaskKind::Static, body::fallible(body))
    }

    /// Gives the task a body as [`Graph::task_with`] does.
    #[track_caller]
    pub fn body_with<A, F>(self, access: A, mut body: F) -> Self
    where
        A: for<'a> Access<'a> + 'env,
        F: for<'a> FnMut(<A as Access<'a>>::Item) + Send + 'env,
    {
        self.graph.replace_with(self.task.index, access, |slots| {
            access::body_over(slots, move |_, items| {
                body(items);
                Step::Done
            })
        });
        self
    }

    /// Gives the task a body as [`Graph::try_task_with`] does.
    #[track_caller]
    pub fn try_body_with<A, F>(self, access: A, mut body: F) -> Self
    where
        A: for<'a> Access<'a> + 'env,
        F: for<'a> FnMut(<A as Access<'a>>::Item) -> Result<(), BoxError> + Send + 'env,
    {
        self.graph.replace_with(self.task.index, access, |slots| {
            access::body_over(slots, move |_, items| body(items).into())
        });
        self
    }

    /// Makes the task a [condition](Graph::condition). The edges that leave it become weak.
    pub fn condition(self, body: impl FnMut() -> usize + Send + 'env) -> Self {
        self.replace(TaskKind::Condition, body::condition(body))
    }

    /// Makes the task a [multi-condition](Graph::multi_condition).
    pub fn multi_condition<I>(self, body: impl FnMut() -> I + Send + 'env) -> Self
    where
        I: IntoIterator<Item = usize> + 'env,
    {
        self.replace(TaskKind::MultiCondition, body::multi_condition(body))
    }

    /// Makes the task a [placeholder](Graph::placeholder).
    pub fn placeholder(self) -> Self {
        self.replace(TaskKind::Placeholder, body::nothing())
    }

    /// Gives the task the body of `other`, which may be of any kind, and removes `other`.
    ///
    /// ```
    /// let mut graph = taskloom::Graph::new();
    /// let later = graph.placeholder();
    /// let subflow = graph.subflow(|inner| {
    ///     inner.task(|| println!("hello"));
    /// });
    /// graph.edit(later).body_of(subflow);
    /// assert_eq!((graph.len(), graph.kind(later)), (1, taskloom::TaskKind::Subflow));
    /// ```
    #[track_caller]
    pub fn body_of(self, other: Task) -> Self {
        let (own, from) = (self.task.index, self.graph.tasks.index_of(other));
        if own == from {
            return self;
        }
        // Neither body may be left in the graph with the other's uses, even if something panics.
        let this = self.placeholder();
        let uses = this.graph.uses.of(from).to_vec();
        this.graph.uses.replace(own, &uses);
        this.graph.tasks.swap_bodies(from, own);
        this.graph.remove_task(other);
        this
    }

    /// The task, so that adding and naming it can be one expression.
    pub fn task(self) -> Task {
        self.task
    }

    fn replace(self, kind: TaskKind, body: impl Body + 'env) -> Self {
        self.graph.touch();
        self.graph.uses.replace(self.task.index, &[]);
        self.graph.tasks.replace(self.task.index, kind, body);
        self
    }
}

impl fmt::Debug for TaskEdit<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TaskEdit").field(&self.task).finish()
    }
}
