//! Counting semaphores that tasks wait for without holding a worker.

mod queue;
mod request;

use std::borrow::Borrow;
use std::cell::Cell;
use std::fmt;
use std::sync::Arc;
use std::task::Poll;

pub(crate) use request::{Demand, Request};

use crate::executor::{block_on_unless_stopped, task_may_hold_permits};
use crate::sync::{Mutex, per_thread};
use crate::{Error, ErrorKind};
use queue::Queue;

per_thread! {
    static OPEN_SECTIONS: Cell<usize> = Cell::new(0);
}

/// Limits how many tasks use something at once, across graphs and executors.
///
/// Give it to tasks with [`TaskEdit::acquire`](crate::TaskEdit::acquire) and
/// [`release`](crate::TaskEdit::release), or guard a part of a body with [`section`](Self::section).
/// Clones share the permits.
///
/// ```
/// use taskloom::{Executor, Graph, Semaphore};
///
/// let connections = Semaphore::new(2);
/// let mut graph = Graph::new();
/// for page in 0..10 {
///     let fetch = graph.task(move || println!("fetching page {page}"));
///     graph.edit(fetch).acquire(&connections).release(&connections);
/// }
/// Executor::new().run(&mut graph)?;
/// assert_eq!(connections.available(), 2);
/// # Ok::<(), taskloom::Error>(())
/// ```
///
/// # Fairness
///
/// Waiters get their permits in the order in which they asked. One that needs several semaphores
/// takes all at once and holds none meanwhile, so others may pass it; once it has been passed on
/// each of them, permits are kept for it.
#[derive(Clone)]
pub struct Semaphore(Arc<Shared>);

struct Shared {
    permits: usize,
    queue: Mutex<Queue>,
}

impl Semaphore {
    /// A semaphore with this many permits, all available.
    pub fn new(permits: usize) -> Self {
        let queue = Mutex::new(Queue::new(permits));
        Self(Arc::new(Shared { permits, queue }))
    }

    /// How many permits nobody holds.
    pub fn available(&self) -> usize {
        self.0.queue.lock().available()
    }

    /// Takes a permit if one is available and not due to a waiter. [`release`](Self::release) gives
    /// it back.
    #[must_use = "there may have been no permit"]
    pub fn try_acquire(&self) -> bool {
        self.0.queue.lock().try_take()
    }

    /// Gives back one permit, whoever took it.
    ///
    /// # Errors
    /// All permits are available already.
    pub fn release(&self) -> Result<(), Error> {
        let mut queue = self.0.queue.lock();
        if queue.available() == self.0.permits {
            let message = format!(
                "a semaphore with {} permits was released too often",
                self.0.permits
            );
            return Err(Error::new(ErrorKind::InvalidInput, message));
        }
        let mut due = Vec::new();
        queue.give_back(1);
        queue.collect_due(&mut due);
        drop(queue);
        request::wake(due);
        Ok(())
    }

    /// Waits for a permit of each of `semaphores`, calls `body`, and gives the permits back, also if
    /// `body` panics.
    ///
    /// A task that has to wait lets another thread have its worker, and runs no other task on its
    /// stack, so no holder of a permit is ever buried beneath a waiter.
    ///
    /// ```
    /// use taskloom::Semaphore;
    ///
    /// let (disk, network) = (Semaphore::new(1), Semaphore::new(4));
    /// let copied = Semaphore::section([&disk, &network], || disk.available())?;
    /// assert_eq!((copied, disk.available()), (0, 1));
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    ///
    /// # Errors
    /// The calling task's run or scope was stopped first, or a semaphore is listed more often than
    /// it has permits. `body` was not called.
    pub fn section<R>(
        semaphores: impl IntoIterator<Item: Borrow<Semaphore>>,
        body: impl FnOnce() -> R,
    ) -> Result<R, Error> {
        struct Open(Request);

        impl Drop for Open {
            fn drop(&mut self) {
                OPEN_SECTIONS.with(|open| open.set(open.get() - 1));
                self.0.demand().give_back();
            }
        }

        let demand = Demand::new(semaphores.into_iter().map(|each| each.borrow().clone()));
        demand.check()?;
        let mut request = Request::new(demand);
        request.wait()?;
        OPEN_SECTIONS.with(|open| open.set(open.get() + 1));
        let _open = Open(request);
        Ok(body())
    }

    /// Orders and identifies semaphores.
    pub(crate) fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
}

impl Request {
    /// Blocks until the permits are taken, unless the calling task is stopped first.
    pub(crate) fn wait(&mut self) -> Result<(), Error> {
        let holder = OPEN_SECTIONS.with(Cell::get) > 0 || task_may_hold_permits();
        block_on_unless_stopped(|waker| match self.poll(waker, holder) {
            true => Poll::Ready(()),
            false => Poll::Pending,
        })
    }
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Semaphore")
            .field("permits", &self.0.permits)
            .field("available", &self.available())
            .finish()
    }
}
