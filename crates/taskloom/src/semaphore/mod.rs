//! Counting semaphores that tasks wait for without holding a worker.

mod holders;
mod queue;
mod request;

use std::borrow::Borrow;
use std::fmt;
use std::sync::Arc;
use std::task::Waker;

pub(crate) use holders::RunId;
pub(crate) use request::{Demand, Request, Turnstile};

use crate::sync::Mutex;
use crate::{Error, ErrorKind};
use holders::Holders;
use queue::Queue;

/// Limits how many tasks use something at once, across graphs and executors.
///
/// Give it to a task with [`TaskEdit::limit`](crate::TaskEdit::limit), to a chain of them with
/// [`acquire`](crate::TaskEdit::acquire) and [`release`](crate::TaskEdit::release), or guard a part of a
/// body with [`section`](Self::section). Clones share the permits.
///
/// ```
/// use taskloom::{Executor, Graph, Semaphore};
///
/// let connections = Semaphore::new(2);
/// let mut graph = Graph::new();
/// for page in 0..10 {
///     let fetch = graph.task(move || println!("fetching page {page}"));
///     graph.edit(fetch).limit(&connections);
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
/// each of them, permits are kept for it. They are kept for 20 ms at first and twice as long each time
/// after that, never for good, since whoever it waits for may need one of them.
#[derive(Clone)]
pub struct Semaphore(Arc<Shared>);

struct Shared {
    permits: usize,
    state: Mutex<State>,
}

struct State {
    queue: Queue,
    holders: Holders,
}

impl Semaphore {
    /// A semaphore with this many permits, all available.
    pub fn new(permits: usize) -> Self {
        let (queue, holders) = (Queue::new(permits), Holders::default());
        let state = Mutex::new(State { queue, holders });
        Self(Arc::new(Shared { permits, state }))
    }

    /// How many permits nobody holds.
    pub fn available(&self) -> usize {
        self.0.state.lock().queue.available
    }

    /// Takes a permit if one is available and not due to a waiter. [`release`](Self::release) gives
    /// it back.
    #[must_use = "there may have been no permit"]
    pub fn try_acquire(&self) -> bool {
        let State { queue, holders } = &mut *self.0.state.lock();
        let ticket = queue.draw_ticket();
        let possible = queue.can_give(ticket, 1);
        if possible {
            queue.take(ticket, 1);
            holders.add(None);
        }
        possible
    }

    /// Gives back one permit, whoever took it.
    ///
    /// # Errors
    /// All permits are available already.
    pub fn release(&self) -> Result<(), Error> {
        self.release_for(None)
    }

    /// Waits for a permit, calls `body`, and gives the permit back, also if `body` panics.
    ///
    /// A task that has to wait lets another thread have its worker, and runs no other task on its
    /// stack, so no holder of a permit is ever buried beneath a waiter. Each such task blocks a thread,
    /// so for many waiters prefer [`TaskEdit::limit`](crate::TaskEdit::limit).
    ///
    /// # Errors
    /// The calling task's run or scope was stopped first, or the semaphore has no permits at all.
    /// `body` was not called.
    pub fn section<R>(&self, body: impl FnOnce() -> R) -> Result<R, Error> {
        Self::section_all([self], body)
    }

    /// A [`section`](Self::section) that takes a permit of each of `semaphores`, all at once.
    ///
    /// ```
    /// use taskloom::Semaphore;
    ///
    /// let (disk, network) = (Semaphore::new(1), Semaphore::new(4));
    /// let copied = Semaphore::section_all([&disk, &network], || disk.available())?;
    /// assert_eq!((copied, disk.available()), (0, 1));
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    ///
    /// # Errors
    /// The calling task's run or scope was stopped first, or a semaphore is listed more often than
    /// it has permits. `body` was not called.
    pub fn section_all<R>(
        semaphores: impl IntoIterator<Item: Borrow<Semaphore>>,
        body: impl FnOnce() -> R,
    ) -> Result<R, Error> {
        struct Open(Request);

        impl Drop for Open {
            fn drop(&mut self) {
                self.0.demand().give_back();
            }
        }

        let demand = Demand::new(semaphores.into_iter().map(|each| each.borrow().clone()));
        demand.check()?;
        let mut request = Request::new(demand);
        request.wait()?;
        let _open = Open(request);
        Ok(body())
    }

    /// Gives back a permit for a task of `run`, or directly.
    pub(crate) fn release_for(&self, run: Option<RunId>) -> Result<(), Error> {
        if self.give_back(|holders| {
            holders.remove(run);
            1
        }) {
            return Ok(());
        }
        let message = format!(
            "a semaphore with {} permits was released too often",
            self.0.permits
        );
        Err(Error::new(ErrorKind::InvalidInput, message))
    }

    pub(crate) fn release_if_held_by(&self, run: RunId) {
        self.give_back(|holders| {
            usize::from(
                holders
                    .has(run)
                    .then(|| holders.remove(Some(run)))
                    .is_some(),
            )
        });
    }

    /// Notes that a permit which was just taken is for a later task of `run` to release.
    pub(crate) fn note_held_by(&self, run: RunId) {
        self.0.state.lock().holders.add(Some(run));
    }

    pub(crate) fn give_back_all_of(&self, run: RunId) {
        self.give_back(|holders| holders.take(run));
    }

    /// Makes the permits of `run` those of `heir`, or of nobody. Returns whether there were any.
    pub(crate) fn pass_on(&self, run: RunId, heir: Option<RunId>) -> bool {
        let holders = &mut self.0.state.lock().holders;
        let held = holders.take(run);
        (0..held).for_each(|_| holders.add(heir));
        held > 0
    }

    /// Gives back as many permits as `count` says. Returns false if fewer were taken.
    fn give_back(&self, count: impl FnOnce(&mut Holders) -> usize) -> bool {
        let mut state = self.0.state.lock_busily();
        let (count, taken) = (
            count(&mut state.holders),
            self.0.permits - state.queue.available,
        );
        state.queue.available += count.min(taken);
        let mut due = Vec::new();
        state.queue.collect_due(&mut due);
        drop(state);
        due.into_iter().for_each(Waker::wake);
        count <= taken
    }

    /// Orders and identifies semaphores.
    pub(crate) fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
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
