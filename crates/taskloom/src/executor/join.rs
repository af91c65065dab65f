//! Running two closures in parallel.
//!
//! The second closure is offered as a job that lives on the caller's stack. Offering it and taking
//! it back cost a few plain loads and stores, yet any idle worker can take it at any moment, however
//! long the first closure runs; see `pool/deque.rs`.
#![allow(unsafe_code)]

use std::mem::{ManuallyDrop, MaybeUninit};
use std::panic::resume_unwind;
use std::ptr::{self, NonNull};

use super::Executor;
use super::pool::{Group, Header, Job, Pool, Worker};
use crate::observe::{Loose, Mark};
use crate::sync::UnsafeCell;
use crate::unwind::{self, AbortOnUnwind, Payload};
use crate::{Priority, TaskOrigin};

impl Executor {
    /// Calls both closures, in parallel if a worker is free, and returns their results.
    ///
    /// It costs a few nanoseconds inside a task, so a recursion can fork at every level. While it
    /// waits for `b`, the thread runs only work that `b` has forked.
    ///
    /// ```
    /// fn sum(executor: &taskloom::Executor, numbers: &[u64]) -> u64 {
    ///     if numbers.len() <= 100 {
    ///         return numbers.iter().sum();
    ///     }
    ///     let (left, right) = numbers.split_at(numbers.len() / 2);
    ///     let (left, right) = executor.join(|| sum(executor, left), || sum(executor, right));
    ///     left + right
    /// }
    ///
    /// assert_eq!(sum(&taskloom::Executor::new(), &[2; 1000]), 2000);
    /// ```
    ///
    /// # Panics
    /// If either closure does, once neither is running. If `a` panics, `b` may not be called.
    #[inline]
    pub fn join<A, B, RA, RB>(&self, a: A, b: B) -> (RA, RB)
    where
        A: FnOnce() -> RA + Send,
        B: FnOnce() -> RB + Send,
        RA: Send,
        RB: Send,
    {
        self.pool().join(a, b)
    }
}

impl Pool {
    #[inline]
    pub(crate) fn join<RA: Send, RB: Send>(
        &self,
        a: impl FnOnce() -> RA + Send,
        b: impl FnOnce() -> RB + Send,
    ) -> (RA, RB) {
        self.with_worker(|worker| match worker {
            Some(worker) if !worker.is_short_of_stack() => worker.join(a, b),
            _ => join_from_outside(self, a, b),
        })
    }

