//! What the passes and nested graphs of one run share.
#![allow(unsafe_code)]

use std::ptr::NonNull;

use super::{Action, Frame};
use crate::executor::pool::{Group, Job, Pool, Stop, Worker};
use crate::sync::{Mutex, UnsafeCell};
use crate::{Error, Graph, unwind};

/// A predicate that ends a run.
pub(crate) type Until<'a> = dyn FnMut() -> bool + Send + 'a;

/// How many passes a run makes, and how it treats a failure.
pub(crate) struct Policy<'a> {
    /// The most passes that are still to come, if there is a limit.
    pub(crate) passes: Option<usize>,
    pub(crate) until: Option<&'a mut Until<'a>>,
    pub(crate) keep_going: bool,
}

pub(crate) struct Run {
    pub(crate) group: Group,
    keep_going: bool,
    /// Used between passes, by the one thread that has the frame then.
    remaining: UnsafeCell<(Option<usize>, Option<NonNull<Until<'static>>>)>,
    failures: Mutex<Vec<Error>>,
    /// Called once, after the last pass. It finishes the group.
    end: unsafe fn(*const Run, &Worker<'_>),
}

// SAFETY: `remaining` has one user at a time, and the predicate is `Send`.
unsafe impl Sync for Run {}
// SAFETY: as above.
unsafe impl Send for Run {}

impl Run {
    /// # Safety
    /// `parent`, if not null, and the policy's predicate stay alive until the run has ended.
    #[inline]
    pub(crate) unsafe fn new(
        parent: *const Group,
        policy: Policy<'_>,
        end: unsafe fn(*const Run, &Worker<'_>),
    ) -> Self {
        let until = policy.until.map(NonNull::from);
        // SAFETY: only the lifetime changes, for which the caller vouches.
        let until: Option<NonNull<Until<'static>>> = unsafe { std::mem::transmute(until) };
        Self {
            // SAFETY: the caller's promise.
            group: unsafe { Group::new(parent) },
            keep_going: policy.keep_going,
            remaining: UnsafeCell::new((policy.passes, until)),
            failures: Mutex::new(Vec::new()),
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
        unsafe { Job::new(frame.cast(), Action::NextPass.encode()) }
    }

    /// Decides whether there is another pass.
    ///
    /// # Safety
    /// No pass is under way, and no other thread calls this.
    #[inline]
    pub(super) unsafe fn wants_pass(&self, pool: &Pool) -> bool {
        !self.group.is_stopped(pool)
            && self.remaining.with_mut(|remaining| {
                // SAFETY: the caller's promise.
                let (passes, until) = unsafe { &mut *remaining };
                match passes {
                    Some(0) => return false,
                    Some(passes) => *passes -= 1,
                    None => {}
                }
                // SAFETY: the contract of `new`.
                until.is_none_or(|mut until| !self.ask(unsafe { until.as_mut() }, pool))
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
        self.failures.lock().push(error);
        if !self.keep_going {
            self.group.stop(Stop::Failure, pool);
        }
    }

    /// How the run went. Its group is done.
    pub(crate) fn outcome(&self) -> Result<(), Error> {
        let cancelled = self.group.why_stopped() == Some(Stop::Cancellation);
        let failures = std::mem::take(&mut *self.failures.lock());
        Error::combine(cancelled.then(Error::cancelled).into_iter().chain(failures))
    }
}
