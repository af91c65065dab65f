//! Blocking calls: waiting for a group by helping it, and waiting for anything else by lending the
//! seat.

use std::sync::Arc;
use std::task::{Poll, Wake, Waker};
use std::time::{Duration, Instant};

use super::spin::Spin;
use super::worker::Role;
use super::{Group, Job, Pool, Worker};
use crate::sync::{MODELLED, fence, park, thread};
use crate::unwind::AbortOnUnwind;

/// How long a task that could not lend its seat waits before it tries again.
const LENDING_RETRY: Duration = Duration::from_millis(50);

impl Pool {
    /// The group that a blocking call made now becomes part of, or null.
    #[inline]
    pub(crate) fn enclosing_group(&self) -> *const Group {
        Worker::with_current(|worker| match worker {
            Some(worker) if worker.serves(self) => worker.group(),
            _ => std::ptr::null(),
        })
    }

    /// Has `job` executed, on this thread if it may, and returns when `group` is done.
    #[inline]
    pub(crate) fn run_and_wait(&self, job: Job, group: &Group) {
        let bug = AbortOnUnwind;
        Worker::with_current(|worker| match worker {
            Some(worker) if worker.serves(self) => worker.wait(Some(job), group),
            // A thread has one seat at most, so a task of another pool is not a guest.
            None if let Some(seat) = self.seat_guest() => {
                let guest = Worker::new(self, seat, Role::Guest);
                guest.enter(|| {
                    guest.execute(job);
                    guest.help_as_guest(group);
                });
                self.leave(guest.vacate());
                self.park_until_done(group);
            }
            _ => {
                self.inject(job);
                self.wait_unseated(group, worker);
            }
        });
        bug.disarm();
    }

    /// Waits without a seat of this pool. `foreign` is the thread's worker of another.
    fn wait_unseated(&self, group: &Group, foreign: Option<&Worker<'_>>) {
        let mut spin = Spin::default();
        while !group.is_done() && spin.pause() {}
        match foreign {
            Some(worker) if !group.is_done() => {
                worker.lend_seat(|limit| self.park_on(group, limit));
            }
            _ => self.park_until_done(group),
        }
    }

    #[inline]
    fn park_until_done(&self, group: &Group) {
        if !group.is_done() {
            self.park_on(group, None);
        }
    }

    /// Parks until `group` is done, or once for at most `limit`. Returns whether it is done.
    fn park_on(&self, group: &Group, limit: Option<Duration>) -> bool {
        self.lobby.stay(group, || {
            while !group.is_done() {
                park(limit);
                if limit.is_some() {
                    break;
                }
            }
            group.is_done()
        })
    }
}

impl Worker<'_> {
    /// Runs jobs within `group` until it is done, or until one of the pool's threads, which may run
    /// anything, would make better use of the seat.
    #[inline]
    fn help_as_guest(&self, group: &Group) {
        let mut spin = Spin::default();
        while !group.is_done() && !self.is_in_the_way(group) {
            match self.find_within(group) {
                Some(job) => {
                    self.execute(job);
                    spin = Spin::default();
                }
                None if spin.pause() => {}
                None => break,
            }
        }
    }

    fn is_in_the_way(&self, group: &Group) -> bool {
        let pool = self.pool();
        pool.attention.read().seats_wanted() > 0
            || (!pool.injector.looks_empty()
                && pool.census.read().free_seats() == 0
                && pool.injector.lock().offers_foreign_job(group))
    }

    /// Inside a task: runs `first` and then jobs within `group`, until that is done. The seat is kept
    /// throughout, so the wait ends even if every other worker is blocked.
    pub(crate) fn wait(&self, first: Option<Job>, group: &Group) {
        let was_nested = self.nested.replace(true);
        if let Some(job) = first {
            self.execute(job);
        }
        let mut spin = Spin::default();
        while !group.is_done() {
            let job = match self.find_within(group) {
                None if spin.pause() => continue,
                None => self.park_as_helper(group),
                found => found,
            };
            if let Some(job) = job {
                self.execute(job);
            }
            spin = Spin::default();
        }
        self.nested.set(was_nested);
    }

    /// Parks until `group` is done or has a new job, unless a last look finds one.
    fn park_as_helper(&self, group: &Group) -> Option<Job> {
        let pool = self.pool();
        pool.lobby.stay(group, || {
            group.mark_helper_parked();
            pool.census.add_parked_helper();
            fence::heavy();
            let found = self.dig_within(group);
            while found.is_none() && !group.is_done() && group.has_parked_helper() {
                park(None);
            }
            pool.census.remove_parked_helper();
            group.unmark_helper_parked();
            found
        })
    }

    /// Lets another thread have the seat during `wait`, which blocks until it can return true or for
    /// at most the time it is given. It does not unwind.
    fn lend_seat(&self, mut wait: impl FnMut(Option<Duration>) -> bool) {
        let (pool, index) = (self.pool(), self.seat().index);
        let resident = self.role == Role::Resident;
        while resident && pool.excuse_thread(index).is_err() {
            // The system has no thread to spare now; other workers may still end this wait.
            if wait(Some(LENDING_RETRY)) {
                return;
            }
        }
        pool.injector.lock().add_absent();
        pool.leave(self.vacate());
        self.step_out(|| while !wait(None) {});
        self.reseat(pool.seat_returner(index).index);
        pool.injector.lock().remove_absent();
        if resident {
            pool.readmit_thread();
        }
    }
}

/// Blocks until `poll` is ready, or returns `None` at the deadline. A task lends its seat meanwhile.
///
/// `poll` gets no waker during the first short spin. It does not unwind.
pub(crate) fn block_on<T>(
    deadline: Option<Instant>,
    mut poll: impl FnMut(Option<&Waker>) -> Poll<T>,
) -> Option<T> {
    let remaining = || deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    let mut spin = Spin::default();
    loop {
        match poll(None) {
            Poll::Ready(value) => return Some(value),
            Poll::Pending if remaining() == Some(Duration::ZERO) => return None,
            Poll::Pending if spin.pause() => {}
            Poll::Pending => break,
        }
    }

    let waker = Unparker::waker();
    let mut outcome = None;
    let mut wait = |limit: Option<Duration>| {
        if let Poll::Ready(value) = poll(Some(&waker)) {
            outcome = Some(value);
            return true;
        }
        let remaining = remaining();
        park(remaining.into_iter().chain(limit).min());
        remaining == Some(Duration::ZERO)
    };
    Worker::with_current(|worker| match worker {
        Some(worker) => worker.lend_seat(wait),
        None => while !wait(None) {},
    });
    outcome
}

struct Unparker(thread::Thread);

impl Unparker {
    /// The same waker in each call on a thread, so that repeated timed waits register only one.
    fn waker() -> Waker {
        fn fresh() -> Waker {
            Waker::from(Arc::new(Unparker(thread::current())))
        }
        thread_local!(static CACHED: Waker = fresh());

        let cached = (!MODELLED).then(|| CACHED.try_with(Waker::clone).ok());
        cached.flatten().unwrap_or_else(fresh)
    }
}

impl Wake for Unparker {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}
