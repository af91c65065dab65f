//! A spawned task that has a handle.
//!
//! The task is reference counted. The handle has one reference and the task's job another, from the
//! start, even while the job waits in its predecessors' lists to be queued. Whoever takes the closure
//! out, under the lock, runs it: the job, or a task that waits for the handle. In that case the job
//! finds nothing to do.
//!
//! Finished tasks hold no references to others, so dropping a long chain does not recurse.
//!
//! One thread allocates a task and another often frees it. Allocators do that much faster for small
//! blocks, so all that most tasks lack is boxed apart.
#![allow(unsafe_code)]

use std::ptr::{self, NonNull};
use std::sync::{Arc, Weak};
use std::task::{Poll, Waker};

use crate::executor::pool::{Header, Job, Pool, Worker};
use crate::executor::wakers::Wakers;
use crate::observe::{Loose, Mark};
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::{AtomicBool, AtomicU32, Mutex};
use crate::{Error, ErrorKind, Priority, TaskOrigin, unwind};

/// The part of a task that its predecessors touch.
#[repr(C)]
struct Node {
    header: Header,
    /// Only compared. The pool outlives the job.
    pool: *const Pool,
    /// Predecessors that have not released it.
    blockers: AtomicU32,
    predecessor_failed: AtomicBool,
    priority: Priority,
}

/// A task in the list of one of its predecessors.
pub(super) struct Dependent(NonNull<Node>);

// SAFETY: the node is `Sync`, and alive until it has been released by all its predecessors.
unsafe impl Send for Dependent {}

/// The pool of a dependent, if that is not its predecessor's. It then counts there as absent work.
type Foreign = Option<Arc<Pool>>;

impl Dependent {
    /// Tells the task that a predecessor has finished, and queues it after the last.
    fn release(self, foreign: Foreign, succeeded: bool, own_pool: &Pool) {
        // SAFETY: the job's reference is not given up before this blocker is removed.
        let node = unsafe { self.0.as_ref() };
        let priority = node.priority;
        if !succeeded {
            node.predecessor_failed.store(true, Relaxed);
        }
        let last = node.blockers.fetch_sub(1, AcqRel) == 1;
        // SAFETY: only the last blocker makes the job, which owns a reference.
        let job = last.then(|| (unsafe { Job::new(self.0.cast(), 0) }, priority));
        match (foreign, job) {
            (Some(pool), job) => pool.remove_absent(job),
            (None, Some((job, priority))) => own_pool.submit(job, priority),
            (None, None) => {}
        }
    }
}

pub(super) trait Predecessor: Send + Sync {
    /// Releases `dependent`, a task of `pool`, when this task has finished.
    fn add_dependent(&self, dependent: Dependent, pool: &Pool);
}

