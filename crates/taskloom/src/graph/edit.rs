//! Changing a task after it was added.

use std::fmt;

use super::access::{self, Access};
use super::body::{self, Body, Step};
use super::{Graph, Task, TaskKind};
use crate::BoxError;

/// Changes one task; made by [`Graph::edit`].
///
/// Each method that gives the task a new body mirrors the method of [`Graph`] that adds such a task.
/// The task keeps its name, its edges and its place in the order of declaration, and the old body
/// is dropped.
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
        self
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
            access::body_over(slots, move |items| {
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
            access::body_over(slots, move |items| body(items).into())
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
