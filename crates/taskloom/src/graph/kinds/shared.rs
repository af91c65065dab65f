//! One graph in several places.
#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::executor::{Turn, thread_mark};
use crate::graph::{Body, Graph, Step, Task, TaskKind};
use crate::semaphore::{Demand, Request, Turnstile};
use crate::sync::AtomicUsize;
use crate::{Error, ErrorKind, Semaphore};

/// A graph that several graphs or threads use. They take turns, in the order in which they ask.
///
/// Use it as a [task](Graph::shared_module), [submit](crate::Executor::submit_shared) it, or
/// [lock](Self::lock) it to run it, edit it or reach its slots. Clones share the graph.
///
/// ```
/// use taskloom::{Executor, Graph, SharedGraph};
///
/// let mut counter = Graph::new();
/// let count = counter.slot(0);
/// counter.task_with(count.write(), |count| *count += 1);
/// let counter = SharedGraph::new(counter)?;
///
/// let mut graph = Graph::new();
/// graph.shared_module(&counter);
/// graph.shared_module(&counter);
/// let executor = Executor::new();
/// executor.run(&mut graph)?;
/// executor.run(&mut *counter.lock()?)?;
/// assert_eq!(counter.lock()?[count], 3);
/// # Ok::<(), taskloom::Error>(())
/// ```
///
/// A shared graph may contain only shared graphs that were created before it; otherwise its run
/// fails. So graphs that are nested as tasks never wait for each other's turn. A blocking call is not
/// checked: as with a mutex, a task of a shared graph that locks or runs that graph waits for good.
#[derive(Clone)]
pub struct SharedGraph<'env>(Arc<Shared<'env>>);

struct Shared<'env> {
    /// Used only by the holder of `turn`'s one permit.
    graph: UnsafeCell<Graph<'env>>,
    turn: Semaphore,
    /// The order of creation.
    rank: u64,
    height: u32,
    /// The mark of the thread that has the guard, or zero.
    locker: AtomicUsize,
}

// SAFETY: the permit gives one thread at a time the graph, which is `Send`.
unsafe impl Sync for Shared<'_> {}

impl<'env> SharedGraph<'env> {
    /// Shares `graph`.
    ///
    /// # Errors
    /// The graph is [refused](Graph::check).
    pub fn new(mut graph: Graph<'env>) -> Result<Self, Error> {
        static NEXT_RANK: AtomicU64 = AtomicU64::new(0);

        graph.check()?;
        Ok(Self(Arc::new(Shared {
            height: graph.height,
            graph: UnsafeCell::new(graph),
            turn: Semaphore::new(1),
            rank: NEXT_RANK.fetch_add(1, Relaxed),
            locker: AtomicUsize::new(0),
        })))
    }

    /// Waits for a turn, which lasts until the guard is dropped. A task lets another thread have its
    /// worker while it waits.
    ///
    /// # Errors
    /// This thread has the guard already, or the calling task's run or scope was stopped first.
    pub fn lock(&self) -> Result<SharedGraphGuard<'_, 'env>, Error> {
        if self.0.locker.load(Relaxed) == thread_mark() {
            let message = "this thread has already locked the shared graph";
            return Err(Error::new(ErrorKind::Deadlock, message));
        }
        Request::new(Demand::new([self.0.turn.clone()])).wait()?;
        Ok(self.guard())
    }

    /// The caller has taken the permit.
    fn guard(&self) -> SharedGraphGuard<'_, 'env> {
        self.0.locker.store(thread_mark(), Relaxed);
        SharedGraphGuard {
            shared: &self.0,
            thread: PhantomData,
        }
    }

    /// A graph whose only task runs this one, and a place in the queue for it.
    ///
    /// # Safety
    /// The graph runs only while the turnstile has its turn.
    pub(crate) unsafe fn queue_submission(&self) -> (Graph<'env>, Box<Turnstile>) {
        let mut graph = Graph::new();
        let task = graph.add(TaskKind::Module, SharedBody::new(self, None));
        graph.edit(task).name("shared graph");
        let mut turnstile = Box::new(Turnstile::new(&self.0.turn));
        let _ = turnstile.enter();
        (graph, turnstile)
    }
}

