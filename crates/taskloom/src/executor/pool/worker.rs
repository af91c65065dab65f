//! A thread while it holds a seat.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr::{self, NonNull};

use super::fairness::Fairness;
use super::purse::Purse;
use super::seats::Seat;
use super::sweep::Sweep;
use super::{Group, Header, Job, Pool};
use crate::Priority;
use crate::sync::{MODELLED, per_thread};

per_thread! {
    static CURRENT: Cell<*const Worker<'static>> = Cell::new(ptr::null());
}

per_thread! {
    static LENDER: Cell<*const Lender> = Cell::new(ptr::null());
}

/// Work of a pool, further down this thread's stack, that has no seat.
struct Lender {
    /// The pool's address.
    pool: usize,
    outer: *const Lender,
}

/// How much stack nested waits may use if its size is not known: a quarter of a thread's default.
const STACK_ALLOWANCE: usize = 512 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// One of the pool's threads.
    Resident,
    /// A thread from outside, for the length of a blocking call.
    Guest,
}

/// What to do with the next task, when something needs attention.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Run,
    /// Its group is stopped.
    Skip,
    /// Queue it and return to the scheduler, which has a better use for the seat.
    Defer,
}

/// The state of a thread that runs jobs. It lives on that thread's stack.
pub(crate) struct Worker<'p> {
    pool: &'p Pool,
    /// It changes only when a seat is lent and another comes back.
    seat: Cell<NonNull<Seat>>,
    pub(super) role: Role,
    /// The group of the job being executed, or null.
    group: Cell<*const Group>,
    /// Whether a task lies further down the stack, waiting for the job being executed.
    pub(super) nested: Cell<bool>,
    /// What this thread is sweeping.
    sweeping: Cell<Option<NonNull<Header>>>,
    pub(super) fairness: Fairness,
    pub(super) purse: Purse,
    /// The address below which the stack is too deep for more nested work.
    stack_limit: usize,
    /// The seat that the next steal tries first.
    pub(super) victim: Cell<usize>,
}

impl<'p> Worker<'p> {
    /// The caller has taken `seat`, and leaves it with [`vacate`](Self::vacate).
    #[inline]
    pub(super) fn new(pool: &'p Pool, seat: &'p Seat, role: Role) -> Self {
        let size = pool.settings.stack_size.filter(|_| role == Role::Resident);
        let allowance = size.map_or(STACK_ALLOWANCE, |size| size / 2);
        Self {
            pool,
            seat: Cell::new(seat.into()),
            role,
            group: Cell::new(ptr::null()),
            nested: Cell::new(false),
            sweeping: Cell::new(None),
            fairness: Fairness::default(),
            purse: Purse::default(),
            stack_limit: stack_address().saturating_sub(allowance),
            victim: Cell::new(seat.index + 1),
        }
    }

    /// Calls `body` with this as the thread's current worker.
    #[inline]
    pub(super) fn enter<R>(&self, body: impl FnOnce() -> R) -> R {
        with_current_set(ptr::from_ref(self).cast(), body)
    }

    /// Calls `body`, which does not unwind, with no current worker.
    pub(super) fn step_out<R>(&self, body: impl FnOnce() -> R) -> R {
        Self::as_task_of(self.pool.address(), || with_current_set(ptr::null(), body))
    }

    /// Calls `body`, which does not unwind, as work that the pool at this address waits for.
    pub(crate) fn as_task_of<R>(pool: usize, body: impl FnOnce() -> R) -> R {
        let outer = LENDER.with(Cell::get);
        let lender = Lender { pool, outer };
        LENDER.with(|latest| latest.set(&raw const lender));
        let result = body();
        LENDER.with(|latest| latest.set(outer));
        result
    }

    /// Whether a task of `pool` is on this thread's stack, with its seat or without.
    pub(crate) fn is_in_task_of(pool: &Pool) -> bool {
        // SAFETY: each lender is listed only during `as_task_of`, further down this thread's stack.
        let follow = |lender: *const Lender| unsafe { lender.as_ref() };
        let mut lenders =
            std::iter::successors(follow(LENDER.with(Cell::get)), |it| follow(it.outer));
        pool.with_worker(|worker| worker.is_some())
            || lenders.any(|lender| lender.pool == pool.address())
    }

    /// A number that differs between any two threads that are alive.
    #[inline]
    pub(crate) fn thread_mark() -> usize {
        CURRENT.with(|current| ptr::from_ref(current).addr())
    }

