//! Users' observers.
//!
//! Each seat has its own counted copy of the list. A task holds that copy from entry to exit, so
//! the two pair up whatever is added or removed meanwhile, and no count is shared between workers.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock};

use super::{TaskView, lock};
use crate::executor::{Pool, Worker};
use crate::sync::Padded;
use crate::{Executor, unwind};

/// Is told when an executor's tasks start and end.
///
/// ```
/// use std::sync::Arc;
/// use std::sync::atomic::{AtomicUsize, Ordering};
/// use taskloom::{Executor, Graph, Observer, TaskView};
///
/// #[derive(Default)]
/// struct Counter(AtomicUsize);
///
/// impl Observer for Counter {
///     fn on_task_end(&self, _worker: usize, _task: TaskView<'_>) {
///         self.0.fetch_add(1, Ordering::Relaxed);
///     }
/// }
///
/// let (executor, counter) = (Executor::new(), Arc::new(Counter::default()));
/// let id = executor.add_observer(counter.clone());
/// let mut graph = Graph::new();
/// graph.task(|| {});
/// executor.run_n(&mut graph, 3)?;
/// executor.remove_observer(id);
/// assert_eq!(counter.0.load(Ordering::Relaxed), 3);
/// # Ok::<(), taskloom::Error>(())
/// ```
///
/// - Every start is followed by its end on the same thread, even if the task panics or the observer
///   is removed. Pairs nest when a task waits for work of its own. A task that waited for other work
///   may end on another worker than it started on.
/// - The end is told before the task's successors start, and before any wait for the task returns.
/// - A pair covers the task's closure, not the graph that a subflow, module, loop or branch goes on
///   to run. Each test of a loop and each poll of a future has its own. Skipped tasks have none.
/// - A panic in `on_task_start` or `on_task_end` is printed by the panic hook and has no other effect.
pub trait Observer: Send + Sync + 'static {
    /// Called once by [`Executor::add_observer`], before any other method, with the executor's
    /// number of workers.
    fn on_attach(&self, workers: usize) {
        let _ = workers;
    }

    /// Called just before a task, on its thread, in the order in which observers were added.
    fn on_task_start(&self, worker: usize, task: TaskView<'_>) {
        let _ = (worker, task);
    }

    /// Called just after a task, on its thread, in the opposite order.
    fn on_task_end(&self, worker: usize, task: TaskView<'_>) {
        let _ = (worker, task);
    }
}

/// Identifies an observer that was added to an executor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ObserverId(u64);

impl Executor {
    /// Has `observer` told of the tasks that start from now on. The executor may be in use, and the
    /// caller may be one of its tasks or observers.
    pub fn add_observer(&self, observer: Arc<dyn Observer>) -> ObserverId {
        static ADDED: AtomicU64 = AtomicU64::new(0);

        observer.on_attach(self.workers());
        let id = ObserverId(ADDED.fetch_add(1, Relaxed));
        self.pool().edit_observers(|list| list.push((id, observer)));
        id
    }

    /// Removes an observer, and returns it unless this executor does not have it.
    ///
    /// It does not wait: the observer is still told of tasks that are starting or running now, and
    /// the executor lets go of it after the last of them.
    pub fn remove_observer(&self, id: ObserverId) -> Option<Arc<dyn Observer>> {
        self.pool().edit_observers(|list| {
            let position = list.iter().position(|entry| entry.0 == id)?;
            Some(list.remove(position).1)
        })
    }
}

type List = Vec<(ObserverId, Arc<dyn Observer>)>;

/// The observers that are told of one task.
#[derive(Clone, Default)]
pub(super) struct Audience(Arc<Padded<Guarded>>);

/// Contains the panics of the observers' destructors, which may run on a worker.
#[derive(Default)]
struct Guarded(List);

impl Drop for Guarded {
    fn drop(&mut self) {
        self.0
            .drain(..)
            .for_each(|entry| unwind::contain(|| drop(entry)));
    }
}

#[derive(Default)]
pub(super) struct Observers {
    any: AtomicBool,
    list: Mutex<Guarded>,
    by_seat: OnceLock<Box<[Padded<Mutex<Audience>>]>>,
}

impl Observers {
    #[inline]
    pub(super) fn any(&self) -> bool {
        self.any.load(Acquire)
    }

    /// Tells the observers of an entry, and returns them for the exit.
    #[inline(never)]
    pub(super) fn enter(&self, worker: &Worker<'_>, task: TaskView<'_>) -> Option<Audience> {
        let audience = lock(&self.by_seat.get()?[worker.index()]).clone();
        for (_, observer) in audience.list() {
            unwind::contain(|| observer.on_task_start(worker.index(), task));
        }
        Some(audience)
    }
}

impl Audience {
    fn list(&self) -> &List {
        let Guarded(list) = &**self.0;
        list
    }

    #[inline(never)]
    pub(super) fn exit(self, worker: &Worker<'_>, task: TaskView<'_>) {
        for (_, observer) in self.list().iter().rev() {
            unwind::contain(|| observer.on_task_end(worker.index(), task));
        }
    }
}

impl Pool {
    /// `edit` keeps alive what it removes, so no observer is dropped under a lock.
    fn edit_observers<R>(&self, edit: impl FnOnce(&mut List) -> R) -> R {
        let observers = &self.observation.observers;
        let new_seats = || (0..self.workers()).map(|_| Padded::default()).collect();
        let mut list = lock(&observers.list);
        let result = edit(&mut list.0);
        for seat in observers.by_seat.get_or_init(new_seats) {
            *lock(seat) = Audience(Arc::new(Padded(Guarded(list.0.clone()))));
        }
        observers.any.store(!list.0.is_empty(), Release);
        drop(list);
        self.update_observed();
        result
    }
}