impl<'env> Shared<'env> {
    /// # Safety
    /// The caller has the permit for as long as it uses the result.
    #[allow(clippy::mut_from_ref)]
    unsafe fn graph_mut(&self) -> &mut Graph<'env> {
        // SAFETY: the caller's promise.
        let graph = unsafe { &mut *self.graph.get() };
        // Marked each time, since a guard's owner can swap another graph in.
        graph.shared_as = Some((self.rank, self.graph.get().addr()));
        graph
    }
}

impl fmt::Debug for SharedGraph<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedGraph").finish_non_exhaustive()
    }
}

/// A turn at a [`SharedGraph`]. It dereferences to the graph.
pub struct SharedGraphGuard<'a, 'env> {
    shared: &'a Shared<'env>,
    /// Neither `Send`, because of `locker`, nor `Sync`, because a graph is not.
    thread: PhantomData<*const ()>,
}

impl<'env> Deref for SharedGraphGuard<'_, 'env> {
    type Target = Graph<'env>;

    fn deref(&self) -> &Graph<'env> {
        // SAFETY: the guard has the permit.
        unsafe { &*self.shared.graph.get() }
    }
}

impl DerefMut for SharedGraphGuard<'_, '_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        // SAFETY: the guard has the permit.
        unsafe { self.shared.graph_mut() }
    }
}

impl Drop for SharedGraphGuard<'_, '_> {
    fn drop(&mut self) {
        self.shared.locker.store(0, Relaxed);
        let released = self.shared.turn.release();
        released.expect("the guard has the permit");
    }
}

impl fmt::Debug for SharedGraphGuard<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Graph::fmt(self, f)
    }
}

impl<'env> Graph<'env> {
    /// Adds a [module](Self::module) that waits for its turn at `shared`, without holding a worker,
    /// and makes one pass over it.
    ///
    /// # Panics
    /// If modules nest more than 1024 deep.
    #[track_caller]
    pub fn shared_module<'inner: 'env>(&mut self, shared: &SharedGraph<'inner>) -> Task {
        self.note_nested(shared.0.height);
        self.add(
            TaskKind::Module,
            SharedBody::new(shared, Some(Turnstile::new(&shared.0.turn))),
        )
    }

    /// The rank of the shared graph that this one is, unless it has been moved out of that.
    pub(crate) fn shared_rank(&self) -> Option<u64> {
        let (rank, address) = self.shared_as?;
        (address == std::ptr::from_ref(self).addr()).then_some(rank)
    }
}

struct SharedBody<'env> {
    shared: SharedGraph<'env>,
    /// `None` if the whole run has the turn.
    turnstile: Option<Turnstile>,
    entered: bool,
}

impl<'env> SharedBody<'env> {
    fn new(shared: &SharedGraph<'env>, turnstile: Option<Turnstile>) -> Self {
        let shared = shared.clone();
        Self {
            shared,
            turnstile,
            entered: false,
        }
    }
}

impl Body for SharedBody<'_> {
    fn call(&mut self, turn: &Turn<'_>) -> Step {
        if turn
            .enclosing_shared_rank()
            .is_some_and(|outer| outer <= self.shared.0.rank)
        {
            let message =
                "a shared graph contains itself, or a shared graph that was created after it";
            return Error::new(ErrorKind::Deadlock, message).into();
        }
        self.resume(turn)
    }

    fn resume(&mut self, turn: &Turn<'_>) -> Step {
        if self.entered {
            return self.abandon(turn);
        }
        if let Some(Err(suspension)) = self.turnstile.as_mut().map(Turnstile::enter) {
            return Step::suspend(suspension);
        }
        self.entered = true;
        // SAFETY: this body or its run has the permit, and keeps it until the graph has been left.
        Step::enter(unsafe { self.shared.0.graph_mut() })
    }

    fn abandon(&mut self, _: &Turn<'_>) -> Step {
        self.entered = false;
        self.turnstile.iter_mut().for_each(Turnstile::leave);
        Step::Done
    }

    /// A graph that is in use elsewhere is left out.
    fn show_nested(&self, show: &mut dyn FnMut(&Graph<'_>)) {
        if self.shared.0.turn.try_acquire() {
            show(&self.shared.guard());
        }
    }
}