    /// Calls `body` with the thread's worker, of whichever pool.
    #[inline]
    pub(crate) fn with_current<R>(body: impl FnOnce(Option<&Worker<'_>>) -> R) -> R {
        // SAFETY: the pointer is set only during `enter`, further down this thread's stack.
        body(unsafe { CURRENT.with(Cell::get).as_ref() })
    }

    #[inline]
    pub(crate) fn pool(&self) -> &'p Pool {
        self.pool
    }

    #[inline]
    pub(crate) fn serves(&self, pool: &Pool) -> bool {
        ptr::eq(self.pool, pool)
    }

    #[inline]
    pub(super) fn seat(&self) -> &'p Seat {
        // SAFETY: it points into the pool. It is not a reference so that `Worker` is covariant.
        unsafe { self.seat.get().as_ref() }
    }

    /// The number of the seat.
    pub(crate) fn index(&self) -> usize {
        self.seat().index
    }

    /// Whether running more work on top of the present task could overflow the stack.
    #[inline]
    pub(crate) fn is_short_of_stack(&self) -> bool {
        !MODELLED && stack_address() < self.stack_limit
    }

    /// Moves to a seat of the pool that this thread has taken, after it left the last one.
    pub(super) fn reseat(&self, index: usize) {
        self.seat.set(NonNull::from(&*self.pool.seats[index]));
    }

    /// Lends a list that stays with the seat, and keeps its contents and memory between calls.
    pub(crate) fn with_scratch<R>(&self, user: impl FnOnce(&mut Vec<usize>) -> R) -> R {
        // Taken out, because `user` may be users' code that runs another graph or changes seats.
        let mut list = std::mem::take(&mut *self.seat().scratch.lock());
        let result = user(&mut list);
        *self.seat().scratch.lock() = list;
        result
    }

    /// The group of the job being executed, or null. It is alive until that job ends.
    #[inline]
    pub(crate) fn group(&self) -> *const Group {
        self.group.get()
    }

    #[inline]
    pub(crate) fn live_group(&self) -> Option<&Group> {
        // SAFETY: this is called from within a job, before the job has finished its group.
        unsafe { self.group.get().as_ref() }
    }

    #[inline]
    pub(crate) fn execute(&self, job: Job) {
        let outer = self
            .group
            .replace(job.group().map_or(ptr::null(), ptr::from_ref));
        job.execute(self);
        self.group.set(outer);
    }

    /// Calls `body`, which does not unwind, as a task that the caller's stack is waiting for.
    #[inline]
    pub(crate) fn nest<R>(&self, body: impl FnOnce() -> R) -> R {
        let was_nested = self.nested.replace(true);
        let result = body();
        self.nested.set(was_nested);
        result
    }

    /// Calls `body`, which does not unwind, as a task of no group.
    pub(crate) fn run_detached(&self, body: impl FnOnce()) {
        // If it lends the seat, it will not know which groups wait beneath it.
        self.mark_suspends();
        let outer = self.group.replace(ptr::null());
        self.nest(body);
        self.group.set(outer);
    }

    pub(super) fn mark_suspends(&self) {
        if let Some(group) = self.live_group() {
            group.mark_suspends(self.pool);
        }
    }

    /// Makes the rest of the current job belong to no group, before it finishes its own.
    pub(crate) fn leave_group(&self) {
        self.group.set(ptr::null());
    }

    /// Queues a job of the current group, or of a child of it, on this seat.
    #[inline]
    pub(crate) fn push(&self, job: Job) {
        self.push_quietly(job);
        self.pool.announce_job(self.live_group());
    }

    #[inline]
    pub(super) fn push_quietly(&self, job: Job) {
        // SAFETY: this thread holds the seat.
        unsafe { self.seat().deque.push(job) };
    }

    #[inline]
    pub(crate) fn pop(&self) -> Option<Job> {
        // SAFETY: this thread holds the seat.
        unsafe { self.seat().deque.pop_if(|_| true) }
    }

    pub(super) fn pop_oldest(&self) -> Option<Job> {
        // SAFETY: this thread holds the seat.
        unsafe { self.seat().deque.pop_oldest() }
    }

    /// Takes back the newest job if it points to `header`.
    #[inline]
    pub(crate) fn pop_job_of(&self, header: NonNull<Header>) -> Option<Job> {
        // SAFETY: this thread holds the seat, and the test only compares addresses.
        unsafe { self.seat().deque.pop_if(|job| job.header() == header) }
    }

    /// Gives up the seat's jobs and sweep, and returns the seat for the caller to leave.
    #[inline]
    pub(super) fn vacate(&self) -> &'p Seat {
        self.abandon_sweep();
        if let Some(newest) = self.pop() {
            let mut jobs: Vec<Job> = std::iter::successors(Some(newest), |_| self.pop()).collect();
            jobs.reverse();
            self.pool.inject_all(jobs);
        }
        self.fairness.imported.set(0);
        self.seat()
    }

    /// Whether anything calls for [`verdict`](Self::verdict) before the next task.
    #[inline]
    pub(crate) fn needs_attention(&self) -> bool {
        self.pool.attention.read().affect_scheduling()
    }

    /// What to do with a task of the current group.
    #[cold]
    pub(crate) fn verdict(&self, priority: Priority) -> Verdict {
        let (pool, notices) = (self.pool, self.pool.attention.read());
        let may_leave = !self.nested.get();
        let own_is_urgent = || {
            self.live_group()
                .is_some_and(|own| pool.lock_injector().has_high_within(own))
        };
        let seat_is_needed = || may_leave && pool.census.read().free_seats() == 0;
        if self
            .live_group()
            .is_some_and(|group| group.is_stopped(pool))
        {
            Verdict::Skip
        } else if (notices.seats_wanted() > 0 && may_leave)
            || (notices.has_urgent_jobs()
                && priority != Priority::High
                && (seat_is_needed() || own_is_urgent()))
        {
            Verdict::Defer
        } else {
            Verdict::Run
        }
    }

    /// Opens a sweep at position zero, and returns it with the cut if it is split already.
    ///
    /// # Safety
    /// Until the sweep is over, `header` with a cut as its argument makes a valid job, once.
    #[inline]
    pub(crate) unsafe fn open_sweep(
        &self,
        header: NonNull<Header>,
        urgent: bool,
    ) -> (&'p Sweep, Option<u32>) {
        // A seat has one sweep, and a task of an outer one may have started this run.
        self.abandon_sweep();
        // A guest has only just taken its seat.
        if self.role == Role::Resident {
            self.seat().note_cpu();
        }
        let sweep = &self.seat().sweep;
        // SAFETY: this thread holds the seat, and the rest is the caller's promise.
        unsafe { sweep.prepare(header) };
        self.sweeping.set(Some(header));
        let cut = sweep.advance(0);
        self.pool.announce_sweep(self.live_group(), urgent);
        (sweep, cut)
    }

    /// False once the sweep of `header` has been abandoned, perhaps by the task that just ran. The
    /// sweep may then be in use by another thread.
    #[inline]
    pub(crate) fn is_sweeping(&self, header: NonNull<Header>) -> bool {
        self.sweeping.get() == Some(header)
    }

    /// Ends this thread's sweep, which may have closed itself. Returns whether that found it split.
    #[inline]
    pub(crate) fn close_sweep(&self) -> bool {
        self.sweeping.set(None);
        self.seat().sweep.close().is_some()
    }

    /// Splits this thread's sweep, if it has one, at the task announced last.
    #[inline]
    pub(crate) fn abandon_sweep(&self) {
        if self.sweeping.take().is_some()
            && let Some(job) = self.seat().sweep.abandon()
        {
            self.push_held(job);
        }
    }

    /// Queues a job of any group that something else keeps alive during the call.
    #[inline]
    pub(super) fn push_held(&self, job: Job) {
        let group = job.group().map(NonNull::from);
        self.push_quietly(job);
        // SAFETY: the callers hold another part of the same group, or are its owner.
        self.pool
            .announce_job(group.map(|group| unsafe { group.as_ref() }));
    }
}

/// Roughly where this thread's stack has got to. It grows downwards on every target of Rust's.
#[inline(always)]
fn stack_address() -> usize {
    let here = std::mem::MaybeUninit::<u8>::uninit();
    here.as_ptr().addr()
}

#[inline]
fn with_current_set<R>(worker: *const Worker<'static>, body: impl FnOnce() -> R) -> R {
    struct Restore(*const Worker<'static>);

    impl Drop for Restore {
        #[inline]
        fn drop(&mut self) {
            CURRENT.with(|current| current.set(self.0));
        }
    }

    let _restore = Restore(CURRENT.with(|current| current.replace(worker)));
    body()
}
