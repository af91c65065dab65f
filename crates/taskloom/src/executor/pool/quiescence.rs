//! Waiting until the pool has no work at all.
//!
//! No job is counted for this. All work is on a seat, in the injector, or recorded there as absent,
//! and it passes from one to the next before it leaves the last. So with the injector locked and
//! idle, all seats being free means that nothing is left. Whoever frees the last seat checks.

use std::task::{Poll, Waker};

use super::{Pool, block_on};
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, Mutex};

#[derive(Debug, Default)]
pub(super) struct Quiescence {
    watched: AtomicBool,
    waiters: Mutex<Waiters>,
}

#[derive(Debug, Default)]
struct Waiters {
    wakers: Vec<Waker>,
    /// How often the pool was found quiet, so that a waiter cannot miss a short pause.
    sightings: u64,
    /// The last handle has gone, so the threads end when the work does, unless a task makes a new one.
    closing: bool,
}

impl Pool {
    /// Blocks until there is a moment without work. The caller is not a task of this pool.
    pub(crate) fn wait_for_quiescence(&self) {
        let quiescence = &self.quiescence;
        let start = quiescence.waiters.lock().sightings;
        block_on(None, |waker| {
            let mut waiters = quiescence.waiters.lock();
            if waiters.sightings == start {
                waiters.wakers.extend(waker.cloned());
                quiescence.watched.store(true, Relaxed);
                drop(waiters);
                self.check_quiescence();
                waiters = quiescence.waiters.lock();
            }
            match waiters.sightings == start {
                true => Poll::Pending,
                false => Poll::Ready(()),
            }
        });
    }

    /// Lets the threads end once there is no work.
    pub(super) fn close_when_quiescent(&self) {
        let mut waiters = self.quiescence.waiters.lock();
        waiters.closing = true;
        self.quiescence.watched.store(true, Relaxed);
        drop(waiters);
        self.check_quiescence();
    }

    #[inline]
    pub(super) fn note_possible_quiescence(&self) {
        if self.quiescence.watched.load(Relaxed) {
            self.check_quiescence();
        }
    }

    #[cold]
    fn check_quiescence(&self) {
        let mut waiters = self.quiescence.waiters.lock();
        let injector = self.lock_injector();
        // If a seat is taken, this reading makes the thread that frees it see `watched`.
        if self.census.read_in_order().free_seats() < self.workers() || !injector.is_idle() {
            return;
        }
        drop(injector);
        self.quiescence.watched.store(false, Relaxed);
        waiters.sightings += 1;
        if waiters.closing && self.handles.load(Relaxed) == 0 {
            self.dormitory.close();
        }
        waiters.wakers.drain(..).for_each(Waker::wake);
    }
}
