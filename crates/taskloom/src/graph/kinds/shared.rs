//! One graph in several places.
#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::executor::{Suspension, Turn, thread_mark};
use crate::graph::{Body, Graph, Step, Task, TaskKind};
use crate::semaphore::{Demand, Request};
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
/// fails. That rules out graphs that wait for each other's turn.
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
    /// As with a mutex, the graph's own tasks must not call this.
    ///
    /// # Errors
    /// This thread has the guard already, or the calling task's run or scope was stopped first.
    pub fn lock(&self) -> Result<SharedGraphGuard<'_, 'env>, Error> {
        if self.0.locker.load(Relaxed) == thread_mark() {
            let message = "this thread has already locked the shared graph";
            return Err(Error::new(ErrorKind::Deadlock, message));
        }
        self.request().wait()?;
        Ok(self.guard())
    }

    fn request(&self) -> Request {
        Request::new(Demand::new([self.0.turn.clone()]))
    }

    /// The caller has taken the permit.
    fn guard(&self) -> SharedGraphGuard<'_, 'env> {
        self.0.locker.store(thread_mark(), Relaxed);
        let mut guard = SharedGraphGuard {
            shared: &self.0,
            thread: PhantomData,
        };
        guard.shared_rank = Some(self.0.rank);
        guard
    }

    /// A graph for one submission, whose only task has joined the queue already and keeps its turn
    /// until the graph is dropped.
    pub(crate) fn queue_submission(&self) -> Graph<'env> {
        let mut body = SharedBody::new(self, true);
        body.has_turn = body.request.poll(None, false);
        let mut graph = Graph::new();
        let task = graph.add(TaskKind::Module, body);
        graph.edit(task).name("shared graph");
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
        unsafe { &mut *self.shared.graph.get() }
    }
}

impl Drop for SharedGraphGuard<'_, '_> {
    fn drop(&mut self) {
        self.shared.locker.store(0, Relaxed);
        self.shared
            .turn
            .release()
            .expect("the guard has the permit");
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
    #[track_caller]
    pub fn shared_module<'inner: 'env>(&mut self, shared: &SharedGraph<'inner>) -> Task {
        self.note_nested(shared.0.height);
        self.add(TaskKind::Module, SharedBody::new(shared, false))
    }
}

struct SharedBody<'env> {
    shared: SharedGraph<'env>,
    request: Request,
    suspension: Arc<Suspension>,
    has_turn: bool,
    entered: bool,
    /// Whether the turn lasts over all passes.
    keeps_turn: bool,
}

impl<'env> SharedBody<'env> {
    fn new(shared: &SharedGraph<'env>, keeps_turn: bool) -> Self {
        Self {
            shared: shared.clone(),
            request: shared.request(),
            suspension: Arc::default(),
            has_turn: false,
            entered: false,
            keeps_turn,
        }
    }

    fn end_turn(&mut self) {
        self.entered = false;
        self.request.withdraw();
        if std::mem::take(&mut self.has_turn) {
            self.request.demand().give_back();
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

    fn resume(&mut self, _: &Turn<'_>) -> Step {
        if std::mem::take(&mut self.entered) {
            if !self.keeps_turn {
                self.end_turn();
            }
            return Step::Done;
        }
        self.has_turn = self.has_turn || self.request.poll(Some(&self.suspension.waker()), false);
        if !self.has_turn {
            return Step::suspend(&self.suspension);
        }
        self.entered = true;
        // SAFETY: this body has the permit, and keeps it until the graph has been left.
        let graph = unsafe { &mut *self.shared.0.graph.get() };
        graph.shared_rank = Some(self.shared.0.rank);
        Step::enter(graph)
    }

    fn abandon(&mut self, _: &Turn<'_>) -> Step {
        self.end_turn();
        Step::Done
    }

    /// A graph that is in use elsewhere is left out.
    fn show_nested(&self, show: &mut dyn FnMut(&Graph<'_>)) {
        if self.shared.0.turn.try_acquire() {
            show(&self.shared.guard());
        }
    }
}

impl Drop for SharedBody<'_> {
    fn drop(&mut self) {
        self.end_turn();
    }
}
