//! What the passes and nested graphs of one run share.
#![allow(unsafe_code)]

use std::ptr::NonNull;
use std::sync::Arc;
use std::time::Instant;

use super::ledger::Ledger;
use super::{Action, Cadence, Frame, Mailbox};
use crate::executor::pool::{Alarm, Group, Job, Pool, Stop, Suspension, Worker};
use crate::semaphore::Turnstile;
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, Mutex, UnsafeCell};
use crate::{Error, Graph, Priority, unwind};

/// A predicate that ends a run.
pub(crate) type Until<'a> = dyn FnMut() -> bool + Send + 'a;

/// How many passes a run makes and when, and how it treats its tasks.
#[derive(Default)]
pub(crate) struct Policy<'a> {
    /// The most passes, if there is a limit.
    pub(crate) passes: Option<usize>,
    pub(crate) until: Option<&'a mut Until<'a>>,
    pub(crate) cadence: Option<Cadence>,
    /// A turn that the run must have from before its first pass until it ends.
    pub(crate) turnstile: Option<Box<Turnstile>>,
    pub(crate) keep_going: bool,
    pub(crate) priority: Priority,
}

impl Policy<'_> {
    #[inline]
    pub(crate) fn passes(passes: usize) -> Self {
        Self {
            passes: Some(passes),
            ..Self::default()
        }
    }
}

/// Used between passes, by the one thread that has the frame then.
struct Schedule {
    passes: Option<usize>,
    until: Option<NonNull<Until<'static>>>,
    clock: Option<Box<Clock>>,
    turnstile: Option<Box<Turnstile>>,
}

struct Clock {
    cadence: Cadence,
    suspension: Arc<Suspension>,
    alarm: Option<Alarm>,
}

/// What follows when a run's own frame is idle.
pub(super) enum Decision {
    Pass,
    /// Ask again when this is woken.
    Wait(Arc<Suspension>),
    End,
}