    /// Calls `body`, which does not unwind, as part of the calling task, or else as a task of its own.
    #[inline]
    pub(crate) fn on_worker<R: Send>(&self, body: impl FnOnce(&Worker<'_>) -> R + Send) -> R {
        let mut body = Some(body);
        let mut call = |worker: &Worker<'_>| body.take().expect("there is one way on")(worker);
        let result = self.with_worker(|worker| match worker {
            Some(worker) => (!worker.is_short_of_stack()).then(|| call(worker)),
            None => self.as_guest(|guest| guest.nest(|| call(guest))),
        });
        result.unwrap_or_else(|| self.on_another_thread(call))
    }

    /// Has one of the pool's threads call `body`, and waits without a seat.
    #[cold]
    fn on_another_thread<R: Send>(&self, body: impl FnOnce(&Worker<'_>) -> R + Send) -> R {
        let body = || self.with_worker(|worker| body(worker.expect("jobs run on workers")));
        // SAFETY: the enclosing group outlives this call, which waits for the fork.
        let mut fork = unsafe { Fork::new(self.enclosing_group(), body) };
        // SAFETY: as above.
        let (fork, job) = unsafe { fork.offer() };
        self.note(Mark::Fork(job.header().addr().get()));
        self.inject(job, Priority::Normal);
        self.wait_unseated(&fork.group, true);
        // SAFETY: the wait is over.
        unsafe { fork.take_outcome() }.unwrap_or_else(|payload| resume_unwind(payload))
    }
}

/// A closure that another thread may call while this one keeps it on its stack.
#[repr(C)]
struct Fork<F, R> {
    header: Header,
    group: Group,
    body: UnsafeCell<ManuallyDrop<F>>,
    outcome: UnsafeCell<MaybeUninit<Result<R, Payload>>>,
}

impl<F: FnOnce() -> R + Send, R: Send> Fork<F, R> {
    /// # Safety
    /// `parent` is null or outlives the fork.
    #[inline]
    unsafe fn new(parent: *const Group, body: F) -> Self {
        Self {
            header: Header {
                execute: Self::execute,
                group: ptr::null(),
            },
            // SAFETY: the caller's promise.
            group: unsafe { Group::new(parent, 1) },
            body: UnsafeCell::new(ManuallyDrop::new(body)),
            outcome: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    /// Returns the fork to share, with its job.
    ///
    /// # Safety
    /// The fork stays in place until the job has been taken back or the group is done.
    #[inline]
    unsafe fn offer(&mut self) -> (&Self, Job) {
        let fork = NonNull::from(self);
        // SAFETY: the fork is not shared yet, and the rest is the caller's promise.
        unsafe {
            (*fork.as_ptr()).header.group = &raw const (*fork.as_ptr()).group;
            (fork.as_ref(), Job::new(fork.cast(), 0))
        }
    }

    /// # Safety
    /// The caller holds the job, and this is its one use.
    #[inline]
    unsafe fn take_body(&self) -> F {
        // SAFETY: the caller's promise.
        self.body
            .with_mut(|body| unsafe { ManuallyDrop::take(&mut *body) })
    }

    unsafe fn execute(job: Job, worker: &Worker<'_>) {
        let fork = job.header().cast::<Self>();
        // SAFETY: the fork is in place until its group is finished, which is the last use of it here.
        unsafe {
            let task = Loose::unnamed(TaskOrigin::Join, fork.addr().get());
            let outcome = worker
                .pool()
                .observe(task, || unwind::catch(fork.as_ref().take_body()));
            fork.as_ref()
                .outcome
                .with_mut(|place| (*place).write(outcome));
            worker.leave_group();
            Group::finish(&raw const (*fork.as_ptr()).group, 1, worker.pool());
        }
    }

    /// # Safety
    /// The group is done, and this is called once.
    unsafe fn take_outcome(&self) -> Result<R, Payload> {
        // SAFETY: the caller's promise.
        self.outcome
            .with(|outcome| unsafe { (*outcome).assume_init_read() })
    }

    /// The outcome after `a` has returned or panicked and the job was not on top of the deque.
    ///
    /// # Safety
    /// The job is queued or being executed, and this is called once.
    #[cold]
    unsafe fn wait(&self, worker: &Worker<'_>) -> Result<R, Payload> {
        let bug = AbortOnUnwind;
        // Only now, so that a join which nobody steals pays nothing.
        worker.pool().note(Mark::Fork(ptr::from_ref(self).addr()));
        worker.wait(None, &self.group);
        bug.disarm();
        // SAFETY: the wait is over.
        unsafe { self.take_outcome() }
    }
}

impl Worker<'_> {
    #[inline]
    fn join<RA, RB: Send>(
        &self,
        a: impl FnOnce() -> RA,
        b: impl FnOnce() -> RB + Send,
    ) -> (RA, RB) {
        // SAFETY: the current job keeps its group alive during this call.
        let mut fork = unsafe { Fork::new(self.group(), b) };
        // SAFETY: `a` cannot unwind, and then the job is either taken back or waited for.
        let (fork, job) = unsafe { fork.offer() };
        self.push(job);
        let first = unwind::catch(a);
        if self.pop_job_of(job.header()).is_none() {
            // SAFETY: the job was not taken back.
            return both(first, unsafe { fork.wait(self) });
        }
        // SAFETY: the job was taken back.
        let b = unsafe { fork.take_body() };
        match first {
            Ok(first) => (first, b()),
            Err(payload) => abandon(payload, b),
        }
    }
}

#[cold]
fn both<RA, RB>(first: Result<RA, Payload>, second: Result<RB, Payload>) -> (RA, RB) {
    match (first, second) {
        (Ok(first), Ok(second)) => (first, second),
        (Err(payload), second) => abandon(payload, second),
        (first, Err(payload)) => abandon(payload, first),
    }
}

/// Goes on with a panic, after dropping a value whose destructor might panic too.
#[cold]
fn abandon<T>(payload: Payload, unwanted: T) -> ! {
    unwind::contain(|| drop(unwanted));
    resume_unwind(payload)
}

/// Also for a task whose stack is too deep, which is no guest and so goes on on another thread.
#[cold]
fn join_from_outside<RA: Send, RB: Send>(
    pool: &Pool,
    a: impl FnOnce() -> RA + Send,
    b: impl FnOnce() -> RB + Send,
) -> (RA, RB) {
    let mut closures = Some((a, b));
    let mut take = || closures.take().expect("there is one way on");
    let mut place = None;
    let first = pool.as_guest(|guest| {
        let (a, b) = take();
        // SAFETY: there is no parent, and the group is waited for below.
        let (fork, job) = unsafe { place.insert(Fork::new(ptr::null(), b)).offer() };
        // The first half needs a key too, and the group is not at the fork's own address.
        let own = Loose::unnamed(TaskOrigin::Join, ptr::from_ref(&fork.group).addr());
        pool.note(Mark::Fork(own.key));
        pool.note(Mark::Fork(job.header().addr().get()));
        guest.push(job);
        let first = guest.nest(|| pool.observe(own, || unwind::catch(a)));
        // Unlike a task, this thread needs no seat afterwards, so it leaves if `b` takes long.
        guest.help_as_guest(&fork.group);
        (first, NonNull::from(fork))
    });
    if let Some((first, fork)) = first {
        // SAFETY: it is still in `place`, a new borrow of which would invalidate the job's pointer.
        let fork = unsafe { fork.as_ref() };
        pool.wait_unseated(&fork.group, false);
        // SAFETY: the wait is over.
        return both(first, unsafe { fork.take_outcome() });
    }

    let (a, b) = take();
    pool.on_another_thread(|worker| worker.join(a, b))
}
