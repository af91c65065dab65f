//! The tasks of a scope, without its lifetime.
//!
//! Each member is a part of the scope's group, from before its job is queued until after its closure
//! is gone. The body is not a part, so the group is done whenever there are no members, and can be
//! waited for again and again. Once the body has returned, only members add members, so done is for
//! good.
#![allow(unsafe_code)]

use std::ptr::{self, NonNull};
use std::sync::Arc;

use super::hooks::Hook;
use crate::executor::pool::{Group, Header, Job, Parcel, Pool, Stop, Watch, Worker};
use crate::observe::{Loose, Mark};
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, Mutex, Padded};
use crate::{BoxError, Error, ErrorKind, Priority, TaskOrigin, unwind};

#[repr(C)]
pub(crate) struct Members {
    /// Shared by the members' jobs, whose argument is the address of a [`Member`].
    header: Header,
    pool: NonNull<Pool>,
    /// The mark of the body's thread.
    owner: usize,
    keep_going: AtomicBool,
    /// Whether the body is running and not in `wait`.
    may_wait: AtomicBool,
    skipped_some: AtomicBool,
    rare: Mutex<Rare>,
    /// Written by all workers, so kept apart from what members read.
    group: Padded<Group>,
}

#[derive(Default)]
struct Rare {
    failures: Vec<Error>,
    hooks: Vec<(Watch, Arc<Hook>)>,
    /// What follows the last member, if no thread waits for it.
    successor: Option<Job>,
}

// SAFETY: the header and pool are only read, and the pool outlives the scope.
unsafe impl Send for Members {}
// SAFETY: as above.
unsafe impl Sync for Members {}

/// Consumes a member: calls its closure with the scope, or without one only drops it.
type Consume = unsafe fn(NonNull<()>, Option<&Members>) -> Result<(), BoxError>;

#[repr(C)]
struct Member<F> {
    consume: Consume,
    body: F,
}