pub(crate) struct Run {
    pub(crate) group: Group,
    pub(crate) priority: Priority,
    /// Where local tasks go, if a thread is waiting to run them.
    pub(crate) mailbox: Option<Arc<Mailbox>>,
    pub(super) ledger: Ledger,
    keep_going: AtomicBool,
    schedule: UnsafeCell<Schedule>,
    failures: Mutex<Vec<Error>>,
    /// Whether `failures` has any, to read without the lock.
    has_failed: AtomicBool,
    /// Called once, after the last pass.
    end: unsafe fn(*const Run, &Worker<'_>),
}

// SAFETY: `schedule` has one user at a time, and the predicate is `Send`.
unsafe impl Sync for Run {}
// SAFETY: as above.
unsafe impl Send for Run {}

impl Run {
    /// # Safety
    /// `parent`, if not null, and the policy's predicate stay alive until the run is closed.
    #[inline]
    pub(crate) unsafe fn new(
        parent: *const Group,
        policy: Policy<'_>,
        end: unsafe fn(*const Run, &Worker<'_>),
    ) -> Self {
        let until = policy.until.map(NonNull::from);
        // SAFETY: only the lifetime changes, for which the caller vouches.
        let until: Option<NonNull<Until<'static>>> = unsafe { std::mem::transmute(until) };
        let clock = policy.cadence.map(|cadence| {
            let suspension = Arc::default();
            Box::new(Clock {
                cadence,
                suspension,
                alarm: None,
            })
        });
        Self {
            // SAFETY: the caller's promise.
            group: unsafe { Group::new(parent, 1) },
            priority: policy.priority,
            mailbox: None,
            ledger: Ledger::default(),
            keep_going: AtomicBool::new(policy.keep_going),
            schedule: UnsafeCell::new(Schedule {
                passes: policy.passes,
                until,
                clock,
                turnstile: policy.turnstile,
            }),
            failures: Mutex::new(Vec::new()),
            has_failed: AtomicBool::new(false),
            end,
        }
    }

    /// The job that makes all the passes over `graph`, which has passed its check.
    ///
    /// # Safety
    /// The job is executed once. Until the run has ended, it stays alive and nothing else uses or
    /// moves the graph.
    #[inline]
    pub(crate) unsafe fn first_job(run: *const Run, graph: NonNull<Graph<'_>>) -> Job {
        // SAFETY: the caller's promise.
        let frame = unsafe { Frame::bind(graph.cast(), run, None) };
        let frame = frame.expect("the graph was checked");
        // SAFETY: the caller's promise covers the frame and the group.
        unsafe { Job::new(frame.cast(), Action::NextPass.encode().0) }
    }

    /// # Safety
    /// No pass is under way, and no other thread calls this.
    #[inline]
    pub(super) unsafe fn decide(&self, pool: &Pool) -> Decision {
        self.schedule.with_mut(|schedule| {
            // SAFETY: the caller's promise.
            let Schedule {
                passes,
                until,
                clock,
                turnstile,
            } = unsafe { &mut *schedule };
            if *passes == Some(0) || self.group.is_stopped(pool) {
                return Decision::End;
            }
            if let Some(Err(suspension)) = turnstile.as_mut().map(|turnstile| turnstile.enter()) {
                return Decision::Wait(Arc::clone(suspension));
            }
            if let Some(decision) = clock.as_mut().and_then(|clock| self.consult(clock, pool)) {
                return decision;
            }
            *passes = passes.map(|passes| passes - 1);
            // SAFETY: the contract of `new`.
            match until.is_some_and(|mut until| self.ask(unsafe { until.as_mut() }, pool)) {
                true => Decision::End,
                false => Decision::Pass,
            }
        })
    }

    /// `None` if a pass is due.
    fn consult(&self, clock: &mut Clock, pool: &Pool) -> Option<Decision> {
        clock.alarm = None;
        let due = clock.cadence.try_start(Instant::now()).err()?;
        Some(match pool.timer.set(due, clock.suspension.waker()) {
            Ok(alarm) => {
                clock.alarm = Some(alarm);
                Decision::Wait(Arc::clone(&clock.suspension))
            }
            Err(error) => {
                self.fail(error, pool);
                Decision::End
            }
        })
    }

    fn ask(&self, until: &mut Until<'_>, pool: &Pool) -> bool {
        unwind::catch(until).unwrap_or_else(|payload| {
            self.fail(unwind::to_error("the run's predicate", payload), pool);
            true
        })
    }

    /// # Safety
    /// `run` is alive and makes no more passes. It may be gone when this returns.
    #[inline]
    pub(super) unsafe fn end(run: *const Run, worker: &Worker<'_>) {
        worker.leave_group();
        // SAFETY: the caller's promise.
        unsafe { ((*run).end)(run, worker) }
    }

    #[cold]
    pub(super) fn fail(&self, error: Error, pool: &Pool) {
        if error.only_echoes_a_stop() && self.group.is_stopped(pool) {
            return;
        }
        let mut failures = self.failures.lock();
        failures.push(error);
        self.has_failed.store(true, Relaxed);
        let keep_going = self.keep_going.load(Relaxed);
        drop(failures);
        if !keep_going {
            self.group.stop(Stop::Failure, pool);
        }
    }

    /// Makes any failure, past or future, stop the run.
    pub(super) fn stop_keeping_going(&self, pool: &Pool) {
        if self.keep_going.load(Relaxed) {
            let failures = self.failures.lock();
            self.keep_going.store(false, Relaxed);
            let has_failed = !failures.is_empty();
            drop(failures);
            if has_failed {
                self.group.stop(Stop::Failure, pool);
            }
        }
    }

    /// Settles how the run went, and lets go of what it holds. If it succeeded, the permits that
    /// it has left acquired go to `heir`.
    ///
    /// # Safety
    /// The run has ended or never started, and this is called once.
    #[inline]
    pub(crate) unsafe fn close(&self, heir: Option<&Run>, pool: &Pool) -> Result<(), Error> {
        self.schedule.with_mut(|schedule| {
            // SAFETY: the caller's promise.
            let schedule = unsafe { &mut *schedule };
            (schedule.clock, schedule.turnstile) = (None, None);
        });
        let stop = self.group.close(pool);
        let succeeded = stop.is_none() && !self.has_failed.load(Relaxed);
        if self.ledger.close(succeeded, heir.map(|heir| &heir.ledger)) {
            heir.inspect(|heir| heir.stop_keeping_going(pool));
        }
        match succeeded {
            true => Ok(()),
            false => Error::of_group(stop, std::mem::take(&mut *self.failures.lock())),
        }
    }
}