pub(super) trait Promise<T>: Predecessor {
    /// Whether the task is finished. If not, `waker` is woken when it is.
    fn poll(&self, waker: Option<&Waker>) -> Poll<()>;
    fn take_result(&self) -> Option<Result<T, Error>>;
    /// Runs the task if it is ready, has not started, and may run on `worker`.
    fn run_here(&self, worker: &Worker<'_>);
    fn cancel(&self) -> bool;
    fn detach(&self);
}

#[repr(C)]
struct Spawned<F, T> {
    node: Node,
    state: Mutex<State<F, T>>,
}

// SAFETY: the node's pointers are only compared or read, and the rest is behind a mutex.
unsafe impl<F: Send, T: Send> Send for Spawned<F, T> {}
// SAFETY: as above.
unsafe impl<F: Send, T: Send> Sync for Spawned<F, T> {}

struct State<F, T> {
    stage: Stage<F, T>,
    /// Set when the task is finished.
    succeeded: Option<bool>,
    cancelled: bool,
    detached: bool,
    /// The first few of this task's own pool.
    first_dependents: [Option<Dependent>; 2],
    rare: Option<Box<Rare>>,
}

#[derive(Default)]
struct Rare {
    name: Option<Box<str>>,
    dependents: Vec<(Dependent, Foreign)>,
    wakers: Wakers,
}

enum Stage<F, T> {
    Waiting(F),
    /// Running, or its result has been taken.
    Empty,
    Returned(T),
    /// With the pool to report to if the handle is dropped.
    Failed(Box<(Error, Weak<Pool>)>),
}

pub(super) fn spawn<'a, F, T>(
    pool: &Pool,
    name: Option<Box<str>>,
    priority: Priority,
    predecessors: impl Iterator<Item = &'a Arc<dyn Predecessor>> + Clone,
    body: F,
) -> Arc<dyn Promise<T>>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    let blockers =
        u32::try_from(predecessors.clone().count()).expect("fewer than 2^32 predecessors");
    let task = Arc::new(Spawned {
        node: Node {
            header: Header {
                execute: execute::<F, T>,
                group: ptr::null(),
            },
            pool,
            blockers: AtomicU32::new(blockers),
            predecessor_failed: AtomicBool::new(false),
            priority,
        },
        state: Mutex::new(State {
            stage: Stage::Waiting(body),
            succeeded: None,
            cancelled: false,
            detached: false,
            first_dependents: [None, None],
            rare: name.is_some().then(|| {
                Box::new(Rare {
                    name,
                    ..Rare::default()
                })
            }),
        }),
    });
    let node = Arc::into_raw(Arc::clone(&task)).cast::<Node>().cast_mut();
    let node = NonNull::new(node).expect("an `Arc` is not null");
    pool.note(Mark::Fork(node.addr().get()));
    if blockers == 0 {
        // SAFETY: the job owns the reference that was just leaked.
        pool.submit(unsafe { Job::new(node.cast(), 0) }, priority);
    }
    for predecessor in predecessors {
        predecessor.add_dependent(Dependent(node), pool);
    }
    task
}

unsafe fn execute<F: FnOnce() -> T, T>(job: Job, worker: &Worker<'_>) {
    // SAFETY: this is the reference that `spawn` gave the job.
    let task = unsafe { Arc::from_raw(job.header().cast::<Spawned<F, T>>().as_ptr()) };
    task.run(worker.pool());
}

impl<F: FnOnce() -> T, T> Spawned<F, T> {
    /// Does nothing if the task has started. It does not unwind.
    fn run(&self, pool: &Pool) {
        let mut state = self.state.lock_busily();
        let Some(body) = state.take_body() else {
            return;
        };
        let cancelled = state.cancelled;
        let name = state.rare.as_mut().and_then(|rare| rare.name.take());
        let name = name.as_deref();
        drop(state);

        let result = if cancelled || self.node.predecessor_failed.load(Relaxed) {
            let why = if cancelled {
                "was cancelled"
            } else {
                "was skipped, because a task before it did not succeed"
            };
            let skipped = Error::new(ErrorKind::Cancelled, format!("{} {why}", culprit(name)));
            unwind::catch(|| drop(body)).map(|()| Err(skipped))
        } else {
            let task = Loose {
                name,
                ..Loose::unnamed(TaskOrigin::Spawn, ptr::from_ref(self).addr())
            };
            pool.observe(task, || unwind::catch(body)).map(Ok)
        };
        let stage = match result
            .unwrap_or_else(|payload| Err(unwind::to_error(culprit(name), payload)))
        {
            Ok(value) => Stage::Returned(value),
            Err(error) => Stage::Failed(Box::new((error.with_task(None, name), pool.downgrade()))),
        };
        let succeeded = matches!(stage, Stage::Returned(_));

        let mut state = self.state.lock_busily();
        (state.stage, state.succeeded) = (stage, Some(succeeded));
        let unwanted = state.detached.then(|| state.take_stage());
        let (first, rare) = (
            std::mem::take(&mut state.first_dependents),
            state.rare.take(),
        );
        drop(state);
        let release = |(dependent, foreign): (Dependent, Foreign)| {
            pool.note(Mark::Precede(dependent.0.addr().get()));
            dependent.release(foreign, succeeded, pool);
        };
        for dependent in first.into_iter().flatten() {
            release((dependent, None));
        }
        if let Some(rare) = rare {
            rare.dependents.into_iter().for_each(release);
            rare.wakers.wake_all();
        }
        if let Err(payload) = unwind::catch(|| unwanted.map(Stage::discard)) {
            pool.unobserved
                .add(unwind::to_error("dropping a task's result", payload));
        }
    }
}