impl Members {
    /// Opens a scope, inside the calling task if there is one. Unless it `inherits_stops`, stopping that
    /// task's group has no effect on it.
    ///
    /// # Safety
    /// The place and the pool are left alone until the body has [ended](Self::end_body), the members
    /// have finished and the scope has been closed, all before the calling task is over.
    #[inline]
    pub(crate) unsafe fn open<'a>(
        place: &'a mut Option<Self>,
        pool: &Pool,
        inherits_stops: bool,
    ) -> &'a Self {
        let members = NonNull::from(place.insert(Self {
            header: Header {
                execute,
                group: ptr::null(),
            },
            pool: pool.into(),
            owner: Worker::thread_mark(),
            keep_going: AtomicBool::new(false),
            may_wait: AtomicBool::new(true),
            skipped_some: AtomicBool::new(false),
            rare: Mutex::default(),
            // SAFETY: the calling task keeps its group alive.
            group: Padded(unsafe { Group::new(pool.enclosing_group(), 0) }),
        }));
        // SAFETY: the scope was just put in its place, and is not shared yet.
        unsafe {
            (*members.as_ptr()).header.group = &raw const (*members.as_ptr()).group.0;
            if !inherits_stops {
                members.as_ref().group.shield();
            }
            members.as_ref()
        }
    }

    #[inline]
    pub(super) fn pool(&self) -> &Pool {
        // SAFETY: the contract of `open`.
        unsafe { self.pool.as_ref() }
    }

    /// # Safety
    /// What `body` borrows stays alive until the members have finished.
    #[inline]
    pub(super) unsafe fn add<F: FnOnce(&Members) -> Result<(), BoxError> + Send>(&self, body: F) {
        unsafe fn consume<F: FnOnce(&Members) -> Result<(), BoxError>>(
            member: NonNull<()>,
            scope: Option<&Members>,
        ) -> Result<(), BoxError> {
            // SAFETY: the caller passes the member that this function was stored in, once.
            let member = unsafe { Parcel::<Member<F>>::unpack(member.cast()) };
            scope.map_or(Ok(()), member.body)
        }

        let member = Parcel::pack(Member {
            consume: consume::<F>,
            body,
        });
        self.pool().with_worker(|worker| match worker {
            Some(worker) => worker.add_part(&self.group),
            None => self.group.add_parts(1),
        });
        let address = member.as_ptr().expose_provenance() as u64;
        // SAFETY: the part that was just added keeps the scope in place.
        let job = unsafe { Job::new(NonNull::from(self).cast(), address) };
        self.pool().note(Mark::Fork(address as usize));
        self.pool().submit(job, Priority::Normal);
    }

    /// # Safety
    /// `address` is that of a member of this scope, which this consumes.
    #[inline]
    unsafe fn run(&self, address: u64) {
        let member = ptr::with_exposed_provenance_mut::<()>(address as usize);
        let skip = self.is_stopped();
        if skip {
            self.skipped_some.store(true, Relaxed);
        }
        let call = || {
            // SAFETY: the caller's promise; a member starts with its function.
            unwind::catch(|| unsafe {
                let consume = member.cast::<Consume>().read();
                consume(NonNull::new_unchecked(member), (!skip).then_some(self))
            })
        };
        let task = Loose::unnamed(TaskOrigin::Scope, address as usize);
        let outcome = if skip {
            call()
        } else {
            self.pool().observe(task, call)
        };
        const CULPRIT: &str = "a scoped task";
        match outcome {
            Ok(Ok(())) => {}
            Ok(Err(source)) => self.fail(
                Error::new(ErrorKind::Failed, format!("{CULPRIT} failed")).with_source(source),
            ),
            Err(payload) => self.fail(unwind::to_error(CULPRIT, payload)),
        }
    }

    #[cold]
    fn fail(&self, error: Error) {
        if error.only_echoes_a_stop() && self.is_stopped() {
            self.skipped_some.store(true, Relaxed);
            return;
        }
        self.rare.lock().failures.push(error);
        if !self.keep_going.load(Relaxed) {
            self.group.stop(Stop::Failure, self.pool());
        }
    }

    /// For jobs of another sort to be parts of. They end with [`finish`](Self::finish).
    #[inline]
    pub(crate) fn group(&self) -> &Group {
        &self.group
    }

    /// Finishes parts of the scope's group, as the last act of a job.
    ///
    /// # Safety
    /// The caller has these parts.
    pub(crate) unsafe fn finish(scope: NonNull<Self>, parts: u64, worker: &Worker<'_>) {
        worker.leave_group();
        // SAFETY: the caller's promise. If the group was handed on, it is now this thread's.
        unsafe {
            if Group::finish(&raw const (*scope.as_ptr()).group.0, parts, worker.pool()) {
                let successor = scope.as_ref().rare.lock().successor.take();
                worker.execute(successor.expect("it is stored before the group is handed on"));
            }
        }
    }

    pub(super) fn keep_going(&self) {
        self.keep_going.store(true, Relaxed);
    }

    pub(super) fn cancel(&self) {
        self.group.stop(Stop::Cancellation, self.pool());
    }

    #[inline]
    pub(super) fn is_stopped(&self) -> bool {
        self.group.is_stopped(self.pool())
    }

    /// # Safety
    /// What `hook` borrows stays alive until the scope is closed.
    pub(super) unsafe fn add_hook<'a>(&self, hook: Box<dyn FnOnce() + Send + 'a>) {
        // SAFETY: closing the scope disarms the hook and removes the watch.
        let (hook, watch) = unsafe {
            let hook = Hook::new(hook, self.pool());
            let watch = self
                .pool()
                .watchers
                .add(&self.group, Arc::clone(&hook).into());
            (hook, watch)
        };
        self.rare.lock().hooks.push((watch, hook));
    }

    /// Notes that the body has returned or unwound.
    #[inline]
    pub(crate) fn end_body(&self, failed: bool) {
        self.may_wait.store(false, Relaxed);
        if failed {
            self.group.stop(Stop::Failure, self.pool());
        }
    }

    #[inline]
    pub(super) fn wait_for_all(&self) {
        if !self.group.is_done() {
            self.pool().wait(None, &self.group);
        }
    }

    pub(super) fn wait_from_body(&self) -> Result<(), Error> {
        // On the body's thread, members run only while it waits or after it has returned.
        if Worker::thread_mark() != self.owner || !self.may_wait.swap(false, Relaxed) {
            let message = "only the body of a scope can wait for it; a task would wait for itself";
            return Err(Error::new(ErrorKind::Deadlock, message));
        }
        // Another thread may add a member at any moment.
        let stop = loop {
            self.wait_for_all();
            if let Some(stop) = self.group.reopen(self.pool()) {
                break stop;
            }
        };
        self.may_wait.store(true, Relaxed);
        self.skipped_some.store(false, Relaxed);
        Error::of_group(stop, std::mem::take(&mut self.rare.lock().failures))
    }

    /// Has `successor` executed after the last member, by the thread that ran that member. Returns
    /// false, and drops the job, if there are no members left.
    ///
    /// # Safety
    /// The scope's body has ended, and nobody else waits for it. It may be gone when this returns.
    pub(crate) unsafe fn continue_with(members: NonNull<Self>, successor: Job) -> bool {
        // SAFETY: the scope is alive until it has been handed on.
        unsafe {
            members.as_ref().rare.lock().successor = Some(successor);
            Group::hand_on(&raw const (*members.as_ptr()).group.0)
        }
    }

    /// Ends the scope, whose members have finished, and says how it went.
    #[inline]
    pub(crate) fn close(&self) -> Result<(), Error> {
        let (stop, failures) = self.settle();
        Error::of_group(stop, failures)
    }

    /// Like [`close`](Self::close), but a cancellation is an error only if it came from outside and
    /// made members be skipped.
    #[inline]
    pub(crate) fn close_for_task(&self) -> Result<(), Error> {
        let from_outside = self.group.own_stop().is_none();
        let (stop, failures) = self.settle();
        let cut_short = from_outside && self.skipped_some.load(Relaxed) && failures.is_empty();
        Error::of_group(stop.filter(|_| cut_short), failures)
    }

    #[inline]
    fn settle(&self) -> (Option<Stop>, Vec<Error>) {
        let Rare {
            mut failures,
            hooks,
            ..
        } = std::mem::take(&mut *self.rare.lock());
        for (watch, hook) in hooks {
            self.pool().watchers.remove(watch);
            failures.extend(hook.disarm());
        }
        (self.group.close(self.pool()), failures)
    }
}

/// Runs a member, and those that follow it in the deque, and then counts them all at once.
unsafe fn execute(mut job: Job, worker: &Worker<'_>) {
    let scope = job.header().cast::<Members>();
    // SAFETY: the job is a part of the scope's group, which is finished last.
    let members = unsafe { scope.as_ref() };
    let finished = worker.with_purse(&members.group, || {
        loop {
            // SAFETY: the job holds one of the scope's members.
            unsafe { members.run(job.argument()) };
            worker.keep_part();
            match worker.may_go_on().then(|| worker.pop_job_of(job.header())) {
                Some(Some(next)) => job = next,
                _ => break,
            }
        }
    });
    // SAFETY: these parts are this thread's.
    unsafe { Members::finish(scope, finished, worker) };
}
