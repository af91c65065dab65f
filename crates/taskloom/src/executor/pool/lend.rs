//! Waiting for anything that cannot be helped, by letting another thread have the seat.
#![allow(unsafe_code)]

use std::sync::Arc;
use std::task::{Poll, Wake, Waker};
use std::time::{Duration, Instant};

use super::Worker;
use super::worker::Role;
use crate::Error;
use crate::sync::{MODELLED, Spin, park, thread};
use crate::unwind::AbortOnUnwind;

/// How long a task that could not lend its seat waits before it tries again.
const LENDING_RETRY: Duration = Duration::from_millis(50);

impl Worker<'_> {
    /// Repeats `wait` until it returns true, with this thread's seat lent if it has one. `wait`
    /// blocks for at most the time that it is given, and does not unwind.
    pub(crate) fn without_seat(mut wait: impl FnMut(Option<Duration>) -> bool) {
        Worker::with_current(|worker| match worker {
            Some(worker) => worker.lend_seat(wait),
            None => while !wait(None) {},
        });
    }

    pub(super) fn lend_seat(&self, mut wait: impl FnMut(Option<Duration>) -> bool) {
        let bug = AbortOnUnwind;
        let (pool, index) = (self.pool(), self.seat().index);
        // Whoever waits for this task must not sit on the seat that it will need back.
        self.mark_suspends();
        let resident = self.role == Role::Resident;
        while resident && pool.excuse_thread(index).is_err() {
            // The system has no thread to spare now; other workers may still end this wait.
            if self.step_out(|| wait(Some(LENDING_RETRY))) {
                return bug.disarm();
            }
        }
        pool.add_absent();
        pool.leave(self.vacate());
        self.step_out(|| while !wait(None) {});
        let seat = pool.seat_returner(index);
        self.reseat(seat.index);
        pool.remove_absent(None);
        if resident {
            pool.readmit_thread();
            pool.follow_seat(index, seat.index);
        }
        bug.disarm();
    }

    /// Whether spinning on this seat would only keep queued work from running.
    fn is_holding_up_work(&self) -> bool {
        let pool = self.pool();
        let has_work = !(self.seat().deque.looks_empty() && pool.injector.looks_empty());
        has_work && pool.census.read().free_seats() == 0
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
    let may_spin =
        || Worker::with_current(|worker| !worker.is_some_and(Worker::is_holding_up_work));
    let mut spin = Spin::default();
    loop {
        match poll(None) {
            Poll::Ready(value) => return Some(value),
            Poll::Pending if remaining() == Some(Duration::ZERO) => return None,
            Poll::Pending if may_spin() && spin.pause() => {}
            Poll::Pending => break,
        }
    }

    let waker = thread_waker();
    let mut outcome = None;
    Worker::without_seat(|limit| {
        if let Poll::Ready(value) = poll(Some(&waker)) {
            outcome = Some(value);
            return true;
        }
        let remaining = remaining();
        park(remaining.into_iter().chain(limit).min());
        remaining == Some(Duration::ZERO)
    });
    outcome
}

/// Like [`block_on`] with no deadline, but gives up if the calling task's group is stopped.
pub(crate) fn block_on_unless_stopped<T>(
    mut poll: impl FnMut(Option<&Waker>) -> Poll<T>,
) -> Result<T, Error> {
    Worker::with_current(|worker| {
        let task = worker.and_then(|worker| Some((worker.pool(), worker.live_group()?)));
        let mut watch = None;
        let outcome = block_on(None, |waker| {
            if let Some((pool, group)) = task {
                if let (None, Some(waker)) = (&watch, waker) {
                    // SAFETY: it is removed below, while the task keeps its group alive.
                    watch = Some(unsafe { pool.watchers.add(group, waker.clone()) });
                }
                if group.is_stopped(pool) {
                    return Poll::Ready(None);
                }
            }
            poll(waker).map(Some)
        });
        if let (Some((pool, _)), Some(watch)) = (task, watch) {
            pool.watchers.remove(watch);
        }
        outcome.flatten().ok_or_else(Error::cancelled)
    })
}

/// Unparks this thread. It is the same waker in each call, so that repeated timed waits register
/// only one.
pub(crate) fn thread_waker() -> Waker {
    struct Unparker(thread::Thread);

    impl Wake for Unparker {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }

    fn fresh() -> Waker {
        Waker::from(Arc::new(Unparker(thread::current())))
    }
    thread_local!(static CACHED: Waker = fresh());

    let cached = (!MODELLED).then(|| CACHED.try_with(Waker::clone).ok());
    cached.flatten().unwrap_or_else(fresh)
}