impl<F, T> Spawned<F, T> {
    fn belongs_to(&self, pool: &Pool) -> bool {
        ptr::eq(self.node.pool, pool)
    }
}

fn culprit(name: Option<&str>) -> String {
    name.map_or_else(
        || "a spawned task".to_owned(),
        |name| format!("task \"{name}\""),
    )
}

impl<F, T> State<F, T> {
    fn take_stage(&mut self) -> Stage<F, T> {
        std::mem::replace(&mut self.stage, Stage::Empty)
    }

    fn take_body(&mut self) -> Option<F> {
        match matches!(self.stage, Stage::Waiting(_)).then(|| self.take_stage())? {
            Stage::Waiting(body) => Some(body),
            _ => None,
        }
    }
}

impl<F, T> Stage<F, T> {
    /// Disposes of a result that no handle will take.
    fn discard(self) {
        if let Self::Failed(failure) = self
            && let Some(pool) = failure.1.upgrade()
        {
            pool.unobserved.add(failure.0);
        }
    }
}

impl<F: FnOnce() -> T + Send, T: Send> Predecessor for Spawned<F, T> {
    fn add_dependent(&self, dependent: Dependent, pool: &Pool) {
        let foreign = (!self.belongs_to(pool)).then(|| {
            pool.add_absent();
            pool.share()
        });
        let mut state = self.state.lock_busily();
        if let Some(succeeded) = state.succeeded {
            drop(state);
            return dependent.release(foreign, succeeded, pool);
        }
        match state.first_dependents.iter_mut().find(|it| it.is_none()) {
            Some(place) if foreign.is_none() => *place = Some(dependent),
            _ => state
                .rare
                .get_or_insert_default()
                .dependents
                .push((dependent, foreign)),
        }
    }
}

impl<F: FnOnce() -> T + Send, T: Send> Promise<T> for Spawned<F, T> {
    fn poll(&self, waker: Option<&Waker>) -> Poll<()> {
        let mut state = self.state.lock_busily();
        if state.succeeded.is_some() {
            return Poll::Ready(());
        }
        if waker.is_some() {
            state.rare.get_or_insert_default().wakers.add(waker);
        }
        Poll::Pending
    }

    fn take_result(&self) -> Option<Result<T, Error>> {
        let stage = self.state.lock_busily().take_stage();
        match stage {
            Stage::Returned(value) => Some(Ok(value)),
            Stage::Failed(failure) => Some(Err(failure.0)),
            Stage::Waiting(_) | Stage::Empty => None,
        }
    }

    fn run_here(&self, worker: &Worker<'_>) {
        if self.belongs_to(worker.pool())
            && self.node.blockers.load(Acquire) == 0
            && !worker.is_short_of_stack()
            && matches!(self.state.lock_busily().stage, Stage::Waiting(_))
        {
            // Usually the job is the newest of this seat, and need not stay behind with nothing to do.
            let job = worker.pop_job_of(NonNull::from(self).cast());
            worker.run_detached(|| match job {
                Some(job) => worker.execute(job),
                None => self.run(worker.pool()),
            });
        }
    }

    fn cancel(&self) -> bool {
        let mut state = self.state.lock_busily();
        let waiting = matches!(state.stage, Stage::Waiting(_));
        state.cancelled |= waiting;
        waiting
    }

    fn detach(&self) {
        let mut state = self.state.lock_busily();
        state.detached = true;
        let unwanted = state.succeeded.map(|_| state.take_stage());
        drop(state);
        unwanted.into_iter().for_each(Stage::discard);
    }
}
