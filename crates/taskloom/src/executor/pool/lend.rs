//! Waiting for anything that cannot be helped, by letting another thread have the seat.
#![allow(unsafe_code)]

use std::sync::Arc;
use std::task::{Poll, Wake, Waker};
use std::time::{Duration, Instant};

use super::Worker;
use super::worker::Role;
use crate::Error;
use crate::observe::Mark;
use crate::sync::{MODELLED, Spin, Unparker, park};
use crate::unwind::AbortOnUnwind;

/// How long a task that could not start a stand-in waits before it tries again.
const LENDING_RETRY: Duration = Duration::from_millis(50);

/// How long a task waits before it adds one more to many threads. A hard limit could deadlock.
const THROTTLE: Duration = Duration::from_millis(1);

/// What a wait returns when it is not over.
pub(crate) struct Pending {
    /// When to look again even if nothing wakes it.
    pub(crate) until: Option<Instant>,
}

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
        if resident && pool.has_many_threads() {
            std::thread::sleep(THROTTLE);
        }
        let excuse = || pool.excuse_thread(index).is_ok();
        let mut lacks_stand_in = resident && !excuse();
        let thread = std::ptr::from_ref(self).addr();
        let away = pool.note_around(Mark::Leave(thread), Mark::Return(thread));
        pool.add_absent();
        pool.leave(self.vacate());
        self.step_out(|| {
            // If the system has no thread to spare, other workers may still end this wait.
            while !wait(lacks_stand_in.then_some(LENDING_RETRY)) {
                lacks_stand_in = lacks_stand_in && !excuse();
            }
        });
        let seat = pool.seat_returner(index);
        self.reseat(seat.index);
        drop(away);
        pool.remove_absent(None);
        if resident {
            if !lacks_stand_in {
                pool.readmit_thread();
            }
            pool.follow_seat(index, seat.index);
        }
        bug.disarm();
    }

    /// Whether spinning on this seat would only keep queued work from running.
    fn is_holding_up_work(&self) -> bool {
        self.sees_other_work() && self.pool().census.read().free_seats() == 0
    }
}

/// Blocks until `poll` is ready, or returns `None` at the deadline. A task lends its seat meanwhile.
///
/// `poll` gets no waker during the first short spin. It does not unwind.
pub(crate) fn block_on<T>(
    deadline: Option<Instant>,
    mut poll: impl FnMut(Option<&Waker>) -> Poll<T>,
) -> Option<T> {
    block(deadline, |waker| match poll(waker) {
        Poll::Ready(value) => Ok(value),
        Poll::Pending => Err(Pending { until: None }),
    })
}

fn block<T>(
    deadline: Option<Instant>,
    mut poll: impl FnMut(Option<&Waker>) -> Result<T, Pending>,
) -> Option<T> {
    let remaining =
        |time: Option<Instant>| time.map(|time| time.saturating_duration_since(Instant::now()));
    let may_spin =
        || Worker::with_current(|worker| !worker.is_some_and(Worker::is_holding_up_work));
    let mut spin = Spin::default();
    loop {
        match poll(None) {
            Ok(value) => return Some(value),
            Err(_) if remaining(deadline) == Some(Duration::ZERO) => return None,
            Err(_) if may_spin() && spin.pause() => {}
            Err(_) => break,
        }
    }

    let waker = thread_waker();
    let mut outcome = None;
    Worker::without_seat(|limit| match poll(Some(&waker)) {
        Ok(value) => {
            outcome = Some(value);
            true
        }
        Err(Pending { until }) => {
            let left = remaining(deadline);
            park([left, remaining(until), limit].into_iter().flatten().min());
            left == Some(Duration::ZERO)
        }
    });
    outcome
}

/// Like [`block_on`] with no deadline, but gives up if the calling task's group is stopped.
pub(crate) fn block_on_unless_stopped<T>(
    mut poll: impl FnMut(Option<&Waker>) -> Result<T, Pending>,
) -> Result<T, Error> {
    Worker::with_current(|worker| {
        let task = worker.and_then(|worker| Some((worker.pool(), worker.live_group()?)));
        let mut watch = None;
        let outcome = block(None, |waker| {
            if let Some((pool, group)) = task {
                if let (None, Some(waker)) = (&watch, waker) {
                    // SAFETY: it is removed below, while the task keeps its group alive.
                    watch = Some(unsafe { pool.watchers.add(group, waker.clone()) });
                }
                if group.is_stopped(pool) {
                    return Ok(None);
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
    struct ThreadWaker(Unparker);

    impl Wake for ThreadWaker {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }

    fn fresh() -> Waker {
        Waker::from(Arc::new(ThreadWaker(Unparker::of_this_thread())))
    }
    thread_local!(static CACHED: Waker = fresh());

    let cached = (!MODELLED).then(|| CACHED.try_with(Waker::clone).ok());
    cached.flatten().unwrap_or_else(fresh)
}
