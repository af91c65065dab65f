//! The priorities of tasks and runs.

/// How urgent a task is.
///
/// A worker that is between two tasks takes the most urgent one that is ready. Nothing is preempted,
/// and nothing ages: while more urgent work keeps all workers busy, the rest waits. A task that is
/// inside a blocking call goes on running only what it waits for.
///
/// What a task forks with `join`, a scope, an algorithm or a pipeline is of normal priority.
///
/// Tasks that are not `Normal` pass through a shared queue, which costs some tens of nanoseconds
/// each. A program that sets no priority pays nothing.
///
/// ```
/// use std::sync::Mutex;
/// use taskloom::{Executor, Graph, Priority};
///
/// let order = Mutex::new(Vec::new());
/// let mut graph = Graph::new();
/// for priority in [Priority::Low, Priority::Normal, Priority::High] {
///     let order = &order;
///     let task = graph.task(move || order.lock().unwrap().push(priority));
///     graph.edit(task).priority(priority);
/// }
/// Executor::builder().workers(1).build()?.run(&mut graph)?;
/// assert_eq!(*order.lock().unwrap(), [Priority::High, Priority::Normal, Priority::Low]);
/// # Ok::<(), taskloom::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Priority {
    /// Runs when no other work is ready.
    Low,
    /// The default.
    #[default]
    Normal,
    /// Runs before all other work.
    High,
}
